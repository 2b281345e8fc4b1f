"""Inspections of a test in which the stress rose in steps.

A *level* is the time between two changes of stress. There is a mean for each group, level and cause, in that
order, and a *cell* is the index of one. A *span* is some units of one history: when they came under
observation, when they were last seen working, when they were found failed if ever, and the cause of that.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise, product
from typing import TypeAlias

from exactlife._base.errors import DataError
from exactlife._data.sample import Inspections
from exactlife._plan.plan import Plan

# An interval that reaches over a change of stress, as the time that it spent in each cell.
Crossing: TypeAlias = tuple[tuple[int, Fraction], ...]
_TIE_THE_LEVELS = "tie the levels together with --stresses and --use-stress, or with --acceleration for each"


@dataclass(frozen=True)
class SteppedInspections(Inspections):
    """A failure counts for the level at which its interval ends.

    If that began at an earlier level, it is not among the `gaps` but among the `crossing` ones.
    """

    crossing: tuple[Mapping[Crossing, int], ...] = ()


def by_level(sample: Inspections, test: Plan) -> SteppedInspections:
    """Divide inspections among the levels of a `test` that has their groups and causes, and no factors."""
    levels, causes = test.parts.censoring.levels, len(test.causes) or 1
    size = len(test.parameters)
    failures, exposures = [0] * size, [Fraction(0)] * size
    gaps = [Counter[Fraction]() for _ in range(size)]
    crossing = [Counter[Crossing]() for _ in range(size)]
    for group, (spans, changes) in enumerate(zip(sample.spans, _changes(test), strict=False)):
        for ((since, seen, found, cause), units), rival in product(spans.items(), range(causes)):
            cells = range(group * levels * causes + rival, size, causes)  # Those of this cause, by level.
            for level, time in _times_by_level(since, seen, changes):
                exposures[cells[level]] += units * time
            if found is None or not units:
                continue
            last = sum(change < found for change in changes)
            failures[cells[last]] += units if cause == rival else 0
            times = tuple((cells[level], time) for level, time in _times_by_level(seen, found, changes))
            if len(times) > 1:
                crossing[cells[last]][times] += units
            else:
                gaps[cells[last]][found - seen] += units
    return SteppedInspections(
        test.parameters,
        tuple(failures),
        tuple(exposures),
        notes=sample.notes,
        words=sample.words,
        time_unit=sample.time_unit,
        gaps=tuple(gaps),
        single=(None,) * size,
        crossing=tuple(crossing),
    )


def refuse_crossing(sample: object, way_out: str = _TIE_THE_LEVELS) -> None:
    """Raise an error if some failures cannot be placed at one level."""
    if isinstance(sample, SteppedInspections) and any(sample.crossing):
        name = next(name for name, found in zip(sample.names, sample.crossing, strict=True) if found)
        raise DataError(
            f"no inspection came at the change of stress before {name}, so some failures may belong to "
            f"either level; correct --stress-changes, or {way_out}"
        )


def _changes(test: Plan) -> list[Sequence[Fraction]]:
    """Return the times at which each group's stress changed."""
    given = test.stress_changes
    found: list[Sequence[Fraction]] = []
    for changes in given.values() if isinstance(given, dict) else [given] * (len(test.parts.groups) or 1):
        times = [change for change in changes if isinstance(change, Fraction)]
        if len(times) < len(changes):
            raise DataError("inspections do not show when a rule fired; give --stress-changes as times")
        found.append(times)
    return found


def _times_by_level(
    start: Fraction, end: Fraction, changes: Sequence[Fraction]
) -> list[tuple[int, Fraction]]:
    """Return the levels at which a period spends some time, each with that time."""
    bounds = [start, *(min(max(change, start), end) for change in changes), end]
    lengths = (later - earlier for earlier, later in pairwise(bounds))
    return [(level, length) for level, length in enumerate(lengths) if length]
