"""Every sum of a module has several terms where it is verified, so no wrong limit or weight passes."""

import ast
import sys
from collections import defaultdict
from copy import deepcopy

import numpy as np
import pytest

from exactlife import Plan, verify
from exactlife._api.formulas import module_text
from exactlife.derive.module.loading import module_from_source
from exactlife.derive.verify import law
from exactlife.derive.verify.checks import Comparison
from exactlife.derive.verify.subject import keywords_of

PLANS = {
    "unified hybrid": {"units": "n", "stop": "min(max(failure(r), T1), max(failure(k), T2))"},
    "change at a failure": {"units": "n", "stop": "min(failure(r), T)", "stress_changes": ["failure(k)"]},
    "one failure": {"units": 2, "stop": "max(failure(1), 1)"},
}


def theorem_of(text):
    """Return the syntax tree of the function that holds a module's sums."""
    (theorem,) = [node for node in ast.parse(text).body if getattr(node, "name", "") == "theorem"]
    return theorem


def calls(node, *names):
    return isinstance(node, ast.Call) and getattr(node.func, "id", "") in names


def mutations(node):
    """Yield each limit or weight that a node holds, with an operation that makes it wrong."""
    if calls(node, "upto"):
        yield node.args[0], "{} + 1"
        yield node.args[1], "{} - 1"
    elif calls(node, "Component"):
        yield node.args[0], "2 * ({})"
    elif calls(node, "convolved"):
        yield node.args[1], "2 * ({})"
    elif isinstance(node, ast.Yield) and not calls(node.value, "Component"):
        yield node.value.elts[1] if isinstance(node.value, ast.Tuple) else node.value, "2 * ({})"


def mutants(text):
    """Yield each module with one wrong limit or weight, and the change. The module is changed in place."""
    theorem, module = theorem_of(text), module_from_source(text)
    for node in ast.walk(theorem):
        for part, operation in mutations(node):
            wrong = ast.parse(operation.format(ast.unparse(part)), mode="eval").body
            exec(ast.unparse(deepcopy(theorem, {id(part): wrong})), vars(module))
            yield module, f"line {part.lineno}: {ast.unparse(node):.80} with {ast.unparse(wrong):.60}"


def answers(module):
    """Return what a module answers at sizes and means that `verify` does not use."""
    means = [1.3, 0.6][: len(module.PARAMETERS)]
    large = {"n": 12, "r": 9, "k": 4, "T": 1.1, "T1": 0.6, "T2": 1.5}
    sizes = {name: large[name] for name in keywords_of(module.sf).keys() & large.keys()}
    figures = [*np.ravel(module.covariance(means, **sizes)), *module.expected(means, **sizes)["durations"]]
    return figures + [limit for j in range(len(means)) for limit in module.interval(means, j, **sizes)]


@pytest.fixture
def exact_checks_only(monkeypatch):
    """Skip the simulations, and the check of the SymPy formulas, which the module does not affect."""
    monkeypatch.setattr(Comparison, "formulas", lambda *_, **__: 0.0)
    for simulation in ("tails", "expectations", "limits"):
        monkeypatch.setattr(law, simulation, lambda *_: 0.0)


@pytest.mark.parametrize("name", PLANS)
def test_no_wrong_limit_or_weight_passes(name, exact_checks_only):
    """Only a change that no function shows may pass, as in the outcomes that the covariance leaves out."""
    plan = Plan(**PLANS[name])
    text = module_text(plan)
    right, failed = module_from_source(text), 0
    assert verify(plan, right).passed
    for module, change in mutants(text):
        if verify(plan, module).failed:
            failed += 1
        else:
            assert answers(module) == pytest.approx(answers(right), rel=1e-12), change
    assert failed > 10


def longest_sums(plan, monkeypatch):
    """Verify a plan's module. Return the most terms that each loop of its theorem had, by its source."""
    text = module_text(plan)
    module, longest = module_from_source(text), defaultdict(int)
    upto = module.Work.upto

    def counted(work, first, last):
        line = sys._getframe(1).f_lineno
        longest[line] = max(longest[line], last - first + 1)
        return upto(work, first, last)

    monkeypatch.setattr(module.Work, "upto", counted)
    assert verify(plan, module).passed
    loops = [node for node in ast.walk(theorem_of(text)) if calls(node, "upto")]
    return {f"line {node.lineno}: {ast.unparse(node)}": longest[node.lineno] for node in loops}


@pytest.mark.parametrize(
    "keys",
    [
        *PLANS.values(),
        {"units": "n", "stop": "max(failure(k), min(failure(r), T))", "removals": "R"},
        {"units": "n", "stop": "failure(r)", "stress_changes": ["max(failure(k), tau)"]},
        {"units": "n", "stop": "failure(r)", "stress_changes": ["failure(j)", "failure(k)"]},
        {"units": {"A": "m", "B": "n"}, "stop": "max(failure(r), T)"},
    ],
)
def test_every_sum_has_at_least_two_terms(keys, exact_checks_only, monkeypatch):
    longest = longest_sums(Plan(**keys), monkeypatch)
    assert longest and {loop: terms for loop, terms in longest.items() if terms < 2} == {}
