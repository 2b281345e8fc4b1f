"""A plan and its data in words."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

from exactlife._base.numbers import show
from exactlife._data.sample import Sample
from exactlife._plan.plan import Plan
from exactlife._plan.schedule import Rule


def plan_words(plan: Plan) -> list[str]:
    """Restate a plan that has units, one sentence an entry. Its sizes and times may be names."""
    if plan.model == "load-sharing":
        sentences = [f"{_word(plan._sizes[0])} two-component load-sharing systems go on test."]
    elif plan._groups:
        groups = (
            f"{_word(size)} of group {name}" for name, size in zip(plan._groups, plan._sizes, strict=True)
        )
        sentences = [f"Units go on test together: {_listed(groups)}."]
    else:
        sentences = [f"{_counted(plan._sizes[0], 'unit')} on test."]
    if plan.replacement:
        sentences.append("A failed unit is replaced at once.")
    if plan.causes:
        sentences.append(f"A unit fails from one of these causes: {_listed(plan.causes)}.")
    if plan.stress_changes:
        sentences.append(f"The stress steps up at time {_listed(map(_word, plan.stress_changes))}.")
    if plan.removals:
        until = "" if plan.removals_until is None else f" until time {_word(plan.removals_until)}"
        sentences.append(f"Survivors withdrawn at each failure in turn{until}: {_runs(plan.removals)}.")
    if plan._timed:
        timed = (f"{_word(units)} at time {_word(at)}" for at, units in plan._timed)
        sentences.append(f"Survivors withdrawn by the clock: {_listed(timed)}.")
    rule = plan._rule or (None if plan._names else plan._schedule.stop)
    failure = "system failure" if plan.model == "load-sharing" else "failure"
    return [
        *sentences,
        f"The test stops {f'at {_rule_words(rule, failure)}' if rule else 'when no unit is left'}.",
    ]


def sample_words(plan: Plan | None, sample: Sample) -> str:
    """Restate the counts that were read."""
    alive = [event for event in sample.events if event.parameter is None]
    early = sum(event.count for event in alive if event.time < sample.end)
    late = sum(event.count for event in alive) - early
    if plan is None:
        return f"Read {_counted(sum(sample.failures), 'failure')} and {_counted(early + late, 'survivor')}."
    if plan.model == "load-sharing":
        ended = sum(sample.failures[2:])
        counts = [_counted(sum(sample.failures), "component failure"), _counted(ended, "failed system")]
        counts.append(f"{plan._schedule.units[0] - ended} still working")
    else:
        counts = [_counted(sum(sample.failures), "failure"), *[f"{early} withdrawn"] * bool(early)]
        counts.append(f"{late} still working")
    return f"It ended at time {show(sample.end)} with {_listed(counts)}."


def _rule_words(rule: Rule, failure: str, depth: int = 0) -> str:
    kind, *arguments = rule
    if kind in ("time", "failure"):
        return f"{'time' if kind == 'time' else failure} {_word(arguments[0])}"
    parts = [_rule_words(argument, failure, depth + 1) for argument in arguments]
    if len(parts) == 1:
        return parts[0]
    words = f"the {'first' if kind == 'min' else 'last'} of {_listed(parts)}"
    return f"({words})" if depth else words


def _runs(removals: Any) -> str:
    if isinstance(removals, str):
        return f"the list {removals}"
    runs = [(_word(value), len(list(run))) for value, run in groupby(removals)]
    return ", ".join(
        f"{word} ({count} times)" if count > 3 else ", ".join([word] * count) for word, count in runs
    )


def _word(value: Any) -> str:
    return value if isinstance(value, str) else show(value)


def _counted(count: Any, noun: str) -> str:
    return f"{_word(count)} {noun}{'' if count == 1 else 's'}"


def _listed(items: Iterable[str]) -> str:
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last
