"""The section of a derivation that defines a test's controller: its state, its transitions and its actions.

The controller carries out the rules, which say when a test stops, changes its stress or withdraws units.
Rules that depend only on the time and the number of failures are a staircase, and need no such section. The
state has counters of failures, the last clock time, a memory of whether a `before` has fired, and the
deadline of a delay. An event is a failure or a clock time.

Words are lists of text and formulas; `say` puts formulas at each {}.
"""

from fractions import Fraction

import sympy as sp

from exactlife._base.numbers import show
from exactlife._base.types import Expr
from exactlife._plan.rule import ALL_FAILURES, Counted
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.theory.controller import Action, ControllerFormulas
from exactlife.derive.theory.nodes import Length, Merged, Vector, equation
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.separate_test import Test
from exactlife.derive.typeset.document import Displayed, Section, joined, say


def controller_sections(formulas: PlanFormulas) -> list[Section]:
    """Return a section for each test's controller if a recurrence needs it, and then the plan's constants."""
    outline, sections = formulas.outline, []
    has_recurrence = formulas.theorem.form == "paths" or any(one.is_recurrence for one in formulas.durations)
    for test in outline.tests if has_recurrence and not outline.censoring.is_staircase else []:
        controller = ControllerFormulas(outline, test)
        words = [*_state_words(outline, controller), *_action_words(outline, test, controller)]
        of_group = f" of group {outline.plan.parts.groups[test.groups[0]]}" if len(outline.tests) > 1 else ""
        sections.append(Section(f"The controller{of_group}", words))
    words = []
    values = outline.values
    equations = []
    for symbol, (value, meaning) in outline.constants.items():
        words += ["; " if words else "Here ", symbol, f" {meaning}"]
        known = values[symbol]
        if isinstance(known, Vector | sp.Tuple):
            equations.append(equation(symbol, Vector(*map(_decimal, known.args))))
        elif not known.has(Merged):  # Words alone define a table that merges others.
            equations.append(equation(symbol, known if value.has(Length) else value))
    if any(isinstance(values[symbol], sp.Tuple) for symbol in outline.constants):
        words.append(". The entries of a list of boundary times are numbered from 0")
    return [*sections, Section("", [*words, ".", *map(Displayed, equations)])] if words else sections


def counted_words(kind: Counted) -> str:
    """Return what sets some failures apart, as in " in group A at level 2"."""
    kinds = zip(("in group", "of cause", "at level"), kind, strict=True)
    return "".join(f" {words} {label}" for words, label in kinds if label)


def _decimal(value: Expr) -> Expr:
    """Return an entry of a table, with a fraction as the plan spells it."""
    if value.is_Rational and not value.is_Integer:
        return sp.Symbol(show(Fraction(value.p, value.q)))
    return value


def _state_words(outline: Outline, controller: ControllerFormulas) -> list[Expr]:
    """Return sentences on what the state holds, and on how each kind of event changes it."""
    clock, counters = controller.clock, controller.counters
    parts = [
        ["the number ", one, f" of failures{counted_words(kind)} so far"] for kind, one in counters.items()
    ]
    parts += (say("the memory {}", symbol) for symbol in controller.memories.values())
    parts += (say("the deadline {}", symbol) for symbol in controller.deadlines.values())
    if controller.is_timed:
        parts.append(say("the last clock time {} that has passed", clock))
    if not parts:
        return ["No rule acts on this test."]
    words = ["The rules can be carried out by a controller, whose state is ", *joined(parts)]
    words.append(", all 0 at the start." if len(parts) > 1 else ", which is 0 at the start.")
    if list(counters) == [ALL_FAILURES]:
        words += say(" A failure adds 1 to {}.", counters[ALL_FAILURES])
    elif counters:
        words.append(" A failure adds 1 to each number that includes it")
        by_level = any(kind.level for kind in counters)
        words.append(", at the level before any change that it triggers." if by_level else ".")
    if controller.is_timed:
        times = [["a time in ", one] if one in outline.constants else [one] for one in controller.times]
        times += ([deadline] for deadline in controller.deadlines.values())
        words += [" When the clock reaches ", *joined(times, ", ", " or ")]
        words += say(", that becomes the value of {}.", clock)
    for symbol, (rule, condition) in controller.triggers.items():
        if rule.kind == "before":
            words += say(" {} becomes 1, and stays so, at the first event after which {}.", symbol, condition)
        else:
            words += say(" At the first event after which {},", condition)
            words += say(" {} becomes the time of that event plus {}.", symbol, outline.symbol(rule.value))
    return words


def _action_words(outline: Outline, test: Test, controller: ControllerFormulas) -> list[Expr]:
    """Return sentences on when the controller stops the test, changes the stress and withdraws units."""
    censoring = test.censoring
    words: list[Expr] = []
    if endings := controller.endings:
        words += [" The test stops as soon as ", *joined(endings, ", or ", ", or "), "."]
    subjects = {"The stress": censoring.stress_changes}
    for name, changes in zip(outline.plan.parts.groups, censoring.changes_by_group, strict=False):
        subjects[f"The stress of group {name}"] = changes
    for subject, changes in subjects.items():
        *conditions, _ = controller.levels(changes)
        if conditions:
            levels = ([f"at level {level} while ", one] for level, one in enumerate(conditions, 1))
            words += [f" {subject} is ", *joined(levels, ", then ", ", then ")]
            words.append(f", and then at level {len(conditions) + 1}.")
    if censoring.removals:
        removal = outline.removal(test, controller.counters[ALL_FAILURES])
        words += say(" Before any other withdrawal, a failure withdraws up to {} survivors", removal)
        if censoring.removals_until:
            words += say(" while {}", controller.clock < outline.symbol(censoring.removals_until))
        words.append(".")
    if censoring.random_removals:
        failures = controller.counters[ALL_FAILURES]
        last = outline.symbol(censoring.random_removals.failures)
        words += say(" After a failure with {},", failures < last)
        words += say(" all but {} survivors are spare,", last - failures)
        words.append(" and a random number of those is withdrawn.")
    for action in controller.actions:
        words += _withdrawal_words(controller, action)
    if controller.actions:
        words.append(" A prime marks a value before the event. The units that leave are chosen at random")
        in_turn = ", and withdrawals at one event act in turn" if len(controller.withdrawals) > 1 else ""
        words.append(f"{in_turn}.")
    return words


def _withdrawal_words(controller: ControllerFormulas, action: Action) -> list[Expr]:
    """Return the sentence on an action: some withdrawals that differ only in their numbers."""
    measure, amount = action.taking
    i = controller.place
    if len(controller.withdrawals) == 1:
        words = [" The withdrawal"]
    elif action.applies is sp.true:
        words = say(" Withdrawal {}", i)
    elif action.applies.lhs == i:
        words = [f" Withdrawal {action.applies.rhs}"]
    else:
        words = say(" If {}, withdrawal {}", action.applies, i)
    takes = {"units": "{} of", "share": "the share {}, rounded down, of", "leave": "all but {} of"}[measure]
    words += say(f" takes {takes} the survivors", _decimal(amount))
    words.append(f" of group {action.group}" if action.group else "")
    return words + say(" when an event gives {}.", action.due)
