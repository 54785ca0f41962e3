"""A language for railway station planning, re-scheduling and delay simulation.

Only what `__all__` lists is public.
"""

from stationlang.api import assess, explain, load, loads, reschedule, save, simulate, solve, verify
from stationlang.errors import InputError, NoScheduleError, StationlangError
from stationlang.formats.displib import DisplibProblem
from stationlang.results import Assessment, Explanation, Schedule, SimulationReport, Verdict
from stationlang.scenario.model import Scenario

__all__ = [
    "Assessment",
    "DisplibProblem",
    "Explanation",
    "InputError",
    "NoScheduleError",
    "Scenario",
    "Schedule",
    "SimulationReport",
    "StationlangError",
    "Verdict",
    "assess",
    "explain",
    "load",
    "loads",
    "reschedule",
    "save",
    "simulate",
    "solve",
    "verify",
]
