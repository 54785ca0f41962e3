"""`check`, `verify`, `compile` and `new`: the commands that solve nothing."""

import math
from importlib import resources
from pathlib import Path
from typing import Annotated

from msgspec.structs import replace
from rich.text import Text
from typer import Argument, Exit, Option

from stationlang.cli import options as o
from stationlang.cli.terminal import complain, say, show, write_bytes
from stationlang.diagnostics import printable
from stationlang.errors import InputError
from stationlang.formats.displib import DisplibProblem
from stationlang.formats.documents import to_json
from stationlang.formats.output import check_writable, write_atomically
from stationlang.report.schedule import figures, term_figures
from stationlang.report.tables import count
from stationlang.scenario.choices import choose_disruption
from stationlang.tasks import requests
from stationlang.tasks.check import conflicts
from stationlang.tasks.compile import STAGES
from stationlang.tasks.options import load_any, new_budget, only_scenario
from stationlang.tasks.saving import check_destination, findings_json, save_check

INVALID, BAD_INPUT = 1, 2


def check(
    file: o.File, disruption: o.Disruption = None, out: o.Out = None, json: o.Json = False
) -> None:
    """Report every error and warning, and the conflicts in the timetable as written."""
    for path in out or ():
        check_destination(path, file)
    try:
        loaded = load_any(file)
    except InputError as error:
        if json:
            write_bytes(findings_json(error.diagnostics, []))
        raise
    warnings, clashes = loaded.warnings, []
    if isinstance(loaded, DisplibProblem):
        if disruption:
            only_scenario(loaded, "a disruption")
        workings = loaded.problem.workings
        operations = count(sum(len(working.operations) for working in workings), "operation")
        facts = [
            count(len(workings), "train"),
            operations,
            count(len(loaded.problem.resources), "resource"),
        ]
    else:
        clashes = conflicts(loaded, choose_disruption(loaded, disruption))
        facts = [
            count(len(loaded.trains), "train"),
            count(len(loaded.infrastructure.stations), "station"),
        ]
        when = f"forecast after {disruption}" if disruption else "in the timetable as written"
        facts.append(f"{count(len(clashes), 'conflict')} {when}")
    complain([*warnings, *clashes])
    for path in out or ():
        save_check(loaded, disruption, warnings, clashes, path)
        say(f"wrote {path}")
    if json:
        write_bytes(findings_json(warnings, clashes))
    else:
        print(printable(f"{file}: no errors; {', '.join(facts)}"))


def verify(
    file: o.File,
    schedule: Annotated[
        Path, Argument(metavar="SCHEDULE.json", help="A schedule, or a DISPLIB solution.")
    ],
    plan: o.Plan = None,
    recovery: o.Recovery = None,
    disruption: o.Disruption = None,
    json: o.Json = False,
) -> None:
    """Check and value a schedule, hand-edited or not, with no solver."""
    verdict, violations = requests.verify(load_any(file), schedule, plan, recovery, disruption)
    complain(violations)
    name = printable(f"{schedule}: ")
    if json:
        write_bytes(to_json(verdict))
    elif verdict.valid:
        summary = Text.assemble(
            name, ("valid", "bold green"), f", objective {figures(verdict.objective)}"
        )
        show([summary, Text(term_figures(verdict.terms))])
    else:
        show(
            [
                Text.assemble(
                    name, ("invalid", "bold red"), f", {count(len(violations), 'violation')}"
                )
            ]
        )
    raise Exit(0 if verdict.valid else INVALID)


def compile_stage(
    file: o.File,
    to: Annotated[str, Option(metavar="STAGE", help=f"One of {', '.join(STAGES)}.")],
    plan: o.Plan = None,
    recovery: o.Recovery = None,
    disruption: o.Disruption = None,
    schedule: o.Start = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write here, not to standard output.")
    ] = None,
) -> None:
    """Write a stage of the compiler for a plan or a recovery, the same bytes on every run."""
    if out:
        check_writable(out, unless_it_is=file)
    loaded = load_any(file)
    complain(loaded.warnings)
    budget = replace(new_budget(math.inf, None, 0), announce=say)
    content = requests.compile_stage(loaded, to, plan, recovery, disruption, schedule, budget)
    if out:
        write_atomically(out, content)
        say(f"wrote {out}")
    else:
        write_bytes(content)


def new(
    file: Annotated[
        Path | None, Argument(metavar="FILE", help="Where to write it; else to standard output.")
    ] = None,
) -> None:
    """Write a small, commented scenario to start from."""
    content = resources.files("stationlang.examples").joinpath("starter.station").read_bytes()
    if file is None:
        write_bytes(content)
        return
    file = file if file.suffix or file.is_dir() else file.with_suffix(".station")
    check_writable(file)
    if file.exists():
        raise InputError.at(
            None, f"{file} already exists", "choose another name, or remove it first"
        )
    write_atomically(file, content)
    say(f"wrote {file}; try: stationlang solve {file}")
