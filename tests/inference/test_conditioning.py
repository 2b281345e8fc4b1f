"""What exact limits are conditional on, and the unconditional lower limit beside them."""

import json
from fractions import Fraction

import numpy as np
import pytest
from random_plans import declared_case, fitted, random_case

import exactlife
from exactlife import LimitError, Plan
from exactlife._cli import main
from exactlife.numeric.law import bounds
from exactlife.numeric.law.limits import Equation

QUALIFICATION = ["--units", "150", "--stop", "1000", "--side", "lower", "--level", "0.6"]


def test_one_early_failure_shows_the_limit_to_quote(tmp_path, capsys):
    (file := tmp_path / "one.txt").write_text("168\n")
    main(["fit", str(file), *QUALIFICATION, "--failure-rate", "--json"])
    summary = json.loads(capsys.readouterr().out)
    (found,), (rate,) = summary["parameters"][0]["intervals"], summary["quantities"]
    assert (round(found["lower"]), round(found["unconditional_lower"], 2)) == (113_005, 80_999.03)
    assert rate["unconditional_upper"] == pytest.approx(1 / found["unconditional_lower"])
    main(["fit", str(file), *QUALIFICATION])
    text = " ".join(capsys.readouterr().out.split())
    assert "exact, given a failure 113005.1158" in text and "exact, unconditional 80999.03480" in text
    assert "the one to quote for a demonstration" in text


@pytest.mark.parametrize(
    ("keys", "given"),
    [
        ({"stop": 10}, "a failure"),
        ({"stop": "min(failure(3), 10)"}, "a failure"),
        ({"stop": "failure(2)"}, None),
        ({"stop": "max(failure(1), 10)"}, None),
        ({"stop": 10, "replacement": True}, None),
        ({"stop": "failure(2)", "stress_changes": [3]}, "a failure of each kind"),
    ],
)
def test_the_label_names_a_condition_only_if_it_can_fail(keys, given):
    result = exactlife.fit(Plan(units=5, **keys), [2, 4])
    assert result.interval().details.get("conditional_on") == given
    assert (f"given {given}" in str(result)) == bool(given)


@pytest.mark.parametrize("seed", range(32))
def test_it_is_shown_exactly_when_it_is_over_one_per_cent_lower(seed):
    plan, _, *data = (
        declared_case(seed, most_means=2) if seed % 2 else random_case(seed // 2 % 6, sizes=(3, 6))
    )
    options = {"level": [0.6, 0.9, 0.99][seed % 3], "side": "lower"}
    found = fitted(plan, *data).interval(**options)
    lower = fitted(plan, *data, unconditional=True).interval(**options).lower
    shown = found.details.get("unconditional_lower")
    assert shown == (pytest.approx(lower, rel=1e-9) if lower < 0.99 * found.lower else None)


@pytest.mark.parametrize("shape", [0.5, 1, 3])
def test_the_per_cent_is_of_the_limit_as_printed(shape):
    shown = set()
    for failures in range(1, 7):
        plan, times = Plan(units=30, stop=1, shape=shape), np.linspace(0.1, 0.6, failures).tolist()
        found, whole = (exactlife.fit(plan, times, unconditional=u).interval(0.7) for u in (False, True))
        shown.add("unconditional_lower" in found.details)
        assert ("unconditional_lower" in found.details) == (whole.lower < 0.99 * found.lower)
    assert shown == {False, True}


def test_limits_are_kept_if_the_unconditional_one_is_too_much_work(monkeypatch):
    def refuse(*_):
        raise LimitError("too much work")

    monkeypatch.setattr(bounds, "chance", refuse)
    found = exactlife.fit(Plan(units=150, stop=1000), [168]).interval(0.6, side="lower")
    assert round(found.lower) == 113_005 and "may be lower" in found.notes[0]


def test_under_a_threshold_the_condition_is_a_second_failure():
    result = exactlife.fit(Plan(units=9, stop=10, threshold=True), [2, 4, 5])
    assert result.interval().details["conditional_on"] == "a second failure"


def test_it_is_not_sought_where_every_estimate_is_all_but_sure_to_exist(monkeypatch):
    plan = Plan(units={"A": 200, "B": 200}, stop="failure(200)")
    data = [90, 110], [98.0, 95.0]
    whole = fitted(plan, *data, unconditional=True).interval()
    monkeypatch.setattr(bounds, "chance", lambda *_: pytest.fail("the unconditional tail was evaluated"))
    found = fitted(plan, *data).interval()
    assert "unconditional_lower" not in found.details and found.lower == pytest.approx(whole.lower, rel=1e-9)


def test_the_chance_that_conditioning_leaves_out_is_that_of_a_group_with_no_failure():
    """The 30 failures all come from one group of 200 with the chance of so many draws from an urn."""
    result = fitted(Plan(units={"A": 200, "B": 200}, stop="failure(30)"), [9, 21], [14.0, 15.0])
    problem = result._problem(0, True)
    limit = Equation(problem, Fraction(14, 9), ">=", Fraction(1, 40)).by_fourier(60, 10)
    rates, left = (1 / float(limit.value), 21 / 15), 200 - np.arange(30)
    expected = sum(np.prod(left * own / (left * own + 200 * other)) for own, other in (rates, rates[::-1]))
    assert limit.missing == pytest.approx(expected, rel=1e-3)
