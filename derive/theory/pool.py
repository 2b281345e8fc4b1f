"""The transform of a life test of one pool of identical units, each working or failed, as explicit sums.

The transform of an event is the likelihood w^D exp(-x U), for D failures in the time on test U, integrated
over its outcomes. Causes of failure enter only through the totals of their weights w and of their rates x.

A phase is a part of the test with one stress level and one rule of withdrawal. In each of its steps, it ends
at failure number `limit`, or at `end` with at least `floor` failures. An exit leads to a later phase, for a
range of failure counts. A `Stage` is a phase with the failures and the units at its start. A `Draft` collects
named equations, and a string such as "A E" lists the letters that a name may take.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.rule import all_parts
from exactlife.derive.theory.composition import step_ending
from exactlife.derive.theory.cutting import PhasedTest, enough_units, level_origin
from exactlife.derive.theory.nodes import positive_part, put, summed
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.phases import Exit, Phase
from exactlife.derive.theory.separate_test import all_withdrawals
from exactlife.derive.theory.stage import Stage, Stages, weight_and_rate
from exactlife.derive.theory.theorem import Draft, Settled, Transform

BY_ENDINGS = (
    "Split the outcomes by how the test ends: at a failure, or at a fixed time with a given number of "
    "failures. Whether the test is still running depends only on the time and the number of failures by "
    "then, so these events need no condition on earlier times. They are disjoint, so their transforms add."
)
_SPACINGS = (
    "By the lack of memory, the times on test between successive failures are independent and exponential, "
    "however many units are on test. So a failure at any time has the factor {0}"
)
_AFRESH = (
    "Whenever a rule acts and the test goes on, the survivors are as good as new, so the transforms of the "
    "parts before and after multiply."
)
_SHED = (
    "A time that does not end the test leaves the transform of failure {0} unchanged, so that term is "
    "written once, for all the times at which that failure can come."
)


def is_pool(outline: Outline, tests: Sequence[PhasedTest]) -> bool:
    """Return whether this file covers a plan: each test must be one pool that can reach its rule's counts."""
    censoring = outline.censoring
    if outline.hazards.unit.working > 1 or not all(phased.phases for phased in tests):
        return False
    if any(len(test.groups) > 1 for test in outline.tests) and not censoring.exposure_clock:
        return False
    if censoring.replacement and outline.withdraws:
        return False
    if censoring.removals and all_withdrawals(censoring) and not all(censoring.stops):
        return False
    values = outline.values
    return all(
        put(one, values).doit() is not sp.false for test in tests for one in enough_units(outline, test)
    )


def pool_transform(outline: Outline, tests: Sequence[PhasedTest]) -> Transform:
    """Return the equations that define the transform of a plan for which `is_pool` holds."""
    notation, draft = outline.notation, Draft(outline.notation)
    stages = Stages(outline, draft)
    parts = []
    for phased in tests:
        if phased.ends_by_count:
            parts.append(_by_counts(outline, stages, phased))
        else:
            parts.append(PhaseSums(outline, draft, stages, phased).from_start())
    if len(parts) > 1:
        meaning = "is the transform of group {}"
        numbered = enumerate(parts, 1)
        parts = [draft.define("Psi Omega", [], one, meaning, sp.S(g), is_total=True) for g, one in numbered]
    reasons = [] if all(phased.ends_by_count for phased in tests) else [BY_ENDINGS]
    steps: list[Expr] = [step for phased in tests for step in phased.steps]
    if any(step.limit is not sp.oo or step.end is sp.oo for step in steps):
        has_others = outline.hazards.levels > 1 or outline.hazards.groups > 1
        reasons.append(_SPACINGS + (", or the like with its own mean." if has_others else "."))
    if len(tests) > 1:
        reasons.append("The groups do not affect each other, so their transforms multiply.")
    weight, rate = weight_and_rate(outline, 0, 0)
    draft.define("Phi Psi", [], sp.Mul(*parts), "", weight / rate, reason=" ".join(reasons))
    return Transform(draft.finished(), notation.weights, notation.discounts)


def _by_counts(outline: Outline, stages: Stages, phased: PhasedTest) -> Expr:
    """Return the transform of a test that failure counts alone end. Withdrawals have no effect on it."""
    step = phased.steps[0]
    total = sp.S.One
    changes = [outline.arithmetic.lowest([count, step.limit]) for count in step.changes]
    limit = phased.test.size if step.limit is sp.oo else step.limit
    for level, (first, last) in enumerate(pairwise([0, *changes, limit])):
        weight, rate = weight_and_rate(outline, phased.test.groups[0], level)
        total *= weight ** (last - first) * stages.plain.whole(last - first, rate)
    return total


