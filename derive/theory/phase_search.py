"""Finds the phases of a test of identical units whose rules have a delay, a `before` or the like.

A rule is the moment at which a test stops, changes its stress or withdraws units. A delay fires a set time
after another rule, and before(a, b) fires with a, unless b has fired by then.

A phase is a run of steps: time intervals, in each of which the test ends at failure number `limit`, or at the
interval's end with at least `floor` failures. Within a phase each rule fires at a fixed number of failures:
its *count*, which is infinite if it cannot fire. Rules hold names, and counts are formulas.

A phase ends at a fixed time, where the number of failures decides what is left of the rules. Or it ends at a
failure that changes the stress, withdraws units or starts a delay. If an earlier time is still pending then,
the next phase overlaps this one, which has closed sums only for a stress change.
An exit says which withdrawals, or takings, and which phase follow for a range of failures.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import takewhile
from typing import NamedTuple

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.rule import Leaf, Rule, all_parts, leaves
from exactlife._plan.staircase import Arithmetic, Step
from exactlife.derive.theory.phases import Exit, Phase, Taking

_MOST_PHASES = 8
NEVER, FIRED = Rule("min"), Rule("max")  # The first of no moments never comes, and the last has come.
_Reached = Callable[[Expr], bool]  # Whether the failures so far have reached a count.


class NoPhasesError(Exception):
    """The rules cannot be cut into a few phases, or the order of their counts is not known."""


class _UndecidedError(Exception):
    """What happens depends on whether the failures have reached the count in `args`."""


class _Opening(NamedTuple):
    """How a phase begins: in `words`, with a {} for `start`. Its times count from the reading `zero`."""

    words: str
    start: Expr
    zero: Expr = sp.S.Zero
    overlaps: bool = False
    early: tuple[Expr, ...] = ()


class Removing(NamedTuple):
    """A withdrawal of so many `units` at failure number `count` or, with no count, the plan's `removals`.

    It lapses at the time `until`, if there is one.
    """

    until: Leaf | None
    count: Expr = None
    units: Expr = None


class Rules(NamedTuple):
    """What is left of a test's rules at a stress `level`, from 0. Those in `removing` end no phase."""

    stop: Rule
    changes: tuple[Rule, ...]
    withdrawals: tuple[tuple[Rule, Taking], ...]
    removing: tuple[Removing, ...]
    level: int = 0

    @property
    def all(self) -> list[Rule]:
        """The rules that stop the test, change its stress or withdraw units."""
        return [self.stop, *self.changes, *(when for when, _ in self.withdrawals)]

    @property
    def times(self) -> set[Leaf]:
        """The fixed times that are still pending."""
        ends = (one.until for one in self.removing if one.until)
        return {*ends, *(time for rule in self.all for time in leaves(rule, "time"))}

    def rewritten(self, change: Callable[[Rule], Rule | None]) -> "Rules":
        """Return the rules with change(part) in place of each part for which that is not None."""
        withdrawals = ((_rewritten(when, change), taking) for when, taking in self.withdrawals)
        return self._replace(
            stop=_rewritten(self.stop, change),
            changes=tuple(_rewritten(rule, change) for rule in self.changes),
            withdrawals=tuple((when, taking) for when, taking in withdrawals if when != NEVER),
        )


