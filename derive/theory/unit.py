"""One unit's life, integrated.

Every rate appears twice: as the weight w that a failure contributes to the likelihood, and as the rate r
at which exposure discounts it. With w = r these are probabilities; with r - t for r they are the moment
generating function of the exposures. Keeping the two apart is what makes the CMGF come free.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import sympy as sp

TIME = sp.Symbol("t", positive=True)


class Convolved(sp.Function):  # type: ignore[misc]
    """Convolved(t, r0, ..., rk): the convolution of exp(-r0 t), ..., exp(-rk t).

    Its closed form divides by differences of rates. This node stays valid where rates coincide.
    """

    def doit(self, **hints: Any) -> Any:
        """Return the closed form for distinct rates."""
        time, *rates = self.args
        gaps = [sp.Mul(*(other - rate for other in rates if other != rate)) for rate in rates]
        return sp.Add(*(sp.exp(-rate * time) / gap for rate, gap in zip(rates, gaps, strict=True)))


@dataclass(frozen=True)
class Move:
    """A failure that counts for `parameter`. It takes a unit to another condition, or ends it (None)."""

    source: int
    parameter: int
    target: int | None


@dataclass(frozen=True)
class UnitModel:
    """The conditions that a working unit can be in, and its moves at each stress level.

    A unit starts in condition 0, and a move leads to a later condition.
    """

    title: str
    conditions: int
    levels: tuple[tuple[Move, ...], ...]

    @property
    def parameters(self) -> int:
        """The number of means of one group."""
        return sum(map(len, self.levels))

    @property
    def weights(self) -> tuple[Any, ...]:
        """The symbols w."""
        return tuple(sp.symbols(f"w:{self.parameters}", positive=True))

    @property
    def rates(self) -> tuple[Any, ...]:
        """The symbols r."""
        return tuple(sp.symbols(f"r:{self.parameters}", positive=True))

    @property
    def dwell(self) -> tuple[Any, ...]:
        """The symbols for the time that the test has spent at each level."""
        return tuple(sp.symbols(f"t:{len(self.levels)}", positive=True))

    @cached_property
    def transforms(self) -> tuple[Any, Any, tuple[Any, ...]]:
        """The transforms of a unit that works, that has failed, and that fails now at each level."""
        occupancy = [sp.S.One] + [sp.S.Zero] * (self.conditions - 1)
        failed, failing = sp.S.Zero, []
        for moves, time in zip(self.levels, self.dwell, strict=True):
            *occupancy, newly_failed = self._after(moves, occupancy, time)
            failed += newly_failed
            failing.append(sum(p * self._flow(moves, i, None) for i, p in enumerate(occupancy)))
        return sp.Add(*occupancy), failed, tuple(failing)

    def intensity(self, level: int, move: Move) -> Any:
        """Return the slope at time 0 of a move's integrated transform, per unit of its weight."""
        return _slope(self.conditions, _links(self.levels[level]), move.source, move.target)

    def _flow(self, moves: tuple[Move, ...], source: int, target: int | None) -> Any:
        return sp.Add(*(self.weights[m.parameter] for m in moves if (m.source, m.target) == (source, target)))

    def _after(self, moves: tuple[Move, ...], occupancy: list[Any], time: Any) -> list[Any]:
        """Carry the occupancy through one level. The last entry is the unit that fails in it."""
        links = _links(moves)
        values = {TIME: time} | {_link(*link): self._flow(moves, *link) for link in links}
        for i in range(self.conditions):
            values[_hazard(i)] = sp.Add(*(self.rates[m.parameter] for m in moves if m.source == i))
        rows = [_passage(self.conditions, links, i) if p else () for i, p in enumerate(occupancy)]
        return [
            sp.Add(*(p * row[j].xreplace(values) for p, row in zip(occupancy, rows, strict=True) if p))
            for j in range(self.conditions + 1)
        ]


