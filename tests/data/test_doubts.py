"""A column that could change the result is never passed over, and the flags that a message offers work."""

import datetime
import io

import numpy as np
import openpyxl
import pytest
from reading import offers, read_data, read_text

from exactlife import DataError, ExactlifeError, Plan, fit
from exactlife._cli import main

TYPE1 = Plan(units=20, stop=50)


def read(text, plan=None, flags=""):
    return read_text(text, flags, plan)


def table(header, cells, times=(12, 34, 50, 50)):
    return f"Hours,{header}\n" + "".join(f"{t},{c}\n" for t, c in zip(times, cells, strict=True))


@pytest.mark.parametrize(
    ("header", "failure", "survivor"),
    [
        ("Still running", "no", "yes"),
        ("Alive", "N", "Y"),
        ("Fault", "Y", "N"),
        ("Kaputt", "ja", "nein"),
        ("Broke?", "x", ""),
        ("Defect", "2", "1"),
        ("Notes", "", "still running"),
        ("Remark", "cracked", '"ok, did not fail"'),
        ("Mode", "wear", "still running"),
    ],
)
def test_a_likely_status_stops_the_fit_and_each_offer_works(header, failure, survivor):
    text = table(header, [failure, failure, survivor, survivor], (12, 34, 41, 50))
    with pytest.raises(DataError, match=r"may say which rows are failures|have no cause") as error:
        read(text)
    failed = [
        [event.time for event in read(text, flags=flags).events if event.parameter is not None]
        for flags in offers(error.value)
        if not flags.endswith(" N")
    ]
    assert [12, 34] in failed


def test_a_plan_settles_a_likely_status():
    assert read(table("Alive", "NNYY", (12, 34, 34, 34)), Plan(units=9, stop=50)).failures == (4,)


def test_all_survivors_under_a_telling_header_are_not_failures():
    with pytest.raises(DataError, match="--status-column 'Still running' --censored yes"):
        read(table("Still running", ["yes"] * 4))


def test_the_advice_about_a_second_count_column_keeps_the_first_ignored():
    text = "time,number,n\n1,3,4\n2,7,9\n"
    with pytest.raises(DataError, match=r"--ignore-columns number,n\n"):
        read(text, flags="--ignore-columns number")
    assert read(text, flags="--ignore-columns number,n").exposures == (3,)


@pytest.mark.parametrize("header", ["Pieces", "Samples", "Anzahl", "Nr of lamps", "k"])
def test_likely_counts_are_asked_about(header):
    text = f"Hours,Status,{header}\n12,F,1\n34,F,2\n50,S,17\n"
    with pytest.raises(DataError, match=r"(?s)may be a count.*--count-column "):
        read(text)
    with pytest.raises(DataError, match=r"fits?; give\n  --count-column "):
        read(text, TYPE1)
    assert read(text, flags=f"--count-column '{header}'").exposures == (930,)
    assert read(text, flags=f"--ignore-columns '{header}'").failures == (2,)


def test_counts_are_asked_about_only_if_the_plan_allows_them():
    text = table("k", [1, 2, 1, 3], (5, 12, 34, 40))
    with pytest.raises(DataError, match="--count-column k"):
        read(text, TYPE1)
    assert read(text, Plan(units=20, stop="failure(4)")).failures == (4,)
    assert read("Hours,Status,No. of units\n12,F,1\n34,F,2\n50,S,17\n").failures == (3,)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("k", [13, 12, 14, 15]),
        ("id", [3, 2, 4, 5]),
        ("k", [20] * 4),
        ("k", [85, 125, 85, 105]),
        ("Rack", [1, 2, 1, 1]),
        ("Notes", "abcd"),
    ],
)
def test_identifiers_constants_and_settings_are_ignored(header, cells):
    sample = read(table(header, cells))
    assert sample.failures == (4,) and f"Ignored the column {header!r}." in sample.notes


@pytest.mark.parametrize("prefix", ["", "1"])
def test_a_step_function_of_time_is_a_question(prefix):
    rows = [prefix + row for row in ["1,F,293", "2,F,293", "3,F,293", "5,F,353", "6,F,353", "8,S,353"]]
    with pytest.raises(DataError, match="--stress-changes TIMES"):
        read("\n".join(["time,status,kelvin", *rows]))
    if prefix:
        assert read("\n".join(["time,status,kelvin", "17,F,293", *rows])).failures == (6,)


@pytest.mark.parametrize(
    ("cell", "way"), [("12 h", "in the header"), ("12:30", "12.5 for 12:30"), ("2020-01-31", "--entry DATE")]
)
def test_a_time_that_is_no_number_says_why(cell, way):
    with pytest.raises(DataError, match=way):
        read(f"Hours,Status\n{cell},F\n{cell},S\n")


def test_a_duration_cell_says_why(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Hours", "Status"], [datetime.timedelta(hours=36.5), "F"]):
        book.active.append(row)
    book.save(tmp_path / "test.xlsx")
    with pytest.raises(DataError, match="multiply by 24"):
        read_data(None, tmp_path / "test.xlsx")


def test_failures_beside_survivors():
    for text in (
        "Failures,Right censored\n12,50\n13,60\n20,\n",
        "Suspension times,Failure times\n50,12\n60,13\n,20",
    ):
        assert (read(text).failures, read(text).exposures) == ((3,), (155,))
    assert read_data(None, {"failures": [12], "right_censored": [50, 60]}).exposures == (122,)
    assert read("Failure time,Suspensions\n12,2\n20,\n").exposures == (56,)
    assert read("Failure time,Censored\n12,no\n20,yes\n").exposures == (32,)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("group,time,mode\n1,5,6\n1,9,0\n2,4,3\n2,12,0\n", "--censored 0"),
        ("time,status,cause\n5,F,a\n9,S,\n4,F,b\n12,S,\n", ""),
    ],
)
def test_the_note_on_pooling_gives_one_mean(text, flags):
    (note,) = (note for note in read(text, flags=flags).notes if "one overall mean" in note)
    pooled = read(text, flags=f"{flags} {note.partition('give ')[2].removesuffix('.')}")
    assert (pooled.failures, pooled.exposures) == ((2,), (30,))


def test_an_ignored_column_with_the_codes_is_named():
    with pytest.raises(DataError, match="give --status-column mode"):
        read("time,mode\n5,6\n9,0\n", flags="--censored 0 --ignore-columns mode")


def test_slips_in_the_library_get_the_way_out():
    with pytest.raises(ExactlifeError, match=r"\.interval\(level=0\.9\)"):
        fit(TYPE1, [4, 9], level=0.9)
    with pytest.raises(DataError, match="masked entries"):
        fit(TYPE1, np.ma.array([4, 9], mask=[0, 1]))
    assert read_data(TYPE1, np.ma.array([4, 9])).failures == (2,)


def test_no_failure_and_no_plan_gives_the_poisson_bound():
    found = fit(None, io.StringIO("Hours,Status,Qty\n1000,S,20\n")).interval(0.9, side="lower")
    assert found.lower == pytest.approx(20_000 / np.log(10))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit data.csv --stop 700", "--units 20"),
        ("fit data.csv --report out.pdf", "must end in .html"),
        ("derive --units n --stop T -o out.pdf", "must end in .txt, .tex or .md"),
        ("study --units 5 --means 1 -o out.pdf", "must end in"),
    ],
)
def test_commands_refuse_with_the_way_out(command, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.csv").write_text("time\n4\n9\n", "utf-8")
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out.pdf").exists()
