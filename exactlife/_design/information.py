"""The design criteria of a test at one step length, in ball arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import arb

from exactlife._base.errors import LimitError
from exactlife._design.setting import Setting
from exactlife.generated import step_design as formulas
from exactlife.numeric.arithmetic.arb_functions import ball, xp

CRITERIA = ("C", "D", "A")
_SETTLED_BITS = 100


@dataclass(frozen=True)
class Point:
    """The value of each criterion, and the fraction of the survivors withdrawn at each change."""

    values: dict[str, arb]
    proportions: list[arb]


@dataclass(frozen=True)
class _Condition:
    """What the condition that some unit reaches the last step does to each step.

    `reach` is the chance of reaching it from that step. `log_others` is the logarithm of the chance that no
    other unit reaches it, and `log_later` of the chance that a survivor of that step does not.
    """

    chance: arb
    reach: Sequence[arb]
    log_others: Sequence[arb]
    log_later: Sequence[arb]


class Information:
    """The criteria of one setting as functions of the step length. Build it at the working precision."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._means = [ball(mean) for mean in setting.means]
        self._stresses = [ball(stress) for stress in setting.stresses]
        self._withdrawals = [ball(fraction) for fraction in setting.withdrawals]

    def at(self, step: arb) -> Point | None:
        """Return the criteria, or None if too few units would survive for the withdrawals."""
        chances = [formulas.chances(xp, step, mean) for mean in self._means]
        proportions = self._solved(chances) if self._setting.overall else self._withdrawals
        if any(proportion > 1 for proportion in proportions):
            return None
        condition = self._condition(chances, proportions)
        entering, shares = 1 / condition.chance, []
        for i, mean in enumerate(self._means):
            others = condition.log_others[i]
            shares.append(
                formulas.share(xp, step, mean, entering, condition.reach[i], others.exp(), -xp.expm1(others))
            )
            if i < len(proportions):
                entering = entering * chances[i][0] * (1 - proportions[i])
        return None if any(share < 0 for share in shares) else Point(self._values(shares), proportions)

    def _values(self, shares: list[arb]) -> dict[str, arb]:
        """C and D do not depend on the origin of stress; at the heaviest step's stress they cancel least."""
        heaviest = self._setting.stresses[max(range(len(shares)), key=lambda i: shares[i].mid())]
        m0, m1, m2 = _matrix(shares, [ball(stress - heaviest) for stress in self._setting.stresses])
        return {
            "C": formulas.c_criterion(m0, m1, m2, ball(self._setting.use_stress - heaviest)),
            "D": formulas.d_criterion(m0, m1, m2),
            "A": formulas.a_criterion(*_matrix(shares, self._stresses)),
        }

    def _condition(self, chances: list[tuple[arb, arb]], proportions: Sequence[arb]) -> _Condition:
        units, never = self._setting.units, arb.neg_inf()
        if units is None:
            return _Condition(arb(1), *([value] * len(chances) for value in (arb(1), never, never)))
        reach, log_gone = [arb(1)], [never]
        log_later: list[arb] = []
        for (survives, fails), proportion in zip(chances[-2::-1], proportions[::-1], strict=True):
            log_later.append((1 - proportion) * log_gone[-1] if log_later else never)
            reach.append(-survives * xp.expm1(log_later[-1]))
            gone = fails + survives * log_later[-1].exp()
            log_gone.append((-reach[-1]).log1p() if reach[-1] < 0.5 else gone.log())
        log_others = [(units - 1) * log_gone[-1]]
        for proportion, log_next in zip(proportions[:-1], log_gone[-2:0:-1], strict=True):
            log_others.append(log_others[-1] - proportion * log_next)
        return _Condition(-xp.expm1(units * log_gone[-1]), reach[::-1], [*log_others, never], log_later[::-1])

    def _proportions(self, chances: list[tuple[arb, arb]], guess: list[arb] | None) -> list[arb]:
        """Return the fractions of the survivors that withdraw the overall fractions on average.

        The survivors are those of a test run with the fractions in `guess`, if the condition depends on them.
        """
        condition = self._condition(chances, guess or [arb(0)] * len(self._withdrawals))
        entering, proportions = 1 / condition.chance, []
        for i, withdrawn in enumerate(self._withdrawals):
            surviving = entering * chances[i][0]
            counted = -xp.expm1(condition.log_others[i] + condition.log_later[i])
            proportions.append(withdrawn / (surviving * counted) if withdrawn != 0 else withdrawn)
            entering = surviving * (1 - (guess or proportions)[i])
        return proportions

    def _solved(self, chances: list[tuple[arb, arb]]) -> list[arb]:
        """Under the condition, the proportions depend on the chance of the last step, and it on them."""
        if self._setting.units is None or not any(self._setting.withdrawals[:-1]):
            return self._proportions(chances, None)
        guess, close, history = [arb(0)] * len(self._withdrawals), arb(2) ** -_SETTLED_BITS, None
        for _ in range(2000):
            found = self._proportions(chances, guess)
            target = [min(value.mid(), 1 - close) for value in found]
            moves = [(new - old).mid() for new, old in zip(target[:-1], guess[:-1], strict=True)]
            if all(abs(move) <= close * (1 - new) for move, new in zip(moves, target, strict=False)):
                return [value * arb(1, 2**10 * close) for value in found]
            guess, history = _accelerated(target, moves, history), (target, moves)
        raise LimitError(
            "the withdrawals of this conditional design did not settle; "
            "give them as fractions of the survivors"
        )


def _accelerated(
    target: list[arb], moves: list[arb], history: tuple[list[arb], list[arb]] | None
) -> list[arb]:
    """Return the next guess of a fixed point by a secant step along the last two iterates (Anderson 1965)."""
    if history is None:
        return target
    changes = [new - old for new, old in zip(moves, history[1], strict=True)]
    weight = sum(m * c for m, c in zip(moves, changes, strict=True)) / sum((c * c for c in changes), arb(0))
    guess = [(new - weight * (new - old)).mid() for new, old in zip(target, history[0], strict=True)]
    return guess if all(0 <= value < 1 for value in guess) else target


def _matrix(shares: Sequence[arb], stresses: Sequence[arb]) -> list[arb]:
    return [sum(entry, arb(0)) for entry in zip(*map(formulas.information, shares, stresses), strict=True)]
