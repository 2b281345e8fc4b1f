"""The trapezoid rule along a contour, in doubles or in balls.

Its nodes lie at the heights (k + 1/2) step. With the kernel 1 / s, and the pole's share added in closed
form, it gives a tail of V exactly but for the aliases and for the terms left out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from exactlife._base.types import Operand
from exactlife.numeric.arithmetic.budget import UnresolvedError
from exactlife.numeric.fourier.doubles import Array, Estimate
from exactlife.numeric.fourier.windows import Number, falling, sharpness_for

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


class _Terms:
    """The terms of one series, each worked out when it is first wanted."""

    def __init__(self, nodes: Nodes, weight: Operand, kernel: Kernel, accuracy: float) -> None:
        self._nodes, self.weight, self._kernel, self.accuracy = nodes, weight, kernel, accuracy
        self._known: dict[int, tuple[Operand, complex, float]] = {}
        (self.factor,) = kernel(range(_FIRST_NODES, _FIRST_NODES + 1))

    def __call__(self, nodes: range) -> tuple[Array, Array, Array]:
        """Return the terms, the nearest doubles, and their errors."""
        if missing := [node for node in nodes if node not in self._known]:
            own = range(missing[0], missing[-1] + 1, nodes.step)
            found, factors = self._nodes(self.weight, own, self.accuracy / 100), self._kernel(own)
            terms = found.value * factors
            if not np.isfinite(rough := terms.astype(complex)).all():
                raise UnresolvedError("the transform overflows")
            errors = found.error * abs(factors.astype(complex))
            self._known.update(
                zip(own, zip(terms.tolist(), rough.tolist(), errors.tolist(), strict=True), strict=True)
            )
        terms, rough, errors = map(np.array, zip(*map(self._known.__getitem__, nodes), strict=True))
        return terms, rough, errors


@dataclass(frozen=True)
class _Rule:
    """Weights for some runs of nodes, and the error of leaving the others out."""

    runs: list[tuple[range, Array]]
    error: float

    def __call__(self, terms: _Terms) -> tuple[Operand, float]:
        """Return the real part of the sum, and its rounding."""
        parts = [(terms(nodes), weights) for nodes, weights in self.runs]
        total = sum((values * weights).sum() for (values, _, _), weights in parts)
        return total.real, float(
            sum((errors * weights.astype(float)).sum() for (*_, errors), weights in parts)
        )


class Trapezoid:
    """Sums over the nodes of one contour, for one true rate after another.

    A nearby rate changes each term by a like small share of itself. So its sum is an earlier one plus a
    change, which needs fewer digits and so fewer nodes.
    """

    def __init__(self, nodes: Nodes, step: float, features: Features, number: Number = float) -> None:
        self._nodes, self._step, self._features, self._number = nodes, step, features, number
        self._first: _Terms | None = None  # The last series to be summed in full.
        self._last: tuple[_Terms, Operand, float] | None = None
        self._ahead = _FIRST_NODES

    def sum(
        self, weight: Operand, kernel: Kernel, known: Operand, accuracy: float, pilot: bool = False
    ) -> tuple[Operand, float]:
        """Return `known` plus the real part of the sum of M times `kernel`, and an estimate of its error.

        A `pilot` only guides a search, so it does not look for what may lie far along the contour.
        """
        features = replace(self._features, peak_spacing=0.0, finest=0.0) if pilot else self._features
        terms, drift = _Terms(self._nodes, weight, kernel, accuracy), math.inf
        if self._first and self._last and self._first.accuracy <= accuracy:
            old, total, error = self._last
            drift = float(
                abs(old.weight / weight - 1) * self._features.count + abs(old.factor / terms.factor - 1)
            )
        if self._first and drift < 0.3:
            allowed = accuracy * abs(float(known + total)) / max(drift, accuracy)
            rule = self._rule(self._first, features, lambda _: allowed)
            (new, rounding), (before, _) = rule(terms), rule(old)
            total, error = total + (new - before), error * (1 + drift) + rounding + drift * rule.error
        else:
            terms(range(self._ahead))  # As many as last time, in one batch.
            rule = self._rule(terms, features, lambda part: accuracy * abs(float(known) + part))
            total, rounding = rule(terms)
            self._first, self._ahead, error = terms, len(rule.runs[0][0]), rule.error + rounding
        self._last = terms, total, error
        return known + total, error

    def _rule(self, terms: _Terms, features: Features, tolerance: Callable[[float], float]) -> _Rule:
        """Add nodes until the rest is within the `tolerance` of the sum so far.

        If V is nearly on a lattice, |M| has peaks, so a small term ends the sum only if probes find none
        ahead. Kinks in the density make M decay slowly; a smooth cut-off then converges, and is trusted
        once it resolves the narrowest feature.
        """
        step, series, count = self._step, _Series(terms, self._number), _FIRST_NODES
        while count < MOST_NODES:
            series.extend(count)
            reached, allowed = step * count, max(tolerance(series.total), series.rounding, 1e-300)
            rest, ended = 8 * float(series.sizes_from(count * 7 // 8).sum()), count
            few = count < (100 if self._number is float else 1000)  # So few cost less than asking for them.
            count = int(count * (1.6 if few and rest > 100 * allowed else 1.25))
            if rest <= allowed:
                # Towards `finest` small terms may be a zero between two lobes, so probes reach the next.
                ahead = max(
                    1.1 * features.peak_spacing, 0.7 * features.finest * (5 * reached > features.finest)
                )
                if ahead / step > MOST_NODES:
                    break
                if not ahead:
                    return _Rule(series.runs(), series.aliases + 2 * rest)
                stride = max(_PROBE_STRIDE, series.nodes.step)
                probes = range(series.nodes[-1] + stride, ended + 2 * stride + int(ahead / step), stride)
                peaks = 2 * stride * _sure_sizes(*terms(probes)[1:])
                if peaks.sum() <= allowed:
                    return _Rule(series.runs(), series.aliases + 2 * (rest + float(peaks.sum())))
                count = max(count, probes[int(np.argmax(peaks))] + _FIRST_NODES)
            elif reached >= max(2 * features.peak_spacing, features.finest) and (
                rule := series.cut_off(allowed)
            ):
                return rule
            series.thin(allowed)
        raise UnresolvedError("the Fourier integral does not converge")


class _Series:
    """A sum that grows. Its low frequencies are `_done`, and the rest are weights on some further `nodes`.

    High frequencies come only from the kinks, of which fewer and fewer matter, so ever fewer nodes serve.
    """

    def __init__(self, terms: _Terms, number: Number) -> None:
        self._terms, self._number = terms, number
        self._done: list[tuple[range, Array]] = []
        self.nodes, self.total, self.rounding, self.aliases = range(0), 0.0, 0.0, 0.0
        self._weights: Array = np.zeros(0, float if number is float else object)
        self._rough, self._sizes = np.zeros(0), np.zeros(0)  # The weighted terms, in doubles.

    def extend(self, count: int) -> None:
        """Take in the nodes below `count`."""
        nodes = range(self.nodes.start, count, self.nodes.step)
        if not (more := nodes[len(self.nodes) :]):
            return
        (_, rough, errors), stride, self.nodes = self._terms(more), nodes.step, nodes
        self.total, self.rounding = (
            self.total + stride * rough.sum().real,
            self.rounding + stride * errors.sum(),
        )
        self._weights = np.concatenate([self._weights, np.full(len(more), stride, self._weights.dtype)])
        self._rough = np.concatenate([self._rough, stride * rough])
        self._sizes = np.concatenate([self._sizes, stride * _sure_sizes(rough, errors)])

    def sizes_from(self, node: int) -> Array:
        """Return the sizes of the terms from a node on."""
        return self._sizes[min(self._place(node), len(self._sizes) - 2) :]

    def runs(self, window: Array | int = 1) -> list[tuple[range, Array]]:
        """Return the weights of all the nodes."""
        return [*self._done, (self.nodes, self._weights * window)]

    def cut_off(self, allowed: float) -> _Rule | None:
        """Return the rule with a smooth cut-off, if three lengths agree."""
        count, first = self.nodes.stop, self._place(self.nodes.stop // 5)
        sharpness = sharpness_for(self._sizes[first:], allowed)

        def window(share: float, number: Number) -> Array:
            return falling(len(self.nodes), first, self._place(int(count * share)), sharpness, number)

        def difference(share: float, number: Number) -> Array:
            found: Array = window(1, number) - window(share, number)
            return found

        change = 0.0
        for share in (0.8, 0.9):
            shorter = self._size(partial(difference, share), first, allowed / 6, True)
            if (change := max(change, 6 * shorter)) > allowed:
                return None
        return _Rule(self.runs(window(1, self._number)), self.aliases + 2 * change)

    def thin(self, allowed: float) -> None:
        """Go on with every second node, if the odd and the even ones agree on the latest frequencies."""
        count, length = self.nodes.stop, len(self.nodes)
        first, middle = self._place(count // 4), self._place(count * 5 // 8)
        first -= self.nodes[first] // self.nodes.step % 2  # Every rule then takes its nodes from one grid.
        if middle - first < _FIRST_NODES or first < 0:
            return
        sharpness, signs = sharpness_for(self._sizes[first:], allowed), 1 - np.arange(length) % 2 * 2

        def band(number: Number) -> Array:
            low, high = (
                falling(length, *ends, sharpness, number) for ends in ((first, middle), (middle, length))
            )
            found: Array = (high - low) * signs
            return found

        if (alias := 4 * self._size(band, first, allowed / 8, False)) <= allowed / 2:
            low = falling(length, first, middle, sharpness, self._number)
            self._done.append((self.nodes[:middle], (self._weights * low)[:middle]))
            kept = 2 * (1 - low[first::2])
            self.nodes, self._weights = self.nodes[first::2], self._weights[first::2] * kept
            self._rough, self._sizes = (
                part[first::2] * kept.astype(float) for part in (self._rough, self._sizes)
            )
            self.aliases += alias

    def _size(self, window: Callable[[Number], Array], first: int, allowed: float, real: bool) -> float:
        """Return the size of the sum under a window that is 0 before `first`. Doubles try it first."""
        found = (self._rough * window(float)).sum()
        if (
            self._number is not float
            and abs(found.real if real else found) < allowed + 1e-14 * abs(self._rough[first:]).sum()
        ):
            weights = (self._weights * window(self._number))[first:]
            found = complex((self._terms(self.nodes[first:])[0] * weights).sum())
        return float(abs(found.real if real else found))

    def _place(self, node: int) -> int:
        return len(range(self.nodes.start, node, self.nodes.step))


def _sure_sizes(terms: Array, errors: Array) -> Array:
    found: Array = np.maximum(abs(terms) - errors, 0)
    return found
