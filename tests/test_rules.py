"""What rules, terms and constants mean, and that every method keeps them."""

import json

import pytest
from support import EXAMPLES, at, seconds, stay, train

from stationlang import loads, reschedule, simulate, solve, verify
from stationlang.dispatch import obeying
from stationlang.ir.grounding import Grounding, ground
from stationlang.ir.lower import lower_plan
from stationlang.ir.prospects import open_prospects
from stationlang.ir.recovery import lower_recovery
from stationlang.planning.planner import make_plan
from stationlang.scenario.choices import choose_plan
from stationlang.solving.budget import Budget
from stationlang.verifier import appraise

HALT = """direction west, east
station Halt { platform 1..3  neighbours 1, 2 }
train A from west arrive 8:00 depart 8:02 prefer 1 to east
train B from west arrive 8:01 depart 8:03 prefer 3 to east
"""
SPACING = """rule spacing {
  for a, b in trains where a.to == b.to
  require abs(a.departure - b.departure) >= 4min
}
"""
RULES = f'include "{EXAMPLES / "rules.station"}"\n'


def best(text, **options):
    return solve(loads(text), workers=1, **options)


def platforms(schedule):
    return [call.platform for run in schedule.trains for call in run.calls]


def test_a_plan_ignores_the_rules_that_it_names():
    scenario = loads(f"{HALT}rule r require A.platform == 2\nplan p\nplan q ignore r")
    assert [stay(solve(scenario, plan), "A")[0] for plan in "pq"] == ["2", "1"]


def test_a_broken_preference_costs_once_for_each_binding():
    rule = "rule r for a, b in trains prefer neighbours(a.platform, b.platform) costs %s"
    assert best(HALT + rule % "50s").terms["preferences"] == 100
    assert platforms(best(HALT + rule % "70s")) == ["1", "2"]


def test_a_binding_that_asks_about_a_cancelled_train_is_skipped():
    never = "A.platform == 1 and A.platform == 2"
    assert train(best(f"{HALT}rule r require not A.cancelled and {never}"), "A").cancelled
    both = f"{HALT}rule r require {never}\nrule s require not A.cancelled"
    assert best(both).status == "infeasible"


@pytest.mark.parametrize(
    ("where", "chosen"),
    [
        ("t.length > 100m", "C"),
        ("not t.length > 100m", "ABD"),
        ("t.length + 1m != 201m", "ABD"),
        ("t.priority == t.priority", "D"),
        ("t.category in (slow)", "C"),
        ("t.from == t.to", ""),
        ("t in (A, D) or t.name > B", "ACD"),
        ("0.5 * t.length == 0.1km", "C"),
        ("t.depart - t.arrive >= gap", "AB"),
        ("count(u.depart < t.depart for u in trains) == 1", "B"),
        ("t.arrive == max(u.arrive for u in trains where u.from == west)", "B"),
        ("min(u.weight for u in trains where u.weight > 5) < 9", ""),
    ],
)
def test_where_selects_by_the_timetable(where, chosen):
    text = f"""{HALT}let gap = 2min\ncategory slow length 200m
        train C as slow pass 9:00\ntrain D priority 1 pass 10:00
        rule r for t in trains where {where} require t.cancelled"""
    assert "".join(run.name for run in best(text).trains if run.cancelled) == chosen


def test_calls_know_their_train_and_station():
    text = """station P { platform 1, 2 }\nstation Q { platform 1, 2 }
        itinerary P.1, P.2 -> Q.1, Q.2 takes 1min
        train L weight 2 at P depart 8:00 prefer 1 at Q arrive 8:01 prefer 1
        train S at Q depart 9:00 prefer 1
        rule r for c in calls where c.station == Q and c.train.weight > 1 require c.platform == 2
        rule s for t in trains where t != L require t.platform != 1"""
    assert platforms(best(text)) == ["1", "2", "2"]


def test_both_trains_of_a_turn_see_the_shared_call_in_their_own_period(backend):
    text = """direction west\nperiod 30min\nstation End { platform 1, 2  section a, b }
        itinerary west -> 1, 2 takes 1min via a\nitinerary 1, 2 -> west takes 1min via b
        train In from west arrive 8:25 prefer 1\ntrain Out depart 8:05 to west
        turn In into Out takes 5min\nplan p shift 0min..2min
        rule r require Out.departure >= 8:06 and Out.depart == 8:05 and In.departure == 8:36
        rule s require uses(In, a) and not uses(In, b) and not uses(Out, a) and uses(Out, 2)"""
    assert stay(best(text, backend=backend), "Out") == at("2", "7:55", "8:06")


