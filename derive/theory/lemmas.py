"""Identities of partial fractions and Laplace inversion, each returned as its two sides for printing."""

from collections.abc import Callable

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.theory import calculus
from exactlife.derive.theory.nodes import Held, InOrder, Inverted, Sum

Pair = tuple[Expr, Expr]


def partial_fractions(x: Expr, first: Pair, second: Pair, index: Expr) -> Pair:
    """Return 1 / ((x + p)^k (x + q)^h) and its partial fractions, given (p, k) and (q, h) with p != q."""

    def at_pole(p: Expr, k: Expr, q: Expr, h: Expr) -> Expr:
        """Return the fractions in x + p, summed over `index`. `Held` keeps an exponent unevaluated."""
        below = (q - p) ** Held(h + index) * (x + p) ** Held(k - index)
        return Sum((-1) ** index * sp.binomial(h + index - 1, index) / below, (index, 0, k - 1))

    product = sp.Mul(*((x + pole) ** order for pole, order in (first, second)))
    return 1 / product, at_pole(*first, *second) + at_pole(*second, *first)


def two_gammas(law: Callable[..., Expr], first: Pair, second: Pair, share: Expr, index: Expr) -> Pair:
    """Return the value of `share`, and the law of the sum of two gamma variables as a mixture in that symbol.

    Each is a (shape, scale), and the scales differ. law(shape, scale) is the density or the tail of one.
    """

    def of_scale(own: Pair, other: Pair, chance: Expr) -> Expr:
        """Return the terms with the scale of `own`. `chance` is the factor by which the other shape falls."""
        (shape, scale), (removed, _) = own, other
        ways = sp.binomial(removed + index - 1, index) * chance**removed * (1 - chance) ** index
        return Sum(ways * law(shape - index, scale), (index, 0, shape - 1))

    (_, one), (_, other) = first, second
    at_first_pole = calculus.split_poles_at(1 / other - 1 / one)[0]
    terms = of_scale(first, second, share), of_scale(second, first, 1 - share)
    return sp.factor(at_first_pole / other), InOrder(*terms, evaluate=False)


def inverse_power(sigma: Expr, rate: Expr, order: Expr, time: Expr) -> Pair:
    """Return the inverse Laplace transform of (sigma + rate)^-order at `time`: unevaluated, and its value."""
    return Inverted((sigma + rate) ** -order, time), calculus.gamma_kernel(order, time) * sp.exp(-rate * time)
