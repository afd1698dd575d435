"""steadyfront on the yardstick: the real search, cache and budget, with virtual workers."""

from functools import partial

import numpy as np

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.orchestrator.search.search import Search
from steadyfront.orchestrator.search.virtual import virtual_run
from steadyfront.protocols.problem import Problem


def problem_of(case):
    def variable(kind, low, high):
        if kind == "choice":
            return {"choices": list(range(int(high) + 1))}
        return {"type": kind} if kind == "bool" else {"type": kind, "low": float(low), "high": float(high)}

    if case.kinds[0] == "permutation":
        variables = {"order": {"type": "permutation", "size": len(case.kinds)}}
    else:
        columns = zip(case.kinds, case.low, case.high, strict=True)
        variables = {f"x{index}": variable(*column) for index, column in enumerate(columns)}
    if case.curve:
        fit = {"data": {"measured": case.measured.tolist()}, "formulas": {"f0": "rms(curve - measured)"}}
    return Problem.of(
        **fit if case.curve else {},
        variables=variables,
        objectives={f"f{index}": "minimize" for index in range(case.objectives)},
        constraints={f"g{index}": {"max": 0} for index in range(case.constraints)},
    )


def steadyfront_with(table, in_flight):
    return partial(run_steadyfront, table, in_flight)


def run_steadyfront(table, in_flight, case, recorder, seed):
    problem = problem_of(case)

    def evaluate(design):
        x = np.array(list(design.values()), float).ravel()
        y = recorder(x)
        if case.curve:
            return {"curve": case.curve(x).tolist()}
        return {} if y is None else dict(zip(problem.outputs, y.tolist(), strict=True))

    # Uneven durations, so that results come back out of order.
    clock = np.random.default_rng(seed)
    search = Search(create_algorithm(table, problem, seed))
    for _ in virtual_run(search, evaluate, recorder.budget, in_flight, lambda _: clock.lognormal(0, 0.5)):
        pass
