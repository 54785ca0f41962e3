"""What a name in an expression can mean: a train or call, its fields, a place, a constant."""

from collections.abc import Iterable
from functools import cached_property

from stationlang.diagnostics import suggest
from stationlang.errors import InputError
from stationlang.scenario.constants import Constants
from stationlang.scenario.directory import BERTHS, RESOURCES
from stationlang.scenario.expressions import Datum, Subject, Uses, Who
from stationlang.scenario.layout import Layout
from stationlang.scenario.model import Duty, Train, Working
from stationlang.scenario.names import Names
from stationlang.scenario.quantities import Kind, metres
from stationlang.scenario.trains import Category
from stationlang.syntax.tree import Name

FIELDS: dict[str, Kind] = {
    "name": "train",
    "category": "category",
    "from": "direction",
    "to": "direction",
    "length": "length",
    "weight": "number",
    "priority": "number",
    "arrive": "time",
    "depart": "time",
    "platform": "platform",
    "arrival": "time",
    "departure": "time",
    "cancelled": "condition",
}
CALL_FIELDS: dict[str, Kind] = FIELDS | {"train": "train", "station": "station"}
OF_ONE_CALL = ("arrive", "depart", "platform", "arrival", "departure")


class Vocabulary:
    def __init__(
        self,
        layout: Layout,
        categories: Names[Category],
        trains: Names[Train],
        workings: tuple[Working, ...],
        constants: Constants,
    ) -> None:
        self.layout = layout
        self.trains = trains
        self.constants = constants
        self._categories = categories
        self._workings = workings

    @cached_property
    def each_train(self) -> tuple[Subject, ...]:
        """Like the calls, in order of time."""
        return _in_order(
            _subject(working, duty, 0 if len(duty.train.calls) == 1 else None, duty.train.name)
            for working in self._workings
            for duty in working.duties
        )

    @cached_property
    def each_call(self) -> tuple[Subject, ...]:
        return _in_order(
            _subject(working, duty, number, f"{duty.train.name} at {call.station}")
            for working in self._workings
            for duty in working.duties
            for number, call in enumerate(duty.train.calls)
        )

    @cached_property
    def _by_name(self) -> dict[str, Subject]:
        return {subject.label: subject for subject in self.each_train}

    def train(self, name: Name) -> Subject:
        if self.trains[name].name not in self._by_name:
            raise InputError(())  # It has no route, which is reported.
        return self._by_name[name.text]

    def field(self, name: Name, word: str, of_call: bool) -> Kind:
        fields = CALL_FIELDS if of_call else FIELDS
        if word not in fields:
            hint = suggest(word, fields, "its fields")
            if word in CALL_FIELDS:
                hint = "a call has one: range over them with `for c in calls`"
            owner = "call" if of_call else "train"
            raise InputError.at(name.span, f"a {owner} has no field {word}", hint)
        return fields[word]

    def full_name(self, name: Name, kind: Kind, station: str | None) -> str:
        if kind == "train":
            return self.trains[name].name
        if kind == "category":
            self._categories[name]
            return name.text
        if kind == "station":
            return self.layout.stations[name]
        if kind == "platform" and station:
            return self.layout.directory.find_in(name, station).name
        kinds = BERTHS if kind == "platform" else ("direction",)
        return self.layout.directory.find(name, kinds, None).name

    def uses(self, who: Who, name: Name, station: str | None) -> Uses:
        entry = self.layout.directory.find(name, RESOURCES, station)
        return Uses(who, entry.name, entry.kind == "section")


def _subject(working: Working, duty: Duty, number: int | None, label: str) -> Subject:
    train, index = duty.train, None if number is None else duty.first_call + number
    data: dict[str, Datum | None] = {
        "name": train.name,
        "identity": f"{train.name} {number}",
        "category": train.category,
        "from": train.entry.direction.name if train.entry else None,
        "to": train.exit.direction.name if train.exit else None,
        "length": None if train.length is None else metres(train.length),
        "weight": train.weight,
        "priority": train.priority,
    }
    if index is not None:
        call = working.calls[index]
        data["station"] = call.station
        data["arrive"], data["depart"] = call.arrival - duty.lag, call.departure - duty.lag
    return Subject(
        label,
        {field: value for field, value in data.items() if value is not None},
        "/".join(other.train.name for other in working.duties),
        index,
        duty.lag,
        None if duty is working.duties[0] else duty.first_call,
    )


def _in_order(subjects: Iterable[Subject]) -> tuple[Subject, ...]:
    return tuple(sorted(subjects, key=lambda subject: subject.data.get("depart", 0)))
