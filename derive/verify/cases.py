"""Choosing the sample sizes, times and true means at which a plan is verified.

A plan describes a life test, and may have a name, such as "n" or "T", in place of any number. A count is the
number of failures at which a rule stops the test or changes the stress. Removals list the units withdrawn at
each failure. A move is a unit's failure, or its passage to another state; each is governed by one mean.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import cycle, pairwise
from statistics import geometric_mean

from exactlife._base.errors import PlanError
from exactlife._base.numbers import rounded, show
from exactlife._plan.editing import with_values
from exactlife._plan.plan import Plan
from exactlife._plan.rule import Leaf, all_parts, leaves
from exactlife._plan.schedule import Schedule
from exactlife.derive.theory.order import Order, Pair, trial_times
from exactlife.derive.theory.separate_test import all_withdrawals
from exactlife.derive.verify.counts import SPARE_UNITS, Spacing, spaced_counts

_EARLIER_BY = (Fraction(3, 10), Fraction(1, 10), Fraction(2, 10))  # Shares of the time since the last.
Values = dict[str, int | Fraction | tuple[int, ...]]  # For some of a plan's names.


def listed_values(values: Values) -> str:
    """Return text such as "n = 6, T = 1"."""
    shown = {name: list(value) if isinstance(value, tuple) else show(value) for name, value in values.items()}
    return ", ".join(f"{name} = {value}" for name, value in shown.items())


def plan_notes(plan: Plan, values: Values) -> list[str]:
    """Return the notes that open a verification: its plan, and the values that the plan's names got."""
    notes = [f"Plan: {plan!r:.300}"]
    if values:
        notes.append(f"Values for its names: {listed_values(values)}")
    return notes


def chosen_values(plan: Plan, order: Order, spacing: Spacing | None = None) -> Values:
    """Return small values for a plan's names, which respect the `order` of its times and counts.

    By default the counts are far apart, unless the plan has numbers that they might not then fit. Each named
    withdrawal takes a few units if there is room for that, and otherwise none.
    """
    censoring = plan.parts.censoring
    if spacing is None:
        has_numbers = any(isinstance(leaf, int) for leaf in (*censoring.units, *censoring.counts()))
        spacing = Spacing(gap=1) if has_numbers else Spacing()
    times = uneven_times(order.times)
    for withdrawn in (1, 0):
        chosen: Values = {**_small_counts(plan, order.counts_below, spacing, withdrawn), **times}
        if isinstance(plan.removals, str):
            chosen[plan.removals] = _fitting_removals(plan, chosen, withdrawn)
        values = {name: chosen[name] for name in plan.parts.open_names}
        try:
            _ = with_values(plan, values).parts.experiment  # It raises if the values describe no test.
            return values
        except PlanError as error:
            reason = error
    raise PlanError(f"no small values fit the names of this plan ({reason}); give numbers for them")


def uneven_times(order: Sequence[Leaf]) -> dict[str, Fraction]:
    """Return values for the names in a rising list of times, which keep that order.

    A time of 1 would hide a missing factor, and even steps a mix-up of T1 with T2 - T1.
    """
    even = trial_times(order)
    steps = pairwise([Fraction(0), *(even[time] if isinstance(time, str) else time for time in order)])
    return {
        time: end - share * (end - start)
        for time, (start, end), share in zip(order, steps, cycle(_EARLIER_BY), strict=False)
        if isinstance(time, str)
    }


def _small_counts(plan: Plan, below: Collection[Pair], spacing: Spacing, withdrawn: int) -> dict[str, int]:
    """Return a number for each named size, count and withdrawal. Withdrawals take none if `withdrawn` is 0.

    `below` holds the pairs of counts of which the first may not exceed the second.
    """
    censoring, hazards = plan.parts.censoring, plan.parts.hazards
    is_joint = len(censoring.stops) == 1  # One stop rule counts the failures of all the groups.
    spare = spacing.spare
    sizes = {size for size in censoring.units if isinstance(size, str)}
    counts = [name for name, kind in plan.parts.open_names.items() if kind == "size"]
    withdrawals = [name for name in counts if name not in sizes and name not in censoring.counts()]
    # Unless they must be least, the numbers differ, so that a mix-up of two names shows.
    numbers = {name: withdrawn * (1 + place % 3 * spare) for place, name in enumerate(withdrawals)}
    spaced = spaced_counts(plan, below, spacing)
    numbers |= spaced

    # The sizes leave room for every count and every withdrawal.
    removals = _sample_removals(withdrawn) if isinstance(plan.removals, str) else plan.removals
    quotas = [quota for _, quota in all_withdrawals(censoring)]
    gone = sum(_filled([*removals, *(one.amount for one in quotas if one.measure == "units")], numbers))
    highest = max([spacing.lowest_stop(plan), len(removals), *_filled(censoring.counts(), numbers)])
    total = highest + (SPARE_UNITS if spare else 1) + gone
    fixed = [size for size in censoring.units if isinstance(size, int)]
    if sizes:
        each = math.ceil((total - sum(fixed)) / len(sizes)) if is_joint else total
        fewest = len(hazards.parameters_of(0)) + 1 if spare else 1
        of_groups = [part.value for part in all_parts(*censoring.rules) if part.counted.group]
        fewest = max([fewest, *(count + spare for count in _filled(of_groups, numbers))])
        for place, name in enumerate(sorted(sizes)):
            numbers[name] = max(each, fewest) + place * spare
    elif not plan.replacement:  # The sizes are fixed, so the counts must fit them.
        room = (sum(fixed) if is_joint else min(fixed)) - gone
        numbers |= {name: max(1, min(numbers[name], room)) for name in spaced}
        for part in all_parts(*censoring.rules):
            if part.counted.group and isinstance(part.value, str):
                numbers[part.value] = min(numbers[part.value], _size_of(plan, part.counted.group, numbers))

    # A named number of units to leave is a little below the size, and falls with each withdrawal.
    for place, (measure, amount, group, _) in enumerate(quotas):
        if measure == "leave" and isinstance(amount, str) and amount in withdrawals:
            earlier = sum(quota.group == group for quota in quotas[:place])
            numbers[amount] = max(_size_of(plan, group, numbers) - withdrawn * (2 + earlier), 1)
    return numbers


