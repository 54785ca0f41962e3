"""A day that is too large to list at once: a first fit, then stretch by stretch."""

from itertools import count
from random import Random

import pytest
from hypothesis import given, settings
from support import EXAMPLES, SEEDS
from test_pricing import random_plan

from stationlang import load, loads, solve, verify
from stationlang.planning import day, listed, planner
from stationlang.solving.budget import Budget, OutOfTimeError

MANY = """station S { platform 1, 2 }\nplan p shift -1min..2min
    train A arrive 8:00 depart 8:05 prefer 1 every 30min until 20:00
    train B arrive 8:04 depart 8:09 prefer 1 every 30min until 20:00"""


@pytest.fixture
def every_day_is_large(monkeypatch):
    monkeypatch.setattr(planner, "SMALL_DAY", 0)


def check_large(seed):
    scenario, optimum = random_plan(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(planner, "SMALL_DAY", 0)
        patch.setattr(planner, "PRICING_ROUNDS", Random(seed).choice([0, 3, 500]))
        plan = solve(scenario, method="default")
    wanted = ("infeasible", ()) if optimum is None else ("optimal", (optimum,))
    assert (plan.status, plan.objective) == wanted


@settings(max_examples=30)
@given(SEEDS)
def test_it_equals_brute_force_wherever_the_solver_takes_over_from_pricing(seed):
    check_large(seed)


def test_ranked_objectives_are_proven_stretch_by_stretch(monkeypatch):
    scenario = loads(
        MANY.replace("2min\n", "2min minimise cancellations then shift then misplaced\n")
    )
    whole = solve(scenario)
    monkeypatch.setattr(planner, "SMALL_DAY", 0)
    parted = solve(scenario)
    assert (parted.status, parted.objective) == ("optimal", (0, 0, 24))
    assert whole.objective == parted.objective


def test_a_million_patterns_are_proven_without_being_listed(monkeypatch):
    monkeypatch.delattr(listed, "list_pieces")
    text = (EXAMPLES / "porta.station").read_text()
    plan = solve(loads(text.replace("-1min..2min step 1min", "-5min..10min step 30s")))
    assert (plan.status, plan.objective) == ("optimal", (2460,))


def test_with_no_time_to_improve_it_the_first_fit_stands(every_day_is_large, monkeypatch):
    def too_late(*_):
        raise OutOfTimeError

    monkeypatch.setattr(day, "stretches", too_late)
    monkeypatch.setattr(day.Day, "improve", lambda *_, **__: None)
    scenario = load(EXAMPLES / "junction.station")
    for name in scenario.plans:
        plan = solve(scenario, name)
        assert (plan.status, plan.bound) == ("feasible", (0,))
        assert verify(scenario, plan).objective == plan.objective


def test_with_no_time_for_a_whole_first_fit_the_rest_is_cancelled_and_that_is_said(
    every_day_is_large, monkeypatch, cli, tmp_path
):
    looks = count()
    monkeypatch.setattr(Budget, "left", property(lambda _: 60.0 * (next(looks) < 40)))
    (tmp_path / "many.station").write_text(MANY)
    ran = cli("solve many.station")
    assert (ran.code, ran.out.splitlines()[0]) == (0, "Plan p: feasible")
    assert "were cancelled for lack of time" in ran.err


def test_a_proven_plan_is_the_same_whatever_the_workers(every_day_is_large):
    scenario = loads(MANY)
    for backend in (None, "cpsat"):
        one, three = (solve(scenario, backend=backend, workers=n) for n in (1, 3))
        assert (one.status, one) == ("optimal", three)
