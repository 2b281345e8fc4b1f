"""One parameter of one plan, with the other rates held fixed."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from exactlife.numeric.chain.scheme import Scheme

# Which estimates a probability counts, against the observed one. A missing estimate is infinite.
COMPLEMENT = {">": "<=", ">=": "<", "<": ">=", "<=": ">"}


@dataclass(frozen=True)
class Problem:
    """The law of the estimate of parameter `target`. Its own entry in `rates` is zero and unused.

    If `conditional`, the law is given the scheme's required failures; otherwise the scheme requires none.
    `typical` is the target's count of failures, observed or likely. It guides searches.
    """

    scheme: Scheme
    rates: tuple[Fraction, ...]
    target: int
    conditional: bool
    typical: float

    @property
    def group(self) -> int:
        """The target's group."""
        return self.target // self.scheme.shape.parameters

    @property
    def level(self) -> int:
        """The target's stress level."""
        return self.scheme.shape.level_of(self.target)

    @property
    def most_failures(self) -> int:
        """A bound on the target's failures. Only the last component of a system counts for the stop rule."""
        scheme, size = self.scheme, self.scheme.schedule.units[self.group]
        if not scheme.shape.ends_unit(self.target):
            return size
        return scheme.most_failures if scheme.schedule.replacement else min(size, scheme.most_failures)

    @property
    def unobserved(self) -> bool:
        """Whether the target had no failure, so that only the chance of that is wanted."""
        return not self.conditional and not self.typical

    @cached_property
    def clocked_exposure(self) -> Fraction:
        """The most exposure to the target before the last clock time."""
        return self.scheme.schedule.units[self.group] * self.scheme.dwell(self.level)

    @cached_property
    def reach(self) -> Fraction | None:
        """The most exposure to the target, or None if there is no bound."""
        return None if self.scheme.endless(self.level) else self.clocked_exposure

    @property
    def swayed(self) -> bool:
        """Whether failures at another rate decide how many units are exposed to the target."""
        schedule = self.scheme.schedule
        if self.scheme.shape.conditions > 1:
            # Every system starts exposed to the means of a first failure.
            return self.scheme.shape.ends_unit(self.target)
        return len(schedule.units) > 1 and (self.level > 0 or schedule.withdraws)

    @cached_property
    def lattices(self) -> list[Fraction]:
        """The lengths of time that a random number of units can spend exposed in full.

        They begin at a stress change, at a timed withdrawal that groups share, or, if the target is swayed
        by quick failures, at the start.
        """
        schedule = self.scheme.schedule
        steps = [step for step in schedule.steps if step.level == self.level]
        starts = [steps[0].start] * (self.level > 0 or self.swayed)
        starts += [at for at, _ in schedule.timed_removals if len(schedule.units) > 1 and at > steps[0].start]
        ends = [step.end for step in steps if step.end and (step.floor < step.limit or step is steps[-1])]
        return [
            min(end - start for end in ends if end > start) for start in starts if ends and start < ends[-1]
        ]

    @cached_property
    def other_failures(self) -> Fraction:
        """The mean of a Poisson count that bounds the other failures before the last clock time."""
        shape, units = self.scheme.shape, self.scheme.schedule.units
        dwell = [self.scheme.dwell(level) for level in range(shape.levels)]
        parts = (
            units[j // shape.parameters] * r * dwell[shape.level_of(j)] for j, r in enumerate(self.rates)
        )
        return sum(parts, Fraction(0))
