"""Parametric bootstrap limits: the plan is run again at the estimates."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from exactlife._inference.methods.classical import not_negative
from exactlife._inference.methods.limits import Limits, Question, degenerate, undefined
from exactlife._inference.methods.ranks import corrected_tails, equal_tails, ranked, tally
from exactlife._inference.methods.resamples import resampled
from exactlife._simulation.lives import Floats
from exactlife.generated import likelihood

TIE = 1e-10  # Resamples this close to what was observed equal it but for rounding.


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
    count = int(np.count_nonzero(kept))
    notes, details = tally(request, count)
    if count < 2:
        return undefined("fewer than two resamples have an estimate; ask for more resamples", details)
    limits = kind(question, _Resamples(failures[kept].astype(float), exposures[kept] / unit, unit))
    return replace(limits, notes=notes + limits.notes, details={**details, **limits.details})


def _percentile(question: Question, resamples: _Resamples) -> Limits:
    request = question.request
    return Limits(*ranked(resamples.estimates * resamples.unit, equal_tails(request.miss), request.side))


def _studentized(question: Question, resamples: _Resamples) -> Limits:
    count, request = float(question.failures), question.request
    statistics = (resamples.estimates - 1) / likelihood.standard_error(
        resamples.failures, resamples.exposures
    )
    candidates = resamples.unit * (1 - statistics * likelihood.standard_error(count, count))
    lower, upper, notes = ranked(candidates, equal_tails(request.miss), request.side)
    limits = not_negative(question, lower, upper)
    return replace(limits, notes=notes + limits.notes)


def _bias_corrected(question: Question, resamples: _Resamples) -> Limits:
    estimates = resamples.estimates
    below = np.count_nonzero(estimates < 1 - TIE) + np.count_nonzero(estimates < 1 + TIE)
    scores = likelihood.score(1.0, resamples.failures, resamples.exposures)
    scores -= scores.mean()
    spread = math.sqrt((scores * scores).mean())
    if not 0 < below < 2 * len(estimates) or spread < TIE:
        return undefined("the resamples do not fall on both sides of the estimate; ask for more resamples")
    acceleration = float((scores * scores * scores).mean()) / (6 * spread**3)
    chances, bias = corrected_tails(question.request.miss, below / (2 * len(estimates)), acceleration)
    limits = Limits(*ranked(estimates * resamples.unit, chances, question.request.side))
    return replace(limits, details={"bias_correction": bias, "acceleration": acceleration})
