import itertools
import math

import numpy as np
import pytest

from steadyfront.algorithms.contract import CHECKS
from steadyfront.algorithms.moes import Moes
from steadyfront.algorithms.moes.breeding import GAMMA, Breeder, Individual, Rotations
from steadyfront.algorithms.moes.pool import Pool, least_crowded
from steadyfront.algorithms.registry import create_algorithm
from steadyfront.orchestrator.search.search import Search
from steadyfront.orchestrator.search.virtual import virtual_run
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import UNASKED, Result

IDS = itertools.count(1)


def reals(size):
    return Problem.of(
        variables={"x": {"low": -1, "high": 1, "size": size}}, objectives={"f": "minimize", "g": "minimize"}
    )


def at(*point, age=1, violation=0.0):
    id = next(IDS)
    result = Result(
        UNASKED, id, np.array([float(id)]), np.array(point, dtype=float) if point else None, violation
    )
    return Individual(result, np.zeros(1), np.zeros(0), age)


def line(*places):
    """Non-dominated individuals, √2 apart for each unit of place."""
    return [at(place, 20 - place) for place in places]


def pool_of(archive, population=(), normalize=False):
    pool = Pool(reals(1), normalize)
    pool.replace(list(population), list(archive))
    return pool


def test_fig_4_prefers_the_dominating_child_however_crowded():
    pool, crowded, lonely = pool_of(line(0, 1, 2)), at(1, 18), at(50, 50)
    assert pool.better_of(crowded, lonely) is crowded
    assert pool.better_of(lonely, crowded) is crowded


def test_fig_4_else_prefers_room_in_population_and_archive_together():
    near_population, near_archive = line(11.5, 4)
    assert pool_of(line(0, 1)).better_of(near_population, near_archive) is near_population
    assert pool_of(line(0, 1), line(11, 12)).better_of(near_population, near_archive) is near_archive


def test_fig_4_gives_a_tie_to_the_cauchy_child():
    gauss, cauchy = line(2, 8)
    assert pool_of(line(0, 10)).better_of(gauss, cauchy) is cauchy


def test_fig_4_ranks_feasible_before_infeasible_before_failed():
    pool = pool_of(line(0, 1))
    ranked = [at(99, 99), at(0, 0, violation=1), at(violation=2), at(violation=math.inf)]
    for better, worse in itertools.combinations(ranked, 2):
        assert pool.better_of(better, worse) is pool.better_of(worse, better) is better


def test_eq_8_is_the_mean_distance_to_as_many_neighbours_as_objectives():
    pool = pool_of([at(3, 4), at(0, 1), at(30, 40)])
    assert pool._room([at(0, 0), pool.archive[0]], pool.archive) == pytest.approx(
        [3, (math.sqrt(18) + 45) / 2]
    )


def test_fig_5_selects_the_most_isolated_of_the_non_dominated_first():
    # Mean places to the two nearest: 2, 1.5, 2.5 and 8.
    first, second, third, fourth = front = line(0, 1, 3, 10)
    behind, far_behind = at(40, 40), at(90, 90)
    order = pool_of([]).fittest([far_behind, behind, *front], 6)
    assert order == [fourth, third, first, second, behind, far_behind]


@pytest.mark.parametrize(
    ("child", "least_size", "added"),
    [
        (at(0.2, 20), 6, True),
        (at(0.2, 20), 5, False),
        (at(1, 18.9), 5, True),
        (at(4, 16), 5, True),
        (at(9, 30), 5, True),
        (at(0.5, 19.5), 5, False),
        (at(9, 30, violation=1), 5, False),
        (at(violation=math.inf), 6, False),
    ],
    ids=[
        "archive too small",
        "archive just large enough",
        "dominates a parent",
        "more room than one parent",
        "dominated but with room",
        "more crowded than both",
        "infeasible",
        "failed",
    ],
)
def test_fig_6(child, least_size, added):
    # The parents at places 1 and 20 are 1 and 14 places from their two nearest.
    pool = pool_of(line(0, 1, 2, 10, 20))
    pool.increase(child, (pool.archive[1], pool.archive[4]), least_size)
    assert (child in pool.archive) == (child in pool.members) == added
    assert child.age == 1


