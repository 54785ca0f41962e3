import csv
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import EXAMPLES

import stationlang
from stationlang.cli import solving

JUNCTION = EXAMPLES / "junction.station"


@pytest.mark.parametrize(
    "command",
    [
        "solve stairways.station",
        "solve terminus.station",
        "reschedule junction.station --plan basic --disruption late_intercity",
    ],
)
def test_the_summary(command, cli, snapshot):
    verb, name, *options = command.split()
    ran = cli(verb, EXAMPLES / name, *options)
    assert (ran.code, ran.out) == (0, snapshot)


def test_check_lists_conflicts_as_warnings(cli, snapshot):
    Path("t.station").write_bytes((EXAMPLES / "terminus.station").read_bytes())
    ran = cli("check t.station")
    assert (ran.code, ran.err + ran.out) == (0, snapshot)
    assert [c["line"] for c in json.loads(cli("check t.station --json").out)["conflicts"]] == [
        28,
        29,
        39,
    ]


def test_check_warns_of_times_that_cannot_be_kept(cli):
    Path("x.station").write_text(
        "direction w\nstation S { platform 1\nitinerary w -> 1 takes 5min }\ntrain A from w 8:00 arrive 8:03"
    )
    assert "A cannot make its arrival at S by 08:03" in cli("check x.station").err


def test_the_json_has_the_documented_shape(cli):
    document = json.loads(cli("solve", EXAMPLES / "stairways.station", "--json").out)
    assert document["format"] == "stationlang-schedule/1"
    assert [document[key] for key in ("plan", "recovery", "disruption")] == ["given", None, None]
    assert document["trains"][0] == {
        "name": "a",
        "cancelled": False,
        "calls": [
            {"station": "Example", "platform": "3", "backup": None, "arrival": 40, "departure": 40}
        ],
        "moves": [
            {"from": "west", "to": "Example.3", "via": ["Example.1", "Example.3"], "start": 0},
            {"from": "Example.3", "to": "east", "via": ["Example.3", "Example.4"], "start": 40},
        ],
    }


def test_names_stay_text_in_csv_and_in_the_terminal(cli):
    Path("x.station").write_text(
        'station "[red]É" { platform "=1+1" }\ntrain "@a, ""b""\x1b" arrive 25:10 prefer "=1+1"'
    )
    ran = cli("solve x.station --out a.csv --out a.json")
    assert "[red]É" in ran.out
    assert "\x1b" not in ran.out
    rows = list(csv.reader(Path("a.csv").read_text("utf-8-sig").splitlines()))
    assert rows[1] == ['\'@a, "b"\x1b', "no", "[red]É", "'=1+1", "", "25:10:00", "25:10:00"]


@pytest.mark.parametrize(
    ("command", "code", "said"),
    [
        ("check missing.station", 2, "cannot read missing.station"),
        ("check .", 2, "is a directory"),
        ("solve x.station --out no/such.json", 2, "there is no folder no"),
        ("solve x.station --out plan.txt", 2, "does not say which format"),
        ("reschedule x.station --out y.station", 2, "only a plan can be written"),
        ("solve x.station --time-limit nan", 2, "the time limit is nan"),
        ("solve x.station --colour", 2, "No such option"),
        ("compile x.station --to LP", 2, "did you mean lp?"),
        ("compile x.station --to ir --out x.station", 2, "would overwrite"),
        ("simulate x.station --schedule plan.json", 2, "PLAN=FILE.json"),
        ("verify x.station x.station", 2, "this is not valid JSON"),
        ("verify x.station newer.json", 2, "a newer stationlang wrote it"),
        ("verify x.station typo.json", 2, "typo.json:3:38"),
        ("verify x.station empty.json", 1, "this file has no schedule"),
        ("new x.station", 2, "already exists"),
        ("solve x.station --out plan.json", 1, ""),
        ("reschedule x.station --plan p", 1, "plan p has no schedule"),
    ],
)
def test_exit_codes(command, code, said, cli):
    files = {
        "x.station": "station S { platform 1 }\ntrain A arrive 8:00 dwell 5min\ntrain B pass 8:02\nplan p minimise shift",
        "newer.json": '{"format": "stationlang-schedule/9"}',
        "empty.json": '{"format": "stationlang-schedule/1", "status": "unknown"}',
        "typo.json": '{"format": "stationlang-schedule/1",\n"trains": [{"name": "A"},\n          {"name": "B", "cancelled": "perhaps"}]}',
    }
    for name, text in files.items():
        Path(name).write_text(text)
    ran = cli(command)
    assert ran.code == code
    assert said in ran.err
    assert {path.name: path.read_text() for path in Path().iterdir()} == files


def test_a_new_file_solves(cli):
    assert [
        cli(command).code for command in ("new mine", "check mine.station", "solve mine.station")
    ] == [0, 0, 0]


@pytest.mark.parametrize(
    ("command", "awaited"),
    [
        ("solve --backend cpsat", "proven"),
        ("solve --backend scip", "proven"),
        ("reschedule", "best"),
    ],
)
def test_ctrl_c_writes_the_best_so_far(command, awaited, tmp_path):
    """One easy train, to say that solving has begun, and a rush hour that takes far longer."""
    rush = "\n".join(
        f"train T{n} weight {1 + n % 3} from w arrive 8:{n * 7 % 40:02}:{n * 13 % 60:02} dwell {100 + n * 37 % 200}s prefer {1 + n % 2} to e"
        for n in range(70)
    )
    text = f"direction w, e\nstation S {{ platform 1..5 }}\ntrain Early pass 1:00\n{rush}\n"
    (tmp_path / "x.station").write_text(
        f"{text}plan p shift -2min..2min minimise cost + crowding(4min)"
    )
    script = "from stationlang.cli import main, terminal; terminal.LOG_EVERY = 0; main()"
    words = [*command.split(), "x.station", "--time-limit", "3000", "--out", "best.json"]
    with subprocess.Popen(
        [sys.executable, "-c", script, *words],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        text=True,
    ) as process:
        try:
            assert any(awaited in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert json.loads((tmp_path / "best.json").read_text())["status"] == "feasible"
    assert stationlang.verify(
        stationlang.load(tmp_path / "x.station"), tmp_path / "best.json"
    ).valid


def test_the_api_prints_nothing(capfd, backend):
    scenario = stationlang.load(JUNCTION)
    plan = stationlang.solve(scenario, backend=backend)
    stationlang.reschedule(
        scenario, "full", disruption="late_intercity", schedule=plan, backend=backend
    )
    stationlang.simulate(scenario)
    assert capfd.readouterr() == ("", "")


def test_a_limit_that_passes_while_the_file_is_read_gives_unknown(cli, monkeypatch):
    monkeypatch.setattr(solving, "load_any", lambda _: time.sleep(60))
    ran = cli("solve", EXAMPLES / "junction.station", "--time-limit 0.01 --json --out plan.json")
    assert (ran.code, json.loads(ran.out)["status"]) == (1, "unknown")
    assert not Path("plan.json").exists()
