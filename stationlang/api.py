"""The commands as functions. They return typed results and print nothing."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path

from stationlang.formats.displib import DisplibProblem
from stationlang.results import Assessment, Explanation, Schedule, SimulationReport, Verdict
from stationlang.scenario.loader import load_text
from stationlang.scenario.model import Scenario
from stationlang.tasks import requests, saving
from stationlang.tasks.notebooks import show_results_in_notebooks
from stationlang.tasks.options import load_any, new_budget

File = str | PathLike[str]

show_results_in_notebooks()


def load(path: File) -> Scenario | DisplibProblem:
    """Read a `.station` file, or a DISPLIB problem if the name ends in `.json`."""
    return load_any(Path(path))


def loads(text: str, *, name: str = "<text>", folder: File = ".") -> Scenario:
    """Read a scenario from text. Errors call it `name`; the files that it names are in `folder`."""
    return load_text(text, name, Path(folder))


def solve(
    scenario: Scenario | DisplibProblem,
    plan: str | None = None,
    *,
    schedule: Schedule | File | None = None,
    pin: str | Iterable[str] = (),
    pareto: bool = False,
    method: str | None = None,
    backend: str | None = None,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
) -> Schedule:
    """Compute a plan. Look at `status`: there may be none, and then `conflict` says why.

    It changes an old `schedule` as little as it can, and the trains in `pin` not at all.
    """
    old, budget = _given(schedule) if schedule else None, new_budget(time_limit, workers, seed)
    pinned = [pin] if isinstance(pin, str) else list(pin)
    return requests.solve(scenario, plan, old, pinned, pareto, method, backend, budget)


def explain(
    scenario: Scenario | DisplibProblem,
    train: str,
    *,
    plan: str | None = None,
    schedule: Schedule | File | None = None,
    recovery: str | None = None,
    disruption: str | None = None,
    method: str | None = None,
    backend: str | None = None,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
) -> Explanation:
    """Why a train is cancelled, shifted, misplaced or late, and what forcing it would cost."""
    given, budget = _given(schedule) if schedule else None, new_budget(time_limit, workers, seed)
    return requests.explain(
        scenario, train, plan, given, recovery, disruption, method, backend, budget
    )


def assess(
    scenario: Scenario | DisplibProblem,
    plan: str | None = None,
    *,
    schedule: Schedule | File | None = None,
    window: tuple[int, int] | None = None,
    threshold: float | None = None,
    method: str | None = None,
    backend: str | None = None,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
) -> Assessment:
    """Capacity and expected delay of a `plan` that is solved first, or of a `schedule`.

    `window` is two times in seconds, and `threshold` a share from 0 to 1.
    """
    given, budget = _given(schedule) if schedule else None, new_budget(time_limit, workers, seed)
    return requests.assess(scenario, plan, given, window, threshold, method, backend, budget)


def reschedule(
    scenario: Scenario | DisplibProblem,
    recovery: str | None = None,
    *,
    disruption: str | None = None,
    plan: str | None = None,
    schedule: Schedule | File | None = None,
    pareto: bool = False,
    first_solution: bool = False,
    method: str | None = None,
    backend: str | None = None,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
) -> Schedule:
    """Recover from a `plan` that is solved first, from a `schedule`, or from the bare timetable."""
    budget = new_budget(time_limit, workers, seed, first_solution=first_solution)
    return requests.reschedule(
        scenario,
        recovery,
        disruption,
        plan,
        _given(schedule) if schedule else None,
        pareto,
        method,
        backend,
        budget,
    )


def simulate(
    scenario: Scenario | DisplibProblem,
    simulation: str | None = None,
    *,
    schedules: Mapping[str, Schedule | File] | None = None,
    trace: File | None = None,
    scheduler: str | None = None,
    first_solution: bool = False,
    method: str | None = None,
    backend: str | None = None,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int | None = None,
) -> SimulationReport:
    """Run an experiment. Plans that `schedules` lacks are solved, in `time_limit` each."""
    given = {plan: _given(schedule) for plan, schedule in (schedules or {}).items()}
    budget = new_budget(time_limit, workers, seed or 0, first_solution=first_solution)
    folder = None if trace is None else Path(trace)
    return requests.simulate(
        scenario, simulation, given, seed, folder, scheduler, method, backend, budget
    )


def verify(
    scenario: Scenario | DisplibProblem,
    schedule: Schedule | File,
    *,
    plan: str | None = None,
    recovery: str | None = None,
    disruption: str | None = None,
) -> Verdict:
    """Check and value a schedule, with no solver."""
    return requests.verify(scenario, _given(schedule), plan, recovery, disruption)[0]


def save(
    result: Schedule | SimulationReport | Assessment,
    path: File,
    *,
    scenario: Scenario | DisplibProblem | None = None,
) -> None:
    """Write a result as `--out` does, in the format that the name ends in.

    A schedule's page or diagram is fuller with the `scenario` that it is for, and a `.station`
    file needs it.
    """
    saving.save(result, Path(path), scenario)


def _given(schedule: Schedule | File) -> Schedule | Path:
    return schedule if isinstance(schedule, Schedule) else Path(schedule)
