"""The pieces that a test's transform splits into, and symbols for them where they are too many to write out.

The transform is the likelihood integrated over all outcomes, with w^D exp(-x U) for each mean's D failures
and time on test U. In one mean's x it is a sum of partial fractions, each a `Term`. One of order 0 is an
atom: a point mass of the estimate. In the w of all the means it is a polynomial, whose coefficient G at a
vector of counts is an `Outcome`. The x are also called discounts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

import sympy as sp

from exactlife._base.types import Expr, Operand
from exactlife._plan.plan import Plan
from exactlife.derive.theory.nodes import Index
from exactlife.derive.theory.symbols import Notation


@dataclass(frozen=True)
class Term:
    """coefficient * x^count * exp(-shift x) / (x + pole)^order, where x is one over the mean.

    It stands for tests with `count` failures whose exposure is `shift` plus a gamma variable of shape `order`
    and rate x + `pole`. It is summed over `indices`: (symbol, first, last), from the outermost.
    """

    coefficient: Expr
    count: Expr
    shift: Expr
    pole: Expr
    order: Expr
    indices: tuple[Index, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """G at the vector of failure `counts`, as a function of the discounts; it is summed over `indices`."""

    counts: tuple[Expr, ...]
    value: Expr
    indices: tuple[Index, ...] = ()


def may_have_atoms(plan: Plan) -> bool:
    """Return whether the distribution of an estimate may have a point mass."""
    hazards = plan.parts.hazards
    if plan.replacement or plan.clock == "exposure":
        return True
    if hazards.by_level and not plan.parts.censoring.changes_at_fixed_times:
        return True
    return any(map(hazards.some_move_keeps_exposure_rate, range(len(hazards.unit.means))))


def share(place: int, order: int, factors: Sequence[tuple[Operand, Operand, int]]) -> Operand:
    """Return one coefficient of the partial fractions of 1 / the product of (slope x + constant)^power.

    It is that of 1 / (x + p)^order, where -p is the root of the factor at `place`, from 1. Of factors with
    one root, the first takes all. Place 0 is for the constant that is left if there is no root.
    """
    scale: Operand = 1
    poles = []
    orders: dict[Operand, int] = {}
    for slope, constant, power in factors:
        pole = constant / slope if slope != 0 else None
        poles.append(pole)
        if power:
            scale *= (constant if pole is None else slope) ** -power
        if pole is not None:
            orders[pole] = orders.get(pole, 0) + power
    if place == 0:
        return 0 if any(orders.values()) else scale
    pole = poles[place - 1]
    if pole is None or pole in poles[: place - 1] or order > orders[pole]:
        return 0
    # Multiply the Taylor series of the other factors about this root.
    degrees = range(orders[pole] - order + 1)
    series = [scale] + [0] * degrees[-1]
    for other, power in orders.items():
        if other != pole and power:
            taylor = [(-1) ** i * comb(power + i - 1, i) * (other - pole) ** (-power - i) for i in degrees]
            series = [sum(series[i] * taylor[k - i] for i in range(k + 1)) for k in degrees]
    return series[-1]


class Share(sp.Function):  # type: ignore[misc]
    """Share(place, order, factors): a call of `share`, put off until it is known which roots coincide."""

    def doit(self, **hints: object) -> Expr:
        """Return the value, or else the node itself while its arguments hold indices."""
        place, order, factors = (part.doit() for part in self.args)
        if not (order.is_Number and all(slope.is_Number and power.is_Number for slope, _, power in factors)):
            return self
        return sp.S(share(int(place), int(order), [(s, sp.expand(c), int(k)) for s, c, k in factors]))


class Pole(sp.Function):  # type: ignore[misc]
    """Pole(slope, constant): constant / slope, or 0 if the slope is 0 and there is no pole."""

    @classmethod
    def eval(cls, slope: Expr, constant: Expr) -> Expr:
        """Return the value if the slope is a number. Otherwise None, so that SymPy keeps the node."""
        if slope == 0:
            return sp.S.Zero
        return constant / slope if slope.is_Number else None


class AtCounts(sp.Function):  # type: ignore[misc]
    """AtCounts(counts, discounts, slopes): G at these counts, differentiated in each x in `slopes`."""

    def _eval_derivative(self, symbol: Expr) -> Expr:
        """Return the derivative in one discount, for SymPy's `diff`: its position joins the `slopes`."""
        counts, discounts, slopes = self.args
        return AtCounts(counts, discounts, sp.Tuple(*slopes, discounts.index(symbol)))


class ExpectedFailures(sp.Function):  # type: ignore[misc]
    """ExpectedFailures(j): that number for the mean with the index j, where only a recurrence gives it."""


class ExpectedDuration(sp.Function):  # type: ignore[misc]
    """ExpectedDuration(i): that time for separate test i, where only a recurrence gives it."""


class CompactForm:
    """Symbols for G and for the terms, for a plan whose transform has no explicit sums.

    `columns` has one for each field of a `Term`: term i of parameter j has the coefficient c[j, i], and so
    on. The first `gammas[j]` terms have an order above 0, and the next `atoms[j]` are atoms.
    """

    def __init__(self, notation: Notation) -> None:
        self._notation = notation
        self.columns = [notation.indexed(letters) for letters in ("c C", "m nu", "a e", "p q", "k kappa")]
        self.gammas, self.atoms = notation.indexed("I J"), notation.indexed("Z Y")

    def mixture(self, parameter: Expr) -> list[Term]:
        """Return the general `Term` of one mean, numbered from 1, and one for atoms if it can have any."""
        index, last = self._notation.index("i l"), self.gammas[parameter]
        c, m, a, p, k = (column[parameter, index] for column in self.columns)
        terms = [Term(c, m, a, p, k, ((index, 1, last),))]
        if may_have_atoms(self._notation.plan):
            over_atoms = (index, last + 1, last + self.atoms[parameter])
            terms.append(Term(c, m, a, sp.S.Zero, sp.S.Zero, (over_atoms,)))
        return terms

    def outcome(self) -> Outcome:
        """Return G, summed over each count from 1 to the most that it can be."""
        notation, hazards = self._notation, self._notation.hazards
        counts = notation.for_each_mean("d h", integer=True)
        indices = []
        for j, count in enumerate(counts):
            size = sp.Add(*(n for group, n in enumerate(notation.sizes) if j in hazards.parameters_of(group)))
            sources = {move.source for move in hazards.unit.moves if move.mean == j % len(hazards.unit.means)}
            indices.append((count, 1, sp.oo if notation.plan.replacement else len(sources) * size))
        value = AtCounts(sp.Tuple(*counts), sp.Tuple(*notation.discounts), sp.Tuple())
        return Outcome(counts, value, tuple(indices))
