"""The unit of work: a run of replicates of one design.

Each replicate has its own random stream, named by the seed and its number. Its figures therefore depend
neither on who computes it nor on the rest of the grid.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise, product
from typing import Unpack

import numpy as np

from exactlife._base.errors import DataError, ExactlifeError, LimitError
from exactlife._inference.answers import IntervalOptions, QuantityOptions
from exactlife._inference.methods.equal_means import equal_means_test
from exactlife._inference.results import Result
from exactlife._simulation.lives import Floats
from exactlife._study.designs import Design
from exactlife._study.settings import Settings

# The design's number, the first replicate, and the one after the last.
Key = tuple[int, int, int]


@dataclass(frozen=True)
class Task:
    key: Key
    design: Design
    settings: Settings


@dataclass(frozen=True)
class Batch:
    """A row for each replicate that was not dropped, with nan where a figure was refused.

    A row holds the estimates, then both limits by parameter, method and level, then the tests' p-values.
    `refusal` is the first reason given. `warnings` holds the first of each replicate that had any.
    """

    key: Key
    figures: Floats
    refusal: str | None
    warnings: tuple[str, ...]


@dataclass
class _Remarks:
    """What one replicate has to report beside its figures."""

    refusals: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def spans(replicates: int) -> list[tuple[int, int]]:
    """Cut the replicates into batches. The cuts do not move if a study is extended."""
    cuts = [0]
    while cuts[-1] < replicates:
        cuts.append(min(cuts[-1] + min(max(cuts[-1] // 100, 10), 1000), replicates))
    return list(pairwise(cuts))


def row_length(design: Design, settings: Settings) -> int:
    """Return the number of figures that one replicate gives."""
    return len(design.truth) * (1 + 2 * len(design.methods) * len(settings.levels)) + len(design.tests)


def run_batch(task: Task) -> Batch:
    """Simulate and analyse the replicates of one task."""
    remarks = {number: _Remarks() for number in range(*task.key[1:])}
    rows = [_replicate(task, number, own) for number, own in remarks.items()]
    figures = np.array([row for row in rows if row], dtype=float)
    return Batch(
        task.key,
        figures.reshape(-1, row_length(task.design, task.settings)),
        next((own.refusals[0] for own in remarks.values() if own.refusals), None),
        tuple(own.warnings[0] for own in remarks.values() if own.warnings),
    )


def _replicate(task: Task, number: int, remarks: _Remarks) -> list[float] | None:
    design, settings = task.design, task.settings
    rng = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=(number,)))
    try:
        result, sample = design.model.replicate(rng, settings.unconditional)
    except (LimitError, DataError) as error:
        remarks.refusals.append(str(error))
        return [math.nan] * row_length(design, settings)
    row = [float(estimate) for estimate in result.estimates]
    # Replicates are judged under the law that the exact interval inverts, which replacement leaves whole.
    if math.inf in map(abs, row) and not (settings.unconditional or design.model.plan.replacement):
        return None
    seed = int(rng.integers(2**63))
    options = IntervalOptions(
        side=settings.side, resamples=settings.resamples, prior=settings.prior, seed=seed
    )
    for index, method, level in product(range(len(row)), design.methods, settings.levels):
        row += _limits(result, remarks, level, parameter=index, method=method, **options)
    if design.tests:
        try:
            assert sample is not None
            test = equal_means_test(result.plan, sample, settings.equal_means, settings.resamples, seed)
            p_values = {
                "chi-square": test.details["chi_square_p_value"],
                "bootstrap": test.details.get("bootstrap_p_value", math.nan),
            }
            row += [p_values[name] for name in design.tests]
        except ExactlifeError as error:
            remarks.refusals.append(str(error))
            row += [math.nan] * len(design.tests)
    return row


def _limits(
    result: Result, remarks: _Remarks, level: Fraction, **options: Unpack[QuantityOptions]
) -> list[float]:
    try:
        found = result.interval(level, **options)
    except (LimitError, DataError) as error:
        remarks.refusals.append(str(error))
        return [math.nan, math.nan]
    remarks.warnings += [note for note in found.notes if "WARNING" in note]
    return [float(found.lower), float(found.upper)]
