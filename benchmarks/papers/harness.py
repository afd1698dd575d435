"""Runs whose length is counted as the papers count it: a design that is bred again counts again.

`steadyfront compare` counts simulator calls and keeps every result. Here the algorithm gets each brood back at once,
which is several times quicker, and only the outcome is stored.
"""

import argparse
import json
import re
import time
from pathlib import Path

import numpy as np
from array_problems import objectives_of

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.evaluators.problems import create_benchmark
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import Result


def parser_for(description, seeds=3):
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=seeds)
    parser.add_argument(
        "--only", default="", help="make only the runs whose 'PROBLEM ALGORITHM' has this pattern"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("runs/papers"), help="where runs are stored, to resume"
    )
    return parser


class Runs:
    """Makes each run once, and stores its outcome."""

    def __init__(self, arguments, name):
        arguments.out.mkdir(parents=True, exist_ok=True)
        self.seeds = range(1, arguments.seeds + 1)
        self._only = arguments.only
        self._file = arguments.out / f"{name}.jsonl"
        lines = self._file.read_text().splitlines() if self._file.exists() else []
        self._known = dict(map(json.loads, lines))

    def outcome(self, label, experiment, problem, algorithm, seed, evaluations):
        """What `experiment` returns, with the `cpu` seconds. None if it is neither stored nor wanted."""
        key = json.dumps([experiment.__name__, problem, algorithm, seed, evaluations], sort_keys=True)
        if key not in self._known and re.search(self._only, label):
            benchmark, start = create_benchmark(problem), time.process_time()
            searcher = create_algorithm(algorithm, Problem.of(**benchmark.tables()), seed)
            self._known[key] = experiment(searcher, benchmark, evaluations) | {
                "cpu": time.process_time() - start
            }
            with self._file.open("a") as file:
                print(json.dumps([key, self._known[key]]), file=file)
        return self._known.get(key)

    def outcomes(self, label, experiment, problem, algorithm, evaluations):
        found = (
            self.outcome(label, experiment, problem, algorithm, seed, evaluations) for seed in self.seeds
        )
        return [outcome for outcome in found if outcome]


def broods(algorithm, benchmark):
    """Runs without end, and yields each brood's results once the algorithm has been told of them."""
    evaluate, ids = objectives_of(benchmark, algorithm.problem), {}
    while True:
        brood = algorithm.ask(1)
        if at_hand := algorithm.at_hand():
            brood += algorithm.ask(at_hand)
        results = []
        for candidate, point in zip(brood, evaluate([each.genes for each in brood]), strict=True):
            id = ids.setdefault(hash(candidate.genes.tobytes()), len(ids) + 1)
            results.append(Result(candidate.number, id, candidate.genes, point, 0.0))
            algorithm.tell(results[-1])
        yield results


def kept_set(algorithm, benchmark, evaluations):
    """The non-dominated `points` of the population and the archive at the end, and what it has `learnt`."""
    points, spent = np.empty((evaluations + 10_000, len(algorithm.problem.objectives))), 0
    for results in broods(algorithm, benchmark):
        for result in results:
            points[result.id] = result.objectives
        if (spent := spent + len(results)) >= evaluations:
            break
    snapshot = algorithm.snapshot()
    kept = best_of(points[snapshot["population"] + snapshot["archive"]])
    return {"points": kept.tolist(), "learnt": snapshot.get("learnt")}


def best_of(points):
    points = np.unique(points, axis=0)
    return points[is_nondominated(points)]


def true_front(table):
    """With every objective minimised, or None."""
    benchmark = create_benchmark(table)
    front = benchmark.true_front()
    return None if front is None else front * Problem.of(**benchmark.tables()).signs


def cell(values, baseline, form):
    """The median, with a star if every run lies on one side of every run of the baseline."""
    if not len(values):
        return ""
    apart = min(len(values), len(baseline)) > 2 and (
        min(values) > max(baseline) or max(values) < min(baseline)
    )
    return format(np.median(values), form) + "\\*" * bool(apart)


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)
