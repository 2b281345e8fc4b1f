"""What a plan with concrete sizes and times does, and when."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from typing import Any

from exactlife._base.errors import PlanError
from exactlife._base.numbers import positive, show, whole

# ("time", T), ("failure", r), ("min", rule, ...) or ("max", rule, ...). T and r may be names.
Rule = tuple[Any, ...]


def ending_count(rule: Rule, time: Fraction) -> float:
    """Return the failure count that ends the test at `time`: 0 once it is over, inf if none does."""
    kind, *arguments = rule
    if kind == "time":
        return 0 if time >= arguments[0] else math.inf
    if kind == "failure":
        return int(arguments[0])
    return (min if kind == "min" else max)(ending_count(argument, time) for argument in arguments)


def leaves(rule: Rule | None, kind: str) -> list[Any]:
    """Return the times or the failure counts that a rule mentions, in reading order."""
    if rule is None:
        return []
    if rule[0] in ("time", "failure"):
        return [rule[1]] if rule[0] == kind else []
    return [leaf for argument in rule[1:] for leaf in leaves(argument, kind)]


def with_leaves(rule: Rule, change: Callable[[str, Any], Any]) -> Rule:
    """Return a rule with change(kind, value) in place of each time and failure count."""
    kind, *arguments = rule
    if kind in ("min", "max"):
        return (kind, *(with_leaves(argument, change) for argument in arguments))
    return (kind, change(kind, arguments[0]))


@dataclass(frozen=True)
class Step:
    """A stretch (start, end] of the test in which nothing but failures happens. No end is `None`.

    The failure that brings the count to `limit` ends the test; at `end`, a count of `floor` or more does.
    """

    start: Fraction
    end: Fraction | None
    limit: float
    floor: float
    level: int


@dataclass(frozen=True)
class Schedule:
    """A test with every size and time known.

    `removals` holds only the withdrawals that are carried out: a last entry that means
    "whoever is left" has been folded into `stop`. No `stop` means that the test runs until no unit is left.
    """

    units: tuple[int, ...]
    stop: Rule | None = None
    stress_changes: tuple[Fraction, ...] = ()
    removals: tuple[int, ...] = ()
    removals_until: Fraction | None = None
    timed_removals: tuple[tuple[Fraction, int], ...] = ()
    replacement: bool = False

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """The stop rule as a staircase, cut at every clock time. Its limits never rise."""
        events = {*self.stress_changes, *(at for at, _ in self.timed_removals)}
        if self.removals_until:
            events.add(self.removals_until)
        times = sorted(events.union(leaves(self.stop, "time")))
        steps: list[Step] = []
        start = Fraction(0)
        for end in (*times, None):
            limit = self.ending_count(start)
            floor = 0 if end is None else self.ending_count(end)
            if limit and (floor < limit or end in events):
                level = sum(change <= start for change in self.stress_changes)
                steps.append(Step(start, end, limit, floor, level))
                start = end or start
        return tuple(steps)

    @cached_property
    def phases(self) -> tuple[tuple[Step, ...], ...]:
        """The steps, gathered into the runs during which no rate and no rule of withdrawal changes."""
        cuts = {*self.stress_changes, *(at for at, _ in self.timed_removals), self.removals_until}
        runs = groupby(self.steps, lambda step: sum(cut <= step.start for cut in cuts if cut))
        return tuple(tuple(run) for _, run in runs)

    def removes_at_failures(self, step: Step) -> bool:
        """Whether a failure during a step can trigger a withdrawal."""
        return any(self.removals) and (self.removals_until is None or step.start < self.removals_until)

    def keeps_groups_apart(self, phase: tuple[Step, ...]) -> bool:
        """Whether there are groups, and nothing that happens to one during a phase affects another."""
        size = math.inf if self.replacement else sum(self.units)
        clocked = len(phase) == 1 and phase[0].end is not None and phase[0].limit >= size
        return len(self.units) > 1 and clocked and not self.removes_at_failures(phase[0])

    def ending_count(self, time: Fraction) -> float:
        """Return the failure count that ends the test at `time`."""
        return ending_count(self.stop, time) if self.stop else math.inf

    @property
    def withdraws(self) -> bool:
        """Whether units can leave before the test ends."""
        return any(self.removals) or bool(self.timed_removals)


def build_schedule(
    units: tuple[Any, ...],
    stop: Rule | None,
    stress_changes: tuple[Any, ...],
    removals: tuple[Any, ...],
    removals_until: Any,
    timed_removals: tuple[tuple[Any, Any], ...],
    replacement: bool,
) -> Schedule:
    """Check the values of a plan against each other and return its schedule."""
    sizes = tuple(whole(size, "units", 1, PlanError) for size in units)
    changes = tuple(positive(time, "a stress change", PlanError) for time in stress_changes)
    if list(changes) != sorted(set(changes)):
        raise PlanError(f"stress_changes must increase, but they are {', '.join(map(show, changes))}")
    rule = stop and _checked_rule(stop, math.inf if replacement else sum(sizes))
    withdrawn = tuple(whole(count, "each entry of removals", 0, PlanError) for count in removals)
    used = sum(withdrawn) + (0 if replacement else len(withdrawn))
    if used > sum(sizes):
        raise PlanError(
            f"removals need {used} units ({len(withdrawn)} failures and {sum(withdrawn)} withdrawals), "
            f"but the plan has {sum(sizes)}; shorten the list or raise units"
        )
    if used == sum(sizes):
        rule, withdrawn = rule or ("failure", len(withdrawn)), withdrawn[:-1]
    if replacement and not rule:
        raise PlanError("a test with replacement never runs out of units; give it a stop rule")
    timed: dict[Fraction, int] = {}
    for at, count in timed_removals:
        time = positive(at, "the time of a timed removal", PlanError)
        timed[time] = timed.get(time, 0) + whole(count, "the units of a timed removal", 0, PlanError)
    until = None if removals_until is None else positive(removals_until, "removals_until", PlanError)
    clocked = tuple(sorted((time, count) for time, count in timed.items() if count))
    schedule = Schedule(sizes, rule, changes, withdrawn, until, clocked, replacement)
    last = schedule.steps[-1]
    if last.end is not None and last.level < len(changes):
        raise PlanError(
            f"the stress change at {show(changes[last.level])} never happens, because the test is over by "
            f"{show(last.end)}; remove it or stop later"
        )
    return schedule


def _checked_rule(rule: Rule, most: float) -> Rule:
    kind, *arguments = rule
    if kind == "time":
        return (kind, positive(arguments[0], "a stop time", PlanError))
    if kind != "failure":
        return (kind, *(_checked_rule(argument, most) for argument in arguments))
    count = whole(arguments[0], "r in failure(r)", 1, PlanError)
    if count > most:
        raise PlanError(
            f"failure({count}) cannot happen with {most} units; lower the count, or set replacement = true "
            "if failed units were replaced"
        )
    return (kind, count)
