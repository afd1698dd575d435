"""A run in memory on a virtual clock, for experiments: the real search, without workers or storage."""

import heapq
from collections.abc import Callable, Iterator
from typing import Any

from steadyfront.orchestrator.search.search import Search
from steadyfront.protocols.outputs import Outcome, Outputs, fault_in
from steadyfront.protocols.results import UNASKED, Design, Result
from steadyfront.protocols.wire import flat_outputs


def virtual_run(
    search: Search,
    evaluate: Callable[[dict[str, Any]], Outputs],
    evaluations: int,
    in_flight: int = 1,
    duration: Callable[[Result], float] = lambda result: 1.0,
    is_complete: bool = False,
) -> Iterator[Result]:
    """The result of each simulation as it finishes, after the algorithm has been told of it.

    `in_flight` virtual workers each take `duration(result)` over a design. An exception is a failure.
    `evaluate` gives raw outputs, unless it `is_complete` and has worked out the formulas itself.
    """
    problem = search.problem

    def simulate(design: Design) -> Outputs | None:
        try:
            outputs = evaluate(problem.inputs(design.genes))
        except Exception:
            return None
        if is_complete or not problem.derived:
            return None if fault_in(outputs, problem.outputs) else outputs
        return problem.completed(design.genes, Outcome("ok", flat_outputs(outputs))).outputs

    running: list[tuple[float, int, Outputs | None, Result]] = []
    now, started = 0.0, 0
    designs = search.advance([], min(in_flight, evaluations))
    while designs or running:
        for design in designs[: evaluations - started]:
            outputs = simulate(design)
            result = problem.result(UNASKED, design.id, design.genes, outputs)
            heapq.heappush(running, (now + duration(result), design.id, outputs, result))
            started += 1
        if not running:
            return
        now, id, outputs, result = heapq.heappop(running)
        designs = search.advance([(id, outputs)], min(in_flight - len(running), evaluations - started))
        search.take_news()
        yield result
