"""What a derivation says only of several means: their joint law, and the laws that follow by symmetry.

A twin is a mean whose law is another's with some symbols exchanged. A CMGF is a moment generating function
given that every estimate exists. Words are lists of text and formulas. A string such as "t s" lists the
letters that a symbol may take.
"""

from collections.abc import Sequence

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.theory.laws import JointLaw
from exactlife.derive.theory.nodes import Vector
from exactlife.derive.typeset.document import Cited, Section, display, say

_MOST_NAMED = 12  # Further means get no sentence of their own.


def joint_section(formulas: PlanFormulas, theorem: str) -> Section:
    """Return the statement on the joint law of the estimates. `theorem` is the heading of a CMGF's."""
    notation, outcome = formulas.notation, formulas.compact.outcome()
    arguments = notation.arguments
    listed = arguments if len(arguments) < 7 else [arguments[0], sp.Symbol("..."), arguments[-1]]
    cmgf = notation.function("phi varphi")(*listed)
    i, (j,) = notation.index("i l"), notation.any_label
    weight, count = notation.symbol("w omega", j), notation.symbol("d h", j)
    words = say("Let {} be the coefficient in {}", outcome.value, Cited(formulas.transforms[-1].whole))
    words += say(
        " at which each {} has the power {}. Near 0, the joint CMGF of the estimators is", weight, count
    )
    words.append(display(cmgf, JointLaw([outcome], notation).cmgf() / notation.existence))
    covariance = sp.Function("Cov")(notation.hat((i,)), notation.hat((j,)))
    t_i, t_j = notation.symbol("t s", i), notation.symbol("t s", j)
    words += say(
        "The covariance {} is the derivative of its logarithm in {} and {} at 0.", covariance, t_i, t_j
    )
    proof = ["Make the substitution of ", Cited(theorem), " for all the means at once."]
    return Section("joint CMGF", words, "Corollary", proof)


def twin_words(formulas: PlanFormulas, twins: Sequence[int]) -> list[Expr]:
    """Return the sentences that get these means' laws from others' by exchanging symbols."""
    notation, words = formulas.notation, []
    for j in twins[:_MOST_NAMED]:
        exchange = formulas.twins[j]
        means = zip(notation.means, (notation.means[k] for k in exchange.means), strict=True)
        pairs = [(old, new) for old, new in (*means, *exchange.sizes(formulas.outline.sizes)) if old != new]
        old, new = (Vector(*side) for side in zip(*pairs, strict=True))
        hats = (notation.hat(notation.label(k)) for k in (j, exchange.parameter))
        words += say(" By symmetry, each formula for {}, here and below, is that for {}", *hats)
        words += say(" with {} in place of {}.", new, old)
    return [*words, " And so on for the other means."] if len(twins) > _MOST_NAMED else words
