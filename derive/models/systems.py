"""SymPy formulas for Freund's system of two components that share a load, when only system failures are seen.

Everything follows from two densities: that of the first failure at x, and that of the wait y for the second.
A system is intact before the first, and half failed between the two. Survival is then a convolution, whose
closed form divides by a difference of rates. The generated code differentiates under the integral instead.
That leaves a few integrals of x^j y^k times an exponential, called moments, which have no singularity.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import combinations_with_replacement

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.declarations import LOAD_SHARING
from exactlife._plan.plan import Plan
from exactlife._plan.rule import Kind, Leaf, Rule, fold_rule
from exactlife.derive.code.printer import Printer, definition, function, module
from exactlife.derive.theory.nodes import equation
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.unit import TIME as AGE
from exactlife.derive.theory.unit import unit_transforms

SERIES_TERMS = 14  # In the Taylor series of a moment.
POWERS = tuple((j, k) for j in range(3) for k in range(3 - j))  # The (j, k) of the moments.

# The rates and exposures follow the order of the means: theta1, theta2, theta1', theta2'.
RATES = sp.symbols("rate1 rate2 alone1 alone2", positive=True)
FIRSTS = sp.symbols("firsts1 firsts2", nonnegative=True)  # The failed systems, by the component to go first.
EXPOSURES = sp.symbols("shared_time alone_time1 alone_time2", nonnegative=True)
RUNNING, TIME = sp.symbols("running time", positive=True)  # The systems left at the end, and any time.
x, y, z = sp.symbols("x y z", positive=True)


def first_density(component: int) -> Expr:
    """Return the density of a component (0 or 1) failing at x while the other still works."""
    return _move_density(component, x)


def second_density(component: int) -> Expr:
    """Return the density of the wait y for the second failure, after that component failed first."""
    unit = LOAD_SHARING.unit
    (second,) = unit.exits(unit.moves[component].target)
    return _move_density(second, y)


def _move_density(move: int, wait: Expr) -> Expr:
    """Return the density of a system's change of state number `move`, `wait` after it became possible."""
    unit, rates = unit_transforms(LOAD_SHARING.unit.graph), [RATES[m.mean] for m in LOAD_SHARING.unit.moves]
    density = unit.weights[move] * unit.along([unit.graph[move][0]]).doit()
    values = dict(zip((AGE, *unit.weights, *unit.rates), (wait, *rates, *rates), strict=True))
    return sp.expand(density.xreplace(values))


@cache
def half_failed_density(component: int) -> Expr:
    """Return the density of that component failing first, at x, with the other still working y later."""
    return first_density(component) * sp.integrate(second_density(component), (y, y, sp.oo))


def _integral(density: Expr, start: Expr, end: Expr) -> Expr:
    """Integrate over x a density that is exponential in x, as if its rate were positive."""
    decay, rate = sp.Dummy(positive=True), sp.simplify(-density.diff(x) / density)
    whole = sp.integrate(sp.exp(-decay * x), (x, start, end))
    return density.subs(x, 0) * sp.expand(whole * decay).subs(decay, rate) / rate


@cache
def failed_first(component: int, start: Expr, end: Expr) -> Expr:
    """Return the probability that this component fails first, and between two times."""
    return _integral(first_density(component), start, end)


def intact() -> Expr:
    """Return the probability that both components work at TIME."""
    return sp.factor_terms(sp.together(sum(failed_first(i, TIME, sp.oo) for i in range(2))))


@cache
def half_failed(component: int) -> Expr:
    """Return the probability that only this component has failed by TIME, if no rates coincide."""
    return _integral(half_failed_density(component).subs(y, TIME - x), 0, TIME)


