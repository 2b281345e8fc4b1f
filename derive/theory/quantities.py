"""What engineers report, as functions of one mean life, from the survival of one unit."""

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.declarations import STANDARD_UNITS
from exactlife.derive.theory.unit import unit_transforms


def reliability(mean: Expr, time: Expr) -> Expr:
    """Return the chance that a unit still works at `time`."""
    unit = unit_transforms(STANDARD_UNITS["exponential"].graph)
    return unit.through([(time, [1 / mean], [1 / mean])])[0].doit()


def failure_rate(mean: Expr) -> Expr:
    """Return the hazard, which is the same at every age."""
    age = sp.Dummy(positive=True)
    return -sp.diff(sp.log(reliability(mean, age)), age)


def life(mean: Expr, log_survival: Expr) -> Expr:
    """Return the time at which the reliability has this logarithm."""
    age = sp.Dummy(positive=True)
    (root,) = sp.solve(sp.log(reliability(mean, age)) - log_survival, age)
    return root
