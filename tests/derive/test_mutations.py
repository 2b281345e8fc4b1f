"""The theorem is the code: a change in the derivation changes the answer on every route."""

import shutil
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from folders import ROOT

from exactlife import Plan, derivation
from exactlife._inference.formulas import formulas_of
from exactlife.derive.code.units import unit_module
from exactlife.derive.theory import unit
from exactlife.numeric.arithmetic.balls import best_balls
from exactlife.numeric.arithmetic.budget import Budget
from exactlife.numeric.chain.model import Model
from exactlife.numeric.chain.scheme import Formulas
from exactlife.numeric.routes import cost, double_transform, mixture_route

WORN = [
    {"from": "new", "to": "worn", "mean": "wear", "factor": 2},
    {"from": "new", "to": "failed", "mean": "sudden"},
    {"from": "worn", "to": "failed", "mean": "late"},
]
PLANS = {
    "exponential": (Plan(units=4, stop=1), [2]),
    "causes and steps": (Plan(units=5, stop=1, causes=["a", "b"], stress_changes=[0.5]), [2, 3, 1, 2]),
    "load sharing": (Plan(model="load-sharing", units=3, stop="min(failure(2), 1)"), [2, 3, 1, 2]),
    "declared": (Plan(units=3, stop=1, moves=WORN), [2, 3, 1]),
}
# A method of the unit's derivation, and what becomes of its value.
MUTATIONS = {
    "every hazard doubled": ("hazard", lambda value, state: 2 * value),
    "the first hazard tripled": ("hazard", lambda value, state: value * (3 if state == 0 else 1)),
    "every weight doubled": ("flow", lambda value, source, target: 2 * value),
    "every stay squared": ("_stay", lambda value, state: sp.powsimp(value**2)),
    "a path's integral scaled": ("along", lambda value, path: value * len(path)),
}


def mutated_formulas(graph, mutation, monkeypatch):
    name, change = MUTATIONS[mutation]
    right = getattr(unit.UnitTransforms, name)
    monkeypatch.setattr(unit.UnitTransforms, name, lambda self, *given: change(right(self, *given), *given))
    monkeypatch.setattr(unit, "unit_transforms", unit.UnitTransforms)
    monkeypatch.setattr("exactlife.derive.code.units.unit_transforms", unit.UnitTransforms)
    module = {}
    exec(unit_module(graph), module)
    return Formulas(*(module[name] for name in Formulas._fields))


def by_route(formulas, plan, means, route, monkeypatch):
    """Return the transform at a complex point in doubles, or a tail of the mixture."""
    inversion, by_states = route
    forced = cost.Cost(0.0, by_states)
    monkeypatch.setattr(mixture_route, "mixture_cost", lambda *_: forced)
    monkeypatch.setattr(double_transform, "fourier_cost", lambda *_: forced)
    problem = Model(formulas, plan._experiment).problem(list(map(Fraction, means)), 0)
    if inversion == "fourier":
        local = double_transform.DoubleTransform(problem, Fraction(1), Budget(10)).about(0.5, 0.5)
        return local(np.array([0.5j]), np.array([0.5 - 1j])).value[1]
    law = mixture_route.MixtureRoute(problem, best_balls())
    return float(law.chance(Fraction(1, 2), Fraction(7, 5), "<=", Fraction(0), 40))


@pytest.mark.parametrize("mutation", MUTATIONS)
@pytest.mark.parametrize("name", PLANS)
def test_every_route_follows_a_change_in_the_units_derivation(name, mutation, monkeypatch):
    plan, means = PLANS[name]
    right = formulas_of(plan._hazards.unit.graph)
    wrong = mutated_formulas(plan._hazards.unit.graph, mutation, monkeypatch)
    for inversion in ("mixture", "fourier"):
        routes = [(inversion, by_states) for by_states in (True, False)]
        before = [by_route(right, plan, means, route, monkeypatch) for route in routes]
        after = [by_route(wrong, plan, means, route, monkeypatch) for route in routes]
        assert before[0] == pytest.approx(before[1], rel=1e-9)
        assert all(abs(new / old - 1) > 1e-3 for old, new in zip(before, after, strict=True)), inversion


@pytest.mark.parametrize("mutation", MUTATIONS)
@pytest.mark.parametrize("keys", [{}, {"moves": WORN}, {"moves": WORN, "removals": "R"}])
def test_the_printed_formulas_follow_it_too(keys, mutation, monkeypatch):
    plan = Plan(units="n", stop="T", **keys)
    before = derivation(plan).text()
    mutated_formulas(plan._hazards.unit.graph, mutation, monkeypatch)
    assert derivation(plan).text() != before


@pytest.mark.parametrize(
    ("source", "old", "new"),
    [
        ("unit", "sp.integrate(self.hazard(state),", "sp.integrate(2 * self.hazard(state),"),
        ("unit", "return weight * Convolved(", "return len(path) * weight * Convolved("),
        ("calculus", "_width ** (_order - 1) / (laplace", "_width ** (_order - 1) / (2**_order * laplace"),
    ],
)
def test_regenerating_after_a_change_moves_the_readmes_interval(tmp_path, source, old, new):
    shutil.copytree(ROOT / "exactlife", tmp_path / "exactlife", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in ("derive", "numeric", "generated"):
        if not (tmp_path / "exactlife" / folder).is_dir():  # Git checked the link out as text.
            (tmp_path / "exactlife" / folder).unlink()
            shutil.copytree(ROOT / folder, tmp_path / "exactlife" / folder)
    path = tmp_path / "exactlife" / "derive" / "theory" / f"{source}.py"
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    regenerate = (
        "from pathlib import Path; from exactlife.derive.catalogue import render_all\n"
        "for name, text in render_all(['code.rules', 'code.units']).items():\n"
        "    Path('exactlife/generated', name).write_text(text, 'utf-8')"
    )
    fit = (
        "import exactlife as e; print(e.fit({'units': 10, 'stop': 50}, [4, 9, 11, 18, 27, 38]).interval()[0])"
    )
    for code in (regenerate, fit):
        run = subprocess.run([sys.executable, "-B", "-c", code], cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stderr
    assert abs(float(run.stdout) / 25.7362865 - 1) > 0.01