class PhaseSums:
    """Writes the transform of one test into a draft, with an equation for each phase but the first."""

    _at_the_end = sp.S.One  # What an outcome is multiplied by once the test is over.

    def __init__(self, outline: Outline, draft: Draft, stages: Stages, phased: PhasedTest) -> None:
        self._outline, self._censoring = outline, outline.censoring
        self._draft, self._stages = draft, stages
        self._phased = phased
        self._count = draft.notation.index("d h")
        self._origin = level_origin(draft.notation)
        self._from = cache(self._defined_from)

    def from_start(self) -> Expr:
        """Return the transform of the whole test."""
        first = self._phased.phases[0]
        return self._from_phase(first, self._stage(first, sp.S.Zero, self._phased.test.size), sp.S.Zero)

    def _stage(self, phase: Phase, before: Expr, size: Expr) -> Stage:
        return self._stages.stage(self._phased, phase, before, size)

    def _defined_from(self, phase: Phase, shed: bool) -> Expr:
        """Name the transform of the test from a phase on, as a function of what is known at its start.

        If `shed`, it lacks the term for its first count coming at any time, which the caller has.
        """
        phased, before = self._phased, self._stages.before
        size = phased.test.size  # The units on test at the phase's start.
        if phased.test.withdraws:
            size = self._stages.size
        elif not self._censoring.replacement:
            size -= before
        earlier = [one for one in phased.phases if any(way.then is phase for way in one.all_exits)]
        origin = self._origin if any(one.level == phase.level for one in earlier) else before
        stage = self._stage(phase, before, size)
        value = self._from_phase(phase, stage, origin)
        if shed:
            value -= stage.later(stage.further(phase.steps[0].limit), sp.S.Zero)
        return self._named(phase, value, shed) if value != 0 else value

    def _named(self, phase: Phase, value: Expr, shed: bool) -> Expr:
        """Add the equation for the test from a phase on, and return its call."""
        arguments, start, mentioned = self._start_words(phase, value)
        meaning, reason = f"is the transform of the test from {start}", _AFRESH
        if shed:
            meaning += ", less that of failure {} coming at any time"
            reason += " " + _SHED.replace("0", str(len(mentioned)))
            mentioned.append(phase.steps[0].limit)
        return self._draft.define(
            "J H", arguments, value, meaning, *mentioned, reason=reason, is_total=not shed
        )

    def _start_words(self, phase: Phase, value: Expr) -> tuple[list[Expr], str, list[Expr]]:
        """Return the arguments of a phase's equation, words for when it starts, and what they mention."""
        phased = self._phased
        phrases = {
            self._stages.before: ", after {} failures",
            self._stages.size: " and with {} units left",
            self._origin: ", if {} failures came before this stress level",
        }
        arguments = [symbol for symbol in phrases if value.has(symbol)]
        if phased.test.withdraws and self._stages.before not in arguments:
            arguments.insert(0, self._stages.before)  # The words for the units left follow those for it.
        words = f"{phase.opening} on" + "".join(phrases[symbol] for symbol in arguments)
        mentioned = [phase.start, *arguments]
        alike = [one for one in phased.phases if (one.opening, one.start) == (phase.opening, phase.start)]
        if len(alike) == 1:
            return arguments, words, mentioned
        if [one.level for one in alike].count(phase.level) == 1:
            return arguments, f"{words}, at stress level {phase.level + 1}", mentioned
        ways = [way for one in phased.phases for way in one.all_exits if way.then is phase]
        ranges = dict.fromkeys((way.low,) if way.high is sp.oo else (way.low, way.high - 1) for way in ways)
        cases = " or ".join("{} to {}" if len(ends) > 1 else "at least {}" for ends in ranges)
        return arguments, f"{words}, in the case of {cases} failures by then", mentioned + sp.flatten(ranges)

    def _from_phase(self, phase: Phase, stage: Stage, origin: Expr) -> Expr:
        """Return the transform of the test from a stage on. `origin` failures precede its stress level."""
        placed = partial(put, values={self._origin: origin})
        steps = [replace(step, limit=placed(step.limit), floor=placed(step.floor)) for step in phase.steps]
        end, count = steps[-1].end, self._count
        total = self._within(phase, stage, steps)
        if phase.at_limit:
            total += self._after_limit(phase, stage, stage.further(steps[0].limit), origin)
        shared = self._shared_limit(phase)
        if shared is not None:
            total += _later(stage, steps, stage.further(shared), end)
        for way in phase.exits:
            following = self._following(phase, way, stage, count, origin, shed=shared is not None)
            fewest, most = stage.at_least(placed(way.low)), stage.further(placed(way.high)) - 1
            total += summed(stage.failed_by(count, end) * following, [(count, fewest, most)])
        return put(total, {sp.oo: stage.most})

    def _within(self, phase: Phase, stage: Stage, steps: Sequence[Expr]) -> Expr:
        """Return the transform of the test ending in one of a phase's steps."""
        later = partial(_later, stage, steps)
        total = sp.S.Zero
        for step in [] if phase.at_limit else steps:
            limit = stage.most if step.limit is sp.oo and step.end is sp.oo else stage.further(step.limit)
            floor = limit if step.floor in (sp.oo, step.limit) else stage.at_least(step.floor)
            total += step_ending(replace(step, floor=floor, limit=limit), self._count, stage.failed_by, later)
        return total

    def _shared_limit(self, phase: Phase) -> Expr:
        """Return the count at which all the phases that follow a clock time begin by ending, or else None.

        They must be at the same level, and the test must go on with any fewer failures. Then the terms for
        that failure coming at any time add up to the one for its coming after the clock time.
        """
        onward = [way for way in phase.exits if way.then]
        limits = {way.then.steps[0].limit for way in onward if way.then}
        if self._phased.capped or len(limits) != 1 or sp.oo in limits:
            return None
        if any(way.then.level != phase.level or way.then.at_limit for way in onward if way.then):
            return None
        (limit,) = limits
        ends = [0, *(end for way in onward for end in (way.low, way.high)), limit]
        return limit if ends[::2] == ends[1::2] else None

    def _after_limit(self, phase: Phase, stage: Stage, failures: Expr, origin: Expr) -> Expr:
        """Return the transform of the failure that ends a phase, and of what follows it."""
        way, end = phase.at_limit, phase.steps[0].end
        assert way
        reached = stage.between(failures, sp.S.Zero, end)
        if any(one.then and one.then.at_limit and one.then.level == phase.level for one in phase.exits):
            # The next phase waits for the same failure. In this form, the terms that its own undo are alike.
            waiting = stage.failed_by(self._count, end) * stage.later(failures - self._count, sp.S.Zero)
            reached = stage.later(failures, sp.S.Zero) - summed(waiting, [(self._count, 0, failures - 1)])
        if not (way.then and way.then.overlaps):
            following = self._following(phase, way, stage, failures, origin)
            return sp.Add(*(part * following for part in sp.Add.make_args(reached)))
        count = stage.before + failures
        second = self._stage(way.then, count, _units_after(way, stage, failures))
        rest = self._from_phase(way.then, second, count)
        value = self._stages.overlapped(rest, stage, failures, end, second, way.then.early)
        return self._settling(value, reached, way.then.level)

    def _settling(self, value: Expr, reached: Expr, level: int) -> Expr:
        """Return the transform of the tests that reach a stress level, marked as `Settled` if it can be."""
        later = {
            move.mean
            for moves in self._outline.hazards.moves[self._phased.test.groups[0]][level:]
            for move in moves
        }
        if len(later) > 1:
            return value
        return Settled(value, reached, self._draft.notation.weights[later.pop()])

    def _following(
        self, phase: Phase, way: Exit, stage: Stage, failures: Expr, origin: Expr, shed: bool = False
    ) -> Expr:
        """Return the transform of what follows an exit that is taken after so many further failures."""
        if way.then is None:
            return self._at_the_end
        count = stage.before + failures
        if stage.most is sp.oo and way.high is sp.oo:  # An endless sum then needs few values of what follows.
            count = sp.Min(count, self._highest_count(origin), evaluate=False)
        began = origin if way.then.level == phase.level else count
        start = {self._stages.before: count, self._stages.size: _units_after(way, stage, failures)}
        return put(self._from(way.then, shed), start | {self._origin: began})

    def _highest_count(self, origin: Expr) -> Expr:
        """Return failures beyond which no rule counts, if `origin` came before this stress level."""
        counts = map(self._outline.symbol, self._censoring.counts())
        highest = self._outline.arithmetic.highest([sp.S.Zero, *counts])
        by_level = any(part.counted.level for part in all_parts(*self._censoring.rules))
        return origin + highest if by_level else highest


def _later(stage: Stage, steps: Sequence[Expr], failures: Expr, time: Expr) -> Expr:
    """Return `stage.later`, or 0 if the failures before its phase have passed the limit of a later step."""
    if failures in (stage.most, stage.further(steps[0].limit)) or stage.is_ahead(failures + stage.before):
        return stage.later(failures, time)
    part = put(stage.later(failures, time), {stage.weight**failures: 1})
    return stage.weight ** positive_part(failures) * part * sp.Heaviside(failures, 0, evaluate=False)


def _units_after(way: Exit, stage: Stage, failures: Expr) -> Expr:
    """Return the units on test after an exit that is taken after so many further failures."""
    units = stage.at_risk(failures + 1)
    for taking in way.takings:
        units = taking.left(units)
    return units
