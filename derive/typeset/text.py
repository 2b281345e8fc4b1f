"""Formulas as plain text, in the order in which a paper would write their parts.

SymPy calls `_print_X` for a node of class X, which is one of its own or of derive/theory/nodes.py.
"""

import re

import sympy as sp
from sympy.printing.str import StrPrinter

from exactlife._base.types import Expr
from exactlife.derive.theory.arrangement import as_fraction, exponent_of, is_negative, is_reciprocal
from exactlife.derive.theory.nodes import Chain
from exactlife.derive.typeset.printer import PaperPrinter, cases_of, ranges_of, summand_in

TEXT_WIDTH = 100
_ROOM = TEXT_WIDTH - 9  # Beside an equation's number and the indent of its further lines.
_SHORTEST_LINE = 30
_WORD = re.compile(r"[\w',]+(\[[^][]*\]|\([^()]*\))?")  # It needs no brackets in a power.
# What it costs to break a line at a sign, and within each pair of brackets. 3 more letters on it save 1.
_BREAK_COSTS = {" + ": -8, " - ": -8, "*": 0, "/": 0, ", ": -8, "; ": -12}
_BREAK_COSTS |= dict.fromkeys(("  if ", " and ", " or "), -12)
_BRACKET_COST = 18
_DEPTHS = {"(": 1, ")": -1, "[": 2, "]": -2}  # Subscripts and ranges should stay whole.


class FormulaText(PaperPrinter, StrPrinter):  # type: ignore[misc]
    """A SymPy printer. `doprint` gives a formula on one line, and `lines` breaks an equation."""

    def lines(self, equation: Expr) -> list[str]:
        """Return an equation in indented lines, each broken inside as few brackets as it can be."""
        lines = []
        for value, condition in cases_of(equation.rhs):
            when = "otherwise" if condition is sp.true else f"if {self._print(condition)}"
            lines += _wrapped(f"{self._print(equation.lhs)} = {self._print(value)}  {when}")
        return lines or _wrapped(self._print(equation))

    def _print_Add(self, expr: Expr, order: Expr = None) -> str:
        return re.sub("^- ", "-", self._signed_terms(expr))

    def _print_Mul(self, expr: Expr) -> str:
        """Print a product with its sums last, after any fraction."""
        top, bottom = as_fraction(expr)
        sums, plain = sp.sift(top, lambda factor: factor.has(sp.Sum, sp.Product), binary=True)
        front = self._product(plain)
        if bottom:
            below = f"({self._product(bottom)})" if len(bottom) > 1 else self._product(bottom)
            front = f"{front or 1}/{below}"
        product = " * ".join(filter(None, (front, self._product(sums)))) or "1"
        return f"-{product}" if is_negative(expr) else product

    def _print_Pow(self, expr: Expr, rational: bool = False) -> str:
        if is_reciprocal(expr):
            return self._print_Mul(expr)
        return "^".join(
            part if _WORD.fullmatch(part) else f"({part})" for part in map(self._print, expr.args)
        )

    def _print_Sum(self, expr: Expr, word: str = "sum") -> str:
        ranges = []
        for over, conditions in ranges_of(expr):
            if isinstance(over, Chain):
                ranges.append(self._print(over))
            else:
                ranges.append("{}={}..{}".format(*map(self._print, over)))
            ranges += map(self._print, conditions)
        return f"{word}[{', '.join(ranges)}]({self._print(summand_in(expr))})"

    def _print_Product(self, expr: Expr) -> str:
        return self._print_Sum(expr, "prod")

    def _print_Vector(self, expr: Expr) -> str:
        return f"({self._listed(expr.args)})"

    def _print_Ordered(self, expr: Expr) -> str:
        """Print an order statistic, as X[(i)]."""
        name, place, *labels = map(self._print, expr.args)
        return f"{name}[{', '.join([*labels, f'({place})'])}]"

    def _print_Multinomial(self, expr: Expr) -> str:
        return f"multinom({self._print(expr.args[0])}; {self._listed(expr.args[1:])})"

    def _print_Inverted(self, expr: Expr) -> str:
        """Print the inverse Laplace transform of F at the time t, as InverseLaplace[F](t)."""
        return "InverseLaplace[{}]({})".format(*map(self._print, expr.args))

    def _print_Infinity(self, expr: Expr) -> str:
        return "infinity"

    def _print_Abs(self, expr: Expr) -> str:
        return f"|{self._print(expr.args[0])}|"

    def _print_Function(self, expr: Expr) -> str:
        return f"{expr.func.__name__}({self._arguments(expr, ' | ')})"

    def _print_gamma(self, expr: Expr) -> str:
        """Print Euler's function, also if incomplete, with a capital: gamma is the units at risk."""
        return f"Gamma({self._listed(expr.args)})"

    _print_uppergamma = _print_gamma

    def _print_exp(self, expr: Expr) -> str:
        return f"exp({self._print(exponent_of(expr))})"

    def _print_binomial(self, expr: Expr) -> str:
        return f"binom({self._listed(expr.args)})"

    def _print_Relational(self, expr: Expr) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op.replace('==', '=')} {self._print(expr.rhs)}"

    def _product(self, factors: list[Expr]) -> str:
        """Return factors joined by stars, with brackets around any that is a sum of terms."""
        return "*".join(f"({self._print(f)})" if f.is_Add else self._print(f) for f in factors)


def _wrapped(whole: str) -> list[str]:
    """Break an equation that is too long into lines. Each added or subtracted sum[...] starts a line."""
    if len(whole) <= _ROOM:
        return [whole]
    costs = _break_costs(whole)
    lines, start = [], 0
    for end in (*(found.start() for found in re.finditer(" [-+] sum", whole)), len(whole)):
        while end - start > _ROOM:
            places = [place for place in range(start + _SHORTEST_LINE, start + _ROOM) if place in costs]
            if not places:
                break
            cut = min(places, key=lambda place: costs[place] - place / 3)
            lines.append(whole[start:cut].strip())
            start = cut
        lines.append(whole[start:end].strip())
        start = end
    return [lines[0], *(f"    {line}" for line in lines[1:])]


def _break_costs(whole: str) -> dict[int, int]:
    """Return the cost of each place at which a line may end: after a comma or a star, before other signs."""
    depth, costs = 0, {}
    for found in re.finditer(r"[][()*/]|[,;] | [-+] |  if | and | or ", whole):
        sign = found[0]
        if sign in _DEPTHS:
            depth += _DEPTHS[sign]
        else:
            costs[found.end() if sign[0] in ",;*" else found.start()] = (
                _BRACKET_COST * depth + _BREAK_COSTS[sign]
            )
    return costs
