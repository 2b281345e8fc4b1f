"""Random records of each kind, in words that no list holds: none is misread, and one offer is right."""

import random
from itertools import pairwise

import pytest
from reading import offers, read_text

from exactlife import DataError
from exactlife._data.sample import Inspections, Sample, Totals


def word(rng):
    return "".join(rng.choice("bdgjqvz") + rng.choice("aeiou") for _ in range(3))


def lives(rng, size):
    return [1 + round(rng.expovariate(1 / 900)) for _ in range(size)]


def fates(rng, size):
    return rng.sample([True, True, False, *(rng.random() < 0.6 for _ in range(size - 3))], size)


# Each returns the columns, with the time first, and the kind of sample, its failures and its exposure.
def totals(rng):
    hours = [rng.randrange(5000, 90000) for _ in range(rng.randrange(2, 7))]
    failures = [rng.randrange(2 + time // 8000) for time in hours[1:]] + [2 + rng.randrange(5)]
    return [hours, failures], Totals, sum(failures), sum(hours)


def lots(rng):
    hours = [rng.choice([168, 500, 1000]) for _ in range(rng.randrange(2, 6))]
    sizes, failures = ([rng.choice(values) for _ in hours] for values in ([45, 77, 80, 231], [0, 0, 0, 1, 2]))
    return [hours, sizes, failures], Totals, sum(failures), sum(map(int.__mul__, hours, sizes))


def worded_status(rng):
    hours, codes = lives(rng, size := rng.randrange(5, 20)), (word(rng), word(rng) + "x")
    failed = fates(rng, size)
    return [hours, [codes[one] for one in failed]], Sample, sum(failed), sum(hours)


def late_entry(rng):
    entries, spans = (lives(rng, size) for size in [rng.randrange(5, 20)] * 2)
    failed = fates(rng, len(spans))
    columns = [list(map(int.__add__, entries, spans)), entries, ["SF"[one] for one in failed]]
    return columns, Sample, sum(failed), sum(spans)


def repairs(rng):
    ends = [rng.randrange(2000, 4000) for _ in range(rng.randrange(3, 7))]
    rows = [
        (age, f"{unit}x", "SF"[age < end])
        for unit, end in enumerate(ends)
        for age in [*sorted(rng.sample(range(1, end), rng.randrange(not unit, 4))), end]
    ]
    return list(zip(*rows, strict=True)), Totals, len(rows) - len(ends), sum(ends)


def readouts(rng):
    times, left = sorted(rng.sample([24, 48, 168, 500, 1000, 2000], 4)), [rng.randrange(40, 120)]
    found = [rng.randrange(1, 5), *(rng.randrange(5) for _ in times[1:])]
    left += [left[0] - sum(found[: place + 1]) for place in range(4)]
    worked = sum((b - a) * units for (a, b), units in zip(pairwise([0, *times]), left[1:], strict=True))
    return [times, left[:-1], found], Inspections, sum(found), worked


def answer(sample):
    return type(sample), sum(sample.failures), sum(sample.exposures)


@pytest.mark.parametrize("kind", [totals, lots, worded_status, late_entry, repairs, readouts])
@pytest.mark.parametrize("seed", range(12))
def test_a_random_record_is_read_rightly_or_one_offer_does_so(kind, seed):
    rng = random.Random(seed)
    columns, *truth = kind(rng)
    header = ["hours" if seed % 3 else word(rng), *(word(rng) for _ in columns[1:])]
    text = " / ".join(",".join(map(str, row)) for row in [header, *zip(*columns, strict=True)])
    try:
        found = [read_text(text)]
    except DataError as error:
        found = [read_text(text, offer) for offer in offers(error) if "--units" not in offer]
    assert tuple(truth) in map(answer, found), text
