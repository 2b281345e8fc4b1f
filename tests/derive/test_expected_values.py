"""Expected failures, exposure, information and duration, as SymPy formulas and in a module."""

import math
from functools import cache

import mpmath
import numpy as np
import pytest
import sympy as sp
from random_plans import random_case

from exactlife import ExactlifeError, Plan, derivation
from exactlife._api.formulas import module_text
from exactlife._simulation.simulate import simulate
from exactlife.derive.module.loading import module_from_source


@cache
def module_of(plan):
    return module_from_source(module_text(plan, True))


def by_formulas(plan, means, **names):
    derived = derivation(plan)
    places = range(len(means))
    formulas = {
        "failures": map(derived.expected_failures, places),
        "exposures": map(derived.expected_exposure, places),
        "information": derived.fisher_information.diagonal(),
        "durations": [derived.expected_duration()],
    }
    return {key: [derived.evaluate(one, means, **names) for one in each] for key, each in formulas.items()}


def by_module(plan, means, **names):
    return module_of(plan).expected(means, **names)


def at_most(failures, units, time, mean):
    """Return the chance that so many of the units, or fewer, have failed by a time."""
    failed = -mpmath.expm1(-time / mean)
    return sum(math.comb(units, d) * failed**d * (1 - failed) ** (units - d) for d in range(failures + 1))


def test_type_1_and_type_2_have_the_classical_values():
    timed, counted = (derivation({"units": "n", "stop": stop}) for stop in ("T", "failure(r)"))
    (mean,), names = timed.symbols["means"], timed.symbols["names"]
    assert sp.simplify(timed.expected_failures() - names["n"] * (1 - sp.exp(-names["T"] / mean))) == 0
    assert counted.fisher_information[0, 0] == counted.symbols["names"]["r"] / mean**2
    waits = 3 / 7 + 3 / 6 + 3 / 5
    assert counted.evaluate(counted.expected_duration(), 3, n=7, r=3) == pytest.approx(waits, rel=1e-10)


@pytest.mark.parametrize("expected", [by_formulas, by_module])
@pytest.mark.parametrize("rule", ["min", "max"])
def test_a_hybrid_test_agrees_with_quadrature(rule, expected):
    units, count, time, mean = 7, 4, 2, 3
    found = expected(Plan(units="n", stop=f"{rule}(failure(r), T)"), [mean], n=units, r=count, T=time)
    chances = [at_most(d, units, time, mean) - at_most(d - 1, units, time, mean) for d in range(units + 1)]
    if rule == "min":
        failures = sum(min(d, count) * chance for d, chance in enumerate(chances))
        duration = mpmath.quad(lambda t: at_most(count - 1, units, t, mean), [0, time])
    else:
        failures = sum(max(d, count) * chance for d, chance in enumerate(chances))
        duration = mpmath.quad(lambda t: at_most(units - 1, units, t, mean), [0, time])
        duration += mpmath.quad(lambda t: at_most(count - 1, units, t, mean), [time, mpmath.inf])
    wanted = (failures, failures * mean, failures / mean**2, duration)
    assert [value for (value,) in found.values()] == pytest.approx(list(map(float, wanted)), rel=1e-10)


@pytest.mark.parametrize("expected", [by_formulas, by_module])
def test_a_renewal_test_has_the_poisson_mean(expected):
    found = expected(Plan(units="n", stop="T", replacement=True), [4], n=5, T=2)
    assert [value for (value,) in found.values()] == pytest.approx([2.5, 10, 2.5 / 16, 2], rel=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_random_plans_agree_with_simulation(seed):
    plan, means, *_ = random_case(seed, sizes=(3, 4))
    means = [float(mean) for mean in means]
    found, tests = by_module(plan, means), 20_000
    outcomes = simulate(plan, means, tests, np.random.default_rng(seed))
    for key, drawn in zip(("failures", "exposures"), outcomes, strict=True):
        errors = drawn.std(axis=0) / math.sqrt(tests) + 1e-4
        assert (abs(drawn.mean(axis=0) - found[key]) < 5 * errors).all()


def test_separate_tests_have_a_duration_each():
    plan = Plan(units={"A": 2, "B": 3}, stop={"A": "failure(1)", "B": "failure(2)"})
    derived, wanted = derivation(plan), [4 / 2, 6 / 3 + 6 / 2]
    assert by_module(plan, [4, 6])["durations"] == pytest.approx(wanted)
    assert [derived.evaluate(derived.expected_duration(i), [4, 6]) for i in (0, 1)] == pytest.approx(wanted)
    with pytest.raises(ExactlifeError, match="below 2"):
        derived.expected_duration(2)
