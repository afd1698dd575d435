"""Kills real runs at random moments, and checks that no committed result is lost or simulated again.

    python benchmarks/durability/kill.py --kills 200

The simulator logs each call itself, so the count doesn't rest on what the run says.
"""

import argparse
import itertools
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import psutil

from steadyfront.algorithms.registry import ALGORITHMS
from steadyfront.analysis.run_tables import RunTables
from steadyfront.orchestrator.scheduling.supervisor import FIRST_CHECK_ID

STUDY = """
[variables]
x = { low = 0, high = 1, size = 6 }
[objectives]
f = "minimize"
g = "minimize"
[evaluator]
python = "simulator.py:simulate"
keep = "none"
"""
SIMULATOR = """
import time

def simulate(x, job):
    with open("calls.log", "a") as log:
        log.write(f"{job.id}\\n")
    time.sleep(0.003 + job.seed % 10 / 1000)
    first, *rest = x["x"]
    if job.seed % 17 == 0:
        raise ValueError("misfire")
    return {"f": first, "g": 1 - first**0.5 + sum(rest)}
"""
# With the most evaluations that each can have in flight.
MODES = [(["--workers", "3"], 3), (["--inline"], 1), (["--workers", "3", "--reproducible"], 3)]
# The other kills come after a random number of calls, so that they find the run at work on any machine.
SHARE_DURING_START = 0.25


class Victim:
    """One run folder, killed and resumed over and over."""

    def __init__(self, folder: Path, algorithm: str, flags: list[str], in_flight: int) -> None:
        self.folder = folder
        self.in_flight = in_flight
        self.command = [sys.executable, "-m", "steadyfront", "run", "study.toml", "--out", "out"]
        self.command += ["--algorithm", algorithm, "--seed", "1", *flags]
        self.committed: dict[int, dict[str, object]] = {}
        self.seen_calls = 0
        self.tally: Counter[str] = Counter()
        (folder / "study.toml").write_text(STUDY)
        (folder / "simulator.py").write_text(SIMULATOR)
        (folder / "calls.log").touch()

    def calls(self) -> list[int]:
        return [int(id) for id in (self.folder / "calls.log").read_text().split()]

    def start(self, budget: int) -> subprocess.Popen[bytes]:
        with (self.folder / "said.log").open("a") as log:
            return subprocess.Popen(
                [*self.command, "--evaluations", str(budget)], cwd=self.folder, stdout=log, stderr=log
            )

    def kill_once(self, rng: random.Random) -> None:
        process = self.start(10**6)
        if rng.random() < SHARE_DURING_START:
            time.sleep(rng.uniform(0.2, 1.2))
        else:
            target = self.seen_calls + rng.randint(1, 60)
            while len(self.calls()) < target and process.poll() is None:
                time.sleep(0.002)
            time.sleep(rng.uniform(0, 0.02))
        self.tally["runs that ended by themselves"] += process.poll() is not None
        process.kill()
        process.wait()
        self.tally["kills"] += 1
        self.tally["processes left behind"] += self.survivors()
        self.audit()

    def survivors(self) -> int:
        for _ in range(200):
            everyone = psutil.process_iter(["cwd"])
            if not (count := sum(process.info["cwd"] == str(self.folder) for process in everyone)):
                break
            time.sleep(0.05)
        return count

    def audit(self) -> None:
        has_run = (self.folder / "out/run.db").exists()
        rows = {row["id"]: row for row in RunTables.read(self.folder / "out").evaluations} if has_run else {}
        calls = self.calls()[self.seen_calls :]
        # A health check has an id of its own, or tries a failure again.
        failures = {id for id, row in self.committed.items() if row["status"] != "ok"}
        checks = [id for id in calls if id >= FIRST_CHECK_ID or id in failures]
        self.seen_calls += len(calls)
        self.tally["health checks"] += len(checks)
        calls = [id for id in calls if id not in checks]
        cut_short = [id for id in calls if id not in rows]
        self.tally["committed results lost or changed"] += sum(
            rows.get(id) != row for id, row in self.committed.items()
        )
        self.tally["committed results simulated again"] += sum(id in self.committed for id in calls)
        self.tally["simulations lost beyond those in flight"] += max(0, len(cut_short) - self.in_flight)
        self.tally["simulations"] += len(calls)
        self.tally["simulations in flight at a kill"] += len(cut_short)
        self.committed = rows

    def finish(self) -> None:
        budget = len(self.committed) + 30
        status = self.start(budget).wait()
        self.audit()
        self.tally["runs that missed their budget"] += bool(status) or list(self.committed) != list(
            range(1, budget + 1)
        )
        self.tally["replays that diverged"] += (self.folder / "said.log").read_text().count("diverged")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--algorithms", nargs="+", default=list(ALGORITHMS.built_in))
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rng = random.Random(arguments.seed)
    # At least three kills a run, or there would be little to resume.
    cases = list(itertools.product(MODES, arguments.algorithms))[: max(1, arguments.kills // 3)]
    total: Counter[str] = Counter()
    for number, ((flags, in_flight), algorithm) in enumerate(cases):
        with tempfile.TemporaryDirectory() as folder:
            victim = Victim(Path(folder).resolve(), algorithm, flags, in_flight)
            for _ in range(number, arguments.kills, len(cases)):
                victim.kill_once(rng)
            victim.finish()
        total.update(victim.tally)
        print(f"{algorithm} {' '.join(flags)}: {dict(+victim.tally)}", file=sys.stderr)
    for name, count in total.items():
        print(f"{count:>7,} {name}")
    harmless = {"kills", "simulations", "simulations in flight at a kill", "health checks"}
    sys.exit(any(total[name] for name in total.keys() - harmless))


if __name__ == "__main__":
    main()
