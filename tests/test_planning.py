import json

import pytest
from support import EXAMPLES, expected, locate

from stationlang import load, loads, solve, verify
from stationlang.planning import exact, listed
from stationlang.solving.budget import OutOfTimeError


@pytest.mark.parametrize(("file", "command", "objective"), expected("solve"))
def test_known_optima_are_proven(file, command, objective, backend, cli):
    ran = cli(command, locate(file), f"--backend {backend} --time-limit 300 --json --out plan.json")
    plan = json.loads(ran.out)
    assert (ran.code, plan["status"], plan["objective"], plan["bound"]) == (
        0,
        "optimal",
        objective,
        objective,
    )
    assert json.loads(cli("verify", locate(file), "plan.json --json").out)["objective"] == objective


def test_trains_may_follow_in_the_same_second_but_not_swap(backend):
    text = """station A { platform 1 }\nstation B { platform 1 }\nitinerary A.1 <-> B.1 takes 0s
        train X at A arrive 7:55 depart 8:00 at B arrive 8:00 depart 8:05
        train Y at %s"""
    following = solve(loads(text % "A arrive 8:00 depart 8:05"), backend=backend)
    swapping = solve(
        loads(text % "B arrive 7:55 depart 8:00 at A arrive 8:00 depart 8:05"), backend=backend
    )
    assert (following.terms["cancellations"], swapping.terms["cancellations"]) == (0, 1)


def test_an_impossible_plan_names_its_trains(backend):
    text = "station S { platform 1 }\ntrain A arrive 8:00 dwell 5min\ntrain B pass 8:02\ntrain C pass 9:00\n"
    plan = solve(loads(text + "plan p minimise shift"), backend=backend)
    assert (plan.status, plan.trains) == ("infeasible", ())
    assert plan.reason.startswith("these trains cannot all run: A, B;")


def test_a_proven_plan_is_the_same_whatever_the_workers(backend):
    scenario = load(EXAMPLES / "junction.station")
    plans = [solve(scenario, "absorbing", backend=backend, workers=n) for n in (1, 2, 3)]
    assert plans[0].status == "optimal"
    assert plans[0] == plans[1] == plans[2]


@pytest.mark.parametrize("name", ["junction", "clockface", "terminus", "single_track"])
def test_with_no_time_for_a_solver_the_first_fit_stands(name, monkeypatch):
    scenario = load(EXAMPLES / f"{name}.station")
    optima = {plan: solve(scenario, plan).objective for plan in scenario.plans or [None]}

    def too_late(*_):
        raise OutOfTimeError

    monkeypatch.setattr(exact, "solve_patterns", too_late)
    for plan, optimum in optima.items():
        first = solve(scenario, plan, backend="cpsat")
        assert first.status == "feasible"
        assert first.bound <= optimum <= first.objective == verify(scenario, first).objective


def test_a_first_fit_that_meets_its_bound_needs_no_solver(monkeypatch):
    monkeypatch.delattr(exact, "solve_patterns")
    text = "station S { platform 1, 2 }\ntrain A arrive 8:00 dwell 40min every 30min until 12:00"
    plan = solve(loads(text))
    assert (plan.status, plan.objective) == ("optimal", (0,))


def test_a_large_stretch_is_improved_window_by_window(monkeypatch):
    scenario, whole = load(EXAMPLES / "junction.station"), exact.solve_patterns

    def windows_only(problem, legs, start, *rest):
        if not start:
            raise OutOfTimeError
        return whole(problem, legs, start, *rest)

    monkeypatch.setattr(exact, "solve_patterns", windows_only)
    first_fit = solve(scenario, "backed")
    monkeypatch.setattr(listed, "LARGE_STRETCH", 0)
    monkeypatch.setattr(listed, "WINDOW", 300)
    assert solve(scenario, "backed").objective < first_fit.objective


def test_with_too_many_patterns_nothing_is_called_optimal(monkeypatch):
    monkeypatch.setattr(listed, "MOST_PIECES", 400)
    plan = solve(load(EXAMPLES / "junction.station"))
    assert (plan.status, plan.bound) == ("feasible", (0,))
