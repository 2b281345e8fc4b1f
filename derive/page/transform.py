"""The lemmas of a derivation: formulas for the transform of the life test, and for its parts.

The transform is the likelihood integrated over all outcomes, with a free weight w for each mean's failures
and a Laplace variable x for its time on test. A switch of 0 drops the tests in which a mean has a failure.
Words are lists of text and formulas. A string such as "w omega" lists the letters that a symbol may take.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.theory import paths
from exactlife.derive.theory.controller import ControllerFormulas
from exactlife.derive.theory.mixture import Mixture
from exactlife.derive.theory.nodes import (
    Entry,
    Holds,
    Inverted,
    Moved,
    Multinomial,
    Total,
    chained,
    equation,
    positive_part,
)
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.separate_test import Test
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.theorem import Definition, Transform
from exactlife.derive.typeset.document import Cited, Section, display, joined, say
from exactlife.derive.typeset.printer import bundled, conditions_in

WHOLE_TEST = "the whole test"  # The heading of the lemma that has the joint transform.


def positive_part_words(notation: Notation) -> list[Expr]:
    """Return the sentence that explains max(z, 0)."""
    z = notation.index("z y")
    return say(" Write {} for the larger of {} and 0.", positive_part(z), z)


def switch_words(notation: Notation, *label: Expr) -> list[Expr]:
    """Return the phrase "w = switch * rate and x = rate for every other mean", with these subscripts."""
    w, x, switch, rate = (
        notation.symbol(one, *label) for one in ("w omega", "x xi", "epsilon chi", "lambda nu")
    )
    return say("{} and {} for every other mean", equation(w, switch * rate), equation(x, rate))


def meaning_words(definitions: Sequence[Definition]) -> list[Expr]:
    """Return the sentence that says what the functions in some equations stand for."""
    meanings = [[one.call, " ", *_meaning(one)] for one in definitions if one.meaning]
    return ["Here ", *joined(meanings, "; ", "; and "), "."] if meanings else []


def _meaning(one: Definition) -> list[Expr]:
    """Return what a function stands for. "After time 0" is no condition."""
    words = say(one.meaning, *one.mentioned)
    for place, (text, following) in enumerate(pairwise(words)):
        if isinstance(text, str) and text.endswith("after time ") and following == 0:
            return [*words[:place], text.removesuffix("after time ") + "at any time", *words[place + 2 :]]
    return words


def reason_words(definitions: Sequence[Definition], earlier: Sequence[Expr] = ()) -> list[Expr]:
    """Return the `earlier` words of a proof, then the reasons for these equations, each sentence once."""
    words, said = list(earlier), set()
    for one in definitions:
        for sentence in filter(None, one.reason.removesuffix(".").split(". ")):
            phrases = say(f" {sentence}.", *one.mentioned)
            if sentence not in said and phrases[0] not in earlier:
                words += phrases
            said.add(sentence)
    return words


def transform_sections(formulas: PlanFormulas, shown: Collection[int]) -> Iterator[Section]:
    """Yield the section and its lemmas. Those that none of the `shown` means needs are not shown."""
    *marginals, joint = formulas.transforms
    yield Section("The transform", _conventions(formulas))
    if formulas.theorem.form == "paths":
        values = [one.value for one in joint.definitions]
        yield Section("", recurrence_words(formulas.outline, formulas.outline.tests, values))
        yield _lemma(WHOLE_TEST, ["The transform of all outcomes is"], joint.definitions)
        return
    # The equations that hold no weight are about the failures, whatever the rules make of them.
    weights = set(joint.weights)
    parts = [one for one in joint.definitions if not joint.depends(one.call, weights)]
    if formulas.theorem.marginals or not any(one.reason for one in parts):
        parts = []
    if parts:
        yield _failures_lemma(formulas.notation, parts)
    rest = [one for one in joint.definitions if one not in parts]
    yield _lemma(WHOLE_TEST, ["The transform of all outcomes is"], rest)
    notation = formulas.notation
    for j, marginal in formulas.theorem.marginals.items():
        if marginal in marginals:
            opening = say("Arranged for the distribution of {}, with ", notation.hat(notation.label(j)))
            opening += switch_words(notation, *notation.any_label)
            opening += say(
                " and each {} equal to 0 or 1, the transform is", *notation.of_any_mean("epsilon chi")
            )
            lemma = _lemma(f"{WHOLE_TEST}, for mean {j + 1}", opening, marginal.definitions)
            proof = say("As for {}, with the terms of one unit collected by their factors", Cited(WHOLE_TEST))
            proof += say(" in {} and {}.", notation.weights[j], notation.discounts[j])
            yield replace(lemma, proof=proof, shown=j in shown)


def _failures_lemma(notation: Notation, definitions: Sequence[Definition]) -> Section:
    """Return the lemma that says what some transforms of the failures are, and then gives their formulas."""
    meanings = [
        [one.call, " be ", *say(one.meaning.removeprefix("is "), *one.mentioned)]
        for one in definitions
        if one.meaning
    ]
    w, x = notation.of_any_mean("w omega", "x xi")
    words = ["Let ", *joined(meanings, "; let ", "; and let ")]
    words += say(". The factors {} are left out here", w)
    if any(notation.any_rate in one.call.args for one in definitions):
        words += say(", and {} stands for the sum of the {} that act on a unit", notation.any_rate, x)
    words += [". Then", *(display(one.call, one.value) for one in definitions)]
    return Section("the failures", words, "Lemma", reason_words(definitions))


def _lemma(heading: str, opening: list[Expr], definitions: Sequence[Definition]) -> Section:
    """Return a lemma that states the last equation, which is for the whole transform, and then the others."""
    *parts, whole = (display(one.call, one.value) for one in definitions)
    body = [*opening, whole, *(["where", *parts] if parts else []), *meaning_words(definitions)]
    return Section(heading, body, "Lemma", reason_words(definitions))


def _conventions(formulas: PlanFormulas) -> list[Expr]:
    """Return the words that say what a transform is, and explain the notation in the formulas."""
    notation, outline = formulas.notation, formulas.outline
    w, x, mean, count, exposure = notation.of_any_mean("w omega", "x xi", "theta mu", "D N", "U X")
    words = say(
        "Take the joint density of the observations, and replace each factor {} in it by {}."
        " The integral of that over a set of outcomes is called its transform.",
        mean**-count * sp.exp(-exposure / mean),
        w**count * sp.exp(-x * exposure),
    )
    words += say(" It is a generating function in {} and a Laplace transform in {},", w, x)
    words += say(" and at {} it is the probability of the set.", chained(w, "=", x, "=", 1 / mean))
    words += say(" An empty sum is 0, an empty product is 1, and so is {}.", sp.Pow(0, 0, evaluate=False))
    stated: list[Transform | Mixture] = [
        *formulas.transforms,
        *formulas.mixtures.values(),
        *(one.equations for one in formulas.durations),
    ]
    values = sp.Tuple(*(one.value for part in stated for one in part.definitions))
    sums = (
        one for part in formulas.mixtures.values() for one in part.conditional(formulas.counting, notation)
    )
    values += tuple(one.range.total(one.count * one.shift + one.weight) for one in sums)
    larger = positive_part_words(notation)  # This reserves its letter, even if the sentence is not used.
    if values.has(sp.Max):
        words += larger
    conditions = {one for total in values.atoms(sp.Sum) for one in conditions_in(total)}
    if values.atoms(sp.Heaviside, Holds) - conditions:
        words.append(" A condition in square brackets is 1 if it holds, and otherwise 0.")
    if any(first == last for node in values.atoms(sp.Sum) for _, first, last in node.limits):
        words.append(" Indices with a stated total run over all whole numbers from 0 that have it,")
        words.append(" and a summand is 0 if one of its binomial coefficients is.")
    if values.has(Multinomial):
        words.append(" A binomial coefficient with several lower entries is a multinomial one.")
    if values.has(Inverted):
        time, value = notation.time, notation.symbol("Psi Z")
        words += say(" The function of {} whose Laplace transform", time)
        words += say(
            " in {} is {} is written {}.", paths.laplace_variable(notation), value, Inverted(value, time)
        )
    calls = (one.call for part in stated for one in part.definitions)
    if vectors := [one for call in calls for one in bundled(call) if one not in call.args]:
        first, second = (sp.Symbol(f"{vectors[0].name[0]}_{place}") for place in (1, 2))
        indices = chained(first, ",", second, ",", "...")
        words += say(" Among arguments, {} stands for the indices {},", vectors[0], indices)
        words.append(" and likewise with other letters.")
    if outline.is_on_one_clock and formulas.theorem.form != "paths":
        words.append(" Times are read on a clock that runs as much faster as each level's factor says,")
        words.append(" which leaves one level.")
    return words


def recurrence_words(outline: Outline, tests: Sequence[Test], formulas: Sequence[Expr]) -> list[Expr]:
    """Return the words that say what the states of a recurrence are, and how to read its `formulas`."""
    notation, values = outline.notation, sp.Tuple(*formulas)
    unit, names = outline.hazards.unit, outline.plan.parts.groups
    z, i = notation.symbol("z y"), notation.index("i l")
    controllers = [ControllerFormulas(outline, test) for test in tests]
    groups = [f" of group {names[group]}" for group in tests[0].groups] if len(tests[0].groups) > 1 else [""]
    states = [f' in "{state}"' for state in unit.states[: unit.working]] if unit.working > 1 else [""]
    cells = [group + state for group in groups for state in states]
    words: list[Expr] = [" Call a failure a move."] if unit.working == 1 else []
    words += [" A state of the test consists of ", *_controller_words(outline, controllers)]
    if len(cells) == 1:
        words += say("the number {} of units on test.", z)
    else:
        words += say("the vector {} of the units on test: ", z)
        words += joined([Entry(z, place), cell] for place, cell in enumerate(cells, 1))
        words += say(". Their sum is {}, and {} has one unit fewer in entry {}.", Total(z), Moved(z, i, 0), i)
    for time in dict.fromkeys(one.only_time for one in controllers if one.only_time):
        if not outline.censoring.is_staircase:
            words += say(" Time {} ends the test, so {} is 0 and is left out.", time, notation.time)
    if outline.censoring.is_staircase and outline.censoring.timed_removals:
        words.append(" A prime marks a value before the last failure or clock time.")
    words.append(" In a formula by cases, the first that holds applies. A term with a factor 0 is left out.")
    if outline.censoring.exposure_clock:
        words.append(" Weights and rates are divided by the rate at which the exposure grows.")
    if len(tests) > 1:
        words.append(" Each group has functions of its own, in turn.")
    if values.has(sp.oo):
        words.append(" Once no clock time is left, an inverse transform is a constant.")
    if values.has(paths.cutoff(notation)):
        words += say(" The paths that reach failure {} are left out,", paths.cutoff(notation))
        words.append(" and the limit is taken as that count grows.")
    return words


def _controller_words(outline: Outline, controllers: list[ControllerFormulas]) -> list[Expr]:
    """Return the words for what a state records besides its units, such as the failures so far."""
    if not outline.censoring.is_staircase:
        return ["that of the controller and "]
    words = []
    if any(one.counters for one in controllers):
        words += say("the number {} of failures so far, ", outline.notation.index("d h"))
    if any(one.is_timed and not one.only_time for one in controllers):
        words += say("the last clock time {} that has passed, or 0, ", outline.notation.time)
    return [*words, "and "] if words else []
