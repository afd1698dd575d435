import itertools
import math

import numpy as np
import pytest

from steadyfront.algorithms.contract import CHECKS
from steadyfront.algorithms.mo_gomea.archive import Archive, Verdict
from steadyfront.algorithms.mo_gomea.clustering import balanced_clusters, extreme_objectives, leaders
from steadyfront.algorithms.mo_gomea.linkage import Linkage, mutual_information
from steadyfront.algorithms.mo_gomea.mixing import Cluster, Member, Mixer, Seen
from steadyfront.algorithms.mo_gomea.variation import Variation
from steadyfront.algorithms.registry import create_algorithm
from steadyfront.evaluators.problems import create_benchmark
from steadyfront.orchestrator.search.search import Search
from steadyfront.orchestrator.search.virtual import virtual_run
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import UNASKED, Result

GOALS = {"f": "minimize", "g": "minimize"}
IDS = itertools.count(1)


def problem_of(**variable):
    return Problem.of(variables={"x": variable}, objectives=GOALS)


BITS = problem_of(type="bool", size=4)


def rng(seed=1):
    return np.random.default_rng(seed)


def genes(text):
    return np.array(list(map(float, text)))


def spelt(values):
    return "".join(str(int(value)) for value in values)


def result(text, point, violation=0.0):
    return Result(UNASKED, next(IDS), genes(text), point and np.array(point, dtype=float), violation)


def as_sets(groups):
    return {frozenset(map(int, group)) for group in groups}


def test_mutual_information_by_hand():
    # Columns: a fair bit, its negation, an independent bit, their AND, a constant.
    information = mutual_information(
        np.array([genes(row) for row in ("01000", "01100", "10000", "10110")], int)
    )
    with_and = 0.75 * math.log(4 / 3)
    assert information[0] == pytest.approx([math.log(2), math.log(2), 0, with_and, 0])


