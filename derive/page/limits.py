"""The section of a derivation on confidence limits: the tail that they invert, and why each is unique.

The default limits use all the tests in which a mean has time on test, where the theorems on the estimate's
law keep only those in which every estimate exists. Words are lists of text and formulas. A string such as
"alpha a" lists the letters that a symbol may take.
"""

from collections.abc import Iterator

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.page.fractions import FRACTIONS
from exactlife.derive.page.theorems import Label, Laws, definitions_for, tail_of, total_of
from exactlife.derive.theory.nodes import InOrder, equation
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.typeset.document import Cited, Section, display, say

_MONOTONE = "monotonicity"


def overall_tail(formulas: PlanFormulas, label: Label) -> Expr:
    """Return the left side of the equation for the tail over all tests, of the estimate with this label."""
    return formulas.notation.function("Hbar Kbar", *label)(formulas.notation.estimate)


def limit_equation(notation: Notation, is_lower: bool) -> Expr:
    """Return the left side of the equation that the lower or the upper limit solves."""
    (mean,) = notation.of_any_mean("theta mu")
    relation, letter = (sp.Ge, "L") if is_lower else (sp.Le, "U")
    beyond = relation(notation.hat(notation.any_label), notation.estimate, evaluate=False)
    return sp.Function("Pr")(beyond, equation(mean, notation.symbol("theta mu", letter)))


def limit_sections(formulas: PlanFormulas, laws: Laws) -> Iterator[Section]:
    """Yield the tail over all tests, the lemma that it is monotone, and the equations of the limits."""
    notation, several = formulas.notation, len(formulas.notation.means) > 1
    heading = "Confidence limits"
    tail = overall_tail(formulas, notation.any_label)
    if several:
        yield Section(heading, _over_all_tests(formulas, laws))
        for j in formulas.mixtures:
            yield Section("", _overall_sums(formulas, laws, j), shown=laws.is_shown(j))
    elif laws.existence == 1:
        tail = tail_of(formulas, ())
        yield Section(heading, say("The limits invert the tail {}.", Cited(tail)))
    else:
        words = say("The limits also count a test with no failure, and give it the estimate {}.", sp.oo)
        words += say(" So they invert the tail of {} over all tests,", notation.hat(()))
        total = InOrder(1, -laws.existence, laws.existence * tail_of(formulas, ()), evaluate=False)
        yield Section(heading, [*words, display(tail, total)])
    yield _monotonicity(notation)
    tail = tail / tail.func(0) if _may_lack_exposure(notation) else tail
    words = [*_limit_words(formulas, tail, laws), *_coverage_words(formulas, laws)]
    yield Section("", words)


def _may_lack_exposure(notation: Notation) -> bool:
    """Return whether some mean may have no time on test, as one at a stress level that is not reached."""
    hazards = notation.hazards
    return hazards.size > 1 and (hazards.levels > 1 or hazards.unit.working > 1)


def _over_all_tests(formulas: PlanFormulas, laws: Laws) -> list[Expr]:
    """Return the words that define the tail over all tests, for a plan with several means."""
    notation = formulas.notation
    hat, b = notation.hat(notation.any_label), notation.estimate
    w, exposure = notation.of_any_mean("w omega", "U X")
    tail, above = overall_tail(formulas, notation.any_label), sp.Gt(hat, b, evaluate=False)
    words = ["The limits do not need the other estimators to exist,"]
    words += say(" and take {} to be {} if its mean has time on test but no failure.", hat, sp.oo)
    if _may_lack_exposure(notation):
        exposed = sp.Gt(exposure, 0)
        words += say(" Let {} be the probability that {} and {}.", tail, exposed, above)
        words += say(" The limits invert {}, the tail given that {};", tail / tail.func(0), exposed)
        words.append(" the divisor is 1 for a mean that is on test from the start.")
    else:
        words += say(" They invert {}, the probability over all tests that {}.", tail, above)
    if formulas.mixtures:
        return [*words, " Argue as for the conditional tail, with no test left out."]
    words += say(" Apply {} to the transform with every switch 1,", Cited(FRACTIONS))
    words += say(" and keep the terms that are free of {} too. In those terms,", w)
    return [*words, display(tail, total_of(laws.mixtures[None].sums, laws.gammas.exposure_tail))]


def _overall_sums(formulas: PlanFormulas, laws: Laws, parameter: int) -> list[Expr]:
    """Return one mean's tail over all tests, with the names that its theorem did not define."""
    notation, mixture = formulas.notation, formulas.mixtures[parameter]
    known = {one.call for one in definitions_for(mixture, laws.conditional[parameter])}
    overall = mixture.over_all_tests()
    sums = overall.unconditional(notation)
    label, total = notation.label(parameter), total_of(sums, laws.gammas.exposure_tail)
    words = [*say("For {} this gives", notation.hat(label)), display(overall_tail(formulas, label), total)]
    new = [display(one.call, one.value) for one in definitions_for(overall, sums) if one.call not in known]
    return [*words, "where", *new] if new else words


