"""An estimate's distribution that can also draw from itself."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias, overload

from exactlife._base.errors import ExactlifeError, LimitError
from exactlife._plan.plan import Plan
from exactlife.numeric.chain.model import Means, Model
from exactlife.numeric.law.distribution import Distribution

if TYPE_CHECKING:
    from numpy.random import BitGenerator, Generator, RandomState, SeedSequence

    from exactlife._simulation.lives import Floats

    Seed: TypeAlias = int | Sequence[int] | SeedSequence | BitGenerator | Generator | RandomState | None

_MOST_ROUNDS = 200


class SampledDistribution(Distribution):
    """The exact law of one estimate, with scipy's method names.

    It is conditional on every estimate existing, unless made unconditional; a missing estimate then counts
    as infinite. Arguments may be arrays. Results are floats with 10 right digits, or mpmath numbers.
    """

    def __init__(
        self, plan: Plan, model: Model, means: Means, index: int, conditional: bool, digits: int | None
    ) -> None:
        super().__init__(model, means, index, conditional, digits)
        self._plan = plan

    @overload
    def rvs(self, size: None = None, random_state: "Seed" = None) -> float: ...
    @overload
    def rvs(self, size: int | Sequence[int], random_state: "Seed" = None) -> "Floats": ...
    def rvs(self, size: int | Sequence[int] | None = None, random_state: "Seed" = None) -> "float | Floats":
        """Return estimates from simulated tests. `random_state` is a seed or a numpy generator."""
        import numpy as np

        from exactlife._simulation.simulate import simulate

        if self._model.order is not None:
            raise ExactlifeError(
                "tests are not simulated in a given order of failures; leave given_order out"
            )
        rng, index = np.random.default_rng(random_state), self._problem.target
        means = [math.inf if mean is None else float(mean) for mean in self._means]
        needed = np.isfinite(means) & self._problem.conditional
        wanted, drawn = int(np.prod(() if size is None else size)), np.zeros(0)
        for _ in range(_MOST_ROUNDS):
            failures, exposures = simulate(self._plan, means, max(wanted, 1000), rng)
            kept = (failures[:, needed] > 0).all(axis=1)
            counts = failures[kept, index]
            drawn = np.r_[
                drawn, np.where(counts > 0, exposures[kept, index] / np.maximum(counts, 1), math.inf)
            ]
            if len(drawn) >= wanted:
                return float(drawn[0]) if size is None else drawn[:wanted].reshape(size)
        raise LimitError("too few simulated tests give every estimate; use ppf on uniform numbers instead")
