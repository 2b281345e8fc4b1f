"""The theorems of rules that are no staircase: their form, their pages, and their modules' values."""

import json
import shutil
from functools import cache

import mpmath
import pytest
import sympy as sp
from folders import CASES
from page_reader import Reader, latex_log, undefined
from random_rules import wide_plan

import exactlife
from exactlife import LimitError, Plan, derivation, distribution
from exactlife._api.formulas import module_text
from exactlife._plan.editing import with_values
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.module.loading import module_from_source
from exactlife.derive.page import derivation_document
from exactlife.derive.theory.nodes import Sum

TWO = {"A": "n1", "B": "n2"}
TWO_STAGE = "min(before(T1, failure(k)), before(failure(r), T1), failure(m), T2)"
BRANCHES = "min(max(before(T1, failure(k)), T2), max(before(failure(k), T1), failure(r)))"
VALUES = {
    "n": 6,
    "n1": 3,
    "n2": 4,
    "k": 2,
    "r": 3,
    "m": 5,
    "q": 1,
    "tau": 0.3,
    "T1": 0.4,
    "T": 0.7,
    "T2": 0.9,
}
# Plans in open names whose theorems are closed sums.
CLOSED = {
    "overtime": {"stop": "min(failure(r) + T, failure(m))"},
    "a delay from the first of two": {"stop": "min(failure(r), T1) + T"},
    "a stress change, then a delay": {"stress_changes": ["failure(r)"], "stop": "failure(r) + T"},
    "two stages": {"stop": TWO_STAGE},
    "two branches": {"stop": BRANCHES},
    "a level's count": {"stress_changes": ["tau"], "stop": "failure(r, level=2)"},
    "a share": {"stress_changes": ["tau"], "stop": "T", "withdrawals": [{"when": "tau", "share": 0.4}]},
    "removals in disguise": {
        "stop": "min(failure(r), T)",
        "withdrawals": [{"when": "failure(k)", "units": "q"}],
    },
    "units left at a failure": {"stop": "T", "withdrawals": [{"when": "failure(k)", "leave": "r"}]},
    "timed removals in disguise": {"stop": "T", "withdrawals": [{"when": "tau", "units": "q"}]},
    "random removals alone": {"random_removals": {"failures": "r", "chance": 0.3}},
    "the exposure clock": {"clock": "exposure", "stop": "max(failure(k), T)"},
    "a cause's count": {"causes": ["a", "b"], "stop": "min(failure(k, cause=b), failure(m))"},
    "a cause's count or a time": {"causes": ["a", "b"], "stop": "min(failure(k, cause=b), T)"},
    "a cause, then a time": {"causes": ["a", "b"], "stop": "min(max(failure(k, cause=a), T), failure(m))"},
    "samples with their own changes": {"units": TWO, "acceleration": {"A": 1, "B": 2}}
    | {"stress_changes": {"A": ["T1"], "B": ["tau"]}, "stop": {"A": "failure(k)", "B": "T"}},
}
# Those that need the recurrence.
RECURRENT = {
    "precedence": {"units": TWO, "stop": "min(failure(k, group=A), T)"},
    "random removals in time": {"random_removals": {"failures": "r"}, "stop": "min(failure(r), T)"},
    "a memory": {"units": TWO, "stop": BRANCHES},
    "a delay in a joint test": {"units": TWO, "stop": "failure(k, group=B) + T"},
    "a table of withdrawals": {"units": TWO, "stop": "failure(r)"}
    | {"withdrawals": [{"when": f"failure({i})", "leave": 3 - i, "group": g} for i in (1, 2) for g in "AB"]},
    "boundaries in time": {"accept": ["T1", "T", "T2"], "reject": [0, 0, "tau"]},
}
PLANS = {name: Plan(**{"units": "n"} | keys) for name, keys in (CLOSED | RECURRENT).items()}


@cache
def short(plan):
    return module_from_source(module_text(plan, formula_only=True))


def values_of(plan):
    return {name: VALUES[name] for name in plan.parts.open_names}


@pytest.mark.parametrize("case", sorted(path.name for path in CASES.glob("rule-*")))
def test_a_module_gives_the_reference_limits_from_its_theorem(case):
    expected = json.loads((CASES / case / "expected.json").read_text())["parameters"]
    module, estimates = short(Plan.load(CASES / case / "plan.toml")), [one["estimate"] for one in expected]
    found, wanted = module.interval(estimates, len(expected) - 1, digits=25), expected[-1]["default"]
    with mpmath.workdps(40):
        assert (
            abs(found[0] / mpmath.mpf(wanted["lower"]) - 1) + abs(found[1] / mpmath.mpf(wanted["upper"]) - 1)
            < 1e-24
        )


