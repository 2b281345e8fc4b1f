"""Closed sums for one pool of units with one working state: any stop rule, causes, steps and withdrawals.

Between two clock times the test is one of the chains of chains.py, whose sums depend on the causes only
through the total of their rates. Each failure then takes the total of their weights. The count that ends the
test never rises, so a test that is below it has not ended earlier.
"""

from dataclasses import replace
from functools import cache

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.theory import chains
from exactlife.derive.theory.composition import step_ending
from exactlife.derive.theory.nodes import Product, Sum, merged, positive_part, put, summed
from exactlife.derive.theory.outline import Outline, Phase, Test
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.theorem import Draft, Transform, called


def is_pool(outline: Outline) -> bool:
    """Return whether each test is one pool whose counts are in reach, and these sums cover it."""
    censoring = outline.censoring
    withdraws = censoring.removals or censoring.timed_removals
    if outline.hazards.unit.working > 1 or any(len(test.groups) > 1 for test in outline.tests):
        return False
    if censoring.replacement and withdraws:
        return False
    if censoring.removals and censoring.timed_removals and not all(censoring.stops):
        return False
    if any(put(one, outline.values).doit() is sp.false for one in outline.reachable):
        return False
    return all(
        _is_timeless(test) or not any(phase.triggers for phase in test.phases) for test in outline.tests
    )


def pool_transform(outline: Outline) -> Transform:
    """Return the joint transform of a plan for which `is_pool` holds."""
    notation, draft = outline.notation, Draft(outline.notation)
    pools = _Pools(outline, draft)
    parts = [pools.of(test) for test in outline.tests]
    if len(parts) > 1:
        meaning = "is the transform of group {}"
        parts = [draft.define("Psi Omega", [], part, meaning, sp.S(g)) for g, part in enumerate(parts, 1)]
    draft.define("Phi Psi", [], sp.Mul(*parts))
    return Transform(draft.finished(), notation.weights, notation.discounts)


class ChainSums:
    """The sums of one kind of chain, defined in a draft. Each call starts with the `state` of the pool."""

    def __init__(self, draft: Draft, kind: Expr, state: list[Expr], at_risk: Expr = None) -> None:
        notation, self._draft, self._chain = draft.notation, draft, chains.chain_of(kind)
        self._state, self._at_risk = state, at_risk
        self._rate = notation.any_rate
        units = f"{'{}'} units on test" + " that are replaced" * (kind is chains.Renewing)
        self.failed_by = self._defined(
            "A E",
            self._chain.occupancy,
            notation.index("d h"),
            f"is the transform of exactly {{}} failures by time {{}}, from {units}",
        )
        self.later = self._defined(
            "B F",
            self._chain.late,
            notation.index("k kappa"),
            f"is the transform of failure {{}} coming after time {{}}, from {units}",
        )

    def whole(self, count: Expr, rate: Expr) -> Expr:
        """Return the transform of reaching a count at any time."""
        piece = self._chain.whole
        return put(piece.coefficient * rate**-piece.order, {chains.COUNT: count, chains.SIZE: self._state[0]})

    def _defined(self, stems: str, piece: chains.Piece, count: Expr, meaning: str) -> Expr:
        notation, state = self._draft.notation, self._state
        values = {chains.SIZE: state[0], chains.COUNT: count, chains.TIME: notation.time}
        values |= {chains.INDEX: notation.index("j i"), chains.INNER: notation.index("i l")}
        parts = put(sp.Tuple(piece.coefficient, piece.shift, piece.order, piece.indices), values)
        weight, shift, order, indices = parts.replace(
            chains.AT_RISK, lambda i: called(self._at_risk, *state, i)
        )
        if weight.has(Product):
            weight = self._draft.define("a e", [*state, count, indices[0][0]], weight)
        term = merged(weight, sp.exp(-shift * self._rate), self._rate**-order)
        common, varying = term.as_independent(*(index[0] for index in indices), as_Add=False)
        value = common * summed(varying, indices) if indices else term
        arguments = [*state, count, notation.time, self._rate]
        return self._draft.define(stems, arguments, value, meaning, count, notation.time, state[0])


def chain_transform(notation: Notation) -> Transform:
    """Return the sums of independent units for any size, count, time and rate. The last is `whole`."""
    draft, size = Draft(notation), notation.index("N S")
    sums = ChainSums(draft, chains.Independent, [size])
    count, rate = sums.later.args[1], sums.later.args[-2]
    draft.define(
        "C D",
        [count, rate],
        sums.whole(count, rate),
        "is the transform of failure {} coming at any time",
        count,
    )
    return Transform(draft.finished([sums.failed_by.func, sums.later.func], general=True), (), ())


