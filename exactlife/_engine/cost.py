"""The work that each route needs, in nominal seconds, estimated from the sizes before any is done."""

import math
from dataclasses import dataclass

from exactlife._engine.explore import MOST_EDGES
from exactlife._engine.problem import Problem
from exactlife._engine.truncation import Caps

MOST_SECONDS = 300.0
_EDGE_SECONDS = 8e-6


@dataclass(frozen=True)
class Cost:
    """The work of the cheaper way to form a transform: by states, or by powers of one unit."""

    seconds: float
    by_states: bool


def term_price(bits: int) -> float:
    """Return the cost of handling one term."""
    return 4e-7 + 1e-7 * math.pow(bits / 700, 1.6)


def mixture_cost(problem: Problem, caps: Caps, price: float, marks: int = 0) -> Cost:
    """Return the cost of the gamma mixture, or with `marks` that of the weights of so many counts alone."""
    sizes = _Sizes(problem, caps, marks)
    states = (
        2 * sizes.state_terms() * price + sizes.edges * _EDGE_SECONDS
        if sizes.edges < MOST_EDGES
        else math.inf
    )
    units = 4 * sizes.unit_terms() * price if problem.scheme.independent else math.inf
    return Cost(min(states, units), states < units)


def fourier_cost(problem: Problem, inverts: bool = True) -> Cost:
    """Return the cost of both limits in doubles or, if nothing is inverted, that of the moments."""
    scheme, sizes = problem.scheme, _Sizes(problem, Caps(), 0)
    if scheme.schedule.replacement:  # Its exposures have atoms.
        return Cost(math.inf, True)
    schedule, count = scheme.schedule, max(problem.typical, 1)
    # With few failures, a clock leaves kinks in the density, and the transform decays slowly.
    slowest = min(filter(None, problem.rates), default=0)
    clocked = [step for step in schedule.steps if step.end and (step.end - step.start) * slowest < 100]
    kinks = math.exp(-count / 12) * any(step.level == problem.level for step in clocked)
    points = 1500 * (1 + kinks * (1 + 0.1 * schedule.units[problem.group] / count))
    sweeps = 1 + 8 * (count + 10) * (1 + 100 * kinks**2) * len(clocked)
    states = sizes.edges * (_EDGE_SECONDS + points * sweeps * 8e-9) + 2e-3 * (
        sweeps + sizes.failures * sizes.depths
    )
    integrals = sum(step.limit < sum(schedule.units) for step in schedule.steps)
    variants = min(sizes.variants, 2 + sizes.variants * math.exp(-count / 8))
    units = variants * points * (1 + 200 * integrals * (1 + 10 * kinks)) * 3e-7 * scheme.shape.conditions
    units += len(schedule.units) * (0.02 + integrals * 0.05) + sizes.variants * 3e-4
    states = states if sizes.edges < MOST_EDGES else math.inf
    units = units if scheme.independent and sizes.variants <= 2**14 else math.inf
    return Cost(min(states, units) / (1 if inverts else 5 + 50 * kinks), states < units)


