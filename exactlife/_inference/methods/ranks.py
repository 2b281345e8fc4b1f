"""Cutting resamples at their ranks, for every model's bootstrap."""

import sys
from fractions import Fraction
from statistics import NormalDist

import numpy as np

from exactlife._inference.answers import IntervalDetails, Request
from exactlife._simulation.lives import Floats

Chances = tuple[float, float]
_NORMAL = NormalDist()
_ROUNDING = 1e-9


def equal_tails(miss: Fraction) -> Chances:
    """Return the chances at which the percentile interval cuts the resamples."""
    return float(miss), float(1 - miss)


def corrected_tails(miss: Fraction, below: float, acceleration: float) -> tuple[Chances, float]:
    """Return the chances of Efron's BCa interval, and its bias correction.

    `below` is the share of the resamples that lie below the estimate.
    """
    bias = _NORMAL.inv_cdf(below)

    def moved(point: float) -> float:
        room = 1 - acceleration * (bias + point)
        return _NORMAL.cdf(bias + (bias + point) / room) if room > 0 else float(acceleration > 0)

    size = -_NORMAL.inv_cdf(max(float(min(miss, 1 - miss)), sys.float_info.min))
    point = size if 2 * miss < 1 else -size
    return (moved(-point), moved(point)), bias


def ranked(values: Floats, chances: Chances, side: str) -> tuple[float, float, tuple[str, ...]]:
    """Return the values of rank (B + 1) p, with a note if one that is asked for lies beyond all B."""
    ordered, count = np.sort(values), len(values)
    ranks = [(count + 1) * chance for chance in chances]
    lower, upper = np.interp(ranks, np.arange(1, count + 1), ordered).tolist()
    asked = {"lower": ranks[:1], "upper": ranks[1:]}.get(side, ranks)
    if all(1 - _ROUNDING <= rank <= count + _ROUNDING for rank in asked):
        return lower, upper, ()
    return lower, upper, ("A limit is the most extreme resample, so it falls short; ask for more.",)


def tally(request: Request, kept: int) -> tuple[tuple[str, ...], IntervalDetails]:
    """Return the notes and details of a bootstrap in which `kept` resamples had an estimate."""
    dropped = request.resamples - kept
    note = f"{dropped} of {request.resamples} resamples had no estimate and were dropped."
    return (note,) * (dropped > 0), {"resamples": request.resamples, "dropped": dropped, "seed": request.seed}
