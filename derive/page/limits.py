"""The section of a derivation on confidence limits: the tail that they invert, and why each is unique.

The default limits use all the tests in which a mean has time on test, where the theorems on the estimate's
law keep only those in which every estimate exists. Words are lists of text and formulas. A string such as
"alpha a" lists the letters that a symbol may take.
"""

import re
from collections.abc import Iterator

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.page.fractions import FRACTIONS
from exactlife.derive.page.theorems import Label, Laws, definitions_for, tail_of, total_of
from exactlife.derive.theory.nodes import InOrder, equation, put
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.typeset.document import Cited, Section, display, joined, say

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
    if several:
        yield Section(heading, _over_all_tests(formulas))
        for j in formulas.mixtures:
            yield Section("", _overall_sums(formulas, laws, j), shown=laws.is_shown(j))
    elif laws.existence == 1:
        yield Section(heading, say("The limits invert the tail {}.", Cited(tail_of(formulas, ()))))
    else:
        words = say("The limits also count a test with no failure, and give it the estimate {}.", sp.oo)
        words += say(" So they invert the tail of {} over all tests,", notation.hat(()))
        total = InOrder(1, -laws.existence, laws.existence * tail_of(formulas, ()), evaluate=False)
        yield Section(heading, [*words, display(overall_tail(formulas, ()), total)])
    yield _monotonicity(notation)
    yield Section("", _limit_words(formulas, is_conditional=laws.existence != 1))


def _over_all_tests(formulas: PlanFormulas) -> list[Expr]:
    """Return the words that define the tail over all tests, for a plan with several means."""
    notation = formulas.notation
    hat, b = notation.hat(notation.any_label), notation.estimate
    w, exposure = notation.of_any_mean("w omega", "U X")
    tail = overall_tail(formulas, notation.any_label)
    words = say(
        "The limits do not need the other estimates to exist, and take {} to be {} if its mean has",
        hat,
        sp.oo,
    )
    words += say(" time on test but no failure. Let {} be the probability that {}", tail, sp.Gt(exposure, 0))
    words += say(" and {}. The limits invert {},", sp.Gt(hat, b, evaluate=False), tail / tail.func(0))
    words += say(
        " the tail given that {}; this divisor is 1 for a mean that is on test from the start.",
        sp.Gt(exposure, 0),
    )
    if formulas.mixtures:
        return [*words, " Argue as for the conditional tail, with no test left out."]
    words += say(" To find it, apply {} to the transform with every switch 1.", Cited(FRACTIONS))
    words += say(" Keep the terms that are free of {} too, except a constant, and add their weights", w)
    return words + say(" to the sum in {}.", Cited(tail_of(formulas, notation.any_label)))


def _overall_sums(formulas: PlanFormulas, laws: Laws, parameter: int) -> list[Expr]:
    """Return one mean's tail over all tests, with the names that its theorem did not define, or not so."""
    notation, mixture = formulas.notation, formulas.mixtures[parameter]
    sums = mixture.unconditional(notation)
    needed = definitions_for(mixture, sums)
    known = definitions_for(mixture, laws.conditional[parameter])
    label, total = notation.label(parameter), total_of(sums, laws.gammas.exposure_tail)
    words = [*say("For {} this gives", notation.hat(label)), display(overall_tail(formulas, label), total)]
    new = [
        display(one.call, one.value) for one in needed if one not in known and one.call not in mixture.overall
    ]
    words += ["where", *new] if new else []
    if factors := [one.call for one in needed if one.call in mixture.overall]:
        exchanges = (say("{} in place of {}", _barred(factor), factor) for factor in factors)
        words += ["Here and in the expected values, the weights have ", *joined(exchanges), ", where"]
        words += (display(_barred(one), put(mixture.overall[one], notation.in_means)) for one in factors)
    return words


def _barred(factor: Expr) -> Expr:
    """Return the name, over all tests, of a weight's factor that keeps the tests with every estimate."""
    return sp.Function(re.sub("^[a-z]+", r"\g<0>bar", factor.name))(*factor.args)


def _monotonicity(notation: Notation) -> Section:
    """Return the lemma that the tail over all tests rises with the mean."""
    mean, count, exposure = notation.of_any_mean("theta mu", "D N", "U X")
    hat, b = notation.hat(notation.any_label), notation.estimate
    low, high = (sp.Symbol(mean.name + primes, positive=True) for primes in ("'", "''"))
    cut = notation.symbol("kappa varpi", positive=True)
    above, at_least = (sp.Function("Pr")(relation(hat, b, evaluate=False)) for relation in (sp.Gt, sp.Ge))
    words = say("Over all tests, {} and {} are nondecreasing in {}", above, at_least, mean)
    words += [", with the other means fixed." if notation.any_label else "."]
    ratio = (low / high) ** count * sp.exp(exposure * (1 / low - 1 / high))
    bound = sp.log(high / low) / (1 / low - 1 / high)
    proof = say("Take {}. The likelihood ratio of {} to {}", sp.Lt(low, high), high, low)
    proof += say(" is {}. It is at least 1 if and only if {},", ratio, sp.Ge(exposure, cut * count))
    proof += say(" where {}.", equation(cut, bound))
    proof += say(
        " If {}, the ratio is at least 1 throughout either event, whose probability thus cannot fall.",
        sp.Ge(b, cut),
    )
    proof += say(" If {}, the ratio is at most 1 throughout the complement,", sp.Lt(b, cut))
    proof.append(" whose probability thus cannot rise.")
    if notation.any_label:
        proof += say(" An outcome with {} has the ratio 1,", equation(exposure, 0))
        proof.append(" so leaving those out only divides by a constant.")
    return Section(_MONOTONE, words, "Lemma", proof)


def _limit_words(formulas: PlanFormulas, is_conditional: bool) -> list[Expr]:
    """Return the equations that the limits solve. The tail `is_conditional` if an estimate may not exist."""
    notation = formulas.notation
    alpha, b = notation.symbol("alpha a", positive=True), notation.estimate
    low, high = notation.symbol("theta mu", "L"), notation.symbol("theta mu", "U")
    words = say(
        "For an observed estimate {}, the limits {} and {} at the confidence level {} solve",
        b,
        low,
        high,
        1 - alpha,
    )
    words += [display(limit_equation(notation, is_lower), alpha / 2) for is_lower in (True, False)]
    if notation.any_label:
        words += say("given that {}. ", sp.Gt(*notation.of_any_mean("U X"), 0))
    words += say("Unless the estimate has a point mass at {}, the left sides are that tail", b)
    words += say(" and its complement. A one-sided limit has {} on the right.", alpha)
    words += say(" By {}, the means that neither tail rejects form an interval.", Cited(_MONOTONE))
    if notation.any_label:
        words += say(" Where an equation has no root, the interval reaches 0 or {}.", sp.oo)
        words.append(" The other means are held at their estimates, or at the rate 0 if they had no failure,")
        words.append(" which makes the coverage approximate.")
    else:
        words += say(" Its coverage is at least {}.", 1 - alpha)
    if is_conditional and not formulas.plan.replacement:
        words.append(" It is customary to solve the same equations with the conditional tail.")
        words.append(" That needs the assumption that it is monotone, which the lemma does not show,")
        words += say(" as {} depends on the mean.", notation.existence)
    return words
