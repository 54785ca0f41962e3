"""Resolves rules, plans, disruptions and recoveries."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from msgspec.structs import replace

from stationlang.clock import duration
from stationlang.errors import InputError
from stationlang.scenario.directory import BERTHS
from stationlang.scenario.layout import Layout
from stationlang.scenario.model import (
    Disruption,
    Disturbances,
    Effort,
    Plan,
    Position,
    Recovery,
    Train,
)
from stationlang.scenario.names import Context, Names, Settings, one_of
from stationlang.scenario.objectives import DEFAULT_PLAN, DEFAULT_RECOVERY, resolve_objective
from stationlang.scenario.rules import PREFERENCES, Parts
from stationlang.syntax import units
from stationlang.syntax.tree import Clause

T = TypeVar("T")

PLAN_METHODS = ("default", "patterns", "price", "routecare")
RECOVERY_METHODS = ("default", "exact", "search", "patterns", "roma")


def resolve_all(
    context: Context,
    declarations: list[Clause],
    kind: str,
    plural: str,
    resolve: Callable[[Clause], T],
) -> Names[T]:
    """Resolve each declaration of one kind, with the clauses that it inherits filled in."""
    names = Names[T](context, kind, plural)
    written = Names[Clause](context, kind, plural)
    for clause in declarations:
        if clause.keyword == kind:
            with context.findings.attempt():
                names.declare(clause.name.text, clause.name.span)
                written.declare(clause.name.text, clause.name.span)
                written.resolved[clause.name.text] = clause
    for name, clause in written.resolved.items():
        with context.findings.attempt():
            names.resolved[name] = resolve(_with_inherited(clause, written))
    return names


def _with_inherited(clause: Clause, written: Names[Clause]) -> Clause:
    lineage, clauses = [clause], list(clause.clauses)
    while extends := lineage[-1].every("extends"):
        parent = written[extends[0].name]
        if any(parent is ancestor for ancestor in lineage):
            circle = " extends ".join(c.name.text for c in (*lineage, parent))
            raise InputError.at(extends[0].span, f"{circle}, in a circle", "remove one `extends`")
        given = {own.keyword for own in clauses}
        if "minimise" in given:
            given.add("then")
        clauses += [inherited for inherited in parent.clauses if inherited.keyword not in given]
        lineage.append(parent)
    return replace(clause, clauses=tuple(clauses))


def resolve_plan(
    context: Context, rules: Names[Parts], terms: Names[Parts], trains: Names[Train], clause: Clause
) -> Plan:
    settings = Settings(context, clause.clauses, "then", "ignore", "pin")
    objective = settings.guard(partial(resolve_objective, terms.names), clause)
    step = settings.value("step", units.positive_duration) or 60
    shifts = settings.read("shift", lambda shift: _shifts(shift, step))
    backup = settings.value("backup", units.duration)
    method = settings.read("method", lambda c: one_of(c.name, "a planning method", *PLAN_METHODS))
    ignored = [
        settings.guard(rules.__getitem__, n) for c in clause.every("ignore") for n in c.names
    ]
    pinned = [name for pin in clause.every("pin") for name in pin.names]
    for name in pinned:
        settings.guard(trains.__getitem__, name)
    threshold = settings.value("threshold", units.share)
    disturbances, effort = _disturbances(settings), _effort(settings)
    settings.finish()
    return Plan(
        clause.name.text,
        objective or DEFAULT_PLAN,
        shifts or range(1),
        backup,
        tuple(part for rule in rules.resolved.values() if rule not in ignored for part in rule),
        method,
        clause.span,
        threshold,
        disturbances,
        effort,
        {name.text: name.span for name in pinned},
    )


def _disturbances(settings: Settings) -> Disturbances:
    count = partial(units.whole, least=1, most=10_000)
    given = {
        "share": settings.value("disturbances", units.share),
        "periods": settings.value("periods", count),
        "replications": settings.value("replications", count),
        "seed": settings.value("seed", partial(units.whole, most=2**31 - 1)),
    }
    return replace(Disturbances(), **{k: value for k, value in given.items() if value is not None})


def _effort(settings: Settings) -> Effort:
    given = {k: settings.value(k, partial(units.whole, least=1)) for k in Effort.__struct_fields__}
    return Effort(**{keyword: value for keyword, value in given.items() if value})


def _shifts(clause: Clause, step: int) -> range:
    low, high = map(units.signed_duration, clause.values)
    if high < low:
        raise InputError.at(clause.span, "this range runs backwards", "put the lower shift first")
    shifts = range(-(-low // step) * step, high + 1, step)
    if not shifts or (low != high and list(shifts[:2]) == [0]):
        raise InputError.at(
            clause.span,
            f"no shift in this range is a multiple of the step, {duration(step)}",
            "widen the range, or add a finer step such as `step 30s`",
        )
    return shifts


def resolve_disruption(layout: Layout, trains: Names[Train], clause: Clause) -> Disruption:
    settings = Settings(layout.context, clause.every("now"))
    now = settings.value("now", units.time)
    delays: dict[str, int] = {}
    positions: dict[str, Position] = {}

    def add_position(position: Clause) -> None:
        train, place = trains[position.name], position.lists[1][0]
        if "now" not in settings:
            hint = "add the time to this disruption: `now 08:10`"
            raise InputError.at(position.span, "a position needs a time", hint)
        since = units.time(position.value) if position.values else now or 0
        if now is not None and since > now:
            raise InputError.at(position.value.span, "this is after `now`", "give an earlier time")
        if train.name in positions:
            raise InputError.at(position.span, f"{train.name} has two positions", "keep one")
        where = layout.place(place, ("signal", *BERTHS)).name
        positions[train.name] = Position(where, since, position.span)

    def add_delay(delay: Clause) -> None:
        seconds = units.duration(delay.value)
        for name in delay.names:
            if trains[name].name in delays:
                raise InputError.at(name.span, f"{name.text} is delayed twice", "keep one delay")
            delays[name.text] = seconds

    for delay in clause.every("delay"):
        settings.guard(add_delay, delay)
    for position in clause.every("position"):
        settings.guard(add_position, position)
    closures = [
        settings.guard(lambda c: list(layout.closures(c)), c) for c in clause.every("close")
    ]
    settings.finish()
    closed = tuple(closure for group in closures for closure in group or ())
    return Disruption(clause.name.text, delays, closed, now, positions)


def resolve_recovery(
    layout: Layout, rules: Names[Parts], terms: Names[Parts], clause: Clause
) -> Recovery:
    settings = Settings(layout.context, clause.clauses, "then", "obey")
    skippable = settings.read(
        "skip",
        lambda c: (
            [layout.stations[n] for n in c.names] if c.lists else list(layout.stations.resolved)
        ),
    )
    effort = [settings.value(k, partial(units.whole, least=1)) for k in ("candidates", "branches")]
    objective = settings.guard(partial(resolve_objective, terms.names), clause)
    routes = settings.read(
        "routes", lambda c: one_of(c.name, "a choice of routes", "keep", "backup", "free")
    )
    order, window = settings.read("order", _order) or ("free", None)
    ignored = settings.read(
        "ignore",
        lambda c: [one_of(n, "something that a recovery ignores", "connections") for n in c.names],
    )
    method = settings.read(
        "method", lambda c: one_of(c.name, "a recovery method", *RECOVERY_METHODS)
    )
    named = {name.text: name for obey in clause.every("obey") for name in obey.names}
    obeyed = [part for n in named.values() for part in settings.guard(rules.__getitem__, n) or ()]
    settings.finish()
    objective = objective or DEFAULT_RECOVERY
    for rule in obeyed:
        if rule.term and PREFERENCES not in objective.terms:
            layout.context.findings.warn(
                named[rule.name].span,
                f"what rule {rule.name} prefers counts for nothing in recovery {clause.name.text}",
                "add `preferences` to what it minimises",
            )
    return Recovery(
        clause.name.text,
        objective,
        routes or "free",
        order,
        window,
        not ignored,
        tuple(obeyed),
        method,
        clause.span,
        tuple(skippable or ()),
        *effort,
    )


def _order(clause: Clause) -> tuple[str, int | None]:
    order = one_of(clause.name, "a choice of order", "keep", "fcfs", "priority", "free")
    if (order == "priority") != bool(clause.values):
        message = "`order priority` needs a window, and no other order has one"
        raise InputError.at(clause.span, message, "write `order priority window 3min`")
    return order, units.duration(clause.value) if clause.values else None
