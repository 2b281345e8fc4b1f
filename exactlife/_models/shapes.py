"""The figures of an exponential test whose clock is the user's time raised to a Weibull shape."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from exactlife._base.numbers import show
from exactlife._inference.results import Result
from exactlife._models.curves import Density, Tail
from exactlife._models.figures import Curves, Figures, Hazard


@dataclass(frozen=True)
class ShapedCurves:
    """The curves of a mean, as those of the scale that is its root."""

    curves: Curves
    shape: float

    def tail(self, lower: float, upper: float) -> Tail:
        found = self.curves.tail(lower**self.shape, upper**self.shape)
        return replace(found, values=found.values ** (1 / self.shape))

    def density(self) -> Density:
        found = self.curves.density()
        places = found.places ** (1 / self.shape)
        stretch = self.shape * found.places / places if found.kind == "curve" else 1
        return replace(found, places=places, heights=found.heights * stretch)


class ShapedFigures(Figures):
    """The figures of a result that rests on a `plain` test, on whose clock Weibull lives are exponential."""

    def __init__(self, result: Result, plain: Figures) -> None:
        super().__init__(result)
        self._plain, self._shape = plain, result.plan and result.plan.shape
        self.quantity, self.hazard_guide = "scale" if self._shape else "mean", plain.hazard_guide

    def hazards(self) -> list[tuple[str, Callable[[], Hazard]]]:
        return [(name, partial(self._relabelled, find)) for name, find in self._plain.hazards()]

    def resample_size(self) -> int:
        return self._plain.resample_size()

    def _relabelled(self, find: Callable[[], Hazard]) -> Hazard:
        found, shape = find(), self._shape
        return replace(found, clock=f"{found.clock}, by the clock t^{show(shape)}") if shape else found
