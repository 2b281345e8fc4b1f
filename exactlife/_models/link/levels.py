"""What an accelerated test saw at each stress, and whether that can fix the slopes of a link.

An *owner*, such as a cause of failure, has its own line, and a *level* is what it saw at one stress. A
stress's *covariates* are the link's function x of each stress variable, which is 0 in normal use. Its *place*
is the same point in floats, scaled to the unit square. With one variable all places lie on one edge of that.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from itertools import combinations
from typing import TypeAlias

import mpmath
from mpmath import mpf

from exactlife._base.errors import DataError
from exactlife._base.numbers import real
from exactlife._base.spelling import listed
from exactlife._data.sample import Inspections, Sample
from exactlife._inference.methods.quantiles import precision, remembered
from exactlife._models.grouping import causes_of
from exactlife._models.source import Source
from exactlife._models.steps import SteppedInspections, refuse_crossing
from exactlife._plan.link import ZERO_CELSIUS, Link, Stress, stress_text
from exactlife.generated import link as formulas

# An interval between inspections, as the time that it spent at each stress.
Gap: TypeAlias = tuple[tuple[Stress, Fraction], ...]
Places: TypeAlias = Mapping[Stress, complex]
_MERGE = "merge causes with --rename-cause, as in --rename-cause '*=all'"
_IN_LINE = 1e-12  # Places that are nearer than this to a straight line lie on it.


@dataclass(frozen=True)
class Level:
    """What one owner saw at one stress. `cells` are the indices of the sample's means that it adds up.

    `gaps` counts those of the `failures` that an inspection found, by their interval. `exposure` is the time
    in which units are known to have worked. A count can be a fraction, as when it has been corrected.
    """

    stress: Stress
    cells: tuple[int, ...]
    failures: int | Fraction
    exposure: Fraction
    gaps: Mapping[Gap, int | Fraction] = field(default_factory=dict)

    @property
    def is_seen(self) -> bool:
        """Whether any unit is known to have worked or failed here."""
        return bool(self.exposure or self.failures)

    @property
    def has_crossing(self) -> bool:
        """Whether the interval of some failure began at another stress."""
        return any(len(gap) > 1 for gap in self.gaps)

    @property
    def unwatched(self) -> Fraction:
        """The time at this stress in which the failed units may or may not have worked."""
        return sum((count * dict(gap)[self.stress] for gap, count in self.gaps.items()), Fraction(0))


@remembered
def covariates(link: Link, stress: Stress) -> tuple[mpf, ...]:
    """Return the x of each variable of a stress."""
    found = []
    for variable, value in zip(link.variables, stress, strict=True):
        if variable.kind == "power":
            found.append(formulas.power(mpmath, real(value), real(variable.use)))
        else:
            zero = ZERO_CELSIUS if variable.unit == "K" else 0
            found.append(real(getattr(formulas, variable.kind)(value - zero, variable.use - zero)))
    return tuple(found)


def levels_of(source: Source, sample: Sample) -> list[list[Level]]:
    """Return each owner's levels, by rising stress."""
    cells_by_owner: dict[int, dict[Stress, list[int]]] = {}
    for cell, (owner, stress) in enumerate(source.cells):
        cells_by_owner.setdefault(owner, {}).setdefault(stress, []).append(cell)

    def level(stress: Stress, cells: list[int]) -> Level:
        """Add up the sample's means at the indices `cells` into one level."""
        failures = sum(sample.failures[cell] for cell in cells)
        exposure = sum((sample.exposures[cell] for cell in cells), Fraction(0))
        gaps: dict[Gap, int | Fraction] = {}
        for cell in cells:
            for gap, count in _gaps_of(source, sample, cell):
                gaps[gap] = gaps.get(gap, 0) + count
        return Level(stress, tuple(cells), failures, exposure, gaps)

    return [
        [level(stress, cells) for stress, cells in sorted(by_stress.items())]
        for by_stress in cells_by_owner.values()
    ]


def _gaps_of(source: Source, sample: Sample, cell: int) -> Iterator[tuple[Gap, int | Fraction]]:
    """Yield the intervals in which one of the sample's means had failures, each with their number.

    The likelihood does not ask which cause failed in which interval, so each cause takes its share of all.
    """
    if not isinstance(sample, Inspections) or not sample.failures[cell]:
        return
    crossing = sample.crossing[cell] if isinstance(sample, SteppedInspections) else {}
    share = Fraction(sample.failures[cell], sum(sample.gaps[cell].values()) + sum(crossing.values()))
    for length, count in sample.gaps[cell].items():
        if length:
            yield ((source.cells[cell].stress, length),), share * count
    for lengths, count in crossing.items():
        by_stress: dict[Stress, Fraction] = {}  # A test may return to an earlier stress.
        for other, length in lengths:
            stress = source.cells[other].stress
            by_stress[stress] = by_stress.get(stress, 0) + length
        yield tuple(by_stress.items()), share * count


def has_rivals(sample: Sample) -> bool:
    """Whether the causes' likelihoods are entwined, as they are if inspections found their failures."""
    return isinstance(sample, Inspections) and len(causes_of(sample)) > 1