def test_mutual_information_equals_its_definition_for_any_alphabet():
    symbols = rng().integers([2, 3, 5, 1, 8], size=(40, 5))
    for i, j in itertools.product(range(5), repeat=2):
        first, second = symbols[:, i], symbols[:, j]
        ratios = [
            np.mean((first == a) & (second == b)) / np.mean(first == a) / np.mean(second == b)
            for a, b in zip(first, second, strict=True)
        ]
        assert mutual_information(symbols)[i, j] == pytest.approx(np.log(ratios).mean(), abs=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_linkage_tree_of_a_known_population(seed):
    # Genes 0 and 3 are equal, 1 and 4 opposite, and 2 follows 0 in seven rows of eight.
    rows = ("00001", "01000", "00001", "01100", "10111", "11110", "10111", "11110")
    space = problem_of(type="bool", size=5).space
    groups = Linkage(space, rng(seed), prior=0).tree(np.array([genes(row) for row in rows]))
    assert len(groups) == 2 * 5 - 2
    assert as_sets(groups) == as_sets([[0], [1], [2], [3], [4], [0, 3], [1, 4], [0, 2, 3]])


def test_linkage_is_found_between_reals_and_choices():
    problem = Problem.of(
        variables={"r": {"low": 0, "high": 1, "size": 2}, "c": {"choices": list("abc"), "size": 2}},
        objectives=GOALS,
    )
    sample = problem.space.sample(rng(), 60)
    sample[:, 2], sample[:, 3] = np.floor(3 * sample[:, 1]), np.floor(3 * sample[:, 0])
    assert as_sets([[0, 3], [1, 2]]) < as_sets(Linkage(problem.space, rng(), prior=0).tree(sample))


def test_a_converged_cluster_leans_on_earlier_ones():
    linkage = Linkage(BITS.space, rng(), prior=64)
    linkage.tree(np.array([genes(row) for row in ("0000", "1001", "0110", "1111")]))
    for _ in range(5):
        assert as_sets([[0, 3], [1, 2]]) < as_sets(linkage.tree(np.zeros((4, 4))))


@pytest.mark.parametrize(("mutation", "pairs"), [("none", 2), ("weak", 6)])
def test_only_for_mutation_does_a_converged_cluster_try_every_pair(mutation, pairs):
    linkage = create_algorithm({"name": "mo-gomea", "mutation": mutation}, BITS, 1)._linkage
    linkage.tree(np.array([genes(row) for row in ("0000", "1001", "0110", "1111")]))
    groups = [group for _ in range(60) for group in linkage.tree(np.zeros((4, 4)))]
    assert len(as_sets(group for group in groups if len(group) == 2)) == pairs


def test_leaders_start_at_the_best_and_spread_out():
    points = np.array([[3, 7], [0, 10], [10, 0], [5, 5], [9, 1]], dtype=float)
    assert leaders(points, 3, objective=0) == [1, 2, 3]
    assert leaders(points, 3, objective=1) == [2, 1, 3]


def test_clusters_overlap_with_twice_their_share():
    along = np.array([0, 1, 10, 12, 20, 21], dtype=float)
    members, means, homes = balanced_clusters(rng(), np.column_stack([along, -along]), 3)
    order = means[:, 0].argsort()
    assert means[order, 0].tolist() == [0.5, 11, 20.5]
    assert sorted(members[order[0]]) == [0, 1, 2, 3]
    assert sorted(members[order[2]]) == [2, 3, 4, 5]
    assert all(point in members[home] for point, home in enumerate(homes))
    assert extreme_objectives(rng(), means[order]) == [0, None, 1]
    assert extreme_objectives(rng(), means[:1]) == [None]


def test_archive_keeps_the_non_dominated():
    archive = Archive(BITS, 100)
    offers = [("0000", (2, 2)), ("0001", (3, 3)), ("0010", (0, 5)), ("0011", (2, 1)), ("0100", (2, 1))]
    verdicts = [archive.offer(result(*offer)).name for offer in offers]
    assert verdicts == ["NEW", "DOMINATED", "NEW", "NEW", "KNOWN"]
    assert [member.objectives.tolist() for member in archive.members] == [[0, 5], [2, 1]]


@pytest.mark.parametrize("problem", [BITS, problem_of(choices=list("abc"), size=4)], ids=["bits", "choices"])
def test_a_tie_goes_to_the_greater_hamming_distance(problem):
    archive = Archive(problem, 100)
    archive.offer(result("0000", (0, 5)))
    for offered, kept in (("0011", "0011"), ("0001", "0011"), ("1100", "0011"), ("0111", "0111")):
        archive.offer(result(offered, (5, 0)))
        assert spelt(archive.members[1].genes) == kept


def test_archive_holds_the_least_violation_until_something_is_feasible():
    archive = Archive(BITS, 100)
    assert archive.offer(result("0000", None, math.inf)) is Verdict.DOMINATED
    for violation, least in ((3, 3), (5, 3), (1, 1), (0, 0), (0.5, 0)):
        archive.offer(result("0000", (-violation, -violation), violation))
        assert [member.violation for member in archive.members] == [least]


def test_archive_thins_evenly_and_keeps_its_ends():
    archive, along = Archive(BITS, 40), rng().random(2000) ** 3
    for x in along:
        archive.offer(result("0000", (x, 1 - x)))
        assert len(archive.members) <= 50
    kept = np.sort([member.objectives[0] for member in archive.members])
    assert (kept[0], kept[-1]) == (along.min(), along.max())
    assert np.diff(kept).max() < 0.15


class Bench:
    """The parent 0000 at (5, 5), the donor 1111, and an archive that holds only 1010 at (4, 4)."""

    def __init__(self, groups, objective=None, stretch=0):
        self.archive = Archive(BITS, 100)
        self.archive.offer(result("1010", (4, 4)))
        self.mixer = Mixer(rng(), Variation(BITS.space, rng(), "none"), self.archive, Seen(), 10, 2)
        self.mixer.stretch = stretch
        self.member = Member(result("0000", (5, 5)))
        self.cluster = Cluster(genes("1111")[None], [np.array(group) for group in groups], objective)

    def play(self, *points, actor=None):
        """Answers the trials with these points in turn. Gives the trials and the offspring."""
        actor = actor or self.mixer.improve(self.mixer.begin(self.member, self.cluster))
        trials, answer = [], None
        for point in points:
            trials.append(spelt(actor.send(answer)))
            answer = result(trials[-1], point)
        with pytest.raises(StopIteration):
            actor.send(answer)
        return trials, spelt(self.member.solution.genes)


@pytest.mark.parametrize("point", [(4.5, 5), (5, 5), (3, 9)], ids=["dominates", "ties", "side step"])
def test_line_8_accepts(point):
    assert Bench([[0, 1]]).play(point) == (["1100"], "1100")


def test_line_8_accepts_a_side_step_onto_a_point_of_the_archive():
    bench = Bench([[0, 1]])
    bench.archive.offer(result("0101", (3, 9)))
    assert bench.play((3, 9)) == (["1100"], "1100")


def test_line_5_spares_a_trial_that_changes_nothing_and_line_26_takes_an_elite():
    bench = Bench([[1]])
    bench.cluster.donors = genes("0000")[None]
    assert bench.play() == ([], "1010")


def test_line_7_archives_a_trial():
    bench = Bench([[0, 1]])
    bench.play((3, 9))
    assert [spelt(member.genes) for member in bench.archive.members] == ["1010", "1100"]


def test_lines_9_and_11_build_on_an_accepted_trial_and_undo_a_rejected_one():
    trials, offspring = Bench([[0], [1], [2]]).play((5, 5), (6, 6), (5, 5))
    assert [trial.count("1") for trial in trials] == [1, 2, 2]
    assert trials[1] != trials[2] == offspring


@pytest.mark.parametrize(
    ("point", "offspring"),
    [((4.5, 5), "1000"), ((3, 9), "1000"), ((5, 5), "1010"), ((4.5, 6), "1010")],
    ids=["dominates", "new on the front", "ties", "dominated by the archive"],
)
def test_line_19_forces_a_strict_improvement(point, offspring):
    # The first trial is no worse than the parent in f, but the archive dominates it.
    assert Bench([[0, 1]]).play((4.5, 6), point) == (["1100", "1000"], offspring)


def test_line_19_refuses_a_point_that_the_archive_has():
    bench = Bench([[0, 1]])
    bench.archive.offer(result("1011", (3, 9)))
    assert bench.play((6, 6), (3, 9))[1] in ("1010", "1011")


def test_line_24_stops_at_the_first_improvement():
    trials, offspring = Bench([[0], [2]]).play((6, 6), (6, 6), (4.5, 5))
    assert offspring == trials[-1]


def test_line_12_forces_a_changed_solution_only_after_a_long_stretch():
    # With 10 members the threshold is 1 + log10(10) = 2.
    assert Bench([[0, 1]], stretch=2).play((5, 5)) == (["1100"], "1100")
    assert Bench([[0, 1]], stretch=3).play((5, 5), (5, 5)) == (["1100", "1000"], "1010")


def test_the_stretch_counts_generations_without_a_new_point():
    bench, stretches = Bench([[0, 1]]), []
    for point in [(5, 5)] * 24 + [(3, 9)] + [(5, 5)] * 5:
        bench.member = Member(result("0000", (5, 5)))
        bench.play(point)
        stretches.append(bench.mixer.stretch)
    assert stretches[9::10] == [1, 2, 0]


def test_an_extreme_cluster_looks_at_one_objective():
    assert Bench([[0, 1]], objective=0).play((5, 99)) == (["1100"], "1100")
    assert Bench([[0, 1]], objective=0).play((6, 0), (4.9, 99)) == (["1100", "1000"], "1000")
    assert Bench([[0, 1]], objective=0).play((6, 0), (5, 0)) == (["1100", "1000"], "1010")


def test_an_extreme_cluster_is_forced_towards_the_best_in_its_own_objective():
    bench = Bench([[0, 1]], objective=1)
    bench.archive.offer(result("0101", (9, 3)))
    assert bench.play((0, 6), (0, 6)) == (["1100", "0100"], "0101")


def test_local_search_refuses_what_the_last_or_the_first_state_dominates():
    bench = Bench([])
    trials, offspring = bench.play(
        (3, 9), (3, 10), (6, 6), (9, 3), actor=bench.mixer.search_locally(bench.member)
    )
    assert [trial.count("1") for trial in trials] == [1, 2, 2, 2]
    assert offspring == trials[-1]


def test_gains_made_side_by_side_are_tried_together():
    bench = Bench([[0], [3]])
    work = bench.mixer.begin(bench.member, bench.cluster)
    first, second = bench.mixer.improve(work), bench.mixer.improve(work)
    trials = [spelt(next(first)), spelt(next(second))]
    assert sorted(trials) == ["0001", "1000"]
    with pytest.raises(StopIteration):
        first.send(result(trials[0], (3, 3)))
    assert spelt(second.send(result(trials[1], (4.5, 4.5)))) == "1001"


def test_mutations_reach_values_that_no_donor_has():
    zeros, share = np.zeros(4), {}
    for mutation in ("none", "weak", "singleton"):
        variation = Variation(BITS.space, rng(), mutation)
        for group in ([2], [0, 1]):
            trials = [variation.mixed(zeros, zeros[None], np.array(group)) for _ in range(1000)]
            assert not any(np.delete(trial, group).any() for trial in trials if trial is not None)
            share[mutation, len(group)] = np.mean([trial is not None for trial in trials])
    assert list(share.values()) == pytest.approx([0, 0, 1 / 4, 7 / 16, 1 / 2, 0], abs=0.05)


def search_on(table, **options):
    benchmark = create_benchmark(table)
    algorithm = create_algorithm({"name": "mo-gomea", **options}, Problem.of(**benchmark.tables()), 1)
    return Search(algorithm), benchmark


def test_the_archive_keeps_to_the_size_in_the_options():
    search, benchmark = search_on({"name": "zeromax-onemax", "size": 60}, archive=10)
    assert (
        max(len(search.algorithm.archive.members) for _ in virtual_run(search, benchmark.evaluate, 300)) == 12
    )


@pytest.mark.parametrize("mutation", ["none", "weak", "singleton"])
def test_only_mutation_tries_a_bit_that_no_member_has(mutation):
    algorithm = create_algorithm(
        {"name": "mo-gomea", "population": 2, "mutation": mutation}, problem_of(type="bool", size=40), 1
    )
    algorithm.adopt([result("0" * 40, (0, 1)), result("1" + "0" * 39, (1, 0))])
    assert any(0 < trial.genes[1:].sum() < 4 for trial in algorithm.ask(8)) == (mutation != "none")


@pytest.mark.parametrize(("normalize", "widths"), [(True, [1, 1]), (False, [2, 300])])
def test_clusters_are_found_on_the_scale_in_the_options(monkeypatch, normalize, widths):
    seen = []
    monkeypatch.setattr(
        "steadyfront.algorithms.mo_gomea.algorithm.balanced_clusters",
        lambda rng, points, count: seen.append(points) or balanced_clusters(rng, points, count),
    )
    algorithm = create_algorithm({"name": "mo-gomea", "population": 2, "normalize": normalize}, BITS, 1)
    algorithm.adopt([result("0000", (0, 300)), result("1111", (2, 0))])
    algorithm.ask(1)
    assert np.ptp(seen[0], axis=0).tolist() == widths


def test_populations_double_and_take_turns(monkeypatch):
    search, benchmark = search_on({"name": "trap5", "size": 15})
    generation, turns = search.algorithm._generation, []
    monkeypatch.setattr(
        search.algorithm, "_generation", lambda p: turns.append((len(p.members), p.clusters)) or generation(p)
    )
    for _ in virtual_run(search, benchmark.evaluate, 5000):
        if len(turns) >= 11:
            break
    small, medium, large = (8, 3), (16, 4), (32, 5)
    assert turns[:11] == [small, small, small, medium, small, small, medium, small, small, medium, large]


@pytest.mark.parametrize(("clusters", "objectives"), [(1, {None}), (3, {0, None, 1})])
def test_the_clusters_at_the_ends_of_the_front_are_improved_in_one_objective(
    monkeypatch, clusters, objectives
):
    search, benchmark = search_on({"name": "zeromax-onemax", "size": 20}, population=30, clusters=clusters)
    begin, zeros = Mixer.begin, {}

    def watched(self, member, cluster):
        zeros[cluster.objective] = (cluster.donors == 0).mean()
        return begin(self, member, cluster)

    monkeypatch.setattr(Mixer, "begin", watched)
    list(virtual_run(search, benchmark.evaluate, 400))
    assert set(zeros) == objectives
    assert clusters == 1 or zeros[0] > zeros[None] > zeros[1]


@pytest.mark.parametrize("local_search", [False, True])
def test_local_search_follows_each_generation_for_every_member(monkeypatch, local_search):
    search, benchmark = search_on({"name": "trap5", "size": 20}, population=6, local_search=local_search)
    calls = []
    for name in ("improve", "search_locally"):

        def watched(*arguments, name=name, actor=getattr(Mixer, name)):  # noqa: B008
            calls.append(name)
            yield from actor(*arguments)

        monkeypatch.setattr(Mixer, name, watched)
    list(virtual_run(search, benchmark.evaluate, 500))
    generation = ["improve"] * 6 + ["search_locally"] * 6 * local_search
    assert calls[: 2 * len(generation)] == 2 * generation


def test_small_populations_live_on_while_mutation_finds_new_designs():
    search, benchmark = search_on({"name": "lotz", "size": 20}, mutation="weak")
    list(virtual_run(search, benchmark.evaluate, 15_000))
    assert search.algorithm.snapshot()["learnt"]["populations"][:3] == [8, 16, 32]


@pytest.mark.parametrize("in_flight", [1, 64])
def test_solves_shuffled_traps_and_reports_their_blocks(in_flight):
    search, benchmark = search_on({"name": "trap5", "size": 25, "shuffle": True})
    missing = set(map(tuple, benchmark.true_front()))
    for found in virtual_run(search, benchmark.evaluate, 10_000, in_flight):
        missing.discard(tuple(-found.objectives))
        if not missing and search.told > 4000:
            break
    assert not missing
    blocks = np.reshape(benchmark.positions, (5, 5))
    assert as_sets(blocks) < as_sets(search.algorithm.snapshot()["learnt"]["linkage"])


@pytest.mark.parametrize("options", [{}, {"population": 8}], ids=str)
def test_keeps_more_workers_busy_than_it_has_members(options):
    search, benchmark = search_on({"name": "maxcut"}, **options)
    out = search.advance([], 300)
    for _ in range(1500):
        design = out.pop(0)
        out += search.advance([(design.id, benchmark.evaluate(search.problem.space.decode(design.genes)))], 1)
        assert len(out) == 300


def test_a_given_population_starts_again_once_it_has_converged():
    search, benchmark = search_on({"name": "trap5", "size": 30}, population=4, clusters=1)
    assert sum(1 for _ in virtual_run(search, benchmark.evaluate, 400)) == 400
    assert search.algorithm.founded > 1


@pytest.mark.parametrize(
    "variable",
    [
        {"low": -5, "high": 9},
        {"low": 1e-3, "high": 1e3, "log": True},
        {"type": "int", "low": -500, "high": 900},
    ],
)
def test_closes_in_on_numbers_inside_their_range(variable):
    def simulate(design):
        first, *rest = design["x"]
        miss = sum(abs(value - 2) for value in rest)
        return {"f": first, "g": miss - first / variable["high"]}

    def least_miss(name):
        algorithm = create_algorithm({"name": name}, problem_of(**variable, size=5), 1)
        results = virtual_run(Search(algorithm), simulate, 2000)
        return min(r.objectives[1] + r.objectives[0] / variable["high"] for r in results)

    assert least_miss("mo-gomea") < least_miss("random") / 5


def test_sorts_a_permutation():
    def simulate(design):
        misplaced = sum(abs(place - item) for place, item in enumerate(design["x"]))
        return {"f": misplaced, "g": design["x"][0]}

    algorithm = create_algorithm({"name": "mo-gomea"}, problem_of(type="permutation", size=10), 1)
    assert any(r.objectives[0] == 0 for r in virtual_run(Search(algorithm), simulate, 3000))


def test_adopted_results_fill_the_archive_and_found_the_first_population():
    algorithm = create_algorithm({"name": "mo-gomea"}, problem_of(low=0, high=1, size=2), 1)
    points = rng().random((3000, 2))
    algorithm.adopt([Result(UNASKED, id, point, point, 0.0) for id, point in enumerate(points, 1)])
    algorithm.ask(1)
    snapshot, front = algorithm.snapshot(), set(np.flatnonzero(is_nondominated(points)) + 1)
    assert set(snapshot["archive"]) == front
    assert len(front & set(snapshot["population"])) == min(8, len(front))


def test_more_clusters_than_members_are_refused():
    with pytest.raises(InputError, match=r"algorithm.clusters: must be at most the population \(4\)"):
        create_algorithm({"name": "mo-gomea", "population": 4, "clusters": 5}, BITS, 1)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
@pytest.mark.parametrize(
    "options",
    [
        {"population": 12, "clusters": 3, "mutation": "singleton", "local_search": True},
        {"population": 2, "clusters": 1, "mutation": "weak", "archive": 10},
    ],
    ids=["2014", "smallest"],
)
def test_variants_keep_the_contract(options, check):
    check({"name": "mo-gomea", **options})
