"""The compact form, for plans with no short general formula.

It speaks of G and of G's partial fractions, and defines G by a closed form or by the recurrence over states.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.plan import Plan
from exactlife._plan.staircase import Step
from exactlife._plan.unit import Move
from exactlife.derive.theory import calculus, composition, unit
from exactlife.derive.theory.laws import Outcome, Term
from exactlife.derive.theory.nodes import Index, Sum, merged, put, summed
from exactlife.derive.theory.symbols import Notation

MOST_PARAMETERS = 12  # Beyond this a recurrence is written with an index in place of each parameter.
COLUMNS = ("coefficient", "count", "shift", "pole", "order")


class Transform(sp.Function):  # type: ignore[misc]
    """Transform(counts, discounts, slopes): G at these counts, differentiated in the discounts `slopes`."""

    def _eval_derivative(self, symbol: Expr) -> Expr:
        counts, discounts, slopes = self.args
        return Transform(counts, discounts, sp.Tuple(*slopes, discounts.index(symbol)))


class CompactForm:
    """Symbols for G and for its terms. Term i of parameter j has the coefficient c[j, i], and so on."""

    def __init__(self, notation: Notation) -> None:
        self._notation = notation
        stems = ("c C", "m l", "a A", "p q", "k kappa")
        self.columns = {
            name: sp.IndexedBase(notation.name(s)) for name, s in zip(COLUMNS, stems, strict=True)
        }
        self.gammas, self.atoms = (sp.IndexedBase(notation.name(stem)) for stem in ("I J", "Z Y"))

    def mixture(self, parameter: Expr) -> list[Term]:
        """Return the terms of a parameter, which is numbered from 1. Atoms, if it can have any, follow."""
        index, last = self._notation.index("i k"), self.gammas[parameter]
        c, m, a, p, k = (column[parameter, index] for column in self.columns.values())
        atoms = Term(c, m, a, sp.S.Zero, sp.S.Zero, ((index, last + 1, last + self.atoms[parameter]),))
        return [Term(c, m, a, p, k, ((index, 1, last),)), *[atoms] * may_have_atoms(self._notation.plan)]

    def outcomes(self) -> list[Outcome]:
        """Return G, with an index for each count."""
        notation = self._notation
        counts = [notation.index("d h", *notation.label(j)) for j in range(len(notation.rates))]
        hazards, unit = notation.hazards, notation.hazards.unit
        indices = []
        for j, count in enumerate(counts):
            size = sp.Add(*(n for group, n in enumerate(notation.sizes) if j in hazards.parameters_of(group)))
            each = len({move.source for move in unit.moves if move.mean == j % len(unit.means)})
            indices.append((count, 1, sp.oo if notation.plan.replacement else each * size))
        value = Transform(sp.Tuple(*counts), sp.Tuple(*notation.discounts), sp.Tuple())
        return [Outcome(tuple(counts), value, tuple(indices))]


def may_have_atoms(plan: Plan) -> bool:
    """Return whether some value of an estimate may have a chance of its own."""
    hazards = plan._hazards
    by_change = hazards.by_level and not plan._censoring.changes_at_fixed_times
    return bool(
        plan.replacement or by_change or any(map(hazards.has_steady_move, range(len(hazards.unit.means))))
    )


def equation(left: Expr, right: Expr) -> Expr:
    """Return an equation that SymPy leaves alone."""
    return sp.Eq(left, right, evaluate=False)


def unit_equations(notation: Notation) -> list[Expr]:
    """Return the transforms of each group's unit at the last level: working, failed and failing."""
    time, model = notation.symbol("u v", positive=True), unit.unit_transforms(notation.hazards.unit.graph)
    changes = [0, *map(notation.value, notation.plan.stress_changes), time]
    equations = []
    for group, by_level in enumerate(notation.hazards.moves):
        levels = [
            (end - start, _of_moves(moves, notation.weights), _of_moves(moves, notation.discounts))
            for (start, end), moves in zip(pairwise(changes), by_level, strict=True)
        ]
        parts = zip(_unit_functions(notation, group), model.through(levels), strict=True)
        equations += [equation(name(time), part) for name, part in parts]
    return equations


def _of_moves(moves: Sequence[Move], symbols: Sequence[Expr]) -> list[Expr]:
    return [sp.Rational(move.factor) * symbols[move.mean] for move in moves]


def pool_equations(notation: Notation, steps: Sequence[Step]) -> list[Expr]:
    """Return the transform of independent units: the unit's powers, then the steps of the stop rule."""
    time, count = notation.symbol("u v", positive=True), notation.index("d h")
    groups, size = range(len(notation.sizes)), sp.Add(*notation.sizes)
    shares, indices = _shares(notation, "m l", count, len(groups))
    failed_by, ending, slope = sp.S.One, sp.S.Zero, sp.Dummy()
    for group, share, own in zip(groups, shares, notation.sizes, strict=True):
        working, failed, failing = (name(time) for name in _unit_functions(notation, group))
        failed_by *= sp.binomial(own, share, evaluate=False) * failed**share * working ** (own - share)
        ending += failing * sp.powsimp((slope**share).diff(slope) / slope**share).subs(slope, failed)
    names = {composition.FailedBy: notation.function("H F"), composition.FailureAt: notation.function("A H")}
    total = sp.Add(*(_step(step, size, names, count, time) for step in steps))
    return [
        equation(names[composition.FailedBy](count, time), summed(failed_by, indices)),
        equation(names[composition.FailureAt](count, time), summed(failed_by * ending, indices)),
        equation(notation.symbol("Phi Psi"), total),
    ]


