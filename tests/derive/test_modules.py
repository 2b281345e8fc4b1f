"""The modules that `generate` writes. `short` ones are formula-only, so their sums must answer."""

import json
import math
import random
import re
import subprocess
import sys
from fractions import Fraction
from functools import cache
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from folders import CASES, ROOT
from open_schemes import OPEN_SCHEMES
from random_plans import declared_case, fitted, random_case

import exactlife
from exactlife import Plan, distribution
from exactlife._api.formulas import module_text
from exactlife._cli import main
from exactlife._plan.editing import with_values
from exactlife.derive.evaluators import model_of
from exactlife.derive.module.loading import loaded_module, module_from_source
from exactlife.derive.module.notices import LICENCE
from exactlife.numeric.law.distribution import covariance_matrix

HYBRID = Plan(units="n", stop="min(failure(r), T)")
# scripts/benchmark.py times the other small cases, each of which takes several seconds.
QUICK = [
    "accelerated-steps",
    "adaptive-progressive",
    "burn-in-hybrid2",
    "change-at-failure",
    "declared-progressive",
    "declared-standby",
    "joint-equal-estimates",
    "joint-unified-hybrid",
    "load-sharing-complete-15",
    "load-sharing-equal-rates",
    "one-late-failure",
    "step-stress-three-levels",
    "unified-hybrid",
]


@cache
def short(plan, assume=None):
    return module_from_source(module_text(plan, True, assume))


@pytest.mark.parametrize("case", QUICK)
def test_thirty_digits_of_the_reference_cases(case):
    expected = json.loads((CASES / case / "expected.json").read_text())["parameters"]
    module, estimates = short(Plan.load(CASES / case / "plan.toml")), [one["estimate"] for one in expected]
    for j, one in enumerate(expected):
        for options, wanted in (({}, one["default"]), ({"unconditional": False}, one)):
            found = module.interval(estimates, j, digits=30, **options)
            with mpmath.workdps(50):
                for limit, key in zip(found, ("lower", "upper"), strict=True):
                    assert (
                        limit == mpmath.mpf(wanted[key]) or abs(limit / mpmath.mpf(wanted[key]) - 1) < 1e-30
                    )


def test_a_module_that_could_answer_nothing_is_not_written(tmp_path):
    with pytest.raises(exactlife.LimitError, match="leave out --formula-only"):
        exactlife.generate({"units": 100_000, "stop": 2}, tmp_path / "law.py", formula_only=True)
    assert not list(tmp_path.iterdir())


def test_sums_that_reach_further_than_the_recurrence_are_verified_at_small_sizes(tmp_path):
    plan = {"model": "load-sharing", "units": 35}
    assert exactlife.generate(plan, tmp_path / "law.py", formula_only=True).passed


def test_the_longest_is_written_verified_and_runs_alone(tmp_path, capsys):
    flags = ["--model", "load-sharing", "--units", "n", "--stop", "failure(r)"]
    assert main(["generate", *flags, "--formula-only", "-o", str(tmp_path / "law.py")]) == 0
    assert "Verified: 8 passed" in capsys.readouterr().out
    text = (tmp_path / "law.py").read_text("utf-8")
    assert (
        text.index("def transform")
        < text.index("# Verified: ")
        < text.index("# MIT License")
        < text.index("def interval")
    )
    blocked = "import sys; sys.modules.update(dict.fromkeys(['exactlife', 'sympy', 'scipy', 'flint']))"
    code = f"{blocked}\nimport law; print(law.sf(2, [2, 3, 1, 1.5], 2, n=4, r=3))"
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    plan = Plan(model="load-sharing", units=4, stop="failure(3)")
    assert float(run.stdout) == pytest.approx(distribution(plan, [2, 3, 1, 1.5], 2).sf(2), rel=1e-10)


@pytest.mark.parametrize("name", ["joint-type-i-hybrid", "load-sharing-type-i", "joint-progressive-type-ii"])
def test_each_function_has_the_number_of_its_equation(name):
    text, printed = module_text(OPEN_SCHEMES[name], True), exactlife.derivation(OPEN_SCHEMES[name]).text()
    marked = re.findall(r"# Equation \((\d+)\).*\n(?: *[#@].*\n)* *def (\w+)", text)
    heads = dict(re.findall(r"^\((\d+)\) +([\w,]+)", printed, re.M))
    assert len(marked) >= 3 and all(
        heads[number].replace(",", "_") == function for number, function in marked
    )


