"""Verification passes for right modules, and fails for each planted error."""

import json
import math
from fractions import Fraction
from types import ModuleType

import pytest
from folders import CASES
from scipy import stats

from exactlife import ExactlifeError, LimitError, Plan, PlanError, generate, verify
from exactlife._api.formulas import module_text
from exactlife._cli import main
from exactlife.derive.module.loading import module_from_source
from exactlife.derive.theory import laws, processes, unit
from exactlife.derive.theory.order import order_of
from exactlife.derive.verify import simulation
from exactlife.derive.verify.cases import chosen_values
from exactlife.derive.verify.outcome import (
    DURATIONS,
    EXPECTED,
    LIMITS,
    MOST_SURPRISE,
    SAME_PLAN,
    SUMS,
    surprise,
)
from exactlife.derive.verify.subject import Subject
from exactlife.derive.verify.trials import Trials

JOINT = Plan(units={"A": 2, "B": 2}, stop="min(failure(3), 2)")
WITHDRAWN = Plan(units={"A": 3, "B": 2}, stop="failure(3)", removals=[1])
SPARE = [{"from": "main", "to": "spare", "mean": "life"}, {"from": "spare", "to": "down", "mean": "life"}]
HYBRID = Plan(units="n", stop="min(failure(r), T)")
STEPS = Plan(units="n", stop="failure(r)", stress_changes=["tau"])
LARGE = Plan(units=10_000, stop=1)
MANY = Plan(units=40, stop=1, causes=list("abcdefghijkl"))
GROUPS = Plan(units=dict.fromkeys("ABCDEFGH", 3), stop="failure(20)")
FORMULAS = "SymPy's formulas against state recurrence"


def failures(verification):
    return [check.name for check in verification.checks if check.passed is False]


def planted(plan, tmp_path, right, wrong):
    text = module_text(plan)
    assert right in text
    (tmp_path / "law.py").write_text(text.replace(right, wrong), "utf-8")
    return tmp_path / "law.py"


@pytest.mark.parametrize("plan", [HYBRID, JOINT, Plan(model="load-sharing", units=2, stop=3)])
def test_a_right_module_passes_every_check(plan):
    verification = verify(plan)
    assert [check.passed for check in verification.checks] == [True] * 9
    assert all(check.figure <= check.tolerance for check in verification.checks)


@pytest.mark.parametrize(
    "keys",
    [
        {"units": "n", "stop": "min(failure(r), T)", "moves": SPARE},
        {"units": 4, "stop": 2, "moves": SPARE, "removals": [1]},
        {"units": "n", "stop": "T", "stress_changes": ["failure(k)"]},
        {"units": 4, "stop": "failure(2)", "stress_changes": [0.3], "acceleration": [1, 1.5]},
        {"units": {"A": 3, "B": 2}, "stop": {"A": "failure(2)", "B": 1}, "acceleration": {"A": 1, "B": 2.5}},
    ],
)
def test_declared_units_rules_and_known_factors_verify(keys):
    verification = verify(keys)
    assert not failures(verification)
    assert sum(check.passed is True for check in verification.checks) >= 6


def test_a_check_that_does_not_apply_says_why():
    verification = verify({"units": 6, "stop": 2, "causes": list("abcde")})
    (skipped,) = [check for check in verification.checks if check.passed is None]
    assert verification.passed and "up to 4 means" in skipped.note and skipped.figure is None
    assert str(verification).endswith("Verified: 8 passed, 1 not run.")


def test_a_large_plan_has_its_sums_checked_at_small_sizes_and_is_simulated_at_full_size():
    verification = verify(LARGE)
    assert [check.passed for check in verification.checks] == [True] * 9
    assert "other sizes: Plan(units=6" in " ".join(verification.notes)


