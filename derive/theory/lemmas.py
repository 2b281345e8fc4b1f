"""The general statements that a derivation prints around its theorem."""

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.theory import calculus
from exactlife.derive.theory.nodes import Held, Inverted, Product, Sum
from exactlife.derive.theory.paths import laplace_variable
from exactlife.derive.theory.symbols import Notation

Sides = tuple[Expr, Expr]


def partial_fractions(x: Expr, first: Sides, second: Sides, index: Expr) -> Sides:
    """Return 1 / ((x + p)^k (x + q)^h) and its partial fractions, for two distinct poles and orders."""

    def part(p: Expr, k: Expr, q: Expr, h: Expr) -> Expr:
        term = (
            (-1) ** index
            * sp.binomial(h + index - 1, index)
            / ((q - p) ** Held(h + index) * (x + p) ** Held(k - index))
        )
        return Sum(term, (index, 0, k - 1))

    return 1 / sp.Mul(*((x + pole) ** order for pole, order in (first, second))), part(
        *first, *second
    ) + part(*second, *first)


def division_step(old: Expr, new: Expr, pole: Sides, order: Expr, divisor: Expr, last: Expr) -> list[Sides]:
    """Return the recurrence for the coefficients new(p, k) of a sum of terms over x + `divisor`.

    `pole` is the pole at a general place and that place, of `last` other than the divisor's. old(p, 0) is the
    constant.
    """
    p, place = pole
    stays, moves = (part.subs(sp.Symbol("reciprocal"), 1 / (divisor - p)) for part in calculus.split_poles())
    return [
        (new(p, order), sp.factor(stays * old(p, order) + moves * new(p, order + 1))),
        (new(divisor, order + 1), old(divisor, order)),
        (new(divisor, 1), old(0, 0) + sp.cancel(moves / stays) * Sum(new(p, 1), (place, 1, last))),
    ]


def inverse_power(sigma: Expr, rate: Expr, order: Expr, time: Expr) -> Sides:
    """Return the inverse Laplace transform of one partial fraction in sigma, and its value."""
    return Inverted((sigma + rate) ** -order, time), calculus.gamma_kernel(order, time) * sp.exp(-rate * time)


def path_sum(notation: Notation, clocked: bool) -> tuple[Expr, list[Expr]]:
    """Return a transform as a sum over paths, and its symbols."""
    path, i, step = notation.index("pi phi"), notation.index("i l"), notation.index("s z")
    count = notation.index("Pi Xi")
    moves, weight, hazard, steps, length, states = (
        sp.IndexedBase(notation.name(stems)) for stems in ("N M", "nu xi", "h eta", "S Z", "Delta Xi", "K L")
    )
    symbols = [path, count, moves[path], weight[path, i]]
    if not clocked:
        term = Product(weight[path, i] / hazard[path, i], (i, 1, moves[path]))
        return Sum(term, (path, 1, count)), [*symbols, hazard[path, i]]
    stays = Product(1 / (laplace_variable(notation) + hazard[path, step, i]), (i, 1, states[path, step]))
    term = Product(weight[path, i], (i, 1, moves[path])) * Product(
        Inverted(stays, length[step]), (step, 1, steps[path])
    )
    return Sum(term, (path, 1, count)), [
        *symbols,
        hazard[path, step, i],
        steps[path],
        length[step],
        states[path, step],
    ]
