"""How each kind of plan is simulated once and fitted."""

from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from exactlife._base.errors import ExactlifeError
from exactlife._data.sample import Sample
from exactlife._inference.results import Result
from exactlife._plan.plan import Plan
from exactlife._simulation.simulate import simulate_with_ends


@dataclass(frozen=True)
class Model:
    """A life test whose failures and exposures are all observed, with its true means."""

    plan: Plan
    means: tuple[float, ...]

    @property
    def truth(self) -> tuple[float, ...]:
        """The true value of each parameter."""
        return self.means

    def to_dict(self) -> dict[str, Any]:
        return {"plan": self.plan.to_dict(), "means": list(self.means)}

    def replicate(self, rng: np.random.Generator, unconditional: bool) -> tuple[Result, Sample | None]:
        """Return the fit of one simulated test, and its failures and exposures if the model has them."""
        from exactlife._inference.life import LifeResult

        failures, exposures, end = (
            row[0].tolist() for row in simulate_with_ends(self.plan, self.means, 1, rng)
        )
        sample = Sample(
            self.plan.parameters, tuple(failures), tuple(map(Fraction, exposures)), (), Fraction(end)
        )
        return LifeResult(self.plan, sample, digits=None, unconditional=unconditional), sample


@dataclass(frozen=True)
class _Systems(Model):
    """Load-sharing systems of which nothing is known while they work."""

    def replicate(self, rng: np.random.Generator, unconditional: bool) -> tuple[Result, None]:
        from exactlife._models.systems.replicate import replicate

        return replicate(self.plan, self.means, rng), None


@dataclass(frozen=True)
class _StressStrength(Model):
    """Its `means` are the alphas, and `schemes` say how strength and stress are sampled."""

    schemes: Any

    @property
    def truth(self) -> tuple[float, ...]:
        from exactlife._models.stress_strength.replicate import read_truth, true_reliability

        return (true_reliability(self.plan, read_truth(self.means)),)

    def to_dict(self) -> dict[str, Any]:
        plan = self.plan.to_dict() | {"family": str(self.plan.family)}
        strength, stress = (
            {key: value for key, value in asdict(scheme).items() if value is not None}
            | {"removals": list(scheme.removals)}
            for scheme in self.schemes
        )
        return {"plan": plan, "means": list(self.means), "strength": strength, "stress": stress}

    def replicate(self, rng: np.random.Generator, unconditional: bool) -> tuple[Result, None]:
        from exactlife._models.stress_strength.replicate import read_truth, replicate

        return replicate(self.plan, read_truth(self.means), self.schemes, rng), None


def unknowns(plan: Plan) -> tuple[str, ...]:
    """Return the names of the true values that a simulation of the plan needs."""
    if plan.model != "stress-strength":
        return plan.parameters
    return ("strength alpha", "stress alpha", *["scale"] * (plan.scale == "fit"))


def model_of(plan: Plan, means: tuple[float, ...], samples: Any) -> Model:
    """Return the model of a plan. Only stress-strength has `samples`, because its plan gives no sizes."""
    if plan.model != "stress-strength":
        if samples is not None:
            raise ExactlifeError(
                "strength and stress samples apply only to a stress-strength plan; leave them out"
            )
        return (_Systems if plan.observe == "systems" else Model)(plan, means)
    if samples is None:
        raise ExactlifeError(
            "a stress-strength study needs the sizes of its samples, as in --strength units=10,failures=8 "
            "--stress units=10,failures=6; in the library, "
            'samples={"strength": {"units": 10, "failures": 8}, "stress": {...}}'
        )
    from exactlife._models.stress_strength.replicate import read_design

    return _StressStrength(plan, means, read_design(samples))
