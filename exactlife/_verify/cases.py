"""The sizes and means at which a plan is verified."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

from exactlife._base.errors import PlanError
from exactlife._base.numbers import rounded
from exactlife._inference.formulas import shape_of
from exactlife._plan.grammar import rule_text
from exactlife._plan.plan import Plan
from exactlife._plan.schedule import Rule, leaves, with_leaves
from exactlife.derive.theory.staircase import filled, time_order, trial_times
from exactlife.numeric.chain.scheme import required_failures

_MOST_GROUPS = 3
_LEAST_COUNT = 4  # Fewer failures would leave the higher steps of the calculus rules untried.
_LOAD_SHARING = (2.2, 2.9, 0.7, 0.9)  # Means, in units of a system's life.


def chosen_values(plan: Plan) -> dict[str, Any]:
    """Return small values for a plan's names, with its times in the order that `derive` assumes."""
    counts = leaves(plan._rule, "failure")
    needed, per_group = _needed(plan), shape_of(plan).parameters
    named = sorted({count for count in counts if isinstance(count, str)} - set(plan._sizes))
    times, error = trial_times(time_order(plan)), None
    for taken in (1, 0):
        values: dict[str, Any] = {
            name: [taken, 0, taken][: 1 + 2 * taken] if kind == "list" else taken
            for name, kind in plan._names.items()
        }
        values |= times | {name: max(needed + 1, _LEAST_COUNT) + place for place, name in enumerate(named)}
        sizes = {size for size in plan._sizes if isinstance(size, str)}
        listed = values[plan.removals] if isinstance(plan.removals, str) else plan.removals
        withdrawn = sum(_numbers([*listed, *(units for _, units in plan._timed)], values))
        most = max([needed + 2, _LEAST_COUNT + 1, len(listed), *_numbers(counts, values)]) + 1 + withdrawn
        room = sum(size for size in plan._sizes if isinstance(size, int))
        values |= dict.fromkeys(sizes, max(per_group + 1, math.ceil((most - room) / max(len(sizes), 1))))
        if not sizes and not plan.replacement:
            values |= {name: max(1, min(values[name], room - withdrawn)) for name in named}
        try:
            _ = filled(plan, values)._schedule
            return values
        except PlanError as reason:
            error = reason
    raise PlanError(f"no small values fit the names of this plan ({error}); give numbers for them")


def smaller_plans(plan: Plan) -> Iterator[Plan]:
    """Yield ever smaller plans with the same model, rule and kinds of withdrawal. The last have one group."""
    least = len(required_failures(shape_of(plan), set(range(shape_of(plan).parameters))))
    spares = (7, 4, 2, 1, 0)[min(len(plan.stress_changes) // 2, 2) :]
    for groups in range(min(len(plan._sizes), _MOST_GROUPS), 0, -1):
        yield from _shrunk(plan, groups, least, spares)
        spares = spares[-1:]


def tiny_plan(plan: Plan) -> Plan:
    """Return a plan of the same shape with a unit or two in a group, too few for every estimate to exist."""
    groups = min(len(plan._sizes), 2)
    tiny = next(_shrunk(plan, groups, 2 // groups, (0,), removals=(1,)))
    # With replacement, few units do not make few failures.
    bounded = {"stop": f"min(failure(3), {tiny.stop})"} if plan.replacement and tiny.stop else {}
    return Plan(**tiny.to_dict() | bounded)


def _shrunk(
    plan: Plan, kept: int, least: int, spares: Sequence[int], removals: Sequence[int] = (1, 0, 1)
) -> Iterator[Plan]:
    """Yield plans with `kept` groups, in which each has room for `least` failures and a few to spare."""
    schedule, groups = plan._schedule, plan._groups[:kept]
    removals = removals[: len(schedule.removals)] if any(schedule.removals) else []
    timed = [{"at": at, "units": 1} for at, _ in schedule.timed_removals[:2]]
    for spare in spares:
        sizes = [min(size, least + spare // max(len(groups), 1)) for size in schedule.units[:kept]]
        most = max(sum(sizes), least * len(sizes), len(removals) + 1)
        sizes = [max(size, least) for size in sizes]
        sizes[0] += most - sum(sizes) + sum(removals) + len(timed)
        counts = sorted(set(leaves(schedule.stop, "failure")))
        first = max(least * len(sizes), most - len(counts))
        fewer = {count: min(first + place, most) for place, count in enumerate(counts)}
        keys = {
            "units": dict(zip(groups, sizes, strict=True)) if groups else sizes[0],
            "stop": schedule.stop and rule_text(_recounted(schedule.stop, fewer)),
            "removals": removals,
            "removals_until": plan.removals_until if removals else None,
            "timed_removals": timed,
        }
        yield Plan(**plan.to_dict() | keys)


def likely_means(plan: Plan) -> list[Fraction]:
    """Return means at which each kind of failure, and each way for the test to end, is likely."""
    schedule, shape = plan._schedule, shape_of(plan)
    size, parameters = sum(schedule.units), len(plan.parameters)
    limits = [step.limit for step in schedule.steps if step.limit < math.inf]
    room = math.inf if plan.replacement else size - sum(schedule.removals) / 2
    failures = min(
        sum(limits) / len(limits) if limits else 2 * parameters + 2 if plan.replacement else size, 0.75 * room
    )
    changes = [Fraction(0), *schedule.stress_changes]
    clocks = [step.end for step in schedule.steps if step.end is not None and step.end > changes[-1]]
    end = sum(clocks) / len(clocks) if clocks else changes[-1] * shape.levels / max(shape.levels - 1, 1) or 1
    lives = []
    for level, (start, stop) in enumerate(pairwise([*changes, end])):
        left = size - failures * level / shape.levels * (not plan.replacement)
        share = failures / shape.levels / left
        lives.append((stop - start) / Fraction(share if plan.replacement else -math.log1p(-share)))
    means = []
    for j in range(parameters):
        spread = 0.85 + 0.3 * (j * 0.618 % 1) if parameters > 1 else 1
        factor = _LOAD_SHARING[j] / 2 if plan.model == "load-sharing" else shape.causes * spread
        means.append(Fraction(rounded(lives[shape.level_of(j)] * Fraction(factor), 2)))
    return means


def _numbers(sizes: list[Any], values: dict[str, Any]) -> list[int]:
    return [values.get(size, size) for size in sizes]


def _needed(plan: Plan) -> int:
    return len(required_failures(shape_of(plan), set(range(len(plan.parameters)))))


def _recounted(rule: Rule, counts: dict[int, int]) -> Rule:
    return with_leaves(rule, lambda kind, value: counts[value] if kind == "failure" else value)
