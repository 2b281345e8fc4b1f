"""The derivation for lives with a threshold: its test, its likelihood and its confidence limits.

The *rest* is the test after the first failure, and the mean's limits invert its law. `threshold_laws` has the
theorems. Words are lists of text and formulas. A string such as "V W" lists the letters that a name may take.
"""

from collections.abc import Iterator

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.editing import plain_test_of
from exactlife._plan.plan import Plan
from exactlife._plan.wording import plan_words
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.page import lettering_of
from exactlife.derive.page.data import observation_words
from exactlife.derive.page.scheme import scheme_section, setting_words
from exactlife.derive.page.threshold_laws import Letters, ThresholdLaws, letters_of
from exactlife.derive.page.transform import transform_sections
from exactlife.derive.theory.nodes import equation
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.threshold import FirstFailure
from exactlife.derive.typeset.document import Cited, Document, Section, display, say

_TITLE = "Exact inference for the two-parameter exponential distribution"
_MONOTONE = "monotonicity"


def threshold_document(formulas: PlanFormulas) -> Document:
    """Return the derivation, given the formulas of the test without its threshold. They must be explicit."""
    notation = formulas.notation
    _ = formulas.transforms, formulas.durations  # What is derived first gets the first choice of letters.
    letters = letters_of(notation)
    first = FirstFailure(formulas.outline, formulas.mixtures[0], formulas.counting)
    laws = ThresholdLaws(formulas, first)
    opening, *lemmas = transform_sections(formulas, {0})
    plain = say(
        "This section is on the same test without a threshold, that is with {}. ", equation(letters.mu, 0)
    )
    sections = [
        scheme_section(formulas, _life_words(letters)),
        _likelihood(letters, observation_words(formulas), first.inlined(first.exposure)),
        Section(opening.heading, [*plain, *opening.body]),
        *lemmas,
        *laws.sections(),
        *_limits(letters, ["Equation ", Cited(letters.rest_tail), " gives it."]),
        _by_product(letters) if first.is_timed else _by_pivot(letters),
        *laws.expected_sections(),
    ]
    return Document(sections, lettering_of(notation), f"{_TITLE} {setting_words(formulas.plan)}")


def reduction_document(plan: Plan, reason: str) -> Document:
    """Return the parts of the derivation that hold under any plan. `reason` says why there is no more."""
    notation = Notation(Plan(units="n"))
    letters = letters_of(notation)
    test = plain_test_of(plan)
    observed = say("Let the test have {} failures, the first at the time {},", letters.count, letters.first)
    observed += say(" and the total time on test {}.", letters.total)
    sections = [
        Section("The test", [" ".join(plan_words(test) if test else []), *_life_words(letters)]),
        _likelihood(letters, observed, letters.exposure(letters.time)),
        *_limits(letters, [f"It is not written out here, as {reason}."]),
        _by_pivot(letters),
        _by_product(letters),
    ]
    return Document(sections, lettering_of(notation), _TITLE)


def _life_words(letters: Letters) -> list[Expr]:
    """Return the sentences on the law of the lifetimes."""
    mu, theta = letters.mu, letters.theta
    u = letters.time
    words = say(" Lifetimes are independent, with the density {}", sp.exp(-(u - mu) / theta) / theta)
    words += say(" for {}. The threshold {}", sp.Ge(u, mu), sp.Ge(mu, 0, evaluate=False))
    return words + say(" and the mean {} beyond it are both unknown.", theta)


def _likelihood(letters: Letters, observed: list[Expr], exposure: Expr) -> Section:
    """Return the section on the estimates. `exposure` is the time on test by a time u, if nothing fails."""
    mu, theta = letters.mu, letters.theta
    count, first = letters.count, letters.first
    by_u, later = letters.exposure(letters.time), letters.later
    words = [*observed, *say(" If nothing fails by a time {}, the time on test until then is", letters.time)]
    words += [" ", by_u if exposure == by_u else equation(by_u, exposure)]
    words += [
        ". The time on test after the first failure is",
        display(later, letters.total - letters.exposure(first)),
    ]
    words += say("Up to a constant factor, the likelihood is 0 if {}, and otherwise", sp.Gt(mu, first))
    beyond = later + letters.exposure(first) - letters.exposure(mu)
    words.append(display(letters.likelihood, theta**-count * sp.exp(-beyond / theta)))
    words += say("It rises with {}. So the maximum likelihood estimators exist if {},", mu, sp.Ge(count, 1))
    words += [" and are then", display(letters.mu_hat, first), display(letters.theta_hat, later / count)]
    return Section("Likelihood and estimators", words)


