"""Dates as people, spreadsheets and libraries write them. The references are `calendar` and `strftime`."""

import random
from calendar import timegm
from datetime import UTC, date, datetime, timedelta, timezone
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from reading import read_text

from exactlife._base.errors import DataError
from exactlife._data.formats import dates
from exactlife._data.formats.dates import holds_dates, read_dates
from exactlife._data.formats.table import Table
from exactlife._data.questions import Ambiguity


def at(*fields):
    return timegm((*fields, 0, 0, 0)[:6])


def read(*columns, order=None):
    table = Table(list("abc")[: len(columns)], columns, range(2, len(columns[0]) + 2))
    return read_dates(table, range(len(columns)), order), table.notes


MARCH, LATER = at(2022, 3, 1), at(2022, 3, 1, 14, 30)
FORMS = {
    MARCH: [
        *("2022-03-01", " 2022/3/1 ", "2022.03.01", "1.3.2022", "1. 3. 2022", "01-Mar-22", "1 March 2022"),
        *("March 1st, 2022", "01MAR2022", "Tuesday, 1st of March 2022", "Tue. Mar 1 2022", "2022-Mar-01"),
        *("2022年3月1日", "1. März 2022", "1er mars 2022", "1 de marzo de 2022", "'2022-03-01"),
        *('="2022-03-01"', "2022-02-28 24:00", "2022-03-01 12:00 AM", "Tue 01/03/2022", "20220301"),
        *(20220301, 20220301.0, date(2022, 3, 1), np.datetime64("2022-03-01")),
    ],
    LATER: [
        *("2022-03-01T14:30", "2022-03-01 14:30:00.000Z", "2022-03-01T20:00:00+05:30", "20220301T143000Z"),
        *("2022-03-01 09:30 -0500", "2022-03-01 15:30 UTC+1", "2022-03-01 2:30 p.m.", "01MAR2022:14:30:00"),
        *("Tue Mar  1 14:30:00 UTC 2022", "March 1, 2022 at 2:30\u202fPM", "14:30 1 March 2022"),
        *("01.03.2022, 14:30 Uhr", "2022年3月1日14:30", "01MAR22:14:30:00", datetime(2022, 3, 1, 14, 30)),
        datetime(2022, 3, 1, 12, 30, tzinfo=timezone(timedelta(hours=-2))),
        pd.Timestamp("2022-03-01 15:30", tz="Europe/Berlin"),
    ],
    at(2022, 3, 1, 12): ["2022-03-01 12 PM", "2022-03-01 12:00pm", np.datetime64("2022-03-01T12")],
    LATER + Fraction(1, 10**9): [pd.Timestamp(LATER * 10**9 + 1), np.datetime64(LATER * 10**9 + 1, "ns")],
    LATER + Fraction(1, 4): ["2022-03-01 14:30:00,25"],
    at(1969, 8, 31): ["31 août 1969", "Aug 31, '69"],
}


@pytest.mark.parametrize(("cell", "seconds"), [(cell, key) for key, cells in FORMS.items() for cell in cells])
def test_forms(cell, seconds):
    assert holds_dates([cell, None])
    [[found]], _ = read([cell])
    assert (found, type(found)) == (seconds, type(seconds))


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%y-%m-%d %H:%M:%S", "%c"),
        *("%d%b%Y:%H:%M:%S", "%A, %B %d, %Y %I:%M:%S%p", "%a, %d %b %Y %H:%M:%S %z", "%m.%d.%Y %H:%M:%S"),
    ],
)
def test_what_strftime_writes_is_read_back(form):
    seconds = random.Random(1).sample(range(at(1950, 1, 1), at(2050, 1, 1)), 300)
    epoch = datetime(1970, 1, 1, tzinfo=UTC)
    assert read([(epoch + timedelta(seconds=second)).strftime(form) for second in seconds])[0] == [seconds]


def test_empty_cells():
    empty = [None, "", "NA", "*", float("nan"), pd.NaT, np.datetime64("NaT")]
    assert read([*empty, "2022-03-01T00:00Z"]) == ([[None] * 7 + [MARCH]], [])


def test_one_cell_settles_the_order_of_all_columns():
    found, notes = read(["01/03/2022"], ["25/03/2022"])
    assert found == [[MARCH], [at(2022, 3, 25)]]
    assert notes == ["Read row 2 ('01/03/2022') as 1 March 2022."]


