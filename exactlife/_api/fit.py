"""The library's entry points for data and for a plan's distribution."""

from typing import Unpack

from exactlife._base.numbers import checked_digits
from exactlife._base.spelling import parameter_index
from exactlife._data.formats.sources import Data
from exactlife._data.options import ReadingOptions, checked_options
from exactlife._inference.answers import TrueMeans
from exactlife._inference.results import Result
from exactlife._inference.sampling import SampledDistribution
from exactlife._models import estimator_of, life
from exactlife._models.protocol import FitOptions
from exactlife._plan.plan import PlanLike, as_plan
from exactlife.numeric.law.distribution import read_means


def fit(
    plan: PlanLike | None = None,
    data: Data | None = None,
    *,
    digits: int | None = None,
    unconditional: bool = False,
    given_order: bool = False,
    **reading: Unpack[ReadingOptions],
) -> Result:
    """Check data against their plan and return the fitted test, an `exactlife.Result`.

    `plan` is a `Plan`, the path of a plan file, or None for data that describe their own censoring.
    `data` is a list or array of failure times, a path, a data frame, or scipy's `CensoredData`;
    it is None if `exposure` and `failures` stand for it. docs/data.md lists those and the other `reading`
    options. `digits` sets the significant digits of every result.
    `unconditional` counts a missing estimate as infinite instead of conditioning on its existence.
    `given_order` conditions on the observed order of moves, for units with several states (Zhang 2009).
    """
    options = FitOptions(
        checked_options(reading), checked_digits(digits), bool(unconditional), bool(given_order)
    )
    if plan is None:
        return life.ESTIMATOR.fit(None, data, options)
    plan = as_plan(plan, options.reading.encoding)
    return estimator_of(plan).fit(plan, data, options)


def distribution(
    plan: PlanLike,
    means: TrueMeans,
    parameter: int | str = 0,
    *,
    digits: int | None = None,
    unconditional: bool = False,
) -> SampledDistribution:
    """Return the exact distribution of one estimate under a plan, given the true means. It needs no data."""
    plan = as_plan(plan)
    model, index = estimator_of(plan).exact_model(plan), parameter_index(parameter, plan.parameters)
    return SampledDistribution(
        plan, model, read_means(means, model.size), index, not unconditional, checked_digits(digits)
    )
