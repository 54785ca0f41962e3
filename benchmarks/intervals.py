"""The baseline for dispatching: one plain CP-SAT model, with optional intervals, on all cores.

It knows what the published suites need: routes, holds, queues and delay costs.
"""

import argparse
import json
import time
from itertools import pairwise
from pathlib import Path

from ortools.sat.python.cp_model import (
    INFEASIBLE,
    MODEL_INVALID,
    CpModel,
    CpSolver,
    CpSolverSolutionCallback,
    IntervalVar,
    IntVar,
    LinearExprT,
)

import stationlang
from stationlang.clock import FOREVER
from stationlang.dispatch.bounds import charged, costs_by_operation, earliest_starts, horizon
from stationlang.ir.problem import Hold, Problem, Working
from stationlang.ir.recovery import lower_recovery
from stationlang.ir.solution import Run
from stationlang.scenario.choices import choose_disruption, choose_recovery
from stationlang.solving.budget import all_cores
from stationlang.verifier import appraise

TICKS = 64
"""In a second. A hand-over takes one, so that trains cannot swap places."""
DAY = 86_400
"""Stands in for "for ever", as vast domains slow the solver."""


class _Train:
    def __init__(self, model: CpModel, working: Working, end: int) -> None:
        self._model, self._working, self._end = model, working, end
        self._earliest = {
            index: max(-DAY, time) for index, time in earliest_starts(working).items()
        }
        self._dawn = min(self._earliest.values())
        self.used = {index: model.new_bool_var("") for index in self._earliest}
        self.start = {
            index: model.new_int_var(
                least, max(least, min(end, working.operations[index].latest)), ""
            )
            for index, least in self._earliest.items()
        }
        self._taken = {index: self._ticks(start) for index, start in self.start.items()}
        self._leaves = {index: self._second() for index in self._earliest}
        self._left = {index: self._ticks(second) for index, second in self._leaves.items()}
        self._route()

    def _second(self) -> IntVar:
        return self._model.new_int_var(self._dawn, self._end, "")

    def _ticks(self, second: IntVar) -> IntVar:
        time = self._any_tick()
        self._model.add_linear_constraint(time - TICKS * second, 0, TICKS - 1)
        return time

    def _any_tick(self) -> IntVar:
        return self._model.new_int_var(
            TICKS * (self._dawn - DAY), TICKS * (self._end + 2 * DAY), ""
        )

    def _route(self) -> None:
        model, entering = self._model, dict[int, list[IntVar]]()
        model.add(self.used[0] == 1)
        for index in self._earliest:
            operation = self._working.operations[index]
            if index:
                model.add(sum(entering[index]) == self.used[index])
            edges = {successor: model.new_bool_var("") for successor in operation.successors}
            if edges:
                model.add(sum(edges.values()) == self.used[index])
                model.add(self._leaves[index] >= self.start[index] + operation.duration)
                model.add(self._left[index] >= self._taken[index])
            for successor, edge in edges.items():
                entering.setdefault(successor, []).append(edge)
                model.add(self._left[index] == self._taken[successor]).only_enforce_if(edge)

    def intervals(self) -> list[tuple[int, IntervalVar]]:
        """One for each resource and turn on it: holds that meet when the train runs unhindered."""
        operations, turns = self._working.operations, dict[int, list[list[tuple[int, Hold]]]]()
        holds = [(index, hold) for index in self._earliest for hold in operations[index].holds]
        until: dict[int, int] = {}
        for index, hold in sorted(holds, key=lambda use: self._earliest[use[0]] + use[1].take):
            start, onward = self._earliest[index], operations[index].successors
            end = max(self._earliest[s] for s in onward) if hold.to_next else start
            if start + hold.take > until.get(hold.resource, -3 * FOREVER):
                turns.setdefault(hold.resource, []).append([])
            turns[hold.resource][-1].append((index, hold))
            clear = end + hold.release + hold.margin
            until[hold.resource] = max(clear, until.get(hold.resource, clear))
        return [(resource, self._cover(turn)) for resource in turns for turn in turns[resource]]

    def _cover(self, turn: list[tuple[int, Hold]]) -> IntervalVar:
        model = self._model
        start, end, present = self._any_tick(), self._any_tick(), model.new_bool_var("")
        model.add_max_equality(present, [self.used[index] for index, _ in turn])
        for index, hold in turn:
            second = (self._leaves if hold.to_next else self.start)[index] + hold.release
            tick = (self._left if hold.to_next else self._taken)[index] + TICKS * hold.release
            clear: LinearExprT = TICKS * (second + hold.margin) if hold.margin else tick + 1
            taken: LinearExprT = self._taken[index] + TICKS * hold.take
            if hold.take < -FOREVER // 2:
                taken = TICKS * (self._dawn - DAY)
            if hold.release > FOREVER // 2:
                clear = TICKS * (self._end + DAY)
            model.add(start <= taken).only_enforce_if(self.used[index])
            model.add(end >= clear).only_enforce_if(self.used[index])
        size = model.new_int_var(1, TICKS * (self._end - self._dawn + 3 * DAY), "")
        return model.new_optional_interval_var(start, size, end, present, "")

    def costs(self, problem: Problem) -> list[tuple[IntVar, int]]:
        model, level, terms = self._model, problem.objective[0], []
        costs = costs_by_operation(self._working)
        for index, used in self.used.items():
            terms.append((used, charged(level, self._working.operations[index].charges)))
            for cost, offset in costs[index]:
                delay, factor = (
                    self.start[index] + offset - cost.threshold,
                    level.factors.get(cost.term, 0),
                )
                late, paid = model.new_int_var(0, self._end, ""), model.new_bool_var("")
                model.add(late >= delay).only_enforce_if(used)
                if cost.step:
                    model.add(delay < 0).only_enforce_if(used, ~paid)
                terms += [(late, factor * cost.rate), (paid, factor * cost.step)]
        return terms

    def entry(self) -> IntVar:
        entry = self._second()
        for index in self._working.operations[0].successors:
            self._model.add(entry == self.start[index]).only_enforce_if(self.used[index])
        return entry

    def run(self, solver: CpSolver) -> Run:
        path = tuple(index for index, used in self.used.items() if solver.value(used))
        return Run(path, tuple(solver.value(self.start[index]) for index in path))


