"""How many evaluations do the peers need to match `auto`?

    python benchmarks/efficiency/run.py peers auto in-flight screening ablation report

Finished runs stay in runs/efficiency and are not repeated. Delete our files there after changing the code.
"""

import argparse
from functools import partial

import peers
import problems
from record import run_once
from threadpoolctl import threadpool_limits

STAGES = ("peers", "auto", "in-flight", "screening", "ablation")


def entrants(stage, name):
    """The label, a maker of the optimizer, and the budget of each run that a stage makes on a problem."""
    suite = problems.suite_of(name)
    if stage == "peers":
        # qLogEHVI's reference point comes from the evolutionary peers' runs, so those go first.
        labels = sorted(suite.peers, key=lambda label: label not in problems.EVOLUTIONARY)
        return [(label, partial(peers.load, label), suite.peers[label]) for label in labels]
    from ours import steadyfront_with

    auto, budget = {"name": "auto"}, max(suite.budgets)
    if stage == "auto":
        return [("auto", partial(steadyfront_with, auto, 1), budget)]
    if stage == "in-flight":
        return [("auto-16", partial(steadyfront_with, auto, 16), suite.budgets[:2][-1])]
    if stage == "ablation":
        import ablation

        parts = [part for part, (_, names) in ablation.PARTS.items() if name in names]
        return [
            (f"without-{part}", partial(ablation.auto_without, part), suite.budgets[:2][-1]) for part in parts
        ]
    tables = {f"screening-{n}": {"name": "nsga2", "population": 24, "screening": n} for n in (1, 10)}
    runs = [(label, partial(steadyfront_with, table, 1), 500) for label, table in tables.items()]
    return runs if suite is problems.SUITES["general"] else []


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("stages", nargs="+", choices=[*STAGES, "report"])
    parser.add_argument("--suites", nargs="+", choices=problems.SUITES, default=list(problems.SUITES))
    parser.add_argument("--problems", nargs="+", metavar="NAME", help="only these of the suites' problems")
    parser.add_argument("--only", nargs="+", metavar="LABEL", help="run only these, such as tpe")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--most", type=int, default=10**9, help="stop each run at so many evaluations")
    arguments = parser.parse_args()
    names = [name for suite in arguments.suites for name in problems.SUITES[suite].names]
    names = [name for name in names if name in (arguments.problems or names)]
    for stage in arguments.stages:
        if stage == "report":
            import report

            report.show(arguments.suites)
            continue
        for seed in range(1, arguments.seeds + 1):
            for name in names:
                for label, make, budget in entrants(stage, name):
                    if label in (arguments.only or [label]):
                        optimize = make()
                        with threadpool_limits(1):
                            run_once(label, optimize, name, seed, min(budget, arguments.most))


if __name__ == "__main__":
    main()
