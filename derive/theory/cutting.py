"""Cuts each test of a plan into phases, if its rules allow that, for the closed sums of a pool.

A pool is a set of units that are all alike. A phase is a run of time intervals, or steps, each of which ends
the test at a set failure, its `limit`. An exit leads to a later phase, for a range of failure counts. Rules
say when a test stops, changes its stress or withdraws units. They are a staircase if the time and the number
of failures alone say what they do. Removals are withdrawals of units at successive failures. A string such as
"s z" lists the letters that a symbol may take.
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.rule import PLAIN_KINDS, Leaf, Rule, all_parts, is_plain
from exactlife._plan.staircase import Step
from exactlife._plan.withdrawal import Withdrawal
from exactlife.derive.theory.nodes import LastFailure, ShareOf, positive_part, put
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.phase_search import NEVER, NoPhasesError, PhaseSearch, Removing, Rules
from exactlife.derive.theory.phases import Phase, Taking, staircase_phases
from exactlife.derive.theory.separate_test import Test, all_withdrawals
from exactlife.derive.theory.symbols import Notation


@dataclass(frozen=True)
class PhasedTest:
    """A test with its phases, each before those that it leads to. It has none if they cannot be found.

    If it is `capped`, chance decides whether enough units remain for the counts in its rules.
    """

    test: Test
    phases: tuple[Phase, ...] = ()
    capped: bool = False

    @property
    def steps(self) -> list[Step]:
        """The steps of all the phases."""
        return [step for phase in self.phases for step in phase.steps]

    @property
    def changes_at_failures(self) -> bool:
        """Whether a failure can change the stress during a phase."""
        return any(count not in (0, sp.oo) for step in self.steps for count in step.changes)

    @property
    def ends_by_count(self) -> bool:
        """Whether failure counts alone, and no clock times, end the test and change its stress."""
        first = self.steps[0]
        same = all((step.limit, step.changes) == (first.limit, first.changes) for step in self.steps)
        exits = [way for phase in self.phases for way in phase.all_exits]
        goes_on = all(way.then and (way.low, way.high) == (0, first.limit) for way in exits)
        # Withdrawals would change the count of a test that runs until no unit is left.
        known_count = first.limit is not sp.oo or not (exits or self.phases[0].at_failures)
        return same and goes_on and known_count and self.steps[-1].end is sp.oo and not self.capped


def level_origin(notation: Notation) -> Expr:
    """Return the symbol for the failures before the current stress level began."""
    return notation.index("s z", 0)


def cut_into_phases(outline: Outline, test: Test) -> PhasedTest:
    """Return a test with its phases. A change of stress at a failure ends one, unless only counts matter."""
    if not test.censoring.is_staircase:
        return cut_at_failures(outline, test)
    clock = partial(outline.clock, test) if outline.is_on_one_clock else None
    phased = PhasedTest(test, staircase_phases(test.censoring, outline.times, outline.arithmetic, clock))
    if phased.changes_at_failures and not phased.ends_by_count:
        return cut_at_failures(outline, test)
    return phased


def cut_at_failures(outline: Outline, test: Test) -> PhasedTest:
    """Return a test with phases that end at every failure that acts, or with none if they cannot be found."""
    try:
        return _searched(outline, test)
    except NoPhasesError:
        return PhasedTest(test)


def enough_units(outline: Outline, phased: PhasedTest) -> list[Expr]:
    """Return the inequalities that say that enough units remain for each failure count in a test's rules."""
    test = phased.test
    if test.censoring.replacement or phased.capped:
        return []
    timed = [quota.amount for when, quota in all_withdrawals(test.censoring) if when.kind == "time"]
    counts = [count for step in phased.steps for count in (step.limit, *step.changes)]
    counts += [one.low for phase in phased.phases for one in phase.exits]
    found = []
    for count in sorted(sp.Tuple(*counts).free_symbols, key=str):
        gone = sp.Add(*map(outline.symbol, timed))
        if test.censoring.removals:
            gone += outline.removal(test, 1, count - 1)
        for failure, units in phased.phases[0].at_failures:
            if outline.arithmetic.lowest([count, failure]) != count:
                gone += units
        if gone.has(*outline.constants):  # They are defined only after the assumptions, so write them out.
            supply = test.size - gone
            for symbol, constant in reversed(outline.constants.items()):
                supply = put(supply, {symbol: constant.value})
            found.append(sp.Le(count, supply, evaluate=False))
        elif count not in outline.derived or outline.derived[count].has(LastFailure):
            found.append(sp.Le(count + gone, test.size, evaluate=False))
    return [one for one in found if one.lhs != one.rhs]


