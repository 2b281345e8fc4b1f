"""Simulated accelerated tests with a life-stress link, for studies of coverage."""

from collections.abc import Sequence
from functools import cached_property

import mpmath
import numpy as np

from exactlife._base.errors import LimitError
from exactlife._data.temperatures import with_scale
from exactlife._inference.methods.quantiles import precision
from exactlife._inference.results import Result
from exactlife._models.life.simulation import LifeSimulation
from exactlife._models.link.levels import covariates
from exactlife._models.link.result import link_result
from exactlife._models.protocol import Simulation
from exactlife._models.source import Source, cells_of, on_clock


class LinkSimulation(Simulation):
    """`means` holds a life at the use stress and then the slopes, for each *owner*: a cause or a group."""

    def replicate(self, rng: np.random.Generator, unconditional: bool) -> Result:
        """Simulate one test and fit it. The limits of a link are never conditional."""
        return link_result(self.source(rng), digits=None)

    def source(self, rng: np.random.Generator) -> Source:
        """Simulate the data of one test. Under a Weibull shape, its times are already raised to the shape."""
        sample = self._plain.sample(rng)
        return Source(self.plan, sample, lambda digits: (self._plain.plan, sample))

    def life_and_slopes(self, owner: int) -> Sequence[float]:
        """Return an owner's true life at the use stress, and its true slopes."""
        size = len(self.plan.parts.lifetime.names([""]))
        return self.means[size * owner : size * (owner + 1)]

    @cached_property
    def _plain(self) -> LifeSimulation:
        """The simulator of the equivalent exponential test, with the mean that the link gives each stress."""
        test = self.plain_test()
        link, shape = self.plan.parts.lifetime.link, self.plan.shape
        means = []
        with precision(None):
            for owner, stress in cells_of(self.plan, len(test.parameters)):
                life, *slopes = self.life_and_slopes(owner)
                rise = mpmath.fdot(slopes, covariates(with_scale(link), stress)) if link else 0
                means.append(float((life * mpmath.exp(rise)) ** float(shape or 1)))
        if not all(1e-100 < mean < 1e100 for mean in means):
            raise LimitError(
                "these true values give a mean outside 1e-100 to 1e100; check the slope and the unit"
            )
        return LifeSimulation(on_clock(test, shape, digits=None), tuple(means))
