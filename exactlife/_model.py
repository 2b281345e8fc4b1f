"""From a plan to the generated formulas that serve it."""

from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from exactlife._engine.model import Model
from exactlife._engine.shape import Shape
from exactlife._errors import PlanError
from exactlife._plan import Plan


def shape_of(plan: Plan) -> Shape:
    """Return the unit model of a plan."""
    return Shape(plan.model, len(plan.causes) or 1, len(plan.stress_changes) + 1)


@cache
def formulas_of(shape: Shape) -> ModuleType:
    """Return the committed module of a standard shape, or derive and print one for any other."""
    name = f"exactlife.generated.{shape.module_name}"
    if find_spec(name):
        return import_module(name)
    from exactlife.derive.composition import shape_module

    module = ModuleType(name)
    exec(compile(shape_module(shape), f"<{name}>", "exec"), vars(module))  # It holds none of the user's text.
    return module


def model_of(plan: Plan, order: tuple[int, ...] | None = None) -> Model:
    """Return the exact model of a plan with numbers."""
    if plan.observe == "systems":
        raise PlanError('with observe = "systems" the estimate has no closed form, and so no exact law')
    schedule, shape = plan._schedule, shape_of(plan)
    return Model(formulas_of(shape), shape, schedule, order)
