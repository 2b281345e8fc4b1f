"""The transform of a joint test: groups whose units, each working or failed, share only the stop rule.

The transform of an event is the likelihood integrated over its outcomes, with w^D exp(-x U) for a mean's D
failures in the time on test U. The sums run over each group's number of failures, and not over their orders.
A step is a time interval in which the test ends at one count of all the failures, or else at its end. A
string such as "A E" lists the letters that a name may take.
"""

from collections.abc import Iterable, Sequence

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.theory import calculus, processes
from exactlife.derive.theory.composition import step_ending
from exactlife.derive.theory.cutting import PhasedTest
from exactlife.derive.theory.nodes import merged, put, shares_of, summand_of, summed, symbols_of
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.pool import BY_ENDINGS
from exactlife.derive.theory.process_sums import ProcessSums
from exactlife.derive.theory.stage import weight_and_rate
from exactlife.derive.theory.theorem import Draft, Transform, called

_MOST_GROUPS = 6  # Each has two indices.
_BY_GROUPS = (
    "Until the test ends the groups are independent, so multiply and add over their numbers of failures."
)
_ENTERING = (
    "The transform of given numbers of failures by time {1} grows by the failures that lead to them, and "
    "decays at the rate {2}. So the transform of reaching them after time {1} is that rate times its "
    "integral from {1} on, less its value at {1}. Integrate term by term; the term in which no failed unit "
    "has an exponential drops out."
)


def is_joint(outline: Outline) -> bool:
    """Return whether this file covers a plan whose units are independent."""
    hazards = outline.hazards
    plain = hazards.unit.working == hazards.levels == len(outline.tests) == 1
    return plain and hazards.groups <= _MOST_GROUPS


def joint_transform(outline: Outline, phased: PhasedTest) -> Transform:
    """Return the equations that define the transform of a plan for which `is_joint` holds."""
    notation, draft = outline.notation, Draft(outline.notation)
    time = notation.time
    count, number = notation.index("d h"), notation.index("k kappa")
    sums = ProcessSums(draft, processes.Independent, [notation.index("N S")])
    shares = [notation.index("d h", g) for g in range(1, len(outline.sizes) + 1)]
    totals = [weight_and_rate(outline, group, 0) for group in range(len(shares))]
    weights = sp.Mul(*(weight**share for (weight, _), share in zip(totals, shares, strict=True)))
    rates = [rate for _, rate in totals]
    calls = [
        called(sums.failed_by, n, d, time, x) for n, d, x in zip(outline.sizes, shares, rates, strict=True)
    ]

    value = summed(weights * sp.Mul(*calls), shares_of(count, shares, outline.sizes))
    meaning = "is the transform of exactly {} failures by time {}, in all the groups"
    failed_by = draft.define("C E", [count, time], value, meaning, count, time, reason=_BY_GROUPS)

    left = sp.Matrix(outline.sizes) - sp.Matrix(shares)
    constant, inner = weights, []
    decaying = []  # The multiple of each rate in the exponent.
    for group, (call, rate) in enumerate(zip(calls, rates, strict=True), 1):
        indices, term = summand_of(
            put(sums.value_of(call), {notation.index("j i"): notation.index("j i", group)})
        )
        factor, exponential = term.as_independent(time, as_Add=False)
        constant = merged(constant, factor)
        inner += indices
        decaying.append(sp.cancel(-exponential.exp.diff(time) / rate))
    tail = calculus.exponential_tail()(_total_rate(decaying, rates), time)
    excess = _total_rate(sp.Matrix(decaying) - left, rates)
    has_excess = sp.Heaviside(sp.Add(*symbols_of(inner)), 0, evaluate=False)
    indices = [*shares_of(number, shares, outline.sizes), *inner]
    value = -summed(sp.Mul(constant, has_excess, excess, tail), indices)
    meaning, hazard = "is the transform of failure {0} coming after time {1}", _total_rate(left, rates)
    later = draft.define("B F", [number, time], value, meaning, number, time, hazard, reason=_ENTERING)

    def of_step(step: Expr) -> Expr:
        """Return the transform of the test ending in a step."""
        ending = step_ending(step, count, lambda *at: called(failed_by, *at), lambda *at: called(later, *at))
        return put(ending, {sp.oo: phased.test.size})

    draft.define("Phi Psi", [], sp.Add(*map(of_step, phased.steps)), reason=BY_ENDINGS)
    return Transform(draft.finished(), notation.weights, notation.discounts)


def _total_rate(units: Iterable[Expr], rates: Sequence[Expr]) -> Expr:
    """Return the sum of so many units times each rate. Rates that differ by a known factor go together."""
    multiples: dict[Expr, Expr] = {}
    for number, rate in zip(units, rates, strict=True):
        factor, plain = rate.as_content_primitive()
        multiples[plain] = multiples.get(plain, 0) + factor * number
    return sp.Add(*(multiple * rate for rate, multiple in multiples.items()))
