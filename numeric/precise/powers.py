"""Coefficients of y in a product of powers (working + y failed)^size, in balls."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import acb, acb_poly, arb, ctx

from exactlife._base.types import Operand


class Variant(NamedTuple):
    """One unit's transforms, with the sign that inclusion and exclusion gives their powers."""

    sign: int
    working: Operand
    failed: Operand
    failing: Operand


def group_product(groups: Sequence[tuple[int, list[Variant]]], high: int) -> tuple[acb_poly, acb_poly]:
    """Return the product up to y^high, and its derivative as `failed` grows by y^0 `failing`."""
    product, slope = acb_poly([1]), acb_poly([])
    for size, variants in groups:
        own, own_slope = acb_poly([]), acb_poly([])
        for sign, working, failed, failing in variants:
            unit = acb_poly([working, failed])
            rest = (unit ** (size - 1)).truncate(high + 1) * sign
            own, own_slope = own + rest * unit, own_slope + rest * (failing * size)
        slope = (slope * own + product * own_slope).truncate(high + 1)
        product = (product * own).truncate(high + 1)
    return product, slope


def binomial_sum(
    size: int, working: Operand, failed: Operand, weights: Sequence[Operand], first: int
) -> Operand:
    """Return the sum of C(size, d) failed^d working^(size - d) weights[d - first], at each point."""
    if not weights:
        return acb(0)
    working, failed = np.broadcast_arrays(np.ravel(working), np.ravel(failed))
    if working[0].is_zero():
        return failed**size * (weights[-1] if first + len(weights) > size else 0)
    counts = binomials(size, first + len(weights), ctx.prec)[first:]
    polynomial, ratios = acb_poly([*map(acb.__rmul__, map(acb, weights), counts)]), failed / working
    sums = np.array([polynomial(ratio) for ratio in ratios]) * working ** (size - first)
    return sums * failed**first if first else sums


@lru_cache(maxsize=8)
def binomials(size: int, count: int, _bits: int) -> list[arb]:
    """Return C(size, d) for the first `count` values of d."""
    found = [arb(1)]
    for taken in range(1, count):
        found.append(found[-1] * (size - taken + 1) / taken)
    return found
