"""Nelson-Aalen estimates of the cumulative hazard, beside what the fitted model expects.

Each mean has its own risk set: the units of its group, during its stress level, or the load-sharing systems
in its state. Failures from other causes only leave that set. Time counts while the set is not empty.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
from scipy.special import digamma

from exactlife._base.errors import ExactlifeError
from exactlife._data.sample import ROLES, Event
from exactlife._inference.life import LifeResult
from exactlife._models.stress_strength.result import StrengthResult
from exactlife._models.systems.result import SystemsResult
from exactlife._models.systems.states import states_at

_MOST_POINTS = 400
# A time, the units at risk just before it, and how many of them failed then from the risk in question.
Stretch = tuple[float, int, int]


@dataclass(frozen=True)
class Hazard:
    """The estimate at each failure, and the model's cumulative hazard with its standard error on a grid."""

    clock: str
    times: Any
    observed: Any
    grid: Any
    fitted: Any
    error: Any = None


def life_hazard(result: LifeResult, index: int) -> Hazard:
    """Return the cumulative hazard of one mean against the line of slope 1 / estimate."""
    mean, plan = result._sample.estimates[index], result.plan
    if not mean:
        raise ExactlifeError("nothing failed" if mean is None else "every failure came at once")
    if plan and plan.model == "load-sharing":
        stretches = _sharing_stretches(result._sample.events, plan._schedule.units[0], index)
        clock = "time" if index < 2 else f"time with component {index - 1} alone in some system"
    else:
        stretches = _unit_stretches(result, index)
        clock = "time at this stress level" if plan and plan.stress_changes else "time"
    ends, at_risk, failures = np.array(list(stretches), float).T
    lapses, kept = np.diff(ends, prepend=0), at_risk > 0
    lapses, at_risk, failures = lapses[kept], at_risk[kept], failures[kept]
    times, failed = np.cumsum(lapses), failures > 0
    jumps = failures / at_risk if plan and plan.replacement else _jumps(at_risk, failures)
    grid = np.linspace(0, times[-1], 120)
    variance = np.interp(grid, np.r_[0, times], np.r_[0, np.cumsum(lapses / at_risk)]) / float(mean)
    points = _thinned(times[failed], np.cumsum(jumps)[failed])
    return Hazard(clock, *points, grid, grid / float(mean), np.sqrt(variance))


def systems_hazard(result: SystemsResult) -> Hazard:
    """Return the cumulative hazard of the systems' lives against the curve of the four fitted means."""
    sample, means = result._sample, [mpmath.mpf(mean) for mean in result.estimates]
    if not sample.failed or not all(means):
        raise ExactlifeError("a mean is estimated as 0" if sample.failed else "no system failed")
    times = np.array([float(second) for _, _, second in sample.failed])
    observed = np.cumsum(1 / (sample.running + np.arange(len(times), 0, -1)))
    grid, rates = np.linspace(0, float(sample.end), 60), [1 / mean for mean in means]
    working = [mpmath.fsum(states_at(rates, mpmath.mpf(time))[0][:3]) for time in grid.tolist()[1:]]
    fitted = np.array([0, *(-float(mpmath.log(chance)) for chance in working)])
    return Hazard("system life", *_thinned(times, observed), grid, fitted)


def strength_hazard(result: StrengthResult, role: int) -> Hazard:
    """Return the cumulative hazard of each sample of one role, against that of the fitted family."""
    own = [entry for entry in result._transformed() if entry[0].split()[0] == ROLES[role]]
    times, observed = (np.concatenate([entry[part] for entry in own]) for part in (2, 1))
    grid = np.array([0, max(*times, *observed)])
    return Hazard("fitted cumulative hazard", *_thinned(times, observed), grid, grid)


def _unit_stretches(result: LifeResult, index: int) -> Iterator[Stretch]:
    plan, events = result.plan, result._sample.events
    groups = 1 + max(event.group for event in events)
    group, place = divmod(index, len(result.parameters) // groups)
    changes = plan._schedule.stress_changes if plan else ()
    level = place // len(plan.causes or "1") if plan and changes else 0
    start, end = (Fraction(0), *changes)[level], (*changes, result._sample.end)[level]
    own, replaced = [event for event in events if event.group == group], bool(plan and plan.replacement)
    leaving = [0 if replaced and event.parameter is not None else event.count for event in own]
    at_risk = sum(leaving)
    for event, count in zip(own, leaving, strict=True):
        if event.time >= start:
            yield float(min(event.time, end) - start), at_risk, event.count * (event.parameter == index)
        if event.time > end:
            return
        at_risk -= count


def _sharing_stretches(events: tuple[Event, ...], systems: int, index: int) -> Iterator[Stretch]:
    at_risk = systems if index < 2 else 0
    for event in events:
        yield float(event.time), at_risk, event.count * (event.parameter == index)
        if event.parameter in ((0, 1) if index < 2 else (index,)):
            at_risk -= event.count
        elif index >= 2 and event.parameter == 3 - index:
            at_risk += event.count


def _jumps(at_risk: Any, failures: Any) -> Any:
    """Return 1/n + 1/(n - 1) + ..., a term for each failure, as if rounding had made the ties."""
    return np.where(failures > 1, digamma(at_risk + 1) - digamma(at_risk + 1 - failures), failures / at_risk)


def _thinned(times: Any, hazards: Any) -> tuple[Any, Any]:
    """Drop the points that others would hide, so that a large sample makes a small figure."""
    cells = np.round([_MOST_POINTS / 2 * values / (values.max() or 1) for values in (times, hazards)])
    kept = np.unique(cells, axis=1, return_index=True)[1] if len(times) > _MOST_POINTS else slice(None)
    return times[kept], hazards[kept]
