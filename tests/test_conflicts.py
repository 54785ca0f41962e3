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
from stationlang.ir.lower import lower_plan
from stationlang.planning import listed, planner
from stationlang.solving.budget import Budget
from stationlang.tasks.options import new_budget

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


def named(causes):
    """A world has one closure and one connection at most."""
    return {(c.kind, c.name if c.kind in ("train", "rule") else "") for c in causes}


def conditions(world):
    trains = {("train", train.name) for train in world.trains}
    return trains | {("closure", ""), ("connection", ""), ("backup", "")}


def part(world, kept):
    trains = [train for train in world.trains if ("train", train.name) in kept]
    connected = world.connection and all(train in trains for train in world.connection[:2])
    return replace(
        world,
        trains=trains,
        closure=world.closure if ("closure", "") in kept else None,
        connection=world.connection if connected and ("connection", "") in kept else None,
    )


def exists(world, shifts, backup, kept):
    """By brute force."""
    backup = backup if ("backup", "") in kept else None
    return best_plan(part(world, kept), shifts, None, 0, backup) is not None


def has_plan(text):
    """By the planner alone, with nothing of the explanations."""
    scenario = stationlang.loads(text)
    problem = lower_plan(scenario, scenario.plans["p"])
    status = planner.make_plan(problem, None, new_budget(60, 1, 0)).status
    assert status in ("optimal", "infeasible")
    return status == "optimal"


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

    causes = named(plan.conflict.causes)
    assert plan.conflict.minimal
    assert not exists(world, shifts, backup, causes)
    assert all(exists(world, shifts, backup, causes - {cause}) for cause in causes)
    lines = text.split("\n")
    assert all(c.source.split() == lines[c.line - 1].split() for c in plan.conflict.causes)

    everything = conditions(world)
    trains = {(kind, name) for kind, name in everything if kind == "train"}
    assert "cancel" in [remedy.kind for remedy in plan.conflict.remedies]
    for remedy in plan.conflict.remedies:
        assert remedy.minimal
        if remedy.kind == "shift":
            low, high = remedy.shift
            narrower = [(low + 60, high)] * (low < 0) + [(low, high - 60)] * (high > shifts[-1])
            for ends, works in [((low, high), True), *((ends, False) for ends in narrower)]:
                edited = text.replace(f"0s..{shifts[-1]}s min", "{}s..{}s min".format(*ends))
                assert has_plan(edited) == works
            continue
        gone = named(remedy.causes)
        assert exists(world, shifts, backup, everything - gone)
        for fewer in combinations(trains if remedy.kind == "cancel" else gone, len(gone) - 1):
            assert not exists(world, shifts, backup, everything - set(fewer))
    return True


@pytest.fixture(autouse=True, scope="module")
def short_widening():
    """Showing that even a very wide shift does not help takes most of the time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("stationlang.explaining.remedies.MOST_WIDENING", 4 * 60)
        yield


@settings(max_examples=15)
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
    assert remedies(plan)[0].count("the closure of") == 2
    assert remedies(plan)[1] in ("cancel A, C", "cancel B, C")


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


@pytest.mark.parametrize(("more", "kinds"), [("", "shift drop"), ("close 1 12:20..13:00", "drop")])
def test_a_remedy_is_tried_beyond_the_trains_near_the_conflict(more, kinds):
    """A shift of the first train passes on to the last, which may have no room for it."""
    trains = (f"train T{n} arrive {8 + n // 12}:{n % 12 * 5:02} dwell 5min\n" for n in range(52))
    text = "station S { platform 1 }\nclose 1 7:00..8:01\nplan p minimise shift\n"
    plan = solve(text + "".join(trains) + more)
    assert [remedy.kind for remedy in plan.conflict.remedies] == [*kinds.split(), "cancel"]


def test_a_train_from_a_table_is_shown_with_its_row():
    scenario = stationlang.loads(
        'include "stamford.station"\nclose 3, 4 10:00..10:10\nplan all minimise shift',
        folder=data("stamford"),
    )
    conflict = stationlang.solve(scenario, "all", workers=1).conflict
    assert conflict.minimal and len(conflict.causes) <= 6
    first = conflict.causes[0]
    assert first.file.endswith("timetable.csv") and first.source.startswith(f"{first.name},")


RULES = [
    "for t in trains where t.weight > 1 require t.platform == p1",
    "for t in trains where t.weight < 3 require not t.cancelled",
    "for a, b in trains require abs(a.departure - b.departure) >= 2min",
    "require count(t.platform == p1 for t in trains) <= 1",
    "for t in trains require not uses(t, a)",
]


def check_rules(seed):
    """Each cause is taken out of the text, which is then solved afresh."""
    dice, world = Random(seed), random_world(seed)
    if len(world.platforms) > 1:
        return False
    rules = dict(zip(("r0", "r1"), dice.sample(RULES, 2), strict=True))
    objective = dice.choice(["shift", "cost"])

    def text(kept):
        lines = [f"rule {name} {rule}" for name, rule in rules.items() if ("rule", name) in kept]
        return "\n".join([part(world, kept).text(), *lines, f"plan p minimise {objective}"])

    everything = {*conditions(world), *(("rule", name) for name in rules)}
    note(text(everything))
    plan = solve(text(everything))
    if plan.status != "infeasible":
        return False
    causes = named(plan.conflict.causes)
    assert plan.conflict.minimal and plan.conflict.remedies
    assert not has_plan(text(causes))
    assert all(has_plan(text(causes - {cause})) for cause in causes)
    for remedy in plan.conflict.remedies:
        assert remedy.kind == "shift" or has_plan(text(everything - named(remedy.causes)))
    return any(kind == "rule" for kind, _ in causes)


@settings(max_examples=10)
@given(SEEDS)
def test_conflicts_with_rules_are_infeasible_and_minimal(seed):
    assume(check_rules(seed))


def test_a_rule_on_a_count_blames_only_enough_trains_to_break_it():
    plan = solve(f"""{HALT}close 2 8:25..8:40
        rule quiet require count(t.platform == 1 for t in trains) <= 0
        rule kind prefer A.platform == 1 costs 1min
        plan p minimise shift""")
    assert blamed(plan) == [("train", "C"), ("closure", "S.2"), ("rule", "quiet")]
    assert "drop rule quiet" in remedies(plan)


def test_a_recovery_names_the_rule_that_it_cannot_obey():
    scenario = stationlang.loads(f"""{HALT}
        rule prompt for t in trains require t.departure <= t.depart + 2min
        rule side require C.platform == 2
        disruption late delay B 5min
        recovery r obey side, prompt""")
    recovery = stationlang.reschedule(scenario, disruption="late", workers=1)
    assert recovery.reason == "B cannot run given rule prompt; drop rule prompt"
    assert [cause.line for cause in recovery.conflict.causes] == [4, 7]


def test_a_plan_too_large_to_prove_impossible_is_proven_so_by_a_part(monkeypatch):
    monkeypatch.setattr(listed, "MOST_PIECES", 60)
    trains = "".join(f"train T{n} arrive {n}:00 depart {n}:30\n" for n in range(10, 20))
    plan = solve(f"{HALT}{trains}close 1, 2 12:10..12:20\nplan p shift 0min..1min minimise shift")
    assert (plan.status, blamed(plan)[0]) == ("infeasible", ("train", "T12"))