class PhaseSearch:
    """Finds the phases of one test, or raises NoPhasesError. `times` has the plan's times in rising order.

    Counts that `arithmetic` knows to be in order differ if `strict`. `origin` stands for the failures before
    the current stress level began. Phases overlap only if they `may_overlap`.
    """

    def __init__(
        self, times: Sequence[Leaf], arithmetic: Arithmetic, strict: bool, origin: Expr, may_overlap: bool
    ) -> None:
        self._times, self._arithmetic = times, arithmetic
        self._strict, self._origin = strict, origin
        self._may_overlap = may_overlap
        self._phases: dict[tuple[Rules, _Opening], Phase] = {}

    def phases(self, rules: Rules) -> tuple[Phase, ...]:
        """Return the phases from time 0, each before those that it leads to."""
        self._phase(rules, _Opening("time {}", sp.S.Zero))
        return tuple(reversed(self._phases.values()))

    def _phase(self, rules: Rules, opening: _Opening) -> Phase:
        """Return the phase that begins so, under these rules."""
        if (rules, opening) not in self._phases:
            self._phases[rules, opening] = self._new_phase(rules, opening)
        if len(self._phases) > _MOST_PHASES:
            raise NoPhasesError
        return self._phases[rules, opening]

    def _new_phase(self, rules: Rules, opening: _Opening) -> Phase:
        """Return a phase, after finding those that follow it."""
        count = partial(self._count, level=rules.level)
        triggers = [part.parts[0] for part in all_parts(*rules.all) if part.kind == "delay"]
        actions = [*rules.changes[:1], *(when for when, _ in rules.withdrawals), *triggers]
        acting = self._arithmetic.lowest([sp.oo, *map(count, actions)])  # The first failure that acts.
        limit = count(rules.stop)
        times = [time for time in self._times if time in rules.times]
        # Only the times that the stop rule uses in plain mins and maxes can pass within the phase.
        remembered = [part for part in all_parts(rules.stop) if part.kind in ("before", "delay")]
        cuts = rules._replace(stop=Rule("min", parts=tuple(remembered))).times
        at_limit = None
        if not self._has_reached(acting, limit):  # That failure comes before the stop, and ends the phase.
            limit = acting
            for passed, time in enumerate(times, 1):  # A time may make the stop come first.
                if time in cuts or self._has_reached(acting, count(rules.stop, passed=times[:passed])):
                    cuts = {time}
                    break
            at_limit = self._exit_at_failure(
                rules, opening, acting, takewhile(lambda t: t not in cuts, times)
            )
        steps, exits = [], []
        since = sp.S.Zero
        for passed, time in enumerate(times, 1):
            end = self._arithmetic.time(time) - opening.zero
            floor = limit if time in cuts or at_limit else count(rules.stop, passed=times[:passed])
            if floor != limit or time in cuts:
                steps.append(Step(since, end, limit, floor, (0,) * rules.level))
                since, limit = end, floor
            if time in cuts:
                exits = list(self._exits(rules, times[:passed], sp.S.Zero, limit))
            if time in cuts or limit == 0:
                break
        else:
            steps.append(Step(since, sp.oo, limit, sp.S.Zero, (0,) * rules.level))
        listed = any(one.count is None for one in rules.removing)
        at_failures = tuple((one.count, one.units) for one in rules.removing if one.count is not None)
        words, start, _, overlaps, early = opening
        if exits and steps[-1].end in early:
            raise NoPhasesError
        return Phase(start, tuple(steps), listed, tuple(exits), at_limit, at_failures, words, overlaps, early)

    def _exit_at_failure(self, rules: Rules, opening: _Opening, count: Expr, early: Iterable[Leaf]) -> Exit:
        """Return what follows the failure that ends a phase, which may come before the `early` times."""
        readings = tuple(self._arithmetic.time(time) - opening.zero for time in early)
        overlapping = _Opening("failure {}", count, opening.zero, True, readings)
        found = self._exit(rules, (), partial(self._has_reached, count), count, count + 1, overlapping)
        if opening.overlaps and found.then and found.then.overlaps:
            raise NoPhasesError
        return found

    def _exits(self, rules: Rules, passed: Sequence[Leaf], low: Expr, high: Expr) -> Iterator[Exit]:
        """Yield what follows the last of the `passed` times, from `low` failures to below `high`.

        The range is split wherever the number of failures makes a difference.
        """

        def reached(count: Expr) -> bool:
            """Return True if all the range has reached a count, False if none of it has, and else raise."""
            if self._at_most(count, low):
                return True
            if self._at_most(high, count):
                return False
            raise _UndecidedError(count)

        if self._at_most(high, low):
            return
        try:
            yield self._exit(rules, passed, reached, low, high)
        except _UndecidedError as undecided:
            (count,) = undecided.args
            yield from self._exits(rules, passed, low, self._arithmetic.lowest([high, count]))
            yield from self._exits(rules, passed, self._arithmetic.highest([low, count]), high)

    def _exit(
        self,
        rules: Rules,
        passed: Sequence[Leaf],
        reached: _Reached,
        low: Expr,
        high: Expr,
        overlapping: _Opening | None = None,
    ) -> Exit:
        """Return what follows the last of the `passed` times or, if there are none, failure number `low`.

        It holds from `low` failures to below `high`, and `reached` tells whether those have reached a count.
        After a failure that leaves times pending, the next phase would have the opening `overlapping`.
        """
        level = rules.level

        def has_fired(rule: Rule) -> bool:
            """Whether the failures have reached a rule's count."""
            return reached(self._count(rule, level))

        def settled(part: Rule) -> Rule | None:
            """Return FIRED, NEVER or a simpler rule for a part that this event affects, else None."""
            if part.kind == "time" and part.value in passed:
                return FIRED
            if part.kind == "failure" and not passed and self._at_most(self._count(part, level), low):
                return FIRED
            if part.kind != "before" or (passed and not _depends_on(part, passed)):
                return None
            if any(map(has_fired, part.parts)):
                return FIRED if has_fired(part) else NEVER
            first, second = (_rewritten(one, settled) for one in part.parts)
            if has_fired(second):
                return NEVER
            return FIRED if has_fired(first) else _simplified(Rule("before", parts=(first, second)))

        if has_fired(_rewritten(rules.stop, settled)):
            return Exit(low, high)
        rules = rules.rewritten(settled)
        takings = tuple(taking for when, taking in rules.withdrawals if has_fired(when))
        rules = rules._replace(
            withdrawals=tuple((when, taking) for when, taking in rules.withdrawals if not has_fired(when)),
            removing=tuple(one for one in rules.removing if one.until not in passed),
        )
        rules = _at_next_level(rules, has_fired)
        starting = {part for part in all_parts(*rules.all) if part.kind == "delay" and has_fired(*part.parts)}
        rules = rules.rewritten(lambda part: part._replace(parts=(FIRED,)) if part in starting else None)
        if starting:
            if rules.times:  # The clock restarts, which no other time can survive.
                raise NoPhasesError
            # On the new clock, a delay that has started is a fixed time.
            rules = rules.rewritten(lambda part: Rule("time", part.value) if part.parts == (FIRED,) else None)
        if starting and passed:
            opening = _Opening("the start of the delay (the new time {})", sp.S.Zero)
        elif passed:
            time = self._arithmetic.time(passed[-1])
            opening = _Opening("time {}", time, time)
        elif starting or not rules.times:
            opening = _Opening("failure {}", low)
        elif overlapping and self._may_overlap and rules.level > level:
            opening = overlapping
        else:
            raise NoPhasesError
        return Exit(low, high, takings, self._phase(rules, opening))

    def _count(self, rule: Rule, level: int, passed: Collection[Leaf] = ()) -> Expr:
        """Return the count of a rule at a stress level, once some times have passed."""
        if rule.kind == "time" and rule.value in passed:
            return sp.S.Zero
        if rule.kind in ("time", "delay") or rule.counted.level not in (None, level + 1):
            return sp.oo
        if rule.kind == "failure":
            earlier = self._origin if rule.counted.level and level else 0
            return earlier + self._arithmetic.count(rule.value)
        counts = [self._count(part, level, passed) for part in rule.parts]
        if rule.kind == "min":
            return self._arithmetic.lowest([sp.oo, *counts])
        if rule.kind == "max":
            return self._arithmetic.highest([sp.S.Zero, *counts])
        first, second = counts
        return sp.oo if self._has_reached(first, second) else first  # A `before`.

    def _has_reached(self, failures: Expr, count: Expr) -> bool:
        """Return whether so many failures have reached a count, or raise NoPhasesError if that is open."""
        if self._at_most(count, failures):
            return True
        may_tie = not self._strict or failures.has(sp.Min) or count.has(sp.Max)
        if count is sp.oo or (self._at_most(failures, count) and not may_tie):
            return False
        raise NoPhasesError

    def _at_most(self, low: Expr, high: Expr) -> bool:
        """Return whether low <= high is certain."""
        return bool(self._arithmetic.lowest([low, high]) == low)


