"""SCIP, through PySCIPOpt."""

import math
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pyscipopt import SCIP_PARAMSETTING, quicksum
from pyscipopt import Model as Native

from stationlang.solving.backend import Answer, Backend
from stationlang.solving.budget import Budget
from stationlang.solving.columns import Master
from stationlang.solving.model import Model, Row, Sum

from .pricing import Search


class Scip(Backend):
    formats = ("lp", "mps")

    def __init__(self, model: Model, budget: Budget) -> None:
        super().__init__(model, budget)
        self._native = Native()
        self._native.hideOutput()
        if model.tight:
            self._native.setPresolve(SCIP_PARAMSETTING.OFF)  # It costs more than it saves.
        else:
            # A flag switches off a row worth days of seconds, so it must be very nearly whole.
            self._native.setParam("numerics/feastol", 1e-7)
        self._declared: list[Any] = []
        self._hints: list[Mapping[int, int]] = []

    def declare(self, variable: int) -> None:
        model = self.model
        kind = "I" if variable in model.integers else "B"
        self._declared.append(
            self._native.addVar(model.names[variable], kind, *model.ranges[variable])
        )

    def post_row(self, row: Row) -> None:
        """Always plain rows: indicator constraints are weaker in the LP."""
        native, ranges = self._declared, self.model.ranges
        terms = list(zip(row.coefficients, row.variables, strict=True))
        total = quicksum(factor * native[variable] for factor, variable in terms)
        if row.sense == "==" and not row.when:
            self._native.addCons(total == row.bound)
            return
        unmet = quicksum(1 - native[flag] if flag >= 0 else native[~flag] for flag in row.when)
        for sign in {"<=": (1,), ">=": (-1,), "==": (1, -1)}[row.sense]:
            ends = (max(sign * f * end for end in ranges[v]) for f, v in terms)
            excess = max(0, sum(ends) - sign * row.bound) if row.when else 0
            self._native.addCons(sign * total - excess * unmet <= sign * row.bound)

    def solve(self, objective: Sum, hint: Mapping[int, int]) -> Answer:
        scip = self._native
        self._minimise(objective, 0)
        # SCIP keeps earlier hints, and fails once it has too many.
        if (
            hint
            and hint not in self._hints
            and len(self._hints) < scip.getParam("limits/maxorigsol")
        ):
            self._hints.append(hint)
            start = scip.createSol() if len(hint) == scip.getNVars() else scip.createPartialSol()
            for number, value in hint.items():
                scip.setSolVal(start, self._declared[number], value)
            scip.addSol(start)
        scip.setParams(
            {
                "limits/time": min(self.budget.left, 1e9),
                "randomization/randomseedshift": self.budget.seed,
                "misc/catchctrlc": False,
            }
        )
        if self.diving:
            scip.setHeuristics(SCIP_PARAMSETTING.OFF)
            scip.setParams({"limits/solutions": 1, "nodeselection/dfs/stdpriority": 10**6})
        with self.watching(scip.interruptSolve):
            scip.optimizeNogil()
        answer = self._answer(objective)
        scip.freeTransform()
        return answer

    def export(self, objective: Sum, constant: int, form: str) -> bytes:
        self._minimise(objective, constant)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"model.{form}")
            self._native.writeProblem(str(path), verbose=False)
            return path.read_bytes()

    @staticmethod
    def branch_and_price(master: Master, known: int | None, budget: Budget) -> float:
        return Search(master, known, budget).run()

    def _minimise(self, objective: Sum, constant: int) -> None:
        total = quicksum(factor * self._declared[number] for number, factor in objective.items())
        self._native.setObjective(total + constant)

    def _answer(self, objective: Sum) -> Answer:
        scip = self._native
        if scip.getStatus() == "infeasible":
            return Answer("infeasible")
        if not scip.getNSols():
            return Answer("unknown")
        best = scip.getBestSol()
        values = [round(scip.getSolVal(best, variable)) for variable in self._declared]
        reached = sum(factor * values[number] for number, factor in objective.items())
        if scip.getStatus() == "optimal":
            return Answer("optimal", values, reached)
        bound = scip.getDualbound()
        return Answer(
            "feasible", values, None if scip.isInfinity(-bound) else math.ceil(bound - 1e-3)
        )
