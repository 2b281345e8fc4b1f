"""Files as people keep them: each is read rightly, or the message offers the flags that do so.

The failures and exposures were added up from the rows, apart from the reader.
"""

import random
import re

import pytest
from reading import offers, read_text

from exactlife import DataError
from exactlife._data.sample import Inspections, Sample, Totals

# The text, the flags that a user would think of, the kind of sample, its failures and its exposures.
RECORDS = [
    # Lives
    ("failures,failure_temp / 310,378 / 316,378 / 190,398", "", Sample, [3], [816]),
    ("failures,failure_rig,censored,censored_rig / 10,a,50,a / 20,a,,", "", Sample, [2], [80]),
    ("Failures,Right censored,note / 10,50,a / 20,60, / 30,,", "", Sample, [3], [170]),
    ("id,Failure time,Suspension time / 1,10,5 / 2,20,60 / 3,30,", "", Sample, [3], [125]),
    ("diag,death,status / 10905,11081,D / 11029,11096,A / 9551,9983,D", "", Sample, [2], [675]),
    # Totals
    ("Betriebsstunden;Ausfälle / 48000;9", "", Totals, [9], [48000]),
    ("run hours,trips / 24600,1", "", Totals, [1], [24600]),
    ("hours,failures / 5000,1", "", Totals, [1], [5000]),
    ("hours,n / 5000,4", "", Totals, [4], [5000]),
    ("hours,k / 5000,120", "", Totals, [120], [5000]),
    ("site,operating hours,stoppages / N,8760,3 / S,8000,2 / E,7000,4", "", Totals, [9], [23760]),
    ("site,hours,q / N,8760,0 / S,8000,2 / E,7000,0", "", Totals, [2], [23760]),
    ("site,hours,q / N,876000,130 / S,400000,70 / E,1700000,240", "", Totals, [440], [2976000]),
    ("fleet,km,failures / a,9000,2 / b,4000,1 / c,7000,1", "", Totals, [4], [20000]),
    ("person-years,deaths / 1200.5,14 / 800,9", "", Totals, [23], ["2000.5"]),
    ("exposure,failures / 1200,3", "", Totals, [3], [1200]),
    ('Model,Drives,Drive Days,Failures / A,100,"36,500",2 / B,50,"18,000",1', "", Totals, [3], [54500]),
    ("Lot,SS,Duration (h),Rej / a,77,1000,0 / b,77,1000,0 / c,77,500,0", "", Totals, [0], [192500]),
    ("Lot,Qty,Hours,Failed / a,77,1000,0 / b,77,1000,1", "", Totals, [1], [154000]),
    ("Lot,Qty,Hours,Device Hours,Fails / a,10,1000,10000,0 / b,20,500,10000,2", "", Totals, [2], [20000]),
    (
        "Lot,Qty,Hours,Fails / a,77,168,0 / a,77,500,0 / a,77,1000,2 / b,77,168,0 / b,77,500,0",
        "",
        Totals,
        [2],
        [115500],
    ),
    (
        "fleet,hours,mode,failures / A,9000,seal,3 / A,9000,motor,1 / B,4000,seal,2 / B,4000,motor,0",
        "",
        Totals,
        [1, 5],
        [13000] * 2,
    ),
    ("T,r / 24600,6", "", Totals, [6], [24600]),
    ("Lot,Hours,Result / a,1000,0/77 / b,500,1/77", "", Totals, [1], [115500]),
    ("Lot,Hours,SS/Fail / a,1000,77/0 / b,500,45/2", "", Totals, [2], [99500]),
    # Repairable units
    ("pump,hours,event / P1,100,F / P1,350,F / P1,500,S / P2,200,F / P2,600,S", "", Totals, [3], [1100]),
    ("bus,km,z / 7,100,1 / 9,150,1 / 7,350,1 / 7,500,0 / 9,600,0 / 4,300,0", "", Totals, [3], [1400]),
    ("serial,hours / A,100 / A,350 / B,80 / B,90 / B,400", "", Totals, [5], [750]),
    ("Aggregat,hours / A,100 / A,350 / A,420 / B,80 / B,90 / B,400", "", Totals, [6], [820]),
    ("id,start,stop,event / 1,0,40,1 / 1,40,90,0 / 2,0,30,1 / 2,50,70,0", "", Sample, [2], [140]),
    # Late entry and dates
    ("Eintritt,Zeit,status / 20,61,F / 35,50,S / 0,44,F / 12,90,S", "", Sample, [2], [178]),
    ("w,time,status / 20,61,F / 35,50,S / 5,44,F / 12,90,S", "", Sample, [2], [173]),
    ("age in,age out,died / 60,71,yes / 65,68,no / 70,82,yes", "", Sample, [2], [26]),
    ("meter at install,hours,status / 1000,1400,F / 1000,1900,S", "", Sample, [1], [1300]),
    ("t0,time,status / 2,610,F / 3,500,S / 1,440,F", "", Sample, [2], [1544]),
    ("a,time,status / 44600,44700,F / 44650,44900,S / 44610,44655,F", "", Sample, [2], [395]),
    (
        "in service,out of service,status / 25/01/2022,04/02/2022,F / 01/03/2022,31/03/2022,S",
        "",
        Sample,
        [1],
        [40],
    ),
    ("from,to,status / 01/02/2022,01/03/2022,F / 02/02/2022,02/04/2022,S", "", Sample, [1], [87]),
    (
        "start,failure time / 2022-01-01 06:00,2022-01-02 18:00 / 2022-01-01 06:00,2022-01-01 12:00",
        "--time-unit h",
        Sample,
        [2],
        [42],
    ),
    (
        "sn,shipped,returned,as of / a,2022-01-01,2022-01-11, / b,2022-01-01,,2022-02-01",
        "",
        Sample,
        [1],
        [41],
    ),
    ("unit,failed at,still running at / a,120, / b,,500 / c,310,", "", Sample, [2], [930]),
    ("id;age_entree;age_sortie;deces / 1;67;74;1 / 2;60;70;0 / 3;75;78;1", "", Sample, [2], [20]),
    # A status that only its values show
    ("hours,Reason / 210,Failure / 540,Scheduled / 95,Failure / 700,Upgrade", "", Sample, [2], [1545]),
    ("hours,stan / 210,awaria / 900,sprawny / 95,awaria / 900,sprawny", "", Sample, [2], [2105]),
    ("hours,tila / 210,k / 900,e / 95,k / 900,e / 400,k", "", Sample, [3], [2505]),
    ("hours,estado,pieza / 210,mal,sello / 540,bien, / 95,mal,eje / 700,bien,", "", Sample, [2], [1545]),
    ("hours,Motivo / 210,Falha / 540,Preventiva / 95,Falha / 700,Falha", "", Sample, [3], [1545]),
    ("Ore,Esito / 846,rottura / 951,in uso / 499,usura / 701,in uso / 92,usura", "", Sample, [3], [3089]),
    ("hours,zz / 210,2 / 540,1 / 95,2 / 700,2", "", Sample, [3], [1545]),
    ("loc,hours,WO type / a,41,CM / a,300,EOS / b,22,CM / b,90,CM / b,280,EOS", "", Totals, [3], [580]),
    ("hours,visual,electrical / 40,fail,pass / 70,pass,fail / 90,fail,pass", "", Sample, [1], [200]),
    ("T80,c80,T99,c99 / 12,F,8,C / 84,C,63,F / 61,C,15,F / 9,F,,", "--time-column T99", Sample, [2], [86]),
    ("poh_first,poh_last,dead / 120,26400,no / 900,14100,yes / 35,9800,yes", "", Sample, [2], [49245]),
    ("age_adm,age,died / 71.5,79.5,yes / 80,83,yes / 68.5,77.5,no", "", Sample, [2], [20]),
    ("RANDDT,DTHDT / 12JAN2021,03FEB2021 / 25JAN2021,14MAR2021", "", Sample, [2], [70]),
    ("pump,hours,status / K1,145,F / ,382,F / ,800,S / K2,267,F / ,740,S", "", Totals, [3], [1540]),
    # Another time
    ("age,rand,fu,dead / 64,2020-01-12,2020-03-03,Y / 58,2020-02-20,2020-12-15,N", "", Sample, [1], [350]),
    ("Operator,Fleet FH,Removals / N,120400,12 / S,88100,7 / E,41500,6", "", Totals, [25], [250000]),
    ("age,surv,dead / 61,300,yes / 48,1200,no / 70,95,yes", "", Sample, [2], [1595]),
    ("followup_months,age,dead / 30,61,yes / 12,48,no / 9,70,yes", "", Sample, [2], [51]),
    ("time,hours,status / 9.15,300,F / 14.3,120,S / 11,95,F", "", Sample, [2], [515]),
    # Inspections
    ("lo,hi,n / 0,100,3 / 100,200,5 / 200,,12", "", Inspections, [8], [2900]),
    ("left,right / NA,5 / 2,7 / 7,NA / 3,4", "", Inspections, [3], [12]),
    ("von,bis,Anzahl / 0,100,3 / 100,200,5 / 200,inf,12", "", Inspections, [8], [2900]),
    ("cycles,cracked / 100,2 / 300,0 / 600,5", "--units 20", Inspections, [7], [9300]),
    ("hours,failures / 168,3 / 500,4 / 1000,2", "--units 20 --stop 1000", Inspections, [9], [12672]),
    ("week,at risk,new failures / 1,20,3 / 2,17,2 / 4,15,1", "", Inspections, [6], [60]),
    ("years stored,tested,duds / 2,50,1 / 5,50,4 / 10,40,7", "", Inspections, [12], [658]),
    ("Readpoint,Qty In,Qty Rej / 10,12,1 / 20,11,0 / 30,11,3 / 40,8,2", "", Inspections, [6], [360]),
    ("Storage yrs,Rounds fired,Duds / 5,40,1 / 10,35,3 / 15,50,6 / 20,30,7", "", Inspections, [17], [1635]),
    ("tag,months,as found / a,24,ok / b,24,stuck / c,24,ok / d,24,ok", "", Inspections, [1], [72]),
    ("hours,status / 168,F / 168,F / 500,F / 500,F / 500,S", "", Inspections, [4], [836]),
    ("months,Proof test / 12,pass / 36,fail / 18,pass / 48,fail / 60,pass", "", Inspections, [2], [90]),
    ("days,Vials tested,Out of spec / 30,20,0 / 90,20,1 / 180,20,3", "", Inspections, [4], [5370]),
    ("cycles,on test,opens / 250,40,1 / 500,39,2 / 1000,37,4", "", Inspections, [7], [35500]),
    # Groups and counts
    ("Rep,30kV,32kV / 1,17.5,9.5 / 2,22.5,4.5 / 3,,8", "", Sample, [2, 3], [40, 22]),
    ("volts,time / 30,900 / ,1500 / ,420 / 40,35 / ,80 / ,12", "", Sample, [3, 3], [2820, 127]),
    (
        "30 kV,34 kV,36 kV,38 kV / 17.5,9.5,4,1.5 / 22.5,4.5,2, / ,8,,",
        "",
        Sample,
        [2, 3, 2, 1],
        [40, 22, 6, 1.5],
    ),
    ("site,hours,FTS,ELP,VIB / a,8760,3,5,1 / b,14020,2,4,0", "", Totals, [9, 5, 1], [22780] * 3),
    ("volts,time / 30,900 / 30,1500 / 30,420 / 40,35 / 40,80 / 40,12", "", Sample, [3, 3], [2820, 127]),
    ("Ofen,time / a,900 / a,1500 / a,420 / b,35 / b,80 / b,12", "", Sample, [3, 3], [2820, 127]),
    ("units per group,hours / 6,80 / 4,160", "", Sample, [10], [1120]),
    ("old,new / 12,30 / 15,44 / 9,", "", Sample, [2, 3], [74, 36]),
    ("time A,status A,time B,status B / 5,F,7,F / 9,S,3,F / 4,F,,", "", Sample, [2, 2], [18, 10]),
]

