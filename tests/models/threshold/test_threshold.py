"""The two-parameter exponential, against its classical pivots and against lives drawn one by one."""

import math

import numpy as np
import pytest
from scipy import stats

import exactlife
from exactlife import DataError, Plan, PlanError

TIMES = [31.2, 33.9, 36.5, 44, 58.5]


@pytest.mark.parametrize(
    ("keys", "leaving"),
    [({"stop": "failure(5)"}, [1, 1, 1, 1, 8]), ({"removals": [2, 0, 3, 0, 2]}, [3, 1, 4, 1, 3])],
)
def test_a_fixed_number_of_failures_has_the_classical_pivots(keys, leaving):
    result = exactlife.fit(Plan(units=12, threshold=True, **keys), TIMES)
    exposure, tails = np.dot(leaving, np.array(TIMES) - TIMES[0]), [0.975, 0.025]
    assert result.estimates == pytest.approx((exposure / 5, TIMES[0]))
    assert list(result.interval()) == pytest.approx(2 * exposure / stats.chi2.ppf(tails, 8))
    threshold = result.interval(parameter="threshold")
    assert list(threshold) == pytest.approx(TIMES[0] - exposure / 4 / 12 * stats.f.ppf(tails, 2, 8))
    assert threshold.details["coverage"] == "exact"


@pytest.mark.parametrize(
    ("keys", "rest"),
    [
        ({"stop": 60}, {"units": 11, "stop": 28.8}),
        (
            {"stop": "max(failure(5), min(failure(9), 40))"},
            {"units": 11, "stop": "max(failure(4), min(failure(8), 8.8))"},
        ),
        (
            {"stop": 60, "timed_removals": [{"at": 20, "units": 2}, {"at": 40, "units": 1}]},
            {"units": 9, "stop": 28.8, "timed_removals": [{"at": 8.8, "units": 1}]},
        ),
        ({"stop": 60, "removals": [2, 1]}, {"units": 9, "stop": 28.8, "removals": [1]}),
    ],
)
def test_the_mean_has_the_interval_of_the_test_that_is_left(keys, rest):
    found = exactlife.fit(Plan(units=12, threshold=True, **keys), TIMES).interval()
    assert list(found) == pytest.approx(
        list(exactlife.fit(rest, [2.7, 5.3, 12.8, 27.3]).interval()), rel=1e-9
    )
    assert found.details["coverage"] == "exact"


def test_both_promises_hold_under_a_hybrid_rule():
    plan, rng, misses = (
        Plan(units=8, stop="min(failure(6), 125)", threshold=True),
        np.random.default_rng(0),
        [],
    )
    for _ in range(200):
        lives = np.sort(100 + rng.exponential(20, 8)).round(4)[:6]
        result = exactlife.fit(plan, lives[lives <= 125].tolist(), unconditional=True)
        mean, threshold = result.intervals(0.7)
        misses.append((not mean.lower <= 20 <= mean.upper, not threshold.lower <= 100 <= threshold.upper))
    of_mean, of_threshold = np.mean(misses, axis=0)
    assert of_mean == pytest.approx(0.3, abs=0.09)
    assert 0.08 < of_threshold < 0.33


def test_the_lower_limit_is_where_the_combined_p_value_just_reaches_its_risk():
    result = exactlife.fit(Plan(units=12, stop=60, threshold=True), TIMES)
    before = 12 * (TIMES[0] - result.interval(parameter="threshold").lower)
    estimate, rest = result.parameters[0].exposure / 4, {"units": 11, "stop": 28.8}

    def combined(mean):
        low = exactlife.distribution(rest, mean, unconditional=True).cdf(estimate)
        return stats.chi2.sf(2 * before / mean - 2 * math.log(low), 4)

    assert max(map(combined, np.geomspace(40, 250, 60))) == pytest.approx(0.05, rel=2e-3)


def test_one_failure_says_little_and_none_is_refused():
    plan = Plan(units=5, stop=40, threshold=True)
    mean, threshold = exactlife.fit(plan, [30]).intervals()
    assert tuple(mean) == pytest.approx((40 / -math.log(0.025), math.inf))
    assert tuple(threshold) == (0, 30)
    with pytest.raises(DataError, match="nothing failed"):
        exactlife.fit(plan, [])


@pytest.mark.parametrize(
    "keys", [{"units": {"A": 3, "B": 3}}, {"causes": ["a", "b"]}, {"replacement": True}, {"shape": 2}]
)
def test_it_needs_one_plain_pool(keys):
    with pytest.raises(PlanError, match="threshold"):
        Plan(**{"units": 6, "stop": 9, "threshold": True} | keys)


def test_a_study_finds_the_known_biases():
    plan = {"units": 10, "stop": "failure(5)", "threshold": True}
    rows = exactlife.study(plan, [20, 30], replicates=600, method="chi-square", workers=1).rows
    for row, bias in zip(rows, (-20 / 5, 20 / 10), strict=True):
        assert abs(row.bias - bias) < 3.5 * row.bias_error
        assert abs(row.unbiased_bias) < 3.5 * row.unbiased_bias_error
        assert abs(row.coverage - 0.95) < 3.5 * row.coverage_error


def test_only_a_conditional_study_drops_the_tests_with_too_few_failures():
    plan = {"units": 4, "stop": 40, "threshold": True}
    options = {"replicates": 400, "method": "chi-square", "workers": 1}
    row = exactlife.study(plan, [20, 30], **options, unconditional=False).rows[0]
    assert row.dropped / 400 == pytest.approx(stats.binom.cdf(1, 4, -math.expm1(-0.5)), abs=0.08)
    whole = exactlife.study(plan, [20, 30], **options)
    assert (whole.rows[0].used, whole.rows[0].dropped) == (400, 0)
    assert int(whole.notes[0].split()[0]) / 400 == pytest.approx(math.exp(-2), abs=0.06)
    with pytest.raises(exactlife.ExactlifeError, match="let the test run longer"):
        exactlife.study(plan, [20, 50], workers=1)


def test_it_has_a_report(tmp_path):
    exactlife.fit(Plan(units=12, stop=60, threshold=True), TIMES).report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "mean beyond the threshold" in page and "<svg" in page and "<math" in page


def test_with_no_plan_the_first_failure_is_the_upper_limit():
    result = exactlife.fit(Plan(threshold=True), {"time": [*TIMES, 60], "status": list("FFFFFS")})
    exposure = sum(TIMES) + 60 - 6 * TIMES[0]
    assert list(result.interval()) == pytest.approx(2 * exposure / stats.chi2.ppf([0.975, 0.025], [10, 8]))
    lower = TIMES[0] - exposure / 4 / 6 * stats.f.ppf(0.95, 2, 8)
    assert list(result.interval(parameter="threshold")) == pytest.approx([lower, TIMES[0]])
