"""The plots of a test with a known Weibull shape or activation energy.

They are those of the exponential test that it reduces to, the *plain* one, taken back to the user's time.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

from exactlife._base.errors import ExactlifeError
from exactlife._inference.answers import Request
from exactlife._inference.results import Result
from exactlife._models.curves import Density, Tail
from exactlife._models.figures import Curves, Figures, Relation
from exactlife._models.life.figures import life_figures
from exactlife._models.link.figures import relation, with_shape
from exactlife._models.link.levels import levels_of
from exactlife._models.rescaled.result import RescaledFit


def rescaled_figures(result: Result) -> Figures:
    """Return the plain test's figures, and each life against the stress if there is a link."""
    fit: RescaledFit = result.parts.state
    plan = fit.source.plan
    plain = life_figures(fit.plain(result.parts.digits))
    linked = result.parameters if plan.activation_energy else ()
    return replace(
        with_shape(plain, plan.shape),
        curves=lambda index: _ScaleCurves(plain.curves(index), float(fit.shape)),
        relations=lambda request: [
            (life.name, partial(_relation, result, index, request)) for index, life in enumerate(linked)
        ],
    )


def _relation(result: Result, index: int, request: Request) -> Relation:
    """Return the plot of one life against stress: lines of known slope through its estimate and limits."""
    source = result.parts.state.source
    at_use = (result.estimates[index], *result.parts.interval(index, result.methods[0], request))
    if not any(0 < life < math.inf for life in at_use):
        raise ExactlifeError("there is neither an estimate nor a limit to draw")
    energy = source.plan.activation_energy
    levels = levels_of(source, source.evidence(result.parts.digits)[1])[index]
    return relation(source.plan, levels, 0, lambda x: [float(life) * math.exp(energy * x) for life in at_use])


@dataclass(frozen=True)
class _ScaleCurves:
    """The curves of a mean, as those of the Weibull scale that is its power 1 / `shape`."""

    of_mean: Curves
    shape: float

    def tail(self, lower: float, upper: float) -> Tail:
        """Return P(estimate >= observed) as a curve over true scales around these confidence limits."""
        found = self.of_mean.tail(lower**self.shape, upper**self.shape)
        return replace(found, values=found.values ** (1 / self.shape))

    def density(self) -> Density:
        """Return the distribution of the estimated scale. Only a curve's heights need the Jacobian."""
        found = self.of_mean.density()
        places = found.places ** (1 / self.shape)
        derivative = self.shape * found.places / places if found.kind == "curve" else 1
        return replace(found, places=places, heights=found.heights * derivative)
