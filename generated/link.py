# Generated from derive/models/link.py. Edit that file, then run: python scripts/regenerate.py
"""The likelihood of a life-stress link."""

from exactlife._base.types import Operand


def linear(stress: Operand, use: Operand) -> Operand:
    """x under the linear link."""
    return stress - use


def power(xp: Operand, stress: Operand, use: Operand) -> Operand:
    """x under the power link."""
    return xp.log(stress) - xp.log(use)


def arrhenius(stress: Operand, use: Operand) -> Operand:
    """x under the arrhenius link."""
    return -6408706536000 * (stress - use) / (1380649 * (20 * stress + 5463) * (20 * use + 5463))


def at_stress(xp: Operand, log_mean: Operand, failures: Operand, exposure: Operand) -> Operand:
    """One stress's log-likelihood, with its score and information in the log mean."""
    v0 = exposure * xp.exp(-log_mean)
    return (-failures * log_mean - v0, -failures + v0, v0)


def in_interval(xp: Operand, hazard: Operand) -> Operand:
    """The same of one failure in an interval, in the cumulative hazard over it."""
    v0 = -hazard
    v1 = xp.expm1(v0)
    v2 = xp.exp(v0) / v1
    v3 = -v2
    return (xp.log(-v1), v3, -v2 * (v3 + 1))


def of_any_cause(xp: Operand, rate: Operand) -> Operand:
    """The same of the divisor in a cause's share of such a failure, in the rate of all causes."""
    return (-xp.log(rate), -1 / rate, -1 / rate**2)
