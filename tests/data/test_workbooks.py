"""Workbooks. openpyxl writes them and is the reference for values; what it cannot write is given as XML."""

import io
import random
import re
import tracemalloc
from datetime import datetime, timedelta
from zipfile import ZipFile

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from reading import offers, read_data

import exactlife
from exactlife._base.errors import DataError
from exactlife._data.formats.workbook import read_workbook
from exactlife._data.options import Options

SHEET = "xl/worksheets/sheet1.xml"
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LOTS = {"time_column": "hours", "count_column": "qty", "failures_column": "failures"}


def sheet_of(*rows):
    sheet = openpyxl.Workbook().active
    for row in rows:
        sheet.append(row)
    return sheet


def parts_of(sheet, *merged):
    """Return the files in a saved workbook. Merging here keeps what the merged cells cover."""
    content = io.BytesIO()
    sheet.parent.save(content)
    with ZipFile(content) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    merges = "".join(f'<mergeCell ref="{cells}"/>' for cells in merged)
    parts[SHEET] = parts[SHEET].replace("</sheetData>", f"</sheetData><mergeCells>{merges}</mergeCells>")
    return parts


def zipped(parts):
    content = io.BytesIO()
    with ZipFile(content, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return content.getvalue()


def read(parts, **options):
    table = read_workbook(zipped(parts), Options(**options))
    return dict(zip(table.names, map(list, table.columns), strict=True)), table.notes


def totals(parts, **options):
    sample = read_data(None, io.BytesIO(zipped(parts)), **options)
    return sum(sample.failures), sample.exposures[0]


def with_cells(*cells):
    """Return a workbook whose column `time` has these cells, without the references that are optional."""
    parts = parts_of(sheet_of(["time"]))
    rows = "".join(f"<row>{cell}<c><v>1</v></c></row>" for cell in cells)
    return parts | {SHEET: parts[SHEET].replace("</sheetData>", rows + "</sheetData>")}


@pytest.mark.parametrize("iso", [False, True])
@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
def test_values_come_back_as_they_were_written(epoch, iso):
    draw = random.Random(1)
    columns = {
        "time": [round(draw.expovariate(0.01), 6) for _ in range(300)],
        "lot": [draw.choice(["a<b", "Größe", "#N/A", None, True, False, -7]) for _ in range(300)],
        "seen": [datetime(2020, 1, 1) + timedelta(seconds=draw.randrange(10**8)) for _ in range(300)],
        "ran": [timedelta(seconds=draw.randrange(10**7)) for _ in range(300)],
    }
    sheet = sheet_of()
    sheet.parent.epoch, sheet.parent.iso_dates = epoch, iso
    for row in (list(columns), *zip(*columns.values(), strict=True)):
        sheet.append(row)
    assert read(parts_of(sheet)) == (columns, [])


@pytest.mark.parametrize(
    ("form", "number", "value"),
    [
        *((form, 1.5, timedelta(hours=36)) for form in ("[h]:mm", "[H]", "h:mm", 'd "days" h:mm')),
        ("h:mm", 44621.5, datetime(2022, 3, 1, 12)),
        ("[h]:mm", 44621, timedelta(44621)),
        ('0.0 "days"', 1.5, 1.5),
        ("0%", 0.8, "80%"),
        ("0.0%", 0.07, "7%"),
        ("0%", 1, "100%"),
        ('0"%"', 80, "80%"),
        ('0 "K"', 358, "358K"),
        ("#,##0_);[Red](#,##0)", 1200, 1200),
        ("0.00E+00", 1200, 1200),
        ("yyyy-mm-dd", 1e9, "#VALUE!"),
    ],
)
def test_formats_say_what_a_number_means(form, number, value):
    sheet = sheet_of(["time"], [number])
    sheet["A2"].number_format = form
    assert read(parts_of(sheet))[0] == {"time": [value]}


def test_an_east_asian_date_is_no_number():
    parts = parts_of(sheet_of(["time"], [44621]))
    parts["xl/styles.xml"] = parts["xl/styles.xml"].replace('numFmtId="0"', 'numFmtId="31"')
    assert read(parts)[0] == {"time": [datetime(2022, 3, 1)]}


def test_formulas_errors_and_strings():
    cells = {
        "<c><f>0.1+0.2</f><v>0.30000000000000004</v></c>": 0.3,
        "<c><v>0.30000000000000004</v></c>": 0.1 + 0.2,
        "<c><f>1-1</f><v>0</v></c>": 0,
        "<c><f>A2*2</f><v/></c>": "=A2*2",
        '<c><f t="shared" si="0"/></c>': "=...",
        '<c t="str"><f>B1</f></c>': "=B1",
        '<c t="str"><f>""</f><v></v></c>': None,
        '<c t="e"><f>1/0</f><v>#DIV/0!</v></c>': "#DIV/0!",
        '<c t="d"><v>2022-03-01T14:29:59.99999979</v></c>': datetime(2022, 3, 1, 14, 30),
        '<c t="s"><v>1</v></c>': "50+\r",
    }
    parts, links = with_cells(*cells), "xl/_rels/workbook.xml.rels"
    parts["xl/sharedStrings.xml"] = (
        f'<sst xmlns="{MAIN}"><si><t>time</t></si>'
        "<si><r><t>50</t></r><r><t>+_x000D_</t></r><rPh><t>go</t></rPh></si></sst>"
    )
    parts[links] = re.sub(r'theme" Target="[^"]*', 'sharedStrings" Target="sharedStrings.xml', parts[links])
    assert read(parts)[0]["time"] == list(cells.values())


def test_placeholders_of_formulas_are_not_zeros():
    parts = with_cells("<c><v>4</v></c>", "<c><f>A2*2</f><v>0</v></c>")
    assert read(parts)[0]["time"] == [4, "=A2*2"]
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace('fullCalcOnLoad="1"', "")
    assert read(parts)[0]["time"] == [4, 0]


def test_a_merged_cell_holds_for_all_its_rows():
    rows = [["group", "time"], ["A", 4], [None, 9], [None, 11], ["B", 18], [None, 27]]
    content = zipped(parts_of(sheet_of(*rows), "A2:A4", "A5:A6"))
    fit = exactlife.fit(exactlife.Plan(units=10, stop=50), io.BytesIO(content), where={"group": "A"})
    assert fit.parameters[0].estimate == pytest.approx((4 + 9 + 11 + 7 * 50) / 3)


@pytest.mark.parametrize(
    ("head", "merged"),
    [
        ([["Burn-in"], [], ["group", "time"]], ["A1:B2"]),
        ([["Burn-in", "Burn-in"], ["Burn-in", "Burn-in"], ["group", "time"]], ["A1:B2"]),
        ([[], ["group", "time"], []], ["A2:A3", "B2:B3"]),
        ([[], ["group", "Result"], [None, "time"]], ["A2:A3", "B2:C2"]),
        ([[], ["group", "time"], [None, "(h)"]], ["A2:A3"]),
        ([[], [], ["group", "time"]], ["B3:XFD3"]),
    ],
)
def test_merged_titles_and_headers_stand_once(head, merged):
    parts = parts_of(sheet_of(*head, ["A", 4], [None, 9]), *merged, "A4:A5")
    time = "time (h)" if "(h)" in head[-1] else "time"
    assert read(parts)[0] == {"group": ["A", "A"], time: [4, 9]}


def test_a_merged_time_holds_for_each_row_and_makes_none():
    rows = [["id", "time"], ["a", 40], ["b"], ["c", 7], []]
    assert totals(parts_of(sheet_of(*rows), "B2:B3", "A4:A5", "B4:C5")) == (3, 87)


def test_a_merged_count_is_asked_about():
    rows = [["lot", "hours", "qty", "failures"], ["A", 10, 100, 3], ["B", 20, 100], ["C", 30, 100, 1]]
    parts = parts_of(sheet_of(*rows), "D2:D3")
    with pytest.raises(DataError, match="row 3 shares a merged number in 'failures'") as asked:
        totals(parts, **LOTS)
    assert offers(asked.value) == ["--merged-numbers once", "--merged-numbers each"]
    assert totals(parts, merged_numbers="once", **LOTS) == (4, 6000)
    assert totals(parts, merged_numbers="each", **LOTS) == (7, 6000)
    hidden = sheet_of(*rows)
    hidden.row_dimensions[2].hidden = True
    assert totals(parts_of(hidden, "D2:D3"), hidden_rows=False, **LOTS) == (4, 5000)


def test_a_merged_label_does_not_turn_totals_into_data():
    rows = [["lot", "id", "time"], ["A", "a", 4], [None, "b", 9], [None, "Total", 13]]
    assert read(parts_of(sheet_of(*rows), "A2:A4"))[0]["time"] == [4, 9]


def test_doubtful_merges_are_refused():
    with pytest.raises(DataError, match="A2:A3 shows '4' but covers '9' in row 3"):
        read(parts_of(sheet_of(["time"], [4], [9]), "A2:A3"))
    with pytest.raises(DataError, match=r"'0/77' is merged over several rows \(B2:B3\)"):
        read(parts_of(sheet_of(["time", "result"], [4, "0/77"], [9]), "B2:B3"))
    with pytest.raises(DataError, match=r"'9' is merged over several columns of numbers \(A3:B3\)"):
        read(parts_of(sheet_of(["start", "end"], [4, 6], [9]), "A3:B3"))
    wide = parts_of(sheet_of(["Hours"], [4, 9], [11, 18]), "A1:B1")
    with pytest.raises(DataError, match=r"merged over several columns of numbers \(A1:B1\)"):
        read(wide)
    assert read(wide, columns={"time": "2"})[0]["2"] == [9, 18]


def test_hidden_rows_are_asked_about():
    sheet = sheet_of(["Burn-in"], ["time", "lot"], *([time, "a"] for time in (1, 2, 4, 8, 16, 32)))
    for row in (1, 20):
        sheet.row_dimensions[row].hidden = True
    assert totals(parts_of(sheet)) == (6, 63)
    sheet.row_dimensions.group(4, 6, hidden=True)
    with pytest.raises(DataError, match=r"hidden or filtered out \(4, 5, 6\)") as asked:
        totals(parts_of(sheet))
    assert offers(asked.value) == ["--no-hidden-rows", "--hidden-rows"]
    assert totals(parts_of(sheet), hidden_rows=False) == (3, 49)
    assert totals(parts_of(sheet), hidden_rows=True) == (6, 63)


def test_a_hidden_column_is_asked_about_if_it_has_a_role():
    sheet = sheet_of(["time", "operator", "qty"], [4, "Ann", 2], [9, "Bob", 2])
    sheet.column_dimensions["B"].hidden = True
    assert totals(parts_of(sheet)) == (4, 26)
    sheet.column_dimensions["C"].hidden = True
    with pytest.raises(DataError, match="the column 'qty' is hidden"):
        totals(parts_of(sheet))
    assert totals(parts_of(sheet), count_column="qty") == (4, 26)
    assert totals(parts_of(sheet), ignore_columns="qty") == (2, 13)


@pytest.mark.parametrize("error", ["#REF!", "#NAME?", "#DIV/0!", "#BEZUG!", "#¡VALOR!", "Err:502", "=B2"])
@pytest.mark.parametrize("header", ["cause", "group", "status", "count"])
def test_an_error_is_neither_label_nor_number(header, error):
    usual = {"status": "F", "count": 1}.get(header, "a")
    rows = [["time", header], [4, usual], [9, error], [11, usual]]
    text = "\n".join(f"{time},{cell}" for time, cell in rows)
    for content in (zipped(parts_of(sheet_of(*rows))), text.encode()):
        with pytest.raises(DataError, match=f"row 3: '{header}' holds '{re.escape(error)}'"):
            read_data(None, io.BytesIO(content))


def test_an_error_stops_nothing_unless_it_is_read():
    parts = parts_of(
        sheet_of(["time", "remark", "lot"], [4, "#REF!", "a"], [9, "=A3", "#REF!"], [2, "", "a"])
    )
    assert totals(parts) == (3, 15)
    with pytest.raises(DataError, match="row 3: 'lot' holds '#REF!'"):
        totals(parts, where={"lot": "a"})


@pytest.mark.parametrize(("header", "cells"), [("Zustand", "FSFS"), ("flag", "1010"), ("pcs", "1312")])
def test_an_error_does_not_hide_what_a_column_is(header, cells):
    rows = [["hours", header], *zip([4, 9, 12, 20, 30], [*cells, "#REF!"], strict=True)]
    with pytest.raises(DataError, match=header):
        totals(parts_of(sheet_of(*rows)))
    assert totals(parts_of(sheet_of(*rows)), ignore_columns=header) == (5, 75)


def test_a_failed_lookup_is_no_group():
    with pytest.raises(DataError, match="row 3: 'group' holds '#N/A'"):
        totals(parts_of(sheet_of(["time", "group"], [4, "A"], [9, "#N/A"])))


def formatted(rows, *forms):
    """Return a workbook in which the cells of the last column have these number formats."""
    sheet = sheet_of(*rows)
    for number, form in enumerate(forms, 2):
        sheet.cell(number, len(rows[0])).number_format = form
    return parts_of(sheet)


@pytest.mark.parametrize(
    "forms",
    [('0 "h"', '0 "min"'), (r"0\ \h", r"0\ \m"), ('General" days"', '#,##0" cycles";-0'), ('0" min"', "0")],
)
def test_formats_in_different_units_are_not_added(forms):
    with pytest.raises(DataError, match=r"row 2 is formatted in .* but row 3 in"):
        totals(formatted([["time"], [4], [90]], *forms))


def test_formats_in_one_unit_are_numbers():
    assert totals(formatted([["hours"], [4], [90], [1]], '0 "h"', '0.0" hours"', "General")) == (3, 95)
    assert totals(formatted([["time"], [4], [9000]], "0", '0,"k"')) == (2, 9004)
    assert totals(formatted([["time"], [4], [90]], "0", '0"+"')) == (1, 94)
    with pytest.raises(DataError, match="says hours, but the cells are formatted in 'minutes'"):
        totals(formatted([["hours"], [4]], '0 "min"'))
    with pytest.raises(DataError, match="write a duration as a plain number"):
        totals(formatted([["time"], [4], [90]], "[h]", "[mm]"))


def test_a_formula_over_empty_cells_is_no_time():
    parts = with_cells("<c><v>4</v></c>", "<c><f>D3-C3</f><v>0</v></c>")
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace('fullCalcOnLoad="1"', "")
    with pytest.raises(DataError, match="row 3: 'time' is a formula that gives 0"):
        totals(parts, ignore_columns=2)
    assert totals(parts, time_column=2, count_column="time") == (4, 4)


def test_a_formula_shows_a_total_that_has_no_label():
    parts = parts_of(sheet_of(["time"], [4], [9], ["=SUM(A2:A3)"], [7, None, "=SUM(C2:C4)"]))
    assert read(parts)[0]["time"] == [4, 9, 7]


def test_a_strict_workbook():
    parts = parts_of(sheet_of(["time"], [4]))
    for name, text in parts.items():
        parts[name] = re.sub(
            r"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006", r"purl.oclc.org/ooxml/\1", text
        )
    assert MAIN not in parts[SHEET]
    assert read(parts)[0] == {"time": [4]}


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["mimetype", "content.xml"], r"OpenDocument file \(ods\); save the table as xlsx or CSV"),
        (["_rels/.rels", "xl/workbook.bin"], r"binary workbook \(xlsb\); save"),
        (["data.csv", "__MACOSX/._data.csv"], "zip archive of 'data.csv'; unpack it"),
    ],
)
def test_other_archives_are_named(names, message):
    with pytest.raises(DataError, match=message):
        read(dict.fromkeys(names, ""))


