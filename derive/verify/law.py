"""`verify` for a plan whose estimates are a time on test divided by a number of failures.

Under test is a module, the Python file that `exactlife generate` writes, which evaluates closed-form sums. It
is compared with simulation, and with a reference: exactlife's recurrence over the states of the life test.
If the plan's sizes cost too much, or leave a sum with too few terms, `trials.py` finds others.
A plan may have names, such as "n", in place of numbers. The module takes their values as keyword arguments.
An outline is the plan with a name for every number. A `Subject` is the module with the sizes and means at
which it is tested, and a `Comparison` pairs one with the reference.
"""

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from types import ModuleType

from exactlife._base.errors import LimitError, PlanError
from exactlife._base.numbers import positive, show
from exactlife._base.types import FilePath, Numeric
from exactlife._plan.editing import with_values
from exactlife._plan.plan import Plan
from exactlife.derive.evaluators import model_of
from exactlife.derive.module.loading import loaded_module, module_from_source
from exactlife.derive.module.standalone import standalone_module
from exactlife.derive.theory.order import Assumptions, order_of
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.verify.cases import chosen_values, likely_means, listed_values, plan_notes
from exactlife.derive.verify.checks import Comparison
from exactlife.derive.verify.counts import has_long_sums
from exactlife.derive.verify.outcome import (
    DURATIONS,
    EXPECTED,
    LIMITS,
    MOST_SURPRISE,
    SAME_PLAN,
    SUMS,
    Check,
    Measurement,
    NotRunError,
    Verification,
    measured,
)
from exactlife.derive.verify.simulation import expectations, limits, tails
from exactlife.derive.verify.subject import Subject, is_refusal, keywords_of, worst_in_reach
from exactlife.derive.verify.trials import DIGITS, Trials, is_refused, possible_assumptions
from exactlife.numeric.law.distribution import read_means


def verify_law(
    plan: Plan,
    module: ModuleType | FilePath | None,
    means: Sequence[Numeric] | None,
    seed: int,
    assume: Assumptions = None,
) -> Verification:
    """Run every check on a module, or on a newly generated one.

    By default suitable `means` are chosen, and an order of the counts and times that the module takes.
    """
    if module is not None:
        module = loaded_module(module, "sf")
        assume = assume or _assumption_of(module, plan)
    outline = Outline(Notation(plan), order_of(plan, assume))
    values = chosen_values(plan, outline.order) if plan.parts.open_names else {}
    concrete = with_values(plan, values)
    likely = likely_means(concrete)
    model_of(concrete).problem(likely, 0)  # It refuses estimates that never all exist.
    given = None
    if means is not None:
        # An infinite mean is read as None, and refused like 0.
        given = [positive(mean or 0, "each mean") for mean in read_means(means, len(plan.parameters))]
    module = module or module_from_source(standalone_module(plan, assume))
    full_size = Subject(module, values, concrete, given or likely)

    notes = [*plan_notes(plan, values), f"Means: {', '.join(map(show, full_size.means))}"]
    same_plan = measured(SAME_PLAN, 0, lambda: _plan_mismatches(module, outline))
    if not same_plan.passed:
        return Verification((same_plan,), tuple(notes))

    trials = Trials(module, outline, given)
    comparisons = trials.comparisons()
    if comparisons:
        notes += _notes_on_sizes([one.subject for one in comparisons], full_size)
    elif not trials.keep_assumptions():
        notes.append("The module's sums need another order of the counts or times; give it with --assume.")
    checks = [same_plan, *_checks(comparisons, full_size, plan, assume, seed)]
    if all(check.passed is None for check in checks[1:]):
        raise LimitError(
            "no check is in reach, as this plan's exact law takes too much work even with few units; merge "
            "causes or levels, or bound the failures in the stop rule"
        )
    return Verification(tuple(checks), tuple(notes))


def require_usable(module: ModuleType, plan: Plan) -> None:
    """Raise LimitError if a module's sums have too many terms at the plan's sample sizes.

    This is for a module written with --formula-only, which has no other way to compute.
    """
    if is_refused(lambda: module.moment(0, likely_means(plan))):
        raise LimitError(
            "the theorem's sums have too many terms at this plan's sizes; leave out --formula-only"
        )


def _assumption_of(module: ModuleType, plan: Plan) -> Assumptions:
    """Return the first order of the plan's counts and times that the module takes, or else None."""
    for assume in possible_assumptions(plan):
        with suppress(PlanError):  # The plan itself may rule the order out.
            outline = Outline(Notation(plan), order_of(plan, assume))
            same_plan = measured(SAME_PLAN, 0, partial(_plan_mismatches, module, outline))
            if same_plan.passed and Trials(module, outline).keep_assumptions():
                return assume
    return None


