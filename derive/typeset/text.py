"""Formulas as plain text, in the order in which a paper would write their parts."""

import re
from collections.abc import Callable

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from exactlife._base.types import Expr
from exactlife.derive.theory.arrangement import (
    as_fraction,
    exponent_of,
    is_negative,
    is_reciprocal,
    ordered_terms,
    runs,
    unsigned,
)
from exactlife.derive.theory.compact import AtCounts
from exactlife.derive.theory.nodes import Cases, Chain, Entry, Held, Moved, Removal, Total

TEXT_WIDTH = 100
_MOST_LISTED = 6
DOTS = sp.Symbol("...")
_WORD = re.compile(r"[\w',]+(\[[^][]*\]|\([^()]*\))?")


def abridged(items: Expr) -> list[Expr]:
    return [items[0], DOTS, items[-1]] if len(items) > _MOST_LISTED else list(items)


def renamings(formula: Expr, names: dict[str, str]) -> Expr:
    """Give the nodes of the derivation the names that the text uses."""

    def transform(counts: Expr, discounts: Expr, slopes: Expr) -> Expr:
        name = "".join(f"d{j + 1}_" for j in slopes) + names["transform"]
        return sp.Function(name)(*abridged(counts), *abridged(discounts))

    def moved(vector: Expr, source: Expr, target: Expr) -> Expr:
        unit = sp.IndexedBase(names["unit vector"])
        return Chain(vector, sp.Symbol("-"), unit[source], *[sp.Symbol("+"), unit[target]] * (target != 0))

    def removal(removals: Expr, _: Expr, first: Expr, last: Expr, *__: Expr) -> Expr:
        entries, index = sp.IndexedBase(removals), sp.Symbol(names["removal"], integer=True)
        return entries[first] if first == last else sp.Sum(entries[index], (index, first, last))

    rules: dict[type, Callable[..., Expr]] = {
        AtCounts: transform,
        Moved: moved,
        Removal: removal,
        Entry: lambda vector, place: sp.IndexedBase(vector)[place],
        Total: lambda vector: sp.Abs(vector, evaluate=False),
    }
    found = {node: rules[node.func](*node.args) for node in formula.atoms(*rules)}
    for call in formula.atoms(AppliedUndef):
        if (shown := getattr(call.func, "shown", None)) is not None and not 0 < shown == len(call.args):
            found[call] = sp.Function(call.name)(*call.args[:shown]) if shown else sp.Symbol(call.name)
    return found


def cases_of(formula: Expr) -> list[tuple[Expr, Expr]]:
    """Return each value with its condition, which is true for the last of a piecewise formula."""
    return [tuple(pair) for pair in formula.args] if isinstance(formula, sp.Piecewise | Cases) else []


def conditions(limits: Expr) -> list[Expr]:
    """Return the limits of a sum, from the outermost. Indices with a fixed total become one equation."""
    found = []
    for run in runs(limits[::-1]):
        indices = [limit[0] for limit in run]
        signs = [part for index in indices for part in (sp.Symbol("+"), index)][1:]
        total = run[-1][2] + sp.Add(*indices[:-1])
        found.append(run[0] if len(run) == 1 else Chain(*signs, sp.Symbol("="), total))
    return found


