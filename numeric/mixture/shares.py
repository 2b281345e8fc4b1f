"""How failures divide between the target and its rivals, the causes that always act beside it.

Which of them a failure has changes nothing else. So the mixture need only count their failures together, and
each such count is shared out binomially afterwards.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from math import comb

from exactlife.numeric.arithmetic.balls import Ball, Balls

Counts = int | tuple[int, range]  # The target's failures; or all the failures, and those that may be its.


class Shares:
    """`rivals` holds (sign, total weight) for inclusion and exclusion over the rivals that must fail.

    The target must have `least` failures. With no rivals it has them all.
    """

    def __init__(self, balls: Balls, rivals: Sequence[tuple[int, Ball]] = (), least: int = 0) -> None:
        self._zero, self._rivals, self._least = balls.number(0), rivals, least
        self._rows: dict[int, dict[int, Ball]] = {}
        self._rests: list[Ball] = []

    def __bool__(self) -> bool:
        return bool(self._rivals)

    def of(self, total: int) -> dict[int, Ball]:
        """Return the weight of each count of the target's, in rising order, without its own weight."""
        if total not in self._rows:
            for rest in range(len(self._rests), total + 1):
                self._rests.append(sum((weight**rest * sign for sign, weight in self._rivals), self._zero))
            most = total - (len(self._rivals).bit_length() - 1)  # Each rival that must fail takes one.
            self._rows[total] = {
                own: self._rests[total - own] * comb(total, own) for own in range(self._least, most + 1)
            }
        return self._rows[total]

    def weights(self, wanted: Iterable[Counts], weight: Ball, power: int) -> dict[Counts, Ball]:
        """Return weight^m / m^power, added up over the target's counts m.

        A range holds one count, or reaches 0 or the total.
        """
        found: dict[Counts, Ball] = {}
        sums: dict[int, tuple[list[Ball], list[Ball], list[Ball]]] = {}
        for counts in wanted:
            if isinstance(counts, int):
                found[counts] = weight**counts / counts**power if power else weight**counts
                continue
            total, own = counts
            if total not in sums:
                parts = [self._zero] * (total + 1)
                for m, share in self.of(total).items():
                    parts[m] = share * weight**m / m**power if power else share * weight**m
                sums[total] = parts, [*accumulate(parts)], [*accumulate(parts[::-1])][::-1]
            parts, upto, onward = sums[total]
            found[counts] = parts[own[0]] if len(own) == 1 else onward[own[0]] if own[0] else upto[own[-1]]
        return found