@cache
def unit_model(model: str, causes: int, levels: int) -> UnitModel:
    """Return Freund's two-component system, or an exponential unit under cumulative exposure."""
    if model == "load-sharing":
        # Conditions: both work, only component 2 works, only component 1 works.
        moves = (Move(0, 0, 1), Move(0, 1, 2), Move(2, 2, None), Move(1, 3, None))
        return UnitModel("Freund's two-component load-sharing system", 3, (moves,))
    title = "An exponential unit"
    title += f" with {causes} competing causes" * (causes > 1) + f" at {levels} stress levels" * (levels > 1)
    steps = tuple(tuple(Move(0, i * causes + c, None) for c in range(causes)) for i in range(levels))
    return UnitModel(title, 1, steps)


def _links(moves: tuple[Move, ...]) -> tuple[tuple[int, int | None], ...]:
    return tuple(dict.fromkeys((move.source, move.target) for move in moves))


@cache
def _slope(
    conditions: int, links: tuple[tuple[int, int | None], ...], source: int, target: int | None
) -> Any:
    passage = _passage(conditions, links, source)[conditions if target is None else target]
    return sp.cancel(passage.doit().diff(TIME).subs(TIME, 0) / _link(source, target))


def _hazard(condition: int) -> Any:
    return sp.Symbol(f"hazard{condition}", positive=True)


def _link(source: int, target: int | None) -> Any:
    return sp.Symbol(f"link{source}_{target}", positive=True)


@cache
def _passage(conditions: int, links: tuple[tuple[int, int | None], ...], start: int) -> tuple[Any, ...]:
    """Solve the forward equations: the transform of being in each condition, or failed, at TIME."""
    entry = sp.Symbol("u", positive=True)
    found: list[Any] = []
    for condition in (*range(conditions), None):
        hazard = 0 if condition is None else _hazard(condition)
        sources = [source for source, target in links if target == condition]
        inflow = sp.Add(*(found[i].subs(TIME, entry) * _link(i, condition) for i in sources))
        arrivals = _integral(inflow * sp.exp(-hazard * (TIME - entry)), entry)
        found.append(int(condition == start) * sp.exp(-hazard * TIME) + arrivals)
    return tuple(map(_as_convolutions, found))


def _exponentials(expression: Any, time: Any) -> dict[Any, Any]:
    """Return {rate: coefficient} for a sum of terms coefficient * exp(-rate * time)."""
    terms: dict[Any, Any] = {}
    for term in filter(None, sp.Add.make_args(sp.expand_mul(expression))):
        coefficient, varying = sp.expand_power_exp(term).as_independent(time, as_Add=False)
        rate = sp.expand(sp.cancel(-varying.diff(time) / varying))
        terms[rate] = terms.get(rate, 0) + coefficient * varying.subs(time, 0)
    return terms


def _integral(integrand: Any, variable: Any) -> Any:
    """Integrate a sum of exponentials from 0 to TIME, for rates that are distinct."""
    rate = sp.Symbol("rate", nonzero=True)
    terms = _exponentials(integrand, variable).items()
    one_term = sp.integrate(sp.exp(-rate * variable), (variable, 0, TIME))
    return sp.Add(*(c * part.subs(rate, r) for r, c in terms if c for part in sp.Add.make_args(one_term)))


def _as_convolutions(expression: Any) -> Any:
    """Rewrite a sum of exponentials of TIME without its removable singularities.

    The Laplace transform of Convolved(t, r0, ..., rk) is 1 / ((s + r0) ... (s + rk)).
    """
    s = sp.Symbol("s")
    result = sp.S.Zero
    terms = _exponentials(expression, TIME)
    links = sorted((x for x in expression.free_symbols if x.name.startswith("link")), key=str)
    laplace = sp.Add(*(coefficient / (s + rate) for rate, coefficient in terms.items()))
    for powers, part in sp.Poly(laplace, *links, sp.Dummy(), domain="EX").terms():
        top, bottom = sp.fraction(sp.cancel(part))
        rates = sorted(
            (rate for rate in terms if bottom.subs(s, -rate).expand() == 0), key=sp.default_sort_key
        )
        top = sp.cancel(top / bottom * sp.Mul(*(s + rate for rate in rates)))
        path = sp.Mul(*(link**power for link, power in zip(links, powers[:-1], strict=True)))
        while top != 0:
            top, remainder = sp.div(top, s + rates[-1], s)
            result += path * remainder * Convolved(TIME, *rates)
            rates.pop()
    return result
