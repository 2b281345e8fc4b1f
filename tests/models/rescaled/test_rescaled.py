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
        with np.errstate(divide="ignore"):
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


ENERGY = {"use_stress": 55, "activation_energy": "0.7"}
GROUPS = {"units": {"A": 3, "B": 2}, "stresses": {"A": 100, "B": 150}}
GROUP_DATA = {"time": TIMES, "group": ["B", "B", "A", "A"]}


def hazard_factors(shape, celsius=(100, 150)):
    """Arrhenius's law with the SI's exact constants, at mpmath's precision."""
    boltzmann, zero = mpmath.mpf("1.380649e-23") / mpmath.mpf("1.602176634e-19"), mpmath.mpf("273.15")
    scale = mpmath.mpf("0.7") * shape / boltzmann
    return [mpmath.exp(scale * (1 / (55 + zero) - 1 / (stress + zero))) for stress in celsius]


@pytest.mark.parametrize("digits", [20, 30, 100])
@pytest.mark.parametrize("shape", [1, 1.5])
@pytest.mark.parametrize("design", ["groups", "step at a time", "step at a failure"])
def test_a_known_energy_gives_the_chi_square_limit_to_many_digits(design, shape, digits):
    keys = ENERGY | {"stop": "failure(4)", "shape": shape}
    if design == "groups":
        result = exactlife.fit(Plan(**keys, **GROUPS), GROUP_DATA, digits=digits)
    else:
        change = 3 if design == "step at a time" else "failure(2)"
        plan = Plan(**keys, units=5, stresses=[100, 150], stress_changes=[change])
        result = exactlife.fit(plan, TIMES, digits=digits)
    with mpmath.workdps(digits + 20):
        cool, hot = hazard_factors(shape)
        t2, t3, t5, t7 = (mpmath.mpf(time) ** shape for time in TIMES)
        if design == "groups":
            exposure = cool * (t5 + 2 * t7) + hot * (t2 + t3)
        else:
            exposure = cool * (t2 + 4 * t3) + hot * (t5 + 2 * t7 - 3 * t3)
        tail = mpmath.gammainc(4, exposure / result.interval().lower ** shape, regularized=True)
        assert abs(tail - mpmath.mpf("0.025")) < 10.0 ** (1 - digits)


@pytest.mark.parametrize("shape", [1, 1.5])
def test_a_known_energy_with_a_stop_time_agrees_with_quadrature_to_30_digits(shape):
    plan = Plan(**ENERGY, units={"A": 1, "B": 1}, stresses=GROUPS["stresses"], stop=8, shape=shape)
    result = exactlife.fit(plan, {"time": [2, 3], "group": ["A", "B"]}, digits=30)
    with mpmath.workdps(45):
        cool, hot = hazard_factors(shape)
        exposure = cool * mpmath.mpf(2) ** shape + hot * mpmath.mpf(3) ** shape
        cool_end, mean = cool * mpmath.mpf(8) ** shape, result.interval().upper ** shape

        def failed_by(age):
            return -mpmath.expm1(-age / mean)

        # The estimate is at most the observed one if both fail early, or the hot unit alone very early.
        both = mpmath.quad(lambda age: mpmath.exp(-age / mean) * failed_by(exposure - age), [0, cool_end])
        alone = (1 - failed_by(cool_end)) * failed_by(exposure / 2 - cool_end)
        assert abs(both / mean + alone - mpmath.mpf("0.025")) < 1e-29


def test_a_known_energy_with_causes_agrees_with_rounded_factors():
    test = {"units": GROUPS["units"], "stop": "min(failure(4), 8)", "causes": ["a", "b"]}
    data = GROUP_DATA | {"cause": ["a", "b", "a", "a"]}
    linked = exactlife.fit(Plan(**test, **ENERGY, stresses=GROUPS["stresses"]), data, digits=60)
    factors = {name: round(float(factor), 9) for name, factor in zip("AB", hazard_factors(1), strict=True)}
    plain = exactlife.fit(Plan(**test, acceleration=factors), data)
    for found, known in zip(linked.intervals(), plain.intervals(), strict=True):
        assert list(map(float, found)) == pytest.approx(list(known), rel=1e-8)


def test_a_known_energy_with_replacement_gives_the_poisson_limits():
    stresses = dict(zip("ABCDE", (100, 110, 125, 140, 150), strict=True))
    plan = Plan(**ENERGY, units=dict.fromkeys(stresses, 3), stresses=stresses, stop=8, replacement=True)
    exposure = 3 * 8 * float(sum(hazard_factors(1, stresses.values())))
    known = 2 * exposure / stats.chi2.ppf([0.975, 0.025], [10, 8])
    assert list(exactlife.fit(plan, GROUP_DATA).interval()) == pytest.approx(known, rel=1e-9)


def test_a_known_energy_past_the_limit_of_digits_is_refused():
    with pytest.raises(ExactlifeError, match="ask for fewer digits"):
        exactlife.fit(Plan(**ENERGY, **GROUPS, stop=8), GROUP_DATA, digits=200)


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
