"""Closed sums for units that do not affect each other: groups, and units with several states.

At any time the test is a product of powers of its units' transforms. The multinomial theorem expands them,
with an index for each kind of term. A step of the rule ends by the clock, at a fixed time, or at a failure,
whose time is integrated out of one exponential.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import count as counter

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.unit import Graph
from exactlife.derive.theory import calculus, unit
from exactlife.derive.theory.arrangement import gathered
from exactlife.derive.theory.composition import step_ending
from exactlife.derive.theory.kinds import Kind, exponentials, kinds_of
from exactlife.derive.theory.nodes import Index, Multinomial, merged, positive_part, powered, put, summed
from exactlife.derive.theory.outline import Outline, Test
from exactlife.derive.theory.theorem import Draft, Transform, called

_SHORT = 3  # In operations. A longer coefficient of a kind gets a name.
_SHORT_WEIGHT, _SHORT_RATE = 10, 7


@dataclass(frozen=True)
class Group:
    """`size` units, with the weight and the rate of each move at each stress level."""

    size: Expr
    weights: Sequence[Sequence[Expr]]
    rates: Sequence[Sequence[Expr]]


def is_independent(outline: Outline) -> bool:
    """Return whether no unit's fate depends on another's, except through the end of its test."""
    censoring = outline.censoring
    linked = censoring.removals or censoring.timed_removals or censoring.replacement
    return not linked and censoring.changes_at_fixed_times


def independent_transform(
    outline: Outline, parameter: int | None, switched: bool, label: Sequence[int]
) -> Transform:
    """Return the transform of a plan that `is_independent`, expanded in one parameter's rate if given.

    `label` sets the names of its functions apart from those of the plan's other transforms.
    """
    notation, hazards = outline.notation, outline.hazards
    weights, rates = list(notation.weights), list(notation.discounts)
    variables = set() if parameter is None else {weights[parameter], rates[parameter]}
    if switched:
        weights = [
            w if w in variables else switch for w, switch in zip(weights, notation.switches, strict=True)
        ]
        rates = [x if x in variables else true for x, true in zip(rates, notation.rates, strict=True)]
    tied = [w * x if w.is_integer else w for w, x in zip(weights, rates, strict=True)]

    def of_moves(group: int, own: list[Expr]) -> list[list[Expr]]:
        return [
            [sp.Rational(move.factor) * own[move.mean] for move in level] for level in hazards.moves[group]
        ]

    draft, whole = Draft(notation, label), sp.S.One
    for test in outline.tests:
        groups = [
            Group(n, of_moves(g, tied), of_moves(g, rates))
            for g, n in zip(test.groups, test.sizes, strict=True)
        ]
        lengths = [phase.steps[-1].end for phase in test.phases]
        whole *= _by_rule(
            test,
            [
                Powers(draft, hazards.unit.graph, groups, lengths[:level], variables)
                for level in range(len(lengths))
            ],
            notation.index("d h"),
        )
    draft.define("Phi Psi", [], whole)
    return Transform(draft.finished(), tuple(weights), tuple(rates))


def _by_rule(test: Test, levels: list["Powers"], count: Expr) -> Expr:
    last = test.steps[-1]
    if last.limit is sp.oo:
        return levels[-1].whatever(last.end)
    total, size = sp.S.Zero, sp.Add(*test.sizes)
    for phase, powers in zip(test.phases, levels, strict=True):
        for step in phase.steps:
            total += put(step_ending(step, count, powers.failed_by, powers.later), {sp.oo: size})
    return total


@dataclass
class _Expansion:
    """A product of powers of sums of kinds, multiplied out: its indices, and the factors of a summand."""

    indices: list[Index] = field(default_factory=list)
    weight: Expr = sp.S.One
    shape: Expr = sp.S.One
    exits: Expr = sp.S.Zero


class Powers:
    """The sums of some groups at the stress level that follows those of the `earlier` lengths.

    `variables` holds the weight and the rate of interest, if there is one. Times count from the level's
    start.
    """

    def __init__(
        self,
        draft: Draft,
        graph: Graph,
        groups: Sequence[Group],
        earlier: Sequence[Expr],
        variables: set[Expr],
    ) -> None:
        self._draft, self._notation, self._variables = draft, draft.notation, variables
        self._unit, self._groups, self._earlier = unit.unit_transforms(graph), groups, earlier
        self._time, self._running = self._notation.time, sp.Dummy("running", positive=True)
        self._level = f" at stress level {len(earlier) + 1}" * bool(earlier)
        self._constants: dict[Expr, Expr] = {}
        self._by_clock, self._by_failure = cache(self._defined_by_clock), cache(self._defined_by_failure)

    def whatever(self, time: Expr) -> Expr:
        """Return the transform of all that happens up to a time, which may be infinite."""
        expansion, numbers = _Expansion(), counter(1)
        for group in self._groups:
            parts = [(part, sp.S.Zero) for part in self._states(group, time)]
            self._expand(expansion, self._kinds(parts, self._variables), group.size, numbers)
        return self._at_clock(expansion, time, [])

    def failed_by(self, count: Expr, time: Expr) -> Expr:
        """Return the transform of exactly `count` failures by a time."""
        return called(self._by_clock(), count, time)

    def later(self, count: Expr, time: Expr) -> Expr:
        """Return the transform of failure number `count` after a time."""
        return called(self._by_failure(), count, time)

    def _defined_by_clock(self) -> Expr:
        count, time = self._notation.index("d h"), self._time
        touched = [
            g
            for g in self._groups
            if any(rate.free_symbols & self._variables for own in g.rates for rate in own)
        ]
        others = self._chance([group for group in self._groups if group not in touched])
        if not touched:
            return others
        sizes = [group.size for group in touched]
        rest = [sp.Add(*(group.size for group in self._groups)) - sp.Add(*sizes)] * (others is not None)
        expansion, shares = self._expanded(touched, count, time, self._variables, rest)
        expansion.weight *= called(others, shares[-1], time) if rest else 1
        meaning = f"is the transform of exactly {{}} failures by time {{}}{self._level}"
        return self._draft.define(
            "A E", [count, time], self._at_clock(expansion, time, [count, time]), meaning, count, time
        )

    def _chance(self, groups: Sequence[Group]) -> Expr:
        """Define the transform of a number of failures among groups that need no expansion, from the last."""
        count, time, share, rest = self._notation.index("d h"), self._time, self._notation.index("i l"), None
        for group in reversed(groups):
            *working, failed = self._states(group, time)
            own = count if rest is None else share
            factors = [
                self._constant(
                    sp.Add(*(kind.coefficient for kind in self._kinds([(part, 0)], {self._running})))
                )
                ** power
                for part, power in ((sp.Add(*working), group.size - own), (failed, own))
            ]
            value = sp.Mul(sp.binomial(group.size, own), *factors)
            later = sp.Add(*(one.size for one in groups[groups.index(group) + 1 :]))
            if rest is not None:
                ends = positive_part(count - later), sp.Min(count, group.size, evaluate=False)
                value = summed(value * called(rest, count - share, time), [(share, *ends)])
            meaning = (
                f"is the transform of exactly {{}} failures by time {{}}{self._level} among the {{}} units"
            )
            rest = self._draft.define("Q O", [count, time], value, meaning, count, time, later + group.size)
        return rest

    def _defined_by_failure(self) -> Expr:
        """The count before the last failure, times the weight of any working unit's failing."""
        count, time, variables = (
            self._notation.index("k kappa"),
            self._time,
            {*self._variables, self._running},
        )
        expansion, _ = self._expanded(self._groups, count - 1, self._running, variables, [])
        rest, nodes, exponent, power = _parted(expansion.shape, self._running)
        arguments, indices = [count, time], [index[0] for index in expansion.indices]
        rate = self._named("eta zeta", gathered(-exponent / self._running), arguments, indices, _SHORT_RATE)
        weight = self._named(
            "c C", expansion.weight, arguments, indices, _SHORT_RATE * (len(self._groups) == 1)
        )
        exits = self._named("nu xi", expansion.exits, arguments, indices, _SHORT_RATE)
        value = summed(sp.Mul(weight, rest, exits, self._integral(nodes, rate, power)), expansion.indices)
        meaning = f"is the transform of failure {{}} coming after time {{}}{self._level}"
        return self._draft.define("B F", arguments, value, meaning, count, time)

    def _expanded(
        self, groups: Sequence[Group], failures: Expr, time: Expr, variables: set[Expr], rest: list[Expr]
    ) -> tuple[_Expansion, list[Expr]]:
        """Expand the groups with so many failures among them and the `rest`. Return their shares too."""
        sizes, expansion, numbers = [*(group.size for group in groups), *rest], _Expansion(), counter(1)
        shares = (
            [self._notation.index("d h", g) for g in range(1, len(sizes) + 1)] if sizes[1:] else [failures]
        )
        for place, share in enumerate(shares if sizes[1:] else ()):
            left = failures - sp.Add(*shares[:place])
            ends = (
                positive_part(left - sp.Add(*sizes[place + 1 :])),
                sp.Min(left, sizes[place], evaluate=False),
            )
            expansion.indices.append((share, *(ends if sizes[place + 1 :] else (left, left))))
        for group, share in zip(groups, shares, strict=False):
            *working, failed = self._states(group, time)
            last = dict(zip(self._unit.weights, group.weights[len(self._earlier)], strict=True))
            flows = (
                self._unit.flow(state, self._unit.failed).xreplace(last) for state in range(len(working))
            )
            exits = [flow * int(time == self._running) for flow in flows]
            expansion.weight *= sp.binomial(group.size, share)
            self._expand(expansion, self._kinds([(failed, sp.S.Zero)], variables), share, numbers)
            self._expand(
                expansion,
                self._kinds(list(zip(working, exits, strict=True)), variables),
                group.size - share,
                numbers,
            )
        return expansion, shares

    def _expand(self, expansion: _Expansion, kinds: list[Kind], power: Expr, numbers: "counter[int]") -> None:
        alone = len(self._groups) == 1 and len(kinds) == 2 and power == self._groups[0].size
        parts, indices, ways = _split(
            power, len(kinds), lambda: self._notation.index("i l", *[next(numbers)] * (not alone))
        )
        coefficients = (
            powered(self._constant(kind.coefficient), part) for kind, part in zip(kinds, parts, strict=True)
        )
        expansion.indices += indices
        expansion.weight = merged(expansion.weight, ways, *coefficients)
        expansion.shape = merged(expansion.shape, *map(powered, (kind.shape for kind in kinds), parts))
        expansion.exits += sp.Add(*(kind.exit * part for kind, part in zip(kinds, parts, strict=True)))

    def _at_clock(self, expansion: _Expansion, time: Expr, arguments: list[Expr]) -> Expr:
        rest, nodes, _, _ = _parted(expansion.shape, self._running)
        indices = [index[0] for index in expansion.indices]
        weight = (
            self._named("c C", expansion.weight, arguments, indices, _SHORT_WEIGHT)
            if indices[1:]
            else expansion.weight
        )
        product = sp.S.One
        if nodes:
            powers, inner, value = self._multiplied(nodes)
            value = value.replace(sp.exp, lambda exponent: sp.exp(-gathered(-exponent)))
            common, varying = value.as_independent(*(index[0] for index in inner), as_Add=False)
            call = self._draft.define("I J", [*powers, self._time], common * summed(varying, inner))
            product = called(call, *nodes.values(), self._time if time == self._time else sp.S.Zero)
        return summed(sp.Mul(weight, rest, product), expansion.indices)

    def _integral(self, nodes: dict[Expr, Expr], rate: Expr, power: Expr) -> Expr:
        """Return the integral from the time on of exp(-rate t) t^power times these powers of convolutions."""
        notation, time = self._notation, self._time
        if not nodes and power == 0:
            return calculus.exponential_tail()(rate, time)
        powers, inner, value = self._multiplied(nodes)
        own_rate, own_power = notation.any_rate, notation.index("p o")
        rest, _, exponent, degree = _parted(value, self._running)
        degree += own_power * int(power != 0)
        whole = own_rate + gathered(-exponent / self._running)
        indices = [index[0] for index in inner]
        whole = self._named("h eta", whole, [], [*powers, own_rate, *indices], _SHORT_RATE)
        tail = calculus.exponential_tail()(whole, time)
        if degree != 0:
            step = notation.index("l o")
            tail *= sp.factorial(degree) * calculus.gamma_kernel(step + 1, time) * whole ** (step - degree)
            inner, indices = [*inner, (step, 0, degree)], [*indices, step]
        common, varying = merged(rest, tail).as_independent(*indices, as_Add=False)
        arguments = [*powers, own_rate, own_power, time]
        call = self._draft.define(
            "I J", arguments, common * summed(varying, inner) if inner else common * varying
        )
        return called(call, *nodes.values(), rate, power, time)

    def _multiplied(self, nodes: dict[Expr, Expr]) -> tuple[list[Expr], list[Index], Expr]:
        """Return a symbol for each convolution's power, and the indices and summand of their product."""
        several, numbers = len(nodes) > 1, counter(1)
        powers = [self._notation.index("m o", *[b] * several) for b in range(1, len(nodes) + 1)]
        terms = [exponentials(node, self._variables) for node in nodes]
        single = sum(map(len, terms)) == 2
        indices: list[Expr] = []
        value = sp.S.One
        for power, own in zip(powers, terms, strict=True):
            parts, more, ways = _split(
                power, len(own), lambda: self._notation.index("j i", *[next(numbers)] * (not single))
            )
            indices, value = [*indices, *more], merged(value, ways, *map(powered, own, parts))
        return powers, indices, value

    def _states(self, group: Group, time: Expr) -> list[Expr]:
        return self._unit.through(list(zip([*self._earlier, time], group.weights, group.rates, strict=False)))

    def _kinds(self, parts: list[tuple[Expr, Expr]], variables: set[Expr]) -> list[Kind]:
        switches = sp.Tuple(*(w for group in self._groups for own in group.weights for w in own)).free_symbols
        return kinds_of(
            parts, variables or {self._running}, sorted((w for w in switches if w.is_integer), key=str)
        )

    def _constant(self, value: Expr) -> Expr:
        """Return a coefficient, or its name if it is long."""
        if value == 0:
            return value
        plain = [factor for factor in sp.Mul.make_args(value) if factor.is_integer]  # Signs and switches.
        rest = value / sp.Mul(*plain)
        if rest.count_ops() <= _SHORT and not rest.is_Add:
            return value
        if rest not in self._constants:
            self._constants[rest] = self._draft.define("a e", [self._time] * rest.has(self._time), rest)
        return sp.Mul(*plain, self._constants[rest])

    def _named(self, stems: str, value: Expr, arguments: list[Expr], indices: list[Expr], most: int) -> Expr:
        if value.count_ops() <= most:
            return value
        shown, hidden = ([symbol for symbol in own if value.has(symbol)] for own in (arguments, indices))
        return self._draft.define(stems, shown, value, indices=hidden)


