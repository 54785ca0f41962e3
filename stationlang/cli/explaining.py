"""`explain`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from stationlang.cli import options as o
from stationlang.cli.solving import INTERRUPTED, load_for, started_budget, unless_interrupted
from stationlang.cli.terminal import show, watched, write_bytes
from stationlang.formats.documents import to_json
from stationlang.report.explanation import describe
from stationlang.tasks import requests


def explain(
    file: o.StationFile,
    train: Annotated[str, Argument(metavar="TRAIN", help="A train's name.")],
    plan: o.Plan = None,
    schedule: Annotated[
        Path | None,
        Option(metavar="S.json", help="Explain this plan or recovery, or recover from this plan."),
    ] = None,
    recovery: o.Recovery = None,
    disruption: o.Disruption = None,
    json: o.Json = False,
    backend: o.Backend = None,
    method: o.Method = None,
    time_limit: o.TimeLimit = 60,
    workers: o.Workers = None,
    seed: o.Seed = None,
) -> None:
    """Say why a train is cancelled, shifted, moved or late, and what forcing it would cost."""
    budget = started_budget(time_limit, workers, seed)
    loaded = load_for(file, None)
    with watched(budget) as watching, unless_interrupted(budget):
        explanation = requests.explain(
            loaded, train, plan, schedule, recovery, disruption, method, backend, watching
        )
    write_bytes(to_json(explanation)) if json else show(describe(explanation))
    raise Exit(INTERRUPTED if budget.interrupt.is_set() else 0)
