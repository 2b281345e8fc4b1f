"""The likelihood of log mean lives that are linear in some unknowns, at mpmath's working precision.

It serves failure times, totals and inspections alike. A *level* is what one cause of failure saw at one
stress, and a *cell* is such a cause and stress. A cell's *row* holds the weight of each unknown in its log
mean. Causes must be fitted together if inspections found their failures, as each then hides the others.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple, TypeAlias

import mpmath
from mpmath import fdot, mpf

from exactlife._base.errors import LimitError
from exactlife._base.numbers import real
from exactlife._models.link.levels import Gap, Level
from exactlife._plan.link import Stress
from exactlife.generated import link as formulas

Vector: TypeAlias = Sequence[mpf]
_Term: TypeAlias = tuple[mpf, mpf, mpf]  # A log-likelihood, with its score and its information.
_MOST_STEPS = 500
_LONGEST_STEP = 4  # In a log mean.
_NEAR = 1e-6  # A step that promises a smaller gain is taken on trust.
_SURE_HAZARD = 10**5  # A cumulative hazard so large that the chance to survive it is negligible.


class Expansion(NamedTuple):
    """The log-likelihood at a point, with its score and its observed information along some directions."""

    height: mpf
    score: Vector
    information: Sequence[Vector]


class _RateTerms(NamedTuple):
    """Terms that depend on one weighted sum of the cells' rates: `count` times `formula(multiple * sum)`."""

    formula: Callable[[mpf], _Term]
    weights: list[tuple[int, mpf]]
    multiples: list[tuple[mpf, mpf]]  # Each with its count.


class Likelihood:
    """The likelihood of the levels of some `causes`. Each has its own unknowns, one after the other.

    `row_of` gives the weights of a cause's unknowns in its log mean at a stress.
    """

    def __init__(self, causes: Sequence[Sequence[Level]], row_of: Callable[[Stress], Vector]) -> None:
        self._causes = len(causes)
        self._cells: dict[tuple[int, Stress], int] = {}
        self._levels: list[tuple[int, mpf, mpf]] = []
        self._rate_terms: dict[object, _RateTerms] = {}
        for cause, levels in enumerate(causes):
            for level in levels:
                self._add(cause, level)
        self._rows = []
        for cause, stress in self._cells:
            row = list(row_of(stress))
            self._rows.append([0] * (len(row) * cause) + row + [0] * (len(row) * (len(causes) - cause - 1)))

    def _add(self, cause: int, level: Level) -> None:
        """Add a level's terms. A failure in an interval has the chance of any, times its cause's share."""
        found = sum(level.gaps.values())
        counted = level.failures if self._causes > 1 else level.failures - found
        self._levels.append((self._cell(cause, level.stress), real(counted), real(level.exposure)))
        for gap, count in level.gaps.items():
            self._add_rate_term(_in_interval, gap, count)
        if found and self._causes > 1:
            self._add_rate_term(_of_any_cause, ((level.stress, Fraction(1)),), found)

    def _add_rate_term(self, formula: Callable[[mpf], _Term], gap: Gap, count: int | Fraction) -> None:
        """Add a function of the hazard over a gap. Gaps that differ only in length share their sum."""
        length = sum(time for _, time in gap)
        shares = tuple((stress, time / length) for stress, time in gap)
        if (formula, shares) not in self._rate_terms:
            causes = range(self._causes)
            weights = [
                (self._cell(cause, stress), real(share)) for stress, share in shares for cause in causes
            ]
            self._rate_terms[formula, shares] = _RateTerms(formula, weights, [])
        self._rate_terms[formula, shares].multiples.append((real(length), real(count)))

    def _cell(self, cause: int, stress: Stress) -> int:
        """Return the number of a cell, which is new if the cell is."""
        return self._cells.setdefault((cause, stress), len(self._cells))

    def expansion(self, point: Vector, directions: Sequence[Vector]) -> Expansion:
        """Return the log-likelihood at a point, and its derivatives along some directions."""
        return self._expansion([fdot(row, point) for row in self._rows], self._rises(directions))

    def climb(self, start: Vector, directions: Sequence[Vector]) -> tuple[Vector, mpf]:
        """Return the likeliest point that some directions reach from `start`, and its log-likelihood.

        This is Newton's method, with the length of each step adapted.
        """
        rises = self._rises(directions)
        point, log_means = list(start), [fdot(row, start) for row in self._rows]
        here = self._expansion(log_means, rises)
        converged = mpmath.cbrt(mpmath.eps) ** 2
        for _ in range(_MOST_STEPS):
            step = solved(here.information, here.score)
            gain = fdot(step, here.score) / 2
            move = [fdot(step, entries) for entries in zip(*directions, strict=True)]
            if gain < converged:
                return moved(point, move, 1), here.height + gain
            change = [fdot(step, entries) for entries in zip(*rises, strict=True)]
            at = partial(self._along, log_means, change, rises)
            length, here = _stride(at, here.height, gain, max(map(abs, change)))
            point, log_means = moved(point, move, length), moved(log_means, change, length)
        raise LimitError(
            "the likelihood has no maximum in the range of numbers; check the stresses and times"
        )

    def _rises(self, directions: Sequence[Vector]) -> list[Vector]:
        """Return, for each direction, how fast each cell's log mean rises along it."""
        return [[fdot(row, direction) for row in self._rows] for direction in directions]

    def _along(self, log_means: Vector, change: Vector, rises: Sequence[Vector], length: mpf) -> Expansion:
        return self._expansion(moved(log_means, change, length), rises)

    def _expansion(self, log_means: Vector, rises: Sequence[Vector]) -> Expansion:
        """Return the expansion at these log means of the cells.

        The information is a sum of squares: each of the `curvatures`, times that of a row of `slopes`.
        """
        heights = []
        scores, curvatures = [mpf(0)] * len(log_means), [mpf(0)] * len(log_means)
        slopes = [list(rise) for rise in rises]
        for cell, failures, exposure in self._levels:
            height, scores[cell], curvatures[cell] = formulas.at_stress(
                mpmath, log_means[cell], failures, exposure
            )
            heights.append(height)
        for terms in self._rate_terms.values():
            rates = {cell: weight * mpmath.exp(-log_means[cell]) for cell, weight in terms.weights}
            height, score, information = _summed(terms, mpmath.fsum(rates.values()))
            heights.append(height)
            for cell, rate in rates.items():  # The chain rule, from the sum to the log means.
                scores[cell] -= score * rate
                curvatures[cell] -= score * rate
            curvatures.append(information)
            for slope in slopes:
                slope.append(fdot((rate, slope[cell]) for cell, rate in rates.items()))
        weighted = [[a * b for a, b in zip(curvatures, slope, strict=True)] for slope in slopes]
        return Expansion(
            mpmath.fsum(heights),
            [fdot(scores, rise) for rise in rises],
            [[fdot(one, other) for other in slopes] for one in weighted],
        )