def _plan_mismatches(module: ModuleType, outline: Outline) -> tuple[float, str]:
    """Count and describe the signs that a module was generated for another plan.

    A plan's names are keywords without a default, and its numbers are the defaults of the other keywords.
    If the module does not state its PLAN, other rules do not show here, but fail the numerical checks.
    """
    keywords = keywords_of(module.sf)
    keywords.pop("most_steps", None)
    defaults = {name: value for name, value in keywords.items() if value is not inspect.Parameter.empty}
    numbers = {name: Fraction(value) if isinstance(value, str) else value for name, value in defaults.items()}
    wrong = []
    if outline.plan.parameters != module.PARAMETERS:
        wrong.append("its parameters")
    if keywords.keys() - defaults.keys() != outline.plan.parts.open_names.keys():
        wrong.append("the names left open")
    if numbers and numbers != outline.numbers:
        wrong.append(f"its numbers ({listed_values(numbers)})")
    expected = outline.open_plan.to_dict()
    stated = getattr(module, "PLAN", expected)
    if not wrong:
        wrong = [key for key in stated | expected if stated.get(key) != expected.get(key)]
    return len(wrong), f"it was written for a plan that differs in {' and '.join(wrong)}" if wrong else ""


def _notes_on_sizes(subjects: list[Subject], full_size: Subject) -> list[str]:
    """Return notes that say if the comparisons use other sizes than the plan's, or only some means."""
    first, *further = subjects
    notes = []
    if first.plan != full_size.plan:
        notes.append(f"All checks but the first and the last use other sizes: {_case_text(first)}")
    notes += (f"The module's sums are also checked at {_case_text(subject)}" for subject in further)
    if not (full_size.plan.accept or any(has_long_sums(subject.plan) for subject in subjects)):
        notes.append("A sum may have fewer than two terms at these sizes; larger ones cost too much.")
    if len(first.covered) < len(first.means):
        notes.append(f"They cover these means: {'; '.join(first.plan.parameters[j] for j in first.covered)}")
    return notes


def _case_text(subject: Subject) -> str:
    """Return the plan and the means at which a module is tested."""
    return f"{subject.plan!r}, means {', '.join(map(show, subject.means))}"


def _checks(
    comparisons: list[Comparison], full_size: Subject, plan: Plan, assume: Assumptions, seed: int
) -> Iterator[Check]:
    """Run the check of the SymPy formulas, and then those of the module until one fails."""

    def compare(conditional: bool = True) -> Comparison:
        """Return the first comparison. Raise NotRunError if there is none with the `conditional` laws."""
        if not comparisons:
            raise NotRunError("no sizes were found at which the sums and the recurrence are both in reach")
        if conditional and not comparisons[0].conditional:
            raise NotRunError("the sums or the recurrence have too many terms, even at the least sizes")
        return comparisons[0]

    def at_all_sizes(measure: Callable[[Comparison], Measurement], conditional: bool = True) -> Measurement:
        """Return the worst of a measurement over the comparisons."""
        compare(conditional)  # It raises if there are none.
        return worst_in_reach({repr(one.subject.plan): partial(measure, one) for one in comparisons})

    def formulas() -> Measurement:
        """Check the SymPy formulas: in the plan's names at its own sizes, or else in the other sizes."""
        compared_plan = compare().subject.plan
        if compared_plan == full_size.plan:
            with suppress(PlanError):  # The values may break an assumption.
                return compare().formulas(plan, assume, full_size.keywords)
        return compare().formulas(compared_plan, assume=None, names={})

    exact = 1e-8 if any(one.digits < DIGITS for one in comparisons) else 1e-20  # The relative error allowed.
    yield _run_check("SymPy's formulas against state recurrence", exact, formulas)
    module_checks: list[tuple[str, float, Callable[[], Measurement]]] = [
        (SUMS, exact, partial(at_all_sizes, Comparison.distributions)),
        (LIMITS, exact, partial(at_all_sizes, Comparison.limits, conditional=False)),
        ("covariance against state recurrence", 1e-9, partial(at_all_sizes, Comparison.covariances)),
        ("tails against simulation (standard errors)", MOST_SURPRISE, lambda: tails(compare().subject, seed)),
    ]
    if hasattr(full_size.module, "expected"):
        module_checks += [
            (DURATIONS, 1e-9, partial(at_all_sizes, Comparison.durations, conditional=False)),
            (EXPECTED, MOST_SURPRISE, lambda: expectations(compare(conditional=False).subject, seed)),
        ]
    at_full_size = partial(_simulated_limits, full_size, seed)
    module_checks.append(("limits against simulation at full size", MOST_SURPRISE, at_full_size))
    failed = False
    for name, tolerance, measure in module_checks:
        if failed:
            yield Check(name, figure=None, tolerance=tolerance, passed=None, note="an earlier check failed")
            continue
        check = _run_check(name, tolerance, measure)
        failed = check.passed is False
        yield check


def _simulated_limits(subject: Subject, seed: int) -> Measurement:
    """Check the confidence limits by simulation. If too costly, use longer means, for fewer failures."""
    try:
        return limits(subject, seed)
    except ValueError as error:
        if not is_refusal(error):
            raise
    figure, note = limits(replace(subject, means=[10 * mean for mean in subject.means]), seed)
    return figure, f"{note}, with means ten times as long"


def _run_check(name: str, tolerance: float, measure: Callable[[], Measurement]) -> Check:
    """Run a check. If the module or exactlife refuses the work, it is "not run" rather than failed."""
    return measured(name, tolerance, partial(worst_in_reach, {name: measure}))
