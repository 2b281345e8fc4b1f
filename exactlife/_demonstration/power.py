"""The fewest failures to allow, so that a test meets the producer's risk as well as the consumer's."""

from contextlib import suppress
from statistics import NormalDist

import numpy as np

from exactlife._base.errors import LimitError, PlanError
from exactlife._demonstration.search import MOST_FAILURES, Search, Solved, TooMildError

_LEAST_LEAP = 10  # Below it, the failures are counted up.


def with_power(search: Search, good_mean: float, power: float) -> Solved:
    """Return the test with the fewest failures that also passes `good_mean` with the chance `power`.

    A test that allows more failures must be larger, and then a good product has more of them. So the
    count that the good mean needs in one test is a lower bound on the answer (Guenther 1969). That bound
    rises slowly if the means are close, so the search also leaps to counts that prove too few.
    """
    found, ceiling = search.solved(search.fewest_failures()), MOST_FAILURES + 1
    while found.trial.chances(good_mean)[1] > 1 - power:
        failures = found.trial.failures
        aim = _likely_failures(found, search.miss, good_mean, power)
        if (leap := aim if aim < ceiling else (failures + ceiling) // 2) >= failures + _LEAST_LEAP:
            if far := _too_few(search, leap, found, good_mean, power):
                found = far
            else:
                ceiling = leap
            continue
        needed = int(np.searchsorted(np.cumsum(found.trial.counts(good_mean)), power))
        found = _allowing(search, max(needed, failures + 1), found)
    return found


def _likely_failures(found: Solved, miss: float, good_mean: float, power: float) -> int:
    """Return a count just short of the answer, if the gap between the risks' quantiles grows as its root."""
    quantile = NormalDist().inv_cdf
    reached = quantile(min(max(found.trial.chances(good_mean)[0], 1e-15), 1 - 1e-15)) - quantile(miss)
    growth = min((quantile(power) - quantile(miss)) / max(reached, 1e-9), 3) ** 2
    return min(int(0.995 * (found.trial.failures + 1) * growth) - 2, MOST_FAILURES)


def _too_few(search: Search, failures: int, known: Solved, good_mean: float, power: float) -> Solved | None:
    """Return the test that allows so many failures, if no test that allows fewer can have the power.

    None can if the next milder size lacks it too, for that takes more than the consumer's risk, and no test
    on as many units or fewer is more powerful (Neyman and Pearson 1933).
    """
    with suppress(PlanError):
        found = search.solved(failures, known)
        if all(trial.chances(good_mean)[1] > 1 - power for trial in search.around(found)):
            return found
    return None


def _allowing(search: Search, failures: int, known: Solved) -> Solved:
    if failures > MOST_FAILURES:
        raise LimitError(
            f"the two means are so close that the test must allow over {MOST_FAILURES} failures; "
            "raise the good mean, or lower the power or the level"
        )
    try:
        return search.solved(failures, known)
    except TooMildError as error:
        raise PlanError(
            f"that power needs {failures} failures or more to pass, and then {error.reason}; lower the "
            "power, or give the plan more units or time. If it stops at a failure, solve it without that "
            "rule, and then stop at the first failure too many"
        ) from None
