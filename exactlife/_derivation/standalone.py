"""The module that `exactlife generate` writes: a plan, its formulas, and the numerics that invert them."""

import textwrap
from dataclasses import fields

from exactlife._base.version import __version__
from exactlife._plan.experiment import Censoring
from exactlife._plan.hazards import Hazards
from exactlife._plan.plan import Plan
from exactlife._plan.unit import Unit
from exactlife._plan.wording import plan_words
from exactlife.derive.code.bundle import MODULE_FORMAT, bundle
from exactlife.derive.code.printer import WIDTH
from exactlife.derive.code.units import unit_functions

_DOC = '''"""Exact inference on mean life for the plan above. It needs only mpmath and numpy.

    lower, upper = interval(estimates, parameter=0, level=0.95)

`means` are the true means and `estimates` the observed exposures over failures, in the order of PARAMETERS.
Numbers may be decimal strings, and a mean with no failure is "inf". Names that the plan leaves open are
keyword arguments. Results are floats with 10 right digits or, given `digits`, mpmath numbers.
The laws are conditional on every estimate existing. With several means the interval holds the others at
their estimates, so its coverage is approximate. A request that cannot be met raises ValueError.
python-flint and scipy, if they are installed, make large plans faster.
"""'''
_OF_THE_LAW = {
    "sf": ("estimate", "Return P(the estimate > `estimate`), which may be an array."),
    "cdf": ("estimate", "Return P(the estimate <= `estimate`), which may be an array."),
    "pdf": ("estimate", "Return the density of the estimate at `estimate`, which may be an array."),
    "mgf": ("argument", "Return the mean of exp(`argument` * the estimate)."),
    "moment": ("order", "Return the mean of the estimate to the power `order`."),
}
_PARAMETER, _DIGITS = "parameter: int | str = 0", "digits: int | None = None"
_NUMBERS = "Numeric | Iterable[Numeric]"
_ELEMENTWISE = ('"Numeric | NumericArray"', '"Real | RealArray"')  # The types of an argument and its result.


def standalone_module(plan: Plan) -> str:
    """Return the text of the module of a plan whose estimates are exposures over counts."""
    numerics = bundle(["exactlife.numeric.law.open_plan"])
    head = [
        f"Written by exactlife {__version__}. To change it, edit the plan and run: exactlife generate",
        "",
    ]
    head += textwrap.wrap(_ascii(" ".join(plan_words(plan))), WIDTH - 2)
    constants = [
        f"__all__ = {['PARAMETERS', *sorted([*_OF_THE_LAW, 'covariance', 'interval'])]!r}\n",
        f"PARAMETERS = {plan.parameters!a}",
        f"_FORMAT = {MODULE_FORMAT}",
    ]
    opener = [
        'def _plan(names: dict[str, object]) -> "OpenPlan":',
        "formulas = Formulas(unit_transforms, step_transform, state_moves)",
        *_assignment("unit", plan._hazards.unit),
        *_assignment("hazards", plan._hazards, unit="unit"),
        *_assignment("censoring", plan._censoring),
        "return OpenPlan(formulas, hazards, censoring, PARAMETERS, names)",
    ]
    top = "\n".join([*(f"# {line}".rstrip() for line in head), _DOC, "", numerics.imports, "", *constants])
    derived = f"# {'-' * (WIDTH - 2)}\n# The formulas, as SymPy derived them."
    formulas = [derived, *unit_functions(plan._hazards.unit.graph)]
    return (
        "\n\n\n".join(
            [top, numerics.types, *_functions(plan), "\n    ".join(opener), *formulas, numerics.code]
        )
        + "\n"
    )


def _assignment(name: str, value: Unit | Hazards | Censoring, **named: str) -> list[str]:
    """Return the lines that rebuild a part of the plan. Users' labels are escaped string literals."""
    own = ((field.name, getattr(value, field.name), field.default) for field in fields(value))
    lines = (f"    {key}={named.get(key) or ascii(item)}," for key, item, default in own if item != default)
    return [f"{name} = {type(value).__name__}(", *lines, ")"]


def _functions(plan: Plan) -> list[str]:
    """Return the public functions. Types that the numerics define further down are quoted."""
    opened = [f"{name}: {_NUMBERS if kind == 'list' else 'Numeric'}" for name, kind in plan._names.items()]
    names = ", ".join(f'"{name}": {name}' for name in plan._names)

    def body(doc: str, call: str) -> str:
        return f'\n    """{doc}"""\n    return _plan({{{names}}}).{call}'

    means = f"means: {_NUMBERS}"
    functions = [
        _signature(
            "interval",
            [f"estimates: {_NUMBERS}", _PARAMETER, "level: Numeric = 0.95", _DIGITS],
            [*opened, 'side: str = "two-sided"', "unconditional: bool = False"],
            "tuple[Real, Real]",
        )
        + body(
            "Return (lower, upper). A limit with no solution is inf; if both are, the interval is empty.",
            "interval(estimates, parameter, level, digits, side, unconditional)",
        )
    ]
    for name, (first, doc) in _OF_THE_LAW.items():
        given, result = ("int", "Real") if name == "moment" else _ELEMENTWISE
        head = _signature(name, [f"{first}: {given}", means, _PARAMETER, _DIGITS], opened, result)
        functions.append(head + body(doc, f"law(means, parameter, digits).{name}({first})"))
    return [
        *functions,
        _signature("covariance", [means, _DIGITS], opened, "list[list[Real]]")
        + body("Return the covariance matrix of the estimates.", "covariance(means, digits)"),
    ]


def _signature(name: str, arguments: list[str], keywords: list[str], result: str) -> str:
    """Return the head of a function, on as few lines as it fits."""
    listed = [*arguments, *["*"] * bool(keywords), *keywords]
    if len(head := f"def {name}({', '.join(listed)}) -> {result}:") <= WIDTH:
        return head
    together = f"    {', '.join(listed)}"
    lines = [together] if len(together) <= WIDTH else [f"    {argument}," for argument in listed]
    return "\n".join([f"def {name}(", *lines, f") -> {result}:"])


def _ascii(text: str) -> str:
    """Escape users' labels for a comment, where Python would take "coding:" for the file's encoding."""
    return text.encode("ascii", "backslashreplace").decode().replace("coding", "cod\\x69ng")
