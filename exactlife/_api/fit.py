"""The library's entry points for data and for a plan's distribution."""

from typing import Any

from exactlife._base.errors import ExactlifeError
from exactlife._base.numbers import checked_digits
from exactlife._base.spelling import parameter_index
from exactlife._data import load
from exactlife._data.sample import Sample, SystemSample
from exactlife._inference.formulas import model_of
from exactlife._inference.life import LifeResult
from exactlife._inference.sampling import SampledDistribution
from exactlife._plan.plan import as_plan
from exactlife.numeric.law.distribution import read_means


def fit(
    plan: Any,
    data: Any,
    *,
    digits: int | None = None,
    unconditional: bool = False,
    given_order: bool = False,
    **reading: Any,
) -> Any:
    """Check data against their plan and return the fitted test, an `exactlife.Result`.

    `plan` is a `Plan`, the path of a plan file, or None for data that describe their own censoring.
    `data` is a list or array of failure times, a path, a data frame, or scipy's `CensoredData`;
    docs/data.md lists the `reading` options. `digits` sets the significant digits of every result.
    `unconditional` counts a missing estimate as infinite instead of conditioning on its existence.
    `given_order` conditions a load-sharing test on the observed order of failures (Zhang, 2009, chapter 4).
    """
    digits = checked_digits(digits)
    in_force, sample = load(None if plan is None else as_plan(plan), data, **reading)
    if isinstance(sample, Sample):
        return LifeResult(in_force, sample, digits, bool(unconditional), bool(given_order))
    if unconditional or given_order:
        raise ExactlifeError(
            "unconditional and given_order choose among exact laws of a mean; this model has none"
        )
    assert in_force is not None
    if isinstance(sample, SystemSample):
        from exactlife._models.systems.result import SystemsResult

        return SystemsResult(in_force, sample, digits)
    from exactlife._models.stress_strength.result import StrengthResult

    return StrengthResult(in_force, sample, digits)


def distribution(
    plan: Any, means: Any, parameter: int | str = 0, *, digits: int | None = None, unconditional: bool = False
) -> SampledDistribution:
    """Return the exact distribution of one estimate under a plan, given the true means. It needs no data."""
    plan = as_plan(plan)
    model, index = model_of(plan), parameter_index(parameter, plan.parameters)
    return SampledDistribution(
        plan, model, read_means(means, model.size), index, not unconditional, checked_digits(digits)
    )