# An offer with a value that only the user knows.
OPEN = re.compile(r"--units (N|GROUP)|WHEN|--replacement|TIMES")


def answer(sample):
    return type(sample), list(sample.failures), [str(float(exposure)) for exposure in sample.exposures]


@pytest.mark.parametrize(("text", "flags", "kind", "failures", "exposures"), RECORDS)
def test_a_record_is_read_rightly_or_one_offer_does_so(text, flags, kind, failures, exposures):
    try:
        found = [read_text(text, flags)]
    except DataError as error:
        print(error)
        found = [read_text(text, f"{flags} {offer}") for offer in offers(error) if not OPEN.search(offer)]
    assert (kind, failures, [str(float(exposure)) for exposure in exposures]) in map(answer, found)


HARMLESS = {
    "id": lambda rng, row: row + 1,
    "No": lambda rng, row: row + 1,
    "": lambda rng, row: row,
    "serial": lambda rng, row: 10_000 + 97 * row + rng.randrange(90),
    "barcode": lambda rng, row: 400_000 + 997 * row + rng.randrange(900),
    "name": lambda rng, row: f"U-{row:03}",
    "operator": lambda rng, row: rng.choice(["Ann", "Bo"]),
    "slot": lambda rng, row: row % 4,
    "chamber": lambda rng, row: 1 + row // 4,
    "temp": lambda rng, row: 85,
    "setpoint": lambda rng, row: 125,
    "humidity": lambda rng, row: round(rng.uniform(40, 50), 1),
    "weight": lambda rng, row: round(rng.uniform(2, 3), 2),
    "Gewicht": lambda rng, row: round(rng.uniform(2, 3), 2),
    "Vf (V)": lambda rng, row: round(rng.uniform(20, 30), 2),
    "cost": lambda rng, row: rng.randrange(5, 400),
    "age": lambda rng, row: rng.randrange(30, 80),
    "repair time": lambda rng, row: rng.randrange(1, 9),
    "tested on": lambda rng, row: f"2022-03-{row + 1:02}",
    "year": lambda rng, row: rng.choice([2021, 2022]),
    "sex": lambda rng, row: rng.choice([1, 2]),
    "maker": lambda rng, row: ["Acme", "Bolt"][row % 2],
    "technician": lambda rng, row: rng.choice(["Ann", "Bo", "Cy"]),
    "Ofen": lambda rng, row: rng.choice(["Ofen A", "Ofen B"]),
    "unit": lambda rng, row: "h",
    "comment": lambda rng, row: rng.choice(["", "", "seal replaced", "noisy"]),
}


