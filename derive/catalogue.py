"""The list of everything in `generated/`."""

import pkgutil
from collections.abc import Sequence
from importlib import import_module

from exactlife import derive

_PACKAGE = (
    '# Generated from derive/catalogue.py by scripts/regenerate.py\n"""Formulas printed by `derive/`."""\n'
)


def render_all(sources: Sequence[str] = ()) -> dict[str, str]:
    """Return the text of each generated file by its name.

    A file in `derive/` contributes by defining `render_modules()`. `sources` names the ones to run;
    the default is all.
    """
    files = {"__init__.py": _PACKAGE}
    for name in sources or [
        found.name for found in pkgutil.walk_packages(derive.__path__, f"{derive.__name__}.")
    ]:
        source = import_module(name)
        if hasattr(source, "render_modules"):
            files |= source.render_modules()
    return files
