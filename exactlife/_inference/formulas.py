"""From a plan to the generated formulas that serve it."""

from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from exactlife._base.errors import PlanError
from exactlife._plan.plan import Plan
from exactlife.numeric.chain.model import Model
from exactlife.numeric.chain.shape import Shape


def shape_of(plan: Plan) -> Shape:
    """Return the unit model of a plan."""
    return Shape(plan.model, len(plan.causes) or 1, len(plan.stress_changes) + 1)


class _Formulas:
    """A shape's generated functions. They pickle as the shape, so results can leave their process."""

    def __init__(self, shape: Shape, module: ModuleType) -> None:
        self._shape, self.unit_transforms = shape, module.unit_transforms
        self.step_transform, self.state_moves = module.step_transform, module.state_moves

    def __reduce__(self) -> tuple[Any, ...]:
        return formulas_of, (self._shape,)


@cache
def formulas_of(shape: Shape) -> _Formulas:
    """Return the committed formulas of a standard shape, or derive and print them for any other."""
    name = f"exactlife.generated.{shape.module_name}"
    if find_spec(name):
        return _Formulas(shape, import_module(name))
    from exactlife.derive.theory.composition import shape_module

    module = ModuleType(name)
    exec(compile(shape_module(shape), f"<{name}>", "exec"), vars(module))  # It holds none of the user's text.
    return _Formulas(shape, module)


def model_of(plan: Plan, order: tuple[int, ...] | None = None) -> Model:
    """Return the exact model of a plan with numbers."""
    if plan.observe == "systems":
        raise PlanError('with observe = "systems" the estimate has no closed form, and so no exact law')
    schedule, shape = plan._schedule, shape_of(plan)
    return Model(formulas_of(shape), shape, schedule, order)
