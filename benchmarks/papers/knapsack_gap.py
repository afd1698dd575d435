"""Why `mo-gomea` trails `nsga2` on a knapsack of 100 items: where its evaluations go, and what they buy."""

from pathlib import Path

import numpy as np
from harness import Runs, best_of, broods, cell, parser_for, print_row

from steadyfront.pareto.indicators import generational_distance, hypervolume

BUDGETS = (3000, 30_000, 100_000)
ALGORITHMS = {
    "nsga2": {"name": "nsga2"},
    "mo-gomea": {"name": "mo-gomea"},
    "mo-gomea, population = 32": {"name": "mo-gomea", "population": 32},
}


def progress(algorithm, benchmark, calls):
    """The hypervolume at each budget, and at the middle one the front's GD and width and the work so far."""
    front = benchmark.true_front() * algorithm.problem.signs
    ideal, extent = front.min(axis=0), np.ptp(front, axis=0)
    points, work = {}, None
    for results in broods(algorithm, benchmark):
        points |= {result.id: (result.objectives - ideal) / extent for result in results}
        if work is None and len(points) >= BUDGETS[1]:
            mixers = [each.mixer for each in getattr(algorithm, "_populations", ())]
            work = {mixer._size: round(mixer._passes / mixer._size, 1) for mixer in mixers}
        if len(points) >= calls:
            break
    fronts = [best_of(np.array(list(points.values()))[:budget]) for budget in BUDGETS]
    return {
        "scores": [
            *(hypervolume(each, np.array([1.1, 1.1])) for each in fronts),
            generational_distance(fronts[1], (front - ideal) / extent),
            np.ptp(fronts[1], axis=0).mean(),
        ],
        "generations": work,
    }


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument(
        "--data", type=Path, required=True, help="the folder of Zitzler and Thiele's instances"
    )
    arguments = parser.parse_args()
    runs, file = Runs(arguments, "knapsack-gap"), arguments.data / "knapsack.100.2"
    problem = {"name": "knapsack", "file": str(file), "front": f"{file}.pareto"}
    print_row("Algorithm", *(f"{budget:,}" for budget in BUDGETS), "GD", "Width", "Generations by population")
    for label, algorithm in ALGORITHMS.items():
        found = runs.outcomes(label, progress, problem, algorithm, BUDGETS[-1])
        columns = np.transpose([each["scores"] for each in found])
        print_row(
            label, *(cell(column, [], ".3f") for column in columns), [each["generations"] for each in found]
        )
