"""What the cases of planned tests share: true means for so many failures, and the fit of a simulated test."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.optimize import brentq

from exactlife._inference.results import Result
from exactlife._models import estimator_of
from exactlife._plan.plan import Plan
from exactlife._simulation.simulate import simulate

_PILOT_TESTS = 500


def means_expecting(plan: Plan, proportions: Sequence[float], failures: float) -> tuple[float, ...]:
    """Return means in these proportions under which a plan has about so many failures, of all kinds."""

    def excess(log_scale: float) -> float:
        means = math.exp(log_scale) * np.array(proportions)
        counts, _ = simulate(plan, means, _PILOT_TESTS, np.random.default_rng(0))
        return float(counts.sum(axis=1).mean()) - failures

    low = 12.0
    while excess(low) < 0 and low > -6:  # With replacement, a short mean is too much to simulate.
        low -= 1
    scale = math.exp(brentq(excess, low, low + 1, xtol=0.01))
    return tuple(float(f"{scale * proportion:.3g}") for proportion in proportions)


def default_fit(plan: Plan, truth: Sequence[float]) -> Callable[[np.random.Generator], Result]:
    """Return the function that simulates a test and fits it, as `study` does."""
    return partial(estimator_of(plan).simulation(plan, tuple(truth), None).replicate, unconditional=True)
