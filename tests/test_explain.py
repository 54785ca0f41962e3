"""`explain`: what is in a train's way, what forcing it costs, and the chain behind a delay."""

import json
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest
from hypothesis import assume, given, note, settings
from oracle import plans as oracle
from oracle.worlds import random_world
from support import EXAMPLES, SEEDS, failure, seconds

import stationlang

JUNCTION = EXAMPLES / "junction.station"
HALT = "direction w, e\nstation S { platform 1, 2  margin 1min }\n"


def explain(text, train, **options):
    return stationlang.explain(stationlang.loads(text), train, workers=1, **options)


def links(explanation):
    return [(link.train, link.kind, link.blocker, link.resource) for link in explanation.chain]


def check_forcing(seed):
    world, shifts = random_world(seed), [0, 60]
    if len(world.platforms) > 1:
        return False
    text = f"{world.text()}plan p shift 0s..60s minimise cost - 85900 * cancellations"
    note(text)
    own = Random(seed).choice(world.trains)
    explanation, patterns = explain(text, own.name), oracle._patterns

    def granted(kind):
        found = patterns(world, own, [0] if kind == "shifted" else shifts)
        on = (p for p in found if own.calls[0].prefer in [m.way.destination for m in p.route])
        return list(on) if kind == "misplaced" else found

    for choice in explanation.choices:
        # A reward for running that outweighs all else makes the oracle run the train if it can.
        forced = [p._replace(cost=p.cost - 10**6) for p in granted(choice.kind)]
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(
                oracle, "_patterns", lambda w, t, s, f=forced: f if t is own else patterns(w, t, s)
            )
            first = replace(world, trains=sorted(world.trains, key=lambda t: t is not own))
            best = oracle.best_plan(first, shifts, 500)
        if best >= 0:
            assert choice.status == "infeasible" and choice.conflict.minimal
        else:
            assert choice.status == "optimal"
            assert choice.cost == (best + 10**6 - explanation.objective[0],)
            assert own.name in [change.train for change in choice.changes]
        assert choice.obstacles is not None
    return bool(explanation.choices)


@settings(max_examples=15)
@given(SEEDS)
def test_the_cost_of_forcing_equals_brute_force(seed):
    assume(check_forcing(seed))


def check_chain(seed):
    world = random_world(seed, periodic=seed % 5 == 0)
    text = world.text() + "recovery r routes keep order keep" * bool(world.period)
    scenario = stationlang.loads(text)
    note(text)
    late = stationlang.reschedule(scenario, disruption="late", method="exact", workers=1)
    for run in late.trains:
        found = stationlang.explain(scenario, run.name, schedule=late, method="exact", workers=1)
        delays = [c.departure - c.nominal_departure for c in run.calls]
        assert found.delay >= max(delays) and bool(found.chain) == (found.delay > 0)
        # Each link is of the train that the one before it waits for, and none is left unexplained.
        expected = run.name
        for link in found.chain:
            assert link.train == expected and link.kind != "slack"
            expected = link.blocker if link.blocker and "on time" not in link.text else link.train
        if found.chain and found.chain[-1].kind == "delay":
            assert next(t for t in world.trains if t.name == found.chain[-1].train).delay


@settings(max_examples=15)
@given(SEEDS)
def test_every_delay_has_an_unbroken_chain(seed):
    check_chain(seed)


def test_a_plan_on_the_terminal(cli, snapshot):
    Path("junction.station").write_text(JUNCTION.read_text())
    assert cli("solve junction.station --workers 1 --out plan.json").code == 0
    printed = [cli("explain junction.station --schedule plan.json", t) for t in ("R40", "R24")]
    assert "\n".join(ran.out for ran in printed) == snapshot


def test_a_cancelled_train_names_who_would_go_instead():
    text = HALT + "close 2\ntrain A weight 2 arrive 8:00 depart 8:05\ntrain B arrive 8:03"
    (choice,) = explain(text, "B").choices
    assert [cause.text for cause in choice.obstacles] == [
        "A, which holds S.1 08:00..08:05",
        "the closure of S.2",
    ]
    assert (choice.kind, choice.cost, choice.terms) == ("cancelled", (86400,), {"cancellations": 1})
    assert [(c.train, c.kind) for c in choice.changes] == [("A", "cancelled"), ("B", "restored")]


def test_what_cannot_be_forced_has_a_conflict():
    text = HALT + "train A arrive 8:00 prefer 1\ntrain B arrive 8:00 prefer 1\nplan p pin A"
    (choice,) = explain(text, "B").choices
    assert choice.status == "infeasible"
    assert [c.text for c in choice.conflict.causes] == ["train A", "train B", "the pin on A"]


def test_a_schedule_that_is_not_optimal_is_not_mended_elsewhere():
    trains = "train A arrive 8:00 prefer 1\ntrain Z arrive 12:00 prefer 1\n"
    poor = stationlang.solve(stationlang.loads(f"{HALT}{trains}close 1"))
    (choice,) = explain(HALT + trains, "A", schedule=poor).choices
    assert (choice.obstacles, choice.cost) == ((), (-120,))
    assert [change.text for change in choice.changes] == ["A moves from platform 2 to 1"]


def test_a_move_in_a_plan_made_again_is_explained():
    text = HALT + "train A arrive 8:00 depart 8:05\n"
    old = stationlang.solve(stationlang.loads(text))
    new = stationlang.solve(stationlang.loads(f"{text}close 1"), schedule=old)
    (choice,) = explain(f"{text}close 1", "A", schedule=new).choices
    assert choice.text == "A is on platform 2, but was planned on 1"
    assert choice.conflict.causes[-1].text == "the closure of S.1"


