"""The bindings of a rule that could matter, given what the workings could still do."""

from collections.abc import Collection, Iterator, Mapping

from stationlang.ir.problem import Problem
from stationlang.ir.prospects import Prospects
from stationlang.scenario.expressions import Each, Node, Subject
from stationlang.scenario.ranges import FALSE, Block, Blocks, Range, range_of, read_data, search

Binding = Mapping[str, Subject]


class Binder:
    def __init__(self, problem: Problem, prospects: Prospects) -> None:
        self._problem = problem
        self._prospects = prospects
        self.numbers = {working.name: number for number, working in enumerate(problem.workings)}
        self._wholes: dict[tuple[int, bool], Block | None] = {}

    def bindings(
        self,
        each: Each,
        body: Node,
        harmless: Range,
        outer: Binding,
        absent_too: bool = False,
        involving: Collection[str] | None = None,
    ) -> Iterator[Binding]:
        """All but some for which `where` fails or the body is sure to have the harmless value.

        Workings that the problem leaves out are bound only on request. With `involving`, each
        binding has one of those workings, and comes once for each.
        """
        fixed = {variable: Block([subject], self._read) for variable, subject in outer.items()}

        def matters(blocks: Blocks) -> bool:
            if each.where and range_of(each.where, blocks, self._read) == FALSE:
                return False
            return harmless is None or range_of(body, blocks, self._read) != harmless

        blocks = dict(fixed)
        for variable in each.variables:
            whole = self._whole(each, absent_too)
            if whole and len(each.variables) > 1:  # Blocks of time would not tell categories apart.
                whole = self._block(
                    [b.first for b in whole.leaves() if matters(fixed | {variable: b})]
                )
            if whole is None:
                return
            blocks[variable] = whole
        starts = [blocks]
        if involving is not None:
            parts = (
                (
                    variable,
                    [b.first for b in blocks[variable].leaves() if b.first.working in involving],
                )
                for variable in each.variables
            )
            starts = [blocks | {variable: Block(own, self._read)} for variable, own in parts if own]
        for start in starts:
            for found in search(each, start, matters):
                yield {variable: block.first for variable, block in found.items()}

    def extent(self, body: Node, binding: Binding) -> Range:
        blocks = {variable: Block([subject], self._read) for variable, subject in binding.items()}
        return range_of(body, blocks, self._read)

    def overall(self, each: Each, body: Node) -> Range:
        """Over all bindings."""
        whole = self._whole(each, False)
        return range_of(body, dict.fromkeys(each.variables, whole) if whole else {}, self._read)

    def _whole(self, each: Each, absent_too: bool) -> Block | None:
        key = id(each.subjects), absent_too
        if key not in self._wholes:
            self._wholes[key] = self._block(
                [s for s in each.subjects if absent_too or s.working in self.numbers]
            )
        return self._wholes[key]

    def _block(self, subjects: list[Subject]) -> Block | None:
        return Block(subjects, self._read) if subjects else None

    def _read(self, subject: Subject, field: str) -> Range:
        if field in ("platform", "cancelled"):
            return None
        if field not in ("arrival", "departure"):
            return read_data(subject, field)
        number = self.numbers.get(subject.working)
        if number is None or subject.call is None:
            return None
        point = getattr(self._problem.workings[number].calls[subject.call], field)
        if point not in (times := self._prospects[number].times):
            return read_data(subject, "depart")  # Its bindings are skipped, so any time will do.
        return times[point][0] - subject.lag, times[point][1] - subject.lag
