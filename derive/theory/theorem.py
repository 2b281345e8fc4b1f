"""A plan's theorem: a list of named equations for its transform, which is printed as mathematics and as code.

The transform is the likelihood integrated over all outcomes of the test, with w^D exp(-x U) for each mean's D
failures and time on test U. w is the mean's weight, and x its rate. A call is one of the functions that the
equations define, with its arguments. A string of letters, such as "A E", lists the names that one may take.
A parameter is the index of a mean.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef

from exactlife._base.types import Expr
from exactlife.derive.theory.nodes import Inverted, put
from exactlife.derive.theory.symbols import Notation

JOINT = (0,)  # The subscript of a joint transform's functions, where those of single means have 1, 2, ...


class Settled(sp.Function):  # type: ignore[misc]
    """Settled(value, reached, w): the transform `value` of some tests that go on under one mean alone.

    That mean has the weight w. At its true rate, the value is the simpler one of their having `reached` it.
    """


@dataclass(frozen=True)
class Definition:
    """The equation `call` = `value`. `meaning` says what it is, and `reason` why it holds.

    Both are templates for the `mentioned` formulas, as for `str.format`. If it `is_total`, it is the
    transform of all the outcomes of a part of the test, and so equals 1 at the true rates.
    """

    call: Expr
    value: Expr
    meaning: str = ""
    mentioned: tuple[Expr, ...] = ()
    reason: str = ""
    is_total: bool = False


@dataclass(frozen=True)
class Transform:
    """Equations, of which the last defines the transform. It has a weight and a rate for each mean.

    In a joint transform they are all variables. In a `switched` one, only those of one mean are. Every other
    mean has its true rate, and in place of its weight a switch: 0 to keep only the outcomes with its D = 0,
    or 1 to keep all.
    """

    definitions: tuple[Definition, ...]
    weights: tuple[Expr, ...]
    rates: tuple[Expr, ...]

    @property
    def switched(self) -> bool:
        """Whether it has switches among its weights."""
        return any(weight.is_integer for weight in self.weights)

    @property
    def whole(self) -> Expr:
        """The call that stands for the whole transform: the left side of the last equation."""
        return self.definitions[-1].call

    @cached_property
    def by_function(self) -> dict[Expr, Definition]:
        """The definitions by the functions that they define."""
        return {one.call.func: one for one in self.definitions}

    def inlined(self, formula: Expr, kept: Collection[Expr] = ()) -> Expr:
        """Return a formula that calls only those of these functions that are `kept`. No other may recur."""
        calls = (call for call in outer_calls(formula) if call.func in self.by_function.keys() - kept)
        return put(formula, {call: self.inlined(self.value_of(call), kept) for call in calls})

    def value_of(self, call: Expr) -> Expr:
        """Return a call's definition at its arguments. Indices that clash with those are renamed."""
        definition = self.by_function[call.func]
        values = dict(zip(definition.call.args, call.args, strict=True))
        return put(apart_from(definition.value, call.free_symbols), values)

    def depends(self, formula: Expr, symbols: set[Expr]) -> bool:
        """Return whether a formula holds one of the symbols, or calls a function that does."""
        parts = [formula, *(one.value for one in self.needed_by(formula))]
        return any(part.free_symbols & symbols for part in parts)

    @cached_property
    def constant_functions(self) -> set[Expr]:
        """The functions that hold no weight and no rate, such as the number of units at risk."""
        variables = {*self.weights, *self.rates}
        takes_a_rate = {
            call.func for one in self.definitions for call in outer_calls(one.value) if call.has(*variables)
        }
        return {
            one.call.func for one in self.definitions if not self.depends(one.call, variables)
        } - takes_a_rate

    def settled(self, value_of: Callable[[Expr, Expr, Expr], Expr]) -> "Transform":
        """Return the transform with value_of(its arguments) for each `Settled`, and what that needs."""
        marks = sp.Tuple(*(one.value for one in self.definitions)).atoms(Settled)
        whole = self.given({mark: value_of(*mark.args) for mark in marks})
        return replace(self, definitions=tuple(whole.needed_by(whole.whole))) if marks else self

    def needed_by(self, formula: Expr) -> list[Definition]:
        """Return the definitions that a formula calls, directly or through others, in their order."""
        reached = _needed(self.definitions, {call.func for call in formula.atoms(AppliedUndef)})
        return [one for one in self.definitions if one.call.func in reached]

    def given(self, values: Mapping[Expr, Expr]) -> "Transform":
        """Return the transform with values in place of some of its symbols."""
        definitions = (
            replace(one, value=put(one.value, values), mentioned=tuple(put(sp.Tuple(*one.mentioned), values)))
            for one in self.definitions
        )
        return replace(self, definitions=tuple(definitions))


