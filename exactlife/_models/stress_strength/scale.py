"""The scale that both roles share, by maximum likelihood or by least squares.

An argument is scale × Q at one failure. The functions of arguments take balls, or arrays with an entry for
each resample.
"""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from itertools import accumulate, pairwise

from flint import arb

from exactlife._base.errors import DataError
from exactlife._base.types import Operand
from exactlife._models.stress_strength.sample import ProgressiveSample, at_risk, weights
from exactlife.generated import stress_strength as formulas
from exactlife.numeric.arithmetic.arb_functions import xp
from exactlife.numeric.roots.bracketing import rising_root, root_between

VOID = 10**6  # A transformed time is about exp(-argument), so one beyond this is nothing.
# The sum of squares can have several minima. Their search scans these shifts of the likeliest log scale.
SHIFTS = [step / 4 for step in range(-16, 17)]
Roles = Sequence[Sequence[ProgressiveSample]]


def fitted_scale(method: str, roles: Roles, values: list[list[list[arb]]]) -> arb:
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
    columns = [[value.mid() for row in rows for value in row] for rows in values]

    def arguments(log_scale: arb) -> list[list[arb]]:
        scale = log_scale.exp()
        return [
            [min((scale * value).mid(), (scale * least + VOID).mid()) for value in column]
            for column, least in zip(columns, map(min, columns), strict=True)
        ]

    def descent(log_scale: arb) -> arb:
        pairs = zip(arguments(log_scale), map(weights, roles), strict=True)
        return -sum((score(xp, *pair) for pair in pairs), arb(0))

    mean = sum((value for column in columns for value in column), arb(0)) / sum(map(len, columns))
    likeliest = rising_root(descent, -mean.log(), arb(1))
    if method == "fit":
        return likeliest.exp()
    places = [positions(samples, lambda count: (1 / arb(count)).log1p()) for samples in roles]
    return _lowest(lambda at: squares(xp, arguments(at), roles, places), likeliest).exp()


def _lowest(function: Callable[[arb], tuple[arb, arb]], centre: arb) -> arb:
    """Return the place of the lowest local minimum of a function that gives its value and its slope."""

    def slope(place: arb) -> arb:
        return function(place)[1].mid()

    scan = [(centre + shift, slope(centre + shift)) for shift in SHIFTS]
    found = [root_between(slope, *pair) for pair in pairwise(scan) if pair[0][1] < 0 <= pair[1][1]]
    if not found:
        raise DataError(
            "the sum of squares has no minimum near the scale of maximum likelihood; check the family, "
            'or use scale = "fit"'
        )
    return min(found, key=lambda place: function(place)[0].mid())


def positions(samples: Sequence[ProgressiveSample], step: Callable[[int], Operand]) -> list[Operand]:
    """Return minus the logarithm of the expected survival at each failure. `step` is log(1 + 1 / at risk)."""
    return [place for one in samples for place in accumulate(map(step, at_risk(one.removed)))]


def squares(
    functions: Operand,
    arguments: Sequence[Collection[Operand]],
    roles: Roles,
    places: Sequence[Sequence[Operand]],
) -> tuple[Operand, Operand]:
    """Return the sum of squares over both roles, and its slope in the log scale."""
    terms = []
    for own, counts, expected in zip(arguments, map(weights, roles), places, strict=True):
        times = [(formulas.transformed(functions, y), formulas.scale_slopes(functions, y)[0]) for y in own]
        total, slope = [
            sum(count * pair[i] for count, pair in zip(counts, times, strict=True)) for i in range(2)
        ]
        square = partial(formulas.scale_square, len(counts), total, slope)
        terms += [square(time, change, place) for (time, change), place in zip(times, expected, strict=True)]
    return sum(term[0] for term in terms), sum(term[1] for term in terms)


def exposure(functions: Operand, arguments: Collection[Operand], counts: Sequence[int]) -> Operand:
    """Return the total time on test from scale × Q at each failure, for balls or arrays."""
    return sum(w * formulas.transformed(functions, y) for w, y in zip(counts, arguments, strict=True))


def score(functions: Operand, arguments: Collection[Operand], counts: Sequence[int]) -> Operand:
    """Return one role's part of the profile score of the log scale, for balls or arrays."""
    slopes = [formulas.scale_slopes(functions, y) for y in arguments]
    return formulas.scale_score(
        len(counts),
        exposure(functions, arguments, counts),
        sum(weight * slope for weight, (slope, _) in zip(counts, slopes, strict=True)),
        sum(slope for _, slope in slopes),
    )
