"""Partial fractions of factors (slope x + constant)^order that hold indices, and so may coincide."""

from collections.abc import Sequence
from math import comb

import sympy as sp

from exactlife._base.types import Expr, Operand


def share(place: int, order: int, factors: Sequence[tuple[Operand, Operand, int]]) -> Operand:
    """Return the coefficient of 1 / (x + p)^order, where -p is the root of the factor at `place`, from 1.

    Of factors with one root, the first takes all. Place 0 is for the constant that is left if there is no
    root.
    """
    scale: Operand = 1
    orders: dict[Operand, int] = {}
    for slope, constant, power in factors:
        scale *= (slope if slope != 0 else constant) ** -power if power else 1
        if slope != 0:
            orders[constant / slope] = orders.get(constant / slope, 0) + power
    if not place:
        return scale * int(not any(orders.values()))
    roots = [constant / slope if slope != 0 else None for slope, constant, _ in factors]
    if (pole := roots[place - 1]) is None or roots.index(pole) < place - 1 or order > orders[pole]:
        return 0
    series = [scale, *[0] * (orders[pole] - order)]
    for other, power in orders.items():
        if other != pole and power:
            own = [
                (-1) ** i * comb(power + i - 1, i) * (other - pole) ** (-power - i)
                for i in range(len(series))
            ]
            series = [sum(series[i] * own[k - i] for i in range(k + 1)) for k in range(len(series))]
    return series[-1]


class Share(sp.Function):  # type: ignore[misc]
    """Share(place, order, factors): the value of `share`, once the slopes and the orders are numbers."""

    def doit(self, **hints: object) -> Expr:
        place, order, factors = (part.doit() for part in self.args)
        if not all(part.is_Number for part in (order, *(own for s, _, k in factors for own in (s, k)))):
            return self
        return sp.S(share(int(place), int(order), [(s, sp.expand(c), int(k)) for s, c, k in factors]))


class Pole(sp.Function):  # type: ignore[misc]
    """Pole(slope, constant): their ratio, or 0 if the slope is 0 and there is no pole."""

    @classmethod
    def eval(cls, slope: Expr, constant: Expr) -> Expr:
        return (constant / slope if slope != 0 else slope) if slope.is_Number else None