def _convolved(component: int, rates: tuple[Expr, ...]) -> Expr:
    """Return the half-failed probability, differentiated in each of `rates`, in terms of the `_moments`."""
    density = half_failed_density(component)
    kernel = density / density.subs({x: 0, y: 0})
    weight = sp.Poly(sp.expand((density.diff(*rates) if rates else density) / kernel), x, y)
    return sum(factor * _moments(component)[POWERS.index(power)] for power, factor in weight.terms())


def _moments(component: int) -> tuple[Expr, ...]:
    """Return the symbols of the moments for a component that fails first."""
    return tuple(sp.Symbol(f"m{component + 1}_{j}{k}") for j, k in POWERS)


def _derivatives(survival: Expr) -> tuple[Expr, Expr, Expr]:
    """Return the log-likelihood, score and Hessian in the rates. `survival` is to the end of the test."""
    shared_time, *alone_times = EXPOSURES
    value = RUNNING * sp.log(survival)
    for component, count in enumerate(FIRSTS):
        one = sp.expand_log(sp.log(first_density(component) * second_density(component)))
        value += count * one.subs({x: 0, y: 0}) + one.coeff(y) * alone_times[1 - component]
    value += one.coeff(x) * shared_time  # That coefficient is the same for both components.
    return value, [value.diff(a) for a in RATES], [[value.diff(a, b) for b in RATES] for a in RATES]


def _likelihood_function() -> str:
    """Return the source of a function for the `_derivatives`. exp(shift) keeps survival from underflow."""
    shift, survival = sp.Symbol("shift"), sp.Function("S")(*RATES)
    value, score, hessian = _derivatives(survival)
    both = (intact().subs(TIME, 1) * sp.exp(shift)).powsimp()
    known = {survival: both + _convolved(0, ()) + _convolved(1, ())}
    for derivative in sp.Matrix(hessian).atoms(sp.Derivative):
        rates = derivative.variables
        known[derivative] = both.diff(*rates) + _convolved(0, rates) + _convolved(1, rates)
    result = sp.Tuple(value - RUNNING * shift, tuple(score), tuple(map(tuple, hessian)))
    return function(
        "likelihood_derivatives",
        [*RATES, *FIRSTS, *EXPOSURES, RUNNING, shift, *_moments(0), *_moments(1)],
        result.xreplace(known),
        "Return the log-likelihood, score and Hessian in the rates, for a test that ends at time 1.\n\n"
        "`mi_jk` is exp(shift) times the integral over x + y = 1 of\n"
        "x**j y**k exp(-(rate1 + rate2) x - r y), with the survivor's rate r when component i fails first.",
    )


def _moment_functions() -> list[str]:
    """Return the source of the moments: in closed form, and as series for small z, where that cancels."""
    integrands = [x**j * (1 - x) ** k for j, k in POWERS]
    closed = [sp.integrate(sp.expand(weight * sp.exp(-z * x)), (x, 0, 1)).expand() for weight in integrands]
    taylor = sp.exp(-z * x).series(z, 0, SERIES_TERMS).removeO()
    body = []
    for (j, k), weight in zip(POWERS, integrands, strict=True):
        series = sp.Poly(weight * taylor, x).integrate().eval(1)
        denominator, whole = sp.Poly(series, z).clear_denoms()
        body.append(f"m{j}{k} = ({Printer().doprint(sp.horner(whole))})/{denominator}")
    body.append(f"return {', '.join(f'm{j}{k}' for j, k in POWERS)}")
    doc = "Return the integrals over (0, 1) of x**j (1 - x)**k exp(-z x), for (j, k) in POWERS."
    decay = sp.expand(closed[0] * z).subs(sp.exp(-z), 1 + sp.Function("expm1")(-z)) / z
    return [
        function("closed_moments", [z], closed, doc),
        definition("series_moments", ["z"], "Return the same from their Taylor series at z = 0.", body),
        function("mean_decay", [z], decay, "Return the first of them, with no cancellation."),
        f"POWERS = {POWERS}\nSERIES_TERMS = {SERIES_TERMS}",
    ]


