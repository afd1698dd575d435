"""Koch and Zell (2002), Figs. 2 to 4 and Table 4, with the sizes and settings of Tables 2 and 3."""

import numpy as np
from harness import Runs, best_of, cell, kept_set, parser_for, print_row, true_front

from steadyfront.pareto.indicators import nondominated_share, spread

SHARED = {"population": 100, "crossover": "uniform", "crossover_rate": 0.7}
ON_T = SHARED | {"offspring": 10, "coding": "binary", "bits": 30}
# In plain binary, the front of SPH lies behind a flip of every bit at 0.
ON_OTHERS = SHARED | {"offspring": 100, "coding": "gray", "bits": 20}
PROBLEMS = {
    **{f"T{n}": ({"name": f"zdt{n}"}, ON_T, 40_000 if n in (4, 5) else 200_000) for n in range(1, 7)},
    "QV": ({"name": "qv", "size": 20}, ON_OTHERS, 10**6),
    "KUR": ({"name": "kur", "size": 20}, ON_OTHERS, 10**6),
    **{f"SPH-{m}": ({"name": "sph", "size": 20, "objectives": m}, ON_OTHERS, 10**6) for m in (2, 3, 4)},
}
ALGORITHMS = {
    **{f"MOCS-{variant}": {"name": "mocs", "variant": variant, "normalize": False} for variant in (2, 1, 3)},
    "NSGA-II": {"name": "nsga2"},
    "SPEA2": {"name": "spea2", "normalize": False},
    "PESA-II": {"name": "pesa2", "grid": 32},
}


def box(problem, sets):
    """From the best values to a tenth beyond the front's worst, or as far as it takes to reach every run."""
    front = true_front(problem)
    front = best_of(np.concatenate(sets)) if front is None else front
    ideal, extent = front.min(axis=0), np.ptp(front, axis=0)
    reach = max(((points - ideal) / extent).max(axis=1).min() for points in sets)
    return ideal, ideal + 1.1 * max(1, reach) * extent


def main(runs):
    tables = {"Non-dominated share": [], "Spread": [], "CPU seconds": [], "Seeds": []}
    for name, (problem, options, evaluations) in PROBLEMS.items():
        outcomes = [
            runs.outcomes(f"{name} {label}", kept_set, problem, algorithm | options, evaluations)
            for label, algorithm in ALGORITHMS.items()
        ]
        if not any(outcomes):
            continue
        sets = [[np.array(outcome["points"]) for outcome in column] for column in outcomes]
        corners = box(problem, [points for column in sets for points in column])
        shares = [[nondominated_share(points, *corners) for points in column] for column in sets]
        spreads = [list(map(spread, column)) for column in sets]
        rows = (
            [cell(column, shares[0], ".4f") for column in shares],
            [cell(column, spreads[0], ".3g") for column in spreads],
            [cell([outcome["cpu"] for outcome in column], [], ".0f") for column in outcomes],
            map(len, outcomes),
        )
        for table, row in zip(tables.values(), rows, strict=True):
            table.append((name, *row))
    for title, table in tables.items():
        for row in [(title, *ALGORITHMS), *table]:
            print_row(*row)
        print()


if __name__ == "__main__":
    main(Runs(parser_for(__doc__).parse_args(), "mocs"))
