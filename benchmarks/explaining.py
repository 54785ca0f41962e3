"""Conflicts, explanations and re-planning on whole days, as whole commands."""

import json
import shutil
import tempfile
from pathlib import Path

from benchmarks.measure import EXAMPLES, Measured, command, heading, options, row

_EVERY_TRAIN = "plan every_train extends {} minimise shift + 2min * misplaced\n"


def main() -> None:
    stamford = options(__doc__).parse_args().data / "stamford"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(EXAMPLES / "porta.station", folder)
        days = [("porta", "basic", "3 07:00..11:00", ["w3", "5..10 07:00..11:00"])]
        if stamford.exists():
            shutil.copytree(stamford, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
            days.append(("stamford", "published", "3 07:00..09:00", ["3, 4"]))
        heading("day", "question", "answer", "s", "MB")
        for day, plan, works, fatal in days:
            for closure in fatal:
                _conflict(_closed(folder, day, plan, closure), day, closure)
            _replan(folder / f"{day}.station", _closed(folder, day, plan, works), works)


def _closed(folder: Path, day: str, plan: str, closure: str) -> Path:
    file = folder / "closed.station"
    file.write_text(f'include "{day}.station"\nclose {closure}\n{_EVERY_TRAIN.format(plan)}')
    return file


def _conflict(file: Path, day: str, closure: str) -> None:
    run = command("solve", file, "--plan", "every_train")
    conflict = run.result["conflict"]
    size = f"{len(conflict['causes'])} causes, {'minimal' if conflict['minimal'] else 'unproven'}"
    _row(
        day, f"no plan with `close {closure}`", f"{size}; {len(conflict['remedies'])} remedies", run
    )


def _replan(file: Path, closed: Path, closure: str) -> None:
    old = file.with_suffix(".json")
    before = command("solve", file, "--out", old).result["trains"]
    for question, words in (("afresh", ()), ("`--schedule`", ("--schedule", old))):
        run = command("solve", closed, *words)
        changed = [new for was, new in zip(before, run.result["trains"], strict=True) if was != new]
        _row(file.stem, f"`close {closure}`, {question}", f"trains changed: {len(changed)}", run)
    closed.with_suffix(".json").write_text(json.dumps(run.result))
    train = changed[0]["name"]
    run = command("explain", closed, train, "--schedule", closed.with_suffix(".json"))
    kinds = ", ".join(choice["kind"] for choice in run.result["choices"])
    _row(file.stem, f"then `explain {train}`", kinds, run)


def _row(day: str, question: str, answer: str, run: Measured) -> None:
    row((day, question, answer, run.seconds, round(run.megabytes)))


if __name__ == "__main__":
    main()
