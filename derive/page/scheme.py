"""The opening section of a derivation: the life test in words, its symbols, and what the formulas assume.

Words are lists of text and formulas; `say` puts formulas at each {}. Removals list the units withdrawn at
each failure. A string such as "i l" lists the letters that a symbol may take.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import sympy as sp

from exactlife._base.numbers import show
from exactlife._base.types import Expr
from exactlife._plan.editing import with_censoring
from exactlife._plan.plan import Plan
from exactlife._plan.rule import Leaf, all_parts, is_plain
from exactlife._plan.wording import plan_words
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.theory.nodes import LastFailure, Length, Vector, equation
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.typeset.document import Section, joined, say

# The fragments in a plan's summary, and the sentences that a paper has for them.
_SENTENCES = {
    r"^((?:\d+|zq\d+qz) [^.:]+) on test\.$": r"A life test starts with \1.",
    r"^Survivors withdrawn at each failure in turn(.*): (.*)": (
        r"At each failure\1, survivors are withdrawn at random, in the numbers given in turn by \2"
    ),
    r"^Survivors withdrawn by the clock:": "Survivors are withdrawn at random at fixed times:",
    r"^Withdrawn at (.*?):": r"At \1, these are withdrawn at random:",
    r" at the first of ([^(),]+) and ([^(),]+)\.$": r" at \1 or at \2, whichever comes first.",
    r" at the last of ([^(),]+) and ([^(),]+)\.$": r" at \1 or at \2, whichever comes last.",
    r"^The test stops at the time (\S+) after ([^()]+)\.$": (
        r"After \2, the test continues for a further time \1."
    ),
    r"\b((?:system )?failure) (zq\d+qz)": r"the \2-th \1",
}
# The literature's names for stop rules, by the kinds of their parts.
_CENSORING = {
    ("time",): "Type-I",
    ("failure",): "Type-II",
    ("failure", "min", "time"): "Type-I hybrid",
    ("failure", "max", "time"): "Type-II hybrid",
}


def setting_words(plan: Plan) -> str:
    """Return the end of a title: "under Type-I hybrid censoring", or "in a life test" for any other rule."""
    censoring = plan.parts.censoring
    stop, *others = censoring.stops
    name = _CENSORING.get(tuple(sorted(part.kind for part in all_parts(stop))))
    if not name or others or not is_plain(stop) or censoring.accept or censoring.exposure_clock:
        return "in a life test"
    qualities = {
        "adaptive": censoring.removals_until,
        "joint": plan.parts.groups,
        "progressive": censoring.removals or censoring.timed_removals or censoring.withdrawals,
    }
    return " ".join(["under", *(word for word in qualities if qualities[word]), name, "censoring"])


def scheme_section(formulas: PlanFormulas, lives: Sequence[Expr] = ()) -> Section:
    """Return the plan in words, its symbols and the assumptions. `lives` words any other law of lifetimes."""
    plan, notation = formulas.plan, formulas.notation
    outline = formulas.outline
    words = [*_plan_words(plan, notation), *(lives or _mean_words(plan, notation))]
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
        words += say(" The entry {} is for the {}-th failure, and is 0 beyond the list's end.", removal, i)
        words.append(" If the list ends with all the units that are left, that entry counts as 0 too,")
        words.append(" since the stop rule says when the test ends.")
    # Whoever puts in other numbers must keep their order.
    orders = [one for one in formulas.inequalities if one.rel_op == "<" and set(one.args) <= numbers.keys()]
    if assumed := [*formulas.assumptions, *orders]:
        words += [" The formulas assume ", *joined(assumed), "."]
    if outline.censoring.counts():
        words.append(" Each count is at least 1.")
    return Section("The test", words)


def is_named_by_symbol(parameter: str) -> bool:
    """Return whether a mean's name is itself a symbol, such as theta1'."""
    return bool(re.fullmatch(r"theta\d'?", parameter))


def _mean_words(plan: Plan, notation: Notation) -> list[Expr]:
    """Return the sentences on the law of the lifetimes, and on the unknown means."""
    words: list[Expr] = [" Lifetimes are independent and exponential."]
    hazards = plan.parts.hazards
    if hazards.levels > 1:
        words = [" At each stress level, the units act independently and at constant rates."]
        words.append(" A rate depends only on the present level, as in the cumulative exposure model.")
        if not plan.parts.censoring.changes_at_fixed_times:
            words.append(" A failure that changes the stress counts at the level before the change.")
    elif hazards.unit.working > 1:
        words = [" Units are independent, and their moves between states compete at constant rates."]
    means = []
    for mean, name in zip(notation.means, plan.parameters, strict=True):
        if name in ("mean life", mean.name.replace("_", "")):
            means.append([mean])
        elif is_named_by_symbol(name):
            means.append([mean, " (also written ", sp.Symbol(name), ")"])
        else:
            means.append([mean, f" ({name})"])
    if len(means) == 1:
        return [*words, " The unknown mean is ", *means[0], "."]
    rate, mean = notation.of_any_mean("lambda nu", "theta mu")
    abbreviation = say("; {} abbreviates the rate {}.", rate, 1 / mean)
    return [*words, " The unknown means are ", *joined(means), *abbreviation]


def _plan_words(plan: Plan, notation: Notation) -> list[Expr]:
    """Return the plan in words, with a symbol for each name. Stand-ins tell those from other words."""
    stand_ins = {name: f"zq{place}qz" for place, name in enumerate(notation.names)}

    def standing_in(leaf: Leaf) -> Leaf:
        """Return a name's stand-in, or a number as it is."""
        return stand_ins[leaf] if isinstance(leaf, str) else leaf

    censoring = plan.parts.censoring.mapped(standing_in, standing_in)
    if isinstance(plan.removals, str):
        censoring = replace(censoring, removals=stand_ins[plan.removals])
    symbols = {stand_in: notation.names[name] for name, stand_in in stand_ins.items()}
    sentences = plan_words(with_censoring(plan, censoring) if stand_ins else plan)
    for fragment, sentence in _SENTENCES.items():
        sentences = [re.sub(fragment, sentence, one) for one in sentences]
    return [symbols.get(part, part) for part in re.split("(zq[0-9]+qz)", " ".join(sentences))]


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