@dataclass(frozen=True)
class Exchange:
    """A symmetry, by which a mean's transform is got from that of `parameter`.

    Mean k is replaced by means[k], and group k by groups[k].
    """

    parameter: int
    means: tuple[int, ...]
    groups: tuple[int, ...]

    def sizes(self, sizes: Sequence[Expr]) -> list[tuple[Expr, Expr]]:
        """Return each group's size, and the one that takes its place."""
        return [(size, sizes[group]) for size, group in zip(sizes, self.groups, strict=True)]


@dataclass(frozen=True)
class Theorem:
    """A plan's joint transform. Its `form` is the method: "pool", "independent", "sequential" or "paths".

    The form "pool" is for units with one working state, and its indices count every mean's failures.
    The "independent" form also has `marginals`, each expanded in the w and x of one mean, and for every mean
    an `Exchange` that leads to one of them. The joint transform may be one of those.
    """

    form: str
    joint: Transform
    marginals: Mapping[int, Transform] = field(default_factory=dict)
    exchanges: tuple[Exchange, ...] = ()
    marked: Transform | None = (
        None  # The joint transform with its parts that are `Settled`, if it may have any.
    )

    @property
    def transforms(self) -> list[Transform]:
        """The marginal transforms and the joint one, without repeats."""
        return list(dict.fromkeys([*self.marginals.values(), self.joint]))

    @property
    def definitions(self) -> list[Definition]:
        """The definitions of all the transforms."""
        return [one for transform in self.transforms for one in transform.definitions]

    @property
    def is_timed(self) -> bool:
        """Whether it inverts a Laplace transform in time."""
        return any(one.value.has(Inverted) for one in self.joint.definitions)

    def transform_of(self, parameter: int) -> Transform:
        """Return a mean's marginal transform if it has one, or else the joint transform."""
        return self.marginals.get(parameter, self.joint)


class Draft:
    """Collects the equations of one transform. `label` comes first among the subscripts of their names.

    Until it is `finished`, each call has one more argument at its end: a tuple of the summation indices that
    it depends on, if it is a coefficient within a sum.
    """

    def __init__(self, notation: Notation, label: Sequence[Expr] = ()) -> None:
        self.notation, self._label = notation, tuple(label)
        self._definitions: list[Definition] = []
        self._letters: dict[Expr, str] = {}

    def function(self, letters: str) -> Expr:
        """Return a new function, to be defined later. It gets its name when the draft is `finished`."""
        function = sp.Function(f"draft{len(self._letters)}")
        self._letters[function] = letters
        return function

    def define(
        self,
        function: Expr | str,
        arguments: Sequence[Expr],
        value: Expr,
        meaning: str = "",
        *mentioned: Expr,
        indices: Sequence[Expr] = (),
        reason: str = "",
        is_total: bool = False,
    ) -> Expr:
        """Add a `Definition` of a function, or of a new one with these letters, and return its call."""
        function = self.function(function) if isinstance(function, str) else function
        call = function(*arguments, sp.Tuple(*indices))
        self._definitions.append(Definition(call, sp.S(value), meaning, mentioned, reason, is_total))
        return call

    def finished(self, kept: Iterable[Expr] = (), general: bool = False) -> tuple[Definition, ...]:
        """Return the definitions that the last one needs, and those of the functions in `kept`.

        Unless `general`, an argument that is the same in every call is put into the definition.
        """
        wanted = _needed(self._definitions, {self._definitions[-1].call.func, *kept})
        definitions = [one for one in self._definitions if one.call.func in wanted]
        if not general:
            for place in reversed(range(len(definitions))):
                definitions = _specialized(definitions, place)
            definitions = _without_alias(definitions)
        named = self._named(definitions)

        def renamed(call: Expr) -> Expr:
            """Return a call under its final name. One of another draft's functions has that already."""
            return named[call.func](*_flat(call.args)) if call.func in named else call

        return tuple(_rewritten(one, renamed) for one in definitions)

    def _named(self, definitions: list[Definition]) -> dict[Expr, Expr]:
        """Return each function under its final name. Those that share a letter are numbered."""
        every = [self._letters[one.call.func] for one in definitions]
        named = {}
        for place, (one, letters) in enumerate(zip(definitions, every, strict=True), 1):
            is_whole_joint = self._label == JOINT and one is definitions[-1]
            subscripts = [] if is_whole_joint else list(self._label)
            if every.count(letters) > 1:
                subscripts.append(every[:place].count(letters))
            name = self.notation.name(letters, *subscripts)
            named[one.call.func] = sp.Function(name, indices=len(one.call.args[-1]))
        return named