@pytest.mark.parametrize("name", PLANS)
def test_the_theorem_has_its_form_defines_its_symbols_and_is_the_engines_law(name):
    plan, derived = PLANS[name], derivation(PLANS[name])
    headings = [section.heading for section in derived.document().sections]
    assert ("partial fractions" in headings) == (name in RECURRENT)
    assert name in CLOSED or any("controller" in one for one in headings)
    assert undefined(derived.document()) == set()
    values, means = values_of(plan), [1.1, 0.8][: len(plan.parameters)]
    expected = distribution(with_values(plan, values), means).sf(0.913)
    assert short(plan).sf(0.913, means, **values) == pytest.approx(expected, rel=1e-9)
    assert derived.evaluate(derived.tail(), means, estimate=0.913, **values) == pytest.approx(
        expected, rel=1e-9
    )


@pytest.mark.parametrize("name", CLOSED)
def test_the_printed_density_and_tail_are_the_engines(name):
    plan, formulas = PLANS[name], PlanFormulas(PLANS[name])
    means, of = ([1.1], "") if len(plan.parameters) == 1 else ([1.1, 0.8], "_1")
    values = values_of(plan) | {"b": 0.613} | dict(zip(map(str, formulas.notation.means), means, strict=True))
    values |= {symbol.name: value for symbol, value in formulas.outline.values.items() if value.is_number}
    reader = Reader(derivation_document(formulas), values)
    law = distribution(with_values(plan, values_of(plan)), means)
    found = float(reader[f"f{of}(b)"]), float(reader[f"Fbar{of}(b)"])
    assert found == pytest.approx((law.pdf(0.613), law.sf(0.613)), rel=1e-9)


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 7, 8, 9, 10, 11, 18, 24, 54, 57])
def test_random_plans_agree_with_the_engine(seed):
    plan, means = wide_plan(seed)
    expected, derived = distribution(plan, means).sf(0.9137 * means[0]), derivation(plan)
    assert short(plan).sf(0.9137 * means[0], means) == pytest.approx(expected, rel=1e-8)
    assert derived.evaluate(derived.tail(), means, estimate=0.9137 * means[0]) == pytest.approx(
        expected, rel=1e-8
    )


@pytest.mark.parametrize(
    "name", ["two stages", "a table of withdrawals", "boundaries in time", "the exposure clock"]
)
def test_open_plans_are_verified(name):
    assert all(check.passed for check in exactlife.verify(PLANS[name]).checks)


def test_a_count_that_can_forestall_a_stress_change_is_tried_where_both_estimates_exist():
    plan = Plan(units="n", stop="min(failure(r), T2)", stress_changes=["before(T1, failure(k))"])
    assert all(check.passed for check in exactlife.verify(plan).checks)


def test_failures_with_no_bound_are_cut_off_by_their_chance():
    """With replacement, the exposure until failure 3 of one cause is gamma, however many others come."""
    plan = Plan(units=2, replacement=True, causes=["a", "b"], stop="max(failure(3, cause=a), failure(1))")
    lower, _ = short(plan).interval([1, 0.5], side="lower", level=0.9)
    assert mpmath.gammainc(3, 3 / lower, regularized=True) == pytest.approx(0.1, rel=1e-9)
    with pytest.raises(ValueError, match="argument above 0"):
        short(plan).mgf(0.1, [1, 0.5])


@pytest.mark.parametrize(
    "rules",
    [
        {"stop": "min(before(T1, failure(k)), before(T, failure(r)), T2)"},
        {"stop": "min(before(tau, failure(k)), before(T1, failure(r)), before(T, failure(m)), T2)"},
        {"stop": "max(min(before(T1, failure(k)), T), failure(r))"},
        {"stop": "min(before(T1, failure(k, level=2)), before(T, failure(r)), T2)"}
        | {"stress_changes": ["tau"], "acceleration": [1, 2]},
    ],
)
def test_nested_endless_sums_are_short_and_are_the_engines_law(rules):
    plan = Plan(units="n", replacement=True, **rules)
    times = [time for time in ("tau", "T1", "T", "T2") if time in plan.parts.open_names]
    counts = [count for count in "krm" if count in plan.parts.open_names]
    module = module_from_source(module_text(plan, True, [" < ".join(times), " < ".join(counts)]))
    expected = distribution(with_values(plan, values_of(plan)), [1.1]).sf(0.913)
    found = module.sf(0.913, [1.1], **values_of(plan), most_steps=3_000_000)
    assert found == pytest.approx(expected, rel=1e-9)


