"""A transform as a Python function: each of its equations is a function within, and each sum a plain loop."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from exactlife._base.types import Expr
from exactlife.derive.code.expressions import OF_ALGEBRA, ExpressionPrinter, identifier, tupled
from exactlife.derive.code.folding import folded
from exactlife.derive.theory.arrangement import runs
from exactlife.derive.theory.theorem import Definition, hides_indices

_MOST_NESTED = 10  # Python allows 20 nested blocks.


class LoopPrinter:
    """Prints one transform in lines of some `width`. `numbers` has the equation number of each function."""

    def __init__(
        self, expressions: ExpressionPrinter, width: int, numbers: Mapping[Expr, int] | None = None
    ) -> None:
        self._expressions, self._code, self._width, self._numbers = (
            expressions,
            expressions.code,
            width,
            numbers or {},
        )

    def function(self, name: str, doc: str, arguments: Sequence[Expr], returned: Sequence[Expr] = ()) -> str:
        """Return name(algebra, *weights, *rates, *arguments), for the transform or else the `returned`."""
        transform = self._expressions.transform
        *parts, last = self._definitions()
        body = [line for one in (*parts, *[last] * bool(returned)) for line in self._definition(one)]
        if returned:
            body += [f"return {', '.join(identifier(function.name) for function in returned)}"]
        else:
            body += self._marked(self._returning(last.value, 1), last)
        used = [word for word in OF_ALGEBRA if re.search(rf"\b{word}\(", "\n".join(body))]
        taken = self._statement(f"{', '.join(used)} = ", ", ".join(f"algebra.{word}" for word in used), 1)
        names = (identifier(symbol.name) for symbol in (*transform.weights, *transform.rates, *arguments))
        lines = [f'"""{doc}"""', *taken * bool(used), *body]
        text = "\n".join([*self._folded(self._head(name, ["algebra", *names]), 0), *_indented(lines)])
        return re.sub(r"\n\n\n+", "\n\n", text)

    def _definitions(self) -> Sequence[Definition]:
        return self._expressions.transform.definitions

    def _head(self, name: str, arguments: Iterable[str]) -> str:
        return f"def {name}({', '.join(arguments)}):"

    def _definition(self, one: Definition) -> list[str]:
        """Return a constant, or a function. One that several calls may share remembers its values."""
        name = identifier(one.call.name)
        if self._expressions.is_constant(one.call):
            return self._marked(self._statement(f"{name} = ", self._code(one.value), 1), one)
        head = self._folded(self._head(name, (identifier(argument.name) for argument in one.call.args)), 1)
        marked = self._marked(head, one)
        shared = ["@cache"] * (0 < one.call.func.shown == len(one.call.args))
        lines = [*marked[: -len(head)], *shared, *marked[-len(head) :]]
        return ["", *lines, *_indented(self._returning(one.value, 2)), ""]

    def _marked(self, lines: list[str], one: Definition) -> list[str]:
        """Add an equation's number and meaning to its first line, or above it."""
        meaning = one.meaning.format(*map(self._code, one.mentioned))
        number = (
            f"Equation ({self._numbers[one.call.func]})" if self._numbers else one.call.name * bool(meaning)
        )
        remark = number + f"{':' if self._numbers else ' is'} {meaning.removeprefix('is ')}" * bool(meaning)
        if remark and len(lines[0] + remark) + 8 <= self._width:
            return [f"{lines[0]}  # {remark}", *lines[1:]]
        return [*(f"# {line}" for line in textwrap.wrap(remark, self._width - 6)), *lines]

    def _returning(self, value: Expr, depth: int) -> list[str]:
        """Return the statements that compute a value and return it."""
        if isinstance(value, sp.Piecewise):
            lines = []
            for part, condition in value.args[:-1]:
                lines += [f"if {self._code(condition)}:", *_indented(self._returning(part, depth + 1))]
            return [*lines, *self._returning(value.args[-1].expr, depth)]
        if not self._has_statements(value):
            return self._statement("return ", self._code(value), depth)
        outer, inner = self._around(value)
        last = self._statement("return ", self._expressions.product(outer, "total"), depth)
        return [self._start("total"), *self._adding(inner, "total", depth), *last]

    def _start(self, total: str) -> str:
        return f"{total} = 0"

    def _has_statements(self, formula: Expr) -> bool:
        """Return whether a value needs a loop, or a test for a zero weight before a costly call."""
        if formula.is_Add or formula.is_Mul:
            return bool(formula.is_Mul and self._guard(formula)) or any(
                map(self._has_statements, formula.args)
            )
        return isinstance(formula, sp.Sum) and self._expressions.is_costly(formula)

    def _around(self, product: Expr) -> tuple[list[Expr], Expr]:
        """Return the factors around the one that needs statements, and that one."""
        factors = sp.Mul.make_args(product)
        inner = next(filter(self._has_statements, factors), product)
        return [factor for factor in factors if factor is not inner and inner is not product], inner

    def _guard(self, product: Expr) -> list[Expr]:
        """Return the factors that may be zero while another is costly, or has no value."""
        factors, printer = sp.Mul.make_args(product), self._expressions
        cheap = [factor for factor in factors if not printer.is_costly(factor)]
        if len(cheap) == len(factors) or any(map(self._has_statements, factors)):
            return []
        weights = (isinstance(factor, AppliedUndef) and hides_indices(factor) for factor in cheap)
        doubtful = any(weights) or any(map(printer.is_recursive, factors))
        steps = [factor for factor in cheap if isinstance(factor, sp.Heaviside)]
        return steps or cheap * (doubtful and not any(factor.has(printer.laplace) for factor in cheap))

    def _adding(self, value: Expr, total: str, depth: int) -> Iterator[str]:
        """Yield the statements that add a value to a variable.

        Those that need none of their own come last.
        """
        terms, product = sp.Add.make_args(value), self._expressions.product
        for term in filter(self._has_statements, terms):
            number, rest = term.as_coeff_Mul()
            if isinstance(rest, sp.Sum):
                yield from self._loops(runs(rest.limits[::-1]), number * rest.function, total, depth)
            elif guard := self._guard(term):
                yield from self._guarded(
                    guard, [f for f in sp.Mul.make_args(term) if f not in guard], total, depth
                )
            else:
                (outer, inner), part = self._around(term), "part" if total == "total" else f"{total}_"
                yield from [self._start(part), *self._adding(inner, part, depth)]
                yield from self._statement(f"{total} += ", product(outer, part), depth)
        if plain := [term for term in terms if not self._has_statements(term)]:
            yield from self._statement(f"{total} += ", self._expressions.as_terms(sp.Add(*plain)), depth)

    def _guarded(self, guard: list[Expr], others: list[Expr], total: str, depth: int) -> list[str]:
        if isinstance(guard[0], sp.Heaviside):
            head = f"if {' and '.join(map(self._code, guard))}:"
            return [head, *_indented(self._adding(sp.Mul(*others), total, depth + 1))]
        added = self._statement(f"{total} += ", self._expressions.product(others, "weight"), depth + 1)
        return [
            *self._statement("if ", f"weight := {self._expressions.product(guard)}", depth, ":"),
            *_indented(added),
        ]

    def _loops(self, limits: list[list[Expr]], body: Expr, total: str, depth: int) -> list[str]:
        if not limits:
            return list(self._adding(body, total, depth))
        flat = [limit for run in limits for limit in run]
        if len(self._heads(flat, depth)) > _MOST_NESTED:
            names = tupled([identifier(limit[0].name) for limit in flat])
            heads = [
                self._folded(
                    f"for {names} in ({names} {' '.join(map(self._expressions.clause, flat))}):", depth
                )
            ]
            return _nested(heads, list(self._adding(body, total, depth + 1)))
        heads = self._heads(limits[0], depth)
        return _nested(
            heads, self._loops(limits[1:], body, total, depth + sum(head[-1][-1] == ":" for head in heads))
        )

    def _heads(self, limits: Sequence[Expr], depth: int) -> list[list[str]]:
        """Return the loops over some indices, and assignments to those that have one value."""
        heads = []
        for run in runs(limits):
            if len(run) > 2 and all(first == 0 for _, first, _ in run[:-1]):
                names = ", ".join(identifier(limit[0].name) for limit in run)
                heads.append([f"for {names} in splits({self._code(run[0][2])}, {len(run)}):"])
                continue
            for index, first, last in run:
                fixed = self._statement(f"{identifier(index.name)} = ", self._code(first), depth + len(heads))
                loop = self._folded(f"{self._expressions.clause((index, first, last))}:", depth + len(heads))
                heads.append(fixed if first == last else loop)
        return heads

    def _statement(self, start: str, value: str, depth: int, end: str = "") -> list[str]:
        fits = 4 * depth + len(start + value + end) <= self._width
        return [start + value + end] if fits else self._folded(f"{start}({value}){end}", depth)

    def _folded(self, line: str, depth: int) -> list[str]:
        return folded(line, self._width - 4 * depth)


