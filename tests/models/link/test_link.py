"""The life-stress link, against a Poisson regression that scipy maximizes."""

import json
import math
import pickle
from collections import defaultdict
from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
import pytest
from folders import ROOT
from scipy import optimize, stats

import exactlife
from exactlife import DataError, ExactlifeError, Plan, PlanError
from exactlife._cli import main
from exactlife._models.link.bootstrap import has_maximum, refitted
from exactlife._models.link.levels import Level

EXAMPLE = [str(ROOT / "examples" / "accelerated" / name) for name in ("plan.toml", "data.csv")]
PROFILE = "likelihood-ratio"
PLACES = {
    "linear": lambda stress, use: stress - use,
    "power": lambda stress, use: np.log(stress / use),
    "arrhenius": lambda stress, use: (1 / (stress + 273.15) - 1 / (use + 273.15)) / 8.617333262145e-5,
}


class Regression:
    """The log mean is a + b x."""

    def __init__(self, x, failures, exposures):
        self.x, self.failures, self.exposures = (np.array(v, dtype=float) for v in (x, failures, exposures))
        self.slope = self.peak(self.at_slope)
        self.intercept = self.best_intercept(self.slope)
        self.top = self.at_slope(self.slope)

    def height(self, a, b):
        return -np.sum(self.failures * (a + b * self.x) + self.exposures * np.exp(-a - b * self.x))

    def best_intercept(self, b):
        return math.log(np.sum(self.exposures * np.exp(-b * self.x)) / self.failures.sum())

    def at_slope(self, b):
        return self.height(self.best_intercept(b), b)

    def at_intercept(self, a):
        return self.height(a, self.peak(lambda b: self.height(a, b)))

    def peak(self, function):
        return optimize.minimize_scalar(lambda b: -function(b), (0, 0.1 / np.ptp(self.x)), tol=1e-12).x

    def limits(self, profile, centre, reach):
        drop = stats.chi2.ppf(0.95, 1) / 2
        return [
            optimize.brentq(lambda v: self.top - profile(v) - drop, centre, centre + s)
            for s in (-reach, reach)
        ]


def totals(stresses, failures, exposures, **keys):
    data = {"stress": list(stresses), "failures": list(failures), "exposure": list(exposures)}
    return exactlife.fit(Plan(**keys), data, stress_column="stress")


@pytest.mark.parametrize("link", PLACES)
@pytest.mark.parametrize("seed", range(3))
def test_estimates_limits_and_the_test_of_fit(link, seed):
    rng = np.random.default_rng(seed)
    stresses = np.array([60.0, 85, 110, 150])
    failures, exposures = [0, *rng.integers(1, 12, 3).tolist()], rng.integers(500, 9000, 4).tolist()
    result = totals(stresses.tolist(), failures, exposures, link=link, use_stress=40)
    known = Regression(x := PLACES[link](stresses, 40), failures, exposures)
    assert result.estimates == pytest.approx((math.exp(known.intercept), known.slope), rel=1e-6)
    slopes = known.limits(known.at_slope, known.slope, 20 / np.ptp(x))
    assert list(result.interval(method=PROFILE)) == pytest.approx(
        np.exp(known.limits(known.at_intercept, known.intercept, 15)), rel=1e-6
    )
    assert list(result.interval(parameter=1, method=PROFILE)) == pytest.approx(slopes, rel=1e-6)
    assert not result.interval().exact
    for factor, place in zip(result.acceleration_factors(method=PROFILE), x, strict=True):
        assert list(factor) == pytest.approx(sorted(np.exp(-place * np.array(slopes))), rel=1e-5)

    expected = exposures * np.exp(-known.intercept - known.slope * x)
    design = np.column_stack([np.ones(4), x])
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ (expected[:, None] * design))))
    margins = np.outer(errors, stats.norm.ppf([0.025, 0.975]))
    assert list(result.interval(method="log-wald")) == pytest.approx(
        np.exp(known.intercept + margins[0]), rel=1e-5
    )
    assert list(result.interval(parameter=1, method="wald")) == pytest.approx(
        known.slope + margins[1], rel=1e-5
    )
    deviance = 2 * (stats.poisson.logpmf(failures, failures) - stats.poisson.logpmf(failures, expected)).sum()
    test = result.link_test()
    assert (test.statistic, test.p_value) == pytest.approx((deviance, stats.chi2.sf(deviance, 2)), rel=1e-6)


