"""Copying the package's own numerics into one file, so that a generated module needs no exactlife."""

import ast
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.resources import files

# Raised whenever `verify` must read a module in another way. A module with no `_FORMAT` has format 1.
MODULE_FORMAT = 4
_PACKAGE = "exactlife"
_TYPES = f"{_PACKAGE}._base.types"


@dataclass(frozen=True)
class Bundle:
    """The import statements for other packages, the type aliases, and the code in an order that runs."""

    imports: str
    types: str
    code: str


def bundle(entries: Sequence[str]) -> Bundle:
    """Join these modules of the package with all that they import from it. Their names must not collide."""
    sections: dict[str, str] = {}
    imported: dict[str, set[str]] = {}
    plain: set[str] = set()
    pending = [_TYPES, *entries]

    def add(name: str) -> None:
        if name in sections:
            return
        source = files(_PACKAGE).joinpath(*name.split(".")[1:-1], f"{name.rpartition('.')[2]}.py")
        text = source.read_text("utf-8")
        tree = ast.parse(text)
        dropped: list[ast.stmt] = [tree.body[0]]
        for node in _imports(tree):
            home = node.module or "" if isinstance(node, ast.ImportFrom) else ""
            if home.startswith(f"{_PACKAGE}."):
                (add if node in tree.body else pending.append)(home)
            elif node not in tree.body:
                continue
            elif home:
                imported.setdefault(home, set()).update(map(ast.unparse, node.names))
            else:
                plain.add(ast.unparse(node))
            dropped.append(node)
        sections[name] = _section(text, ast.get_docstring(tree) or "", dropped)

    while pending:
        add(pending.pop(0))
    froms = (f"from {home} import {', '.join(sorted(names))}" for home, names in sorted(imported.items()))
    types = sections.pop(_TYPES).partition("\n\n\n")[2]
    return Bundle("\n".join([*sorted(plain), *froms]), types, "\n\n\n".join(sections.values()))


def _imports(tree: ast.Module) -> Iterator[ast.Import | ast.ImportFrom]:
    return (node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom))


def _section(text: str, doc: str, dropped: list[ast.stmt]) -> str:
    """Return a module's code without the dropped statements, under its docstring as a comment."""
    gone = {line for node in dropped for line in range(node.lineno, (node.end_lineno or node.lineno) + 1)}
    lines = enumerate(text.splitlines()[dropped[0].lineno - 1 :], dropped[0].lineno)
    code = "\n".join(line for number, line in lines if number not in gone).strip()
    heading = "\n".join(f"# {line}".rstrip() for line in ["-" * 108, *doc.splitlines()])
    return f"{heading}\n\n\n{code}"
