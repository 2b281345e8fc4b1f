"""Records that no plan describes: lives, late entry, totals, repairs and inspections. The mean is 1."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import exactlife
from exactlife._inference.results import Result
from sweep.case import EXPECTED_FAILURES, Case, Quantity, parameter

Floats = NDArray[np.float64]
Columns = dict[str, Sequence[Any]]
Rule = Callable[[Floats, Generator], Floats | float]  # When units with these lives leave the test.
Batches = Sequence[tuple[int, Sequence[float]]]  # So many units, and the times of their inspections.

INTERVALS: dict[str, Any] = {"last_seen_column": "from", "time_column": "to", "inspections": True}
LIVES: dict[str, Any] = {"inspections": False}
_SHARE = 0.6  # Of the failures that have the cause x.
_CAUSE = parameter(0, "cause x", 1 / _SHARE)


def cached(quantity: Quantity) -> Quantity:
    """Remember a quantity's limits, for discrete data whose fits are remembered too."""
    return replace(quantity, limits=lru_cache(maxsize=10_000)(quantity.limits))


def mean_of(name: str = "mean life", truth: float = 1) -> Quantity:
    """Return a mean by its name."""
    return cached(
        Quantity(name, truth, lambda fit, level, side: fit.interval(level, parameter=name, side=side))
    )


def time_for(failures: float, units: int) -> float:
    """Return the time by which so many failures are expected."""
    return -math.log1p(-failures / units)


def fixed_time(time: float) -> Rule:
    return lambda lives, rng: time


def hybrid(failure: int, time: float, choice: Callable[[float, float], float] = min) -> Rule:
    return lambda lives, rng: choice(np.sort(lives)[failure - 1], time)


def at_random(share: float) -> Rule:
    """Return censoring at exponential times, under which this share of the units fails."""
    return lambda lives, rng: rng.exponential(share / (1 - share), len(lives))


def watched(lives: Floats, rule: Rule, rng: Generator) -> Columns:
    """Return each unit's time and status."""
    ends = rule(lives, rng)
    return {"time": np.minimum(lives, ends).tolist(), "status": np.where(lives <= ends, "F", "S").tolist()}


def joined(**groups: Columns) -> Columns:
    """Return the rows of several groups as one table."""
    names = [name for name, columns in groups.items() for _ in next(iter(columns.values()))]
    headers = next(iter(groups.values()))
    return {"group": names} | {
        header: [cell for columns in groups.values() for cell in columns[header]] for header in headers
    }


def _lives(units: int, rule: Rule, rng: Generator) -> Result:
    return exactlife.fit(None, watched(rng.exponential(size=units), rule, rng), **LIVES)


def _groups(units: int, rule: Rule, rng: Generator) -> Result:
    """Both groups are censored by one rule."""
    lives = rng.exponential(np.repeat([1, 3], units))
    return exactlife.fit(None, watched(lives, rule, rng) | {"group": ["A"] * units + ["B"] * units}, **LIVES)


def _with_causes(columns: Columns, failed: Sequence[bool], rng: Generator) -> Columns:
    causes = np.where(rng.random(len(failed)) < _SHARE, "x", "y")
    return columns | {
        "cause": [cause if fails else None for cause, fails in zip(causes, failed, strict=True)]
    }


def _first_cause(columns: Columns, **options: Any) -> Result:
    """Fit data whose first mean is that of the cause x. If it never happened, no file can name it."""
    if "x" not in columns["cause"]:
        raise exactlife.DataError("no failure has the cause x")
    return exactlife.fit(None, columns, **options)


def _causes(units: int, rule: Rule, rng: Generator) -> Result:
    columns = watched(rng.exponential(size=units), rule, rng)
    return _first_cause(_with_causes(columns, [status == "F" for status in columns["status"]], rng), **LIVES)


def _late_entry(units: int, end: float, rng: Generator) -> Result:
    entries = rng.uniform(0, end, units)
    columns = watched(rng.exponential(size=units), lambda lives, rng: end - entries, rng)
    ages = {"entry": entries.tolist(), "time": (entries + columns["time"]).tolist()}
    return exactlife.fit(None, columns | ages, entry_column="entry")


def _without_a_plan() -> list[Case]:
    designs: list[tuple[str, int, Rule]] = []
    for failures in EXPECTED_FAILURES:
        for units in (math.floor(failures) + 1, 40):
            stop = fixed_time(time_for(failures, units))
            designs.append((f"Type-I, {failures} of {units} fail", units, stop))
        designs.append((f"random censoring, {failures} of 25 fail", 25, at_random(failures / 25)))
    for failure in (1, 2, 5):
        designs.append((f"Type-II, {failure} of 10 fail", 10, hybrid(failure, math.inf)))
        for choice in (min, max):
            rule = hybrid(failure, time_for(failure, 10), choice)
            designs.append((f"hybrid, {choice.__name__} of failure {failure} of 10 and its time", 10, rule))
    found = [
        Case("no plan", name, partial(_lives, units, rule), [mean_of()], 2000)
        for name, units, rule in designs
    ]
    for units, failure in ((3, 2), (10, 8)):
        design, rule = f"{failure} of {2 * units} fail", hybrid(failure, math.inf)
        groups = [mean_of("group A"), mean_of("group B", 3)]
        found.append(Case("no plan", f"two groups, {design}", partial(_groups, units, rule), groups))
        found.append(Case("no plan", f"two causes, {design}", partial(_causes, 2 * units, rule), [_CAUSE]))
    for units, end in ((5, 0.25), (4, 3), (20, 0.6)):
        design = f"{units + units * math.expm1(-end) / end:.1f} of {units} fail"
        found.append(Case("late entry", design, partial(_late_entry, units, end), [mean_of()]))
    return found


