"""From a plan to the generated formulas that serve it."""

from functools import cache, lru_cache
from importlib import import_module
from types import ModuleType

from exactlife._plan.declarations import STANDARD_UNITS
from exactlife._plan.plan import Plan
from exactlife._plan.unit import Graph
from exactlife.numeric.chain.model import Model
from exactlife.numeric.chain.scheme import Formulas


class _UnitFormulas(Formulas):
    """A unit's generated functions. They pickle as its graph, so results can leave their process."""

    graph: Graph

    def __reduce__(self) -> tuple[object, ...]:
        return formulas_of, (self.graph,)


@cache
def formulas_of(graph: Graph) -> Formulas:
    """Return the committed formulas of a standard unit, or derive and print them for any other."""
    if name := next((name for name, unit in STANDARD_UNITS.items() if unit.graph == graph), None):
        module = import_module(f"exactlife.generated.{name}")
    else:
        from exactlife.derive.code.units import unit_module

        module = ModuleType("exactlife.generated.declared")
        exec(compile(unit_module(graph), "<declared unit>", "exec"), vars(module))  # It holds no user's text.
    formulas = _UnitFormulas(module.unit_transforms, module.step_transform, module.state_moves)
    formulas.graph = graph
    return formulas


@lru_cache(maxsize=16)
def model_of(plan: Plan, order: tuple[int, ...] | None = None) -> Model:
    """Return the exact model of a plan with numbers. Fits under one plan share it."""
    experiment = plan._experiment
    return Model(formulas_of(experiment.hazards.unit.graph), experiment, order)
