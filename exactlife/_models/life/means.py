"""What every fit of means or Weibull scales offers: the quantities that follow from one."""

from __future__ import annotations

import math
from abc import abstractmethod
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Unpack

from exactlife._base.errors import ExactlifeError
from exactlife._base.types import Numeric
from exactlife._data.sample import Sample
from exactlife._inference.answers import Interval, IntervalOptions, QuantityOptions, Request
from exactlife._inference.results import Result

if TYPE_CHECKING:
    from exactlife._inference.quantities import Life


class MeansResult(Result):
    """A result whose `_lives` are exponential means or, if the plan has a shape, Weibull scales."""

    _sample: Sample

    def failure_rate(
        self, level: Numeric = 0.95, *, unit: str | None = None, **options: Unpack[QuantityOptions]
    ) -> Interval:
        """Return the limits of 1 / mean. Options are as for `interval`; `details` holds the estimate.

        `unit` is "fit", "per-million-hours", "per-hour" or "per-year"; by default it is the data's own.
        """
        from exactlife._inference.quantities import failure_rate

        return failure_rate(self._asked(level, **options), unit, self._sample.time_unit)

    def reliability(
        self, time: Numeric, level: Numeric = 0.95, **options: Unpack[QuantityOptions]
    ) -> Interval:
        """Return the limits of the chance to survive that one risk for a mission."""
        from exactlife._inference.quantities import reliability

        return reliability(self._asked(level, **options), time)

    def b_life(self, percent: Numeric, level: Numeric = 0.95, **options: Unpack[QuantityOptions]) -> Interval:
        """Return the limits of the time by which `percent` per cent fail: 10 gives the B10 life."""
        from exactlife._inference.quantities import b_life

        return b_life(self._asked(level, **options), percent)

    def mean_life(self, level: Numeric = 0.95, **options: Unpack[QuantityOptions]) -> Interval:
        """Return the limits of the mean, which under a Weibull shape is not the scale."""
        from exactlife._inference.quantities import mean_life

        return mean_life(self._asked(level, **options))

    def ratio(
        self,
        numerator: int | str = 0,
        denominator: int | str = 1,
        level: Numeric = 0.95,
        *,
        method: str | None = None,
        **options: Unpack[IntervalOptions],
    ) -> Interval:
        """Return the limits of one mean over another. `details` holds the estimate.

        The method is "exact" where the design allows it, and otherwise "likelihood-ratio".
        """
        if len(self._lives) < 2:
            raise ExactlifeError("a ratio needs two means, as of two groups or causes, and this fit has one")
        pair = self._life_index(numerator), self._life_index(denominator)
        if pair[0] == pair[1]:
            raise ExactlifeError(f"both means of the ratio are {self.parameters[pair[0]].name!r}; name two")
        return self._ratio(pair, method, self._request(level, options))

    def _ratio(self, pair: tuple[int, int], method: str | None, request: Request) -> Interval:
        from exactlife._inference.ratios import Ratio

        name = " / ".join(self.parameters[index].name for index in pair)
        return Ratio(self.plan, self._sample, pair).interval(name, method, request)

    def _companions(self, method: str, request: Request) -> list[Interval]:
        if self.plan is None or self.plan.shape is None:
            return []
        from exactlife._inference.quantities import mean_life

        found = [
            self._life(index, method, request)
            for index in self._lives
            if not math.isnan(self.estimates[index])
        ]
        return [mean_life(life) for life in found if not _is_void(life.limits(request))]

    def _asked(
        self,
        level: Numeric,
        parameter: int | str = 0,
        method: str | None = None,
        **options: Unpack[IntervalOptions],
    ) -> Life:
        return self._life(self._life_index(parameter), self._method(method), self._request(level, options))

    def _life_index(self, parameter: int | str) -> int:
        if (index := self._index(parameter)) not in self._lives:
            names = "; ".join(self.parameters[index].name for index in self._lives)
            raise ExactlifeError(
                f"{self.parameters[index].name!r} is no length of life; choose from: {names}"
            )
        return index

    def _life(self, index: int, method: str, request: Request) -> Life:
        from exactlife._inference.quantities import Life

        name, plan = self.parameters[index].name, self.plan
        suffix = f", {name}" * (name != "mean life")
        if plan and plan._model.mark:
            suffix = name.removeprefix("scale" if plan.shape else "mean")
        limits, estimate = partial(self._interval, index, method), self._estimate(index, request.digits)
        return Life(limits, estimate, request, suffix, (plan and plan.shape) or Fraction(1))

    @abstractmethod
    def _estimate(self, index: int, digits: int | None) -> Fraction | None:
        """Return a mean's estimate, with digits to spare, or None if it is infinite."""


def _is_void(interval: Interval) -> bool:
    return bool(interval.details.get("empty")) and "unconditional_lower" not in interval.details
