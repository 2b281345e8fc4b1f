"""Limits from totals and from inspections, against scipy and against the exact engine."""

import json
import math
import random

import mpmath
import numpy as np
import pytest
from scipy import optimize, stats

from exactlife import ExactlifeError, LimitError, Plan, fit
from exactlife._cli import main

INTERVALS = {"last_seen_column": "from", "time_column": "to"}


@pytest.mark.parametrize("failures", [0, 1, 6, 400, 10**6])
def test_totals_get_the_poisson_limits_and_p_values(failures):
    result = fit(exposure=24600, failures=failures)
    lower, upper = interval = result.interval(0.9)
    assert lower == pytest.approx(49200 / stats.chi2.ppf(0.95, 2 * failures + 2), rel=1e-9)
    assert upper == pytest.approx(
        49200 / stats.chi2.ppf(0.05, 2 * failures) if failures else math.inf, rel=1e-9
    )
    assert interval.exact and interval.details["coverage"] == "at least the level"
    assert result.p_value(lower, alternative="greater") == pytest.approx(0.05, rel=1e-6)
    assert result.p_value(5000, alternative="less") == pytest.approx(stats.poisson.sf(failures - 1, 4.92))


def test_totals_agree_with_the_engine_to_30_digits():
    replaced = fit(Plan(units=4, stop=200, replacement=True), [50, 120], digits=30)
    ended = fit(Plan(units=4, stop="failure(2)"), [50, 120], digits=30)
    for planned, options in (
        (replaced, {"exposure": 800}),
        (ended, {"exposure": 410, "failure_terminated": True}),
    ):
        totals = fit(failures=2, digits=30, **options)
        for found, wanted in zip(
            [*totals.interval(), totals.p_value(90)], [*planned.interval(), planned.p_value(90)], strict=True
        ):
            assert mpmath.nstr(found, 28) == mpmath.nstr(wanted, 28)


def test_totals_by_group_or_by_cause_need_no_file():
    groups = fit(exposure={"A": 4338, "B": 3836}, failures="A=7,B=5")
    causes = fit(exposure=900, failures={"wear": 3, "shock": 0})
    assert [(p.name, p.failures, p.exposure) for p in (*groups.parameters, *causes.parameters)] == [
        ("group A", 7, 4338),
        ("group B", 5, 3836),
        ("cause shock", 0, 900),
        ("cause wear", 3, 900),
    ]


@pytest.mark.parametrize(("failures", "units"), [(0, 77), (1, 150), (9, 10), (10, 10), (40_000, 10**6)])
def test_one_inspection_gives_clopper_and_pearson(failures, units):
    result = fit({"units": units}, {"hours": [1000], "failures": [failures]}, inspections=True)
    shares = stats.binomtest(failures, units).proportion_ci(0.9)
    with np.errstate(divide="ignore"):
        wanted = [-1000 / np.log1p(-share) for share in (shares.high, shares.low, failures / units)]
    assert [*result.interval(0.9), *result.estimates] == pytest.approx(np.abs(wanted), rel=1e-8)
    assert result.interval().exact


