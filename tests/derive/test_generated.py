"""`generated/` is current and is what `fit` computes with; modules from `generate` stand alone."""

import ast
import json
import subprocess
import sys
from collections import Counter
from fractions import Fraction

import pytest
from folders import ROOT
from random_plans import fitted

import exactlife
from exactlife._api.formulas import module_text
from exactlife._plan.declarations import STANDARD_UNITS
from exactlife.derive.catalogue import render_all
from exactlife.derive.module.loading import module_from_source

ALONE = "import sys; sys.modules.update(dict.fromkeys(['exactlife', 'sympy', 'scipy', 'flint']))\n"


def python(code, folder):
    run = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout


def test_generated_modules_are_current():
    committed = {path.name: path.read_text("utf-8") for path in (ROOT / "generated").glob("*.py")}
    assert committed == render_all(), "run: python scripts/regenerate.py"


def test_a_unit_that_is_not_committed_is_derived_on_first_use():
    """The other three causes act as one with three times the rate."""
    four = exactlife.distribution(
        {"units": 6, "stop": 1, "causes": list("abcd")}, [3] * 4, unconditional=True
    )
    two = exactlife.distribution({"units": 6, "stop": 1, "causes": list("ab")}, [3, 1], unconditional=True)
    assert all(len(unit.exits(0)) != 4 for unit in STANDARD_UNITS.values())
    assert four.sf(2.2) == pytest.approx(two.sf(2.2), rel=1e-12)


def assert_reference_limits(printed, case, tolerance):
    (expected,) = json.loads((ROOT / "tests" / "cases" / case / "expected.json").read_text())["parameters"]
    for ours, key in zip(printed.split(), ("lower", "upper"), strict=True):
        assert abs(Fraction(ours) / Fraction(expected["default"][key]) - 1) < Fraction(tolerance)


def test_a_module_needs_only_mpmath_and_numpy_and_says_when_it_needs_more(tmp_path):
    assert exactlife.generate({"units": "n", "stop": "T"}, tmp_path / "type1.py").passed
    large = "import type1; print(*type1.interval('2.95443438914', n=10000, T=1))"
    printed = python(
        ALONE + "import type1, mpmath\n"
        "print(*(mpmath.nstr(x, 30) for x in type1.interval(['51.1' + '6' * 40], digits=30, n=10, T=50)))\n"
        "print(*type1.interval('inf', n=10, T=50, side='lower'))\n"
        f"try: {large}\n"
        "except ValueError as error: print(error)",
        tmp_path,
    )
    small, no_failure, refusal = printed.splitlines()
    assert_reference_limits(small, "burn-in-type1", "1e-29")
    assert list(map(float, no_failure.split())) == pytest.approx([166.9041003, float("inf")])
    assert "too many terms at these sizes; install exactlife" in refusal
    assert_reference_limits(python(large, tmp_path), "large-type1-10000", "1e-9")


@pytest.mark.parametrize(
    "keys", [{"replacement": True}, {"moves": [{"from": i, "to": i + 1, "mean": "life"} for i in (0, 1)]}]
)
def test_a_rounded_estimate_stands_for_the_atom_at_which_the_limits_jump(keys):
    plan = exactlife.Plan(units=5, stop=2, **keys)
    module, expected = module_from_source(module_text(plan)), fitted(plan, [3], [10]).interval()
    for estimate in (10 / 3, "3.333333333", Fraction(10, 3)):
        assert module.interval([estimate]) == pytest.approx(tuple(expected), rel=1e-10)
    if plan.replacement:  # Its estimate can be nothing but an atom.
        assert module.interval(["3.33"]) == pytest.approx(tuple(expected), rel=1e-10)
        return
    with pytest.warns(UserWarning, match="the limits jump at the estimate 10/3"):
        assert module.interval(["3.33"])[1] < 0.9 * expected.upper


def test_labels_stay_text_in_a_module(tmp_path):
    labels = ['"""; raise SystemExit #', "coding: utf-7 é\\"]
    (tmp_path / "risks.py").write_text(module_text(exactlife.Plan(units=4, stop=1, causes=labels)), "utf-8")
    printed = python(ALONE + "import risks; print(ascii(risks.PARAMETERS)); risks.sf(1, [1, 2])", tmp_path)
    assert ast.literal_eval(printed) == tuple(f"cause {label}" for label in labels)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"replacement": True, "removals": [1]},
        {"model": "load-sharing", "removals": [1]},
        {"model": "load-sharing", "observe": "systems"},
    ],
)
def test_a_module_is_laid_out_like_our_code_and_defines_each_name_once(keys, tmp_path):
    (tmp_path / "law.py").write_text(text := module_text(exactlife.Plan(units=4, stop=1, **keys)), "utf-8")
    ruff = [sys.executable, "-m", "ruff"]
    settings = ["--isolated", "--no-cache", "--line-length=110", "law.py"]
    for command in (["check", "--select=E501,F,W"], ["format", "--check"]):
        run = subprocess.run([*ruff, *command, *settings], cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout
    names = Counter()
    for node in ast.parse(text).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names[node.name] += 1
        elif isinstance(node, ast.Assign):
            names.update(part.id for part in ast.walk(node.targets[0]) if isinstance(part, ast.Name))
    assert len(names) > 20 and max(names.values()) == 1, names.most_common(3)
    python(ALONE + "import law", tmp_path)


def test_nothing_is_written_when_verification_fails(tmp_path, monkeypatch):
    right = module_text(exactlife.Plan(units=4, stop=1))
    wrong = right.replace("binomial(n, d)", "binomial(n + 1, d)")
    assert wrong != right
    monkeypatch.setattr("exactlife._api.formulas.module_text", lambda *_: wrong)
    (tmp_path / "old.py").write_text("kept")
    with pytest.raises(exactlife.ExactlifeError, match="failed verification"):
        exactlife.generate({"units": 4, "stop": 1}, tmp_path / "old.py")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.py", "kept")]