def _states(halves: Expr) -> tuple[Expr, ...]:
    """Return the probabilities of intact, half failed (the two `halves`) and failed (1 first, 2 first)."""
    return (intact(), *halves, *(failed_first(i, 0, TIME) - halves[i] for i in range(2)))


def _state_functions() -> list[str]:
    """Return the source of the states' probabilities, and of the relative risks pi1 and pi5 to pi8."""
    halves = [_convolved(i, ()) for i in range(2)]
    density = sum(half * second_density(i).subs(y, 0) for i, half in enumerate(halves))
    doc = (
        "Return the probabilities of a system's states at `time`, and the density of its life.\n\n"
        "The states are: intact; only component 1, or only 2, has failed; failed with 1, or with 2, first.\n"
        "`mi_00` is the integral over x + y = time of exp(-(rate1 + rate2) x - r y)."
    )
    states = sp.symbols("intact half1 half2 failed1 failed2")
    return [
        function(
            "state_chances", [TIME, *RATES, _moments(0)[0], _moments(1)[0]], (_states(halves), density), doc
        ),
        function(
            "first_risk",
            RATES[:2],
            failed_first(0, 0, sp.oo),
            "Return the chance that component 1 fails first.",
        ),
        function(
            "risk_fractions",
            states,
            _risk_fractions(*states),
            "Return the numerators and denominators of pi5 to pi8 from the probabilities of the states.",
        ),
    ]


def _risk_fractions(both: Expr, half1: Expr, half2: Expr, failed1: Expr, failed2: Expr) -> tuple[Expr, ...]:
    """Return (numerator, denominator) of each of pi5 to pi8: conditional probabilities of the `_states`."""
    half, failed = half1 + half2, failed1 + failed2
    return (failed1, failed), (half1, half), (half, both + half), (failed, both + half + failed)


def render_modules() -> dict[str, str]:
    """Return the text of generated/systems.py."""
    doc = "The likelihood of load-sharing systems that are seen only when they fail, and a system's states."
    functions = [*_moment_functions(), _likelihood_function(), *_state_functions()]
    return {"systems.py": module("models/systems.py", doc, functions)}


def formulas(plan: Plan, meanings: Mapping[str, str]) -> dict[str, Expr]:
    """Return the equations to print for a plan that observes only systems, by their titles.

    `meanings` says what each relative risk is. A string such as "S X" lists the letters a symbol may take.
    """
    notation = Notation(plan)
    name, survival = notation.name, notation.function("S X")(*RATES)
    value, score, hessian = _derivatives(survival)
    ell, end = notation.function("ell l")(*RATES), notation.symbol("tau sigma", positive=True)
    rates = [sp.Symbol(name("lambda nu", i) + prime, positive=True) for prime in ("", "'") for i in (1, 2)]
    first, wait = name("x xi"), name("y z")
    ordered = notation.function("Z Y")
    stop = plan.parts.censoring.stops[0] or Rule("failure", plan.parts.censoring.units[0])
    title = f"End of the test; {ordered.name}(r) is the time of the r-th system failure"
    sides = {title: (end, _end(stop, ordered))}
    for i in range(2):
        title = f"Density when component {i + 1} fails at {first} and the other {wait} later"
        sides[title] = notation.function("f h", i + 1)(x, y), (first_density(i) * second_density(i)).powsimp()
    closed = intact() + half_failed(0) + half_failed(1)
    sides["Survival of a system to the end; the rates are the inverse means"] = (
        survival,
        closed.subs(TIME, end),
    )
    sides["Survival where the rates coincide"] = survival, _coincident().subs(TIME, end)
    title = f"Systems still running; {name('D N', 'i')} systems failed with component i first"
    sides[title] = RUNNING, _leaf(plan.units) - sum(FIRSTS)
    title = (
        f"Log-likelihood; {name('U X')} is the sum of the first failure times, and {name('V F', 'i')} the "
        "total time that component i ran alone, over the failed systems"
    )
    sides[title] = ell, value
    for i, rate in enumerate(RATES):
        sides[f"Score {i + 1}"] = ell.diff(rate), score[i]
    for i, j in combinations_with_replacement(range(len(RATES)), 2):
        sides[f"Hessian {i + 1}, {j + 1}"] = ell.diff(RATES[i], RATES[j]), hessian[i][j]
    return _typeset(sides, _letters(notation, rates)) | risk_formulas(notation, rates, meanings)


