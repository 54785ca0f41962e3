"""Random rules and terms against the oracle, on random small railways."""

from random import Random

from hypothesis import given, note, settings
from oracle.plans import best_plan
from oracle.recoveries import CANCELLATION, best_obeying
from oracle.rules import Author
from oracle.worlds import random_world
from support import SEEDS

import stationlang
from stationlang.ir.lower import lower_plan
from stationlang.planning import listed, planner
from stationlang.solving.budget import Budget

BACKENDS = ("cpsat", "scip")


def small_world(dice, most_trains, periodic=False):
    while True:
        world = random_world(dice.getrandbits(32), periodic)
        if sum(len(train.calls) for train in world.trains) <= most_trains:
            return world


def check_plan(seed):
    dice = Random(seed)
    world = small_world(dice, 4, periodic=dice.random() < 0.2)
    shifts = [-60, 0, 60] if len(world.trains) + len(world.platforms) < 4 else [0, 60]
    cancel, window = dice.choice([None, 500, 500, 500]), dice.choice([0, 0, 0, 100])
    backup = dice.choice([None] * 5 + [0])
    rules = Author(dice, world, differences=False).rules()
    terms = ["shift + 2min * misplaced + route_cost + preferences"]
    terms += [f"{cancel} * cancellations"] * bool(cancel) + [f"crowding({window}s)"] * bool(window)
    terms += [rule.name for rule in rules if rule.kind == "term"]
    text = world.text() + "".join(f"{rule.text}\n" for rule in rules)
    text += f"plan p shift {shifts[0]}s..{shifts[-1]}s minimise {' + '.join(terms)}"
    text += "" if backup is None else f" backup {backup}s"
    note(text)

    optimum = best_plan(world, shifts, cancel, window, backup, rules)
    scenario = stationlang.loads(text)
    for backend in (None, *BACKENDS):
        if optimum is None:  # Without the search for a remedy, which takes its time.
            problem = lower_plan(scenario, scenario.plans["p"])
            assert planner.make_plan(problem, backend, Budget(0).renewed(60)).status == "infeasible"
            continue
        plan = stationlang.solve(scenario, backend=backend, workers=1)
        assert (plan.status, plan.objective) == ("optimal", (optimum,)), backend
        assert stationlang.verify(scenario, plan).objective == (optimum,)
    if optimum is not None:
        priced = stationlang.solve(scenario, method="price", workers=1)
        assert (priced.status, priced.objective) == ("optimal", (optimum,))
    # A term of capacity brings in RouteCare, dominance, and branch and bound.
    if optimum is not None and not world.period:
        stable = stationlang.loads(f"{text} then expected_delay periods 1 replications 1")
        plan = stationlang.solve(stable, workers=1)
        assert (plan.status, plan.objective[0]) == ("optimal", optimum)
    return optimum


def check_recovery(seed):
    dice = Random(seed)
    world, cancelling = small_world(dice, 3), dice.random() < 0.5
    rules = Author(dice, world, differences=True).rules()
    terms = ["departure_delay + preferences", *(r.name for r in rules if r.kind == "term")]
    terms += [f"{CANCELLATION} * cancellations"] * cancelling
    obeyed = ", ".join(rule.name for rule in rules if rule.kind != "term")
    text = world.text() + "".join(f"{rule.text}\n" for rule in rules)
    text += f"recovery r minimise {' + '.join(terms)}" + f" obey {obeyed}" * bool(obeyed)
    note(text)

    scenario, optimum = stationlang.loads(text), best_obeying(world, rules, cancelling)
    wanted = ("infeasible", ()) if optimum is None else ("optimal", (optimum,))
    for options in ({}, *({"method": "exact", "backend": backend} for backend in BACKENDS)):
        recovery = stationlang.reschedule(scenario, disruption="late", workers=1, **options)
        assert (recovery.status, recovery.objective) == wanted, options
        if optimum is not None:
            assert stationlang.verify(scenario, recovery).objective == (optimum,)
    return optimum


@settings(max_examples=40)
@given(SEEDS)
def test_plans_with_rules_equal_brute_force(seed):
    check_plan(seed)


@settings(max_examples=8)
@given(SEEDS)
def test_the_window_sweep_keeps_the_rules(monkeypatch, seed):
    monkeypatch.setattr(listed, "LARGE_STRETCH", 0)
    check_plan(seed)


@settings(max_examples=25)
@given(SEEDS)
def test_recoveries_with_rules_equal_brute_force(seed):
    check_recovery(seed)
