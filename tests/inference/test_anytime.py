"""Limits that cover at every moment at once."""

import json
import math

import mpmath
import numpy as np
import pytest

import exactlife
from exactlife import ExactlifeError, Plan
from exactlife._cli import main

BURN_IN = ["fit", "examples/burn-in/plan.toml", "examples/burn-in/data.csv", "--method", "anytime"]


def of_totals(failures, exposure=1, method="anytime", **options):
    result = exactlife.fit(None, exposure=exposure, failures=failures, failure_terminated=method == "exact")
    return result.interval(method=method, **options)


def test_the_burn_in_example(capsys):
    assert main([*BURN_IN, "--json"]) == 0
    (found,) = json.loads(capsys.readouterr().out)["parameters"][0]["intervals"]
    assert (found["lower"], found["upper"]) == (18.69706567, 342.4501629)
    assert (found["exact"], found["coverage"]) == (False, "at least the level")
    main(BURN_IN)
    text = capsys.readouterr().out
    assert "guaranteed" in text and "wider" in text


@pytest.mark.parametrize("failures", [0, 1, 3, 4, 5, 70, 10**7])
@pytest.mark.parametrize("level", ["0.01", "0.95", "0.999999"])
def test_the_limits_are_those_of_lamberts_function(failures, level):
    found = of_totals(failures, level=level, digits=40)
    with mpmath.workdps(90):
        size, alpha = mpmath.mpf(failures + 1), 1 - mpmath.mpf(level)
        point = -((alpha * mpmath.factorial(failures) / mpmath.e) ** (1 / size)) / size
        for limit, branch in zip(found, (-1, 0), strict=True):
            expected = -size * mpmath.lambertw(point, branch).real - 1
            assert abs(limit * expected - 1) < 1e-39 if expected > 0 else limit == math.inf


def test_looking_at_every_failure_misses_no_more_than_the_level_allows():
    exposures = np.random.default_rng(0).exponential(size=(200_000, 50)).cumsum(axis=1)

    def missed(method, counts):
        lower, upper = np.array([list(of_totals(count, method=method)) for count in counts]).T
        return ((exposures * lower > 1) | (exposures * upper < 1)).any(axis=1)

    # Between failures the limits rise, so they are at their highest just before the next.
    assert (missed("anytime", range(1, 51)) | missed("anytime", range(50))).mean() == pytest.approx(
        0.034, abs=0.002
    )
    assert missed("exact", range(1, 51)).mean() == pytest.approx(0.32, abs=0.005)


def test_one_side_has_the_limit_of_both():
    assert list(of_totals(6, side="lower")) == [of_totals(6).lower, math.inf]


def test_it_needs_no_plan_and_serves_each_of_several_means():
    data = {"time": [3, 5, 9, 12, 20], "status": [1, 1, 0, 1, 0], "cause": ["a", "b", "", "a", ""]}
    result = exactlife.fit(None, data, failed=1)
    found = result.intervals(method="anytime")
    assert [list(one) for one in found] == [list(of_totals(count, 49)) for count in (2, 1)]
    assert result.failure_rate(method="anytime").upper == pytest.approx(1 / found[0].lower)
    assert "anytime" not in [one.method for one in result.intervals(method="all")]


def test_without_a_plan_the_output_does_not_call_it_approximate(tmp_path, capsys):
    (file := tmp_path / "data.csv").write_text("time,status\n3,1\n5,0\n9,1\n12,0\n")
    assert main(["fit", str(file), "--failed", "1", "--method", "anytime"]) == 0
    assert "approximate" not in capsys.readouterr().out


def test_a_known_shape_takes_the_root():
    found = exactlife.fit(Plan(units=4, stop=10, shape=2), [3, 6]).interval(method="anytime")
    assert found.lower == pytest.approx(math.sqrt(of_totals(2, 245).lower))


def test_inspections_are_refused():
    result = exactlife.fit(
        None,
        {"last_seen": [0, 5, 9], "time": [5, 9, 9], "status": [1, 1, 0]},
        last_seen_column="last_seen",
        failed=1,
    )
    with pytest.raises(ExactlifeError, match="time of each failure"):
        result.interval(method="anytime")
