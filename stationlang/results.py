"""What the commands return. Each is also the JSON that they write, key for key."""

from typing import Literal

from msgspec import Struct, field

SCHEDULE_FORMAT = "stationlang-schedule/1"
SIMULATION_FORMAT = "stationlang-simulation/1"
ASSESSMENT_FORMAT = "stationlang-assessment/1"

Number = int | float


class Call(Struct, frozen=True, omit_defaults=True):
    """A train's stay at a station. Times are seconds from the first midnight."""

    station: str
    platform: str
    backup: str | None
    arrival: int
    departure: int
    nominal_arrival: int | None = None
    """In a recovery: the time that delays are measured against."""
    nominal_departure: int | None = None


class Move(Struct, frozen=True):
    """A train's run along one itinerary."""

    origin: str = field(name="from")
    destination: str = field(name="to")
    via: tuple[str, ...]
    start: int


class TrainRun(Struct, frozen=True):
    name: str
    cancelled: bool = False
    calls: tuple[Call, ...] = ()
    moves: tuple[Move, ...] = ()


class Action(Struct, frozen=True):
    """Something that a dispatcher must do for a recovery to come about."""

    time: int
    train: str
    kind: Literal["hold", "platform", "route", "skip", "break", "cancel"]
    text: str


class Lateness(Struct, frozen=True):
    maximum: int
    average: float


class Impact(Struct, frozen=True):
    """What a disruption did. Delays are consecutive, in seconds, and unweighted."""

    overall: Lateness
    stations: dict[str, Lateness]
    border: Lateness | None
    routes_closed: float
    """The share of its routes that a train has lost, on average."""
    routes_changed: float
    """The share of trains that are off their planned route."""
    skipped: dict[str, tuple[str, ...]]
    """The stations that each train no longer stops at."""


class Milestone(Struct, frozen=True):
    """A better schedule, and how many seconds after the method began it was found."""

    seconds: float
    objective: tuple[Number, ...]


class Iteration(Struct, frozen=True):
    """One plan that RouteCare tried."""

    rule: str
    """What made it: `start`, `restart`, or exclusion rules from `E1` to `E4`."""
    objective: tuple[Number, ...]
    best: tuple[Number, ...]
    terms: dict[str, Number]


class RouteCareRun(Struct, frozen=True):
    routes: int
    dominated: int
    """The routes that preprocessing removed, which `routes` leaves out."""
    conflicts: int
    """Pairs of routes that cannot both be taken."""
    trace: tuple[Iteration, ...]


class Event(Struct, frozen=True):
    """The start of an operation in a DISPLIB solution."""

    time: int
    train: int
    operation: int


class Previous(Struct, frozen=True):
    """The old schedule that a plan kept near to."""

    trains: tuple[TrainRun, ...]
    timetabled: dict[str, tuple[int, ...]] | None = None


class Change(Struct, frozen=True):
    """A way in which a train differs between two schedules."""

    train: str
    kind: Literal[
        "platform", "time", "route", "backup", "cancelled", "restored", "added", "removed"
    ]
    text: str


class Cause(Struct, frozen=True):
    """Something that the file asks for, and where it does so."""

    kind: Literal["train", "rule", "closure", "connection", "pin", "backup"]
    name: str
    text: str
    file: str | None = None
    line: int | None = None
    source: str | None = None
    """What is written there, on one line and cut short."""


class Remedy(Struct, frozen=True):
    """A change after which the whole timetable has a schedule."""

    kind: Literal["shift", "drop", "cancel"]
    text: str
    minimal: bool
    """Whether it is proven that no part of it would do."""
    causes: tuple[Cause, ...] = ()
    """What is dropped or cancelled."""
    shift: tuple[int, int] | None = None


class Conflict(Struct, frozen=True):
    """Causes that cannot hold together."""

    causes: tuple[Cause, ...]
    minimal: bool
    """Whether it is proven that without any one of them, the rest can."""
    remedies: tuple[Remedy, ...] = ()