class TunedPrinter(LoopPrinter):
    """Prints the same sums with annotations, and for speed.

    Each factor is computed in the outermost loop that can, and equal calls of an inner sum are made once.
    """

    def _definitions(self) -> Sequence[Definition]:
        return [one for one in super()._definitions() if not hides_indices(one.call)]

    def _head(self, name: str, arguments: Iterable[str]) -> str:
        return f"def {name}({', '.join(f'{argument}: Operand' for argument in arguments)}) -> Operand:"

    def _start(self, total: str) -> str:
        return f"{total}: Operand = 0"

    def _returning(self, value: Expr, depth: int) -> list[str]:
        calls = {
            call: self._expressions.transform.value_of(call)
            for call in value.atoms(AppliedUndef)
            if hides_indices(call)
        }
        return super()._returning(value.xreplace(calls), depth)

    def _loops(self, limits: list[list[Expr]], body: Expr, total: str, depth: int) -> list[str]:
        factors = list(sp.Mul.make_args(body))
        calls = [f for f in factors if isinstance(f, AppliedUndef) and self._expressions.is_costly(f)]
        if (
            not calls
            or len(self._heads([limit for run in limits for limit in run], depth)) > _MOST_NESTED + 6
        ):
            return super()._loops(limits, body, total, depth)
        call = max(calls, key=lambda call: (len(call.args), call.name.startswith("I")))
        rest = [factor for factor in factors if factor != call]
        loops = self._hoisted(limits, rest, tupled(list(map(self._code, call.args))), "", depth)
        ending = [
            "for arguments, weight in gathered.items():",
            f"    {total} += {identifier(call.name)}(*arguments) * weight",
        ]
        return ["gathered: Operand = defaultdict(int)", *loops, *ending]

    def _hoisted(
        self, limits: list[list[Expr]], factors: list[Expr], key: str, weight: str, depth: int
    ) -> list[str]:
        if not limits:
            return self._folded(f"gathered[{key[1:-1]}] += {weight or 1}", depth)
        later = {limit[0] for run in limits[1:] for limit in run}
        own = [factor for factor in factors if not factor.free_symbols & later]
        heads = self._heads(limits[0], depth)
        depth += sum(head[-1][-1] == ":" for head in heads)
        lines, name = [], f"weight_{depth}" if own else weight
        if own:
            lines = self._statement(
                f"{name} = ", self._expressions.product(own, *filter(None, [weight])), depth
            )
            lines += [f"if not {name}:", "    continue"]
        inner = self._hoisted(
            limits[1:], [factor for factor in factors if factor not in own], key, name, depth
        )
        return _nested(heads, [*lines, *inner])


def _nested(heads: list[list[str]], body: list[str]) -> list[str]:
    for head in reversed(heads):
        body = [*head, *(_indented(body) if head[-1].endswith(":") else body)]
    return body


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}".rstrip() for line in lines]
