"""The part of a gamma law beyond a point, which is a sum of gamma laws that start at that point."""

from itertools import accumulate, repeat
from operator import add, mul

from exactlife.generated.calculus import gamma_step
from exactlife.numeric.arithmetic.balls import Ball, Balls
from exactlife.numeric.arithmetic.budget import UnresolvedError

Pole = tuple[int, int]  # p = top / (bottom * rate scale)
Starts = dict[int, dict[int, Ball]]  # By the distance from a law's start to the point, by its order.
_FEW_ORDERS = 12
_MOST_ORDER = 10**6


class GammaTail:
    """Distances are whole multiples of 1 / `time_scale`. Their powers are cheap at any precision."""

    def __init__(self, balls: Balls, rate_scale: int, time_scale: int) -> None:
        self._balls, self._scale = balls, rate_scale * time_scale
        self._zero, self._one = balls.number(0), balls.number(1)
        self._time_unit, self._kernel = self._one / time_scale, [self._one]

    @staticmethod
    def work(starts: Starts, points: int) -> float:
        """Return the terms handled in taking these laws beyond one point, and then beyond so many more."""
        sizes = (max(orders) * min(len(orders), _FEW_ORDERS) / 2 + 4 for orders in starts.values())
        return sum(sizes) + points * max(map(max, starts.values())) * _FEW_ORDERS / 2

    def __call__(self, pole: Pole, starts: Starts) -> list[Ball]:
        """Return the coefficients, from order 1 up, of what lies beyond the point."""
        balls, highest = self._balls, max(map(max, starts.values()))
        if highest > _MOST_ORDER:
            raise UnresolvedError("a gamma law of so many failures has more terms than memory allows")
        for order in range(len(self._kernel), highest):
            self._kernel.append(self._kernel[-1] * gamma_step(order, self._time_unit))
        result = [self._zero] * highest
        power_sums: dict[int, list[Ball]] = {}
        for distance, orders in starts.items():
            width = balls.number(distance)
            decay = balls.exp(width * -pole[0] / (pole[1] * self._scale)) if pole[0] else self._one
            if len(orders) >= _FEW_ORDERS:
                self._convolve(result, orders, _powers(decay, width, max(orders)))
                continue
            for order, coefficient in orders.items():
                powers = _powers(coefficient * decay, width, order)
                power_sums[order] = (
                    list(map(add, power_sums[order], powers)) if order in power_sums else powers
                )
        for order, sums in power_sums.items():
            for step, value in enumerate(sums):
                result[order - 1 - step] += value * self._kernel[step]
        return result

    def _convolve(self, result: list[Ball], orders: dict[int, Ball], powers: list[Ball]) -> None:
        top = len(powers)
        falling = [orders.get(order, self._zero) for order in range(top, 0, -1)]
        for step, value in enumerate(self._balls.convolve(falling, list(map(mul, powers, self._kernel)))):
            result[top - 1 - step] += value


def _powers(first: Ball, ratio: Ball, count: int) -> list[Ball]:
    return list(accumulate(repeat(ratio, count - 1), mul, initial=first))