def _step(step: Step, size: Expr, names: dict[Expr, Expr], count: Expr, time: Expr) -> Expr:
    """Return composition.py's transform of the tests that end in one step."""
    start, end, floor, limit = sp.symbols("start end floor limit", integer=True, cls=sp.Dummy)
    endless, unlimited = step.end is None, step.limit is sp.oo
    total = composition.step_transform(limit - int(unlimited and not endless), start, end, floor, limit)
    (by_clock,) = total.atoms(sp.Sum)
    total = total - by_clock + (0 if endless else Sum(*by_clock.args))
    values = {start: step.start, end: sp.oo if endless else step.end, floor: step.floor, unit.TIME: time}
    values |= {by_clock.variables[0]: count, limit: size + int(not endless) if unlimited else step.limit}
    for node, name in names.items():
        total = total.replace(node, name)
    return put(total, values)


def recurrence_equations(notation: Notation) -> list[Expr]:
    """Return the backward equations of V(time, failures, units at risk), for each test and stress level."""
    plan, width = notation.plan, notation.hazards.unit.working
    groups = range(len(notation.sizes))
    tests = [[group] for group in groups] if len(plan._censoring.stops) > 1 else [list(groups)]
    time, count = notation.symbol("u v", positive=True), notation.index("d h")
    equations, whole = [], sp.S.One
    for test in tests:
        label = [test[0] + 1] * (len(tests) > 1)
        cells = [([g + 1] * (len(test) > 1), [s + 1] * (width > 1)) for g in test for s in range(width)]
        state = [notation.index("z y", *group, *own) for group, own in cells]
        value, thinned = notation.function("V F", *label), notation.function("W L", *label)
        for level in range(notation.hazards.levels):
            slope = sp.S.Zero
            for place, group in enumerate(test):
                before, own, rest = (
                    state[: place * width],
                    state[place * width :][:width],
                    state[(place + 1) * width :],
                )
                for move, (at_risk, ways, after), failed in _group_moves(notation, group, level, own):
                    then = value(time, count + failed, *before, *after, *rest)
                    if plan.removals and failed:
                        then = thinned(*then.args, sp.IndexedBase(notation.removals)[count + 1])
                    leaving = at_risk * notation.discounts[move.mean] * value(time, count, *state)
                    slope += sp.factor_terms(
                        move.factor * (leaving - ways * notation.weights[move.mean] * then)
                    )
            equations.append(equation(sp.Derivative(value(time, count, *state), time), slope))
        if plan.removals or plan.timed_removals:
            equations.append(_withdrawal(notation, value, thinned, [time, count], state))
        whole *= value(0, 0, *(notation.sizes[g] * int(not s) for g in test for s in range(width)))
    return [*equations, equation(notation.symbol("Phi Psi"), whole)]


def _group_moves(
    notation: Notation, group: int, level: int, counts: list[Expr]
) -> Iterator[tuple[Move, Expr, int]]:
    """Yield each move of a group, its transition, and the failures that it adds."""
    hazards = notation.hazards
    transitions = composition.transitions(unit.unit_transforms(hazards.unit.graph), counts)
    for move, transition in zip(hazards.moves[group][level], transitions, strict=True):
        failed = int(hazards.unit.fails(move))
        renewed = transition.after[0] + failed * notation.plan.replacement
        yield move, transition._replace(after=(renewed, *transition.after[1:])), failed


def _withdrawal(
    notation: Notation, value: Expr, thinned: Expr, history: list[Expr], state: list[Expr]
) -> Expr:
    taken = notation.index("q e")
    shares, indices = _shares(notation, "m l", taken, len(state))
    rule, chance = calculus.withdrawal(), sp.S.One
    for group, share in enumerate(shares[:-1]):
        values = {"size": state[group], "others": sp.Add(*state[group + 1 :]), "count": share}
        values["taken"] = sp.Add(*shares[group:])
        chance = merged(chance, put(rule, {symbol: values[symbol.name] for symbol in rule.free_symbols}))
    after = value(*history, *(own - out for own, out in zip(state, shares, strict=True)))
    return equation(thinned(*history, *state, taken), summed(chance * after, indices))


def indexed_recurrence(notation: Notation) -> list[Expr]:
    """Return the backward equation of any plan, with an index for the parameter."""
    time, state, j = notation.symbol("u v", positive=True), notation.symbol("z y"), notation.index("j i")
    value = notation.function("V F")
    at_risk, after = notation.function("N Y", j)(time, state), notation.function("W L", j)(time, state)
    slope = at_risk * (
        notation.symbol("x xi", j) * value(time, state) - notation.symbol("w omega", j) * after
    )
    return [
        equation(sp.Derivative(value(time, state), time), Sum(slope, (j, 1, len(notation.rates)))),
        equation(notation.symbol("Phi Psi"), value(0, notation.symbol("z y", 0))),
    ]


def _unit_functions(notation: Notation, group: int) -> list[Expr]:
    subscripts = [group + 1] * (len(notation.sizes) > 1)
    return [notation.function(stem, *subscripts) for stem in ("S X", "B Q", "g h")]


def _shares(notation: Notation, stem: str, total: Expr, groups: int) -> tuple[list[Expr], list[Index]]:
    """Return each group's share of a total, and the indices that run over the ways to share it."""
    shares, indices = [], []
    for group in range(1, groups):
        shares.append(notation.index(stem, group))
        indices.append((shares[-1], 0, total))
        total -= shares[-1]
    return [*shares, total], indices
