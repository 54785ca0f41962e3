"""Why no schedule exists: conflicts are infeasible and minimal, and remedies work."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path
from random import Random

import pytest
from hypothesis import assume, given, note, settings
from oracle.plans import best_plan
from oracle.worlds import random_world
from support import EXAMPLES, SEEDS, data

import stationlang
from stationlang.explaining.conditions import Conditions
from stationlang.solving.budget import Budget

HALT = """direction w, e
station S { platform 1, 2 }
train A from w arrive 8:00 depart 8:05 prefer 1 to e
train B from w arrive 8:02 depart 8:06 prefer 1 to e
train C from e arrive 8:30 depart 8:35 prefer 2 to w
"""


def solve(text, **options):
    return stationlang.solve(stationlang.loads(text), workers=1, **options)


def blamed(schedule):
    return [(cause.kind, cause.name) for cause in schedule.conflict.causes]


def remedies(schedule):
    return [remedy.text for remedy in schedule.conflict.remedies]


def exists(world, shifts, backup, kept):
    """By brute force, with only these trains and conditions."""
    kinds = {kind for kind, _ in kept}
    part = replace(
        world,
        trains=[train for train in world.trains if ("train", train.name) in kept],
        closure=world.closure if "closure" in kinds else None,
        connection=world.connection if "connection" in kinds else None,
    )
    return best_plan(part, shifts, None, 0, backup if "backup" in kinds else None) is not None


def check_conflict(seed):
    dice = Random(seed)
    world = random_world(seed, periodic=dice.random() < 0.2)
    shifts, backup = dice.choice([[0], [0, 60]]), dice.choice([None, None, None, 60])
    text = f"{world.text()}plan p shift 0s..{shifts[-1]}s minimise shift"
    text += "" if backup is None else f" backup {backup}s"
    note(text)
    plan = solve(text, backend=dice.choice([None, "cpsat", "scip"]))
    if plan.status != "infeasible":
        return False

    causes = set(blamed(plan))
    assert plan.conflict.minimal
    assert not exists(world, shifts, backup, causes)
    assert all(exists(world, shifts, backup, causes - {cause}) for cause in causes)
    lines = text.split("\n")
    assert all(c.source.split() == lines[c.line - 1].split() for c in plan.conflict.causes)

    trains = {("train", train.name) for train in world.trains}
    everything = trains | {("closure", ""), ("connection", ""), ("backup", "")}
    assert "cancel" in [remedy.kind for remedy in plan.conflict.remedies]
    for remedy in plan.conflict.remedies:
        assert remedy.minimal
        if remedy.kind == "shift":
            low, high = remedy.shift
            narrower = [(low + 60, high)] * (low < 0) + [(low, high - 60)] * (high > shifts[-1])
            for ends, works in [((low, high), True), *((ends, False) for ends in narrower)]:
                edited = text.replace(f"0s..{shifts[-1]}s min", "{}s..{}s min".format(*ends))
                assert exists_by_solving(edited) == works
            continue
        gone = {(c.kind, c.name if c.kind == "train" else "") for c in remedy.causes}
        assert exists(world, shifts, backup, everything - gone)
        for fewer in combinations(trains if remedy.kind == "cancel" else gone, len(gone) - 1):
            assert not exists(world, shifts, backup, everything - set(fewer))
    return True


def exists_by_solving(text):
    cancelling = text.replace("minimise shift", "minimise cancellations")
    return solve(cancelling).objective == (0,)


@settings(max_examples=25)
@given(SEEDS)
def test_conflicts_and_remedies_agree_with_brute_force(seed):
    assume(check_conflict(seed))


def test_the_terminal_names_the_causes_their_lines_and_the_remedies(cli, snapshot):
    Path("halt.station").write_text(
        HALT + "close 2 8:00..8:20\nplan p shift 0min..1min minimise shift"
    )
    ran = cli("solve halt.station --out plan.json")
    assert (ran.code, ran.out) == (1, snapshot)
    assert not Path("plan.json").exists()


def test_a_connection_is_blamed():
    plan = solve(HALT + "connection B -> A takes 5min\nplan p minimise shift")
    assert blamed(plan) == [("train", "A"), ("train", "B"), ("connection", "B -> A")]
    assert remedies(plan)[:2] == [
        "widen the plan's shift to 0min..2min",
        "drop the connection B -> A",
    ]
    assert plan.conflict.remedies[0].shift == (0, 120)


def test_pins_clash_though_trains_may_be_cancelled():
    plan = solve(HALT + "plan p pin A, C", pin=["B"])
    assert blamed(plan) == [("train", "A"), ("train", "B"), ("pin", "A"), ("pin", "B")]
    assert [cause.line for cause in plan.conflict.causes] == [3, 4, 6, None]
    assert remedies(plan)[:2] == ["unpin A", "unpin B"]


def test_two_conflicts_need_two_changes():
    plan = solve(HALT + "close 2 8:00..8:20\nclose 1, 2 8:25..9:30\nplan p minimise shift")
    assert remedies(plan)[1].count("the closure of") == 2
    assert remedies(plan)[2] in ("cancel A, C", "cancel B, C")


def test_a_train_can_be_impossible_by_itself():
    plan = solve("""direction w
        station S { platform 1  itinerary w -> 1 takes 2h }
        train A from w 8:00 arrive 8:01
        plan p minimise shift""")
    assert plan.reason == "A cannot run, even with the railway to itself; cancel A"


@pytest.mark.parametrize("questions", [0, 2, 3])
def test_when_time_runs_out_the_conflict_is_real_but_not_called_minimal(questions, monkeypatch):
    asked, real = [], Conditions.solve

    def tiring(self, problem, budget):
        asked.append(problem)
        return real(self, problem, budget if len(asked) <= questions else Budget(0))

    monkeypatch.setattr(Conditions, "solve", tiring)
    plan = solve(HALT + "close 2 8:00..8:20\nplan p minimise shift")
    assert (plan.status, plan.conflict.minimal, plan.conflict.remedies) == ("infeasible", False, ())
    assert {("train", "A"), ("train", "B"), ("closure", "S.2")} <= set(blamed(plan))
    assert "time ran out" in plan.reason


def test_a_day_is_narrowed_to_the_one_train_that_a_closure_stops():
    scenario = stationlang.loads(
        'include "porta.station"\nclose w3\nplan all minimise shift shift -1min..2min',
        folder=EXAMPLES,
    )
    plan = stationlang.solve(scenario, "all", workers=1)
    assert blamed(plan) == [("train", "T006"), ("closure", "Porta.w3")]
    assert remedies(plan)[0] == "lift the closure of Porta.w3"


def test_a_train_from_a_table_is_shown_with_its_row():
    scenario = stationlang.loads(
        'include "stamford.station"\nclose 3, 4 10:00..10:10\nplan all minimise shift',
        folder=data("stamford"),
    )
    conflict = stationlang.solve(scenario, "all", workers=1).conflict
    assert conflict.minimal and len(conflict.causes) <= 6
    first = conflict.causes[0]
    assert first.file.endswith("timetable.csv") and first.source.startswith(f"{first.name},")
