"""A stop rule whose times and counts may be names, as a staircase."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import sympy as sp

from exactlife._base.errors import PlanError
from exactlife._plan.grammar import rule_text
from exactlife._plan.plan import Plan
from exactlife._plan.schedule import Rule, leaves, with_leaves
from exactlife.derive.theory.symbols import Notation

Time = Fraction | str
_MOST_REORDERED = 6


@dataclass(frozen=True)
class Stair:
    """A stretch (start, end] that is left at failure number `limit`, or at `end` with `floor` or more."""

    start: Any
    end: Any
    limit: Any
    floor: Any


def time_order(plan: Plan) -> list[Time]:
    """Return the plan's clock times in the order that its formulas assume.

    Named stress changes come first, then named withdrawal times, then named stop times in their natural
    order, unless another order gives the rule more stairs.
    """
    withdrawals = [at for at, _ in plan._timed] + [plan.removals_until] * (plan.removals_until is not None)
    stops = leaves(plan._rule, "time")
    events: list[Any] = [*plan.stress_changes, *withdrawals]
    order: list[Time] = sorted({time for time in (*events, *stops) if not isinstance(time, str)})
    for before, time in pairwise([None, *events]):
        if isinstance(time, str) and time not in order:
            order.insert(0 if before is None else order.index(before) + 1, time)
    first = max((order.index(time) + 1 for time in events), default=0)
    named = sorted(set(stops) - set(order), key=_natural)
    order += named
    for name in reversed(named if len(order) <= _MOST_REORDERED else []):
        rest = [time for time in order if time != name]
        others = ([*rest[:place], name, *rest[place:]] for place in range(first, len(order)))
        order = max([order, *others], key=lambda trial: len(set(_ending_counts(Notation(plan), trial))))
    return order


def trial_times(order: list[Time]) -> dict[str, Fraction]:
    """Return a number for each named time, such that the order holds."""
    values: dict[str, Fraction] = {}
    last, waiting = Fraction(0), []
    for time in (*order, None):
        if isinstance(time, str):
            waiting.append(time)
            continue
        gap = last or 1 if time is None else (time - last) / (1 << len(waiting).bit_length())
        values |= {name: last + gap * place for place, name in enumerate(waiting, 1)}
        last, waiting = time or last, []
    return values


def filled(plan: Plan, values: Mapping[str, Any]) -> Plan:
    """Return the plan with values for some of its names."""

    def fill(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(fill, value))
        return values.get(value, value) if isinstance(value, str) else value

    sizes = fill(plan._sizes)
    keys = {key: fill(getattr(plan, key)) for key in ("stress_changes", "removals", "removals_until")}
    keys["units"] = dict(zip(plan._groups, sizes, strict=True)) if plan._groups else sizes[0]
    keys["timed_removals"] = [{"at": at, "units": units} for at, units in fill(plan._timed)]
    keys["stop"] = plan._rule and rule_text(with_leaves(plan._rule, lambda _, value: fill(value)))
    return Plan(**plan.to_dict() | keys)


def last_stairs(notation: Notation, order: list[Time], most: Any) -> list[Stair]:
    """Return the stairs at the last stress level: a test that ends before it has no estimate there.

    `most` failures leave no unit, so a larger count is never reached.
    """
    counts = [sp.oo if (count - most).is_positive else count for count in _ending_counts(notation, order)]
    times, changes = [sp.S.Zero, *map(notation.value, order), sp.oo], notation.plan.stress_changes
    first = order.index(changes[-1]) + 1 if changes else 0
    if any(order.index(early) >= order.index(late) for early, late in pairwise(changes)):
        raise PlanError(
            f"stress_changes must increase, but they are {notation.plan.to_dict()['stress_changes']}"
        )
    if counts[first] == 0:
        raise PlanError("the last stress change never happens, because the test is over by then; stop later")
    stairs, start = [], times[first]
    for end, limit, floor in zip(times[first + 1 :], counts[first:], [*counts[first + 1 :], 0], strict=True):
        if floor != limit:
            stairs.append(Stair(start, end, limit, sp.S(floor)))
            start = end
    return stairs


def _ending_counts(notation: Notation, order: list[Time]) -> list[Any]:
    """Return the count that ends the test before the first clock time and after each."""
    places = {time: place for place, time in enumerate(order)}

    def count(rule: Rule, passed: int) -> Any:
        kind, *arguments = rule
        if kind == "time":
            return sp.S.Zero if places[arguments[0]] < passed else sp.oo
        if kind == "failure":
            return notation.value(arguments[0])
        parts = {count(argument, passed) for argument in arguments}
        numbers = {part for part in parts if part.is_Number}
        pick, node, neutral = (min, sp.Min, sp.oo) if kind == "min" else (max, sp.Max, sp.S.Zero)
        number = pick(numbers, default=neutral)
        return node(number, *parts - numbers) if parts - numbers else number

    rule = notation.plan._rule
    return [count(rule, passed) if rule else sp.oo for passed in range(len(order) + 1)]


def _natural(name: str) -> list[Any]:
    return [int(part) if part.isdigit() else part for part in re.split("([0-9]+)", name)]
