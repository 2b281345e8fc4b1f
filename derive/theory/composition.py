"""From one unit to a test: the transform of independent units, and the recurrence over states.

A module serves every plan of one shape: a model, a number of causes and a number of stress levels.
The groups and their sizes, the stop rule and the withdrawals are its arguments.
"""

from typing import Any

import sympy as sp

from exactlife.derive.code.printer import Printer, definition, function, module, statement
from exactlife.derive.theory.unit import TIME, UnitModel, unit_model
from exactlife.numeric.chain.shape import Shape

STANDARD_SHAPES = (
    Shape("load-sharing", 1, 1),
    *(Shape("exponential", causes, levels) for causes in (1, 2, 3) for levels in (1, 2, 3)),
)


class Census(sp.Function):  # type: ignore[misc]
    """Census(d, t): the coefficient of y^d in the product, over all units, of (working + y failed)."""


class Ending(sp.Function):  # type: ignore[misc]
    """Ending(r, t): the density of the r-th failure; the derivative of Census(r, t) along `failing`."""


def step_transform(size: Any, start: Any, end: Any, floor: Any, limit: Any) -> Any:
    """Return the transform of the tests that end in (start, end].

    The count never falls and the count that ends the test never rises. So a test that is below its limit
    has not ended earlier, and independent units are needed at one time only.
    """
    count = sp.Symbol("d", integer=True)
    by_failure = sp.Integral(Ending(limit, TIME), (TIME, start, end))
    by_clock = sp.Sum(Census(count, end), (count, floor, limit - 1))
    return sp.Piecewise((by_failure, limit <= size), (0, True)) + by_clock


class _AlgebraPrinter(Printer):
    """Prints against `algebra`, which computes in doubles, in balls or in symbols."""

    def _print_Convolved(self, expr: Any) -> str:
        return f"algebra.convolved({self.stringify(expr.args, ', ')})"

    def _print_Ending(self, expr: Any) -> str:
        count, time = map(self._print, expr.args)
        return f"pool({time}).ending({count})"

    def _print_Integral(self, expr: Any) -> str:
        variable, start, end = map(self._print, expr.limits[0])
        return f"algebra.integral(lambda {variable}: {self._print(expr.function)}, {start}, {end})"

    def _print_Sum(self, expr: Any) -> str:
        count, *ends = expr.limits[0]
        if not isinstance(expr.function, Census) or expr.function.args[0] != count:
            return self.emptyPrinter(expr)
        return f"pool({self._print(expr.function.args[1])}).census({self.stringify(ends, ', ')})"

    def _print_Piecewise(self, expr: Any) -> str:
        (value, condition), (otherwise, _) = expr.args
        return f"({self._print(value)} if {self._print(condition)} else {self._print(otherwise)})"


def shape_functions(shape: Shape) -> list[str]:
    """Return the functions of a shape's module."""
    model = unit_model(shape.model, shape.causes, shape.levels)
    size, start, end, floor, limit = sp.symbols("size start end floor limit")
    step = _AlgebraPrinter().doprint(step_transform(size, start, end, floor, limit))
    return [
        function(
            "unit_transforms",
            ["algebra", *model.dwell, *model.weights, *model.rates],
            model.transforms,
            "Return the transforms of a unit that works, has failed, and fails now at each level.\n\n"
            "t is the time spent at each level. A failure of kind j has the weight wj, and exposure\n"
            "to it is discounted at the rate rj. `convolved` convolves exponentials with these rates.",
            _AlgebraPrinter(),
        ),
        definition(
            "step_transform",
            ["algebra", "pool", "size", "start", "end", "floor", "limit"],
            "Return the transform of the tests of `size` independent units that end in (start, end].\n\n"
            "They end at failure number `limit`, or at `end` with at least `floor` failures.",
            [statement("return ", step)],
        ),
        _moves_function(model),
    ]


def shape_module(shape: Shape) -> str:
    """Return the text of a shape's module."""
    title = unit_model(shape.model, shape.causes, shape.levels).title
    return module("composition.py", f"{title}.", shape_functions(shape))


def render_modules() -> dict[str, str]:
    """Return the modules of the standard shapes."""
    return {f"{shape.module_name}.py": shape_module(shape) for shape in STANDARD_SHAPES}


def state_moves(model: UnitModel, level: int) -> list[tuple[Any, int, tuple[Any, ...]]]:
    """Return each way out of a state, as (multiplicity, parameter, next state).

    With n units in a condition the transform holds that condition's to the power n,
    so a move's multiplicity is the derivative of that power, times one unit's intensity.
    """
    counts = sp.symbols(f"n:{model.conditions}", integer=True)
    marks = sp.symbols(f"y:{model.conditions}", positive=True)
    state = sp.Mul(*(mark**count for mark, count in zip(marks, counts, strict=True)))
    moves = []
    for move in model.levels[level]:
        after = state.diff(marks[move.source]) * (1 if move.target is None else marks[move.target])
        powers = tuple(sp.cancel(mark * after.diff(mark) / after) for mark in marks)
        multiplicity = after.subs(dict.fromkeys(marks, 1)) * model.intensity(level, move)
        moves.append((multiplicity, move.parameter, powers))
    return moves


def _moves_function(model: UnitModel) -> str:
    counts = sp.symbols(f"n:{model.conditions}")
    body = [f"{Printer().doprint(counts)} = working", "return ("]
    for level in range(len(model.levels)):
        rows = [f"        {Printer().doprint(move)}," for move in state_moves(model, level)]
        body += ["    (", *rows, "    ),"]
    doc = (
        "Return one group's terms of the recurrence at each level: (multiplicity, parameter, next state).\n\n"
        "`working` counts the group's units in each condition."
    )
    return definition("state_moves", ["working"], doc, [*body, ")"])
