"""A test's rules as a series of phases, the form that closed sums need.

A `Step` is a time interval (start, end] in which the test ends at failure number `limit`, or at `end` with at
least `floor` failures. Its `changes` are the failure counts of the stress changes: 0 for one that has passed,
and infinity for one that waits for the clock. A phase is a run of steps that starts afresh, from the failures
so far and the units left. Rules say when a test stops, changes its stress or withdraws units. They hold
names, and counts are formulas. The rules are a staircase if the time and the number of failures alone say
what they do; phase_search.py finds the phases of other rules.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple, cast

import sympy as sp

from exactlife._base.errors import PlanError
from exactlife._base.types import Expr
from exactlife._plan.censoring import Censoring
from exactlife._plan.rule import Leaf
from exactlife._plan.staircase import Arithmetic, Step, staircase
from exactlife._plan.withdrawal import Measure
from exactlife.derive.theory.nodes import ShareOf, positive_part


class Taking(NamedTuple):
    """A withdrawal's `amount` as a formula: the "units" that it takes, their "share", or those to "leave"."""

    measure: Measure
    amount: Expr

    def taken(self, survivors: Expr) -> Expr:
        """Return how many of so many survivors it takes."""
        if self.measure == "units":
            return sp.Min(self.amount, survivors, evaluate=False)
        if self.measure == "share":
            return ShareOf(self.amount, survivors)
        return positive_part(survivors - self.amount)

    def left(self, survivors: Expr) -> Expr:
        """Return how many of so many survivors stay."""
        if self.measure == "units":
            if isinstance(survivors, sp.Max):  # It is max(0, x), and the positive part is taken again below.
                survivors = sp.Add(*survivors.args)
            return positive_part(survivors - self.amount)
        if self.measure == "share":
            return survivors - self.taken(survivors)
        return sp.Min(self.amount, survivors, evaluate=False)


class Exit(NamedTuple):
    """With at least `low` failures and fewer than `high`, the `takings` are made and `then` a phase begins.

    If `then` is None, the test ends. A taking is a withdrawal of units.
    """

    low: Expr
    high: Expr
    takings: tuple[Taking, ...] = ()
    then: "Phase | None" = None


@dataclass(frozen=True, eq=False)
class Phase:
    """Successive steps with the same stress changes and withdrawals. Their times count from its start.

    `opening` names that start in words, with a {} for `start`. If the phase is `removing`, failures withdraw
    units by the plan's list. The `exits` say what happens at the end of the last step. Given an exit
    `at_limit`, failure number `limit` leads there and does not end the test. A phase that `overlaps` begins
    at a failure, but its times still count from the start of the phase before it. That failure may even
    come after those that are `early`.
    """

    start: Expr
    steps: tuple[Expr, ...]  # Each is a `Step` of formulas, with infinity for no end.
    removing: bool
    exits: tuple[Exit, ...] = ()
    at_limit: Exit | None = None
    at_failures: tuple[tuple[Expr, Expr], ...] = ()  # Each is a failure's number and the units taken then.
    opening: str = "time {}"
    overlaps: bool = False
    early: tuple[Expr, ...] = ()

    @property
    def level(self) -> int:
        """The stress level before any failure has changed it."""
        return int(self.steps[0].changes.count(0))

    @property
    def all_exits(self) -> list[Exit]:
        """The `exits`, and the one `at_limit`."""
        return [*self.exits, *filter(None, [self.at_limit])]


def staircase_phases(
    test: Censoring, times: Sequence[Leaf], arithmetic: Arithmetic, clock: Callable[[Leaf], Expr] | None
) -> tuple[Phase, ...]:
    """Return the phases of a staircase. One ends where a time changes the stress or the withdrawals.

    `times` are in rising order. If there is a `clock`, it reads each time in a way that allows for the stress
    changes, which are then left out.
    """
    withdrawn: dict[Leaf | None, Expr] = defaultdict(lambda: sp.S.Zero)
    for at, units in test.timed_removals:
        withdrawn[at] += arithmetic.count(units)
    until = test.removals_until
    cuts = set(filter(None, [*withdrawn, until]))  # The times at which withdrawals happen or stop.
    places = {time: place for place, time in enumerate([0, *times])}
    in_names = replace(arithmetic, time=cast(Expr, lambda time: time))
    steps = staircase(test.stops[0], test.stress_changes, times, cuts, in_names)
    if all(any(step.changes) for step in steps) and test.changes_at_fixed_times:
        raise PlanError("the last stress change never happens, because the test is over by then; stop later")
    if clock:
        steps = staircase(test.stops[0], (), times, cuts, in_names)

    def phase_of(step: Step) -> tuple[object, ...]:
        """Return what the steps of one phase have in common."""
        return step.changes, [cut for cut in cuts if places[cut] <= places[step.start]]

    def reading(time: Leaf | None) -> Expr:
        """Return the formula of a step's start or end."""
        if time is None:
            return sp.oo
        if time == 0:
            return sp.S.Zero
        return clock(time) if clock else arithmetic.time(time)

    phases: list[Phase] = []
    for run in reversed([list(run) for _, run in groupby(steps, phase_of)]):
        first, last = run[0], run[-1]
        start = reading(first.start)
        timed = (replace(one, start=reading(one.start) - start, end=reading(one.end) - start) for one in run)
        removing = bool(test.removals) and (until is None or places[first.start] < places[until])
        takings = (Taking("units", withdrawn[last.end]),) if withdrawn[last.end] != 0 else ()
        exits = (Exit(sp.S.Zero, last.floor, takings, phases[0]),) if phases else ()
        phases.insert(0, Phase(start, tuple(timed), removing, exits))
    return tuple(phases)
