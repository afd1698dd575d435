import numpy as np
import pytest

from steadyfront.algorithms.population import Population
from steadyfront.algorithms.registry import create_algorithm
from steadyfront.evaluators.problems import create_benchmark
from steadyfront.orchestrator.search.search import Search
from steadyfront.orchestrator.search.virtual import virtual_run
from steadyfront.protocols.problem import Problem


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def pool():
    """Makes a population whose ids are its row numbers plus one."""

    def make(objectives, violations=0):
        points, count = np.array(objectives, dtype=float), len(objectives)
        return Population(np.arange(1, count + 1), np.zeros((count, 2)), points, np.zeros(count) + violations)

    return make


@pytest.fixture
def algorithm():
    problem = Problem.of(**create_benchmark({"name": "zdt1", "size": 2}).tables())
    return lambda name, **options: create_algorithm({"name": name, **options}, problem, 1)


@pytest.fixture
def solve():
    """Runs an algorithm on a built-in problem, and gives it back with its results."""

    def run(table, problem, evaluations, in_flight=1):
        benchmark = create_benchmark(problem)
        search = Search(create_algorithm(table, Problem.of(**benchmark.tables()), 1))
        return search.algorithm, list(virtual_run(search, benchmark.evaluate, evaluations, in_flight))

    return run
