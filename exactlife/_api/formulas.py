"""The library's entry points for a plan's formulas: to print them, check them, and write them as a module.

A plan may give a name, such as "n", in place of a size or a time. Its *theorem* is the exact distribution of
its estimates, written as finite sums. A *generated module* is a Python file that evaluates those sums. It
*hands over* to exactlife's numerical methods any call that the sums cannot answer, as when they are too long.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, cast

from exactlife._base.errors import ExactlifeError, LimitError
from exactlife._base.files import check_output, expanded, write_whole
from exactlife._base.numbers import exact, whole
from exactlife._base.precision import locked
from exactlife._base.types import FilePath, Numeric, Operand
from exactlife._models import estimator_of
from exactlife._plan.editing import with_values
from exactlife._plan.plan import Plan, PlanLike, as_plan
from exactlife.derive.verify.outcome import Verification, record_of

if TYPE_CHECKING:
    from exactlife.derive.derivation.derivation import Derivation


@locked
def derivation(plan: PlanLike, *, assume: str | Sequence[str] | None = None) -> Derivation:
    """Derive the formulas of a plan, as SymPy objects and in print. See docs/deriving.md.

    Args:
        plan: A `Plan`, a dict of its keys, or the path of a plan file. Its sizes and times may be names.
        assume: An order among the plan's counts or times, such as "k < r", or a list of them.

    If the model's estimates have no gamma mixture as their distribution, the result has only `equations`
    and the members that print it.

    >>> type2 = derivation({"units": "n", "stop": "failure(r)"})
    >>> type2.tail()
    uppergamma(r, b*r/theta)/gamma(r)
    """
    estimator = estimator_of(plan := as_plan(plan))
    return cast("Derivation", estimator.theorem(plan, assume) if assume else estimator.derivation(plan))


@locked
def verify(
    plan: PlanLike,
    module: ModuleType | FilePath | None = None,
    means: Sequence[Numeric] | None = None,
    seed: Numeric = 0,
    *,
    assume: str | Sequence[str] | None = None,
) -> Verification:
    """Check a plan's formulas and its generated module, and return the outcome of each check.

    Args:
        plan: A `Plan`, a dict of its keys, or the path of a plan file. Its names get small values.
        module: A module that `generate` wrote, or its path; it is run. By default one is generated afresh.
        means: The true means to check at. By default failures of every kind are made likely.
        seed: The seed of the simulated tests.
        assume: An order among the plan's counts or times, as in `generate`. By default, orders are tried
            until the module takes one.

    >>> verify({"units": 5, "stop": "failure(3)"}).passed
    True
    """
    plan, seed = as_plan(plan), whole(seed, "seed")
    if not assume:
        return estimator_of(plan).verify(plan, module, means, seed)
    return estimator_of(plan).verify_theorem(plan, module, means, seed, assume)


@locked
def generate(
    plan: PlanLike, path: FilePath, *, formula_only: bool = False, assume: str | Sequence[str] | None = None
) -> Verification:
    """Write a module that needs only mpmath and numpy, and return the verification that it passed.

    Args:
        plan: A `Plan`, a dict of its keys, or the path of a plan file. Its names become keyword arguments
            of the module's functions; see docs/generated-modules.md.
        path: The file to write, which ends in `.py`.
        formula_only: Write a module that never calls exactlife, and refuses what its sums cannot answer.
        assume: An order among the plan's counts or times, such as "k < r", or a list of them.

    Raises:
        ExactlifeError: A check failed, or the sums could not be checked. Nothing is written then.
    """
    plan, target = as_plan(plan), expanded(path)
    if target.suffix != ".py" or not target.resolve().parent.is_dir():
        raise ExactlifeError(
            f"cannot write {path}: a module needs a name that ends in .py, in a folder that exists"
        )
    check_output(path)
    from exactlife.derive.module.loading import module_from_source
    from exactlife.derive.module.notices import with_record
    from exactlife.derive.verify.law import require_usable

    text = module_text(plan, formula_only, assume)
    module = module_from_source(text)
    if formula_only and not (plan.parts.open_names or plan.threshold):
        require_usable(module, plan)
    verification = verify(plan, module=module, assume=assume)
    if verification.failed:
        raise ExactlifeError(f"the module failed verification, so {path} was not written\n{verification}")
    if verification.sums_unchecked:
        raise LimitError(
            f"the theorem's sums have too many terms to be checked, even with few units, so {path} was not "
            "written; `exactlife fit` gives this plan's limits without them"
        )
    write_whole(target, with_record(text, record_of(verification)))
    return verification


def hand_over(plan: PlanLike, names: Mapping[str, object], function: str, *arguments: object) -> Operand:
    """Answer a call of a generated module by exactlife's numerical methods. Modules call this themselves.

    Args:
        plan: A `Plan`, a dict of its keys, or the path of a plan file.
        names: A value for each name in the plan.
        function: The name of a module's function; see docs/generated-modules.md.
        *arguments: Every argument of that function but the names and `most_steps`, in their order.

    >>> round(hand_over({"units": "n", "stop": 50}, {"n": 10}, "sf", 50, [100], 0, None), 4)
    0.9401
    """
    for name, value in names.items():  # In a plan, other text could pass for a rule or a name.
        if isinstance(value, str):
            exact(value, name)
    filled = with_values(as_plan(plan), names)
    return estimator_of(filled).answer(filled, function, *arguments)


def module_text(plan: Plan, formula_only: bool = False, assume: str | Sequence[str] | None = None) -> str:
    """Return the source of a plan's generated module, before the record of its verification is added."""
    if not (formula_only or assume):
        return estimator_of(plan).module_text(plan)
    return estimator_of(plan).theorem_module(plan, assume, formula_only)
