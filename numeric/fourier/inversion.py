"""The trapezoid rule along a contour, in doubles or in balls.

Its nodes lie at the heights (k + 1/2) step. With the kernel 1 / s, and the pole's share added in closed form, it
gives a tail of V exactly but for the aliases and for the terms left out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from exactlife._base.types import Operand
from exactlife.numeric.arithmetic.budget import UnresolvedError
from exactlife.numeric.fourier.doubles import Array, Estimate

# Takes the real point's weight, the nodes, and the error that M may have there as a share of its real value.
Nodes = Callable[[Operand, range, float], Estimate]
Kernel = Callable[[range], Array]
MOST_NODES = 2_000_000
_FIRST_NODES, _PROBE_STRIDE = 20, 4


@dataclass(frozen=True)
class Features:
    """What the plan says of M: the greatest distance between the peaks of its modulus, the height that
    resolves the narrowest feature of the density, and a count of moves that few tests exceed."""

    peak_spacing: float
    finest: float
    count: float


@dataclass(frozen=True)
class _Sum:
    """The first `terms` of a series, and its whole `total`. The sizes of the others add up to `beyond`."""

    terms: Array
    sizes: Array
    beyond: float
    total: Operand
    error: float


class Trapezoid:
    """Sums over the nodes of one contour, for one true rate after another.

    A nearby rate changes each term by a like small share of itself. So its sum is an earlier one plus a
    change, which needs fewer digits and so fewer nodes. `number` makes a double or a ball.
    """

    def __init__(
        self, nodes: Nodes, step: float, features: Features, number: Callable[[float], Operand] = float
    ) -> None:
        self._nodes, self._step, self._features, self._number = nodes, step, features, number
        self._earlier: list[tuple[Operand, Operand, float, _Sum]] = []  # Weight, a kernel's value, accuracy.
        self._count = _FIRST_NODES

    def sum(self, weight: Operand, kernel: Kernel, known: Operand, accuracy: float) -> tuple[Operand, float]:
        """Return `known` plus the real part of the sum of M times `kernel`, and an estimate of its error."""

        def terms_at(nodes: range) -> Estimate:
            found, factors = self._nodes(weight, nodes, accuracy / 100), kernel(nodes)
            if not np.isfinite(_sizes(found.value)).all():
                raise UnresolvedError("the transform overflows")
            return Estimate(found.value * factors, found.error * _sizes(factors))

        (factor,), found = kernel(range(_FIRST_NODES, _FIRST_NODES + 1)), None
        for old_weight, old_factor, old_accuracy, old in reversed(self._earlier):
            drift = float(abs(old_weight / weight - 1) * self._features.count + abs(old_factor / factor - 1))
            if not found and drift < 0.3 and old_accuracy <= accuracy:
                found = self._changed(old, drift, terms_at, accuracy * abs(float(known + old.total)) / 2)
        found = found or self._afresh(terms_at, known, accuracy)
        self._earlier = [*self._earlier[-3:], (weight, factor, accuracy, found)]
        return known + found.total, found.error

    def _afresh(self, terms_at: Callable[[range], Estimate], known: Operand, accuracy: float) -> _Sum:
        """Add terms until the rest is negligible.

        If V is nearly on a lattice, |M| has peaks, so a small term ends the sum only if probes find none
        ahead. Kinks in the density make M decay slowly; a smooth cut-off then converges, and is trusted
        once it resolves the narrowest feature.
        """
        features, step, count = self._features, self._step, self._count
        terms, sizes, rounding = np.zeros(0), np.zeros(0), 0.0
        while count < MOST_NODES:
            more, self._count = terms_at(range(len(terms), count)), count
            terms, sizes = np.concatenate([terms, more.value]), np.concatenate([sizes, _sure_sizes(more)])
            total, rounding = terms.sum().real, rounding + float(more.error.sum())
            allowed = max(accuracy * abs(float(known + total)), rounding)
            rest = 8 * float(sizes[-count // 8 :].sum())
            count = int(count * (1.2 if count > 100 or rest < 100 * allowed else 1.5))
            if rest <= allowed:
                # Towards `finest` small terms may be a zero between two lobes, so probes reach the next.
                near = 5 * step * len(terms) > features.finest
                ahead = max(1.1 * features.peak_spacing, 0.7 * features.finest * near) / step
                if ahead > MOST_NODES:
                    break
                probes = range(len(terms) + _PROBE_STRIDE // 2, len(terms) + 3 + int(ahead), _PROBE_STRIDE)
                peaks = 2 * _PROBE_STRIDE * _sure_sizes(terms_at(probes))
                if peaks.sum() <= allowed:
                    beyond = rest + float(peaks.sum())
                    return _Sum(terms, sizes, beyond, total, rounding + 2 * beyond)
                count = max(count, probes[int(np.argmax(peaks))] + _FIRST_NODES)
            elif step * len(terms) >= max(2 * features.peak_spacing, features.finest):
                sums = self._cut_offs(terms, _sharpness(sizes, allowed))
                change = 6 * max(abs(float(sums[0] - other)) for other in sums[1:])
                if change <= allowed:
                    return _Sum(terms, sizes, math.inf, sums[0], rounding + 2 * change)
        raise UnresolvedError("the Fourier integral does not converge")

    def _changed(
        self, old: _Sum, drift: float, terms_at: Callable[[range], Estimate], allowed: float
    ) -> _Sum | None:
        """Return an old sum plus the change in the fewest terms that give the old one to `allowed` / `drift`."""
        count, allowed = 0, max(allowed, 1e-300)
        while count < len(old.terms):
            count = min(max(_FIRST_NODES, int(1.3 * count)), len(old.terms))
            beyond, sharpness = old.beyond + float(old.sizes[count:].sum()), 0.0
            if (miss := beyond) * drift > allowed:
                sharpness = _sharpness(old.sizes[:count], allowed / drift)
                sums = self._cut_offs(old.terms[:count], sharpness)
                miss = 3 * max(abs(float(old.total - other)) for other in sums)
            if not miss * drift > allowed:
                fresh = terms_at(range(count))
                change = fresh.value - old.terms[:count]
                change = _smoothed(change, sharpness, self._number) if sharpness else change.sum().real
                error = old.error * (1 + drift) + float(fresh.error.sum()) + (drift and miss * drift)
                return _Sum(fresh.value, _sure_sizes(fresh), beyond, old.total + change, error)
        return None

    def _cut_offs(self, terms: Array, sharpness: float) -> list[Operand]:
        return [
            _smoothed(terms[: int(len(terms) * share)], sharpness, self._number) for share in (1, 0.9, 0.8)
        ]


def _sizes(values: Array) -> Array:
    found: Array = abs(values).astype(float)
    return found


def _sure_sizes(terms: Estimate) -> Array:
    found: Array = np.maximum(_sizes(terms.value) - terms.error, 0)
    return found


def _sharpness(sizes: Array, allowed: float) -> float:
    """Return the logarithm of the factor by which a cut-off must damp what it acts on."""
    return 3 + math.log(max(sizes[len(sizes) // 5 :].sum() / allowed, 1))


def _smoothed(terms: Array, sharpness: float, number: Callable[[float], Operand]) -> Operand:
    """Sum under a window whose slope is a Kaiser bump, the narrowest in frequency for its side lobes."""
    flat = len(terms) // 5
    length = len(terms) - flat
    squares = (length**2 - (2 * np.arange(length) + 1 - length) ** 2) * (number(1) / length**2)
    bump = np.exp((np.sqrt(squares) - 1) * sharpness)
    return (terms[:flat].sum() + (np.cumsum(terms[flat:]) * bump).sum() / bump.sum()).real


def difference_weights(reach: int) -> tuple[Array, Array]:
    """Return the weights at 1 to `reach` of the central differences for the first and second derivative."""
    places = np.arange(1, reach + 1)
    ratios = np.array([(-1) ** (k + 1) * math.comb(2 * reach, reach - k) for k in range(1, reach + 1)], float)
    ratios /= math.comb(2 * reach, reach)
    return ratios / places, 2 * ratios / places**2
