"""The sections of a derivation that give the law of each estimate."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from exactlife.derive.compact import equation
from exactlife.derive.document import Section, say
from exactlife.derive.explicit import READABLE
from exactlife.derive.formulas import Formulas
from exactlife.derive.laws import Law, Term

_MOST_SPELLED = 3  # With more sums than this, several means share one set of formulas.
_LONG_COEFFICIENT = 14  # In operations. A longer one gets a name.


class LawSections:
    """Writes the mixture, the CMGF, the density, the tail and the moments."""

    def __init__(self, formulas: Formulas) -> None:
        self._formulas, self._notation, self._plan = formulas, formulas.notation, formulas.plan
        self._several, self._whole = len(self._plan.parameters) > 1, self._notation.existence

    def sections(self, parameter: int | None) -> Iterator[Section]:
        """Yield the sections of one parameter, or of all."""
        formulas, notation = self._formulas, self._notation
        chosen = range(len(notation.means)) if parameter is None else [parameter]
        label = notation.any_label if parameter is None else notation.label(parameter)
        name = "any mean" if parameter is None else self._plan.parameters[parameter]
        listed = formulas.compact.mixture(label[0] if label else 1)
        if not formulas.general:
            yield self._mixture(listed, label, name, self._compact_words(listed[0], chosen))[0]
            yield from self._law(listed, label, name, [])
        else:
            swap = [" Any other cause follows by exchanging the rates."] * (
                len(chosen) > notation.shape.levels
            )
            mixtures = {j: formulas.general.mixture(j) for j in chosen[:: notation.shape.causes]}
            short = not self._several or sum(map(len, mixtures.values())) <= _MOST_SPELLED
            for j, whole in mixtures.items():
                own = (notation.label(j), self._plan.parameters[j])
                section, terms = self._mixture(whole, *own, swap)
                yield section
                yield from self._law(terms, *own, []) if short else [self._tail(terms, *own)]
            if not short:
                remark = say(" The sums run over the terms of the mixture.") + self._column_words(listed[0])
                yield from self._law(listed, label, name, remark)
        yield from self._explicit(chosen)

    def _column_words(self, term: Term) -> list[Any]:
        parts = (term.coefficient, term.count, term.shift, term.pole, term.order)
        words = say(
            " A term has the coefficient {}, the count {}, the shift {}, the pole {} and the order {}.",
            *parts,
        )
        return words + [" Terms of order 0 are atoms."] * self._plan.replacement

    def _compact_words(self, term: Term, chosen: Sequence[int]) -> list[Any]:
        words = self._column_words(term)
        if not self._formulas.explicit:
            return [*words, " Give the sizes as numbers to get the terms themselves."]
        if not self._formulas.explicit_mixture(chosen[0], READABLE):
            words += [" The terms are too many to print; derivation(plan).terms() lists them, up to a limit."]
        return words

    def _explicit(self, chosen: Sequence[int]) -> Iterator[Section]:
        notation = self._notation
        for j in chosen:
            if not (terms := self._formulas.explicit_mixture(j, READABLE)):
                return
            if not self._formulas.general or any(term.indices for term in self._formulas.general.mixture(j)):
                words = ["These are the terms of the mixture. Where a denominator vanishes, take the limit."]
                heading = f"Explicit terms: {self._plan.parameters[j]}"
                yield Section(heading, words, [self._fractions(terms, notation.label(j))])

    def _mixture(
        self, terms: list[Term], label: Any, name: str, remarks: list[Any]
    ) -> tuple[Section, list[Term]]:
        """Return the section, and the terms with the names that it gives to their coefficients."""
        terms, named = self._abbreviated(terms, label)
        rate, x = self._rate(label), self._notation.symbol("x xi")
        words = say("These are the partial fractions of the transform when {} is {}", rate, x)
        words += [" and the other rates are the true ones" * self._several]
        words += [". A term stands for an exposure that is a shift plus a gamma variable.", *remarks]
        heading = "Shifted gamma mixture" + f": {name}" * self._several
        return Section(heading, words, [self._fractions(terms, label), *named]), terms

    def _tail(self, terms: list[Term], label: Any, name: str) -> Section:
        b = self._notation.estimate
        above = sp.Function("Pr")(sp.Gt(self._notation.hat(label), b, evaluate=False))
        tail = equation(above, Law(terms, self._rate(label)).tail(b) / self._whole)
        return Section("Tail" + f": {name}" * self._several, say("{} is above zero.", b), [tail])

    def _law(self, terms: list[Term], label: Any, name: str, remarks: list[Any]) -> Iterator[Section]:
        notation, suffix = self._notation, f": {name}" * self._several
        law, hat, b = Law(terms, self._rate(label)), self._notation.hat(label), notation.estimate
        t, mean = notation.symbol("t s", real=True), notation.function("E Mean")
        equations = [
            equation(mean(sp.exp(t * hat)), law.cmgf(t) / self._whole),
            equation(notation.function("f h", *label)(b), law.density(b) / self._whole),
            *self._tail(terms, label, name).equations,
        ]
        words = say("{} is above zero, and a bracket is 1 if its condition holds and 0 if not.", b)
        yield Section(f"CMGF, density and tail{suffix}", words + remarks, equations)
        moments = [equation(mean(hat**order), law.moment(order) / self._whole) for order in (1, 2)]
        yield Section(f"Moments{suffix}", ["They are the derivatives of the CMGF at zero."], moments)

    def _rate(self, label: Any) -> Any:
        return self._notation.symbol("lambda nu", *label, positive=True)

    def _abbreviated(self, terms: list[Term], label: Any) -> tuple[list[Term], list[Any]]:
        """Name the long coefficients."""
        short: list[Term] = []
        equations: list[Any] = []
        for term in terms:
            if sp.count_ops(term.coefficient) > _LONG_COEFFICIENT:
                function = self._notation.function("C Omega", *label, len(equations) + 1)
                name = function(*(index[0] for index in term.indices))
                equations.append(equation(name, term.coefficient))
                term = replace(term, coefficient=name)
            short.append(term)
        return short, equations

    def _fractions(self, terms: Sequence[Term], label: Any) -> Any:
        x = self._notation.symbol("x xi", positive=True)
        return equation(self._notation.function("G F", *label)(x), Law(terms, x).mass())
