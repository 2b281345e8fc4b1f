"""The theorems that `fit` evaluates: sums for independent units, with sizes, times and rates as arguments."""

import textwrap
from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from exactlife._plan.declarations import STANDARD_UNITS
from exactlife._plan.plan import Plan
from exactlife._plan.unit import ONE_STATE, Graph, Shape
from exactlife.derive.code.expressions import ExpressionPrinter
from exactlife.derive.code.loops import TunedPrinter
from exactlife.derive.code.printer import WIDTH, module
from exactlife.derive.theory.independent import Group, Powers
from exactlife.derive.theory.pool import chain_transform
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.theorem import Draft, Transform

_ENDINGS = {
    "clock": "Return the transform of all that happens until the time T",
    "complete": "Return the transform of a test that runs until no unit is left",
    "counted": "Return the sums for so many failures by a time, and for a failure after a time",
}
_IMPORTS = {
    "defaultdict(": "from collections import defaultdict",
    "Fraction(": "from fractions import Fraction",
    "@cache": "from functools import cache",
    "factorial(": "from math import factorial",
}


def theorem_module(shapes: list[Shape]) -> str:
    """Return a module whose THEOREMS has the function of each shape. Their units must have one graph."""
    functions = {shape: _function(shape, f"{shape.ending}_{place}") for place, shape in enumerate(shapes, 1)}
    entries = (
        f"    ({shape.marks}, {shape.ending!r}): {shape.ending}_{place},"
        for place, shape in enumerate(shapes, 1)
    )
    table = "\n".join(["THEOREMS: dict[tuple[Operand, str], Operand] = {", *entries, "}"])
    doc = (
        "The closed sums of a unit whose moves are "
        + ", ".join("{}->{}".format(*move) for move in shapes[0].graph)
        + "."
    )
    imports = [line for word, line in _IMPORTS.items() if any(word in text for text in functions.values())]
    return module("code/theorems.py", textwrap.fill(doc, WIDTH - 6), [*functions.values(), table], imports)


def render_modules() -> dict[str, str]:
    """Return the theorems of the standard units. One working state has one theorem, whatever the causes."""
    graphs = {
        name: unit.graph
        for name, unit in STANDARD_UNITS.items()
        if unit.working > 1 or unit.graph == ONE_STATE
    }
    return {
        f"{name}_theorem.py": theorem_module(list(_standard_shapes(graph))) for name, graph in graphs.items()
    }


def _standard_shapes(graph: Graph) -> Iterator[Shape]:
    """Yield a pool and two or three groups of one state, or one group with each move marked, or none."""
    if graph == ONE_STATE:
        yield Shape(graph, (), "pool")
        yield from (Shape(graph, (((1,),), *[((0,),)] * others), "counted") for others in (1, 2))
        return
    for marked in (*range(len(graph)), None):
        marks = tuple(int(move == marked) for move in range(len(graph)))
        yield from (Shape(graph, ((marks,),), ending) for ending in _ENDINGS)


def _function(shape: Shape, name: str) -> str:
    notation = Notation(Plan(units=1))
    if shape.ending == "pool":
        transform = chain_transform(notation)
        sums = [one.call.func for one in transform.definitions]
        doc = "Return the sums of one pool with one working state, in which a failure has the weight 1."
        return TunedPrinter(ExpressionPrinter(transform, notation, []), WIDTH).function(name, doc, [], sums)
    sizes = sp.symbols(f"n_1:{len(shape.marks) + 1}", integer=True, nonnegative=True)
    *earlier, end = times = (
        *sp.symbols(f"tau_1:{len(shape.marks[0])}", positive=True),
        sp.Symbol("T", positive=True),
    )
    transform, groups, variables = _symbols(shape, sizes)
    powers = Powers(draft := Draft(notation), shape.graph, groups, earlier, variables)
    if shape.ending == "counted":
        count = notation.index("d h")
        definitions = draft.finished(
            [powers.failed_by(count, end).func, powers.later(count, end).func], general=True
        )
        sums = [
            next(d.call.func for d in reversed(definitions) if d.call.name[0] in own) for own in ("AQ", "B")
        ]
    else:
        draft.define("Phi Psi", [], powers.whatever(end if shape.ending == "clock" else sp.oo))
        definitions, sums = draft.finished(), []
    transform = replace(transform, definitions=definitions)
    printer = TunedPrinter(ExpressionPrinter(transform, notation, times), WIDTH)
    return printer.function(name, f"{_ENDINGS[shape.ending]}.", [*sizes, *times], sums)


def _symbols(shape: Shape, sizes: tuple[sp.Symbol, ...]) -> tuple[Transform, list[Group], set[sp.Symbol]]:
    """Return a weight and a rate for each move, the groups that have them, and those of interest.

    A marked move is at a multiple of the first's rate. With several states, the others have switches.
    """
    marks = [mark for group in shape.marks for level in group for mark in level]
    switched, first = (
        shape.graph != ONE_STATE and any(marks),
        next((i for i, mark in enumerate(marks) if mark), 0),
    )
    weights, rates, moves = [], [], []
    for place, mark in enumerate(marks, 1):
        plain = bool(mark) or not switched
        weights.append(
            sp.Symbol(f"w_{place}", positive=True) if plain else sp.Symbol(f"epsilon_{place}", integer=True)
        )
        rates.append(sp.Symbol(f"x_{place}" if plain else f"lambda_{place}", positive=True))
        share = sp.Rational(mark, marks[first] or 1)
        moves.append(
            (weights[-1], share * rates[first])
            if mark
            else (weights[-1] * (1 if plain else rates[-1]), rates[-1])
        )
    each = iter(moves)
    by_group = [[[next(each) for _ in level] for level in group] for group in shape.marks]
    groups = [
        Group(size, *([[move[part] for move in level] for level in own] for part in (0, 1)))
        for size, own in zip(sizes, by_group, strict=True)
    ]
    return (
        Transform((), tuple(weights), tuple(rates)),
        groups,
        {*(w for w, mark in zip(weights, marks, strict=True) if mark), *[rates[first]] * any(marks)},
    )
