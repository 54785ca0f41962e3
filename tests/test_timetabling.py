"""`--out X.station`: a plan written back solves unchanged."""

from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, note, settings
from msgspec.structs import replace
from oracle.worlds import random_world
from support import EXAMPLES, SEEDS, data, failure

import stationlang

HALT = "direction w, e\nstation S { platform 1, 2 }\n"


def runs(schedule):
    return [
        replace(train, calls=tuple(replace(call, backup=None) for call in train.calls))
        for train in schedule.trains
        if not train.cancelled
    ]


def round_trip(scenario, path, name=None, **options):
    plan = stationlang.solve(scenario, name, workers=1, **options)
    stationlang.save(plan, path, scenario=scenario)
    written = stationlang.load(path)
    again = stationlang.solve(written, workers=1)
    assert (again.status, again.objective, again.terms["shift"]) == ("optimal", (0,), 0)
    assert runs(again) == runs(plan)
    assert len(written.warnings) <= len(scenario.warnings)
    return plan, written


@pytest.mark.parametrize(
    "file",
    sorted(EXAMPLES.glob("*.station")),
    ids=lambda file: file.stem,
)
def test_every_example(file, tmp_path):
    round_trip(stationlang.load(file), tmp_path / "out.station")


def test_a_real_day_from_a_table(tmp_path):
    round_trip(stationlang.load(data("stamford") / "stamford.station"), tmp_path / "out.station")


def check_world(seed):
    dice = Random(seed)
    world = random_world(seed, periodic=dice.random() < 0.3)
    objective = dice.choice(["cost", "cost + crowding(2min)", "1h * cancellations - shift"])
    text = f"{world.text()}plan p shift -1min..1min minimise {objective}"
    text += dice.choice(["", "", " backup 1min"])
    note(text)
    with TemporaryDirectory() as folder:
        round_trip(stationlang.loads(text), Path(folder, "out.station"))


@settings(max_examples=25)
@given(SEEDS)
def test_random_railways(seed):
    check_world(seed)


AWKWARD = {
    "main.station": '''# The works of next week.
include "parts/track.station"
include "parts/track.station"
category "slow ""one""" dwell 2min length 100m
train "IC 1" weight 9 from w arrive 7:58 depart 8:10 on 1 to "far east" every 20min until 8:20
train at as "slow ""one""" from w arrive 8:09 on 1  # It turns.
train to depart 8:15 to w
turn at into to takes 3min
timetable "parts/trains.csv"
train X from w arrive 8:20 depart 8:28 on 1
train Y depart 8:40 to w
turn X into Y takes 1min
connection X -> Główny
connection "IC 1" -> Główny takes 1min
plan p shift -1min..1min
disruption late delay X, at 5min delay Y 1min
simulation sampled delays observed "parts/delays.csv"
simulation replayed delays replay "parts/delays.csv"
''',
    "parts/track.station": """direction w, "far east"
station "St. Élie" { platform 1, "2 b" }
""",
    "parts/trains.csv": '''train,category,from,arrive,depart,dwell,to,length,on
Główny,,far east,8:30,8:36,1min,w,0.2km,"""2 b"""
=1+1,"slow ""one""",w,,8:37,,w,,"""2 b"""
''',
    "parts/delays.csv": "train,delay\nX,1min\n",
}


def test_includes_tables_turns_and_cancelled_trains_go_to_another_folder(cli, snapshot):
    Path("parts").mkdir()
    Path("out").mkdir()
    for name, text in AWKWARD.items():
        Path(name).write_text(text)
    plan, written = round_trip(stationlang.load("main.station"), Path("out/api.station"))
    assert [train.name for train in plan.trains if train.cancelled] == ["X", "Y"]
    assert list(written.simulations) == ["sampled"]

    ran = cli("solve main.station --workers 1 --out out/day.station")
    assert "simulation replayed needs a cancelled train" in ran.err
    assert Path("out/day.station").read_text() == snapshot
    assert cli("fmt --check out/day.station").code == 0
    assert "0 conflicts" in cli("check out/day.station").out
    round_trip(stationlang.load("out/day.station"), Path("twice.station"))