class _Pools:
    def __init__(self, outline: Outline, draft: Draft) -> None:
        self._outline, self._draft, self._notation = outline, draft, outline.notation
        self._size, self._before = self._notation.index("N S"), self._notation.index("s z")
        self._count = self._notation.index("d h")
        self._plain, self._progressive = cache(self._plain_sums), cache(self._progressive_sums)

    def of(self, test: Test) -> Expr:
        """Return the transform of one test, phase by phase from the last."""
        if _is_timeless(test):
            return self._timeless(test)
        censoring, rest = self._outline.censoring, None
        size = test.sizes[0] - self._before * int(not censoring.replacement)
        size = self._size if censoring.removals or censoring.timed_removals else size
        for phase in reversed(test.phases[1:]):
            value = self._from(test, phase, self._before, size, rest)
            meaning = "is the transform of the test from time {} on, after {} failures"
            mentioned = [phase.start, self._before]
            if size == self._size:
                meaning, mentioned = f"{meaning} and with {{}} units left", [*mentioned, size]
            rest = self._draft.define("H V", [self._before, self._size], value, meaning, *mentioned)
        return self._from(test, test.phases[0], sp.S.Zero, test.sizes[0], rest)

    def _timeless(self, test: Test) -> Expr:
        """With no clock, withdrawals only change how fast the exposure grows, and not its law."""
        step, total = test.phases[0].steps[0], sp.S.One
        limit = test.sizes[0] if step.limit is sp.oo else step.limit
        reached = [
            0,
            *(self._outline.arithmetic.lowest([count, step.limit]) for count in step.changes),
            limit,
        ]
        for level in range(len(reached) - 1):
            (weight, rate), count = self._totals(test, level), reached[level + 1] - reached[level]
            total *= weight**count * self._plain().whole(count, rate)
        return total

    def _from(self, test: Test, phase: Phase, before: Expr, size: Expr, rest: Expr) -> Expr:
        """Return the transform of the test from the start of a phase. `rest` is that from the next."""
        (weight, rate), count = self._totals(test, phase.level), self._count
        sums, at_risk, most = self._progressive(test) if phase.removing else (self._plain(), None, None)
        state = [size, before][: 1 + phase.removing]
        replaced = self._outline.censoring.replacement
        most = called(most, *state) if phase.removing else sp.oo if replaced else size

        def failed_by(failures: Expr, time: Expr) -> Expr:
            return weight**failures * called(sums.failed_by, *state, failures, time, rate)

        def later(failures: Expr, time: Expr) -> Expr:
            part = (
                sums.whole(failures, rate) if time == 0 else called(sums.later, *state, failures, time, rate)
            )
            passed = before != 0 and failures not in (most, phase.steps[0].limit - before)
            if passed:
                return weight ** positive_part(failures) * part * sp.Heaviside(failures, 0, evaluate=False)
            return weight**failures * part

        total = sp.S.Zero
        for step in phase.steps:
            floor = positive_part(step.floor - before) if before != 0 and step.floor != 0 else step.floor
            limit = most if step.limit is sp.oo and step.end is sp.oo else step.limit - before
            if step.floor is sp.oo or step.floor == step.limit:
                floor = limit
            ending = step_ending(replace(step, floor=floor, limit=limit), count, failed_by, later)
            total += put(ending, {sp.oo: most})
        if rest is None:
            return total
        last = phase.steps[-1]
        left = called(at_risk, *state, count) if phase.removing else size - count * int(not replaced)
        left = positive_part(left - phase.withdrawn) if phase.withdrawn != 0 else left
        passing = failed_by(count, last.end) * called(rest, before + count, left)
        return total + summed(passing, [(count, 0, most if last.floor is sp.oo else last.floor - before - 1)])

    def _totals(self, test: Test, level: int) -> tuple[Expr, Expr]:
        """Return the total weight and the total rate of the causes at a level."""
        moves = self._outline.hazards.moves[test.groups[0]][level]
        weight, rate = (
            sp.Add(*(sp.Rational(move.factor) * own[move.mean] for move in moves))
            for own in (self._notation.weights, self._notation.discounts)
        )
        return weight, rate

    def _plain_sums(self) -> ChainSums:
        kind = chains.Renewing if self._outline.censoring.replacement else chains.Independent
        return ChainSums(self._draft, kind, [self._size])

    def _progressive_sums(self, test: Test) -> tuple[ChainSums, Expr, Expr]:
        """Return the sums with withdrawals at failures, the units at risk, and the most failures."""
        state, failures = [self._size, self._before], self._notation.index("i l")
        withdrawn = self._outline.removal(test, self._before + 1, self._before + failures)
        left = positive_part(self._size - failures - withdrawn)
        meaning = "is the number of units on test after {} further failures"
        at_risk = self._draft.define("gamma eta", [*state, failures], left, meaning, failures)
        running = Sum(sp.Heaviside(at_risk, 0, evaluate=False), (failures, 0, self._size - 1))
        most = self._draft.define(
            "M K", state, running, "is the number of further failures that leaves no unit"
        )
        return ChainSums(self._draft, chains.Progressive, state, at_risk), at_risk, most


def _is_timeless(test: Test) -> bool:
    """Return whether counts alone end the test and change its stress."""
    first = test.steps[0]
    same = all((step.limit, step.changes) == (first.limit, first.changes) for step in test.steps)
    sure = first.limit is not sp.oo or len(test.phases) == 1
    return same and sure and test.steps[-1].end is sp.oo
