"""A derivation in the order and the words of a paper."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import sympy as sp

from exactlife._description import plan_words
from exactlife.derive import likelihood
from exactlife.derive.compact import MOST_PARAMETERS, equation
from exactlife.derive.document import Document, Section, say
from exactlife.derive.explicit import Allowance
from exactlife.derive.formulas import Formulas
from exactlife.derive.laws import Law, Term
from exactlife.derive.nodes import Sum
from exactlife.derive.typeset import symbol_latex

READABLE = Allowance(0.15, 30)
_LONG_COEFFICIENT = 14  # In operations. A longer one gets a name.


@cache
def likelihood_parts() -> Any:
    """Return (mean, failures, exposure) -> (log-likelihood, estimate, observed information)."""
    mean, *data = sp.symbols("mean failures exposure", positive=True, cls=sp.Dummy)
    parts = (
        likelihood.log_likelihood(mean, *data),
        likelihood.estimate(*data),
        likelihood.observed_information(*data),
    )
    return sp.Lambda((mean, *data), sp.Tuple(*parts))


class Narrative:
    """Writes the sections of a plan of the exponential or the load-sharing model."""

    def __init__(self, formulas: Formulas) -> None:
        self._formulas, self._notation, self._plan = formulas, formulas.notation, formulas.plan
        self._several = len(self._plan.parameters) > 1
        self._any = (self._notation.index("j i"),) * self._several  # The subscript of any parameter.
        self._whole = self._notation.existence

    def document(self, parameter: int | None) -> Document:
        """Return the sections for one parameter, or for all."""
        notation = self._notation
        sections = [
            self._test(),
            self._likelihood(),
            *self._transform(),
            *self._joint(),
            *self._laws(parameter),
        ]
        names = {"transform": notation.name("G F"), "at risk": notation.name("gamma eta")}
        printed = Counter(map(symbol_latex, notation.names))
        spelled = (name for name in notation.names if printed[symbol_latex(name)] > 1 or "hat" in name)
        return Document(sections, names, frozenset(spelled))

    def _test(self) -> Section:
        notation, words = self._notation, [" ".join(plan_words(self._plan))]
        for i, (mean, name) in enumerate(zip(notation.means, self._plan.parameters, strict=True)):
            words += [
                ("; " if i < len(notation.means) - 1 else " and ")
                if i
                else " The means are "
                if self._several
                else " The unknown is ",
                mean,
                f" ({name})",
            ]
        rate, mean = (notation.symbol(stem, *self._any) for stem in ("lambda nu", "theta mu"))
        words += say(". The failure rate is {}.", equation(rate, 1 / mean))
        for i, assumption in enumerate(self._formulas.assumptions):
            words += [", " if i else " The formulas assume ", assumption]
        words += ["."] * bool(self._formulas.assumptions)
        return Section("The test", words)

    def _likelihood(self) -> Section:
        notation = self._notation
        mean, failures, exposure = (notation.symbol(s, *self._any) for s in ("theta mu", "D N", "U X"))
        value, estimate, information = likelihood_parts()(mean, failures, exposure)
        value = Sum(value, (*self._any, 1, len(notation.means))) if self._several else value
        words = say(
            "{} counts the failures and {} is the time on test that was exposed to them.", failures, exposure
        )
        words += say(" The estimate exists if {}.", sp.Ge(failures, 1))
        words += [" The observed information is diagonal."] * self._several
        equations = [
            equation(sp.log(notation.symbol("L Lambda")), value),
            equation(self._hat(self._any), estimate),
            equation(notation.function("J O")(self._hat(self._any)), information),
        ]
        return Section("Likelihood, estimate and observed information", words, equations)

    def _transform(self) -> Iterator[Section]:
        formulas, notation = self._formulas, self._notation
        weight, discount = (notation.symbol(stem, *self._any) for stem in ("w omega", "x xi"))
        name = notation.symbol("G F")
        words = say("Give each failure the weight {} and discount exposure at the rate {}.", weight, discount)
        words += say(" {} sums that over the tests in which every estimate exists.", name)
        words += [" Where both equal the failure rate, its terms are probabilities."]
        outcomes = formulas.outcomes(READABLE)
        equations = [equation(name, formulas.transform(outcomes))]
        if formulas.general and self._plan.removals:
            words += self._removal_words()
        if not formulas.general:
            yield self._definitions()
        yield Section("The transform", words, equations)
        yield Section(
            "Probability that the estimates exist",
            say(
                "Every law below is conditional on this event, and needs {}.",
                sp.Gt(self._whole, 0, evaluate=False),
            ),
            [equation(self._whole, formulas.existence(outcomes))],
        )

    def _removal_words(self) -> list[Any]:
        notation, i, j = self._notation, self._notation.index("i k"), self._notation.index("j i")
        removals, size = sp.IndexedBase(notation.removals), notation.sizes[0]
        at_risk = equation(
            sp.IndexedBase(notation.name("gamma eta"))[j], size - j - Sum(removals[i], (i, 1, j))
        )
        words = say(" After {} failures, {} units are at risk.", j, at_risk)
        words += say(" The removal {} is 0 beyond the list", removals[i])
        words += [', and for a last entry that means "whoever is left"' * bool(self._plan._rule), "."]
        if not self._formulas.most.is_Number:
            words += say(" {} is the count of failures that leaves no unit.", notation.most)
        return words

    def _definitions(self) -> Section:
        formulas, notation, plan = self._formulas, self._notation, self._plan
        equations, time = formulas.definitions, notation.symbol("u v", positive=True)
        weight, discount = (notation.symbol(stem, *self._any) for stem in ("w omega", "x xi"))
        words = say(
            "A failure has the weight {}, and exposure is discounted at the rate {}. ", weight, discount
        )
        if formulas.independent:
            words += say(
                "At time {}, a unit works, has failed or fails now with the transforms {}, {} and {}. Units are "
                "independent, so {} is that of a count of failures and {} that of the moment which brings it.",
                time,
                *(one.lhs for one in (*equations[:3], *equations[-3:-1])),
            )
            words += [" Only tests that reach the last stress level count."] * bool(plan.stress_changes)
        else:
            words += self._recurrence_words(equations)
        words += say(
            " The coefficient of each product of weights in {} is the transform at those counts of failures.",
            equations[-1].lhs,
        )
        return Section(
            "Independent units" if formulas.independent else "The recurrence over states", words, equations
        )

    def _recurrence_words(self, equations: list[Any]) -> list[Any]:
        plan, notation, value = self._plan, self._notation, equations[0].lhs.expr
        ends = " It is 1 once the test has stopped or no unit is left."
        if len(equations) == 2 and len(value.args) == 2:
            at_risk, after = (
                notation.function(stem, notation.index("j i"))(*value.args) for stem in ("N Y", "W L")
            )
            return say(
                "{} is the transform of the rest of the test from a time and a state."
                + ends
                + " {} units are "
                "exposed to a kind of failure, and {} is the transform after one, averaged over the withdrawals.",
                value,
                at_risk,
                after,
            )
        words = say(
            "{} is the transform of the rest of the test from a time, a count of failures and ", value
        )
        words += [
            "the units at risk.",
            ends,
            " Each stress level has its equation." * bool(plan.stress_changes),
        ]
        if plan.removals or plan._timed:
            after = equations[-2].lhs
            words += say(
                " {} is the same when {} units, or all if fewer, first leave at random.",
                after,
                after.args[-1],
            )
            words += [" It takes the place of the former at each timed withdrawal."] * bool(plan._timed)
        if plan.removals:
            words += [' A removal is 0 beyond the list, and for a last entry that means "whoever is left".']
        if plan.removals_until is not None:
            words += say(" After time {} every removal is 0.", notation.value(plan.removals_until))
        return words

    def _joint(self) -> Iterator[Section]:
        if not self._several:
            return
        notation, formulas = self._notation, self._formulas
        outcomes, arguments = formulas.outcomes(READABLE), notation.arguments
        shown = arguments if len(arguments) <= MOST_PARAMETERS else (notation.symbol("t s"),)
        joint = notation.function("phi psi")(*shown)
        i, j = notation.index("i k"), self._any[0]
        first, second, zero = (notation.symbol("t s", i), notation.symbol("t s", j), notation.symbol("t s"))
        words = say("Each discount becomes the rate less {} over the count.", second)
        words += say(" The covariances are derivatives at {}.", equation(zero, 0))
        covariance = sp.Function("Cov")(self._hat((i,)), self._hat((j,)))
        slope = sp.Derivative(sp.log(notation.function("phi psi")(zero)), first, second)
        equations = [
            equation(joint, formulas.joint_cmgf(outcomes) / self._whole),
            equation(covariance, slope),
        ]
        yield Section("Joint CMGF and covariances", words, equations)

    def _laws(self, parameter: int | None) -> Iterator[Section]:
        formulas, notation = self._formulas, self._notation
        chosen = range(len(notation.means)) if parameter is None else [parameter]
        if formulas.general:
            for j in chosen[:: notation.shape.causes]:
                remark = " Any other cause follows by exchanging the rates." * (
                    len(chosen) > 1 and bool(self._plan.causes)
                )
                label, name = notation.label(j), self._plan.parameters[j]
                yield from self._law(formulas.general.mixture(j), label, notation.rates[j], name, [remark])
        else:
            label = self._any if parameter is None else notation.label(parameter)
            rate = notation.symbol("lambda nu", *label, positive=True)
            name = "any mean" if self._several and parameter is None else self._plan.parameters[chosen[0]]
            terms = formulas.compact.mixture(label[0] if label else 1)
            yield from self._law(terms, label, rate, name, self._compact_words(terms[0], chosen))
        yield from self._explicit(chosen)

    def _compact_words(self, term: Term, chosen: Sequence[int]) -> list[Any]:
        parts = (term.coefficient, term.count, term.shift, term.pole, term.order)
        words = say(
            " The coefficient {}, count {}, shift {}, pole {} and order {} are free of that rate.", *parts
        )
        words += [" Terms of order 0 are atoms."] * self._plan.replacement
        if not self._formulas.explicit:
            return [*words, " Give the sizes as numbers to get the terms themselves."]
        if not self._formulas.explicit_mixture(chosen[0], READABLE):
            words += [
                " The terms are too many to print; exactlife.derivation(plan).terms() lists them, up to a limit."
            ]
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

    def _law(
        self, terms: list[Term], label: Any, rate: Any, name: str, remarks: list[Any]
    ) -> Iterator[Section]:
        notation, suffix = self._notation, f": {name}" * self._several
        terms, named = self._abbreviated(terms, label)
        words = say("These are the partial fractions of the transform when {} is ", rate)
        words += say(
            "{} and the other rates are the true ones." if self._several else "{}.", notation.symbol("x xi")
        )
        words += [" A term stands for an exposure that is a shift plus a gamma variable.", *remarks]
        yield Section(f"Shifted gamma mixture{suffix}", words, [self._fractions(terms, label), *named])
        law, hat, b = Law(terms, rate), self._hat(label), notation.estimate
        t = notation.symbol("t s", real=True)
        above = sp.Function("Pr")(sp.Gt(hat, b, evaluate=False))
        mean = sp.Function("E") if "E" not in notation.names else sp.Function("Mean")
        yield Section(
            f"CMGF, density and tail{suffix}",
            say("{} is above zero, and a bracket is 1 if its condition holds and 0 if not.", b),
            [
                equation(mean(sp.exp(t * hat)), law.cmgf(t) / self._whole),
                equation(notation.function("f g", *label)(b), law.density(b) / self._whole),
                equation(above, law.tail(b) / self._whole),
            ],
        )
        moments = [equation(mean(hat**order), law.moment(order) / self._whole) for order in (1, 2)]
        yield Section(f"Moments{suffix}", ["They are the derivatives of the CMGF at zero."], moments)

    def _abbreviated(self, terms: list[Term], label: Any) -> tuple[list[Term], list[Any]]:
        """Name the long coefficients."""
        short, equations = [], []
        for term in terms:
            if sp.count_ops(term.coefficient) > _LONG_COEFFICIENT:
                function = self._notation.function("c C", *label, len(equations) + 1)
                name = function(*(index[0] for index in term.indices))
                equations.append(equation(name, term.coefficient))
                term = replace(term, coefficient=name)
            short.append(term)
        return short, equations

    def _fractions(self, terms: Sequence[Term], label: Any) -> Any:
        x = self._notation.symbol("x xi", positive=True)
        return equation(self._notation.function("G F", *label)(x), Law(terms, x).mass())

    def _hat(self, label: Any) -> Any:
        stem, _, subscript = self._notation.name("theta mu", *label).partition("_")
        letters = stem.rstrip("'")
        return sp.Symbol(
            f"{letters}hat{stem[len(letters) :]}" + f"_{subscript}" * bool(subscript), positive=True
        )
