"""From failure times to the exponential scale, where two counts and two exposures are sufficient."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from flint import arb, ctx

from exactlife._base.errors import DataError, LimitError
from exactlife._base.numbers import show
from exactlife._base.types import Operand
from exactlife._models.stress_strength.family import baseline, baseline_at
from exactlife._models.stress_strength.sample import ROLES, ProgressiveSample, StrengthSample
from exactlife._models.stress_strength.system import System
from exactlife._plan.plan import Plan
from exactlife.generated import stress_strength as formulas
from exactlife.numeric.arithmetic.arb_functions import ball, fraction, xp
from exactlife.numeric.roots.bracketing import rising_root

# A transformed time is about exp(-y). Some y of each role must be below _FAR, so any above _VOID is nothing.
_FAR, _VOID = 10**5, 10**6


@dataclass(frozen=True)
class Role:
    """The samples of one role, with the times of each on the exponential scale and their total on test."""

    samples: tuple[ProgressiveSample, ...]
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


def at_risk(removed: Sequence[int]) -> list[int]:
    """Return the units on test just before each failure."""
    counts = [len(removed) + sum(removed)]
    for count in removed[:-1]:
        counts.append(counts[-1] - 1 - count)
    return counts


def reduce_sample(plan: Plan, sample: StrengthSample) -> Reduced:
    """Transform the data at the current precision, fitting the scale if the plan asks for that."""
    function, roles = baseline(plan.family), (sample.strength, sample.stress)
    for name, samples in zip(ROLES, roles, strict=True):
        if not any(time for one in samples for time in one.times):
            raise DataError(f"the {name} data need a failure after time 0, or their alpha has no estimate")
    values = [[[baseline_at(function, time) for time in one.times] for one in samples] for samples in roles]
    scale = ball(plan.scale) if isinstance(plan.scale, Fraction) else _fitted_scale(roles, values)
    strength, stress = (_role(*entry, scale) for entry in zip(ROLES, roles, values, strict=True))
    return Reduced(scale, strength, stress)


def _role(name: str, samples: tuple[ProgressiveSample, ...], values: list[list[arb]], scale: arb) -> Role:
    if not any(scale * value < _FAR for row in values for value in row):
        latest = max(one.times[-1] for one in samples)
        raise LimitError(
            f"scale × Q is above {_FAR} at every {name} time (the latest is {show(latest)}), so alpha is "
            "above 1e40000; check that the family suits the data, and that the scale is in their time unit"
        )
    times = tuple(tuple(_transformed(scale * value) for value in row) for row in values)
    pairs = zip(weights(samples), (time for row in times for time in row), strict=True)
    return Role(samples, times, sum((weight * time for weight, time in pairs), arb(0)))


def weights(samples: Sequence[ProgressiveSample]) -> list[int]:
    """Return how many units left the test at each failure."""
    return [1 + count for sample in samples for count in sample.removed]


def _transformed(y: arb) -> arb:
    if y > _VOID or not y.is_finite():
        return arb(0, formulas.transformed(xp, arb(_VOID)).upper())
    time: arb = formulas.transformed(xp, y)
    return time


def _fitted_scale(roles: Sequence[Sequence[ProgressiveSample]], values: list[list[list[arb]]]) -> arb:
    """Maximize the profile likelihood of the scale that both roles share."""
    times = [{time for one in samples for time in one.times} for samples in roles]
    if any(0 in distinct for distinct in times):
        raise DataError(
            'a failure at time 0 has no likelihood under any scale; replace scale = "fit" by a number'
        )
    if all(len(distinct) == 1 for distinct in times):
        raise DataError('scale = "fit" needs two different times in one role; add data, or give the scale')
    columns = [[value.mid() for row in rows for value in row] for rows in values]
    counts = [weights(samples) for samples in roles]

    def descent(log_scale: arb) -> arb:
        scale = log_scale.exp()
        arguments = [
            [min((scale * value).mid(), (scale * least + _VOID).mid()) for value in column]
            for column, least in zip(columns, map(min, columns), strict=True)
        ]
        return -sum((score(xp, *pair) for pair in zip(arguments, counts, strict=True)), arb(0))

    mean = sum((value for column in columns for value in column), arb(0)) / sum(map(len, columns))
    return rising_root(descent, -mean.log(), arb(1)).exp()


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
