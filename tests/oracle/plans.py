"""The best plan, by trying every pattern of every train."""

from itertools import combinations, product
from typing import NamedTuple

from oracle.rules import day_of, price
from oracle.running import (
    call_of,
    connection_gap,
    connection_lag,
    fixed_cost,
    has_ring,
    holds,
    routes,
    running_on,
)


class Use(NamedTuple):
    resource: str
    start: int
    end: int
    taken: tuple
    released: tuple


class Pattern(NamedTuple):
    cost: int
    train: object
    route: list
    starts: list
    uses: list


def best_plan(world, shifts, cancel=None, window=0, backup=None, rules=()):
    """The least cost, or None. `cancel` is the price of cancelling a train of weight 1."""
    options = [_patterns(world, train, shifts) for train in world.trains]
    best, rewards = None, any(rule.kind == "term" for rule in rules)

    def extend(depth, chosen, cost):
        nonlocal best
        if best is not None and cost >= best and not rewards:
            return
        if depth == len(options):
            broken = _connection_cost(world, chosen)
            runs = {world.trains.index(p.train): (p.route, p.starts) for p in chosen}
            ruled = price(rules, day_of(world, runs)) if rules else 0
            if None in (broken, ruled) or (best is not None and cost + broken + ruled >= best):
                return
            valid = not _deadlocks(world, chosen)
            if valid and (backup is None or all(_backed(world, p, chosen, backup) for p in chosen)):
                best = cost + broken + ruled
            return
        for pattern in options[depth]:
            gaps = [_gap(world, pattern.uses, other.uses, True) for other in chosen]
            if all(gap >= 0 for gap in gaps):
                crowding = sum(max(0, window - gap) for gap in gaps)
                extend(depth + 1, [*chosen, pattern], cost + pattern.cost + crowding)
        if cancel is not None:
            extend(depth + 1, chosen, cost + cancel * world.trains[depth].weight)

    extend(0, [], 0)
    return best


def _lags(world, same_period):
    laps = range(-3, 4) if world.period else [0]
    return [lap * (world.period or 0) for lap in laps if lap or same_period]


def _gap(world, these, those, same_period):
    """The least time from one hold and its margin to the other; negative for a conflict."""
    return min(
        (
            max(other.start + lag - one.end, one.start - other.end - lag) - world.margin
            for one, other in product(these, those)
            if one.resource == other.resource
            for lag in _lags(world, same_period)
        ),
        default=10**6,
    )


def _closed(world, uses):
    if not world.closure:
        return False
    resource, start, end = world.closure
    return any(
        use.resource == resource and use.start < end + lag and start + lag < use.end
        for use in uses
        for lag in _lags(world, True)
    )


def _patterns(world, train, shifts):
    written = [train.entry is not None, train.exit is not None]
    for call in train.calls:
        written += [True, None not in (call.arrive, call.depart) and not call.passes]
    found = {}
    for number, route in enumerate(routes(world, train)):
        for moved in product(*(shifts if is_written else [0] for is_written in written)):
            starts = _starts(train, route, moved)
            if starts is None:
                continue
            uses = [
                Use(
                    resource,
                    starts[a[0]] + a[1],
                    starts[b[0]] + b[1],
                    (train.name, *a),
                    (train.name, *b),
                )
                for resource, a, b in holds(world, train, route)
            ]
            cost = train.weight * sum(map(abs, moved)) + fixed_cost(train, route)
            known = found.get((number, *starts))
            valid = not _closed(world, uses) and _gap(world, uses, uses, False) >= 0
            if valid and (not known or cost < known.cost):
                found[number, *starts] = Pattern(cost, train, route, starts, uses)
    return sorted(found.values(), key=lambda pattern: pattern.cost)


def _starts(train, route, moved):
    """When each move starts and the run ends, if the shifted times can be kept."""
    leaves = None if train.entry is None else train.entry + moved[0]
    starts, leg = [], []
    for position, move in enumerate(route):
        leg.append(move.way.takes)
        if move.call is None and position < len(route) - 1:
            continue
        if move.call is None:
            due = leaves + sum(leg) if train.exit is None else train.exit + moved[1]
            departure = None
        else:
            call = train.calls[move.call]
            early, late = moved[2 + 2 * move.call : 4 + 2 * move.call]
            rigid = call.passes or None in (call.arrive, call.depart)
            due, departure = call.arrival + early, call.departure + (early if rigid else late)
            if departure - due < call.stay:
                return None
        leaves = due - sum(leg) if leaves is None else leaves
        if leaves + sum(leg) > due:
            return None
        # These railways have at most one place between two timed points, which takes all the slack.
        starts += [leaves, due - leg[1]] if len(leg) == 2 else [leaves]
        leaves, leg = departure, []
    arrival = starts[-1] + route[-1].way.takes
    if train.stays:
        return [*starts, arrival + train.calls[-1].stay]
    return [*starts, arrival if leaves is None else leaves]


def _connection_cost(world, chosen):
    by_name = {pattern.train.name: pattern for pattern in chosen}
    if not world.connection or not all(train.name in by_name for train in world.connection[:2]):
        return 0
    feeder, onward = (by_name[train.name] for train in world.connection[:2])
    arriving, leaving = (call_of(p.train, p.route, world.connection[2]) for p in (feeder, onward))
    arrival = feeder.starts[arriving] + feeder.route[arriving].way.takes
    gap = connection_gap(world, feeder.route[arriving], onward.route[leaving])
    kept = onward.starts[leaving + 1] + connection_lag(world) >= arrival + gap
    return 0 if kept else world.connection[4]


def _deadlocks(world, chosen):
    if world.margin:
        return False
    arcs = [
        (before, after)
        for p in chosen
        for before, after in running_on(p.train.name, p.train, p.route)
        if p.starts[before[1]] + before[2] == p.starts[after[1]]
    ]
    choices = []
    for one, other in combinations([use for pattern in chosen for use in pattern.uses], 2):
        for lag in (
            _lags(world, one.taken[0] != other.taken[0]) if one.resource == other.resource else ()
        ):
            ways = [(one.released, other.taken)] * (one.end == other.start + lag)
            ways += [(other.released, one.taken)] * (other.end + lag == one.start)
            choices += [ways] if ways else []
    return all(has_ring([*arcs, *handovers]) for handovers in product(*choices))


def _backed(world, pattern, chosen, extra):
    for move in pattern.route:
        call = None if move.call is None else pattern.train.calls[move.call]
        if call is None or call.passes:
            continue
        spares = [
            [
                Use(resource, call.arrival, call.departure + extra, (), ())
                for resource in world.held(platform)
            ]
            for platform in world.platforms[call.station]
            if platform != move.way.destination
        ]
        if not any(
            not _closed(world, uses)
            and all(_gap(world, uses, p.uses, p is not pattern) >= 0 for p in chosen)
            for uses in spares
        ):
            return False
    return True
