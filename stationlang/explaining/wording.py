"""A conflict in one sentence."""

from stationlang.diagnostics import listing
from stationlang.results import Conflict


def sentence(conflict: Conflict) -> str:
    trains = [cause.name for cause in conflict.causes if cause.kind == "train"]
    others = listing(cause.text for cause in conflict.causes if cause.kind != "train")
    given = f" given {others}" if others else ""
    if len(trains) > 1:
        text = f"these trains cannot all run{given}: {listing(trains)}"
    elif trains:
        text = f"{trains[0]} cannot run{given or ', even with the railway to itself'}"
    else:
        text = f"{others} cannot hold, whatever the trains do"
    if not conflict.minimal:
        text += "; time ran out before it was shown that each is to blame"
    if conflict.remedies:
        text += "; " + ", or ".join(remedy.text for remedy in conflict.remedies)
    return text
