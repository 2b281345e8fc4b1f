"""A test plan's keys for a life-stress link, a known Weibull shape, and a threshold before any failure."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from exactlife._base.errors import PlanError
from exactlife._base.numbers import exact, show
from exactlife._plan.link import Link

LIFETIME_KEYS = ("stresses", "use_stress", "link", "kelvin", "activation_energy", "shape", "threshold")
_LEAST_SHAPE = Fraction(1, 20)
_MOST_SHAPE = 50


@dataclass(frozen=True)
class Lifetime:
    """A life-stress link, a known Weibull shape, and whether lives begin with a threshold."""

    link: Link | None = None
    shape: Fraction | None = None
    threshold: bool = False

    @property
    def marks(self) -> list[str]:
        """Which of the keys that select a model other than the plain exponential one are given."""
        given = {
            "use_stress": self.link is not None,
            "activation_energy": self.link is not None and self.link.energy is not None,
            "shape": self.shape is not None,
            "threshold": self.threshold,
        }
        return [key for key, is_given in given.items() if is_given]

    def names(self, owners: Iterable[str]) -> tuple[str, ...]:
        """Return the names of the parameters of each owner: a group, a level or a cause, or "" for all."""
        link = self.link
        if self.threshold:
            return ("mean beyond the threshold", "threshold")
        if not (link or self.shape):
            return tuple(owner or "mean life" for owner in owners)
        size = "scale" if self.shape else "mean"
        words = [f"{size} at use stress", *link.slope_names] if link else [size]
        return tuple(f"{word}, {owner}" if owner else word for owner in owners for word in words)


def read_shape(shape: object) -> Fraction | None:
    """Return the plan key `shape` as a checked number, or None if it is not given."""
    if shape is None:
        return None
    value = exact(shape, "shape", PlanError)
    if not _LEAST_SHAPE <= value <= _MOST_SHAPE:
        raise PlanError(f"shape must lie between {show(_LEAST_SHAPE)} and {_MOST_SHAPE}, not {show(value)}")
    return value
