"""The reference records, through the command: right with their flags, or a question and then right."""

import json

import pytest
from folders import ROOT

from exactlife._cli import main

RECORDS = sorted((ROOT / "tests" / "records").glob("*/"))


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.name)
def test_reference_records(record, capsys):
    expected = json.loads((record / "expected.json").read_text("utf-8"))
    command = ["fit", str(next(record.glob("data.*"))), "--json", *expected["flags"]]
    for settled in (False, True):
        status = main([*command, *expected.get("settle", []) * settled])
        printed = capsys.readouterr()
        if not expected["parameters"]:  # The file has no answer.
            assert (status, printed.out) == (2, "")
            continue
        if status == 2 and (expected.get("ask") or ("settle" in expected and not settled)):
            assert 1 <= printed.err.count("\n  --") <= 3
            continue
        listed = json.loads(printed.out)["parameters"]
        if record.name.startswith("model") or "--link" in command:  # It may leave out a slope or threshold.
            listed = listed[: len(expected["parameters"])]
        for found, wanted in zip(listed, expected["parameters"], strict=True):
            found |= found["intervals"][0]
            assert {key: float(found[key]) for key in wanted} == pytest.approx(
                {key: float(value) for key, value in wanted.items()}, rel=1e-6
            )
