"""The transform of a sequential test whose failures are a Poisson process, by a recurrence in positive terms.

The transform of an event is the likelihood w^D exp(-x U), for D failures in the time on test U, integrated
over its outcomes. With k failures the test accepts at the time A[k], and failure k rejects by B[k].
Between successive times of these two boundaries, it runs on while its failures stay within a fixed range. A
string such as "F Z" lists the letters that a name may take. The `outline` is the plan in symbols, and a
`draft` collects the equations.
"""

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.theory import processes
from exactlife.derive.theory.nodes import Entry, Holds, Length, Merged, Sum, by_cases, merged, put, summed
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.stage import weight_and_rate
from exactlife.derive.theory.theorem import Draft, Transform, called


def is_poisson_sequential(outline: Outline) -> bool:
    """Return whether this file covers a plan: only its boundaries act, and failures have a steady rate."""
    censoring, hazards = outline.censoring, outline.notation.hazards
    if not censoring.accept or any(censoring.stops) or outline.withdraws or hazards.unit.working > 1:
        return False
    return censoring.exposure_clock or (censoring.replacement and hazards.groups == hazards.levels == 1)


def sequential_transform(outline: Outline) -> Transform:
    """Return the equations that define the transform of a plan for which `is_poisson_sequential` holds."""
    notation, draft = outline.notation, Draft(outline.notation)
    (test,) = outline.tests
    process = processes.process_of(processes.Renewing)
    i, d, k = map(notation.index, ("i l", "d h", "k kappa"))
    meaning = "lists 0 and then the different times of both boundaries, in rising order"
    times = outline.constant(notation.symbol("s z"), Merged(*outline.boundaries), meaning)
    last = outline.constant(notation.index("I J"), Length(times) - 1, "is the number of those times")
    fewest, limit = _ranges(outline, draft, Entry(times, i))
    weight, rate = weight_and_rate(outline, 0, 0)
    speed = sp.S.One if test.censoring.exposure_clock else test.sizes[0]

    def filled(formula: Expr, count: Expr, time: Expr = 0) -> Expr:
        """Return a formula of the Poisson process, for so many failures in so much time."""
        return put(formula, {processes.SIZE: speed, processes.COUNT: count, processes.TIME: time})

    function = draft.function("V Z")
    floor = called(fewest, i - 1)
    running = function(i, d, sp.Tuple())
    arrivals = filled(process.occupancy.coefficient, d - k, Entry(times, i) - Entry(times, i - 1))
    onward = Sum(called(running, i - 1, k) * arrivals, (k, floor, d))
    value = by_cases([(sp.S.One, sp.Eq(i, 0) & sp.Eq(d, 0)), (sp.S.Zero, d >= limit), (onward, sp.true)])
    meaning = "is the volume of the sets of {} failure times with which the test reaches time {}"
    reason = (
        "The failures are a Poisson process, so their ordered times are weighted by volume. Between two "
        "times of the boundaries, the test runs on as long as its failures stay in a fixed range. Adding "
        "over the failures at the earlier time gives the recurrence, all of whose terms are positive."
    )
    draft.define(function, [i, d], value, meaning, d, Entry(times, i), reason=reason)

    def reaching(place: Expr) -> Expr:
        """Return the transform of reaching one of the times with d failures, without their weights."""
        exposure = filled(process.occupancy.shift, d, Entry(times, place))
        return called(running, place, d) * sp.exp(-rate * exposure)

    # It rejects between two times if the failure at its limit comes after the first, but not the second.
    later = merged(weight**limit, filled(process.whole.coefficient, limit - d), rate ** (d - limit))
    accepted = summed(weight**d * reaching(i), [(i, 1, last), (d, floor, fewest - 1)])
    after = [summed(later * reaching(place), [(i, 1, last), (d, floor, limit - 1)]) for place in (i - 1, i)]
    reason = (
        "The first sum is for the tests that accept at a time of the boundaries. A test rejects between two "
        "such times if the failure that ends it comes after the first but not after the second, which gives "
        "the other two."
    )
    draft.define("Phi Psi", [], accepted + after[0] - after[1], reason=reason)
    return Transform(draft.finished(general=True), notation.weights, notation.discounts)


def _ranges(outline: Outline, draft: Draft, time: Expr) -> tuple[Expr, Expr]:
    """Add two functions to the draft, and return their calls.

    They are the fewest failures with which the test runs on from `time`, and the number of the failure that
    would end it just before `time`.
    """
    i, k = map(outline.notation.index, ("i l", "k kappa"))
    accepting, rejecting = outline.boundaries
    counts = (k, 0, len(outline.censoring.accept) - 1)
    meaning = "is the least number of failures with which the test has not accepted by time {}"
    fewest = draft.define("F Z", [i], Sum(Holds(time >= Entry(accepting, k)), counts), meaning, time)
    limit = Sum(Holds(time > Entry(rejecting, k)), counts)
    if not outline.censoring.replacement:
        limit = sp.Min(limit, sp.Add(*outline.sizes), evaluate=False)
    meaning = "is the failure that ends the test just before time {}"
    return fewest, draft.define("M K", [i], limit, meaning, time)
