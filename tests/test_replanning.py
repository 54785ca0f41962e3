"""`solve --schedule` and pins."""

import json
from itertools import product
from pathlib import Path
from random import Random

import pytest
from hypothesis import assume, given, note, settings
from msgspec.structs import replace
from oracle import plans as oracle
from oracle.worlds import random_world
from support import EXAMPLES, SEEDS, at, failure, stay, train

import stationlang

HALT = """direction w, e
station S { platform 1..3  neighbours 1..3 }
train A from w arrive 8:00 depart 8:05 prefer 1 to e
train B from w arrive 8:04 depart 8:08 dwell 1min prefer 1 to e
train C from e arrive 8:00 depart 8:10 prefer 2 to w
plan p shift -1min..2min
"""


def solve(text, **options):
    scenario = stationlang.loads(text)
    plan = stationlang.solve(scenario, workers=1, **options)
    if plan.trains:
        verdict = stationlang.verify(scenario, plan)
        assert (verdict.valid, verdict.objective, verdict.terms) == (
            True,
            plan.objective,
            plan.terms,
        )
    return plan


def said(plan):
    return [change.text for change in plan.changes]


def written_times(own, pattern):
    """The oracle's run, at the times that the timetable writes."""
    times = [pattern.starts[0]] * (own.entry is not None)
    for position, move in enumerate(pattern.route):
        if move.call is not None:
            call = own.calls[move.call]
            times += [pattern.starts[position] + move.way.takes] * (call.arrive is not None)
            times += [pattern.starts[position + 1]] * (call.depart is not None and not call.passes)
    return times + [pattern.starts[-2] + pattern.route[-1].way.takes] * (own.exit is not None)


def platforms(pattern):
    return [move.way.destination for move in pattern.route if move.call is not None]


def plans_of(world, shifts):
    options = ([*oracle._patterns(world, own, shifts), None] for own in world.trains)
    for choice in product(*options):
        running = [pattern for pattern in choice if pattern]
        pairs = ((a, b) for n, a in enumerate(running) for b in running[:n])
        if all(oracle._gap(world, a.uses, b.uses, True) >= 0 for a, b in pairs):
            broken = oracle._connection_cost(world, running)
            if broken is not None and not oracle._deadlocks(world, running):
                yield choice, broken


def is_run(pattern, run):
    if pattern is None or run.cancelled:
        return pattern is None and run.cancelled
    calls = [
        (move.way.destination, pattern.starts[n] + move.way.takes, pattern.starts[n + 1])
        for n, move in enumerate(pattern.route)
        if move.call is not None
    ]
    same_entry = pattern.train.entry is None or pattern.starts[0] == run.moves[0].start
    return same_entry and calls == [(c.platform, c.arrival, c.departure) for c in run.calls]


def check_replanning(seed):
    dice = Random(seed)
    world = random_world(seed)
    if len(world.platforms) > 1 or len(world.trains) > 3:
        return False
    plan = "plan p shift 0s..60s"
    old = solve(world.text() + plan)
    before = [
        next((p for p in oracle._patterns(world, own, [0, 60]) if is_run(p, run)), None)
        for own, run in zip(world.trains, old.trains, strict=True)
    ]
    assert solve(world.text() + plan, schedule=old).changes == ()
    start = 8 * 3600 + 60 * dice.randint(0, 6)
    world.closure = (
        dice.choice([*"abcn", *(p for p in world.platforms["A"] if p not in world.covers)]),
        start,
        start + 150,
    )
    pinned = [p.train.name for p in before if p and dice.random() < 0.2]
    note(f"{world.text()}{plan}\n# pinned: {pinned}")

    def value(choice, broken):
        levels = [0, 0, 0, broken]
        for own, was, now in zip(world.trains, before, choice, strict=True):
            if own.name in pinned and (
                not now or (now.route, now.starts) != (was.route, was.starts)
            ):
                return None
            levels[3] += now.cost if now else 86400 * own.weight
            if was and not now:
                levels[0] += own.weight
            elif was:
                levels[1] += own.weight * (platforms(was) != platforms(now))
                moved = zip(written_times(own, was), written_times(own, now), strict=True)
                levels[2] += own.weight * sum(abs(a - b) for a, b in moved)
        return tuple(levels)

    best = min(filter(None, (value(*found) for found in plans_of(world, [0, 60]))), default=())
    for backend in ("cpsat", "scip"):
        new = solve(world.text() + plan, schedule=old, pin=pinned, backend=backend)
        assert (new.status, new.objective) == ("optimal" if best else "infeasible", best)
    return True


@settings(max_examples=15)
@given(SEEDS)
def test_the_change_after_a_closure_is_the_least_by_brute_force(seed):
    assume(check_replanning(seed))


