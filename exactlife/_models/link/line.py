"""The fit of one life-stress link, and its likelihood-ratio limits, at mpmath's working precision.

The logarithm of a mean life is linear in the *covariates* of the stress, which are 0 at the use stress. Each
*owner*, such as a cause of failure, has its own *line*, or a plane if there are two stress variables. It is
fitted to the owner's *levels*: what it saw at each stress. The line's *coefficients* are its intercept and
its slopes, and `weights` ask for a weighted sum of them, such as the log mean at some stress.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import mpmath
from mpmath import fdot, mpf

from exactlife._base.numbers import real
from exactlife._inference.methods.quantiles import profile_limit
from exactlife._models.link.levels import Level, covariates
from exactlife._models.link.likelihood import Likelihood, Vector, moved, solved
from exactlife._plan.link import Link, Stress


def unit_vector(place: int, size: int) -> tuple[mpf, ...]:
    """Return the weights that pick one of so many coefficients."""
    return tuple(mpf(other == place) for other in range(size))


class Line:
    """The maximum likelihood fit to levels that have no `obstacle`.

    `rivals` are the levels of the other causes, if they must be fitted too. With a `known` slope only the
    intercept is fitted, and only `estimate` and `deviance` have a meaning.
    """

    def __init__(
        self,
        link: Link,
        levels: Sequence[Level],
        rivals: Sequence[Sequence[Level]] = (),
        known: Fraction | None = None,
    ) -> None:
        self.link, self.rivals = link, rivals
        self.levels = [level for level in levels if level.is_seen]
        self._noise = 1000 * mpmath.sqrt(mpmath.eps)  # Below this a root cannot be told from zero.
        causes = [self.levels, *rivals]
        self._likelihood = Likelihood(causes, self.weights_at)
        slopes = [real(known or 0)] * len(link.kinds)
        start = [value for cause in causes for value in (_rough_log_mean(cause), *slopes)]
        self._axes = [unit_vector(place, len(start)) for place in range(len(start))]
        self._point, self._top = self._likelihood.climb(start, self._axes[:1] if known else self._axes)
        self._information = self._likelihood.expansion(self._point, self._axes).information
        self.coefficients = [self._point[0]]
        for slope, values in zip(self._point[1:], zip(*self._covariates, strict=True), strict=False):
            is_flat = not known and abs(slope) * (max(values) - min(values)) < self._noise
            self.coefficients.append(mpf(0) if is_flat else slope)

    @cached_property
    def _covariates(self) -> list[Vector]:
        """Those of each stress that the data involve."""
        within_gaps = [stress for level in self.levels for gap in level.gaps for stress, _ in gap]
        stresses = {*within_gaps, *(level.stress for level in self.levels)}
        return [covariates(self.link, stress) for stress in stresses]

    def weights_at(self, stress: Stress) -> Vector:
        """Return the weights of the log mean at a stress."""
        return (mpf(1), *covariates(self.link, stress))

    def estimate(self, weights: Vector) -> mpf:
        """Return a weighted sum of the coefficients."""
        return fdot(weights, self.coefficients)

    def error(self, weights: Vector) -> mpf:
        """Return the standard error of `estimate`, by the observed information."""
        return mpmath.sqrt(fdot(self._padded(weights), self._covariances(weights)))

    def moves_with_failures(self, weights: Vector, sign: int, stress: Stress) -> bool:
        """Return whether more failures at a stress would lower (`sign` -1) or raise (1) `estimate`.

        They move it against its covariance with the log mean at that stress.
        """
        there = self.weights_at(stress)
        covariance = fdot(self._padded(there), self._covariances(weights))
        return bool(-sign * covariance > self._noise * self.error(weights) * self.error(there))

    def limit(self, weights: Vector, normal: mpf) -> mpf:
        """Return the likelihood-ratio limit of `estimate` at a `normal` quantile: the upper if positive."""
        centre, error = self.estimate(weights), self.error(weights)
        if not normal:
            return centre
        tangent = [covariance / error for covariance in self._covariances(weights)]
        neutral = self._neutral_directions(self._padded(weights))
        point, reached = self._point, mpf(0)  # Each climb starts from where the last one ended.

        def deviance(errors: mpf) -> mpf:
            """Twice the drop of the profile likelihood, so many standard errors from the estimate."""
            nonlocal point, reached
            point, height = self._likelihood.climb(moved(point, tangent, errors - reached), neutral)
            reached = errors
            return 2 * (self._top - height)

        return centre + error * profile_limit(deviance, normal, mpf(1) / 4, start=normal)

    def deviance(self) -> mpf:
        """Return twice the drop of the log-likelihood from that of a free mean at each stress.

        It needs a line that has no rivals, and intervals that each lie at one stress.
        """
        total = 2 * (mpmath.fsum(free_fit(level)[1] for level in self.levels) - self._top)
        return total if total > self._noise else mpf(0)

    def _padded(self, weights: Vector) -> Vector:
        """Return weights for all the unknowns, among which are the rivals'."""
        return [*weights, *[mpf(0)] * (len(self._point) - len(weights))]

    def _covariances(self, weights: Vector) -> Vector:
        """Return the covariance of a weighted sum with each unknown."""
        return solved(self._information, self._padded(weights))

    def _neutral_directions(self, weights: Vector) -> list[Vector]:
        """Return a basis of the moves of the unknowns that leave a weighted sum as it is."""
        pivot = next(place for place, weight in enumerate(weights) if weight)
        return [
            moved(axis, self._axes[pivot], -weights[place] / weights[pivot])
            for place, axis in enumerate(self._axes)
            if place != pivot
        ]


def free_fit(level: Level) -> tuple[mpf, mpf]:
    """Return the estimate of the mean from one level alone, and the greatest log-likelihood."""
    if not level.failures or not level.exposure:
        return mpmath.inf if level.exposure else mpf(0), mpf(0)
    likelihood = Likelihood([[level]], lambda stress: (mpf(1),))
    (log_mean,), height = likelihood.climb([_rough_log_mean([level])], [(mpf(1),)])
    return mpmath.exp(log_mean), height


def _rough_log_mean(levels: Sequence[Level]) -> mpf:
    """Return the log of one mean for all levels, with each failure in the middle of its interval."""
    exposure = sum(level.exposure + level.unwatched / 2 for level in levels)
    return mpmath.log(real(exposure / Fraction(sum(level.failures for level in levels))))
