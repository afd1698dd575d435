"""Counting evaluations in the same way for everybody, and keeping runs on disk."""

import time
from pathlib import Path

import numpy as np
import problems

RUNS = Path(__file__).parents[2] / "runs" / "efficiency"


class Recorder:
    """Evaluates designs and notes the feasible ones. A repeated design is free, as in steadyfront."""

    def __init__(self, case, budget):
        self.case, self.budget = case, budget
        self.known, self.feasible = {}, []
        self.calls, self.seconds = 0, 0.0

    @property
    def done(self):
        # A converged peer may propose little but repeats.
        return len(self.known) >= self.budget or self.calls >= 3 * self.budget

    def __call__(self, x):
        self.calls += 1
        key = (x + 0.0).tobytes()
        if key not in self.known:
            started = time.process_time()
            y = self.case.evaluate(x + 0.0)
            self.seconds += time.process_time() - started
            y = self.known[key] = y if y is not None and np.isfinite(y).all() else None
            split = self.case.objectives
            if y is not None and (y[split:] <= 0).all() and len(self.known) <= self.budget:
                self.feasible.append([len(self.known), *y[:split]])
        return self.known[key]


def path_of(label, name, seed):
    return RUNS / label / f"{name}-{seed}.npz"


def run_once(label, optimize, name, seed, budget):
    """Run `optimize(case, recorder, seed)`, unless a run at least as long is on disk."""
    path = path_of(label, name, seed)
    if path.exists() and np.load(path)["budget"] >= budget:
        return
    case = problems.load(name)
    recorder = Recorder(case, budget)
    started = time.process_time()
    optimize(case, recorder, seed)
    seconds = time.process_time() - started - recorder.seconds
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".draft.npz")
    feasible = np.reshape(recorder.feasible, (-1, 1 + case.objectives))
    np.savez(draft, feasible=feasible, budget=budget, cost=seconds / len(recorder.known))
    draft.replace(path)
