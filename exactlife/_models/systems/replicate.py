"""Simulated tests of load-sharing systems."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import SupportsFloat

import numpy as np

from exactlife._base.errors import ExactlifeError
from exactlife._models.protocol import Simulation
from exactlife._models.systems.result import SystemsResult
from exactlife._models.systems.sample import SystemSample
from exactlife._plan.declarations import LOAD_SHARING
from exactlife._plan.plan import Plan
from exactlife._plan.rule import Rule
from exactlife._simulation.lives import Counts, Floats, live, thresholds_needed
from exactlife._simulation.simulate import checked_width, lifetimes_drawn, rule_times


def draw_systems(
    means: Sequence[SupportsFloat], size: int, rng: np.random.Generator
) -> tuple[Floats, Counts, Floats]:
    """Return each system's first failure time, the component that failed then, and its life."""
    unit = LOAD_SHARING.unit
    thresholds = rng.standard_exponential((thresholds_needed(unit), size))
    first, second = live(unit, np.array([[float(means[move.mean]) for move in unit.moves]]), [], thresholds)
    return first.time, 1 + first.move, second.time


def simulated_sample(plan: Plan, means: Sequence[SupportsFloat], rng: np.random.Generator) -> SystemSample:
    """Return what one test shows when only systems are observed."""
    checked_width(lifetimes_drawn(plan))
    (test,), (units,) = plan._experiment.tests, plan._experiment.units
    first, component, second = draw_systems(means, units, rng)
    end = rule_times(test.stop or Rule("failure", units), second[None])[0]
    if not math.isfinite(end):
        raise ExactlifeError("with an infinite mean this test may never end; give finite means")
    seen = [i for i in np.argsort(second) if second[i] <= end]
    failed = tuple((Fraction(first[i]), int(component[i]), Fraction(second[i])) for i in seen)
    return SystemSample(failed, units - len(failed), Fraction(end))


class SystemsSimulation(Simulation):
    """Load-sharing systems of which nothing is known while they work."""

    def replicate(self, rng: np.random.Generator, unconditional: bool) -> tuple[SystemsResult, None]:
        return SystemsResult(self.plan, simulated_sample(self.plan, self.means, rng), None), None
