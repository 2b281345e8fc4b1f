"""The laws of the estimates for lives with a threshold, from the mixture of the same test without one.

No life ends before the threshold. The first failure time estimates it, and the estimate of the mean is the
time on test after that failure, over the count of all failures.

While nothing has failed, the test that is left at a time u is the plain one with its clock times *lowered* by
u. Those times cut the wait for the first failure into *stretches*. Within one, the units on test are fixed,
and the shift of each plain component falls with u at a fixed *slope*. The derivative in u then gives the law
given the first failure, and its integral over a stretch gives the law of the estimate. A string such as
"mu nu" lists the letters that a symbol may take.
"""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.rule import fold_rule
from exactlife.derive.theory.mixture import Components, Gamma, Mixture
from exactlife.derive.theory.nodes import merged, positive_part, power, put, symbols_of
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.ranges import Counting, Range
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.terms import Term
from exactlife.derive.theory.theorem import Definition, Transform

_SHORT_SLOPE = 3  # A slope with more operations gets a name.


class End(NamedTuple):
    """The `time` at which a `stretch`, counted from 1, begins with the `sign` 1, or ends with the sign -1."""

    stretch: int
    time: Expr
    sign: int


class Lowered(NamedTuple):
    """One sum of the plain mixture with its clock times lowered, and the `slope` at which its shift falls.

    The integral over a stretch adds an exponential variable, whose `scale` is negative or 0.
    """

    components: Components
    slope: Expr
    scale: Expr


def threshold_symbol(notation: Notation) -> Expr:
    return notation.symbol("mu nu delta", nonnegative=True)


def last_wait(outline: Outline) -> int:
    """Return the place among the clock times, from 0, of the one that stops a test with no failure.

    If none does, that is the number of those times.
    """
    never, stop = len(outline.times), outline.tests[0].stop
    if stop is None:
        return never
    return fold_rule(
        stop,
        lambda kind, value: outline.times.index(value) if kind == "time" else never,
        lambda kind, places: min(places) if kind == "min" else max(places),
    )