@pytest.mark.parametrize("header", HARMLESS)
@pytest.mark.parametrize("flags", ["", "--units 12 --stop 900"])
@pytest.mark.parametrize("status", [False, True])
def test_a_harmless_column_is_ignored(header, flags, status):
    for seed in range(8):
        rng = random.Random(seed)
        times = sorted(round(rng.uniform(100, 899), 1) for _ in range(8)) + [900] * 4 * status
        if seed % 2:
            rng.shuffle(times)
        rows = [[time, *["S" if time == 900 else "F"] * status] for time in times]
        names = ["time", *["status"] * status]
        plain = " / ".join(",".join(map(str, row)) for row in [names, *rows])
        wide = [[header, *names], *([HARMLESS[header](rng, index), *row] for index, row in enumerate(rows))]
        wide = [[*row[1:], row[0]] for row in wide] if header and seed > 3 else wide
        found = read_text(" / ".join(",".join(map(str, row)) for row in wide), flags)
        assert answer(found) == answer(read_text(plain, flags))


def test_one_message_settles_every_question():
    text = "w;time;event / 1.200;3.100;1 / 2.500;2.900;0 / 1.100;4.000;1"
    with pytest.raises(DataError) as error:
        read_text(text)
    assert "--decimal point --failed 1 --entry-column w" in offers(error.value)
    assert "(2 failures, exposure 5.2)" in str(error.value)