class Schedule(Struct, frozen=True, kw_only=True):
    """A plan or a recovery. With no schedule found, `objective` and `trains` are empty."""

    format: str = SCHEDULE_FORMAT
    plan: str | None = None
    recovery: str | None = None
    disruption: str | None = None
    status: Literal["optimal", "feasible", "infeasible", "unknown"] = "feasible"
    objective: tuple[Number, ...] = ()
    """One value for each level."""
    bound: tuple[Number | None, ...] = ()
    terms: dict[str, Number] = {}
    reason: str | None = None
    """Why no schedule exists, where that is known."""
    trains: tuple[TrainRun, ...] = ()
    planned: tuple[TrainRun, ...] | None = None
    """In a recovery from a plan: that plan's trains, so that the file can be verified alone."""
    delays: dict[str, int] | None = None
    """In a simulated day: each late train's delay in seconds."""
    simulation: str | None = None
    """In a simulated day: the simulation, whose disruptions applied."""
    excused: dict[str, tuple[str, ...]] | None = None
    """In a simulated day: the closed resources that each train was too late to stop short of."""
    events: tuple[Event, ...] | None = None
    """For a DISPLIB problem, in place of `trains`."""
    actions: tuple[Action, ...] | None = None
    impact: Impact | None = None
    progress: tuple[Milestone, ...] | None = None
    """These three are for recoveries."""
    front: "tuple[Schedule, ...] | None" = None
    """With `pareto`: the schedules that no other beats on every criterion."""
    front_complete: bool | None = None
    """Whether it is proven that the front lacks no point."""
    routecare: RouteCareRun | None = None
    conflict: Conflict | None = None
    """Where no schedule exists: what is to blame, and what would help."""
    timetabled: dict[str, tuple[int, ...]] | None = None
    """In a plan: each train's times before any shift, in running order."""
    pinned: tuple[str, ...] | None = None
    """The trains that were pinned by an option, beyond those that the plan pins."""
    previous: Previous | None = None
    changes: tuple[Change, ...] | None = None
    """These two are for a plan that was made from an old schedule."""


class Choice(Struct, frozen=True):
    """Something that a train did not get, and what comes of forcing it."""

    kind: Literal["cancelled", "shifted", "misplaced", "replatformed", "retimed"]
    text: str
    forced: str
    """What is forced, such as `IC10 on platform 1`."""
    obstacles: tuple[Cause, ...] | None
    """What stands in the way while all else stays as it is; None if time ran out."""
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    """Of the schedule in which it is forced."""
    cost: tuple[Number, ...] = ()
    """What that adds to each level of the objective."""
    terms: dict[str, Number] = {}
    """And to each term that it alters."""
    changes: tuple[Change, ...] = ()
    breaks: tuple[Cause, ...] = ()
    """The `prefer` rules and priced connections that are broken only then."""
    conflict: Conflict | None = None
    """Why it cannot be forced."""


class Holdup(Struct, frozen=True):
    """A link in the chain behind a delay: a train is late at `place` until `time`."""

    train: str
    kind: Literal["delay", "resource", "connection", "queue", "closure", "rule", "route", "slack"]
    place: str
    time: int
    text: str
    blocker: str | None = None
    """The train that it waits for."""
    resource: str | None = None
    file: str | None = None
    line: int | None = None


class Explanation(Struct, frozen=True, kw_only=True):
    """Why one train runs as it does."""

    format: str = "stationlang-explanation/1"
    train: str
    plan: str | None = None
    recovery: str | None = None
    disruption: str | None = None
    status: Literal["optimal", "feasible"] | None = None
    """Of the schedule, where it was solved for this explanation."""
    objective: tuple[Number, ...]
    text: str
    """How the train runs."""
    choices: tuple[Choice, ...] = ()
    delay: int | None = None
    """In a recovery: its largest, in seconds."""
    chain: tuple[Holdup, ...] = ()
    """From the train itself back to the first cause."""


class Verdict(Struct, frozen=True, kw_only=True):
    """Whether a schedule keeps every rule, and what it is worth."""

    format: str = "stationlang-verdict/1"
    valid: bool
    violations: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    objective: tuple[Number, ...] = ()
    terms: dict[str, Number] = {}


