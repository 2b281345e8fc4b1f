"""The sides of a stop time's path that the high frequencies of an inversion can do without.

Where the height on the contour times a side's height is large, every term in which a unit is still exposed
has died away on that side. What is left makes kinks in the density of V only at minus a count, at least 1
away from 0. So if the side is faded out smoothly as the contour rises, the transform changes but the tail at
0 does not.
"""

import math

import numpy as np
from flint import arb

from exactlife.numeric.fourier.doubles import Array
from exactlife.numeric.fourier.time_path import Integral
from exactlife.numeric.precise.time_grid import Progression
from exactlife.numeric.routes.stop_times import STEADY_HEIGHT


def side_fades(path: Integral, span: float, rates: Progression) -> dict[float, Array | None]:
    """Return, by its floor, the share at each rate of a side that is fading, or None for one that is gone."""
    depth = max(path.rise.log_mass - path.log_error, 0) + 5
    heights = float(-rates.first.imag) + rates.step * np.arange(rates.points)
    fades: dict[float, Array | None] = {}
    for floor in {panel.floor for panel in path.panels} - {0.0}:
        begins = max(depth / (floor * span), STEADY_HEIGHT)
        width = max(2.2 * math.sqrt(depth), begins / 24)  # A wider fade spreads the kinks less.
        places = (heights - begins) / width - math.sqrt(depth)
        if places[0] > math.sqrt(depth):
            fades[floor] = None
        elif places[-1] > -math.sqrt(depth):
            middle = arb(begins) + arb(width) * math.sqrt(depth)
            fades[floor] = np.array([((height - middle) / width).erfc() / 2 for height in heights.tolist()])
    return fades