def test_the_default_is_the_profile_of_corrected_counts():
    x, exposures = [1, 2, 4], [900, 800, 500]
    result = totals(x, [2, 4, 9], exposures, use_stress=0)
    flat, steep = (Regression(x, counts, exposures) for counts in ([2 + 2 / 3, 4, 8.5], [1.5, 4, 9 + 2 / 3]))
    lives = (
        flat.limits(flat.at_intercept, flat.intercept, 15)[0],
        steep.limits(steep.at_intercept, steep.intercept, 15)[1],
    )
    slopes = steep.limits(steep.at_slope, steep.slope, 5)[0], flat.limits(flat.at_slope, flat.slope, 5)[1]
    assert list(result.interval()) == pytest.approx(np.exp(lives), rel=1e-6)
    assert list(result.interval(parameter=1)) == pytest.approx(slopes, rel=1e-6)
    assert list(result.acceleration_factors()[0]) == pytest.approx(np.exp(-np.array(slopes[::-1])), rel=1e-6)
    assert (result.interval().method, result.interval().exact) == ("corrected-likelihood-ratio", False)


@pytest.mark.parametrize(("failures", "slack"), [(2, 0.3), (5, 0.07), (20, 0.03)])
def test_two_stresses_give_about_the_classical_limits(failures, slack):
    result = totals([0, 1], [failures, 10], [1000, 1000], use_stress=0)
    shortest, longest = 2000 / stats.chi2.ppf([0.95, 0.05], [2 * failures + 2, 2 * failures])
    found = result.interval(0.9)
    assert found.lower == pytest.approx(shortest, rel=0.005)
    assert 1 - slack < longest / found.upper < 1
    shares = np.array(stats.binomtest(failures, failures + 10).proportion_ci(0.9))
    assert list(result.interval(0.9, parameter=1)) == pytest.approx(np.log(shares / (1 - shares)), abs=slack)


def test_the_default_covers_poisson_counts_where_the_profile_does_not():
    """Every pair of counts is enumerated, so the coverage is known at any pair of rates."""
    rates = np.array(list(product(np.geomspace(0.2, 5, 25), repeat=2))).T
    truths = (rates[1] / rates[0] ** 2, np.log(rates[0] / rates[1]))
    missed = defaultdict(float)
    for counts in product(range(1, 13), repeat=2):
        result = totals([1, 2], counts, [1, 1], use_stress=0)
        chance = stats.poisson.pmf(np.array(counts)[:, None], rates).prod(axis=0)
        for method, index in product(result.methods[:2], range(2)):
            lower, upper = result.interval(0.2, parameter=index, method=method)  # Each is a 60% limit.
            missed[method, index, "lower"] += chance * (truths[index] < lower)
            missed[method, index, "upper"] += chance * (truths[index] > upper)
    worst = {
        method: max(missed[key].max() for key in missed if key[0] == method) for method in result.methods[:2]
    }
    assert worst["corrected-likelihood-ratio"] < 0.4 < worst[PROFILE]


def test_a_distant_stress_with_no_failure_does_not_weaken_the_lower_limit():
    alone = totals([10, 11], [3, 10], [1000, 1000], use_stress=0)
    with_control = totals([0, 10, 11], [0, 3, 10], [1, 1000, 1000], use_stress=0)
    assert with_control.interval().lower >= alone.interval().lower


@pytest.mark.parametrize(("stop", "removed"), [(9, 1 / 2), ("failure(6)", 7 / 8)])
def test_more_is_removed_from_the_step_in_which_a_failure_ended_the_test(stop, removed):
    plan = Plan(units=8, stop=stop, stress_changes=[4, 7], stresses=[1, 2, 3], use_stress=0)
    result = exactlife.fit(plan, [3, 5, 6, 7.5, 8, 8.5])
    exposures = [31, 18, 7 if stop == 9 else 6]
    known = Regression([1, 2, 3], [1 + 2 / 3, 2, 3 - removed], exposures)
    lower = known.limits(known.at_intercept, known.intercept, 15)[0]
    assert result.interval().lower == pytest.approx(math.exp(lower), rel=1e-6)


def test_the_ratio_of_two_causes_is_corrected_too():
    data = {"v": [1, 1, 2, 2], "cause": ["a", "b", "a", "b"], "failures": [3, 2, 8, 9], "exposure": [900] * 4}
    result = exactlife.fit(Plan(use_stress=1), data, stress_column="v")
    shares = np.array(stats.binomtest(2, 5).proportion_ci(0.9))  # Only the counts at the use stress matter.
    assert list(result.ratio(0, 2, 0.9)) == pytest.approx(shares / (1 - shares), rel=0.3)
    assert result.ratio(0, 2, 0.9).upper > 1.5 * result.ratio(0, 2, 0.9, method=PROFILE).upper