def _searched(outline: Outline, test: Test) -> PhasedTest:
    """Return the phases of a pool whose rules act at failures or are no staircase, or raise NoPhasesError."""
    censoring = test.censoring
    parts = list(all_parts(*censoring.rules))
    by_level = any(part.counted.level for part in parts)
    tells_units_apart = any(part.counted.group or part.counted.cause for part in parts)
    if censoring.accept or tells_units_apart or any(quota.group for _, quota in censoring.withdrawals):
        raise NoPhasesError
    if any(part.kind not in (*PLAIN_KINDS, "before", "delay") for part in parts):
        raise NoPhasesError
    changes = censoring.stress_changes
    if censoring.exposure_clock and not by_level:  # On that clock, a known factor makes no difference.
        changes = ()
    elif censoring.changes_by_group:
        raise NoPhasesError
    if censoring.random_removals and not _ignores_random_removals(outline, test):
        raise NoPhasesError
    removing, others = _split_withdrawals(outline, test)
    if censoring.exposure_clock and others:
        raise NoPhasesError
    takings = tuple((when, Taking(quota.measure, outline.symbol(quota.amount))) for when, quota in others)
    strict = all(sign == "<" for _, sign, _ in outline.order.stated)
    # Sums for overlapping phases divide by the difference of two levels' hazards, and have no power of time.
    may_overlap = not (outline.notation.hazards.by_level or censoring.replacement or censoring.exposure_clock)
    search = PhaseSearch(
        outline.times, outline.arithmetic, strict, level_origin(outline.notation), may_overlap
    )
    phases = search.phases(Rules(test.stop or NEVER, changes, takings, tuple(removing)))
    by_chance = any((when.kind, quota.measure) != ("time", "units") for when, quota in others)
    capped = (by_level or by_chance) and not censoring.replacement
    at_failures = removing or (others and any(phase.at_limit for phase in phases))
    if capped and at_failures and len(phases) > 2:  # Each count would hold all those before it.
        raise NoPhasesError
    return PhasedTest(test, phases, capped)


def _ignores_random_removals(outline: Outline, test: Test) -> bool:
    """Return whether random removals make no difference to the times on test between failures.

    That needs no other withdrawals, and only counts in the rules, up to the last that those removals allow.
    """
    censoring = test.censoring
    assert censoring.random_removals
    if censoring.removals or all_withdrawals(censoring) or not is_plain(*censoring.rules):
        return False
    if any(part.kind == "time" for part in all_parts(*censoring.rules)):
        return False
    last = censoring.random_removals.failures
    return all(count == last or (count, last) in outline.counts_below for count in censoring.counts())


def _split_withdrawals(outline: Outline, test: Test) -> tuple[list[Removing], list[Withdrawal]]:
    """Return the withdrawals that take a known number of units at a known failure, and then the others.

    Withdrawals at one event act in their order. So once one may act at another kind of failure, the rest are
    among the others.
    """
    censoring = test.censoring
    removing = [Removing(censoring.removals_until)] if censoring.removals else []
    others: list[Withdrawal] = []
    known = _known_amounts(outline, test)
    for place, (when, quota) in enumerate(all_withdrawals(censoring)):
        failure, until = _failure_until(when)
        units = outline.symbol(quota.amount) if quota.measure == "units" else known.get(place)
        if failure is None or units is None or any(other.when.kind != "time" for other in others):
            others.append(Withdrawal(when, quota))
        else:
            removing.append(Removing(until, outline.symbol(failure), units))
    return removing, others


def _failure_until(rule: Rule) -> tuple[Leaf | None, Leaf | None]:
    """Return r and T if a rule is before(failure(r), T), r alone for failure(r), and otherwise neither."""
    until = None
    if rule.kind == "before" and rule.parts[1].kind == "time":
        until = rule.parts[1].value
        rule = rule.parts[0]
    if rule.kind == "failure" and is_plain(rule):
        return rule.value, until
    return None, None


def _known_amounts(outline: Outline, test: Test) -> dict[int, Expr]:
    """Return the units that each withdrawal takes, by its place, if all come at failures in a known order.

    The supply is the most failures that the test can have. The outline gets a constant for the supply after
    each withdrawal, which takes as many units as the supply falls by.
    """
    withdrawals = all_withdrawals(test.censoring)
    counts = [when.value for when, _ in withdrawals if when.kind == "failure" and is_plain(when)]
    rising = all(early == late or (early, late) in outline.counts_below for early, late in pairwise(counts))
    alone = len(outline.tests) == 1 and not test.censoring.removals
    all_in_units = all(quota.measure == "units" for _, quota in withdrawals)
    if all_in_units or len(counts) < len(withdrawals) or not (rising and alone):
        return {}
    found = {}
    supply = test.size
    for place, (when, quota) in enumerate(withdrawals):
        failures, amount = outline.symbol(when.value), outline.symbol(quota.amount)
        if quota.measure == "leave":
            value = sp.Min(supply, failures + amount, evaluate=False)
        elif quota.measure == "share":
            value = supply - ShareOf(amount, positive_part(supply - failures))
        else:
            value = supply - amount
        meaning = f"is the most failures that the test can have after withdrawal {place + 1}"
        later = outline.constant(outline.notation.index("nu xi", place + 1), value, meaning)
        found[place] = supply - later
        supply = later
    return found
