"""Luong, La Poutré and Bosman (2014), shrunk. Each part resumes from --out.

python benchmarks/papers/mo_gomea.py fronts       the default against the authors' program
python benchmarks/papers/mo_gomea.py maxcut --data FOLDER   the same on their MAXCUT instances, and NSGA-II
python benchmarks/papers/mo_gomea.py bisection    the least population that always succeeds, and its plot
"""

import argparse
import json
import math
from pathlib import Path

import numpy as np

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.analysis.compare.comparison import run_comparison
from steadyfront.analysis.compare.experiment import Experiment
from steadyfront.evaluators.problems import create_benchmark
from steadyfront.orchestrator.search.search import Search
from steadyfront.orchestrator.search.virtual import virtual_run
from steadyfront.protocols.problem import Problem

GOMEA = {"name": "mo-gomea"}
NSGA2 = {"name": "nsga2", "crossover": "two-point", "crossover_rate": 0.9}

# Medians of 10 runs of a copy of the authors' later C program, which counts repeats too.
FRONTS = [
    ("trap5", {}, {25: 3501, 50: 9649, 100: 43_482}),
    ("zeromax-onemax", {}, {25: 1522, 50: 6153, 100: 17_501}),
    ("zeromax-onemax", {"mutation": "weak"}, {25: 1107, 50: 3669, 100: 13_480}),
    ("lotz", {"mutation": "weak"}, {25: 11_095, 50: 88_095}),
    ("lotz", {"local_search": True}, {25: None, 50: None}),
]
MAXCUT_IGD = {50: 2.70, 100: 49.34}

OF_2014 = {**GOMEA, "clusters": 3, "normalize": False}
CONTESTS = {
    "trap5": {"k = 3": OF_2014, "k = 1": {**OF_2014, "clusters": 1}, "NSGA-II": NSGA2},
    "zeromax-onemax": {
        "k = 3": OF_2014,
        "k = 1": {**OF_2014, "clusters": 1},
        "k = 3, mutation": {**OF_2014, "mutation": "singleton"},
    },
    "lotz": {"k = 3": OF_2014, "k = 3, local search": {**OF_2014, "local_search": True}},
}
LEAST_POPULATION, LARGEST_POPULATION = 4, 1024
TOO_DEAR_TO_REFINE = 30_000


class Runs:
    """Runs to the whole front, which `compare` has no stopping rule for. Each is made once and stored."""

    def __init__(self, out, seeds):
        out.mkdir(parents=True, exist_ok=True)
        self.seeds = range(1, seeds + 1)
        self.file = out / "runs.jsonl"
        lines = self.file.read_text().splitlines() if self.file.exists() else []
        self.known = dict(map(json.loads, lines))

    def to_whole_front(self, problem, algorithm, seed, most):
        """Simulator calls and cache hits. Both are infinite if `most` of them together were not enough."""
        key = json.dumps([problem, algorithm, seed, most], sort_keys=True)
        if key not in self.known:
            self.known[key] = self._run(problem, algorithm, seed, most)
            with self.file.open("a") as file:
                print(json.dumps([key, self.known[key]]), file=file)
        return self.known[key]

    def _run(self, table, algorithm, seed, most):
        benchmark = create_benchmark(table)
        problem = Problem.of(**benchmark.tables())
        search = Search(create_algorithm(algorithm, problem, seed))
        missing = set(map(tuple, (benchmark.true_front() * problem.signs).tolist()))
        for result in virtual_run(search, benchmark.evaluate, most):
            missing.discard(tuple(result.objectives.tolist()))
            # The paper's algorithm has failed once its population has converged; ours would start again.
            restarted = "population" in algorithm and getattr(search.algorithm, "founded", 1) > 1
            if restarted or search.told + search.cache_hits > most:
                break
            if not missing:
                return search.told, search.cache_hits
        return math.inf, math.inf


def fronts(runs):
    print("| Problem | Options | l | Simulator calls | Quartiles | Cache hits | Sum | Authors' program |")
    for name, options, targets in FRONTS:
        for shuffle in (False,) if options else (False, True):
            for size, target in targets.items():
                table = {"name": name, "size": size, "shuffle": shuffle}
                costs = np.array([runs.to_whole_front(table, GOMEA | options, s, 10**6) for s in runs.seeds])
                calls, hits = np.median(costs, axis=0)
                low, high = np.percentile(costs[:, 0], [25, 75])
                print(
                    f"| {name}{', shuffled' * shuffle} | {options or ''} | {size} | {calls:,.0f} "
                    f"| {low:,.0f}–{high:,.0f} | {hits:,.0f} | {np.median(costs.sum(axis=1)):,.0f} | {target} |",
                    flush=True,
                )