CHAIN = """train A from w arrive 8:00 depart 8:02 on 1 to e
train B from e arrive 8:04 depart 8:06 on 1 to w
train C from w arrive 7:50 depart 8:07 on 2 to e
connection B -> C takes 2min
disruption late delay A 3min
disruption works close 1 7:55..8:02
recovery r order keep routes keep
"""


def test_the_chain_leads_back_to_the_first_cause(cli, snapshot):
    late = explain(HALT + CHAIN, "C", disruption="late")
    assert (late.delay, late.chain[1].time) == (60, seconds("8:06"))
    assert links(late) == [
        ("C", "connection", "B", None),
        ("B", "resource", "A", "S.1"),
        ("A", "delay", None, None),
    ]
    assert links(explain(HALT + CHAIN, "B", disruption="works"))[1] == ("A", "closure", None, "S.1")
    Path("halt.station").write_text(HALT + CHAIN)
    assert cli("explain halt.station C --disruption late").out == snapshot


def test_a_late_train_behind_a_punctual_one_is_traced_to_its_own_delay():
    text = f"{HALT}{CHAIN}disruption worse delay A 5min\nrecovery free"
    late = explain(text, "A", recovery="free", disruption="worse")
    assert links(late) == [("A", "resource", "B", "S.1"), ("A", "delay", None, None)]
    assert late.chain[0].text.endswith("; B is on time")


def test_following_a_slow_train_down_a_line_is_one_link():
    text = """direction w
        station S { platform 1, 2 }
        line w -> S.1, S.2 blocks b1..b4 takes 2min for slow
        line w -> S.1, S.2 blocks b1..b4 takes 1min for fast
        category slow, fast
        train A as slow from w 8:00 arrive 8:08
        train B as fast from w 8:01 arrive 8:05"""
    (link,) = explain(text, "B", recovery="default").chain
    assert link.text.endswith(
        "A holds until 08:08, after 3min more behind it since w; A is on time"
    )


def test_a_train_that_should_have_left_by_now_is_a_cause():
    text = f"{HALT}{CHAIN}disruption stuck now 8:05 position A at 1 since 8:00 delay A 1min"
    chain = explain(text, "B", disruption="stuck").chain
    assert chain[-1].text == "A is still at S.1 now, at 08:05, and is delayed by 1min more"


def test_a_route_that_is_too_slow_is_a_cause():
    text = """direction w
        station S { platform 1  itinerary w -> 1 takes 3min }
        train A from w 8:00 arrive 8:02"""
    late = explain(text, "A", recovery="default")
    assert (late.delay, links(late)) == (60, [("A", "route", None, None)])


def test_forcing_names_the_wishes_that_it_breaks():
    text = """train A arrive 8:00 depart 8:01 prefer 1
        train B arrive 8:00 depart 8:00 prefer 2
        rule side prefer A.platform == 2 costs 1h
        connection A -> B takes 1min costs 1h
        plan p shift 0min..1min"""
    broken = [explain(HALT + text, name).choices[-1].breaks for name in "AB"]
    assert [[cause.text for cause in causes] for causes in broken] == [
        ["rule side is broken, at a price of 1h"],
        ["the connection A -> B is broken, at a price of 1h"],
    ]


def test_a_queue_and_a_turn_are_links():
    text = """train A from w arrive 8:00 on 1
        train A2 depart 8:05 to w
        turn A into A2 takes 5min
        train B from w arrive 8:01 depart 8:02 on 2 to e
        disruption late delay A 3min
        recovery r order keep routes keep"""
    assert links(explain(HALT + text, "B", disruption="late"))[0] == ("B", "queue", "A", None)
    assert links(explain(HALT + text, "A2", disruption="late")) == [("A", "delay", None, None)]


def test_a_recovery_explains_a_change_of_platform_too():
    text = """train A from w arrive 8:00 depart 8:05 prefer 1 to e
        train B from e arrive 8:07 depart 8:09 prefer 1 to w
        train C from e arrive 7:00 depart 8:06 on 2 to w
        disruption late delay A 3min"""
    (choice,) = explain(HALT + text, "B", plan="default", disruption="late").choices
    assert (choice.kind, choice.cost) == ("replatformed", (120, 120))
    assert choice.obstacles[0].text == "A, which holds S.1 08:03..08:08"


def test_json(cli):
    ran = cli("explain", JUNCTION, "R22 --plan basic --recovery propagate --json")
    document = json.loads(ran.out)
    assert (document["format"], document["delay"]) == ("stationlang-explanation/1", 0)


def test_mistakes(snapshot):
    scenario = stationlang.loads(HALT + CHAIN)
    late = stationlang.reschedule(scenario, disruption="late")
    assert [
        failure(lambda: stationlang.explain(scenario, "c")),
        failure(lambda: stationlang.explain(scenario, "C", schedule=late, disruption="works")),
    ] == snapshot
    with pytest.raises(stationlang.NoScheduleError, match="the schedule to explain is not valid"):
        explain(HALT + CHAIN + "close 2", "C", schedule=stationlang.solve(scenario))


def test_a_rule_is_in_the_way_in_a_plan_and_a_link_in_a_recovery():
    text = """train A from w arrive 8:00 depart 8:02 on 1 to e
        train B from e arrive 8:01 depart 8:04 on 2 to e
        rule apart require B.departure - A.departure >= 3min
        plan p shift 0min..1min
        disruption late delay A 4min
        recovery r obey apart"""
    (choice,) = explain(HALT + text, "B").choices
    assert [cause.text for cause in choice.obstacles] == ["train A", "rule apart"]
    late = explain(HALT + text, "B", disruption="late")
    assert links(late) == [("B", "rule", "A", None), ("A", "delay", None, None)]
    assert late.chain[0].text == "B waits 5min at S.2, until 08:09, to keep rule apart with A"
