"""Tables as R and pandas write them by default, headers with no usual name, and long files."""

import csv
import io
import random
import re
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from reading import read_data

from exactlife import DataError, Plan
from exactlife._data.formats.sources import read_table
from exactlife._data.options import Options, checked_options
from exactlife._data.questions import Ambiguity

TIMES, STATUS = [42, 66, 81, 15], [1, 0, 1, 1]
CENSORED, COMPLETE = (3, 204), (4, 204)
ROW_NAMES = {"all": [1, 2, 3, 4], "subset": [7, 2, 31, 12], "text": ["a", "b", "pump", "d"]}
FRAME = pd.DataFrame({"time": TIMES, "status": STATUS})


def totals(text, **options):
    sample = read_data(None, io.StringIO(text) if isinstance(text, str) else text, **options)
    return sum(sample.failures), sample.exposures[0]


def table(text, **options):
    return read_table(io.StringIO(text), checked_options(options))


def columns(text, **options):
    read = table(text, **options)
    return {
        name: [cell or "" for cell in cells] for name, cells in zip(read.names, read.columns, strict=True)
    }


def answers(text, **options):
    """Return the totals under each choice that the question about a file offers."""
    with pytest.raises(Ambiguity) as asked:
        table(text, **options)
    return [totals(text, **options, **choice.options) for choice in asked.value.choices]


def write_table(named, names, sep, quote, corner=()):
    """Return what R's write.table writes. With an empty `corner` it is write.csv."""
    quoted = '"{}"'.format if quote else str
    header = sep.join(map(quoted, [*corner, *named]))
    rows = zip(map(quoted, names), *named.values(), strict=True)
    return "\n".join([header, *(sep.join(map(str, row)) for row in rows), ""])


@pytest.mark.parametrize("quote", [True, False])
@pytest.mark.parametrize("names", ROW_NAMES)
@pytest.mark.parametrize("sep", " \t,;")
def test_r_frames(sep, names, quote):
    text = write_table({"time": TIMES, "status": STATUS}, ROW_NAMES[names], sep, quote)
    if (sep, names, quote) == (",", "subset", False):
        # 7,42,1 is also a time with a decimal comma.
        with pytest.raises(DataError, match="give --time-column 2 --ignore-columns 1 if each row starts"):
            totals(text, failed=1)
    else:
        assert totals(text, failed=1) == CENSORED
        assert list(columns(text)) == ["1"] * (names == "text") + ["time", "status"]
    assert totals(text, failed=1, time_column=2, ignore_columns=1) == CENSORED


@pytest.mark.parametrize("quote", [True, False])
@pytest.mark.parametrize("names", ["all", "text"])
@pytest.mark.parametrize("sep", " \t,;")
def test_r_vectors(sep, names, quote):
    assert totals(write_table({"x": TIMES}, ROW_NAMES[names], sep, quote)) == COMPLETE


@pytest.mark.parametrize("names", ROW_NAMES)
@pytest.mark.parametrize("sep", ",;")
def test_r_csv(sep, names):
    text = write_table({"time": TIMES, "status": STATUS}, ROW_NAMES[names], sep, True, [""])
    assert totals(text, failed=1) == totals(text, failed=1, time_column=2, ignore_columns=1) == CENSORED
    assert totals(write_table({"x": TIMES}, ROW_NAMES[names], sep, True, [""])) == COMPLETE


