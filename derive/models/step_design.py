"""The information of a step-stress test under progressive Type-I censoring (Balakrishnan and Han 2009).

Lives are exponential with log mean alpha + beta x at stress x, and every step lasts tau. The share of a
step is its expected time on test for each unit put on test, over its mean life.
"""

import sympy as sp
from sympy.codegen.cfunctions import expm1

from exactlife.derive.code.printer import function, module
from exactlife.derive.models import link

tau, theta, t = sp.symbols("tau theta t", positive=True)
share = sp.Symbol("share", real=True)
_DENSITY = sp.exp(-t / theta) / theta


def render_modules() -> dict[str, str]:
    """Return the text of generated/step_design.py by its file name."""
    doc = "The information of a step-stress test with equal steps, and its design criteria."
    return {
        "step_design.py": module("models/step_design.py", doc, [*_step_functions(), *_criterion_functions()])
    }


def _step_functions() -> list[str]:
    """Return the source of the functions `chances` and `share`.

    The share is counted only if some unit reaches the last step, by subtracting the case that none does. A
    unit is gone if it leaves before the last step, and `reach` is the chance that it does not. It may fail in
    this step, or survive it and then, with the chance `later`, leave.
    """
    later, reach, others_gone, others_not_gone, entering = sp.symbols(
        "later reach others_gone others_not_gone entering"
    )
    survives = sp.integrate(_DENSITY, (t, tau, sp.oo))
    gone = sp.integrate(_DENSITY, (t, 0, tau)) + survives * later
    time = (sp.integrate(t * _DENSITY, (t, 0, tau)) + tau * survives * later) / theta
    plain = sp.expand(time.subs(later, 1))
    lost = sp.expand(plain - time.subs(later, sp.solve(1 - gone - reach, later)[0]))
    stable = {survives: 1 + expm1(-tau / theta)}
    return [
        function(
            "chances",
            [tau, theta],
            [survives, sp.expand(gone.subs(later, 0)).subs(stable)],
            "The chances that a unit survives a step and that it fails in it.",
        ),
        function(
            "share",
            [tau, theta, entering, reach, others_gone, others_not_gone],
            entering * (plain.subs(stable) * others_not_gone + lost * others_gone),
            "The share of a step, counted only if some unit reaches the last step.\n\n"
            "`entering` is the expected fraction of the units that enter it, and `reach` is the chance that\n"
            "one of them reaches the last step. Without the condition, `others_gone` is 0.",
        ),
    ]


def _criterion_functions() -> list[str]:
    """Return the source of the information for (alpha, beta), and of the C, D and A criteria of a design."""
    entries, use = sp.symbols("m0 m1 m2"), sp.Symbol("use")
    alpha, beta, x = sp.symbols("alpha beta x", real=True)
    total = sp.Matrix([entries[:2], entries[1:]])
    log_mean = alpha + beta * x
    observed = -sp.hessian(link.at_stress().subs(link.log_mean, log_mean), (alpha, beta))
    of_step = sp.simplify(observed.subs(link.exposure, share * sp.exp(log_mean)))
    gradient = sp.Matrix([log_mean.subs(x, use)]).jacobian([alpha, beta])
    return [
        function(
            "information",
            [share, x],
            [of_step[0, 0], of_step[0, 1], of_step[1, 1]],
            "One step's part of the information matrix [[m0, m1], [m1, m2]].",
        ),
        function(
            "c_criterion",
            [*entries, use],
            sp.factor((gradient * total.inv() * gradient.T)[0]),
            "The asymptotic variance of the log mean life at the use stress, times the number of units.",
        ),
        function("d_criterion", entries, total.det(), "The determinant of the information."),
        function("a_criterion", entries, total.trace(), "The trace of the information."),
    ]
