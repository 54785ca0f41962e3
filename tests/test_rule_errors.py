"""The messages about rules, terms and constants."""

import pytest
from support import failure

from stationlang import loads, reschedule, simulate
from stationlang.ir.lower import lower_plan
from stationlang.planning.planner import make_plan
from stationlang.solving.budget import Budget

LINE = """direction west, east
station Moor { platform 1, 2  section w1 }
station Vale { platform 1 }
itinerary west -> Moor.1, Moor.2 takes 1min via w1
itinerary Moor.1, Moor.2 -> Vale.1, east takes 1min
category local
train A as local from west at Moor arrive 8:00 depart 8:02 to east
train B as local from west at Moor arrive 8:03 depart 8:04 to east
train L from west at Moor pass 9:00 at Vale arrive 9:05
"""
SPACING = "rule s for a, b in calls require abs(a.departure - b.departure) >= 4min\n"

ERRORS = {
    "bare number": "rule r require A.departure - A.arrival >= 4",
    "time and duration": "rule r require A.departure >= 4min",
    "time and platform": "rule r require A.departure == B.platform",
    "two times added": "rule r require A.departure + B.departure >= 8:00",
    "number added to a time": "rule r require A.departure + 2 <= B.departure",
    "time multiplied": "rule r require 2 * A.departure <= 8:00",
    "two decisions multiplied": "rule r require count(A.cancelled) * (B.departure - 8:00) <= 1min",
    "condition added": "rule r require A.weight + A.cancelled <= 1",
    "no condition": "rule r require A.platform",
    "platforms ordered": "rule r require A.platform < 2",
    "decision in where": "rule r for c in calls where c.departure > 8:00 require not c.cancelled",
    "unknown field": "rule r require A.platfrom == 1",
    "field of a call": "rule r for t in trains where t.station == Moor require not t.cancelled",
    "field with no owner": "rule r for c in calls require platform == 1",
    "field of a field": "rule r require A.platform.length > 100m",
    "unknown train": "rule r require AA.platform == 1",
    "unknown platform": "rule r require A.platform in (1, 7)",
    "ambiguous platform": "rule r for c in calls require c.platform == 1",
    "unknown category": "rule r for t in trains where t.category == lokal require not t.cancelled",
    "unknown direction": "rule r for t in trains where t.from == West require not t.cancelled",
    "unknown section": "rule r require uses(A, w2)",
    "unknown function": "rule r require absolute(A.departure - B.departure) > 1min",
    "arguments": "rule r require neighbours(A.platform)",
    "sum of times": "rule r require sum(c.departure for c in calls) > 8:00",
    "unknown range": "rule r for t in train require not t.cancelled",
    "variable twice": "rule r for t in trains require count(t.cancelled for t in trains) < 2",
    "several calls": "rule r for t in trains require t.platform == Moor.1",
    "several calls in where": "rule r for t in trains where t.depart > 8:00 require not t.cancelled",
    "several calls, named": "rule r require L.arrival < 9:00",
    "division": "rule r require A.departure - A.arrival > 4min/2",
    "prefer with no price": "rule r prefer A.platform == 1",
    "require with a price": "rule r require A.platform == 1 costs 1min",
    "two mistakes": "rule r {\n require A.platform == 3\n require B.weight > 1min\n}",
    "too many variables": "rule r for a, b, c, d, e, f, g, h, i in trains require a != b",
    "term of a time": "term x = max(c.departure for c in calls)",
    "term with a fraction": "term x = 0.5 * count(t.cancelled for t in trains)",
    "term with a taken name": "term shift = count(t.cancelled for t in trains)",
    "unknown term": "term bays = count(t.cancelled for t in trains)\nplan p minimise bay",
    "unknown constant": "let headway = 2min\nmargin hedway",
    "constant of the wrong kind": "let long = 400m\nmargin long",
    "faulty constant, used twice": "let gap = 2min + 3\nmargin gap\nplan p minimise gap * shift",
    "constants in a circle": "let a = b + 1min\nlet b = 2 * a",
    "constant twice": "let a = 1\nlet a = 2",
    "constant of a name": "let hub = Moor",
    "constant named like a term": "let cost = 1min",
    "part of a second": "let a = 0.5 * 1s",
    "keyword taken for a constant": "train C from west arive 8:00",
}

REFUSALS = {
    "search": (SPACING + "recovery r obey s method search", reschedule),
    "roma": (SPACING + "recovery r obey s method roma", reschedule),
    "patterns": (SPACING + "recovery r obey s method patterns", reschedule),
    "fcfs in a simulation": (SPACING + "recovery r obey s order fcfs", simulate),
    "endless gain": ("term x = 9:00 - A.departure\nrecovery r minimise x", reschedule),
    "huge numbers": (
        "rule r require 999999999999999 * (A.departure - B.departure) > A.arrival - 8:00\n"
        "recovery x obey r method exact",
        reschedule,
    ),
    "rewarded term": ("term x = A.departure - 8:00\nrecovery r minimise -x", reschedule),
}

IMPOSSIBLE = {
    "no route": "rule r require not uses(A, w1)\nplan p minimise shift",
    "no time": "rule r require A.departure > 8:10\nplan p minimise shift",
    "not together": SPACING + "plan p shift 0min..1min minimise shift",
}


@pytest.mark.parametrize("case", ERRORS)
def test_error(case, snapshot):
    assert failure(lambda: loads(LINE + ERRORS[case], name="x.station")) == snapshot


@pytest.mark.parametrize("case", REFUSALS)
def test_refusal(case, snapshot):
    text, command = REFUSALS[case]
    scenario = loads(LINE + text, name="x.station")
    assert failure(lambda: command(scenario, workers=1)) == snapshot


@pytest.mark.parametrize("case", IMPOSSIBLE)
def test_an_impossible_plan_names_the_rule(case, snapshot):
    scenario = loads(LINE + IMPOSSIBLE[case], name="x.station")
    outcome = make_plan(lower_plan(scenario, scenario.plans["p"]), None, Budget(0).renewed(60))
    assert (outcome.status, str(outcome.reason)) == ("infeasible", snapshot)


def test_a_preference_that_a_recovery_does_not_price_is_pointed_out(snapshot):
    text = "rule r prefer A.platform == 2 costs 1min\nrecovery x obey r"
    (warning,) = loads(LINE + text, name="x.station").warnings
    assert str(warning) == snapshot
