"""A design of a stress-strength study."""

from dataclasses import asdict, dataclass

import numpy as np

from exactlife._base.errors import ExactlifeError
from exactlife._base.numbers import show
from exactlife._inference.results import Result
from exactlife._models.protocol import Derived, Simulation
from exactlife._models.stress_strength.replicate import Scheme, read_truth, replicate, true_reliability
from exactlife._models.stress_strength.sample import ROLES


@dataclass(frozen=True)
class StrengthSimulation(Simulation):
    """Its `means` are the alphas, and `schemes` say how strength and stress are sampled."""

    schemes: tuple[Scheme, Scheme]

    @property
    def truth(self) -> tuple[float, ...]:
        return (true_reliability(self.plan, read_truth(self.means)),)

    def to_dict(self) -> dict[str, object]:
        plan = self.plan.to_dict() | {"family": str(self.plan.family)}
        strength, stress = (
            {key: value for key, value in asdict(scheme).items() if value is not None}
            | {"removals": list(scheme.removals)}
            for scheme in self.schemes
        )
        return {"plan": plan, "means": list(self.means), "strength": strength, "stress": stress}

    def check_null(self, null: tuple[float, ...]) -> None:
        if null[0] >= 1:
            raise ExactlifeError(f"null is a reliability and must be below 1, not {show(null[0])}")

    def derived(self, kind: str, trial: Result) -> list[Derived]:
        alphas = zip(ROLES, self.means, strict=False) if kind == "alphas" else ()
        return [Derived("alpha_interval", (role,), alpha) for role, alpha in alphas]

    def replicate(self, rng: np.random.Generator, unconditional: bool) -> Result:
        return replicate(self.plan, read_truth(self.means), self.schemes, rng)
