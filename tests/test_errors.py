"""Every message, beside the text that causes it."""

import pytest
from support import failure

from stationlang import InputError, loads, reschedule, simulate, solve

HALT = "direction w, e\nstation S { platform 1, 2 }\n"
TWO = "direction w, e\nstation A { platform 1, 2 }\nstation B { platform 1 }\n"
PAIR = HALT + "train A from w arrive 8:00\ntrain B depart 8:30 to w\n"

ERRORS = {
    "misspelt keyword": "trian A",
    "several syntax errors": "station S {\n  platfrom 1\n  margin 5 min\n  platform 2\n}\ntrain IC-10\ntrain B arrive",
    "a skipped line is not missed again": "station S {\n  platfrom 1\n}\ntrain A pass 8:00 on 1\ntrain B as x pass 8:00",
    "unclosed brace": "station S {\n  platform 1\ntrain A pass 8:00",
    "brace on its own line": "station S\n{\n}",
    "unclosed quote": 'station "Saint Élie {\n}',
    "comment of another language": "// stations",
    "single equals": "rule r require a = b",
    "unquoted path": "timetable trains.csv",
    "missing name": "train",
    "empty name": 'direction ""',
    "bad ranges": "direction 3..1\ndirection a..b\ndirection 1..20000",
    "deep nesting": "rule r require " + "(" * 150 + "a" + ")" * 150,
    "missing units": "margin 2\nstation S { platform 1 length 400 }",
    "wrong units": "margin 2m\ncategory c length 3min dwell 0.5s weight 1.5\ncategory d dwell -1min\nperiod 0s",
    "bad times": HALT + "train A arrive 8.05\ntrain B arrive 8:75\ntrain C arrive 800:00",
    "repeated names": HALT
    + "direction w\nstation S\ncategory c, c\ntrain A pass 8:00\ntrain A pass 9:00\nplan p\nplan p",
    "repeated clause": HALT + "train A arrive 8:00 arrive 8:05",
    "copy takes a name": HALT + "train A_2 pass 7:00\ntrain A pass 8:00 every 1h until 9:00",
    "unknown names": HALT
    + "category regional\ntrain A as Regional from West at T arrive 8:00\ntrain B pass 8:00 prefer 7\nclose x",
    "unknown platform of a named station": TWO + "close A.3",
    "ambiguous name": TWO + "close 1",
    "wrong kind": HALT + "close w\ntrain A from 1 pass 8:00",
    "dotted declaration": "section S.w1",
    "platform outside a station": "platform 1",
    "no station": "train A pass 8:00",
    "which station": TWO + "train T pass 8:00",
    "departure before arrival": HALT
    + "train A arrive 8:05 depart 8:00\ntrain B arrive 23:58 depart 00:03",
    "calls out of order": HALT + "train A from w 8:10 arrive 8:05 to e",
    "pass and stop": HALT + "train A pass 8:00 depart 8:01",
    "no times": HALT + "train A from w to e\ntrain B on 1",
    "standing and staying": HALT + "train A standing from w depart 8:00\ntrain B depart 8:00 stays",
    "standing with a period": HALT + "period 1h\ntrain A standing depart 8:00",
    "repeats": HALT
    + "train A pass 8:00 every 1h until 7:00\ntrain B pass 0:00 every 1s until 99:00",
    "no platform long enough": "station S { platform 1 length 100m\nplatform 2 length 220m }\ntrain A length 350m arrive 8:00",
    "no platform at all": "station S { track 1 }\ntrain A arrive 8:00",
    "no route in": HALT + "itinerary 1 -> e takes 1min\ntrain A from w arrive 8:00 to e",
    "no route out": HALT
    + "itinerary w -> 1 takes 1min\nitinerary 2 -> e takes 1min\ntrain A from w arrive 8:00 to e",
    "no route to a suitable platform": HALT
    + "itinerary w -> 1 takes 1min\ntrain A from w arrive 8:00 on 2",
    "no route for the category": HALT
    + "category a, b\nitinerary w -> 1 takes 1min for a\ntrain A as b from w arrive 8:00",
    "itineraries": HALT + "section a\nitinerary w -> 1\nitinerary w <-> 2 takes 1min via a 0s..9s\n"
    "itinerary e -> 1 takes 1min via a 9s..0s\nitinerary 1 -> e takes 1s\nitinerary 1 -> e takes 2s\nincompatible x, y",
    "too many pairs": "signal 1..2000\nitinerary 1..2000 -> 1..2000 takes 1s",
    "transfers": HALT + "transfer 1 <-> 2 takes 1min\ntransfer 2 -> 1 takes 2min",
    "closure backwards": HALT + "close 1 23:00..01:00",
    "turns": PAIR
    + "train C from w arrive 9:00\ntrain D from e pass 9:00 to w\nturn B into A takes 1min\n"
    "turn A into D takes 1min\nturn C into B takes 1min\nturn A into Z takes 1min",
    "turn twice": PAIR + "train C depart 9:00\nturn A into B takes 1min\nturn A into C takes 1min",
    "turn between stations": TWO
    + "train X at A arrive 8:00\ntrain Y at B depart 9:00\nturn X into Y takes 1min",
    "turn too long for the platform": "station S { platform 1 length 100m\nplatform 2 }\ntrain A arrive 8:00 on 1\n"
    "train B length 200m depart 9:00\nturn A into B takes 1min",
    "ring of turns": HALT
    + "period 1h\ntrain A pass 8:00\ntrain B pass 8:30\nturn A into B takes 0s\nturn B into A takes 0s",
    "connections": TWO + "itinerary A.1 -> B.1 takes 1min\ntrain X at A pass 8:00 at B pass 8:05\n"
    "train Y at A pass 9:00 at B pass 9:05\ntrain Z at A pass 7:00\nconnection X -> Y\nconnection X -> Z at B\n"
    "connection X -> X\nconnection X -> Z of staff",
    "objectives": "plan a minimise shfit\nplan b minimise crowding\nplan c minimise shift * misplaced\nplan d minimise 5\n"
    "plan e minimise shift(1min)\nplan f then shift\nplan g minimise 0.0001 * shift\nplan h minimise (a < b)",
    "plans": "plan a shift 2min..1min\nplan b shift -30s..30s\nplan c extends z\nplan d extends d\nplan e method best ignore r",
    "recoveries": "recovery a routes kep\nrecovery b order priority\nrecovery c ignore closures",
    "empty rule": "rule r for t in trains",
    "disruptions": PAIR + "disruption d { delay A 1min delay A 2min delay Q 1min }",
    "simulations": "simulation a delays exponential cap 5min\nsimulation b horizon 1min step 5min\n"
    "simulation c compare p with r replications 0 forecast error 30\n"
    "simulation d { delays exponential mean 1min\ndelays exponential mean 2min }",
    "wide characters and control codes": 'station "東京\x1b[31m" { platform 1 length 9 }',
}

