"""From runs on disk to shares of the true hypervolume."""

from functools import cache
from pathlib import Path

import numpy as np

from steadyfront.pareto.dominance import is_nondominated
from steadyfront.pareto.indicators import hypervolume

RUNS = Path(__file__).parents[2] / "runs" / "cases"
BUDGETS = (10, 15, 20, 25, 30, 40, 50, 60, 80, 100, 125, 150, 200)
"""In simulations a case."""
SHOWN = (10, 25, 50, 100, 200)
REFERENCE = np.full(2, 1.1)


def path_of(method, name, seed):
    return RUNS / method / name / f"{seed}.npz"


@cache
def runs_of(method, name):
    return [dict(np.load(path)) for path in sorted(path_of(method, name, 1).parent.glob("*[0-9].npz"))]


@cache
def best_front(name):
    """The true front; or for the engine, whose front is not known, the best of all runs together."""
    if name != "engine":
        return runs_of("truth", name)[0]["front"]
    runs = [run for folder in RUNS.iterdir() for run in runs_of(folder.name, name)]
    points = np.vstack([front for run in runs for key, front in run.items() if key != "seconds"])
    return points[is_nondominated(points)]


def shares(method, name, budget):
    """Of each seed that ran so far."""
    best = best_front(name)
    ideal, extent = best.min(axis=0), np.ptp(best, axis=0)
    fronts = [best, *(run[str(budget)] for run in runs_of(method, name) if str(budget) in run)]
    volumes = np.array([hypervolume((front - ideal) / extent, REFERENCE) for front in fronts])
    return volumes[1:] / volumes[0]


def needed(method, name, share):
    """The least budget at which the median seed has this share."""
    reached = {budget: found for budget in BUDGETS if len(found := shares(method, name, budget))}
    return next((str(b) for b, found in reached.items() if np.median(found) >= share), f"over {max(reached)}")


def cell(found):
    return f"{np.median(found):.3f}" if len(found) else ""


def show(names, methods):
    print("| Problem | Method |", " | ".join(map(str, SHOWN)), "| For 0.95 | For 0.98 |")
    print("|---" * (len(SHOWN) + 4) + "|")
    for name in names:
        for method in filter(lambda method, name=name: runs_of(method, name), methods[::-1]):
            cells = [cell(shares(method, name, budget)) for budget in SHOWN]
            cells += [needed(method, name, share) for share in (0.95, 0.98)]
            print(f"| {name if method == methods[-1] else ''} | {method} |", " | ".join(cells), "|")
    print("\n| Problem | Seeds | Worst seed at 25 | At 50 | Milliseconds a simulation |\n" + "|---" * 5 + "|")
    for name in names:
        if runs := runs_of(methods[-1], name):
            worst = [cell(np.sort(shares(methods[-1], name, budget))[:1]) for budget in (25, 50)]
            cost = 1e3 * np.median([run["seconds"] for run in runs])
            print(f"| {name} | {len(runs)} |", " | ".join(worst), f"| {cost:.0f} |")
