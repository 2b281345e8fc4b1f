"""What engineers report. Each is a monotone function of one parameter, whose limits give its own."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import cast

import mpmath
from mpmath import mpf

from exactlife._base.errors import ExactlifeError, LimitError
from exactlife._base.numbers import DEFAULT_DIGITS, exact, positive, real, show
from exactlife._base.precision import mpmath_digits
from exactlife._base.spelling import OPPOSITE, choose
from exactlife._base.time_units import RATE_UNITS, SECONDS, YEAR_NOTE, rate_factor
from exactlife._base.types import Numeric
from exactlife._inference.answers import Interval, IntervalDetails, Request, mapped_errors
from exactlife.generated import quantities as formulas

_ALONE = (
    "Each rate, reliability or B-life is that of a unit exposed to that one mean alone, for all its life."
)
_INHERITED = ("coverage", "conditional", "conditional_on", "error_bound", "prior")


@dataclass(frozen=True)
class Life:
    """An exponential mean, or the scale of a Weibull law with a known `shape`, and the limits asked for.

    `suffix` follows the name of a quantity, and holds a comma if the parameter is one of several.
    """

    limits: Callable[[Request], Interval]
    estimate: Fraction | None
    request: Request
    suffix: str = ""
    shape: Fraction = Fraction(1)


def failure_rate(life: Life, unit: str | None, time_unit: str | None) -> Interval:
    """Return 1 / mean, in any unit of rates. Its lower limit comes from the mean's upper one."""
    if life.shape != 1:
        raise ExactlifeError(
            "with a Weibull shape the failure rate changes with age; ask for the reliability at a mission "
            "time, or for a B-life"
        )
    (title, factor, notes), side = _rate_unit(unit, time_unit), life.request.side
    found = life.limits(replace(life.request, side=OPPOSITE[side]))
    rate = _mapped(
        found, life, title, lambda mean: formulas.failure_rate(mean / real(factor)) if mean else mpmath.inf
    )
    details = rate.details.copy()
    if "lower_error" in details:
        details["lower_error"], details["upper_error"] = details["upper_error"], details["lower_error"]
    swapped = replace(rate, side=side, lower=rate.upper, upper=rate.lower, details=details)
    return replace(swapped, notes=(*rate.notes, *notes))


def _rate_unit(unit: str | None, time_unit: str | None) -> tuple[str, Fraction, tuple[str, ...]]:
    """Return the name of a rate, its factor over the rate in the data's own unit, and what that assumes."""
    if unit is None:
        return "failure rate", Fraction(1), ()
    unit = choose(unit, RATE_UNITS, "the unit of a rate")
    if time_unit is None:
        raise ExactlifeError(
            f"a rate {RATE_UNITS[unit][0]} needs the unit of the times, and no header states it; give "
            f"--time-unit, which is one of {', '.join(SECONDS)}"
        )
    notes = [f"The rates take the times to be in {time_unit}."]
    notes += ["One FIT is one failure in 1e9 hours."] * (unit == "fit")
    notes += [YEAR_NOTE] * (unit == "per-year" or time_unit in ("months", "years"))
    return f"failure rate {RATE_UNITS[unit][0]}", rate_factor(unit, time_unit), tuple(notes)


def reliability(life: Life, time: Numeric) -> Interval:
    """Return exp(-hazard), which loses as many digits as the cumulative hazard has before its point."""
    mission, request, shape = positive(time, "the mission time"), life.request, life.shape
    found = life.limits(request)
    least = min(float(value) for value in (*found, life.estimate, math.inf) if value)
    if (ratio := float(mission) / least) and (lost := math.log10(ratio) * shape + math.log10(shape)) > 0:
        digits, more = request.digits or DEFAULT_DIGITS, math.ceil(lost)
        try:
            found = life.limits(replace(request, digits=digits + more))
        except LimitError:
            raise LimitError(
                f"the mission is {ratio:.3g} times the mean, so {digits} digits of the reliability need "
                f"{digits + more} of the mean, which is past the limit for this plan; ask for fewer digits"
            ) from None

    def survival(scale: mpf) -> mpf:
        return scale and formulas.reliability(mpmath, scale ** real(shape), real(mission) ** real(shape))

    return _mapped(found, life, f"reliability at {show(mission)}", survival)


def b_life(life: Life, percent: Numeric) -> Interval:
    """Return the time by which this percentage of the units has failed."""
    share = exact(percent, "the percentage of a B-life") / 100
    if not 0 < share < 1:
        raise ExactlifeError(f"a B-life needs a percentage between 0 and 100, as 10 for B10, not {percent}")

    def age(scale: mpf) -> mpf:
        log_survival = mpmath.log1p(-real(share)) if 2 * share < 1 else mpmath.log(real(1 - share))
        return formulas.life(scale ** real(life.shape), log_survival) ** real(1 / life.shape)

    return _mapped(life.limits(life.request), life, f"B{show(100 * share)} life", age)


def mean_life(life: Life) -> Interval:
    """Return the mean of a Weibull life."""
    return _mapped(
        life.limits(life.request),
        life,
        "mean life",
        lambda scale: scale * mpmath.gamma(real(1 + 1 / life.shape)),
    )


def _mapped(interval: Interval, life: Life, title: str, function: Callable[[mpf], mpf]) -> Interval:
    if interval.details.get("empty"):
        raise ExactlifeError(
            f"the conditional interval of {interval.parameter} is empty, so the {title} has no limits; "
            "leave out --conditional"
        )
    given, digits = interval.details, life.request.digits
    means = {"estimate": math.inf if life.estimate is None else life.estimate}
    means |= {"lower": interval.lower, "upper": interval.upper}
    with mpmath_digits((digits or DEFAULT_DIGITS) + 30):
        found = {key: mpmath.mpf(function(real(mean))) for key, mean in means.items()}
        errors = mapped_errors(interval, lambda mean: function(real(mean)))
    values = found if digits else {key: float(value) for key, value in found.items()}
    lower, upper = values.pop("lower"), values.pop("upper")
    kept = {key: value for key, value in given.items() if key in _INHERITED}
    details = cast(IntervalDetails, {"estimate": values.pop("estimate"), **kept, **errors})
    notes, name = interval.notes + (_ALONE,) * ("," in life.suffix), title + life.suffix
    return replace(interval, parameter=name, lower=lower, upper=upper, notes=notes, details=details)
