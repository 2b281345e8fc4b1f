"""`exactlife.verify`: a plan's derivation and module, checked by routes that share as little as they can."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

from exactlife._api.generate import module_text
from exactlife._base.errors import ExactlifeError, LimitError, PlanError
from exactlife._base.numbers import positive, show, whole
from exactlife._inference.formulas import model_of
from exactlife._plan.plan import Plan, as_plan
from exactlife._verify import checks
from exactlife._verify.cases import chosen_values, likely_means, smaller_plans, tiny_plan
from exactlife._verify.outcome import Check, NotRunError, Verification, measured
from exactlife._verify.simulation import TOLERANCE, simulated_tails
from exactlife._verify.trial import Bench, representatives
from exactlife.derive.theory.staircase import filled
from exactlife.numeric.law.distribution import read_means

_EXACT, _DOUBLES = 1e-20, 1e-9
_WORK, _LAST_WORK = 80_000, 400_000  # Terms handled in the expansions of all the means, and of a single one.
_ROUTE_WORK = 4_000_000  # Once the size is settled, the other routes may handle so many.
_MOST_UNITS, _MOST_FAILURES, _MOST_PARAMETERS = 20, 150, 24
_Step = tuple[str, float, Callable[[Bench], Any]]


def verify(plan: Any, module: Any = None, means: Any = None, seed: Any = 0) -> Verification:
    """Check a plan's formulas and its generated module, and return each check with its figure.

    `module` is a module that `generate` wrote, or its path; it is run. By default one is generated afresh.
    `means` are the true means to check at; by default failures of every kind are made likely.

    >>> verify({"units": 5, "stop": "failure(3)"}).passed
    True
    """
    plan, seed = as_plan(plan), whole(seed, "seed")
    if plan.model == "stress-strength":
        if module is not None or means is not None:
            raise ExactlifeError("a stress-strength plan has no module and no means; leave them out")
        from exactlife._verify.models import strength_checks

        return Verification(tuple(strength_checks(plan, seed)), (f"Plan: {plan!r}",))
    values = chosen_values(plan) if plan._names else {}
    concrete = filled(plan, values) if values else plan
    notes = [f"Plan: {plan!r:.300}", *[f"Values for its names: {_listed(values)}"] * bool(values)]
    if plan.observe == "systems":
        if means is not None:
            raise ExactlifeError('with observe = "systems" the checks choose their own means; leave them out')
        from exactlife._verify.models import systems_checks

        return Verification(
            tuple(systems_checks(plan, concrete, values, _loaded(module, plan))), tuple(notes)
        )
    run = _Run(plan, concrete, values, _read_means(concrete, means), module)
    found = tuple(run.checks(seed))
    if found[0].passed and all(check.passed is None for check in found[1:]):
        raise LimitError("this plan is too large to verify, even with few units; merge causes or levels")
    return Verification(found, (*notes, *run.notes))


def _read_means(plan: Plan, means: Any) -> list[Fraction] | None:
    """Return the means that were given, once it is clear that the plan can be verified."""
    model_of(plan).problem(likely_means(plan), 0)  # It refuses estimates that never all exist.
    if means is None:
        return None
    return [positive(mean or 0, "each mean") for mean in read_means(means, len(plan.parameters))]


class _Run:
    """The checks of one module. Those of the exact law use the largest plan that they can afford."""

    def __init__(
        self, plan: Plan, concrete: Plan, values: dict[str, Any], means: list[Fraction] | None, module: Any
    ) -> None:
        self._plan, self._concrete, self._values = plan, concrete, values
        self._module, self._means = _loaded(module, plan), means
        self.notes = [f"Means: {', '.join(map(show, self._means_of(concrete)))}"]
        self._note_parameters("The simulation covers", concrete, representatives(len(plan.parameters)))
        self._small, self._tiny = cache(self._small_bench), cache(self._tiny_bench)

    def checks(self, seed: int) -> Iterator[Check]:
        """Yield each check. After a failure, those that search for precision or for roots are left out."""
        own = partial(checks.same_plan, self._module, self._plan, self._concrete, self._values)
        direct: list[_Step] = [
            ("total mass 1", _EXACT, checks.total_mass),
            ("mixture's mass against the probability of existence", _EXACT, checks.mixture_mass),
            ("general formula against state recurrence", _EXACT, self._formulas),
            ("powers of one unit against state recurrence", _EXACT, checks.unit_powers),
            ("numpy against mpmath: the transform", _DOUBLES, checks.transform_in_doubles),
        ]
        searching: list[_Step] = [
            ("numpy against mpmath: tails by Fourier inversion", 1e-5, checks.fourier_tail),
            ("moments against the CMGF's derivatives", 1e-18, checks.cmgf_derivatives),
            ("covariances against the joint CMGF's derivatives", _DOUBLES, checks.covariances),
            ("sf, cdf, pdf and interval against state recurrence", 1e-8, checks.public_functions),
        ]
        steps: list[tuple[str, float, Callable[[], Any]]] = [
            ("the module is for this plan", 0, own),
            *((name, most, partial(self._on_small, measure)) for name, most, measure in direct + searching),
            ("tails against simulation (standard errors)", TOLERANCE, partial(self._simulation, seed)),
        ]
        failed = broken = False
        for place, (name, tolerance, measure) in enumerate(steps):
            skipped = Check(name, None, tolerance, None, "an earlier check failed")
            skip = broken or (failed and place > len(direct))
            yield (check := skipped if skip else measured(name, tolerance, measure))
            failed |= check.passed is False
            broken |= check.passed is False and (check.figure is None or measure is own)

    def _on_small(self, measure: Callable[[Bench], Any]) -> Any:
        if (bench := self._small()) is None:
            if measure is not checks.total_mass:
                raise NotRunError("even the smallest plan with every estimate has too many terms")
            bench = self._tiny()
        try:
            return measure(bench)
        except (bench.module.UnresolvedError, bench.module.LimitError):
            raise NotRunError("this route needs too much work, even on the small plan") from None

    def _formulas(self, bench: Bench) -> tuple[float, str]:
        """Check the formulas with their names open, if the small plan is one that they cover."""
        if self._values and bench.plan is self._concrete:
            with suppress(PlanError):  # The values may break an assumption.
                return checks.derived_formulas(bench, self._plan, self._values)
        return checks.derived_formulas(bench, bench.plan, {})

    def _simulation(self, seed: int) -> tuple[float, str]:
        return simulated_tails([self._bench(self._concrete, 0), self._small() or self._tiny()], seed)

    def _tiny_bench(self) -> Bench:
        """Return the last resort, for the checks that hold even if some estimate cannot exist."""
        plan = tiny_plan(self._concrete)
        self.notes.append(f"The total mass is checked on a smaller plan: {plan!r:.300}")
        return Bench(self._module, plan, likely_means(plan), _ROUTE_WORK)

    def _small_bench(self) -> Bench | None:
        concrete = self._concrete
        if len(concrete.parameters) > _MOST_PARAMETERS * len(concrete._sizes):
            return None
        most = _MOST_UNITS if len(concrete.stress_changes) < 2 else len(concrete.parameters) + 4
        fits = sum(concrete._schedule.units) <= most and len(concrete._groups) <= 4
        plans = list(dict.fromkeys([*[concrete] * fits, *smaller_plans(concrete)]))
        benches = [self._bench(plan, _WORK / len(representatives(len(plan.parameters)))) for plan in plans]
        last = Bench(self._module, plans[-1], likely_means(plans[-1]), _LAST_WORK)
        last.parameters = last.parameters[-1:]
        bench = next(filter(_affordable, [*benches, last]), None)
        if bench and (bench.plan is not concrete or bench is last):
            means = ", ".join(map(show, bench.means))
            self.notes.append(
                f"All checks but the first and the last use a smaller plan: {bench.plan!r}, means {means}"
            )
        if bench:
            self._note_parameters("The other checks cover", bench.plan, bench.parameters)
            bench.work = _ROUTE_WORK / len(bench.parameters)
        return bench

    def _bench(self, plan: Plan, work: float) -> Bench:
        return Bench(self._module, plan, self._means_of(plan), work)

    def _means_of(self, plan: Plan) -> list[Fraction]:
        return self._means[: len(plan.parameters)] if self._means else likely_means(plan)

    def _note_parameters(self, start: str, plan: Plan, chosen: list[int]) -> None:
        if len(chosen) < len(plan.parameters):
            self.notes.append(f"{start} these means: {'; '.join(plan.parameters[j] for j in chosen)}")


def _affordable(bench: Bench) -> bool:
    module = bench.module
    problem = bench.problem(bench.parameters[-1])
    caps = module.Caps(bench.most_failures())
    renewals = caps.total or problem.scheme.most_failures
    if renewals > _MOST_FAILURES or module.mixture_cost(problem, caps, 1e-6).seconds > 1e-5 * bench.work:
        return False
    try:
        return all(bench.expanded(j, "by_states", False) for j in bench.parameters)
    except module.UnresolvedError:
        return False


def _loaded(module: Any, plan: Plan) -> Any:
    """Return a module from itself, from its path or, given none, from the plan."""
    if module is not None and not isinstance(module, str | os.PathLike):
        if not isinstance(module, ModuleType):
            raise ExactlifeError(f"module must be a generated module or its path, not {module!r:.60}")
        return module
    try:
        source = module_text(plan) if module is None else Path(module).read_bytes()
    except OSError as error:
        raise ExactlifeError(f"cannot read {module}: {error.strerror}") from None
    loaded = ModuleType("exactlife_verified")
    try:
        exec(compile(source, os.fspath(module or "<generated>"), "exec"), vars(loaded))
    except Exception as error:
        raise ExactlifeError(
            f"{module or 'the module'} does not load ({type(error).__name__}: {error}); "
            "write it again with exactlife generate"
        ) from None
    return loaded


def _listed(values: dict[str, Any]) -> str:
    return ", ".join(
        f"{name} = {value if isinstance(value, list) else show(value)}" for name, value in values.items()
    )
