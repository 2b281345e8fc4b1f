"""Smooth cut-offs for a series whose terms oscillate, in doubles or in balls."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from exactlife._base.types import Operand
from exactlife.numeric.fourier.doubles import Array

Number = Callable[[float], Operand]  # Makes a double or a ball.


def sharpness_for(sizes: Array, allowed: float) -> int:
    """Return the logarithm of the factor by which a cut-off must damp terms of these sizes."""
    return 3 + math.ceil(math.log(max(float(sizes.sum()) / allowed, 1)))


def falling(length: int, first: int, last: int, sharpness: int, number: Number) -> Array:
    """Return `length` weights that fall from 1 at the place `first` to 0 at `last`.

    Their slope is a Kaiser bump, the narrowest in frequency for its side lobes.
    """
    slope = _slope(last - first, sharpness, number, str(number(1) / 3))
    return np.concatenate([np.ones(first, slope.dtype), slope, np.zeros(length - last, slope.dtype)])


@lru_cache(maxsize=64)
def _slope(length: int, sharpness: int, number: Number, _precision: str) -> Array:
    places = 2 * np.arange((length + 1) // 2) + 1
    half = np.exp((np.sqrt(places * (2 * length - places) * (number(1) / length**2)) - 1) * sharpness)
    sums = np.cumsum(np.concatenate([half, half[: length // 2][::-1]]))
    found: Array = sums[::-1] * (1 / sums[-1])
    return found
