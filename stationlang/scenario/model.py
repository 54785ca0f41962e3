"""The Scenario: everything that a `.station` file says, with names and units resolved.

Times and durations are whole seconds, lengths are metres, and infrastructure goes by its full
name (`Aldbridge.1`).
"""

from __future__ import annotations

from collections.abc import Hashable
from fractions import Fraction
from pathlib import Path
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from stationlang.diagnostics import Diagnostic, Source, Span
from stationlang.scenario.expressions import Each, Node

# ---- Infrastructure


class Claim(Struct, frozen=True):
    """A resource, and how long it stays barred to other trains once released."""

    resource: str
    margin: int


class Place(Struct, frozen=True):
    name: str
    short_name: str
    kind: Literal["direction", "platform", "track", "signal"]
    station: str | None
    span: Span
    length: float | None = None
    claims: tuple[Claim, ...] = ()
    """What a train standing here holds: the place itself, or the sections that it covers."""


class Blocking(Struct, frozen=True):
    """An entry of a `via`, held from `start` to `end` seconds after the itinerary begins."""

    name: str
    claims: tuple[Claim, ...]
    start: int
    end: int


class Stretch(Struct, frozen=True):
    """A section or platform as a train runs over it. Speeds are metres a second."""

    name: str
    length: float | None = None
    speed: float | None = None
    gradient: float = 0.0


class Signalling(Struct, frozen=True):
    setup: int = 0
    sight: int = 0
    release: int = 0
    approach: float | None = None
    """From the distant signal to the main one; None for each train's braking distance."""


class Track(Struct, frozen=True):
    """What an itinerary with no `takes` is timed from."""

    stretches: tuple[Stretch, ...]
    """What the front of the train runs over, up to the far end of any platform reached."""
    leaving_speed: float | None
    """The limit on the platform that it starts from."""
    signalling: Signalling


class Itinerary(Struct, frozen=True):
    number: int
    """Its place in the order of declaration."""
    origin: Place
    destination: Place
    takes: int
    span: Span
    via: tuple[Blocking, ...] = ()
    locks: tuple[Claim, ...] = ()
    """The unnamed sections that stand for `incompatible`."""
    categories: frozenset[str] | None = None
    cost: int = 0
    track: Track | None = None
    """If set, the times here are 0, and each working's routes have a copy with its own."""
    berths: tuple[Blocking, ...] = ()
    """In such a copy: the blocking times of the platforms at its ends."""
    supplement: int = 0
    """The part of its `takes` that is supplement."""
    timed_for: Hashable = None
    """Tells the copies of one itinerary apart."""


class Closure(Struct, frozen=True):
    name: str
    resources: tuple[str, ...]
    span: Span
    interval: tuple[int, int] | None = None
    """None when it is closed for good."""


class Infrastructure(Struct, frozen=True):
    stations: tuple[str, ...]
    places: dict[str, Place]
    resources: tuple[str, ...]
    itineraries: tuple[Itinerary, ...]
    neighbours: dict[str, tuple[str, ...]]
    transfers: dict[tuple[str, str], int]
    closures: tuple[Closure, ...]


# ---- Timetable


class Call(Struct, frozen=True):
    station: str
    arrival: int
    departure: int
    written: Literal["both", "arrive", "depart", "pass"]
    """Which times the timetable gives; the other is derived."""
    least_stay: int
    weight: int
    places: tuple[str, ...]
    """The platforms and tracks that suit it."""
    prefer: tuple[str, ...]
    span: Span
    restricted: bool = False
    """Whether `on` chose the places."""

    def later(self, seconds: int) -> Call:
        return replace(self, arrival=self.arrival + seconds, departure=self.departure + seconds)


class Border(Struct, frozen=True):
    """Where a train comes from or goes to, and when, if the timetable says."""

    direction: Place
    time: int | None
    span: Span

    def later(self, seconds: int) -> Border:
        return Border(self.direction, None if self.time is None else self.time + seconds, self.span)


class Dynamics(Struct, frozen=True):
    """How a train moves, in metres and seconds."""

    speed: float | None = None
    acceleration: float | None = None
    braking: float | None = None
    supplement: float = 0.0


class Train(Struct, frozen=True):
    name: str
    category: str | None
    weight: int
    priority: int | None
    length: float | None
    entry: Border | None
    calls: tuple[Call, ...]
    exit: Border | None
    standing: bool
    stays: bool
    span: Span
    routes: tuple[frozenset[str], ...] = ()
    """Best first: the places and sections that each of its favoured routes goes through."""
    dynamics: Dynamics = Dynamics()


class Stage(Struct, frozen=True):
    """A node of a route graph: a move to `place`, or with no itinerary, an appearance there."""

    place: Place
    itinerary: Itinerary | None
    leg: int
    """Leg n leads to call n; the leg after the last call leads out."""
    calls: bool
    successors: tuple[int, ...]


class RouteGraph(Struct, frozen=True):
    """Its paths, from any of `first` to a stage with no successor, are exactly the routes."""

    stages: tuple[Stage, ...]
    """In topological order."""
    first: tuple[int, ...]


