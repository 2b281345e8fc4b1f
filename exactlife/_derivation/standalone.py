"""The module that `exactlife generate` writes: a plan, its formulas, and the numerics that invert them."""

import textwrap
from fractions import Fraction
from typing import Any

from exactlife._base.numbers import show
from exactlife._base.version import __version__
from exactlife._inference.formulas import shape_of
from exactlife._plan.plan import Plan
from exactlife._plan.wording import plan_words
from exactlife.derive.code.bundle import bundle
from exactlife.derive.code.printer import WIDTH
from exactlife.derive.theory.composition import shape_functions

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


def standalone_module(plan: Plan) -> str:
    """Return the text of the module of an exponential or load-sharing plan."""
    numerics, shape = bundle(["exactlife.numeric.law.open_plan"]), shape_of(plan)
    head = [
        f"Written by exactlife {__version__}. To change it, edit the plan and run: exactlife generate",
        "",
    ]
    head += textwrap.wrap(_ascii(" ".join(plan_words(plan))), WIDTH - 2)
    units, stop, changes, removals, until, timed, replacement = map(_literal, plan._settings)
    settings = {
        "units of each group": units,
        "stop rule": stop,
        "stress changes": changes,
        "removals": removals,
        "removals until": until,
        "timed removals": timed,
        "replacement": replacement,
    }
    constants = [
        f"__all__ = {['PARAMETERS', *sorted([*_OF_THE_LAW, 'covariance', 'interval'])]!r}\n",
        f"PARAMETERS = {plan.parameters!a}",
        "_SETTINGS = (",
        *(f"    {value!r},  # {meaning}" for meaning, value in settings.items()),
        ")",
    ]
    opener = (
        "def _plan(names: dict[str, Any]) -> Any:\n"
        "    formulas = Formulas(unit_transforms, step_transform, state_moves)\n"
        f"    return OpenPlan(formulas, {shape!r}, _SETTINGS, PARAMETERS, names)"
    )
    top = "\n".join([*(f"# {line}".rstrip() for line in head), _DOC, "", numerics.imports, "", *constants])
    derived = f"# {'-' * (WIDTH - 2)}\n# The formulas, as SymPy derived them."
    return (
        "\n\n\n".join([top, *_functions(plan), opener, derived, *shape_functions(shape), numerics.code])
        + "\n"
    )


def _functions(plan: Plan) -> list[str]:
    functions = [
        _function(
            plan,
            "interval",
            ["estimates: Any", _PARAMETER, "level: Any = 0.95", _DIGITS],
            ['side: str = "two-sided"', "unconditional: bool = False"],
            "Return (lower, upper). A limit with no solution is inf; if both are, the interval is empty.",
            "interval(estimates, parameter, level, digits, side, unconditional)",
        )
    ]
    for name, (first, doc) in _OF_THE_LAW.items():
        arguments = [f"{first}: Any", "means: Any", _PARAMETER, _DIGITS]
        functions.append(
            _function(plan, name, arguments, [], doc, f"law(means, parameter, digits).{name}({first})")
        )
    doc = "Return the covariance matrix of the estimates."
    return [
        *functions,
        _function(plan, "covariance", ["means: Any", _DIGITS], [], doc, "covariance(means, digits)"),
    ]


def _function(plan: Plan, name: str, arguments: list[str], keywords: list[str], doc: str, call: str) -> str:
    keywords = [*(f"{open_name}: Any" for open_name in plan._names), *keywords]
    listed = [*arguments, *["*"] * bool(keywords), *keywords]
    head = f"def {name}({', '.join(listed)}) -> Any:"
    if len(head) > WIDTH:
        head = "\n".join([f"def {name}(", *(f"    {argument}," for argument in listed), ") -> Any:"])
    names = ", ".join(f'"{open_name}": {open_name}' for open_name in plan._names)
    return f'{head}\n    """{doc}"""\n    return _plan({{{names}}}).{call}'


def _literal(value: Any) -> Any:
    """Write times as decimal strings, which are exact."""
    if isinstance(value, Fraction):
        return show(value)
    return tuple(map(_literal, value)) if isinstance(value, tuple) else value


def _ascii(text: str) -> str:
    """Escape users' labels for a comment, where Python would take "coding:" for the file's encoding."""
    return text.encode("ascii", "backslashreplace").decode().replace("coding", "cod\\x69ng")
