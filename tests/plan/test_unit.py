"""Declared units and the keys beside them: their parameters, their spellings and their errors."""

import json
import pickle

import pytest

from exactlife import Plan, PlanError
from exactlife._cli import main


def moves(*links, **keys):
    return [{"from": link[0], "to": link[1], "mean": link[2:] or link} | keys for link in links]


GROUPS = {"units": {"A": 4, "B": 4}}


@pytest.mark.parametrize(
    ("keys", "parameters"),
    [
        ({"moves": moves("abx", "acy", "bzx", "czw")}, ("x", "y", "w")),
        (
            GROUPS | {"moves": moves("abx", "bzy"), "stress_changes": ["failure(2)"]},
            tuple(f"group {g}, level {i}, {m}" for g in "AB" for i in "12" for m in "xy"),
        ),
        (GROUPS | {"acceleration": {"B": 2, "A": 1}}, ("mean life",)),
        (GROUPS | {"acceleration": 3}, ("group A", "group B")),
        (GROUPS | {"acceleration": [1, 3], "stress_changes": [1]}, ("group A", "group B")),
        (GROUPS | {"acceleration": {"A": 1, "B": 2}, "stress_changes": [1]}, ("level 1", "level 2")),
    ],
)
def test_parameters_go_by_group_then_level_then_first_mention(keys, parameters):
    plan = Plan(**{"units": 6} | keys)
    assert plan.parameters == parameters
    assert plan == Plan(**json.loads(json.dumps(plan.to_dict()))) == pickle.loads(pickle.dumps(plan))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"moves": moves("ab", "bc", "cb", "cz")}, "cycle, '[bc]' -> '[bc]' -> '[bc]'"),
        ({"moves": moves("aa", "az")}, "cycle, 'a' -> 'a'"),
        ({"moves": moves("ab", "cz")}, "the state 'c' is unreachable"),
        ({"moves": moves("abx", "aby")}, "two moves from 'a' to 'b'"),
        ({"moves": moves("ab", factor=0)}, "the factor of the move from 'a' to 'b' must be"),
        ({"moves": moves("ab", factor=-1)}, "the factor of the move from 'a' to 'b' must be"),
        ({"moves": moves("ab", fator=2)}, "unknown key 'fator'; did you mean 'factor'"),
        ({"moves": [{"from": "a", "to": "b"}]}, "move 1 needs a name for 'mean'"),
        ({"moves": ["a -> b"]}, "move 1 is 'a -> b'"),
        ({"moves": moves("ab", "bB")}, "differ, in more than letter case"),
        ({"moves": [{"from": "a", "to": "Removed", "mean": "x"}]}, "marks a withdrawn unit"),
        ({"moves": [{"from": i, "to": i + 1, "mean": "x"} for i in range(31)]}, "31 working states"),
        ({"moves": moves("ab"), "causes": ["wear", "shock"]}, "causes"),
        ({"moves": moves("ab"), "model": "load-sharing"}, "moves"),
        ({"acceleration": 0}, "acceleration factor must be"),
        ({"acceleration": [1, 3]}, "lists 2 factors, but stress_changes makes 1 level"),
        ({"acceleration": {"A": 2}}, "the plan has no groups"),
        (GROUPS | {"acceleration": {"A": 2}}, "nothing for group 'B'"),
        (GROUPS | {"acceleration": {"A": [1, 2], "B": [1, 3]}, "stress_changes": [1]}, "not both"),
        (GROUPS | {"stop": {"A": 1, "C": 2}}, "a group in stop"),
        (GROUPS | {"stop": {"A": "failure(5)", "B": 2}}, r"failure\(5\) cannot happen with 4 units"),
        ({"stress_changes": ["failure(3)", "failure(2)"]}, "must increase"),
        ({"stress_changes": ["failure(4)"], "stop": "failure(4)"}, "never happens"),
    ],
)
def test_a_bad_declaration_is_named(keys, words):
    with pytest.raises(PlanError, match=words):
        Plan(**{"units": 6} | keys)


def test_flags_have_short_forms(tmp_path, capsys):
    (tmp_path / "data.csv").write_text("group,unit,time,state\nA,1,1,b\nA,1,2,z\nB,1,0.5,b\n")
    flags = "--units A=2,B=2 --moves a:b:x/2,b:z:x --stop A=min(failure(1),3),B=4 --acceleration A=1,B=2.5"
    assert main(["fit", str(tmp_path / "data.csv"), *flags.split(), "--json"]) == 0
    assert Plan(**json.loads(capsys.readouterr().out)["plan"]) == Plan(
        units={"A": 2, "B": 2},
        moves=[*moves("abx", factor=2), *moves("bzx")],
        stop={"A": "min(failure(1), 3)", "B": 4},
        acceleration={"A": 1, "B": 2.5},
    )
