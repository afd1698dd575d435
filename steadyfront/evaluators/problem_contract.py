"""What every problem must do."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from steadyfront.evaluators.problems import create_benchmark
from steadyfront.evaluators.studies import complete_study
from steadyfront.pareto.scaling import normalized
from steadyfront.protocols.outputs import fault_in
from steadyfront.protocols.wire import flat_outputs

_SAMPLES = 50
# As a share of the true front's extent, for points of it that are rounded.
_TOLERANCE = 1e-3


def check_benchmark(table: Mapping[str, Any]) -> None:
    """Takes a study's [problem] table, and raises if that problem breaks a promise."""
    problem = complete_study({"problem": dict(table)}, "", Path.cwd()).problem
    benchmark, twin = create_benchmark(table), create_benchmark(table)
    _require(benchmark.tables() == twin.tables(), "state the same tables in every process")
    space, feasible = problem.space, []
    for genes in space.sample(np.random.default_rng(0), _SAMPLES):
        if problem.broken_rules(genes):
            continue
        outputs = benchmark.evaluate(space.decode(genes))
        outputs = flat_outputs(outputs) if isinstance(outputs, Mapping) else outputs
        fault = fault_in(outputs, problem.outputs)
        _require(not fault, f"give a number for each objective and constraint, but {fault}")
        again = twin.evaluate(space.decode(genes))
        _require(
            all(math.isclose(outputs[name], again[name]) for name in problem.outputs),
            "give one design the same outputs in every process",
        )
        if (result := problem.result(0, 0, genes, outputs)).feasible:
            feasible.append(result.objectives)
    if (front := benchmark.true_front()) is not None:
        _require(np.shape(front)[1:] == problem.signs.shape, "give its true front one column an objective")
        front = np.asarray(front) * problem.signs
        scaled = normalized(front)
        for point in normalized(np.reshape(np.array(feasible), (-1, front.shape[1])), by=front):
            _require(
                not (point < scaled - _TOLERANCE).all(axis=1).any(), "have no design beat its true front"
            )


def _require(condition: object, promise: str) -> None:
    if not condition:
        raise AssertionError(f"A problem must {promise}.")
