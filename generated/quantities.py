# Generated from derive/quantities.py. Edit that file, then run: python scripts/regenerate.py
"""What follows from one mean life."""

from typing import Any


def failure_rate(mean: Any) -> Any:
    """The hazard, the same at every age."""
    return 1/mean


def reliability(xp: Any, mean: Any, time: Any) -> Any:
    """The chance that a unit still works at `time`."""
    return xp.exp(-time/mean)


def life(mean: Any, log_survival: Any) -> Any:
    """The time at which the reliability has this logarithm."""
    return -log_survival*mean