@cache
def _poisson(exposure: float, failures: int) -> Result:
    return exactlife.fit(exposure=exposure, failures=failures)


def _totals(exposure: float, rng: Generator) -> Result:
    return _poisson(exposure, int(rng.poisson(exposure)))


def _terminated(failures: int, rng: Generator) -> Result:
    return exactlife.fit(exposure=rng.gamma(failures), failures=failures, failure_terminated=True)


def _repairs(exposure: float, rng: Generator) -> Result:
    rows = []
    for unit, end in enumerate(exposure * np.array([0.2, 0.3, 0.5])):
        ages = np.sort(rng.uniform(0, end, rng.poisson(end)))
        rows += [{"id": unit, "time": age, "status": "F"} for age in ages]
        rows.append({"id": unit, "time": end, "status": "S"})
    return exactlife.fit(None, rows, unit_column="id")


def _counted() -> list[Case]:
    found = []
    for failures in EXPECTED_FAILURES:
        design = f"{failures} failures expected"
        found.append(Case("totals", design, partial(_totals, failures), [mean_of()], 10_000))
        found.append(Case("repairs", design, partial(_repairs, failures), [mean_of()]))
    for failures in (1, 2, 5, 20):
        fit = partial(_terminated, failures)
        found.append(Case("failure-terminated totals", f"{failures} failures", fit, [mean_of()]))
    return found


def inspected(batches: Batches, rng: Generator, mean: float = 1) -> Columns:
    """Return a row for the failures in each interval of each batch, and one for its survivors."""
    rows = []
    for units, times in batches:
        starts = [0, *times]
        surviving = np.exp(-np.array(starts) / mean)
        counts = rng.multinomial(units, [*-np.diff(surviving), surviving[-1]]).tolist()
        rows += [row for row in zip(starts, [*times, None], counts, strict=True) if row[-1]]
    return dict(zip(("from", "to", "count"), zip(*rows, strict=True), strict=True))


@lru_cache(maxsize=2000)
def _remembered(columns: tuple[tuple[str, tuple[Any, ...]], ...]) -> Result:
    return exactlife.fit(None, {header: list(cells) for header, cells in columns}, **INTERVALS)


def fitted_intervals(columns: Columns) -> Result:
    """Fit rows of intervals, once for each different table."""
    return _remembered(tuple((header, tuple(cells)) for header, cells in columns.items()))


def _batches(batches: Batches, rng: Generator) -> Result:
    return fitted_intervals(inspected(batches, rng))


def _each_its_schedule(units: int, step: float, timed: float, rng: Generator) -> Columns:
    """Each unit has three inspections at random. The share `timed` of the failures is seen at once."""
    starts, ends = [], []
    for life in rng.exponential(size=units):
        times = np.cumsum([0, *rng.exponential(step, 3)])
        if life > times[-1]:
            start, end = times[-1], None
        elif rng.random() < timed:
            start = end = life
        else:
            place = np.searchsorted(times, life)
            start, end = times[place - 1], times[place]
        starts.append(start)
        ends.append(end)
    return {"from": starts, "to": ends}


def _schedules(units: int, step: float, timed: float, rng: Generator) -> Result:
    return exactlife.fit(None, _each_its_schedule(units, step, timed, rng), **INTERVALS)


def _inspected_causes(units: int, step: float, rng: Generator) -> Result:
    columns = _each_its_schedule(units, step, 0, rng)
    return _first_cause(_with_causes(columns, [end is not None for end in columns["to"]], rng), **INTERVALS)


def _inspections() -> list[Case]:
    found = []

    def add(kind: str, design: str, batches: Batches, tests: int) -> None:
        failures = sum(-units * math.expm1(-times[-1]) for units, times in batches)
        fit = partial(_batches, batches)
        found.append(Case(kind, f"{design}, {failures:.1f} failures expected", fit, [mean_of()], tests))

    kind = "several inspections"
    for failures, crowded in product(EXPECTED_FAILURES, (False, True)):
        units = math.floor(failures) + 1 if crowded else 50
        end = time_for(failures, units)
        add("one inspection", f"{units} units", [(units, [end])], 10_000)
        add(kind, f"{units} units, three readouts", [(units, [end / 6, end / 2, end])], 600)
    add(kind, "5 units, intervals of twice the mean", [(5, [2, 4, 6])], 4000)
    add(kind, "10 units, half of them removed early", [(5, [0.1]), (5, [0.1, 0.5, 2])], 1000)
    add(kind, "one-shot batches at three ages", [(10, [0.05]), (5, [0.3]), (3, [2])], 4000)
    add(kind, "an old batch that mostly fails whole, and a young one", [(18, [4.39]), (30, [0.061])], 4000)
    for units, step, timed in ((3, 0.1, 0), (3, 2, 0), (6, 0.5, 0.4), (20, 2, 0.1)):
        failures = units * (1 - (1 + step) ** -3)
        design = (
            f"{units} units with their own schedules, {timed:.0%} timed, {failures:.1f} failures expected"
        )
        found.append(Case(kind, design, partial(_schedules, units, step, timed), [mean_of()], 500))
    for units, step in ((6, 2), (20, 0.2)):
        design = f"{units} units, two causes, {units * (1 - (1 + step) ** -3):.1f} failures expected"
        fit = partial(_inspected_causes, units, step)
        found.append(Case(kind, design, fit, [_CAUSE], 400))
    return found


def cases() -> list[Case]:
    """Return the designs of every kind of record."""
    return [*_without_a_plan(), *_counted(), *_inspections()]
