import itertools

import numpy as np
import pytest

from steadyfront.algorithms.similarity_mating import scheme
from steadyfront.algorithms.similarity_mating.scheme import Bias, choose_parents
from steadyfront.algorithms.similarity_mating.steering import ALPHAS, Steering, progress_of
from steadyfront.pareto.indicators import spread

POSITIONS = np.array([0.0, 1, 4, 10])
KNAPSACK = {"name": "knapsack", "size": 100}
SMALL = {"name": "similarity-mating", "population": 30, "crossover": "one-point"}


def exact_chances(alpha, beta):
    """The chance of each pair of parents, over all draws of candidates of equal fitness."""

    def pick(rows, target, sense):
        return (min if sense == "similar" else max)(rows, key=lambda row: abs(POSITIONS[row] - target))

    chances = np.zeros((4, 4))
    for rows in itertools.product(range(4), repeat=alpha.candidates):
        first = pick(rows, POSITIONS[list(rows)].mean(), alpha.sense)
        for mates in itertools.product(range(4), repeat=beta.candidates):
            chances[first, pick(mates, POSITIONS[first], beta.sense)] += 1
    return chances / chances.sum()


@pytest.mark.parametrize("beta", [Bias(1), Bias(2, "similar"), Bias(2, "dissimilar")], ids=str)
@pytest.mark.parametrize("alpha", [Bias(1), Bias(3, "similar"), Bias(3, "dissimilar")], ids=str)
def test_each_mode_has_the_bias_of_table_1(rng, alpha, beta):
    first, second = choose_parents(rng, POSITIONS[:, np.newaxis], np.zeros(4), 40_000, alpha, beta)
    shares = np.bincount(4 * first + second, minlength=16).reshape(4, 4) / 40_000
    assert shares == pytest.approx(exact_chances(alpha, beta), abs=0.007)


@pytest.mark.parametrize("sense", ["similar", "dissimilar"])
def test_alpha_2_is_a_plain_tournament(rng, sense):
    first, _ = choose_parents(rng, rng.random((3, 2)), np.arange(3), 30_000, Bias(2, sense), Bias(1))
    assert np.bincount(first) / 30_000 == pytest.approx([5 / 9, 3 / 9, 1 / 9], abs=0.01)


def test_an_infeasible_member_is_not_taken_for_an_extreme_one(rng):
    extreme = Bias(20, "dissimilar")
    parents = choose_parents(rng, np.array([[0.0], [1], [np.nan]]), np.zeros(3), 500, extreme, extreme)
    assert set(np.concatenate(parents)) == {0, 1}


@pytest.mark.parametrize(("alpha", "beta"), [(3, 1), (1, 2)])
def test_alpha_chooses_the_first_parent_and_beta_its_mate(algorithm, pool, monkeypatch, alpha, beta):
    monkeypatch.setattr(scheme, "tournament", lambda rng, standing, shape: rng.integers(4, size=shape))
    search = algorithm("similarity-mating", alpha=alpha, beta=beta, normalize=False)
    search.population = pool(np.column_stack([POSITIONS, -POSITIONS]))
    first, second = search.mate(40_000)
    shares = np.bincount(4 * first + second, minlength=16).reshape(4, 4) / 40_000
    assert shares == pytest.approx(exact_chances(Bias(alpha, "dissimilar"), Bias(beta, "similar")), abs=0.007)


def test_alpha_and_beta_of_1_are_nsga2(solve):
    _, ours = solve({**SMALL, "alpha": 1, "beta": 1}, KNAPSACK, 200)
    _, plain = solve({**SMALL, "name": "nsga2"}, KNAPSACK, 200)
    assert np.array_equal([r.genes for r in ours], [r.genes for r in plain])


def test_a_schedule_changes_only_what_it_names(algorithm):
    schedule = [{"generation": 5, "alpha_sense": "similar"}, {"generation": 8, "alpha": "auto", "beta": 3}]
    options = algorithm("similarity-mating", alpha=9, schedule=schedule).options
    assert [str(options.bias("alpha", g)) for g in (4, 5, 7, 8)] == [
        "9 dissimilar",
        *["9 similar"] * 2,
        "None",
    ]
    assert [options.bias("beta", g) for g in (7, 8)] == [None, Bias(3, "similar")]


def test_a_schedule_takes_effect_after_its_generation(solve):
    fixed = {**SMALL, "alpha": 1, "beta": 1}
    _, steady = solve(fixed, {"name": "zdt1"}, 120)
    _, switched = solve({**fixed, "schedule": [{"generation": 2, "alpha": 9}]}, {"name": "zdt1"}, 120)
    same = [np.array_equal(a.genes, b.genes) for a, b in zip(steady, switched, strict=True)]
    # The founders and two broods of 30, less the few children that the cache answered.
    assert 80 < same.index(False) <= 90


def test_progress_is_convergence_plus_spread():
    front = np.array([[2.0, 8], [5, 5], [8, 2]])
    children = np.array([[4.0, 3], [0, 10], [10, 0], [6, 4], [9, 9], [1, 6]])
    assert progress_of(children, front) == pytest.approx([0.1, 0.2, 0.2, 0, 0, 0.1 + 0.1])


def test_steering_follows_recent_progress_and_drops_no_setting(rng):
    steering = Steering(ALPHAS, memory=10)
    assert steering.shares.tolist() == [0.5, 0.5]
    steering.credit(np.array([0, 1, 1]), np.array([0, 1.0, 1]))
    assert steering.shares == pytest.approx([0.05, 0.95])
    assert steering.draw(rng, 10_000).mean() == pytest.approx(0.95, abs=0.01)
    steering.credit(np.tile([0, 1], 50), np.tile([0.1, 0], 50))
    assert steering.shares == pytest.approx([0.95, 0.05], abs=0.001)


def test_the_automatic_mode_learns_and_widens_the_front(solve):
    steered, _ = solve(SMALL, KNAPSACK, 2500, in_flight=4)
    plain, _ = solve({**SMALL, "name": "nsga2"}, KNAPSACK, 2500, in_flight=4)
    assert spread(steered.population.objectives) > spread(plain.population.objectives)
    assert np.ptp(list(steered.snapshot()["learnt"]["beta"].values())) > 0.1
