"""Recoveries by the pattern model, against the exact model and brute force."""

from random import Random

import pytest
from hypothesis import given, note, settings
from oracle.recoveries import OBJECTIVES, best_recovery
from oracle.worlds import random_world
from support import EXAMPLES, SEEDS, at, failure, stay

from stationlang import load, loads, reschedule, simulate, solve, verify
from stationlang.dispatch.patterns import method


def station(seed):
    worlds = (random_world(seed + attempt) for attempt in range(100))
    return next(world for world in worlds if len(world.platforms) == 1)


def in_whole_minutes(world):
    def whole(seconds):
        return seconds and -(-seconds // 60) * 60

    world.margin = whole(world.margin)
    for way in world.itineraries:
        way.via = [(section, whole(start), whole(end)) for section, start, end in way.via]
    for train in world.trains:
        train.delay = whole(train.delay)
    if world.closure:
        world.closure = (*world.closure[:2], whole(world.closure[2]))
    if world.transfer:
        world.transfer = (*world.transfer[:2], whole(world.transfer[2]))
    return world


def check_whole_minutes(seed):
    dice = Random(seed)
    world, objective = in_whole_minutes(station(seed)), dice.choice(list(OBJECTIVES))
    kept = dice.choice(["", "", "order keep", "routes keep", "routes keep order keep"])
    text = f"{world.text()}recovery r {kept} minimise {objective}"
    note(text)
    scenario = loads(text)
    proving = None if kept == "routes keep order keep" else "exact"  # There, longest paths prove.
    exact = reschedule(scenario, disruption="late", method=proving, workers=1)
    for backend in ("cpsat", "scip"):
        found = reschedule(
            scenario, disruption="late", method="patterns", backend=backend, workers=1
        )
        assert (found.status, found.objective) == (exact.status, exact.objective), backend


def check_any_times(seed):
    dice = Random(seed)
    world, objective = station(seed), dice.choice(list(OBJECTIVES))
    text = f"{world.text()}recovery r minimise {objective}"
    note(text)
    scenario, optimum = loads(text), best_recovery(world, objective)
    options = {"backend": dice.choice(["cpsat", "scip"]), "first_solution": dice.random() < 0.5}
    found = reschedule(scenario, disruption="late", method="patterns", workers=1, **options)
    assert (found.status == "infeasible") == (optimum is None)
    if optimum is not None:
        assert found.bound[0] <= optimum[0]
        assert optimum <= found.objective == verify(scenario, found).objective
        assert found.status == "feasible" or found.objective == optimum


@settings(max_examples=25)
@given(SEEDS)
def test_in_whole_minutes_it_equals_the_exact_model(seed):
    check_whole_minutes(seed)


@settings(max_examples=20)
@given(SEEDS)
def test_otherwise_its_bound_holds_and_optimal_is_true(seed):
    check_any_times(seed)


ONE_PLATFORM = """direction west, east\nmargin 1min\nstation S { platform 1, 2 }
    train A from west arrive 8:00 depart 8:07 on 1 to east
    train B from west arrive 8:01 depart 8:02 on 1 to east
    train C from west arrive 8:02 depart 8:03 on 2 to east\n"""


def test_a_long_wait_is_found_and_holds_up_the_queue(backend):
    found = reschedule(loads(ONE_PLATFORM), method="patterns", backend=backend)
    assert found.status == "optimal"
    assert stay(found, "B") == at("1", "8:08", "8:09")
    assert stay(found, "C") == at("2", "8:08", "8:09")  # It may enter in the same second.


def test_off_the_grid_no_train_waits_for_a_whole_minute_and_nothing_is_proven():
    found = reschedule(loads(ONE_PLATFORM.replace("1min", "30s")), method="patterns")
    assert (found.status, stay(found, "B")) == ("feasible", at("1", "8:07:30", "8:08:30"))


def test_with_too_many_patterns_the_exact_model_takes_over(monkeypatch, cli, tmp_path):
    monkeypatch.setattr(method, "MOST_PIECES", 30)
    (tmp_path / "s.station").write_text(ONE_PLATFORM)
    ran = cli("reschedule s.station --method patterns")
    assert "optimal" in ran.out
    assert "the exact model takes them over" in ran.err


@pytest.mark.parametrize("first_solution", [False, True])
def test_a_simulated_day_is_recovered_by_patterns(first_solution, backend):
    scenario = loads(
        ONE_PLATFORM.replace(" on 1", "").replace("8:07", "8:03")
        + """plan p shift 0min..3min\nrecovery full\nrecovery kept routes keep order keep
        simulation s { delays exponential mean 4min cap 10min  replications 2
        compare p with full, kept }"""
    )
    given = {"p": solve(scenario)}
    exact = simulate(scenario, schedules=given, method="exact").results
    found = simulate(
        scenario, schedules=given, method="patterns", backend=backend, first_solution=first_solution
    ).results
    assert found[1].departure == exact[1].departure > 0
    assert found[0].departure <= found[1].departure


def test_what_it_is_not_for_is_refused():
    line, periodic = (load(EXAMPLES / f"{name}.station") for name in ("single_track", "clockface"))
    assert "at one station, and" in failure(lambda: reschedule(line, method="patterns"))
    assert "periodic recovery" in failure(lambda: reschedule(periodic, method="patterns"))
    assert "method exact cannot stop at its first solution" in failure(
        lambda: reschedule(line, method="exact", first_solution=True)
    )
