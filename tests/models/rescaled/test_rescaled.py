"""A known shape or activation energy, against the plain test and against simulated Weibull lives."""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats

import exactlife
from exactlife import DataError, ExactlifeError, Plan, PlanError

TIMES = [2, 3, 5, 7]
# Plans of 10 units, as functions of what is done to their times.
PLANS = {
    "type-i": lambda t: {"stop": t(8)},
    "hybrid": lambda t: {"stop": f"max(failure(3), {t(8)})"},
    "withdrawals": lambda t: {"stop": t(8), "timed_removals": [{"at": t(4), "units": 2}]},
    "adaptive": lambda t: {"removals": [1, 1, 1, 3], "removals_until": t(4)},
    "steps": lambda t: {"stop": t(8), "stress_changes": [t(4)]},
}


@pytest.mark.parametrize("name", PLANS)
def test_a_shape_is_the_plain_test_of_the_powers(name):
    shaped = exactlife.fit(Plan(units=10, shape=2, **PLANS[name](lambda t: t)), TIMES)
    plain = exactlife.fit(Plan(units=10, **PLANS[name](lambda t: t**2)), [t**2 for t in TIMES])
    for own, other in zip(shaped.intervals(), plain.intervals(), strict=True):
        assert list(own) == pytest.approx(np.sqrt(list(other)), rel=1e-9)
        assert own.exact
    assert shaped.p_value(9) == pytest.approx(plain.p_value(81), rel=1e-9)


def test_the_limits_leave_their_tails_in_simulated_weibull_tests():
    result = exactlife.fit(Plan(units=10, stop=8, shape=0.7), TIMES)
    for scale, tail in zip(result.interval(0.8), (0.1, 0.9), strict=True):
        lives = scale * np.random.default_rng(0).weibull(0.7, (100_000, 10))
        lives = lives[(lives <= 8).any(axis=1)]
        estimates = ((np.minimum(lives, 8) ** 0.7).sum(axis=1) / (lives <= 8).sum(axis=1)) ** (1 / 0.7)
        assert np.mean(estimates >= result.estimates[0]) == pytest.approx(tail, abs=0.004)


def test_the_quantities_are_those_of_the_weibull_law():
    result = exactlife.fit(Plan(units=10, stop=8, shape=1.7), TIMES)
    laws = stats.weibull_min(1.7, scale=np.array(result.interval()))
    assert list(result.mean_life()) == pytest.approx(laws.mean())
    assert list(result.reliability(3)) == pytest.approx(laws.sf(3))
    assert list(result.b_life(10)) == pytest.approx(laws.ppf(0.1))
    with pytest.raises(ExactlifeError, match="changes with age"):
        result.failure_rate()


@pytest.mark.parametrize("shape", ["0.1", "2.5"])
def test_every_digit_survives_the_root(shape):
    result = exactlife.fit(Plan(units=6, stop="failure(4)", shape=shape), TIMES, digits=30)
    with mpmath.workdps(60):
        power = mpmath.mpf(shape)
        exposure = sum(t**power for t in [*TIMES, 7, 7])
        tail = mpmath.gammainc(4, exposure / result.interval().lower ** power, regularized=True)
        assert abs(tail - mpmath.mpf("0.025")) < 1e-29


def test_rows_that_hide_the_ages_are_refused():
    with pytest.raises(DataError, match="hides the ages"):
        exactlife.fit(Plan(shape=2), {"exposure": [900], "failures": [3]})
    with pytest.raises(PlanError, match="replacement is younger"):
        Plan(units=3, stop=5, shape=2, replacement=True)


@pytest.mark.parametrize("shape", [None, 2])
def test_a_known_energy_is_a_known_acceleration(shape):
    factors = [math.exp(0.7 / 8.617333262145e-5 * (1 / 328.15 - 1 / (t + 273.15))) for t in (100, 125)]
    test = {"units": 10, "stop": 8, "stress_changes": [4], "shape": shape}
    linked = exactlife.fit(Plan(**test, stresses=[100, 125], use_stress=55, activation_energy=0.7), TIMES)
    plain = exactlife.fit(Plan(**test, acceleration=[round(f ** (shape or 1), 8) for f in factors]), TIMES)
    assert list(linked.interval()) == pytest.approx(list(plain.interval()), rel=1e-8)
    assert linked.interval().exact
    assert [factor.lower for factor in linked.acceleration_factors()] == pytest.approx(factors)


def test_a_study_takes_the_scale_and_tests_equal_groups():
    plan = {"units": {"A": 8, "B": 8}, "shape": 3}
    found = exactlife.study(
        plan, 50, replicates=200, method="chi-square", equal_means="groups", resamples=99, workers=1
    )
    assert all(
        row.truth == 50 and abs(row.coverage - 0.95) < 0.05 and abs(row.bias) < 2 for row in found.rows[:2]
    )
    assert all(row.size < 0.11 for row in found.rows[2:]) and len(found.rows) == 4


def test_the_report_and_the_derivation_speak_of_the_scale(tmp_path):
    plan = Plan(units=10, stop=8, shape=2)
    exactlife.fit(plan, TIMES).report(tmp_path / "page.html", method="exact")
    assert "For each true scale" in (tmp_path / "page.html").read_text("utf-8")
    assert "Weibull clock" in exactlife.derivation(plan).text()


def test_the_data_can_reject_a_known_energy():
    data = {"temp": [100, 150], "exposure": [9000, 1000], "failures": [2, 12]}
    result = exactlife.fit(Plan(use_stress=55, activation_energy=0.2), data, stress_column="temp")
    weights = np.array(data["exposure"]) * [factor.lower for factor in result.acceleration_factors()]
    known = stats.power_divergence([2, 12], 14 * weights / weights.sum(), lambda_="log-likelihood")
    test = result.link_test()
    assert (test.statistic, test.p_value) == pytest.approx(tuple(known))
    assert "CAUTION" in str(result)


def test_the_test_of_a_true_energy_keeps_its_size():
    plan = {
        "units": 30,
        "stop": 9,
        "stress_changes": [6],
        "stresses": [100, 125],
        "use_stress": 55,
        "activation_energy": 0.7,
    }
    options = {
        "replicates": 200,
        "method": "wald",
        "also": "link-test",
        "resamples": 99,
        "level": 0.8,
        "workers": 1,
    }
    _, *tests = exactlife.study(plan, 300, **options).rows
    assert [row.size for row in tests] == pytest.approx([0.2, 0.2], abs=0.08)
