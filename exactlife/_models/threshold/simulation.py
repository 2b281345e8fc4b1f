"""Simulated tests of lives with a threshold: the first failure, and then the test that it leaves."""

import math
from fractions import Fraction

import numpy as np

from exactlife._base.errors import ExactlifeError
from exactlife._data.sample import Sample
from exactlife._inference.results import Result
from exactlife._models.life.simulation import LifeSimulation
from exactlife._models.protocol import NoEstimate, Simulation
from exactlife._models.threshold.rest import (
    Presence,
    SplitSample,
    end_without_failure,
    presence_of,
    rest_plan,
)
from exactlife._models.threshold.result import threshold_result


class ThresholdSimulation(Simulation):
    """A plan to simulate. `means` holds the true mean beyond the threshold, and the true threshold."""

    def replicate(self, rng: np.random.Generator, unconditional: bool) -> Result:
        """Fit one simulated test. Raise `NoEstimate` on no failure or, unless `unconditional`, only one."""
        (test,) = self.plain_test().parts.experiment.tests
        mean, threshold = self.means
        if threshold < 0:
            raise ExactlifeError(f"a threshold is a time, and cannot be negative as {threshold} is")
        presence = presence_of(test.units[0], test.timed_removals)
        drawn_first = time_to_gather(mean * rng.standard_exponential(), threshold, presence)
        if drawn_first >= end_without_failure(test):
            raise NoEstimate
        first, names = Fraction(repr(drawn_first)), self.plan.parameters[:1]
        rest = Sample(names, (0,), (Fraction(0),))
        if plan_of_rest := rest_plan(test, first):
            drawn = LifeSimulation(plan_of_rest, (mean,)).sample(rng)
            rest = Sample(names, drawn.failures, drawn.exposures, end=drawn.end)
        if not (rest.failures[0] or unconditional):
            raise NoEstimate
        sample = SplitSample(first, rest, presence)
        return threshold_result(self.plan, sample, digits=None, unconditional=unconditional)


def time_to_gather(exposure: float, threshold: float, presence: list[Presence]) -> float:
    """Return when the total time on test since the threshold reaches `exposure`, or inf if it never does.

    `presence` lists the times at which the number of units on test changes, with that number.
    """
    ends = [*(float(later.since) for later in presence[1:]), math.inf]
    for (since, units), end in zip(presence, ends, strict=True):
        start = max(float(since), threshold)
        if units and start < end:
            if start + exposure / units <= end:
                return start + exposure / units
            exposure -= units * (end - start)
    return math.inf
