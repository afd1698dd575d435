"""Each shared option reaches the operator that it is for."""

import dataclasses

import numpy as np
import pytest

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import UNASKED

PROBLEM = Problem.of(
    variables={"x": {"low": 0, "high": 7, "size": 8}}, objectives={"f": "minimize", "g": "minimize"}
)


@pytest.fixture
def children(pool):
    """Of a mother with every gene at 3 and a father with every gene at 4."""

    def breed(**options):
        search = create_algorithm({"name": "nsga2", **options}, PROBLEM, 1)
        search.population = dataclasses.replace(pool([[0, 1], [1, 0]]), genes=np.repeat([[3.0], [4.0]], 8, 1))
        search.mate = lambda count: (np.zeros(count, dtype=int), np.ones(count, dtype=int))
        return search.breed(4000).round(9)

    return breed


@pytest.mark.parametrize("coding", [{}, {"coding": "binary", "bits": 3}], ids=["real", "bits"])
def test_the_rates(children, coding):
    crossed = (children(**coding, crossover_rate=0.4, mutation_rate=0) != 3).any(axis=1)
    assert crossed.mean() == pytest.approx(0.4, abs=0.03)
    for rate in (None, 0.2):
        places = coding.get("bits", 1)
        expected = 1 - (1 - (rate or 1 / (8 * places))) ** places
        mutated = children(**coding, crossover_rate=0, mutation_rate=rate) != 3
        assert mutated.mean() == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize(("crossover", "most_changes"), [("one-point", 1), ("two-point", 2), ("uniform", 7)])
def test_the_crossover(children, crossover, most_changes):
    genes = children(crossover=crossover, mutation_rate=0)
    assert set(genes.ravel()) == {3, 4}
    assert np.count_nonzero(np.diff(genes), axis=1).max() == most_changes


@pytest.mark.parametrize(("coding", "values"), [("gray", {3, 4}), ("binary", set(range(8)))])
def test_neighbours_differ_by_one_bit_only_in_gray_code(children, coding, values):
    assert set(children(coding=coding, bits=3, mutation_rate=0).ravel()) == values


def test_adopted_results_stand_in_for_founders_and_count_once():
    search = create_algorithm(
        {"name": "nsga2", "population": 4, "crossover_rate": 0, "mutation_rate": 0}, PROBLEM, 1
    )
    search.adopt([PROBLEM.result(UNASKED, 9, np.ones(8), {"f": 0, "g": 0})] * 4)
    assert search.snapshot()["population"] == [9]
    assert search.ask(1)[0].genes.tolist() == [1] * 8
