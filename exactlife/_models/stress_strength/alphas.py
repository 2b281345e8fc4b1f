"""The limits of one role's alpha. Twice alpha times the exposure has a chi-square law."""

from fractions import Fraction

from flint import arb

from exactlife._base.numbers import binary_fraction
from exactlife._inference.answers import Interval, IntervalDetails, Request, one_sided, prior_details
from exactlife._inference.methods import quantiles
from exactlife._models.stress_strength.digits import number
from exactlife._models.stress_strength.reduction import Role
from exactlife.numeric.arithmetic.arb_functions import ball

METHODS = ("exact", "delta", "bayes")


def nearest_method(method: str) -> str:
    """Return the one of `METHODS` that stands beside a method of the reliability."""
    return next((name for name in METHODS if method.startswith(name)), METHODS[0])


def alpha_interval(
    name: str, role: Role, prior: tuple[Fraction, ...], method: str, request: Request
) -> Interval:
    """Return the limits under a known scale. `prior` is the role's own shape and rate."""
    shape, rate = prior if method == "bayes" else (Fraction(0), Fraction(0))
    count, exposure = role.failures + shape, role.exposure + ball(rate)
    with quantiles.precision(request.digits):
        if method == "delta":
            margin = ball(binary_fraction(quantiles.normal_above(request.miss))) * ball(count).sqrt()
            ends = [ball(count) - margin, ball(count) + margin]
        else:
            chances = (request.miss, 1 - request.miss)
            ends = [ball(binary_fraction(quantiles.gamma_quantile(count, chance))) for chance in chances]
    lower, upper = (number(max(end, arb(0)) / exposure, request.digits) for end in ends)
    notes: tuple[str, ...] = ()
    if ends[0] < 0 and request.side != "upper":
        notes = ("A negative limit of an alpha was raised to 0.",)
    details = IntervalDetails(estimate=number(ball(count) / exposure, request.digits))
    if method == "bayes":
        details |= prior_details(prior)
    lower, upper = one_sided(lower, upper, request.side)
    exact = method == "exact"
    return Interval(name, method, float(request.level), request.side, lower, upper, exact, notes, details)
