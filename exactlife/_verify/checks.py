"""Checks of the exact law on a small plan. Each figure is a relative difference between two routes."""

import math
from dataclasses import astuple, fields
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np

from exactlife._base.errors import LimitError
from exactlife._base.numbers import binary_fraction, real
from exactlife._derivation.derivation import Derivation
from exactlife._derivation.explicit import READABLE
from exactlife._inference.formulas import shape_of
from exactlife._plan.plan import Plan
from exactlife._verify.outcome import NotRunError, worst
from exactlife._verify.trial import Bench
from exactlife.numeric.arithmetic.budget import Budget

_DIGITS = 25
_MOST_COVARIED = 4
_FORMULA_SECONDS = 8.0
_NO_DOUBLES = "with replacement the exposures have atoms, so doubles are never used"


def _gap(found: Any, expected: Any, floor: Fraction = Fraction(0)) -> float:
    found, expected = _exact(found), _exact(expected)
    return 0.0 if found == expected else float(abs(found - expected) / max(abs(found), abs(expected), floor))


def _exact(value: Any) -> Fraction:
    """Return a number as a fraction. One that is not finite raises, and so fails its check."""
    return (binary_fraction(value) or Fraction(float(value))) if hasattr(value, "_mpf_") else Fraction(value)


def _law_gap(bench: Bench, parameter: int, found: dict[str, Any]) -> float:
    """Compare with the recurrence. A tail or a density that is all but zero counts by its absolute error."""
    expected = bench.law(parameter)
    floors = {"tail": Fraction(1, 1000), "density": 1 / (1000 * bench.means[parameter])}
    return worst([_gap(value, expected[key], floors.get(key, Fraction(0))) for key, value in found.items()])


def same_plan(module: Any, plan: Plan, concrete: Plan, values: dict[str, Any]) -> tuple[float, str]:
    """Count the ways in which the module's plan differs from this one."""
    code = module.sf.__code__
    names = code.co_varnames[code.co_argcount :][: code.co_kwonlyargcount]
    if set(names) != set(values):
        return 1, f"the module leaves {sorted(names)} open, and the plan {sorted(values)}"
    model = module._plan(values).model()
    pairs = {
        "parameters": (module.PARAMETERS, plan.parameters),
        "model": (astuple(model.shape), astuple(shape_of(plan))),
    }
    keys = [field.name for field in fields(concrete._schedule)]
    pairs |= {key: (getattr(model.schedule, key), getattr(concrete._schedule, key)) for key in keys}
    wrong = [key for key, (own, wanted) in pairs.items() if own != wanted]
    return len(wrong), f"the module was written for a plan that differs in: {', '.join(wrong)}" * bool(wrong)


def total_mass(bench: Bench) -> float:
    """The unconditioned transform at the true rates is 1, by each route."""
    routes = ["by_states", *["by_units"] * bench.problem(0, False).scheme.independent]
    return worst([_gap(bench.chance(route, conditional=False), 1) for route in routes])


def mixture_mass(bench: Bench) -> float:
    """Each mixture sums to the probability of existence, which is found without partial fractions."""
    existence = bench.chance("by_states", conditional=True)
    return worst([_gap(bench.law(j)["mass"], existence) for j in bench.parameters])


def derived_formulas(bench: Bench, plan: Plan, values: dict[str, Any]) -> tuple[float, str]:
    """SymPy's formulas for the existence, tail, density and moments agree with the recurrence."""
    _require_short_sums(bench)
    derived = Derivation(plan, READABLE, Budget(_FORMULA_SECONDS))
    gaps: list[float] = []
    for j in bench.parameters:
        formulas = {"tail": derived.tail(j), "density": derived.density(j), "second": derived.moment(2, j)}
        formulas |= {"first": derived.moment(1, j)} | ({} if gaps else {"mass": derived.existence})
        settings = {"estimate": bench.point(j), "digits": _DIGITS, **values}
        try:
            found = {
                key: derived.evaluate(formula, bench.means, **settings) for key, formula in formulas.items()
            }
        except LimitError:
            if not gaps:
                raise NotRunError("the formulas have too many terms to evaluate") from None
            return worst(gaps), f"{len(gaps)} of the means were in reach"
        gaps.append(_law_gap(bench, j, found))
    general = not derived.definitions
    return worst(
        gaps
    ), "" if general else "no formula is general here; these are in the terms of the recurrence"


def _require_short_sums(bench: Bench) -> None:
    schedule = bench.plan._schedule
    if schedule.replacement and schedule.withdraws and schedule.steps[0].limit == math.inf:
        raise NotRunError(
            "with replacement, withdrawals and no bound on the failures, the terms are too many"
        )


def unit_powers(bench: Bench) -> float:
    """Powers of one unit's transform give the same law as the recurrence."""
    if not bench.problem(0).scheme.independent:
        raise NotRunError("withdrawals and replacement make the units depend on each other")
    return worst([_law_gap(bench, j, bench.law(j, "by_units")) for j in bench.parameters])


