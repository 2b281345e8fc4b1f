"""The opening section of a derivation: the life test in words, its symbols, and what the formulas assume.

Words are lists of text and formulas; `say` puts formulas at each {}. Removals list the units withdrawn at
each failure. A string such as "i l" lists the letters that a symbol may take.
"""

import re
from dataclasses import replace
from fractions import Fraction

import sympy as sp

from exactlife._base.numbers import show
from exactlife._base.types import Expr
from exactlife._plan.editing import with_censoring
from exactlife._plan.plan import Plan
from exactlife._plan.rule import all_parts
from exactlife._plan.wording import plan_words
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.theory.nodes import LastFailure, Length, Vector, equation
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.typeset.document import Section, joined, say


def scheme_section(formulas: PlanFormulas) -> Section:
    """Return the plan in words, its symbols, and what the formulas assume."""
    plan, notation = formulas.plan, formulas.notation
    outline = formulas.outline
    words = [*_plan_words(plan, notation), " Lives are independent and exponential"]
    if plan.parts.hazards.unit.working > 1:
        words[-1] = " A unit's moves between its states compete, each with a constant rate"
    if len(plan.parameters) > 1:
        means = ([mean, f" ({name})"] for mean, name in zip(notation.means, plan.parameters, strict=True))
        rate, mean = notation.of_any_mean("lambda nu", "theta mu")
        words += [". The unknown means are ", *joined(means, "; ")]
        words += say(", and {} abbreviates the rate {}.", rate, 1 / mean)
    else:
        words += [", and the unknown is ", notation.means[0], f" ({plan.parameters[0]})."]
    numbers = {
        outline.symbols[name]: _number(value)
        for name, value in outline.numbers.items()
        if not _is_only_tabulated(formulas, outline.symbols[name])
    }
    if numbers:
        words += [" In the formulas, ", *joined(map(equation, numbers, numbers.values())), "."]
    for symbol, value in outline.derived.items():
        words += _derived_words(symbol, value)
    if plan.removals:
        i = notation.index("i l")
        removal = outline.removal(outline.tests[0], i)
        words += say(" The list has {} for failure {}, and 0 beyond its end.", removal, i)
        words.append(" A last entry that withdraws all the survivors counts as 0.")
    # Whoever puts in other numbers must keep their order.
    orders = [one for one in formulas.inequalities if one.rel_op == "<" and set(one.args) <= numbers.keys()]
    if assumed := [*formulas.assumptions, *orders]:
        words += [" The formulas assume ", *joined(assumed), "."]
    return Section("The test", words)


def _plan_words(plan: Plan, notation: Notation) -> list[Expr]:
    """Return the plan in words, with a symbol for each of its names. Stand-ins tell those from other words."""
    stand_ins = {name: f"zq{place}qz" for place, name in enumerate(notation.names)}
    censoring = plan.parts.censoring.mapped(*[lambda leaf: stand_ins.get(leaf, leaf)] * 2)
    if isinstance(plan.removals, str):
        censoring = replace(censoring, removals=stand_ins[plan.removals])
    symbols = {stand_in: notation.names[name] for name, stand_in in stand_ins.items()}
    text = " ".join(plan_words(with_censoring(plan, censoring) if stand_ins else plan))
    return ["Consider this test. ", *(symbols.get(part, part) for part in re.split("(zq[0-9]+qz)", text))]


def _is_only_tabulated(formulas: PlanFormulas, symbol: Expr) -> bool:
    """Return whether a symbol is printed only in a table, where its number takes its place."""
    outline = formulas.outline
    tables = [one.value for one in outline.constants.values() if isinstance(one.value, Vector | sp.Tuple)]
    if not any(symbol in table.args for table in tables):
        return False
    parts = all_parts(*outline.censoring.stops, *outline.censoring.change_rules)
    elsewhere = [outline.symbol(part.value) for part in parts]
    elsewhere += (one.value for one in formulas.theorem.definitions)
    elsewhere += (one.value for one in outline.constants.values() if one.value not in tables)
    return not sp.Tuple(*elsewhere).has(symbol)


def _number(value: int | Fraction | tuple[int, ...]) -> Expr:
    """Return a number as the plan spells it, or a list of them as a vector."""
    return Vector(*value) if isinstance(value, tuple) else sp.Symbol(show(value))


def _derived_words(symbol: Expr, value: Expr) -> list[Expr]:
    """Return a sentence that defines a symbol: for a list of removals, or for the last failure's number."""
    if not symbol.is_integer:
        return say(" {}.", equation(symbol, Vector(*value)))
    if isinstance(value, Length):
        how = "the length of the list of removals"
    elif isinstance(value, LastFailure):
        how = "the length of the list of removals, if that accounts for every unit,"
        how += " and otherwise the number of units"
    else:
        how = "the number of units, less all the removals"
    return [" ", symbol, f" is the number of the failure that ends the test: {how}."]
