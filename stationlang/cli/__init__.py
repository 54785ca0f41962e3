"""The command line."""

import gc
import io
import sys
from importlib.metadata import version
from typing import Annotated

from typer import Exit, Option, Typer

from stationlang.cli import assessing, editing, explaining, importing, inspecting, solving
from stationlang.cli.terminal import complain
from stationlang.errors import InputError, InternalError, StationlangError

app = Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(inspecting.new)
app.command()(inspecting.check)
app.command()(solving.solve)
app.command()(solving.reschedule)
app.command()(explaining.explain)
app.command()(solving.simulate)
app.command()(assessing.assess)
app.command()(inspecting.verify)
app.command("compile")(inspecting.compile_stage)
app.add_typer(importing.app, name="import")
app.command()(editing.fmt)
app.command()(editing.lsp)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"stationlang {version('stationlang')}")
        raise Exit


@app.callback()
def _about(
    _: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Plan, re-schedule and simulate railway stations described in .station files."""


def run(arguments: list[str]) -> int:
    """Run one command, and return its exit code."""
    try:
        app(arguments, prog_name="stationlang")
    except SystemExit as ending:
        return ending.code if isinstance(ending.code, int) else 0
    except InputError as error:
        complain(error.diagnostics)
        return 2
    except StationlangError as error:
        apology = "\nThis is a bug in stationlang; please report it." * isinstance(
            error, InternalError
        )
        print(f"error: {error}{apology}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # Models are millions of objects with no cycles; looking for some takes a third of the time.
    gc.set_threshold(200_000, 50, 100)
    code = run(sys.argv[1:])
    gc.freeze()  # Nor is there any point in looking on the way out.
    sys.exit(code)
