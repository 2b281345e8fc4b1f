"""What engineers report, as functions of one mean life, from the survival of one unit."""

import sympy as sp

from exactlife.derive.code.printer import function, module
from exactlife.derive.theory.unit import unit_model


def render_modules() -> dict[str, str]:
    """Return the text of generated/quantities.py."""
    mean, time = sp.symbols("mean time", positive=True)
    log_survival = sp.Symbol("log_survival", negative=True)
    unit = unit_model("exponential", 1, 1)
    survival = unit.transforms[0].doit().subs({unit.rates[0]: 1 / mean, unit.dwell[0]: time})
    (life,) = sp.solve(sp.log(survival) - log_survival, time)
    formulas = [
        ("failure_rate", (mean,), -sp.diff(sp.log(survival), time), "The hazard, the same at every age."),
        ("reliability", (mean, time), survival, "The chance that a unit still works at `time`."),
        ("life", (mean, log_survival), life, "The time at which the reliability has this logarithm."),
    ]
    parts = [function(*formula) for formula in formulas]
    return {"quantities.py": module("quantities.py", "What follows from one mean life.", parts)}
