"""The section of a derivation on what to expect of a test: failures, time on test, information and duration.

Words are lists of text and formulas. A string such as "D N" lists the letters that a symbol may take.
"""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.page.data import may_run_out
from exactlife.derive.page.theorems import Label, Laws, total_of
from exactlife.derive.page.transform import WHOLE_TEST, meaning_words, reason_words, recurrence_words
from exactlife.derive.theory.likelihood import score
from exactlife.derive.theory.nodes import chained, put
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.typeset.document import Cited, Section, display, say

_MEAN = sp.Function("Mean")


def expected_failures(notation: Notation, label: Label) -> Expr:
    """Return the left side of the equation for the expected failures of the mean with this label."""
    return _MEAN(notation.symbol("D N", *label))


def expected_duration(formulas: PlanFormulas, test: int) -> Expr:
    """Return the left side of the equation for the expected duration of a test, counted from 0."""
    return _MEAN(formulas.notation.symbol("S Z", *([test + 1] if len(formulas.durations) > 1 else [])))


def expected_sections(formulas: PlanFormulas, laws: Laws) -> Iterator[Section]:
    """Yield the section, and its statements on the failures and on the duration."""
    notation, label = formulas.notation, formulas.notation.any_label
    yield Section(
        "Expected values", ["The expectations below are over all tests, whether or not an estimator exists."]
    )
    mean, count, exposure, w, rate = notation.of_any_mean("theta mu", "D N", "U X", "w omega", "lambda nu")
    failures = expected_failures(notation, label)
    information = sp.Function("Information")(mean)
    words: list[Expr] = ["The expected number of failures is"]
    if formulas.mixtures:
        words += [
            display(expected_failures(notation, notation.label(j)), _failures(formulas, j))
            for j in formulas.mixtures
        ]
        proof = ["Each component of the mixture has a fixed number of failures."]
    else:
        x = notation.symbol("x xi", *label)
        whole = sp.Function(formulas.transforms[-1].whole.name)(w, x)
        slope = sp.Derivative(whole, w, evaluate=False)
        words.append(display(failures, put(rate * slope, {notation.symbol("lambda nu"): 1 / mean})))
        words += say("at {} for every mean.", chained(w, "=", x, "=", 1 / mean))
        proof = say(
            "The transform {} is a generating function in {}.", Cited(formulas.transforms[-1].whole), w
        )
    words += [
        " The expected time on test and the Fisher information are",
        display(_MEAN(exposure), mean * failures),
    ]
    words.append(display(information, failures / mean**2))
    if label:
        words.append("and the information matrix is diagonal.")
    slope = sp.expand(score(mean, count, exposure))
    proof += say(" The score {} has the mean 0, which gives {}.", slope, Cited(_MEAN(exposure)))
    proof += say(
        " Minus its derivative is {}, whose mean is {}.", -sp.expand(slope.diff(mean)), Cited(information)
    )
    yield Section("failures and information", words, "Proposition", proof)
    yield duration_section(formulas)


def _failures(formulas: PlanFormulas, parameter: int) -> Expr:
    """Return a mean's expected failures as a sum over its mixture, or in closed form if that is as short."""
    notation, mixture = formulas.notation, formulas.mixtures[parameter]
    every = mixture.over_all_tests().unconditional(notation)
    failing = ((one, formulas.counting.narrowed(one.range, [one.count])) for one in every)
    total = total_of([replace(one, range=over) for one, over in failing if over], lambda one: one.count)
    if len(mixture.sums) > 1:
        return total
    spelled = put(formulas.expected_failures(parameter), notation.in_means)
    return total if spelled.has(sp.Sum) else spelled


def duration_section(formulas: PlanFormulas) -> Section:
    """Return the statement on each test's expected duration."""
    notation, durations = formulas.notation, formulas.durations
    words: list[Expr] = []
    if may_run_out(formulas):
        words = ["A test lasts until its rules stop it, or until no unit is left if that is sooner. "]
    proof: list[Expr] = []
    for test, (equations, is_recurrence) in enumerate(durations):
        at_true_rates = equations.given(notation.at_true_rates).given(notation.in_means)
        *parts, whole = at_true_rates.definitions
        of = f" of group {formulas.plan.parts.groups[test]}" if len(durations) > 1 else ""
        clock = ", in ordinary time," if formulas.plan.clock == "exposure" else ""
        words += [
            f"{' ' if test else ''}The expected duration{of}{clock} is",
            display(expected_duration(formulas, test), whole.value),
        ]
        if parts:
            words += ["where", *(display(one.call, one.value) for one in parts), *meaning_words(parts)]
        if is_recurrence and (
            formulas.theorem.form != "paths" or len(formulas.outline.tests) != len(durations)
        ):
            real = formulas.outline.in_real_time()
            words += recurrence_words(
                real, real.tests[test : test + 1], [one.value for one in (*parts, whole)]
            )
        if is_recurrence and formulas.theorem.form == "paths":
            proof = proof or say("Condition on the first event in a state, as for {}.", Cited(WHOLE_TEST))
        else:
            proof = reason_words([*parts, whole], proof)
    if any(one.is_recurrence for one in durations):
        proof.append(" Until the test ends, the wait itself adds to the duration.")
    return Section("duration", words, "Proposition", proof)
