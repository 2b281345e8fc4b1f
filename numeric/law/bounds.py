"""The exact interval of one mean, with the rules for missing estimates and missing limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from exactlife.numeric.chain.model import Means, Model
from exactlife.numeric.law.limits import Limit, confidence_limit


@dataclass(frozen=True)
class Bounds:
    """Two limits, which are both infinite if the conditional interval is empty.

    Where conditioning lifts the lower limit above what no failure would give, `fallback` is the
    unconditional one.
    """

    lower: Limit
    upper: Limit
    conditional: bool
    fallback: Limit | None = None

    @property
    def empty(self) -> bool:
        """Whether no mean lies between the limits."""
        return self.lower.value == math.inf or not self.upper.value

    @property
    def proved(self) -> bool:
        """Whether the digits of every limit are."""
        return not any(limit.estimated for limit in (self.lower, self.upper, self.fallback) if limit)


def is_conditional(model: Model, estimates: Means, index: int, unconditional: bool) -> bool:
    """Whether inference on a mean is conditional on the estimates existing.

    It cannot be for a mean that has no estimate. With replacement the classical Poisson limits are
    unconditional, and so are ours.
    """
    return not (unconditional or model.experiment.replacement or estimates[index] is None)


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

    def limit(lower: bool, given_existence: bool) -> Limit:
        problem = model.problem(estimates, index, given_existence, failures)
        return confidence_limit(problem, estimates[index], lower, miss, digits, certify)

    return bounds_by(limit, model, estimates, index, miss, side, unconditional, failures)


def bounds_by(
    limit: Callable[[bool, bool], Limit],
    model: Model,
    estimates: Means,
    index: int,
    miss: Fraction,
    side: str,
    unconditional: bool,
    failures: int | None,
) -> Bounds:
    """Return the same from a function that solves for a limit: the lower or not, conditional or not."""
    conditional = is_conditional(model, estimates, index, unconditional)
    lower = Limit(0.0) if side == "upper" else limit(True, conditional)
    upper = Limit(math.inf) if side == "lower" or lower.value == math.inf else limit(False, conditional)
    # The bound from no failure at all is about exposure / -log(miss).
    without = (estimates[index] or 0) * (failures or math.inf) / -math.log(min(miss, Fraction(999, 1000)))
    lifted = conditional and (lower.value == math.inf or lower.value > 1.02 * without)
    return Bounds(lower, upper, conditional, limit(True, False) if lifted else None)
