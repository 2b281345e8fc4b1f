"""Chooses how to derive a plan's theorem: as explicit sums if they are short, or else as a recurrence.

The theorem is a list of equations for the transform: the likelihood integrated over all outcomes, with w^D
exp(-x U) for each mean's D failures and time on test U. w is the mean's weight, and x its rate. A switch in
place of a w is 0 to keep only the outcomes with D = 0, or 1 to keep all. A move is a unit's change of state.
A pool is a set of units that are all alike. A phase is a part of a test at one stress level, and its steps
are time intervals in which failure number `limit` ends the test. A string such as "d h" lists the letters
that a symbol may take. The `outline` is the plan in symbols, and a parameter is the index of a mean.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations, product

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.rule import all_parts
from exactlife._plan.unit import Unit
from exactlife.derive.theory.composition import step_ending
from exactlife.derive.theory.cutting import PhasedTest
from exactlife.derive.theory.independent import BY_POWERS, Group, Powers
from exactlife.derive.theory.joint import is_joint, joint_transform
from exactlife.derive.theory.negative_binomial import is_negative_binomial, negative_binomial_transform
from exactlife.derive.theory.nodes import put
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.paths import paths_transform
from exactlife.derive.theory.pool import BY_ENDINGS, is_pool, pool_transform
from exactlife.derive.theory.sequential import is_poisson_sequential, sequential_transform
from exactlife.derive.theory.theorem import JOINT, Draft, Exchange, Theorem, Transform

_MOST_PATH_TERMS = 30  # With more paths through all the groups' units, explicit sums are not even tried.
_MOST_OPERATIONS = 2000  # Explicit sums with so many take about three pages.
_MOST_GROUPS = 24  # Of units with one state at one level, whose sums stay short.
_MOST_INDICES = 12  # In one sum, for any other units.
_MOST_PERMUTED = 5  # With more means or states, not every order of them is tried.


def theorem_of(outline: Outline, tests: Sequence[PhasedTest]) -> Theorem:
    """Derive the theorem of a plan, given its tests with their phases."""
    if is_pool(outline, tests):
        marked = pool_transform(outline, tests)
        return Theorem("pool", marked.settled(lambda value, *_: value), marked=marked)
    if is_negative_binomial(outline):
        return Theorem("pool", negative_binomial_transform(outline))
    if is_poisson_sequential(outline):
        return Theorem("sequential", sequential_transform(outline))
    if is_independent(outline) and is_joint(outline):
        return Theorem("pool", joint_transform(outline, tests[0]))
    explicit = _explicit_sums(outline, tests) if is_independent(outline) else None
    return explicit or Theorem("paths", paths_transform(outline))


def _explicit_sums(outline: Outline, tests: Sequence[PhasedTest]) -> Theorem | None:
    """Return the theorem of independent units, expanded for one mean at a time, or None if it is too long."""
    notation, hazards = outline.notation, outline.hazards
    if has_too_many_terms(outline):
        return None
    exchanges = tuple(exchanges_of(outline))
    parameters = list(dict.fromkeys(exchange.parameter for exchange in exchanges))
    # If a count ends every test, switches save no sum. So the first mean's transform is the joint one.
    counted = all(phased.steps[-1].limit is not sp.oo for phased in tests)
    marginals = {}
    for parameter in parameters:
        switched = hazards.size > 1 and (parameter > 0 or not counted)
        label = [parameter + 1] if len(parameters) > 1 or switched else []
        marginals[parameter] = _marginal_transform(outline, tests, parameter, switched, label)
        if is_too_long(outline, list(marginals.values())):
            return None
    joint = marginals[0]
    if joint.switched:
        joint = _independent_transform(outline, tests, notation.weights, notation.discounts, set(), JOINT)
    return Theorem("independent", joint, marginals, exchanges)


def is_independent(outline: Outline) -> bool:
    """Return whether no unit's fate depends on another's, except through the end of its test."""
    censoring = outline.censoring
    linked = censoring.replacement or outline.withdraws or not outline.has_only_staircases
    return not linked and censoring.changes_at_fixed_times


def has_too_many_terms(outline: Outline) -> bool:
    """Return whether the units of an independent plan have too many paths for explicit sums to be tried."""
    hazards = outline.hazards
    if hazards.unit.working == hazards.levels == 1:
        return hazards.groups > _MOST_GROUPS
    return bool(hazards.unit.paths**hazards.levels * hazards.groups > _MOST_PATH_TERMS)


def is_too_long(outline: Outline, transforms: Sequence[Transform]) -> bool:
    """Return whether some explicit sums would take too many pages, or one of them too many indices."""
    values = sp.Tuple(*(one.value for transform in transforms for one in transform.definitions))
    is_plain = outline.hazards.unit.working == outline.hazards.levels == 1
    most_indices = max((len(node.limits) for node in values.atoms(sp.Sum)), default=0)
    return sum(map(sp.count_ops, values)) > _MOST_OPERATIONS or (
        not is_plain and most_indices > _MOST_INDICES
    )


def counting_transform(outline: Outline, tests: Sequence[PhasedTest]) -> Transform:
    """Return the joint transform of a plan that `is_independent`, expanded in every mean's weight."""
    weights, rates = outline.notation.weights, outline.notation.discounts
    return _independent_transform(outline, tests, weights, rates, set(weights), ())


