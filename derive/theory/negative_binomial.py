"""The transform of a test that stops at a set count of one cause or group, as a negative binomial sum.

The transform of an event is the likelihood w^D exp(-x U), for D failures in the time on test U, integrated
over its outcomes. If all kinds of failure keep their shares of the hazard, the kinds come independently of
each other and of the times. That holds for the causes of one pool, and for groups whose units are replaced.
A string such as "d h" lists the letters that a symbol may take.
"""

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.rule import ALL_FAILURES, Rule
from exactlife.derive.theory import processes
from exactlife.derive.theory.nodes import summed
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.theorem import Draft, Transform


def is_negative_binomial(outline: Outline) -> bool:
    """Return whether this file covers a plan. It may also stop sooner, at a count of all the failures."""
    test, *others = outline.tests
    hazards = outline.hazards
    censoring = test.censoring
    if others or test.withdraws or censoring.accept or hazards.unit.working > 1 or hazards.levels > 1:
        return False
    parts = _stop_parts(outline)
    named = [part.counted != ALL_FAILURES for part in parts]
    by_one_count = all(part.kind == "failure" for part in parts) and named in ([True], [True, False])
    return by_one_count and not censoring.exposure_clock and (censoring.replacement or hazards.groups == 1)


def negative_binomial_transform(outline: Outline) -> Transform:
    """Return the equation that defines the transform of a plan for which `is_negative_binomial` holds."""
    notation, draft = outline.notation, Draft(outline.notation)
    by_kind, *overall = _stop_parts(outline)
    # The total weight w of the failures that count, that of the others, and the total rate x.
    counted = other = rate = sp.S.Zero
    for group, size in enumerate(outline.sizes):
        for number, move in enumerate(outline.hazards.moves[group][0]):
            factor = sp.Rational(move.factor) * (size if outline.hazards.groups > 1 else 1)
            rate += factor * notation.discounts[move.mean]
            if by_kind.counted.includes(outline.plan.parts.labels, group, 0, number):
                counted += factor * notation.weights[move.mean]
            else:
                other += factor * notation.weights[move.mean]
    counted, other = (sp.collect(weight, notation.weights) for weight in (counted, other))
    process = processes.process_of(processes.Independent)

    def in_one_order(failures: Expr, of_kind: Expr) -> Expr:
        """Return the transform of so many failures in one order, `of_kind` of them of the counted kind."""
        return counted**of_kind * other ** (failures - of_kind) * process.at_any_time(1, failures, rate)

    last = sp.oo if outline.censoring.replacement else outline.sizes[0]
    if overall:
        last = outline.symbol(overall[0].value)
    needed = outline.symbol(by_kind.value)
    d, k = notation.index("d h"), notation.index("k kappa")
    total = summed(sp.binomial(d - 1, needed - 1) * in_one_order(d, needed), [(d, needed, last)])
    reason = (
        "The times on test between failures are independent and exponential, and each failure is of the "
        "counted kind with a fixed chance, whatever came before. So every order of the same kinds has the "
        "same transform. The binomial coefficients count the orders in which failure {} brings the count to "
        "{}"
    )
    mentioned = [d, needed]
    if last is not sp.oo:
        fewer = (k, 0, sp.Min(needed - 1, last, evaluate=False) if overall else needed - 1)
        total += summed(sp.binomial(last, k) * in_one_order(last, k), [fewer])
        reason += ", and those that end at failure {} with the count at {}"
        mentioned += [last, k]
    draft.define("Phi Psi", [], total, "", *mentioned, reason=f"{reason}.")
    return Transform(draft.finished(), notation.weights, notation.discounts)


def _stop_parts(outline: Outline) -> list[Rule]:
    """Return the stopping rules, whose earliest ends the test. Those that count all failures come last."""
    stop = outline.tests[0].stop
    if stop is None:
        return []
    parts = stop.parts if stop.kind == "min" else [stop]
    return sorted(parts, key=lambda part: part.counted == ALL_FAILURES)