@pytest.mark.parametrize(
    ("least_size", "least_age", "trials", "ages_left"),
    [
        (2, 4, 4, [31, 4]),
        (1, 4, 2, [31, 5, 4]),
        (4, 4, 4, [31, 7, 5, 4]),
        (1, 7, 4, [31, 7, 5, 4]),
        (1, 0, 9, [31]),
        (5, 0, 9, [30, 8, 6, 4, 3]),
    ],
    ids=[
        "all old ones",
        "at most λ",
        "down to the least size",
        "only the older",
        "never the front",
        "too small",
    ],
)
def test_fig_8(least_size, least_age, trials, ages_left):
    pool = pool_of([at(0, 0, age=30), *(at(age, 9 - age, age=age) for age in (8, 6, 4, 3))])
    assert [member.age for member in pool.decreased(least_size, least_age, trials)] == ages_left


def test_the_cap_thins_the_crowded_front_and_leaves_the_young():
    front, dominated = line(0, 0.1, 5, 5.5, 6, 12, 20), at(30, 30)
    kept = pool_of([]).capped([*front, dominated], 5)
    assert kept == [front[0], front[2], front[4], front[5], front[6], dominated]


def test_thinning_equals_its_naive_definition():
    points = np.random.default_rng(1).random((40, 3))
    rows, ends = list(range(40)), set(points.argmin(axis=0))
    while len(rows) > 10:
        room = {r: np.sort(np.linalg.norm(points[rows] - points[r], axis=1))[1:4].mean() for r in rows}
        rows.remove(min(set(rows) - ends, key=room.get))
    assert least_crowded(points, 10).tolist() == rows


def test_the_second_parent_is_never_dominated_by_the_first():
    best, left, right, worst = members = [at(0, 0), at(1, 2), at(2, 1), at(3, 3)]
    pool, rng = pool_of(members), np.random.default_rng(1)
    couples = {pool.parents(rng, rng.integers(6, size=3).tolist()) for _ in range(300)}
    allowed = {best: [best], left: [best, right], right: [best, left], worst: [best, left, right]}
    assert couples == {(first, second) for first, mates in allowed.items() for second in mates}


@pytest.mark.parametrize("size", [2, 5, 8])
def test_rotations_are_one_turn_in_every_plane(size):
    rotations, rng = Rotations(size), np.random.default_rng(1)
    vectors, angles = rng.normal(size=(3, size)), rng.uniform(-3, 3, (3, rotations.count)).astype(np.float32)
    expected, planes = vectors.copy(), []
    for (i, j), angle in zip(rotations.planes.reshape(-1, 2).tolist(), angles.T, strict=True):
        if max(i, j) < size:
            x, y = expected[:, i].copy(), expected[:, j].copy()
            expected[:, i], expected[:, j] = (
                x * np.cos(angle) - y * np.sin(angle),
                x * np.sin(angle) + y * np.cos(angle),
            )
            planes.append((min(i, j), max(i, j)))
    assert sorted(planes) == list(itertools.combinations(range(size), 2))
    assert rotations.turn(vectors, angles) == pytest.approx(expected, abs=1e-5)


def test_children_recombine_and_mutate_by_eqs_2_3_5_and_7():
    def parent(x):
        result = Result(UNASKED, 1, np.full(20, x), np.zeros(2), 0.0)
        return Individual(result, np.full(20, -10.0), np.zeros(190, dtype=np.float32))

    breeder = Breeder(reals(20).space, np.random.default_rng(1), rotate=True)
    litter = breeder.breed([(parent(-0.5), parent(0.5))] * 1000)
    genes, log_steps, angles = (np.stack(part, axis=1) for part in zip(*litter, strict=True))
    assert np.abs(genes[0]) == pytest.approx(0.5, abs=0.01)
    assert (genes[0] > 0).mean(axis=1).std() == pytest.approx(0.5 / math.sqrt(20), rel=0.1)
    # Table 2's τ′ and τ. Gaussians add in squares; Cauchy numbers add in scale, which is their median size.
    assert log_steps[0].std() == pytest.approx(math.hypot(0.1581, 0.3344), rel=0.03)
    assert np.median(np.abs(log_steps[1] + 10)) == pytest.approx(0.1581 + 0.3344, rel=0.08)
    assert [angles[0].std(), np.median(np.abs(angles[1]))] == pytest.approx([GAMMA, GAMMA], rel=0.05)
    assert np.abs(angles).max() <= np.float32(math.pi) + 1e-3
    assert np.exp(log_steps).max() <= 0.25 / math.sqrt(20) + 1e-12
    assert np.abs(genes).max() <= 1


def children_of(log_steps, angles, count=4000):
    """The Gaussian and the Cauchy children of one parent at the origin: their steps, step sizes and angles."""
    size = len(log_steps)
    result = Result(UNASKED, 1, np.zeros(size), np.zeros(2), 0.0)
    parent = Individual(result, np.array(log_steps), np.array(angles, dtype=np.float32))
    breeder = Breeder(reals(size).space, np.random.default_rng(1), rotate=bool(angles))
    genes, log_steps, angles = (
        np.stack(part, axis=1) for part in zip(*breeder.breed([(parent, parent)] * count), strict=True)
    )
    return genes / 2, np.exp(log_steps), angles


