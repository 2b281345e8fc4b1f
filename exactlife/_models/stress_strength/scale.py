"""The scale that both roles share, by maximum likelihood or by least squares.

An argument is scale × Q at one failure. The functions of arguments take balls, or arrays with an entry for
each resample.
"""

from collections.abc import Collection, Sequence
from itertools import accumulate, chain

from flint import arb

from exactlife._base.errors import DataError, LimitError
from exactlife._base.types import Operand
from exactlife._models.stress_strength.sample import ProgressiveSample, at_risk, weights
from exactlife.generated import stress_strength as formulas
from exactlife.numeric.arithmetic.arb_functions import xp
from exactlife.numeric.roots.bracketing import rising_root

VOID = 10**6  # A transformed time is about exp(-argument), so one beyond this is nothing.
Roles = Sequence[Sequence[ProgressiveSample]]


def fitted_scale(method: str, roles: Roles, values: Sequence[Sequence[arb]]) -> arb:
    """Return the scale by the `method` "fit" or "least-squares", from Q at each failure."""
    times = [{time for one in samples for time in one.times} for samples in roles]
    if any(0 in distinct for distinct in times):
        raise DataError(
            f'a failure at time 0 has no likelihood under any scale; replace scale = "{method}" by a number'
        )
    if all(len(distinct) == 1 for distinct in times):
        raise DataError(
            f'scale = "{method}" needs two different times in one role; add data, or give the scale'
        )
    columns = [[value.mid() for value in column] for column in values]

    def descent(log_scale: arb) -> arb:
        scale = log_scale.exp()
        arguments = [
            [min((scale * value).mid(), (scale * least + VOID).mid()) for value in column]
            for column, least in zip(columns, map(min, columns), strict=True)
        ]
        return sum((loss_slope(xp, method, *pair) for pair in zip(arguments, roles, strict=True)), arb(0))

    mean = sum((value for column in columns for value in column), arb(0)) / sum(map(len, columns))
    try:
        return rising_root(descent, -mean.log(), arb(1)).exp()
    except LimitError:
        if method == "fit":
            raise
        raise LimitError(
            'the sum of squares has no minimum in the scale; use scale = "fit", or give the scale as a number'
        ) from None


def loss_slope(
    functions: Operand, method: str, arguments: Collection[Operand], samples: Sequence[ProgressiveSample]
) -> Operand:
    """Return one role's part of the slope, in the log scale, of what the `method` minimizes."""
    counts, slopes = weights(samples), [formulas.scale_slopes(functions, y) for y in arguments]
    total = exposure(functions, arguments, counts)
    change = sum(weight * slope for weight, (slope, _) in zip(counts, slopes, strict=True))
    if method == "fit":
        return -formulas.scale_score(len(counts), total, change, sum(slope for _, slope in slopes))
    # Minus the logarithm of the expected survival at each failure.
    steps = (
        [functions.log(count + 1) - functions.log(count) for count in at_risk(one.removed)] for one in samples
    )
    positions = chain.from_iterable(map(accumulate, steps))
    return sum(
        formulas.square_slope(
            functions, len(counts), total, change, formulas.transformed(functions, y), slope, place
        )
        for y, (slope, _), place in zip(arguments, slopes, positions, strict=True)
    )


def exposure(functions: Operand, arguments: Collection[Operand], counts: Sequence[int]) -> Operand:
    """Return the total time on test from scale × Q at each failure, for balls or arrays."""
    return sum(w * formulas.transformed(functions, y) for w, y in zip(counts, arguments, strict=True))