@pytest.mark.parametrize(
    "text",
    [
        '"V1" "V2"\n"1" 42 1\n"2" 66 0\n"3" 81 1\n"4" 15 1',
        "V1\tV2\n1\t42\t1\n2\t66\t0\n3\t81\t1\n4\t15\t1",
        '"","V1","V2"\n"1",42,1\n"2",66,0\n"3",81,1\n"4",15,1',
        "V1,V2\n42,1\n66,0\n81,1\n15,1",
        '"time" "status" "lot"\n"1" 42 1 NA\n"2" 66 0 "a b"\n"3" 81 1 NA\n"4" 15 1 "c"',
        '"time" "status"\n"1" 41,5 1\n"2" 66,5 0\n"3" 81 1\n"4" 15 1',
        '"";"time";"status"\n"1";41,5;1\n"2";66,5;0\n"3";81;1\n"4";15;1',
        '"id" "time" "status"\n"1" 11 42 1\n"2" 12 66 0\n"3" 13 81 1\n"4" 14 15 1',
        "> d\n   time status\n7    42      1\n2    66      0\n31   81      1\n12   15      1",
        FRAME.to_string(),
        FRAME.to_csv(),
        FRAME.to_csv(index_label=False),
        FRAME.set_axis([9, 2, 14, 5]).to_csv(sep="\t"),
        pd.read_csv(io.StringIO(FRAME.sort_values("time").to_csv())).to_csv(),
        pd.DataFrame(FRAME.to_numpy()).to_csv(),
        pd.DataFrame(FRAME.to_numpy()).to_csv(quoting=csv.QUOTE_ALL),
        pd.DataFrame(FRAME.to_numpy()).to_csv(lineterminator=",\n"),
        pd.DataFrame(FRAME.to_numpy()).sort_values(0).to_csv(sep=";"),
        pd.read_csv(io.StringIO(FRAME.set_axis([9, 2, 14, 5]).to_csv())),
        # The extra cell is the last.
        "time\tstatus\n42\t1\tleak\n66\t0\tfine\n81\t1\tleak\n15\t1\tcrack",
        "time;status\n42;1;\n66;0;\n81;1;\n15;1;",
        "id\ttime\tstatus\n1\t42\t1\ta\n2\t66\t0\tb\n3\t81\t1\tc\n4\t15\t1\td",
    ],
    ids=lambda text: repr(text)[:40],
)
def test_times_and_status(text):
    assert totals(text, failed=1) == CENSORED


@pytest.mark.parametrize(
    "text",
    [
        "[1] 42 66 81 15",
        "> x\n[1] 42 66\n[3] 81 15\n> ",
        '"V1"\n"1" 42\n"2" 66\n"3" 81\n"4" 15',
        '"Zeit"\n"3" 42\n"2" 66\n"1" 81\n"4" 15',
        '"x"\n"1" 41,5\n"2" 66,5\n"3" 81\n"4" 15',
        "time\n1 42\n2 66\n3 81\n4 15",
        "  time\n7   42\n2   66\n9   81\n4   15",
        pd.Series(TIMES).to_csv(),
        "Pump report,\n,\n" + pd.Series(TIMES).to_csv(),
        pd.Series(TIMES, dtype=float).sort_values().to_csv(sep="\t"),
        pd.Series(TIMES, index=list("abcd")).to_csv(),
        pd.Series(TIMES, name="Zeit").to_csv(),
        pd.read_csv(io.StringIO(pd.Series(TIMES).to_csv())).to_csv(index=False),
        "0,1\n42,F\n66,F\n81,F\n15,F",
        # Lists.
        "time\n15\t42\t66\t81",
        "time\n15 42\n66 81",
        "time\n41.5 66.5\n81 15",
    ],
    ids=lambda text: repr(text)[:40],
)
def test_times_alone(text):
    assert totals(text) == COMPLETE


def test_r_frames_appended_to_each_other():
    text = "time\tstatus\n1\t42\t1\n2\t66\t0\ntime\tstatus\n1\t81\t1\n2\t15\t1"
    assert totals(text, failed=1, ignore_columns=1) == CENSORED


def test_a_series_in_a_workbook():
    pd.Series(TIMES).to_excel(content := io.BytesIO(), engine="openpyxl")
    assert openpyxl.load_workbook(content).active["B1"].value == 0
    assert totals(io.BytesIO(content.getvalue())) == COMPLETE


def test_a_first_zero_is_a_header_or_a_time():
    assert answers(pd.Series(TIMES).to_csv(index=False)) == [COMPLETE, (5, 204)]
    frame = pd.DataFrame(zip(map(float, TIMES), STATUS, strict=True))
    assert answers(frame.to_csv(index=False), failed=1) == [CENSORED, (4, 204)]
    assert totals("0\n4.5\n9.5\n20") == totals("time\n0\n20\n4\n10") == totals("0 20 4 10") == (4, 34)


def test_numbers_in_pairs_are_a_list_or_numbered_rows():
    assert answers("time\n7 42\n2 66\n9 81\n4 15") == [COMPLETE, (8, 226)]
    assert answers("time\n1,5\n2,25\n3,75") == [(3, 105), (3, 7.5)]
    assert totals("time\n1,5\n2,25\n3,75", decimal="comma") == (3, 7.5)
    assert answers("time\n1 200\n2 300\n3 100") == [(3, 600), (3, 6600)]