@pytest.mark.parametrize(
    ("plan", "right", "wrong", "check"),
    [
        (HYBRID, "binomial(n, d)", "binomial(n + 1, d)", "sf, cdf"),
        (HYBRID, "exp(-T * ", "exp(-1 * ", "sf, cdf"),
        (LARGE, "binomial(n, d)", "binomial(n + 1, d)", "sf, cdf"),
        (
            LARGE,
            "hand_over(PLAN, names,",
            'hand_over(PLAN, names | {"n": 1000},',
            "limits against simulation",
        ),
        (HYBRID, '"stop": "min(', '"stop": "max(', SAME_PLAN),
        (MANY, "(-1) ** j\n", "(+1) ** j\n", "interval"),
        (JOINT, "(other_shape + i)", "(other_shape - i)", "sf, cdf"),
        (WITHDRAWN, "removals[first - 1 :", "removals[first :", "sf, cdf"),
        (HYBRID, "term * mean / i", "term * mean / (i + 1)", "sf, cdf"),
        (HYBRID, "term * mean / i", "term * mean / unknown", "sf, cdf"),
        (HYBRID, '_answer("sf"', '_answer("cdf"', "sf, cdf"),
        (HYBRID, "self.mgf(point)", "self.mgf(point / 2)", "sf, cdf"),
        (HYBRID, "(1 - level) / 2 if", "(1 - level) / 3 if", "interval"),
        (HYBRID, "and not unconditional", "and True", "interval"),
        (STEPS, "return list(self.exposed())", "return [1]", "interval"),
        (JOINT, "first[i] * first[j]", "first[i] * first[i]", "covariance"),
        (HYBRID, "yield theta / (n - k + 1)", "yield theta / (n - k + 1) * 1.000001", DURATIONS),
        (HYBRID, "1 / mean**2", "1 / mean", EXPECTED),
        (HYBRID, "(1, mean, ", "(1, 1.05 * mean, ", EXPECTED),
        (HYBRID, "failures * factor", "(failures + 0.1) * factor", EXPECTED),
    ],
)
def test_a_wrong_coefficient_in_the_module_fails(plan, right, wrong, check, tmp_path):
    verification = verify(plan, planted(plan, tmp_path, right, wrong))
    assert not verification.passed and failures(verification)[0].startswith(check)


def test_only_the_public_functions_are_needed():
    whole, public = module_from_source(module_text(JOINT)), ModuleType("public")
    vars(public).update({name: getattr(whole, name) for name in whole.__all__})
    assert [check.passed for check in verify(JOINT, public).checks] == [True] * 9


@pytest.mark.parametrize("check", [simulation.tails, simulation.limits])
def test_the_simulation_sees_a_wrong_stop_rule(check):
    module = module_from_source(module_text(JOINT))
    assert check(Subject(module, {"r": 2}, JOINT, [Fraction(1), Fraction(2)]), 0)[0] > 2 * MOST_SURPRISE


def test_a_wrong_integral_in_the_derivation_fails(monkeypatch):
    along = unit.UnitTransforms.along
    monkeypatch.setattr(unit.UnitTransforms, "along", lambda self, path: len(path) * along(self, path))
    monkeypatch.setattr(unit, "unit_transforms", unit.UnitTransforms)
    assert failures(verify(HYBRID)) == [FORMULAS, SUMS]


def test_a_wrong_general_formula_fails(monkeypatch):
    process = processes.process_of(processes.Independent)
    late = process.late
    monkeypatch.setitem(
        vars(process), "late", processes.Piece(late.indices, 2 * late.coefficient, late.shift, late.order)
    )
    assert failures(verify(HYBRID)) == [FORMULAS, SUMS]


def test_a_wrong_gamma_tail_fails(monkeypatch):
    density, tail = laws._gamma_law()
    monkeypatch.setattr(laws, "_gamma_law", lambda: (density, tail**2))
    assert failures(verify(JOINT)) == [FORMULAS]


