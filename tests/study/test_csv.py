"""A study's CSV is safe to open in a spreadsheet."""

import csv
import io
from dataclasses import replace

import pytest

import exactlife


@pytest.fixture(scope="module")
def study():
    return exactlife.study({"units": 5}, 1, method="wald", replicates=10, workers=1)


@pytest.mark.parametrize("name", ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", "\r=1", " =1"])
def test_text_is_no_formula_and_numbers_stay_numbers(name, study):
    row = replace(study.rows[0], design=name, parameter=f"a\r{name}", bias=-0.25)
    (found,) = csv.DictReader(io.StringIO(replace(study, rows=(row,)).to_csv(), newline=""))
    assert found["design"].split() == f"'{name}".split()
    assert found["parameter"].startswith("a\n")
    assert (found["bias"], found["method"]) == ("-0.25", "wald")


def test_a_declared_mean_with_such_a_name():
    plan = {"units": 3, "moves": [{"from": "new", "to": "failed", "mean": "=1+1"}]}
    text = exactlife.study(plan, 1, method="wald", replicates=10, workers=1).to_csv()
    assert next(csv.DictReader(io.StringIO(text)))["parameter"] == "'=1+1"
