"""Branch and cut and price in SCIP, which keeps the LP and the tree. A `Master` does the rest."""

import math
from collections.abc import Callable
from typing import Any

from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Conshdlr, Model, Pricer, quicksum

from stationlang.solving.budget import Budget, OutOfTimeError
from stationlang.solving.columns import Column, Cut, Master, Values

ZERO = 1e-9
LEAST_GAIN = 0.002
"""The share by which a round of cuts must raise the bound, for another to follow."""
_LAST = -5_000_000
"""A priority below that of SCIP's own constraints, so that the cuts it has are enforced first."""
_SETTINGS = {
    "misc/catchctrlc": False,
    # None of these is sound while columns are missing.
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "conflict/enable": False,
    "propagating/maxrounds": 0,
    "propagating/maxroundsroot": 0,
    # Dive from the node of least bound until there is a solution or a dead end, then again.
    "nodeselection/bfs/stdpriority": 10**6,
    "nodeselection/bfs/minplungedepth": 10**6,
    "nodeselection/bfs/maxplungedepth": 10**6,
}

Result = dict[str, Any]


class Search:
    def __init__(self, master: Master, known: int | None, budget: Budget) -> None:
        self._master = master
        self._budget = budget
        self._best = math.inf if known is None else known
        self._bound = -math.inf
        self._stopped: BaseException | None = None
        self._last = 0, 0.0
        """A node, and the value of its LP when it was last enforced."""
        self._columns: list[Any] = []
        self._cuts: list[Any] = []
        self._switches: dict[int, Any] = {}

        scip = self._scip = Model()
        scip.hideOutput()
        for switch in (scip.setPresolve, scip.setSeparating, scip.setHeuristics):
            switch(SCIP_PARAMSETTING.OFF)
        scip.setParams(_SETTINGS | {"randomization/randomseedshift": budget.seed})
        scip.includePricer(_Pricer(self), "master", "finds columns")
        scip.includeConshdlr(
            _Handler(self), "master", "cuts and branches", 0, _LAST, _LAST, needscons=False
        )

    def run(self) -> float:
        scip = self._scip
        columns, cuts = self._master.start()
        self._columns += [scip.addVar(obj=column.cost) for column in columns]
        for cut in cuts:
            self._post(cut)
        scip.setObjIntegral()
        if self._best < math.inf:
            scip.setObjlimit(self._best - 0.5)
        scip.setParam("limits/time", min(self._budget.left, 1e9))
        scip.optimize()
        if self._stopped is None and scip.getStatus() in ("optimal", "infeasible"):
            self._bound = self._best
        scip.free()  # The plugins refer to us, and memory should not wait for the collector.
        if self._stopped and not isinstance(self._stopped, OutOfTimeError):
            raise self._stopped
        return min(self._bound, self._best)

    def begin(self) -> None:
        """SCIP solves a copy of what it was given."""
        self._columns = list(map(self._scip.getTransformedVar, self._columns))
        self._cuts = list(map(self._scip.getTransformedCons, self._cuts))

    def guarded(self, step: Callable[[], Result], otherwise: int) -> Result:
        """SCIP would swallow an exception. After one, nothing that it concludes is believed."""
        if self._stopped is None:
            try:
                self._budget.check()
                return step()
            except BaseException as error:
                self._stopped = error
        self._scip.interruptSolve()
        return {"result": otherwise}

    def price(self, costed: bool) -> Result:
        scip = self._scip
        if not scip.isInfinity(-scip.getDualbound()):
            self._bound = max(self._bound, scip.getDualbound())
        dual_of = scip.getDualsolLinear if costed else scip.getDualfarkasLinear
        duals = {n: dual for n, dual in enumerate(map(dual_of, self._cuts)) if abs(dual) > ZERO}
        columns, saving = self._master.price(duals, costed)
        for column in columns:
            self._add(column)
        if not costed:
            return {"result": SCIP_RESULT.SUCCESS}
        return {"result": SCIP_RESULT.SUCCESS, "lowerbound": scip.getLPObjVal() - saving}

    def enforce(self) -> Result:
        """Cuts come first, but not once they have stopped raising the bound of this node."""
        scip, values = self._scip, self._values()
        node, value = scip.getCurrentNode().getNumber(), scip.getLPObjVal()
        stalled = node == self._last[0] and value < self._last[1] * (1 + LEAST_GAIN)
        self._last = node, value
        if stalled and self._branch(values):
            return {"result": SCIP_RESULT.BRANCHED}
        if cuts := self._master.separate(values):
            for cut in cuts:
                self._post(cut)
            return {"result": SCIP_RESULT.CONSADDED}
        if self._branch(values):
            return {"result": SCIP_RESULT.BRANCHED}
        if round(value) < self._best:
            self._master.accept(values)
            self._best = round(value)
        return {"result": SCIP_RESULT.FEASIBLE}

    def _branch(self, values: Values) -> bool:
        scip, bans = self._scip, self._master.branch(values)
        for position, ban in enumerate(bans):
            switch = self._switch(ban) if isinstance(ban, Cut) else self._switches[ban]
            scip.chgVarLbNode(scip.createChild(-position, scip.getLocalEstimate()), switch, 1)
        return bool(bans)

    def _values(self) -> Values:
        values = (column.getLPSol() for column in self._columns)
        return {number: value for number, value in enumerate(values) if value > ZERO}

    def _add(self, column: Column) -> None:
        self._columns.append(self._scip.addVar(obj=column.cost, pricedVar=True))
        for cut, factor in column.entries.items():
            self._scip.addConsCoeff(self._cuts[cut], self._columns[-1], factor)

    def _switch(self, ban: Cut) -> Any:
        """A variable that is 1 where the ban is in force. A local row would die with its node."""
        switch = self._switches[len(self._cuts)] = self._scip.addVar(ub=1)
        self._post(ban._replace(bound=1), switch)
        return switch

    def _post(self, cut: Cut, switch: Any = 0) -> None:
        total = switch + quicksum(factor * self._columns[n] for n, factor in cut.entries.items())
        row = total == cut.bound if cut.equal else total <= cut.bound
        self._cuts.append(self._scip.addCons(row, modifiable=True))


class _Pricer(Pricer):  # type: ignore[misc]
    def __init__(self, search: Search) -> None:
        self._search = search

    def pricerinit(self) -> None:
        self._search.begin()

    def pricerredcost(self) -> Result:
        return self._search.guarded(lambda: self._search.price(True), SCIP_RESULT.DIDNOTRUN)

    def pricerfarkas(self) -> Result:
        return self._search.guarded(lambda: self._search.price(False), SCIP_RESULT.SUCCESS)


class _Handler(Conshdlr):  # type: ignore[misc]
    def __init__(self, search: Search) -> None:
        self._search = search

    def consenfolp(self, *_: Any) -> Result:
        return self._search.guarded(self._search.enforce, SCIP_RESULT.CUTOFF)

    def consenfops(self, *_: Any) -> Result:
        return {"result": SCIP_RESULT.SOLVELP}

    def conscheck(self, *_: Any) -> Result:
        """Solutions come from the LP alone, and those have been enforced."""
        return {"result": SCIP_RESULT.INFEASIBLE}

    def conslock(self, *_: Any) -> None:
        pass
