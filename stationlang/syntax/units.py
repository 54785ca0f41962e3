"""Values read as times, durations, physical measures and numbers."""

import re
from fractions import Fraction

from stationlang.clock import LAST_SECOND
from stationlang.errors import InputError
from stationlang.syntax.tree import Reference, Value

LARGEST_NUMBER = 1_000_000

_NUMBER = r"[0-9]{1,15}(?:\.[0-9]{1,9})?"
_TIME = re.compile(r"([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9]))?")
_DURATION = re.compile(rf"([-+]?)(?:({_NUMBER})h)?(?:({_NUMBER})min)?(?:({_NUMBER})s)?", re.I)
_WITH_UNIT = re.compile(rf"([-+]?{_NUMBER})(\D*)")
_MEASURE = re.compile(rf"([-+]?{_NUMBER})(.*)")
_METRES = {"m": 1, "km": 1000}


def time(value: Value) -> int:
    """Seconds from the first midnight."""
    match = _TIME.fullmatch(value.text)
    if not match:
        digits = re.fullmatch(r"([0-9]{1,2})[.h]?([0-5][0-9])", value.text)
        hint = f"did you mean {digits[1]}:{digits[2]}?" if digits else None
        raise _fault(
            value, f"{value.text} is not a time", hint or "write one like 08:05 or 08:05:30"
        )
    return _within_limit(value, int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0))


def signed_duration(value: Value) -> int:
    match = _DURATION.fullmatch(value.text)
    if not match or not any(match.groups()[1:]):
        raise _not_a_duration(value)
    hours, minutes, seconds = (Fraction(part or 0) for part in match.groups()[1:])
    total = hours * 3600 + minutes * 60 + seconds
    if total.denominator != 1:
        raise _fault(
            value,
            f"{value.text} is not a whole number of seconds",
            f"write {match[1]}{round(total)}s",
        )
    return _within_limit(value, -int(total) if match[1] == "-" else int(total))


def duration(value: Value) -> int:
    seconds = signed_duration(value)
    if seconds < 0:
        raise _fault(value, "this duration cannot be negative", "remove the minus sign")
    return seconds


def positive_duration(value: Value) -> int:
    seconds = signed_duration(value)
    if seconds <= 0:
        raise _fault(value, "this duration must be above zero", "write 1s or more")
    return seconds


def length(value: Value) -> float:
    """Metres."""
    match = _WITH_UNIT.fullmatch(value.text)
    if match and not match[2]:
        raise _fault(value, f"{value.text} needs a unit", f"write {value.text}m")
    if not match or match[2].lower() not in _METRES or Fraction(match[1]) <= 0:
        raise _fault(value, f"{value.text} is not a length", "write one like 400m or 1.2km")
    return float(Fraction(match[1]) * _METRES[match[2].lower()])


def speed(value: Value) -> float:
    """Metres a second."""
    return _measure(value, "a speed", {"km/h": 1 / 3.6, "mph": 0.44704, "m/s": 1}, 1, 1000)


def acceleration(value: Value) -> float:
    """Metres a second, each second."""
    return _measure(value, "an acceleration", {"m/s2": 1, "m/s²": 1}, 0.01, 10)


def gradient(value: Value) -> float:
    """Metres of rise for each metre run."""
    return _measure(value, "a gradient", {"%": 0.01, "‰": 0.001}, -15, 15)


def _measure(value: Value, what: str, sizes: dict[str, float], least: float, most: float) -> float:
    """`least` and `most` are in the first of the units."""
    match, (usual, size) = _MEASURE.fullmatch(value.text), next(iter(sizes.items()))
    if match and not match[2]:
        raise _fault(value, f"{value.text} needs a unit", f"write {value.text}{usual}")
    if match and match[2].lower() in sizes:
        amount = float(match[1]) * sizes[match[2].lower()]
        if least * size <= amount <= most * size:
            return amount
    hint = f"write one from {least:g}{usual} to {most:g}{usual}; the units are {', '.join(sizes)}"
    raise _fault(value, f"{value.text} is not {what} on a railway", hint)


def whole(value: Value, least: int = 0, most: int = LARGEST_NUMBER) -> int:
    if not re.fullmatch(r"[0-9]{1,15}", value.text) or not least <= int(value.text) <= most:
        raise _fault(
            value,
            f"{value.text} cannot stand here",
            f"write a whole number from {least} to {most}",
        )
    return int(value.text)


def share(value: Value) -> float:
    match = _WITH_UNIT.fullmatch(value.text)
    if not match or match[2] != "%" or not 0 <= float(match[1]) <= 100:
        raise _fault(value, f"{value.text} is not a share", "write one from 0% to 100%, like 30%")
    return float(match[1]) / 100


def factor(value: Value) -> Fraction:
    """A plain number, or a duration as its seconds."""
    if re.fullmatch(_NUMBER, value.text):
        return Fraction(value.text)
    return Fraction(duration(value))


def _not_a_duration(value: Value) -> InputError:
    match = _WITH_UNIT.fullmatch(value.text)
    if match and not match[2]:
        return _fault(
            value, f"{value.text} needs a unit", f"write {value.text}min or {value.text}s"
        )
    hint = "write one like 90s, 1.5min, 3min30s or 1h"
    for unit in ("min", "s", "h"):
        if match and match[2].lower().startswith(unit[0]):
            hint = f"did you mean {match[1]}{unit}?"
    return _fault(value, f"{value.text} is not a duration", hint)


def _within_limit(value: Value, seconds: int) -> int:
    if abs(seconds) > LAST_SECOND:
        raise _fault(value, f"{value.text} is too far off", "the limit is 31 days")
    return seconds


def _fault(value: Value, message: str, hint: str) -> InputError:
    """A reference is left over only where its constant's fault is already reported."""
    return (
        InputError(()) if isinstance(value, Reference) else InputError.at(value.span, message, hint)
    )
