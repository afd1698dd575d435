import numpy as np
import pytest

from steadyfront.algorithms.base import Options
from steadyfront.algorithms.plans import RandomSearch
from steadyfront.algorithms.registry import create_algorithm
from steadyfront.orchestrator.scheduling.pacing import Pacing
from steadyfront.orchestrator.search.search import Search
from steadyfront.orchestrator.search.virtual import virtual_run
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import NO_ID

GRID = {"a": {"type": "int", "low": 1, "high": 3}, "b": {"type": "int", "low": 1, "high": 4}}
LINE = {"a": {"low": 0, "high": 10}}


class Scripted(RandomSearch):
    """Asks for the given values of `a`, then the last for ever, and notes what it is told."""

    def __init__(self, values, **tables):
        super().__init__(Problem.of(variables=LINE, objectives={"f": "maximize"}, **tables), Options(), None)
        self.values, self.told = list(values), []

    def ask(self, count):
        value = self.values.pop(0) if self.values[1:] else self.values[0]
        return [self.candidate(np.array([float(value)]))]

    def tell(self, result):
        self.told.append(
            (result.candidate, result.id, result.objectives and result.objectives[0], result.violation)
        )


def test_a_repeat_of_a_design_in_flight_or_done_costs_nothing():
    algorithm = Scripted([1, 1, 2, 1, 3])
    search = Search(algorithm)
    assert [design.id for design in search.advance([], 2)] == [1, 2] and not algorithm.told
    assert [design.id for design in search.advance([(1, {"f": 5})], 1)] == [3]
    assert algorithm.told == [(1, 1, -5, 0), (2, 1, -5, 0), (4, 1, -5, 0)] and search.cache_hits == 2


def test_a_rule_breaker_is_told_its_violation_and_never_simulated():
    algorithm = Scripted([7.5, 1], rules={"small": "a <= 5"})
    assert [design.genes[0] for design in Search(algorithm).advance([], 1)] == [1]
    assert algorithm.told == [(1, NO_ID, None, 2.5)]


def test_the_search_ends_naming_the_rule_that_nothing_keeps():
    search = Search(Scripted([7], rules={"easy": "a > 0", "small": "a <= 5"}))
    assert search.advance([], 1) == []
    assert search.ending == ("rules", "10,000 designs in a row broke a rule, most often small (a <= 5)")


def test_the_search_ends_when_nothing_new_comes_but_not_while_a_result_is_out():
    search = Search(Scripted([1]))
    assert len(search.advance([], 5)) == 1 and not search.ending
    assert search.advance([(1, {"f": 0})], 5) == [] and search.ending.reason == "exhausted"


@pytest.mark.parametrize(("rules", "count"), [({}, 12), ({"r": "a < b"}, 6)])
@pytest.mark.parametrize("in_flight", [1, 5, 50])
def test_a_small_grid_is_evaluated_once(rules, count, in_flight):
    problem = Problem.of(variables=GRID, objectives={"f": "minimize"}, rules=rules)
    search = Search(create_algorithm({"name": "nsga2"}, problem, 1))
    results = list(virtual_run(search, lambda x: {"f": x["a"]}, 100, in_flight))
    assert len(results) == len({result.genes.tobytes() for result in results}) == count
    assert search.ending.reason == "exhausted"


def test_stagnation_counts_from_the_last_real_progress():
    search = Search(Scripted([1, 2, 3, 3.000001, 0.1, 0.2, 9, 9.5]), stagnation=3)
    results = list(virtual_run(search, lambda x: {"f": x["a"]}, 100))
    assert len(results) == 6 and search.ending.reason == "stagnation"


def test_repeats_leave_room_between_ids():
    assert [design.id for design in Search(Scripted([1, 2, 3]), repeats=4).advance([], 3)] == [1, 5, 9]


def test_only_fast_successes_earn_batches_and_one_slow_result_ends_them():
    pacing = Pacing(genes=30)
    pacing.note_results(1_000_000, 1e-5, succeeded=False)
    assert pacing.batch(2) == 1
    pacing.note_results(1, 1e-5, succeeded=True)
    assert pacing.batch(2) > 100
    pacing.note_results(1, 0.5, succeeded=True)
    assert pacing.batch(2) == 1


def test_designs_are_kept_ready_only_when_thinking_would_idle_workers():
    pacing = Pacing(genes=30)
    pacing.thinking = 0.01
    pacing.note_results(100, 60.0, True)
    assert pacing.look_ahead(16) == 0
    pacing.note_results(100, 0.2, True)
    assert 1 < pacing.look_ahead(16) < 16


def test_enough_designs_are_kept_ready_for_a_burst_of_thought():
    pacing = Pacing(genes=2)
    pacing.note_results(1, 1.0, succeeded=True)
    for seconds in (0.5, *[0.01] * 60):
        pacing.note_thinking(seconds)
    assert 6 <= pacing.look_ahead(16) <= 9