class _Text(StrPrinter):  # type: ignore[misc]
    def __init__(self, renamed: dict[Expr, Expr]) -> None:
        super().__init__()
        self._renamed = renamed

    def _print(self, expr: Expr, **settings: object) -> str:
        expr = self._renamed.get(expr, expr) if isinstance(expr, sp.Basic) else expr
        return str(super()._print(expr.args[0] if isinstance(expr, Held) else expr, **settings))

    def _print_Add(self, expr: Expr, order: Expr = None) -> str:
        parts = (f"{'-' if is_negative(t) else '+'} {self._print(unsigned(t))}" for t in ordered_terms(expr))
        return re.sub("^[+] |(?<=^-) ", "", " ".join(parts))

    def _print_Mul(self, expr: Expr) -> str:
        negative, top, bottom = as_fraction(expr)
        sums = [factor for factor in top if factor.has(sp.Sum, sp.Product)]
        above, below, last = (
            "*".join(map(self._factor, s)) for s in ([f for f in top if f not in sums], bottom, sums)
        )
        below = f"({below})" if len(bottom) > 1 else below
        front = f"{above or 1}/{below}" if below else above
        return "-" * negative + (" * ".join(filter(None, (front, last))) or "1")

    def _print_Pow(self, expr: Expr, rational: bool = False) -> str:
        if is_reciprocal(expr):
            return self._print_Mul(expr)
        base, exponent = (self._print(part) for part in expr.args)
        return "^".join(part if _WORD.fullmatch(part) else f"({part})" for part in (base, exponent))

    def _print_Sum(self, expr: Expr, word: str = "sum") -> str:
        ranges = [
            self._print(limit) if isinstance(limit, Chain) else "{}={}..{}".format(*map(self._print, limit))
            for limit in conditions(expr.limits)
        ]
        return f"{word}[{', '.join(ranges)}]({self._print(expr.function)})"

    def _print_Product(self, expr: Expr) -> str:
        return self._print_Sum(expr, "prod")

    def _print_Chain(self, expr: Expr) -> str:
        return str(self.stringify(expr.args, " "))

    def _print_Vector(self, expr: Expr) -> str:
        return f"({', '.join(map(self._print, expr.args))})"

    def _print_Ordered(self, expr: Expr) -> str:
        name, place, *labels = map(self._print, expr.args)
        return f"{name}[{', '.join([*labels, f'({place})'])}]"

    def _print_Multinomial(self, expr: Expr) -> str:
        return f"multinom({self._print(expr.args[0])}; {self.stringify(expr.args[1:], ', ')})"

    def _print_Inverted(self, expr: Expr) -> str:
        return "InverseLaplace[{}]({})".format(*map(self._print, expr.args))

    def _print_Abs(self, expr: Expr) -> str:
        return f"|{self._print(expr.args[0])}|"

    def _print_Function(self, expr: Expr) -> str:
        given = expr.func.__name__ == "Pr"
        return f"{expr.func.__name__}({self.stringify(expr.args, ' | ' if given else ', ')})"

    def _print_exp(self, expr: Expr) -> str:
        return f"exp({self._print(exponent_of(expr))})"

    def _print_binomial(self, expr: Expr) -> str:
        return f"binom({self.stringify(expr.args, ', ')})"

    def _print_Heaviside(self, expr: Expr) -> str:
        return f"[{self._print(expr.args[0])} {'>=' if expr.args[1] else '>'} 0]"

    def _print_Relational(self, expr: Expr) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op.replace('==', '=')} {self._print(expr.rhs)}"

    def _factor(self, factor: Expr) -> str:
        return f"({self._print(factor)})" if factor.is_Add else self._print(factor)


def text(formula: Expr, names: dict[str, str]) -> str:
    """Return a formula on one line."""
    return str(_Text(renamings(formula, names)).doprint(formula))


def text_lines(formula: Expr, names: dict[str, str]) -> list[str]:
    """Return a formula in indented lines, each broken inside as few brackets as it can be."""
    if not (cases := cases_of(formula.rhs)):
        return _broken(text(formula, names))
    left = text(formula.lhs, names)
    tails = (
        "otherwise" if condition is sp.true else f"if {text(condition, names)}" for _, condition in cases
    )
    return [
        line
        for (value, _), tail in zip(cases, tails, strict=True)
        for line in _broken(f"{left} = {text(value, names)}  {tail}")
    ]


def _broken(whole: str) -> list[str]:
    depth = 0
    costs: dict[int, int] = {}
    for found in re.finditer(r"[][(),*/]| [-+] (sum)?", whole):
        mark = found[0]
        depth += (mark in "([") - (mark in ")]")
        if mark[0] == " ":
            costs[found.start()] = -1000 if found[1] else 12 * depth - 8
        elif mark in ",*/":
            costs[found.start() if mark == "/" else found.end()] = 12 * depth + 8 * (mark != "*")
    lines, start, room = [], 0, TEXT_WIDTH - 9
    forced = [place for place, cost in costs.items() if cost < -100 and len(whole) > room]
    for end in (*forced, len(whole)):
        while end - start > room:
            places = [place for place in range(start + 30, start + room) if place in costs]
            cut = min(places, key=lambda place: costs[place] - place / 3, default=None)
            if cut is None:
                break
            lines.append(whole[start:cut])
            start = cut
        lines.append(whole[start:end])
        start = end
    return ["    " * bool(i) + line.strip() for i, line in enumerate(lines)]