WARNINGS = {
    "unusable preference": HALT + "train A pass 8:00 on 1 prefer 2",
    "dwell above the stay": HALT + "train A arrive 8:00 depart 8:01 dwell 5min",
    "time that a turn replaces": HALT
    + "train A arrive 8:00 depart 8:05\ntrain B depart 8:30\nturn A into B takes 1min",
    "turn of repeated trains": HALT
    + "train A arrive 8:00 every 1h until 9:00\ntrain B depart 8:30 every 1h until 9:30\nturn A into B takes 1min",
    "signal with no section": "direction w\nsignal s\nitinerary w -> s takes 1min",
}

REFUSALS = {
    "unknown plan": ("plan basic", lambda s: solve(s, "Basic")),
    "unknown disruption": ("", lambda s: reschedule(s, disruption="storm")),
    "unknown backend": ("", lambda s: solve(s, backend="gurobi")),
    "unknown method": ("", lambda s: reschedule(s, method="exakt")),
    "term not built": ("recovery r minimise retimed", reschedule),
    "crowding in a recovery": ("recovery r minimise crowding(1min)", reschedule),
    "occupation in a recovery": ("recovery r minimise occupation", reschedule),
    "rewarded occupation": ("plan p minimise -occupation", solve),
    "delay in a solver's model": ("plan p method patterns minimise expected_delay", solve),
    "rewarded delay": ("recovery r minimise -arrival_delay", reschedule),
    "periodic simulation": ("period 1h", simulate),
    "plan and schedule": ("plan p", lambda s: reschedule(s, plan="p", schedule="p.json")),
    "schedule of no plan": ("plan p", lambda s: simulate(s, schedules={"q": solve(s)})),
    "time limit": ("", lambda s: solve(s, time_limit=0)),
    "workers": ("", lambda s: solve(s, workers=0)),
    "seed": ("", lambda s: solve(s, seed=-1)),
}


@pytest.mark.parametrize("case", ERRORS)
def test_error(case, snapshot):
    assert failure(lambda: loads(ERRORS[case], name="x.station")) == snapshot


@pytest.mark.parametrize("case", WARNINGS)
def test_warning(case, snapshot):
    (warning,) = loads(WARNINGS[case], name="x.station").warnings
    assert str(warning) == snapshot


@pytest.mark.parametrize("case", REFUSALS)
def test_refusal(case, snapshot):
    text, command = REFUSALS[case]
    scenario = loads(f"{HALT}train A pass 8:00\n{text}", name="x.station")
    assert failure(lambda: command(scenario)) == snapshot


def test_a_turn_of_repeated_trains_needs_no_warning_once_the_next_pair_has_one():
    text = WARNINGS["turn of repeated trains"] + "\nturn A_2 into B_2 takes 1min"
    assert loads(text).warnings == ()


def test_errors_carry_their_place_and_stop_at_a_limit():
    with pytest.raises(InputError) as raised:
        loads(HALT + "train A pass 8:00 on 9\n" * 500, name="x.station")
    first, *others = raised.value.diagnostics
    assert (first.file, first.line, first.column, len(others)) == ("x.station", 3, 22, 200)