def _split(total: Expr, kinds: int, new_index: Expr) -> tuple[list[Expr], list[Index], Expr]:
    """Return the power of each kind in a sum to the power `total`, the indices, and the multinomial."""
    if kinds < 2:
        return [total] * kinds, [], sp.S.One if kinds else sp.S.Zero**total
    if kinds == 2:
        index = new_index()
        return [total - index, index], [(index, 0, total)], sp.binomial(total, index)
    parts = [new_index() for _ in range(kinds)]
    left = [total - sp.Add(*parts[:place]) for place in range(kinds)]
    firsts = [*[0] * (kinds - 1), left[-1]]
    return parts, list(zip(parts, firsts, left, strict=True)), Multinomial(total, *parts)


def _parted(shape: Expr, time: Expr) -> tuple[Expr, dict[Expr, Expr], Expr, Expr]:
    """Part a product: the rest, the powers of convolutions, the exponent of e in `time`, and its power."""
    rest, nodes, exponent, power = sp.S.One, {}, sp.S.Zero, sp.S.Zero
    for factor in sp.Mul.make_args(shape):
        base, own = factor.as_base_exp()
        if isinstance(base, unit.Convolved):
            nodes[base] = own
        elif base == time:
            power = own
        elif base is sp.E:
            fixed, running = sp.expand(own).as_independent(time, as_Add=True)
            rest, exponent = rest * sp.exp(-gathered(-fixed)), exponent + running
        else:
            rest *= factor
    return rest, dict(sorted(nodes.items(), key=lambda item: sp.default_sort_key(item[0]))), exponent, power