class _Watch(CpSolverSolutionCallback):
    last = 0.0

    def on_solution_callback(self) -> None:
        self.last = time.monotonic()


def solve(problem: Problem, seconds: float) -> tuple[int, float] | None:
    """The value of a verified schedule, and when it was found. Building the model is not timed."""
    model, end = CpModel(), horizon(problem)
    trains = [_Train(model, working, end) for working in problem.workings]
    by_resource: dict[int, list[IntervalVar]] = {}
    for train in trains:
        for resource, interval in train.intervals():
            by_resource.setdefault(resource, []).append(interval)
    for intervals in by_resource.values():
        model.add_no_overlap(intervals)
    for queue in problem.queues:
        entries = [trains[number].entry() for number in queue.workings]
        for ahead, behind in pairwise(entries):
            model.add(ahead <= behind)
    model.minimize(sum(v * factor for train in trains for v, factor in train.costs(problem)))

    solver, watch, began = CpSolver(), _Watch(), time.monotonic()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, all_cores()
    status = solver.solve(model, watch)
    assert status not in (INFEASIBLE, MODEL_INVALID), "the baseline must be able to say the problem"
    if not watch.last:
        return None
    appraisal = appraise(problem, tuple(train.run(solver) for train in trains))
    assert not appraisal.violations, appraisal.violations[0]
    return appraisal.levels[0], watch.last - began


def problem_in(file: Path) -> Problem:
    loaded = stationlang.load(file)
    if isinstance(loaded, stationlang.DisplibProblem):
        return loaded.problem
    recovery, disruption = choose_recovery(loaded, None), choose_disruption(loaded, None)
    return lower_recovery(loaded, recovery, disruption, None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("seconds", type=float)
    asked = parser.parse_args()
    print(json.dumps(solve(problem_in(asked.file), asked.seconds)))


if __name__ == "__main__":
    main()
