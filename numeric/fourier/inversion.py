"""Tail probabilities and derivatives of a moment generating function M(s) = E[exp(s V)], in doubles.

P(V > 0) is the integral of M(s) / s along a vertical line to the right of 0, and P(V < 0) minus that to the
left. The line passes near the saddle point, so a small tail keeps its relative accuracy.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from exactlife.numeric.arithmetic.budget import UnresolvedError
from exactlife.numeric.fourier.doubles import Array, Estimate

# Takes the points above a real one, as their imaginary parts; returns M at the real point, then at those.
Line = Callable[[Array], Estimate]
_NONE = np.zeros(0)
_PROBE_STRIDE = 6
_MOST_POINTS = 2_000_000


@dataclass(frozen=True)
class Contour:
    """The line Re s = `abscissa`, with nodes 2 pi / `period` apart.

    M at the real point `chernoff_point` gives Chernoff's bound on the trapezoid rule's aliasing error.
    """

    abscissa: float
    chernoff_point: float
    period: float


def real_value(line: Line) -> tuple[float, float]:
    """Return M where a line meets the real axis, and its error."""
    found = line(_NONE)
    return float(found.value[0].real), float(found.error[0])


def choose_contour(
    lines: Callable[[float], Line], guess: float, ceiling: float, mass: float, accuracy: float
) -> Contour:
    """Return a contour near the saddle, on the side of `guess` and below `ceiling`.

    The period holds the trapezoid rule's aliases well below `accuracy` of the tail.
    """
    abscissa, height = _near_saddle(lines, guess, ceiling)
    needed = 5 - math.log(accuracy) - height
    near = (needed + math.log(mass)) / abs(abscissa)
    chernoff_point, far, stride = abscissa, math.inf, 0.8
    for _ in range(14):  # Look for the best Chernoff bound on the far side.
        other = _further(chernoff_point, stride, ceiling)
        period = (needed + _log_size(lines, other)) / max(abs(other - abscissa), 1e-300)
        if period < 0.95 * far:
            chernoff_point, far = other, period
        elif far == math.inf:
            stride /= 3
        if far <= near or chernoff_point not in (other, abscissa):
            break
    if far == math.inf:
        raise UnresolvedError("the transform overflows")
    return Contour(abscissa, chernoff_point, max(near, far))


def _near_saddle(lines: Callable[[float], Line], guess: float, ceiling: float) -> tuple[float, float]:
    """Return an abscissa where M is nearly least, and log M there."""
    abscissa, height = guess, _log_size(lines, guess)
    for outward in (True, False):
        for _ in range(40):
            other = _further(abscissa, 0.4, ceiling) if outward else abscissa / 1.4
            # The search leans away from 0 and from the ceiling, since the nodes crowd near either.
            room = min(abs(other), ceiling - other) / min(abs(abscissa), ceiling - abscissa)
            other_height = _log_size(lines, other)
            gain = height - other_height + 6 * math.log(room) if room > 0 else -math.inf
            if not (gain > 0.1 or (height == math.inf and not outward)):
                break
            abscissa, height = other, other_height
        if abscissa != guess:
            break
    if height == math.inf:
        raise UnresolvedError("the transform overflows")
    return abscissa, height


def _further(abscissa: float, share: float, ceiling: float) -> float:
    return min(abscissa * (1 + share), abscissa + (ceiling - abscissa) * share)


def _log_size(lines: Callable[[float], Line], abscissa: float) -> float:
    try:
        size = sum(map(abs, real_value(lines(abscissa))))
    except UnresolvedError:
        return math.inf
    return math.log(max(size, 1e-300)) if math.isfinite(size) else math.inf


def alias_error(lines: Callable[[float], Line], contour: Contour, mass: float) -> float:
    """Return a bound on what the trapezoid rule folds in from one period away on either side."""
    size = sum(map(abs, real_value(lines(contour.chernoff_point))))
    far = size * math.exp(-abs(contour.chernoff_point - contour.abscissa) * contour.period)
    return 2 * (far + mass * math.exp(-abs(contour.abscissa) * contour.period))


def invert(
    line: Line, contour: Contour, peak_spacing: float, finest: float, accuracy: float
) -> tuple[float, float]:
    """Return the tail on the contour's side, and its error without the aliases.

    If V is nearly on a lattice, |M| has peaks up to `peak_spacing` apart. So a small term ends the sum only
    if probes find no peak within that distance. Kinks in the density make M decay slowly; a smooth
    cut-off then converges, and is trusted once it reaches `finest`, which resolves the narrowest feature.
    """
    step, abscissa = 2 * math.pi / contour.period, contour.abscissa

    def terms_at(indices: Array) -> Estimate:
        found = line(indices * step)
        factor = math.copysign(step / math.pi, abscissa) / (abscissa + 1j * step * np.r_[0, indices])
        if not np.all(np.isfinite(found.value)):
            raise UnresolvedError("the transform overflows")
        return Estimate(found.value * factor, found.error * abs(factor))

    at_axis = terms_at(_NONE)
    terms, errors, count = at_axis.value / 2, at_axis.error, 24
    while count < _MOST_POINTS:
        more = terms_at(np.arange(len(terms), count))
        terms, errors = np.r_[terms, more.value[1:]], np.r_[errors, more.error[1:]]
        total, rounding = float(terms.real.sum()), float(errors.sum())
        allowed = max(accuracy * abs(total), rounding)
        rest = 8 * float(np.maximum(abs(terms) - errors, 0)[-count // 8 :].sum())
        count = int(count * (1.25 if count > 100 or rest < 1e4 * allowed else 1.6))
        if rest <= allowed:
            # Towards `finest` small terms may be a zero between two lobes, so probes reach the next.
            ahead = max(1.1 * peak_spacing, 0.7 * finest * (5 * step * len(terms) > finest)) / step
            if ahead > _MOST_POINTS:
                break
            probes = np.arange(len(terms), len(terms) + ahead, _PROBE_STRIDE) + _PROBE_STRIDE // 2
            found = terms_at(probes)
            peaks = 2 * _PROBE_STRIDE * np.maximum(abs(found.value) - found.error, 0)[1:]
            if peaks.sum() <= allowed:
                return total, rounding + 2 * (rest + float(peaks.sum()))
            count = max(count, int(probes[np.argmax(peaks)]) + 40)
        elif step * len(terms) >= max(2 * peak_spacing, finest):
            sums = [_smoothed(terms.real[: int(len(terms) * share)], accuracy) for share in (1.0, 0.9, 0.8)]
            change = 6 * max(abs(sums[0] - sums[1]), abs(sums[0] - sums[2]))
            if change <= allowed:
                return sums[0], rounding + 2 * change
    raise UnresolvedError("the Fourier integral does not converge")


def _smoothed(terms: Array, accuracy: float) -> float:
    """Sum under a window whose slope is a Kaiser bump, the narrowest in frequency for its side lobes."""
    places = (np.arange(len(terms)) + 0.5) * 2 / len(terms) - 1
    bump = np.exp((5 - math.log(accuracy)) * (np.sqrt(1 - places**2) - 1))
    window = np.cumsum(bump[::-1])[::-1]
    return float((terms * window).sum() / window[0])


def difference_weights(reach: int) -> tuple[Array, Array]:
    """Return the weights at 1 to `reach` of the central differences for the first and second derivative."""
    places = np.arange(1, reach + 1)
    ratios = np.array([(-1) ** (k + 1) * math.comb(2 * reach, reach - k) for k in range(1, reach + 1)], float)
    ratios /= math.comb(2 * reach, reach)
    return ratios / places, 2 * ratios / places**2