@pytest.mark.parametrize(
    ("other", "check"),
    [
        ({"units": {"A": 2, "B": 3}}, SAME_PLAN),
        ({"units": {"A": 2, "C": 2}}, SAME_PLAN),
        ({"stop": "min(failure(3), 2.5)"}, SAME_PLAN),
        ({"stop": "T"}, SAME_PLAN),
        ({"stop": "max(failure(3), 2)"}, SAME_PLAN),
        ({"replacement": True}, SAME_PLAN),
    ],
)
def test_the_module_of_another_plan_fails(other, check, tmp_path):
    (tmp_path / "law.py").write_text(module_text(Plan(**JOINT.to_dict() | other)), "utf-8")
    assert failures(verify(JOINT, tmp_path / "law.py")) == [check]


@pytest.mark.parametrize(
    ("keys", "swapped"),
    [
        ({"units": {"A": "m", "B": "n"}, "stop": "failure(r)"}, {"units": {"A": "n", "B": "m"}}),
        ({"units": "n", "stop": "T", "removals": ["a", 0, "b"]}, {"removals": ["b", 0, "a"]}),
    ],
)
def test_swapped_names_show_in_the_figures_of_a_module_that_states_no_plan(keys, swapped):
    module = module_from_source(module_text(Plan(**keys), True))
    del module.PLAN
    assert failures(verify(keys | swapped, module)) == [SUMS]


def test_a_plan_that_is_in_reach_only_with_few_failures_is_verified_there_but_gets_no_module(tmp_path):
    moves = [{"from": "new", "to": "worn", "mean": "wear"}, {"from": "worn", "to": "failed", "mean": "late"}]
    plan = {"units": "n", "stop": "T", "replacement": True, "moves": moves}
    verification = verify(plan)
    assert "NOT CHECKED" in str(verification) and not (verification.passed or verification.failed)
    assert "Verified" not in str(verification) and "--assume" not in str(verification)
    last = verification.checks[-1]
    assert last.passed and "ten times as long" in last.note
    with pytest.raises(LimitError, match="too many terms to be checked"):
        generate(plan, tmp_path / "law.py")
    assert not list(tmp_path.iterdir())


def test_the_sums_of_many_groups_are_checked_with_fewer_failures_than_means(tmp_path):
    assert LIMITS in [check.name for check in generate(GROUPS, tmp_path / "law.py").checks if check.passed]
    wrong = module_from_source(module_text(GROUPS).replace("(-1) ** ", "(+1) ** "))
    assert failures(verify(GROUPS, wrong)) == [LIMITS]


@pytest.mark.parametrize(
    ("stop", "assume"),
    [
        ("min(failure(k), max(failure(r), T))", "r < k"),
        ("min(max(failure(r), T), 50)", "T < 50"),
        ("max(min(failure(k), T1), min(failure(r), T2))", "r < k, T2 < T1"),
    ],
)
def test_a_module_verifies_whether_or_not_its_assumption_is_given(stop, assume, tmp_path, capsys):
    (tmp_path / "law.py").write_text(module_text(Plan(units="n", stop=stop), True, assume), "utf-8")
    for flags in ([], ["--assume", assume]):
        assert (
            main(["verify", "--units", "n", "--stop", stop, "--module", str(tmp_path / "law.py"), *flags])
            == 0
        )
        assert "Verified: 9 passed." in capsys.readouterr().out


def test_the_other_models_are_checked(tmp_path):
    assert verify(CASES / "stress-strength" / "plan.toml").passed
    keys = {"model": "load-sharing", "units": 9, "stop": "min(failure(5), T)", "observe": "systems"}
    plan, name = Plan(**keys), "the module's likelihood, score and Hessian against these"
    module = planted(plan, tmp_path, "delivered(entry * unit, digits)", "delivered(2 * entry * unit, digits)")
    assert failures(verify(plan, module)) == [name]
    module = module_from_source(module_text(plan))
    assert verify(plan, module).passed
    for other in ({"units": 10}, {"stop": "min(failure(6), T)"}, {"stop": "max(failure(5), T)"}):
        assert failures(verify(keys | other, module)) == [name]


