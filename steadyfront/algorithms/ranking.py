"""Constraint-domination between single results, for algorithms that judge them one at a time."""

from collections.abc import Iterable, Sequence
from operator import le

from steadyfront.algorithms.population import Population
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import NO_ID, Result

_PART = 1000


def no_worse(first: Result, second: Result) -> bool:
    """Whether `first` dominates `second` or ties with it. Infeasible results compare by violation alone."""
    if first.violation or second.violation or first.objectives is None or second.objectives is None:
        return first.violation <= second.violation
    return all(map(le, first.objectives.tolist(), second.objectives.tolist()))


def dominates(first: Result, second: Result) -> bool:
    if first.violation or second.violation or first.objectives is None or second.objectives is None:
        return first.violation < second.violation
    own, other = first.objectives.tolist(), second.objectives.tolist()
    return own != other and all(map(le, own, other))


def best_of(results: Sequence[Result], count: int, problem: Problem) -> list[Result]:
    """Up to `count` distinct designs in NSGA-II's order. Goes by parts, so a long history costs O(n)."""
    best: list[Result] = []
    part = max(count, _PART)
    for start in range(0, len(results), part):
        pool = list({r.genes.tobytes(): r for r in (*best, *results[start : start + part])}.values())
        best = [pool[row] for row in Population.of(pool, problem).best_first()[:count]]
    return best


def simulated_ids(results: Iterable[Result]) -> list[int]:
    return list(dict.fromkeys(result.id for result in results if result.id != NO_ID))
