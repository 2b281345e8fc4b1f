"""A plan's values, which may be names, and the experiment that they describe once each has a number."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import cast

from exactlife._base.errors import PlanError
from exactlife._plan.hazards import Hazards
from exactlife._plan.rule import Leaf, Rule, leaves, with_leaves, with_times
from exactlife._plan.schedule import Schedule, build_schedule


@dataclass(frozen=True)
class Experiment:
    """The units' hazards, and the tests that they are on: one for all groups, or one for each."""

    hazards: Hazards
    tests: tuple[Schedule, ...]

    @property
    def units(self) -> tuple[int, ...]:
        """The size of each group."""
        return tuple(size for test in self.tests for size in test.units)

    @property
    def replacement(self) -> bool:
        """Whether a failed unit is replaced at once."""
        return self.tests[0].replacement

    @property
    def time_scale(self) -> int:
        """The least number that makes the end of every step whole when it is multiplied."""
        return math.lcm(*(step.end.denominator for test in self.tests for step in test.steps if step.end))

    def tests_of(self, parameter: int) -> tuple[Schedule, ...]:
        """Return the tests in which a parameter acts."""
        acts = self.hazards.parameters_of
        return tuple(test for test in self.tests if any(parameter in acts(group) for group in test.groups))

    def parameters_in(self, tests: Iterable[Schedule]) -> set[int]:
        """Return the parameters that act in these tests."""
        return {j for test in tests for group in test.groups for j in self.hazards.parameters_of(group)}


@dataclass(frozen=True)
class Censoring:
    """The sizes, rules and withdrawals of a plan. With several `stops`, each group is a test of its own."""

    units: tuple[Leaf, ...]
    stops: tuple[Rule | None, ...] = (None,)
    stress_changes: tuple[Rule, ...] = ()
    removals: tuple[Leaf, ...] | str = ()
    removals_until: Leaf | None = None
    timed_removals: tuple[tuple[Leaf, Leaf], ...] = ()
    replacement: bool = False

    @property
    def changes_at_fixed_times(self) -> bool:
        """Whether every stress change is a plain time, and none a rule."""
        return all(rule.kind == "time" for rule in self.stress_changes)

    def counts(self) -> list[Leaf]:
        """Return the failure counts that the rules mention."""
        return [count for rule in (*self.stops, *self.stress_changes) for count in leaves(rule, "failure")]

    def open_names(self) -> dict[str, str]:
        """Return the names left open, each with its kind: "size", "time" or "list"."""
        names: dict[str, str] = {}
        for kind, name in self._uses():
            if isinstance(name, str) and names.setdefault(name, kind) != kind:
                raise PlanError(f"{name!r} names both a {names[name]} and a {kind}; use two names")
        return names

    def filled(self, values: Mapping[str, object]) -> "Censoring":
        """Return the same with values for some of its names. `schedules` checks them."""

        def fill(value: Leaf) -> Leaf:
            return cast(Leaf, values.get(value, value)) if isinstance(value, str) else value

        def fill_rule(rule: Rule) -> Rule:
            return with_leaves(rule, lambda _, value: fill(value))

        removals = (
            values.get(self.removals, self.removals) if isinstance(self.removals, str) else self.removals
        )
        if removals is not self.removals and (
            isinstance(removals, str) or not isinstance(removals, Iterable)
        ):
            raise PlanError(f"the removals must be a list of whole numbers, not {removals!r}")
        return replace(
            self,
            units=tuple(map(fill, self.units)),
            stops=tuple(rule and fill_rule(rule) for rule in self.stops),
            stress_changes=tuple(map(fill_rule, self.stress_changes)),
            removals=removals
            if isinstance(removals, str)
            else tuple(map(fill, cast("Iterable[Leaf]", removals))),
            removals_until=self.removals_until and fill(self.removals_until),
            timed_removals=tuple((fill(at), fill(units)) for at, units in self.timed_removals),
        )

    def retimed(self, clock: Callable[[Fraction], Fraction]) -> "Censoring":
        """Return the same by another clock, whose reading rises with the time. Names stay as they are."""

        def moved(time: Leaf) -> Leaf:
            return time if isinstance(time, str) else clock(Fraction(time))

        return replace(
            self,
            stops=tuple(rule and with_times(rule, moved) for rule in self.stops),
            stress_changes=tuple(with_times(rule, moved) for rule in self.stress_changes),
            removals_until=self.removals_until and moved(self.removals_until),
            timed_removals=tuple((moved(at), units) for at, units in self.timed_removals),
        )

    def schedules(self, labels: tuple[str, ...] = ()) -> tuple[Schedule, ...]:
        """Return the tests, if every name has a value. `labels` name the groups in an error."""
        shared = (
            self.stress_changes,
            self.removals,
            self.removals_until,
            self.timed_removals,
            self.replacement,
        )
        if len(self.stops) == 1:
            return (build_schedule(range(len(self.units)), self.units, self.stops[0], *shared),)
        tests = []
        for group, (size, stop) in enumerate(zip(self.units, self.stops, strict=True)):
            try:
                tests.append(build_schedule([group], [size], stop, *shared))
            except PlanError as error:
                label = labels[group] if labels else group + 1
                raise PlanError(f"group {label} is a test of its own, in which {error}") from None
        return tuple(tests)

    def _uses(self) -> Iterator[tuple[str, Leaf | Fraction | None]]:
        listed = isinstance(self.removals, str)
        sizes = [*self.units, *self.counts(), *(units for _, units in self.timed_removals)]
        yield from (("size", size) for size in (sizes if listed else [*sizes, *self.removals]))
        changes, stops = (
            [time for rule in rules for time in leaves(rule, "time")]
            for rules in (self.stress_changes, self.stops)
        )
        times = [*changes, self.removals_until, *(at for at, _ in self.timed_removals), *stops]
        yield from (("time", time) for time in times)
        if isinstance(self.removals, str):
            yield "list", self.removals