def rivals_of(
    sample: Sample, owners: Sequence[Sequence[Level]], obstacles: Sequence[str | None]
) -> list[list[int]]:
    """Return, for each owner, the other causes that must be fitted with it. Refuse if one cannot be."""
    if not has_rivals(sample):
        return [[] for _ in owners]
    refuse_crossing(sample, _MERGE)
    causes = causes_of(sample)
    failed = [owner for owner, levels in enumerate(owners) if any(level.failures for level in levels)]
    if unfixed := [owner for owner in failed if obstacles[owner]]:
        raise DataError(
            f"with inspections the causes are fitted together, and the data cannot fix the slope of "
            f"{causes[unfixed[0] % len(causes)]!r}, because {obstacles[unfixed[0]]}; {_MERGE}"
        )
    return [
        [other for other in failed if other != owner and other // len(causes) == owner // len(causes)]
        for owner in range(len(owners))
    ]


@lru_cache(maxsize=64)
def places_of(link: Link, stresses: tuple[Stress, ...]) -> Places:
    """Return the place of each stress."""
    axes = []
    with precision(None):
        for values in zip(*(covariates(link, stress) for stress in stresses), strict=True):
            least, width = min(values), max(values) - min(values)
            axes.append([float((value - least) / (width or 1)) for value in values])
    return {stress: complex(*place) for stress, *place in zip(stresses, *axes, strict=True)}


def corners(places: Places, stresses: Collection[Stress]) -> list[Stress]:
    """Return the corners of the convex hull of some stresses: with one variable, the lowest and highest."""
    ordered = sorted(stresses, key=lambda stress: (places[stress].real, places[stress].imag))
    found: set[Stress] = set()
    for sweep in (ordered, ordered[::-1]):  # Andrew's monotone chain.
        chain: list[Stress] = []
        for stress in sweep:
            while len(chain) > 1 and _side(places[chain[-2]], places[chain[-1]], places[stress]) <= 0:
                chain.pop()
            chain.append(stress)
        found.update(chain)
    return sorted(found)


def _side(start: complex, end: complex, place: complex) -> int:
    """Return 1 if a place lies to the left of the line from `start` to `end`, -1 if to its right, else 0."""
    area = ((end - start).conjugate() * (place - start)).imag
    return (area > _IN_LINE) - (area < -_IN_LINE)


def obstacle(link: Link, levels: Sequence[Level]) -> str | None:
    """Return why the likelihood does not fall away in every direction from a maximum, or None if it does."""
    failed = [level for level in levels if level.failures]
    if not failed:
        return "nothing failed"
    for level in failed:
        if not level.exposure and level.failures > sum(level.gaps.values()):
            return f"the failures at stress {stress_text(level.stress)} came with no exposure"
    if not any(level.exposure for level in levels):
        return "every unit had failed by its first inspection"
    within_gaps = {stress for level in failed for gap in level.gaps for stress, _ in gap}
    stresses = sorted(within_gaps | {level.stress for level in levels if level.is_seen})
    if len(stresses) == 1:
        return f"the units ran at only one stress, {stress_text(stresses[0])}"
    places = places_of(link, tuple(stresses))
    if len(corners(places, stresses)) <= len(link.kinds):
        return _confounded(stresses)
    for tilt in _tilts(link, places):
        if all(_never_falls(level, tilt) for level in levels if level.is_seen):
            return _separated(link, tilt, levels)
    return None


def _tilts(link: Link, places: Places) -> Iterator[dict[Stress, int]]:
    """Yield the extreme ways to tilt a line, each as whether the rate rises (1) or falls (-1) at a stress.

    The line turns about as many stresses as there are variables.
    """
    axes = combinations(places.values(), 2)
    for start, end in axes if len(link.kinds) > 1 else ((place, place + 1j) for place in places.values()):
        tilt = {stress: _side(start, end, place) for stress, place in places.items()}
        if any(tilt.values()):
            yield tilt
            yield {stress: -sign for stress, sign in tilt.items()}


def _never_falls(level: Level, tilt: Mapping[Stress, int]) -> bool:
    """Whether a level's likelihood stays above zero however far a line is tilted."""
    if level.exposure and tilt[level.stress] > 0:
        return False
    if level.failures > sum(level.gaps.values()) and tilt[level.stress] < 0:
        return False
    return all(any(tilt[stress] >= 0 for stress, _ in gap) for gap in level.gaps)


def _confounded(stresses: Sequence[Stress]) -> str:
    """Say why stresses that lie on one straight line cannot tell two slopes apart."""
    for which, values in zip(("first", "second"), zip(*stresses, strict=True), strict=True):
        if len(set(values)) == 1:
            return f"the {which} stress was {stress_text(values[:1])} for all units"
    return f"the two stresses only changed together, as {listed(map(stress_text, stresses))}"


def _separated(link: Link, tilt: Mapping[Stress, int], levels: Sequence[Level]) -> str:
    """Say what lets a line tilt without end."""
    falling, turning, rising = ([one for one in tilt if tilt[one] == sign] for sign in (-1, 0, 1))
    if len(link.kinds) == 1 and not rising:
        end = "lowest" if turning[0] < falling[0] else "highest"
        where = f"the {end} stress, {stress_text(turning[0])}"
        came = "may have come" if any(level.has_crossing for level in levels) else "came"
        return f"every failure {came} at {where}, so a steeper line fits better"
    facts = []
    if falling:
        facts.append(f"no unit is known to have failed at {listed(map(stress_text, falling), 'or')}")
    if rising:
        facts.append(f"no unit is known to have survived at {listed(map(stress_text, rising), 'or')}")
    return f"{', and '.join(facts)}, so a steeper line fits as well"
