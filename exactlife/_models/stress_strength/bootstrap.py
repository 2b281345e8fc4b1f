"""Parametric bootstrap limits of the reliability."""

from dataclasses import replace

import numpy as np
from flint import arb

from exactlife._base.errors import LimitError
from exactlife._inference.answers import Request
from exactlife._inference.methods.ranks import corrected_tails, equal_tails, ranked, tally
from exactlife._models.stress_strength.limits import Limits
from exactlife._models.stress_strength.reduction import Reduced
from exactlife._models.stress_strength.sampling import (
    check_draws,
    clamped,
    log_gamma_ratios,
    refitted_log_ratios,
)
from exactlife._models.stress_strength.system import System
from exactlife._simulation.lives import Floats
from exactlife.generated import stress_strength as formulas


def bootstrap_limits(kind: str, system: System, data: Reduced, refit: str | None, request: Request) -> Limits:
    """Return the "percentile", "t" or "bca" limits. With `refit`, each resample fits its scale so."""
    check_draws(request.resamples, "resamples", system.of - system.need + 1)
    a, b, rng = data.strength.failures, data.stress.failures, np.random.default_rng(request.seed)
    if refit:
        errors = refitted_log_ratios(data, refit, request.resamples, rng) - float(data.ratio.log())
    else:
        errors = log_gamma_ratios(a, b, request.resamples, rng)
    errors = errors[np.isfinite(errors)]
    if len(errors) < 2 or (kind == "bca" and not errors.min() < 0 < errors.max()):
        raise LimitError(f"resamples ({request.resamples}) are too few for this interval; ask for more")
    notes, details = tally(request, len(errors))
    if kind == "t":
        limits = _studentized(system, data, errors, request)
        return replace(limits, notes=notes + limits.notes, details=details)
    chances = equal_tails(request.miss)
    if kind == "bca":
        chances, _ = corrected_tails(request.miss, float(np.mean(errors < 0)), formulas.acceleration(a, b))
    low, high, warnings = ranked(errors, chances, request.side)
    lower, upper = (system.reliability(data.ratio * arb(error).exp()) for error in (low, high))
    return Limits(lower, upper, notes + warnings, details)


def _studentized(system: System, data: Reduced, errors: Floats, request: Request) -> Limits:
    sizes = (system.need, system.of, data.strength.failures, data.stress.failures)
    nu = clamped(data.ratio)  # The pivot has reached its limiting law long before the clamp.
    with np.errstate(over="ignore"):
        pivots = formulas.studentized(np, nu * np.exp(errors), *sizes, float(system.exponent(arb(nu))))
    low, high, notes = ranked(-np.minimum(pivots, 1e300), equal_tails(request.miss), request.side)
    estimate, error = system.reliability(data.ratio), data.standard_error(system)
    ends = [(estimate + error * shift).mid() for shift in (low, high)]
    lower, upper = (min(max(end, arb(0)), arb(1)) for end in ends)
    return Limits(lower, upper, notes, cut=(not 0 <= ends[0] <= 1, not 0 <= ends[1] <= 1))
