"""Parametric bootstrap limits: the plan is run again at the estimates."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from exactlife._methods.classical import not_negative
from exactlife._methods.limits import Limits, Question, degenerate, undefined
from exactlife._methods.resamples import resampled
from exactlife._simulate import Floats
from exactlife.generated import likelihood

TIE = 1e-10  # Resamples this close to what was observed equal it but for rounding.
_NORMAL = NormalDist()


@dataclass(frozen=True)
class _Resamples:
    """The resamples in which a mean has an estimate. The unit of time is the observed estimate."""

    failures: Floats
    exposures: Floats
    unit: float

    @property
    def estimates(self) -> Floats:
        return np.asarray(likelihood.estimate(self.failures, self.exposures))


def percentile(question: Question) -> Limits:
    """Quantiles of the resampled estimates."""
    return _bootstrap(question, _percentile)


def studentized(question: Question) -> Limits:
    """Wald limits with the quantiles of the resampled Wald statistic in place of the normal ones."""
    return _bootstrap(question, _studentized)


def bias_corrected(question: Question) -> Limits:
    """Efron's BCa limits, whose acceleration is a sixth of the skewness of the resampled score."""
    return _bootstrap(question, _bias_corrected)


def _bootstrap(question: Question, kind: Callable[[Question, _Resamples], Limits]) -> Limits:
    if limits := degenerate(question):
        return limits
    plan, sample, request = question.plan, question.sample, question.request
    assert plan is not None
    means = tuple(math.inf if estimate is None else float(estimate) for estimate in sample.estimates)
    if not all(means):
        return undefined("the test cannot be repeated with a mean that is estimated as 0")
    drawn = resampled(plan, sample, means, request.resamples, request.seed)
    failures, exposures = (array[:, question.index] for array in drawn)
    kept, unit = (failures > 0) & (exposures > 0), means[question.index]
    dropped = request.resamples - int(np.count_nonzero(kept))
    details = {"resamples": request.resamples, "dropped": dropped, "seed": request.seed}
    if request.resamples - dropped < 2:
        return undefined("fewer than two resamples have an estimate; ask for more resamples", details)
    limits = kind(question, _Resamples(failures[kept].astype(float), exposures[kept] / unit, unit))
    notes = (f"{dropped} of {request.resamples} resamples had no estimate and were dropped.",) * (dropped > 0)
    return replace(limits, notes=notes + limits.notes, details={**details, **limits.details})


def _percentile(question: Question, resamples: _Resamples) -> Limits:
    miss = float(question.request.miss)
    return _quantiles(question, resamples.estimates * resamples.unit, miss, 1 - miss)


def _studentized(question: Question, resamples: _Resamples) -> Limits:
    count, miss = float(question.failures), float(question.request.miss)
    statistics = (resamples.estimates - 1) / likelihood.standard_error(
        resamples.failures, resamples.exposures
    )
    candidates = resamples.unit * (1 - statistics * likelihood.standard_error(count, count))
    raw = _quantiles(question, candidates, miss, 1 - miss)
    limits = not_negative(question, raw.lower, raw.upper)
    return replace(limits, notes=raw.notes + limits.notes)


def _bias_corrected(question: Question, resamples: _Resamples) -> Limits:
    estimates = resamples.estimates
    below = np.count_nonzero(estimates < 1 - TIE) + np.count_nonzero(estimates < 1 + TIE)
    scores = likelihood.score(1.0, resamples.failures, resamples.exposures)
    scores -= scores.mean()
    spread = math.sqrt((scores * scores).mean())
    if not 0 < below < 2 * len(estimates) or spread < TIE:
        return undefined("the resamples do not fall on both sides of the estimate; ask for more resamples")
    bias = _NORMAL.inv_cdf(below / (2 * len(estimates)))
    acceleration = float((scores * scores * scores).mean()) / (6 * spread**3)

    def moved(point: float) -> float:
        room = 1 - acceleration * (bias + point)
        return _NORMAL.cdf(bias + (bias + point) / room) if room > 0 else float(acceleration > 0)

    miss = question.request.miss
    size = -_NORMAL.inv_cdf(max(float(min(miss, 1 - miss)), sys.float_info.min))
    point = size if 2 * miss < 1 else -size
    limits = _quantiles(question, estimates * resamples.unit, moved(-point), moved(point))
    return replace(limits, details={"bias_correction": bias, "acceleration": acceleration})


def _quantiles(question: Question, values: Floats, low: float, high: float) -> Limits:
    """Return the values of rank (B + 1) p, and warn when that lies beyond the B resamples."""
    ordered, count = np.sort(values), len(values)
    ranks = [(count + 1) * low, (count + 1) * high]
    lower, upper = np.interp(ranks, np.arange(1, count + 1), ordered).tolist()
    asked = {"lower": ranks[:1], "upper": ranks[1:]}.get(question.request.side, ranks)
    if all(1 - TIE <= rank <= count + TIE for rank in asked):
        return Limits(lower, upper)
    return Limits(lower, upper, ("A limit is the most extreme resample, so it is too tight; ask for more.",))
