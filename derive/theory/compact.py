"""The compact form, for plans with no short general formula.

It speaks of G and of G's partial fractions, and defines G by a closed form or by the recurrence over states.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import sympy as sp

from exactlife.derive.theory import calculus, composition, unit
from exactlife.derive.theory.laws import Outcome, Term
from exactlife.derive.theory.nodes import Index, Sum, merged, put, summed
from exactlife.derive.theory.staircase import Stair
from exactlife.derive.theory.symbols import Notation

MOST_PARAMETERS = 12  # Beyond this a recurrence is written with an index in place of each parameter.
COLUMNS = ("coefficient", "count", "shift", "pole", "order")


class Transform(sp.Function):  # type: ignore[misc]
    """Transform(counts, discounts, slopes): G at these counts, differentiated in the discounts `slopes`."""

    def _eval_derivative(self, symbol: Any) -> Any:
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

    def mixture(self, parameter: Any) -> list[Term]:
        """Return the terms of a parameter, which is numbered from 1. With replacement, atoms follow."""
        index, last = self._notation.index("i k"), self.gammas[parameter]
        c, m, a, p, k = (column[parameter, index] for column in self.columns.values())
        atoms = Term(c, m, a, sp.S.Zero, sp.S.Zero, ((index, last + 1, last + self.atoms[parameter]),))
        return [Term(c, m, a, p, k, ((index, 1, last),)), *[atoms] * self._notation.plan.replacement]

    def outcomes(self) -> list[Outcome]:
        """Return G, with an index for each count."""
        notation = self._notation
        counts = [notation.index("d h", *notation.label(j)) for j in range(len(notation.rates))]
        sizes = [size for size in notation.sizes for _ in range(notation.shape.parameters)]
        indices = [
            (d, 1, sp.oo if notation.plan.replacement else n) for d, n in zip(counts, sizes, strict=True)
        ]
        value = Transform(sp.Tuple(*counts), sp.Tuple(*notation.discounts), sp.Tuple())
        return [Outcome(tuple(counts), value, tuple(indices))]


def equation(left: Any, right: Any) -> Any:
    """Return an equation that SymPy leaves alone."""
    return sp.Eq(left, right, evaluate=False)


def unit_equations(notation: Notation) -> list[Any]:
    """Return the transforms of each group's unit at the last level: working, failed and failing."""
    shape, time = notation.shape, notation.symbol("u v", positive=True)
    model = unit.unit_model(shape.model, shape.causes, shape.levels)
    dwell = [
        end - start for start, end in pairwise([0, *map(notation.value, notation.plan.stress_changes), time])
    ]
    working, failed, failing = model.transforms
    equations = []
    for group in range(len(notation.sizes)):
        own = slice(group * shape.parameters, (group + 1) * shape.parameters)
        symbols = (*model.weights, *model.rates, *model.dwell)
        values = dict(zip(symbols, (*notation.weights[own], *notation.discounts[own], *dwell), strict=True))
        for name, part in zip(_unit_functions(notation, group), (working, failed, failing[-1]), strict=True):
            equations.append(equation(name(time), part.doit().xreplace(values)))
    return equations


def pool_equations(notation: Notation, stairs: Sequence[Stair]) -> list[Any]:
    """Return the transform of independent units: the unit's powers, then the stairs of the stop rule."""
    time, count = notation.symbol("u v", positive=True), notation.index("d h")
    groups, size = range(len(notation.sizes)), sp.Add(*notation.sizes)
    shares, indices = _shares(notation, "m l", count, len(groups))
    census, ending, slope = sp.S.One, sp.S.Zero, sp.Dummy()
    for group, share, own in zip(groups, shares, notation.sizes, strict=True):
        working, failed, failing = (name(time) for name in _unit_functions(notation, group))
        census *= sp.binomial(own, share, evaluate=False) * failed**share * working ** (own - share)
        ending += failing * sp.powsimp((slope**share).diff(slope) / slope**share).subs(slope, failed)
    names = {composition.Census: notation.function("H F"), composition.Ending: notation.function("A H")}
    total = sp.Add(*(_stair(stair, size, names, count, time) for stair in stairs))
    return [
        equation(names[composition.Census](count, time), summed(census, indices)),
        equation(names[composition.Ending](count, time), summed(census * ending, indices)),
        equation(notation.symbol("Phi Psi"), total),
    ]


