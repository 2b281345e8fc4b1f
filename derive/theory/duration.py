"""The expected duration of a life test: the ordinary time until its rules stop it, or no unit is left.

A wait for a failure has the mean 1 over the hazard. So the expected duration is also the expected sum, over
the failures, of 1 over the hazard just before each. The equations are built like those of the transform, the
likelihood integrated with w^D exp(-x U) for each mean, and then w and x get the true rate. A pool is a set of
units that are all alike, and a phase a part of a test with one stress level and one rule of withdrawal.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.theory.binomial import closed
from exactlife.derive.theory.cutting import PhasedTest, cut_at_failures, cut_into_phases
from exactlife.derive.theory.flattening import Flattener
from exactlife.derive.theory.negative_binomial import is_negative_binomial
from exactlife.derive.theory.nodes import put, summed
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.paths import duration_recurrence
from exactlife.derive.theory.phases import Phase
from exactlife.derive.theory.pool import PhaseSums, is_pool
from exactlife.derive.theory.separate_test import Test
from exactlife.derive.theory.stage import Stage, Stages
from exactlife.derive.theory.statement import has_too_many_terms, is_independent, is_too_long, powers_by_level
from exactlife.derive.theory.theorem import Definition, Draft, Theorem, Transform

_BY_FAILURES = (
    "While the total hazard of the units on test is constant, the probability that the next failure is "
    "observed is that hazard times the expected time for which the test waits for it. So the expected "
    "duration is the sum, over the failures, of the probability that each is observed, divided by the hazard "
    "just before it."
)
_BY_LAST_UNIT = (
    " Where no count can end the test, integrate over time the probability that not every unit has failed."
)
_BY_COUNTS = (
    "The test is running at a time if and only if its failures are then fewer than would end it, and fewer "
    "than the units. Expand the probability of that in exponentials, and integrate it over time."
)


class Duration(NamedTuple):
    """The `equations` of a test's expected duration, which is the last. They may call the theorem's too.

    Those of a recurrence still hold each mean's w and x.
    """

    equations: Transform
    is_recurrence: bool = False


def durations_of(outline: Outline, theorem: Theorem) -> list[Duration]:
    """Return the expected duration of each test. Groups that share a stop rule are one test."""
    real = outline.in_real_time()
    letter = outline.notation.name("S Z")
    found = []
    for number, test in enumerate(real.tests, 1):
        label = [letter, number] if len(real.tests) > 1 else [letter]
        found.append(_duration(real, theorem, test, Draft(real.notation, label)))
    return found


def _duration(outline: Outline, theorem: Theorem, test: Test, draft: Draft) -> Duration:
    """Return one test's expected duration, by the first method that applies."""
    notation, censoring = outline.notation, test.censoring
    phased = cut_into_phases(outline, test)
    if phased.changes_at_failures:
        phased = cut_at_failures(outline, test)
    has_one_speed = outline.hazards.levels == 1 or not censoring.exposure_clock
    is_uniform = len(test.groups) == 1 or censoring.replacement
    if (
        len(test.groups) == 1
        and has_one_speed
        and not censoring.random_removals
        and is_pool(outline, [phased])
    ):
        waits = _PoolWaits(outline, draft, Stages(outline, draft), phased)
        value = waits.from_start()
        return Duration(_finished(outline, theorem, draft, value, waits.reason))
    if is_uniform and has_one_speed and (theorem.form == "sequential" or is_negative_binomial(outline)):
        return Duration(
            _finished(outline, theorem, draft, _by_outcomes(outline, theorem, test), _BY_FAILURES)
        )
    if is_independent(outline) and not has_too_many_terms(outline):
        equations = _finished(outline, theorem, draft, _by_counts(outline, draft, phased), _BY_COUNTS)
        if not is_too_long(outline, [equations]):
            return Duration(equations)
    draft.define("Mean", [], duration_recurrence(outline, draft, test))
    return Duration(Transform(draft.finished(general=True), notation.weights, notation.discounts), True)


def _finished(outline: Outline, theorem: Theorem, draft: Draft, value: Expr, reason: str) -> Transform:
    """Return a draft's equations at the true rates. Those that the theorem has already are left out."""
    notation = outline.notation
    draft.define("Mean", [], value, reason=reason)
    whole = Transform(draft.finished(), notation.weights, notation.discounts).given(notation.at_true_rates)
    # The sums of the lemmas, which alone have a reason, are written out.
    kept = {one.call.func for one in whole.definitions if not one.reason}
    known = {(one.call.args, one.value): one.call.func for one in theorem.joint.definitions}
    same: dict[Expr, Expr] = {}
    definitions: list[Definition] = []
    for one in whole.definitions:
        if one.call.func not in kept and one.call != whole.whole:
            continue
        value = whole.inlined(one.value, kept)
        for function, earlier in same.items():
            while value.has(function):  # One call may be an argument of another.
                value = put(value, {call: earlier(*call.args) for call in value.atoms(function)})
        if (one.call.args, value) in known and one.call != whole.whole:
            same[one.call.func] = known[one.call.args, value]
        else:
            definitions.append(replace(one, value=put(closed(value), notation.in_means)))
    return replace(whole, definitions=tuple(definitions))


