"""Accelerated tests with known factors, with two stresses, or whose failures were found at inspections.

The mean life in use is 1. A *lot* is some units at one stress, and its *rate* is their acceleration factor.
"""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

import exactlife
from exactlife import Plan
from exactlife._inference.results import Result
from exactlife._models.link.simulation import LinkSimulation
from sweep.case import Case, Quantity, nested, parameter
from sweep.records import INTERVALS, Columns, Floats, cached, inspected, mean_of

TESTS = 500
_SQUARE = list(product((1, 2), (1, 2)))
_SLOPES = (-0.9, -0.5)


def cases() -> list[Case]:
    """Return the cases of each kind."""
    return [*_known_factor_cases(), *_inspected_link_cases(), *_step_cases(), *_two_stress_cases()]


@lru_cache(maxsize=2000)
def _remembered(plan: Plan | None, columns: tuple[Any, ...], options: tuple[Any, ...]) -> Result:
    return exactlife.fit(plan, {header: list(cells) for header, cells in columns}, **dict(options))


def _fitted(plan: Plan | None, columns: Columns, **options: Any) -> Result:
    """Fit discrete data, once for each different table."""
    table = tuple((header, tuple(cells)) for header, cells in columns.items())
    return _remembered(plan, table, tuple(options.items()))


def _link(*slopes: float) -> list[Quantity]:
    names = ["life at the use stress", "slope", "second slope"]
    return [cached(nested(parameter(index, names[index], truth))) for index, truth in enumerate((1, *slopes))]


def _inspected_lots(
    labels: dict[str, Sequence[float]], rates: Floats, units: int, times: Sequence[float], rng: Generator
) -> Columns:
    """Return the intervals of some lots. `labels` holds further columns, with a value for each lot."""
    table: dict[str, list[Any]] = {}
    for lot, rate in enumerate(rates):
        rows = inspected([(units, times)], rng, 1 / rate)
        rows |= {header: [values[lot]] * len(rows["count"]) for header, values in labels.items()}
        for header, cells in rows.items():
            table.setdefault(header, []).extend(cells)
    return dict(table)


def _in_words(rates: Floats, units: int, times: Sequence[float]) -> str:
    failures = -units * np.expm1(-rates * times[-1]).sum()
    return f"{len(rates)} lots of {units}, inspected at {times}, {failures:.1f} failures expected"


def _known_factor_cases() -> list[Case]:
    factors = np.array([4, 12.5, 80])

    def totals(exposure: float, rng: Generator) -> Result:
        failures = rng.poisson(factors * exposure).tolist()
        columns: Columns = {"factor": factors.tolist(), "failures": failures, "exposure": [exposure] * 3}
        return _fitted(None, columns, acceleration_column="factor")

    def inspections(units: int, times: list[float], rng: Generator) -> Result:
        columns = _inspected_lots({"factor": factors.tolist()}, factors, units, times, rng)
        return _fitted(None, columns, acceleration_column="factor", **INTERVALS)

    kind, found = "accelerated: known factors", []
    for exposure in (0.005, 0.02, 0.2):
        design = f"3 lots, {factors.sum() * exposure:.1f} failures expected"
        found.append(Case(f"{kind}, totals", design, partial(totals, exposure), [mean_of()], 2000))
    for units, times in ((20, [0.001]), (4, [0.01, 0.03]), (10, [0.05])):
        fit = partial(inspections, units, times)
        found.append(Case(f"{kind}, inspections", _in_words(factors, units, times), fit, [mean_of()], 1000))
    return found


def _inspected_link_cases() -> list[Case]:
    def case(stresses: list[float], slope: float, units: int, times: list[float]) -> Case:
        rates = np.exp(-slope * np.array(stresses))

        def fit(rng: Generator) -> Result:
            columns = _inspected_lots({"stress": stresses}, rates, units, times, rng)
            return _fitted(Plan(use_stress=0), columns, stress_column="stress", **INTERVALS)

        design = f"stresses {stresses}, {_in_words(rates, units, times)}"
        return Case("accelerated: link, inspections", design, fit, _link(slope), TESTS)

    def causes(rng: Generator) -> Result:
        stresses = np.repeat([1, 2], 15)
        lives = rng.exponential(np.exp(np.outer((-0.7, -0.3), stresses)))
        starts = np.minimum(np.floor(10 * lives.min(axis=0)), 2) / 10
        columns = {
            "stress": stresses.tolist(),
            "from": starts.tolist(),
            "to": [round(start + 0.1, 1) if start < 0.2 else None for start in starts],
            "cause": np.where(starts < 0.2, np.where(lives[0] < lives[1], "x", "y"), "").tolist(),
        }
        return exactlife.fit(Plan(use_stress=0), columns, stress_column="stress", censored="", **INTERVALS)

    design = "2 causes, 2 lots of 15, inspected at [0.1, 0.2], 11.6 failures expected of the first"
    return [
        case([1, 2], -0.7, 30, [0.004, 0.012]),
        case([1, 2], -0.7, 6, [0.1, 0.3]),
        case([1, 2], -0.7, 15, [0.5]),
        case([1, 2, 3], -0.7, 20, [0.01, 0.03]),
        case([1, 2, 3], -1.5, 8, [0.1]),
        Case("accelerated: link, inspections", design, causes, _link(-0.7), TESTS),
    ]