class FirstFailure:
    """The formulas of a test of one pool, split at its first failure, at the `time` u in the `stretch` s.

    `units` are then on test, and `exposure` is the time on test from 0 to u if nothing fails. `sums` is the
    plain mixture as it is left at u. Those may call the `definitions`.
    """

    def __init__(self, outline: Outline, mixture: Mixture, counting: Counting) -> None:
        notation = self._notation = outline.notation
        self._counting, self._has_rule = counting, bool(outline.tests[0].stop)
        self.mean, self.threshold = notation.means[0], threshold_symbol(notation)
        self.time, self.stretch = notation.time, notation.index("s z")
        self._times = list(map(outline.symbol, outline.times))
        self.passed = self._times[
            : last_wait(outline)
        ]  # The clock times that a test can pass with no failure.
        self.last_time = next(iter(self._times[len(self.passed) :]), sp.oo)  # That which stops it.
        self._plain = Transform(mixture.definitions, (), ())
        self._timed = {one.call.func for one in mixture.definitions if self._holds_a_time(one.call)}
        self.definitions = [
            Definition(self.lowered(one.call), self.lowered(one.value)) for one in mixture.definitions
        ]
        self.units, self.exposure = self._presence(outline)
        labels = [[number] for number in range(1, len(mixture.sums) + 1)] if mixture.sums[1:] else [[]]
        self.sums = list(map(self._lowered_sum, mixture.sums, labels))
        # Whether the law of the mean's estimate depends on the clock times, and so on the threshold.
        self.is_timed = any(one.slope != 0 for one in self.sums)

    def rewritten(self, change: Callable[[Expr], Expr]) -> "FirstFailure":
        """Return it with change(formula) for the `units` and in the `sums`, as for one stretch."""
        changed = copy(self)
        changed.units, changed.sums = change(self.units), []
        for one, slope, scale in self.sums:
            (indices, condition), weight, count, shift = change(
                sp.Tuple(tuple(one.range), one.weight, one.count, one.shift)
            )
            over = Range(tuple(map(tuple, indices)), condition)
            changed.sums.append(
                Lowered(Components(over, weight, count, shift, gammas=()), change(slope), change(scale))
            )
        return changed

    @property
    def ends(self) -> list[End]:
        """Both ends of each stretch, as far as they are finite. None comes before the threshold."""
        times = [self.threshold, *(sp.Max(time, self.threshold) for time in self.passed), self.last_time]
        both = ((End(s, times[s - 1], 1), End(s, times[s], -1)) for s in range(1, len(times)))
        return [end for pair in both for end in pair if end.time is not sp.oo]

    @property
    def waiting(self) -> Expr:
        """The probability that nothing has failed by the time u, at or after the threshold."""
        since = self.exposure - put(self.exposure, {self.time: self.threshold})
        return sp.exp(-sp.factor_terms(since) / self.mean)

    @property
    def is_running(self) -> Expr:
        """1 if a test with no failure goes on after the time u, and otherwise 0."""
        units = put(self.units, {self.stretch: self.stretch_at(is_at_end=False)})
        left = [units] if self.last_time is sp.oo else [units, self.last_time - self.time]
        return sp.Mul(*(sp.Heaviside(part, 0, evaluate=False) for part in left))

    def stretch_at(self, is_at_end: bool) -> Expr:
        """Return the stretch that holds u. A clock time `is_at_end` of one, or else starts the next."""
        at_tie = 0 if is_at_end else 1
        return 1 + sp.Add(*(sp.Heaviside(self.time - time, at_tie, evaluate=False) for time in self.passed))

    @property
    def existence(self) -> Expr:
        """The probability of a failure."""
        if self.last_time is not sp.oo:
            return 1 - put(self.waiting, {self.time: self.last_time})
        last = self.ends[-1]
        left = self.inlined(put(self.units, {self.stretch: last.stretch}))
        if self._has_rule or not left.has(sp.Max):  # No withdrawal can have emptied the test.
            return sp.S.One
        return 1 - put(self.waiting, {self.time: last.time}) * sp.Heaviside(-left, 1, evaluate=False)

    def lowered(self, formula: Expr) -> Expr:
        """Return a formula of the plain test with each clock time lowered by u, but not below 0."""
        values = {time: time - self.time for time in self._times}
        values |= {time: positive_part(values[time]) for time in self.passed}
        return put(formula, values).replace(
            lambda part: part.func in self._timed, lambda call: call.func(*call.args, self.time)
        )

    def inlined(self, formula: Expr) -> Expr:
        """Return a formula that calls none of the `definitions`."""
        return Transform(tuple(self.definitions), (), ()).inlined(formula)

    def rest(self) -> list[Components]:
        """Return the law of the later failures and their time on test, given the first failure at u."""
        return [
            replace(
                one,
                weight=one.weight * sp.expand(self.units - slope) / self.units,
                count=one.count - 1,
                gammas=(Gamma(one.count - 1, self.mean),),
            )
            for one, slope, _ in self._failing()
        ]

    def of_mean(self) -> list[Components]:
        """Return the components of the mean's estimate that an end of a stretch, at u, adds or takes away.

        They leave out the factor `waiting`. Unless the law `is_timed`, they are the whole of it.
        """
        sums = []
        for one, slope, scale in self._failing():
            gammas = [Gamma(one.count - 1, self.mean)]
            if slope != 0:
                gammas.append(Gamma(sp.S.One, scale))
            sums.append(replace(one, gammas=tuple(gammas)))
        return sums

    def of_threshold(self) -> list[Components]:
        """Return any component of the first failure time that an end adds or takes away, less `waiting`."""
        over, wait = self._counting.narrowed(Range(), [self.units]), Gamma(sp.S.One, self.mean / self.units)
        return [Components(over, sp.S.One, sp.S.One, self.time, (wait,))] if over else []

    def terms_of_mean(self) -> Iterator[Term]:
        """Yield `of_mean` in terms with one gamma variable each, by partial fractions."""
        i = self._notation.index("ell v")
        for one, (_, slope, _) in zip(self.of_mean(), self._failing(), strict=True):
            (shape, _), *others = one.gammas
            if others:
                share = slope / self.units
                over = Range((*one.range.indices, (i, 0, shape - 1)), one.range.condition)
                fewer = (Gamma(shape - i, self.mean),)
                yield self.term(
                    Components(over, one.weight * (1 - share) * share**i, one.count, one.shift, fewer)
                )
                last = replace(one, weight=one.weight * share**shape, gammas=tuple(others))
                yield from self.terms_where([last], slope)
            else:
                yield from self.terms_where([one], shape)
            # With one failure and no slope, no gamma variable is left.
            if not self._counting.is_positive(sp.expand(shape + slope), one.range.indices):
                weight = one.weight * sp.Heaviside(-shape - slope, 1, evaluate=False)
                yield self.term(replace(one, weight=weight, gammas=(Gamma(sp.S.Zero, self.mean),)))

    def terms_where(self, sums: Iterable[Components], count: Expr | None = None) -> Iterator[Term]:
        """Yield the terms of sums in which a `count`, by default that of their failures, is at least 1."""
        for one in sums:
            if over := self._counting.narrowed(one.range, [one.count if count is None else count]):
                yield self.term(replace(one, range=over))

    def term(self, one: Components) -> Term:
        """Return components with one gamma variable as a `Term`."""
        ((shape, scale),) = one.gammas
        at_true_rate = power(scale, -shape), power(self.mean, one.count), sp.exp(one.shift / self.mean)
        coefficient = merged(one.range.condition, one.weight, *at_true_rate)
        return Term(coefficient, one.count, one.shift, 1 / scale - 1 / self.mean, shape, one.range.indices)

    def _failing(self) -> Iterator[Lowered]:
        """Yield the parts of the `sums` that have a failure, and a slope below the units on test."""
        for one, slope, scale in self.sums:
            if slope == 0 and not self.is_timed:
                yield Lowered(one, slope, scale)
            elif over := self._counting.narrowed(one.range, [one.count, sp.expand(self.units - slope)]):
                yield Lowered(replace(one, range=over), slope, scale)

    def _holds_a_time(self, formula: Expr) -> bool:
        return self._plain.depends(formula, set(self._times))

    def _presence(self, outline: Outline) -> tuple[Expr, Expr]:
        """Return the units on test in the stretch, and the exposure by u. They get names if units leave."""
        size = outline.tests[0].size
        withdrawn, exposure = sp.S.Zero, size * self.time
        units = left = size
        for at, count in outline.censoring.timed_removals:
            if (time := outline.symbol(at)) in self.passed:
                withdrawn += outline.symbol(count) * sp.Heaviside(
                    self.stretch - self.passed.index(time) - 1, 0, evaluate=False
                )
        if withdrawn == 0:
            return size, exposure
        units = positive_part(size - withdrawn)
        for stretch, time in enumerate(self.passed, 2):
            before, left = left, put(units, {self.stretch: stretch})
            exposure -= (before - left) * positive_part(self.time - time)
        return (
            self._named("N nu", [], [self.stretch], units),
            self._named("Y Theta", [], [self.time], exposure),
        )

    def _lowered_sum(self, one: Components, label: list[int]) -> Lowered:
        """Return a sum of the plain mixture as it is left at u. `label` sets its names apart."""
        shift, slope = self._plain.inlined(one.shift), sp.S.Zero
        for place, time in enumerate(self._times, 1):
            is_ahead = sp.Heaviside(place - self.stretch, 1, evaluate=False) if time in self.passed else 1
            slope += shift.diff(time) * is_ahead
        scale = -(slope * self.mean / sp.expand(self.units - slope))
        if slope.has(self.stretch) or sp.count_ops(slope) > _SHORT_SLOPE:
            arguments = [
                index for index in (*symbols_of(one.range.indices), self.stretch) if slope.has(index)
            ]
            slope = self._named("eta zeta", label, arguments, slope)
            if self.units.has(self.stretch) and self.stretch not in arguments:
                arguments = [*arguments, self.stretch]
            scale = self._named("sigma zeta", label, arguments, -slope * self.mean / (self.units - slope))
        return Lowered(
            replace(one, weight=self.lowered(one.weight), shift=self.lowered(one.shift)), slope, scale
        )

    def _named(self, letters: str, label: list[int], arguments: list[Expr], value: Expr) -> Expr:
        """Add one of the `definitions`, and return its call."""
        call = self._notation.function(letters, *label)(*arguments)
        self.definitions.append(Definition(call, value))
        return call
