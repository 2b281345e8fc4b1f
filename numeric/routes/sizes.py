"""Rough counts of a problem's states and terms, from its sizes alone.

They only order the routes and refuse hopeless work; a budget stops whatever they underrate.
The divisors allow for the average state having only a share of the most that any can have.
"""

import math
from fractions import Fraction

from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.mixture.truncation import Caps


class Sizes:
    """The counts when the rate of interest is a variable, or with `marks` when only so many counts are."""

    def __init__(self, problem: Problem, caps: Caps, marks: int) -> None:
        scheme, self._problem, self._marks = problem.scheme, problem, marks
        schedule, shape = self._schedule, self._shape = scheme.schedule, scheme.shape
        most = min(scheme.most_failures, caps.total or math.inf)
        if not schedule.replacement and schedule.removals_until is None:
            most = min(most, max(len(schedule.removals), sum(schedule.units) - sum(schedule.removals)))
        self.failures = float(most)
        self._own = self.failures if schedule.replacement else min(most, schedule.units[problem.group])
        self._counts = min(self._own, math.inf if caps.own is None else caps.own) + 1
        self.depths = 1 if shape.conditions == 1 else 2
        self.variants = 2.0 ** sum(j in scheme.required for j in scheme.parameters_of(problem.group))
        self._hazards = self._risk_sets()
        adaptive = 1 + min(self.failures, len(schedule.removals)) / 4 * (schedule.removals_until is not None)
        self._states = max(self._hazards, self.failures) * self._seen_sets() * adaptive
        self.edges = self._states * self._edges_each() if scheme.order is None else float(len(scheme.order))

    def state_terms(self) -> float:
        """The terms that the recurrence over states handles."""
        problem, levels = self._problem, self._shape.levels
        if problem.scheme.order:
            return 10 * self.edges**2
        phases = [phase for phase in self._schedule.phases if phase[0].level == problem.level]
        apart = all(map(self._schedule.keeps_groups_apart, phases))
        one_pole = apart or len(self._schedule.units) * self._shape.conditions == 1
        ancestors = 1 + (self._own / 3 if apart else self._hazards / (3 if one_pole else 6))
        counts = 1.0 if len(problem.rates) == 1 else 1 + self._counts / 3
        if self._marks:
            return 4 * self.edges * counts**self._marks * (ancestors if self._schedule.steps[0].end else 1)
        clocked, stages = bool(phases[0][0].end), len(phases)
        poles = 1 + self._own / 10 * bool(problem.level) if one_pole else ancestors / (1 + clocked)
        terms = counts * (ancestors if clocked else 1) * poles * self._shifts(stages)
        ending = (3 + one_pole * min(self._own / 12, 4 if stages > 1 else math.inf)) / (
            1 if clocked else 1 + self.failures / 3
        )
        handled = self.edges * stages / len(self._schedule.phases) + self._states * (
            5 * stages * (len(self._schedule.units) if apart else 1) + ending
        )
        return handled * terms + self.edges * ancestors * 4 * (levels > 1)

    def unit_terms(self) -> float:
        """The terms that the powers of one unit's transform handle."""
        total = 0.0
        for step in self._schedule.steps:
            timed = step.limit < sum(self._schedule.units) and step.limit <= self.failures
            if self._shape.conditions > 1:
                total += self._system_terms(timed, step.end is not None)
            else:
                total += self._pool_terms(timed, step.level > 0)
        return total

    def _system_terms(self, timed: bool, clocked: bool) -> float:
        size = float(self._schedule.units[0])
        census = 0 if timed and not clocked else size**2 * (1 + size**2 / 8 * clocked)
        return (70 * census + timed * size**5 * (1.5 + size / 10)) * (size / 3 if self._marks > 1 else 1)

    def _pool_terms(self, timed: bool, later_level: bool) -> float:
        units, mixed = self._schedule.units, self._shape.parameters > 1
        own = (self._own if mixed else self._counts) * self._counts / 2
        own *= (1 + self._counts / 3) ** (mixed + (self._marks > 1)) * (1 + self._own / 4) ** later_level
        others = self._hazards / (1 + self._own / 2) if len(units) > 1 else 1.0
        orders = 6 + (0 if self._marks else self._counts / 2)
        census = own * (self.variants * 3 + orders / 2) + self.failures**2 * (len(units) - 1) ** 2 * 10
        ending = (own * orders / 2 + self.failures * 10) * others * self.variants / 2
        return float(census + timed * ending * (1 + self._own / 3) ** later_level)

    def _shifts(self, stages: int) -> float:
        """The exposures that earlier stages can leave. Round times make many of them equal."""
        if stages == 1:
            return 1.0
        times = [step.end for step in self._schedule.steps if step.end and step.level <= self._problem.level]
        grain = Fraction(math.gcd(*(t.numerator for t in times)), math.lcm(*(t.denominator for t in times)))
        lattice = min(int(times[-1] / grain), 10**30) * self._schedule.units[self._problem.group] / 3
        return min(
            1 + lattice, math.exp(min(100, math.log(1 + min(self._own, self._hazards) / 4) * (stages - 1)))
        )

    def _risk_sets(self) -> float:
        """The vectors of units at risk that the test can reach."""
        schedule, units = self._schedule, self._schedule.units
        if self._shape.conditions > 1:
            return ((units[0] + 2.0) ** 3 - max(0.0, units[0] + 2.0 - self.failures) ** 3) / 6
        withdrawn = sum(schedule.removals) + sum(count for _, count in schedule.timed_removals)
        gone = withdrawn + self.failures * (not schedule.replacement)
        boxed = sum(math.log(min(size, gone) + 1) for size in units)
        share = min(1.0, self.failures / gone) if gone else 1.0
        return math.exp(min(boxed, _log_choose(gone + len(units), len(units)), 100)) * share

    def _seen_sets(self) -> float:
        """The sets of kinds of failure that can have been seen, for one vector of units at risk."""
        groups, shape = len(self._schedule.units), self._shape
        kinds = len(self._problem.scheme.required) / groups / shape.levels
        each = max(1.0, math.pow(2, min(kinds, 30)) * 0.7 - 0.5)
        return each ** (min(groups, 20) if self._schedule.withdraws or shape.parameters > 1 else 1)

    def _edges_each(self) -> float:
        schedule = self._schedule
        kinds = len(schedule.units) * self._shape.parameters / self._shape.levels
        splits = sum(map(self._splits, schedule.removals)) / max(len(schedule.removals), self.failures, 1)
        handovers = sum(self._splits(count) for _, count in schedule.timed_removals)
        return kinds * (1 + splits) * len(self._schedule.phases) + handovers

    def _splits(self, taken: int) -> float:
        """The ways to share a withdrawal among the groups."""
        groups = len(self._schedule.units)
        return (
            math.exp(min(_log_choose(taken + groups - 1, groups - 1), 100)) / 2 * (taken > 0 and groups > 1)
        )


def _log_choose(size: float, count: float) -> float:
    return math.lgamma(size + 1) - math.lgamma(count + 1) - math.lgamma(size - count + 1)
