"""Writes a result in the format that a file's name asks for."""

from collections.abc import Callable, Sequence
from pathlib import Path

from stationlang.diagnostics import Diagnostic
from stationlang.errors import InputError
from stationlang.formats.displib import DisplibProblem
from stationlang.formats.displib_solutions import DisplibSolution
from stationlang.formats.documents import to_json
from stationlang.formats.output import check_writable, write_atomically
from stationlang.formats.spreadsheets import (
    assessment_csv,
    findings_csv,
    report_csv,
    schedule_csv,
)
from stationlang.results import Assessment, Schedule, SimulationReport
from stationlang.scenario.model import Scenario
from stationlang.tasks.options import only_scenario
from stationlang.tasks.timetabling import as_timetable

Result = Schedule | SimulationReport | Assessment

_REPORTS = (".html", ".svg", ".xlsx")


def check_destination(path: Path, source: Path | None = None, of_plan: bool = False) -> None:
    suffix, hint = path.suffix.lower(), "end the name in .json, .csv, .xlsx, .html or .svg"
    if suffix == ".station" and not of_plan:
        raise InputError.at(None, "only a plan can be written as a .station file", hint)
    if suffix not in (".json", ".csv", ".station", *_REPORTS):
        raise InputError.at(None, f"{path} does not say which format to write", hint)
    check_writable(path, unless_it_is=source)


def check_sources_spared(path: Path, loaded: Scenario | DisplibProblem) -> None:
    if path.suffix.lower() == ".station":
        for source in only_scenario(loaded, f"writing {path}").sources:
            check_writable(path, unless_it_is=Path(source.name))


def save_timetable(
    schedule: Schedule,
    path: Path,
    loaded: Scenario | DisplibProblem | None,
    laid_out: Callable[[str], str] = str,
) -> list[str]:
    """Returns what the user should know of the file."""
    if loaded is None:
        raise InputError.at(None, f"writing {path} needs the scenario", "give it as `scenario=`")
    check_sources_spared(path, loaded)
    text, notes = as_timetable(only_scenario(loaded, f"writing {path}"), schedule, path)
    write_atomically(path, laid_out(text).encode())
    return notes


def save(result: Result, path: Path, loaded: Scenario | DisplibProblem | None) -> None:
    check_destination(path, of_plan=isinstance(result, Schedule) and not result.recovery)
    if isinstance(result, Schedule) and path.suffix.lower() == ".station":
        save_timetable(result, path, loaded)
        return
    if path.suffix.lower() in _REPORTS:
        from stationlang.tasks import reporting  # Most commands can do without its libraries.

        content = reporting.rendered(reporting.document_of(result, loaded), path)
    elif path.suffix.lower() == ".csv":
        content = _csv(result)
    elif isinstance(result, Schedule) and result.events is not None and result.objective:
        content = to_json(DisplibSolution(int(result.objective[0]), result.events))
    else:
        content = to_json(result)
    write_atomically(path, content)


def _csv(result: Result) -> bytes:
    if isinstance(result, Assessment):
        return assessment_csv(result)
    return schedule_csv(result) if isinstance(result, Schedule) else report_csv(result)


def save_check(
    loaded: Scenario | DisplibProblem,
    disruption: str | None,
    warnings: Sequence[Diagnostic],
    conflicts: Sequence[Diagnostic],
    path: Path,
) -> None:
    if path.suffix.lower() in _REPORTS:
        from stationlang.tasks import reporting

        scenario = only_scenario(loaded, "a report of `check`")
        document = reporting.checked(scenario, disruption, warnings, conflicts)
        content = reporting.rendered(document, path)
    elif path.suffix.lower() == ".csv":
        content = findings_csv(warnings, conflicts)
    else:
        content = findings_json(warnings, conflicts)
    write_atomically(path, content)


def findings_json(diagnostics: Sequence[Diagnostic], conflicts: Sequence[Diagnostic]) -> bytes:
    def listed(found: Sequence[Diagnostic]) -> list[dict[str, object]]:
        return [
            {key: getattr(d, key) for key in ("message", "hint", "file", "line", "column")}
            for d in found
        ]

    return to_json(
        {
            "format": "stationlang-check/1",
            "errors": listed([d for d in diagnostics if d.severity == "error"]),
            "warnings": listed([d for d in diagnostics if d.severity == "warning"]),
            "conflicts": listed(conflicts),
        }
    )