@pytest.mark.parametrize(
    ("file", "plan"), [("junction", "backed"), ("terminus", "night"), ("clockface", "basic")]
)
def test_with_no_edit_nothing_changes(file, plan):
    scenario = stationlang.load(EXAMPLES / f"{file}.station")
    old = stationlang.solve(scenario, plan, backend="scip", workers=1)
    new = stationlang.solve(scenario, schedule=old, workers=1)
    assert (new.plan, new.trains, new.changes) == (plan, old.trains, ())
    assert new.objective == (0, 0, 0, *old.objective)


def test_an_objective_that_prices_change_is_used_as_written():
    old = solve(HALT + "close 1")
    cheap, dear = (
        solve(
            f"{HALT}plan q extends p minimise cost + {price} * replatformed", plan="q", schedule=old
        )
        for price in ("10s", "10min")
    )
    assert (len(cheap.objective), cheap.status) == (1, "optimal")
    assert cheap.terms["replatformed"] > 0 == dear.terms["replatformed"]
    first_time = solve(f"{HALT}plan q extends p minimise cost + retimed", plan="q")
    assert (first_time.objective, first_time.terms["retimed"]) == ((60,), 0)


def test_an_edited_time_is_not_shifted_back():
    old = solve(HALT)
    new = solve(HALT.replace("8:00 depart 8:10", "8:01 depart 8:11"), schedule=old)
    assert said(new) == ["C arrives 1min later (08:01) and departs 1min later (08:11)"]
    assert new.terms["retimed"] == 0


def test_without_its_timetable_a_schedule_is_still_followed_where_it_can_be():
    old = replace(solve(HALT), timetabled=None)
    new = solve(HALT.replace("8:00 depart 8:10", "8:20 depart 8:30"), schedule=old)
    assert [change.train for change in new.changes] == ["C"]
    assert stay(new, "C") == at("2", "8:20", "8:30")


def test_trains_and_platforms_may_have_come_and_gone():
    old = solve(HALT)
    edited = HALT.replace("1..3", "1, 3, 4").replace("prefer 2", "prefer 4")
    edited = edited.replace(
        "train A from w arrive 8:00 depart 8:05", "train N arrive 7:00 depart 7:05"
    )
    new = solve(edited, schedule=old)
    assert said(new) == [
        "N is new, on platform 1 at 07:00",
        "C moves from platform 2 to 4",
        "A is no longer in the file",
    ]
    assert "C is pinned to S.2" in failure(lambda: solve(edited, schedule=old, pin="C"))


def test_a_cancelled_train_comes_back_where_it_disturbs_no_other():
    old = solve(HALT + "close 2, 3")
    assert train(old, "C").cancelled
    assert said(solve(HALT, schedule=old)) == ["C runs, on platform 2 at 08:00"]


def test_with_no_old_schedule_a_pin_keeps_the_timetable_and_the_preferred_platform():
    assert stay(solve(HALT + "plan q extends p pin A", plan="q"), "A") == at("1", "8:00", "8:05")
    assert stay(solve(HALT, pin="B"), "B") == at("1", "8:04", "8:08")


def test_verify_holds_a_schedule_to_its_pins():
    scenario, plan = stationlang.loads(HALT), solve(HALT, pin="A")
    verdict = stationlang.verify(scenario, replace(plan, pinned=("B",)))
    assert not verdict.valid
    assert verdict.violations[0].startswith("B is pinned, but")


def test_a_stable_plan_can_be_planned_again():
    text = f"{HALT}plan q extends p minimise cost then occupation"
    old = solve(text, plan="q")
    new = solve(f"{text}\nclose 2", schedule=old, pin="A")
    assert said(new) == ["C moves from platform 2 to 3"]


def test_mistakes(snapshot):
    old = solve(HALT)
    assert [
        failure(lambda: solve(HALT, pin=["a"])),
        failure(lambda: solve(HALT.replace("train ", "train X"), schedule=old)),
        failure(lambda: solve(HALT, schedule=replace(old, trains=old.trains * 2))),
    ] == snapshot


def test_the_command_lists_the_changes_and_its_file_verifies(cli):
    Path("old.station").write_text(HALT)
    Path("new.station").write_text(HALT + "close 2")
    assert cli("solve old.station --out old.json").code == 0
    ran = cli("solve new.station --schedule old.json --pin A --out new.json --out new.html")
    assert "Changed from the old schedule: 1 train\n  C moves from platform 2 to 3\n" in ran.out
    assert "C moves from platform 2 to 3" in Path("new.html").read_text()
    assert json.loads(Path("new.json").read_text())["pinned"] == ["A"]
    assert "valid, objective 0 then 1 then 0 then 180" in cli("verify new.station new.json").out
