"""The Bayes estimates of the reliability by every route, and where Lindley's approximation fails."""

from fractions import Fraction

from flint import arb

from exactlife._base.numbers import show
from exactlife._inference.answers import BayesEstimate
from exactlife._models.stress_strength.bayes import Posterior
from exactlife._models.stress_strength.digits import number
from exactlife._models.stress_strength.sampling import sampled_estimates
from exactlife.numeric.arithmetic.arb_functions import ball

_TOLERATED = 0.25  # An approximation fails if it is off by more of the posterior's standard deviation.
_CENTRES = {"mode": "the posterior mode", "mle": "the MLE"}


def bayes_table(
    posterior: Posterior, c: Fraction | None, draws: int, seed: int, digits: int | None
) -> tuple[dict[str, BayesEstimate], list[str]]:
    """Return the estimates by loss, and a warning for each approximation that fails."""
    sampled = sampled_estimates(posterior, None if c is None else float(c), draws, seed)
    mean, reliability = posterior.mean(), posterior.system.reliability
    losses: dict[str, tuple[arb, arb | None]] = {"squared_error": (mean, None)}
    if c is not None:
        losses["linex"] = (posterior.linex(ball(c), mean), ball(c))
    # Half the central 68% of the posterior stands for its standard deviation.
    low, high = (reliability(posterior.law.quantile(Fraction(percent, 100))) for percent in (16, 84))
    room = _TOLERATED * (high - low) / 2 + mean * arb(10) ** -(digits or 15)
    table, warnings = {}, []
    for (loss, (value, own)), (drawn, error) in zip(losses.items(), sampled, strict=True):
        mode, mle = near = [posterior.lindley(centre == "mode", own) for centre in _CENTRES]
        table[loss] = BayesEstimate(
            exact=number(value, digits),
            lindley_mode=None if mode is None else number(mode, digits),
            lindley_mle=None if mle is None else number(mle, digits),
            sampling=number(drawn, digits),
            sampling_error=number(error, digits),
        )
        warnings += [
            f"WARNING: Lindley's approximation about {centre} fails under {loss.replace('_', ' ')} loss: it "
            f"gives {_apart(found, value)}. Use the exact value."
            for centre, found in zip(_CENTRES.values(), near, strict=True)
            if found is not None and (abs(found - value).mid() > room.mid() or found < 0 or found > 1)
        ]
    return table, warnings


def _apart(found: arb, value: arb) -> str:
    """Show an approximation and the exact value, with digits enough to tell them apart."""
    shown = ([show(number(one, 20), digits) for one in (found, value)] for digits in range(3, 21))
    return " for ".join(next((pair for pair in shown if pair[0] != pair[1]), ["one value", "a close one"]))
