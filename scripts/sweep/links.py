"""Accelerated tests with one stress whose slope is unknown, from failure times or totals."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

import exactlife
from exactlife import Plan
from exactlife._inference.results import Result
from exactlife._models.link.levels import covariates
from exactlife._models.link.simulation import LinkSimulation
from exactlife._plan.editing import with_keys
from exactlife._simulation.lives import Floats
from sweep.case import EXPECTED_FAILURES, Case, Quantity, parameter

TEMPERATURES = {"A": 125, "B": 150, "C": 175}
ARRHENIUS: dict[str, Any] = {"link": "arrhenius", "use_stress": 55}
TESTS = 1000  # A fit's twelve limits take about a tenth of a second.


def cases() -> list[Case]:
    """Return groups and steps, with a plan, without one and from totals."""
    return [*_totals_cases(), _unplanned_case(), *_group_cases(), *_step_cases()]


def _line(life: float, slope: float) -> list[Quantity]:
    return [parameter(0, "life at the use stress", life), parameter(1, "slope", slope)]


def _accelerations(plan: Plan, stresses: Sequence[int], slope: float) -> Floats:
    link = with_keys(plan, stresses=dict(zip("ABC", stresses, strict=False))).parts.lifetime.link
    assert link is not None
    return np.array([math.exp(-slope * covariates(link, stress)[0]) for stress in link.stresses])


def _totals_cases() -> list[Case]:
    two = [_totals(Plan(use_stress=0), [1, 2], -0.7, expected) for expected in EXPECTED_FAILURES]
    return [
        *two,
        _totals(Plan(**ARRHENIUS), list(TEMPERATURES.values()), 0.5, 5),
        _totals(Plan(link="power", use_stress=12), [10, 19, 20], -3, 2),
    ]


def _totals(plan: Plan, stresses: list[int], slope: float, expected: float) -> Case:
    """Equal exposures, and the life 1 at the use stress. Counts repeat, so their limits are kept."""
    rates = _accelerations(plan, stresses, slope)
    exposure = round(float(expected / rates.sum()), 9)

    @cache
    def fit_counts(counts: tuple[int, ...]) -> Result:
        data = {"stress": stresses, "failures": list(counts), "exposure": [exposure] * len(counts)}
        return exactlife.fit(plan, data, stress_column="stress")

    factor = Quantity(
        "acceleration factor",
        rates[-1],
        lambda fit, level, side: fit.acceleration_factors(level, side=side)[-1],
    )
    return Case(
        "link, totals",
        f"{plan.link} link at {stresses}, use at {plan.use_stress}, {expected} expected failures",
        lambda rng: fit_counts(tuple(rng.poisson(rates * exposure).tolist())),
        [replace(one, limits=cache(one.limits)) for one in (*_line(1, slope), factor)],
        tests=4000 if expected < 20 else 1000,
    )


def _unplanned_case() -> Case:
    plan, stresses = Plan(**ARRHENIUS), list(TEMPERATURES.values())
    means = np.repeat(1e5 / _accelerations(plan, stresses, 0.5), 6)

    def fit(rng: np.random.Generator) -> Result:
        lives, ends = rng.exponential(means), rng.uniform(0, 2000, len(means))
        data = {
            "stress": np.repeat(stresses, 6).tolist(),
            "time": np.minimum(lives, ends).tolist(),
            "failed": (lives <= ends).astype(int).tolist(),
        }
        return exactlife.fit(plan, data, stress_column="stress", failed=1)

    design = "arrhenius link, 6 units at each of 3 stresses, censored at random, 7 expected failures"
    return Case("link, no plan", design, fit, _line(1e5, 0.5), TESTS)


def _planned(kind: str, design: str, plan: Plan, truth: tuple[float, ...]) -> Case:
    simulation = LinkSimulation(plan, truth)
    return Case(kind, design, lambda rng: simulation.replicate(rng, True), _line(*truth[:2]), TESTS)


def _group_cases() -> list[Case]:
    units = dict.fromkeys(TEMPERATURES, 8)
    return [
        _planned(
            "link, groups",
            "arrhenius link, 8 units at each of 3 stresses, Weibull shape 2, 4 expected failures",
            Plan(units=units, stresses=TEMPERATURES, stop=450, shape=2, **ARRHENIUS),
            (5e4, 0.45),
        ),
        _planned(
            "link, groups",
            "power link, use between the stresses, complete samples, 6 failures",
            Plan(units=dict.fromkeys("ABC", 2), stresses=TEMPERATURES, link="power", use_stress=150),
            (100, -4),
        ),
    ]


def _step_cases() -> list[Case]:
    steps: dict[str, Any] = {"stress_changes": [40, 60], "stresses": [15, 20, 25], "use_stress": 10}
    return [
        _planned(
            "link, steps",
            "linear link, 3 steps, 2 causes, 2 expected failures of the first",
            Plan(units=10, stop=70, causes=["a", "b"], **steps),
            (2500, -0.25, 800, -0.2),
        ),
        _planned(
            "link, steps",
            "linear link, 3 steps of which the last is often not reached, 20 failures",
            Plan(units=50, stop="failure(20)", stress_changes=[35, 48], stresses=[1, 2, 5], use_stress=0),
            (130, -0.2),
        ),
    ]
