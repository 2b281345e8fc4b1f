"""The general formula of one pool of units: any size, stop rule, causes, removals and stress steps.

The count that ends the test never rises, so a test that is below it has not ended earlier. In each step the
test therefore ends by the clock, with a count from the floor to just below the limit, or at the limit's
failure, which comes after the step's start but not after its end. Each stress level starts afresh from the
count at its change, and the causes share out a level's failures multinomially.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.plan import Plan
from exactlife._plan.staircase import Step
from exactlife.derive.theory import chains
from exactlife.derive.theory.chains import Piece
from exactlife.derive.theory.laws import Outcome, Term
from exactlife.derive.theory.nodes import Index, merged, power, put, summed
from exactlife.derive.theory.symbols import Notation

MOST_PARAMETERS = 12
_LEAST_NAMED = 3  # From so many causes on, the brief form names the weight of their failures.
_MOST_EXCLUDED = 3  # Up to so many causes, inclusion and exclusion is shorter than multinomial sums.


def has_general_formula(plan: Plan) -> bool:
    """Whether the plan is one pool in which the count of failures alone fixes the units at risk."""
    hazards = plan._hazards
    by_clock = plan.timed_removals or plan.removals_until is not None
    plain = [(move.source, move.mean, move.factor) for level in hazards.moves[0] for move in level]
    one_pool = hazards.groups == 1 and plain == [(0, j, 1) for j in range(len(plain))]
    small = len(plan.parameters) <= MOST_PARAMETERS
    timed = plan._censoring.changes_at_fixed_times
    return one_pool and small and timed and not by_clock and not (plan.replacement and plan.removals)


@dataclass(frozen=True)
class _Level:
    """What happens at one stress level: `count` failures, summed over `indices`, and their `piece`."""

    count: Expr
    indices: tuple[Index, ...]
    piece: Piece


class GeneralFormula:
    """The transform of the tests in which every estimate exists. `most` failures leave no unit.

    If `brief`, the long factors that recur are functions, which `definitions` spells out.
    """

    def __init__(self, notation: Notation, steps: Sequence[Step], most: Expr, brief: bool) -> None:
        plan, self._notation, self._most = notation.plan, notation, most
        self._causes, self._levels = len(notation.hazards.unit.moves), notation.hazards.levels
        kind = chains.Progressive if plan.removals else chains.Independent
        self._chain = chains.chain_of(chains.Renewing if plan.replacement else kind)
        self._changes = [sp.S.Zero, *map(notation.value, plan.stress_changes)]
        self._steps, self._brief = steps, brief
        self._blocks: dict[Piece, Expr] = {}
        self._endings = [ending for step in steps for ending in self._endings_of(step)]

    def definitions(self) -> list[tuple[Expr, Expr]]:
        """Return each function of the brief form with its value."""
        notation = self._notation
        count, before, time = (
            notation.index("d h"),
            notation.index("s z"),
            notation.symbol("u v", positive=True),
        )
        x, found = notation.symbol("x xi", positive=True), []
        values = {chains.BEFORE: before, chains.COUNT: count, chains.TIME: time, chains.RATE: x}
        for piece, name in self._blocks.items():
            placed = self._placed(piece, None, before if self._levels > 1 else 0, count, time)
            found.append((put(name, values), _value(placed, x)))
        for size in range(max(_LEAST_NAMED, self._causes - 1), self._causes + 1):
            rates = [notation.symbol("w omega", j + 1, positive=True) for j in range(size)]
            found.append((self._covering(0, count, rates), self._covering(None, count, rates)))
        return found

    def existence(self) -> Expr:
        """Return the probability that every estimate exists."""
        rates, end = self._notation.rates, _end_of(self._steps[-1])
        if len(rates) == 1:
            none = self._placed(self._chain.occupancy, 0, 0, 0, end)
            term = put(none.coefficient * sp.exp(-none.shift * rates[0]), {self._index("j i", 0): 0})
            return 1 - (0 if end is sp.oo else term.doit())
        total = sp.S.Zero
        for sign, levels in self._endings:
            body = merged(sign, *(self._chance(i, level) for i, level in enumerate(levels)))
            total += summed(body, [index for level in levels for index in level.indices])
        return total

    def mixture(self, parameter: int) -> list[Term]:
        """Return the partial fractions in one parameter's rate."""
        own, cause = divmod(parameter, self._causes)
        others = [rate for j, rate in enumerate(self._rates(own)) if j != cause]
        pole, terms = sp.Add(*others), []
        for sign, levels in self._endings:
            level = levels[own]
            piece, count, shared, split = level.piece, level.count, sp.S.One, []
            if others:
                count = self._index("m l", own, 0)
                split = [(count, 1, level.count - len(others))]
                shared = sp.binomial(level.count, count) * self._covering(own, level.count - count, others)
            rest = (self._chance(i, other) for i, other in enumerate(levels) if i != own)
            coefficient = merged(sign, piece.coefficient, sp.exp(-piece.shift * pole), shared, *rest)
            indices = (*(index for other in levels for index in other.indices), *split, *piece.indices)
            terms.append(Term(coefficient, count, piece.shift, pole, piece.order, indices))
        return terms

    def outcomes(self) -> list[Outcome]:
        """Return G with an index for the count of each parameter."""
        found = []
        for sign, levels in self._endings:
            indices = [index for level in levels for index in level.indices]
            counts: list[Expr] = []
            factors = [sign]
            for i, level in enumerate(levels):
                shares, ways, split = self._shared(i, level.count, self._causes)
                discount = sp.Add(*self._notation.discounts[i * self._causes : (i + 1) * self._causes])
                counts, indices = counts + shares, indices + split
                factors += [ways, _value(level.piece, discount)]
            found.append(Outcome(tuple(counts), merged(*factors), tuple(indices)))
        return found

    def _endings_of(self, step: Step) -> Iterator[tuple[int, list[_Level]]]:
        last, origin, chain = self._levels - 1, self._changes[-1], self._chain
        endless = _end_of(step) is sp.oo
        limit = self._most if endless and step.limit is sp.oo else step.limit
        top = self._most if limit is sp.oo else limit - 1
        earlier, before = self._earlier(top)
        if not endless and top != 0:
            count, floor = self._index("d h", last), step.floor - before
            first = 1 if step.floor == 0 else sp.Max(1, floor, evaluate=floor.is_number) if last else floor
            piece = self._placed(chain.occupancy, last, before, count, _end_of(step) - origin)
            yield 1, [*earlier, _Level(count, ((count, first, top - before),), piece)]
        for sign, time in [(1, step.start), (-1, _end_of(step))] if limit is not sp.oo else []:
            if time is not sp.oo:
                piece = chain.whole if time == origin else chain.late
                placed = self._placed(piece, last, before, limit - before, time - origin)
                yield sign, [*earlier, _Level(limit - before, (), placed)]

    def _earlier(self, top: Expr) -> tuple[list[_Level], Expr]:
        """Return the levels that the test passes with at most `top` failures, and their total."""
        levels, before = [], sp.S.Zero
        for level, (start, end) in enumerate(pairwise(self._changes)):
            count = self._index("d h", level)
            piece = self._placed(self._chain.occupancy, level, before, count, end - start)
            levels.append(_Level(count, ((count, 1, top - before),), piece))
            before += count
        return levels, before

    def _placed(self, piece: Piece, level: int | None, before: Expr, count: Expr, time: Expr) -> Piece:
        """Return a piece at a level or, for None, in its definition."""
        notation, closed = self._notation, piece.closed
        values = {
            chains.SIZE: notation.sizes[0],
            chains.REMOVALS: notation.removals,
            chains.BEFORE: before,
            chains.COUNT: count,
            chains.TIME: time,
            chains.INDEX: self._index("j i", level),
            chains.INNER: notation.index("i k"),
        }
        if (
            self._brief
            and level is not None
            and piece.indices
            and (self._levels > 1 or notation.plan.removals)
        ):
            name = notation.function("A H" if piece is self._chain.occupancy else "B Q")
            arguments = [chains.BEFORE] * (self._levels > 1) + [chains.COUNT, chains.TIME, chains.RATE]
            closed = self._blocks.setdefault(piece, name(*arguments))
        indices = tuple(tuple(put(sp.Tuple(*index), values)) for index in piece.indices)
        coefficient, shift, order = (
            put(part, values) for part in (piece.coefficient, piece.shift, piece.order)
        )
        return Piece(indices, coefficient, shift, order, None if closed is None else put(closed, values))

    def _chance(self, number: int, level: _Level) -> Expr:
        """Return the probability of what happens at a level, with a failure from every cause."""
        rates = self._rates(number)
        return merged(self._covering(number, level.count, rates), _value(level.piece, sp.Add(*rates)))

    def _covering(self, level: int | None, count: Expr, rates: Sequence[Expr]) -> Expr:
        """Return the weight of `count` failures, at least 1, among which each of these causes occurs."""
        if self._brief and level is not None and len(rates) >= _LEAST_NAMED:
            return self._notation.function("K W", len(rates))(count, *rates)
        if len(rates) > _MOST_EXCLUDED:
            shares, ways, split = self._shared(level, count, len(rates))
            return summed(merged(ways, *map(power, rates, shares)), split)
        subsets = (part for size in range(len(rates)) for part in combinations(rates, size + 1))
        return sp.Add(*((-1) ** (len(rates) - len(part)) * power(sp.Add(*part), count) for part in subsets))

    def _shared(self, level: int | None, count: Expr, causes: int) -> tuple[list[Expr], Expr, list[Index]]:
        """Return each cause's share of `count` failures, the number of ways, and the indices."""
        shares, ways, indices = [], sp.S.One, []
        for cause in range(1, causes):
            shares.append(self._index("m l", level, cause))
            indices.append((shares[-1], 1, count - causes + cause))
            ways, count = ways * sp.binomial(count, shares[-1]), count - shares[-1]
        return [*shares, count], ways, indices

    def _rates(self, level: int) -> Sequence[Expr]:
        return self._notation.rates[level * self._causes : (level + 1) * self._causes]

    def _index(self, choices: str, level: int | None, cause: int = 0) -> Expr:
        subscripts = [] if level is None or self._levels == 1 else [level + 1]
        subscripts += [cause] * (cause > 0 and self._causes > 2)
        return self._notation.index(choices, *subscripts)


def _end_of(step: Step) -> Expr:
    return sp.oo if step.end is None else step.end


def _value(piece: Piece, rate: Expr) -> Expr:
    """Return the sum that a piece stands for."""
    if piece.closed is not None:
        return put(piece.closed, {chains.RATE: rate})
    term = merged(piece.coefficient, sp.exp(-piece.shift * rate), power(rate, -piece.order))
    common, varying = term.as_independent(*(index[0] for index in piece.indices), as_Add=False)
    return common * summed(varying, piece.indices) if piece.indices else term