def _in_interval(hazard: mpf) -> _Term:
    term: _Term = formulas.in_interval(mpmath, min(hazard, mpf(_SURE_HAZARD)))
    return term


def _of_any_cause(rate: mpf) -> _Term:
    term: _Term = formulas.of_any_cause(mpmath, rate)
    return term


def _summed(terms: _RateTerms, rate: mpf) -> _Term:
    """Return the total of some terms, with its derivatives in their sum of rates."""
    height = score = information = mpf(0)
    for multiple, count in terms.multiples:
        term = terms.formula(multiple * rate)
        height += count * term[0]
        score += count * multiple * term[1]
        information += count * multiple**2 * term[2]
    return height, score, information


def _stride(at: Callable[[mpf], Expansion], height: mpf, gain: mpf, size: mpf) -> tuple[mpf, Expansion]:
    """Return the multiple of Newton's step to take, and the expansion `at` it.

    The step promises to add `gain` to the `height`, and changes a log mean by at most `size`. Far from the
    maximum it can be much too long or, where an exponential dominates, much too short.
    """
    length = min(mpf(1), _LONGEST_STEP / size)
    reached = at(length)
    while reached.height < height and length * gain > _NEAR:
        length /= 2
        reached = at(length)
    while length * size > 0.75 and (further := at(2 * length)).height > reached.height + _NEAR:
        length, reached = 2 * length, further
    return length, reached


def moved(point: Vector, direction: Vector, length: mpf | int) -> list[mpf]:
    """Return a point, plus a multiple of a direction."""
    return [value + length * change for value, change in zip(point, direction, strict=True)]


def solved(information: Sequence[Vector], vector: Vector) -> list[mpf]:
    """Return the inverse of an information matrix times a vector, by elimination.

    Where the likelihood is not concave, a pivot is made positive, so that Newton's step still leads uphill.
    """
    if not vector:
        return []
    (pivot, *top), *rest = information
    pivot = abs(pivot) or mpmath.eps
    ratios = [entry / pivot for entry in top]
    reduced = [moved(row[1:], ratios, -row[0]) for row in rest]
    others = solved(reduced, moved(vector[1:], ratios, -vector[0]))
    return [vector[0] / pivot - fdot(ratios, others), *others]
