"""Abbreviations that keep each sum on one line with its summand."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from exactlife._base.types import Expr
from exactlife.derive.theory.compact import equation
from exactlife.derive.theory.nodes import put
from exactlife.derive.typeset.document import Section, joined
from exactlife.derive.typeset.latex import SUM_WIDTH, latex, width

_LEAST = 7.0  # In letters. Nothing narrower is worth a name.


class Abbreviator:
    """`name` gives the symbol of each abbreviation, by its number."""

    def __init__(self, name: Callable[[int], Expr], names: dict[str, str], spelled: frozenset[str]) -> None:
        self._name, self._known = name, dict[Expr, Expr]()
        self._names, self._spelled = names, spelled

    def _width(self, formula: Expr) -> float:
        return width(latex(formula, self._names, self._spelled))

    def fitted(self, section: Section) -> Section:
        """Return a section in which each equation is followed by those of its new abbreviations."""
        before = len(self._known)
        equations = [own for one in section.equations for own in self._fitted(one)]
        if not (new := [[name] for name in list(self._known.values())[before:]]):
            return section
        names = [new[0], [new[-1][0]]] if new[2:] else new
        words = [
            " ",
            *joined(names, last=" to " if new[2:] else " and "),
            " abbreviate" + "s" * (len(new) == 1),
            " parts of the summands, with the same indices.",
        ]
        return replace(section, words=[*section.words, *words], equations=equations)

    def _fitted(self, given: Expr) -> Iterator[Expr]:
        before = len(self._known)
        shortened = equation(given.lhs, self._short(given.rhs))
        new = list(self._known.items())[before:]
        yield shortened if shortened.rhs is not given.rhs else given
        for value, name in new:
            yield from self._fitted(equation(name, value))

    def _short(self, formula: Expr) -> Expr:
        if not isinstance(formula, sp.Sum | sp.Product):
            wide = (part for part in formula.args if part.has(sp.Sum, sp.Product))
            return put(formula, {part: self._short(part) for part in wide})
        while self._width(formula) > SUM_WIDTH:
            factors = sp.Mul.make_args(formula.function)
            plain = [factor for factor in factors if not isinstance(factor, AppliedUndef) or not factor.args]
            inner = [part for factor in factors if factor not in plain for part in factor.args]
            weight = sp.Mul(*plain)
            part = max([*inner, weight, *[formula.function] * (not inner)], key=self._width)
            if self._width(part) < _LEAST:
                part = formula.function
                if part.is_Symbol:
                    break
            name = self._known.setdefault(part, self._name(len(self._known) + 1))
            body = (
                name * sp.Mul(*(f for f in factors if f not in plain))
                if part == weight
                else put(formula.function, {part: name})
            )
            formula = formula.func(body, *formula.limits)
        return formula
