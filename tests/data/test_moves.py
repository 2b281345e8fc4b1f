"""Data with a row for each move: against tests run unit by unit, by hand, and with impossible rows."""

import csv
import random
from fractions import Fraction

import pytest
from random_plans import declared_case
from reading import read_data
from unit_by_unit import run_test

from exactlife import DataError, Plan

MOVES = [
    {"from": "three", "to": "two", "mean": "full", "factor": 3},
    {"from": "two", "to": "one", "mean": "strained", "factor": 2},
    {"from": "one", "to": "failed", "mean": "alone"},
]
PLAN = Plan(units=3, stop=10, moves=MOVES)
ROWS = "unit,time,state\na,1,two\na,4,one\na,6,failed\nb,3,two\n"


def sample_of(plan, text, tmp_path, **options):
    (tmp_path / "data.csv").write_text(text, "utf-8")
    return read_data(plan, tmp_path / "data.csv", **options)


@pytest.mark.parametrize("seed", range(96))
def test_the_replay_finds_the_totals_of_a_test_run_unit_by_unit(seed, tmp_path):
    plan, means, _, _ = declared_case(seed, (4, 9), most_means=12)
    rng = random.Random(seed)
    while not (outcome := run_test(plan, means, rng)).rows:
        pass
    rng.shuffle(outcome.rows)
    with open(tmp_path / "data.csv", "w", newline="") as file:
        columns = ["unit", "time", "state", *["group"] * isinstance(plan.units, dict)]
        writer = csv.DictWriter(file, columns, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(outcome.rows)
    sample = read_data(plan, tmp_path / "data.csv")
    assert list(sample.failures) == [outcome.counts[name] for name in plan.parameters]
    assert list(sample.exposures) == pytest.approx([outcome.exposures[name] for name in plan.parameters])


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        ROWS + "a,0,three\nc,0,three\n",
        ROWS + "b,10,two\nc,10,three\n",
        ROWS + "b,10,removed\nc,10,Censored\n",
        "State;Unit;Time\nTWO;b;3,0\nFailed;a;6,0\none;a;4,0\ntwo;a;1,0\n",
    ],
)
def test_exposure_is_the_time_in_a_state_times_its_factor(text, tmp_path):
    sample = sample_of(PLAN, text, tmp_path)
    assert sample.failures == (2, 1, 1)
    assert sample.exposures == (3 * (1 + 3 + 10), 2 * (3 + 7), 2)


def test_columns_can_be_named(tmp_path):
    text = ROWS.replace("unit,time,state", "rig,when,mode")
    sample = sample_of(PLAN, text, tmp_path, unit_column="rig", time_column="when", state_column="mode")
    assert sample.exposures == (42, 20, 2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            ROWS + "c,2,one\n",
            "row 6: unit 'c' goes from 'three' to 'one' at 2.*no such move",
        ),
        (ROWS + "b,5,three\n", "goes from 'two' to 'three'"),
        (ROWS + "c,2,tow\n", "row 6: the state 'tow' is unknown"),
        (ROWS + "c,2,\n", "row 6: the state is missing"),
        (ROWS + ",2,two\n", "row 6: the unit is missing"),
        (ROWS + "a,7,two\n", "unit 'a' failed at 6"),
        (ROWS + "b,3,two\n", "already in the state 'two'"),
        (ROWS + "c,2,two\nd,2.5,two\n", "4 units, but the plan has only 3"),
        (ROWS + "b,12,one\n", "after the test ended at 10"),
        (ROWS + "b,5,removed\n", "row 6"),
        ("time\n1\n4\n", "unit"),
    ],
)
def test_impossible_rows_are_named(text, words, tmp_path):
    with pytest.raises(DataError, match=words):
        sample_of(PLAN, text, tmp_path)


def test_a_withdrawal_must_be_listed_if_it_matters_who_left(tmp_path):
    plan = Plan(units=3, stop=10, moves=MOVES, removals=[1])
    assert sample_of(plan, ROWS + "b,6,removed\n", tmp_path).exposures == (42, 12, 2)
    assert sample_of(plan, ROWS + "c,6,removed\n", tmp_path).exposures == (30, 20, 2)
    with pytest.raises(DataError, match="removed"):
        sample_of(plan, ROWS, tmp_path)


