"""Yang, Shao and Luo (2005), Figs. 11 and 12: MOES against SPEA2 on T1-T3, with the settings of Table 2.

Equal generations give MOES six times SPEA2's evaluations, so SPEA2 runs a second time with as many.
"""

import numpy as np
from harness import Runs, cell, kept_set, parser_for, print_row, true_front

from steadyfront.pareto.indicators import coverage, generational_distance, root_generational_distance, spacing

GENERATIONS = 10_000
MOES = {
    "name": "moes",
    "population": 20,
    "offspring": 60,
    "min_age": 10,
    "min_archive": 20,
    "normalize": False,
}
SPEA2 = {
    "name": "spea2",
    "population": 30,
    "offspring": 20,
    "coding": "binary",
    "bits": 15,
    "crossover_rate": 0.7,
    "mutation_rate": 0.01,
    "normalize": False,
}
ALGORITHMS = {
    "MOES": (MOES, 20 + 120 * GENERATIONS),
    "SPEA2, equal generations": (SPEA2, 30 + 20 * GENERATIONS),
    "SPEA2, equal evaluations": (SPEA2, 30 + 120 * GENERATIONS),
}
PROBLEMS = {f"T{number}": {"name": f"zdt{number}", "size": 30} for number in (1, 2, 3)}


def main(runs):
    print_row("Problem", "Algorithm", "Seeds", "GD", "Mean distance", "SP", "Covered by MOES", "Covers MOES")
    for name, problem in PROBLEMS.items():
        front, sets, scores = true_front(problem), {}, {}
        for label, (algorithm, evaluations) in ALGORITHMS.items():
            outcomes = runs.outcomes(f"{name} {label}", kept_set, problem, algorithm, evaluations)
            sets[label] = [np.array(outcome["points"]) for outcome in outcomes]
            scores[label] = [
                [root_generational_distance(points, front) for points in sets[label]],
                [generational_distance(points, front) for points in sets[label]],
                [spacing(points) for points in sets[label]],
            ]
            pairs = [] if label == "MOES" else list(zip(sets["MOES"], sets[label], strict=False))
            print_row(
                name,
                label,
                len(outcomes),
                *(cell(own, moes, ".2g") for own, moes in zip(scores[label], scores["MOES"], strict=True)),
                cell([coverage(moes, own) for moes, own in pairs], [], ".2f"),
                cell([coverage(own, moes) for moes, own in pairs], [], ".2f"),
            )


if __name__ == "__main__":
    main(Runs(parser_for(__doc__).parse_args(), "moes"))
