import numpy as np
import pytest

from steadyfront.algorithms import pesa2, spea2


def on_a_line(*positions):
    return np.array([[position, -position] for position in positions], dtype=float)


def test_spea2_sums_the_strengths_of_dominators():
    points = np.array([[0, 2], [2, 0], [1, 3], [3, 3], [4, 4]], dtype=float)
    # The strengths are 3, 2, 2, 1 and 0.
    assert spea2.raw_fitness(points, np.zeros(5)).tolist() == [0, 0, 3, 7, 8]


def test_spea2_takes_density_from_the_kth_neighbour():
    assert spea2.density(np.array([[0.0], [1], [3], [7]])) == pytest.approx([1 / 5, 1 / 4, 1 / 5, 1 / 8])


def test_spea2_breaks_ties_by_the_second_neighbour():
    # 3 and 4 are nearest to each other, and 4 has the nearer second neighbour.
    assert spea2.truncated(on_a_line(0, 3, 4, 6, 20), 4).tolist() == [0, 1, 3, 4]
    assert spea2.truncated(on_a_line(0, 3, 4, 6, 20), 2).tolist() == [0, 4]


@pytest.mark.parametrize("seed", range(4))
def test_spea2_truncates_as_its_definition_does(seed):
    points = np.random.default_rng(seed).integers(5, size=(25, 2)).astype(float)
    rows = list(range(25))
    while len(rows) > 6:
        rows.remove(min(rows, key=lambda i: sorted(((points[rows] - points[i]) ** 2).sum(axis=1))))
    assert spea2.truncated(points, 6).tolist() == rows


def test_spea2_fills_up_with_the_best_of_the_dominated(algorithm, pool):
    members = pool([[4, 4], [3, 3], [0, 2], [1, 3], [2, 0], [-1, -1]], [0, 0, 0, 0, 0, 1])
    survivors = algorithm("spea2", population=4).survive(members).ids.tolist()
    assert (set(survivors[:2]), survivors[2:]) == ({3, 5}, [4, 2])


@pytest.mark.parametrize(
    ("name", "options"),
    [("spea2", {}), ("nsga2", {}), ("similarity-mating", {"alpha": 1, "beta": 1}), ("mocs", {"variant": 1})],
)
def test_the_better_of_two_members_wins_a_tournament(algorithm, pool, name, options):
    search = algorithm(name, **options)
    search.population = search.survive(pool([[2, 2], [1, 1]]))
    for parents in search.mate(10_000):
        assert (search.population.ids[parents] == 2).mean() == pytest.approx(3 / 4, abs=0.02)


def test_spea2_puts_the_less_crowded_of_equal_strength_first(algorithm, pool):
    assert algorithm("spea2").survive(pool(on_a_line(0, 1, 3, 9))).ids.tolist()[::3] == [4, 2]


def test_pesa2_drops_from_the_fullest_box(algorithm, pool):
    assert 4 in algorithm("pesa2", population=2, grid=2).survive(pool(on_a_line(0, 1, 2, 20))).ids


def test_pesa2_lays_its_grid_over_the_archive():
    assert pesa2.boxes(on_a_line(0, 1, 2, 6, 7, 20), 4).tolist() == [0, 0, 0, 1, 1, 2]


def test_pesa2_thins_the_fullest_boxes_at_random(rng):
    labels = np.array([0, 1, 0, 0, 2, 0, 1, 0, 1])
    kept = [pesa2.thinned(rng, labels, 5) for _ in range(50)]
    assert all(np.bincount(labels[rows]).tolist() == [2, 2, 1] for rows in kept)
    assert set(np.concatenate(kept)) == set(range(9))


def test_pesa2_keeps_only_the_front_and_selects_boxes(algorithm, pool):
    search = algorithm("pesa2", grid=2)
    search.population = search.survive(pool([*on_a_line(0, 1, 2, 20), [30, 30]]))
    assert search.population.ids.tolist() == [1, 2, 3, 4]
    # The lone member's box wins three tournaments in four.
    shares = np.bincount(np.concatenate(search.mate(10_000))) / 20_000
    assert shares == pytest.approx([1 / 12, 1 / 12, 1 / 12, 3 / 4], abs=0.01)
