"""What the text and LaTeX printers share: the notation for exactlife's own kinds of SymPy node.

SymPy prints a node of class X by calling the printer's method `_print_X`.
"""

from collections.abc import Iterator
from functools import cache
from itertools import groupby
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.printer import Printer

from exactlife._base.types import Expr
from exactlife.derive.theory.arrangement import is_negative, ordered_clauses, ordered_terms, runs, unsigned
from exactlife.derive.theory.nodes import (
    Cases,
    Entry,
    Held,
    Moved,
    NextTime,
    Removal,
    ShareOf,
    Total,
    chained,
)
from exactlife.derive.theory.terms import AtCounts

_LEAST_BUNDLED = 4  # From so many indices on, a list of arguments has vectors.
_MOST_LISTED = 6  # Of more arguments than this, dots stand for all but the first and the last.


class Lettering(NamedTuple):
    """A document's letters for the transform, a unit vector and an index of summation over removals.

    The symbols named in `spelled` are printed as typed, with no Greek letter, subscript or hat.
    """

    transform: str = "G"
    unit_vector: str = "e"
    removal_index: str = "l"
    spelled: frozenset[str] = frozenset()


class Ranged(NamedTuple):
    """What one sign of summation runs `over`, and the `conditions` that narrow it.

    That is (index, first, last) or, for indices with a fixed total, a `Chain` which prints as "i + j = n".
    """

    over: Expr
    conditions: list[Expr]


class PaperPrinter(Printer):  # type: ignore[misc]
    """Prints a formula in the order and the notation of a paper. A subclass adds a SymPy printer's rules."""

    def __init__(self, lettering: Lettering) -> None:
        super().__init__()
        self._lettering = lettering
        self._notated = cache(self._in_notation)

    def _print(self, expr: Expr, **settings: object) -> str:
        """Print any node, after rewriting it in standard notation. `Held` only wraps an exponent."""
        if isinstance(expr, sp.Function):
            expr = self._notated(expr)
        return str(super()._print(expr.args[0] if isinstance(expr, Held) else expr, **settings))

    def _print_Chain(self, expr: Expr) -> str:
        """Print a chain of relations, as a < b <= c."""
        return self._listed(expr.args, " ").replace(" ,", ",")

    def _print_And(self, expr: Expr) -> str:
        word = self._word("and" if isinstance(expr, sp.And) else "or")
        return f" {word} ".join(
            f"({self._print(part)})" if isinstance(part, sp.And | sp.Or) else self._print(part)
            for part in ordered_clauses(expr)
        )

    _print_Or = _print_And

    def _word(self, word: str) -> str:
        """Return an English word that stands within a formula."""
        return word

    def _print_Heaviside(self, expr: Expr, exp: Expr = None) -> str:
        """Print a step function as the indicator of an inequality."""
        return f"[{self._print(_inequality(expr))}]"

    def _print_Holds(self, expr: Expr, exp: Expr = None) -> str:
        """Print the indicator that is 1 if a condition holds, as [condition]."""
        return f"[{self._print(expr.args[0])}]"

    def _listed(self, parts: Expr, between: str = ", ") -> str:
        """Return several formulas, printed and joined."""
        return between.join(map(self._print, parts))

    def _arguments(self, call: Expr, given: str) -> str:
        """Return a call's arguments. A condition follows the sign `given`, and parameters a semicolon."""
        first, *rest = map(self._print, bundled(call))
        if call.func.__name__ in ("Pr", "Mean"):
            return given.join([first, *rest])
        if getattr(call.func, "is_law", False):  # Its parameters come in pairs.
            return "; ".join([first, *map(", ".join, zip(rest[::2], rest[1::2], strict=True))])
        return ", ".join([first, *rest])

    def _signed_terms(self, total: Expr) -> str:
        """Return a sum with a sign and a space before each term, but no plus before the first."""
        terms = (f"{sign_of(term)} {self._print(unsigned(term))}" for term in ordered_terms(total))
        return " ".join(terms).removeprefix("+ ")

    def _in_notation(self, node: Expr) -> Expr:
        """Rewrite one of our nodes with standard SymPy ones that print as wanted. Others are unchanged."""
        if isinstance(node, AtCounts):  # G(counts, arguments), with a prefix for each derivative.
            counts, discounts, slopes = node.args
            name = "".join(f"d{j + 1}_" for j in slopes) + self._lettering.transform
            return sp.Function(name)(*_abridged(counts), *_abridged(discounts))
        if isinstance(node, Moved):  # z - e[source] + e[target], where target 0 is none.
            vector, source, target, *count = node.args
            unit = sp.IndexedBase(self._lettering.unit_vector)
            arrival = ["+", unit[target]] if target != 0 else []
            return chained(vector, "-", sp.Mul(*count, unit[source]), *arrival)
        if isinstance(node, Removal):  # R[i], or a sum of such entries.
            removals, _, first, last, *_ = node.args
            entries, index = sp.IndexedBase(removals), sp.Symbol(self._lettering.removal_index, integer=True)
            return entries[first] if first == last else sp.Sum(entries[index], (index, first, last))
        if isinstance(node, Entry):
            return sp.IndexedBase(node.args[0])[node.args[1]]
        if isinstance(node, ShareOf):
            return sp.floor(sp.Mul(*node.args, evaluate=False), evaluate=False)
        if isinstance(node, NextTime):
            return sp.Function("after")(*node.args)
        if isinstance(node, Total):
            return sp.Abs(*node.args, evaluate=False)
        if isinstance(node, AppliedUndef) and not node.args:
            return sp.Symbol(node.name)
        if isinstance(node, AppliedUndef) and node.name == "gamma" and len(node.args) == 1:
            return sp.IndexedBase(node.name)[node.args]  # The units at risk, as papers write them.
        return node


