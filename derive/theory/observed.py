"""What a test observes, in its order statistics: where it ends, and the time on test in each state."""

from collections.abc import Iterator

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.rule import Kind, Leaf, Rule, fold_rule
from exactlife._plan.staircase import staircase
from exactlife.derive.theory.nodes import Chain, Ordered, Sum, put
from exactlife.derive.theory.outline import Outline

Case = tuple[Expr, Expr, Expr]  # The failures, the time at which the test ends, and the condition for that.


class Observed:
    """The symbols of the data. `group` and `level` are indices, for a plan that has several of either."""

    def __init__(self, outline: Outline) -> None:
        notation, censoring = self._notation, self._censoring = outline.notation, outline.censoring
        self._outline, self._hazards = outline, notation.hazards
        self.failures, self.end = notation.index("D N"), notation.symbol("S Z", positive=True)
        self.index, self.by_time = notation.index("i l"), notation.function("D N")
        self.group = [notation.index("g f")] * (self._hazards.groups > 1)
        self.level = [notation.index("l o")] * (self._hazards.levels > 1)
        self.together = self.group if len(censoring.stops) == 1 else []

    def ordered(self, index: Expr, *move: Expr) -> Expr:
        """Return the time of a failure, or of a move of one kind, by its place among them."""
        return Ordered(self._notation.symbol("X Z"), index, *move)

    def indexed(self, stems: str, *subscripts: Expr) -> Expr:
        """Return one of our symbols with subscripts that may be indices."""
        return (
            sp.IndexedBase(self._notation.name(stems))[subscripts]
            if subscripts
            else self._notation.symbol(stems)
        )

    def cases(self, stop: Rule | None) -> Iterator[Case]:
        """Yield the ways in which a test ends."""
        outline = self._outline
        if stop is None and self._censoring.removals:
            (last,) = (symbol for symbol in outline.derived if symbol.is_integer)
            yield last, self.ordered(last), sp.true
            return
        for step in staircase(stop, (), outline.times, (), outline.arithmetic):
            reached, start = self.ordered(step.limit), [step.start, "<"] * (step.start != 0)
            if step.limit is not sp.oo:
                yield step.limit, reached, _chain(*start, reached, *["<=", step.end] * (step.end is not None))
            if step.end is not None:
                passed = [self.ordered(step.floor), "<="] * (step.floor != 0)
                yield (
                    self.by_time(step.end),
                    step.end,
                    _chain(*passed, step.end, *["<", reached] * (step.limit is not sp.oo)),
                )
            elif step.limit is sp.oo:
                whole = not self._censoring.timed_removals and len(self._censoring.units) == 1
                count = outline.symbol(self._censoring.units[0]) if whole else self.failures
                yield count, self.ordered(count), sp.true

    def change_time(self, rule: Rule) -> Expr:
        """Return when a rule fires."""

        def leaf(kind: Kind, value: Leaf) -> Expr:
            return (
                self._outline.symbol(value) if kind == "time" else self.ordered(self._outline.symbol(value))
            )

        return fold_rule(
            rule, leaf, lambda kind, parts: (sp.Min if kind == "min" else sp.Max)(*parts, evaluate=False)
        )

    def spent(self, time: Expr) -> Expr:
        """Return the part of the time from 0 that lies at the stress level of the index."""
        return self._notation.function("ell L")(*self.level, time) if self.level else time

    def exposure(self) -> Expr:
        """Return the time on test of a group at a level, if a unit has one working state."""
        censoring, i = self._censoring, self.index
        failed = (self.indexed("delta chi", *self.together, i) if self.together else 1) * int(
            not censoring.replacement
        )
        leaving = failed + (self.withdrawn(i) if censoring.removals else 0)
        times = [self._outline.symbol(at) for at, _ in censoring.timed_removals]
        timed = [self.indexed("psi phi", *self.together, place) for place in range(1, len(times) + 1)]
        over_failures = (i, 1, self.failures)
        left = (
            self.size()
            - (Sum(leaving, over_failures) if sp.S(leaving).has(i) else leaving * self.failures)
            - sp.Add(*timed)
        )
        total = Sum(leaving * self.spent(self.ordered(i)), over_failures) if leaving != 0 else 0
        return total + sp.Add(*map(sp.Mul, timed, map(self.spent, times))) + left * self.spent(self.end)

    def withdrawn(self, index: Expr) -> Expr:
        """Return the units that leave at a failure: as planned, unless the group or the clock decides."""
        censoring = self._censoring
        if self.together or censoring.removals_until or censoring.timed_removals:
            return self.indexed("rho phi", *self.together, index)
        return self._outline.removal(self._outline.tests[0], index)

    def size(self) -> Expr:
        """Return the size of the group of the index."""
        sizes = self._outline.sizes
        stem = sizes[0].name.removesuffix("1").removesuffix("_")
        if not self.group:
            return sizes[0]
        numbered = all(size.name in (f"{stem}{g}", f"{stem}_{g}") for g, size in enumerate(sizes, 1))
        return sp.IndexedBase(stem if numbered else self._notation.name("n m o"))[self.group[0]]

    def state_exposure(self, state: int) -> Expr:
        """Return the time that a group spends in a state: the times of leaving it, less those of entering it.

        The moves are numbered from 1, and then follow the withdrawals from each state.
        """
        unit, censoring, total = self._hazards.unit, self._censoring, sp.S.Zero
        links = [
            (source, 0 if censoring.replacement and target == unit.working else target)
            for source, target in unit.graph
        ]
        links += [(own, -1) for own in range(unit.working) if censoring.removals or censoring.timed_removals]
        left = self.size() * int(not state)
        for move, (source, target) in enumerate(links, 1):
            if sign := (source == state) - (target == state):
                count = self.indexed("N M", move)
                total += sign * Sum(self.spent(self.ordered(self.index, move)), (self.index, 1, count))
                left -= sign * count
        return total + left * self.spent(self.end)

    def in_case(self, formula: Expr, case: Case) -> Expr:
        """Return a formula for one way of ending."""
        return put(formula, {self.failures: case[0], self.end: case[1]})


def _chain(*parts: Expr) -> Expr:
    return (
        Chain(*(sp.Symbol(part) if isinstance(part, str) else part for part in parts))
        if parts[1:]
        else sp.true
    )
