"""OR-Tools' CP-SAT."""

import math
from collections.abc import Mapping

# Its `cp_model` would load pandas, which takes longer than most plans do.
from ortools.sat.python import cp_model_helper as sat

from stationlang.errors import InternalError
from stationlang.ir.solution import Status
from stationlang.solving.backend import Answer, Backend
from stationlang.solving.budget import Budget
from stationlang.solving.model import Model, Row, Sum

_STATUS: dict[sat.CpSolverStatus, Status] = {
    sat.CpSolverStatus.OPTIMAL: "optimal",
    sat.CpSolverStatus.FEASIBLE: "feasible",
    sat.CpSolverStatus.INFEASIBLE: "infeasible",
    sat.CpSolverStatus.UNKNOWN: "unknown",
}
_LEAST, _MOST = -(2**63), 2**63 - 1


class CpSat(Backend):
    formats = ("cpsat",)

    def __init__(self, model: Model, budget: Budget) -> None:
        super().__init__(model, budget)
        self._proto = sat.CpModelProto()

    def declare(self, variable: int) -> None:
        declared = self._proto.variables.add()
        declared.name = self.model.names[variable]
        declared.domain.extend(self.model.ranges[variable])

    def post_row(self, row: Row) -> None:
        constraint = self._proto.constraints.add()
        if row.when:
            constraint.enforcement_literal.extend(row.when)
        linear = constraint.linear
        linear.vars.extend(row.variables)
        linear.coeffs.extend(row.coefficients)
        linear.domain.extend(
            [_LEAST if row.sense == "<=" else row.bound, _MOST if row.sense == ">=" else row.bound]
        )

    def solve(self, objective: Sum, hint: Mapping[int, int]) -> Answer:
        self._minimise(objective, 0)
        self._proto.clear_solution_hint()
        self._proto.solution_hint.vars.extend(list(hint))
        self._proto.solution_hint.values.extend(list(hint.values()))

        solver = sat.SolveWrapper()
        solver.set_parameters(self._parameters())
        with self.watching(solver.stop_search):
            response = solver.solve(self._proto)  # type: ignore[no-untyped-call]
        if response.status not in _STATUS:
            raise InternalError(f"CP-SAT refused the model: {response.solution_info}")
        status = _STATUS[response.status]
        if status not in ("optimal", "feasible"):
            return Answer(status)
        values = list(response.solution)
        return Answer(status, values, math.ceil(response.best_objective_bound - 1e-6))

    def export(self, objective: Sum, constant: int, form: str) -> bytes:
        self._minimise(objective, constant)
        return str(self._proto).encode()

    def _parameters(self) -> sat.SatParameters:
        parameters = sat.SatParameters()
        parameters.max_time_in_seconds = self.budget.left
        parameters.random_seed = self.budget.seed
        parameters.catch_sigint_signal = False
        # Several workers find different optima from run to run. Callers solve parts side by side.
        parameters.num_workers = 1
        parameters.cp_model_probing_level = parameters.symmetry_level = 0
        if self.model.tight:
            # The whole LP from the start. Presolve takes many times as long as the search it saves.
            parameters.linearization_level = 2
            parameters.add_lp_constraints_lazily = False
            parameters.cp_model_presolve = False
        else:
            parameters.linearization_level = 0  # The LP knows nothing of who goes first.
        if self.diving:
            parameters.search_branching = sat.SatParameters.LP_SEARCH
            parameters.stop_after_first_solution = True
        return parameters

    def _minimise(self, objective: Sum, constant: int) -> None:
        self._proto.clear_objective()
        self._proto.objective.vars.extend(list(objective))
        self._proto.objective.coeffs.extend(list(objective.values()))
        self._proto.objective.offset = constant
        self._proto.objective.scaling_factor = 1
