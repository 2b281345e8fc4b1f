"""The figures of lives with a threshold."""

from collections.abc import Callable
from dataclasses import replace

from exactlife._base.errors import ExactlifeError
from exactlife._models.curves import Density, Tail
from exactlife._models.figures import Curves, Figures, Hazard
from exactlife._models.life.figures import LifeFigures
from exactlife._models.threshold.result import ThresholdResult


class ThresholdFigures(Figures):
    """Those of the test that is left after the first failure."""

    def __init__(self, result: ThresholdResult) -> None:
        super().__init__(result)
        self._rest, self._went_on = LifeFigures(result._rest), bool(result._exposure)
        self.hazard_guide = self._rest.hazard_guide
        self.tail_note = " The test is the one that is left after the first failure."

    def quantity_of(self, index: int) -> str:
        return "threshold" if index else self.quantity

    def curves(self, index: int) -> Curves:
        if index or not self._went_on:
            raise ExactlifeError(
                "only the mean has an exact distribution, from the test after the first failure"
            )
        return _TailOnly(self._rest.curves(0))

    def hazards(self) -> list[tuple[str, Callable[[], Hazard]]]:
        ((name, find),) = self._rest.hazards()
        return [(name, lambda: replace(find(), clock="time since the first failure"))]


class _TailOnly:
    def __init__(self, curves: Curves) -> None:
        self._curves = curves

    def tail(self, lower: float, upper: float) -> Tail:
        return self._curves.tail(lower, upper)

    def density(self) -> Density:
        raise ExactlifeError("the law of the estimate is known only given the first failure")
