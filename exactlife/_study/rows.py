"""The figures of a study, from its replicates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from exactlife._simulation.lives import Floats
from exactlife._study.batches import Batch
from exactlife._study.designs import Design
from exactlife._study.settings import Settings

ESTIMATORS = ("unbiased", "bayes", "linex")
Figures = Mapping[str, float | None]


@dataclass(frozen=True)
class Row:
    """One method at one level, for one parameter or further quantity of one design, or for its test.

    `used`, `dropped` (for a missing estimate) and `refused` add up to the replicates. Each `_error` is
    the standard error of simulation. A figure that does not apply, or has no replicate, is None.
    """

    design: str
    parameter: str
    method: str
    level: float
    used: int
    dropped: int
    refused: int
    truth: float | None = None
    bias: float | None = None
    bias_error: float | None = None
    mse: float | None = None
    mse_error: float | None = None
    coverage: float | None = None
    coverage_error: float | None = None
    lower_miss: float | None = None
    lower_miss_error: float | None = None
    upper_miss: float | None = None
    upper_miss_error: float | None = None
    median_width: float | None = None
    infinite: float | None = None
    size: float | None = None
    size_error: float | None = None
    null: float | None = None
    power: float | None = None
    power_error: float | None = None
    mean_width: float | None = None
    mean_width_error: float | None = None
    unbiased_bias: float | None = None
    unbiased_bias_error: float | None = None
    unbiased_risk: float | None = None
    unbiased_risk_error: float | None = None
    bayes_bias: float | None = None
    bayes_bias_error: float | None = None
    bayes_risk: float | None = None
    bayes_risk_error: float | None = None
    linex_bias: float | None = None
    linex_bias_error: float | None = None
    linex_risk: float | None = None
    linex_risk_error: float | None = None


def rows_of(design: Design, settings: Settings, figures: Floats, replicates: int) -> list[Row]:
    """Return the rows of one design from the figures of its batches, which `Batch` lays out."""
    count, dropped = len(design.truth), replicates - len(figures)
    columns, others = iter(figures.T[count:]), _other_estimates(design, figures)
    levels = [float(level) for level in settings.levels]
    rows = []

    def add(name: str, method: str, level: float, given: NDArray[np.bool_], found: Figures) -> None:
        used = int(np.count_nonzero(given))
        rows.append(Row(design.label, name, method, level, used, dropped, len(figures) - used, **found))

    def add_limits(
        name: str, estimates: Floats, truth: float, null: float | None, methods: Sequence[str], more: Figures
    ) -> None:
        shared = {"truth": truth, "null": null, **_accuracy(estimates, truth, "bias", "mse"), **more}
        for method, level in product(methods, levels):
            lower, upper = next(columns), next(columns)
            given = ~np.isnan(lower)
            found = _misses(lower[given], upper[given], truth, null)
            found |= _widths(estimates[given], lower[given], upper[given], settings.side)
            add(name, method, level, given, shared | found)

    for index, (name, truth) in enumerate(zip(design.model.plan.parameters, design.truth, strict=True)):
        more: dict[str, float] = {}
        for estimator in design.estimators:
            more |= _accuracy(others[name, estimator], truth, f"{estimator}_bias", f"{estimator}_risk")
        add_limits(
            name, figures[:, index], truth, design.null[index] if design.null else None, design.methods, more
        )
    for method, p_values in zip(design.tests, columns, strict=False):
        given = ~np.isnan(p_values)
        for level, risk in zip(levels, (float(1 - exact) for exact in settings.levels), strict=True):
            found = _share("size" if design.holds else "power", p_values[given] <= risk)
            add(design.hypothesis, method, level, given, found)
    for one in design.further:
        add_limits(one.name, next(columns), one.derived.truth, None, one.methods, {})
    return rows


def estimator_notes(design: Design, figures: Floats) -> list[str]:
    """Say in how many replicates an estimator beside maximum likelihood was infinite."""
    return [
        f"{name}: the {estimator} estimate was infinite in {count} replicates, which its figures leave out."
        for (name, estimator), values in _other_estimates(design, figures).items()
        if (count := np.count_nonzero(np.isinf(values)))
    ]


def unfitted_notes(design: Design, figures: Floats) -> list[str]:
    """Say how many replicates have neither estimates nor limits."""
    count = len(design.truth)
    unfitted = np.count_nonzero(np.isnan(figures[:, :count]).all(axis=1) & ~np.isnan(figures[:, count]))
    if not unfitted:
        return []
    return [f"{unfitted} replicates gave no estimate. They have no limits, and so count as covered."]


def _other_estimates(design: Design, figures: Floats) -> dict[tuple[str, str], Floats]:
    keys = list(product(design.model.plan.parameters, design.estimators))
    return dict(zip(keys, figures.T[figures.shape[1] - len(keys) :], strict=True))


def notes_of(rows: list[Row], replicates: int, batches: list[Batch]) -> list[str]:
    """Say which replicates of one design are not in its figures, and which are there despite a warning."""
    notes = []
    if rows[0].dropped:
        notes.append(
            f"{rows[0].dropped} of {replicates} replicates lacked an estimate and were dropped. "
            "The figures are conditional on every estimate existing."
        )
    if refusal := next((batch.refusal for batch in batches if batch.refusal), None):
        methods = ", ".join(dict.fromkeys(row.method for row in rows if row.refused))
        notes.append(
            f"Up to {max(row.refused for row in rows)} of {replicates} replicates were refused ({methods}). "
            f"Those rows leave them out and may be biased. The first reason: {refusal}."
        )
    if warnings := [warning for batch in batches for warning in batch.warnings]:
        notes.append(
            f"In {len(warnings)} of {replicates} replicates the exact limits came with a warning. "
            f"They are in the figures. The first: {warnings[0]}"
        )
    return notes


def _accuracy(estimates: Floats, truth: float, bias: str, mse: str) -> dict[str, float]:
    size = abs(truth) or 1.0
    errors = estimates[np.isfinite(estimates)] / size - truth / size
    return _average(bias, errors, size) | _average(mse, errors**2, size**2)


def _average(name: str, values: Floats, unit: float) -> dict[str, float]:
    """Return the mean of values that are given in a unit in which their squares cannot overflow."""
    if len(values) < 2:
        return {}
    error = unit * float(values.std(ddof=1)) / math.sqrt(len(values))
    return {name: unit * float(values.mean()), f"{name}_error": error}


def _misses(lower: Floats, upper: Floats, truth: float, null: float | None) -> dict[str, float]:
    missed = (lower > truth) | (upper < truth)
    found = _share("coverage", ~missed) | _share("size", missed)
    found |= _share("lower_miss", lower > truth) | _share("upper_miss", upper < truth)
    return found if null is None else found | _share("power", (lower > null) | (upper < null))


def _widths(estimates: Floats, lower: Floats, upper: Floats, side: str) -> dict[str, float]:
    """A one-sided limit's width is its distance from the estimate."""
    if not len(lower):
        return {}
    low, high = (estimates if side == "upper" else lower), (estimates if side == "lower" else upper)
    with np.errstate(invalid="ignore"):
        widths = np.where(np.isfinite(low) & np.isfinite(high), abs(high - low), np.inf)
    infinite = np.isinf(lower if side == "lower" else upper)
    finite = widths[np.isfinite(widths)]
    size = float(finite.max(initial=0)) or 1.0
    found = {"median_width": float(np.median(widths)), "infinite": float(infinite.mean())}
    return found | _average("mean_width", finite / size, size)


def _share(name: str, happened: NDArray[np.bool_]) -> dict[str, float]:
    if not len(happened):
        return {}
    share = int(np.count_nonzero(happened)) / len(happened)
    return {name: share, f"{name}_error": math.sqrt(share * (1 - share) / len(happened))}
