"""Writing a standalone module for a plan, once it has passed verification."""

import os
from pathlib import Path
from types import ModuleType
from typing import Any

from exactlife._base.errors import ExactlifeError, PlanError
from exactlife._base.files import write_whole
from exactlife._plan.plan import Plan, as_plan


def module_text(plan: Plan) -> str:
    """Return a plan's module."""
    if plan.model == "stress-strength":
        raise PlanError(
            "a stress-strength interval is an F quantile and needs no module; `exactlife derive` prints it"
        )
    if plan.observe == "systems":
        from exactlife._models.systems.module import module_text as systems_module

        return systems_module(plan)
    from exactlife._derivation.standalone import standalone_module

    return standalone_module(plan)


def generate(plan: Any, path: str | os.PathLike[str]) -> Any:
    """Write a module that needs only mpmath and numpy, and return the verification that it passed.

    Nothing is written if a check fails.
    """
    from exactlife._verify import verify

    plan, target = as_plan(plan), Path(path)
    if target.suffix != ".py" or not target.resolve().parent.is_dir():
        raise ExactlifeError(
            f"cannot write {path}: a module needs a name that ends in .py, in a folder that exists"
        )
    text = module_text(plan)
    module = ModuleType(target.stem)
    exec(compile(text, target.name, "exec"), vars(module))
    verification = verify(plan, module=module)
    if not verification.passed:
        raise ExactlifeError(f"the module failed verification, so {path} was not written\n{verification}")
    write_whole(target, text)
    return verification
