"""The reduction of a test with a known Weibull shape or activation energy to a plain exponential test.

A *cell* is one mean of the test with a free mean at each stress, and its *owner* is the cause or the group
whose life it shows. A known *factor* multiplies the hazard at each stress, so an owner's cells can be pooled.
"""

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import mpmath

from exactlife._base.errors import LimitError, PlanError
from exactlife._base.numbers import DEFAULT_DIGITS, real, rounded
from exactlife._inference.methods.quantiles import precision
from exactlife._models.grouping import causes_of
from exactlife._models.link.levels import covariates
from exactlife._models.pooling import Pooling
from exactlife._models.source import Evidence, Source
from exactlife._plan.editing import with_keys
from exactlife._plan.link import Link, Stress
from exactlife._plan.plan import Plan

_GUARD_DIGITS = 5  # The errors of the factors do not grow on the way to the limits.
_MOST_EXPONENT = 90  # Of ten. A plan's factors must lie between 1e-100 and 1e100.


def reduced(source: Source, digits: int | None) -> Evidence:
    """Return an exponential test and sample whose means are (life at the use stress) ** shape."""
    test, sample = source.evidence(digits)
    link = source.plan.parts.lifetime.link
    if link is None:
        return test, replace(sample, names=source.names)
    factors = rate_factors(link, source.plan.shape, digits)
    pooling = Pooling(
        names=source.names,
        owners=[cell.owner for cell in source.cells],
        factors=[factors[cell.stress] for cell in source.cells],
        planned=test is not None,
        causes=len(causes_of(sample)) or 1,
    )
    return test and accelerated(test, link, source.plan.shape, digits), pooling.pooled(sample)


@lru_cache(maxsize=16)
def rate_factors(link: Link, shape: Fraction | None, digits: int | None) -> dict[Stress, Fraction]:
    """Return the factor on the hazard at each stress: the acceleration factor, raised to the shape."""
    assert link.energy is not None
    with precision(digits):
        logs = {
            stress: -real(link.energy * (shape or 1)) * covariates(link, stress)[0]
            for stress in link.stresses
        }
        if any(abs(value) > _MOST_EXPONENT * mpmath.log(10) for value in logs.values()):
            raise LimitError("an acceleration factor is out of range; check the stresses and their unit")
        kept = (digits or DEFAULT_DIGITS) + _GUARD_DIGITS
        return {stress: Fraction(rounded(mpmath.exp(value), kept)) for stress, value in logs.items()}


@lru_cache(maxsize=16)
def accelerated(test: Plan, link: Link, shape: Fraction | None, digits: int | None) -> Plan:
    """Return the test with the link's known factors as its `acceleration` key."""
    factors = [rate_factors(link, shape, digits)[stress] for stress in link.given_stresses()]
    try:
        if link.groups:
            return with_keys(test, acceleration=dict(zip(link.groups, factors, strict=False)))
        return with_keys(test, acceleration=factors if link.by_level else factors[0])
    except PlanError:
        raise LimitError(
            "the acceleration factors have too many digits between them for an exact law; ask for fewer "
            "digits, or leave out the plan's units and rules"
        ) from None
