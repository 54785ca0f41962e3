"""What every backend must do with a model."""

import subprocess
import sys

import cpmpy as cp
from support import EXAMPLES

from stationlang.solving.backend import find_backend, solve_ranked
from stationlang.solving.model import Model
from stationlang.tasks.options import new_budget


def test_rows_and_general_constraints_share_variables_as_the_model_grows(backend):
    model = Model(tight=False)
    flag, x, y = model.flag("flag"), model.integer("x", 0, 9), model.integer("y", 0, 9)
    model.require({x: 1}, ">=", 4, [~flag])
    model.constraints.append(abs(model.variables[x] - model.variables[y]) >= 7)
    model.constraints.append(~model.variables[flag])
    model.levels.append(({x: 1, y: 1}, 0))
    solver = find_backend(backend)(model, new_budget(60, 1, 0))
    assert solve_ranked(solver, {})[0].values == [0, 7, 0]

    z = model.integer("z", 0, 9)
    model.require({z: 1}, "<=", 8)
    model.constraints.append(cp.max(model.variables[y], model.variables[z]) > model.variables[x])
    assert solve_ranked(solver, {})[0].values == [0, 7, 0, 8]


def test_a_model_of_rows_loads_neither_cpmpy_nor_pandas(backend):
    script = f"""import sys, stationlang
plan = stationlang.solve(stationlang.load("{EXAMPLES}/junction.station"), backend="{backend}")
print(plan.status, *sys.modules.keys() & {{"cpmpy", "pandas"}})"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "optimal\n"
