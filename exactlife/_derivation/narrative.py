"""A derivation in the order and the words of a paper."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache

import sympy as sp

from exactlife._base.types import Expr
from exactlife._derivation.explicit import READABLE
from exactlife._derivation.formulas import Formulas
from exactlife._derivation.narrative_laws import LawSections, divisor
from exactlife._plan.plan import Plan
from exactlife._plan.wording import listed, plan_words
from exactlife.derive.theory import likelihood
from exactlife.derive.theory.compact import MOST_PARAMETERS, equation
from exactlife.derive.theory.nodes import Sum
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.typeset.document import Document, Section, say
from exactlife.derive.typeset.latex import symbol_latex

_LAST_REMOVAL = " A last entry that withdraws all the survivors counts as 0."


@cache
def likelihood_parts() -> Expr:
    """Return (mean, failures, exposure) -> (log-likelihood, estimate, observed information)."""
    mean, *data = sp.symbols("mean failures exposure", positive=True, cls=sp.Dummy)
    parts = (
        likelihood.log_likelihood(mean, *data),
        likelihood.estimate(*data),
        likelihood.observed_information(*data),
    )
    return sp.Lambda((mean, *data), sp.Tuple(*parts))


class Narrative:
    """Writes the sections of a plan whose estimates are exposures over counts."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._formulas = plan, Formulas(plan, brief=True)
        self._notation = self._formulas.notation
        self._several = len(self._plan.parameters) > 1
        self._any = self._notation.any_label
        self._whole = divisor(self._formulas)

    def document(self, parameter: int | None, appendix: Callable[[Notation], list[Section]]) -> Document:
        """Return the sections for one parameter, or for all, and then those of the model's appendix."""
        notation = self._notation
        sections = [
            self._test(),
            self._likelihood(),
            *self._transform(),
            *self._joint(),
            *LawSections(self._formulas).sections(parameter),
            *appendix(notation),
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
        words = say("{} is the number of failures and {} the total time on test", failures, exposure)
        words += [" that belong to this mean" * self._several]
        if any(move.factor != 1 for group in self._plan._hazards.moves for level in group for move in level):
            words += [", with each time multiplied by the known factor on the rate"]
        if self._plan._hazards.unit.working > 1:
            words += [". Here every move counts, and time is on test wherever such a move could happen"]
        words += say(". The maximum likelihood estimate exists if {}.", sp.Ge(failures, 1))
        words += say(" {} is the observed information", notation.symbol("J O"))
        words += [", whose matrix is diagonal" * self._several, "."]
        equations = [
            equation(sp.log(notation.symbol("L Lambda")), value),
            equation(self._notation.hat(self._any), estimate),
            equation(notation.function("J O")(self._notation.hat(self._any)), information),
        ]
        return Section("Likelihood, estimate and observed information", words, equations)

    def _transform(self) -> Iterator[Section]:
        formulas, notation = self._formulas, self._notation
        name = notation.symbol("G F")
        words = say("{} is the joint transform of the number of failures and the total time on test", name)
        words += [", over the outcomes in which every estimate exists. ", *self._transform_words()]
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
            ["The estimate always exists under this plan."]
            if self._whole == 1
            else [
                "All distributions below are conditional on at least one failure",
                " for each mean" * self._several,
                ".",
            ],
            [equation(notation.existence, formulas.existence(outcomes))],
        )

    def _transform_words(self) -> list[Expr]:
        stems = ("w omega", "x xi", "lambda nu", "D N", "U X")
        w, x, rate, failures, exposure = (self._notation.symbol(stem, *self._any) for stem in stems)
        return say(
            "It is the likelihood, integrated over those outcomes, with each factor {} replaced by {}. "
            "So it is a generating function in {} and a Laplace transform in {}, and a probability where "
            "both equal {}.",
            rate**failures * sp.exp(-rate * exposure),
            w**failures * sp.exp(-x * exposure),
            w,
            x,
            rate,
        )

    def _function_words(self) -> list[Expr]:
        meanings = {
            "A H": " {} is the Laplace transform for the event that exactly {} failures occur by time {}",
            "B Q": " {} is the Laplace transform for the event that failure number {} occurs after time {}",
            "K W": " {} sums over the ways to assign {} failures to these causes, with at least one to each",
        }
        words: list[Expr] = []
        for name in (one.lhs for one in self._formulas.definitions):
            stem = next(stem for stem in meanings if self._notation.name(stem) == name.name.split("_")[0])
            words += say(meanings[stem], name, *(name.args[:1] if stem == "K W" else name.args[-3:-1]))
            earlier = stem != "K W" and self._plan.stress_changes
            words += (
                say(
                    ", both counted from the start of a stress level that follows {} earlier failures.",
                    name.args[0],
                )
                if earlier
                else ["."]
            )
        return words

    def _removal_words(self) -> list[Expr]:
        notation, i, j = self._notation, self._notation.index("i k"), self._notation.index("j i")
        removals, size = sp.IndexedBase(notation.removals), notation.sizes[0]
        at_risk = equation(
            sp.IndexedBase(notation.name("gamma eta"))[j], size - j - Sum(removals[i], (i, 1, j))
        )
        words = say(" After {} failures, {} units are at risk.", j, at_risk)
        words += say(" {} units are withdrawn at failure {}, and none after the list ends.", removals[i], i)
        words += [_LAST_REMOVAL] * bool(self._plan.stop)
        if not self._formulas.most.is_Number:
            words += say(" {} is the largest possible number of failures.", notation.most)
        return words

    def _definitions(self) -> Section:
        formulas, notation, plan = self._formulas, self._notation, self._plan
        equations, time = formulas.definitions, notation.symbol("u v", positive=True)
        weight, discount = (notation.symbol(stem, *self._any) for stem in ("w omega", "x xi"))
        words = say(
            "In the transforms below, {} is the generating-function variable of a number of failures, and {} "
            "the Laplace variable of the matching total time on test. ",
            weight,
            discount,
        )
        if formulas.independent:
            words += say(
                "For one unit, {}, {} and {} are the transforms for surviving to time {}, for failing before "
                "it, and for failing at it. For all units together, {} is the transform for exactly {} "
                "failures by that time, and {} for the last of them occurring at that time.",
                *(one.lhs for one in equations[:3]),
                time,
                equations[-3].lhs,
                equations[-3].lhs.args[0],
                equations[-2].lhs,
            )
            words += [" The time lies in the last stress level, which every estimate needs."] * bool(
                plan.stress_changes
            )
        else:
            words += self._recurrence_words(equations)
        words += say(
            " {} is the transform of the whole test. Expanded in powers of {}, it has the coefficients {}, "
            "one for each set of failure counts.",
            equations[-1].lhs,
            weight,
            notation.symbol("G F"),
        )
        return Section(
            "Independent units" if formulas.independent else "The recurrence over states", words, equations
        )

    def _recurrence_words(self, equations: list[Expr]) -> list[Expr]:
        plan, notation, value = self._plan, self._notation, equations[0].lhs.expr
        unit, quoted = plan._hazards.unit, '"{}"'.format
        ends = " It is 1 once the test has stopped or no unit is left."
        if self._formulas.indexed:
            at_risk, after = (
                notation.function(stem, notation.index("j i"))(*value.args) for stem in ("N Y", "W L")
            )
            return say(
                f"{{}} is the transform of the rest of the test, given the state {{}} at time {{}}.{ends} "
                "{} is the sum of the factors of the moves of type {} that units can make, and {} the "
                "expected transform just after such a move and its withdrawals.",
                value,
                *value.args[::-1],
                at_risk,
                notation.index("j i"),
                after,
            )
        words = say(
            "{} is the transform of the rest of the test from time {}, given {} failures so far and ",
            value,
            *value.args[:2],
        )
        words += [
            "the numbers of units at risk",
            f" in the states {listed(map(quoted, unit.states[: unit.working]))}" * (unit.working > 1),
            ". It solves a backward Kolmogorov equation.",
            " Each group has a test of its own, and so a function of its own."
            * (len(plan._censoring.stops) > 1),
            ends,
            " There is one equation for each stress level, in order." * bool(plan.stress_changes),
            " The time and the failures so far fix the level." * (not plan._censoring.changes_at_fixed_times),
        ]
        if plan.removals or plan.timed_removals:
            after = equations[-2].lhs
            words += say(
                " {} is its expected value after {} units (or all, if fewer remain) are withdrawn at random.",
                after,
                after.args[-1],
            )
            words += [" That step is also applied at each fixed withdrawal time."] * bool(plan.timed_removals)
        if plan.removals:
            words += [" No unit is withdrawn at failures after the list of removals ends.", _LAST_REMOVAL]
        if plan.removals_until is not None:
            words += say(
                " Failures after time {} trigger no withdrawal.", notation.value(plan.removals_until)
            )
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
        w, x, rate, failures = (notation.symbol(stem, j) for stem in ("w omega", "x xi", "lambda nu", "D N"))
        words = say(
            "The joint conditional moment generating function (CMGF) of the estimates is the transform at {} "
            "and {}, divided by {}. The covariances are the second derivatives of its logarithm at {}.",
            equation(w, rate),
            equation(x, rate - second / failures),
            self._whole,
            equation(zero, 0),
        )
        covariance = sp.Function("Cov")(self._notation.hat((i,)), self._notation.hat((j,)))
        slope = sp.Derivative(sp.log(notation.function("phi psi")(zero)), first, second)
        equations = [
            equation(joint, formulas.joint_cmgf(outcomes) / self._whole),
            equation(covariance, slope),
        ]
        yield Section("Joint CMGF and covariances", words, equations)
