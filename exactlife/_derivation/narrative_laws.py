"""The sections of a derivation that give the law of each estimate."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from exactlife._base.types import Expr
from exactlife._derivation.explicit import READABLE
from exactlife._derivation.formulas import Formulas
from exactlife.derive.theory.compact import equation, may_have_atoms
from exactlife.derive.theory.laws import Law, Term
from exactlife.derive.typeset.document import Section, say

_MOST_SPELLED = 3  # With more sums than this, several means share one set of formulas.
_LONG_COEFFICIENT = 14  # In operations. A longer one gets a name.


def divisor(formulas: Formulas) -> Expr:
    """Return the symbol of the probability that the estimates exist, or 1 if they always do."""
    certain = formulas.general and formulas.general.existence() == 1
    return sp.S.One if certain else formulas.notation.existence


class LawSections:
    """Writes the mixture, the CMGF, the density, the tail and the moments."""

    def __init__(self, formulas: Formulas) -> None:
        self._formulas, self._notation, self._plan = formulas, formulas.notation, formulas.plan
        self._several, self._whole = len(self._plan.parameters) > 1, divisor(formulas)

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
            swap = [" For another cause, exchange its failure rate with this one."] * (
                len(chosen) > notation.hazards.levels
            )
            mixtures = {j: formulas.general.mixture(j) for j in chosen[:: len(notation.hazards.unit.moves)]}
            short = not self._several or sum(map(len, mixtures.values())) <= _MOST_SPELLED
            for j, whole in mixtures.items():
                own = (notation.label(j), self._plan.parameters[j])
                section, terms = self._mixture(whole, *own, swap)
                yield section
                yield from self._law(terms, *own, []) if short else [self._tail(terms, *own)]
            if not short:
                remark = say(" The sums run over the components of the mixture.") + self._column_words(
                    listed[0]
                )
                yield from self._law(listed, label, name, remark)
        yield from self._explicit(chosen)

    def _column_words(self, term: Term) -> list[Expr]:
        x = self._notation.symbol("x xi", positive=True)
        return say(
            " The constants come from the partial fractions {} of the transform, taken as a function of this "
            "mean's failure rate {}: {} is the number of failures, {} the shift of the total time on test, "
            "and {} the gamma shape.",
            Law([replace(term, indices=())], x).mass(),
            x,
            term.count,
            term.shift,
            term.order,
        )

    def _compact_words(self, term: Term, chosen: Sequence[int]) -> list[Expr]:
        words = self._column_words(term)
        if not self._formulas.explicit:
            return [*words, " Give the sizes as numbers to get their values."]
        if not self._formulas.explicit_mixture(chosen[0], READABLE):
            words += [" The terms are too many to print; derivation(plan).terms() lists them, up to a limit."]
        return words

    def _explicit(self, chosen: Sequence[int]) -> Iterator[Section]:
        notation = self._notation
        for j in chosen:
            if not (terms := self._formulas.explicit_mixture(j, READABLE)):
                return
            if not self._formulas.general or any(term.indices for term in self._formulas.general.mixture(j)):
                words = ["This is the mixture term by term. Where a denominator is zero, take the limit."]
                heading = f"Explicit terms: {self._plan.parameters[j]}"
                yield Section(heading, words, [self._weighted(terms, notation.label(j))])

    def _mixture(
        self, terms: list[Term], label: Expr, name: str, remarks: list[Expr]
    ) -> tuple[Section, list[Term]]:
        """Return the section, and the terms with the names that it gives to their coefficients."""
        terms, named = self._abbreviated(terms, label)
        notation = self._notation
        value, shape, rate = (notation.symbol(stem, positive=True) for stem in ("v e", "alpha a", "beta c"))
        words = say(
            "Inverting the transform gives the density of {} as a mixture of shifted gamma densities. {} is "
            "the gamma density with shape {} and rate {} at {}, and 0 for a negative argument.",
            notation.hat(label),
            self._gamma(value, shape, rate),
            shape,
            rate,
            value,
        )
        words += [" Shape 0 stands for a point mass." * may_have_atoms(self._plan)]
        if len(terms) > 1 or terms[0].indices:
            words += [" The factors before it are the weights, which sum to 1 but may be negative."]
        words += remarks
        heading = "Shifted gamma mixture" + f": {name}" * self._several
        return Section(heading, words, [self._weighted(terms, label), *named]), terms

    def _tail(self, terms: list[Term], label: Expr, name: str) -> Section:
        b = self._notation.estimate
        above = sp.Function("Pr")(sp.Gt(self._notation.hat(label), b, evaluate=False))
        tail = equation(above, Law(terms, self._rate(label)).tail(b) / self._whole)
        return Section(
            "Tail" + f": {name}" * self._several,
            say("This holds for {}.", sp.Gt(b, 0, evaluate=False)),
            [tail],
        )

    def _law(self, terms: list[Term], label: Expr, name: str, remarks: list[Expr]) -> Iterator[Section]:
        notation, suffix = self._notation, f": {name}" * self._several
        law, hat, b = Law(terms, self._rate(label)), self._notation.hat(label), notation.estimate
        t, mean = notation.symbol("t s", real=True), notation.function("E Mean")
        equations = [
            equation(mean(sp.exp(t * hat)), law.cmgf(t) / self._whole),
            equation(notation.function("f h", *label)(b), law.density(b) / self._whole),
            *self._tail(terms, label, name).equations,
        ]
        words = say(
            "The conditional moment generating function (CMGF) holds for {} below its first pole, and the "
            "density and the tail probability for {}.",
            t,
            sp.Gt(b, 0, evaluate=False),
        )
        if equations[1].has(sp.Heaviside):
            words += [" A condition in square brackets is its indicator: 1 if it holds, and 0 if not."]
        yield Section(f"CMGF, density and tail{suffix}", words + remarks, equations)
        moments = [equation(mean(hat**order), law.moment(order) / self._whole) for order in (1, 2)]
        yield Section(f"Moments{suffix}", ["The moments are the derivatives of the CMGF at zero."], moments)

    def _rate(self, label: Expr) -> Expr:
        return self._notation.symbol("lambda nu", *label, positive=True)

    def _abbreviated(self, terms: list[Term], label: Expr) -> tuple[list[Term], list[Expr]]:
        """Name the long coefficients."""
        short: list[Term] = []
        equations: list[Expr] = []
        for term in terms:
            if sp.count_ops(term.coefficient) > _LONG_COEFFICIENT:
                function = self._notation.function("C Omega", *label, len(equations) + 1)
                name = function(*(index[0] for index in term.indices))
                equations.append(equation(name, term.coefficient))
                term = replace(term, coefficient=name)
            short.append(term)
        return short, equations

    def _weighted(self, terms: Sequence[Term], label: Expr) -> Expr:
        b = self._notation.estimate
        mixture = Law(terms, self._rate(label)).mixture(b, self._gamma)
        return equation(self._notation.function("f h", *label)(b), mixture / self._whole)

    def _gamma(self, value: Expr, shape: Expr, rate: Expr) -> Expr:
        return self._notation.function("Ga Gam")(value, shape, rate)
