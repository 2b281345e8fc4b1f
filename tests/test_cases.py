"""The reference cases. cases/README.md says where their values come from."""

import json
from decimal import Decimal

import pytest
from folders import ROOT

from exactlife._cli import main

CASES = sorted(plan.parent for plan in (ROOT / "tests" / "cases").glob("*/plan.toml"))
SLOW_AT_30_DIGITS = {"fluid-joint-progressive", "load-sharing-type2"}
SMALL = [case for case in CASES if not case.name.startswith(("large", "stress"))]


def fitted(capsys, case, *flags):
    """Yield each parameter with its reference, under the default and under --conditional."""
    expected = json.loads((case / "expected.json").read_text())["parameters"]
    runs = []
    if "default" in expected[0]:
        runs.append(([], [theirs | theirs["default"] for theirs in expected]))
    if "lower" in expected[0]:
        runs.append((["--conditional"], expected))
    assert runs
    for law, wanted in runs:
        assert main(["fit", str(case / "plan.toml"), str(case / "data.csv"), "--json", *law, *flags]) == 0
        found = json.loads(capsys.readouterr().out, parse_float=Decimal)["parameters"]
        for ours, theirs in zip(found, wanted, strict=True):
            yield ours | ours["intervals"][0], theirs


def assert_close(ours, theirs, tolerance):
    ours, theirs = Decimal(ours), Decimal(theirs)
    assert ours == theirs or abs(ours - theirs) <= Decimal(tolerance) * theirs


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_default_digits(capsys, case):
    for ours, theirs in fitted(capsys, case):
        assert ours["name"] == theirs["name"]
        for key in ("estimate", "lower", "upper"):
            assert_close(ours[key], theirs[key], "1e-9")
        if "sd_of_estimate" in theirs:
            assert_close(ours["mean_of_estimate"], theirs["mean_of_estimate"], "1e-9")
            assert_close(ours["standard_error"], theirs["sd_of_estimate"], "1e-9")


@pytest.mark.parametrize("case", [c for c in SMALL if c.name not in SLOW_AT_30_DIGITS], ids=lambda c: c.name)
def test_thirty_certified_digits(capsys, case):
    for ours, theirs in fitted(capsys, case, "--digits", "30", "--certify"):
        for key in ("lower", "upper"):
            assert_close(ours[key], theirs[key], "1e-29")
            if key in ours["enclosures"]:
                low, high = map(Decimal, ours["enclosures"][key])
                assert low <= Decimal(theirs[key]) <= high
        assert "lower" in ours["enclosures"]
