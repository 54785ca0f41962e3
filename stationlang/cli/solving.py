"""`solve`, `reschedule` and `simulate`."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from msgspec.structs import replace
from typer import Exit, Option

from stationlang.cli import options as o
from stationlang.cli.deadline import Overdue, until_begun
from stationlang.cli.terminal import complain, output_width, say, show, watched, write_bytes
from stationlang.diagnostics import Source
from stationlang.editor.formatter import formatted
from stationlang.errors import InputError, NoScheduleError
from stationlang.formats.documents import to_json
from stationlang.report.schedule import details, headline
from stationlang.report.simulation import describe
from stationlang.results import Schedule
from stationlang.scenario.choices import choose_disruption
from stationlang.scenario.model import Scenario
from stationlang.solving.budget import Budget
from stationlang.tasks import requests
from stationlang.tasks.options import load_any, new_budget
from stationlang.tasks.saving import (
    Result,
    check_destination,
    check_sources_spared,
    save,
    save_timetable,
)

NO_SCHEDULE, INTERRUPTED = 1, 130


def solve(
    file: o.File,
    plan: o.Plan = None,
    schedule: Annotated[
        Path | None, Option(metavar="OLD.json", help="Change this schedule as little as can be.")
    ] = None,
    pin: Annotated[
        list[str] | None,
        Option(metavar="TRAIN", help="Keep this train's platform, route and times. Repeatable."),
    ] = None,
    pareto: o.Pareto = False,
    out: o.Out = None,
    json: o.Json = False,
    backend: o.Backend = None,
    method: o.Method = None,
    time_limit: o.TimeLimit = 60,
    workers: o.Workers = None,
    seed: o.Seed = None,
) -> None:
    """Compute a plan: a route and times for every train, with no conflict."""
    budget = started_budget(time_limit, workers, seed)
    with _in_time(budget, json) as timed:
        loaded = load_for(file, out, of_plan=True)
        with watched(timed) as watching:
            made = requests.solve(
                loaded, plan, schedule, pin or (), pareto, method, backend, watching
            )
    _deliver(loaded, made, out, json, budget)


def reschedule(
    file: o.File,
    recovery: o.Recovery = None,
    disruption: o.Disruption = None,
    plan: o.Plan = None,
    schedule: o.Start = None,
    pareto: o.Pareto = False,
    out: o.Out = None,
    json: o.Json = False,
    backend: o.Backend = None,
    method: o.Method = None,
    time_limit: o.TimeLimit = 60,
    workers: o.Workers = None,
    seed: o.Seed = None,
    first_solution: o.FirstSolution = False,
) -> None:
    """Recover from delays and closures, starting from a plan or from the bare timetable."""
    budget = replace(started_budget(time_limit, workers, seed), first_solution=first_solution)
    with _in_time(budget, json) as timed:
        loaded = load_for(file, out)
        with watched(timed) as watching, unless_interrupted(budget):
            recovered = requests.reschedule(
                loaded, recovery, disruption, plan, schedule, pareto, method, backend, watching
            )
    _deliver(loaded, recovered, out, json, budget)


def simulate(
    file: o.StationFile,
    simulation: o.Simulation = None,
    schedule: Annotated[
        list[str] | None,
        Option(metavar="PLAN=S.json", help="Use this schedule for a plan. Repeatable."),
    ] = None,
    trace: Annotated[
        Path | None,
        Option(metavar="DIR", help="Keep each plan, and each day's delays and schedule."),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run the days on this Dask cluster.")
    ] = None,
    out: o.Out = None,
    json: o.Json = False,
    backend: o.Backend = None,
    method: o.Method = None,
    time_limit: o.TimeLimit = 60,
    workers: o.Workers = None,
    seed: o.Seed = None,
    first_solution: o.FirstSolution = False,
) -> None:
    """Run an experiment: many days of random delays, for each plan and recovery compared."""
    given = _schedules(schedule or [])
    loaded = load_for(file, out)
    budget = new_budget(time_limit, workers, seed or 0, first_solution=first_solution)
    with watched(budget) as watching, unless_interrupted(budget):
        report = requests.simulate(
            loaded, simulation, given, seed, trace, scheduler, method, backend, watching
        )
    if report.results:
        save_all(report, out, loaded)
    write_bytes(to_json(report)) if json else show(describe(report))
    raise Exit(INTERRUPTED if budget.interrupt.is_set() else 0)


def started_budget(time_limit: float, workers: int | None, seed: int | None) -> Budget:
    # Until now the process has only been starting up, at full speed.
    return new_budget(
        time_limit, workers, seed or 0, time.monotonic() - min(1.0, time.process_time())
    )


@contextmanager
def _in_time(budget: Budget, json: bool) -> Iterator[Budget]:
    try:
        with until_begun(budget) as timed:
            yield timed
    except Overdue:
        reason = "the time limit passed before any method could begin; give a longer one"
        schedule = Schedule(status="unknown", reason=reason)
        write_bytes(to_json(schedule)) if json else show(headline(schedule))
        raise Exit(NO_SCHEDULE) from None


def load_for(file: Path, out: list[Path] | None, of_plan: bool = False) -> requests.Loaded:
    for path in out or ():
        check_destination(path, file, of_plan)
    loaded = load_any(file)
    for path in out or ():
        check_sources_spared(path, loaded)
    complain(loaded.warnings)
    return loaded


@contextmanager
def unless_interrupted(budget: Budget) -> Iterator[None]:
    """A plan that Ctrl-C cut short has not failed."""
    try:
        yield
    except NoScheduleError:
        if budget.interrupt.is_set():
            raise KeyboardInterrupt from None
        raise


def _schedules(pairs: list[str]) -> dict[str, Path]:
    given = {}
    for pair in pairs:
        plan, _, path = pair.partition("=")
        if not plan or not path or plan in given:
            hint = "write --schedule PLAN=FILE.json, once for each plan"
            raise InputError.at(
                None, f"--schedule {pair} does not name a new plan and a file", hint
            )
        given[plan] = Path(path)
    return given


def save_all(
    result: Result,
    out: list[Path] | None,
    loaded: requests.Loaded,
) -> None:
    """A front's schedules each get a JSON file of their own too, so that one can be picked."""
    front = result.front if isinstance(result, Schedule) else None
    # A timetable may turn out not to be writable, which should not cost the other files.
    for path in sorted(out or (), key=lambda path: path.suffix.lower() == ".station"):
        if isinstance(result, Schedule) and path.suffix.lower() == ".station":
            for note in save_timetable(result, path, loaded, _laid_out):
                say(f"{path}: {note}")
        else:
            save(result, path, loaded)
        say(f"wrote {path}")
        for number, option in enumerate(
            front or () if path.suffix.lower() == ".json" else (), start=1
        ):
            save(option, path.with_stem(f"{path.stem}-{number}"), loaded)


def _laid_out(text: str) -> str:
    return formatted(Source("<plan>", text))


def _deliver(
    loaded: requests.Loaded, schedule: Schedule, out: list[Path] | None, json: bool, budget: Budget
) -> None:
    found = schedule.status in ("optimal", "feasible")
    if found:  # Otherwise an earlier, good file would be lost.
        save_all(schedule, out, loaded)
    if json:
        write_bytes(to_json(schedule))
    else:
        show(headline(schedule))
        if found and isinstance(loaded, Scenario):
            closures = choose_disruption(loaded, schedule.disruption).closures
            show(details(loaded, schedule, closures, output_width()))
    raise Exit(INTERRUPTED if budget.interrupt.is_set() else 0 if found else NO_SCHEDULE)
