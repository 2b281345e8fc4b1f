"""Loading a module that `exactlife generate` wrote, from its file or from its source."""

import os
from types import ModuleType

from exactlife._base.errors import ExactlifeError
from exactlife._base.files import expanded
from exactlife._base.types import FilePath


def loaded_module(module: ModuleType | FilePath, function: str) -> ModuleType:
    """Return a module, or the one at a path. It must have this `function`, as the plan's module would."""
    if isinstance(module, str | os.PathLike):
        try:
            module = module_from_source(expanded(module).read_bytes(), os.fspath(module))
        except OSError as error:
            raise ExactlifeError(f"cannot read {module}: {error.strerror}") from None
    if not isinstance(module, ModuleType):
        raise ExactlifeError(f"module must be a generated module or its path, not {module!r:.60}")
    if not hasattr(module, function):
        raise ExactlifeError(
            f"the module has no function {function}, so it was not generated for this kind of plan; check "
            "the file's name, and the plan's model and observe"
        )
    return module


def module_from_source(source: str | bytes, path: str = "") -> ModuleType:
    """Execute source code as a new module. Error messages name its `path`, if it has one."""
    module = ModuleType("exactlife_verified")
    try:
        exec(compile(source, path or "<generated>", "exec", dont_inherit=True), vars(module))
    except Exception as error:
        raise ExactlifeError(
            f"{path or 'the module'} does not load ({type(error).__name__}: {error}); "
            "write it again with exactlife generate"
        ) from None
    return module
