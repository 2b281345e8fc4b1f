"""A plan whose sizes and times may be names: what the functions of a standalone module call."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from exactlife._base.errors import PlanError
from exactlife._base.numbers import DEFAULT_DIGITS, checked_digits, delivered, probability
from exactlife._base.spelling import SIDES, choose, miss_of, parameter_index
from exactlife._plan.schedule import build_schedule, with_leaves
from exactlife.numeric.chain.model import Model
from exactlife.numeric.chain.shape import Shape
from exactlife.numeric.law.bounds import exact_bounds
from exactlife.numeric.law.distribution import Distribution, covariance_matrix, read_means


class Formulas(NamedTuple):
    """The functions of a generated module."""

    unit_transforms: Callable[..., Any]
    step_transform: Callable[..., Any]
    state_moves: Callable[..., Any]


@dataclass(frozen=True)
class OpenPlan:
    """`settings` are the arguments of `build_schedule`, and `names` gives a value to each name in them."""

    formulas: Formulas
    shape: Shape
    settings: Sequence[Any]
    parameters: Sequence[str]
    names: Mapping[str, Any]

    def model(self) -> Model:
        """Return the model of the plan with its names filled in."""
        units, stop, changes, removals, until, timed, replacement = self.settings
        removals = self._value(removals)
        if isinstance(removals, str) or not isinstance(removals, Iterable):
            raise PlanError(f"the removals must be a list of whole numbers, not {removals!r}")
        schedule = build_schedule(
            self._values(units),
            stop and with_leaves(stop, lambda _, value: self._value(value)),
            self._values(changes),
            self._values(removals),
            self._value(until),
            tuple((self._value(at), self._value(count)) for at, count in timed),
            replacement,
        )
        return Model(self.formulas, self.shape, schedule)

    def law(self, means: Any, parameter: int | str, digits: Any) -> Distribution:
        """Return the conditional distribution of one estimate."""
        model, index = self.model(), parameter_index(parameter, self.parameters)
        return Distribution(model, read_means(means, model.size), index, True, checked_digits(digits))

    def covariance(self, means: Any, digits: Any) -> list[list[Any]]:
        """Return the covariance matrix of the estimates."""
        model = self.model()
        return covariance_matrix(model, read_means(means, model.size), checked_digits(digits))

    def interval(
        self, estimates: Any, parameter: int | str, level: Any, digits: Any, side: str, unconditional: bool
    ) -> tuple[Any, Any]:
        """Return the exact limits of one mean."""
        model, index = self.model(), parameter_index(parameter, self.parameters)
        side, digits = choose(side, SIDES, "side"), checked_digits(digits)
        miss = miss_of(probability(level, "level"), side)
        observed = read_means(estimates, model.size, "estimates")
        bounds = exact_bounds(
            model, observed, index, miss, side, digits or DEFAULT_DIGITS, unconditional=bool(unconditional)
        )
        if not (bounds.lower.rising and bounds.upper.rising):
            import warnings

            warnings.warn("the tail fell between two means, so other limits may exist", stacklevel=3)
        return delivered(bounds.lower.value, digits), delivered(bounds.upper.value, digits)

    def _value(self, value: Any) -> Any:
        return self.names.get(value, value) if isinstance(value, str) else value

    def _values(self, values: Iterable[Any]) -> tuple[Any, ...]:
        return tuple(map(self._value, values))
