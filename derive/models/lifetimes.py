"""Equations to print for Weibull lives of known shape, and for known acceleration.

Each reduces to a test of exponential lives. The keys of the results are the titles of the equations.
"""

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.plan import Plan
from exactlife.derive.models import link
from exactlife.derive.theory import quantities

t, theta = sp.symbols("t theta", positive=True)


def reduction_formulas(plan: Plan) -> dict[str, Expr]:
    """Return the equations of the plan's known Weibull shape and known activation energy, if it has them."""
    eta, shape, u = sp.symbols("eta beta u", positive=True)
    equations = {}
    if plan.shape:
        survival = quantities.reliability(eta**shape, t**shape)
        mean = sp.integrate(u ** (1 / shape) * sp.exp(-u), (u, 0, sp.oo), conds="none") * eta
        equations = {
            "The Weibull clock; beta is the known shape, and lives are exponential in u": sp.Eq(u, t**shape),
            "The mean on that clock; eta is the Weibull scale": sp.Eq(theta, eta**shape),
            "The reliability": sp.Eq(sp.Function("R")(t), survival),
            "The mean life": sp.Eq(sp.Symbol("M"), mean),
        }
    linked = plan.parts.lifetime.link
    if linked and linked.energy:
        stress, energy = sp.IndexedBase("s"), sp.Symbol("E", positive=True)
        x, constants = link.printed_position(linked.variables[0], stress[link.j], stress[0])
        factor = sp.exp(-energy * (shape if plan.shape else 1) * x)
        title = f"The factor on the hazard; E is the activation energy, {link.STRESSES}{constants}"
        equations[title] = sp.Eq(sp.IndexedBase("f")[link.j], factor)
    return equations
