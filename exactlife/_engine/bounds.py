"""The exact interval of one mean, with the rules for missing estimates and missing limits."""

import math
from dataclasses import dataclass
from fractions import Fraction

from exactlife._engine.limits import Limit, confidence_limit
from exactlife._engine.model import Means, Model


@dataclass(frozen=True)
class Bounds:
    """Two limits. If the conditional interval is empty both are infinite, and `fallback` is the
    unconditional lower limit.
    """

    lower: Limit
    upper: Limit
    conditional: bool
    fallback: Limit | None = None


def is_conditional(model: Model, estimates: Means, index: int, unconditional: bool) -> bool:
    """Whether inference on a mean is conditional on the estimates existing.

    It cannot be for a mean that has no estimate. With replacement the classical Poisson limits are
    unconditional, and so are ours.
    """
    return not (unconditional or model.schedule.replacement or estimates[index] is None)


def exact_bounds(
    model: Model,
    estimates: Means,
    index: int,
    miss: Fraction,
    side: str,
    digits: int,
    *,
    unconditional: bool = False,
    certify: bool = False,
    failures: int | None = None,
) -> Bounds:
    """Return the limits that each leave `miss` outside, with the other means held at their estimates."""
    conditional = is_conditional(model, estimates, index, unconditional)

    def limit(lower: bool, given_existence: bool) -> Limit:
        problem = model.problem(estimates, index, given_existence, failures)
        return confidence_limit(problem, estimates[index], lower, miss, digits, certify)

    lower = Limit(0.0) if side == "upper" else limit(True, conditional)
    if lower.value == math.inf:
        return Bounds(lower, lower, conditional, limit(True, False) if conditional else None)
    return Bounds(lower, Limit(math.inf) if side == "lower" else limit(False, conditional), conditional)
