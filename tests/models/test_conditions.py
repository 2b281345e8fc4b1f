"""Known factors and stress steps on totals, inspections and lives with no plan."""

import json
import math

import numpy as np
import pytest
from scipy import optimize, stats

import exactlife
from exactlife import DataError, ExactlifeError, Plan, PlanError
from exactlife._cli import main

INTERVALS = {"last_seen_column": "from", "time_column": "to", "inspections": True}
LOTS = {"lot": list("ABC"), "exposure": [77e3, 50e3, 90e3], "failures": [0, 1, 2], "AF": [77.6, 259, 77.6]}
LIVES = {"time": [5, 9, 20, 3, 4, 10], "status": list("FFSFFS"), "AF": [2, 2, 2, 7.5, 7.5, 7.5]}
STEPS = {"from": [0, 10, 20, 30], "to": [10, 20, 30, None], "count": [2, 4, 7, 7]}
ACROSS = STEPS | {"from": [0, 7, 16, 30], "to": [7, 16, 30, None]}


def figures(result):
    return [*result.estimates, *result.interval(0.9)]


def test_the_fit_rate_of_a_qualification(capsys):
    flags = "--exposure 231000 --failures 0 --acceleration 77.6 --level 0.6 --side lower --json"
    assert main(["fit", *flags.split()]) == 0
    (interval,) = json.loads(capsys.readouterr().out)["parameters"][0]["intervals"]
    assert 1e9 / interval["lower"] == pytest.approx(1e9 * stats.chi2.ppf(0.6, 2) / (2 * 231000 * 77.6))
    assert (round(1e9 / interval["lower"], 3), interval["exact"]) == (51.116, True)


def test_lots_add_up_by_their_factors():
    exposure = np.dot(LOTS["exposure"], LOTS["AF"])
    known = [exposure / 3, *(2 * exposure / stats.chi2.ppf([0.95, 0.05], [8, 6]))]
    by_group = {"acceleration": dict(zip("ABC", LOTS["AF"], strict=True))}
    for result in (
        exactlife.fit(None, LOTS, acceleration_column="AF"),
        exactlife.fit(by_group, LOTS, group_column="lot", ignore_columns="AF"),
    ):
        assert figures(result) == pytest.approx(known)
        assert result.interval().exact and not any("a mean for each" in note for note in result.notes)


def test_named_groups_keep_their_own_means_beside_a_column_of_factors():
    data = LOTS | {"lot": ["x", "X", "y"]}
    result = exactlife.fit(None, data, acceleration_column="AF", group_column="lot", exposure_column=2)
    assert result.estimates == pytest.approx((77e3 * 77.6 + 50e3 * 259, 90e3 * 77.6 / 2))


def test_a_plan_may_give_the_units_of_totals():
    result = exactlife.fit(
        {"units": 770, "acceleration": 4}, {"hours": [1000], "failures": [2]}, failures_column=2
    )
    assert result.estimates == (770 * 1000 * 4 / 2,)


@pytest.mark.parametrize("shape", [None, 2])
def test_lives_with_a_column_of_factors_are_lives_on_a_faster_clock(shape):
    plan = shape and {"shape": shape}
    stretched = np.array(LIVES["time"]) * np.array(LIVES["AF"]) ** (1 / (shape or 1))
    plain = exactlife.fit(plan, {"time": stretched, "status": LIVES["status"]})
    assert figures(exactlife.fit(plan, LIVES, acceleration_column="AF")) == pytest.approx(figures(plain))


def test_a_planned_test_keeps_its_exact_limits_with_a_column_of_factors():
    data = LIVES | {"time": [5, 9, 20, 3, 4, 20]}
    result = exactlife.fit({"units": 6, "stop": 20}, data, acceleration_column="AF")
    plan = {"units": {"2": 3, "7.5": 3}, "stop": 20, "acceleration": {"2": 2, "7.5": 7.5}}
    assert figures(result) == figures(exactlife.fit(plan, data, group_column="AF"))
    assert result.interval().exact and result.plan == Plan(**plan)


def test_one_accelerated_inspection_is_binomial():
    data = {"from": [0, 100], "to": [100, None], "count": [6, 4]}
    result = exactlife.fit({"acceleration": 5}, data, **INTERVALS)
    least, most = stats.binomtest(6, 10).proportion_ci(0.9)
    assert figures(result) == pytest.approx(-500 / np.log1p(-np.array([0.6, most, least])))
    assert result.interval().exact


def test_inspections_at_the_changes_give_a_binomial_count_at_each_level():
    result = exactlife.fit({"stress_changes": [10, 20]}, STEPS, **INTERVALS)
    assert [one.name for one in result.parameters] == ["level 1", "level 2", "level 3"]
    for index, (failed, units) in enumerate([(2, 20), (4, 18), (7, 14)]):
        least, most = stats.binomtest(failed, units).proportion_ci(0.9)
        found = [result.estimates[index], *result.interval(0.9, parameter=index)]
        assert found == pytest.approx(-10 / np.log1p(-np.array([failed / units, most, least])))