def _marginal_transform(
    outline: Outline, tests: Sequence[PhasedTest], parameter: int, switched: bool, label: Sequence[int]
) -> Transform:
    """Return the transform of a plan that `is_independent`, expanded in one parameter's weight and rate.

    If `switched`, every other mean has its true rate and a switch.
    """
    notation = outline.notation
    weights, rates = list(notation.weights), list(notation.discounts)
    arguments = list(weights)
    for j, switch in enumerate(notation.switches):
        if switched and j != parameter:
            arguments[j], weights[j], rates[j] = switch, switch * notation.rates[j], notation.rates[j]
    variables = {weights[parameter], rates[parameter]}
    transform = _independent_transform(outline, tests, weights, rates, variables, label)
    return replace(transform, weights=tuple(arguments))


def _independent_transform(
    outline: Outline,
    tests: Sequence[PhasedTest],
    weights: Sequence[Expr],
    rates: Sequence[Expr],
    variables: set[Expr],
    label: Sequence[int],
) -> Transform:
    """Return the transform of a plan that `is_independent`, in these weights and rates of the means.

    It is expanded in the `variables`. `label` sets its functions apart from those of other transforms.
    """
    draft, whole = Draft(outline.notation, label), sp.S.One
    for phased in tests:
        levels = powers_by_level(outline, draft, phased, weights, rates, variables)
        whole *= _test_transform(phased, levels, outline.notation.index("d h"))
    is_counted = any(step.limit is not sp.oo for phased in tests for step in phased.steps)
    draft.define("Phi Psi", [], whole, reason=f"{BY_POWERS} {BY_ENDINGS}" if is_counted else BY_POWERS)
    return Transform(draft.finished(), tuple(weights), tuple(rates))


def powers_by_level(
    outline: Outline,
    draft: Draft,
    phased: PhasedTest,
    weights: Sequence[Expr],
    rates: Sequence[Expr],
    variables: set[Expr],
) -> list[Powers]:
    """Return what writes the sums of a test of independent units, for each of its stress levels."""
    hazards = outline.hazards

    def of_moves(group: int, of_means: Sequence[Expr]) -> list[list[Expr]]:
        """Return, by stress level and move, the move's known factor times the symbol of its mean."""
        levels = hazards.moves[group]
        return [[sp.Rational(move.factor) * of_means[move.mean] for move in level] for level in levels]

    groups = [Group(outline.sizes[g], of_moves(g, weights), of_moves(g, rates)) for g in phased.test.groups]
    lengths = [phase.steps[-1].end for phase in phased.phases]
    return [Powers(draft, hazards.unit.graph, groups, lengths[:k], variables) for k in range(len(lengths))]


def _test_transform(phased: PhasedTest, levels: list[Powers], count: Expr) -> Expr:
    """Return one test's transform from the sums of each stress level, by adding over its time intervals."""
    last = phased.steps[-1]
    if last.limit is sp.oo:
        return levels[-1].until(last.end)
    total = sp.S.Zero
    for phase, powers in zip(phased.phases, levels, strict=True):
        for step in phase.steps:
            total += put(step_ending(step, count, powers.failed_by, powers.later), {sp.oo: phased.test.size})
    return total


def exchanges_of(outline: Outline) -> Iterator[Exchange]:
    """Yield, for each mean, the first mean that is symmetric to it, and the renumbering between the two.

    Means are symmetric if they differ only in the names of groups or states. They then share one transform.
    A rule that names a group or a cause sets it apart.
    """
    hazards, censoring = outline.hazards, outline.censoring
    kinds = {part.counted for part in all_parts(*censoring.rules)}
    named = {kind.group for kind in kinds} | {quota.group for _, quota in censoring.withdrawals}

    def rules_of(group: int) -> object:
        """Return a value that is the same for groups that the rules treat alike."""
        name = outline.plan.parts.groups[group] if hazards.groups > 1 else None
        by_group = [table[group] for table in (censoring.stops, censoring.changes_by_group) if len(table) > 1]
        return name if name in named else by_group

    groups, levels, means = hazards.shape
    places = list(product(range(groups), range(levels), range(means)))
    parameter_at = {place: parameter for parameter, place in enumerate(places)}
    names_a_cause = any(kind.cause for kind in kinds)
    symmetries = [tuple(range(means))] if names_a_cause else list(_symmetries(hazards.unit))
    for group, level, mean in places:
        group_order = list(range(hazards.groups))
        if rules_of(group) == rules_of(0):  # The group can trade places with the first.
            group_order[0], group_order[group] = group, 0
            group = 0
        first, mean_order = min((symmetry.index(mean), symmetry) for symmetry in symmetries)
        renamed = tuple(parameter_at[group_order[g], k, mean_order[m]] for g, k, m in places)
        yield Exchange(parameter_at[group, level, first], renamed, tuple(group_order))


def _symmetries(unit: Unit) -> Iterator[tuple[int, ...]]:
    """Yield permutations of a unit's means that only rename its states. Large units try only swaps."""
    size, inner = len(unit.means), range(1, unit.working)
    swaps = (tuple({0: j, j: 0}.get(k, k) for k in range(size)) for j in range(size))
    inner_orders = permutations(inner) if unit.working <= _MOST_PERMUTED else [inner]  # State 0 stays first.
    state_orders = [(0, *order, unit.working) for order in inner_orders]
    moves = sorted((*link, move.mean, move.factor) for link, move in zip(unit.graph, unit.moves, strict=True))

    def renamed(states: Sequence[int], means: Sequence[int]) -> object:
        """Return the sorted moves, with the states and the means renumbered by these lists."""
        return sorted((states[source], states[target], means[m], f) for source, target, m, f in moves)

    for means in permutations(range(size)) if size <= _MOST_PERMUTED else swaps:
        if any(renamed(states, means) == moves for states in state_orders):
            yield means
