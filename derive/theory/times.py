"""The order of a plan's clock times, which may be names, and its staircase in that order."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import sympy as sp

from exactlife._base.errors import PlanError
from exactlife._base.types import Expr
from exactlife._plan.plan import Plan
from exactlife._plan.rule import Leaf, leaves
from exactlife._plan.staircase import Arithmetic, Step, staircase
from exactlife.derive.theory.symbols import Notation

_MOST_REORDERED = 6


def time_order(plan: Plan) -> list[Leaf]:
    """Return the plan's clock times in the order that its formulas assume.

    Named stress changes come first, then named withdrawal times, then named stop times in their natural
    order, unless another order gives the rule more steps.
    """
    censoring = plan._censoring
    changes, stops = (
        [time for rule in rules for time in leaves(rule, "time")]
        for rules in (censoring.stress_changes, censoring.stops)
    )
    events = [*changes, *(at for at, _ in censoring.timed_removals), *filter(None, [plan.removals_until])]
    order: list[Leaf] = sorted({time for time in (*events, *stops) if not isinstance(time, str)})
    for before, time in pairwise([None, *events]):
        if isinstance(time, str) and time not in order:
            order.insert(0 if before is None else order.index(before) + 1, time)
    first = max((order.index(time) + 1 for time in events), default=0)
    named = sorted({time for time in stops if isinstance(time, str) and time not in order}, key=_natural)
    order += named
    for name in reversed(named if len(order) <= _MOST_REORDERED else []):
        rest = [time for time in order if time != name]
        others = ([*rest[:place], name, *rest[place:]] for place in range(first, len(order)))
        order = max([order, *others], key=lambda trial: _stop_counts(Notation(plan), trial))
    return order


def trial_times(order: list[Leaf]) -> dict[str, Fraction]:
    """Return a number for each named time, such that the order holds."""
    values: dict[str, Fraction] = {}
    last, waiting = Fraction(0), []
    for time in (*order, None):
        if isinstance(time, str):
            waiting.append(time)
            continue
        gap = last or 1 if time is None else (time - last) / (1 << len(waiting).bit_length())
        values |= {name: last + gap * place for place, name in enumerate(waiting, 1)}
        last, waiting = Fraction(time or last), []
    return values


def last_steps(notation: Notation, order: list[Leaf], most: Expr) -> list[Step]:
    """Return the steps at the last stress level of one test whose stress changes at fixed times.

    A test that ends before that level has no estimate there. `most` failures leave no unit.
    """
    censoring, changes = notation.plan._censoring, notation.plan.stress_changes
    if any(order.index(early) >= order.index(late) for early, late in pairwise(changes)):
        raise PlanError(
            f"stress_changes must increase, but they are {notation.plan.to_dict()['stress_changes']}"
        )
    steps = staircase(censoring.stops[0], censoring.stress_changes, order, (), _symbolic(notation, most))
    if not (last := [step for step in steps if not any(step.changes)]):
        raise PlanError("the last stress change never happens, because the test is over by then; stop later")
    return last


def _stop_counts(notation: Notation, order: list[Leaf]) -> int:
    """Return how many counts end the tests, at one time or another, if the times have this order."""
    stairs = (
        staircase(stop, (), order, (), _symbolic(notation, sp.oo)) for stop in notation.plan._censoring.stops
    )
    return sum(len(steps) + (steps[-1].end is not None) for steps in stairs)


def _symbolic(notation: Notation, most: Expr) -> Arithmetic:
    """Return the arithmetic of open names, in which a count above `most` is never reached."""

    def count(value: Leaf | float) -> Expr:
        found = sp.oo if value == math.inf else notation.value(value)  # type: ignore[arg-type]
        return sp.oo if (found - most).is_positive else found

    def extreme(parts: Sequence[Expr], lowest: bool) -> Expr:
        numbers = {part for part in parts if part.is_Number}
        number = min(numbers, default=sp.oo) if lowest else max(numbers, default=sp.S.Zero)
        names = set(parts) - numbers
        return (sp.Min if lowest else sp.Max)(number, *names) if names else number

    return Arithmetic(
        notation.value, count, lambda parts: extreme(parts, True), lambda parts: extreme(parts, False)
    )


def _natural(name: str) -> list[int | str]:
    return [int(part) if part.isdigit() else part for part in re.split("([0-9]+)", name)]