def test_a_term_is_reported_by_its_name_and_may_be_rewarded(backend):
    text = f"""{HALT}term stays = sum(t.departure - t.arrival for t in trains)
        plan p shift -1min..1min minimise -1.5 * stays + shift"""
    plan = best(text, backend=backend)
    assert (plan.status, plan.objective, plan.terms) == (
        "optimal",
        (-480,),
        {"stays": 480, "shift": 240},
    )


def test_constants_stand_wherever_values_do():
    template = """direction west, east\nmargin {gap}
        station S {{ platform 1, 2 length {long}  section w speed {fast} }}
        itinerary west -> 1, 2 takes {run} via w {before}..{run}\nitinerary 1, 2 -> east takes {run}
        train A weight {heavy} from west {start} arrive {due} depart {later} to east
        train B from west arrive {due} prefer 2 to east\nclose 2 {start}..{later}
        disruption d delay A {gap}
        plan p shift {before}..{run} step {gap} threshold {share} minimise {heavy} * shift + crowding({run}) + {run} * cancellations"""
    values = {
        "gap": "30s", "long": "0.3km", "fast": "80km/h", "run": "1min", "before": "-30s", "heavy": "3",
        "start": "7:59", "due": "8:00", "later": "8:02", "share": "75%",
    }  # fmt: skip
    computed = {"run": "2 * gap", "later": "due + 2 * (gap + gap)", "heavy": "1.5 * 2"}
    lets = "".join(f"\nlet {name} = {value}" for name, value in (values | computed).items())
    named = loads(template.format(**{name: name for name in values} | {"before": "-gap"}) + lets)
    plain = loads(template.format(**values))
    assert solve(named) == solve(plain)
    assert (named.disruptions["d"].delays, named.plans["p"].threshold) == ({"A": 30}, 0.75)


def test_no_word_is_reserved():
    text = """station S { platform let, term }\ntrain for pass 8:00\nlet let = 2\nlet step = 1min
        term term = let * count(for.platform == let)\nplan plan shift -step..step step step minimise term"""
    assert platforms(best(text)) == ["term"]


def test_pairs_that_can_never_break_a_rule_are_not_even_looked_at(monkeypatch):
    text = "direction west, east\nstation S { platform 1, 2 }\nplan p shift -1min..2min\n"
    text += "train T from west pass 4:00 to east every 5min until 45:35\n"
    scenario, tried = loads(text + SPACING), []
    problem, condition = lower_plan(scenario, scenario.plans["p"]), Grounding.condition
    monkeypatch.setattr(Grounding, "condition", lambda *a: tried.append(a) or condition(*a))
    conditions = list(ground(problem, open_prospects(problem)))
    assert (len(scenario.trains), len(conditions), len(tried)) == (500, 2 * 499, 2 * 499)


def test_check_and_verify_report_broken_rules(cli):
    ran = cli("check", EXAMPLES / "rules.station")
    assert ran.code == 0
    assert "rule spacing is broken by R22, F90" in ran.err
    assert "R22 departs 08:08, F90 departs 08:09" in ran.err
    assert cli("solve", EXAMPLES / "junction.station", "--out plain.json").code == 0
    ran = cli("verify", EXAMPLES / "rules.station", "plain.json --json")
    broken = {violation.split()[1] for violation in json.loads(ran.out)["violations"]}
    assert (ran.code, broken) == (1, {"branch_side", "spacing", "quiet_platform"})


@pytest.mark.parametrize("method", ["default", "patterns", "routecare"])
def test_plans_for_capacity_keep_rules(method):
    text = f"""{HALT}train C from west arrive 8:10 depart 8:12 to east
        rule apart require A.platform != C.platform and B.platform != C.platform
        rule few require count(t.platform == 3 for t in trains) <= 1
        plan p minimise resources_used\nplan q extends p ignore apart"""
    scenario = loads(text)
    used = [solve(scenario, plan, method=method, workers=1).objective for plan in "pq"]
    assert used == [(3,), (2,)]


