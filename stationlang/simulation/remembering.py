"""Which trains the dispatcher must keep in mind for the sake of the rules, once they have gone."""

from collections.abc import Collection, Mapping

from stationlang.ir.grounding import Grounding
from stationlang.ir.problem import Problem
from stationlang.ir.prospects import decided, open_prospects
from stationlang.ir.solution import Run
from stationlang.scenario.expressions import has_aggregate, named_workings


class Memory:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._rules = problem.rules_in_force
        self._open = open_prospects(problem) if self._rules else []

    def needed(self, gone: Collection[int], past: Mapping[int, Run | None]) -> set[int]:
        """Those gone that share a binding, which could yet be broken, with a train that is not.

        `past` has their runs, and those of the trains already forgotten.
        """
        if not gone or not self._rules:
            return set()
        if any(has_aggregate(rule.body) for rule in self._rules):
            return set(gone)
        workings, prospects = self._problem.workings, list(self._open)
        for number, run in past.items():
            prospects[number] = decided(workings[number], run)
        names = {workings[number].name: number for number in gone}
        over = {workings[number].name for number in past}
        grounding, needed = Grounding(self._problem, prospects), set[str]()
        for rule in self._rules:
            named = named_workings(rule.body)
            involving = None if named & names.keys() else names
            for binding, _ in grounding.conditions(rule, involving):
                together = named | {subject.working for subject in binding.values()}
                needed |= set() if together <= over else together
        return {names[name] for name in needed & names.keys()}
