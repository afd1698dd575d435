"""The tables of docs/benchmarks/auto.md, from whatever runs are on disk."""

import ablation
import numpy as np
import problems
from record import path_of
from score import PEER_NAMES, geometric_mean, runs_of, speed_up

MIDDLE = 500
COLUMNS = (("auto", 100), ("auto", MIDDLE), ("auto", 2000), ("auto-16", MIDDLE))


def seeds(label, name, budget):
    return sum(length >= budget for length, _ in runs_of(label, name))


def figure(label, name, budget):
    has_peers = any(runs_of(peer, name) for peer in PEER_NAMES)
    return speed_up(label, name, budget) if has_peers and seeds(label, name, budget) else None


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def mean_of(label, names, budget):
    figures = [found[0] for name in names if (found := figure(label, name, budget))]
    return f"{geometric_mean(figures):.2f}" if figures else ""


def show(names):
    header(
        "Problem", "Variables", "Objectives", "100", "500", "2,000", "500, 16 in flight", "Best peer at 500"
    )
    for title, group in (("Tuning", problems.TUNING), ("Set aside", problems.SET_ASIDE)):
        chosen = [name for name in group if name in names]
        for name in chosen:
            case, found = problems.load(name), [figure(label, name, budget) for label, budget in COLUMNS]
            cells = [f"{each[0]:.1f}" if each else "" for each in found]
            row(name, len(case.kinds), case.objectives, *cells, found[1][1] if found[1] else "")
        row(f"**{title}**", "", "", *(mean_of(label, chosen, budget) for label, budget in COLUMNS), "")

    header("Runs", "Evaluations", "Problems", "Seeds", "Speed-up", "ms an evaluation: median", "most")
    for label, budget in (*COLUMNS, ("screening-1", MIDDLE), ("screening-10", MIDDLE)):
        if done := [name for name in names if seeds(label, name, budget)]:
            counts = "/".join(map(str, sorted({seeds(label, name, budget) for name in done})))
            costs = [1000 * np.load(path_of(label, name, 1))["cost"] for name in done]
            speed = mean_of(label, done, budget)
            row(label, budget, len(done), counts, speed, f"{np.median(costs):.1f}", f"{max(costs):.1f}")

    for stage in ablation.STAGES.values():
        for budget in stage.budgets:
            show_ablation(stage.prefix, stage.parts, stage.problems, budget)


def show_ablation(prefix, parts, names, budget):
    header(f"At {budget:,}, without", *names, "Mean")
    for part in parts:
        label = f"{prefix}-{part}"
        found = [figure(label, name, budget) for name in names]
        if all(found):
            cells = (f"{each[0]:.1f}" for each in found)
            row(part.replace("-", " "), *cells, mean_of(label, names, budget))
