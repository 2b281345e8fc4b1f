"""What a censored test records, in symbols: when it ends and its time on test, in terms of its failure times.

X(i) is the time of the i-th failure, and the test ends at the time S with D failures. Formulas are for a
general failure i, group g and stress level l. A move is a unit's change of state. A rule is a moment at which
the test stops or withdraws units: a time, a numbered failure, or a combination of those. The `outline` is the
plan in symbols. A string such as "X Z" lists the letters that a symbol may take.
"""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.rule import ALL_FAILURES, Rule
from exactlife._plan.staircase import staircase
from exactlife.derive.theory.nodes import Ordered, Sum, chained
from exactlife.derive.theory.outline import Outline


class Ending(NamedTuple):
    """If `condition` holds, the test ends at `time` with so many `failures`."""

    failures: Expr
    time: Expr
    condition: Expr


class CensoredSample:
    """The symbols of what a test records, and the formulas among them.

    `group` and `level` are the subscripts [g] and [l], or empty if the plan has only one group or level.
    `joint_group` is `group` if the groups share their stop rule, so that their failures are ordered together.
    """

    def __init__(self, outline: Outline) -> None:
        notation = self._notation = outline.notation
        self._outline, self._censoring = outline, outline.censoring
        self.failures = notation.index("D N")
        self.end = notation.symbol("S Z", positive=True)
        self.index = notation.index("i l")
        self.failures_by = notation.function("D N")
        group, level = notation.index("h a g"), notation.index("l v")
        self.group = [group] if notation.hazards.groups > 1 else []
        self.level = [level] if notation.hazards.levels > 1 else []
        self.joint_group = self.group if len(self._censoring.stops) == 1 else []

    @property
    def withdraws_by_rule(self) -> bool:
        """Whether units are withdrawn by rule or at random, so that formulas list when each one left."""
        return bool(self._censoring.withdrawals or self._censoring.random_removals)

    def ordered(self, index: Expr, *move: Expr) -> Expr:
        """Return X(index), the time of that failure.

        Given a `move`, or the symbol for a kind of failure, only events of that kind are numbered.
        """
        return Ordered(self._notation.symbol("X Z"), index, *move)

    def indexed(self, letters: str, *subscripts: Expr) -> Expr:
        """Return a symbol with subscripts, which may be indices of summation."""
        return self._notation.indexed(letters)[subscripts] if subscripts else self._notation.symbol(letters)

    def endings(self, stop: Rule | None) -> Iterator[Ending]:
        """Yield the ways in which a test under a stop rule ends."""
        outline, censoring = self._outline, self._censoring
        if not censoring.is_staircase:  # The cases would be too many, so the symbols stay.
            yield Ending(self.failures, self.end, sp.true)
            return
        if stop is None and censoring.removals:
            (last,) = (symbol for symbol in outline.derived if symbol.is_integer)
            yield Ending(last, self.ordered(last), sp.true)
            return
        for step in staircase(stop, (), outline.times, (), outline.arithmetic):
            has_limit, has_end = step.limit is not sp.oo, step.end is not None
            reached = self.ordered(step.limit)
            if has_limit:
                after = [step.start, "<"] if step.start != 0 else []
                until = ["<=", step.end] if has_end else []
                yield Ending(step.limit, reached, _condition(after, reached, until))
            if has_end:
                after = [self.ordered(step.floor), "<="] if step.floor != 0 else []
                until = ["<", reached] if has_limit else []
                yield Ending(self.failures_by(step.end), step.end, _condition(after, step.end, until))
            if not has_limit and not has_end:
                all_fail = not censoring.timed_removals and len(censoring.units) == 1
                count = outline.sizes[0] if all_fail else self.failures
                yield Ending(count, self.ordered(count), sp.true)

    def time_of(self, rule: Rule) -> Expr:
        """Return the time at which a rule fires, in the fixed times and the failure times."""
        outline = self._outline
        parts = list(map(self.time_of, rule.parts))
        if rule.kind == "time":
            return outline.symbol(rule.value)
        if rule.kind == "failure":
            counter = [] if rule.counted == ALL_FAILURES else [outline.counters[rule.counted]]
            return self.ordered(outline.symbol(rule.value), *counter)
        if rule.kind == "delay":
            return parts[0] + outline.symbol(rule.value)
        if rule.kind == "min":
            return sp.Min(*parts, evaluate=False)
        if rule.kind == "max":
            return sp.Max(*parts, evaluate=False)
        return sp.Function(rule.kind)(*parts)

    def spent(self, time: Expr) -> Expr:
        """Return how much of the interval from 0 to `time` is spent at level l."""
        return self._notation.function("Delta Pi")(*self.level, time) if self.level else time

    def of_group(self) -> Expr:
        """Return the symbol that is 1 if failure i is in group g, and otherwise 0."""
        return self.indexed("delta chi", *self.joint_group, self.index)

    def withdrawn_at_failure(self) -> Expr:
        """Return the units withdrawn at failure i: as planned, or a symbol if their number is random."""
        if self.joint_group or self._censoring.removals_until or self._censoring.timed_removals:
            return self.indexed("rho varrho", *self.joint_group, self.index)
        return self._outline.removal(self._outline.tests[0], self.index)

    def withdrawn(self, *place: Expr) -> Expr:
        """Return the symbol for the units withdrawn: in all, or at the fixed time of this `place`, from 1."""
        return self.indexed("psi varsigma", *self.joint_group, *place)

    def withdrawn_when(self) -> Expr:
        """Return the symbol for the time at which the i-th withdrawn unit left."""
        return self.indexed("rho varrho", *self.joint_group, self.index)

    def moves_made(self, move: Expr) -> Expr:
        """Return the symbol for how many times the units made a move."""
        return self.indexed("N M", move)

    def size(self) -> Expr:
        """Return the size of group g. Sizes that are named n1, n2, ... keep their letter."""
        sizes = self._outline.sizes
        if not self.group:
            return sizes[0]
        stem = sizes[0].name.removesuffix("1").removesuffix("_")
        numbered = all(size.name in (f"{stem}{g}", f"{stem}_{g}") for g, size in enumerate(sizes, 1))
        return sp.IndexedBase(stem if numbered else self._notation.name("n N M"))[self.group[0]]

    def exposure(self) -> Expr:
        """Return the time on test of group g at level l, if a unit has one working state."""
        censoring, i = self._censoring, self.index
        leaving = self.of_group() if self.joint_group else sp.S.One  # The units that leave at failure i.
        if censoring.replacement:
            leaving = sp.S.Zero
        total = gone = sp.S.Zero
        if self.withdraws_by_rule:
            gone = self.withdrawn()
            total = Sum(self.spent(self.withdrawn_when()), (i, 1, gone))
        else:
            if censoring.removals:
                leaving += self.withdrawn_at_failure()
            for place, (time, _) in enumerate(censoring.timed_removals, 1):
                total += self.withdrawn(place) * self.spent(self._outline.symbol(time))
                gone += self.withdrawn(place)
        over_failures = (i, 1, self.failures)
        gone += Sum(leaving, over_failures) if leaving.has(i) else leaving * self.failures
        if leaving != 0:
            total += Sum(leaving * self.spent(self.ordered(i)), over_failures)
        return total + (self.size() - gone) * self.spent(self.end)

    def state_exposure(self, state: int) -> Expr:
        """Return the time that a group spends in a state: the times of leaving it, less those of entering it.

        The moves are numbered from 1, and the withdrawals from each state get the numbers after them.
        """
        unit, censoring = self._notation.hazards.unit, self._censoring
        links = [
            (source, 0 if censoring.replacement and target == unit.working else target)
            for source, target in unit.graph
        ]
        if self._outline.withdraws:
            links += [(source, unit.working) for source in range(unit.working)]
        total = sp.S.Zero
        left = self.size() if state == 0 else sp.S.Zero
        for move, (source, target) in enumerate(links, 1):
            if source != target and state in (source, target):
                sign, count = 1 if source == state else -1, self.moves_made(move)
                total += sign * Sum(self.spent(self.ordered(self.index, move)), (self.index, 1, count))
                left -= sign * count
        return total + left * self.spent(self.end)


def _condition(after: list[Expr], time: Expr, until: list[Expr]) -> Expr:
    """Return the condition a < time <= b from [a, "<"] and ["<=", b], either of which may be empty."""
    return chained(*after, time, *until) if after or until else sp.true
