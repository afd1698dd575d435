"""The figures of docs/benchmarks/auto.md, from whatever runs are on disk."""

import numpy as np
import problems
import score
from record import COSTLY, RUNS, runs_of


def best_bayesian(name, budget):
    """The Gaussian-process peer with the larger hypervolume, if one ran so long."""
    peers = [peer for peer in COSTLY if runs_of(peer, name, budget)]
    references = [score.reference_for(peer, name, budget) for peer in peers]
    return max(peers, key=lambda peer: score.hypervolume(peer, name, budget, min(references)), default=None)


def saving(label, name, budget):
    return (peer := best_bayesian(name, budget)) and score.saving(label, peer, name, budget)


def volume(label, name, budget):
    label = best_bayesian(name, budget) if label == "peer" else label
    return label and score.hypervolume(label, name, budget)


def speed_up(label, name, budget):
    return score.speed_up(label, name, budget, 20 if name in problems.SUITES["large"].names else score.CAP)[0]


def cost_at_zero(label, name, budget):
    """The least cost without a deficit, over the least that is possible."""
    points = [score.points_of(run, budget) for run in runs_of(label, name, budget)]
    costs = [min(each[each[:, 1] == 0, 0], default=np.inf) for each in points]
    return np.median(costs) / problems.large.least_cost_without_deficit(len(problems.load(name).low))


def count_to_fit(label, name, _):
    return score.count_to_fit(label, name)


# For each suite its measure and the budget at which variants of auto are compared; then its columns.
MEASURES = {
    "small": (saving, 100),
    "general": (speed_up, 500),
    "single": (score.least, 500),
    "fits": (count_to_fit, 1),
    "large": (speed_up, 500),
    "pipes": (cost_at_zero, 2000),
}
COLUMNS = {
    "small": [(volume, "auto", 30), (volume, "peer", 30), (saving, "auto", 30), (saving, "auto", 100)],
    "general": [(speed_up, "auto", budget) for budget in (100, 500, 2000)],
    "single": [(score.least, label, 500) for label in ("cobyqa", "cma-es", "auto")],
    "fits": [(count_to_fit, label, 1) for label in ("least-squares", "auto")],
    "large": [(speed_up, "auto", 500)],
    "pipes": [(cost_at_zero, label, 2000) for label in ("nsga2-100", "auto")],
}


def row(*cells):
    print(
        "|", " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell or "") for cell in cells), "|"
    )


def figure(measure, label, name, budget):
    return measure(label, name, budget) if label == "peer" or runs_of(label, name, budget) else None


def show(suites):
    variants = sorted(
        path.stem for path in RUNS.glob("*.jsonl") if path.stem.startswith(("auto-", "without", "scr"))
    )
    for title in suites:
        suite, (measure, budget) = problems.SUITES[title], MEASURES[title]
        ran = [label for label in variants if any(runs_of(label, name, budget) for name in suite.names)]
        columns = COLUMNS[title] + [(measure, label, budget) for label in ran]
        print()
        row(title, "Seeds", *(f"{measure.__name__} {label} {budget}" for measure, label, budget in columns))
        row(*["---"] * (2 + len(columns)))
        for group, names in (("Tuning", suite.tuning), ("Set aside", suite.set_aside)):
            table = [[figure(measure, label, name, n) for measure, label, n in columns] for name in names]
            for name, cells in zip(names, table, strict=True):
                row(name, len(runs_of("auto", name)), *cells)
            known = [[cell for cell in column if cell] for column in zip(*table, strict=True)]
            row(f"**{group}**", "", *(cells and score.geometric_mean(cells) for cells in known))
        costs = [1000 * run.seconds for name in suite.names for run in runs_of("auto", name)] or [0]
        print(
            f"\nauto takes {np.median(costs):.1f} ms an evaluation in the median run, and at most {max(costs):.1f}."
        )
