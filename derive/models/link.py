"""The life-stress link: the logarithm of the mean is linear in x, a function of each stress that is 0 in use.

The log-likelihood is a sum, and each formula here is one term of it: that of a stress, or that of a failure
which an inspection found.
"""

from itertools import combinations_with_replacement

import sympy as sp
from sympy.codegen.cfunctions import expm1

from exactlife._base.types import Expr
from exactlife._plan.link import Variable
from exactlife._plan.plan import Plan
from exactlife.derive.code.printer import function, module
from exactlife.derive.theory import likelihood

log_mean = sp.Symbol("log_mean", real=True)
failures, exposure, hazard, rate, stress, use = sp.symbols(
    "failures exposure hazard rate stress use", positive=True
)
BOLTZMANN = sp.Rational("1.380649e-23") / sp.Rational("1.602176634e-19")  # In eV per kelvin, and exact.
ZERO_CELSIUS = sp.Rational("273.15")
j = sp.Symbol("j", integer=True, positive=True)
STRESSES = "s is the stress of each level or group, and of use at the index 0"


def position(link: str, at: Expr, origin: Expr, boltzmann: Expr = BOLTZMANN) -> Expr:
    """Return x at the stress `at`, with x = 0 at the stress `origin`. Under Arrhenius, x is in 1 / eV."""
    scale = {
        "linear": lambda s: s,
        "power": sp.log,
        "arrhenius": lambda s: 1 / (boltzmann * (s + ZERO_CELSIUS)),
    }[link]
    return scale(at) - scale(origin)


def printed_position(variable: Variable, at: Expr, origin: Expr) -> tuple[Expr, str]:
    """Return x with letters for its constants, and the words that explain them."""
    constants = ", k is Boltzmann's constant in eV per kelvin" if variable.kind == "arrhenius" else ""
    if variable.unit == "°C":
        constants += ", and c is 273.15"
    zero = sp.S.Zero if variable.in_kelvin else sp.Symbol("c")
    return position(variable.kind, at, origin, sp.Symbol("k")).xreplace({ZERO_CELSIUS: zero}), constants


def at_stress() -> Expr:
    """Return the log-likelihood of the exposure, or time on test, at a stress and of its timed failures."""
    mean = sp.Dummy(positive=True)
    return sp.expand_log(likelihood.log_likelihood(mean, failures, exposure).subs(mean, sp.exp(log_mean)))


def in_interval() -> Expr:
    """Return the log-likelihood of a failure in an interval, over which the cumulative hazard is `hazard`."""
    return sp.log(1 - sp.exp(-hazard))


def _with_derivatives(term: Expr, unknown: Expr) -> list[Expr]:
    """Return a term, its score and its observed information."""
    return [term, sp.diff(term, unknown), -sp.diff(term, unknown, 2)]


def render_modules() -> dict[str, str]:
    """Return the text of generated/link.py by its file name."""
    parts = [
        function(link, [stress, use], sp.factor(position(link, stress, use)), f"x under the {link} link.")
        for link in ("linear", "power", "arrhenius")
    ]
    # In the chance to fail, a small hazard keeps its digits.
    failing = {1 - sp.exp(-hazard): -expm1(-hazard)}
    parts += [
        function(
            "at_stress",
            [log_mean, failures, exposure],
            _with_derivatives(at_stress(), log_mean),
            "One stress's log-likelihood, with its score and information in the log mean.",
        ),
        function(
            "in_interval",
            [hazard],
            [part.xreplace(failing) for part in _with_derivatives(in_interval(), hazard)],
            "The same of one failure in an interval, in the cumulative hazard over it.",
        ),
        function(
            "of_any_cause",
            [rate],
            _with_derivatives(sp.expand_log(sp.log(1 / rate)), rate),
            "The same of the divisor in a cause's share of such a failure, in the rate of all causes.",
        ),
    ]
    return {"link.py": module("models/link.py", "The likelihood of a life-stress link.", parts)}


def formulas(plan: Plan) -> dict[str, Expr]:
    """Return the equations to print, by their titles. Under a Weibull shape, they are in time^shape."""
    link = plan.parts.lifetime.link
    assert link is not None
    m = sp.Symbol("m", integer=True, positive=True)
    counts, times, means = map(sp.IndexedBase, ("N", "U", "theta"))
    unknowns = sp.symbols("alpha beta gamma", real=True)[: 1 + len(link.kinds)]
    equations, line = {}, unknowns[0]
    titles = [f"The stress; {STRESSES}", "The second stress, h"]
    for variable, slope, title, letters in zip(
        link.variables, unknowns[1:], titles, ("sx", "hy"), strict=False
    ):
        s, x = map(sp.IndexedBase, letters)
        place, constants = printed_position(variable, s[j], s[0])
        equations[f"{title}{constants}"] = sp.Eq(x[j], place)
        line += slope * x[j]
    term = at_stress().subs({log_mean: line, failures: counts[j], exposure: times[j]})

    def total(name: str, part: Expr) -> Expr:
        return sp.Eq(sp.Symbol(name), sp.Sum(part, (j, 1, m)), evaluate=False)

    clock = (
        ", on the Weibull clock, so the unknowns are the shape times those of the scale" if plan.shape else ""
    )
    equations[f"The link; theta is the mean at a stress{clock}"] = sp.Eq(means[j], sp.exp(line))
    title = "The log-likelihood; N is the failures and U the exposure at each of the m stresses"
    equations[title] = total("L", term)
    title = (
        "A failure that an inspection found; G is what it adds to L instead of counting in N, and H is the "
        "sum, over the stresses, of the time in its interval divided by the mean"
    )
    equations[title] = sp.Eq(sp.Symbol("G"), in_interval().subs(hazard, sp.Symbol("H")))
    numbered = list(enumerate(unknowns, 1))
    for number, unknown in numbered:
        equations[f"The score of {unknown}"] = total(f"S_{number}", sp.diff(term, unknown))
    for (row, one), (column, other) in combinations_with_replacement(numbered, 2):
        title = f"The information of {one}" if one == other else f"The joint information of {one} and {other}"
        equations[title] = total(f"I_{row}{column}", -sp.diff(term, one, other))
    return equations
