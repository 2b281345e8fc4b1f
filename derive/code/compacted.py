"""Copying a few helpers of the package into a module that must be short enough to read through."""

import ast
import re
from collections.abc import Iterator, Sequence

from exactlife.derive.code.bundle import Bundle, bundle
from exactlife.derive.code.folding import folded

WIDE = 132


def compacted(entries: Sequence[str], user: str) -> Bundle:
    """Return these modules without annotations, and without what neither they nor the code in `user` need."""
    whole = bundle(entries)
    tree = _Unannotated().visit(ast.parse(f"{whole.imports}\n{whole.code}"))
    while _pruned(tree, {*_names(tree), *_names(ast.parse(user))}):
        pass
    imports = [ast.unparse(node) for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
    blocks = ["\n".join(_lines(node)) for node in tree.body[len(imports) :]]
    return Bundle("\n".join(imports), "", "\n\n".join(blocks))


class _Unannotated(ast.NodeTransformer):
    def visit_arg(self, node: ast.arg) -> ast.arg:
        return ast.arg(node.arg)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.returns = None
        if doc := ast.get_docstring(node):
            node.body[0] = ast.Expr(ast.Constant(" ".join(doc.split())))
        return self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        assert node.value is not None
        return ast.Assign([node.target], self.visit(node.value), lineno=node.lineno)

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        return (
            node.value
            if isinstance(node.value, ast.Name) and node.value.id == "dict"
            else self.generic_visit(node)
        )


def _names(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and not isinstance(getattr(node, "ctx", None), ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute):
            yield node.attr


def _pruned(tree: ast.Module, used: set[str]) -> bool:
    """Drop the definitions and imports that are not used, and return whether there were any."""
    before = len(list(ast.walk(tree)))
    scopes: list[ast.Module | ast.ClassDef] = [tree, *(n for n in tree.body if isinstance(n, ast.ClassDef))]
    for scope in scopes:
        for node in scope.body:
            if isinstance(node, ast.Import | ast.ImportFrom):
                node.names = [alias for alias in node.names if (alias.asname or alias.name) in used]
        scope.body = [node for node in scope.body if _is_used(node, used, scope is tree)]
    return len(list(ast.walk(tree))) < before


def _is_used(node: ast.stmt, used: set[str], outermost: bool) -> bool:
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return node.name in used or node.name.startswith("__")
    if isinstance(node, ast.Assign) and outermost:
        return ast.unparse(node.targets[0]) in used
    return not isinstance(node, ast.Import | ast.ImportFrom) or bool(node.names)


def _lines(node: ast.stmt) -> Iterator[str]:
    for line in filter(str.strip, ast.unparse(node).splitlines()):
        depth = (len(line) - len(line.lstrip())) // 4
        if len(line) > WIDE and not line.endswith((":", '"""')):
            line = re.sub(r"^( *(?:return|[\w., ()\[\]]+ \+?=) )([^(].*)$", r"\1(\2)", line, count=1)
        yield from ("    " * depth + part for part in folded(line.strip(), WIDE - 4 * depth))
