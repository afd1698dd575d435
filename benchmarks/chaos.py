"""Finishes a run while its workers are killed, frozen, cut off and reconnected, then audits the books.

    python benchmarks/chaos.py [--evaluations N] [--workers N] [--seed S]

Needs Linux with unshare, nsenter and ip, and no privileges where user namespaces are allowed. The run and each
worker get a network namespace of their own, joined by a bridge that has no way out. Nothing is tuned for it:
the run has its usual heartbeats, and turns CURVE on by itself.
"""

import argparse
import csv
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from steadyfront.analysis.run_tables import RunTables
from steadyfront.orchestrator.network.server import HEARTBEAT_SECONDS, SILENCE_SECONDS

COMMAND = [sys.executable, "-m", "steadyfront"]
HEAD = "192.0.2.1"
SHORT, LONG = 5.0, SILENCE_SECONDS + HEARTBEAT_SECONDS + 5
FAULTS = [("killed", 2.0), ("frozen", SHORT), ("frozen", LONG), ("cut off", SHORT), ("cut off", LONG)]
SECONDS_BETWEEN_FAULTS = 5.0

STUDY = """
[variables]
a = { low = 0, high = 1 }
b = { low = 0, high = 1 }
[objectives]
f = "minimize"
g = "minimize"
[evaluator]
python = "simulator.py:simulate"
[algorithm]
name = "nsga2"
"""
# Keeps its own record of every simulation that it finishes, for the audit.
SIMULATOR = """
import json, random, time

def simulate(x, job):
    time.sleep(random.Random(job.seed).uniform(0.5, 2.5))
    y = {"f": x["a"], "g": 1 - x["a"] + x["b"]}
    with open("finished.log", "a") as log:
        log.write(json.dumps({"id": job.id, **x, **y}) + "\\n")
    return y
"""


def ip(command, inside=()):
    subprocess.run([*inside, "ip", *command.split()], check=True)


def start(name, *command):
    with Path(f"{name}.log").open("a") as log:
        return subprocess.Popen(command, stdout=log, stderr=log)


