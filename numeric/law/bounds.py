"""The exact interval of one mean, with the rules for missing estimates and missing limits."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Protocol

from exactlife._base.errors import LimitError
from exactlife.numeric.chain.model import Means, Model
from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.law.chances import chance
from exactlife.numeric.law.limits import Limit, confidence_limit

NOTABLE = 0.99  # An unconditional lower limit is worth showing below this share of the conditional one.


class Solver(Protocol):
    """Finds one limit. If that is not `below` the mean given, it may save the work and answer infinity."""

    def __call__(self, lower: bool, conditional: bool, below: Fraction | None = None) -> Limit: ...


class Observed(NamedTuple):
    """The estimates of a model's means, and the one whose limits are wanted, with its count if known."""

    model: Model
    estimates: Means
    target: int
    failures: int | None = None

    def problem(self, conditional: bool) -> Problem:
        """Return the law of the target's estimate, with the other means held at theirs."""
        return self.model.problem(self.estimates, self.target, conditional, self.failures)

    def is_conditional(self, unconditional: bool) -> bool:
        """Whether inference is conditional on the estimates existing.

        It cannot be for a mean that has no estimate. With replacement the classical Poisson limits are
        unconditional, and so are ours.
        """
        return not (unconditional or self.model.experiment.replacement or self.estimates[self.target] is None)


@dataclass(frozen=True)
class Bounds:
    """Two limits, which are both infinite if the conditional interval is empty.

    `fallback` is the unconditional lower limit, where that is notably lower. It is also given where
    conditioning has `lifted` the lower limit above what a test with no failure would show.
    It is `unchecked` if it was too much work to find.
    """

    lower: Limit
    upper: Limit
    conditional: bool
    fallback: Limit | None = None
    lifted: bool = False
    unchecked: bool = False

    @property
    def empty(self) -> bool:
        """Whether no mean lies between the limits."""
        return self.lower.value == math.inf or not self.upper.value

    @property
    def proved(self) -> bool:
        """Whether the digits of every limit are."""
        return not any(limit.estimated for limit in (self.lower, self.upper, self.fallback) if limit)


def exact_limit(
    problem: Problem,
    estimate: Fraction | None,
    lower: bool,
    miss: Fraction,
    digits: int,
    certify: bool = False,
    below: Fraction | None = None,
) -> Limit:
    """Solve for one limit, unless one rough value of the tail shows that a lower limit is not `below`."""
    if below and chance(problem, below, ">=", estimate, 3) < miss * Fraction(999, 1000):
        return Limit(math.inf)
    return confidence_limit(problem, estimate, lower, miss, digits, certify)


def bounds_by(
    limit: Solver, observed: Observed, miss: Fraction, side: str, unconditional: bool, notable: float
) -> Bounds:
    """Return the limits that each leave `miss` outside. With `notable` 0, none is sought for being lower."""
    conditional = observed.is_conditional(unconditional)
    lower = Limit(0.0) if side == "upper" else limit(True, conditional)
    upper = Limit(math.inf) if side == "lower" or lower.value == math.inf else limit(False, conditional)
    if not (conditional and lower.value):
        return Bounds(lower, upper, conditional)
    # The bound from no failure at all is about exposure / -log(miss).
    exposure = (observed.estimates[observed.target] or 0) * (observed.failures or math.inf)
    if lower.value == math.inf or lower.value > 1.02 * exposure / -math.log(min(miss, Fraction(999, 1000))):
        return Bounds(lower, upper, True, limit(True, False), lifted=True)
    below = float(lower.value) * notable
    negligible = miss * (1 - miss) * (1 - notable) / 100
    if not below or min(lower.missing, _missing_chance(observed, below)) < negligible:
        return Bounds(lower, upper, True)
    try:
        found = limit(True, False, Fraction(below))
    except LimitError:
        return Bounds(lower, upper, True, unchecked=True)
    return Bounds(lower, upper, True, found if found.value < below * (1 - 2 * found.error) else None)


def _missing_chance(observed: Observed, mean: float) -> float:
    """Bound the chance of a missing estimate, which is the most that conditioning changes a tail by.

    Even with one failure, a tail changes by miss (1 - miss) or more as the log of the mean does by 1.
    So a hundredth of that cannot move a limit notably.
    """
    if observed.model.order is not None:
        return 0.0
    return math.exp(-observed.model.quiet_exposure(observed.estimates, observed.target) / mean)
