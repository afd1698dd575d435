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
                if report.path_of(stage, name, seed).exists():
                    continue
                if stage != "truth":
                    run_once(stage, name, seed)
                elif name != "engine":
                    save(report.path_of(stage, name, seed), front=true_front(problems.load(name)))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
