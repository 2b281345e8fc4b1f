"""Ratios of means and relative risks of causes, against scipy."""

import json
import math

import numpy as np
import pytest
from folders import ROOT
from scipy import optimize, stats

import exactlife
from exactlife import ExactlifeError, Plan, PlanError
from exactlife._cli import main

STEPS = [str(ROOT / "examples" / "step-stress" / name) for name in ("plan.toml", "data.csv")]
TAILS = np.array([0.025, 0.975])


def totals(failures, exposures=(4338, 3836), **options):
    return exactlife.fit(None, {"group": ["A", "B"], "exposure": exposures, "failures": failures}, **options)


def shares(own, total):
    return np.array(stats.binomtest(own, total).proportion_ci())


def test_the_example_of_the_nist_handbook():
    found = totals([7, 5], failure_terminated=True).ratio()
    assert [round(value, 3) for value in (found.details["estimate"], *found)] == [0.808, 0.228, 2.542]
    assert list(found) == pytest.approx(found.details["estimate"] / stats.f.ppf(TAILS[::-1], 14, 10))


def test_separate_type_ii_tests_have_the_f_law():
    plan = Plan(units={"A": 5, "B": 4}, stop={"A": "failure(3)", "B": "failure(2)"})
    found = exactlife.fit(plan, {"group": list("AAABB"), "time": [1, 2, 6, 3, 9]}).ratio()
    assert list(found) == pytest.approx(7 / 15 / stats.f.ppf(TAILS[::-1], 6, 4))
    assert (found.exact, found.details["coverage"]) == (True, "exact")


@pytest.mark.parametrize("failures", [(7, 5), (0, 5), (7, 0), (300, 1)])
def test_totals_have_the_conditional_binomial(failures):
    second = shares(failures[1], sum(failures))
    with np.errstate(divide="ignore"):
        assert list(totals(failures).ratio()) == pytest.approx(4338 / 3836 * second / (1 - second))


def test_two_causes_are_exact_and_two_levels_are_not():
    result = exactlife.fit(*STEPS)
    second = shares(5, 12)
    assert list(result.ratio(0, 1)) == pytest.approx(second / (1 - second))
    top, bottom = (result.parameters[i] for i in (0, 2))
    default, later = result.ratio(0, 2), shares(bottom.failures, top.failures + bottom.failures)
    assert (default.method, default.exact) == ("binomial", False)
    assert list(default) == pytest.approx(top.exposure / bottom.exposure * later / (1 - later))
    found = result.ratio(0, 2, method="likelihood-ratio")

    def deviance(ratio):
        def loss(log):
            means = (ratio * math.exp(log), math.exp(log))
            return sum(
                p.failures * math.log(m / p.estimate) + p.exposure / m - p.failures
                for p, m in zip((top, bottom), means, strict=True)
            )

        return 2 * optimize.minimize_scalar(loss).fun

    assert (found.method, found.exact) == ("likelihood-ratio", False)
    assert list(map(deviance, found)) == pytest.approx([stats.chi2.ppf(0.95, 1)] * 2)
    with pytest.raises(ExactlifeError, match="an exact ratio needs"):
        result.ratio(0, 2, method="exact")


@pytest.mark.parametrize("method", [None, "likelihood-ratio"])
def test_the_command_gives_the_likelihood_ratio_only_when_asked(method, capsys):
    flags = ["--ratio-of", "level 1, cause 1", "level 2, cause 1", *(["--method", method] if method else [])]
    assert main(["fit", *STEPS, *flags, "--json"]) == 0
    (printed,) = json.loads(capsys.readouterr().out)["quantities"]
    assert printed["method"] == (method or "binomial")


def test_a_ratio_needs_two_means():
    with pytest.raises(ExactlifeError, match="needs two means"):
        exactlife.fit(Plan(units=2), [1, 2]).ratio()
    with pytest.raises(ExactlifeError, match="name two"):
        totals([1, 2]).ratio("A", "A")


def test_relative_risks_are_the_shares_of_the_rates():
    result = exactlife.fit(*STEPS)
    assert list(result.relative_risks().values()) == pytest.approx([7 / 12, 5 / 12, 5 / 11, 6 / 11])
    assert list(result.relative_risks(means=[6, 12, 3, 1]).values()) == pytest.approx(
        [2 / 3, 1 / 3, 1 / 4, 3 / 4]
    )
    assert list(result.risk_interval("level 2, cause 2")) == pytest.approx(shares(6, 11))
    with pytest.raises(PlanError, match="competing causes"):
        exactlife.fit(Plan(units=2), [1, 2]).relative_risks()


def test_factors_and_shapes_enter_the_risks():
    moves = [{"from": "up", "to": "a", "mean": "x", "factor": 3}, {"from": "up", "to": "b", "mean": "y"}]
    declared = exactlife.fit(
        Plan(units=3, moves=moves), {"unit": [1, 2, 3], "time": [1, 2, 4], "state": list("aab")}
    )
    assert declared.relative_risks() == pytest.approx({"x": 2 / 3, "y": 1 / 3})
    assert declared.relative_risks(means=[1, 1]) == pytest.approx({"x": 3 / 4, "y": 1 / 4})
    shaped = exactlife.fit(Plan(shape=2), {"time": [1, 2, 4], "cause": list("aab")})
    assert shaped.relative_risks() == pytest.approx({"cause a": 2 / 3, "cause b": 1 / 3})
    assert shaped.relative_risks(means=[1, 2]) == pytest.approx({"cause a": 4 / 5, "cause b": 1 / 5})


def test_a_level_with_no_failure_has_no_risks(tmp_path, capsys):
    (data := tmp_path / "data.csv").write_text("time,cause\n1,a\n2,a\n", "utf-8")
    plan = ["--units", "5", "--stop", "9", "--stress-changes", "5", "--causes", "a,b"]
    assert main(["fit", str(data), *plan, "--relative-risks", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert [entry["value"] for entry in printed["relative_risks"]] == [1, 0]
    assert "no estimate: level 2, cause a; level 2, cause b" in " ".join(printed["notes"])


def test_several_levels_serve_parameters_and_quantities_with_the_prior(capsys):
    flags = [
        "--level",
        "0.9,0.95,0.99",
        "--method",
        "bayes",
        "--prior",
        "2,10",
        "--ratio-of",
        "level 1, cause 2",
        "level 1, cause 1",
    ]
    assert main(["fit", *STEPS, *flags, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    intervals = printed["parameters"][0]["intervals"]
    lower = stats.invgamma.ppf([0.05, 0.025, 0.005], 9, scale=68.096)
    assert [entry["lower"] for entry in intervals] == pytest.approx(lower)
    assert all(entry["prior"] == [2, 10] for entry in intervals)
    assert [(entry["level"], entry["estimate"]) for entry in printed["quantities"]] == [
        (p, 1.4) for p in (0.9, 0.95, 0.99)
    ]


def test_a_study_adds_ratios_and_risks_without_moving_its_other_figures():
    plan, options = (
        {"units": 15, "stop": 30, "causes": ["a", "b"]},
        {"replicates": 150, "method": "wald", "workers": 1},
    )
    plain = exactlife.study(plan, [20, 30], **options).rows
    rows = exactlife.study(plan, [20, 30], also=["ratio", "relative-risks"], **options).rows
    assert rows[:2] == plain
    assert [row.truth for row in rows[2:]] == pytest.approx([2 / 3, 0.6, 0.4])
    assert all(row.method == "exact" and row.coverage > 0.93 for row in rows[2:])
    with pytest.raises(ExactlifeError, match="two means or more"):
        exactlife.study({"units": 5}, 1, also="ratio")