def called(call: Expr, *arguments: Expr) -> Expr:
    """Return a call of the same draft function with other arguments, and the same indices."""
    return call.func(*arguments, call.args[-1])


def takes_indices(call: Expr) -> bool:
    """Return whether a call is a coefficient within a sum, whose indices are its last arguments."""
    return bool(call.func.indices)


def outer_calls(formula: Expr) -> set[Expr]:
    """Return the calls in a formula that are not within the arguments of another."""
    if isinstance(formula, AppliedUndef):
        return {formula}
    return set().union(*map(outer_calls, formula.args))


def apart_from(formula: Expr, taken: set[Expr]) -> Expr:
    """Return a formula in which no index of a sum or a product is one of the `taken` symbols."""
    bound = _bound_indices(formula)
    if not taken & bound:
        return formula
    renamed: dict[Expr, Expr] = {}
    for index in sorted(bound & taken, key=str):
        renamed[index] = fresh_index(index, {*bound, *taken, *formula.free_symbols, *renamed.values()})
    return formula.replace(
        lambda node: isinstance(node, sp.Sum | sp.Product),
        lambda node: put(node, {index: renamed[index] for index in node.variables if index in renamed}),
    )


def fresh_index(index: Expr, taken: set[Expr]) -> Expr:
    """Return an index, with as many primes as set it apart from the `taken` symbols."""
    name, names = index.name, {symbol.name for symbol in taken}
    while name in names:
        name += "'"
    return sp.Symbol(name, integer=True)


def _bound_indices(formula: Expr) -> set[Expr]:
    """Return the indices of all the sums and products in a formula."""
    return {index for node in formula.atoms(sp.Sum, sp.Product) for index in node.variables}


def _flat(arguments: Sequence[Expr]) -> list[Expr]:
    """Return the arguments of a draft's call, and then its indices."""
    return [*arguments[:-1], *arguments[-1]]


def _needed(definitions: Sequence[Definition], wanted: set[Expr]) -> set[Expr]:
    """Return the `wanted` functions, and all that they call directly or through others."""
    uses = {one.call.func: {call.func for call in one.value.atoms(AppliedUndef)} for one in definitions}
    while more := set().union(*(uses.get(function, ()) for function in wanted)) - wanted:
        wanted = wanted | more
    return wanted


def _rewritten(one: Definition, change: Callable[[Expr], Expr]) -> Definition:
    """Return a definition with change(call) for each call in it, from the innermost."""

    def rewritten(formula: Expr) -> Expr:
        """Return a formula with every call changed, after the calls in its arguments."""
        calls = {call: change(call.func(*map(rewritten, call.args))) for call in outer_calls(formula)}
        return put(formula, calls)

    mentioned = tuple(map(rewritten, one.mentioned))
    return replace(one, call=rewritten(one.call), value=rewritten(one.value), mentioned=mentioned)


def _specialized(definitions: list[Definition], place: int) -> list[Definition]:
    """Return the definitions, less the arguments of the one at `place` that are unused or never vary."""
    target = definitions[place]
    function, arguments = target.call.func, target.call.args[:-1]
    calls = [call for one in definitions for call in one.value.atoms(function)]
    local = {symbol for one in definitions for symbol in (*_flat(one.call.args), *_bound_indices(one.value))}
    fixed, kept = {}, []
    for position, argument in enumerate(arguments):
        first, *others = {call.args[position] for call in calls} or [argument]
        if not others and not first.free_symbols & local and not first.has(AppliedUndef):
            fixed[argument] = first
        elif sp.Tuple(target.value, *target.mentioned).has(argument):
            kept.append(position)
    if len(kept) == len(arguments):
        return definitions
    mentioned = tuple(put(part, fixed) for part in target.mentioned)
    special = replace(target, value=put(target.value, fixed), mentioned=mentioned)

    def shortened(call: Expr) -> Expr:
        """Return a call of that function with only the kept arguments. Any other call is unchanged."""
        return function(*(call.args[i] for i in (*kept, -1))) if call.func == function else call

    return [_rewritten(special if one is target else one, shortened) for one in definitions]


def _without_alias(definitions: list[Definition]) -> list[Definition]:
    """Return the definitions, with the last merged with another if all it does is call that one."""
    *parts, whole = definitions
    for part in parts:
        if part.call == whole.value:
            merged = replace(part, call=whole.call)
            return [*(one for one in parts if one is not part), merged]
    return definitions
