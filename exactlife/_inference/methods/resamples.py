"""The repeated tests that bootstraps share."""

from functools import lru_cache

import numpy as np

from exactlife._base.errors import LimitError
from exactlife._data.sample import Sample
from exactlife._plan.plan import Plan
from exactlife._simulation.lives import Counts, Floats
from exactlife._simulation.simulate import lifetimes_drawn, simulate

MOST_NUMBERS = 2 * 10**7
MOST_WORK = 4 * 10**9


def resampled(
    plan: Plan, sample: Sample, means: tuple[float, ...], resamples: int, seed: int | tuple[int, ...]
) -> tuple[Counts, Floats]:
    """Return the failures and exposures of the test repeated at `means`. The arrays are read-only."""
    work = max(lifetimes_drawn(plan), sum(sample.failures))
    if resamples > (most := min(MOST_NUMBERS // len(means), MOST_WORK // work)):
        raise LimitError(f"resamples ({resamples}) is above the limit for this plan; ask for at most {most}")
    return _drawn(plan, means, resamples, seed)


@lru_cache(maxsize=2)
def _drawn(
    plan: Plan, means: tuple[float, ...], resamples: int, seed: int | tuple[int, ...]
) -> tuple[Counts, Floats]:
    failures, exposures = simulate(plan, means, resamples, np.random.default_rng(seed))
    failures.flags.writeable = exposures.flags.writeable = False
    return failures, exposures
