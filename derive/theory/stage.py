"""The transforms of the events within one phase of a test of identical units, given how the phase begins.

The transform of an event is the likelihood w^D exp(-x U), for D failures in the time on test U, integrated
over its outcomes. A phase is a part of the test with one stress level and one rule of withdrawal. A stage is
a phase with the failures before it and the units at its start. Its failures are counted from that start, and
called further ones. On the exposure clock, a time is the time on test so far. A `Draft` collects named
equations, and a string such as "A E" lists the letters that a name may take.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cache, cached_property

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.theory import calculus, processes
from exactlife.derive.theory.arrangement import gathered
from exactlife.derive.theory.cutting import PhasedTest
from exactlife.derive.theory.nodes import Sum, factored_sum, merged, positive_part, put, summand_of
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.phases import Phase
from exactlife.derive.theory.process_sums import ProcessSums
from exactlife.derive.theory.separate_test import Test
from exactlife.derive.theory.theorem import Draft, called

_CONVOLVED = (
    "Given the time of failure {0}, the rest of the test starts afresh and has that much less time. Both "
    "factors are sums of exponentials of that time, so they are integrated over it term by term."
)


def weight_and_rate(outline: Outline, group: int, level: int) -> tuple[Expr, Expr]:
    """Return the total weight w and the total rate x of a unit's causes at a level, on the plan's clock."""
    weights, rates = outline.notation.weights, outline.notation.discounts
    if outline.censoring.exposure_clock:
        return weights[0], rates[0]
    weight = rate = sp.S.Zero
    for move in outline.hazards.moves[group][level]:
        weight += sp.Rational(move.factor) * weights[move.mean]
        rate += sp.Rational(move.factor) * rates[move.mean]
    return weight, rate


@dataclass(frozen=True)
class Stage:
    """A phase after `before` failures. `sums` with the arguments `state` give its transforms.

    At `most` so many further failures are possible, and at_risk(i) units are on test just before the i-th.
    The last of them ends the phase if it `runs_out`, as on the exposure clock. A count may exceed it if
    `capped`. `lowest` gives the least of some counts.
    """

    sums: ProcessSums
    state: list[Expr]
    weight: Expr
    rate: Expr
    before: Expr
    most: Expr
    at_risk: Callable[[Expr], Expr]
    runs_out: bool
    capped: bool
    lowest: Callable[[list[Expr]], Expr]

    def further(self, count: Expr) -> Expr:
        """Return a failure count less those before the phase. Infinity stays, unless the phase `runs_out`."""
        if count is sp.oo:
            return self.most if self.runs_out else count
        more = count - self.before
        return sp.Min(more, self.most, evaluate=False) if self.capped else more

    def is_ahead(self, count: Expr) -> bool:
        """Return whether a count is known to be at least the failures before the phase."""
        return bool(self.lowest([self.before, count]) == self.before)

    def at_least(self, count: Expr) -> Expr:
        """Return the fewest further failures that reach a count."""
        if count == 0:
            return count
        return self.further(count) if self.is_ahead(count) else positive_part(self.further(count))

    def failed_by(self, failures: Expr, time: Expr) -> Expr:
        """Return the transform of exactly so many further failures by a time."""
        return self.weight**failures * called(self.sums.failed_by, *self.state, failures, time, self.rate)

    def later(self, failures: Expr, time: Expr) -> Expr:
        """Return the transform of so many further failures, the last of them after a time."""
        if time == 0:
            return self.weight**failures * self.sums.whole(failures, self.rate)
        return self.weight**failures * called(self.sums.later, *self.state, failures, time, self.rate)

    def between(self, failures: Expr, start: Expr, end: Expr) -> Expr:
        """Return the transform of so many further failures, the last of them between two times."""
        return self.later(failures, start) - (0 if end is sp.oo else self.later(failures, end))


class Stages:
    """Makes the stages of a plan's tests. They share the equations that they add to one draft."""

    def __init__(self, outline: Outline, draft: Draft) -> None:
        self._outline, self._censoring = outline, outline.censoring
        self._draft, self._notation = draft, draft.notation
        self.size = self._notation.index("N S")
        self.before = self._notation.index("s z")
        self._units_left = cache(self._defined_units_left)
        self._progressive = cache(self._progressive_sums)

    def stage(self, phased: PhasedTest, phase: Phase, before: Expr, size: Expr) -> Stage:
        """Return a phase that begins after `before` failures, with `size` units on test."""
        on_exposure = self._censoring.exposure_clock
        stage = Stage(
            self.plain,
            [sp.S.One if on_exposure else size],
            *weight_and_rate(self._outline, phased.test.groups[0], phase.level),
            before,
            most=size,
            at_risk=lambda i: size - i + 1,
            runs_out=on_exposure,
            capped=phased.capped,
            lowest=self._outline.arithmetic.lowest,
        )
        if self._censoring.replacement:
            return replace(stage, most=sp.oo, at_risk=lambda _: size)
        if not (phase.removing or phase.at_failures):
            return stage
        at_risk, most = self._units_left(phased.test, phase.removing, phase.at_failures)
        stage = replace(stage, most=called(most, size, before))
        stage = replace(stage, at_risk=lambda i: called(at_risk, size, before, i))
        return stage if on_exposure else replace(stage, sums=self._progressive(at_risk), state=[size, before])

    def overlapped(
        self, formula: Expr, first: Stage, count: Expr, end: Expr, second: Stage, early: Collection[Expr]
    ) -> Expr:
        """Return the transform of `count` more failures in one stage by `end`, then an event in another.

        `formula` is the event's transform had the second stage begun at time 0, so it is linear in its sums.
        Of its times, those that are `early` come before `end`.
        """
        convolved = {}
        for sums in (second.sums.failed_by, second.sums.later):
            calls = formula.atoms(sums.func)
            if not calls:
                continue
            defined = self._convolved(first, count, second, sums)
            for call in calls:
                *_, failures, time, _, _ = call.args
                convolved[call] = called(
                    defined, *defined.args[:-4], failures, time, time if time in early else end
                )
                # The first stage may also end after that time.
                if time in early and sums == second.sums.later:
                    after = replace(first, weight=sp.S.One).between(count, time, end)
                    convolved[call] += after * second.sums.whole(failures, second.rate)
        total = sp.S.Zero
        for term in sp.Add.make_args(formula):
            if term.has(*convolved):
                total += first.weight**count * put(term, convolved)
            else:
                total += first.between(count, sp.S.Zero, end) * term
        return total

    @cached_property
    def plain(self) -> ProcessSums:
        """The sums for a phase in which failures trigger no withdrawals, or for any on the exposure clock."""
        if self._censoring.exposure_clock:
            return ProcessSums(self._draft, processes.Renewing, [sp.S.One])
        kind = processes.Renewing if self._censoring.replacement else processes.Independent
        return ProcessSums(self._draft, kind, [self.size])

    def _convolved(self, first: Stage, count: Expr, second: Stage, call: Expr) -> Expr:
        """Define one of the second stage's sums, `call`, if that stage begins at a failure of the first."""
        notation = self._notation
        moment = sp.Dummy("moment", positive=True)  # The time of that failure.
        failures = notation.index("d h")
        time, end = notation.time, notation.symbol("v e", positive=True)
        leading = first.sums.value_of(called(first.sums.later, *first.state, count, moment, first.rate))
        leading = put(leading, {notation.index("j i"): notation.index("i l")})
        following = second.sums.value_of(called(call, *second.state, failures, time - moment, second.rate))
        (outer, after), (inner, rest) = summand_of(leading), summand_of(following)
        factor, exponential = _split_at(merged(-after.diff(moment), rest), moment)
        leaving = gathered(-_split_at(after, moment)[1].exp.diff(moment))
        staying = gathered(_split_at(rest, moment)[1].exp.diff(moment))
        at_ends = put(exponential, {moment: 0}) - put(exponential, {moment: end})
        integral = at_ends * calculus.exponential_tail()(leaving - staying, 0)
        value = factored_sum(factor * integral, [*outer, *inner])
        state = [symbol for symbol in (self.before, self.size) if value.has(symbol)]
        event = "exactly {1} more by" if call == second.sums.failed_by else "the last of {1} more after"
        meaning = "is the transform of failure {0} coming by time {3}, and of " + event + " time {2}"
        mentioned = first.before + count, failures, time, end
        return self._draft.define(
            "E K", [*state, failures, time, end], value, meaning, *mentioned, reason=_CONVOLVED
        )

    def _progressive_sums(self, at_risk: Expr) -> ProcessSums:
        """Define the sums for a phase in which failures withdraw units, so that `at_risk` are left."""
        return ProcessSums(self._draft, processes.Progressive, [self.size, self.before], at_risk)

    def _defined_units_left(
        self, test: Test, listed: bool, at_failures: tuple[tuple[Expr, Expr], ...]
    ) -> tuple[Expr, Expr]:
        """Define the units on test just before a further failure, and the further failures that are possible.

        Failures withdraw units by the plan's list of removals if `listed`, and as `at_failures` says.
        """
        state = [self.size, self.before]
        i, count = self._notation.index("i l"), self._notation.index("d h")
        last = self.before + i - 1
        withdrawn = self._outline.removal(test, self.before + 1, last) if listed else 0
        if at_failures:
            steps = (units * sp.Heaviside(count - at, 1, evaluate=False) for at, units in at_failures)
            meaning = "is the number of units that the rules withdraw at the first {} failures"
            total = self._draft.define("Q Y", [count], sp.Add(*steps), meaning, count)
            withdrawn += called(total, last) - called(total, self.before)
        left = positive_part(self.size - i + 1 - withdrawn)
        meaning = "is the number of units on test just before failure {}"
        if at_failures or self._censoring.removals_until:
            meaning += ", if every earlier failure has made its withdrawal"
        at_risk = self._draft.define("gamma eta", [*state, i], left, meaning, self.before + i)
        running = Sum(sp.Heaviside(at_risk, 0, evaluate=False), (i, 1, self.size))
        meaning = "is the number of further failures that leaves no unit"
        return at_risk, self._draft.define("M K", state, running, meaning)


def _split_at(product: Expr, time: Expr) -> tuple[Expr, Expr]:
    """Return the factors of a product that are free of a time, and the exponential that holds it."""
    varying, constant = sp.sift(sp.Mul.make_args(product), lambda factor: factor.has(time), binary=True)
    return sp.Mul(*constant), sp.Mul(*varying)
