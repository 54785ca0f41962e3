"""An explanation of one train, for the terminal."""

from collections.abc import Iterator

from rich.text import Text

from stationlang.report.reasons import describe_causes, line, list_changes, minimality
from stationlang.report.schedule import figures, subject
from stationlang.results import Choice, Explanation, Schedule


def describe(explanation: Explanation) -> Iterator[Text]:
    of = Schedule(
        plan=explanation.plan, recovery=explanation.recovery, disruption=explanation.disruption
    )
    proof = {"optimal": ", optimal", "feasible": ", not proven optimal", None: ""}
    value = f"objective {figures(explanation.objective)}{proof[explanation.status]}"
    yield line(f"{subject(of)}: {value}", "bold")
    yield line(f"{explanation.text}.")
    if explanation.chain:
        yield Text()
        yield line("Behind that delay, latest first:", "bold")
    for holdup in explanation.chain:
        where = f" ({holdup.file}:{holdup.line})" if holdup.file else ""
        yield line(holdup.text, indent=2).append_text(line(where, "dim"))
    for choice in explanation.choices:
        yield Text()
        yield from _choice(choice)
    if not explanation.choices and not explanation.chain:
        usual = "planned" if explanation.recovery else "timetabled"
        yield line(f"It runs as {usual}, so there is nothing to explain.")


def _choice(choice: Choice) -> Iterator[Text]:
    yield line(f"{choice.text}.", "bold")
    if choice.conflict:
        yield line(f"No schedule has {choice.forced}. With that, these cannot hold together:")
        yield from describe_causes(choice.conflict.causes)
        yield minimality(choice.conflict)
        return
    if choice.obstacles:
        yield line("In the way, as all else stands:")
        yield from describe_causes(choice.obstacles)
    elif choice.obstacles is not None:
        yield line("Nothing is in the way.")
    if choice.status == "unknown":
        yield line(f"No schedule with {choice.forced} was found in the time allowed.")
        return
    first = next((amount for amount in choice.cost if amount), 0)
    at_most = "" if choice.status == "optimal" else "at most "
    if first > 0:
        effect = f"cost {at_most}{figures(choice.cost)} more"
    elif first:
        effect = f"save {figures(-amount for amount in choice.cost)}, as this one is not optimal"
    else:
        effect = "be just as good"
    terms = ", ".join(f"{name} {amount:+.15g}" for name, amount in choice.terms.items())
    yield line(f"A schedule with {choice.forced} would {effect}{f' ({terms})' if terms else ''}:")
    yield from list_changes(choice.changes)
    yield from describe_causes(choice.breaks)
