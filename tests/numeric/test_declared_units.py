"""Declared units, stress changes by rule, known factors and separate tests, reduced to known laws."""

import math
import shutil

import mpmath
import numpy as np
import pytest
from folders import CASES
from random_plans import fitted
from scipy import stats

import exactlife
from exactlife import Plan
from exactlife.numeric.fourier.convolution import convolution

FREUND = [
    {"from": "both", "to": "second", "mean": "a"},
    {"from": "both", "to": "first", "mean": "b"},
    {"from": "first", "to": "down", "mean": "c"},
    {"from": "second", "to": "down", "mean": "d"},
]


def chain(*means, factors=(1,) * 16):
    return [{"from": i, "to": i + 1, "mean": mean, "factor": factors[i]} for i, mean in enumerate(means)]


def limits(keys, failures, exposures, **options):
    return [x for pair in fitted(Plan(**keys), failures, exposures, **options).intervals() for x in pair]


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (1, 3, 0, 2)])
@pytest.mark.parametrize(
    "keys",
    [
        {"units": 6, "stop": 15},
        {"units": 6, "stop": "failure(4)"},
        {"units": 5, "stop": "min(failure(4), 20)", "removals": [1]},
    ],
)
def test_freunds_system_as_moves_is_load_sharing(keys, order):
    failures, exposures = np.array([3, 2, 2, 2]), np.array([41.0, 41.0, 12.5, 17.0])
    named = np.reshape(limits(keys | {"model": "load-sharing"}, failures, exposures), (4, 2))
    order = list(order)
    declared = limits(keys | {"moves": [FREUND[i] for i in order]}, failures[order], exposures[order])
    assert declared == pytest.approx(named[order].ravel(), rel=1e-10)


def test_zhangs_data_as_moves_give_the_same_fit(tmp_path):
    case = shutil.copytree(CASES / "load-sharing-type1", tmp_path / "case")
    plan, rows = Plan.load(case / "plan.toml"), ["unit,time,state"]
    for unit, line in enumerate((case / "data.csv").read_text().splitlines()[1:]):
        first, component, second = line.split(",")
        rows += [f"{unit},{first},{'second' if component == '1' else 'first'}"] * bool(first)
        rows += [f"{unit},{second},down"] * bool(second)
    (case / "moves.csv").write_text("\n".join(rows))
    declared = exactlife.fit(Plan(units=plan.units, stop=plan.stop, moves=FREUND), case / "moves.csv")
    named = exactlife.fit(plan, case / "data.csv")
    assert list(map(tuple, declared.intervals())) == list(map(tuple, named.intervals()))


def test_moves_out_of_one_state_are_competing_causes():
    moves = [{"from": "up", "to": cause, "mean": cause} for cause in "ab"]
    keys, totals = {"units": 9, "stop": "min(failure(7), 2)"}, ([2, 4], [9.5, 9.5])
    assert limits(keys | {"moves": moves}, *totals) == limits(keys | {"causes": ["a", "b"]}, *totals)


def test_a_known_factor_is_a_faster_clock():
    plain = limits({"units": 8, "stop": "min(failure(6), 10)"}, [5], [52.0])
    for keys in (
        {"stop": "min(failure(6), 4)", "acceleration": 2.5},
        {"stop": "min(failure(6), 4)", "moves": chain("x", factors=[2.5])},
        {"stop": "min(failure(6), 4)", "stress_changes": [1], "acceleration": [1, 3]},
    ):
        assert limits({"units": 8} | keys, [5], [52.0]) == pytest.approx(plain, rel=1e-10)


def test_groups_with_one_factor_are_one_pool():
    keys = {"units": {"A": 5, "B": 3}, "acceleration": {"A": 1, "B": 1}, "stop": "min(failure(6), 10)"}
    assert limits(keys, [5], [52.0]) == pytest.approx(limits({"units": 8, "stop": keys["stop"]}, [5], [52.0]))


def test_separate_tests_keep_their_own_limits():
    stops, units = {"A": "min(failure(3), 2)", "B": "1.5"}, {"A": 5, "B": 4}
    together = fitted(Plan(units=units, stop=stops), [3, 2], [4.2, 4.4]).intervals()
    for found, group, count, exposure in zip(together, "AB", [3, 2], [4.2, 4.4], strict=True):
        alone = limits({"units": units[group], "stop": stops[group]}, [count], [exposure])
        assert list(found) == pytest.approx(alone, rel=1e-10)
        assert found.exact


@pytest.mark.parametrize(
    ("keys", "failures"),
    [
        ({"units": 4, "moves": chain("x", "x", "x", factors=[3, 2, 1])}, [12]),
        ({"units": 3, "moves": chain(*"abcdefgh")}, [3] * 8),
        ({"units": 9, "stress_changes": ["failure(3)"], "stop": "failure(7)"}, [3, 4]),
        ({"units": 9, "stress_changes": ["failure(3)"], "stop": "failure(7)", "acceleration": [1, 4]}, [7]),
        ({"units": {"A": 4, "B": 5}, "stop": "failure(6)", "acceleration": {"A": 1, "B": 2.5}}, [6]),
        (
            {
                "units": {"A": 4, "B": 5},
                "stop": {"A": "failure(2)", "B": "failure(4)"},
                "acceleration": {"A": 1, "B": 2.5},
            },
            [6],
        ),
    ],
)
def test_a_fixed_number_of_moves_is_chi_square(keys, failures):
    found = limits(keys, failures, [12.5] * len(failures))
    expected = [25 / stats.chi2.ppf(tail, 2 * count) for count in failures for tail in (0.975, 0.025)]
    assert found == pytest.approx(expected, rel=1e-10)


def test_cold_spares_that_cannot_run_out_give_poisson_limits():
    """With 16 stages no unit fails, to rounding, so the exposure is fixed and only the count varies."""
    plan = Plan(units=2, stop=1, moves=chain(*"x" * 16))
    lower, upper = fitted(plan, [3], [2.0], unconditional=True).interval()
    assert lower == pytest.approx(4 / stats.chi2.ppf(0.975, 8), rel=1e-8)
    assert upper == pytest.approx(4 / stats.chi2.ppf(0.025, 6), rel=1e-8)


def test_cold_standby_has_an_atom_where_no_unit_fails():
    """Only three units with two spare moves among them and no failure have the estimate 3 T / 2."""
    law = exactlife.distribution(Plan(units=3, stop=1, moves=chain("x", "x")), [2], unconditional=True)
    stays, moves_once = math.exp(-0.5), 0.5 * math.exp(-0.5)
    assert law.cdf("1.5") - law.cdf("1.499999999999") == pytest.approx(3 * moves_once**2 * stays, rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_the_convolution_keeps_its_digits_where_rates_nearly_meet(seed):
    rng = np.random.default_rng(seed)
    fixed = list(1 + rng.choice([1e-9, 1e-4, 0.3, 20], rng.integers(1, 5)) * rng.random())
    points = np.array([1e-12, 1e-5j, 0.1 + 0.1j, 3 + 40j, 900j])
    varying = [1 + factor * points for factor in range(1, rng.integers(2, 5))]
    found = convolution(1.7, [*fixed, *varying])
    with mpmath.workdps(250):
        for place, value in enumerate(found):
            given = [*fixed, *(rate[place] for rate in varying)]
            rates = [mpmath.mpmathify(rate) + k * mpmath.mpf(10) ** -30 for k, rate in enumerate(given)]
            exact = sum(mpmath.exp(-1.7 * a) / mpmath.fprod(b - a for b in rates if b != a) for a in rates)
            assert abs(value / exact - 1) < 1e-11