def test_an_extra_cell_that_suits_both_ends_is_asked_about():
    assert answers("id\ttime\n1\t100\t420\n2\t200\t660\n3\t300\t810") == [(3, 1890), (3, 600)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,status\n4,5,1\n9,25,0\n12,75,1", "row 2 has 3 cells but the header has 2"),
        ("lot,time\na,4,5\nb,9,25", "row 2 has 3 cells but the header has 2"),
        ('"time" "status"\n"1" NA 1\n"2" 66 0', "row 2: the time is missing ('NA')"),
        (",0\n0,4.5\n1,\n2,9.0", "row 3: the time is missing"),
        (",count\n1,3\n2,5\n3,1", "the data need a time column"),
        ("Nr\tZeit\n1\t42\t5\n2\t66\t7", "one column has no name; add it to the header"),
        (str(FRAME.time), "a pandas Series as it prints"),
        ("time\tnote\n1\t42\t\n2\t66\t\n3\t7\t", "one column has no name"),
        ("strength stress\n1 4.5 3\n2 6 2\n3 5 5", "one column has no name"),
        ("[1] 4 9\n[5] 11", "row 2 should start with [3]"),
        ("A,,B,\ntime,status,time,status\n4,1,5,1\n9,0,7,1", "could be the time"),
        ("A B\ntime status time status\n4 1 5 1\n9 0\n7 1\n8 1", "could be the time"),
        ("time status lot\n4 1 a\n9      b", "row 3 has too few cells, and its spaces do not show"),
    ],
)
def test_doubtful_tables_are_refused(text, message):
    with pytest.raises(DataError, match=re.escape(message)):
        totals(text, failed=1 if "status" in text else None)


def test_row_numbers_go_with_a_note_unless_they_are_wanted():
    assert table(FRAME.to_csv()).notes == ["Skipped column 1, which numbers the rows."]
    assert totals(",status\n42,F\n66,S\n81,F\n15,F", time_column=1) == CENSORED
    assert list(columns(",time\n1,4\n1,9\n2,5")) == ["1", "time"]
    unnamed = pd.DataFrame(zip(STATUS, TIMES, strict=True)).to_csv()
    assert totals(unnamed, time_column=3, status_column=2, failed=1) == CENSORED
    assert totals(unnamed, time_column=1, status_column=0, failed=1) == CENSORED


def test_v1_and_v2_may_be_real_names():
    plan = Plan(units={"V1": 2, "V2": 2}, stop=100)
    assert read_data(plan, io.StringIO("V1,V2\n42,66\n81,15")).exposures == (123, 81)
    assert totals("V1,V2\n42,1\n66,0\n81,1\n15,1", time_column="V1", failed=1) == CENSORED


SIDES = {"A": ["70", "8", "", ""], "a": ["1", "0", "", ""], "B": ["35", "190", "20", "6"], "b": list("1011")}


@pytest.mark.parametrize(
    "text",
    [
        "A   a  B    b\n70  1  35   1\n8   0  190  0\n       20   1\n       6    1",
        " A a   B b\n70 1  35 1\n 8 0 190 0\n      20 1\n       6 1",
        pd.DataFrame(SIDES).to_csv(sep=" ", index=False),
        pd.DataFrame(SIDES).to_csv(sep="\t", index=False),
        pd.DataFrame(SIDES).to_string(),
    ],
)
def test_short_rows_keep_their_columns(text):
    assert columns(text) == SIDES


@pytest.mark.parametrize("name", ["Time", "Pump"])
def test_aligned_headers_may_have_spaces(name):
    text = f"{name} A   {name} B\n4        5\n         7\n         9"
    assert columns(text) == {f"{name} A": ["4", "", ""], f"{name} B": ["5", "7", "9"]}


def test_rows_that_only_end_early_stay_at_the_left():
    for gap in (" ", "  "):
        text = "time status note\n42 1 leak\n66 0\n81 1\n15 1 crack".replace(" ", gap)
        assert totals(text, failed=1) == CENSORED


