"""The limits of one mean over another."""

import math
from collections.abc import Callable
from fractions import Fraction

import mpmath
from mpmath import mpf

from exactlife._base.errors import ExactlifeError
from exactlife._base.numbers import DEFAULT_DIGITS, delivered, real
from exactlife._base.spelling import choose
from exactlife._data.sample import Inspections, Sample
from exactlife._inference.answers import Interval, IntervalDetails, Request, one_sided
from exactlife._inference.causes import competing, ratio_quantile
from exactlife._inference.inspected import InspectedLikelihood
from exactlife._inference.methods.counts import law_of_counts
from exactlife._inference.methods.quantiles import normal_above, precision
from exactlife._plan.plan import Plan
from exactlife.generated import likelihood
from exactlife.numeric.roots.bracketing import rising_root
from exactlife.numeric.roots.peak import peak_height

_NOTES = {
    "pivot": "The ratio has an F law, since both numbers of failures were fixed in advance.",
    "split": "Given their sum, the two counts are binomial, so the ratio's coverage is at least the level.",
}
_NO_EXACT = "an exact ratio needs two fixed numbers of failures, totals, or two causes in one pool"
_NO_FAILURE = (
    "One mean has no failure, where the likelihood ratio is unreliable, so the bound is the binomial one."
)


class Ratio:
    """The first mean of a `pair` over the second. The first of `methods` is the default."""

    def __init__(self, plan: Plan | None, sample: Sample, pair: tuple[int, int]) -> None:
        self._sample, self._pair = sample, pair
        self._counts = [sample.failures[index] for index in pair]
        self._exposures = [sample.exposures[index] for index in pair]
        self._causes = any(set(pair) <= set(pool) for pool in competing(plan, sample.names))
        self._law = "split" if self._causes else law_of_counts(plan, sample, pair)
        approximate = "fiducial" if isinstance(sample, Inspections) else "binomial"
        self.methods = ("exact" if self._law else approximate, "likelihood-ratio")

    def interval(self, name: str, method: str | None, request: Request) -> Interval:
        """Return the limits. `details` holds the estimate, which is nan if neither mean has one."""
        if not self._law and str(method).strip().casefold() == "exact":
            raise ExactlifeError(f"{_NO_EXACT}; choose {' or '.join(self.methods)}")
        method = choose(method or self.methods[0], self.methods, "the method of a ratio")
        notes = [] if self._law else [f"The ratio's limits are approximate: {_NO_EXACT}."]
        with precision(request.digits):
            if method == "fiducial":
                ends = self._fiducial(request)
            elif not all(self._exposures) or not any(self._counts):
                ends = (0.0, math.inf)
                notes.append(f"{name}: the data say nothing of it without exposure to both, and a failure.")
            elif method == "likelihood-ratio" and all(self._counts):
                normal = normal_above(request.miss)
                ends = (
                    self._by_likelihood(-normal, request.digits),
                    self._by_likelihood(normal, request.digits),
                )
            else:
                ends = self._by_counts(request.miss, self._law != "pivot")
                if method == "exact":
                    notes.append(_NOTES[self._law])
                elif method == "likelihood-ratio":
                    notes.append(_NO_FAILURE)
            lower, upper = (delivered(end, request.digits) for end in one_sided(*ends, request.side))
            details = IntervalDetails(estimate=delivered(self._estimate(request.digits), request.digits))
        if exact := method == "exact":
            coverage = "exact" if self._law == "pivot" else "at least the level"
            details |= {"coverage": coverage, "conditional": False}
        level = float(request.level)
        return Interval(name, method, level, request.side, lower, upper, exact, tuple(notes), details)

    def _estimate(self, digits: int | None) -> mpf:
        (top, bottom), (top_exposure, bottom_exposure) = self._counts, self._exposures
        if top and bottom and any(self._exposures) and (inspected := self._inspected(digits)):
            return inspected[0].estimate / inspected[1].estimate if bottom_exposure else mpmath.inf
        if not (top_exposure and bottom_exposure and (top or bottom)):
            return mpmath.nan
        return real(top_exposure * bottom / (bottom_exposure * top)) if top else mpmath.inf

    def _fiducial(self, request: Request) -> tuple[mpf, mpf]:
        """Return the limits from inspections, where a group with no survivor still gives one."""
        from exactlife._inference.fiducial import lower_ratio

        assert isinstance(self._sample, Inspections)
        top, bottom = self._pair
        lower = inverse = mpmath.mpf(0)
        if request.side != "upper":
            lower = lower_ratio(self._sample, top, bottom, request)
        if request.side != "lower":
            inverse = lower_ratio(self._sample, bottom, top, request)
        return lower, 1 / inverse if inverse else mpmath.inf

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


def farthest_ratio(top: Callable[[mpf], mpf], bottom: Callable[[mpf], mpf], normal: mpf, digits: int) -> mpf:
    """Return the farthest ratio over all ways to share the deviance between two independent means.

    Each function gives the mean at which the signed root of its own deviance has a value.
    """
    sign = 1 if normal > 0 else -1

    def ratio(share: mpf) -> mpf:
        first, second = (normal / mpmath.sqrt(1 + mpmath.exp(way * share)) for way in (1, -1))
        return (top(first) / bottom(-second)) ** sign

    return peak_height(ratio, mpmath.mpf(0), mpmath.mpf(1), digits + 2) ** sign
