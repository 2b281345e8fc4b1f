"""The law of an estimate, and the limits of a mean."""

from collections.abc import Callable
from decimal import Context
from fractions import Fraction
from functools import partial
from itertools import combinations_with_replacement
from math import exp, inf, log10

import numpy as np

from exactlife._base.types import Operand
from exactlife.numeric.sums.given import demand, handed, taken
from exactlife.numeric.sums.queries import (
    density_terms,
    moment_terms,
    residue_terms,
    tail_terms,
    window_terms,
)
from exactlife.numeric.sums.transforms import Transforms


class Sums(Transforms):
    """The public functions, for one set of sizes and times."""

    def law(self, name: str, b: Operand, means: Operand, parameter: Operand, digits: Operand) -> Operand:
        if np.ndim(b):
            return np.array(
                [self.law(name, one, means, parameter, digits) for one in b], object if digits else float
            )
        (rates, j, right), b = (
            self.read(means, parameter, digits),
            taken(b, name, 0 if name == "moment" else None),
        )
        demand(rates[j], "an estimate has a distribution only if its mean is finite and above zero")
        demand(
            abs(b) <= {"moment": 50, "mgf": 30000 * rates[j]}.get(name, inf),
            f"{name} needs a smaller argument",
        )
        if name == "mgf" and self.mean((residue_terms, rates[j], b), rates, j, right):
            return handed(inf, digits)
        query = {"moment": (moment_terms, b), "mgf": (moment_terms, 0), "pdf": (density_terms, b)}.get(name)
        floor, t = (9999, b * (name == "mgf")) if name in ("moment", "mgf") else (330, 0)
        return handed(
            abs(self.mean(query or (tail_terms, b), rates, j, right, name == "cdf", floor, t)), digits
        )

    def covariance(self, means: Operand, digits: Operand) -> list[list[Operand]]:
        rates, _, right = self.read(means, 0, digits)
        demand(all(rates), "each mean must be finite and above zero")
        first = [self.mean((moment_terms, 1), rates, j, right + 32) for j in range(len(rates))]
        matrix = [[None] * len(rates) for _ in rates]
        for i, j in combinations_with_replacement(range(len(rates)), 2):
            found = (
                self.mean((moment_terms, 1 + (i == j)), rates, i, right + 32, other=j) - first[i] * first[j]
            )
            matrix[i][j] = matrix[j][i] = handed(found * (abs(found) * 10**30 > first[i] * first[j]), digits)
        return matrix

    def interval(
        self,
        estimates: Operand,
        parameter: Operand,
        level: Operand,
        digits: Operand,
        side: str,
        unconditional: bool,
    ) -> Operand:
        (rates, j, right), level = self.read(estimates, parameter, digits), taken(level, "level")
        demand(side in ("two-sided", "lower", "upper"), "side must be two-sided, lower or upper")
        demand(min(level, 1 - level) > 1e-100, "level must lie strictly between 0 and 1")
        miss, b = (1 - level) / (1 + (side == "two-sided")), 1 / rates[j] if rates[j] else inf
        start: Operand = b if b < inf else max(self.times, default=1 / (max(rates) or Fraction(1)))
        given = "exposure" if unconditional or b == inf else "estimates"
        if b < inf:
            possible = self.mean((window_terms, b), rates, j, right, given=given)
        else:
            slow = (*rates[:j], 1 / (start * 10**12), *rates[j + 1 :])
            if not self.mean((tail_terms, b), slow, j, right, 1, 60, given="nothing"):
                return handed(0.0, digits), handed(inf, digits)  # It cannot fail, so it had no exposure.
            possible = self.mean((tail_terms, b), slow, j, right, 0, 30, given=given)
        demand(possible, "this plan cannot give the estimate; check both, and give it to 10 digits")

        def gap(lower: bool, mean: Fraction) -> Operand:
            floor = right + 12 - int(log10(min(miss, 1 - miss) * min(start / mean, mean / start)))
            trial, share = (*rates[:j], 1 / mean, *rates[j + 1 :]), miss if lower else 1 - miss
            return self.mean((tail_terms, b, lower), trial, j, right, share, floor, given=given)

        lower = 0.0 if side == "upper" else crossing(partial(gap, True), start, right)
        upper = inf if side == "lower" or inf in (lower, b) else crossing(partial(gap, False), start, right)
        return handed(lower, digits), handed(upper, digits)

    def read(self, means: Operand, parameter: Operand, digits: Operand) -> tuple[Operand, int, int]:
        names, means = (
            self.parameters,
            [taken(mean, "each mean") for mean in np.ravel(np.array(means, object))],
        )
        alike = [name for name in names if f" {name}".casefold().endswith(f" {parameter}".casefold())]
        parameter = alike[0] if isinstance(parameter, str) and len(alike) == 1 else parameter
        demand(parameter in (*names, *range(len(names))), f"parameter must be one of {names}, or its index")
        demand(len(means) == len(names), f"give a value for each of {names}")
        j, right = (
            (*names, *range(len(names))).index(parameter) % len(names),
            10 if digits is None else digits,
        )
        demand(
            all(mean > 0 for mean in means),
            "means and estimates must be above zero",
        )
        demand((right := taken(right, "digits", 1)) <= 1000, "digits must be at most 1000")
        return tuple(Fraction(1 / mean) for mean in means), j, right + 3

    def mean(
        self,
        query: Operand,
        rates: Operand,
        j: int,
        digits: int,
        *how: Operand,
        given: str = "estimates",
        other: Operand = None,
        most: int = 0,
    ) -> Operand:
        alone, rest = other in (None, j), (*rates[:j], Fraction(1), *rates[j + 1 :])
        terms = self.expanded(rest if alone else rates, (j, j if alone else other), given, digits, most)
        return terms.mean(query, rates[j] if alone else Fraction(1), digits, *how)


def crossing(gap: Callable[[Fraction], Fraction], start: Fraction, digits: int) -> Operand:
    """Return where a rising function is 0, or else 0 or inf: bracket it, then use the Illinois method."""
    (a, at_a), (b, at_b), steps = *[(start, gap(start))] * 2, [120, 24, 8, 4, 2, 1]
    while at_a * at_b > 0:
        if not steps:
            return inf if at_b < 0 else 0.0
        a, at_a, b = b, at_b, start * Fraction(exp(steps.pop() * (1 if at_b < 0 else -1)))
        at_b = gap(b)
    while at_b and abs(a - b) * 10**digits > b:
        share = Fraction(Context(30).divide(*(at_b / (at_b - at_a)).as_integer_ratio()))
        at_c = gap(c := b + (a - b) * share if max(a / b, b / a) < 3 else b * Fraction(float(a / b) ** 0.5))
        (a, at_a), (b, at_b) = (b, at_b) if at_c * at_b < 0 else (a, at_a / 2), (c, at_c)
    return b