def test_steps_do_not_hide_that_the_rows_may_be_inspections():
    data = {"hours": [100, 200, 250], "failures": [2, 9, 8]}
    with pytest.raises(DataError, match="--inspections"):
        exactlife.fit({"units": 40, "stop": 300, "stress_changes": [100, 200]}, data)


def test_the_factor_one_changes_nothing():
    assert exactlife.fit({"acceleration": 1}, exposure=900, failures=3).estimates == (300,)
    assert exactlife.fit(
        None, LOTS | {"AF": [1] * 3}, acceleration_column="AF", ignore_columns="lot"
    ).estimates == (217e3 / 3,)


def test_groups_and_causes_have_their_means_at_each_level():
    data = {key: values * 2 for key, values in STEPS.items()}
    data |= {"group": list("AAAABBBB"), "cause": ["x", "y", "x", None, "y", "x", "x", None]}
    result = exactlife.fit({"stress_changes": [10]}, data, censored="", **INTERVALS)
    found = {one.name: one.failures for one in result.parameters}
    assert list(found.values()) == [2, 0, 7, 4, 0, 2, 11, 0]
    assert found["group B, level 2, cause x"] == 11


def test_known_factors_by_level_allow_inspections_between_the_changes():
    factors = np.array([1, 2.5, 6])
    result = exactlife.fit(
        {"stress_changes": [10, 20], "acceleration": factors.tolist()}, ACROSS, **INTERVALS
    )
    times = [np.clip(time - np.array([0, 10, 20]), 0, 10) @ factors for time in ACROSS["from"]]

    def loss(log_mean):
        chances = np.diff([*stats.expon.cdf(times, scale=math.exp(log_mean)), 1])
        return -np.dot(ACROSS["count"], np.log(chances))

    best = optimize.minimize_scalar(loss, (4, 5), tol=1e-12)
    assert result.estimates == pytest.approx((math.exp(best.x),), rel=1e-6)
    for limit in result.interval(0.9, method="likelihood-ratio"):
        assert 2 * (loss(math.log(limit)) - best.fun) == pytest.approx(stats.chi2.ppf(0.9, 1))


def test_a_known_energy_gives_the_factors_of_the_levels():
    hot = np.array([85, 100, 125]) + 273.15
    factors = np.exp(0.7 * (1 / 328.15 - 1 / hot) / 8.617333262145e-5).round(9).tolist()
    link = {"stresses": [85, 100, 125], "use_stress": 55, "activation_energy": 0.7}
    one, other = (
        exactlife.fit({"stress_changes": [10, 20], **keys}, ACROSS, **INTERVALS)
        for keys in (link, {"acceleration": factors})
    )
    assert figures(one) == pytest.approx(figures(other))


@pytest.mark.parametrize(
    ("plan", "data", "options", "error", "message"),
    [
        ({"stress_changes": [10, 20]}, ACROSS, INTERVALS, DataError, "either level"),
        ({"stress_changes": [10], "acceleration": 2}, ACROSS, INTERVALS, DataError, "either level"),
        ({"stress_changes": ["failure(2)"]}, STEPS, INTERVALS, DataError, "as times"),
        ({"stress_changes": [20, 10]}, STEPS, INTERVALS, PlanError, "stress"),
        ({"stress_changes": [5]}, None, {"exposure": 9, "failures": 1}, DataError, "cannot be divided"),
        ({"stress_changes": [5]}, [1, 2, 7], {}, PlanError, "needs units"),
        ({"acceleration": {"A": 2}}, None, {"exposure": 9, "failures": 1}, DataError, "--group-column"),
        ({"acceleration": 2}, LIVES, {"acceleration_column": "AF"}, ExactlifeError, "leave out either"),
        ({"use_stress": 2}, LIVES, {"acceleration_column": "AF"}, ExactlifeError, "does not apply"),
        (None, {"time": [1] * 101, "AF": range(1, 102)}, {"acceleration_column": "AF"}, DataError, "round"),
        (None, LOTS | {"AF": [2, 0, 3]}, {"acceleration_column": "AF"}, DataError, "above 0"),
        (None, LOTS | {"AF": [2, None, 3]}, {"acceleration_column": "AF"}, DataError, "missing"),
        (None, LOTS | {"AF": [2, "high", 3]}, {"acceleration_column": "AF"}, DataError, "a number"),
    ],
)
def test_what_cannot_be_fitted_is_refused(plan, data, options, error, message):
    with pytest.raises(error, match=message):
        exactlife.fit(plan, data, **options)
