"""The theorem of a plan: closed sums where it has short ones, and otherwise the recurrence over states."""

from collections.abc import Iterator
from itertools import permutations

import sympy as sp

from exactlife._plan.unit import Unit
from exactlife.derive.theory.independent import independent_transform, is_independent
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.paths import paths_transform
from exactlife.derive.theory.pool import is_pool, pool_transform
from exactlife.derive.theory.theorem import Exchange, Theorem, Transform

_MOST_PATH_TERMS = 30  # Beyond so many in the units' transforms together, closed sums are not even tried.
_MOST_OPERATIONS = 2000  # Closed sums with so many take about three pages.
_MOST_GROUPS, _MOST_INDICES = 24, 12
_MOST_PERMUTED = 5


def theorem_of(outline: Outline) -> Theorem:
    """Derive the theorem of a plan."""
    if is_pool(outline):
        return Theorem("pool", pool_transform(outline))
    closed = _closed(outline) if is_independent(outline) else None
    return closed or Theorem("paths", paths_transform(outline))


def _closed(outline: Outline) -> Theorem | None:
    hazards = outline.hazards
    terms = hazards.unit.paths**hazards.levels * hazards.groups
    plain = hazards.unit.working == hazards.levels == 1
    if hazards.groups > _MOST_GROUPS if plain else terms > _MOST_PATH_TERMS:
        return None
    exchanges, marginals, size = tuple(exchanges_of(outline)), {}, 0
    counted = all(test.steps[-1].limit is not sp.oo for test in outline.tests)  # Switches then save no sum.
    parameters = list(dict.fromkeys(exchange.parameter for exchange in exchanges))
    for parameter in parameters:
        switched = hazards.size > 1 and bool(parameter or not counted)
        label = [parameter + 1] * (len(parameters) > 1 or switched)
        marginals[parameter] = independent_transform(outline, parameter, switched, label)
        size += sum(sp.count_ops(one.value) for one in marginals[parameter].definitions)
        if size > _MOST_OPERATIONS or (not plain and _depth(marginals[parameter]) > _MOST_INDICES):
            return None
    joint = independent_transform(outline, None, False, [0]) if marginals[0].switched else marginals[0]
    return Theorem("independent", joint, marginals, exchanges)


def _depth(transform: Transform) -> int:
    return max(
        (len(node.limits) for one in transform.definitions for node in one.value.atoms(sp.Sum)), default=0
    )


def exchanges_of(outline: Outline) -> Iterator[Exchange]:
    """Yield, for each parameter, the first whose transform serves it once symbols are exchanged."""
    hazards, censoring = outline.hazards, outline.censoring
    groups, levels, each = hazards.shape
    symmetries = list(_symmetries(hazards.unit))
    for parameter in range(hazards.size):
        (group, level), mean = divmod(parameter // each, levels), parameter % each
        order = list(range(hazards.groups))
        if groups > 1 and censoring.stops[min(group, len(censoring.stops) - 1)] == censoring.stops[0]:
            order[0], order[group], group = group, 0, 0
        first, means = min((symmetry.index(mean), symmetry) for symmetry in symmetries)
        renamed = (
            ((order[g] if groups > 1 else 0) * levels + own) * each + m
            for g in range(groups)
            for own in range(levels)
            for m in means
        )
        yield Exchange((group * levels + level) * each + first, tuple(renamed), tuple(order))


def _symmetries(unit: Unit) -> Iterator[tuple[int, ...]]:
    """Yield permutations of a unit's means that only rename its states. Large units try only swaps."""
    size = len(unit.means)
    swaps = (tuple({0: j, j: 0}.get(k, k) for k in range(size)) for j in range(size))
    later = range(1, unit.working)
    renamings = [
        (0, *order, unit.working)
        for order in (permutations(later) if len(later) < _MOST_PERMUTED else [later])
    ]
    moves = sorted((*link, move.mean, move.factor) for link, move in zip(unit.graph, unit.moves, strict=True))
    for means in permutations(range(size)) if size <= _MOST_PERMUTED else swaps:
        if any(sorted((s[a], s[b], means[m], f) for a, b, m, f in moves) == moves for s in renamings):
            yield means
