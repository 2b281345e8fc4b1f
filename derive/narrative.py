"""A derivation in the order and the words of a paper."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import Any

import sympy as sp

from exactlife._description import plan_words
from exactlife._plan import Plan
from exactlife.derive import likelihood
from exactlife.derive.compact import MOST_PARAMETERS, equation
from exactlife.derive.document import Document, Section, say
from exactlife.derive.explicit import READABLE
from exactlife.derive.formulas import Formulas
from exactlife.derive.narrative_laws import LawSections
from exactlife.derive.nodes import Sum
from exactlife.derive.typeset_latex import symbol_latex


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

    def __init__(self, plan: Plan) -> None:
        self._plan, self._formulas = plan, Formulas(plan, brief=True)
        self._notation = self._formulas.notation
        self._several = len(self._plan.parameters) > 1
        self._any = self._notation.any_label
        self._whole = self._notation.existence

    def document(self, parameter: int | None) -> Document:
        """Return the sections for one parameter, or for all."""
        notation = self._notation
        sections = [
            self._test(),
            self._likelihood(),
            *self._transform(),
            *self._joint(),
            *LawSections(self._formulas).sections(parameter),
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
            equation(self._notation.hat(self._any), estimate),
            equation(notation.function("J O")(self._notation.hat(self._any)), information),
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
        if formulas.general:
            words, equations = words + self._function_words(), equations + formulas.definitions
        else:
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

    def _function_words(self) -> list[Any]:
        meanings = {
            "A H": " {} is the transform of so many failures by that time",
            "B Q": " {} is the transform of the last of so many failures coming after that time",
            "K W": " {} is the weight of so many failures with each of these causes among them",
        }
        words: list[Any] = []
        for name in (one.lhs for one in self._formulas.definitions):
            stem = next(stem for stem in meanings if self._notation.name(stem) == name.name.split("_")[0])
            words += say(meanings[stem], name)
            earlier = stem != "K W" and self._plan.stress_changes
            words += (
                say(" at one level, with {} failures at earlier ones.", name.args[0]) if earlier else ["."]
            )
        return words

    def _removal_words(self) -> list[Any]:
        notation, i, j = self._notation, self._notation.index("i k"), self._notation.index("j i")
        removals, size = sp.IndexedBase(notation.removals), notation.sizes[0]
        at_risk = equation(
            sp.IndexedBase(notation.name("gamma eta"))[j], size - j - Sum(removals[i], (i, 1, j))
        )
        words = say(" After {} failures, {} units are at risk.", j, at_risk)
        words += say(" The removal {} is 0 beyond the list", removals[i])
        words += [", and for a last entry that means whoever is left" * bool(self._plan._rule), "."]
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
                "At time {}, a unit works, has failed or fails now with the transforms {}, {} and {}. "
                "{} is that of a count of failures among all units, and {} that of reaching it just then.",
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
                f"{{}} is the transform of the rest of the test from a time and a state.{ends} {{}} units "
                "are exposed to a kind of failure, and {} is the mean transform after one and its removals.",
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
            words += [" A removal is 0 beyond the list, and for a last entry that means whoever is left."]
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
        covariance = sp.Function("Cov")(self._notation.hat((i,)), self._notation.hat((j,)))
        slope = sp.Derivative(sp.log(notation.function("phi psi")(zero)), first, second)
        equations = [
            equation(joint, formulas.joint_cmgf(outcomes) / self._whole),
            equation(covariance, slope),
        ]
        yield Section("Joint CMGF and covariances", words, equations)
