"""Totals, repairs, entries and inspections under their flags: sums done by hand, and the refusals."""

import re
from fractions import Fraction

import pytest
from reading import read_text

from exactlife import DataError, ExactlifeError

TOTALS = "--exposure-column hours --failures-column n"
LOTS = "--time-column hours --count-column qty --failures-column n --no-inspections"
SPANS = "--last-seen-column a --time-column b"
DATES = "--entry-column a --time-column b"


@pytest.mark.parametrize(
    ("text", "flags", "failures", "exposures"),
    [
        ("group,hours,n / A,90,2 / B,50,0 / A,10,1", TOTALS, [3, 0], [100, 50]),
        ("qty,hours,n / 5,90,2", TOTALS, [2], [90]),
        ("hours,n,mode / 90,2,x / ,1,y / 40,0, / 30,1,x", TOTALS, [3, 1], [160, 160]),
        ("hours,n,mode / 90,2,x / 90,1,y / 90,0,x / 90,4,y", TOTALS, [2, 5], [180, 180]),
        ("hours,n,mode / 90,2,x / 90,1,y", f"{TOTALS} --ignore-columns mode", [3], [90]),
        ("hours,n,mode / 90,2,x / 90,1,y", f"{TOTALS} --rename-cause '*=all'", [3], [90]),
        ("lot,qty,hours,n,mode / P,5,90,2,x / Q,5,90,1,y", f"{LOTS} --unit-column lot", [2, 1], [900, 900]),
        (
            "hours,x,y / 90,2,1 / 90,0,1 / 20,1,0",
            "--exposure-column hours --failures-column x,y",
            [3, 2],
            [200] * 2,
        ),
        ("lot,qty,hours,n / P,10,100,2 / P,8,300,0", f"{LOTS} --unit-column lot", [2], [2600]),
        ("hours,n / 1000,1", "--units 150 --failures-column n", [1], [150000]),
        ("entry,hours,qty,n / 20,90,5,2", f"{LOTS} --entry-column entry", [2], [350]),
        # Repairs
        (
            "id,group,time,status,mode / 1,A,5,F,x / 1,A,9,S, / 1,B,4,F,y / 1,B,6,S,",
            "--unit-column id",
            [1, 0, 0, 1],
            [9, 9, 6, 6],
        ),
        ("id,time / 1,5 / 1,7 / 2,3", "--unit-column id --units 4 --stop 10", [3], [40]),
        ("id,time / 1,5 / 1,7 / 2,3", "--unit-column id --last-seen 10", [3], [20]),
        ("id,time,now / 1,5,9 / 1,7,9 / 2,,4", "--unit-column id --last-seen-column now", [2], [13]),
        ("id,a,b,status / 1,0,4,F / 1,6,9,S / 2,2,5,F / 2,2,8,S", f"--unit-column id {DATES}", [2], [13]),
        (
            "id,a,b / 1,2022-01-01,2022-01-05 / 1,,2022-01-09",
            f"--unit-column id {DATES} --last-seen 2022-01-21",
            [2],
            [20],
        ),
        ("id,time,status,count / 1,5,F,2 / 1,9,S,1", "--unit-column id", [2], [9]),
        # Entries and dates
        ("a,b,status,group / 1.5,4,F,A / 0,3,S,A / 2,2.25,F,B", DATES, [1, 1], ["5.5", "0.25"]),
        ("a,b / 2024-02-28 12:00,2024-03-01 / 2024-01-01,", f"{DATES} --last-seen 2024-03-02", [1], ["62.5"]),
        ("a,b / 20240228,20240301", f"{DATES} --time-unit hours", [1], [48]),
        ("b / 2022-01-04 / 2022-01-09", "--entry 2022-01-01 --units 5 --stop 10", [2], [41]),
        ("a,b / 01/02/2022,03/02/2022", f"{DATES} --date-order mdy", [1], [59]),
        ("a,b / 9, / ,4", f"{SPANS} --no-inspections", [1], [13]),
        # Inspections. The exposure is the time that units are known to have worked.
        ("a,b / 9,* / *,4", SPANS, [1], [9]),
        ("a,b / 9,-1 / -1,4 / 2,6", SPANS, [2], [11]),
        ("a,b / 9,survived / 0,4 / 2,6", SPANS, [2], [11]),
        ("time,status / 4,left / 9,right / 3,failed", "", [2], [12]),
        ("time,status / 4,0 / 9,1 / 3,2", "--failed 0 --censored 1 --failed-before 2", [2], [13]),
        ("time,cum failures / 10,1 / 20,3", "--inspections --units 9", [3], [140]),
        ("time,failures / 10,1 / 20,3", "--inspections --units 9 --cumulative", [3], [140]),
        ("hours,n / 100,1 / 300,3 / 700,4", f"{TOTALS} --cumulative", [4], [700]),
        ("lot,shipped,1,2,3 / a,10,1,0,2 / b,20,0,3, / c,5,1,,", "--warranty", [7], [66]),
        ("lot,shipped,a,b,c / a,10,1,0,2 / b,20,0,0,3 / c,5,0,0,1", "--warranty", [7], [66]),
        ("lot,shipped,1,2,3,remark / a,10,1,0,2,x / b,20,0,3,,y / c,5,1,,,", "--warranty", [7], [66]),
        ("a,b,count,cause / 0,4,2,x / 4,,3,", SPANS, [2], [12]),
        ("#,time / 1,10 / 2,20", "", [2], [30]),
        # Tabs that were repeated to line the columns up.
        ("time\tstatus\tcount / 4\t\tfailed\t2 / \t9\tremoved\t3", "", [2], [35]),
        # Checks of repairable units: each failure lies between two of a unit's rows.
        ("id,time,status / 1,6,S / 1,12,F / 1,18,S / 2,6,F", "--unit-column id --inspections", [2], [12]),
        # Windows of observation.
        ("time,status / 4,in / 6,F / 9,S / 20,in / 25,S", "--entered in", [1], [10]),
        ("id,time,status / 1,6,F / 1,9,S / 1,20,in / 1,25,S", "--entered in --unit-column id", [1], [14]),
        ("a,b,status / 4,4,left / 2,5,interval / 9,9,right / 3,3,exact", SPANS, [3], [14]),
        ("a,b / 0,4 / 4,8", f"{SPANS} --units 5", [2], [28]),
        ("e,a,b / 1,3,5 / 2,9,*", f"{SPANS} --entry-column e", [1], [9]),
        ("time,failures,removed / 10,1,2 / 20,3,0", "--inspections --units 10 --no-cumulative", [4], [130]),
        ("time,status,count / 10,F,1 / 20,F,2 / 20,S,4", "--inspections", [3], [100]),
        ("group,time,failures / A,10,1 / A,20,0 / B,5,2", "--inspections --units A=4,B=3", [1, 2], [60, 5]),
        (
            "time,mode,failures,qty / 10,x,1,9 / 10,y,2,9 / 20,x,1,6 / 20,y,0,6",
            "--inspections",
            [2, 2],
            [110] * 2,
        ),
        (
            "lot,time,failures,qty / P,10,1,5 / P,20,1,5 / Q,10,0,4",
            "--inspections --unit-column lot --no-cumulative",
            [2],
            [110],
        ),
    ],
)
def test_sums_by_hand(text, flags, failures, exposures):
    sample = read_text(text, flags)
    assert (list(sample.failures), list(sample.exposures)) == (failures, list(map(Fraction, exposures)))


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("hours,n / 90,2 / ,1", TOTALS, "row 3: the exposure is missing"),
        ("hours,n / 90,2 / 0,1", TOTALS, "row 3: there are failures but no exposure"),
        ("hours,n / 90,2.5", TOTALS, "row 2: the value of 'n' must be a whole number"),
        ("hours,n", TOTALS, "the data have no rows"),
        ("a,b / 1,4 / NaN,3", DATES, "row 3: the entry is missing; write 0"),
        ("time,status,risk / 4,F,9 / 6,F,10 / 7,S,9 / 9,S,10", "", "'risk' may be no cause"),
        ("failures,suspensions / NaN,50 / 20,60 / 30,", "", "row 2: the time in 'failures' is missing"),
        # One missing cell does not hide what a column may be.
        ("time,x / 10,1 / 20,0 / 30,NA / 40,1 / 50,0", "", "--status-column x"),
        ("time,pcs / 10,1 / 20,3 / 30, / 40,1 / 50,7", "", "--count-column pcs"),
        ("unit,time,status / n/a,10,F / 1,20,F / 1,25,S / 2,3,S", "", "--unit-column unit"),
        ("hours,n / 90,2", f"{TOTALS} --units 5 --stop 20", "--stop needs the time of each failure"),
        ("hours,n / 90,0", f"{TOTALS} --failure-terminated", "needs a failure in each group"),
        ("hours,n,qty / 90,2,5", f"{TOTALS} --count-column qty", "leave out either it or --count-column"),
        ("hours,n / 90,2", "--exposure 90 --failures 2", "--exposure stands in place of a file"),
        ("hours,n / 90,2 / 180,1", "--units 5 --failures-column n", "give --inspections"),
        ("lot,qty,hours,n,mode / P,5,90,2,x / Q,5,90,1,y", LOTS, "--unit-column lot"),
        (
            "lot,hours,n / P,70,1 / P,20,0 / P,50,1",
            f"{TOTALS} --unit-column lot --no-cumulative",
            "do not rise from row to row",
        ),
        ("id,time,status / 1,50,F / 1,80,F / 1,20,S", "--unit-column id", "its times are not its age"),
        ("id,time,status / 1,50,F / 1,80,F / 1,20,S", "", "but then row 4"),
        ("id,time / 1,5 / ,7", "--unit-column id", "row 3: the unit is missing"),
        ("id,time / 1,5", "--unit-column id --units 3", "give it as --stop"),
        ("a,b / 5,4", DATES, "row 2: the time (4) comes before the entry (5)"),
        ("entry,time / 1,4 / 2,9 / 3.5,7 / 9,8", "", "but then row 5"),
        ("a,b / 1,4", f"{DATES} --units 5 --stop 9", "the entry of those without a row is unknown"),
        ("a,b / 2022-01-01,40", DATES, "'a' holds dates but 'b' does not"),
        ("a,b / 2022-01-01,2022-02-01 / 2022-01-01,", DATES, "--last-seen DATE"),
        ("a,b / 01/02/2022,03/02/2022", DATES, "--date-order mdy"),
        ("a,b / 2022-01-01,2022-03-01 / 2022-01-01,", f"{DATES} --last-seen 2022-02-01", "after --last-seen"),
        ("days in,hours / 1,40", "--entry-column 'days in'", "different units"),
        ("hours / 40", "--time-unit days", "different units"),
        ("a,b / 5,4", SPANS, "row 2: the unit was last seen working after its failure"),
        ("a,b / 1,4 / *,*", SPANS, "row 3: both 'b' and 'a' are empty"),
        ("a,b,status / 1,4,F / 4,,F", SPANS, "row 3: there is no time of failure"),
        ("time,failures / 10,4 / 20,3", "--inspections", "give --units"),
        ("time,failures / 10,1 / 20,3", "--inspections --units 9", "never falls"),
        ("time,failures / 10,4 / 20,3", "--inspections --units 9 --cumulative", "falls from 4 to 3"),
        ("a,b / 9, / ,4", SPANS, "'a' is empty for the failures"),
        ("hours,qty,n / 100,100,60", LOTS.removesuffix(" --no-inspections"), "whether they were replaced"),
        ("time,status / 4,in / 6,F / 9,S / 12,F", "--entered in", "fails while it is not observed"),
        ("time,status / 4,in / 6,in / 9,S", "--entered in", "do not take turns"),
        ("lot,shipped,a,b,c / a,10,1,,2 / b,20,,1,3", "--warranty", "do not form a triangle"),
        ("lot,shipped,a,b / a,2,1,2 / b,20,,3", "--warranty", "3 of 2 cannot be returned"),
        ("time,failures / 10,4 / 20,3", "--inspections --units 5", "the rows account for 7 units"),
        ("time,failures / 10,1", "--inspections --units 9 --replacement --stop 10", "--replacement needs"),
        ("time,failures,qty / 10,1,5 / 20,1,5", "--inspections", "--last-seen 0"),
        ("time / 4", "--failure-terminated", '--stop "failure(R)"'),
        (
            "first_time,first_component,second_time / 1,1,2",
            "--model load-sharing --units 1 --entry 0",
            "--entry does not apply",
        ),
    ],
)
def test_refusals_name_the_cause(text, flags, message):
    with pytest.raises(ExactlifeError, match=re.escape(message)):
        read_text(text, flags)


def test_serial_dates_in_another_unit_are_a_question_and_an_infinite_entry_is_refused():
    text, flags = "entry,time / 44600,44700 / 44650,44900", "--entry-column entry --time-unit"
    with pytest.raises(DataError, match="serial dates"):
        read_text(text, f"{flags} hours")
    assert read_text(text, f"{flags} hours --serial-dates").exposures == (350 * 24,)
    assert read_text(text, f"{flags} hours --no-serial-dates").exposures == (350,)
    assert read_text(text, f"{flags} days").exposures == (350,)
    with pytest.raises(DataError, match="row 3: the entry cannot be 'inf'"):
        read_text("entry,time / 1,5 / inf,9", "--entry-column entry")
