"""`compile`: a stage of the compiler, as the same bytes on every run."""

from stationlang.diagnostics import suggest
from stationlang.errors import InputError
from stationlang.formats.displib_export import export_problem
from stationlang.formats.documents import to_json
from stationlang.ir.problem import Problem
from stationlang.ir.text import problem_text
from stationlang.solving.backend import find_backend
from stationlang.solving.budget import Budget

STAGES = ("ir", "model", "cpsat", "lp", "mps", "displib")
_WRITERS = {"cpsat": "cpsat", "lp": "scip", "mps": "scip"}


def compile_problem(problem: Problem, stage: str, budget: Budget) -> bytes:
    if stage not in STAGES:
        raise InputError.at(
            None, f"there is no stage {stage}", suggest(stage, STAGES, "the stages")
        )
    if stage == "ir":
        return problem_text(problem).encode()
    if stage == "displib":
        return to_json(export_problem(problem, budget.announce))
    if problem.planning:
        from stationlang.planning.exact import whole_model
    else:
        from stationlang.dispatch.exact import whole_model

    model = whole_model(problem, budget)
    if stage == "model":
        return model.text().encode()
    objective, constant, weights = model.single_objective()
    factors = [
        weight * level.scale for weight, level in zip(weights, problem.objective, strict=True)
    ]
    if factors != [1]:
        levels = " + ".join(
            f"{factor} * level {rank}" for rank, factor in enumerate(factors, start=1)
        )
        budget.announce(f"the file has one objective, in whole numbers: {levels}")
    solver = find_backend(_WRITERS[stage])(model, budget)
    solver.post()
    return solver.export(objective, constant, stage)
