"""The kernels, against plain Python that says the same thing."""

import os
import subprocess
import sys
from random import Random

from hypothesis import given, settings
from msgspec.structs import replace
from oracle.recoveries import OBJECTIVES, best_recovery
from oracle.worlds import random_world
from support import EXAMPLES, SEEDS

from stationlang import load, loads
from stationlang.dispatch.exact import solve_together
from stationlang.dispatch.incumbent import Incumbent
from stationlang.dispatch.propagate import retime
from stationlang.dispatch.search.network import UNIT, build_network
from stationlang.dispatch.search.searcher import Searcher
from stationlang.dispatch.subproblem import improve_exactly
from stationlang.ir.recovery import lower_recovery
from stationlang.scenario.choices import choose_recovery
from stationlang.scenario.model import Disruption
from stationlang.tasks.options import new_budget
from stationlang.verifier import appraise


def lowered(world, objective):
    scenario = loads(f"{world.text()}recovery r minimise {objective}")
    problem = lower_recovery(
        scenario, choose_recovery(scenario, None), scenario.disruptions["late"], None
    )
    return replace(problem, usual=())


def searched(problem, seed, moves):
    searcher = Searcher(problem, build_network(problem), seed)
    if not searcher.start({}, 200):
        return None
    searcher.improve(moves, 0.3 * searcher.typical_loss())
    return searcher


@settings(max_examples=200)
@given(SEEDS)
def test_every_schedule_is_valid_and_costs_what_the_kernels_say(seed):
    problem = lowered(
        random_world(seed), Random(seed).choice([o for o in OBJECTIVES if "then" not in o])
    )
    if searcher := searched(problem, seed, 100):
        appraisal = appraise(problem, searcher.best())
        assert not appraisal.violations
        assert searcher.floor <= searcher.best_cost == UNIT * appraisal.levels[0]
    else:
        assert (
            not solve_together(problem, None, None, new_budget(60, 1, 0)).solution
            or problem.connections
        )


def test_the_search_alone_reaches_nearly_every_small_optimum():
    reached = []
    for seed in range(150):
        world, objective = random_world(seed), list(OBJECTIVES)[seed % len(OBJECTIVES)]
        if optimum := best_recovery(world, objective):
            problem = lowered(world, objective)
            searcher = searched(problem, seed, 2000)
            reached.append(bool(searcher) and appraise(problem, searcher.best()).levels == optimum)
    assert sum(reached) >= 0.97 * len(reached)


@settings(max_examples=100)
@given(SEEDS)
def test_every_event_is_as_early_as_its_routes_and_orders_allow(seed):
    world = random_world(seed)
    world.closure = None  # Which side of one a train is on is a choice too.
    problem = lowered(world, "departure_delay")
    if searcher := searched(problem, seed, 50):
        solution = searcher.current()
        assert retime(problem, solution) == solution


def test_a_schedule_that_is_taken_over_keeps_its_routes_and_gets_no_worse():
    taken = []
    for seed in range(150):
        problem = lowered(random_world(seed), "departure_delay + arrival_delay")
        if searcher := searched(problem, seed, 50):
            solution, again = searcher.current(), Searcher(problem, build_network(problem), seed)
            taken.append(again.start(dict(enumerate(solution)), 0))
            if taken[-1]:
                assert again.cost <= searcher.cost
                assert [r.operations for r in again.current()] == [r.operations for r in solution]
    # Ticks cannot follow some ties between blocking times of no length.
    assert sum(taken) >= 0.98 * len(taken)


def test_a_heavy_train_pushes_a_light_one_that_was_there_first():
    scenario = loads(
        "direction west, east\nstation S { platform 1 }\n"
        "train light from west arrive 8:00 depart 8:10 to east\n"
        "train heavy weight 50 from east arrive 8:01 depart 8:02 to west\n"
    )
    problem = lower_recovery(scenario, choose_recovery(scenario, None), Disruption(), None)
    assert appraise(problem, searched(problem, 1, 20).best()).levels[0] == 120


def porta_late():
    scenario = load(EXAMPLES / "porta.station")
    delays = {name: 60 * (number * 7 % 9) for number, name in enumerate(scenario.trains)}
    return lower_recovery(scenario, scenario.recoveries["full"], Disruption(delays=delays), None)


def test_the_same_seed_makes_the_same_moves():
    problem = porta_late()
    one, again, other = (searched(problem, seed, 300).best() for seed in (1, 1, 2))
    assert one == again != other


def test_the_exact_model_improves_a_part_of_a_schedule():
    problem, budget = porta_late(), new_budget(120, 1, 0)
    incumbent = Incumbent(problem, budget)
    incumbent.offer(searched(problem, 1, 0).best())
    first, dice = incumbent.value, Random(1)
    assert any(
        improve_exactly(incumbent, None, budget, dice) and incumbent.value < first
        for _ in range(20)
    )


def test_a_first_run_compiles_outside_the_package_and_a_second_does_not(tmp_path):
    def reschedule():
        command = [
            sys.executable,
            "-m",
            "stationlang",
            "reschedule",
            EXAMPLES / "single_track.station",
            "--time-limit",
            "10",
        ]
        environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path), "NUMBA_CACHE_DIR": ""}
        return subprocess.run(
            command, capture_output=True, text=True, env=environment, check=True
        ).stderr

    assert "compiling" in reschedule()
    assert list(tmp_path.glob("stationlang/kernels-*/*/*.nbi"))
    assert "compiling" not in reschedule()