def test_times_in_several_units_are_not_added():
    with pytest.raises(DataError, match="'unit' gives the times in several units"):
        read_text("time,unit / 12,hours / 3,days / 40,hours")


@pytest.mark.parametrize(
    ("text", "flags", "advice"),
    [
        ("A,B / 120,340 / 450,610 / 300,", "--time-column A,B", "--time-column A,B --ignore-columns group"),
        (
            "a,b,hours / x,p,120 / x,q,340 / y,p,450 / y,q,610 / y,q,300",
            "--group-column a,b",
            "--ignore-columns a,b",
        ),
    ],
)
def test_the_advice_for_one_mean_works_where_the_groups_have_no_column(text, flags, advice):
    told = " ".join(read_text(text, flags).notes)
    assert advice.endswith(re.search(r"give (--ignore-columns [\w,]+)", told)[1])
    pooled = read_text(text, advice)
    assert (pooled.failures, pooled.exposures) == ((5,), (1820,))


def test_the_advice_for_one_mean_works_where_the_causes_are_columns():
    text, flags = "hours,a,b / 900,3,5 / 400,2,0", "--failures-column a,b"
    advice = re.search(r"overall mean, give (.*)\.$", read_text(text, flags).notes[-1])[1]
    assert answer(read_text(text, f"{flags} {advice}")) == (Totals, [10], ["1300.0"])


def test_dates_with_open_ends_ask_until_when():
    with pytest.raises(DataError) as error:
        read_text("Ship Dt,RMA Dt / 2021-06-09,2021-11-22 / 2021-02-07,")
    assert offers(error.value) == ["--time-column 'RMA Dt' --entry-column 'Ship Dt' --last-seen WHEN"]


@pytest.mark.parametrize("names", [("a", "", "c", "d"), ("", "a", "", "b"), ("a", "", "a", "")])
def test_a_missing_name_is_not_taken_for_the_one_above(names):
    text = " / ".join(["pump,hours", *(f"{name},{100 + row}" for row, name in enumerate(names))])
    with pytest.raises(DataError, match="the unit is missing"):
        read_text(text, "--unit-column pump")
