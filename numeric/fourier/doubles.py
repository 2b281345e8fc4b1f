"""Complex doubles with an error estimate.

The last axis of every array runs over points of the transform.
"""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]  # Real, complex, whole or boolean: one formula serves real points and complex ones.
EPSILON = 1.2e-16
NEGLIGIBLE = 1e-19
TINY = 1e-300


@dataclass(frozen=True)
class Estimate:
    """Values with an estimate of their absolute errors."""

    value: Array
    error: Array

    def __add__(self, other: "Estimate | int") -> "Estimate":
        if isinstance(other, int):
            return Estimate(self.value + other, self.error)
        return Estimate(self.value + other.value, self.error + other.error)

    __radd__ = __add__

    def __mul__(self, other: "Estimate") -> "Estimate":
        error = self.error * (abs(other.value) + other.error) + abs(self.value) * other.error
        return Estimate(self.value * other.value, error)

    def signed(self, sign: int) -> "Estimate":
        """Return the values with their signs changed if `sign` is negative."""
        return self if sign > 0 else Estimate(-self.value, self.error)