@pytest.mark.parametrize(
    ("cell", "meanings"),
    [
        ("01/02/2022", {"dmy": (2022, 2, 1), "mdy": (2022, 1, 2)}),
        ("3/1/22", {"dmy": (2022, 1, 3), "mdy": (2022, 3, 1)}),
        ("25/03/22", {"dmy": (2022, 3, 25), "ymd": (2025, 3, 22)}),
        ("01.03.2022", {"dmy": (2022, 3, 1), "mdy": (2022, 1, 3)}),
        ("22-Mar-01", {"dmy": (2001, 3, 22), "ymd": (2022, 3, 1)}),
        ("01.02.03", {"dmy": (2003, 2, 1), "mdy": (2003, 1, 2), "ymd": (2001, 2, 3)}),
    ],
)
def test_an_open_order_is_asked_for(cell, meanings):
    with pytest.raises(Ambiguity) as asked:
        read(["2000-01-01"], [cell])
    for choice, (order, day) in zip(asked.value.choices, meanings.items(), strict=True):
        assert choice[:2] == (f"{cell} is {day[2]} {date(*day):%B %Y}", {"date_order": order})
        assert read([cell], order=order)[0] == [[at(*day)]]


def test_an_order_that_changes_no_life_is_not_asked_for():
    ([start], [end]), _ = read(["01-Mar-22"], ["01-Jun-22"])
    assert end - start == 92 * 86400
    assert read(["03/03/2022", "2022-03-01"])[0] == [[at(2022, 3, 3), MARCH]]
    assert read(["03.01.2022", "2022-03-01"], order="mdy") == ([[MARCH, MARCH]], [])


def test_an_order_in_which_several_lives_are_negative_is_ruled_out():
    text = "in,out / 22-Mar-01,22-Mar-11 / 21-Mar-05,22-Mar-02 / 21-Mar-09,22-Mar-03"
    assert read_text(text, "--entry-column in --time-column out").exposures == (10 + 362 + 359,)
    with pytest.raises(DataError, match="--date-order ymd"):
        read_text(text.rpartition(" / ")[0], "--entry-column in --time-column out")


@pytest.mark.parametrize(
    "cell",
    [
        *("March 2022", "Mar-22", "2022-03", "1 March", "3/1", "14:30", "2022-02-30", "2022-25-03", "soon"),
        *(44621, "1 jui 2022", "Mon 1 March 2022", "2022-03-01 24:01", "2022-03-01 10:60", "Mar 122"),
        *("2022-03-01 14:30 AM", "2022-03-01 14:30 CST", "2022-03-01+01:00", "2022-03-01 14.30", "1/2/202"),
        *("- 14:30", "2022-03-01 14:30:1", "Mar 2022 14:30", "2022 Mar", np.datetime64("2022-03")),
    ],
)
def test_what_is_no_date_is_refused(cell):
    with pytest.raises(DataError, match=r"^row 3 .*; write") as refusal:
        read(["2022-03-01", cell])
    assert repr(str(cell)) in str(refusal.value)


@pytest.mark.parametrize(
    ("cells", "order", "message"),
    [
        (
            ["25/03/2022", "01/02/2022", "03/25/2022"],
            None,
            "row 2 .* day, month, year but row 4 .* month, day",
        ),
        (["1940-01-01", "01/01/45"], "dmy", "row 3 .* may be in 1945 or 2045"),
        (["25/03/2022"], "mdy", "row 2 .* give --date-order dmy"),
        (["2022-03-01T10:00Z", "2022-03-02"], None, "row 2 .* has a time zone but row 3 .* has none"),
        ([datetime(2022, 1, 3), "25/03/2022"], None, "row 3 .* is text but row 2 .* swapped day and month"),
    ],
)
def test_contradictions(cells, order, message):
    with pytest.raises(DataError, match=message):
        read(cells, order=order)


def test_which_columns_hold_dates():
    others = [[], [None, "NA"], [4, 9.5], ["1.234.567"], ["12:30"], ["May"], ["1.2.3"], ["lot 12 2022"]]
    others += [["2022-03-01", "a", "b"], [20220301] * 999 + [20221301], [20220301, 5], [19000101]]
    assert not any(map(holds_dates, others))
    assert holds_dates([None] * 4999 + ["01/02/2022"] + [""] * 77)
    assert holds_dates(["2022-03-01 14:30 CST", "2022-03-01 14.30", "running"])


def test_each_distinct_day_is_parsed_once(monkeypatch):
    parsed, parse = [], dates.dates_of
    monkeypatch.setattr(dates, "dates_of", lambda text: parsed.append(text) or parse(text))
    read([f"2022-03-0{day} 10:{minute}" for day in (1, 2) for minute in range(10, 60)])
    assert parsed == ["2022-03-01", "2022-03-02"]
