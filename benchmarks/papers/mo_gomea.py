"""Luong, La Poutré and Bosman (2014), and the later version that is our default.

fronts      the default against its authors' program: evaluations until the whole front is found
bisection   Figs. 3 to 5: the least population that always finds the whole front, and a plot
maxcut      Fig. 6, on the authors' instances in --data
"""

import math
from pathlib import Path

import numpy as np
from harness import Runs, best_of, broods, cell, parser_for, print_row

from steadyfront.pareto.indicators import igd

GOMEA = {"name": "mo-gomea"}
NSGA2 = {"name": "nsga2", "crossover": "two-point", "crossover_rate": 0.9}
OF_2014 = {f"k = {k}": GOMEA | {"clusters": k, "normalize": False} for k in (1, 3, 5, 7, 10)}

# Medians of 10 runs of a copy of the authors' later C program, which counts repeats too.
FRONTS = [
    ("trap5", {}, {25: 3501, 50: 9649, 100: 43_482}),
    ("zeromax-onemax", {}, {25: 1522, 50: 6153, 100: 17_501}),
    ("zeromax-onemax", {"mutation": "weak"}, {25: 1107, 50: 3669, 100: 13_480}),
    ("lotz", {"mutation": "weak"}, {25: 11_095, 50: 88_095, 100: 695_094}),
    ("lotz", {"local_search": True}, {25: None, 50: None}),
]
CONTESTS = {
    "trap5": OF_2014 | {"NSGA-II": NSGA2},
    "zeromax-onemax": OF_2014
    | {"NSGA-II": NSGA2, "k = 3, mutation": OF_2014["k = 3"] | {"mutation": "singleton"}},
    "lotz": {
        "k = 3": OF_2014["k = 3"],
        "NSGA-II": NSGA2,
        "NSGA-II, uniform": NSGA2 | {"crossover": "uniform"},
        "k = 3, local search": OF_2014["k = 3"] | {"local_search": True},
    },
}
TOO_DEAR_TO_REFINE = 30_000
# The paper takes its cluster sizes and budgets from another paper, and does not state them.
MAXCUT = {50: (32, 200_000), 100: (64, 10**6)}


def until_converged(algorithm, benchmark, evaluations):
    """Each result. The algorithm of 2014 ends once its population has converged, where ours starts again."""
    for results in broods(algorithm, benchmark):
        if getattr(algorithm, "founded", 1) > 1 and algorithm.options.population:
            return
        yield from results[:evaluations]
        if (evaluations := evaluations - len(results)) <= 0:
            return


def whole_front(algorithm, benchmark, most):
    """The `evaluations` until every point is found, and how many were simulator `calls`. Infinite past `most`."""
    missing, calls = set(map(tuple, (benchmark.true_front() * algorithm.problem.signs).tolist())), 0
    for count, result in enumerate(until_converged(algorithm, benchmark, most), 1):
        missing.discard(tuple(result.objectives.tolist()))
        calls = max(calls, result.id)
        if not missing:
            return {"evaluations": count, "calls": calls}
    return {"evaluations": math.inf, "calls": math.inf}


