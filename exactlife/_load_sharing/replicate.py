"""Simulated tests of load-sharing systems."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from exactlife._errors import ExactlifeError, LimitError
from exactlife._load_sharing.systems import SystemsResult
from exactlife._plan import Plan
from exactlife._sample import SystemSample
from exactlife._simulate import MOST_LIFETIMES, lifetimes_drawn, stop_times


def draw_systems(
    means: Sequence[Any], shape: tuple[int, ...], rng: np.random.Generator
) -> tuple[Any, Any, Any]:
    """Return the first failure times, the components that failed first, and the second failure times."""
    one, two, one_alone, two_alone = map(float, means)
    wear = rng.standard_exponential((3, *shape))
    first, survivor_is_one = np.minimum(wear[0] * one, wear[1] * two), wear[1] * two < wear[0] * one
    return first, 1 + survivor_is_one, first + wear[2] * np.where(survivor_is_one, one_alone, two_alone)


def simulated_sample(plan: Plan, means: Sequence[Any], rng: np.random.Generator) -> SystemSample:
    """Return what one test shows when only systems are observed."""
    if lifetimes_drawn(plan) > MOST_LIFETIMES:
        raise LimitError(
            f"one simulated test would need more than {MOST_LIFETIMES} lifetimes; use fewer units"
        )
    (units,) = plan._schedule.units
    first, component, second = draw_systems(means, (units,), rng)
    end = stop_times(plan._schedule.stop or ("failure", units), second[None])[0]
    if not math.isfinite(end):
        raise ExactlifeError("with an infinite mean this test may never end; give finite means")
    seen = [i for i in np.argsort(second) if second[i] <= end]
    failed = tuple((Fraction(first[i]), int(component[i]), Fraction(second[i])) for i in seen)
    return SystemSample(failed, units - len(failed), Fraction(end))


def replicate(plan: Plan, means: Sequence[Any], rng: np.random.Generator) -> SystemsResult:
    """Simulate one test and fit it."""
    return SystemsResult(plan, simulated_sample(plan, means, rng), None)