def test_two_stresses_have_a_closed_form_to_any_digits():
    data = {"stress": [2, 3], "failures": [4, 9], "exposure": [1000, 700]}
    result = exactlife.fit(Plan(use_stress=1), data, stress_column="stress", digits=40)
    with mpmath.workdps(50):
        low, high = mpmath.mpf(250), mpmath.mpf(700) / 9
        assert abs(result.estimates[0] / (low**2 / high) - 1) < 1e-39
        assert abs(result.estimates[1] / mpmath.log(high / low) - 1) < 1e-39
    with pytest.raises(ExactlifeError, match="three or more"):
        result.link_test()


def test_each_cause_of_a_step_stress_test_has_its_own_line():
    folder = ROOT / "examples" / "step-stress"
    plain = exactlife.fit(folder / "plan.toml", folder / "data.csv")
    result = exactlife.fit(
        plain.plan.to_dict() | {"stresses": [15, 20], "use_stress": 10}, folder / "data.csv"
    )
    a, b, c, d = plain.estimates
    assert result.estimates == pytest.approx((a**2 / c, math.log(c / a) / 5, b**2 / d, math.log(d / b) / 5))
    first, second = c / a**2, d / b**2
    assert list(result.relative_risks().values()) == pytest.approx(
        np.array([first, second]) / (first + second)
    )
    with pytest.raises(ExactlifeError, match="no unknown slope"):
        result.risk_interval()


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_time_does_not_matter(unit):
    fits = [totals([1, 2, 3], [1, 4, 9], [u * k for u in (900, 800, 500)], use_stress=0) for k in (1, unit)]
    assert list(fits[1].interval()) == pytest.approx([unit * end for end in fits[0].interval()], rel=1e-9)
    assert list(fits[1].interval(parameter=1)) == pytest.approx(list(fits[0].interval(parameter=1)), rel=1e-9)


def test_reliability_and_b_life_follow_from_the_mean_at_the_use_stress():
    result = exactlife.fit(*EXAMPLE)
    ends = np.array(result.interval())
    assert list(result.reliability(8760)) == pytest.approx(np.exp(-8760 / ends))
    assert list(result.b_life(10)) == pytest.approx(-math.log(0.9) * ends)
    assert tuple(result.interval(0.975, side="lower")) == pytest.approx((ends[0], math.inf))
    assert tuple(pickle.loads(pickle.dumps(result)).interval()) == tuple(ends)
    with pytest.raises(ExactlifeError, match="no length of life"):
        result.b_life(10, parameter=1)


@pytest.mark.parametrize(
    ("stresses", "failures", "reason"),
    [
        ([1, 2, 3], [0, 0, 0], "nothing failed"),
        ([2, 2, 2], [1, 2, 0], "only one stress"),
        ([1, 2, 3], [0, 0, 4], "highest stress, 3"),
        ([1, 2, 3], [2, 0, 0], "lowest stress, 1"),
    ],
)
def test_data_that_cannot_fix_the_slope_get_the_reason(stresses, failures, reason):
    with pytest.raises(DataError, match=reason):
        totals(stresses, failures, [100, 200, 300], use_stress=0)


def test_failures_at_the_middle_stress_alone_fix_the_slope():
    result = totals([1, 2, 3], [0, 4, 0], [400, 100, 100], use_stress=2)
    assert result.estimates == pytest.approx((125, -math.log(2)))


def test_resamples_are_fitted_as_single_tests_are():
    rng, x = np.random.default_rng(0), np.array([1.0, 2, 4])
    failures, exposures = rng.poisson(1.2, (60, 3)).astype(float), rng.lognormal(0, 1.5, (60, 3))
    levels = [Level((Fraction(stress),), (), 0, Fraction(0)) for stress in x]
    kept = has_maximum(Plan(use_stress=0).parts.lifetime.link, levels, failures, exposures)
    assert list(kept) == [row[1:].any() and row[:-1].any() for row in failures]
    refits = refitted(np.column_stack([np.ones(3), x]), failures[kept], exposures[kept])
    known = [Regression(x, *pair) for pair in zip(failures[kept], exposures[kept], strict=True)]
    assert refits.coefficients[:, 1] == pytest.approx([one.slope for one in known], abs=1e-6)
    assert refits.coefficients[:, 0] == pytest.approx([one.intercept for one in known], abs=1e-5)