class _Sizes:
    """Rough counts of the states, exponents and poles of a problem."""

    def __init__(self, problem: Problem, caps: Caps, marks: int) -> None:
        scheme, self._problem, self._marks = problem.scheme, problem, marks
        self._schedule, self._shape = scheme.schedule, scheme.shape
        units = self._schedule.units
        most = min(scheme.most_failures, caps.total or math.inf)
        if not self._schedule.replacement and self._schedule.removals_until is None:
            most = min(most, max(len(self._schedule.removals), sum(units) - sum(self._schedule.removals)))
        self.failures = float(most)
        self._own = self.failures if self._schedule.replacement else min(most, units[problem.group])
        self._count = min(self._own, caps.own if caps.own is not None else math.inf) + 1
        self.depths = 1 if self._shape.conditions == 1 else 2
        self.variants = 2.0 ** sum(j in scheme.required for j in scheme.parameters_of(problem.group))
        self._hazards = self._state_count()
        self._masks = max(
            1.0, 2.0 ** min(len(scheme.required) / len(units) / self._shape.levels, 30) * 0.7 - 0.5
        )
        self._masks **= min(len(units), 20) if self._schedule.withdraws or self._shape.parameters > 1 else 1
        self._stages = (
            self._shape.levels + len(self._schedule.timed_removals) + bool(self._schedule.removals_until)
        )
        self._states = max(self._hazards, self.failures) * self._masks
        ways = len(units) * self._shape.parameters / self._shape.levels
        removals = self._schedule.removals or (0,)
        ways *= (
            sum(self._splits(taken) for taken in removals) / max(len(removals), min(self.failures, 1e9)) + 1
        )
        self.edges = self._states * (
            ways * self._stages + sum(self._splits(k) for _, k in self._schedule.timed_removals)
        )
        if scheme.order is not None:
            self.edges = self._states = self._hazards = float(len(scheme.order))

    def state_terms(self) -> float:
        """The terms that the recurrence over states handles."""
        steps, shape = self._schedule.steps, self._shape
        single_pole = len(self._schedule.units) == 1 and shape.conditions == 1
        ancestors = 1 + self._hazards / (3 if single_pole else 6)
        clocked = any(step.end for step in steps if step.level == self._problem.level)
        counts = 1.0 if len(self._problem.rates) == 1 or self._problem.scheme.order else 1 + self._count / 3
        exponents = ancestors if clocked else 1.0
        if self._marks:
            return 4 * self.edges * counts**self._marks * (ancestors if steps[0].end else 1)
        if self._problem.scheme.order:
            return 10 * self.edges**2
        per_level = self._stages / shape.levels
        poles = (1.0 if per_level == 1 else 1 + self._own / 6) if single_pole else ancestors / (1 + clocked)
        shifts = math.exp(min(200, math.log(1 + min(self._own, self._hazards) / 4) * (per_level - 1)))
        terms = counts * exponents * poles * shifts
        ending = (
            self._states
            * terms
            / (1 if clocked else 1 + self.failures / 3)
            * (3 + single_pole * self._own / 6)
        )
        others = self.edges * ancestors * 4 * (shape.levels > 1)
        return (self.edges / shape.levels + 5 * self._states * per_level) * terms + ending + others

    def unit_terms(self) -> float:
        """The terms that the powers of one unit's transform handle."""
        units, shape, total = self._schedule.units, self._shape, 0.0
        for step in self._schedule.steps:
            timed = step.limit < sum(units) and step.limit <= self.failures
            if shape.conditions > 1:
                size = float(units[0])
                clock = 0 if step.end is None and timed else size**2 * (1 + size**2 / 8 * bool(step.end))
                total += (70 * clock + timed * size**5 * (1.5 + size / 10)) * (
                    size / 3 if self._marks > 1 else 1
                )
                continue
            mixed = (1 + self._count / 3) ** ((shape.parameters > 1) + (self._marks > 1))
            own = self._own * self._count if shape.parameters > 1 else self._count**2
            own = own / 2 * mixed * (1 + self._own / 4) ** (step.level > 0)
            others = self._hazards / (1 + self._own / 2) if len(units) > 1 else 1.0
            spread = 6 + (0 if self._marks else self._count / 2)
            total += (
                own * (self.variants * 3 + spread / 2) + self.failures * sum(units) * (len(units) - 1) * 4
            )
            later = (1 + self._own / 3) ** (step.level > 0)
            total += (
                timed * later * (own * others / 2 * spread + others * self.failures * 10) * self.variants / 2
            )
        return total

    def _state_count(self) -> float:
        """The vectors of units at risk that the test can reach."""
        units, removals = self._schedule.units, self._schedule.removals
        if self._shape.conditions > 1:
            return ((units[0] + 2.0) ** 3 - max(0.0, units[0] + 2.0 - self.failures) ** 3) / 6
        withdrawn = sum(removals) + sum(count for _, count in self._schedule.timed_removals)
        gone = withdrawn + self.failures * (not self._schedule.replacement)
        logs = (
            sum(math.log(min(size, gone) + 1) for size in units),
            _log_choose(gone + len(units), len(units)),
        )
        share = min(1.0, self.failures / gone) if gone else 1.0
        spread = 1 + self.failures / 4 * (self._schedule.removals_until is not None)
        return math.exp(min(*logs, 100)) * share * spread

    def _splits(self, taken: int) -> float:
        groups = len(self._schedule.units)
        return (
            math.exp(min(_log_choose(taken + groups - 1, groups - 1), 100)) / 2
            if taken and groups > 1
            else 0.0
        )


def _log_choose(size: float, count: float) -> float:
    return math.lgamma(size + 1) - math.lgamma(count + 1) - math.lgamma(size - count + 1)