UNUSUAL = [
    ("Start,End,Frequency", ["*,300,5", "300,600,4", "900,*,25"]),
    ("Start,End", ["300,600"]),
    ("serial,installed,failed on,last seen", ["U1,2022-03-01,2022-09-15,", "U2,2022-04-10,,2023-06-30"]),
    ("serial,installed,failed on", ["U1,1 Mar 2022,15 Sep 2022", "1234,10 Apr 2022,3 May 2023"]),
    ("Betriebsstunden;Ausfälle", ["24600;6"]),
    ('"Laufzeit (h)";"Ausfälle"', ["24600;6"]),
    ("lot,operating hours,failures", ["Total,24600,6"]),
]


@pytest.mark.parametrize("titles", [[], ["Pumps"], ["Life test", "Report 7", ""], ["Units|40"], ["# 2024"]])
@pytest.mark.parametrize(("header", "rows"), UNUSUAL)
def test_headers_without_a_usual_name(header, rows, titles):
    mark = re.search("[,;]", header)[0]
    read = table("\n".join([*titles, header, *rows]).replace("|", mark))
    assert read.headed
    assert read.names == header.replace('"', "").split(mark)
    assert [mark.join(cells) for cells in zip(*read.columns, strict=True)] == rows


def test_the_names_that_the_user_gave_mark_the_header():
    options = Options({"exposure": "Std", "failures": "2024 Ausf."})
    read = read_table(io.StringIO("Life test;2024;x\nLos;Std;2024 Ausf.\na;500;2\nTotal;500;2"), options)
    assert (read.names, list(read.rows)) == (["Los", "Std", "2024 Ausf."], [3])


def test_words_over_as_many_numbers_are_a_header_unless_they_are_a_sentence():
    assert columns("Betriebsstunden Ausfälle\n24600 6") == {"Betriebsstunden": ["24600"], "Ausfälle": ["6"]}
    assert totals("Pumps of the plant\n42 66 81 15") == COMPLETE


@pytest.mark.parametrize("titles", ["Operator;Bob\nDate;2024-01-05\n# hours", "Operator;Bob\n# hours"])
def test_titles_of_two_cells_do_not_become_the_header(titles):
    assert totals(f"{titles}\n42;F\n66;S\n81;F\n15;F") == CENSORED


def test_a_wide_gap_parts_no_thousands():
    assert totals("Hours\n6  182  247\n7519") == totals("Hours\n6\t182\t247\n7519") == (4, 7954)


def test_a_total_of_nothing_is_no_record():
    assert not table("id,time\nTotal,0").rows


@pytest.mark.parametrize("width", [1, 3])
def test_odd_rows_deep_in_a_long_file(width):
    rng, header = random.Random(1), ",".join(["time", "status", "note"][:width])
    lines, expected, number = [header], [], 1
    for _ in range(20_000):
        if rng.random() < 0.002:
            line = rng.choice(["", " ", "\u200b", ",,", "# 4, lunch", header])
        else:
            time, note = f"{rng.random():.6f}", rng.choice(["a", '"b, c"', '"two\nlines"'])
            line = ",".join([time, "F", note][: rng.choice([2, 3]) if width > 1 else 1])
            expected.append((number + 1, time))
        lines.append(line)
        number += 1 + line.count("\n")
    text = "\n".join(lines)
    read = table(text)
    assert list(zip(read.rows, read.columns[0], strict=True)) == expected
    if width > 1:
        with pytest.raises(DataError, match=f"row {number + 1} has 4 cells"):
            table(text + "\n1,5,F,a\n2,F,a")
        with pytest.raises(DataError, match=f"row {number + 1} cannot be read"):
            table(text + '\n1,F,"a\n2,F,a')


@pytest.mark.parametrize("kind", [dict, pd.DataFrame, pl.DataFrame])
def test_arrays_give_plain_values(kind):
    named = {
        "time": np.array([0.1, 9.25], dtype=np.float32),
        "count": np.array([1, 2]),
        "seen": np.array(["2022-03-01T12:30", "NaT"], dtype="datetime64[ns]"),
    }
    read = read_table(kind(named), Options()).columns
    assert read == [[0.1, 9.25], [1, 2], [datetime(2022, 3, 1, 12, 30), None]]
    assert [type(cells[0]) for cells in read] == [float, int, datetime]


def test_days_stay_dates():
    assert read_table(np.array(["2022-03-01"], dtype="datetime64[D]"), Options()).columns == [
        [date(2022, 3, 1)]
    ]