class Duty(Struct, frozen=True):
    """One train's part of a working."""

    train: Train
    first_call: int
    lag: int = 0
    """Whole periods by which this run of the train is later than its written times."""


class Working(Struct, frozen=True):
    """The trains that turns join into one set of vehicles. Most workings are a single train."""

    duties: tuple[Duty, ...]
    entry: Border | None
    calls: tuple[Call, ...]
    exit: Border | None
    routes: RouteGraph


class Connection(Struct, frozen=True):
    feeder: str
    feeder_call: int
    onward: str
    onward_call: int
    kind: str
    takes: int | None
    cost: int | None
    span: Span


# ---- What to compute


class Term(Struct, frozen=True, order=True):
    name: str
    window: int = 0
    """The W of `crowding(W)`."""


OCCUPATION = Term("occupation")
EXPECTED_DELAY = Term("expected_delay")
RESOURCES_USED = Term("resources_used")
CAPACITY_TERMS = (OCCUPATION, EXPECTED_DELAY, RESOURCES_USED)
HUNDREDTHS = 100
"""`expected_delay` is counted in these parts of a second, so that every value is whole."""


class Objective(Struct, frozen=True):
    levels: tuple[dict[Term, Fraction], ...]
    span: Span | None = None

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(dict.fromkeys(term for level in self.levels for term in level))


class Rule(Struct, frozen=True):
    """One `require` or `prefer` of a rule, or one of the parts that a user's term adds up."""

    name: str
    span: Span
    each: Each
    body: Node
    term: Term | None = None
    """What it is charged to; None if it must hold."""
    cost: int | None = None
    """Of each binding that breaks a `prefer`. Without one, the body is itself the amount."""
    text: str = ""
    """As written, on one line."""


class Disturbances(Struct, frozen=True):
    """What `expected_delay` is measured under. The defaults are Bešinović and Goverde's."""

    share: float = 0.05
    """The mean disturbance of a process, as a share of its least time."""
    periods: int = 32
    replications: int = 30
    seed: int = 1


class Effort(Struct, frozen=True):
    """RouteCare's parameters, by default the paper's."""

    iterations: int = 500
    stagnation: int = 40
    restart: int = 20
    changes: int = 1


class Plan(Struct, frozen=True):
    name: str
    objective: Objective
    shifts: range = range(1)
    backup: int | None = None
    rules: tuple[Rule, ...] = ()
    method: str | None = None
    span: Span | None = None
    threshold: float | None = None
    """The share of the period that `occupation` should stay within."""
    disturbances: Disturbances = Disturbances()
    effort: Effort = Effort()
    pinned: dict[str, Span] = {}
    """The trains that a re-plan may not change, and where `pin` names each."""


class Position(Struct, frozen=True):
    """Where a train stands when a recovery begins."""

    place: str
    since: int
    span: Span


class Disruption(Struct, frozen=True):
    name: str | None = None
    delays: dict[str, int] = {}
    closures: tuple[Closure, ...] = ()
    now: int | None = None
    positions: dict[str, Position] = {}


class Recovery(Struct, frozen=True):
    name: str
    objective: Objective
    routes: str = "free"
    order: str = "free"
    window: int | None = None
    passenger_connections: bool = True
    rules: tuple[Rule, ...] = ()
    method: str | None = None
    span: Span | None = None
    skippable: tuple[str, ...] = ()
    """The stations where a train may miss a stop that no open route serves."""
    candidates: int | None = None
    """ROMA's ψ: how many reroutings it tries before it takes the best."""
    branches: int | None = None
    """Where ROMA cuts its branch and bound short."""


class Exponential(Struct, frozen=True):
    mean: int
    cap: int | None
    rounding: int


class Observed(Struct, frozen=True):
    delays: tuple[int, ...]


class Replay(Struct, frozen=True):
    delays: dict[str, int]


DelayModel = Exponential | Observed | Replay


class Forecast(Struct, frozen=True):
    error: float
    beyond: int


class Incident(Struct, frozen=True):
    disruption: Disruption
    notice: int


class Simulation(Struct, frozen=True):
    name: str
    comparisons: tuple[tuple[Plan, Recovery], ...]
    delays: dict[str | None, DelayModel] = {}
    """By category; None is for the rest."""
    horizon: int = 3600
    step: int = 60
    freeze: int = 600
    forecast: Forecast | None = None
    incidents: tuple[Incident, ...] = ()
    replications: int = 15
    seed: int = 1
    span: Span | None = None


class Scenario(Struct, frozen=True):
    """A loaded `.station` file. Only `name` and `warnings` are public."""

    name: str
    warnings: tuple[Diagnostic, ...]
    infrastructure: Infrastructure
    period: int | None
    trains: dict[str, Train]
    workings: tuple[Working, ...]
    connections: tuple[Connection, ...]
    rules: tuple[Rule, ...]
    terms: tuple[Rule, ...]
    plans: dict[str, Plan]
    disruptions: dict[str, Disruption]
    recoveries: dict[str, Recovery]
    simulations: dict[str, Simulation]
    sources: dict[Source, Path] = {}
    """Each `.station` file that was read, in order, with the folder that its paths start from."""

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: {len(self.trains)} trains>"
