"""The recurrence over states, for any plan: a sum over the paths of the test, merged by state.

A state is the number of failures and a vector with the units in each group and working state. The recurrence
runs backward, one step of the staircase at a time. In a step that a clock ends, it holds for the Laplace
transform in the time left, so that each state divides by one linear factor there too.
"""

from collections.abc import Callable, Iterator
from functools import cache

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.staircase import Step
from exactlife.derive.theory import calculus, composition, unit
from exactlife.derive.theory.nodes import Entry, Inverted, Moved, Total, Vector, put
from exactlife.derive.theory.outline import Outline, Phase, Test
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.theorem import Draft, Transform

_Value = Callable[[Expr, Expr], Expr]  # A function of the failures and the vector of units.
_PLAIN = sp.Tuple()  # These calls have no indices.


def laplace_variable(notation: Notation) -> Expr:
    """Return the Laplace variable of the time left in a step."""
    return notation.symbol("sigma zeta", positive=True)


def cutoff(notation: Notation) -> Expr:
    """Return the count at which a test with replacement is cut off, if its rule has none."""
    return notation.index("Z Y")


def paths_transform(outline: Outline) -> Transform:
    """Return the joint transform of any plan."""
    notation, draft, width = outline.notation, Draft(outline.notation), outline.hazards.unit.working
    whole = sp.S.One
    for test in outline.tests:
        start = Vector(*(size * int(not state) for size in test.sizes for state in range(width)))
        whole *= _Recurrence(outline, draft, test).from_start()(sp.S.Zero, start)
    draft.define("Phi Psi", [], whole)
    return Transform(draft.finished(general=True), notation.weights, notation.discounts)


