"""Yang, Shao and Luo (2005), Figs. 11 and 12: MOES against SPEA2 on T1-T3, with the settings of Table 2.

The paper has 30 variables, 10,000 generations and 50 seeds. Equal generations give MOES six times SPEA2's
evaluations, so SPEA2 runs a second time with as many. MOES runs a second time without its age
threshold, to show what that costs. Resumes from --out.
"""

import argparse
from pathlib import Path

import numpy as np

from steadyfront.analysis.compare.comparison import run_comparison
from steadyfront.analysis.compare.experiment import Experiment
from steadyfront.evaluators.problems import create_benchmark
from steadyfront.pareto.indicators import coverage, root_generational_distance, spacing

MOES = {"name": "moes", "normalize": False}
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


def main(size, generations, seeds, out):
    problems = {name: {"size": size} for name in ("zdt1", "zdt2", "zdt3")}
    contenders = {
        "MOES": (MOES, 20 + 120 * generations),
        "MOES, min_age = 0": (MOES | {"min_age": 0}, 20 + 120 * generations),
        "SPEA2, equal generations": (SPEA2, 30 + 20 * generations),
        "SPEA2, equal evaluations": (SPEA2, 20 + 120 * generations),
    }
    kept = {name: {} for name in problems}
    for label, (algorithm, evaluations) in contenders.items():
        experiment = Experiment(
            problems, {label: algorithm}, seeds=seeds, evaluations=evaluations, score="kept"
        )
        for scores in run_comparison(experiment, Path.cwd(), out).scores:
            [records] = scores.records.values()
            kept[scores.contest.label][label] = [record.sets("kept")[-1] for record in records]

    print("| Problem | Algorithm | Points | GD | SP | Covered by MOES | Covers MOES |")
    for name, sets in kept.items():
        front = create_benchmark({"name": name}).true_front()
        for label, runs in sets.items():
            rows = [
                (
                    len(own),
                    root_generational_distance(own, front),
                    spacing(own),
                    coverage(moes, own),
                    coverage(own, moes),
                )
                for own, moes in zip(runs, sets["MOES"], strict=True)
            ]
            medians = [
                f"{median:.2g}" if median < 10 else f"{median:.0f}" for median in np.median(rows, axis=0)
            ]
            shown = medians[:3] if label == "MOES" else medians
            print(f"| {name} | {label} | {' | '.join(shown)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=30)
    parser.add_argument("--generations", type=int, default=1000)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--out", type=Path, default=Path("runs/papers/moes"))
    main(**vars(parser.parse_args()))
