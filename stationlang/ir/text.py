"""A Problem as text, for `compile --to ir`."""

from collections.abc import Iterator

from stationlang.clock import FOREVER, clock, duration, interval
from stationlang.ir.problem import Charge, Hold, Operation, Problem, Working
from stationlang.ir.rule_text import rule_lines
from stationlang.scenario.model import Term


def term_name(term: Term) -> str:
    return f"{term.name}({duration(term.window)})" if term.window else term.name


def problem_text(problem: Problem) -> str:
    return "".join(f"{line}\n" for line in _lines(problem))


def _lines(problem: Problem) -> Iterator[str]:
    for rank, level in enumerate(problem.objective):
        total = " + ".join(
            f"{factor} * {term_name(term)}" for term, factor in level.factors.items()
        )
        scaled = total if level.scale == 1 else f"({total}) / {level.scale}"
        yield f"{'then' if rank else 'minimise'} {scaled}"
    if planning := problem.planning:
        shifts = planning.shifts
        yield f"shift {duration(shifts[0])}..{duration(shifts[-1])} step {duration(shifts.step)}"
        if planning.backup is not None:
            yield f"backup {duration(planning.backup)}"
            for name, platform in problem.platforms.items():
                yield f"neighbours of {name}: {', '.join(platform.neighbours) or 'none'}"
    if problem.period:
        yield f"period {duration(problem.period)}"
    for closure in problem.closures:
        yield f"closed {problem.resources[closure.resource]} {interval(closure.start, closure.end)}"
    for queue in problem.queues:
        names = ", ".join(problem.workings[number].name for number in queue.workings)
        yield f"queue {queue.direction}: {names}"
    for link in problem.connections:
        feeder, onward = problem.workings[link.feeder].name, problem.workings[link.onward].name
        price = "" if link.cost is None else f", or pay {link.cost}"
        ready = f"{feeder} p{link.arrival} + {duration(link.gap)}"
        yield f"connection {ready} <= {onward} p{link.departure}{price}"
        for (one, other), gap in link.transfers.items():
            yield f"  {duration(gap)} from {one} to {other}"
    for working in problem.workings:
        yield ""
        yield from _working(problem, working)
    yield from rule_lines(problem)


def _working(problem: Problem, working: Working) -> Iterator[str]:
    cancel = "" if working.cancellation is None else f", or cancel{_charges(working.cancellation)}"
    yield f"working {working.name}{cancel}"
    for index, point in enumerate(working.points):
        nominal = "" if point.nominal is None else f" {clock(point.nominal)}"
        weight = f", shift weight {point.shift_weight}" if point.shift_weight else ""
        yield f"  p{index} {point.kind} {point.where}{nominal}{weight}"
    for cost in working.costs:
        step = f" + {cost.step}" if cost.step else ""
        late = f"(p{cost.point} - {clock(cost.threshold)})"
        yield f"  {term_name(cost.term)} += {cost.rate} * {late}{step}"
    for index in working.usable():
        operation = working.operations[index]
        yield f"  {index}: {_operation(operation)}"
        if operation.holds:
            yield f"      holds {', '.join(_hold(problem, hold) for hold in operation.holds)}"


def _operation(operation: Operation) -> str:
    parts = [f"at least {duration(operation.duration)}"] if operation.duration else []
    if operation.place:
        origin = f"{operation.move.origin} -> " if operation.move else "on "
        parts.insert(0, origin + operation.place)
    if operation.earliest > -FOREVER // 2:
        parts.append(f"from {clock(operation.earliest)}")
    if operation.latest < FOREVER:
        parts.append(f"by {clock(operation.latest)}")
    parts += [f"p{point} at {duration(offset)}" for point, offset in operation.marks]
    parts.append(
        f"next {' '.join(map(str, operation.successors))}" if operation.successors else "end"
    )
    return ", ".join(parts) + _charges(operation.charges)


def _hold(problem: Problem, hold: Hold) -> str:
    take = "ever" if hold.take == -FOREVER else duration(hold.take)
    release = "ever" if hold.release == FOREVER else duration(hold.release)
    if hold.to_next:
        release = f"next+{release}" if hold.release else "next"
    margin = f" margin {duration(hold.margin)}" if hold.margin else ""
    rank = ""
    if hold.rank:
        second = "first" if hold.rank[0] < -FOREVER // 2 else clock(hold.rank[0])
        rank = f" rank {second}#{hold.rank[1]}"
    return f"{problem.resources[hold.resource]} {take}..{release}{margin}{rank}"


def _charges(charges: tuple[Charge, ...]) -> str:
    return "".join(f" [{term_name(term)} += {amount}]" for term, amount in charges)
