"""Newton's method on the log rates, in doubles, from many starts at once.

`data` are the `Totals.doubles` of one test, or a row of them for each start.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

from exactlife._models.systems.likelihood import Doubles, derivatives

EDGE = 90  # In doubles, a rate of exp(-90) stands for zero and one of exp(90) for infinity.
# For each exposure, how much of the running systems' time a start gives it, on a logarithmic scale.
LATTICE = np.array(list(itertools.product((0, 0.5, 1), repeat=3)))
_MOST_CLIMBS = 200


def starts(data: Doubles, shares: Doubles) -> Doubles:
    """Return the log rates of completed histories, for each row of `shares`."""
    seen = np.where(data[..., 2:5] > 0, data[..., 2:5], 1)
    unseen = seen * np.expm1(shares * np.log1p(data[..., 5:] / seen))
    counts = data[..., [0, 1, 1, 0]] + unseen[..., [2, 1, 0, 0]] * [1, 1, 0, 0]
    logs: Doubles = np.log(np.maximum(counts, 0.01) / (seen + unseen)[..., [0, 0, 1, 2]])
    return logs


def noise(data: Doubles, height: Doubles | float) -> Doubles:
    """Return the rounding error of a height."""
    return np.asarray(1e-14 * (data[..., 5] + data[..., 0] + data[..., 1] + np.abs(height)))


@np.errstate(all="ignore")
def climbed(
    data: Doubles, logs: Doubles, free: list[int], tied: bool = False
) -> tuple[Doubles, Doubles, NDArray[np.bool_]]:
    """Return where each row ends, its height, and whether it is a stationary point.

    With `tied`, all four rates are free, and a component's two rates move as one.
    """
    ways = np.tile(np.eye(2), (2, 1)) if tied else np.eye(len(free))
    data = np.broadcast_to(data, (len(logs), data.shape[-1]))
    heights, steps = _newton(data, logs, free, ways)
    reach, floor = np.ones(len(logs)), -EDGE / 2 - np.log1p(data[:, 5:])
    for _ in range(_MOST_CLIMBS):
        size = np.abs(steps).max(axis=1)
        rows = np.flatnonzero((size > 1e-6) & (reach > 1e-6) & ~(logs[:, free] < floor).any(axis=1))
        if not rows.size:
            break
        length = np.minimum(size[rows], reach[rows])
        trial = logs[rows] + steps[rows] * (length / size[rows])[:, None]
        new_heights, new_steps = _newton(data[rows], trial, free, ways)
        better = new_heights >= heights[rows] - noise(data[rows], heights[rows])
        reach[rows] = np.where(better, np.minimum(2 * reach[rows], 4), length / 4)
        rows = rows[better]
        logs[rows], heights[rows], steps[rows] = trial[better], new_heights[better], new_steps[better]
    return logs, heights, np.isfinite(heights) & (np.abs(steps).max(axis=1) < 1e-3)


def _newton(data: Doubles, logs: Doubles, free: list[int], ways: Doubles) -> tuple[Doubles, Doubles]:
    """Return heights and Newton steps along the columns of `ways`, turned uphill where they curve upwards."""
    rates = np.exp(logs)
    heights, score, hessian = derivatives(data, rates)
    slope = (rates * score)[:, free]
    curvature = (rates[:, :, None] * hessian * rates[:, None, :])[:, free][:, :, free]
    slope, curvature = slope @ ways, ways.T @ (curvature + slope[:, :, None] * np.eye(len(free))) @ ways
    sound = np.isfinite(heights + curvature.sum(axis=(1, 2)))
    values, vectors = np.linalg.eigh(np.where(sound[:, None, None], curvature, 0))
    along = np.einsum("nij,ni->nj", vectors, slope) / np.maximum(np.abs(values), 1e-300)
    steps = np.zeros_like(logs)
    steps[:, free] = np.einsum("nij,nj->ni", vectors, along) @ ways.T
    return np.where(sound, heights, -np.inf), np.where(sound[:, None], steps, 0)
