"""Counting evaluations in the same way for everybody, and keeping runs on disk, a line each."""

import json
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import problems

RUNS = Path(__file__).parents[2] / "runs" / "efficiency"
CACHED = Path(__file__).parent / "cached"
# These take a minute or so a run, so their runs are kept in the repository.
COSTLY = ("optuna-gp", "qlogehvi")


class Run(NamedTuple):
    budget: int
    seconds: float
    """Of processor time for each evaluation, without the problem's own."""
    rows: np.ndarray
    """The number and the objectives of each feasible evaluation that no earlier one matched or dominated."""


class Recorder:
    """Evaluates designs and notes the progress. A repeated design is free, as in steadyfront."""

    def __init__(self, name, budget):
        self.name, self.case, self.budget = name, problems.load(name), budget
        self.known, self.rows = {}, []
        self.calls, self.seconds = 0, 0.0
        self._front = np.empty((0, self.case.objectives))

    @property
    def left(self):
        return self.budget - len(self.known)

    @property
    def done(self):
        # A converged peer may propose little but repeats.
        return self.left <= 0 or self.calls >= 3 * self.budget

    def __call__(self, x):
        self.calls += 1
        key = (x + 0.0).tobytes()
        if key not in self.known:
            started = time.process_time()
            y = self.case.evaluate(x + 0.0)
            y = self.known[key] = y if y is not None and np.isfinite(y).all() else None
            split = self.case.objectives
            if y is not None and (y[split:] <= 0).all() and self.left >= 0:
                self._note(y[:split])
            self.seconds += time.process_time() - started
        return self.known[key]

    def _note(self, point):
        if not (self._front <= point).all(axis=1).any():
            self._front = np.vstack([self._front[(self._front < point).any(axis=1)], point])
            self.rows.append([len(self.known), *(float(f"{value:.9g}") for value in point)])


def path_of(label):
    return (CACHED if label in COSTLY else RUNS) / f"{label}.jsonl"


@cache
def stored(label):
    """The latest run of each problem and seed."""
    runs = {}
    for line in path_of(label).read_text().splitlines() if path_of(label).exists() else ():
        run = json.loads(line)
        rows = np.reshape(run["rows"], (-1, 1 + run["objectives"]))
        runs.setdefault(run["problem"], {})[run["seed"]] = Run(run["budget"], run["seconds"], rows)
    return runs


def runs_of(label, name, budget=0):
    return [run for run in stored(label).get(name, {}).values() if run.budget >= budget]


def run_once(label, optimize, name, seed, budget):
    """Run `optimize(case, recorder, seed)`, unless a run at least as long is on disk."""
    known = stored(label).setdefault(name, {})
    if seed in known and known[seed].budget >= budget:
        return
    recorder = Recorder(name, budget)
    started = time.process_time()
    optimize(recorder.case, recorder, seed)
    seconds = round((time.process_time() - started - recorder.seconds) / len(recorder.known), 6)
    count = recorder.case.objectives
    known[seed] = Run(budget, seconds, np.reshape(recorder.rows, (-1, 1 + count)))
    line = {"problem": name, "seed": seed, "budget": budget, "seconds": seconds, "objectives": count}
    path_of(label).parent.mkdir(parents=True, exist_ok=True)
    with path_of(label).open("a") as file:
        file.write(json.dumps(line | {"rows": recorder.rows}, separators=(",", ":")) + "\n")
