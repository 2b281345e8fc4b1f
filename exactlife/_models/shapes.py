"""The figures of an exponential test whose clock is the user's time raised to a Weibull shape."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from exactlife._base.numbers import show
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


def shaped_hazards(figures: Figures, shape: Fraction | None) -> list[tuple[str, Callable[[], Hazard]]]:
    """Return the probability plots, on whose clock Weibull lives follow the straight line."""

    def relabelled(find: Callable[[], Hazard]) -> Hazard:
        found = find()
        return replace(found, clock=f"{found.clock}, by the clock t^{show(shape)}") if shape else found

    return [(name, partial(relabelled, find)) for name, find in figures.hazards()]
