"""How one schedule's trains differ from another's, in words."""

from collections.abc import Iterator, Sequence

from stationlang.clock import clock, duration
from stationlang.diagnostics import listing
from stationlang.formats.previous import same_calls
from stationlang.results import Call, Change, TrainRun
from stationlang.scenario.model import Scenario


def changes_between(
    scenario: Scenario, before: Sequence[TrainRun], after: Sequence[TrainRun]
) -> tuple[Change, ...]:
    former = {train.name: train for train in before}
    formed = {duty.train.name for w in scenario.workings for duty in w.duties[1:]}
    ending = {duty.train.name for w in scenario.workings for duty in w.duties[:-1]}
    several = len(scenario.infrastructure.stations) > 1
    changes = []
    for train in after:
        name, old = train.name, former.pop(train.name, None)
        if old is None:
            fate = ", and cancelled" if train.cancelled else _where(train.calls, several)
            changes.append(Change(name, "added", f"{name} is new{fate}"))
        elif train.cancelled and not old.cancelled:
            changes.append(Change(name, "cancelled", f"{name} is cancelled"))
        elif old.cancelled and not train.cancelled:
            changes.append(Change(name, "restored", f"{name} runs{_where(train.calls, several)}"))
        elif not train.cancelled:
            changes += _of_one(old, train, name in formed, name in ending, several)
    changes += (Change(name, "removed", f"{name} is no longer in the file") for name in former)
    return tuple(changes)


def _where(calls: Sequence[Call], several: bool) -> str:
    if several or not calls:
        return ""
    first = calls[0]
    return f", on platform {first.platform} at {clock(first.arrival)}"


def _of_one(
    old: TrainRun, new: TrainRun, formed: bool, ending: bool, several: bool
) -> Iterator[Change]:
    """Of a turn's call, the one train has the arrival and the other the departure."""
    name, moved, retimed = new.name, False, False
    for position, call, was in same_calls(new.calls, old.calls):
        where = f" at {call.station}" if several else ""
        if call.platform != was.platform:
            moved = True
            text = f"{name} moves from platform {was.platform} to {call.platform}{where}"
            yield Change(name, "platform", text)
        events = [("arrives", was.arrival, call.arrival)] * (position > 0 or not formed)
        if position < len(new.calls) - 1 or not ending:
            events.append(("departs", was.departure, call.departure))
        if said := [f"{verb} {_moved(then, now)}" for verb, then, now in events if then != now]:
            retimed = True
            yield Change(name, "time", f"{name} {' and '.join(said)}{where}")
        if call.backup and was.backup and call.backup != was.backup:
            text = f"{name}'s backup is {call.backup}, not {was.backup}{where}"
            yield Change(name, "backup", text)
    if moved:
        return  # Another way to another platform goes without saying.
    if _route(old) != _route(new):
        yield Change(name, "route", f"{name} goes by way of {listing(_route(new))}")
    elif not retimed:
        for then, now in zip(old.moves, new.moves, strict=True):
            if then.start != now.start:
                text = f"{name} leaves {now.origin} {_moved(then.start, now.start)}"
                yield Change(name, "time", text)
                return


def _route(train: TrainRun) -> list[str]:
    return [name for move in train.moves for name in (*move.via, move.destination)]


def _moved(then: int, now: int) -> str:
    return f"{duration(abs(now - then))} {'later' if now > then else 'earlier'} ({clock(now)})"
