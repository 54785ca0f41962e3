"""Runs every suite, or those named, one after the other. All of them take about three hours."""

import subprocess
import sys

from benchmarks.measure import ROOT, options

SUITES = {
    "planning": "planning",
    "rules": "rules",
    "explaining": "explaining",
    "simulation": "simulation",
    "displib": "dispatching displib",
    "instation": "dispatching instation --time-limit 10",
    "instation-proofs": "dispatching instation --no-baseline",
    "records": "dispatching displib nor4 nor5 wab --time-limit 600 --no-baseline",
    "deadlines": "deadlines",
    "roma": "roma",
    "capacity": "capacity",
    "importing": "importing",
    "reports": "reports",
}


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(SUITES))
    asked = parser.parse_args()
    if unknown := set(asked.suites) - SUITES.keys():
        parser.error(f"there is no suite {min(unknown)}; choose from {', '.join(SUITES)}")
    for name in asked.suites or SUITES:
        module, *words = SUITES[name].split()
        print(f"\n## {name}", flush=True)
        command = [
            sys.executable,
            "-m",
            f"benchmarks.{module}",
            *words,
            "--data",
            str(asked.data.resolve()),
        ]
        if failed := subprocess.run(command, cwd=ROOT, check=False).returncode:
            sys.exit(failed)


if __name__ == "__main__":
    main()