def test_one_child_takes_gaussian_steps_and_the_other_cauchy_steps():
    steps, sizes, _ = children_of([-9.0] * 4, [])
    gauss, cauchy = np.quantile(np.abs(steps / sizes), [0.5, 0.9], axis=(1, 2)).T
    assert gauss == pytest.approx([0.6745, 1.645], rel=0.05)
    assert cauchy == pytest.approx([1, 6.314], rel=0.08)


def test_a_step_is_turned_by_its_childs_own_angles():
    # Only the first axis has a step to speak of.
    steps, _, angles = children_of([-6.0, -18.0], [0.6])
    directions = np.arctan(steps[0, :, 1] / steps[0, :, 0])
    assert np.median(np.abs(directions - angles[0, :, 0])) < 1e-3


@pytest.mark.parametrize(
    ("size", "options", "turns"),
    [(40, {}, True), (41, {}, False), (41, {"rotations": True}, True), (4, {"rotations": False}, False)],
)
def test_the_offspring_have_angles_if_the_options_say_so(size, options, turns):
    algorithm = create_algorithm({"name": "moes", **options}, reals(size), 1)
    list(virtual_run(Search(algorithm), spheres, 40))
    assert [member.angles.any() for member in algorithm.pool.population] == [turns] * 5


def test_step_sizes_and_angles_come_from_both_parents():
    result = Result(UNASKED, 1, np.zeros(2), np.zeros(2), 0.0)
    couple = [Individual(result, np.full(2, -10.0 + sign * 4), np.float32([sign])) for sign in (-1, 1)]
    litter = Breeder(reals(2).space, np.random.default_rng(1), rotate=True).breed([tuple(couple)] * 1000)
    assert np.mean([twins.log_steps[0] > -10 for twins in litter]) == pytest.approx(0.5, abs=0.05)
    assert np.mean([twins.angles[0] > 0 for twins in litter]) == pytest.approx(0.5, abs=0.05)


def ever_better(algorithm, evaluations):
    """Each result dominates all those before it."""
    for id in range(1, evaluations + 1):
        (candidate,) = algorithm.ask(1)
        algorithm.tell(algorithm.problem.result(candidate.number, id, candidate.genes, {"f": -id, "g": -id}))
    return algorithm.snapshot()


def test_the_fittest_of_a_generation_become_the_parents():
    algorithm = create_algorithm({"name": "moes", "population": 2, "offspring": 5}, reals(3), 1)
    assert ever_better(algorithm, 2 + 10)["population"] == [12, 10]


@pytest.mark.parametrize(("min_age", "first_kept"), [(0, 62), (2, 52), (4, 32)])
def test_the_archive_keeps_the_dominated_until_they_are_older_than_min_age(min_age, first_kept):
    options = {"name": "moes", "population": 2, "offspring": 5, "min_archive": 1, "min_age": min_age}
    # Six generations of five. At most five go in each, so with the founder one stays overdue.
    archive = ever_better(create_algorithm(options, reals(20), 1), 2 + 60)["archive"]
    assert archive == list(range(first_kept, 63, 2))


def spheres(design):
    x = np.array(design["x"])
    return {"f": float(((x - 0.3) ** 2).sum()), "g": float(((x + 0.3) ** 2).sum())}


def test_a_generation_costs_two_evaluations_an_offspring_and_replaces_the_parents():
    algorithm = create_algorithm({"name": "moes", "population": 4, "offspring": 10}, reals(3), 1)
    populations = [algorithm.snapshot()["population"] for _ in virtual_run(Search(algorithm), spheres, 44)]
    assert sorted(populations[3]) == sorted(populations[22]) == [1, 2, 3, 4]
    assert [len(populations[23]), len(populations[43])] == [4, 4]
    assert 4 < min(populations[23]) <= max(populations[23]) <= 24 < min(populations[43])


