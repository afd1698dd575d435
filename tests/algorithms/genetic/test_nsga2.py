import numpy as np
import pytest

from steadyfront.algorithms.population import members_of, tournament
from steadyfront.pareto.indicators import hypervolume
from steadyfront.protocols.results import NO_ID


def test_survivors_go_by_feasibility_then_front_then_crowding(algorithm, pool):
    points = [[np.nan] * 2, [0, 0], [5, 9], [1, 8], [2, 7], [3, 3], [9, 1], [0, 0]]
    members = pool(points, [np.inf, 2, 0, 0, 0, 0, 0, 1])
    assert algorithm("nsga2").survive(members).ids.tolist() == [4, 7, 6, 5, 3, 8, 2, 1]
    assert algorithm("nsga2", population=3).survive(members).ids.tolist() == [4, 7, 6]


def test_repeats_of_a_design_go_but_rule_breakers_stay(pool):
    members = pool([[0, 0]] * 5)
    members.ids[:] = [7, NO_ID, 7, NO_ID, 3]
    assert members.distinct().ids.tolist() == [7, NO_ID, NO_ID, 3]
    assert members.distinct().simulated_ids() == [7, 3]


def test_a_binary_tournament_draws_with_replacement(rng):
    winners = tournament(rng, np.array([2, 0, 1]), 30_000)
    assert np.bincount(winners) / 30_000 == pytest.approx([1 / 9, 5 / 9, 3 / 9], abs=0.01)


def test_members_come_evenly_from_their_groups(rng):
    rows = members_of(rng, np.array([1, 0, 1, 2, 1]), np.tile([1, 2], (9000, 1)))
    assert np.bincount(rows[:, 0]) / 9000 == pytest.approx([1 / 3, 0, 1 / 3, 0, 1 / 3], abs=0.02)
    assert set(rows[:, 1]) == {3}


def test_one_in_flight_makes_textbook_generations(algorithm):
    nsga2 = algorithm("nsga2", population=4, offspring=3)
    populations = []
    for id in range(1, 11):
        (candidate,) = nsga2.ask(1)
        nsga2.tell(nsga2.problem.result(candidate.number, id, candidate.genes, {"f1": -id, "f2": -id}))
        populations.append(nsga2.snapshot()["population"])
    assert populations == [[]] * 3 + [[4, 3, 2, 1]] * 3 + [[7, 6, 5, 4]] * 3 + [[10, 9, 8, 7]]
    assert nsga2.generation == 2


def test_nsga2_solves_zdt1(solve):
    nsga2, _ = solve({"name": "nsga2"}, {"name": "zdt1"}, 20_000)
    assert hypervolume(nsga2.population.objectives, np.array([1.1, 1.1])) >= 0.865