def _monotonicity(notation: Notation) -> Section:
    """Return the lemma that the tail over all tests rises with the mean."""
    mean, count, exposure = notation.of_any_mean("theta mu", "D N", "U X")
    hat, b = notation.hat(notation.any_label), notation.estimate
    low, high = two_means(notation)
    cut = notation.symbol("c eta nu", positive=True)
    above, at_least = (sp.Function("Pr")(relation(hat, b, evaluate=False)) for relation in (sp.Gt, sp.Ge))
    words = say("Given {},", sp.Gt(exposure, 0)) if _may_lack_exposure(notation) else ["Over all tests,"]
    words += say(" {} and {} are nondecreasing in {}", above, at_least, mean)
    words += [", with the other means fixed." if notation.any_label else "."]
    ratio = (low / high) ** count * sp.exp(exposure * (1 / low - 1 / high))
    bound = sp.log(high / low) / (1 / low - 1 / high)
    proof = say("Take two values {} of {}.", sp.Lt(low, high), mean)
    proof += say(" The likelihood ratio of {} to {} is {}.", high, low, ratio)
    proof += say(" It is at least 1 if and only if {},", sp.Ge(exposure, cut * count))
    proof += say(" where {}.", equation(cut, bound))
    proof += say(" If {}, the ratio is at least 1 throughout either event,", sp.Ge(b, cut))
    proof.append(" whose probability thus cannot fall.")
    proof += say(" If {}, the ratio is at most 1 throughout the complement,", sp.Lt(b, cut))
    proof.append(" whose probability thus cannot rise.")
    if _may_lack_exposure(notation):
        proof += say(" An outcome with {} has the ratio 1,", equation(exposure, 0))
        proof.append(" so the condition only divides by a constant.")
    return Section(_MONOTONE, words, "Lemma", proof)


def two_means(notation: Notation) -> tuple[Expr, ...]:
    """Return symbols for a smaller and a greater value of a mean."""
    return tuple(notation.symbol("vartheta", place, positive=True) for place in (1, 2))


def _limit_words(formulas: PlanFormulas, tail: Expr, laws: Laws) -> list[Expr]:
    """Return the equations that the limits solve, and what they say of the `tail` that they invert."""
    notation = formulas.notation
    alpha, b = notation.symbol("alpha a", positive=True), notation.estimate
    low, high = notation.symbol("theta mu", "L"), notation.symbol("theta mu", "U")
    words = say("For an observed estimate {}, the limits {} and {}", b, low, high)
    words += say(" at the confidence level {} solve", 1 - alpha)
    words += [display(limit_equation(notation, is_lower), alpha / 2) for is_lower in (True, False)]
    if _may_lack_exposure(notation):
        words += say("given that {}. ", sp.Gt(*notation.of_any_mean("U X"), 0))
    words += say("So {} is {} at {} and {} at {}", tail, alpha / 2, low, 1 - alpha / 2, high)
    if formulas.may_have_atoms:
        words += say(", except that any point mass at {} is added to it for {}", b, low)
    words += say(". A one-sided limit has {} in place of {}.", alpha, alpha / 2)
    if laws.existence != 1:
        words += say(" With no failure, {} and {};", equation(b, sp.oo), equation(high, sp.oo))
        words += say(" at {}, the probability of no failure is {}.", low, alpha / 2)
    words += say(" By {}, the means that neither tail rejects form an interval.", Cited(_MONOTONE))
    if notation.any_label:
        words += say(" Where an equation has no root, the interval reaches 0 or {}.", sp.oo)
    return words


def _coverage_words(formulas: PlanFormulas, laws: Laws) -> list[Expr]:
    """Return the sentences on the coverage of the limits, and on those from the conditional tail."""
    notation = formulas.notation
    level = 1 - notation.symbol("alpha a", positive=True)
    if notation.any_label:
        words = say(" With the other means at their true values, its coverage is at least {}.", level)
        words.append(" In practice they are held at their estimates; for one with no failure, take")
        words.append(" the limit as its rate falls to 0.")
        words.append(" That makes the coverage approximate, unless the tail is free of them.")
    elif laws.existence == 1 and not formulas.may_have_atoms:
        words = say(" The estimator is continuous, so the coverage is exactly {}.", level)
    else:
        words = say(" Its coverage is at least {}.", level)
    if laws.existence != 1 and not formulas.plan.replacement:
        words.append(" It is customary to solve the same equations with the conditional tail")
        words += say(" {}.", tail_of(formulas, notation.any_label))
        words.append(" That needs the assumption that it is monotone, which the lemma does not show,")
        words += say(" as {} depends on the mean.", notation.existence)
    return words
