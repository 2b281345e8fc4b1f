"""Assembling the source of the standalone Python module that `exactlife generate` writes for a plan.

It has the plan's closed-form sums as code, the public functions, and files pasted from derive/helpers. A plan
may have names, such as "n", in place of numbers; they become keyword arguments of the public functions.
"""

import re
import textwrap
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from exactlife._base.errors import PlanError
from exactlife._base.numbers import show
from exactlife._base.types import Expr
from exactlife._plan.editing import on_test
from exactlife._plan.plan import Plan
from exactlife._plan.wording import lifetime_words, plan_words
from exactlife.derive.code.formatting import WIDTH, formatted
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.module.notices import ORIGIN, comment, notices
from exactlife.derive.module.pasting import pasted
from exactlife.derive.module.theorem_code import TheoremCode
from exactlife.derive.page import derivation_document
from exactlife.derive.page.expected import expected_duration, expected_failures
from exactlife.derive.page.gammas import gamma_calls
from exactlife.derive.page.limits import limit_equation
from exactlife.derive.page.theorems import density_of, mgf_of, tail_of
from exactlife.derive.theory.order import Assumptions

_DOC = '''"""Exact inference on mean life, with mpmath and numpy alone.

`means` are the true means, and `estimates` the observed exposures over failures, in the order of PARAMETERS.
A mean with exposure but no failure is "inf". Numbers may be decimal strings. Results are floats with 10 right
digits or, given `digits`, mpmath numbers. Laws are conditional on every estimate existing. An interval holds
any other means at their estimates, which makes its coverage approximate. Given `most_steps`, the sums alone
answer, or refuse to take more steps than that. Unless this module was written with --formula-only, exactlife
0.2 or later answers the calls that are beyond the sums, if it is installed. Equations have the numbers that
`exactlife derive` gives them.
"""'''
_IMPORTS = (
    "from contextlib import suppress\nfrom functools import partial\nfrom math import factorial, prod\n"
)
_REST = "means, parameter=0, digits=None"  # The last arguments of most public functions.
# Each public function's positional arguments, those that are only keywords, and its docstring.
PUBLIC = {
    "interval": (
        "estimates, parameter=0, level=0.95, digits=None",
        'side="two-sided", unconditional=True',
        "Return (lower, upper), which hold over all tests or, unless `unconditional`, given the estimates.",
    ),
    "sf": (f"estimate, {_REST}", "", "Return P(the estimate > `estimate`), which may be an array."),
    "cdf": (f"estimate, {_REST}", "", "Return P(the estimate <= `estimate`), which may be an array."),
    "pdf": (f"estimate, {_REST}", "", "Return the estimate's density at `estimate`, which may be an array."),
    "mgf": (f"argument, {_REST}", "", "Return the mean of exp(`argument` * the estimate)."),
    "moment": (f"order, {_REST}", "", "Return the mean of the estimate to the power `order`."),
    "covariance": ("means, digits=None", "", "Return the covariance matrix of the estimates."),
    "expected": (
        "means, digits=None",
        "",
        "Return the expected failures, exposures, information and durations.",
    ),
}
# `_answer`, which every public function calls, and its two endings: by the sums alone, or with a fallback.
_ANSWER = '''
def _answer(function, given):
    """Answer a public function from its arguments, `given` by name."""
    names, most_steps = {name: given.pop(name) for name in _NAMES}, given.pop("most_steps")

    def by_sums(steps):
        work = Work(steps if most_steps is None else whole_number(most_steps, "most_steps", 1))
        return THE_LAW.call(function, *given.values())

'''
_BY_SUMS = "    return by_sums(10**8)"
_HAND_OVER = """
    if most_steps is None and HANDED_OVER:
        with suppress(ValueError):  # Beyond about a second of sums, exactlife is quicker.
            return by_sums(10**6)
        with suppress(ImportError):
            from exactlife import hand_over

            return hand_over(PLAN, names, function, *given.values())
        try:
            return by_sums(10**8)
        except BeyondSumsError as error:
            raise BeyondSumsError(f"{error}; install exactlife 0.2 or later to hand it over") from None
    return by_sums(10**8)
"""


class Contents(NamedTuple):
    """A module's docstring and functions, and the code of the `law` that answers them.

    That may need further `helpers`, which may cite further equations by their left sides. If it
    `lowers_times`, the theorem's clock times may be 0.
    """

    doc: str = _DOC
    public: Mapping[str, tuple[str, str, str]] = PUBLIC
    law: str = "theorem(work, *names.values())"
    helpers: tuple[str, ...] = ()
    cited: Mapping[str, Expr] = {}
    lowers_times: bool = False
    handed_over: str = 'function != "expected"'  # The code that says which calls exactlife may answer.