def _size_of(plan: Plan, group: str | None, numbers: Mapping[str, int]) -> int:
    """Return the size of the group of this name or, given None, of the smallest test."""
    sizes = _filled(plan.parts.censoring.units, numbers)
    if group:
        return sizes[plan.parts.groups.index(group)]
    return sum(sizes) if len(plan.parts.censoring.stops) == 1 else min(sizes)


def _sample_removals(withdrawn: int) -> tuple[int, ...]:
    """Return a short list of removals, which withdraws no unit if `withdrawn` is 0."""
    return (1, 0, 1) if withdrawn else (0,)


def _fitting_removals(plan: Plan, values: Values, withdrawn: int) -> tuple[int, ...]:
    """Return removals that suit the sizes in `values`. With no stop rule they must use up the units."""
    censoring = plan.parts.censoring
    if all(censoring.stops) or censoring.accept or not withdrawn:
        return _sample_removals(withdrawn)
    size = sum(_filled(censoring.units, values))
    if plan.replacement:
        return 1, 0, size - 1
    return 1, *[0] * min(size - 4, 20), max(size - 23, 1)  # At most 22 failures; the last takes who is left.


def _filled(sizes: Iterable[Leaf], values: Mapping[str, object]) -> list[int]:
    """Return sizes or counts as numbers, looking up those that are names."""
    return [int(str(values[size])) if isinstance(size, str) else int(size) for size in sizes]


def likely_means(plan: Plan) -> list[Fraction]:
    """Return means at which each kind of move, and each way for a test to end, is likely."""
    hazards = plan.parts.hazards
    unit = hazards.unit
    count = len(plan.parameters)
    wanted: list[list[float]] = [[] for _ in range(count)]  # For each mean, what suits each of its moves.
    for test in plan.parts.experiment.tests:
        lives = _likely_lives(test, count)
        for group in test.groups:
            for life, moves in zip(lives, hazards.moves[group], strict=False):
                for move in moves:
                    # Moves out of one state compete, and moves in series share the unit's life.
                    share = len(unit.exits(move.source)) / unit.depths[-1]
                    wanted[move.mean].append(life * share * float(move.factor))
    means = []
    for j, lives in enumerate(wanted):
        # Equal means would hide a mix-up, so the golden ratio scatters them by up to 15%.
        apart = 0.85 + 0.3 * (j * 0.618 % 1) if count > 1 else 1
        means.append(Fraction(rounded(geometric_mean(lives) * apart, 2)))
    return means


def _likely_lives(test: Schedule, parameters: int) -> list[float]:
    """Return a unit's mean life at each stress level, such that each level expects as many failures."""
    size, failures = sum(test.units), _likely_failures(test, parameters)
    levels = 1 + max(map(len, test.changes_of_groups))
    starts = sorted({period.levels[0]: float(period.start) for period in reversed(test.periods)}.values())
    clocks = [float(period.end) for period in test.periods if period.end and float(period.end) > starts[-1]]
    end = starts[-1] * levels / max(levels - 1, 1) or 1  # The last level is as long as the others.
    if clocks:
        end = sum(clocks) / len(clocks)
    if test.changes_at_failures or len(starts) < levels:
        starts = [end * level / levels for level in range(levels)]
    lives = []
    for level, (start, stop) in enumerate(pairwise([*starts, end])):
        if test.exposure_clock:
            hazard = failures / levels
        elif test.replacement:
            hazard = failures / levels / size
        else:
            hazard = -math.log1p(-failures / levels / (size - failures * level / levels))
        lives.append((stop - start) / hazard)
    return lives


def _likely_failures(test: Schedule, parameters: int) -> float:
    """Return how many failures to aim for: near the stopping counts, and past those that change stress."""
    size = sum(test.units)
    limits = [period.limit for period in test.periods if period.limit < math.inf]
    usual = 2 * parameters + 2 if test.replacement else size
    expected = sum(limits) / len(limits) if limits else usual
    room = math.inf if test.replacement else size - sum(test.removals) / 2
    changes = [int(count) + 2 for rule in test.change_rules for count in leaves(rule, "failure")]
    return max([min(expected, 0.75 * room), *(min(count, 0.95 * room) for count in changes)])
