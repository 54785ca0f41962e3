"""Planning, as whole commands. Each plan is written out, and checked again by `verify`."""

import csv
import json
import re
import subprocess
import sys
import tempfile
import time
from itertools import count
from pathlib import Path
from random import Random

from benchmarks.measure import EXAMPLES, ROOT, Measured, command, heading, options, row
from stationlang.clock import clock

PORTA = EXAMPLES / "porta.station"
PLANS = ("basic", "backed", "absorbing")
BASELINE_LIMIT = 90
_TRAIN = re.compile(r"^train .*\n", re.MULTILINE)


def solved(file: Path, plan: str, *words: object, repeats: int = 1) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "plan.json")
        run = command("solve", file, "--plan", plan, *words, "--out", out, repeats=repeats)
        if not run.result["objective"]:
            return run
        if command("verify", file, out).result["objective"] != run.result["objective"]:
            sys.exit(f"plan {plan} of {file.name} does not verify")
    return run


def value(run: Measured) -> str:
    return " ".join(map(str, (*run.result["objective"], run.result["status"])))


def baseline(plan: str) -> Measured:
    """It verifies its own plan."""
    words = ["-m", "benchmarks.plain_patterns", str(PORTA), plan, str(BASELINE_LIMIT)]
    began = time.perf_counter()
    printed = subprocess.check_output([sys.executable, *words], cwd=ROOT)
    return Measured(time.perf_counter() - began, 0, json.loads(printed))


def optimum(file: Path, plan: str) -> str:
    with (ROOT / "tests" / "expected.csv").open() as table:
        return next(
            known["objective"]
            for known in csv.DictReader(table)
            if Path(known["file"]).name == file.name and known["command"] == f"solve --plan {plan}"
        )


def against_the_baseline() -> None:
    heading("porta", "optimum", "ours", "s", "MB", "plain model", "s", "times as fast")
    for plan in PLANS:
        ours, plain = solved(PORTA, plan, repeats=3), baseline(plan)
        figures = (value(ours), ours.seconds, round(ours.megabytes), value(plain), plain.seconds)
        row((plan, optimum(PORTA, plan), *figures, plain.seconds / ours.seconds))


def methods(stamford: Path) -> None:
    days = {PORTA: PLANS, stamford: ("published", *PLANS[1:])}
    days = {file: plans for file, plans in days.items() if file.exists()}
    heading("check", "s", "MB")
    for file in days:
        run = command("check", file, repeats=7)
        row((file.stem, f"{run.seconds:.2f}", round(run.megabytes)))

    ways = {
        "default": (),
        "price": ("--method", "price"),
        "CP-SAT": ("--backend", "cpsat"),
        "SCIP": ("--backend", "scip"),
    }
    heading("solve", "optimum", "ours", *(f"{name} s" for name in ways))
    for file, plans in days.items():
        for plan in plans:
            runs = [solved(file, plan, *words) for words in ways.values()]
            values = " / ".join(dict.fromkeys(map(value, runs)))
            row((f"{file.stem} {plan}", optimum(file, plan), values, *(r.seconds for r in runs)))


def finely_shifted(text: str) -> str:
    """About a million patterns."""
    return text.replace("shift -1min..2min step 1min", "shift -5min..10min step 30s")


def longer(text: str, times: int) -> str:
    """Porta's twelve hours, again and again with no night between."""
    return _TRAIN.sub(lambda m: "".join(_later(m[0], n, n * 43_200) for n in range(times)), text)