def test_an_offspring_is_bred_from_the_parents_that_judge_it_and_keeps_its_own_step_sizes(monkeypatch):
    breed, offspring, couples, steps = Breeder.breed, Moes._offspring, {}, {}

    def noting(self, parents):
        litter = breed(self, parents)
        for couple, twins in zip(parents, litter, strict=True):
            couples[twins.genes.tobytes()] = couple
            steps.update(zip(map(np.ndarray.tobytes, twins.genes), twins.log_steps, strict=True))
        return litter

    def checked(self, parents, twins):
        assert couples[twins.genes.tobytes()] == parents
        return offspring(self, parents, twins)

    monkeypatch.setattr(Breeder, "breed", noting)
    monkeypatch.setattr(Moes, "_offspring", checked)
    algorithm = create_algorithm({"name": "moes"}, reals(20), 1)
    list(virtual_run(Search(algorithm), spheres, 100))
    assert all(np.array_equal(member.log_steps, steps[member.key]) for member in algorithm.pool.population)


def test_a_small_archive_takes_every_offspring_and_a_generation_is_three_a_parent():
    algorithm = create_algorithm({"name": "moes", "population": 2, "min_archive": 5}, reals(20), 1)
    snapshots = {}
    for id in range(1, 15):
        (candidate,) = algorithm.ask(1)
        # Ever worse, and ever nearer together.
        outputs = dict.fromkeys("fg", -(0.1**id))
        algorithm.tell(algorithm.problem.result(candidate.number, id, candidate.genes, outputs))
        snapshots[id] = algorithm.snapshot()
    assert snapshots[10]["archive"] == [1, 3, 5, 7, 9]
    assert [snapshots[id]["population"] for id in (13, 14)] == [[1, 2], [3, 5]]


@pytest.mark.parametrize(("normalize", "dropped"), [(True, 3), (False, 4)])
def test_crowding_is_scaled_unless_the_options_say_otherwise(normalize, dropped):
    options = {"name": "moes", "population": 1, "min_archive": 1, "archive": 4, "normalize": normalize}
    algorithm = create_algorithm(options, reals(1), 1)
    points = np.array([[0, 1000], [0.02, 600], [0.96, 300], [0.5, 590], [1, 0]])
    algorithm.adopt([Result(UNASKED, id, point[:1], point, 0.0) for id, point in enumerate(points, 1)])
    assert {1, 2, 3, 4, 5} - set(algorithm.snapshot()["archive"]) == {dropped}


def test_a_gaussian_child_changes_one_choice_on_average():
    space = Problem.of(variables={"x": {"type": "bool", "size": 20}}, objectives={"f": "minimize"}).space
    breeder = Breeder(space, np.random.default_rng(1), rotate=True)
    parent = breeder.founder(Result(UNASKED, 1, np.zeros(20), np.zeros(1), 0.0))
    gauss, cauchy = np.mean(
        [twins.genes.sum(axis=1) for twins in breeder.breed([(parent, parent)] * 1000)], 0
    )
    assert gauss == pytest.approx(1, abs=0.1) and cauchy > 1.5


def test_a_newcomer_to_the_archive_can_parent_the_very_next_offspring(monkeypatch):
    offspring, by_newest = Moes._offspring, []

    def watched(self, parents, twins):
        newest = self.pool.archive[-1]
        by_newest.append(newest in parents and newest.result.candidate >= max(21, self.asked - 1))
        return offspring(self, parents, twins)

    monkeypatch.setattr(Moes, "_offspring", watched)
    for seed in range(10):
        list(
            virtual_run(
                Search(create_algorithm({"name": "moes", "population": 20}, reals(3), seed)), spheres, 60
            )
        )
    assert any(by_newest)


@pytest.mark.parametrize("in_flight", [1, 64])
def test_converges_with_a_bounded_archive(in_flight):
    options = {"name": "moes", "population": 5, "archive": 20, "min_age": 2}
    algorithm = create_algorithm(options, reals(4), 1)
    list(virtual_run(Search(algorithm), spheres, 2000, in_flight))
    archive = algorithm.pool.archive
    assert len(archive) <= 20 + 15 * 3
    # On the front, the distances to the two centres add up to the 1.2 between them; at random, to 2.5.
    assert np.median([np.sqrt(member.result.objectives).sum() for member in archive]) < 1.35


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"offspring": 4}, "offspring: must be at least the population"),
        ({"archive": 5}, "archive: must be at least min_archive"),
        ({"rotations": True}, "at most 200 numbers, not 201"),
    ],
)
def test_impossible_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        create_algorithm({"name": "moes", **options}, reals(201), 1)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
@pytest.mark.parametrize(
    "options",
    [
        {"population": 5, "offspring": 12, "min_age": 1, "min_archive": 3, "archive": 5, "rotations": False},
        {"population": 1, "offspring": 4, "min_age": 0, "min_archive": 1, "archive": 1},
    ],
    ids=["small", "smallest"],
)
def test_variants_keep_the_contract(options, check):
    check({"name": "moes", **options})
