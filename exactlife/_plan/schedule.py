"""What a test with concrete sizes and times does, and when."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import groupby

from exactlife._base.errors import PlanError
from exactlife._base.numbers import positive, show, whole
from exactlife._plan.grammar import rule_text
from exactlife._plan.rule import Kind, Leaf, Rule, clock_times, with_leaves, with_times
from exactlife._plan.staircase import Step, staircase


@dataclass(frozen=True)
class Schedule:
    """One test with every size and time known. It holds `units` of each of the plan's `groups`.

    `removals` holds only the withdrawals that are carried out: a last entry that means
    "whoever is left" has been folded into `stop`. No `stop` means that the test runs until no unit is left.
    """

    groups: tuple[int, ...]
    units: tuple[int, ...]
    stop: Rule | None = None
    stress_changes: tuple[Rule, ...] = ()
    removals: tuple[int, ...] = ()
    removals_until: Fraction | None = None
    timed_removals: tuple[tuple[Fraction, int], ...] = ()
    replacement: bool = False

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """The rules as a staircase, cut also where the withdrawals have a time."""
        times = sorted({*clock_times(self.stop, *self.stress_changes), *self._withdrawal_times})
        return staircase(self.stop, self.stress_changes, times, self._withdrawal_times)

    @cached_property
    def phases(self) -> tuple[tuple[Step, ...], ...]:
        """The steps, gathered into the runs during which only the stop rule depends on the time."""
        cuts = self._withdrawal_times
        runs = groupby(self.steps, lambda step: (step.changes, sum(cut <= step.start for cut in cuts)))
        return tuple(tuple(run) for _, run in runs)

    @property
    def supply(self) -> float:
        """The most units that can fail."""
        return math.inf if self.replacement else sum(self.units)

    @property
    def withdraws(self) -> bool:
        """Whether units can leave before the test ends."""
        return any(self.removals) or bool(self.timed_removals)

    @cached_property
    def changes_at_failures(self) -> bool:
        """Whether a failure can change the stress."""
        return any(len(step.levels) > 1 for step in self.steps)

    @property
    def level_starts(self) -> dict[int, Fraction]:
        """When each stress level begins, if no failure has changed the stress before."""
        return {step.levels[0]: step.start for step in reversed(self.steps)}

    def removes_at_failures(self, step: Step) -> bool:
        """Whether a failure during a step can trigger a withdrawal."""
        return any(self.removals) and (self.removals_until is None or step.start < self.removals_until)

    def keeps_groups_apart(self, phase: tuple[Step, ...]) -> bool:
        """Whether there are groups, and nothing that happens to one during a phase affects another."""
        step = phase[0]
        clocked = len(phase) == 1 and step.end is not None and step.limit >= self.supply
        return (
            len(self.units) > 1 and clocked and len(step.levels) == 1 and not self.removes_at_failures(step)
        )

    def separated(self) -> tuple["Schedule", ...]:
        """Return a test for each group if no group ever affects another, and otherwise this one."""
        if self.withdraws or self.changes_at_failures or any(s.limit < self.supply for s in self.steps):
            return (self,)
        pairs = zip(self.groups, self.units, strict=True)
        return tuple(replace(self, groups=(group,), units=(size,)) for group, size in pairs)

    def retimed(self, clock: Callable[[Fraction], Fraction]) -> "Schedule":
        """Return the same test by another clock, whose reading rises with the time."""

        def moved(rule: Rule) -> Rule:
            return with_times(rule, lambda time: clock(Fraction(time)))

        return replace(
            self,
            stop=self.stop and moved(self.stop),
            stress_changes=tuple(map(moved, self.stress_changes)),
            removals_until=self.removals_until and clock(self.removals_until),
            timed_removals=tuple((clock(at), units) for at, units in self.timed_removals),
        )

    @property
    def _withdrawal_times(self) -> set[Fraction]:
        return {*(at for at, _ in self.timed_removals), *filter(None, [self.removals_until])}


def build_schedule(
    groups: Sequence[int],
    units: Sequence[Leaf],
    stop: Rule | None,
    stress_changes: Sequence[Rule],
    removals: Sequence[Leaf],
    removals_until: Leaf | None,
    timed_removals: Sequence[tuple[Leaf, Leaf]],
    replacement: bool,
) -> Schedule:
    """Check the values of one test against each other and return its schedule."""
    sizes = tuple(whole(size, "units", 1, PlanError) for size in units)
    supply = math.inf if replacement else sum(sizes)
    changes = tuple(_checked_rule(rule, supply, "a stress change") for rule in stress_changes)
    rule = stop and _checked_rule(stop, supply, "a stop time")
    withdrawn = tuple(whole(count, "each entry of removals", 0, PlanError) for count in removals)
    used = sum(withdrawn) + (0 if replacement else len(withdrawn))
    if used > sum(sizes):
        raise PlanError(
            f"removals need {used} units ({len(withdrawn)} failures and {sum(withdrawn)} withdrawals), "
            f"but the plan has {sum(sizes)}; shorten the list or raise units"
        )
    if used == sum(sizes):
        rule, withdrawn = rule or Rule("failure", len(withdrawn)), withdrawn[:-1]
    if replacement and not rule:
        raise PlanError("a test with replacement never runs out of units; give it a stop rule")
    timed: dict[Fraction, int] = {}
    for at, count in timed_removals:
        time = positive(at, "the time of a timed removal", PlanError)
        timed[time] = timed.get(time, 0) + whole(count, "the units of a timed removal", 0, PlanError)
    until = None if removals_until is None else positive(removals_until, "removals_until", PlanError)
    clocked = tuple(sorted((time, count) for time, count in timed.items() if count))
    schedule = Schedule(tuple(groups), sizes, rule, changes, withdrawn, until, clocked, replacement)
    if changes:
        _check_levels(schedule)
    return schedule


def _checked_rule(rule: Rule, supply: float, what: str) -> Rule:
    def checked(kind: Kind, value: Leaf) -> Leaf:
        if kind == "time":
            return positive(value, what, PlanError)
        if (count := whole(value, "r in failure(r)", 1, PlanError)) > supply:
            raise PlanError(
                f"failure({count}) cannot happen with {supply} units; lower the count, or set "
                "replacement = true if failed units were replaced"
            )
        return count

    return with_leaves(rule, checked)


def _check_levels(schedule: Schedule) -> None:
    """Refuse a stress level at which the test can never run."""
    changes = schedule.stress_changes
    unstopped = {level for step in replace(schedule, stop=None).steps for level in step.levels}
    if len(unstopped) <= len(changes):
        raise PlanError(f"stress_changes must increase, but they are {', '.join(map(rule_text, changes))}")
    most = schedule.supply - sum(schedule.removals) * (schedule.removals_until is None)
    reached = {
        level for step in schedule.steps for level in replace(step, limit=min(step.limit, most)).levels
    }
    if missing := sorted(unstopped - reached):
        end, change = schedule.steps[-1].end, changes[missing[0] - 1]
        raise PlanError(
            f"the stress change at {rule_text(change)} never happens, because the test is "
            f"over by {show(end) if end and change.kind == 'time' else 'then'}; remove it or stop later"
        )
