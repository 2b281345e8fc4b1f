"""Prints a `Transform`, a list of named SymPy equations, as the source of one Python function.

Each equation becomes an inner function, and each sum a loop. The arithmetic comes from the argument
`algebra`. A formula is costly if it loops or recurs over that algebra's values. A weight is an equation for a
summand's coefficient, which takes the sum's indices. A gathered sum totals the multiplier of each distinct
costly call before it makes the calls. Long lines are left for the formatter to fold.
"""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from exactlife._base.types import Expr
from exactlife.derive.code.expressions import OF_ALGEBRA, ExpressionPrinter, Inner, identifier, tupled
from exactlife.derive.code.formatting import WIDTH
from exactlife.derive.theory.arrangement import runs
from exactlife.derive.theory.theorem import Definition, takes_indices

_MOST_NESTED = 10  # The loops of one sum. Python allows 20 nested blocks.
_MOST_GATHERING = 16  # A sum with more loops is not gathered.
Limits = Sequence[Expr]  # The (index, first, last) of each index of a sum, outermost first.


class LoopPrinter:
    """Prints the transform of `expressions`. `numbers` has the equation number of each function, if any."""

    _hint = _result_hint = ""  # The type annotations of a variable and of a function's result.

    def __init__(self, expressions: ExpressionPrinter, numbers: Mapping[Expr, int] | None = None) -> None:
        self._expressions = expressions
        self._code = expressions.code
        self._numbers = numbers or {}

    def function(self, name: str, doc: str, arguments: Sequence[Expr], returned: Sequence[Expr] = ()) -> str:
        """Return the source of name(algebra, *weights, *rates, *arguments).

        It returns the value of the last equation or, if some are `returned`, those inner functions.
        """
        *parts, last = self._expressions.transform.definitions
        if returned:
            body = [*self._definition(last), f"return {', '.join(identifier(one.name) for one in returned)}"]
        else:
            body = [*self._comment(last), *self._returning(last.value)]
        for part in reversed(parts):
            if not _is_weight(part.call) or any(f"{identifier(part.call.name)}(" in line for line in body):
                body = [*self._definition(part), *body]
            elif self._numbers:
                body = [f"# Equation ({self._numbers[part.call.func]}) is written out in its sum.", *body]
        used = [word for word in OF_ALGEBRA if re.search(rf"\b{word}\(", "\n".join(body))]
        taken = [f"{word} = algebra.{word}" for word in used]
        transform = self._expressions.transform
        names = [identifier(symbol.name) for symbol in (*transform.weights, *transform.rates, *arguments)]
        first_line = self._def_line(name, ["algebra", *names])
        return "\n".join([first_line, *_indented([f'"""{doc}"""', *taken, *body])])

    def _def_line(self, name: str, arguments: Iterable[str]) -> str:
        return f"def {name}({', '.join(argument + self._hint for argument in arguments)}){self._result_hint}:"

    def _definition(self, equation: Definition) -> list[str]:
        """Return the lines of one equation: a constant, or a function, cached unless it is a weight."""
        call, lines = equation.call, self._comment(equation)
        name = identifier(call.name)
        if self._expressions.is_constant(call):
            return [*lines, f"{name} = {self._code(equation.value)}"]
        if not takes_indices(call):
            lines.append(self._decorator(call))
        lines.append(self._def_line(name, [identifier(argument.name) for argument in call.args]))
        return [*lines, *_indented(self._returning(equation.value))]

    def _decorator(self, call: Expr) -> str:
        """Return an equation's cache. The algebra keeps a costly one for all the transform's weights."""
        transform = self._expressions.transform
        is_shared = self._expressions.is_costly(call) and not transform.depends(call, set(transform.weights))
        return "@algebra.shared" if is_shared else "@cache"

    def _comment(self, equation: Definition) -> list[str]:
        """Return a comment with an equation's number, or else its name, and its meaning."""
        meaning = equation.meaning.format(*map(self._code, equation.mentioned)).removeprefix("is ")
        if self._numbers:
            number = f"Equation ({self._numbers[equation.call.func]})"
            remark = f"{number}: {meaning}" if meaning else number
        else:
            remark = f"{equation.call.name} is {meaning}" if meaning else ""
        return [f"# {line}" for line in textwrap.wrap(remark, WIDTH - 6)]

    def _returning(self, value: Expr) -> list[str]:
        """Return the statements that compute a value and return it."""
        if isinstance(value, sp.Piecewise):
            lines = []
            for part, condition in value.args[:-1]:
                lines += [f"if {self._code(condition)}:", *_indented(self._returning(part))]
            return [*lines, *self._returning(value.args[-1].expr)]
        if not self._has_statements(value):
            return [f"return {self._code(value)}"]
        outer, inner = self._around(value)
        result = self._expressions.product(outer, "total")
        return [f"total{self._hint} = 0", *self._adding(inner, "total"), f"return {result}"]

    def _has_statements(self, formula: Expr) -> bool:
        """Return whether a value needs a loop, or a test for a zero weight before a costly call."""
        if formula.is_Mul and self._guard(formula):
            return True
        if formula.is_Add or formula.is_Mul:
            return any(map(self._has_statements, formula.args))
        return isinstance(formula, sp.Sum) and self._expressions.is_costly(formula)

    def _around(self, product: Expr) -> tuple[list[Expr], Expr]:
        """Return (the other factors, the first factor that needs statements), or ([], product) if none."""
        factors = sp.Mul.make_args(product)
        inner = next(filter(self._has_statements, factors), product)
        if inner is product:
            return [], product
        return [factor for factor in factors if factor is not inner], inner

    def _guard(self, product: Expr) -> list[Expr]:
        """Return the cheap factors of a product to test for zero before a costly one is computed, if any.

        Step functions come first, because the costly factor may have no value where they are zero.
        """
        factors, printer = sp.Mul.make_args(product), self._expressions
        cheap = [factor for factor in factors if not printer.is_costly(factor)]
        if len(cheap) == len(factors) or any(map(self._has_statements, factors)):
            return []
        steps = [factor for factor in cheap if isinstance(factor, sp.Heaviside)]
        if steps or any(factor.has(printer.laplace) for factor in cheap):
            return steps
        if any(map(_is_weight, cheap)) or any(map(printer.is_recursive, factors)):
            return cheap
        return []

    def _adding(self, value: Expr, total: str) -> list[str]:
        """Return the statements that add a value to the variable named `total`. Plain terms come last."""
        terms, lines = sp.Add.make_args(value), []
        for term in filter(self._has_statements, terms):
            number, rest = term.as_coeff_Mul()
            if isinstance(rest, sp.Sum):
                lines += self._loops(rest.limits[::-1], number * rest.function, total)
            elif self._guard(term):
                lines += self._guarded(term, total)
            else:
                outer, inner = self._around(term)
                part = "part" if total == "total" else f"{total}_"
                lines += [f"{part}{self._hint} = 0", *self._adding(inner, part)]
                lines.append(f"{total} += {self._expressions.product(outer, part)}")
        plain = [term for term in terms if not self._has_statements(term)]
        if plain:
            lines.append(f"{total} += {self._expressions.as_terms(sp.Add(*plain))}")
        return lines

    def _guarded(self, product: Expr, total: str) -> list[str]:
        """Return the statements that add a product, unless its guard is zero."""
        guard = self._guard(product)
        others = [factor for factor in sp.Mul.make_args(product) if factor not in guard]
        if isinstance(guard[0], sp.Heaviside):
            condition = " and ".join(map(self._code, guard))
            return [f"if {condition}:", *_indented(self._adding(sp.Mul(*others), total))]
        return [
            f"if weight := {self._expressions.product(guard)}:",
            f"    {total} += {self._expressions.product(others, 'weight')}",
        ]

    def _loops(self, limits: Limits, summand: Expr, total: str) -> list[str]:
        """Return the loops that add a sum to `total`. Too many to nest become one loop over a generator."""
        heads, call = self._loop_lines(limits), self._gathered_call(limits, summand)
        if call is not None and len(heads) <= _MOST_GATHERING:
            rest = [factor for factor in sp.Mul.make_args(summand) if factor != call]
            rest = [part for factor in rest for part in sp.Mul.make_args(self._written_out(factor))]
            inner, rest = self._inner_factor(runs(limits), rest)
            return [
                *inner,
                f"gathered{self._hint} = defaultdict(int)",
                *self._gather(runs(limits), rest, tupled(map(self._code, call.args)), []),
                "for arguments, weight in gathered.items():",
                f"    {total} += {identifier(call.name)}(*arguments) * weight",
            ]
        if len(heads) > _MOST_NESTED:
            names = tupled(identifier(index.name) for index, _, _ in limits)
            heads = [f"for {names} in ({names} {' '.join(map(self._expressions.clause, limits))}):"]
        return _nested(heads, self._adding(summand, total))

    def _gathered_call(self, limits: Limits, summand: Expr) -> Expr | None:
        """Return a weighted summand's one costly call, if that has fewer arguments than there are indices."""
        guard = self._guard(summand)
        call = sp.Mul(*(factor for factor in sp.Mul.make_args(summand) if factor not in guard))
        repeats = isinstance(call, AppliedUndef) and 0 < len(call.args) < len(limits)
        return call if repeats and any(map(_is_weight, guard)) else None

    def _inner_factor(self, loops: Sequence[Limits], factors: list[Expr]) -> tuple[list[str], list[Expr]]:
        """Return a cached function for the innermost loop's own factors, and the factors with its call.

        That pays only if one of them is a sum of terms.
        """
        outer = {index for limits in loops[:-1] for index, _, _ in limits}
        indices = [index for index, _, _ in loops[-1]]
        own = [one for one in factors if one.has(*indices) and not one.free_symbols & outer]
        if not outer or not any(one.is_Add and self._expressions.kind(one) == "terms" for one in own):
            return [], factors
        head = self._def_line("inner", (identifier(index.name) for index in indices))
        lines = ["@cache", head, f"    return {self._expressions.product(own)}"]
        return lines, [Inner(*indices), *(one for one in factors if one not in own)]

    def _written_out(self, value: Expr) -> Expr:
        """Return a value with its weights' definitions in place, so their factors can leave inner loops."""
        weights = filter(_is_weight, value.atoms(AppliedUndef))
        return value.xreplace({weight: self._expressions.transform.value_of(weight) for weight in weights})

    def _gather(self, loops: Sequence[Limits], factors: list[Expr], key: str, outer: list[str]) -> list[str]:
        """Return nested `loops` that add the product of the factors to gathered[key].

        Each multiplies in the factors whose indices are known. `outer` names the partial products so far.
        """
        if not loops:
            return [f"gathered[{key[1:-1]}] += {outer[-1] if outer else 1}"]
        later = {index for limits in loops[1:] for index, _, _ in limits}
        known = [factor for factor in factors if not factor.free_symbols & later]
        lines = []
        if known:
            name = f"weight_{len(outer) + 1}"
            value = self._expressions.product(known, *outer[-1:])
            lines = [f"{name} = {value}", f"if not {name}:", "    continue"]
            outer = [*outer, name]
        waiting = [factor for factor in factors if factor not in known]
        return _nested(self._loop_lines(loops[0]), lines + self._gather(loops[1:], waiting, key, outer))

    def _loop_lines(self, limits: Limits) -> list[str]:
        """Return the `for` lines over some indices, and assignments to those that have one value."""
        heads = []
        for run in runs(limits):
            if len(run) > 2 and all(first == 0 for _, first, _ in run[:-1]):
                names = ", ".join(identifier(index.name) for index, _, _ in run)
                _, _, total = run[0]
                heads.append(f"for {names} in splits({self._code(total)}, {len(run)}):")
                continue
            for index, first, last in run:
                if first == last:
                    heads.append(f"{identifier(index.name)} = {self._code(first)}")
                else:
                    heads.append(f"{self._expressions.clause((index, first, last))}:")
        return heads


class TunedPrinter(LoopPrinter):
    """Prints the same function with type annotations, every weight written out, and every sum gathered."""

    _hint, _result_hint = ": Operand", " -> Operand"

    def _decorator(self, call: Expr) -> str:
        return "@cache"

    def _returning(self, value: Expr) -> list[str]:
        return super()._returning(self._written_out(value))

    def _gathered_call(self, limits: Limits, summand: Expr) -> Expr | None:
        """Return the costliest call: that with the most arguments and, in a tie, an integral, named I."""
        factors = sp.Mul.make_args(summand)
        calls = [f for f in factors if isinstance(f, AppliedUndef) and self._expressions.is_costly(f)]
        return max(calls, key=lambda call: (len(call.args), call.name.startswith("I")), default=None)


def _is_weight(formula: Expr) -> bool:
    """Return whether a formula calls a weight: an equation in the indices of the sum around it."""
    return isinstance(formula, AppliedUndef) and takes_indices(formula)


def _nested(heads: list[str], body: list[str]) -> list[str]:
    """Return a body under some `for` lines and assignments, indented as they need."""
    for head in reversed(heads):
        body = [head, *(_indented(body) if head.endswith(":") else body)]
    return body


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]
