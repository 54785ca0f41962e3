"""What rules cost on a long day: a made-up station with 1,000 trains, with and without them."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from random import Random

from benchmarks.measure import Measured, command, heading, options, row, warm_up

LAYOUT = """
direction west, east, north, south
margin 30s
station Grand { platform 1..10 }
plan basic shift -1min..2min
"""
SPACING = """
rule spacing {
  for a, b in trains where a.to == b.to
  require abs(a.departure - b.departure) >= 4min
}
"""
QUIET = "rule quiet_platform require count(t.platform == 1 for t in trains) <= 50\n"
DIRECTIONS = ("west", "east", "north", "south")


def day(trains: int) -> str:
    """One every 90 s on average, to each direction in turn, some too close for `spacing`."""
    dice, lines = Random(1), [LAYOUT]
    for number in range(trains):
        departure = 4 * 60 + number * 3 // 2 + dice.randint(-2, 2)
        times = (f"{t // 60}:{t % 60:02}" for t in (departure - dice.randint(2, 5), departure))
        lines.append(
            "train T{} from {} arrive {} depart {} prefer {} to {}".format(
                number, dice.choice(DIRECTIONS), *times, number % 10 + 1, DIRECTIONS[number % 4]
            )
        )
    late = " ".join(f"delay T{n} {dice.randint(2, 9)}min" for n in range(0, trains, 10))
    return "\n".join([*lines, f"disruption late {late}", ""])


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--trains", type=int, default=1000)
    parser.add_argument("--time-limit", type=float, default=20)
    given = parser.parse_args()
    limit = ("--time-limit", given.time_limit)
    warm_up()
    heading(
        "rules",
        "check s",
        "compile s",
        "solve s",
        "MB",
        "plan",
        "verify s",
        "recovery s",
        "recovery",
    )
    with tempfile.TemporaryDirectory() as folder:
        file, plan = Path(folder, "day.station"), Path(folder, "plan.json")
        for name, rules in (
            ("none", ""),
            ("spacing", SPACING),
            ("spacing, quiet_platform", SPACING + QUIET),
        ):
            file.write_text(
                day(given.trains) + rules + "recovery r" + " obey spacing" * bool(rules)
            )
            checked, compiled = command("check", file), _compiled(file)
            solved = command("solve", file, "--out", plan, *limit)
            verified = command("verify", file, plan)
            assert verified.result["valid"]
            recovery: tuple[object, ...] = ("", "")
            if QUIET not in rules:
                run = command(
                    "reschedule", file, "--schedule", plan, "--disruption", "late", *limit
                )
                recovery = run.seconds, _value(run)
            times = (checked.seconds, compiled, solved.seconds)
            row(
                (name, *times, round(solved.megabytes), _value(solved), verified.seconds, *recovery)
            )


def _compiled(file: Path) -> float:
    """Seconds to write the whole model."""
    began = time.perf_counter()
    words = ["-m", "stationlang", "compile", str(file), "--to", "model"]
    subprocess.run([sys.executable, *words], stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began


def _value(run: Measured) -> str:
    result = run.result
    if result["status"] == "feasible":
        return f"{result['objective'][0]}, bound {result['bound'][0]}"
    return " ".join(map(str, [*result["objective"][:1], result["status"]]))


if __name__ == "__main__":
    main()