@pytest.mark.parametrize(("trials", "chance"), [(400, 0.5), (400, 1e-4), (200_000, 0.15)])
def test_a_false_alarm_is_practically_impossible(trials, chance):
    alarms = [hits for hits in range(trials + 1) if surprise(hits, trials, chance) > 6.5]
    assert 0 < stats.binom.pmf(alarms, trials, chance).sum() < 2e-9
    assert surprise(1, 10, math.nan) == math.inf


def test_named_sizes_leave_room_for_the_plans_numbers():
    plan = Plan(units="n", stop="min(failure(40), T)")
    assert chosen_values(plan, order_of(plan))["n"] > 40


def test_bad_requests_are_refused(tmp_path):
    (tmp_path / "broken.py").write_text("def (", "utf-8")
    for arguments, message in [
        ({"means": [1]}, "has 2 means"),
        ({"means": [1, 0]}, "above zero"),
        ({"module": tmp_path / "none.py"}, "cannot read"),
        ({"module": tmp_path / "broken.py"}, "does not load"),
        ({"module": math}, "has no function sf"),
        ({"seed": -1}, "seed"),
    ]:
        with pytest.raises(ExactlifeError, match=message):
            verify(JOINT, **arguments)
    with pytest.raises(PlanError, match="never all be estimated"):
        verify({"units": 3, "stop": "failure(1)", "causes": ["a", "b"]})


def test_the_command_reports_and_sets_its_status(tmp_path, capsys):
    flags = ["verify", "--units", "n", "--stop", "min(failure(r), T)"]
    assert main([*flags, "--means", "2.5", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["format"] == 1 and report["passed"] and "Means: 2.5" in report["notes"]
    module = planted(HYBRID, tmp_path, "term * mean / i", "term * mean")
    assert main([*flags, "--module", str(module)]) == 1
    assert "NOT VERIFIED" in capsys.readouterr().out


def test_many_causes_with_replacement_can_be_verified():
    assert verify(Plan(units=50, causes=range(26), stop="failure(40)", replacement=True)).passed


def test_the_command_does_not_pass_sums_that_it_could_not_check(monkeypatch, capsys):
    monkeypatch.setattr(Trials, "comparisons", lambda _: [])
    assert main(["verify", "--units", "5", "--stop", "1", "--json"]) == 1
    report = json.loads(capsys.readouterr().out)
    assert not report["passed"] and {check["passed"] for check in report["checks"]} == {True, None}


def test_counts_are_checked_in_both_orders_unless_one_is_assumed():
    plan = Plan(units="n", stop="max(failure(k), min(failure(r), T))")
    wrong = module_from_source(
        module_text(plan).replace("    binomial, ", "    r = max(r, k + 1)\n    binomial, ")
    )
    assert verify(plan, wrong, assume="k < r").passed and failures(verify(plan, wrong)) == [SUMS]


@pytest.mark.parametrize(
    "keys",
    [
        {"units": {"A": 5, "B": 4}, "stop": {"A": "failure(3)", "B": 1}},
        {"units": 5, "stop": "min(failure(4), 3)", "clock": "exposure", "removals": [1]},
        {"units": 3, "stop": "max(failure(3), 1)", "replacement": True},
        {"units": 5, "stop": "failure(2) + 0.5"},
        {"units": 5, "stop": "failure(3)", "stress_changes": [0.4], "acceleration": [0.5, 1.25]},
    ],
)
def test_the_expected_values_of_any_kind_of_test_are_checked(keys):
    passed = [check.name for check in verify(keys).checks if check.passed]
    assert DURATIONS in passed and EXPECTED in passed


def test_outcomes_too_rare_to_be_simulated_raise_no_alarm():
    assert verify(Plan(units=6, stop="min(failure(4), 1)"), means=[0.06]).passed


def test_a_module_whose_unconditional_limits_keep_every_test_still_verifies():
    """Releases before 0.2 also counted the tests that never reached a stress level."""
    text = module_text(STEPS).replace("return list(self.exposed())", "return [1]")
    assert verify(STEPS, module_from_source(text.replace("unconditional=True", "unconditional=False"))).passed
