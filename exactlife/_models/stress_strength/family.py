"""The function Q of a family, ready to evaluate."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial

from flint import arb

from exactlife._base.errors import PlanError
from exactlife._base.spelling import choose
from exactlife._base.types import Expr
from exactlife.generated import stress_strength as formulas
from exactlife.numeric.arithmetic.arb_functions import ball, to_full_precision, xp

Baseline = Callable[[arb], arb]
_BUILT_IN: dict[str, Baseline] = {
    "inverted-exponential": formulas.inverted_exponential,
    "inverted-rayleigh": formulas.inverted_rayleigh,
    "inverted-pareto": partial(formulas.inverted_pareto, xp),
}


def family_name(family: str | Expr) -> str:
    """Return how a checked family is called in the output."""
    return choose(family, _BUILT_IN, "family", PlanError) if isinstance(family, str) else f"Q = {family}"


def baseline(family: str | Expr) -> Baseline:
    """Return Q of a named family, or of a SymPy expression, which is checked and printed on first use."""
    if isinstance(family, str):
        return _BUILT_IN[family_name(family)]
    from exactlife.derive.models.baseline import baseline_of

    return _printed(baseline_of(family))


def baseline_at(function: Baseline, time: Fraction) -> arb:
    """Return Q at a time, with the precision raised if the user's form of it cancels."""
    return to_full_precision(lambda: function(ball(time)), "Q") if time else arb.pos_inf()


@lru_cache(maxsize=32)
def _printed(expression: Expr) -> Baseline:
    from exactlife.derive.models.baseline import render_baseline

    names: dict[str, Callable[..., arb]] = {}
    exec(render_baseline(expression), names)  # The printer writes only numbers, `x` and listed functions.
    function = names["baseline"]
    return partial(function, xp) if function.__code__.co_argcount == 2 else function