def _at_next_level(rules: Rules, has_fired: Callable[[Rule], bool]) -> Rules:
    """Return the rules after the stress changes that are due. The counts of a past level are final."""
    while rules.changes and has_fired(rules.changes[0]):
        rules = rules._replace(changes=rules.changes[1:], level=rules.level + 1)

    def frozen(part: Rule) -> Rule | None:
        """Return FIRED or NEVER for a count of the failures at a past level, and None for other parts."""
        if part.counted.level is None or part.counted.level > rules.level:
            return None
        return FIRED if has_fired(part) else NEVER

    return rules.rewritten(frozen)


def _depends_on(rule: Rule, times: Collection[Leaf]) -> bool:
    """Return whether a rule mentions one of these times, or a stress level, which may change at them."""
    return any(
        part.counted.level or (part.kind == "time" and part.value in times) for part in all_parts(rule)
    )


def _rewritten(rule: Rule, change: Callable[[Rule], Rule | None]) -> Rule:
    """Return a rule with change(part) in place of each outermost part for which that is not None."""
    return change(rule) or _simplified(rule._replace(parts=tuple(_rewritten(p, change) for p in rule.parts)))


def _simplified(rule: Rule) -> Rule:
    """Return a rule without those of its own parts that have fired or never will, where that is possible."""
    if rule.kind in ("min", "max"):
        decisive, neutral = (FIRED, NEVER) if rule.kind == "min" else (NEVER, FIRED)
        parts = tuple(part for part in rule.parts if part != neutral)
        return decisive if decisive in parts else rule._replace(parts=parts)
    if rule.parts[:1] == (NEVER,):
        return NEVER
    return rule.parts[0] if rule.parts[1:] == (NEVER,) else rule  # Nothing can forestall such a `before`.