def test_the_licence_is_the_projects():
    assert (
        LICENCE.replace("License.", "License").replace("contributors.", "contributors").split()
        == (ROOT / "LICENSE").read_text().split()
    )


@pytest.mark.parametrize("seed", range(14))
def test_random_plans_agree_with_the_engine(seed):
    plan, means, failures, exposures = (
        random_case(seed // 2, sizes=(4, 5)) if seed % 2 else declared_case(seed // 2 + 8, (2, 2), 3)
    )
    j, module = random.Random(seed).randrange(len(means)), short(plan)
    law, point = distribution(plan, means, j), round(exposures[j] / failures[j], 3) + 0.00013
    for name, argument in (("sf", point), ("cdf", point), ("pdf", point), ("moment", 2), ("mgf", -0.4)):
        assert getattr(module, name)(argument, means, j) == pytest.approx(
            getattr(law, name)(argument), rel=1e-8
        )


@pytest.mark.parametrize(
    ("keys", "failures", "exposures"),
    [
        ({"units": 5, "stop": 2}, [0], [10]),
        ({"units": 5, "stop": 2}, [1], [9.99]),
        ({"units": 5, "stop": 2, "replacement": True}, [3], [10]),
        ({"units": {"A": 2, "B": 3}, "stop": "failure(2)"}, [2, 0], [1.5, 3]),
        ({"units": 3, "stop": 2, "model": "load-sharing"}, [2, 1, 1, 0], [2, 2, 1, 1.5]),
        ({"units": 3, "stop": 2, "model": "load-sharing"}, [1, 1, 1, 1], [2, 2, 1, 1]),
        ({"units": 3, "stop": 2, "model": "load-sharing"}, [1, 0, 0, 1], [5, 5, 0, 0.5]),
        ({"units": 4, "stop": "failure(3)", "stress_changes": [1]}, [2, 1], [3, 0.5]),
        ({"units": 4, "stop": 2, "stress_changes": ["failure(2)"]}, [2, 0], [3, 2]),
        ({"units": 4, "stop": 2, "stress_changes": ["failure(2)"]}, [0, 0], [8, 0]),
        ({"units": 4, "stop": "failure(3)", "stress_changes": [1]}, [0, 3], [4, 2.5]),
    ],
)
@pytest.mark.parametrize("unconditional", [False, True])
def test_intervals_follow_the_rules_of_fit(keys, failures, exposures, unconditional):
    plan = Plan(**keys)
    result = fitted(plan, failures, exposures, unconditional=unconditional)
    for j in range(len(failures)):
        found = short(plan).interval(list(result.estimates), j, 0.9, unconditional=unconditional)
        assert found == pytest.approx(tuple(result.interval(0.9, parameter=j)), rel=1e-9)


def numerics_alone(plan):
    """Return what stands for a module that hands every interval over."""

    def interval(estimates, parameter=0):
        return exactlife.hand_over(plan, {}, "interval", estimates, parameter, 0.95, None, "two-sided", True)

    return SimpleNamespace(interval=interval)


@pytest.mark.parametrize("build", [short, numerics_alone])
@pytest.mark.parametrize(
    ("keys", "possible", "impossible"),
    [
        ({"stop": 50}, [500, 450.5, 225, 0.01, "inf"], [5000, 500.001, 300, 180, 0]),
        ({"stop": "failure(3)"}, [1e-3, 1e6], ["inf"]),
        ({"stop": "max(failure(1), 50)"}, [5000], [300, "inf"]),
        ({"stop": 50, "replacement": True}, [250, "166.7", "inf"], [200, 5000]),
    ],
)
def test_an_estimate_that_the_plan_cannot_give_is_refused(build, keys, possible, impossible):
    """Of 10 units stopped at 50, one failure gives 450 to 500, two 200 to 250, and three up to 166.7."""
    module = build(Plan(units=10, **keys))
    assert all(0 < module.interval(estimate)[0] < math.inf for estimate in possible)
    for estimate in impossible:
        with pytest.raises(ValueError, match=r"cannot give the estimate|above zero"):
            module.interval(estimate)


def test_the_numerics_give_no_limits_for_a_level_that_cannot_be_reached():
    plan = Plan(units=4, stop=2, stress_changes=["failure(2)"])
    assert numerics_alone(plan).interval(["inf", "inf"], 1) == (0, math.inf)


@pytest.mark.parametrize("keys", [{"units": {"A": 2, "B": 2}}, {"units": 3, "model": "load-sharing"}])
@pytest.mark.parametrize("stop", [1, "failure(2)"])
def test_covariances(keys, stop):
    plan = Plan(stop=stop, **keys)
    means = [Fraction(2 + j // 2) for j in range(len(plan.parameters))]
    expected = np.array(covariance_matrix(model_of(plan), means, None))
    assert np.array(short(plan).covariance(means)) == pytest.approx(expected, rel=1e-9, abs=0)


def test_any_digits_units_and_arrays():
    module, names = short(HYBRID), {"n": 6, "r": 4}
    expected = distribution({"units": 6, "stop": "min(failure(4), 2)"}, 3, digits=200)
    with mpmath.workdps(220):
        assert abs(module.sf("2.5", 3, digits=200, T=2, **names) / expected.sf("2.5") - 1) < mpmath.mpf(
            "1e-199"
        )
    for unit in (1e-9, 1e12):
        assert module.interval(3 * unit, T=2 * unit, **names) == pytest.approx(
            [limit * unit for limit in module.interval(3, T=2, **names)]
        )
    assert module.cdf([[-1, 1e-30], [12.5, math.inf]], 3, T=2, **names).tolist() == [
        [0, pytest.approx(float(expected.cdf(1e-30)), rel=1e-10, abs=0)],
        [pytest.approx(1, rel=1e-12), 1],
    ]


@pytest.mark.parametrize("function", ["sf", "cdf", "pdf"])
def test_an_array_has_ten_digits_whether_or_not_floats_would_cancel(function):
    points = np.linspace(0.31, 9.7, 12)
    for units in (4, 30):
        law = distribution({"units": units, "stop": f"min(failure({units - 1}), 2)"}, 3)
        found = getattr(short(HYBRID), function)(points, 3, n=units, r=units - 1, T=2)
        assert found == pytest.approx(getattr(law, function)(points), rel=1e-9, abs=0)
        assert function == "pdf" or found.max() <= 1


def test_an_explicit_mixture_needs_no_term_algebra():
    explicit, recurrence = (module_text(OPEN_SCHEMES[name]) for name in ("type-i", "load-sharing-type-ii"))
    assert "class TermSum" in recurrence and "TermSum" not in explicit


def test_the_mgf_is_infinite_only_beyond_a_pole_that_does_not_cancel():
    endless, bounded = short(Plan(units=5, stop="max(failure(2), 50)")), short(Plan(units=5, stop=1))
    assert endless.mgf(1, 2) == math.inf > endless.mgf(0.99, 2)
    assert bounded.mgf(1, 2) == pytest.approx(distribution({"units": 5, "stop": 1}, 2).mgf(1), rel=1e-10)


@pytest.mark.parametrize(
    ("arguments", "names", "message"),
    [
        ((1,), {"n": 10_000, "r": 9000, "T": 1}, "too many terms at these sizes"),
        ((1,), {"n": 10**9, "r": 10**8, "T": 1}, "too many terms at these sizes"),
        ((1,), {"n": 3, "r": 4, "T": 1}, "r <= n"),
        ((1,), {"n": 3.5, "r": 2, "T": 1}, "n must be a whole number"),
        ((1,), {"n": 3, "r": 2, "T": 0}, "0 < T"),
        (("soon",), {"n": 3, "r": 2, "T": 1}, "must be a number"),
        (([1, 2],), {"n": 3, "r": 2, "T": 1}, "a value for each"),
        ((1, 0, 95), {"n": 3, "r": 2, "T": 1}, "between 0 and 1"),
        ((1, "rust"), {"n": 3, "r": 2, "T": 1}, "parameter must be"),
    ],
)
def test_what_it_cannot_do_it_says(arguments, names, message):
    with pytest.raises(ValueError, match=message):
        short(HYBRID).interval(*arguments, **names)


def test_a_call_outside_the_assumptions_is_handed_over():
    plan, names = (
        Plan(units="n", stop="max(failure(k), min(failure(r), T))"),
        {"n": 6, "k": 4, "r": 2, "T": 1},
    )
    with pytest.raises(ValueError, match="k < r"):
        short(plan, "k < r").sf(1, 1, **names)
    full = module_from_source(module_text(plan, False, "k < r"))
    assert full.sf(1, 1, **names) == pytest.approx(distribution(with_values(plan, names), 1).sf(1), rel=1e-10)


def test_a_module_answers_from_its_theorem_where_that_is_quick():
    text = module_text(HYBRID)
    assert text.count("binomial(d, j)") == 1
    right, wrong = (
        module_from_source(source)
        for source in (text, text.replace("binomial(d, j)", "binomial(d, j) * Fraction(100 + j, 100)"))
    )
    assert abs(wrong.sf(2, 3, n=6, r=4, T=1) - right.sf(2, 3, n=6, r=4, T=1)) > 1e-4
    assert wrong.sf(3, 3, n=2000, r=1900, T=1) == right.sf(3, 3, n=2000, r=1900, T=1)


def test_names_and_labels_cannot_clash_with_the_code(tmp_path):
    plan = Plan(
        units="total",
        stop="min(failure(sum), decay)",
        removals=["power", "np"],
        causes=['"""; 1/0 #', "coding: utf-7"],
    )
    assert exactlife.generate(plan, tmp_path / "law.py", formula_only=True).passed
    module = loaded_module(tmp_path / "law.py", "sf")
    names = {"total": 6, "sum": 3, "decay": 1, "power": 1, "np": 0}
    assert module.sf(2, [2, 3], **names) == pytest.approx(
        distribution(with_values(plan, names), [2, 3]).sf(2)
    )


def test_verify_takes_a_short_module_and_knows_its_plan(tmp_path):
    (tmp_path / "law.py").write_text(text := module_text(HYBRID, True), "utf-8")
    assert exactlife.verify(HYBRID, tmp_path / "law.py").passed
    other = exactlife.verify({"units": "n", "stop": "T"}, tmp_path / "law.py")
    assert not other.passed and "differs in the names left open" in other.checks[0].note
    (tmp_path / "law.py").write_text(text.replace("n - r + j + 1)", "n - r + j + 2)", 1), "utf-8")
    assert not exactlife.verify(HYBRID, tmp_path / "law.py").passed
    with pytest.raises(exactlife.PlanError, match="no gamma mixture"):
        exactlife.generate(
            {"model": "load-sharing", "units": 5, "observe": "systems"},
            tmp_path / "law.py",
            formula_only=True,
        )


def test_a_number_of_the_plan_is_a_keyword_with_that_default():
    keys = {"units": 6, "stop": Fraction(7, 3), "removals": [1]}
    module = module_from_source(module_text(Plan(**keys)))
    assert module.sf(2, 3) == pytest.approx(distribution(keys, 3).sf(2), rel=1e-10)
    for units in (4, 60):
        expected = distribution(keys | {"units": units, "removals": [0, 2]}, 3).sf(2.9)
        assert module.sf(2.9, 3, n=units, R=[0, 2]) == pytest.approx(expected, rel=1e-10)


def test_most_steps_keeps_a_call_in_the_sums():
    module, names = module_from_source(module_text(HYBRID)), {"n": 30, "r": 25, "T": 1}
    assert module.sf(2, 3, most_steps=1e6, **names) == pytest.approx(module.sf(2, 3, **names), rel=1e-10)
    with pytest.raises(ValueError, match="too many terms"):
        module.sf(2, 3, most_steps=100, **names)
    for wrong in ({"most_steps": 0}, {"T": "failure(3)"}):
        with pytest.raises(ValueError, match="must be a"):
            module.sf(2, 3, **names | wrong)
    with pytest.raises(exactlife.PlanError, match="choose another name"):
        module_text(Plan(units="most_steps"))


@pytest.mark.parametrize(
    ("function", "argument"), [("cdf", 2.9), ("pdf", 2.9), ("moment", 2), ("sf", [2.9, 3.1])]
)
def test_each_function_of_the_law_is_handed_over(function, argument):
    module = module_from_source(module_text(HYBRID))
    law = distribution({"units": 3000, "stop": "min(failure(2000), 1)"}, 3)
    found = getattr(module, function)(argument, 3, n=3000, r=2000, T=1)
    assert found == pytest.approx(getattr(law, function)(argument), rel=1e-10)
