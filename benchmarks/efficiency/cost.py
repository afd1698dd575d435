"""What `auto` spends on each evaluation, early and late in a run, at several paces of the simulator."""

import time

from threadpoolctl import threadpool_limits

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.orchestrator.search.search import Search
from steadyfront.orchestrator.search.virtual import virtual_run
from steadyfront.protocols.problem import Problem

PROBLEM = Problem.of(
    variables={"x": {"low": 0, "high": 1, "size": 10}}, objectives={"a": "minimize", "b": "minimize"}
)


def spheres(design):
    return {"a": sum((x - 0.3) ** 2 for x in design["x"]), "b": sum((x - 0.7) ** 2 for x in design["x"])}


def milliseconds(search, pace, evaluations):
    """Includes the simulator and the cache, which take some microseconds."""
    search.algorithm.pace(pace)
    started = time.process_time()
    for _ in virtual_run(search, spheres, evaluations):
        pass
    return 1000 * (time.process_time() - started) / evaluations


def main():
    search = Search(create_algorithm({}, PROBLEM, 1))
    for length in (600, 20_000):
        # The run gets there quickly, as if its simulator were fast.
        milliseconds(search, 1e-5, length - search.told)
        for pace in (60.0, 0.02, 0.004, 1e-4):
            # Uses up the designs that were bred at the last pace.
            milliseconds(search, pace, 200 if pace == 60 else 10)
            cost = milliseconds(search, pace, 100 if pace > 0.01 else 600)
            print(f"after {length:,}, a result every {pace:g} s: {cost:.2f} ms")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
