"""What tests of real runs share: studies on disk, the command line, and waiting."""

import csv
import re
import subprocess
import sys
import textwrap
import time

import psutil

COMMAND = [sys.executable, "-m", "steadyfront"]

PLANE = """
[variables]
a = { low = 0, high = 1 }
b = { low = 0, high = 1 }

[objectives]
f = "minimize"
g = "minimize"
"""

# Logs each call when it starts, so that tests can count simulations without trusting the run.
COUNTING_SIMULATOR = """
import os, pathlib, time

def simulate(x, job):
    with open(pathlib.Path(__file__).with_name("calls.log"), "a") as log:
        log.write(f"{job.id}\\n")
    time.sleep(float(os.environ.get("SIMULATION_SECONDS", 0)))
    while job.id >= int(os.environ.get("GATE_FROM", 10**9)) and not os.path.exists("gate"):
        time.sleep(0.01)
    return {"f": x["a"], "g": 1 - x["a"] + x["b"]}
"""


def write_study(folder, problem=PLANE, simulator=COUNTING_SIMULATOR, evaluator="", algorithm="nsga2"):
    """Writes study.toml and sim.py. `evaluator` holds more lines for [evaluator]."""
    (folder / "sim.py").write_text(textwrap.dedent(simulator))
    how = "" if re.search("command|steps|fmu", evaluator) else 'python = "sim.py:simulate"'
    options = {"nsga2": "population = 10", "grid": "levels = 30"}.get(algorithm, "")
    study = folder / "study.toml"
    study.write_text(
        f"{textwrap.dedent(problem)}\n[evaluator]\n{how}\n{textwrap.dedent(evaluator)}\n"
        f'[algorithm]\nname = "{algorithm}"\n{options}\n',
        encoding="utf-8",
    )
    return study


def steadyfront(*arguments, cwd=None, status=0, **options):
    """Runs the command to its end, and checks its exit status."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, **options
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


def calls(folder):
    """The ids that the counting simulator was called with."""
    log = folder / "calls.log"
    return [int(id) for id in log.read_text().split()] if log.exists() else []


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def wait_for(condition, seconds=90):
    """Returns the first true value of `condition()`."""
    give_up = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < give_up, "waited in vain"
        time.sleep(0.02)
    return value


def processes_in(folder):
    """The live processes that work in or below `folder`."""
    found = psutil.process_iter(["cwd", "status"])
    return [
        p for p in found if (p.info["cwd"] or "").startswith(str(folder)) and p.info["status"] != "zombie"
    ]
