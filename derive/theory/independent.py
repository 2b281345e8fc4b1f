"""Explicit sums for the transform of a life test whose units do not affect each other.

The transform of an event is the likelihood integrated over its outcomes, with w^D exp(-x U) for each move
between a unit's states that was made D times in the time at risk U. w is its weight, and x its rate.

That is a product of powers of one unit's transforms. Each of those is a sum of kinds of term, coefficient *
shape, where the shape holds the variables, and the multinomial theorem expands its power. A `Draft` collects
named equations, and a string such as "A E" lists the letters that a name may take.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.unit import Graph
from exactlife.derive.theory import calculus, unit
from exactlife.derive.theory.arrangement import gathered
from exactlife.derive.theory.kinds import TermKind, exponentials, kinds_of
from exactlife.derive.theory.nodes import (
    Index,
    Multinomial,
    factored_sum,
    merged,
    powered,
    shares_of,
    summed,
    symbols_of,
)
from exactlife.derive.theory.theorem import Draft, called

# With more operations than these, a part of a summand gets a name.
BY_POWERS = (
    "A unit follows one of finitely many paths through its states. The transform of a path is the product of "
    "the weights of its moves, times a convolution of one exponential for each state on it. The units are "
    "independent until the test ends, so a set of them has a power of the sum over paths, which the "
    "multinomial theorem expands."
)
_BY_LAST_FAILURE = (
    "At the failure that ends the test, one unit fails, and all the earlier failures are among the others. "
    "Their transform is a sum of exponentials of its time, which is integrated term by term."
)
_SHORT_COEFFICIENT = 3
_SHORT_RATE = 7
_SHORT_WEIGHT = 10


@dataclass(frozen=True)
class Group:
    """`size` units, with the weight and the rate of each move at each stress level."""

    size: Expr
    weights: Sequence[Sequence[Expr]]
    rates: Sequence[Sequence[Expr]]


@dataclass
class _Expansion:
    """A sum under construction: `weight` * `shape`, the constant and the varying factors, over `indices`.

    `failing` is the total w of the moves by which a unit can fail next. `numbers` gives subscripts to
    indices.
    """

    indices: list[Index] = field(default_factory=list)
    weight: Expr = sp.S.One
    shape: Expr = sp.S.One
    failing: Expr = sp.S.Zero
    numbers: Iterator[int] = field(default_factory=lambda: itertools.count(1))


class _Factors(NamedTuple):
    """A shape as rest * exp(-decay t) * t^degree * `convolutions` of exponentials, each with its power."""

    rest: Expr
    decay: Expr
    degree: Expr
    convolutions: dict[Expr, Expr]


class Powers:
    """Writes the transforms of some groups into a draft, for times counted from the start of a stress level.

    `earlier` holds the lengths of the levels before it. The sums are expanded in the `variables`: the w and x
    of one mean, or nothing.
    """

    def __init__(
        self,
        draft: Draft,
        graph: Graph,
        groups: Sequence[Group],
        earlier: Sequence[Expr],
        variables: set[Expr],
    ) -> None:
        self._draft, self._notation = draft, draft.notation
        self._unit = unit.unit_transforms(graph)
        self._groups = groups
        self._earlier = earlier
        self._variables = variables
        self._time = self._notation.time
        self._running = sp.Dummy("running", positive=True)  # The time of a failure, under an integral.
        self._at_level = f" at stress level {len(earlier) + 1}" if earlier else ""
        self._constants: dict[Expr, Expr] = {}

    def until(self, time: Expr) -> Expr:
        """Return the transform of all outcomes of a test that runs until a time, which may be infinite."""
        expansion = _Expansion()
        for group in self._groups:
            self._expand(expansion, self._kinds(self._states(group, time), self._variables), group.size)
        return self._as_sum(expansion, time, [])

    def failed_by(self, count: Expr, time: Expr) -> Expr:
        """Return the transform of exactly `count` failures by a time."""
        return called(self._by_clock, count, time)

    def later(self, count: Expr, time: Expr) -> Expr:
        """Return the transform of failure number `count` coming after a time."""
        return called(self._by_failure, count, time)

    def lasting(self, count: Expr, time: Expr) -> Expr:
        """Return the integral of `failed_by` from a time on. `count` must be below the number of units."""
        return called(self._by_waiting, count, time)

    @cached_property
    def _by_clock(self) -> Expr:
        """The equation that `failed_by` calls. Only the groups that hold a variable are expanded."""
        count, time = self._notation.index("d h"), self._time
        varying = [
            group for group in self._groups if _symbols_in([group.weights, group.rates]) & self._variables
        ]
        others = [group for group in self._groups if group not in varying]
        among_others = self._unexpanded(others, count)
        if not varying:
            return among_others
        expansion = _Expansion()
        sizes = [group.size for group in varying]
        if others:
            sizes.append(sp.Add(*(group.size for group in others)))
        shares = self._shares(expansion, count, sizes)
        self._expand_groups(expansion, varying, shares, time, self._variables)
        if others:
            expansion.weight *= called(among_others, shares[-1], time)
        value = self._as_sum(expansion, time, [count, time])
        meaning = "is the transform of exactly {} failures by time {}" + self._at_level
        return self._draft.define("A E", [count, time], value, meaning, count, time)

    def _unexpanded(self, groups: Sequence[Group], count: Expr) -> Expr:
        """Define the transform of `count` failures by a time among groups that hold no variable."""
        time, share = self._time, self._notation.index("i l")
        meaning = (
            "is the transform of exactly {} failures by time {}" + self._at_level + " among the {} units"
        )
        rest, rest_size = None, sp.S.Zero
        for group in reversed(groups):
            *working, failed = self._states(group, time)
            failures = count if rest is None else share
            survivors = self._collected(sp.Add(*working)) ** (group.size - failures)
            value = sp.Mul(sp.binomial(group.size, failures), survivors, self._collected(failed) ** failures)
            if rest is not None:
                over_shares, _ = shares_of(count, [share, None], [group.size, rest_size])
                value = summed(value * called(rest, count - share, time), [over_shares])
            rest_size += group.size
            rest = self._draft.define("Q Y", [count, time], value, meaning, count, time, rest_size)
        return rest

    @cached_property
    def _by_failure(self) -> Expr:
        """The equation that `later` calls: an integral over the failure's time, with one fewer before."""
        count = self._notation.index("k kappa")
        meaning = "is the transform of failure {} coming after time {}" + self._at_level
        value = self._integrated(count, count - 1, fails=True)
        reason = f"{BY_POWERS} {_BY_LAST_FAILURE}"
        arguments = [count, self._time]
        return self._draft.define("B F", arguments, value, meaning, *arguments, reason=reason)

    @cached_property
    def _by_waiting(self) -> Expr:
        """The equation that `lasting` calls."""
        count = self._notation.index("d h")
        meaning = "is the expected time spent with exactly {} failures after time {}, were the test to run on"
        value = self._integrated(count, count, fails=False)
        return self._draft.define(
            "W Z", [count, self._time], value, meaning + self._at_level, count, self._time
        )

    def _integrated(self, count: Expr, failures: Expr, fails: bool) -> Expr:
        """Return the integral from a time on of the transform of so many failures, or one more if `fails`."""
        expansion = _Expansion()
        shares = self._shares(expansion, failures, [group.size for group in self._groups])
        variables = {*self._variables, self._running}
        self._expand_groups(expansion, self._groups, shares, self._running, variables, fails)
        factors = self._factors(expansion.shape)
        arguments, indices = [count, self._time], symbols_of(expansion.indices)
        short_weight = _SHORT_RATE if len(self._groups) == 1 else 0
        rate = self._abbreviated("eta zeta", factors.decay, arguments, indices, _SHORT_RATE)
        weight = self._abbreviated("c C", expansion.weight, arguments, indices, short_weight)
        failing = (
            self._abbreviated("nu xi", expansion.failing, arguments, indices, _SHORT_RATE) if fails else 1
        )
        integral = self._integral(factors.convolutions, rate, factors.degree)
        return summed(sp.Mul(weight, factors.rest, failing, integral), expansion.indices)

    def _shares(self, expansion: _Expansion, failures: Expr, sizes: list[Expr]) -> list[Expr]:
        """Return a symbol for the failures in each set of units, and add the indices that split the total."""
        if len(sizes) == 1:
            return [failures]
        shares = [self._notation.index("d h", g) for g in range(1, len(sizes) + 1)]
        expansion.indices += shares_of(failures, shares, sizes)
        return shares

    def _expand_groups(
        self,
        expansion: _Expansion,
        groups: Sequence[Group],
        shares: list[Expr],
        time: Expr,
        variables: set[Expr],
        fails: bool = False,
    ) -> None:
        """Multiply an expansion by the transform of each group having its share of the failures by a time.

        If a unit `fails` at that time, the expansion gets the weight of that as its `failing`.
        """
        for group, share in zip(groups, shares, strict=False):
            *working, failed = self._states(group, time)
            failing = []
            if fails:
                weights = dict(zip(self._unit.weights, group.weights[len(self._earlier)], strict=True))
                failing = [
                    self._unit.flow(s, self._unit.failed).xreplace(weights) for s in range(len(working))
                ]
            expansion.weight *= sp.binomial(group.size, share)
            self._expand(expansion, self._kinds([failed], variables), share)
            self._expand(expansion, self._kinds(working, variables, failing), group.size - share)

    def _expand(self, expansion: _Expansion, kinds: list[TermKind], power: Expr) -> None:
        """Multiply an expansion by a power of a sum of kinds."""
        only_index = len(self._groups) == 1 and len(kinds) == 2 and power == self._groups[0].size
        powers = self._split(expansion, power, len(kinds), "i l", only_index)
        pairs = list(zip(kinds, powers, strict=True))
        coefficients = (powered(self._short_coefficient(kind.coefficient), k) for kind, k in pairs)
        expansion.weight = merged(expansion.weight, _ways(power, powers), *coefficients)
        expansion.shape = merged(expansion.shape, *(powered(kind.shape, k) for kind, k in pairs))
        expansion.failing += sp.Add(*(kind.failing * k for kind, k in pairs))

    def _split(
        self, expansion: _Expansion, total: Expr, terms: int, letters: str, only_index: bool
    ) -> list[Expr]:
        """Return each term's exponent in the expansion of (so many `terms`)^`total`, and add their indices.

        If `only_index`, the expansion will have no other index, so this one needs no subscript.
        """
        if terms < 2:
            return [total] * terms
        if terms == 2:
            number = [] if only_index else [next(expansion.numbers)]
            index = self._notation.index(letters, *number)
            expansion.indices.append((index, 0, total))
            return [total - index, index]
        powers = [self._notation.index(letters, next(expansion.numbers)) for _ in range(terms)]
        for index in powers[:-1]:
            expansion.indices.append((index, 0, total))
            total -= index
        expansion.indices.append((powers[-1], total, total))
        return powers

    def _as_sum(self, expansion: _Expansion, time: Expr, arguments: list[Expr]) -> Expr:
        """Return an expansion at a fixed time as a SymPy sum, for an equation with these arguments."""
        factors = self._factors(expansion.shape)
        weight, product = expansion.weight, sp.S.One
        if len(expansion.indices) > 1:
            weight = self._abbreviated("c C", weight, arguments, symbols_of(expansion.indices), _SHORT_WEIGHT)
        if factors.convolutions:
            powers, inner = self._multiplied(factors.convolutions)
            summand = inner.shape.replace(sp.exp, lambda exponent: sp.exp(-gathered(-exponent)))
            call = self._draft.define("I J", [*powers, self._time], factored_sum(summand, inner.indices))
            product = called(call, *factors.convolutions.values(), time if time == self._time else sp.S.Zero)
        return summed(sp.Mul(weight, factors.rest, product), expansion.indices)

    def _integral(self, convolutions: dict[Expr, Expr], rate: Expr, degree: Expr) -> Expr:
        """Return the integral over t > time of exp(-rate t) t^degree times powers of convolutions."""
        notation, time = self._notation, self._time
        if not convolutions and degree == 0:
            return calculus.exponential_tail()(rate, time)
        powers, inner = self._multiplied(convolutions)
        any_rate, any_degree = notation.any_rate, notation.index("p q")
        factors = self._factors(inner.shape)
        whole_degree = factors.degree if degree == 0 else factors.degree + any_degree
        hidden = [*powers, any_rate, *symbols_of(inner.indices)]
        whole_rate = self._abbreviated("h eta", any_rate + factors.decay, [], hidden, _SHORT_RATE)
        tail = calculus.exponential_tail()(whole_rate, time)
        if whole_degree != 0:  # Integration by parts leaves a term for each lower power of the time.
            lower = notation.index("l v")
            kernel = calculus.gamma_kernel(lower + 1, time)
            tail *= sp.factorial(whole_degree) * kernel * whole_rate ** (lower - whole_degree)
            inner.indices.append((lower, 0, whole_degree))
        value = factored_sum(merged(factors.rest, tail), inner.indices)
        call = self._draft.define("I J", [*powers, any_rate, any_degree, time], value)
        return called(call, *convolutions.values(), rate, degree, time)

    def _multiplied(self, convolutions: dict[Expr, Expr]) -> tuple[list[Expr], _Expansion]:
        """Return a symbol for each convolution's power, and the expansion of the product of those powers."""
        labels = [[b] for b in range(1, len(convolutions) + 1)] if len(convolutions) != 1 else [[]]
        powers = [self._notation.index("m nu", *label) for label in labels]
        closed_forms = [exponentials(node, self._variables) for node in convolutions]
        only_index = sum(map(len, closed_forms)) == 2
        product = _Expansion()
        for power, terms in zip(powers, closed_forms, strict=True):
            parts = self._split(product, power, len(terms), "j i", only_index)
            product.shape = merged(product.shape, _ways(power, parts), *map(powered, terms, parts))
        return powers, product

    def _factors(self, shape: Expr) -> _Factors:
        """Sort the factors of a shape by how they depend on the time under an integral."""
        rest = sp.S.One
        exponent = degree = sp.S.Zero
        convolutions = {}
        for factor in sp.Mul.make_args(shape):
            base, power = factor.as_base_exp()
            if isinstance(base, unit.Convolved):
                convolutions[base] = power
            elif base == self._running:
                degree = power
            elif base is sp.E:
                fixed, running = sp.expand(power).as_independent(self._running, as_Add=True)
                rest *= sp.exp(-gathered(-fixed))
                exponent += running
            else:
                rest *= factor
        ordered = {node: convolutions[node] for node in sorted(convolutions, key=sp.default_sort_key)}
        return _Factors(rest, gathered(-exponent / self._running), degree, ordered)

    def _states(self, group: Group, time: Expr) -> list[Expr]:
        """Return the transform of one unit's being in each state at a time. The last is having failed."""
        return self._unit.through(list(zip([*self._earlier, time], group.weights, group.rates, strict=False)))

    def _kinds(
        self, states: list[Expr], variables: set[Expr], failing: Sequence[Expr] = ()
    ) -> list[TermKind]:
        """Return the kinds in some states' transforms. `failing` has each state's w of failing, if needed."""
        weights = _symbols_in([group.weights for group in self._groups])
        switches = sorted((symbol for symbol in weights if symbol.is_integer), key=str)  # Each is 0 or 1.
        parts = itertools.zip_longest(states, failing, fillvalue=sp.S.Zero)
        return kinds_of(parts, variables or {self._running}, switches)

    def _collected(self, transform: Expr) -> Expr:
        """Return a transform that holds no variable, simplified into one coefficient."""
        kinds = self._kinds([transform], {self._running})
        return self._short_coefficient(sp.Add(*(kind.coefficient for kind in kinds)))

    def _short_coefficient(self, value: Expr) -> Expr:
        """Return a coefficient, with a name in place of most of it if it is long."""
        if value == 0:
            return value
        plain = [factor for factor in sp.Mul.make_args(value) if factor.is_integer]  # These stay outside.
        rest = value / sp.Mul(*plain)
        if rest.count_ops() <= _SHORT_COEFFICIENT and not rest.is_Add:
            return value
        if rest not in self._constants:
            arguments = [self._time] if rest.has(self._time) else []
            self._constants[rest] = self._draft.define("a e", arguments, rest)
        return sp.Mul(*plain, self._constants[rest])

    def _abbreviated(
        self, letters: str, value: Expr, arguments: list[Expr], indices: list[Expr], most: int
    ) -> Expr:
        """Return a value or, if it has more than `most` operations, the call of a new equation for it."""
        if value.count_ops() <= most:
            return value
        shown, hidden = list(filter(value.has, arguments)), list(filter(value.has, indices))
        return self._draft.define(letters, shown, value, indices=hidden)


def _symbols_in(nested: Sequence[Expr]) -> set[Expr]:
    """Return the free symbols of the formulas in nested lists."""
    return {symbol for formula in sp.flatten(nested) for symbol in formula.free_symbols}


def _ways(total: Expr, powers: list[Expr]) -> Expr:
    """Return the multinomial coefficient of some terms with these powers, whose sum is `total`."""
    if not powers:
        return sp.S.Zero**total
    if len(powers) == 1:
        return sp.S.One
    return sp.binomial(total, powers[1]) if len(powers) == 2 else Multinomial(total, *powers)
