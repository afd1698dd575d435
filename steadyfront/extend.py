"""All that another package needs to add an algorithm or a problem, and to test it.

Register a subclass under the entry point group `steadyfront.algorithms` or `steadyfront.problems`.
"""

from typing import Any

from steadyfront.algorithms.base import Algorithm, Options, Snapshot
from steadyfront.algorithms.contract import CHECKS
from steadyfront.evaluators.problem_contract import check_benchmark
from steadyfront.evaluators.problems.base import Benchmark
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import Candidate, Result

__all__ = [
    "Algorithm",
    "Benchmark",
    "Candidate",
    "Options",
    "Problem",
    "Result",
    "Snapshot",
    "check_algorithm",
    "check_problem",
]


def check_algorithm(name: str, /, **options: Any) -> None:
    """Run the contract suite on a registered algorithm. Raises at the first promise that it breaks."""
    for check in CHECKS:
        try:
            check({"name": name, **options})
        except Exception as error:
            error.add_note(f"Found while checking that {name} {check.__name__.replace('_', ' ')}.")
            raise


def check_problem(name: str, /, **options: Any) -> None:
    """Run the contract suite on a registered problem. Raises at the first promise that it breaks."""
    check_benchmark({"name": name, **options})