def test_a_sum_finds_its_free_symbols_without_working_out_its_body():
    i, j, n, m = sp.symbols("i j n m", integer=True)
    body = sp.Max(i, i + 1, m, evaluate=False) * j
    assert Sum(body, (j, 0, i), (i, 0, n)).free_symbols == {n, m}
    assert Sum(body, (i, 0, i)).free_symbols == {i, j, m}


@pytest.mark.parametrize(
    ("keys", "statements"),
    [
        (RECURRENT["a delay in a joint test"], ["after(u, ...) is the least"]),
        (CLOSED["a delay from the first of two"], ["the delay (the new time 0) on"]),
        (RECURRENT["boundaries in time"], ["X[(0)] = 0"]),
        (
            {"stop": "min(failure(r), T2)", "stress_changes": ["before(T1, failure(k))"]},
            ["failures, at stress level 1", "failures, at stress level 2"],
        ),
        (CLOSED["two branches"], ["in the case of 0 to k - 1 failures by then"]),
        (
            {"stop": "failure(r)", "withdrawals": [{"when": "failure(k)", "leave": "m"}]},
            ["r <= Min(n, k + m)"],
        ),
        (
            {"units": 8, "stop": "failure(4) + 1", "removals": [1, 0, 1]}
            | {"withdrawals": [{"when": "failure(1)", "share": 0.25}, {"when": "failure(3)", "leave": 2}]},
            ["q = 2", "withdraws up to R[d]", "assume r_1 < r_2 and r_2 < r_3"],
        ),
    ],
)
def test_a_page_says_what_its_formulas_rely_on(keys, statements):
    page = " ".join(derivation({"units": "n"} | keys).text().split())
    assert [one for one in statements if one not in page] == []


def test_no_order_is_suggested_for_a_single_count():
    with pytest.raises(LimitError, match="for that; get the limits"):
        derivation({"units": "n", "stop": "T2", "stress_changes": ["failure(k) + T1"]})


def test_long_tables_leave_the_page_as_short():
    def equations(failures):
        accept = [4 + k for k in range(failures)]
        sequential = Plan(
            units=3, replacement=True, clock="exposure", accept=accept, reject=[0, *range(failures - 1)]
        )
        leaving = [
            {"when": f"failure({k})", "leave": 40 - k, "group": g} for k in range(1, failures) for g in "AB"
        ]
        balanced = Plan(units={"A": 50, "B": 50}, stop=f"failure({failures})", withdrawals=leaving)
        return [len(derivation(plan).document().numbers) for plan in (sequential, balanced)]

    assert equations(12) == equations(30)


@pytest.mark.parametrize("stop", ["min(failure(r) + T, T2)", "max(failure(r) + T, failure(k) + T2)"])
def test_a_delay_beside_a_pending_time_is_refused(stop):
    with pytest.raises(LimitError, match="another time is still pending"):
        derivation({"units": "n", "stop": stop})


def test_an_order_of_the_counts_can_clear_the_way_for_a_delay():
    plan = {"units": "n", "stress_changes": ["min(failure(k), tau)"], "stop": "failure(r) + T"}
    with pytest.raises(LimitError, match="--assume"):
        derivation(plan)
    assert "Theorem 1 (CMGF, level 1)" in derivation(plan, assume="k < r").text()


def test_sums_refuse_two_equal_times_and_the_recurrence_takes_them():
    plan = Plan(units={"A": 2, "B": 2}, stop="min(before(min(failure(2), T1), T2), failure(3))")
    with pytest.raises(ValueError, match="the theorem needs"):
        short(PLANS["two stages"]).sf(1, 1, **values_of(PLANS["two stages"]) | {"T1": 0.9})
    tie = {"T1": 0.5, "T2": 0.5}
    assert short(plan).sf(1, [1, 2], **tie) == pytest.approx(
        distribution(with_values(plan, tie), [1, 2]).sf(1)
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("name", [*PLANS, "rule-sequential-long", "rule-balanced-joint"])
def test_the_latex_compiles_and_fits_the_page(name, tmp_path):
    latex = derivation(PLANS.get(name, CASES / name / "plan.toml")).latex()
    assert "Overfull" not in latex_log(latex, tmp_path)