def wider(text: str) -> str:
    """Twenty platforms and twice the trains, with a second set of lines and throats.

    Trains of each half can also cross to the other half's four nearest platforms.
    """

    def doubled(line: str) -> str:
        line = re.sub(r"\b([we]\d|(?:coast|hills)_[we])\b", r"\1x", line)
        return re.sub(r"(?<![\w:])(?<!takes )\d+(?![\w:])", lambda m: str(21 - int(m[0])), line)

    def both(match: re.Match[str]) -> str:
        line, other = match[0], doubled(match[0])
        if line.startswith("train"):
            other = _later(other, 1, 420)
        elif line.lstrip().startswith("itinerary") and "9, 10" in line:
            far = line.replace("9, 10", "11..14").replace("1min", "2min").rstrip()
            across = f"{far}, {'w' if '_w' in line else 'e'}4x\n"
            back = doubled(far.replace("11..14", "14..11")) + f", {'w' if '_w' in line else 'e'}4\n"
            other += across + back
        return line + other

    text = text.replace("platform 1..10", "platform 1..20\n  neighbours 10, 11")
    kinds = "direction|section|neighbours(?! 10, 11)|itinerary|train"
    return re.sub(rf"^ *(?:{kinds}) .*\n", both, text, flags=re.MULTILINE)


def side_by_side(text: str, stations: int) -> str:
    """Separate stations like Porta, each with ten times its trains."""
    start, end = text.index("direction"), text.index("category")
    layout = text[start:end].replace("margin 2min\n", "")
    trains = "".join(_TRAIN.findall(longer(text, 10)))
    copies = "".join(
        re.sub(r"\b(Porta|T\d+_\d+|(?:coast|hills)_[we])\b", rf"\1_{number}", part)
        for number in range(stations)
        for part in (layout, trains.replace(" arrive ", " at Porta arrive "))
    )
    return f"margin 2min\n{copies}{_TRAIN.sub('', text[end:])}"


def _later(train: str, copy: int, seconds: int) -> str:
    train = re.sub(r"^train \w+", rf"\g<0>_{copy}", train)
    return re.sub(
        r"(\d+):(\d+)", lambda m: clock(int(m[1]) * 3600 + int(m[2]) * 60 + seconds), train
    )


def larger() -> None:
    text = PORTA.read_text()
    cases = [
        ("porta, shift -5min..10min step 30s", finely_shifted(text), PLANS[:1], 60),
        ("ten times as long", longer(text, 10), PLANS, 30),
        ("twice as wide and busy", wider(text), PLANS, 15),
        ("18 stations, ten times as long", side_by_side(text, 18), PLANS[:1], 30),
    ]
    heading("case", "plan", "trains", "limit s", "ours", "bound", "s", "MB")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "case.station")
        for name, scenario, plans, limit in cases:
            file.write_text(scenario)
            for plan in plans:
                run = solved(file, plan, "--time-limit", limit)
                figures = (value(run), *run.result["bound"], run.seconds, round(run.megabytes))
                row((name, plan, len(_TRAIN.findall(scenario)), limit, *figures))


def recoveries() -> None:
    """Porta's whole day in one call, with every train late by the paper's distribution."""
    dice, text = Random(1), PORTA.read_text()
    draws = (minutes for _ in count() if (minutes := int(dice.expovariate(1 / 4))) < 10)
    delays = (f"delay {train.split()[1]} {next(draws)}min" for train in _TRAIN.findall(text))
    heading("recovery of basic", "ours", "bound", "s", "MB")
    with tempfile.TemporaryDirectory() as folder:
        file, plan = Path(folder, "late.station"), Path(folder, "plan.json")
        file.write_text(f"{text}disruption late {' '.join(delays)}\n")
        command("solve", file, "--out", plan)
        words = (
            "--schedule",
            plan,
            "--recovery",
            "full",
            "--disruption",
            "late",
            "--time-limit",
            15,
        )
        for method in ("patterns", "patterns --first-solution", "exact"):
            run = command("reschedule", file, *words, "--method", *method.split())
            bound = " ".join(map(str, run.result["bound"]))
            row((method, value(run), bound, run.seconds, round(run.megabytes)))


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--only", choices=("baseline", "methods", "larger", "recoveries"))
    arguments = parser.parse_args()
    if arguments.only in (None, "baseline"):
        against_the_baseline()
    if arguments.only in (None, "methods"):
        methods(arguments.data / "stamford" / "stamford.station")
    if arguments.only in (None, "larger"):
        larger()
    if arguments.only in (None, "recoveries"):
        recoveries()


if __name__ == "__main__":
    main()
