"""The test that is left after the first failure. It is a plain one, whatever the threshold."""

import math
from dataclasses import replace
from fractions import Fraction

from exactlife._data.sample import Event, Sample
from exactlife._plan.grammar import rule_text
from exactlife._plan.plan import Plan
from exactlife._plan.rule import Kind, Leaf, Rule, fold_rule
from exactlife._plan.schedule import Schedule

# From each time on, so many units are on test, as long as none fails.
Presence = list[tuple[Fraction, int]]
_AT_ONCE, _NEVER = Rule("min"), Rule("max")


def rest_plan(test: Schedule, first: Fraction) -> Plan | None:
    """Return the test after a first failure, on a clock that starts then, or None if that ends it."""
    removing = test.removals_until is None or first <= test.removals_until
    units = present(test, first, True) - 1 - sum(test.removals[:1]) * removing
    stop = _rest_rule(test.stop, first, units) if test.stop else _NEVER
    if units <= 0 or stop == _AT_ONCE:
        return None
    removals, left = [], units
    for count in test.removals[1:] if removing and test.removals_until != first else ():
        if left > 1:
            removals.append(min(count, left - 1))
            left -= 1 + count
    return Plan(
        units=units,
        stop=None if stop == _NEVER else rule_text(stop),
        removals=removals,
        removals_until=test.removals_until - first if removals and test.removals_until else None,
        timed_removals=[
            {"at": at - first, "units": count} for at, count in test.timed_removals if at > first
        ],
    )


def rest_sample(sample: Sample, name: str) -> tuple[Fraction, Sample, Presence]:
    """Return the first failure, the sample after it, and the units that were on test before it."""
    events = sample.events
    place = next(place for place, event in enumerate(events) if event.parameter is not None)
    first, later = (
        events[place].time,
        [replace(events[place], count=events[place].count - 1), *events[place + 1 :]],
    )
    rest = tuple(replace(event, time=event.time - first) for event in later if event.count)
    exposure = sum((event.time * event.count for event in rest), Fraction(0))
    units = sum(event.count for event in events)
    after = Sample((name,), (sample.failures[0] - 1,), (exposure,), rest, sample.end - first)
    return first, after, _presence(units, events[:place])


def planned_presence(test: Schedule) -> Presence:
    """Return the units on test, as long as none fails."""
    return _presence(test.units[0], [Event(at, 0, None, count) for at, count in test.timed_removals])


def present(test: Schedule, time: Fraction, after: bool) -> int:
    """Return the units on test just before or after a time, if none has failed."""
    return test.units[0] - sum(
        count for at, count in test.timed_removals if at < time or (after and at == time)
    )


def end_without_failure(test: Schedule) -> Fraction | float:
    """Return when a test stops if nothing fails."""
    if test.stop is None:
        return math.inf
    return fold_rule(
        test.stop,
        lambda kind, value: Fraction(value) if kind == "time" else math.inf,
        lambda kind, parts: min(parts) if kind == "min" else max(parts),
    )


def start_of(exposure: Fraction, first: Fraction, presence: Presence) -> Fraction | None:
    """Return the time from which the units gather an exposure by the first failure; None if before 0."""
    end = first
    for since, units in reversed(presence):
        if since < end:
            if exposure <= units * (end - since):
                return end - exposure / units
            exposure, end = exposure - units * (end - since), since
    return None if exposure else end


def _presence(units: int, leaving: "list[Event] | tuple[Event, ...]") -> Presence:
    steps = [(Fraction(0), units)]
    for event in leaving:
        steps.append((event.time, max(steps[-1][1] - event.count, 0)))
    return steps


def _rest_rule(rule: Rule, first: Fraction, units: int) -> Rule:
    def leaf(kind: Kind, value: Leaf) -> Rule:
        rest = Fraction(value) - first if kind == "time" else int(value) - 1
        return _AT_ONCE if rest <= 0 else _NEVER if kind == "failure" and rest > units else Rule(kind, rest)

    def join(kind: Kind, parts: list[Rule]) -> Rule:
        decisive, idle = (_AT_ONCE, _NEVER) if kind == "min" else (_NEVER, _AT_ONCE)
        kept = tuple(part for part in parts if part != idle)
        return decisive if decisive in kept else Rule(kind, 0, kept) if kept[1:] else (*kept, idle)[0]

    return fold_rule(rule, leaf, join)
