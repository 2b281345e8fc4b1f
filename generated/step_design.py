# Generated from derive/step_design.py. Edit that file, then run: python scripts/regenerate.py
"""The information of a step-stress test with equal steps, and its design criteria."""

from typing import Any


def chances(xp: Any, tau: Any, theta: Any) -> Any:
    """The chances that a unit survives a step and that it fails in it."""
    v0 = -tau/theta
    return (xp.exp(v0), -xp.expm1(v0))


def share(
    xp: Any, tau: Any, theta: Any, entering: Any, reach: Any, others_gone: Any, others_not_gone: Any
) -> Any:
    """The share of a step, counted only if some unit reaches the last step.

    `entering` is the expected fraction of the units that enter it, and `reach` is the chance that
    one of them reaches the last step. Without the condition, `others_gone` is 0.
    """
    v0 = tau/theta
    return entering*(others_gone*reach*v0 - others_not_gone*xp.expm1(-v0))


def information(share: Any, x: Any) -> Any:
    """One step's part of the information matrix [[m0, m1], [m1, m2]]."""
    return (share, share*x, share*x**2)


def c_criterion(m0: Any, m1: Any, m2: Any, use: Any) -> Any:
    """The asymptotic variance of the log mean life at the use stress, times the number of units."""
    return (m0*use**2 - 2*m1*use + m2)/(m0*m2 - m1**2)


def d_criterion(m0: Any, m1: Any, m2: Any) -> Any:
    """The determinant of the information."""
    return m0*m2 - m1**2


def a_criterion(m0: Any, m1: Any, m2: Any) -> Any:
    """The trace of the information."""
    return m0 + m2