SHOCKED = Plan(
    units=4,
    stop=20,
    moves=[
        {"from": "new", "to": "worn", "mean": "wear"},
        {"from": "new", "to": "failed", "mean": "shock"},
        {"from": "worn", "to": "failed", "mean": "late"},
    ],
)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("unit,time,from,to\n1,5,worn,failed\n", "said to be in the state 'worn' at 5"),
        ("unit,time,from,to\n1,5,3,failed\n", "said to come from '3'"),
        ("unit,time,state\n1,2,worn\n2,20+,worn\n", "unit '2' is said to be in the state 'worn'"),
        ("unit,time,state,status\n1,2,worn,F\n2,20,worn,S\n", "unit '2' is said to be in the state 'worn'"),
        ("unit,time,state\n1,2,worn\n01,5,failed\n", "unit '1' and unit '01' may be one unit"),
        ("unit,time,state\nP-7,2,worn\np7,5,failed\n", "may be one unit"),
        ("id,pump,time,state\n1,P,2,worn\n2,P,5,failed\n", "'id' and 'pump' could name the units"),
        ("unit,time in state,state\n1,2,worn\n1,3,failed\n", "time since a unit's last move"),
        ("unit,time,state,removed\n1,2,worn,0\n1,5,failed,2\n", "which units were withdrawn"),
        ("unit,time,state,withdrawn\n1,2,worn,no\n1,5,failed,yes\n", "which units were withdrawn"),
        ("unit,time,state\n" + "".join(f"{i},0,new\n" for i in range(1, 6)), "5 units, but the plan"),
    ],
)
def test_a_second_reading_that_would_credit_another_mean_is_refused(text, words, tmp_path):
    with pytest.raises(DataError, match=words):
        sample_of(SHOCKED, text, tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "S/N,time,from,to\n1,2,new,worn\n1,5,worn,failed\n2,20,new,running\n",
        "id,site,time,state,removed\n1,X,2,worn,0\n1,X,5,failed,0\n2,X,20+,new,0\n",
    ],
)
def test_columns_that_agree_with_the_moves_change_nothing(text, tmp_path):
    sample = sample_of(SHOCKED, text, tmp_path)
    assert (sample.failures, sample.exposures) == ((1, 0, 1), (62, 62, 3))


@pytest.mark.parametrize("name", ["1", "3"])
def test_a_replacement_may_have_a_row_for_its_start(name, tmp_path):
    plan = Plan(**SHOCKED.to_dict() | {"units": 2, "replacement": True})
    text = f"unit,time,state\n1,2,worn\n1,5,failed\n{name},5,new\n{name},8,worn\n"
    assert sample_of(plan, text, tmp_path).exposures == (25, 25, 15)


def test_a_unit_with_one_move_also_takes_a_row_for_each_failure(tmp_path):
    plan = Plan(units=6, removals=[1, 0, 2], moves=[{"from": "up", "to": "down", "mean": "m", "factor": 4}])
    for text in ("time,removed\n1,1\n2,0\n5,2\n", "unit,time,state\na,1,down\nb,2,down\nc,5,down\n"):
        assert sample_of(plan, text, tmp_path).exposures == (4 * 19,)
    assert read_data(plan, [1, 2, 5]).exposures == (4 * 19,)


def test_rows_of_moves_point_to_the_key_that_declares_them(tmp_path):
    with pytest.raises(DataError, match="declare them with --moves"):
        sample_of(Plan(units=3, stop=10), ROWS, tmp_path)


def test_withdrawn_systems_are_not_a_count(tmp_path):
    plan = Plan(model="load-sharing", units=6, stop=20, removals=[2])
    with pytest.raises(DataError, match="give each of them that time with a plus sign"):
        sample_of(plan, "first_time,first_component,second_time,removed\n2,1,5,0\n7,2,15,2\n", tmp_path)


def test_load_sharing_takes_groups_and_withdrawals(tmp_path):
    plan = Plan(model="load-sharing", units={"A": 2, "B": 2}, stop=10, removals=[2])
    text = "group,first_time,first_component,second_time\nA,1,1,4\nA,2,2,4+\nB,4+,,\nB,7,2,\n"
    sample = sample_of(plan, text, tmp_path)
    assert sample.failures == (1, 1, 0, 1, 0, 1, 0, 0)
    assert sample.exposures == (3, 3, 2, 3, 11, 11, 3, 0)


def test_the_failure_that_changes_the_stress_belongs_to_the_level_before():
    plan = Plan(units=5, stop=10, stress_changes=["failure(2)"])
    sample = read_data(plan, [1, 3, 4])
    assert (sample.failures, sample.exposures) == ((2, 1), (1 + 4 * 3, 1 + 2 * 7))
    tied = read_data(plan, [1, 3, 3])
    assert (tied.failures, tied.exposures) == ((2, 1), (13, 14))
    assert "Failures tie at 3" in " ".join(tied.notes)


def test_a_tie_across_a_stress_change_is_refused_if_the_order_matters(tmp_path):
    plan = Plan(units=5, stop=10, stress_changes=["failure(2)"], causes=["a", "b"])
    with pytest.raises(DataError, match="it matters which came first"):
        sample_of(plan, "time,cause\n1,a\n3,a\n3,b\n", tmp_path)


def test_known_factors_weight_the_exposure(tmp_path):
    steps = read_data(Plan(units=3, stop=4, stress_changes=[2], acceleration=[1, 3]), [1, 3])
    assert (steps.failures, steps.exposures) == ((2,), (5 + 3 * 3,))
    plan = Plan(
        units={"warm": 2, "hot": 2},
        stop={"warm": 10, "hot": "failure(1)"},
        acceleration={"warm": 4, "hot": 12.5},
    )
    groups = sample_of(plan, "time,group\n7,warm\n1.5,hot\n", tmp_path)
    assert (groups.failures, groups.exposures) == ((2,), (4 * 17 + Fraction(25, 2) * 3,))
    with pytest.raises(DataError, match=r"after the test ended at 1\.5"):
        sample_of(plan, "time,group\n7,warm\n1.5,hot\n2,hot\n", tmp_path)
