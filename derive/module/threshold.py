"""The source of the standalone module for lives with a threshold.

Its `theorem` is that of the same test without one. The pasted `ThresholdLaw` calls that with the clock times
lowered, as the page does, and so has the page's equations.
"""

from exactlife._base.errors import PlanError
from exactlife._plan.plan import Plan
from exactlife.derive.formulas.threshold import plain_formulas
from exactlife.derive.module.standalone import PUBLIC, Contents, assembled
from exactlife.derive.page.theorems import density_of
from exactlife.derive.page.threshold import threshold_document
from exactlife.derive.page.threshold_laws import letters_of
from exactlife.derive.theory.order import Assumptions
from exactlife.derive.theory.threshold import FirstFailure

_DOC = '''"""Exact inference for the two-parameter exponential distribution, with mpmath and numpy alone.

`means` are the true mean beyond the threshold, and the true threshold. `estimates` are the time on test after
the first failure over the number of `failures`, and the time of that failure. Numbers may be decimal strings.
Results are floats with 10 right digits or, given `digits`, mpmath numbers. The laws are conditional on a
failure, and the limits of the mean on the time of the first. Given `most_steps`, the sums alone answer, or
refuse to take more steps than that. Unless this module was written with --formula-only, exactlife answers an
`interval` that is beyond the sums, if it is installed. Equations have the numbers that `exactlife derive`
gives them. `theorem` has their weights at u = 0, and `ThresholdLaw` lowers its clock times by u.
"""'''
_INTERVAL = (
    "estimates, parameter=0, level=0.95, digits=None",
    'failures=None, side="two-sided", unconditional=True',
    "Return (lower, upper). Give the number of `failures`, unless the plan fixes it.",
)


def threshold_module(plan: Plan, assume: Assumptions = None, formula_only: bool = False) -> str:
    """Return the source of a plan's module. `assume` gives inequalities among the plan's names."""
    if "failures" in plan.parts.open_names:
        raise PlanError("'failures' is an argument of the generated functions; choose another name")
    formulas = plain_formulas(plan, assume)
    numbers, outline = threshold_document(formulas).numbers, formulas.outline
    letters = letters_of(formulas.notation)
    (mixture,) = formulas.mixtures.values()
    first = FirstFailure(outline, mixture, formulas.counting)
    numbers |= {one.call: numbers[first.lowered(one.call)] for one in mixture.definitions}
    clock = outline.censoring.units[0], outline.times, outline.censoring.timed_removals, len(first.passed)
    cited = {"REST": letters.rest_tail, "FIRST": letters.first_density}
    cited |= dict(zip(("LOWER", "UPPER"), letters.limit_equations, strict=True))
    cited["THRESHOLD"] = letters.product if first.is_timed else letters.pivot
    if not first.is_timed:  # The page then needs no lemma on two gamma variables.
        cited["TWO_GAMMAS"] = density_of(formulas, ())
    contents = Contents(
        doc=_DOC,
        public={name: PUBLIC[name] for name in PUBLIC if name != "covariance"} | {"interval": _INTERVAL},
        law=f"ThresholdLaw(work, PARAMETERS, theorem, names, Clock{clock!a})",
        helpers=("gammas", "threshold"),
        cited=cited,
        lowers_times=True,
        handed_over='function == "interval"',
    )
    return assembled(plan, formulas, numbers, contents, formula_only)
