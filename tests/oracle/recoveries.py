"""The best recovery, by trying every route and every order."""

from itertools import combinations, pairwise, product

from oracle.rules import day_of, price
from oracle.running import (
    EVER,
    call_of,
    connection_gap,
    fixed_cost,
    has_ring,
    holds,
    least_time,
    routes,
    running_on,
)

CANCELLATION = 400

OBJECTIVES = {
    "departure_delay then arrival_delay": lambda t: (t["departure"], t["arrival"]),
    "max_consecutive_delay then consecutive_delay": lambda t: (t["largest"], t["consecutive"]),
    "departure_delay + preferences": lambda t: (t["departure"] + t["broken"],),
    f"arrival_delay + {CANCELLATION} * cancellations + 2min * misplaced + route_cost": lambda t: (
        t["arrival"] + CANCELLATION * t["cancelled"] + t["fixed"],
    ),
}


def longest_paths(earliest, arcs):
    """The least times that keep every (before, after, gap); None if they grow without end."""
    times = dict(earliest)
    for _ in range(len(times) + 1):
        late = [
            (after, times[before] + gap)
            for before, after, gap in arcs
            if times[after] < times[before] + gap
        ]
        if not late:
            return times if max(times.values(), default=0) < EVER // 2 else None
        for event, time in late:
            times[event] = max(times[event], time)
    return None


def best_recovery(world, objective):
    """None if there is no schedule."""
    found = every_recovery(world, "cancellations" in objective)
    return min(map(OBJECTIVES[objective], found), default=None)


def every_recovery(world, cancelling):
    """The terms of each earliest schedule, from the bare timetable with free routes and order."""
    alone = [_alone(world, train) for train in world.trains]
    for day in _days(world, cancelling):
        for times in day.schedules(day.earliest, day.arcs, day.steps, frozenset()):
            yield day.terms(times, alone)


def best_obeying(world, rules, cancelling):
    """The least of departure delay, broken connections, cancellations and the rules' prices.

    A schedule that does better than an earliest one must reverse one of the comparisons of times
    that the latter pays for, so each of them is forced in turn.
    """
    alone, values = [_alone(world, train) for train in world.trains], []
    for day in _days(world, cancelling):
        pending, seen = [frozenset()], set()
        while pending:
            forced = pending.pop()
            earliest = day.earliest | {None: 0}
            for times in day.schedules(earliest, [*day.arcs, *forced], day.steps, frozenset()):
                runs = {
                    key: (route, [times[key, n] for n in range(len(route) + 1)])
                    for key, route in day.running.items()
                }
                seen_as, terms = day_of(world, runs), day.terms(times, alone)
                plain = terms["departure"] + terms["broken"] + CANCELLATION * terms["cancelled"]
                if (ruled := price(rules, seen_as)) is not None:
                    values = [min([*values, plain + ruled])]
                gains = sum(min(0, price([rule], seen_as) or 0) for rule in rules)
                if values and plain + gains >= min(values):
                    continue  # Waiting longer lowers neither.
                paid = (c for rule in rules for _, own in rule.outcomes(seen_as) for c in own)
                arcs = {_reversal(times, *comparison) for comparison in paid}
                new = {forced | {arc} for arc in arcs if arc[1] is not None} - seen
                seen |= new
                pending += new
    return min(values, default=None)


def _reversal(times, later, earlier, gap, held):
    gap += (earlier[0] - times[earlier[1]]) - (later[0] - times[later[1]])
    return (later[1], earlier[1], 1 - gap) if held else (earlier[1], later[1], gap)


def _days(world, cancelling):
    options = [routes(world, train) + [None] * cancelling for train in world.trains]
    breakable = bool(world.connection and world.connection[4] is not None)
    for chosen, keep in product(product(*options), [True, False][: 1 + breakable]):
        yield _Day(world, chosen, keep)


def _expected(train):
    return (train.calls[0].arrival if train.entry is None else train.entry) + train.delay


def _bounds(key, train, route):
    earliest = {(key, n): -EVER for n in range(len(route) + 1)}
    earliest[key, 0] = _expected(train) - (route[0].way.takes if train.entry is None else 0)
    for n, move in enumerate(route):
        if move.call is not None and not (train.stays and n == len(route) - 1):
            earliest[key, n + 1] = train.calls[move.call].departure
    return earliest, [
        ((key, n), (key, n + 1), least_time(train, move)) for n, move in enumerate(route)
    ]


def _watched(key, train, route, times):
    """Each arrival and timed exit: when it is, and when it should be."""
    ends = [(times[key, n] + move.way.takes, move.call) for n, move in enumerate(route)]
    watched = [(time, train.calls[call].arrival) for time, call in ends if call is not None]
    return watched + ([] if train.exit is None else [(ends[-1][0], train.exit)])


