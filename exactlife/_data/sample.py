"""What was observed in a test, reduced to what inference needs."""

from dataclasses import dataclass
from fractions import Fraction

from exactlife.generated.likelihood import estimate


@dataclass(frozen=True)
class Event:
    """Units that moved or left together.

    `parameter` is the index of the mean that a move counts for, and None for units that left alive:
    withdrawn, or still running at the end. They left the state `source`, and they or their replacements
    went on in `target`, unless that is None. `failed` says whether the move ended them.
    """

    time: Fraction
    group: int
    parameter: int | None
    count: int = 1
    source: int = 0
    target: int | None = None
    failed: bool = False


@dataclass(frozen=True)
class Sample:
    """Data that agree with their plan. `failures` and `exposures` have one entry for each mean.

    `events` are in the order in which they happened and account for every unit.
    `notes` tell the user how the file was read. `end` is the last of the groups' `ends`, and `changes`
    holds the times at which each group's stress changed.
    """

    names: tuple[str, ...]
    failures: tuple[int, ...]
    exposures: tuple[Fraction, ...]
    events: tuple[Event, ...]
    end: Fraction
    notes: tuple[str, ...] = ()
    ends: tuple[Fraction, ...] = ()
    changes: tuple[tuple[Fraction, ...], ...] = ()

    @property
    def estimates(self) -> tuple[Fraction | None, ...]:
        """Exposure over failures, or None where nothing failed."""
        pairs = zip(self.exposures, self.failures, strict=True)
        return tuple(estimate(count, exposure) if count else None for exposure, count in pairs)
