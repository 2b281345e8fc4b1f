"""Adaptive Gauss-Legendre quadrature of several functions at once, at mpmath's working precision."""

import itertools
from collections.abc import Callable, Sequence
from functools import cache

import mpmath
from mpmath import mpf

from exactlife._base.errors import LimitError
from exactlife._base.precision import flint_bits

GUARD_DIGITS = 20
_MOST_PANELS = 4000

Vector = Sequence[mpf]


def added(vectors: Sequence[Vector]) -> Vector:
    """Return the sum of vectors."""
    return [mpmath.fsum(column) for column in zip(*vectors, strict=True)]


def integral(integrand: Callable[[mpf], Vector], cuts: list[mpf]) -> Vector:
    """Integrate positive functions together, halving panels until each has the working relative accuracy."""
    nodes = _gauss_nodes(mpmath.mp.dps)
    tolerance = mpmath.mpf(10) ** (GUARD_DIGITS - 5 - mpmath.mp.dps)

    def rule(low: mpf, high: mpf) -> Vector:
        values = [integrand(low + (high - low) * node) for node, _ in nodes]
        weights = [(high - low) * weight for _, weight in nodes]
        return [mpmath.fdot(column, weights) for column in zip(*values, strict=True)]

    def panel(
        low: mpf, high: mpf, whole: Vector
    ) -> tuple[Vector, Vector, tuple[tuple[mpf, mpf, Vector], ...]]:
        middle = (low + high) / 2
        left, right = rule(low, middle), rule(middle, high)
        value = added([left, right])
        errors = [abs(a - b) for a, b in zip(whole, value, strict=True)]
        return value, errors, ((low, middle, left), (middle, high, right))

    panels = [panel(low, high, rule(low, high)) for low, high in itertools.pairwise(cuts)]
    while len(panels) < _MOST_PANELS:
        totals = added([value for value, _, _ in panels])
        rough = [any(e > tolerance * t for e, t in zip(p[1], totals, strict=True)) for p in panels]
        if not any(rough):
            return totals
        halves = [panel(*half) for p in itertools.compress(panels, rough) for half in p[2]]
        panels = halves + [p for p, split in zip(panels, rough, strict=True) if not split]
    raise LimitError("the relative risks did not reach the digits asked for; ask for fewer")


@cache
def _gauss_nodes(digits: int) -> list[tuple[mpf, mpf]]:
    """Return Gauss-Legendre nodes and weights on (0, 1), more of them for more digits."""
    import flint

    count = max(digits // 2 - 4, 8)
    with flint_bits(mpmath.libmp.dps_to_prec(digits + 10)):
        roots = [flint.arb.legendre_p_root(count, k, weight=True) for k in range(count)]
        return [
            (mpmath.mpf(((1 + node) / 2).mid()), mpmath.mpf((weight / 2).mid())) for node, weight in roots
        ]
