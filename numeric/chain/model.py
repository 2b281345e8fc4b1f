"""A plan with numbers, ready for exact inference."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from exactlife._base.errors import ExactlifeError, PlanError
from exactlife._plan.schedule import Schedule
from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.chain.scheme import Scheme, required_failures
from exactlife.numeric.chain.shape import Shape

Means = Sequence[Fraction | None]  # None is an infinite mean.


@dataclass(frozen=True)
class Model:
    """A schedule with the generated module of its shape. `order` fixes the kind of each failure in turn."""

    formulas: Any
    shape: Shape
    schedule: Schedule
    order: tuple[int, ...] | None = None

    @property
    def size(self) -> int:
        """The number of means."""
        return self.shape.parameters * len(self.schedule.units)

    def problem(
        self, means: Means, target: int, conditional: bool = True, failures: int | None = None
    ) -> Problem:
        """Return the law of one estimate with the others' means fixed.

        An infinite mean has the rate zero, and needs no failure. `failures` is the count observed.
        """
        if any(mean == 0 for j, mean in enumerate(means) if j != target):
            raise ExactlifeError(
                "another mean is estimated as zero, because all its units failed at once, so it cannot be "
                "held at its estimate; record those times more finely"
            )
        rates = tuple(
            Fraction(0) if j == target or mean is None else 1 / mean for j, mean in enumerate(means)
        )
        idle = frozenset(j for j, mean in enumerate(means) if mean is None and j != target)
        required = required_failures(self.shape, set(range(self.size)) - idle) if conditional else frozenset()
        scheme = Scheme(self.formulas, self.shape, self.schedule, required, idle, self.order)
        if sum(map(self.shape.ends_unit, required)) > scheme.most_failures:
            raise PlanError(
                f"the test ends by failure {scheme.most_failures}, so its {self.size} means can never all be "
                "estimated; let it run longer"
            )
        typical = self._likely_failures(scheme, means, target) if failures is None else failures
        return Problem(scheme, rates, target, conditional, typical)

    def _likely_failures(self, scheme: Scheme, means: Means, target: int) -> float:
        """Count the target's failures roughly, by following the mean numbers of units at risk."""
        if means[target] is None:
            return 0
        rates = [1 / float(mean) if mean else 0.0 for mean in means]
        working = [[float(size)] + [0.0] * (self.shape.conditions - 1) for size in self.schedule.units]
        own = total = 0.0
        for step in self.schedule.steps:
            left = math.inf if step.end is None else float(step.end - step.start)
            for _ in range(200):
                flows = [
                    (
                        group,
                        j,
                        max(count, 0) * rates[j],
                        [new - old for new, old in zip(after, state, strict=True)],
                    )
                    for group, state in enumerate(working)
                    for count, local, after in self.formulas.state_moves(state)[step.level]
                    for j in [scheme.parameters_of(group)[local]]
                ]
                hazard, at_risk = sum(flow[2] for flow in flows), sum(map(sum, working))
                if left <= 0 or total >= step.limit or at_risk < 0.5 or not hazard:
                    break
                lapse = min(left, max(min(at_risk / 20, step.limit - total), 0.2) / hazard)
                left -= lapse
                for group, j, flow, change in flows:
                    own += flow * lapse * (j == target)
                    total -= flow * lapse * sum(change)
                    if not self.schedule.replacement:
                        working[group] = [
                            n + flow * lapse * d for n, d in zip(working[group], change, strict=True)
                        ]
            if total >= step.floor:
                break
        return max(1, round(own))