def maxcut(data, out, seeds):
    problems = {
        str(size): {
            "name": "maxcut",
            "files": [f"maxcut_instance_{size}_{objective}.txt" for objective in (0, 1)],
            "front": f"maxcut_pareto_front_{size}.txt",
        }
        for size in MAXCUT_IGD
    }
    algorithms = {"MO-GOMEA": GOMEA, "NSGA-II": NSGA2 | {"population": 400}}
    experiment = Experiment(
        problems, algorithms, seeds=seeds, evaluations=10**5, indicators=("igd",), normalize=False
    )
    for scores in run_comparison(experiment, data.absolute(), out / "maxcut").scores:
        size = int(scores.contest.label)
        for row, values in scores.finals["igd"].items():
            hits = np.median([record.cache_hits for record in scores.records[row]])
            print(
                f"l = {size}, {row}: IGD quartiles {np.percentile(values, [25, 50, 75]).round(2)}, {hits:,.0f} hits"
            )
        print(f"l = {size}, authors' program: {MAXCUT_IGD[size]}")


def bisect(runs, table, algorithm, least):
    """The least population, to within a quarter, with which every seed succeeds, and its mean evaluations."""

    def cost(population):
        total = 0
        for seed in runs.seeds:
            options = algorithm | {"population": population}
            total += sum(runs.to_whole_front(table, options, seed, 100 * table["size"] ** 2))
            if total == math.inf:
                break
        return total / len(runs.seeds)

    low = high = least
    while cost(high) == math.inf:
        if high >= LARGEST_POPULATION:
            return None
        low, high = high, min(2 * high, LARGEST_POPULATION)
    while high - low > max(1, high / 4) and cost(high) < TOO_DEAR_TO_REFINE:
        middle = (low + high) // 2
        low, high = (middle, high) if cost(middle) == math.inf else (low, middle)
    return high, cost(high)


def bisection(runs, sizes, picture):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(2, len(CONTESTS), figsize=(9, 5), sharex=True, layout="constrained")
    colours = {}
    for column, (name, algorithms) in zip(axes.T, CONTESTS.items(), strict=True):
        for label, algorithm in algorithms.items():
            rows = []
            for size in sizes:
                # A longer string is taken to need no smaller a population.
                found = bisect(
                    runs, {"name": name, "size": size}, algorithm, rows[-1][1] if rows else LEAST_POPULATION
                )
                print(
                    f"{name}, {label}, l = {size}: population and evaluations {found or 'not found'}",
                    flush=True,
                )
                if not found:
                    break
                rows.append((size, *found))
            solved, *series = np.reshape(rows, (-1, 3)).T
            colour = colours.setdefault(label, f"C{len(colours)}")
            note = f" (fails at {sizes[len(rows)]})" if len(rows) < len(sizes) else ""
            for axis, values in zip(column, series, strict=True):
                axis.loglog(solved, values, "o-", color=colour, label=label + note)
        for axis in column:
            axis.yaxis.set_major_locator(plt.LogLocator(subs=(1, 2, 5)))
            axis.yaxis.set_major_formatter("{x:,.0f}")
            axis.yaxis.set_minor_formatter(plt.NullFormatter())
        column[0].set_title(name)
        column[1].legend(fontsize=8)
        column[1].set_xlabel("bits")
        column[1].set_xticks(sizes, map(str, sizes))
        column[1].set_xticks([], minor=True)
    axes[0, 0].set_ylabel("population")
    axes[1, 0].set_ylabel("evaluations with repeats")
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=["fronts", "maxcut", "bisection"])
    parser.add_argument("--data", type=Path, help="the folder of the authors' MAXCUT instances and fronts")
    parser.add_argument("--out", type=Path, default=Path("runs/papers/mo-gomea"))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10, 20, 30, 50], help="for the bisection")
    arguments = parser.parse_args()
    if arguments.part == "fronts":
        fronts(Runs(arguments.out, arguments.seeds))
    elif arguments.part == "bisection":
        bisection(Runs(arguments.out, arguments.seeds), arguments.sizes, arguments.out / "scalability.png")
    elif arguments.data:
        maxcut(arguments.data, arguments.out, arguments.seeds)
    else:
        parser.error("maxcut needs --data")
