"""Our own time for each simulation, and how busy 16 real workers are, with 100 points and 6 maps.

    python benchmarks/cases/speed.py

The share is taken from the simulator's own clock, from when the last worker begins its first simulation to
when the last simulation begins.
"""

import argparse
import os
import random
import time

import numpy as np
import problems

import steadyfront

WORKERS = 16


def simulate(x):
    began = time.time()
    time.sleep(float(os.environ["MEAN_SECONDS"]) * random.uniform(0.5, 1.5))
    outputs = problems.load("large").simulate(x)
    # A failure would return no times.
    outputs["knock"] += 10 * max(outputs.pop("misfire"), 0)
    return {name: float(value) for name, value in outputs.items()} | {"began": began, "ended": time.time()}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--simulations", type=int, default=750)
    parser.add_argument("--seconds", default="1", help="a simulation's mean duration")
    arguments = parser.parse_args()
    os.environ["MEAN_SECONDS"] = arguments.seconds
    tables, started = problems.load("large").tables, time.process_time()
    run = steadyfront.optimize(
        simulate, **tables, evaluations=arguments.simulations, workers=WORKERS, seed=1, quiet=True
    )
    cost = (time.process_time() - started) / arguments.simulations
    rows = sorted(run.evaluations, key=lambda row: -row["began"])
    began, ended = np.array([[row["began"], row["ended"]] for row in rows]).T
    window = max({row["worker"]: row["began"] for row in rows}.values()), began.max()
    busy = (ended.clip(*window) - began.clip(*window)).sum() / WORKERS / (window[1] - window[0])
    print(f"{1e3 * cost:.0f} ms a simulation in the orchestrator; workers {busy:.1%} busy")


if __name__ == "__main__":
    main()
