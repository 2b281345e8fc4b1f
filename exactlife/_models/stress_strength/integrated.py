"""Limits and tests that allow for a fitted scale: each averages its exact law over the scales."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np
from flint import arb, ctx
from scipy import special

from exactlife._base.errors import LimitError
from exactlife._base.numbers import DEFAULT_DIGITS
from exactlife._base.precision import flint_bits
from exactlife._base.types import Operand
from exactlife._inference.answers import Request
from exactlife._models.stress_strength.reduction import Reduced
from exactlife._models.stress_strength.scale import fitted_scale
from exactlife._models.stress_strength.scale_weights import Nodes, ScaleWeights
from exactlife.numeric.arithmetic.arb_functions import GUARD_BITS, ball, to_full_precision
from exactlife.numeric.law.gamma_ratio import RatioLaw
from exactlife.numeric.roots.bracketing import rising_root

MOST_DIGITS = 50
_LEAST_CHANCE = 1e-100
_FARTHEST = 200_000  # The logarithm of a limit that stands for infinity.
# The chance, at each scale, that a quantity lies below (side -1) or above (1) the value with this logarithm.
_Tail = Callable[[Operand, int, Nodes], Operand]


class IntegratedLaw:
    """The confidence distributions of the alphas and of their ratio nu. `method` is how the scale was fitted.

    With very few failures they alone fall short of the level. So a margin is added to every normal score.
    No theorem gives it: it is about twice what the hardest designs of scripts/sweep/strength.py need.
    """

    def __init__(self, data: Reduced, method: str, digits: int | None) -> None:
        if digits and digits > MOST_DIGITS:
            raise LimitError(
                f"limits that allow for a fitted scale have at most {MOST_DIGITS} digits; "
                f"ask for fewer than {digits}, or give the scale as a number"
            )
        roles, best = (data.strength, data.stress), data.scale
        if method != "fit":
            best = fitted_scale("fit", [role.samples for role in roles], [role.values for role in roles])
        self._data, self._failures = data, [role.failures for role in roles]
        self._weights = ScaleWeights(data, best.mid(), digits if digits and digits > DEFAULT_DIGITS else None)
        self._margin = arb(2) / (3 * sum(self._failures))

    def alpha_limits(self, place: int, request: Request) -> tuple[arb, arb]:
        """Return the limits of the alpha of the strength (place 0) or of the stress."""
        estimate = (self._data.strength, self._data.stress)[place].alpha
        return self._limits(partial(self._alpha_tail, place), estimate, request)

    def ratio_limits(self, request: Request) -> tuple[arb, arb]:
        """Return the limits of nu."""
        return self._limits(self._ratio_tail, self._data.ratio, request)

    def p_value(self, nu: arb, side: int) -> arb:
        """Return the miss at which the lower (side -1) or upper (1) limit is `nu`, or 0 if it is minute."""
        tail = partial(self._ratio_tail, self._weights.number(nu.log()), side)
        chance = self._weights.mean(tail, 1)
        if chance < 0.01:
            chance = self._weights.mean(tail, max(float(chance), _LEAST_CHANCE))
        return arb(0) if chance < _LEAST_CHANCE else _shifted(chance, self._margin)

    def _limits(self, tail: _Tail, estimate: arb, request: Request) -> tuple[arb, arb]:
        lower = arb(0) if request.side == "upper" else self._limit(tail, estimate, request.miss, -1)
        upper = arb.pos_inf() if request.side == "lower" else self._limit(tail, estimate, request.miss, 1)
        return lower, upper

    def _limit(self, tail: _Tail, estimate: arb, miss: Fraction, side: int) -> arb:
        if min(miss, 1 - miss) < _LEAST_CHANCE:
            raise LimitError(
                f"with a fitted scale, a level must be {_LEAST_CHANCE:g} or more from 0 and from 1; "
                "choose another, or give the scale as a number"
            )
        wanted = _shifted(ball(miss), -self._margin)
        if wanted > 0.5:  # The smaller tail keeps its digits.
            wanted, side = 1 - wanted, -side

        def gap(log_value: arb) -> arb:
            if abs(log_value) > _FARTHEST:
                return arb(0)
            chance = self._weights.mean(partial(tail, self._weights.number(log_value), side), float(wanted))
            return -side * ((chance + wanted) / (2 * wanted)).log()

        with flint_bits(ctx.prec if self._weights.digits else GUARD_BITS + 40):
            root = rising_root(gap, estimate.log(), arb(1))
        if abs(root) > _FARTHEST:
            return arb.pos_inf() if root > 0 else arb(0)
        return root.exp()

    def _alpha_tail(self, place: int, log_alpha: Operand, side: int, nodes: Nodes) -> Operand:
        """Alpha times the exposure has a gamma law."""
        shape = self._failures[place]
        points = self._bounded_exp(log_alpha + (nodes.strength, nodes.stress)[place])
        if self._weights.digits:
            return np.vectorize(partial(_gamma_tail, shape, side))(points)
        return (special.gammainc if side < 0 else special.gammaincc)(shape, points)

    def _ratio_tail(self, log_nu: Operand, side: int, nodes: Nodes) -> Operand:
        """Nu times the ratio of the exposures has the odds of a beta law."""
        top, bottom = self._failures[::side]
        odds = self._bounded_exp(-side * (log_nu + nodes.stress - nodes.strength))
        if self._weights.digits:
            return np.vectorize(RatioLaw(Fraction(top), Fraction(bottom), arb(1)).below)(odds)
        return special.betainc(top, bottom, odds / (1 + odds))

    def _bounded_exp(self, logs: Operand) -> Operand:
        most = self._weights.number(700)
        return np.exp(np.clip(logs, -most, most))


def _gamma_tail(shape: int, side: int, point: arb) -> arb:
    tail = point.mid().gamma_lower if side < 0 else point.mid().gamma_upper
    return to_full_precision(lambda: tail(shape, regularized=1), "the tail of a gamma law")


def _shifted(chance: arb, margin: arb) -> arb:
    """Return the chance whose normal score is higher by a margin."""
    if chance >= 1:
        return arb(1)
    return (((2 * chance).erfcinv() - margin / arb(2).sqrt()).erfc() / 2).mid()
