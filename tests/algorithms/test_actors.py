import itertools

import numpy as np

from steadyfront.algorithms.actors import Scheduler
from steadyfront.algorithms.registry import create_algorithm
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import Result

PROBLEM = Problem.of(variables={"x": {"low": 0, "high": 100}}, objectives={"f": "minimize"})


def scheduler_of(actor):
    return Scheduler(create_algorithm({"name": "random"}, PROBLEM, 1), map(actor, itertools.count(0, 10)))


def answer(scheduler, candidate):
    scheduler.tell(Result(candidate.number, candidate.number, candidate.genes, candidate.genes + 1, 0.0))


def count_on(start):
    result = yield np.array([start])
    yield result.objectives


def test_one_in_flight_runs_actors_one_after_another():
    scheduler, asked = scheduler_of(count_on), []
    for _ in range(5):
        [candidate] = scheduler.ask(1)
        asked.append(candidate.genes[0])
        answer(scheduler, candidate)
    assert asked == [0, 1, 10, 11, 20]


def test_a_resumed_actor_goes_before_a_new_one():
    scheduler = scheduler_of(count_on)
    answer(scheduler, scheduler.ask(3)[1])
    assert [candidate.genes[0] for candidate in scheduler.ask(2)] == [11, 30]


def test_a_pair_runs_side_by_side_and_comes_back_in_its_own_order():
    received = []

    def pair(start):
        results = yield [np.array([start]), np.array([start + 5])]
        received.append([result.genes[0] for result in results])

    scheduler = scheduler_of(pair)
    first, second = scheduler.ask(2)
    answer(scheduler, second)
    assert received == []
    answer(scheduler, first)
    assert received == [[0, 5]]