def test_a_shift_leaves_the_least_stay_as_it_was(tmp_path):
    text = (
        HALT
        + """train A weight 9 arrive 8:07 depart 8:09 on 1
        train B arrive 8:05 depart 8:08 dwell 1min on 1
        train C arrive 8:00 depart 8:05 on 2
        close 2 8:05..8:06
        connection A -> C takes 0s costs 1s
        plan p shift -1min..1min minimise 1h * cancellations - shift"""
    )
    scenario = stationlang.loads(text)
    _, written = round_trip(scenario, tmp_path / "out.station")
    for name, train in scenario.trains.items():
        assert written.trains[name].calls[0].least_stay == train.calls[0].least_stay
    assert written.trains["B"].calls[0].arrival != scenario.trains["B"].calls[0].arrival


def test_a_route_that_is_not_the_first_is_kept(tmp_path):
    text = """direction w
        station S { platform 1, 2  section a, b }
        itinerary w -> 1, 2 takes 1min via a, b
        itinerary w -> 1, 2 takes 1min via a costs 1s
        itinerary w -> 1, 2 takes 1min via b costs 1s
        train A from w arrive 8:00
        train B from w arrive 8:00 route a, b"""
    plan, written = round_trip(stationlang.loads(text), tmp_path / "out.station")
    assert {train.moves[0].via for train in plan.trains} == {("S.a",), ("S.b",)}
    assert list(written.plans["unchanged"].pinned) == ["A", "B"]


def test_turns_across_periods(tmp_path):
    text = (
        HALT
        + """period 30min
        train A from w arrive 8:25
        train B depart 8:02
        train C depart 8:04 to e
        turn A into B takes 1min
        turn B into C takes 10min
        plan p shift -1min..1min"""
    )
    plan, _ = round_trip(stationlang.loads(text), tmp_path / "out.station")
    assert plan.objective == (60,)


def test_refusals(cli, snapshot):
    Path("inner.station").write_text(HALT + "train A from w arrive 0:00 depart 0:01 to e\n")
    Path("outer.station").write_text('include "inner.station"\nplan p shift -1min..-1min')
    commands = [
        "solve outer.station --out inner.station",
        "solve outer.station --out early.station --out early.json",
        "reschedule outer.station --out late.station",
        "check outer.station --out checked.station",
    ]
    assert [(ran.code, ran.err.partition("error")[2]) for ran in map(cli, commands)] == snapshot
    assert sorted(path.name for path in Path().iterdir()) == [
        "early.json",
        "inner.station",
        "outer.station",
    ]
    plan = stationlang.solve(stationlang.load("inner.station"))
    assert "needs the scenario" in failure(lambda: stationlang.save(plan, "x.station"))
    other = stationlang.loads(HALT)
    assert "no valid plan" in failure(lambda: stationlang.save(plan, "x.station", scenario=other))


def test_rules_are_kept_unless_a_cancellation_or_a_new_time_undoes_them(tmp_path):
    text = f"""{HALT}let gap = 2min
        train A weight 2 arrive 8:00 depart 8:05 on 1
        train B arrive 8:01 depart 8:04 on 1
        train C arrive 8:04 depart 8:05 on 2
        rule apart for a, b in trains require abs(a.departure - b.departure) >= gap
        rule of_b require B.platform == 1
        rule late for t in trains where t.depart > 8:06 require t.platform == 1
        rule unused require A.platform == 2
        term wait = B.departure - B.arrival
        plan p shift 0min..2min ignore unused
        plan q extends p minimise wait
        recovery r obey of_b, apart"""
    _, written = round_trip(stationlang.loads(text), tmp_path / "out.station")
    assert [rule.name for rule in written.rules] == ["apart", "late", "unused"]
    assert [rule.name for rule in written.plans["unchanged"].rules] == ["apart"]
    assert [rule.name for rule in written.recoveries["r"].rules] == ["apart"]
    assert "Rule late would not hold" in (tmp_path / "out.station").read_text()


def test_constants_may_stand_for_a_train_s_times_and_settings(tmp_path):
    text = f"""{HALT}let due = 8:00
        let short = 1min
        let heavy = 5
        category local dwell short
        train A as local weight heavy arrive due depart 8:03 on 1
        train B as local arrive 8:02 depart 8:05 dwell 3min on 1
        plan p shift 0min..1min"""
    scenario = stationlang.loads(text)
    _, written = round_trip(scenario, tmp_path / "out.station")
    assert [(t.weight, t.calls[0].least_stay) for t in written.trains.values()] == [
        (5, 60),
        (1, 180),
    ]
