"""What every backend must do with a model."""

import subprocess
import sys

from support import EXAMPLES

from stationlang.solving.backend import find_backend, solve_ranked
from stationlang.solving.model import Model
from stationlang.tasks.options import new_budget


def test_a_model_may_grow_between_solves(backend):
    model = Model(tight=False)
    flag, x, y = model.flag("flag"), model.integer("x", 0, 9), model.integer("y", 0, 9)
    model.require({x: 1}, ">=", 4, [~flag])
    model.require({y: 1}, ">=", 7, [flag])
    model.levels.append(({x: 1, y: 1}, 0))
    solver = find_backend(backend)(model, new_budget(60, 1, 0))
    assert solve_ranked(solver, {})[0].values == [0, 4, 0]

    z = model.integer("z", 0, 9)
    model.require({z: 1, x: -2}, "==", 0)
    assert solve_ranked(solver, {})[0].values == [0, 4, 0, 8]


def test_solving_does_not_load_pandas(backend):
    script = f"""import sys, stationlang
plan = stationlang.solve(stationlang.load("{EXAMPLES}/junction.station"), backend="{backend}")
print(plan.status, *sys.modules.keys() & {{"pandas"}})"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "optimal\n"
