"""Method price, against brute force and the known optima."""

import json
from itertools import count
from random import Random

import pytest
from hypothesis import given, note, settings
from oracle.plans import best_plan
from oracle.worlds import random_world
from support import EXAMPLES, SEEDS, expected, failure

from stationlang import load, loads, solve, verify
from stationlang.planning import pieces
from stationlang.planning.pricing.master import PatternMaster
from stationlang.solving.budget import OutOfTimeError


def random_plan(seed):
    """A scenario and its optimum."""
    dice, world = Random(seed), random_world(seed)
    small = len(world.platforms) == 1 and len(world.trains) < 4
    shifts = dice.choice([[0], [0, 60], [-60, 0, 60]] if small else [[0], [0, 60]])
    cancel, window = dice.choice([None, 500, 500]), dice.choice([0, 100])
    backup = dice.choice([None, None, 0, 120])
    text = f"{world.text()}plan p method price shift {shifts[0]}s..{shifts[-1]}s"
    text += "" if backup is None else f" backup {backup}s"
    text += " minimise shift + 2min * misplaced + route_cost + preferences"
    text += f" + {cancel} * cancellations" * bool(cancel) + f" + crowding({window}s)" * bool(window)
    note(text)
    return loads(text), best_plan(world, shifts, cancel, window, backup)


def cut_short(scenario, rounds):
    """As if the time ran out in this round of pricing."""
    calls, price = count(), PatternMaster.price

    def limited(*arguments):
        if next(calls) >= rounds:
            raise OutOfTimeError
        return price(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(PatternMaster, "price", limited)
        return solve(scenario, method="price")


def check_pricing(seed):
    scenario, optimum = random_plan(seed)
    plan, early = solve(scenario), cut_short(scenario, seed % 12)
    if optimum is None:
        assert plan.status == "infeasible"
        assert early.status in ("infeasible", "unknown")
        return
    assert (plan.status, plan.objective, plan.bound) == ("optimal", (optimum,), (optimum,))
    assert verify(scenario, plan).objective == (optimum,)
    assert early.status != "infeasible"
    assert early.bound <= (optimum,) <= (early.objective or (optimum,))


@settings(max_examples=40)
@given(SEEDS)
def test_it_equals_brute_force_and_its_bound_holds_whenever_it_stops(seed):
    check_pricing(seed)


def test_its_bound_rises_as_it_goes_and_never_passes_the_optimum():
    scenario = load(EXAMPLES / "junction.station")
    bounds = [cut_short(scenario, rounds).bound[0] for rounds in range(0, 24, 2)]
    assert bounds == sorted(bounds)
    assert bounds[0] < bounds[-1] <= 510
    assert any(bounds[0] < bound < 510 for bound in bounds)


@pytest.mark.parametrize(
    ("file", "command", "objective"),
    [row for row in expected("solve") if row.id.startswith(("junction", "terminus", "porta"))],
)
def test_known_optima_are_proven(file, command, objective, cli):
    plan = json.loads(cli(command, EXAMPLES.parent / file, "--method price --json").out)
    assert (plan["status"], plan["objective"], plan["bound"]) == ("optimal", objective, objective)


def test_it_makes_few_of_the_patterns(monkeypatch):
    made, make = count(), pieces.Piece
    monkeypatch.setattr(pieces, "Piece", lambda *fields: (next(made), make(*fields))[1])
    text = """station S { platform 1, 2 }\nplan p shift -30min..30min step 10s
        train A arrive 8:00 depart 8:10\ntrain B arrive 8:01 depart 8:09
        train C arrive 8:08 depart 8:20"""
    plan = solve(loads(text), method="price")
    assert next(made) < 10_000  # Each train has over 100,000.
    narrow = solve(loads(text.replace("30min", "2min")))
    assert (plan.status, plan.objective) == ("optimal", narrow.objective)


def test_trains_may_not_swap_places():
    text = """station A { platform 1 }\nstation B { platform 1 }\nitinerary A.1 <-> B.1 takes 0s
        train X at A arrive 7:55 depart 8:00 at B arrive 8:00 depart 8:05
        train Y at B arrive 7:55 depart 8:00 at A arrive 8:00 depart 8:05"""
    plan = solve(loads(text), method="price")
    assert (plan.status, plan.terms["cancellations"]) == ("optimal", 1)


def test_what_it_cannot_honour_is_handed_over_or_refused(cli):
    ran = cli("solve", EXAMPLES / "clockface.station", "--method price --json")
    assert json.loads(ran.out)["objective"] == [240]
    assert "method price cannot honour a period; the default method takes over" in ran.err
    junction = load(EXAMPLES / "junction.station")
    assert "runs on scip" in failure(lambda: solve(junction, method="price", backend="cpsat"))


def test_a_fault_inside_the_solver_is_not_swallowed(monkeypatch):
    monkeypatch.setattr(PatternMaster, "separate", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        solve(load(EXAMPLES / "junction.station"), method="price")
