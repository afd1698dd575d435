"""The share of their time that real workers spend simulating, and the wall time to pymoo's hypervolume.

    python benchmarks/speed/busy.py --plot docs/benchmarks/speed.png

The share is taken from the simulator's own clock, from when the last worker begins its first evaluation to
when the last evaluation begins.
"""

import argparse
import os
import random
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import moocore
import numpy as np
import sleeper
from common import print_header, print_row, timed

from steadyfront.algorithms.registry import ALGORITHMS
from steadyfront.analysis.run_tables import RunTables

STUDY = Path(__file__).with_name("sleeper.toml")
# Workers, the mean duration in seconds, and the budget.
CASES = [(16, 0.2, 1200), (64, 1.0, 1200)]
# pymoo stops sooner, so that a search that needs more evaluations than it does can still match it.
PEER_BUDGET = 800
# Wide enough for the early fronts of these short runs to score.
REFERENCE = [1.1, 5.0]


class Timeline(NamedTuple):
    """In seconds since the optimizer was started, in the order that the evaluations ended."""

    began: np.ndarray
    ended: np.ndarray
    points: np.ndarray
    all_at_work: float

    @classmethod
    def of(cls, rows: list[dict], start: float) -> "Timeline":
        rows = sorted(rows, key=lambda row: row["ended"])
        began, ended, *point = (
            np.array([row[key] for row in rows]) for key in ("began", "ended", "f1", "f2")
        )
        first_began = {row["worker"]: row["began"] for row in reversed(rows)}
        return cls(began - start, ended - start, np.column_stack(point), max(first_began.values()) - start)

    def busy_share(self, workers: int) -> float:
        window = self.all_at_work, self.began.max()
        return (self.ended.clip(*window) - self.began.clip(*window)).sum() / workers / (window[1] - window[0])

    def hypervolumes(self) -> np.ndarray:
        return np.array(
            [moocore.hypervolume(self.points[: n + 1], ref=REFERENCE) for n in range(len(self.points))]
        )


def ours(algorithm: str, workers: int, mean: float, budget: int, *flags: object) -> Timeline:
    os.environ["MEAN_SECONDS"] = str(mean)
    with tempfile.TemporaryDirectory() as out:
        start = time.time()
        arguments = ["--algorithm", algorithm, "--workers", workers, "--evaluations", budget, "--seed", 1]
        timed("run", STUDY, *arguments, "--out", out, *flags)
        return Timeline.of(list(RunTables.read(Path(out)).evaluations), start)


def pymoo(workers: int, mean: float, budget: int) -> Timeline:
    import threading

    import peers

    rng, rows, start = random.Random(1), [], time.time()

    def simulate(x: list[float]) -> list[float]:
        began, outputs = time.time(), sleeper.zdt1(x)
        time.sleep(sleeper.duration(rng, mean))
        rows.append({**outputs, "began": began, "ended": time.time(), "worker": threading.get_ident()})
        return list(outputs.values())

    peers.pymoo_in_parallel(simulate, budget, workers)
    return Timeline.of(rows, start)


def plot(timelines: dict[int, dict[str, Timeline]], path: Path) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(
        2, len(timelines), figsize=(9, 5), sharex="col", layout="constrained", squeeze=False
    )
    for (workers, runs), (above, below) in zip(timelines.items(), axes.T, strict=True):
        for name in (name for name in ("pymoo", "nsga2", "auto") if name in runs):
            run = runs[name]
            times = np.linspace(0, run.ended.max(), 600)
            above.plot(
                times, [((run.began <= t) & (t < run.ended)).sum() for t in times], label=name, linewidth=1
            )
            below.plot(run.ended, run.hypervolumes())
        above.set(title=f"{workers} workers", ylabel="simulating")
        below.set(xlabel="seconds since the start", ylabel="hypervolume")
    axes[1, -1].legend(*axes[0, -1].get_legend_handles_labels(), loc="lower right")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithms", nargs="+", default=list(ALGORITHMS.built_in))
    parser.add_argument("--workers", type=int, nargs="+", default=[case[0] for case in CASES])
    parser.add_argument("--no-peer", action="store_true")
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    timelines: dict[int, dict[str, Timeline]] = {}
    print_header("Run", "Workers", "Busy", "Seconds in all", "Seconds to pymoo's last hypervolume")
    for case in (case for case in CASES if case[0] in arguments.workers):
        runs = timelines[case[0]] = {} if arguments.no_peer else {"pymoo": pymoo(*case[:2], PEER_BUDGET)}
        runs |= {name: ours(name, *case) for name in arguments.algorithms}
        goal = runs["pymoo"].hypervolumes()[-1] if "pymoo" in runs else np.inf
        for name, run in runs.items():
            reached = run.ended[run.hypervolumes() >= goal]
            seconds = f"{reached[0]:.1f}" if len(reached) else "not reached"
            print_row([name, case[0], f"{run.busy_share(case[0]):.1%}", f"{run.ended.max():.1f}", seconds])
    if arguments.plot:
        plot(timelines, arguments.plot)


if __name__ == "__main__":
    main()