def distances(algorithm, benchmark, evaluations):
    """The `igd` of all that was found, after a tenth of the evaluations and after all."""
    points = np.array([result.objectives for result in until_converged(algorithm, benchmark, evaluations)])
    front = benchmark.true_front() * algorithm.problem.signs
    return {"igd": [igd(best_of(points[:count]), front) for count in (evaluations // 10, evaluations)]}


def fronts(runs):
    print_row("Problem", "Options", "l", "Seeds", "Evaluations", "Authors' program", "Simulator calls")
    for name, options, targets in FRONTS:
        for shuffle in (False,) if options else (False, True):
            for size, target in targets.items():
                problem = {"name": name, "size": size, "shuffle": shuffle}
                found = runs.outcomes(f"{name} {size}", whole_front, problem, GOMEA | options, 3 * 10**6)
                costs = [cell([each[key] for each in found], [], ",.0f") for key in ("evaluations", "calls")]
                print_row(
                    name + ", shuffled" * shuffle, options or "", size, len(found), costs[0], target, costs[1]
                )


def maxcut(runs, data):
    print_row("l", "Algorithm", "Seeds", "IGD after a tenth", "IGD at the end")
    for size, (cluster, evaluations) in MAXCUT.items():
        problem = {
            "name": "maxcut",
            "files": [str(data / f"maxcut_instance_{size}_{objective}.txt") for objective in (0, 1)],
            "front": str(data / f"maxcut_pareto_front_{size}.txt"),
        }
        algorithms = {f"NSGA-II {times}×": NSGA2 | {"population": times * cluster} for times in (16, 4)}
        for label, options in OF_2014.items():
            algorithms[label] = options | {"population": max(cluster, cluster * options["clusters"] // 2)}
        scores = {}
        for label, algorithm in (algorithms | {"default": GOMEA}).items():
            found = runs.outcomes(f"{size} {label}", distances, problem, algorithm, evaluations)
            scores[label] = np.reshape([each["igd"] for each in found], (-1, 2)).T
            pairs = zip(scores[label], scores["NSGA-II 16×"], strict=True)
            print_row(size, label, len(found), *(cell(own, first, ".2f") for own, first in pairs))


def bisect(runs, label, problem, algorithm, least):
    """The least population, to within a quarter, with which every seed succeeds, and its mean evaluations."""

    def cost(population):
        total, options = 0, algorithm | {"population": population}
        for seed in runs.seeds:
            outcome = runs.outcome(label, whole_front, problem, options, seed, 100 * problem["size"] ** 2)
            total += outcome["evaluations"] if outcome else math.inf
            if total == math.inf:
                break
        return total / len(runs.seeds)

    low = high = least
    largest = 1024 if problem["size"] <= 50 else 8192
    while cost(high) == math.inf:
        if high >= largest:
            return None
        low, high = high, min(2 * high, largest)
    while high - low > max(1, high / 4) and cost(high) < TOO_DEAR_TO_REFINE:
        middle = (low + high) // 2
        low, high = (middle, high) if cost(middle) == math.inf else (low, middle)
    return high, cost(high)


def bisection(runs, sizes):
    """By problem and algorithm: the rows of length, population and evaluations, up to the first failure."""
    found = {}
    for name, algorithms in CONTESTS.items():
        for label, algorithm in algorithms.items():
            rows = found.setdefault(name, {})[label] = []
            for size in sizes:
                # A longer string is taken to need no smaller a population.
                least = rows[-1][1] if rows else max(4, algorithm.get("clusters", 0))
                row = bisect(runs, f"{name} {label} {size}", {"name": name, "size": size}, algorithm, least)
                if not row:
                    break
                rows.append((size, *row))
            print_row(name, label, *(f"{cost:,.0f} ({population:,})" for _, population, cost in rows))
    return found


def plot(found, sizes, picture):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(2, len(found), figsize=(9, 6), sharex=True, layout="constrained")
    colours = {}
    for column, (name, algorithms) in zip(axes.T, found.items(), strict=True):
        for label, rows in algorithms.items():
            lengths, *series = np.reshape(rows, (-1, 3)).T
            colour = colours.setdefault(label, f"C{len(colours)}")
            note = f" (fails at {sizes[len(rows)]})" if len(rows) < len(sizes) else ""
            for axis, values in zip(column, series, strict=True):
                axis.loglog(lengths, values, "o-", color=colour, label=label + note)
        column[0].set_title(name)
        column[0].set_ylim(3, 3000)
        column[1].set_xlabel("bits")
        column[1].set_xticks(sizes, map(str, sizes))
        column[1].set_xticks([], minor=True)
        column[1].legend(fontsize=8, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.25), frameon=False)
    axes[0, 0].set_ylabel("population")
    axes[1, 0].set_ylabel("evaluations with repeats")
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("part", choices=["fronts", "bisection", "maxcut"])
    parser.add_argument("--data", type=Path, help="the folder of the authors' MAXCUT instances and fronts")
    parser.add_argument("--sizes", type=int, nargs="+", default=[25, 50, 100], help="for the bisection")
    arguments = parser.parse_args()
    runs = Runs(arguments, "mo-gomea")
    if arguments.part == "fronts":
        fronts(runs)
    elif arguments.part == "bisection":
        plot(bisection(runs, arguments.sizes), arguments.sizes, arguments.out / "mo-gomea-scalability.png")
    elif arguments.data:
        maxcut(runs, arguments.data)
    else:
        parser.error("maxcut needs --data")
