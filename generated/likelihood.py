# Generated from derive/likelihood.py. Edit that file, then run: python scripts/regenerate.py
"""The likelihood and posterior of one mean life."""

from typing import Any


def estimate(failures: Any, exposure: Any) -> Any:
    """The maximum likelihood estimate."""
    return exposure/failures


def score(mean: Any, failures: Any, exposure: Any) -> Any:
    """The slope of the log-likelihood."""
    return exposure/mean**2 - failures/mean


def standard_error(failures: Any, exposure: Any) -> Any:
    """By the observed information."""
    return exposure/failures**(3/2)


def deviance(xp: Any, mean: Any, failures: Any, exposure: Any) -> Any:
    """Twice the drop of the log-likelihood from its maximum."""
    v0 = 2*failures
    return 2*exposure/mean + v0*xp.log(failures*mean/exposure) - v0


def deviance_without_failures(mean: Any, exposure: Any) -> Any:
    """Its limit at 0."""
    return 2*exposure/mean


def posterior(failures: Any, exposure: Any, shape: Any, scale: Any) -> Any:
    """The inverse-gamma shape and scale."""
    return (failures + shape, exposure + scale)


def posterior_mean(shape: Any, scale: Any) -> Any:
    """The Bayes estimate; the shape must be above 1."""
    return scale/(shape - 1)


def equal_density(xp: Any, shape: Any, spread: Any) -> Any:
    """Rates at the ends of an HPD set."""
    v0 = spread*(shape + 1)/xp.expm1(spread)
    return (v0, v0*xp.exp(spread))
