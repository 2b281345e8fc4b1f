"""From failure times to the exponential scale, where two counts and two exposures are sufficient."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import islice, pairwise

from flint import arb, ctx

from exactlife._base.errors import DataError, LimitError
from exactlife._base.numbers import show
from exactlife._models.stress_strength.family import baseline, baseline_at
from exactlife._models.stress_strength.sample import (
    ROLES,
    ProgressiveSample,
    StrengthSample,
    at_risk,
    weights,
)
from exactlife._models.stress_strength.scale import VOID, fitted_scale
from exactlife._models.stress_strength.system import System
from exactlife._plan.plan import Plan
from exactlife.generated import stress_strength as formulas
from exactlife.numeric.arithmetic.arb_functions import ball, fraction, xp

# A transformed time is about exp(-y). Some y of each role must be below _FAR, so any above VOID is nothing.
_FAR = 10**5


@dataclass(frozen=True)
class Role:
    """The samples of one role, with the times of each on the exponential scale and their total on test.

    `values` holds Q at every failure.
    """

    samples: tuple[ProgressiveSample, ...]
    values: tuple[arb, ...]
    times: tuple[tuple[arb, ...], ...]
    exposure: arb

    @property
    def failures(self) -> int:
        """The failures of all the samples."""
        return sum(map(len, self.times))

    @property
    def alpha(self) -> arb:
        """The maximum likelihood estimate."""
        alpha: arb = formulas.alpha_estimate(self.failures, self.exposure)
        return alpha

    def spacings(self) -> list[Fraction]:
        """Return the normalized spacings of every sample, in units of their mean."""
        spacings, unit, alpha = [], 2**ctx.prec, self.alpha
        for sample, times in zip(self.samples, self.times, strict=True):
            for count, (early, late) in zip(at_risk(sample.removed), pairwise((arb(0), *times)), strict=True):
                spacings.append(
                    Fraction(max(round(fraction(count * (late - early) * alpha * unit)), 0), unit)
                )
        return spacings


@dataclass(frozen=True)
class Reduced:
    """Both roles under one scale."""

    scale: arb
    strength: Role
    stress: Role

    @property
    def ratio(self) -> arb:
        """The estimate of nu."""
        return self.stress.alpha / self.strength.alpha

    def standard_error(self, system: System) -> arb:
        """Return the delta method's standard error of the estimated reliability."""
        failures = arb(self.strength.failures), arb(self.stress.failures)
        error: arb = formulas.standard_error(xp, self.ratio, system.need, system.of, *failures)
        return error


def reduce_sample(plan: Plan, sample: StrengthSample) -> Reduced:
    """Transform the data at the current precision, fitting the scale if the plan asks for that."""
    function, roles = baseline(plan.family), (sample.strength, sample.stress)
    for name, samples in zip(ROLES, roles, strict=True):
        if not any(time for one in samples for time in one.times):
            raise DataError(f"the {name} data need a failure after time 0, or their alpha has no estimate")
    values = [[baseline_at(function, time) for one in samples for time in one.times] for samples in roles]
    scale = (
        ball(plan.scale) if isinstance(plan.scale, Fraction) else fitted_scale(str(plan.scale), roles, values)
    )
    strength, stress = (_role(*entry, scale) for entry in zip(ROLES, roles, values, strict=True))
    return Reduced(scale, strength, stress)


def _role(name: str, samples: tuple[ProgressiveSample, ...], values: list[arb], scale: arb) -> Role:
    if not any(scale * value < _FAR for value in values):
        latest = max(one.times[-1] for one in samples)
        raise LimitError(
            f"scale × Q is above {_FAR} at every {name} time (the latest is {show(latest)}), so alpha is "
            "above 1e40000; check that the family suits the data, and that the scale is in their time unit"
        )
    transformed = (_transformed(scale * value) for value in values)
    times = tuple(tuple(islice(transformed, len(one.times))) for one in samples)
    pairs = zip(weights(samples), (time for row in times for time in row), strict=True)
    return Role(samples, tuple(values), times, sum((weight * time for weight, time in pairs), arb(0)))


def _transformed(y: arb) -> arb:
    if y > VOID or not y.is_finite():
        return arb(0, formulas.transformed(xp, arb(VOID)).upper())
    time: arb = formulas.transformed(xp, y)
    return time
