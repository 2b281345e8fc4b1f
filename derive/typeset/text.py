"""Formulas as plain text, in the order in which a paper would write their parts."""

import re

import sympy as sp
from sympy.printing.str import StrPrinter

from exactlife._base.types import Expr
from exactlife.derive.theory.compact import Transform
from exactlife.derive.theory.nodes import AtRisk, Held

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

    found = {node: transform(*node.args) for node in formula.atoms(Transform)}
    return found | {node: sp.IndexedBase(names["at risk"])[node.args[2]] for node in formula.atoms(AtRisk)}


def _rank(factor: Expr) -> tuple[int, Expr]:
    """Order a product as a paper would: signs and coefficients, powers, exponentials, functions, sums."""
    base = factor.base if factor.is_Pow else factor
    kinds = (sp.Number, sp.binomial, sp.Symbol | sp.Indexed, sp.Add, sp.exp, sp.Function, sp.Product, sp.Sum)
    place = next((i for i, kind in enumerate(kinds) if isinstance(base, kind)), 3)
    return place, sp.default_sort_key(factor)


def ordered_terms(total: Expr) -> list[Expr]:
    """Order a sum with the plan's sizes first and a number last, and start it with a plus."""

    def place(term: Expr) -> tuple[Expr, ...]:
        rest = term.as_coeff_Mul()[1]
        size = rest.is_Symbol and rest.is_integer and rest.is_nonnegative
        return term.is_Number, not size, is_negative(term) and not rest.is_Symbol, sp.default_sort_key(rest)

    terms = sorted(total.args, key=place)
    numbers = [term for term in terms if term.is_Number and term > 0 and total.is_integer]
    signs = [term for term in terms if not is_negative(term)]
    lead = terms[:1] if not is_negative(terms[0]) else (numbers or signs or terms)[:1]
    return [*lead, *(term for term in terms if term is not lead[0])]


def is_negative(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def as_fraction(product: Expr) -> tuple[bool, list[Expr], list[Expr]]:
    """Return whether a product is negative, and its factors above and below the line."""
    number, factors = product.as_coeff_mul()
    above, below = [sp.S(abs(number.p))], [sp.S(number.q)]
    for factor in factors:
        if factor.is_Pow and is_negative(factor.exp):
            below.append(
                factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False)
            )
        else:
            above.append(factor)
    top, bottom = (sorted((part for part in side if part != 1), key=_rank) for side in (above, below))
    return bool(number < 0), top, bottom


def exponent_of(exponential: Expr) -> Expr:
    """Return an exponent with its sign and common factors in front."""
    return sp.factor_terms(exponential.exp, clear=False)


def unsigned(term: Expr) -> Expr:
    number, factors = term.as_coeff_mul()
    rest = [*[-number] * (number != -1), *factors] or [sp.S.One]
    return sp.Mul(*rest, evaluate=False) if number < 0 else term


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
        if is_negative(expr.exp):
            return self._print_Mul(expr)
        base, exponent = (self._print(part) for part in expr.args)
        return "^".join(part if _WORD.fullmatch(part) else f"({part})" for part in (base, exponent))

    def _print_Sum(self, expr: Expr, word: str = "sum") -> str:
        ranges = [
            "..." if limit is DOTS else "{}={}..{}".format(*map(self._print, limit))
            for limit in abridged(expr.limits[::-1])
        ]
        return f"{word}[{', '.join(ranges)}]({self._print(expr.function)})"

    def _print_Product(self, expr: Expr) -> str:
        return self._print_Sum(expr, "prod")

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
    whole, depth = text(formula, names), 0
    costs: dict[int, int] = {}
    for found in re.finditer(r"[][(),*/]| [-+] (sum)?", whole):
        mark = found[0]
        depth += (mark in "([") - (mark in ")]")
        if mark[0] == " ":
            costs[found.start()] = -1000 if found[1] else 12 * depth - 8
        elif mark in ",*/":
            costs[found.start() if mark == "/" else found.end()] = 12 * depth + 8 * (mark != "*")
    lines, start, room = [], 0, TEXT_WIDTH - 8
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
    return [("        " if i else "    ") + line.strip() for i, line in enumerate(lines)]