def risk_formulas(notation: Notation, rates: Sequence[Expr], meanings: Mapping[str, str]) -> dict[str, Expr]:
    """Return the equations of the relative risks pi1 and pi5 to pi8, by their titles."""
    halves = [notation.function("Q q", i + 1)(TIME) for i in range(2)]
    time = notation.symbol("W Y", positive=True)

    def risk(number: int, value: Expr) -> dict[str, Expr]:
        """Return the two sides of the equation of the risk with this number, by its title."""
        meaning = meanings[f"pi{number}"].replace("the fixed time", f"time {time.name}")
        symbol = notation.symbol("pi p", number)
        return {f"Relative risk pi{number}; {symbol.name} is the probability that {meaning}": (symbol, value)}

    equations = risk(1, failed_first(0, 0, sp.oo))
    for i in range(2):
        title = f"Probability that only component {i + 1} has failed by time {time.name}"
        equations[title] = (halves[i], half_failed(i))
    for number, (top, bottom) in enumerate(_risk_fractions(*_states(halves)), 5):
        top, bottom = (min(part, sp.expand(sp.cancel(part)), key=sp.count_ops) for part in (top, bottom))
        equations |= risk(number, top / bottom)
    return _typeset(equations, dict(zip([*RATES, TIME], [*rates, time], strict=True)))


def _coincident() -> Expr:
    """Return the survival of a system whose last component fails at the rate of both together."""
    equal = dict.fromkeys(RATES[2:], RATES[0] + RATES[1]) | {y: TIME - x}
    densities = (half_failed_density(i).subs(equal).expand() for i in range(2))
    return sp.factor((intact() + sp.integrate(sum(densities), (x, 0, TIME))).expand()).powsimp()


def _end(rule: Rule, ordered: Expr) -> Expr:
    """Return the test's end by a stop rule: mins and maxes of fixed times and failure times ordered(r)."""

    def leaf(kind: Kind, value: Leaf) -> Expr:
        """Return the moment of a fixed time, or of the failure with this number."""
        return _leaf(value) if kind == "time" else ordered(_leaf(value))

    return fold_rule(rule, leaf, lambda kind, parts: (sp.Min if kind == "min" else sp.Max)(*parts))


def _leaf(value: Expr) -> Expr:
    """Return a size, a count or a time of the plan, which is a number or a name, as a SymPy object."""
    return sp.Symbol(value) if isinstance(value, str) else sp.Rational(value)


def _letters(notation: Notation, rates: Sequence[Expr]) -> dict[Expr, Expr]:
    """Return the symbol under which each quantity of the likelihood is printed."""
    counts, alone = ([notation.name(stem, i) for i in (1, 2)] for stem in ("D N", "V F"))
    names = [*counts, notation.name("U X"), *alone, *map(notation.name, ("R rho", "x xi", "y z"))]
    shown = [*rates, *(sp.Symbol(name, positive=True) for name in names)]
    return dict(zip([*RATES, *FIRSTS, *EXPOSURES, RUNNING, x, y], shown, strict=True))


def _typeset(sides: dict[str, Expr], shown: dict[Expr, Expr]) -> dict[str, Expr]:
    """Return the equation of each pair of sides, in the symbols that are `shown` in print."""
    return {title: equation(*sp.Tuple(*pair).xreplace(shown)) for title, pair in sides.items()}
