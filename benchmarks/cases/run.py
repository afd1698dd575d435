"""What do cases save, beside a loop in the simulator and beside a calibration point by point?

    python benchmarks/cases/run.py truth loop point-by-point cases report

Finished runs stay in runs/cases and are not repeated. Delete a method's folder there after changing the code.
"""

import argparse
import time

import methods
import numpy as np
import problems
import report
from threadpoolctl import threadpool_limits
from truth import true_front

METHODS = {"loop": methods.loop, "point-by-point": methods.point_by_point, "cases": methods.with_cases}


def save(path, **arrays):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(draft := path.with_suffix(".draft.npz"), **arrays)
    draft.replace(path)


def run_once(method, name, seed):
    study = problems.load(name)
    most = {"cases": study.budget, "loop": study.loop_budget}.get(method, study.peer_budget)
    budgets = [budget for budget in report.BUDGETS if budget <= most]
    simulate, started = methods.Timed(study), time.process_time()
    fronts = dict(zip(map(str, budgets), METHODS[method](study, simulate, seed, budgets), strict=True))
    seconds = (time.process_time() - started - simulate.seconds) / most / study.problem.cases.count
    save(report.path_of(method, name, seed), seconds=seconds, **fronts)


def find_truth(name):
    """The engine is too slow for SLSQP, so a long run with a seed of its own stands in."""
    study = problems.load(name)
    front = next(methods.with_cases(study, study, 0, [100])) if name == "engine" else true_front(study)
    save(report.path_of("truth", name, 1), front=front)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("stages", nargs="+", choices=["truth", *METHODS, "report"])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--problems", nargs="+", choices=problems.STUDIES, default=list(problems.STUDIES))
    arguments = parser.parse_args()
    for stage in arguments.stages:
        if stage == "report":
            report.show(arguments.problems, list(METHODS))
            continue
        for seed in range(1, 2 if stage == "truth" else arguments.seeds + 1):
            for name in arguments.problems:
                if not report.path_of(stage, name, seed).exists():
                    find_truth(name) if stage == "truth" else run_once(stage, name, seed)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
