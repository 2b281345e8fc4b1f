"""Binomial sums of positive terms, with a proved error bound."""

from collections.abc import Callable
from fractions import Fraction

from flint import arb, ctx

from exactlife._base.errors import LimitError
from exactlife.numeric.arithmetic.arb_functions import ball, tolerance
from exactlife.numeric.law.gamma_ratio import RatioLaw


def binomial_mean(function: Callable[[int], arb], trials: int, chance: arb) -> arb:
    """Return the mean of a function between 0 and 1, summed outwards from the mode while terms matter."""
    mode = min(int((trials + 1) * float(chance)), trials)
    peak = arb.bin_uiui(trials, mode) * chance**mode * (1 - chance) ** (trials - mode)
    total, small = peak * function(mode), arb(2) ** -ctx.prec
    for counts in (range(mode + 1, trials + 1), range(mode - 1, -1, -1)):
        mass, odds = peak, chance / (1 - chance) if counts.step > 0 else (1 - chance) / chance
        for count in counts:
            top, bottom = (trials - count + 1, count) if counts.step > 0 else (count + 1, trials - count)
            mass = mass * odds * top / bottom
            if mass < small * total:
                total += arb(0, (mass * trials).upper())
                break
            total += mass * function(count)
    return total


def proved_quantile(law: RatioLaw, chance: Fraction) -> arb:
    """Return a ball that is proved to hold a quantile of a law with whole shapes.

    The distribution function is then a binomial tail, which shares no code with the search.
    """
    if 2 * chance > 1:
        return 1 / proved_quantile(RatioLaw(law.bottom, law.top, 1 / law.scale), 1 - chance)
    top, trials = int(law.top), int(law.top + law.bottom) - 1
    odds = (law.quantile(chance) / law.scale).mid() * arb(1, (2**8 * tolerance()).upper())
    low, high = (
        binomial_mean(lambda count: arb(count >= top), trials, end / (1 + end))
        for end in (odds.lower(), odds.upper())
    )
    if not low < ball(chance) < high:
        raise LimitError("the limits could not be certified at this precision; ask for more digits")
    return law.scale * odds