@np.errstate(all="ignore")
def transform_in_doubles(bench: Bench) -> float:
    """numpy's transform agrees with the mixture in mpmath, at a real point and at complex ones."""
    if bench.plan.replacement:
        raise NotRunError(_NO_DOUBLES)
    gaps, heights = [], np.array([0.0, 0.7, 3.1])
    for j in bench.parameters:
        unit, module = bench.means[j], bench.module
        weights, rates = 1.13 * np.exp(-1j * heights), 0.8713 - 1j * heights
        transform = module.DoubleTransform(bench.problem(j), unit, module.Budget(20.0))
        found = transform.about(weights[0].real, rates[0].real)(weights[1:], rates[1:])
        expected = np.array(_mixture_at(bench, j, weights, rates))
        # Where the estimates seldom exist, doubles cancel; their error estimate must then say so.
        misses, size = abs(found.value - expected), abs(expected[0])
        gaps += [float(np.max(misses - 3 * found.error) / size), float(np.max(misses) / max(size, 1))]
    return worst(gaps)


def _mixture_at(bench: Bench, parameter: int, weights: Any, rates: Any) -> list[complex]:
    expanded = bench.expanded(parameter, "by_states", True)
    terms = expanded.mixture.terms
    with mpmath.workprec(expanded.bits):
        coefficients = [mpmath.mpf(term[-1].a) for term in terms]
        unit, values = real(bench.means[parameter]), []
        for weight, rate in zip(weights, rates, strict=True):
            w, x, total = mpmath.mpc(weight) / unit, mpmath.mpc(rate) / unit, mpmath.mpc(0)
            decays = {shift: mpmath.exp(-x * shift / expanded.time_scale) for shift in {t[1] for t in terms}}
            for (count, shift, (top, bottom), order, _), coefficient in zip(terms, coefficients, strict=True):
                pole = mpmath.mpf(top) / (bottom * expanded.rate_scale)
                total += coefficient * w**count * decays[shift] / (x + pole) ** order
            values.append(complex(total))
    return values


def fourier_tail(bench: Bench) -> tuple[float, str]:
    """Fourier inversion in numpy gives the tail of the mixture in mpmath."""
    if bench.plan.replacement:
        raise NotRunError(_NO_DOUBLES)
    module, gaps = bench.module, []
    for j in bench.parameters:
        route = module.FourierRoute(
            bench.problem(j), bench.point(j), module.Budget(1.5 / len(bench.parameters))
        )
        try:
            tail, error = route.chance(float(bench.point(j) / bench.means[j]), True, 1e-7)
        except module.UnresolvedError:
            continue
        if error < 1e-6 or math.isnan(tail):
            gaps.append(abs(tail - float(bench.law(j, "by_states", True)["tail"])))
    if not gaps:
        raise NotRunError(
            "with so few failures the transform decays too slowly to invert, and the mixture serves"
        )
    return worst(gaps), f"{len(gaps)} of the means were in reach" * (len(gaps) < len(bench.parameters))


def cmgf_derivatives(bench: Bench) -> float:
    """The module's moments are central differences of its moment generating function."""
    mgf, moment, gaps = bench.public("mgf"), bench.public("moment"), []
    for j in bench.parameters:
        first, second = (_exact(moment(order, bench.means, j, _DIGITS)) for order in (1, 2))
        step = Fraction(1, 2**40) / Fraction(2) ** round(math.log2(bench.law(j)["second"]) / 2)
        up, down = map(_exact, mgf([step, -step], bench.means, j, 2 * _DIGITS))
        gaps += [_gap((up - down) / (2 * step), first), _gap((up - 2 + down) / step**2, second)]
    return worst(gaps)


def covariances(bench: Bench) -> float:
    """A variance and a covariance of the module are derivatives of SymPy's joint CMGF."""
    if len(bench.means) > _MOST_COVARIED:
        raise NotRunError(f"it is made for up to {_MOST_COVARIED} means")
    _require_short_sums(bench)
    derived, gaps = Derivation(bench.plan, READABLE, Budget(_FORMULA_SECONDS / 2)), []
    try:
        expected = {
            j: derived.evaluate(derived.covariance(0, j), bench.means) for j in {0, len(bench.means) - 1}
        }
    except LimitError:
        raise NotRunError("the joint CMGF has too many terms to evaluate") from None
    matrix = bench.public("covariance")(bench.means)
    for j, value in expected.items():
        gaps.append(abs(matrix[0][j] - value) / math.sqrt(matrix[0][0] * matrix[j][j]))
    return worst(gaps)


def public_functions(bench: Bench) -> float:
    """sf, cdf and pdf give the law of the recurrence, and the tail at each limit is its target."""
    sf, cdf, pdf = map(bench.public, ("sf", "cdf", "pdf"))
    gaps = []
    for j in bench.parameters:
        arguments = (bench.point(j), bench.means, j)
        gaps.append(_law_gap(bench, j, {"tail": sf(*arguments), "density": pdf(*arguments)}))
        gaps.append(abs(cdf(*arguments) + sf(*arguments) - 1))
    j = bench.parameters[-1]
    estimates = [*bench.means[:j], bench.point(j), *bench.means[j + 1 :]]
    for limit, target in zip(bench.public("interval")(estimates, j, "0.8"), (0.1, 0.9), strict=True):
        if 0 < limit < math.inf:
            means = [*estimates[:j], Fraction(limit), *estimates[j + 1 :]]
            law = bench.module.Distribution(bench.model, means, j, not bench.plan.replacement, None)
            gaps.append(abs(law.sf(estimates[j]) - target))
    return worst(gaps)