class Machine:
    """A network namespace with a cable to the bridge, and one worker."""

    def __init__(self, number):
        self.name = f"node{number}"
        self.fault, self.mended_at = None, 0.0
        # It holds the namespace open while no worker is running, and ends with this script.
        self.holder = subprocess.Popen(
            ["unshare", "--net", "sh", "-c", "echo; exec cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self.holder.stdout.readline()
        self.inside = ["nsenter", f"--net=/proc/{self.holder.pid}/ns/net"]
        ip(f"link add name {self.name} type veth peer name eth0 netns {self.holder.pid}")
        ip(f"link set {self.name} master switch up")
        ip(f"address add 192.0.2.{number + 1}/24 dev eth0", self.inside)
        ip("link set eth0 up", self.inside)
        self.boot()

    def boot(self):
        self.worker = start(self.name, *self.inside, *COMMAND, "worker", "out", "--study", "study.toml")

    def suffer(self, fault, seconds):
        self.fault, self.mended_at = fault, time.monotonic() + seconds
        if fault == "cut off":
            # Both ends keep their carrier, so packets vanish without a word, as behind a failed switch.
            ip(f"link set {self.name} nomaster")
        else:
            self.worker.send_signal(signal.SIGKILL if fault == "killed" else signal.SIGSTOP)

    def mend(self):
        if self.fault == "killed":
            self.worker.wait()
            self.boot()
        elif self.fault == "frozen":
            self.worker.send_signal(signal.SIGCONT)
        elif self.fault == "cut off":
            ip(f"link set {self.name} master switch")
        self.fault = None


class Head:
    """The run. What it has committed when it is killed must all be there at the end."""

    def __init__(self, evaluations):
        self.arguments = ["run", "study.toml", "--out", "out", "--workers", "0", "--listen", HEAD]
        self.arguments += ["--evaluations", str(evaluations)]
        self.committed = []
        self.process = start("run", *COMMAND, *self.arguments)

    def crash(self):
        self.process.kill()
        self.process.wait()
        self.committed += [
            (row["id"], row["f"], row["g"], row["worker"]) for row in RunTables.read(Path("out")).evaluations
        ]
        self.process = start("run", *COMMAND, *self.arguments)


def finished():
    log = Path("finished.log")
    return [json.loads(line) for line in log.read_text().split("\n")[:-1]] if log.exists() else []


def torment(head, machines, evaluations, rng):
    faults, deck = Counter(), []
    crashes = [evaluations // 3, 2 * evaluations // 3]
    next_fault = 0.0
    while head.process.poll() is None:
        time.sleep(0.2)
        now, done = time.monotonic(), len(finished())
        for machine in machines:
            if machine.fault and now > machine.mended_at:
                machine.mend()
            if not machine.fault and machine.worker.poll() is not None and done < evaluations:
                sys.exit(f"FAILED: {machine.name} left unasked, with status {machine.worker.returncode}.")
        if crashes and done > crashes[0]:
            del crashes[0]
            head.crash()
            faults["run killed"] += 1
        if done and now > next_fault and (healthy := [m for m in machines if not m.fault]):
            deck = deck or rng.sample(FAULTS, len(FAULTS))
            fault, seconds = deck.pop()
            rng.choice(healthy).suffer(fault, seconds)
            faults[f"worker {fault}" + ("" if fault == "killed" else f" for {seconds:.0f} s")] += 1
            next_fault = now + SECONDS_BETWEEN_FAULTS
    return faults


def audit(head, machines, evaluations):
    for machine in machines:
        if machine.fault == "killed":
            machine.fault, machine.worker = None, None
        machine.mend()
    workers = [machine.worker for machine in machines if machine.worker]
    give_up = time.monotonic() + 90
    while any(worker.poll() is None for worker in workers) and time.monotonic() < give_up:
        time.sleep(0.2)
    with Path("out/evaluations.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    simulated = {(one["id"], *(one[name] for name in "abfg")) for one in finished()}
    ok = [row for row in rows if row["status"] == "ok"]
    kept = {(int(row["id"]), float(row["f"]), float(row["g"]), row["worker"]) for row in ok}
    budget = list(range(1, evaluations + 1))
    return {
        "the run ended with status 0": head.process.returncode == 0,
        "it used CURVE": "server_public_key" in json.loads(Path("out/connection.json").read_text()),
        "the table has exactly the budget, all ok": [int(row["id"]) for row in ok] == budget and ok == rows,
        "no design beyond the budget was simulated": sorted(id for id, *_ in simulated) == budget,
        "every row is what the simulator logged": simulated
        == {(int(row["id"]), *(float(row[name]) for name in "abfg")) for row in ok},
        "all that was committed before a crash is unchanged": bool(head.committed)
        and kept.issuperset(head.committed),
        "every worker left by itself": all(worker.returncode == 0 for worker in workers),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--evaluations", type=int, default=600)
    parser.add_argument("--workers", type=int, default=8, choices=range(1, 250), metavar="N")
    parser.add_argument("--seed", type=int, default=1, help="of the faults")
    parser.add_argument("--isolated", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not options.isolated:
        os.environ["PATH"] += ":/usr/sbin:/sbin"
        os.execvp("unshare", ["unshare", "--map-root-user", "--net", sys.executable, *sys.argv, "--isolated"])

    os.chdir(tempfile.mkdtemp(prefix="steadyfront-chaos-"))
    print(f"Logs are in {Path.cwd()}", flush=True)
    Path("study.toml").write_text(STUDY)
    Path("simulator.py").write_text(SIMULATOR)
    ip("link add name switch type bridge")
    ip(f"address add {HEAD}/24 dev switch")
    ip("link set switch address 02:00:00:00:00:01 up")
    began = time.monotonic()
    machines = [Machine(number) for number in range(1, options.workers + 1)]
    head = Head(options.evaluations)
    try:
        faults = torment(head, machines, options.evaluations, random.Random(options.seed))
        seconds = time.monotonic() - began
        checks = audit(head, machines, options.evaluations)
    finally:
        for process in (head.process, *(machine.worker for machine in machines if machine.worker)):
            process.kill()
    print(f"{options.evaluations} evaluations on {options.workers} workers in {seconds:.0f} s")
    for fault, count in sorted(faults.items()):
        print(f"{count:5}  {fault}")
    print(f"{len(finished()) - options.evaluations:5}  simulations finished a second time")
    for check, passed in checks.items():
        print(f"{'ok' if passed else 'FAILED':>6} {check}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
