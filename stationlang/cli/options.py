"""The arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_SOLVING = "Solving"


def _name(flag: str, description: str) -> object:
    return Option(flag, metavar="NAME", help=description, show_default=False)


File = Annotated[
    Path, Argument(metavar="FILE", help="A .station file, or a DISPLIB problem (.json).")
]
StationFile = Annotated[Path, Argument(metavar="FILE", help="A .station file.")]
Plan = Annotated[str | None, _name("--plan", "A plan that the file declares.")]
Recovery = Annotated[str | None, _name("--recovery", "A recovery that the file declares.")]
Disruption = Annotated[str | None, _name("--disruption", "A disruption that the file declares.")]
Simulation = Annotated[str | None, _name("--simulation", "A simulation that the file declares.")]
Start = Annotated[
    Path | None, Option("--schedule", metavar="S.json", help="Start from this schedule.")
]
Out = Annotated[
    list[Path] | None,
    Option(
        "--out",
        metavar="FILE",
        help="Write a .json, .csv, .xlsx, .html or .svg file, or a plan as .station. Repeatable.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print JSON alone on standard output.")]

Backend = Annotated[
    str | None, Option(metavar="cpsat|scip", help="Make this solver run.", rich_help_panel=_SOLVING)
]
Method = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="For a plan: patterns, price or routecare. "
        "For a recovery: exact, patterns, search or roma.",
        rich_help_panel=_SOLVING,
    ),
]
TimeLimit = Annotated[
    float,
    Option(
        metavar="SECONDS",
        help="For the whole command; in simulate, for each plan.",
        rich_help_panel=_SOLVING,
    ),
]
Workers = Annotated[
    int | None, Option(metavar="N", help="Cores to use; by default all.", rich_help_panel=_SOLVING)
]
Seed = Annotated[
    int | None,
    Option(
        metavar="N",
        help="For random choices; in simulate, also the delays.",
        rich_help_panel=_SOLVING,
    ),
]
Pareto = Annotated[
    bool, Option("--pareto", help="Also list the schedules that no other beats on every criterion.")
]
FirstSolution = Annotated[
    bool,
    Option(
        "--first-solution",
        help="With method patterns, stop each solve at its first solution.",
        rich_help_panel=_SOLVING,
    ),
]
