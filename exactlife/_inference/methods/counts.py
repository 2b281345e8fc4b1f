"""What a plan fixes in advance: the number of failures, or the exposure."""

import math
from fractions import Fraction

from exactlife._data.sample import Sample
from exactlife._plan.plan import Plan
from exactlife._plan.schedule import Schedule, leaves


def fewest_failures(schedule: Schedule) -> float:
    """Return the number of failures, of all means together, that every run of the test sees."""
    latest = max(_clocks(schedule), default=Fraction(0))
    staying = sum(schedule.units) - sum(count for _, count in schedule.timed_removals)
    return min(schedule.ending_count(latest), _until_empty(schedule, staying, schedule.removals))


def has_fixed_count(plan: Plan) -> bool:
    """Whether every run gives each mean the same number of failures."""
    schedule = plan._schedule
    if plan.model != "exponential" or len(plan.parameters) > len(schedule.units):
        return False
    removals = schedule.removals if schedule.removals_until is None else ()
    most = min(schedule.ending_count(Fraction(0)), _until_empty(schedule, sum(schedule.units), removals))
    if len(schedule.units) > 1 and (schedule.replacement or most < sum(schedule.units)):
        return False
    return most == fewest_failures(schedule)


def has_fixed_exposure(plan: Plan) -> bool:
    """Whether every run gives each mean the same exposure, so that its failures are a Poisson count."""
    schedule = plan._schedule
    by_chance = any(schedule.removals) or (len(schedule.units) > 1 and schedule.withdraws)
    timed = schedule.steps[-1].end is not None and all(step.limit == math.inf for step in schedule.steps)
    return schedule.replacement and timed and not by_chance


def ended_at_failure(plan: Plan | None, sample: Sample) -> bool:
    """Whether a failure ended the test, and not the clock."""
    if plan is None:
        return any(event.parameter is not None and event.time == sample.end for event in sample.events)
    return float(sample.end) not in map(float, _clocks(plan._schedule))


def _clocks(schedule: Schedule) -> list[Fraction]:
    """Return the times at which the test can end without a failure."""
    return [*leaves(schedule.stop, "time"), *(at for at, _ in schedule.timed_removals)]


def _until_empty(schedule: Schedule, units: int, removals: tuple[int, ...]) -> float:
    """Return the failures after which no unit is left."""
    for count, withdrawn in enumerate(removals):
        if units <= 0:
            return count
        units -= withdrawn + (not schedule.replacement)
    return math.inf if schedule.replacement and units > 0 else len(removals) + max(units, 0)