def standalone_module(plan: Plan, assume: Assumptions = None, formula_only: bool = False) -> str:
    """Return the source of the module for a plan whose estimates are a time on test over a failure count.

    `assume` gives inequalities among the plan's names. Unless `formula_only`, the module hands to exactlife
    the calls that are too slow for its sums.
    """
    formulas = PlanFormulas(plan, assume)
    return assembled(plan, formulas, derivation_document(formulas).numbers, Contents(), formula_only)


def assembled(
    plan: Plan, formulas: PlanFormulas, numbers: Mapping[Expr, int], contents: Contents, formula_only: bool
) -> str:
    """Return the source of a plan's module. `numbers` has the number of each equation on its page."""
    if "most_steps" in plan.parts.open_names:
        raise PlanError("'most_steps' is an argument of the generated functions; choose another name")
    theorem = TheoremCode(formulas, numbers, contents.lowers_times)
    sums = theorem.source()
    constants = [
        f"__all__ = {['PARAMETERS', 'PLAN', *sorted(contents.public)]!r}",
        f"PARAMETERS = {plan.parameters!a}",
        f"PLAN = {on_test(plan, formulas.outline.open_plan).to_dict()!a}",
        f"_NAMES = {(*plan.parts.open_names, *formulas.outline.numbers)!r}",
    ]
    imports, helpers = pasted(
        f"derive.helpers.{name}" for name in (*theorem.helpers(sums), *contents.helpers)
    )
    public = (_public_function(name, parts, formulas) for name, parts in contents.public.items())
    parts = [
        comment(" ".join([ORIGIN, *plan_words(plan), *lifetime_words(plan)])),
        contents.doc,
        _IMPORTS + imports,
        "\n".join(constants),
        sums,
        notices(),
        "# fmt: off\n" + "\n\n\n".join(public) + "\n# fmt: on",
        _ANSWER.replace("THE_LAW", contents.law)
        + (_BY_SUMS if formula_only else _HAND_OVER.replace("HANDED_OVER", contents.handed_over)),
        _with_numbers(helpers, formulas, numbers, contents.cited),
        theorem.joined_class(),
    ]
    return formatted("\n\n\n".join(parts))


def _with_numbers(
    helpers: str, formulas: PlanFormulas, numbers: Mapping[Expr, int], further: Mapping[str, Expr]
) -> str:
    """Return the helpers' source with the number of each equation that it cites, such as (TAIL)."""
    notation = formulas.notation
    label = notation.label(0) if formulas.mixtures else notation.any_label
    _, gamma_tail, two_gammas = gamma_calls(notation)
    cited = {
        "GAMMA_TAIL": gamma_tail,
        "TWO_GAMMAS": two_gammas,
        "CMGF": mgf_of(formulas, label),
        "DENSITY": density_of(formulas, label),
        "TAIL": tail_of(formulas, label),
        "LOWER": limit_equation(notation, is_lower=True),
        "UPPER": limit_equation(notation, is_lower=False),
        "FAILURES": expected_failures(notation, label),
        "DURATION": expected_duration(formulas, len(formulas.durations) - 1),
        **further,
    }
    return re.sub(rf"(?<=\()({'|'.join(cited)})(?=\))", lambda word: str(numbers[cited[word[0]]]), helpers)


def _public_function(name: str, parts: tuple[str, str, str], formulas: PlanFormulas) -> str:
    """Return a public function's source. The plan's names are required keywords, its numbers optional."""
    positional, options, doc = parts
    needed, numbers = list(formulas.plan.parts.open_names), formulas.outline.numbers
    defaults = [f"{number}={_literal(value)}" for number, value in numbers.items()]
    keywords = ", ".join(filter(None, [*needed, *defaults, options, "most_steps=None"]))
    signature = f"def {name}({positional}, *, {keywords}):"
    lines = textwrap.wrap(
        signature, WIDTH, subsequent_indent=" " * 8, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join([*lines, f'    """{doc}"""', f'    return _answer("{name}", dict(locals()))'])


def _literal(value: int | Fraction | tuple[int, ...]) -> str:
    """Return the source of a default value. A fraction becomes a decimal string, if that is exact."""
    if isinstance(value, Fraction) and Fraction(show(value)) == value:
        return f'"{show(value)}"'
    return repr(value)
