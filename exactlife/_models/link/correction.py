"""The continuity correction of a link's likelihood-ratio limits.

With few failures the profile likelihood's limits are too tight, mostly because counts are discrete. For one
mean and r failures, the likelihood ratio of r + 2/3 failures gives nearly the chi-square limit with 2r + 2
degrees of freedom, and that of r - 1/3 the one with 2r. Where inspections found the failures, the survivors
are such a count too. A line rests most on the *corners* of the range of stresses, which with one stress
variable are its two ends. So each corner's counts are changed in that manner, to widen the limit.

A *level* is the data at one stress. `weights` ask for a weighted sum of a line's intercept and slopes, and a
`sign` is -1 for its lower limit and 1 for its upper one. A corner *gains* if more failures there widen that.
"""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from mpmath import mpf

from exactlife._data.sample import Inspections, Sample
from exactlife._models.link.levels import Level, Places, corners, obstacle, places_of
from exactlife._models.link.likelihood import Vector
from exactlife._models.link.line import Line
from exactlife._plan.guarantees import ended_by
from exactlife._plan.link import Link, Stress
from exactlife._plan.plan import Plan

# The fractions of a unit by which a count changes. Those that are removed were chosen by simulation: a third
# is too little where the number of failures is fixed.
_ADDED = Fraction(2, 3)
_REMOVED = Fraction(1, 2)
_REMOVED_IF_CUT_SHORT = Fraction(7, 8)


def is_cut_short(link: Link, test: Plan | None, sample: Sample) -> bool:
    """Return whether a failure, and not the clock, may have ended a test of three or more stress steps.

    The last step that was reached then has a failure however brief it was, which biases the slope.
    """
    if test is None or not link.by_level or len(link.stresses) < 3 or isinstance(sample, Inspections):
        return False
    return ended_by(test.parts.experiment, sample.end, sum(sample.exposures, Fraction(0))) != "clock"


def corrected_limit(line: Line, weights: Vector, sign: int, normal: mpf, cut_short: bool) -> tuple[mpf, Line]:
    """Return a limit of `line.estimate(weights)` with the correction, and the line that gives it.

    A fraction of a failure at a distant stress that had none can outweigh the data, and so can that of a
    survivor. So the limit is also found without such stresses, and the tighter one is taken.
    """
    lines = [line]
    trimmed = _without_empty_corners(line, _gains(line, weights, sign))
    if len(trimmed) < len(line.levels) and not obstacle(line.link, trimmed):
        lines.append(Line(line.link, trimmed, line.rivals))
    last_step = max(line.levels, key=lambda level: level.cells[-1]) if cut_short else None
    corrected = [_corrected(one, _gains(one, weights, sign), last_step) for one in lines]
    limits = [(one.limit(weights, sign * normal), one) for one in corrected]
    return min(limits, key=lambda found: sign * found[0])


def _places(line: Line) -> Places:
    return places_of(line.link, tuple(level.stress for level in line.levels))


def _gains(line: Line, weights: Vector, sign: int) -> dict[Stress, bool]:
    """Return, for each corner, whether it gains."""
    places = _places(line)
    return {corner: line.moves_with_failures(weights, sign, corner) for corner in corners(places, places)}


def _corrected(line: Line, gains: Mapping[Stress, bool], last_step: Level | None) -> Line:
    """Refit with a fraction of a failure added or removed at each corner.

    The corners share as many changes as the line has coefficients, so with one variable each has a whole one.
    A corner that has no survivor to lose, or no failure, passes its change to the nearest level that has.
    `last_step` is the level of the last stress step if a failure may have cut that short.
    """
    places = _places(line)
    share = min(Fraction(len(line.coefficients), len(gains)), Fraction(1))
    changed: dict[Stress, Level] = {}
    for corner, gain in gains.items():
        able = [level for level in line.levels if (level.exposure if gain else level.failures)]
        able = [level for level in able if gains.get(level.stress, gain) == gain]
        if not able:
            continue
        level = min(able, key=lambda level: abs(places[level.stress] - places[corner]))
        if gain:
            changed[level.stress] = _with_more(level, share * _ADDED, -share * _REMOVED)
        else:
            removed = _REMOVED_IF_CUT_SHORT if level == last_step else _REMOVED
            changed[level.stress] = _with_more(level, -share * removed, share * _ADDED)
    return Line(line.link, [changed.get(level.stress, level) for level in line.levels], line.rivals)


def _with_more(level: Level, failures: Fraction, survivors: Fraction) -> Level:
    """Return a level with more failures like its own, and more survivors of their average interval."""
    if not level.gaps:
        return replace(level, failures=level.failures + failures)
    growth = 1 + failures / level.failures
    exposure = level.exposure + survivors * level.unwatched / level.failures
    return replace(
        level,
        failures=level.failures + failures,
        exposure=max(exposure, level.exposure / 2),
        gaps={gap: count * growth for gap, count in level.gaps.items()},
    )


def _without_empty_corners(line: Line, gains: Mapping[Stress, bool]) -> list[Level]:
    """Peel off the corners that gain and had no failure, and those that do not and had no survivor.

    A stress that becomes a corner on the way goes too, if it lacks either.
    """
    places = _places(line)
    kept = {level.stress: level for level in line.levels}

    def is_empty(stress: Stress) -> bool:
        if stress in gains:
            return not (kept[stress].failures if gains[stress] else kept[stress].exposure)
        return not (kept[stress].failures and kept[stress].exposure)

    while empty := list(filter(is_empty, corners(places, kept))):
        kept = {stress: level for stress, level in kept.items() if stress not in empty}
    return list(kept.values())
