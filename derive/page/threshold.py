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
from exactlife.derive.page.scheme import scheme_section
from exactlife.derive.page.threshold_laws import Letters, ThresholdLaws, letters_of
from exactlife.derive.page.transform import transform_sections
from exactlife.derive.theory.nodes import equation
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.threshold import FirstFailure
from exactlife.derive.typeset.document import Cited, Document, Section, display, say

_TITLE = "Exact inference for the two-parameter exponential distribution in a life test"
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
        *laws.expected_sections(),
    ]
    return Document(sections, lettering_of(notation), _TITLE)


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
    ]
    return Document(sections, lettering_of(notation), _TITLE)


def _life_words(letters: Letters) -> list[Expr]:
    """Return the sentences on the law of the lifetimes."""
    mu, theta = letters.mu, letters.theta
    u = letters.time
    words = say(" Lifetimes are independent, with the density {}", sp.exp(-(u - mu) / theta) / theta)
    words += say(" for {}. The threshold {} and the mean {} beyond it are", sp.Ge(u, mu), mu, theta)
    return [*words, " both unknown."]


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
    words += say("It rises with {}. So the maximum likelihood estimates exist if {},", mu, sp.Ge(count, 1))
    words += [" and are then", display(letters.mu_hat, first), display(letters.theta_hat, later / count)]
    return Section("Likelihood and estimates", words)


def _limits(letters: Letters, where: list[Expr]) -> Iterator[Section]:
    """Yield the section on the limits of both parameters. `where` says where the tail of the rest is."""
    theta, b = letters.theta, letters.estimate
    alpha, tail = letters.alpha, letters.rest_tail
    words = say(
        "The law of {} may depend on {}, so the limits do not invert it.", letters.theta_hat, letters.mu
    )
    words += say(
        " Given {}, the rest of the test is one of exponential lives with the mean {}.", letters.first, theta
    )
    words += say(" Its own estimate is {}, or {} if", letters.rest_estimate, sp.oo)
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
    yield from _threshold_limits(letters)


def _monotonicity(letters: Letters) -> Section:
    """Return the lemma that the tail of the rest rises with the mean."""
    b, theta = letters.estimate, letters.theta
    low, high = (sp.Symbol(theta.name + primes, positive=True) for primes in ("'", "''"))
    bound = sp.log(high / low) / (1 / low - 1 / high)
    proof = say("Take {}. An outcome of the rest is at least as likely under {}", sp.Lt(low, high), high)
    proof += say(" as under {} exactly if {} is at least {}.", low, letters.rest_estimate, bound)
    proof += say(" If {} is above that bound, this holds for every outcome in the tail.", b)
    proof.append(" Otherwise the opposite holds for every outcome outside it.")
    return Section(_MONOTONE, say("{} does not fall as {} grows.", letters.rest_tail, theta), "Lemma", proof)


def _threshold_limits(letters: Letters) -> Iterator[Section]:
    """Yield the statements on the limits of the threshold."""
    mu, theta = letters.mu, letters.theta
    count, alpha = letters.count, letters.alpha
    wait, c = letters.wait, letters.critical
    before = letters.exposure(letters.first) - letters.exposure(mu)
    words = say("Let {} be the time on test from the threshold to the first failure.", equation(wait, before))
    words += say(" If {} is the same in every test, and at least 2, then", count)
    words.append(display(letters.pivot, (1 + c) ** (1 - count)))
    words += say("The limits of {} make {} the values of {} at which", mu, wait / letters.later, c)
    words += say(" this is {} and {}. They are exact.", alpha / 2, 1 - alpha / 2)
    proof = say("{} is exponential with the mean {}. Whatever its value, {} is", wait, theta, letters.later)
    proof += say(" the sum of {} such variables. So the probability is the mean of", count - 1)
    proof += say(" {}.", sp.exp(-c * letters.later / theta))
    yield Section("the threshold, with a fixed number of failures", words, "Proposition", proof)

    as_low = 1 - letters.rest_tail
    words = say(
        "Otherwise let {}, with {}.", equation((1 + c) * sp.exp(-c), alpha), sp.Gt(c, 0, evaluate=False)
    )
    words += say(" Take {} as the upper limit of {}, and as the lower limit the value", letters.first, mu)
    words += say(" at which {} is the greatest value over {} of", wait, theta)
    words.append(display(letters.product, theta * (c + sp.log(as_low))))
    words += say("The coverage is at least {}. A limit below 0 is raised to 0.", 1 - alpha)
    proof = say("Under the true values, {} is a p-value, and so is {}", sp.exp(-wait / theta), as_low)
    proof += say(" given {}. So their product is below {} with a probability", letters.first, sp.exp(-c))
    proof += say(" of at most {}, as in Fisher's method. The threshold is below the lower limit", alpha)
    proof += say(" only if that happens for every {}, the true one included.", theta)
    yield Section("the threshold, under any rule", words, "Proposition", proof)
