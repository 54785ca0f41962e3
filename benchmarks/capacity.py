"""RouteCare against enumeration on the made-up junction, after the paper's Tables 3, 5 and 6."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from random import Random
from statistics import fmean, pstdev

from benchmarks.measure import EXAMPLES, command, heading, options, row
from stationlang import Scenario, Schedule, assess, loads, solve, verify
from stationlang.formats.schedules import scaled
from stationlang.ir.lower import lower_plan
from stationlang.ir.timetable import as_written
from stationlang.planning.candidates import Candidates, Picks
from stationlang.planning.pieces import Closed, list_pieces
from stationlang.planning.scope import choose_scope
from stationlang.planning.valuing import Valuer
from stationlang.tasks.options import new_budget

FILE = EXAMPLES / "brabant.station"
SEEDS = range(30)
TERMS = ("occupation", "expected_delay", "resources_used")
EXTRA_TRAINS = (
    "train S5 as sprinter from southwest arrive 8:{:02} on 5, 6, 7 to northeast",
    "train S6 as sprinter from north arrive 8:{:02} on 1, 2, 5 to south",
)


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--stagnation", type=int, default=40, help="of RouteCare, on the example")
    stagnation = parser.parse_args().stagnation
    whole_commands()  # First, because a child's peak memory is at least this process's.
    scenario = loads(
        FILE.read_text().replace("plan stable", f"plan stable stagnation {stagnation}")
    )
    runs = routecare(scenario, "stable", SEEDS)
    against_enumeration(scenario, runs)
    halves(scenario, runs)
    other_timetables()


def routecare(scenario: Scenario, plan: str, seeds: range) -> list[Schedule]:
    return [solve(scenario, plan, method="routecare", seed=seed) for seed in seeds]


def iterations(run: Schedule) -> int:
    return len(run.routecare.trace) if run.routecare else 0


def every_cost(scenario: Scenario) -> list[float]:
    """Of each valid plan, the given one first, with no bound to cut the listing short."""
    problem, budget = lower_plan(scenario, scenario.plans["stable"]), new_budget(3600, 1, 0)
    scope, closed = choose_scope(problem, 10**9)[0], Closed(problem)
    legs = [list_pieces(problem, working, scope, closed, budget) for working in problem.workings]
    routes = Candidates(problem, dict(enumerate(legs)), as_written(scenario, problem), True, budget)
    assert routes.whole and not routes.dominated

    def plans(picks: Picks, barred: int) -> Iterator[Picks]:
        if len(picks) == len(routes.of):
            yield picks
            return
        for pick in routes.of[len(picks)]:
            if not barred >> pick & 1:
                yield from plans((*picks, pick), barred | routes.conflicts[pick])

    valuer = Valuer(routes, False)
    valid = filter(valuer.is_valid, plans((), 0))
    return [scaled(problem.objective[0], valuer.worth(picks).levels[0]) for picks in valid]


def against_enumeration(scenario: Scenario, runs: list[Schedule]) -> None:
    costs = every_cost(scenario)
    optimum = min(costs)
    near = sum(cost <= 1.01 * optimum for cost in costs)
    print(f"\n{len(costs):,} valid plans, {near} of them within 1% of the optimum")

    heading("", "cost", "standard deviation", "above the optimum", "iterations")
    default = solve(scenario, "stable")
    for name, values, steps in (
        ("enumeration", [optimum], ""),
        (f"default method ({default.status})", list(default.objective), ""),
        ("RouteCare, 30 seeds", [run.objective[0] for run in runs], fmean(map(iterations, runs))),
        ("the given plan", costs[:1], ""),
        ("all valid plans", costs, ""),
    ):
        mean = fmean(values)
        row((name, f"{mean:.2f}", f"{pstdev(values):.2f}", f"{mean / optimum - 1:.2%}", steps))


def halves(scenario: Scenario, joint: list[Schedule]) -> None:
    heading("RouteCare, 30 seeds", *TERMS, "mean joint cost", "least", "by the default method")
    for plan in ("capacity", "robust", "stable"):
        runs = joint if plan == "stable" else routecare(scenario, plan, SEEDS)
        verdicts = [verify(scenario, run, plan="stable") for run in runs]
        means = (fmean(verdict.terms[term] for verdict in verdicts) for term in TERMS)
        costs = [verdict.objective[0] for verdict in verdicts]
        proven = verify(scenario, solve(scenario, plan), plan="stable").objective[0]
        row((plan, *means, *(f"{cost:.2f}" for cost in (fmean(costs), min(costs), proven))))


def timetable(trains: int, dice: Random) -> Scenario:
    """The example with trains taken out at random, or put in at a random minute where they fit."""
    lines = FILE.read_text().splitlines()
    own = [line for line in lines if line.startswith("train ")]
    dropped = dice.sample(own, max(0, len(own) - trains))
    text = "\n".join(line for line in lines if line not in dropped)
    for extra in EXTRA_TRAINS[: max(0, trains - len(own))]:
        tries = (f"{text}\n{extra.format(minute)}" for minute in dice.sample(range(30), 30))
        text = next(t for t in tries if not solve(loads(t), "given").terms["cancellations"])
    return loads(text)


def other_timetables() -> None:
    heading("trains", *TERMS, "cost", "status", "RouteCare, 5 seeds", "iterations")
    dice = Random(1)
    for trains in (9, 10, 11, 13, 14):
        scenario = timetable(trains, dice)
        best, runs = solve(scenario, "stable"), routecare(scenario, "stable", range(5))
        found, cost = assess(scenario, schedule=best), best.objective[0]
        gap = fmean(run.objective[0] for run in runs) / cost - 1
        terms = (getattr(found, term) for term in TERMS)
        row(
            (
                trains,
                *terms,
                f"{cost:.2f}",
                best.status,
                f"{gap:+.2%}",
                fmean(map(iterations, runs)),
            )
        )


def whole_commands() -> None:
    heading("command", "s", "MB")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, FILE.name)
        plans = "".join(
            f"plan steps_{n} extends stable method routecare iterations {n} stagnation {n}\n"
            for n in (1, 500)
        )
        file.write_text(FILE.read_text() + plans)
        for words in (
            "solve --plan steps_1",
            "solve --plan steps_500",
            "solve --plan stable",
            "solve --plan stable --pareto",
            "solve --plan capacity --method patterns --backend cpsat",
            "solve --plan capacity --method patterns --backend scip",
            "assess --plan stable",
        ):
            run = command(*words.split(), file)
            name = re.sub(r"--plan steps_(\d+)", r"by RouteCare, iterations \1", words)
            row((name, f"{run.seconds:.2f}", round(run.megabytes)))


if __name__ == "__main__":
    main()