def _stair(stair: Stair, size: Any, names: dict[Any, Any], count: Any, time: Any) -> Any:
    """Return composition.py's transform of the tests that end on one stair."""
    start, end, floor, limit = sp.symbols("start end floor limit", integer=True, cls=sp.Dummy)
    endless, unlimited = stair.end is sp.oo, stair.limit is sp.oo
    step = composition.step_transform(limit - int(unlimited and not endless), start, end, floor, limit)
    (by_clock,) = step.atoms(sp.Sum)
    step = step - by_clock + (0 if endless else Sum(*by_clock.args))
    values = {start: stair.start, end: stair.end, floor: stair.floor, unit.TIME: time}
    values |= {by_clock.variables[0]: count, limit: size + int(not endless) if unlimited else stair.limit}
    for node, name in names.items():
        step = step.replace(node, name)
    return put(step, values)


def recurrence_equations(notation: Notation) -> list[Any]:
    """Return the backward equations of V(time, failures, units at risk), one for each stress level."""
    plan, shape = notation.plan, notation.shape
    time, count = notation.symbol("u v", positive=True), notation.index("d h")
    state = [notation.index("z y", *[g + 1] * (len(notation.sizes) > 1)) for g in range(len(notation.sizes))]
    value, thinned = notation.function("V F"), notation.function("W L")
    here, equations = value(time, count, *state), []
    model = unit.unit_model(shape.model, shape.causes, shape.levels)
    for level in range(shape.levels):
        slope = sp.S.Zero
        for group, own in enumerate(state):
            for multiplicity, local, (after,) in composition.state_moves(model, level):
                j, at_risk = group * shape.parameters + local, dict.fromkeys(multiplicity.free_symbols, own)
                left = [*state[:group], own if plan.replacement else put(after, at_risk), *state[group + 1 :]]
                then = value(time, count + 1, *left)
                if plan.removals:
                    then = thinned(time, count + 1, *left, sp.IndexedBase(notation.removals)[count + 1])
                slope += put(multiplicity, at_risk) * (
                    notation.discounts[j] * here - notation.weights[j] * then
                )
        equations.append(equation(sp.Derivative(here, time), slope))
    if plan.removals or plan._timed:
        equations.append(_withdrawal(notation, time, count, state))
    return [*equations, equation(notation.symbol("Phi Psi"), value(0, 0, *notation.sizes))]


def _withdrawal(notation: Notation, time: Any, count: Any, state: list[Any]) -> Any:
    taken = notation.index("q e")
    shares, indices = _shares(notation, "m l", taken, len(state))
    rule, chance = calculus.withdrawal(), sp.S.One
    for group, share in enumerate(shares[:-1]):
        values = {"size": state[group], "others": sp.Add(*state[group + 1 :]), "count": share}
        values["taken"] = sp.Add(*shares[group:])
        chance = merged(chance, put(rule, {symbol: values[symbol.name] for symbol in rule.free_symbols}))
    after = notation.function("V F")(
        time, count, *(own - out for own, out in zip(state, shares, strict=True))
    )
    return equation(notation.function("W L")(time, count, *state, taken), summed(chance * after, indices))


def indexed_recurrence(notation: Notation) -> list[Any]:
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


def _unit_functions(notation: Notation, group: int) -> list[Any]:
    subscripts = [group + 1] * (len(notation.sizes) > 1)
    return [notation.function(stem, *subscripts) for stem in ("S X", "B Q", "g h")]


def _shares(notation: Notation, stem: str, total: Any, groups: int) -> tuple[list[Any], list[Index]]:
    """Return each group's share of a total, and the indices that run over the ways to share it."""
    shares, indices = [], []
    for group in range(1, groups):
        shares.append(notation.index(stem, group))
        indices.append((shares[-1], 0, total))
        total -= shares[-1]
    return [*shares, total], indices