class _Recurrence:
    def __init__(self, outline: Outline, draft: Draft, test: Test) -> None:
        self._outline, self._draft, self._test, self._notation = outline, draft, test, outline.notation
        self._count, self._units = self._notation.index("d h"), self._notation.symbol("z y")
        self._width, self._sigma = outline.hazards.unit.working, laplace_variable(self._notation)
        self._hazard = cache(self._defined_hazard)

    def from_start(self) -> _Value:
        """Return the transform of the test from time 0."""
        rest: _Value | None = None
        for phase in reversed(self._test.phases):
            if rest is not None and phase.withdrawn != 0:
                rest = self._after_withdrawal(rest, phase.withdrawn)
            for step in reversed(phase.steps):
                rest = self._step(phase, step, rest)
        assert rest is not None
        return rest

    def _after_withdrawal(self, rest: _Value, taken: Expr) -> _Value:
        thinned = self._thinned(rest)
        return lambda count, units: thinned(taken, count, units, _PLAIN)

    def _step(self, phase: Phase, step: Step, rest: _Value | None) -> _Value:
        """Define the transform of the rest of the test within a step, and return that from its start."""
        d, z, endless = self._count, self._units, step.end is sp.oo
        function = self._draft.function("V Z" if endless else "W U")
        ended = sp.S.One if endless else 1 / self._sigma

        def value(count: Expr, units: Expr) -> Expr:
            return function(count, units, _PLAIN)

        thinned = self._thinned(value) if phase.removing else None

        def failed(units: Expr) -> Expr:
            return (
                thinned(self._outline.removal(self._test, d + 1), d + 1, units, _PLAIN)
                if thinned
                else value(d + 1, units)
            )

        cases = [(ended, sp.Ge(d, step.limit, evaluate=False))] * (step.limit is not sp.oo)
        if step.limit is sp.oo and self._outline.censoring.replacement:
            cases.append((ended, sp.Ge(d, cutoff(self._notation), evaluate=False)))
        cases += [(ended, sp.Eq(Total(z), 0, evaluate=False))] * endless
        at_end = sp.S.Zero if endless else self._at_end(phase, step, rest)
        for level, trigger in enumerate([*phase.triggers, None], phase.level):
            flow = sp.Add(
                *(
                    weight * (failed(to) if fails else value(d, to))
                    for weight, to, fails in self._moves(level)
                )
            )
            rate = self._hazard(level) + (0 if endless else self._sigma)
            cases.append(
                ((at_end + flow) / rate, True if trigger is None else sp.Lt(d, trigger, evaluate=False))
            )
        start, meaning = phase.start + step.start, "is the transform of the rest of the test from "
        if endless:
            self._draft.define(function, [d, z], _by_cases(cases), meaning + "any time after {}", start)
            return value
        meaning += "a time between {} and {}, Laplace transformed in the time left until the latter"
        end = phase.start + step.end
        self._draft.define(function, [d, z], _by_cases(cases), meaning, start, end)
        return lambda count, units: Inverted(value(count, units), sp.Add(step.end, -step.start))

    def _at_end(self, phase: Phase, step: Step, rest: _Value | None) -> Expr:
        """Return the transform of the rest of the test at the clock time that ends a step."""
        d, z = self._count, self._units
        if rest is None:
            return sp.S.One
        if step.floor == step.limit:
            return rest(d, z)
        value = _by_cases([(sp.S.One, sp.Ge(d, step.floor, evaluate=False)), (rest(d, z), True)])
        meaning = "is the transform of the rest of the test at time {}"
        return self._draft.define("E C", [d, z], value, meaning, phase.start + step.end)

    def _thinned(self, value: _Value) -> Expr:
        """Define the mean of a function once some units, or all if fewer, have left at random one by one."""
        d, z, taken = self._count, self._units, self._notation.index("k kappa")
        function, rule = self._draft.function("Y X"), calculus.withdrawal()
        mean = sp.S.Zero
        for cell in range(1, self._width * len(self._test.groups) + 1):
            values = {"size": Entry(z, cell), "others": Total(z) - Entry(z, cell), "taken": 1, "count": 1}
            chance = rule.subs({symbol: values[symbol.name] for symbol in rule.free_symbols})
            mean += sp.numer(chance) * function(taken - 1, d, Moved(z, cell, 0), _PLAIN)
        done = sp.Eq(sp.Min(taken, Total(z), evaluate=False), 0, evaluate=False)
        cases = _by_cases([(value(d, z), done), (mean / sp.denom(chance), True)])
        self._draft.define(
            function,
            [taken, d, z],
            cases,
            "is the mean of {} over the withdrawal of {} units",
            value(d, z),
            taken,
        )
        return function

    def _transitions(self, level: int) -> Iterator[tuple[Expr, int, composition.Transition, Expr, bool]]:
        """Yield each move's factor, parameter, transition and next vector, and whether it is a failure."""
        hazards, z = self._outline.hazards, self._units
        counts = sp.symbols(f"n:{self._width}", integer=True, cls=sp.Dummy)
        transitions = composition.transitions(unit.unit_transforms(hazards.unit.graph), counts)
        for place, group in enumerate(self._test.groups):
            first = place * self._width + 1
            entries = {count: Entry(z, first + state) for state, count in enumerate(counts)}
            for move, transition in zip(hazards.moves[group][level], transitions, strict=True):
                cells = {
                    after - count: first + state
                    for state, (after, count) in enumerate(zip(transition.after, counts, strict=True))
                }
                source, target = cells[-1], cells.get(1, first * self._outline.censoring.replacement)
                own = transition._replace(
                    at_risk=put(transition.at_risk, entries), ways=put(transition.ways, entries)
                )
                yield (
                    sp.Rational(move.factor),
                    move.mean,
                    own,
                    z if source == target else Moved(z, source, target),
                    1 not in cells,
                )

    def _moves(self, level: int) -> Iterator[tuple[Expr, Expr, bool]]:
        for factor, mean, transition, after, fails in self._transitions(level):
            yield factor * transition.ways * self._notation.weights[mean], after, fails

    def _defined_hazard(self, level: int) -> Expr:
        terms = (
            f * own.at_risk * self._notation.discounts[mean] for f, mean, own, *_ in self._transitions(level)
        )
        meaning = "is the total rate of the moves" + f" at stress level {level + 1}" * (
            self._outline.hazards.levels > 1
        )
        return self._draft.define("h eta", [self._units], sp.Add(*terms), meaning)


def _by_cases(cases: list[tuple[Expr, Expr]]) -> Expr:
    return sp.Piecewise(*cases, evaluate=False) if len(cases) > 1 else cases[0][0]
