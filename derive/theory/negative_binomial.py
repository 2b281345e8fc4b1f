"""The transform of a test whose stop rule counts one cause or group, as negative binomial sums.

The transform of an event is the likelihood w^D exp(-x U), for D failures in the time on test U, integrated
over its outcomes. If all kinds of failure keep their shares of the hazard, the kinds come independently of
each other and of the times. That holds for the causes of one pool, and for groups whose units are replaced.
A step is a time interval in which the test ends when the count reaches `limit`, or else at its `end` if the
count is at least `floor`. A string such as "d h" lists the letters that a symbol may take.
"""

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.rule import ALL_FAILURES, PLAIN_KINDS, Counted, Leaf, Rule, all_parts, with_counted
from exactlife._plan.staircase import Step, staircase
from exactlife.derive.theory import processes
from exactlife.derive.theory.nodes import summed
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.process_sums import ProcessSums
from exactlife.derive.theory.theorem import Draft, Transform, called

_BY_ORDERS = (
    "Each failure is of the counted kind with a fixed chance, whatever its time and whatever came before. So "
    "every order of the same kinds has the same transform, and the binomial coefficients count the orders. "
    "Split the outcomes by how the test ends: at a failure of that kind which brings its count to the limit, "
    "or else with a smaller count. By the lack of memory, the times on test between failures are independent "
    "and exponential, so failure {0} coming at any time has the transform {1}."
)


def is_negative_binomial(outline: Outline) -> bool:
    """Return whether this file covers a plan. It may also stop sooner, at a count of all the failures."""
    test, *others = outline.tests
    hazards, censoring = outline.hazards, test.censoring
    if others or test.withdraws or censoring.accept or hazards.unit.working > 1 or hazards.levels > 1:
        return False
    if censoring.exposure_clock or not test.stop:
        return False
    by_kind, overall = _split(test.stop)
    kinds = _kinds(by_kind)
    if len(kinds) > 1 or not kinds - {ALL_FAILURES} or len(overall) > 1:
        return False
    if any(part.kind not in PLAIN_KINDS for part in all_parts(by_kind)):
        return False
    if test.times:
        return hazards.groups == 1 and not test.is_unbounded
    return censoring.replacement or hazards.groups == 1


def negative_binomial_transform(outline: Outline) -> Transform:
    """Return the equations that define the transform of a plan for which `is_negative_binomial` holds."""
    notation, draft = outline.notation, Draft(outline.notation)
    (test,) = outline.tests
    assert test.stop
    by_kind, overall = _split(test.stop)
    (kind,) = _kinds(by_kind)
    endings = _Endings(outline, draft, kind, *overall)
    plain = with_counted(by_kind, lambda _: ALL_FAILURES)
    steps = staircase(plain, (), outline.times, (), outline.arithmetic)
    d = notation.index("d h")
    total = sp.Add(*map(endings.in_step, steps))
    draft.define("Phi Psi", [], total, "", d, endings.later(d, sp.S.Zero), reason=_BY_ORDERS)
    return Transform(draft.finished(), notation.weights, notation.discounts)


class _Endings:
    """Writes the ways to end a test that counts one `kind` of failure, and at most `overall` of all kinds."""

    def __init__(self, outline: Outline, draft: Draft, kind: Counted, overall: Leaf | None = None) -> None:
        self._notation, replacement = outline.notation, outline.censoring.replacement
        self._counted, self._other, self._rate = _weights_and_rate(outline, kind)
        self._size = outline.sizes[0]
        self._runs_out = overall is None and not replacement
        self._last = sp.oo if replacement else self._size  # The failure that ends the test in any case.
        if overall is not None:
            self._last = outline.symbol(overall)
        process = processes.Renewing if replacement else processes.Independent
        self._sums = ProcessSums(draft, process, [self._notation.index("N S")])

    def in_step(self, step: Step) -> Expr:
        """Return the transform of the test ending in a step."""
        d, k = self._notation.index("d h"), self._notation.index("k kappa")
        limit, last = step.limit, self._last
        total = sp.S.Zero
        if limit is not sp.oo:
            orders = sp.binomial(d - 1, limit - 1) * self._weights(d, limit)
            total += sp.Add(*(summed(orders * part, [(d, limit, last)]) for part in self._within(d, step)))
        if self._runs_out and step.end is not None and step.start == step.floor == 0:
            return total + self._at_end(step, last)  # A test with no unit left may as well wait for the end.
        if last is not sp.oo:
            orders = sp.binomial(last, k) * self._weights(last, k)
            most = limit - 1 if self._runs_out and limit is not sp.oo else _below(limit, last)
            total += sp.Add(*(summed(orders * part, [(k, 0, most)]) for part in self._within(last, step)))
        if step.end is not None and step.floor != limit:
            total += self._at_end(step, last - 1)
        return total

    def later(self, failures: Expr, time: Expr) -> Expr:
        """Return the transform of a failure coming after a time, without the weights."""
        if time == 0:
            return self._sums.whole(failures, self._rate)
        return called(self._sums.later, self._size, failures, time, self._rate)

    def _within(self, failures: Expr, step: Step) -> list[Expr]:
        """Return the terms of the transform of a failure coming in a step, without the weights."""
        after_start = self.later(failures, step.start)
        return [after_start] if step.end is None else [after_start, -self.later(failures, step.end)]

    def _at_end(self, step: Step, most: Expr) -> Expr:
        """Return the transform of the test stopping at a step's end, with at `most` so many failures."""
        d, k = self._notation.index("d h"), self._notation.index("k kappa")
        failed = called(self._sums.failed_by, self._size, d, step.end, self._rate)
        indices = [(d, step.floor, most), (k, step.floor, _below(step.limit, d))]
        return summed(sp.binomial(d, k) * self._weights(d, k) * failed, indices)

    def _weights(self, failures: Expr, of_kind: Expr) -> Expr:
        """Return the weights of so many failures in one order, `of_kind` of them of the counted kind."""
        return self._counted**of_kind * self._other ** (failures - of_kind)


def _below(limit: Expr, failures: Expr) -> Expr:
    """Return the highest count below a limit that so many failures allow."""
    return failures if limit is sp.oo else sp.Min(limit - 1, failures, evaluate=False)


def _weights_and_rate(outline: Outline, kind: Counted) -> tuple[Expr, Expr, Expr]:
    """Return the total weight w of the failures of a kind, that of the others, and the total rate x."""
    notation = outline.notation
    counted = other = rate = sp.S.Zero
    for group, size in enumerate(outline.sizes):
        for number, move in enumerate(outline.hazards.moves[group][0]):
            factor = sp.Rational(move.factor) * (size if outline.hazards.groups > 1 else 1)
            rate += factor * notation.discounts[move.mean]
            if kind.includes(outline.plan.parts.labels, group, 0, number):
                counted += factor * notation.weights[move.mean]
            else:
                other += factor * notation.weights[move.mean]
    return sp.collect(counted, notation.weights), sp.collect(other, notation.weights), rate


def _split(stop: Rule) -> tuple[Rule, list[Leaf]]:
    """Return a stop rule without the counts of all the failures that suffice to end the test, and those."""
    parts = stop.parts if stop.kind == "min" else (stop,)
    overall = [part for part in parts if part.kind == "failure" and part.counted == ALL_FAILURES]
    rest = Rule("min", parts=tuple(part for part in parts if part not in overall))
    return rest, [part.value for part in overall]


def _kinds(rule: Rule) -> set[Counted]:
    """Return the kinds of failure that a rule counts."""
    return {part.counted for part in all_parts(rule) if part.kind == "failure"}
