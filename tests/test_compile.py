import hashlib
import os
import subprocess
import sys
from pathlib import Path

import pyscipopt
import pytest
from ortools.sat.python import cp_model
from support import EXAMPLES

TARGETS = {
    "corridor": ["--recovery ari --disruption late"],
    "brabant": ["--plan capacity"],
    "clockface": ["--plan basic"],
    "junction": [
        "--plan basic",
        "--plan absorbing",
        "--plan backed",
        "--recovery full --disruption late_intercity",
    ],
    "porta": ["--plan basic"],
    "rules": ["--plan fair", "--recovery spaced --disruption late_intercity"],
    "single_track": ["", "--recovery worst --disruption loop_closed"],
    "stairways": ["--plan given", "--recovery default"],
    "starter": ["--plan basic", "--recovery propagate"],
    "terminus": ["--plan night"],
}


def abridged(text):
    """Long listings by their ends and a digest, which any change in between alters."""
    lines = [line if len(line) < 200 else f"{line[:200]}…" for line in text.splitlines()]
    if len(lines) > 160:
        lines[80:-40] = [f"… {len(lines) - 120} lines …"]
    return "\n".join([*lines, hashlib.sha256(text.encode()).hexdigest()])


def test_every_example_has_a_snapshot():
    assert {path.stem for path in EXAMPLES.glob("*.station")} == set(TARGETS)


@pytest.mark.parametrize("stage", ["ir", "model"])
@pytest.mark.parametrize(
    ("name", "options"), [(name, o) for name, options in TARGETS.items() for o in options]
)
def test_snapshot(name, options, stage, cli, snapshot):
    ran = cli("compile", EXAMPLES / f"{name}.station", options, f"--to {stage}")
    assert (ran.code, abridged(ran.out)) == (0, snapshot)


def bare_optimum(path):
    if path.suffix == ".cpsat":
        model, solver = cp_model.CpModel(), cp_model.CpSolver()
        assert model.proto.parse_text_format(path.read_text())
        solver.parameters.linearization_level, solver.parameters.num_workers = 2, 1
        assert solver.solve(model) == cp_model.OPTIMAL
        return round(solver.objective_value)
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    assert model.getStatus() == "optimal"
    return round(model.getObjVal())


@pytest.mark.parametrize("form", ["lp", "mps", "cpsat"])
@pytest.mark.parametrize(
    ("command", "optimum"),
    [
        ("junction.station --plan basic", 510),
        ("junction.station --plan absorbing", 1950),
        ("junction.station --plan backed", 86910),
        ("terminus.station", 480),
        ("clockface.station", 240),
        ("single_track.station --recovery total --disruption late_local", 2220),
    ],
)
def test_the_bare_solver_finds_the_same_optimum(command, optimum, form, cli):
    assert cli(f"compile {EXAMPLES}/{command} --to {form} --out model.{form}").code == 0
    assert bare_optimum(Path(f"model.{form}")) == optimum


@pytest.mark.parametrize("form", ["lp", "cpsat"])
def test_ranked_objectives_are_weighed_into_one(form, cli):
    options = f"--recovery loose --disruption late_local --to {form} --out m.{form}"
    weight = int(
        cli("compile", EXAMPLES / "single_track.station", options).err.split(": ")[1].split()[0]
    )
    assert divmod(bare_optimum(Path(f"m.{form}")), weight) == (110, 380)


def test_names_cannot_break_a_model_file(cli):
    Path("x.station").write_text(
        'station "End\\ S" { platform "1: x <= 0", "é" }\ntrain "Subject To" pass 8:00 prefer "é"'
    )
    for form in ("lp", "mps", "cpsat"):
        cli(f"compile x.station --to {form} --out m.{form}")
        assert bare_optimum(Path(f"m.{form}")) == 0


def test_every_run_writes_the_same_bytes():
    script = f"""from stationlang.cli import run
for stage in "ir", "model", "lp", "mps", "cpsat":
    for options in ["--plan", "backed"], ["--plan", "absorbing"], ["--recovery", "full"]:
        assert run(["compile", "{EXAMPLES}/junction.station", "--to", stage, *options]) == 0"""
    outputs = {
        subprocess.run(
            [sys.executable, "-c", script],
            capture_output=True,
            check=True,
            env=os.environ | {"PYTHONHASHSEED": seed},
        ).stdout
        for seed in "12"
    }
    assert len(outputs) == 1
