"""What every fit of exponential means offers: the quantities that follow from a mean."""

from abc import abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import Unpack

from exactlife._base.types import Numeric
from exactlife._data.sample import Sample
from exactlife._inference.results import Interval, IntervalOptions, QuantityOptions, Request, Result


class MeansResult(Result):
    """A result whose parameters are exponential means."""

    _sample: Sample

    def failure_rate(
        self, level: Numeric = 0.95, *, unit: str | None = None, **options: Unpack[QuantityOptions]
    ) -> Interval:
        """Return the limits of 1 / mean. Options are as for `interval`; `details` holds the estimate.

        `unit` is "fit", "per-million-hours", "per-hour" or "per-year"; by default it is the data's own.
        """
        from exactlife._inference.quantities import failure_rate

        return failure_rate(*self._of_mean(level, **options), unit, self._sample.time_unit)

    def reliability(
        self, time: Numeric, level: Numeric = 0.95, **options: Unpack[QuantityOptions]
    ) -> Interval:
        """Return the limits of exp(-time / mean), the chance to survive that one risk for a mission."""
        from exactlife._inference.quantities import reliability

        return reliability(*self._of_mean(level, **options), time)

    def b_life(self, percent: Numeric, level: Numeric = 0.95, **options: Unpack[QuantityOptions]) -> Interval:
        """Return the limits of the time by which `percent` per cent fail: 10 gives the B10 life."""
        from exactlife._inference.quantities import b_life

        return b_life(*self._of_mean(level, **options), percent)

    def _of_mean(
        self,
        level: Numeric,
        parameter: int | str = 0,
        method: str | None = None,
        **options: Unpack[IntervalOptions],
    ) -> tuple[Callable[[Request], Interval], Fraction | None, Request]:
        index, name = self._index(parameter), self._method(method)
        request = self._request(level, options)
        return (
            lambda asked: self._interval(index, name, asked),
            self._estimate(index, request.digits),
            request,
        )

    @abstractmethod
    def _estimate(self, index: int, digits: int | None) -> Fraction | None:
        """Return a mean's estimate, with digits to spare, or None if it is infinite."""