def _unit_hazard(outline: Outline, group: int, level: int) -> Expr:
    """Return the failure rate of one unit that has a single working state."""
    moves = outline.hazards.moves[group][level]
    return sp.Add(*(sp.Rational(move.factor) * outline.notation.discounts[move.mean] for move in moves))


class _PoolWaits(PhaseSums):
    """Writes the expected duration of a pool, where `PhaseSums` would write its transform."""

    _at_the_end = sp.S.Zero
    reason = _BY_FAILURES

    def _within(self, phase: Phase, stage: Stage, steps: Sequence[Expr]) -> Expr:
        """Return the time expected in a phase's steps."""
        k = self._draft.notation.index("k kappa")
        hazard = stage.at_risk(k) * _unit_hazard(self._outline, self._phased.test.groups[0], phase.level)
        total = sp.S.Zero
        for step in steps:
            last = stage.most if step.limit is sp.oo else stage.further(step.limit)
            if last is sp.oo:  # Nothing ends this step early.
                speed = hazard / stage.rate if self._censoring.exposure_clock else 1
                total += (step.end - step.start) / speed
                continue
            if step.limit is sp.oo and step.end is not sp.oo and self._has_plain_units(phase, stage):
                early, late = ((1 - sp.exp(-stage.rate * time)) ** k for time in (step.start, step.end))
                total += summed((late - (early if step.start else 0)) / (k * stage.rate), [(k, 1, last)])
                self.reason = _BY_FAILURES + _BY_LAST_UNIT
                continue
            chance = stage.between(k, step.start, step.end)
            # Overlapping phases treat the two terms of that chance differently.
            for part in sp.Add.make_args(chance) if phase.overlaps else [chance]:
                total += summed(part / hazard, [(k, 1, last)])
        return total

    def _has_plain_units(self, phase: Phase, stage: Stage) -> bool:
        """Return whether a stage starts at a known time, and its units leave only by failing."""
        return stage.sums is self._stages.plain and not (stage.runs_out or phase.overlaps)

    def _settling(self, value: Expr, reached: Expr, level: int) -> Expr:
        return value

    def _shared_limit(self, phase: Phase) -> Expr:
        return None

    def _named(self, phase: Phase, value: Expr, shed: bool) -> Expr:
        """Add the equation for the time expected from a phase on, and return its call."""
        arguments, start, mentioned = self._start_words(phase, value)
        return self._draft.define(
            "J H", arguments, value, f"is the expected duration from {start}", *mentioned
        )


def _by_outcomes(outline: Outline, theorem: Theorem, test: Test) -> Expr:
    """Return the expected duration from the theorem's transform, if the failures so far decide the hazard."""
    weights, i = set(outline.notation.weights), outline.notation.index("l v")
    hazards = [_unit_hazard(outline, group, 0) for group in test.groups]
    total = sp.S.Zero
    for indices, product in Flattener(theorem.joint, set(), weights, None).whole():
        powers = (factor.as_base_exp() for factor in sp.Mul.make_args(product))
        failures = sp.Add(*(exponent for base, exponent in powers if base.free_symbols & weights))
        if test.censoring.replacement:
            waits = failures / sp.Add(*map(sp.Mul, test.sizes, hazards))
        else:
            waits = summed(1 / (test.size - i + 1), [(i, 1, failures)]) / hazards[0]
        total += summed(theorem.joint.inlined(product, theorem.joint.constant_functions) * waits, indices)
    return total


def _by_counts(outline: Outline, draft: Draft, phased: PhasedTest) -> Expr:
    """Return the expected duration of a test of independent units."""
    rates, count = outline.notation.rates, outline.notation.index("d h")
    levels = powers_by_level(outline, draft, phased, rates, rates, set())
    total = sp.S.Zero
    for phase, powers in zip(phased.phases, levels, strict=True):
        for step in phase.steps:
            waited = powers.lasting(count, step.start)
            if step.end is not sp.oo:
                waited -= powers.lasting(count, step.end)
            total += summed(waited, [(count, 0, put(step.limit, {sp.oo: phased.test.size}) - 1)])
    return total
