"""Which trains the dispatcher must keep in mind for the sake of the rules, once they have gone."""

from collections.abc import Mapping

from stationlang.ir.grounding import Grounding
from stationlang.ir.problem import Problem
from stationlang.ir.prospects import decided, open_prospects
from stationlang.ir.solution import Run
from stationlang.scenario.expressions import has_aggregate, named_workings


class Memory:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._rules = problem.rules_in_force
        self._prospects = open_prospects(problem) if self._rules else []
        self._past: set[str] = set()

    def needed(self, gone: Mapping[int, Run | None]) -> set[int]:
        """Those that share a binding, which could yet be broken, with a train that has not gone."""
        if not gone or not self._rules:
            return set()
        if any(has_aggregate(rule.body) for rule in self._rules):
            return set(gone)
        workings = self._problem.workings
        for number, run in gone.items():
            self._prospects[number] = decided(workings[number], run)
        names = {workings[number].name: number for number in gone}
        self._past.update(names)
        grounding, needed = Grounding(self._problem, self._prospects), set[str]()
        for rule in self._rules:
            named = named_workings(rule.body)
            involving = None if named & names.keys() else names
            for binding, _ in grounding.conditions(rule, involving):
                together = named | {subject.working for subject in binding.values()}
                needed |= set() if together <= self._past else together
        return {names[name] for name in needed & names.keys()}
