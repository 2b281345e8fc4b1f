"""Random files under the headers that people use: none is misread, and the first offer is mostly right."""

import random
import re

import pytest
from reading import offers, read_text

from exactlife import DataError
from exactlife._data.sample import Inspections

TIMES = ["time", "Hours", "Life (h)", "cycles", "Days in service", "TTF", "km", "Age", "t", "Time to failure"]
PLAIN_STATUSES = [("status", "F", "S"), ("Status", "Failed", "Suspended"), ("State", "dead", "alive")]
STATUSES = [
    *PLAIN_STATUSES,
    ("event", "1", "0"),
    ("censored", "0", "1"),
    ("Result", "NG", "GO"),
    ("Outcome", "broke", "intact"),
    ("Condition", "Bad", "Good"),
    ("Reason", "wear-out", "scheduled"),
    ("Disposition", "scrapped", "in service"),
    ("d", "1", "0"),
    ("Flag", "x", ""),
]
ORDINARY = {
    "Serial": lambda rng, row: f"SN{4000 + 7 * row}",
    "S/N": lambda rng, row: 88000 + 13 * row + rng.randrange(9),
    "Unit": lambda rng, row: row + 1,
    "Operator": lambda rng, row: rng.choice(["Ann", "Bob", "Li"]),
    "Tested by": lambda rng, row: rng.choice(["JB", "KL"]),
    "Remarks": lambda rng, row: rng.choice(["", "leak at seal", "noisy", "see report 12"]),
    "Date tested": lambda rng, row: f"2023-04-{1 + row % 28:02}",
    "Weight (g)": lambda rng, row: round(rng.uniform(10, 12), 1),
}


def with_ordinary_columns(rng, header, rows):
    for name in rng.sample(sorted(ORDINARY), rng.randrange(4)):
        place = rng.choice([0, len(header)])
        header.insert(place, name)
        for index, row in enumerate(rows):
            row.insert(place, ORDINARY[name](rng, index))
    return [header, *rows]


# Each returns the header and the rows, then the failures and the exposure.
def lives(rng, statuses=STATUSES, counted=False):
    name, failure, survivor = rng.choice(statuses)
    times = [50, 9999, *(round(rng.expovariate(1 / 800)) + 5 for _ in range(rng.randrange(3, 22)))]
    ends = [rng.randrange(100, 2000) for _ in times]
    rows = [
        [min(time, end), failure if time < end else survivor] for time, end in zip(times, ends, strict=True)
    ]
    units = [rng.randrange(1, 40) if counted and row[1] == survivor else 1 for row in rows]
    failures = sum(row[1] == failure for row in rows)
    exposure = sum(row[0] * count for row, count in zip(rows, units, strict=True))
    header = [rng.choice(TIMES), name]
    if counted:
        header.append(rng.choice(["count", "Qty", "n", "Frequency", "Units", "Weight", "Anzahl"]))
        rows = [[*row, count] for row, count in zip(rows, units, strict=True)]
    return with_ordinary_columns(rng, header, rows), failures, exposure


def counted_lives(rng):
    return lives(rng, counted=True)


def totals(rng):
    hours = [rng.randrange(5000, 90000) for _ in range(rng.randrange(2, 9))]
    failures = [3 + rng.randrange(5), *(rng.randrange(3 + time // 6000) for time in hours[1:])]
    header = ["Site", rng.choice(["Operating hours", "Exposure", "hours", "km"])]
    header.append(rng.choice(["Failures", "Events", "Trips", "Removals", "n", "Count"]))
    rows = [[f"X{index}", *row] for index, row in enumerate(zip(hours, failures, strict=True))]
    return [header, *rows], sum(failures), sum(hours)


def lots(rng):
    choices = [45, 77, 80, 231], [500, 1000, 2000], [0, 0, 1, 2]
    rows = [[f"L{index}", *map(rng.choice, choices)] for index in range(rng.randrange(2, 7))]
    headers = ["Qty", "SS", "Sample size", "N"], ["Hours", "Duration"], ["Fails", "Rejects", "Failed", "Rej"]
    exposure = sum(size * hours for _, size, hours, _ in rows)
    return [["Lot", *map(rng.choice, headers)], *rows], sum(row[3] for row in rows), exposure


def repairs(rng):
    failure, end = rng.choice([("F", "S"), ("Repair", "End"), ("1", "0")])
    name = rng.choice(["{}", "U{}", "10{}"])
    ends = [rng.randrange(2000, 4000) for _ in range(rng.randrange(2, 7))]
    rows = []
    for unit, last in enumerate(ends, 1):
        ages = sorted(rng.sample(range(1, last), rng.randrange(unit == 1, 4)))
        rows += [*([name.format(unit), age, failure] for age in ages), [name.format(unit), last, end]]
    if rng.random() < 0.4:
        rows.sort(key=lambda row: row[1])
    header = [rng.choice(["unit", "engine", "Compressor", "Bus", "Line"]), rng.choice(TIMES), "event"]
    return [header, *rows], len(rows) - len(ends), sum(ends)


def as_text(table):
    return " / ".join(",".join(map(str, row)) for row in table)


def answer(sample):
    return None if isinstance(sample, Inspections) else (sum(sample.failures), sum(sample.exposures))


@pytest.mark.parametrize("kind", [lives, counted_lives, totals, lots, repairs])
def test_none_is_misread_and_the_first_offer_is_nearly_always_right(kind):
    missed = []
    for seed in range(40):
        table, *truth = kind(random.Random(seed))
        text = as_text(table)
        try:
            assert answer(read_text(text)) == tuple(truth), text
        except DataError as error:
            assert len(offers(error)) <= 3
            first = offers(error)[0]
            if re.search("--units|WHEN", first) or answer(read_text(text, first)) != tuple(truth):
                missed.append(text)
    assert len(missed) <= 2, missed


def test_serial_numbers_remarks_and_operators_need_no_flag():
    for seed in range(80):
        table, *truth = lives(random.Random(seed), PLAIN_STATUSES)
        assert answer(read_text(as_text(table))) == tuple(truth)


def test_separate_type_ii_tests_are_not_proposed_as_one_joint_test():
    text = "group,time,status / A,10,F / A,20,F / A,20,S / B,15,F / B,33,F / B,33,S / B,33,S"
    flags = re.search("planned as (.*), those", " ".join(read_text(text).notes))[1]
    assert flags == "--units A=3,B=4 --stop 'A=failure(2),B=failure(2)'"
    assert read_text(text, flags).ends == (20, 33)
