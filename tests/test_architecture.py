"""Imports point one way, and nothing heavy is loaded before it is needed."""

import ast
import subprocess
import sys

from support import EXAMPLES, ROOT

LAYERS = [
    ["cache", "clock", "diagnostics", "results"],
    ["errors"],
    ["syntax"],
    ["scenario"],
    ["ir"],
    ["analysis"],
    ["verifier", "solving"],
    ["planning"],
    ["dispatch"],
    ["formats"],
    ["simulation", "explaining"],
    ["report"],
    ["tasks"],
    ["api"],
    ["editor"],
    ["__init__", "cli"],
    ["__main__"],
]
HEIGHT = {part: height for height, layer in enumerate(LAYERS) for part in layer}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield node.module or ""
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def sources():
    for path in (ROOT / "stationlang").rglob("*.py"):
        yield path, path.relative_to(ROOT / "stationlang").parts[0].removesuffix(".py")


def test_imports_point_down():
    for path, part in sources():
        for module in imports(path):
            if module.startswith("stationlang."):
                other = module.split(".")[1]
                assert other == part or HEIGHT[other] < HEIGHT[part], f"{path} imports {module}"


def test_only_backends_know_a_solver():
    assert not [
        path
        for path, _ in sources()
        if {m.split(".")[0] for m in imports(path)} & {"ortools", "pyscipopt"}
    ]


def test_check_verify_and_fmt_load_no_solver(cli):
    assert cli("solve", EXAMPLES / "junction.station", "--out plan.json").code == 0
    script = f"""import sys
from stationlang.cli import run
assert run(["check", "{EXAMPLES}/junction.station"]) == run(["verify", "{EXAMPLES}/junction.station", "plan.json"]) == 0
assert run(["fmt", "--check", "{ROOT}/benchmarks"]) == 0
sys.exit(len(sys.modules.keys() & {{"numba", "numpy", "ortools", "pyscipopt", "pygls", "python_calamine"}}))"""
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, check=False).returncode
        == 0
    )