def test_a_sheet_cut_short_is_refused():
    parts = parts_of(sheet_of(["time"], [4], [9]))
    with pytest.raises(DataError, match="not a readable xlsx workbook"):
        read(parts | {SHEET: parts[SHEET].partition('<row r="3"')[0]})


def test_empty_cells_cost_nothing():
    sheet = sheet_of(["lot", "time"], ["A", 1], *([None, time] for time in range(2, 300)))
    for row in (*range(1, 300), 1 << 20):
        sheet.cell(row, 1 << 14).number_format = "0.0"
    sheet["XFC2"] = "checked"
    parts = parts_of(sheet, "A2:A1048576", "D:D")
    tracemalloc.start()
    try:
        columns, peak = read(parts)[0], tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (columns["lot"], columns["time"]) == (["A"] * 299, list(range(1, 300)))
    assert peak < 5 << 20


def test_another_sheet_is_asked_about_if_it_has_data():
    sheet = sheet_of(["Laufzeit"], [4])
    about, secret = sheet.parent.create_sheet("About"), sheet.parent.create_sheet("Old")
    for row in (["Life test of pumps"], ["Units", 40]):
        about.append(row)
    secret.append(["time"])
    secret.sheet_state = "hidden"
    assert read(parts_of(sheet)) == ({"Laufzeit": [4]}, ["Read the sheet 'Sheet'."])
    assert read(parts_of(sheet), sheet="old")[0] == {"time": []}
    sheet.parent.create_sheet("Run 2").append([9])
    with pytest.raises(DataError) as asked:
        read(parts_of(sheet))
    assert offers(asked.value) == ["--sheet Sheet", "--sheet 'Run 2'"]
