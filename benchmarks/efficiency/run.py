"""How many evaluations do the peers need to match `auto`?

    python benchmarks/efficiency/run.py peers auto in-flight screening ablation long-ablation report

Finished runs stay in runs/efficiency and are not repeated. Delete our folders there after changing the code.
"""

import argparse
from functools import partial

import ablation
import problems
import report
from ours import run_steadyfront
from record import run_once
from threadpoolctl import threadpool_limits

SEEDS = {"peers": 3, "auto": 5, "in-flight": 5, "screening": 3, "ablation": 7, "long-ablation": 5}


def entrants(stage, name):
    """The label, the optimizer and the budget of each run that a stage makes on a problem."""
    case = problems.load(name)
    if stage == "peers":
        import peers

        return [(label, peer, peers.budget_of(label, case)) for label, peer in peers.PEERS.items()]
    if stage == "auto":
        return [("auto", partial(run_steadyfront, {"name": "auto"}, 1), max(case.budgets))]
    if stage in ablation.STAGES:
        prefix, parts, budgets, names = ablation.STAGES[stage]
        runs = [(f"{prefix}-{part}", partial(ablation.run_without, part), max(budgets)) for part in parts]
        return runs if name in names else []
    if report.MIDDLE not in case.budgets:
        return []
    if stage == "in-flight":
        return [("auto-16", partial(run_steadyfront, {"name": "auto"}, 16), report.MIDDLE)]
    tables = {f"screening-{n}": {"name": "nsga2", "population": 24, "screening": n} for n in (1, 10)}
    return [(label, partial(run_steadyfront, table, 1), report.MIDDLE) for label, table in tables.items()]


def main():
    names = [*problems.TUNING, *problems.SET_ASIDE]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("stages", nargs="+", choices=[*SEEDS, "report"])
    parser.add_argument("--seeds", type=int, help="instead of each stage's own number")
    parser.add_argument("--problems", nargs="+", choices=names, default=names, metavar="NAME")
    parser.add_argument("--only", nargs="+", metavar="LABEL", help="run only these, such as tpe")
    parser.add_argument("--most", type=int, default=10**9, help="stop each run at so many evaluations")
    arguments = parser.parse_args()
    for stage in arguments.stages:
        if stage == "report":
            report.show(arguments.problems)
            continue
        for seed in range(1, (arguments.seeds or SEEDS[stage]) + 1):
            for name in arguments.problems:
                if seed > problems.load(name).most_seeds:
                    continue
                for label, optimize, budget in entrants(stage, name):
                    if not arguments.only or label in arguments.only:
                        with threadpool_limits(1):
                            run_once(label, optimize, name, seed, min(budget, arguments.most))


if __name__ == "__main__":
    main()
