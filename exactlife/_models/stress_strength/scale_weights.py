"""The weight that the data give to each scale, and means over those weights.

The weight is the likelihood, with both alphas integrated out, times a prior. The family is one of location
and scale both where its arguments are large and where they are small. The prior is the right-invariant one
of either end, under which credible limits of a single sample are exact confidence limits.

Every array holds doubles, or balls if more digits are needed.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np
from flint import arb, ctx

from exactlife._base.errors import LimitError
from exactlife._base.types import Operand
from exactlife._models.stress_strength.reduction import Reduced, Role
from exactlife._models.stress_strength.sample import weights
from exactlife.generated import stress_strength as formulas

_MOST_SPLITS = 40
_LARGEST_LOG = 600  # Of an argument. Its exponential is still a double.
# The start and the width of a range of u, where the log scale is its best value plus a multiple of sinh(u).
Panel = tuple[float, float]


class Nodes(NamedTuple):
    """The weight at each node of some panels, and the logarithm of each role's exposure there."""

    weight: Operand
    strength: Operand
    stress: Operand


class ScaleWeights:
    """`best` is the scale of maximum likelihood. Without `digits` the work is in doubles."""

    def __init__(self, data: Reduced, best: arb, digits: int | None) -> None:
        self.digits = digits
        self._tolerance = 10.0 ** -((digits or 10) + 1)
        self._cut = ctx.prec if digits else 40  # exp(-cut) is lost beside 1.
        self._roles = [self._arguments(role, best) for role in (data.strength, data.stress)]
        self._spread = 1 / math.sqrt(data.strength.failures + data.stress.failures)
        places, fine, coarse = _clenshaw_curtis(2 * max(digits or 0, 16), ctx.prec)
        self._places, self._fine, self._coarse = map(self._array, (places, fine, coarse))
        self._known: dict[Panel, Nodes] = {}
        self._height = self._at(self._array([0]))[0][0]

    def mean(self, chance: Callable[[Nodes], Operand], size: float) -> arb:
        """Return the weighted mean of a chance, to full relative accuracy if it is at least `size`."""
        panels, mass = self._panels(size)
        sums = np.zeros(2)
        for _ in range(_MOST_SPLITS):
            nodes = Nodes(*np.stack([self._nodes(panel) for panel in panels], axis=1))
            values = np.stack([nodes.weight * chance(nodes), nodes.weight])
            fine = values @ self._fine
            errors = np.abs(fine - values[..., ::2] @ self._coarse).astype(float)
            sizes = np.maximum((sums + fine.sum(axis=1)).astype(float), size * mass)
            rough = (errors > self._tolerance * sizes[:, None]).any(axis=0)
            sums = sums + fine[:, ~rough].sum(axis=1)
            if not rough.any():
                return arb(sums[0] / sums[1]).mid()
            panels = [half for place in np.flatnonzero(rough) for half in _halves(panels[place])]
        raise LimitError("the integral over the scale did not converge; give the scale as a number")

    def number(self, value: Operand) -> Operand:
        """Return a value in this arithmetic."""
        return arb(value).mid() if self.digits else float(value)

    def _panels(self, size: float) -> tuple[list[Panel], float]:
        """Return panels that reach to where the weight is nothing beside `size`, and about their mass."""
        panels, mass = [], 0.0
        for starts in (count(-1, -1), count()):
            for start in starts:  # The weight falls at least as fast as exp(-|u|).
                panels.append((float(start), 1.0))
                part = float(self._nodes(panels[-1]).weight @ self._fine)
                mass += part
                if not part > self._tolerance * size * mass / 100:
                    break
        return panels, mass

    def _nodes(self, panel: Panel) -> Nodes:
        if panel not in self._known:
            start, width = panel
            u = start + width * self._places
            log_weight, strength, stress = self._at(self._spread * np.sinh(u))
            weight = width * np.cosh(u) * np.exp(log_weight - self._height)
            self._known[panel] = Nodes(weight, strength, stress)
        return self._known[panel]

    def _at(self, shifts: Operand) -> tuple[Operand, Operand, Operand]:
        """Return the logarithms of the weight and of both exposures, at these shifts of the log scale."""
        log_weight, information, log_exposures = 0, 0, []
        for log_arguments, counts in self._roles:
            logs = np.minimum(shifts, _LARGEST_LOG - log_arguments.max())[:, None] + log_arguments
            log_times, log_elasticities, _ = self._transformed(logs)
            if self.digits:  # The radius of a vast one would swamp the differences below.
                log_times = np.vectorize(arb.mid)(log_times)
            longest = log_times.max(axis=1)
            log_shares = log_times - longest[:, None]
            log_total = np.log(np.exp(log_shares) @ counts)
            log_exposures.append(longest + log_total)
            _, log_elasticity, bend = self._transformed(logs.sum(axis=1) / len(counts))
            likelihood = (log_elasticities + log_shares).sum(axis=1) - len(counts) * log_total
            log_weight = log_weight + likelihood - log_elasticity
            information = information + (len(counts) - 1) * bend
        return log_weight + np.log(information), log_exposures[0], log_exposures[1]

    def _transformed(self, logs: Operand) -> tuple[Operand, Operand, Operand]:
        """Return log t, the logarithm of e = -d log t / d log y, and d log e / d log y, from log y.

        Beyond the cuts, t is -log y or exp(-y).
        """
        least, most = self.number(-self._cut), np.log(self._array([self._cut]))[0]
        inner = np.minimum(np.maximum(logs, least), most)
        y = np.exp(inner)
        time = formulas.transformed(np, y) + np.maximum(least - logs, 0)
        slope, jacobian_slope = formulas.scale_slopes(np, y)
        elasticity = -slope / time
        log_time = np.log(time) - (np.exp(np.maximum(logs, most)) - np.exp(most))
        bend = elasticity + np.where(logs > least, jacobian_slope, 0)
        return log_time, np.log(elasticity) + np.maximum(logs - most, 0), bend

    def _arguments(self, role: Role, scale: arb) -> tuple[Operand, Operand]:
        """Return the logarithm of scale × Q at each failure, and how many units left then."""
        return self._array([(scale * q).log() for q in role.values]), self._array(weights(role.samples))

    def _array(self, values: Operand) -> Operand:
        return np.array([self.number(value) for value in values])


def _halves(panel: Panel) -> list[Panel]:
    start, width = panel
    return [(start, width / 2), (start + width / 2, width / 2)]


@lru_cache(maxsize=8)
def _clenshaw_curtis(degree: int, _bits: int) -> tuple[list[arb], list[arb], list[arb]]:
    """Return nodes from 0 to 1, their weights, and the weights of a rule that takes every second node.

    The ends are nodes, so a chance cannot jump unseen between two panels.
    """
    degree += degree % 4

    def rule(size: int) -> list[arb]:
        cosines = [(arb(2 * k) / size).cos_pi() for k in range(size)]
        terms = [arb(2) / (1 - 4 * j * j) for j in range(size // 2 + 1)]
        terms[0] /= 2
        terms[-1] /= 2
        found = [
            sum((term * cosines[j * k % size] for j, term in enumerate(terms)), arb(0)) / size
            for k in range(size + 1)
        ]
        return [found[0] / 2, *found[1:-1], found[-1] / 2]

    return [(1 - (arb(k) / degree).cos_pi()) / 2 for k in range(degree + 1)], rule(degree), rule(degree // 2)