def _limits(letters: Letters, where: list[Expr]) -> Iterator[Section]:
    """Yield the section on the limits of both parameters. `where` says where the tail of the rest is."""
    theta, b = letters.theta, letters.estimate
    alpha, tail = letters.alpha, letters.rest_tail
    words = say(
        "The distribution of {} may depend on {}, so the limits do not invert it.",
        letters.theta_hat,
        letters.mu,
    )
    words += say(
        " Given {}, the rest of the test is one of exponential lives with mean {}:", letters.first, theta
    )
    words.append(" its counts are lowered by 1, and its clock times by the time of that failure.")
    words += say(" Its own estimator is {}, or {} if", letters.rest_estimate, sp.oo)
    words += say(" {}, and the tail {} of that is free of {}. ", equation(letters.count, 1), tail, letters.mu)
    yield Section("Confidence limits", words + where)
    yield _monotonicity(letters)
    words = say(
        "If {} is the observed {}, the limits of {} at the level {} solve",
        b,
        letters.rest_estimate,
        theta,
        1 - alpha,
    )
    words += [display(side, alpha / 2) for side in letters.limit_equations]
    words += say(
        "A one-sided limit has {} on the right. By {}, they cover with at least", alpha, Cited(_MONOTONE)
    )
    yield Section("", words + say(" that level given {}, and so also without that condition.", letters.first))


def _monotonicity(letters: Letters) -> Section:
    """Return the lemma that the tail of the rest rises with the mean."""
    b, theta = letters.estimate, letters.theta
    low, high = letters.two_means
    bound = sp.log(high / low) / (1 / low - 1 / high)
    proof = say("Take two values {} of {}.", sp.Lt(low, high), theta)
    proof += say(" An outcome of the rest is at least as likely under {}", high)
    proof += say(" as under {} exactly if {} is at least {}.", low, letters.rest_estimate, bound)
    proof += say(" If {} is above that bound, this holds for every outcome in the tail.", b)
    proof.append(" Otherwise the opposite holds for every outcome outside it.")
    return Section(_MONOTONE, say("{} does not fall as {} grows.", letters.rest_tail, theta), "Lemma", proof)


def _by_pivot(letters: Letters) -> Section:
    """Return the statement on the limits of the threshold, if the number of failures is fixed."""
    count, alpha = letters.count, letters.alpha
    wait, c = letters.wait, letters.critical
    words = _wait_words(letters) + say(" If {} is the same in every test, and at least 2, then", count)
    words.append(display(letters.pivot, (1 + c) ** (1 - count)))
    words += say("The limits of {} make {} the values of {} at which", letters.mu, wait / letters.later, c)
    words += say(" this is {} and {}. They are exact.", alpha / 2, 1 - alpha / 2)
    proof = say("{} is exponential with mean {}.", wait, letters.theta)
    proof += say(" Whatever its value, {} is the sum of {} such variables.", letters.later, count - 1)
    proof += say(" So the probability is the mean of {}.", sp.exp(-c * letters.later / letters.theta))
    return Section("the threshold, with a fixed number of failures", words, "Proposition", proof)


def _by_product(letters: Letters) -> Section:
    """Return the statement on the limits of the threshold, if the number of failures is random."""
    mu, theta, alpha = letters.mu, letters.theta, letters.alpha
    wait, c = letters.wait, letters.critical
    as_low = 1 - letters.rest_tail
    words = _wait_words(letters)
    words += say(" Let {} solve {}.", sp.Gt(c, 0, evaluate=False), equation((1 + c) * sp.exp(-c), alpha))
    words += say(" Take {} as the upper limit of {}, and as the lower limit the value", letters.first, mu)
    words += say(" at which {} is the greatest value over {} of", wait, theta)
    words.append(display(letters.product, theta * (c + sp.log(as_low))))
    words += say("The lower limit is 0 if that value is negative, or if {}.", equation(letters.count, 1))
    words += say(" Given {}, the coverage is at least {}.", sp.Ge(letters.count, 1), 1 - alpha)
    proof = say("Under the true values, {} is a p-value, and so is {}", sp.exp(-wait / theta), as_low)
    proof += say(" given {}. So their product is below {} with a probability", letters.first, sp.exp(-c))
    proof += say(" of at most {}, as in Fisher's method. The threshold is below the lower limit", alpha)
    proof += say(" only if that happens for every {}, the true one included.", theta)
    proof.append(" Leaving out the tests with no failure only makes the first p-value greater.")
    return Section("the threshold, with a random number of failures", words, "Proposition", proof)


def _wait_words(letters: Letters) -> list[Expr]:
    """Return the sentence that defines the time on test until the first failure."""
    before = equation(letters.wait, letters.exposure(letters.first) - letters.exposure(letters.mu))
    return say("Let {} be the time on test from the threshold to the first failure.", before)
