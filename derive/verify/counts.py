"""Choosing numbers for a plan's failure counts, far enough apart to give the theorem's sums several terms.

A count is the number of failures at which a rule stops the test, changes the stress or withdraws units. A
plan may have a name, such as "r", in place of any. Two counts compete if they are in one test and one counts
all the failures that the other does, so that their order matters. A theorem's sums run from 0 to a count,
between competing counts, and from a count to the sample size, and may leave out either end.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from itertools import permutations

from exactlife._plan.plan import Plan
from exactlife._plan.rule import Leaf, all_parts, leaves
from exactlife.derive.theory.order import Pair

WIDE_GAP = 3  # Two whole numbers lie strictly between counts that are so far apart.
SPARE_UNITS = 2  # Beyond the highest count.


@dataclass(frozen=True)
class Spacing:
    """How to number the counts: a stop's is at least `least`, and competing ones are at least `gap` apart.

    They let every estimate exist or, unless `all_estimates`, just one. Counts whose order is open rise as the
    plan lists them, unless `is_reversed`.
    """

    least: int = 4  # Fewer failures would leave the higher-order terms of the formulas untested.
    gap: int = WIDE_GAP
    all_estimates: bool = True
    is_reversed: bool = False

    @property
    def spare(self) -> int:
        """The failures beyond those that the estimates need: none if the counts must be the least."""
        return 1 if self.least > 1 else 0

    def needed(self, plan: Plan) -> int:
        """Return a count in a stop rule with which the estimates can exist."""
        if not self.all_estimates:
            return 1
        censoring, hazards = plan.parts.censoring, plan.parts.hazards
        in_a_group = len(hazards.required(hazards.parameters_of(0)))
        if any(leaves(rule, "failure") for rule in censoring.change_rules):
            in_a_group = max(in_a_group, len(hazards.unit.means) * hazards.levels)
        return in_a_group * len(censoring.units) if len(censoring.stops) == 1 else in_a_group

    def lowest_stop(self, plan: Plan) -> int:
        """Return the lowest count at which a test may stop."""
        return max(self.needed(plan) + self.spare, self.least)


def spaced_counts(plan: Plan, below: Collection[Pair], spacing: Spacing) -> dict[str, int]:
    """Return a number for each named count that is not also a size. They differ, so that a mix-up shows.

    `below` holds the pairs of counts of which the first may not exceed the second.
    """
    censoring, competing = plan.parts.censoring, _competing(plan)
    needed = spacing.needed(plan)
    changes = _lowest_changes(plan, needed)
    others = set(censoring.counts()) - set(changes) - {n for n in censoring.units if isinstance(n, str)}
    listed = [*changes, *sorted(others, key=lambda count: (isinstance(count, int), str(count)))]
    numbers: dict[Leaf, int] = {}
    for count in _in_order(listed[::-1] if spacing.is_reversed else listed, below):
        if isinstance(count, int):
            numbers[count] = count
            continue
        bounds = [spacing.gap, changes.get(count, spacing.lowest_stop(plan))]
        for earlier, number in numbers.items():
            bounds.append(number + (spacing.gap if (earlier, count) in competing else 1))
            if earlier in changes and count not in changes:  # The last stress level needs failures too.
                bounds.append(number + needed)
        numbers[count] = max(bounds)
    return {name: number for name, number in numbers.items() if isinstance(name, str)}


def has_open_order(plan: Plan, below: Collection[Pair]) -> bool:
    """Whether `below` leaves open which of two competing counts is the lower."""
    return any((one, other) not in below and (other, one) not in below for one, other in _competing(plan))


def has_long_sums(plan: Plan) -> bool:
    """Whether the numbers of a plan with no names are far enough apart to give each sum several terms."""
    censoring = plan.parts.censoring
    gaps = [abs(int(one) - int(other)) for one, other in _competing(plan)]
    gaps += map(int, censoring.counts())
    if not plan.replacement:
        gaps += map(int, censoring.units)
        for test in censoring.tests(plan.parts.groups).values():
            if max(map(int, test.counts()), default=0) + SPARE_UNITS > sum(map(int, test.units)):
                return False
    return all(gap >= WIDE_GAP for gap in gaps)


def _competing(plan: Plan) -> set[Pair]:
    """Return the pairs of competing counts, each in both orders."""
    pairs: set[Pair] = set()
    for test in plan.parts.censoring.tests(plan.parts.groups).values():
        counting = {part for part in all_parts(*test.rules) if part.kind == "failure"}
        for one, other in permutations(counting, 2):
            if one.value != other.value and one.counted.is_within(other.counted):
                pairs |= {(one.value, other.value), (other.value, one.value)}
    return pairs


def _lowest_changes(plan: Plan, needed: int) -> dict[Leaf, int]:
    """Return the lowest number for each count that changes the stress. The levels share `needed` failures."""
    censoring = plan.parts.censoring
    at_each_level = math.ceil(needed / plan.parts.hazards.levels)
    changes: dict[Leaf, int] = {}
    for rules in (censoring.stress_changes, *censoring.changes_by_group):
        reached = 0
        for rule in rules:
            reached += at_each_level
            if any(part.kind == "before" for part in all_parts(rule)):
                reached += 1  # The change may have to come before that failure.
            for count in leaves(rule, "failure"):
                changes.setdefault(count, reached)
                reached = max(reached, count) if isinstance(count, int) else reached
    return changes


def _in_order(counts: list[Leaf], below: Collection[Pair]) -> list[Leaf]:
    """Return some counts from the lowest up, in their given order as far as `below` allows."""
    left, ordered = list(counts), []
    while left:
        lowest = next(count for count in left if not any((other, count) in below for other in left))
        ordered.append(lowest)
        left.remove(lowest)
    return ordered