@pytest.mark.parametrize("method", ["bootstrap-percentile", "bootstrap-t", "bootstrap-bca"])
def test_in_a_large_test_the_bootstraps_meet_the_likelihood_ratio(method):
    rng = np.random.default_rng(1)
    data = {"group": ["A"] * 150 + ["B"] * 150, "time": rng.exponential([50] * 150 + [10] * 150).round(4)}
    result = exactlife.fit(Plan(units={"A": 150, "B": 150}, stresses={"A": 1, "B": 2}, use_stress=0), data)
    for index in range(2):
        found = result.interval(parameter=index, method=method, resamples=3999)
        assert list(found) == pytest.approx(list(result.interval(parameter=index, method=PROFILE)), rel=0.03)


def test_a_study_covers_and_its_test_keeps_its_size():
    plan = {"units": 60, "stress_changes": [20, 35], "stop": 45, "stresses": [1, 2, 3], "use_stress": 0}
    found = exactlife.study(plan, [100, -0.5], replicates=200, also="link-test", resamples=99, workers=1)
    mean, slope, *tests = found.rows
    assert (mean.truth, slope.truth, len(tests)) == (100, -0.5, 2)
    assert abs(slope.bias) < 4 * slope.bias_error
    assert all(row.coverage > 0.9 for row in (mean, slope)) and all(row.size < 0.1 for row in tests)


def test_the_command_prints_draws_and_derives(tmp_path, capsys):
    page = tmp_path / "page.html"
    assert main(["fit", *EXAMPLE, "--json", "--report", str(page), "--method", "likelihood-ratio"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert [entry["name"] for entry in printed["quantities"]] == [
        f"acceleration factor at {t}" for t in (125, 150, 175)
    ]
    assert printed["tests"][0]["degrees_of_freedom"] == 1
    assert Plan(**printed["plan"]) == Plan.load(EXAMPLE[0])
    assert "Life against stress" in page.read_text("utf-8")
    text = exactlife.derivation(EXAMPLE[0]).text().lower()
    assert all(word in text for word in ("likelihood", "score", "information"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stresses": [1, 2], "stress_changes": [3]}, "needs use_stress"),
        ({"stresses": [1, 2, 3], "stress_changes": [3], "use_stress": 0}, "makes 2 levels"),
        ({"stresses": [0, 2], "stress_changes": [3], "use_stress": 1, "link": "power"}, "must be above 0"),
        ({"stresses": 90, "use_stress": 20, "link": "power", "activation_energy": 1}, "belongs to"),
        ({"stresses": 90, "use_stress": 20, "link": ""}, "link cannot be"),
        ({"stresses": 90, "use_stress": 20, "activation_energy": 67}, "in eV"),
        ({"stresses": 90, "use_stress": 20, "acceleration": 2}, "does not apply"),
    ],
)
def test_a_faulty_plan_is_refused(keys, message):
    with pytest.raises(PlanError, match=message):
        Plan(units=5, **keys)


def test_a_column_is_refused_if_it_holds_fahrenheit_or_the_last_of_several_stresses():
    plan = Plan(link="arrhenius", use_stress=40)
    with pytest.raises(DataError, match="takes °C"):
        exactlife.fit(plan, {"T (F)": [400, 400, 450, 450], "time": [9, 5, 2, 6]}, stress_column="T (F)")
    with pytest.raises(DataError, match="--stress-changes"):
        exactlife.fit(plan, {"temp": [100, 100, 150, 150], "time": [2, 5, 6, 9]}, stress_column="temp")


def test_a_life_that_rises_with_the_stress_gets_a_caution():
    for failures, expected in (([9, 2], True), ([2, 9], False)):
        for link in PLACES:
            notes = totals([80, 120], failures, [100, 100], link=link, use_stress=40).notes
            assert any("life rises" in note for note in notes) == expected


def test_a_cause_with_no_estimate_leaves_the_others_whole(tmp_path, capsys):
    (data := tmp_path / "data.csv").write_text("v,time,cause\n1,9,a\n1,4,a\n2,1,a\n2,5,b\n2,2,a\n", "utf-8")
    flags = ["--stress-column", "v", "--use-stress", "0", "--b-life", "10", "--relative-risks", "--json"]
    assert main(["fit", str(data), *flags]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert [entry["estimate"] for entry in printed["parameters"]][::2] == [pytest.approx(6.5**2 / 4), "nan"]
    assert [entry["name"] for entry in printed["quantities"]][-1] == "B10 life at use stress, cause a"
