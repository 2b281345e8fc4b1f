"""The uniformly minimum-variance unbiased estimate (UMVUE) of the reliability."""

from flint import arb

from exactlife._models.stress_strength.binomial import binomial_mean
from exactlife._models.stress_strength.reduction import Reduced
from exactlife._models.stress_strength.system import System
from exactlife.generated import stress_strength as formulas
from exactlife.numeric.arithmetic.arb_functions import to_full_precision, xp


def unbiased_estimate(system: System, data: Reduced) -> arb:
    """Return the UMVUE. Its partial fractions alternate, so the precision rises until the ball is narrow."""
    need, of = system.need, system.of
    strength, stress = data.strength.exposure.mid(), data.stress.exposure.mid()
    a, b = data.strength.failures, data.stress.failures

    def fraction_estimate(i: int) -> arb:
        if i * stress <= strength:
            return binomial_mean(lambda count: _weight(b, count), a - 1, i * stress / strength)
        return binomial_mean(lambda count: 1 - _weight(a, count), b - 1, strength / (i * stress))

    def total() -> arb:
        return sum(
            (formulas.residue(xp, i, need, of) * fraction_estimate(i) for i in range(need, of + 1)), arb(0)
        )

    return to_full_precision(total, "the UMVUE", 2 * (of - need))


def _weight(failures: int, count: int) -> arb:
    return formulas.unbiased_weight(arb(failures), count) if count else arb(1)
