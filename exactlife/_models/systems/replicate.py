"""Simulated tests of load-sharing systems."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from exactlife._base.errors import ExactlifeError
from exactlife._data.sample import SystemSample
from exactlife._models.systems.result import SystemsResult
from exactlife._plan.plan import Plan
from exactlife._simulation.simulate import checked_width, draw_systems, lifetimes_drawn, stop_times


def simulated_sample(plan: Plan, means: Sequence[Any], rng: np.random.Generator) -> SystemSample:
    """Return what one test shows when only systems are observed."""
    checked_width(lifetimes_drawn(plan))
    (units,) = plan._schedule.units
    first, one_survives, rest = draw_systems(means, (units,), rng)
    component, second = 1 + one_survives, first + rest
    end = stop_times(plan._schedule.stop or ("failure", units), second[None])[0]
    if not math.isfinite(end):
        raise ExactlifeError("with an infinite mean this test may never end; give finite means")
    seen = [i for i in np.argsort(second) if second[i] <= end]
    failed = tuple((Fraction(first[i]), int(component[i]), Fraction(second[i])) for i in seen)
    return SystemSample(failed, units - len(failed), Fraction(end))


def replicate(plan: Plan, means: Sequence[Any], rng: np.random.Generator) -> SystemsResult:
    """Simulate one test and fit it."""
    return SystemsResult(plan, simulated_sample(plan, means, rng), None)
