"""Whether commands keep to their time limit, on problems that are far too large for it."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measure import command, heading, options, row, warm_up
from benchmarks.planning import PORTA, longer, side_by_side

DAY = 86_400


def repeated(problem: dict[str, Any], days: int) -> dict[str, Any]:
    """A DISPLIB problem whose trains are not on the track yet, day after day."""
    trains, objective = problem["trains"], problem["objective"]
    return {
        "trains": [
            [
                op | {"start_lb": op["start_lb"] + day * DAY} if "start_lb" in op else op
                for op in train
            ]
            for day in range(days)
            for train in trains
        ],
        "objective": [
            cost
            | {
                "train": cost["train"] + day * len(trains),
                "threshold": cost["threshold"] + day * DAY,
            }
            for day in range(days)
            for cost in objective
        ],
    }


def cases(large: Path) -> Iterator[tuple[str, str, str, tuple[int, ...]]]:
    porta = PORTA.read_text()
    yield "solve", "1,190 trains.station", longer(porta, 10), (1, 3)
    yield "reschedule --recovery full", "1,190 trains.station", longer(porta, 10), (3, 10)
    yield "solve", "21,420 trains.station", side_by_side(porta, 18), (5, 30)
    if large.exists():
        yield "reschedule", "nor5_large_3.json", large.read_text(), (1, 3, 10)
        text = json.dumps(repeated(json.loads(large.read_text()), 10))
        yield "reschedule", "ten days of it.json", text, (5, 60)


def main() -> None:
    large = options(__doc__).parse_args().data / "displib" / "problems" / "nor5_large_3.json"
    warm_up()
    heading("command", "case", "limit, s", "took, s", "result", "MB")
    with tempfile.TemporaryDirectory() as folder:
        for words, name, text, limits in cases(large):
            file, out = Path(folder, name), Path(folder, "out.json")
            file.write_text(text)
            for limit in limits:
                run = command(*words.split(), file, "--time-limit", limit, "--out", out)
                result = " ".join(map(str, (*run.result["objective"][:1], run.result["status"])))
                row((words.split()[0], file.stem, limit, run.seconds, result, round(run.megabytes)))


if __name__ == "__main__":
    main()
