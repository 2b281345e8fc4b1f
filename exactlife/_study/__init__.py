"""Monte Carlo studies of what estimates, intervals and tests achieve under a plan."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

from exactlife._base.types import FilePath, Numeric
from exactlife._inference.answers import Prior, Side
from exactlife._plan.plan import PlanLike

if TYPE_CHECKING:
    from exactlife._study.outcome import Study

# A value for each parameter: one for all, in order, or by name.
Values: TypeAlias = Numeric | Iterable[Numeric] | Mapping[str, Numeric]


def study(
    plan: PlanLike | Iterable[PlanLike],
    means: Values | Iterable[Values],
    *,
    grid: Mapping[str, Iterable[object]] | None = None,
    replicates: int = 1000,
    level: Numeric | Iterable[Numeric] = 0.95,
    side: Side = "two-sided",
    method: str | Sequence[str] | None = None,
    resamples: int = 999,
    prior: Prior | None = None,
    null: Values | None = None,
    equal_means: str | None = None,
    unconditional: bool = False,
    samples: Mapping[str, Mapping[str, object]] | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = False,
    linex: Numeric | None = None,
    also: str | Sequence[str] | None = None,
) -> "Study":
    """Simulate a plan, or a list of plans, at the true `means`, or at each set in a list of them.

    `grid` gives lists of values for keys of the plan or names that it leaves open; every combination is run.
    `level` and `method` may be lists, and `method` may be "all". `null` is the value against which power is
    measured, and `equal_means` ("groups" or "levels") adds that test. Replicates in which an estimate is
    missing are dropped and counted, unless `unconditional` is set or the plan has replacement.

    `also` adds rows for "ratio", "relative-risks", "alphas" or "link-test". `linex` adds the Bayes estimate
    of a reliability under that loss.

    The figures depend on `seed`, but not on `workers`, on a Dask `scheduler`, or on resuming from a
    `checkpoint` file. docs/study.md has the details.

    >>> (row,) = study({"units": 5}, 10, replicates=200, method="chi-square", workers=1).rows
    >>> abs(row.coverage - 0.95) < 3 * row.coverage_error
    True
    """
    from exactlife._study.designs import designs_of
    from exactlife._study.runner import run_study
    from exactlife._study.settings import checked_settings
    from exactlife._study.workers import checked_workers

    settings = checked_settings(level, side, resamples, prior, equal_means, unconditional, seed, linex, also)
    designs = designs_of(plan, grid, means, null, samples, method, settings)
    return run_study(designs, settings, replicates, checked_workers(workers, scheduler), checkpoint, progress)
