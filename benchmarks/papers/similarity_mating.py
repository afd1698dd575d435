"""Ishibuchi and Shibata (2004), Figs. 4 to 9: the nine modes at strength 9, weaker ones, and a change of α halfway."""

from pathlib import Path

import numpy as np
from harness import Runs, best_of, cell, kept_set, parser_for, print_row, true_front

from steadyfront.pareto.indicators import generational_distance, igd, spread

EVALUATIONS = 200 + 200 * 2000
SHARED = {
    "name": "similarity-mating",
    "population": 200,
    "crossover": "one-point",
    "crossover_rate": 0.8,
    "normalize": False,
}


def biases(name, strength):
    senses = ("similar", "dissimilar")
    return {"1": {name: 1}} | {
        f"{strength} {sense}": {name: strength, f"{name}_sense": sense} for sense in senses
    }


SETTINGS = {
    **{
        (alpha, beta): first | second
        for strength in (9, 5, 3)
        for alpha, first in biases("alpha", strength).items()
        for beta, second in biases("beta", strength).items()
    },
    ("1, then 9 dissimilar", "9 similar"): {
        "alpha": 1,
        "beta": 9,
        "schedule": [{"generation": 1000, "alpha": 9}],
    },
    ("9 dissimilar, then 1", "9 similar"): {
        "alpha": 9,
        "beta": 9,
        "schedule": [{"generation": 1000, "alpha": 1}],
    },
    ("auto", "auto"): {},
}


def main(runs, data):
    print_row("Instance", "α", "β", "Seeds", "GD", "Spread", "D1_R")
    for knapsacks, items in ((2, 500), (3, 500), (2, 250), (3, 250)):
        name, file = f"{knapsacks}-{items}", data / f"knapsack.{items}.{knapsacks}"
        problem, sets = {"name": "knapsack", "file": str(file)}, {}
        for (alpha, beta), options in SETTINGS.items():
            outcomes = runs.outcomes(
                f"{name} {alpha}/{beta}", kept_set, problem, SHARED | options, EVALUATIONS
            )
            if outcomes:
                sets[alpha, beta] = [np.array(outcome["points"]) for outcome in outcomes]
        if not sets:
            continue
        if knapsacks == 2:
            front = true_front(problem | {"front": f"{file}.pareto"})
        else:
            front = best_of(np.concatenate([points for column in sets.values() for points in column]))
        scores = {
            setting: np.array([(generational_distance(p, front), spread(p), igd(p, front)) for p in column]).T
            for setting, column in sets.items()
        }
        for setting, columns in scores.items():
            pairs = zip(columns, next(iter(scores.values())), strict=True)
            print_row(name, *setting, len(sets[setting]), *(cell(own, first, ",.0f") for own, first in pairs))


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument(
        "--data", type=Path, required=True, help="the folder of Zitzler and Thiele's instances"
    )
    arguments = parser.parse_args()
    main(Runs(arguments, "similarity-mating"), arguments.data)
