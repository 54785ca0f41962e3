"""Published dispatching benchmarks, against their best known values and a plain CP-SAT model.

Every schedule is verified.
"""

import csv
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import fmean

import stationlang
from benchmarks.measure import ROOT, command, heading, options, row, warm_up

SUITES = {
    "displib": ("problems/{}.json", "best_known"),
    "instation": ("{}.station", "departure_delay"),
}


def first_schedule(file: Path) -> float:
    """Seconds from starting the command to its first verified schedule, as a watcher sees them."""
    script = "from stationlang.cli import main, terminal; terminal.LOG_EVERY = 0; main()"
    began = time.perf_counter()
    words = [sys.executable, "-c", script, "reschedule", str(file)]
    with subprocess.Popen(
        words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        next(line for line in process.stderr or () if "best" in line)
        seconds = time.perf_counter() - began
        process.kill()
    return seconds


def baseline(file: Path, seconds: float) -> tuple[object, object]:
    """The plain model's value, and when it found it."""
    words = [sys.executable, "-m", "benchmarks.intervals", str(file.resolve()), str(seconds)]
    found = json.loads(subprocess.run(words, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout)
    return (found[0], found[1]) if found else ("none", "")


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("names", nargs="*", help="only instances that start so")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--no-baseline", action="store_true")
    parser.add_argument("--keep", type=Path, help="a folder for the schedules")
    asked = parser.parse_args()
    folder, (pattern, column) = asked.data / asked.suite, SUITES[asked.suite]
    with (folder / "best_known.csv").open() as table:
        records = {line["instance"]: int(line[column]) for line in csv.DictReader(table)}

    warm_up()
    columns = [
        "instance",
        "best known",
        "ours",
        "gap",
        "bound",
        "first, s",
        "best, s",
        "all, s",
        "MB",
    ]
    heading(*columns, *(() if asked.no_baseline else ("plain CP-SAT", "best, s")))
    gaps, proofs = [], 0
    for name, record in records.items():
        if asked.names and not name.startswith(tuple(asked.names)):
            continue
        file = folder / pattern.format(name)
        with tempfile.TemporaryDirectory() as scratch:
            out = Path(asked.keep or scratch, f"{name}.json")
            run = command("reschedule", file, "--time-limit", asked.time_limit, "--out", out)
            verdict = stationlang.verify(stationlang.load(file), out)
        if not verdict.valid:
            sys.exit(f"{name}: {verdict.violations[0]}")
        (value,), proven = verdict.objective, run.result["status"] == "optimal"
        gaps.append((value - record) / max(1, record))
        proofs += proven
        first, progress = first_schedule(file), run.result["progress"]
        best = first + progress[-1]["seconds"] - progress[0]["seconds"]
        bound = "proven" if proven else run.result["bound"][0]
        cells = name, record, value, f"{gaps[-1]:+.1%}", bound, first, best, run.seconds
        plain = () if asked.no_baseline else baseline(file, asked.time_limit)
        row((*cells, round(run.megabytes), *plain))
    print(
        f"\nmean gap {fmean(gaps):.1%}, worst {max(gaps):.1%}; "
        f"{sum(gap <= 0 for gap in gaps)} of {len(gaps)} at or below the best known, "
        f"{sum(gap < 0 for gap in gaps)} below; {proofs} proven"
    )


if __name__ == "__main__":
    main()
