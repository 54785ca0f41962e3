"""`--out X.station`: a plan as a timetable that solves unchanged, which is checked first."""

import textwrap
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path, PurePath

from msgspec.structs import replace

from stationlang.clock import duration
from stationlang.diagnostics import Diagnostic, listing
from stationlang.errors import Findings, InputError
from stationlang.formats.rewriting import Flattening, commented, without_mentions
from stationlang.formats.schedules import solution_of
from stationlang.formats.train_text import PlannedWorking, word
from stationlang.ir.lower import lower_timetable
from stationlang.ir.solution import Run, Solution
from stationlang.ir.timetable import default_run
from stationlang.results import Schedule
from stationlang.scenario.choices import choose_plan
from stationlang.scenario.constants import Constants
from stationlang.scenario.loader import load_text
from stationlang.scenario.model import Duty, Plan, Scenario, Train
from stationlang.scenario.names import Context
from stationlang.scenario.objectives import DEFAULT_PLAN
from stationlang.scenario.trains import Category, resolve_categories
from stationlang.syntax.tree import Clause
from stationlang.tasks.verify import verify

_NAME = "unchanged"
_WIDTH = 96


def as_timetable(scenario: Scenario, schedule: Schedule, path: Path) -> tuple[str, list[str]]:
    """The text for a file at this path, and what could not be carried over."""
    plan = choose_plan(scenario, schedule.plan)
    if violations := verify(scenario, schedule, None, None, None)[1]:
        raise _refusal(path, f"this is no valid plan of {scenario.name}", violations)
    solution = solution_of(scenario, lower_timetable(scenario), schedule.trains)
    text, pinned = _with_planned_trains(scenario, solution, path.parent)
    cancelled = [train.name for train in schedule.trains if train.cancelled]
    try:
        text, loaded, notes = without_mentions(text, str(path), path.parent, cancelled)
    except InputError as error:
        raise _refusal(path, "it would not load", error.diagnostics) from None

    running = Schedule(trains=tuple(train for train in schedule.trains if not train.cancelled))
    name = next(n for k in count(1) if (n := _NAME + f"_{k}" * (k > 1)) not in loaded.plans)
    kept, lost = _still_kept(loaded, plan, running)
    notes += (
        f"{what} would not hold with the new times, so plan {name} is without" for what in lost
    )
    ignored = list(dict.fromkeys(rule.name for rule in loaded.rules if rule not in kept.rules))
    heading = [
        f"Plan {plan.name} of {PurePath(scenario.name).name} as a timetable: each train has its "
        f"planned times and prefers its planned platforms, so plan {name} gives that plan back.",
        *[f"Cancelled, and commented out: {listing(cancelled, 40)}."] * bool(cancelled),
        *(f"{note[0].upper()}{note[1:]}." for note in notes),
    ]
    comment = commented("\n".join(textwrap.fill(line, _WIDTH) for line in heading))
    text = f"{comment}\n\n{_plan_text(name, kept.backup, ignored, pinned)}\n\n{text}"
    verdict, violations = verify(load_text(text, str(path), path.parent), running, name, None, None)
    if violations or any(verdict.objective):
        raise _refusal(path, "with its new times it would mean something else", violations)
    return text, notes


def _refusal(path: Path, why: str, faults: Sequence[Diagnostic]) -> InputError:
    detail = f": {faults[0].message}" if faults else ""
    return InputError.at(None, f"cannot write {path}, as {why}{detail}", "write it as .json")


def _with_planned_trains(
    scenario: Scenario, solution: Solution, folder: Path
) -> tuple[str, list[str]]:
    """Also the trains that `prefer` alone would not hold to their plan."""
    files, timetable = Flattening(scenario, folder), lower_timetable(scenario)
    clauses = [d.clause for declared in files.declarations.values() for d in declared]
    context = Context(Findings(), (), set())
    clauses = list(map(Constants(context, clauses).written_out, clauses))
    categories = resolve_categories(context, clauses).resolved
    planned: dict[str, tuple[PlannedWorking, Duty, Run | None]] = {}
    for source, working, run in zip(scenario.workings, timetable.workings, solution, strict=True):
        own = PlannedWorking(scenario, source, working, run or default_run(working, source, ()))
        planned |= {duty.train.name: (own, duty, run) for duty in source.duties}

    def declare(train: Train, written: Clause | None) -> str:
        own, duty, run = planned[train.name]
        text = own.declaration(duty, categories.get(train.category or "", Category("")), written)
        return text if run else commented(f"cancelled: {text}")

    pinned = [
        name
        for name, (own, duty, run) in planned.items()
        if run and (own.has_other_routes or not duty.train.weight)
    ]
    return files.text(declare), pinned


def _still_kept(loaded: Scenario, plan: Plan, running: Schedule) -> tuple[Plan, list[str]]:
    """Backups and a rule's `where` go by timetabled times, which are no longer what they were."""

    def holds(trial: Plan) -> bool:
        return verify(replace(loaded, plans={"": trial}), running, None, None, None)[0].valid

    obeyed = {rule.name for rule in plan.rules}
    bare = Plan("", DEFAULT_PLAN)
    whole = replace(
        bare, backup=plan.backup, rules=tuple(r for r in loaded.rules if r.name in obeyed)
    )
    if holds(whole):
        return whole, []
    broken = dict.fromkeys(r.name for r in whole.rules if not holds(replace(bare, rules=(r,))))
    rules = tuple(rule for rule in whole.rules if rule.name not in broken)
    backup = plan.backup if holds(replace(bare, backup=plan.backup)) else None
    lost = [f"rule {name}" for name in broken]
    lost += ["the same backups"] * (backup != plan.backup)
    return replace(bare, backup=backup, rules=rules), lost


def _plan_text(name: str, backup: int | None, ignored: list[str], pinned: list[str]) -> str:
    clauses = [
        "minimise shift + 2min * misplaced",
        *[f"backup {duration(backup or 0)}"] * (backup is not None),
        *_clauses("ignore", ignored),
        *_clauses("pin", pinned),
    ]
    return "\n  ".join((f"plan {name} {{", *clauses)) + "\n}"


def _clauses(keyword: str, names: list[str]) -> Iterable[str]:
    return (f"{keyword} {', '.join(map(word, names[n : n + 8]))}" for n in range(0, len(names), 8))