@pytest.mark.parametrize(
    "clauses",
    ["method search", "method roma", "method patterns", "order fcfs", "order keep", "method exact"],
)
def test_every_recovery_method_honours_a_rule_on_one_train(clauses):
    text = f"""{HALT}rule r for t in trains require t.platform != 1
        rule s prefer A.platform == 3 costs 1min
        recovery x obey r, s minimise departure_delay + preferences {clauses}"""
    recovery = reschedule(loads(text), workers=1, time_limit=5)
    assert "1" not in platforms(recovery)
    assert recovery.terms["preferences"] == (stay(recovery, "A")[0] != "3") * 60


@pytest.mark.parametrize("clauses", ["", "routes keep order keep"])
@pytest.mark.parametrize("period", ["", "period 1h\n"])
def test_a_recovery_holds_trains_only_as_long_as_the_rules_need(clauses, period, backend):
    text = f"{HALT}{period}{SPACING}rule late require A.departure >= 8:30\nrecovery r obey spacing, late {clauses}"
    recovery = reschedule(loads(text), backend=backend, workers=1)
    assert recovery.status == "optimal"
    assert [stay(recovery, name)[1:] for name in "AB"] == [
        (seconds("8:00"), seconds("8:30")),
        (seconds("8:01"), seconds("8:03")),
    ]


def test_a_recovery_obeys_only_the_rules_that_it_names():
    scenario = loads(f"{HALT}{SPACING}recovery free\nrecovery bound obey spacing")
    free, bound = (reschedule(scenario, name, workers=1) for name in ("free", "bound"))
    assert (free.objective[0], bound.objective[0]) == (0, 180)
    assert not verify(scenario, free, recovery="bound").valid


def test_calls_and_trains_that_are_past_are_skipped():
    text = f"""{HALT}train C from west arrive 8:20 depart 8:21 to east\n{SPACING}
        rule r for t in trains require uses(t, 2) and t.platform == 2
        disruption d now 8:15\nrecovery x obey spacing, r"""
    recovery = reschedule(loads(text), disruption="d", workers=1)
    assert (recovery.status, platforms(recovery)) == ("optimal", ["2"])


def test_a_first_schedule_is_built_in_batches_where_waiting_cannot_mend_one():
    scenario = loads(f"{RULES}recovery r obey spacing, quiet_platform, branch_side")
    late = scenario.disruptions["late_intercity"]
    problem = lower_recovery(scenario, scenario.recoveries["r"], late, None)
    solution = obeying.in_batches(problem, None, Budget(0).renewed(60))
    assert not appraise(problem, solution).violations


def test_a_part_of_a_problem_is_bound_by_a_count_but_need_not_reach_it():
    def status(rule):
        scenario = loads(
            f"{HALT}train C pass 9:00 on 1\ntrain D pass 9:10 on 1\nrule r require {rule}\nplan p minimise shift"
        )
        problem = lower_plan(scenario, choose_plan(scenario, None))
        part = problem.only(dict(list(enumerate(problem.workings))[2:]))
        return make_plan(part, None, Budget(0).renewed(60)).status

    counted = "count(t.platform == 1 for t in trains)"
    assert [status(f"{counted} {limit}") for limit in ("<= 1", ">= 3")] == ["infeasible", "optimal"]


def test_simulated_days_keep_the_rules_even_towards_trains_that_have_gone(tmp_path):
    text = """direction west, east\nstation S { platform 1..3 }
        train T from west arrive 8:00 depart 8:01 prefer 1 to east every 5min until 8:40
        rule few require count(t.platform == 1 for t in trains) <= 5\nplan p
        recovery spaced obey spacing\nrecovery both obey spacing, few\nrecovery free
        simulation s delays exponential mean 4min horizon 2min freeze 0s replications 2 compare p with spaced, both, free
        """
    scenario = loads(text + SPACING)
    simulate(scenario, trace=tmp_path, workers=1)
    valid = {
        name: [
            verify(scenario, day, recovery="spaced").valid
            for day in tmp_path.glob(f"day-*-{name}.json")
        ]
        for name in ("spaced", "both", "free")
    }
    assert valid == {"spaced": [True, True], "both": [True, True], "free": [False, False]}


@pytest.mark.parametrize("command", [solve, reschedule])
def test_a_rule_about_no_train_is_judged_all_the_same(command):
    text = "station S { platform 1 }\nrule r %s\nrecovery x obey r minimise preferences"
    assert command(loads(text % "require 1 < 0")).status == "infeasible"
    priced = command(loads(text % "prefer 1 < 0 costs 1min"))
    assert (priced.status, priced.objective) == ("optimal", (60,))