def _stepped(rates: Floats, units: int, times: list[float], plan: Plan, rng: Generator) -> Result:
    """Inspect units whose rate steps through `rates` at the plan's changes of stress."""
    bounds = np.array([0, *plan.stress_changes, times[-1]], dtype=float)
    hazards = np.interp([0, *times], bounds, np.cumsum([0, *(rates * np.diff(bounds))]))
    surviving = np.exp(-hazards)
    counts = rng.multinomial(units, [*-np.diff(surviving), surviving[-1]]).tolist()
    rows = [row for row in zip([0, *times], [*times, None], counts, strict=True) if row[-1]]
    return _fitted(
        plan, dict(zip(("from", "to", "count"), zip(*rows, strict=True), strict=True)), **INTERVALS
    )


def _step_cases() -> list[Case]:
    changes, stresses, slope = [0.1, 0.2], [1, 2, 3], -0.6
    rates = np.exp(-slope * np.array(stresses))
    free = [mean_of(f"level {level}", 1 / rate) for level, rate in enumerate(rates, 1)]
    linked = Plan(stress_changes=changes, stresses=stresses, use_stress=0)
    known = Plan(stress_changes=changes, acceleration=rates.round(9).tolist())
    designs = [
        ("a mean at each level", Plan(stress_changes=changes), free, 8, [0.05, 0.1, 0.2, 0.3]),
        ("known factors", known, [mean_of()], 6, [0.15, 0.3]),
        ("a link", linked, _link(slope), 8, [0.1, 0.2, 0.3]),
        ("a link", linked, _link(slope), 25, [0.07, 0.15, 0.3]),
    ]
    return [
        Case(
            "accelerated: steps, inspections",
            f"{name}, {units} units inspected at {times}",
            partial(_stepped, rates, units, times, plan),
            quantities,
            TESTS,
        )
        for name, plan, quantities, units, times in designs
    ]


def _two_stress_cases() -> list[Case]:
    plan = Plan(link=["linear", "linear"], use_stress=[0, 0])
    quantities = _link(*_SLOPES)

    def lots(stresses: Sequence[tuple[int, int]]) -> tuple[dict[str, Sequence[float]], Floats]:
        return dict(zip("ab", zip(*stresses, strict=True), strict=True)), np.exp(
            -np.array(stresses) @ _SLOPES
        )

    def totals(stresses: Sequence[tuple[int, int]], expected: float) -> Case:
        labels, rates = lots(stresses)
        exposure = round(expected / math.fsum(rates), 9)

        def fit(rng: Generator) -> Result:
            counts = {"failures": rng.poisson(rates * exposure).tolist(), "exposure": [exposure] * len(rates)}
            return _fitted(plan, labels | counts, stress_column="a,b")

        design = f"stresses {stresses}, {expected} failures expected"
        return Case("accelerated: two stresses, totals", design, fit, quantities, TESTS)

    def inspections(units: int, times: list[float]) -> Case:
        labels, rates = lots(_SQUARE)

        def fit(rng: Generator) -> Result:
            columns = _inspected_lots(labels, rates, units, times, rng)
            return _fitted(plan, columns, stress_column="a,b", **INTERVALS)

        return Case(
            "accelerated: two stresses, inspections", _in_words(rates, units, times), fit, quantities, TESTS
        )

    def lives(design: str, stresses: Sequence[tuple[int, int]], units: int, stop: str | None) -> Case:
        groups = dict(zip("ABCD", stresses, strict=False))
        keys = {"units": dict.fromkeys(groups, units), "stresses": groups, "stop": stop}
        simulation = LinkSimulation(Plan(**plan.to_dict(), **keys), (1, *_SLOPES))  # type: ignore[arg-type]
        fit = partial(simulation.replicate, unconditional=True)
        return Case("accelerated: two stresses, lives", design, fit, quantities, TESTS)

    return [
        totals(_SQUARE, 3),
        totals(_SQUARE, 20),
        totals(_SQUARE[1:], 10),
        totals(list(product((1, 2, 3), (1, 2, 3))), 8),
        inspections(5, [0.03, 0.1]),
        inspections(10, [0.15]),
        lives("3 pairs of stresses, complete samples, 6 failures", _SQUARE[1:], 2, None),
        lives("4 pairs of stresses, 8 of 20 fail", _SQUARE, 5, "failure(8)"),
    ]
