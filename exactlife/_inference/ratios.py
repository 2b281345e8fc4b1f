"""The limits of one mean over another."""

import math
from collections.abc import Callable
from fractions import Fraction

import mpmath
from mpmath import mpf

from exactlife._base.errors import ExactlifeError
from exactlife._base.numbers import DEFAULT_DIGITS, delivered, real
from exactlife._base.spelling import choose
from exactlife._data.sample import Inspections, Sample, Totals
from exactlife._inference.answers import Interval, IntervalDetails, Request, one_sided
from exactlife._inference.causes import competing, ratio_quantile
from exactlife._inference.inspected import InspectedLikelihood
from exactlife._inference.methods.counts import has_fixed_count, has_fixed_exposure
from exactlife._inference.methods.quantiles import normal_above, precision
from exactlife._plan.plan import Plan
from exactlife.generated import likelihood
from exactlife.numeric.roots.bracketing import rising_root
from exactlife.numeric.roots.peak import peak_height

_NOTES = {
    "pivot": "The ratio has an F law, since both numbers of failures were fixed in advance.",
    "split": ("Given their sum, the two counts are binomial, so the ratio's coverage is at least the level."),
}
_NO_EXACT = "an exact ratio needs two fixed numbers of failures, totals, or two causes in one pool"
_NO_FAILURE = (
    "One mean has no failure, where the likelihood ratio is unreliable, so the bound is the binomial one."
)


class Ratio:
    """The first mean of a `pair` over the second."""

    def __init__(self, plan: Plan | None, sample: Sample, pair: tuple[int, int]) -> None:
        self._sample, self._pair = sample, pair
        self._counts = [sample.failures[index] for index in pair]
        self._exposures = [sample.exposures[index] for index in pair]
        self._causes = any(set(pair) <= set(pool) for pool in competing(plan, sample.names))
        self._law = "split" if self._causes else _law(plan, sample, pair)
        self.methods = (*["exact"] * bool(self._law), "likelihood-ratio")

    def interval(self, name: str, method: str | None, request: Request) -> Interval:
        """Return the limits. `details` holds the estimate, which is nan if neither mean has one."""
        if not self._law and str(method).strip().casefold() == "exact":
            raise ExactlifeError(f"{_NO_EXACT}; choose likelihood-ratio")
        method = choose(method or self.methods[0], self.methods, "the method of a ratio")
        details, notes = (
            IntervalDetails(),
            [f"The ratio's limits are approximate: {_NO_EXACT}."] * (not self._law),
        )
        with precision(request.digits):
            estimate, ends = self._estimate(request.digits), (0.0, math.inf)
            if not all(self._exposures) or not any(self._counts):
                notes.append(f"{name}: the data say nothing of it without exposure to both, and a failure.")
            elif method == "exact" or not all(self._counts):
                ends = self._by_counts(request.miss, self._law != "pivot")
                notes.append(_NOTES[self._law] if method == "exact" else _NO_FAILURE)
            else:
                normal = normal_above(request.miss)
                ends = (
                    self._by_likelihood(-normal, request.digits),
                    self._by_likelihood(normal, request.digits),
                )
            if method == "exact":
                details = {
                    "coverage": "exact" if self._law == "pivot" else "at least the level",
                    "conditional": False,
                }
            lower, upper = (delivered(end, request.digits) for end in one_sided(*ends, request.side))
            details = IntervalDetails(estimate=delivered(estimate, request.digits)) | details
        exact, level = method == "exact", float(request.level)
        return Interval(name, method, level, request.side, lower, upper, exact, tuple(notes), details)

    def _estimate(self, digits: int | None) -> mpf:
        (top, bottom), (own, other) = self._counts, self._exposures
        if not (own and other and (top or bottom)):
            return mpmath.nan
        if top and bottom and (inspected := self._inspected(digits)):
            return inspected[0].estimate / inspected[1].estimate
        return real(own * bottom / (other * top)) if top else mpmath.inf

    def _by_counts(self, miss: Fraction, split: bool) -> tuple[mpf, mpf]:
        """Return the F limits or, with one more failure on each side, Clopper and Pearson's."""
        (top, bottom), scale = self._counts, real(self._exposures[0] / self._exposures[1])
        lower = ratio_quantile(bottom, top + split, miss) if bottom else 0
        return scale * lower, scale * ratio_quantile(bottom + split, top, 1 - miss) if top else mpmath.inf

    def _by_likelihood(self, normal: mpf, digits: int | None) -> mpf:
        """Return the ratio at which the signed root of the deviance is `normal`."""
        if inspected := self._inspected(digits):
            return farthest_ratio(inspected[0].limit, inspected[1].limit, normal, digits or DEFAULT_DIGITS)
        top, bottom = map(mpmath.mpf, self._counts)

        def gap(logarithm: mpf) -> mpf:
            # In units of the two estimates, the best second mean under this ratio is a weighted one.
            second = likelihood.estimate(top + bottom, top * mpmath.exp(-logarithm) + bottom)
            drop = likelihood.deviance(mpmath, second * mpmath.exp(logarithm), top, top)
            drop += likelihood.deviance(mpmath, second, bottom, bottom)
            return mpmath.sign(logarithm) * mpmath.sqrt(abs(drop)) - normal

        return self._estimate(digits) * mpmath.exp(
            rising_root(gap, mpmath.mpf(0), mpmath.sqrt(1 / top + 1 / bottom))
        )

    def _inspected(self, digits: int | None) -> list[InspectedLikelihood]:
        """Return the two likelihoods, if counts and exposures do not say all."""
        if not isinstance(sample := self._sample, Inspections) or self._causes:
            return []
        return [
            InspectedLikelihood(sample.failures[i], sample.exposures[i], sample.gaps[i], digits)
            for i in self._pair
        ]


def _law(plan: Plan | None, sample: Sample, pair: tuple[int, int]) -> str:
    """Return "pivot" if the two counts are fixed, "split" if they are Poisson, and otherwise ""."""
    if isinstance(sample, Totals):
        return "pivot" if sample.failure_terminated else "split"
    for law, holds in (("pivot", has_fixed_count), ("split", has_fixed_exposure)):
        if plan and all(holds(plan, index) for index in pair):
            return law
    return ""


def farthest_ratio(top: Callable[[mpf], mpf], bottom: Callable[[mpf], mpf], normal: mpf, digits: int) -> mpf:
    """Return the farthest ratio over all ways to share the deviance between two independent means.

    Each function gives the mean at which the signed root of its own deviance has a value.
    """
    sign = 1 if normal > 0 else -1

    def ratio(share: mpf) -> mpf:
        own, other = (normal / mpmath.sqrt(1 + mpmath.exp(way * share)) for way in (1, -1))
        return (top(own) / bottom(-other)) ** sign

    return peak_height(ratio, mpmath.mpf(0), mpmath.mpf(1), digits + 2) ** sign