def random_intervals(rng, units, causes):
    rows = []
    for _ in range(units):
        life, step = rng.expovariate(1 / 50), round(rng.uniform(5, 40), 1)
        start = round(life // step * step, 1)
        ends = (
            (90, None)
            if life > 90
            else (round(life, 2),) * 2
            if rng.random() < 0.2
            else (start, round(start + step, 1))
        )
        rows.append({"from": ends[0], "to": ends[1], "cause": rng.choice(causes) if ends[1] else None})
    return rows


def log_likelihood(rates, rows):
    total, value = sum(rates.values()), 0
    for row in rows:
        start, end = row["from"], row["to"]
        chance = math.exp(-total * start)
        if end is not None:
            chance = total * chance if end == start else chance - math.exp(-total * end)
            chance *= rates[row["cause"]] / total
        value += math.log(chance)
    return value


@pytest.mark.parametrize("causes", ["a", "ab"])
@pytest.mark.parametrize("units", [12, 150])
def test_several_inspections_give_the_profile_likelihood_limits(causes, units):
    rows = random_intervals(random.Random(units), units, causes)
    result = fit(None, rows, **INTERVALS)

    def profile(mean):
        if causes == "a":
            return log_likelihood({"a": 1 / mean}, rows)
        found = optimize.minimize_scalar(
            lambda rate: -log_likelihood({"a": 1 / mean, "b": rate}, rows),
            bounds=(1e-4, 0.2),
            options={"xatol": 1e-12},
        )
        return -found.fun

    best = result.estimates[0]
    assert profile(best) > max(profile(best * 1.0001), profile(best / 1.0001))
    interval = result.interval(method="likelihood-ratio")
    assert [2 * (profile(best) - profile(limit)) for limit in interval] == pytest.approx([3.841458821] * 2)
    assert not interval.exact
    precise = fit(None, rows, digits=25, **INTERVALS)
    assert [*interval, best] == pytest.approx(
        [*map(float, precise.interval(method="likelihood-ratio")), float(precise.estimates[0])], rel=1e-12
    )


def test_scipys_censored_data_may_hold_intervals():
    data = stats.CensoredData(uncensored=[3, 8], left=[4], right=[9, 9], interval=[[2, 6], [5, 7]])
    assert fit(None, data).estimates[0] == pytest.approx(stats.expon.fit(data, floc=0)[1], rel=1e-4)


def test_too_many_lengths_for_many_digits_are_refused():
    rows = {"from": [1] * 10_001, "to": range(2, 10_003)}
    with pytest.raises(LimitError, match="allow 12 digits"):
        fit(None, rows, digits=20, **INTERVALS)


def test_too_many_failures_are_refused():
    with pytest.raises(LimitError, match="check the counts"):
        fit(exposure=1, failures=10**12).interval()


@pytest.mark.parametrize(("header", "hours"), [("Drive Days", 24), ("hours", 1), ("Time (yrs)", 8760)])
def test_rates_take_their_unit_from_the_header(header, hours):
    result = fit(None, {header: [1000], "n": [3]}, exposure_column=header, failures_column="n")
    rate = result.failure_rate(0.6, side="upper", unit="FIT")
    assert rate.upper == pytest.approx(stats.chi2.ppf(0.6, 8) / 2000 / hours * 1e9)
    assert result.failure_rate(unit="per-year").details["estimate"] == pytest.approx(0.003 * 8760 / hours)


@pytest.mark.parametrize("header", ["time", "time_100h", "Hours (x1000)", "million hours", "cycles"])
def test_a_rate_in_fit_is_refused_without_a_plain_unit(header):
    with pytest.raises(ExactlifeError, match="give --time-unit"):
        fit(None, {header: [4, 9]}).failure_rate(unit="fit")


def test_the_upper_limit_of_a_rate_is_easy_to_ask_for(capsys):
    totals = ["fit", "--exposure", "360000", "--failures", "0", "--level", "0.6", "--json"]
    assert main([*totals, "--side", "upper", "--failure-rate"]) == 0
    assert "give --rate-side upper" in " ".join(json.loads(capsys.readouterr().out)["notes"])
    assert main([*totals, "--rate-side", "upper", "--rate-unit", "fit", "--time-unit", "h"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["quantities"][0]["upper"] == pytest.approx(-math.log(0.4) / 360000 * 1e9)
    assert summary["parameters"][0]["intervals"][0]["side"] == "lower"


@pytest.mark.parametrize("inspections", [None, True])
def test_counted_records_have_a_report(inspections, tmp_path):
    columns = {"hours": [500, 1000], "<b>lost</b>": [1, 2], "n": [20, 19]}
    result = fit(None, columns, failures_column="<b>lost</b>", count_column="n", inspections=inspections)
    result.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "&lt;b&gt;lost" in page and "<b>lost" not in page and "<svg" in page
    text = " ".join(str(result).split())
    assert text.index("Read 3 failures") < text.index("as count") < text.index("Estimates")
