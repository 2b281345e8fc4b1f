"""What was observed in a test, reduced to what inference needs."""

from dataclasses import dataclass
from fractions import Fraction

from exactlife.generated.likelihood import estimate

ROLES = ("strength", "stress")


@dataclass(frozen=True)
class Event:
    """Units that failed or left together.

    `parameter` is the index of the mean that a failure counts for, and None for units that left alive:
    withdrawn, or still running at the end. Under load sharing each component failure is one event.
    """

    time: Fraction
    group: int
    parameter: int | None
    count: int = 1


@dataclass(frozen=True)
class Sample:
    """Data that agree with their plan. `failures` and `exposures` have one entry for each mean.

    `events` are in the order in which they happened and account for every unit.
    `notes` tell the user how the file was read.
    """

    names: tuple[str, ...]
    failures: tuple[int, ...]
    exposures: tuple[Fraction, ...]
    events: tuple[Event, ...]
    end: Fraction
    notes: tuple[str, ...] = ()

    @property
    def estimates(self) -> tuple[Fraction | None, ...]:
        """Exposure over failures, or None where nothing failed."""
        pairs = zip(self.exposures, self.failures, strict=True)
        return tuple(estimate(count, exposure) if count else None for exposure, count in pairs)


@dataclass(frozen=True)
class SystemSample:
    """Load-sharing data when nothing is known of the `running` systems that still worked at `end`.

    Each failed system is (first failure time, component that failed first: 1 or 2, second failure time).
    """

    failed: tuple[tuple[Fraction, int, Fraction], ...]
    running: int
    end: Fraction
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class ProgressiveSample:
    """Failure times in rising order, and the units withdrawn at each."""

    name: str
    times: tuple[Fraction, ...]
    removed: tuple[int, ...]


@dataclass(frozen=True)
class StrengthSample:
    """Stress-strength data: at least one progressive sample in each role."""

    strength: tuple[ProgressiveSample, ...]
    stress: tuple[ProgressiveSample, ...]
    notes: tuple[str, ...] = ()
