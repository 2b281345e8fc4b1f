"""Parametric bootstrap limits of the reliability."""

from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb
from scipy.special import ndtr, ndtri

from exactlife._errors import LimitError
from exactlife._results import Request
from exactlife._stress_strength.limits import Limits
from exactlife._stress_strength.reduction import Reduced
from exactlife._stress_strength.sampling import check_draws, clamped, log_gamma_ratios, refitted_log_ratios
from exactlife._stress_strength.system import System
from exactlife.generated import stress_strength as formulas


def bootstrap_limits(kind: str, system: System, data: Reduced, refit: bool, request: Request) -> Limits:
    """Return the "percentile", "t" or "bca" limits. With `refit`, each resample fits its own scale."""
    check_draws(request.resamples, "resamples", system.of - system.need + 1)
    a, b, rng = data.strength.failures, data.stress.failures, np.random.default_rng(request.seed)
    if refit:
        errors = refitted_log_ratios(data, request.resamples, rng) - float(data.ratio.log())
    else:
        errors = log_gamma_ratios(a, b, request.resamples, rng)
    errors = errors[np.isfinite(errors)]
    if len(errors) < 2 or (kind == "bca" and not errors.min() < 0 < errors.max()):
        raise LimitError(f"resamples ({request.resamples}) are too few for this interval; ask for more")
    dropped = request.resamples - len(errors)
    details = {"resamples": request.resamples, "dropped": dropped, "seed": request.seed}
    notes = [f"{dropped} of {request.resamples} resamples had no estimate and were dropped."] * (dropped > 0)
    chances = np.array([float(request.miss), float(1 - request.miss)])
    if kind == "bca":
        chances = _corrected(request.miss, float(np.mean(errors < 0)), formulas.acceleration(a, b))
    ranks = (len(errors) + 1) * chances[{"lower": [0], "upper": [1]}.get(request.side, [0, 1])]
    if ranks.min() < 1 - 1e-9 or ranks.max() > len(errors) + 1e-9:
        notes.append("A limit is the most extreme resample, so it is too tight; ask for more.")
    if kind == "t":
        return _studentized(system, data, errors, chances, tuple(notes), details)
    lower, upper = (system.reliability(data.ratio * arb(e).exp()) for e in _quantiles(errors, chances))
    return Limits(lower, upper, tuple(notes), details)


def _quantiles(values: Any, chances: Any) -> Any:
    """Return the values of rank (B + 1) p."""
    return np.quantile(values, chances, method="weibull").tolist()


def _corrected(miss: Fraction, below: float, acceleration: float) -> Any:
    """Return the chances at which Efron's BCa interval cuts the resamples."""
    bias = ndtri(below)
    points = bias + np.clip(ndtri(float(miss)), -40, 40) * np.array([1, -1])
    return ndtr(bias + points / np.maximum(1 - acceleration * points, 1e-9))


def _studentized(
    system: System, data: Reduced, errors: Any, chances: Any, notes: tuple[str, ...], details: dict[str, Any]
) -> Limits:
    sizes = (system.need, system.of, data.strength.failures, data.stress.failures)
    nu = clamped(data.ratio)  # The pivot has reached its limiting law long before the clamp.
    with np.errstate(over="ignore"):
        pivots = formulas.studentized(np, nu * np.exp(errors), *sizes, float(system.exponent(arb(nu))))
    estimate, error = system.reliability(data.ratio), data.standard_error(system)
    ends = [estimate - error * pivot for pivot in _quantiles(np.minimum(pivots, 1e300), 1 - chances)]
    lower, upper = (min(max(end.mid(), arb(0)), arb(1)) for end in ends)
    return Limits(
        lower, upper, notes, details, cut=(not 0 <= ends[0].mid() <= 1, not 0 <= ends[1].mid() <= 1)
    )
