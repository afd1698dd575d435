"""pymoo and pygmo on ZDT1 with 30 variables, one Python call an evaluation. Their start-up is not timed."""

import math
import time
from collections.abc import Callable, Sequence
from multiprocessing.pool import ThreadPool

import numpy as np
import pygmo
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from pymoo.parallelization.starmap import StarmapParallelization
from pymoo.problems import get_problem

SIZE = 30
POPULATION = 100


def zdt1(x: Sequence[float]) -> tuple[float, float]:
    g = 1 + 9 * sum(x[1:]) / (SIZE - 1)
    return x[0], g * (1 - math.sqrt(x[0] / g))


class PymooProblem(ElementwiseProblem):
    def __init__(self, function: Callable[[list[float]], Sequence[float]], **runner: object) -> None:
        super().__init__(n_var=SIZE, n_obj=2, xl=0.0, xu=1.0, **runner)
        self.function = function

    def _evaluate(self, x: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        out["F"] = list(self.function(x.tolist()))


class PygmoProblem:
    def fitness(self, x: np.ndarray) -> Sequence[float]:
        return zdt1(x.tolist())

    def get_bounds(self) -> tuple[list[float], list[float]]:
        return [0.0] * SIZE, [1.0] * SIZE

    def get_nobj(self) -> int:
        return 2


def pymoo_seconds(evaluations: int, offspring: int = POPULATION) -> float:
    """An evaluation."""
    start = time.perf_counter()
    minimize(PymooProblem(zdt1), NSGA2(POPULATION, n_offsprings=offspring), ("n_eval", evaluations), seed=1)
    return (time.perf_counter() - start) / evaluations


def pymoo_vectorised_seconds(evaluations: int) -> float:
    start = time.perf_counter()
    minimize(get_problem("zdt1"), NSGA2(POPULATION), ("n_eval", evaluations), seed=1)
    return (time.perf_counter() - start) / evaluations


def pygmo_seconds(evaluations: int) -> float:
    start = time.perf_counter()
    population = pygmo.population(PygmoProblem(), POPULATION, seed=1)
    pygmo.algorithm(pygmo.nsga2(gen=evaluations // POPULATION - 1, seed=1)).evolve(population)
    return (time.perf_counter() - start) / evaluations


def pymoo_in_parallel(
    function: Callable[[list[float]], Sequence[float]], evaluations: int, workers: int
) -> None:
    """Its own parallel runner, on threads, which is the cheapest pool for a simulator that only waits."""
    with ThreadPool(workers) as pool:
        runner = StarmapParallelization(lambda call, arguments: pool.starmap(call, arguments, chunksize=1))
        minimize(
            PymooProblem(function, elementwise_runner=runner),
            NSGA2(POPULATION),
            ("n_eval", evaluations),
            seed=1,
        )
