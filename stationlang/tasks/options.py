"""The options that solving commands share."""

import math
import time
from pathlib import Path

from stationlang.diagnostics import Span, suggest
from stationlang.errors import InputError
from stationlang.formats.displib import DisplibProblem, read_problem
from stationlang.scenario.loader import load_file
from stationlang.scenario.model import Plan, Recovery, Scenario
from stationlang.scenario.strategies import PLAN_METHODS, RECOVERY_METHODS
from stationlang.solving.budget import Budget, all_cores


def load_any(path: Path) -> Scenario | DisplibProblem:
    return read_problem(path) if path.suffix.lower() == ".json" else load_file(path)


def only_scenario(loaded: Scenario | DisplibProblem, what: str) -> Scenario:
    if isinstance(loaded, DisplibProblem):
        raise InputError.at(
            None, f"{what} needs a .station file", f"{loaded.name} is a DISPLIB problem"
        )
    return loaded


def new_budget(
    time_limit: float,
    workers: int | None,
    seed: int,
    began: float | None = None,
    first_solution: bool = False,
) -> Budget:
    if not 0 < time_limit <= math.inf:
        raise InputError.at(
            None, f"the time limit is {time_limit:g}", "give a number of seconds above 0"
        )
    if workers is not None and not 1 <= workers <= 1024:
        raise InputError.at(
            None, f"there cannot be {workers} workers", "give a number from 1 to 1024"
        )
    if not 0 <= seed < 2**31:
        raise InputError.at(None, f"the seed is {seed}", f"give a number from 0 to {2**31 - 1}")
    start = time.monotonic() if began is None else began
    return Budget(
        start + min(time_limit, 1e8), workers or all_cores(), seed, first_solution=first_solution
    )


def plan_method(plan: Plan, asked: str | None) -> str:
    return _method(asked or plan.method, "plan", PLAN_METHODS, None if asked else plan.span)


def recovery_method(
    recovery: Recovery | None, asked: str | None, first_solution: bool = False
) -> str:
    own, span = (recovery.method, recovery.span) if recovery and not asked else (asked, None)
    method = _method(own, "recovery", RECOVERY_METHODS, span)
    if first_solution and method != "patterns":
        message = f"method {method} cannot stop at its first solution"
        raise InputError.at(span, message, "leave that option out, or use method patterns")
    return method


def _method(name: str | None, kind: str, known: tuple[str, ...], span: Span | None) -> str:
    if name is not None and name not in known:
        raise InputError.at(
            span, f"there is no method {name} for a {kind}", suggest(name, known, "the methods")
        )
    return name or "default"