class Day(Struct, frozen=True):
    """One replication of one comparison. Delays are sums of seconds, against the plan's times."""

    external: int
    arrival: int
    departure: int
    punctuality: float
    """The share of arrivals that are less than five minutes late."""
    platform_changes: int
    cancelled: int


class Culprit(Struct, frozen=True):
    train: str
    knock_on: float
    """Seconds a day that other trains waited for it."""


class CallTimes(Struct, frozen=True):
    """Seconds that re-scheduling calls took: the one part of a report that differs between runs."""

    calls: int
    mean: float
    percentile_99: float
    longest: float


class Comparison(Struct, frozen=True):
    """A plan under a recovery. The figures are means over `runs`."""

    plan: str
    recovery: str
    trains: int
    external: float
    arrival: float
    departure: float
    punctuality: float
    platform_changes: float
    cancelled: float
    confidence: dict[str, float | None]
    """Half the width of each mean's 95% interval; None with a single run."""
    culprits: tuple[Culprit, ...]
    timing: CallTimes
    runs: tuple[Day, ...]
    arrival_delays: tuple[int, ...] = ()
    """Over all days, how many arrivals were 0, 1, 2, … whole minutes late; 60 takes all beyond."""


class Difference(Struct, frozen=True):
    """The first comparison less the second, paired day by day. Each is a plan and a recovery."""

    first: tuple[str, str]
    second: tuple[str, str]
    arrival: float
    departure: float
    confidence: dict[str, float | None]


class SimulationReport(Struct, frozen=True, kw_only=True):
    format: str = SIMULATION_FORMAT
    simulation: str
    seed: int
    replications: int
    """Those finished: fewer than the file asks for, after an interruption."""
    plans: dict[str, str]
    """The status of each plan."""
    results: tuple[Comparison, ...]
    differences: tuple[Difference, ...]


class Link(Struct, frozen=True):
    """A step of the critical cycle: `follower` can come no sooner after `leader`."""

    leader: str
    follower: str
    resource: str | None
    """None where a connection ties them."""
    headway: int
    """Seconds from the leader's first blocking time to the follower's, once compressed."""
    periods: int
    """How many periods later this run of the follower is."""


class BlockingTime(Struct, frozen=True):
    """A train's hold on a resource, as planned."""

    train: str
    resource: str
    start: int
    end: int
    margin: int
    compressed: float
    """Its start when the plan repeats at the minimum cycle time, the earliest being 0."""


class TrainDelay(Struct, frozen=True):
    """Mean seconds a period, summed over the train's events."""

    train: str
    delay: float
    knock_on: float
    """The part that other trains cause."""


class Assessment(Struct, frozen=True, kw_only=True):
    """The capacity that a schedule takes, and the delay to expect of it. Times are seconds."""

    format: str = ASSESSMENT_FORMAT
    plan: str | None = None
    status: Literal["optimal", "feasible"] | None = None
    """Of the plan, where it was solved for this assessment."""
    window: tuple[int, int] | None = None
    period: int
    """What shares are of: the timetable's period, the window, or else the whole day's span."""
    occupation: int
    """The minimum cycle time, rounded up."""
    compression: int
    share: float
    """`occupation` / `period`."""
    threshold: float | None = None
    stable: bool | None = None
    """Whether `share` is within the threshold, if there is one."""
    critical: tuple[str, ...]
    """The resources on any critical cycle."""
    critical_trains: tuple[str, ...]
    cycle: tuple[Link, ...]
    """One critical cycle."""
    resources_used: int
    blocking: dict[str, int]
    """For each resource and platform that is held, margins left out."""
    platforms: dict[str, int]
    """The same for every platform and track, used or not."""
    expected_delay: float
    confidence: float | None
    """Half the width of its 95% interval; None with a single replication."""
    delays: tuple[TrainDelay, ...]
    """The most delayed first."""
    stairways: tuple[BlockingTime, ...]
