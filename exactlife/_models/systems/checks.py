"""Checks of the systems-only likelihood against routes that share no formula with it."""

import itertools
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np

from exactlife._base.numbers import real
from exactlife._models.systems.likelihood import Totals
from exactlife._models.systems.states import states_at
from exactlife._plan.plan import Plan
from exactlife._plan.schedule import leaves
from exactlife._simulation.simulate import draw_systems

_SYSTEMS = 200_000
# Rates in units of the test's length: distinct, coinciding, nearly coinciding, and far apart.
_POINTS = tuple(
    tuple(map(Fraction, point.split()))
    for point in ("0.75 0.6 1.7 1.1", "0.5 0.75 1.25 1.25", "0.5 0.75 1.250000001 1.24", "3 0.1 40 0.2")
)


def checks(plan: Plan) -> list[tuple[str, float, float]]:
    """Return each check as its name, the discrepancy measured, and the most that is allowed."""
    schedule = plan._schedule
    (units,) = schedule.units
    end = max(leaves(schedule.stop, "time"), default=Fraction(1))
    failed = [(end / 7, 1, end / 2), (end / 3, 2, end * 4 / 5), (end / 2, 1, end)]
    totals = Totals.of(failed, units, end)
    with mpmath.workdps(30):
        points = [[real(rate) for rate in point] for point in _POINTS]
        measured = [
            ("score against numerical derivatives", [_slope_error(totals, p, 1) for p in points], 1e-12),
            ("Hessian against numerical derivatives", [_slope_error(totals, p, 2) for p in points], 1e-12),
            ("likelihood in doubles against 30 digits", [_doubles_error(totals, p) for p in points], 1e-10),
            ("total mass: failed by the end, or running", _mass_errors(points), 1e-12),
            ("survival against simulation (standard errors)", [_simulation_error(p) for p in points], 4.5),
        ]
    return [(name, float(max(errors)), tolerance) for name, errors, tolerance in measured]


def _flat(totals: Totals, rates: Any, order: int) -> Any:
    return np.array(totals.at(rates)[order], dtype=object).ravel()


def _slope_error(totals: Totals, rates: list[Any], order: int) -> Any:
    """Compare the derivatives of one order with central differences of the order below."""
    step = mpmath.mpf("1e-10")
    moved = [
        [
            _flat(totals, [r + sign * step * (i == j) for j, r in enumerate(rates)], order - 1)
            for sign in (1, -1)
        ]
        for i in range(4)
    ]
    numerical = np.concatenate([(up - down) / (2 * step) for up, down in moved])
    return max(abs(numerical - _flat(totals, rates, order))) / max(abs(numerical))


def _doubles_error(totals: Totals, rates: list[Any]) -> Any:
    rough = totals.at_each(np.array([rates], dtype=float))
    fine = [_flat(totals, rates, order) for order in range(3)]
    return max(max(abs(a.ravel() - b)) / max(abs(b)) for a, b in zip(rough, fine, strict=True))


def _survival(rates: list[Any]) -> Any:
    """Return the likelihood of one system that is still running at time 1."""
    return mpmath.exp(Totals.of([], 1, Fraction(1)).at(rates)[0])


def _mass_errors(points: list[list[Any]]) -> Any:
    """Integrate the likelihood of a failed system over both its times, and add that of a running one."""
    nodes, weights = np.polynomial.legendre.leggauss(32)
    rule = [(Fraction((1 + node) / 2), weight / 2) for node, weight in zip(nodes, weights, strict=True)]
    mass = np.array([_survival(rates) for rates in points], dtype=float)
    for component, (second, outer), (share, inner) in itertools.product((1, 2), rule, rule):
        totals = Totals.of([(second * share, component, second)], 0, Fraction(1))
        scaled = np.array(points, dtype=float) * float(totals.unit)
        mass += outer * inner * float(second) * np.exp(totals.at_each(scaled)[0]) / float(totals.unit) ** 2
    return abs(mass - 1)


def _simulation_error(rates: list[Any]) -> Any:
    first, _, rest = draw_systems([1 / rate for rate in rates], (_SYSTEMS,), np.random.default_rng(0))
    chances = (_survival(rates), sum(states_at(rates, 1)[0][:3]))
    return max(abs(np.mean(first + rest > 1) - p) / mpmath.sqrt(p * (1 - p) / _SYSTEMS) for p in chances)
