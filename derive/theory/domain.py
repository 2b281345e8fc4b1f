"""The arguments at which an estimate's conditional moment generating function is finite.

The estimate is a mean's time on test over its failures. So the function is finite everywhere if that time is
bounded, and otherwise up to the rate at which its tail decays, times the fewest failures that go with that. A
pool is a set of units that are all alike. A phase is a part of a test, and its steps are time intervals in
which failure number `limit` ends it.
"""

import math
from collections.abc import Sequence

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.reach import latest_time
from exactlife._plan.rule import with_leaves
from exactlife.derive.theory.cutting import PhasedTest
from exactlife.derive.theory.nodes import put
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.separate_test import Test
from exactlife.derive.theory.stage import weight_and_rate


def mgf_bound(outline: Outline, tests: Sequence[PhasedTest], parameter: int) -> Expr:
    """Return the least argument at which the function is infinite: sp.oo if none is, or None if unknown."""
    if all(_is_bounded(outline, test, parameter) for test in outline.tests):
        return sp.oo
    (phased, *others), hazards = tests, outline.hazards
    if others or hazards.groups > 1 or hazards.unit.working > 1 or not phased.phases or phased.capped:
        return None
    endless = {
        (phase.level, step.limit) for phase in phased.phases for step in phase.steps if step.end is sp.oo
    }
    if len(endless) != 1 or phased.changes_at_failures:
        return None
    ((level, limit),) = endless
    moves = hazards.moves[0][level]
    if parameter not in (move.mean for move in moves):
        return None
    rate = put(weight_and_rate(outline, 0, level)[1], outline.notation.at_true_rates)
    if hazards.size > 1:  # One failure may be the mean's only one, if another mean can have the rest.
        return rate if len(moves) > 1 or (level == 1 and outline.censoring.changes_at_fixed_times) else None
    if limit is sp.oo:
        return None if outline.withdraws else phased.test.size * rate
    return limit * rate


def _is_bounded(outline: Outline, test: Test, parameter: int) -> bool:
    """Return whether a mean's time on test within one test has a bound."""
    moves = outline.notation.hazards.moves
    for group, changes in zip(test.groups, test.changes_of_groups, strict=True):
        for level, of_level in enumerate(moves[group]):
            ends = [with_leaves(rule, lambda *_: 1) for rule in changes[: level + 1]]
            is_left_in_time = len(ends) > level and all(latest_time(rule) < math.inf for rule in ends)
            if any(move.mean == parameter for move in of_level) and not (
                test.has_time_limit or is_left_in_time
            ):
                return False
    return True