def _alone(world, train):
    runs = [
        _watched(0, train, r, longest_paths(*_bounds(0, train, r))) for r in routes(world, train)
    ]
    return [min(time for time, _ in point) for point in zip(*runs, strict=True)]


class _Day:
    def __init__(self, world, chosen, keep):
        self.world, self.keep = world, keep
        self.running = {key: route for key, route in enumerate(chosen) if route}
        self.earliest, self.arcs, self.steps, self.holds = {}, [], [], []
        for key, route in self.running.items():
            earliest, arcs = _bounds(key, world.trains[key], route)
            self.earliest |= earliest
            self.arcs += arcs
            if world.trains[key].stays:  # Its departure is just its arrival and its dwell.
                self.arcs.append((arcs[-1][1], arcs[-1][0], -arcs[-1][2]))
            self.steps += running_on(key, world.trains[key], route)
            self.holds += [(key, hold) for hold in holds(world, world.trains[key], route)]
        self.standing = {
            (k, 0): self.earliest[k, 0] for k in self.running if world.trains[k].standing
        }
        for direction in ("west", "east"):
            line = [key for key in self.running if world.trains[key].origin == direction]
            line.sort(key=lambda key: _expected(world.trains[key]))
            self.arcs += [((ahead, 0), (behind, 0), 0) for ahead, behind in pairwise(line)]
        self.link = self._link()
        self.arcs += [self.link] if self.link and keep else []

    def _link(self):
        world = self.world
        keys = [world.trains.index(train) for train in (world.connection or ())[:2]]
        if not keys or not all(key in self.running for key in keys):
            return None
        arriving, leaving = (
            call_of(world.trains[k], self.running[k], world.connection[2]) for k in keys
        )
        moves = self.running[keys[0]][arriving], self.running[keys[1]][leaving]
        return (
            (keys[0], arriving),
            (keys[1], leaving + 1),
            moves[0].way.takes + connection_gap(world, *moves),
        )

    def schedules(self, earliest, arcs, steps, decided):
        times = longest_paths(earliest, arcs)
        if times is None or any(times[event] != time for event, time in self.standing.items()):
            return

        def time(key, step):
            return times[key, step[0]] + step[1]

        resource, shut, opened = self.world.closure or (None, 0, 0)
        for key, hold in self.holds:
            if (
                hold.resource == resource
                and time(key, hold.taken) < opened
                and shut < time(key, hold.released)
            ):
                later = earliest | {(key, hold.taken[0]): opened - hold.taken[1]}
                yield from self.schedules(later, arcs, steps, decided)
                return
        margin = self.world.margin
        for pair in combinations(self.holds, 2):
            (a, one), (b, other) = pair
            if a == b or one.resource != other.resource or pair in decided:
                continue
            gap = max(
                time(b, other.taken) - time(a, one.released),
                time(a, one.taken) - time(b, other.released),
            )
            if gap <= margin:
                for (x, first), (y, second) in (pair, pair[::-1]):
                    arc = (
                        (x, first.released[0]),
                        (y, second.taken[0]),
                        first.released[1] + margin - second.taken[1],
                    )
                    step = [] if margin else [((x, *first.released), (y, *second.taken))]
                    yield from self.schedules(
                        earliest, [*arcs, arc], steps + step, decided | {pair}
                    )
                return
        if not has_ring(steps):
            yield times

    def terms(self, times, alone):
        trains = self.world.trains
        terms = dict.fromkeys(("departure", "arrival", "largest", "consecutive", "fixed"), 0)
        terms["cancelled"] = sum(
            train.weight for key, train in enumerate(trains) if key not in self.running
        )
        missed = self.link and times[self.link[1]] < times[self.link[0]] + self.link[2]
        terms["broken"] = self.world.connection[4] if missed else 0
        for key, route in self.running.items():
            train = trains[key]
            terms["fixed"] += fixed_cost(train, route)
            for n, move in enumerate(route):
                if move.call is not None:
                    call = train.calls[move.call]
                    terms["arrival"] += train.weight * max(
                        0, times[key, n] + move.way.takes - call.arrival
                    )
                    terms["departure"] += train.weight * max(0, times[key, n + 1] - call.departure)
            for (time, nominal), best in zip(
                _watched(key, train, route, times), alone[key], strict=True
            ):
                terms["consecutive"] += train.weight * max(0, time - max(nominal, best))
                terms["largest"] = max(terms["largest"], time - max(nominal, best))
        return terms