def bundled(call: Expr) -> list[Expr]:
    """Return a call's arguments. In a long list of indices, "dvec" stands for d_1, d_2 and so on."""
    if len(call.args) < _LEAST_BUNDLED or not all(one.is_Atom and one.is_integer for one in call.args):
        return list(call.args)
    arguments = []
    for letter, alike in groupby(call.args, lambda one: str(one).partition("_")[0]):
        run = list(alike)
        is_numbered = all(str(one) == f"{letter}_{place}" for place, one in enumerate(run, 1))
        is_vector = is_numbered and len(run) > 1 and len(letter) == 1
        arguments += [sp.Symbol(f"{letter}vec")] if is_vector else run
    return arguments


def sign_of(term: Expr) -> str:
    """Return the sign that stands before a term."""
    return "-" if is_negative(term) else "+"


def _abridged(items: Expr) -> list[Expr]:
    """Return the items or, if they are many, the first and the last with dots between."""
    return [items[0], sp.Symbol("..."), items[-1]] if len(items) > _MOST_LISTED else list(items)


def cases_of(formula: Expr) -> list[Expr]:
    """Return the (value, condition) pairs of a formula by cases, or an empty list for any other."""
    return list(formula.args) if isinstance(formula, sp.Piecewise | Cases) else []


def ranges_of(total: Expr) -> Iterator[Ranged]:
    """Yield the ranges of a sum or a product, from the outermost.

    Each step function in the summand is a condition on the innermost range that it involves.
    """
    steps = conditions_in(total)
    inner = list(total.variables)
    for run in runs(total.limits[::-1]):
        del inner[-len(run) :]
        own, steps = sp.sift(steps, lambda step: not step.has(*inner), binary=True)
        *outer, (index, _, rest) = run
        others = [other for other, _, _ in outer]
        added = (part for other in others for part in (other, "+"))
        over = chained(*added, index, "=", rest + sp.Add(*others)) if outer else run[0]
        yield Ranged(over, [_inequality(step) for step in own])


def summand_in(total: Expr) -> Expr:
    """Return what a sum adds or a product multiplies, without the conditions that `ranges_of` has."""
    conditions = conditions_in(total)
    return sp.Mul(*(factor for factor in sp.Mul.make_args(total.function) if factor not in conditions))


def conditions_in(total: Expr) -> list[Expr]:
    """Return the step functions among a summand's factors. They only limit the range of the sum."""
    if not (isinstance(total, sp.Sum) and total.function.is_Mul):
        return []
    return [factor for factor in total.function.args if isinstance(factor, sp.Heaviside)]


def _inequality(step: Expr) -> Expr:
    """Return the inequality under which a step function is 1, with no minus sign and not led by a number."""
    value, at_zero = step.args
    below, above = sp.sift(sp.Add.make_args(value), is_negative, binary=True)
    left, right = sp.Add(*above), -sp.Add(*below)
    if left.is_Number:
        return chained(right, "<=" if at_zero else "<", left)
    if right == 0 and not at_zero and left.is_integer is not False:
        return chained(left, ">=", 1)
    return chained(left, ">=" if at_zero else ">", right)
