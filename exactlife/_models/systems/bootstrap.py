"""Zhang's (2009) parametric bootstraps: the test is run again at the estimates, and each run is fitted."""

from functools import lru_cache

import numpy as np

from exactlife._inference.answers import Request
from exactlife._inference.methods.limits import Limits, undefined
from exactlife._inference.methods.ranks import corrected_tails, equal_tails, ranked, tally
from exactlife._models.systems.likelihood import Doubles
from exactlife._models.systems.resamples import Tests, contributions, repeated
from exactlife._models.systems.sample import SystemSample
from exactlife._plan.plan import Plan


def bootstrap_limits(
    plan: Plan, sample: SystemSample, means: tuple[float, ...], index: int, method: str, request: Request
) -> Limits:
    """Return the "bootstrap-percentile" or "bootstrap-bca" limits of one of the estimated `means`."""
    if not all(0 < mean < np.inf for mean in means):
        return undefined("the test cannot be repeated with a mean on the boundary")
    values = _estimates(plan, means, request.resamples, request.seed)[:, index]
    notes, details = tally(request, len(values))
    if not 0 < (below := int(np.count_nonzero(values < means[index]))) < len(values):
        return undefined("the resamples do not fall on both sides of the estimate; ask for more", details)
    chances = equal_tails(request.miss)
    if method == "bootstrap-bca":
        acceleration = _accelerations(sample)[index]
        chances, bias = corrected_tails(request.miss, below / len(values), acceleration)
        details |= {"bias_correction": bias, "acceleration": acceleration}
    lower, upper, warnings = ranked(values, chances, request.side)
    return Limits(lower, upper, notes + warnings, details=details)


@lru_cache(maxsize=2)
def _estimates(plan: Plan, means: tuple[float, ...], resamples: int, seed: int) -> Doubles:
    return repeated(plan, means, resamples, seed).estimates()


@lru_cache(maxsize=2)
def _accelerations(sample: SystemSample) -> list[float]:
    """Return the jackknife's, which deletes each failed system in turn, unless that leaves no estimate."""
    first, component, second = np.array(sample.failed, dtype=float).T
    parts = contributions(first, component, second)
    running, ends = (np.full(len(parts), float(value)) for value in (sample.running, sample.end))
    means = Tests.of(parts.sum(axis=0) - parts, running, ends).estimates() / float(sample.end)
    if len(means) < 2:
        return [0.0] * 4
    gaps = means.mean(axis=0) - means
    spread = np.sqrt((gaps**2).sum(axis=0))
    felt = spread > 1e-5 * means.mean(axis=0)  # Below this, the search's own error decides the skewness.
    return [
        float(((gap / size) ** 3).sum()) / 6 if real else 0.0
        for gap, size, real in zip(gaps.T, spread, felt, strict=True)
    ]
