"""A schedule with its formulas and with the event that the law is conditioned on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import Any

from exactlife._plan.schedule import Schedule, Step
from exactlife.numeric.chain.network import Span
from exactlife.numeric.chain.shape import Shape

_NEVER = 10**15


@dataclass(frozen=True)
class Scheme:
    """Everything that a transform depends on, apart from the values of the rates.

    `formulas` is the generated module of the shape. Each parameter in `required` must have a failure, and
    those in `idle` have the rate zero. `order`, if given, fixes the kind of each failure in turn.
    """

    formulas: Any
    shape: Shape
    schedule: Schedule
    required: frozenset[int]
    idle: frozenset[int] = frozenset()
    order: tuple[int, ...] | None = None

    @property
    def independent(self) -> bool:
        """Whether no unit's fate depends on another's, except through the end of the test."""
        return not (self.schedule.withdraws or self.schedule.replacement or self.order is not None)

    @property
    def most_failures(self) -> int:
        """A bound on the failures of one test."""
        return int(min(self._supply, self.schedule.steps[0].limit))

    @property
    def _supply(self) -> int:
        return _NEVER if self.schedule.replacement else sum(self.schedule.units)

    def parameters_of(self, group: int) -> range:
        """Return the indices of a group's parameters."""
        return range(group * self.shape.parameters, (group + 1) * self.shape.parameters)

    def span(self, step: Step, origin: Fraction) -> Span:
        """Return a step with its times counted from `origin`.

        Nothing happens after the last unit has failed, so such a test may as well run on.
        """
        size = self._supply
        limit, floor = (int(count) if count < size else size + 1 for count in (step.limit, step.floor))
        return Span(step.start - origin, None if step.end is None else step.end - origin, limit, floor)

    def dwell(self, level: int) -> Fraction:
        """Return the time that the test can spend at a level before its last clock time."""
        steps = [step for step in self.schedule.steps if step.level == level]
        return sum((step.end - step.start for step in steps if step.end is not None), Fraction(0))

    def endless(self, level: int) -> bool:
        """Whether the test can stay at a level for any length of time."""
        return self.schedule.steps[-1].end is None and level == self.shape.levels - 1

    def variants(self, group: int, spared: frozenset[int] = frozenset()) -> Iterator[tuple[int, set[int]]]:
        """Yield (sign, parameters without weight): inclusion and exclusion over the required failures."""
        marks = [p for p in self.parameters_of(group) if p in self.required and p not in spared]
        for size in range(len(marks) + 1):
            for absent in combinations(marks, size):
                yield (-1) ** size, set(absent)

    def compose(
        self,
        algebra: Any,
        pool: Callable[[int, list[Any]], Any],
        clock: Callable[[Fraction], Any],
        most: int | None = None,
    ) -> Any:
        """Return the transform of independent units, without the tests that have more than `most` failures.

        `pool(level, dwell)` gives the units after the times `dwell` at the levels; `clock` converts a time.
        """
        size = min(sum(self.schedule.units), _NEVER if most is None else most)
        total: Any = 0
        for step in self.schedule.steps:
            level = step.level
            span = self.span(step, (Fraction(0), *self.schedule.stress_changes)[level])
            before, after = (
                [clock(self.dwell(i)) for i in range(level)],
                [0] * (self.shape.levels - 1 - level),
            )
            total = total + self.formulas.step_transform(
                algebra,
                lambda time, level=level, before=before, after=after: pool(level, [*before, time, *after]),
                size,
                clock(span.start),
                None if span.end is None else clock(span.end),
                span.floor,
                min(span.limit, size + 1),
            )
        return total


def required_failures(shape: Shape, parameters: set[int]) -> frozenset[int]:
    """Return the fewest kinds of failure that imply a failure of each of `parameters`."""
    if shape.model == "load-sharing":  # A component works alone only after the other has failed.
        return frozenset(parameters - {first for first, second in ((0, 3), (1, 2)) if second in parameters})
    return frozenset(parameters)
