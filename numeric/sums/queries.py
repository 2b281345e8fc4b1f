"""The tail, the density and the moments, each as a sum of terms of the transform's own kind."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from math import factorial, inf

from exactlife._base.types import Operand
from exactlife.numeric.sums.terms import TermSum, exponential

Rows = Iterator[tuple[int, int | Fraction, int, int, Decimal]]  # Each term's m, a, p, k and c.


def tail_terms(terms: TermSum, b: Operand, inclusive: bool = False) -> Rows:
    """Yield the terms of the tail beyond b. A test with no failure has an infinite estimate."""
    algebra, beyond = terms.algebra, dict[tuple[int, int, int], Decimal]()
    for (m, a, p, k), c in terms.items():
        gap = m * b - Fraction(a, algebra.ticks) if m else -1
        if gap < 0 or (gap == 0 and (k or inclusive)):
            yield m, a, p, k, c
        for i in range(k if 0 < gap < inf else 0):
            c *= algebra.number(gap) / i if i else exponential(-algebra.poles[p] * gap)
            beyond[m, p, k - i] = beyond.get((m, p, k - i), 0) + c
    yield from ((m, m * b * algebra.ticks, p, k, c) for (m, p, k), c in beyond.items())


def window_terms(terms: TermSum, b: Fraction) -> Rows:
    """Yield the terms of the chance that the estimate agrees with b to 10 digits."""
    yield from tail_terms(terms, b - b / (2 * 10**9))
    for m, a, p, k, c in tail_terms(terms, b + b / (2 * 10**9)):
        yield m, a, p, k, c * terms.algebra.number(-1)


def density_terms(terms: TermSum, b: Fraction) -> Rows:
    return (
        (m, a, p, 0, c * m)
        for m, a, p, k, c in tail_terms(terms, b)
        if k == 1 and a == m * b * terms.algebra.ticks
    )


def moment_terms(terms: TermSum, order: int) -> Rows:
    """Yield the terms of a moment: each term's derivative in -x of this order, over m to that power."""
    number, ticks = terms.algebra.number, terms.algebra.ticks
    for (m, a, p, k), c in terms.items():
        for i in range(order + 1):
            yield m, a, p, k + i, c * number(Fraction(a, ticks) ** (order - i) / m**order)
            c = c * (order - i) * (k + i) / (i + 1)


def residue_terms(terms: TermSum, rate: Fraction, t: Fraction) -> Rows:
    """Yield a sum that is 0 only if the poles that the MGF meets up to t cancel between the shifts."""
    for (m, a, p, k), c in terms.items():
        shift, pole = Fraction(a, terms.algebra.ticks), terms.algebra.poles[p]
        if k and t >= m * (rate + pole):
            width = (Fraction(7391, 10007) / rate - shift) ** (k - 1) / factorial(k - 1)
            yield m, 0, 0, 0, c * exponential(pole * shift) * terms.algebra.number(width)
