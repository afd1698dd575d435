"""What `auto` and screening achieve. The contract suite covers what they must never do."""

import subprocess
import sys

import moocore
import numpy as np
import pytest

from steadyfront.algorithms.auto.breeding import Breeder
from steadyfront.algorithms.auto.credit import Credit
from steadyfront.algorithms.auto.effort import DEEP, affordable
from steadyfront.algorithms.registry import create_algorithm
from steadyfront.algorithms.screening.archive import Archive
from steadyfront.models.surrogate import Surrogate
from steadyfront.orchestrator.search.search import Search
from steadyfront.orchestrator.search.virtual import virtual_run
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import UNASKED

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

GOALS = {"a": "minimize", "b": "minimize"}
REALS = {"x": {"low": -1, "high": 2, "size": 6}}
BITS = {"x": {"type": "bool", "size": 30}}


def spheres(design):
    x = np.array(design["x"], float)
    return {"a": float(((x - 0.2) ** 2).sum()), "b": float(((x - 0.6) ** 2).sum()), "first": float(x[0])}


def search_for(table=None, variables=REALS, seed=1, **tables):
    return Search(
        create_algorithm(table or {}, Problem.of(variables=variables, objectives=GOALS, **tables), seed)
    )


def volume(results):
    return moocore.hypervolume([result.objectives for result in results if result.feasible], ref=1.5)


def plain_volume(evaluations, **tables):
    return volume(
        virtual_run(search_for({"name": "nsga2", "population": 24}, **tables), spheres, evaluations)
    )


@pytest.mark.parametrize("in_flight", [1, 16])
def test_it_beats_nsga2_with_a_quarter_of_the_evaluations(in_flight):
    search = search_for()
    assert volume(virtual_run(search, spheres, 120, in_flight)) > plain_volume(480)
    assert search.cache_hits == 0


def test_it_learns_to_avoid_failures_and_keep_constraints():
    def flaky(design):
        if design["x"][1] > 0.7:
            raise RuntimeError
        return spheres(design)

    limits = {"constraints": {"first": {"min": 0.4, "max": 0.7}}}
    results = list(virtual_run(search_for(**limits), flaky, 140))
    # One random design in 18 is feasible.
    assert np.mean([result.feasible for result in results[-70:]]) > 0.5
    assert volume(results) > plain_volume(400, **limits)


def test_it_finds_the_corner_that_a_tight_rule_allows():
    search = search_for(rules={"corner": "x[0] + x[1] + x[2] + x[3] <= -3.7"})
    assert len(list(virtual_run(search, spheres, 40))) == 40


def test_it_finishes_a_small_grid():
    search = search_for(variables={"x": {"type": "int", "low": 0, "high": 3, "size": 3}})
    assert len(list(virtual_run(search, spheres, 100, in_flight=3))) == 64


def test_an_adopted_history_replaces_the_start_design():
    search, rng = search_for(), np.random.default_rng(0)
    problem = search.problem
    history = [
        problem.result(UNASKED, id, genes, spheres(problem.space.decode(genes)))
        for id, genes in enumerate(problem.space.sample(rng, 2000), 1000)
    ]
    search.algorithm.adopt(history)
    assert volume(virtual_run(search, spheres, 24)) > volume(history)


def paced_run(variables):
    """The choices that it announces as the simulator speeds up and slows down again, and its designs."""
    search = search_for(variables=variables)
    choices, designs, finished = [], [], []
    for pace, count in ((1.0, 35), (1e-5, 700), (1.0, 10)):
        for _ in range(count):
            new = search.advance(finished, 1, pace)
            finished = [(design.id, spheres(search.problem.space.decode(design.genes))) for design in new]
            designs += new
        choices.append(search.algorithm.choice())
    return search, choices, designs


@pytest.mark.parametrize(("variables", "cheap"), [(REALS, "without models"), (BITS, "mo-gomea")])
def test_its_choice_follows_the_pace_both_ways_and_replays(variables, cheap):
    search, choices, designs = paced_run(variables)
    assert "Gaussian-process" in choices[0]
    assert cheap in choices[1]
    assert choices[2] == choices[0]

    genes = dict(designs)
    outputs = {id: spheres(search.problem.space.decode(genes[id])) for id in genes}
    again = search_for(variables=variables)
    again.replay(search.take_news().steps, genes.get, outputs)
    assert again.algorithm.snapshot() == search.algorithm.snapshot()


@pytest.mark.parametrize("pace", [None, 1e-6, 1e-3, 1e-2, 0.1, 3600.0])
@pytest.mark.parametrize(("models", "columns"), [(2, 5), (18, 30), (2, 1000), (3, 10_000)])
def test_effort_keeps_within_the_pace(pace, models, columns):
    for results in (600, 5000, 10**6):
        if effort := affordable(pace, results, models, columns):
            each = effort.depth.seconds(results, models, columns) / effort.batch
            assert each <= max(min(0.012, (pace or 1) / 4), min(0.02 * (pace or 0), 3))
        else:
            assert pace != 3600 or columns == 10_000


def test_a_slow_simulator_buys_a_deeper_search_for_every_design():
    slow, quick = (affordable(pace, 1000, 3, 20) for pace in (600.0, 0.1))
    assert (slow.depth, slow.batch) == (DEEP, 1)
    assert quick.depth.training < DEEP.training
    assert quick.batch > 1


def test_centroids_lie_nearer_the_middle_and_mostly_keep_their_place_along_the_front():
    problem = Problem.of(
        variables={"x": {"low": 0, "high": 1, "size": 6}}, objectives={"a": "minimize", "b": "minimize"}
    )
    rng = np.random.default_rng(1)
    genes = np.column_stack([np.linspace(0, 1, 30), rng.uniform(0.6, 0.8, (30, 5))])
    archive = Archive(problem)
    archive.add([problem.result(UNASKED, id, x, {"a": x[0], "b": -x[0]}) for id, x in enumerate(genes, 1)])
    parents = genes.repeat(20, axis=0)
    children = Breeder(problem.space, archive, rng).vary("centroid", parents)
    moved = children != parents
    assert moved[:, 0].mean() < 0.25 < moved[:, 1:].mean()
    assert children[:, 1:][moved[:, 1:]].std() < 0.5 * parents[:, 1:].std()


def test_credit_goes_to_what_works_and_moves_on():
    credit = Credit(["a", "b"])
    for winner in ("a", "b"):
        for name in "ab" * 400:
            credit.record(name, 0.1 * (name == winner))
        assert credit.summary()[winner] == pytest.approx(0.85, abs=0.01)


def test_overtaking_the_front_is_more_progress_than_filling_a_gap_in_it():
    problem = Problem.of(variables=REALS, objectives=GOALS)

    def results(*points):
        rows = enumerate(points, 1)
        return [problem.result(UNASKED, id, np.zeros(6), {"a": a, "b": b}) for id, (a, b) in rows]

    archive = Archive(problem)
    archive.add(results(*((a, 1 - a) for a in np.linspace(0, 1, 6))))
    # The first two both lead the front by 0.1.
    overtakes, fills, trails = archive.progress(results((0.3, 0.5), (0.5, 0.5), (0.7, 0.7)))
    assert (overtakes, fills, trails) == pytest.approx((0.103, 0.003, 0), abs=1e-6)


def test_the_first_designs_need_no_scipy():
    code = f"""
import sys
from steadyfront.algorithms.registry import create_algorithm
from steadyfront.protocols.problem import Problem
create_algorithm({{}}, Problem.of(variables={REALS}, objectives={GOALS}), 1).ask(50)
print(sorted({{"scipy"}} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


@pytest.mark.parametrize("name", ["nsga2", "similarity-mating", "mocs", "spea2", "pesa2"])
def test_screening_helps_every_genetic_algorithm(name):
    table = {"name": name, "population": 20}
    plain, screened = (
        volume(virtual_run(search_for(table | {"screening": factor}), spheres, 160, in_flight=2))
        for factor in (1, 10)
    )
    assert screened > plain


def test_the_failure_model_brings_it_nearer_to_a_front_along_a_cliff(monkeypatch):
    def cliff(design):
        x = design["x"]
        height = x[0] + 0.3 * x[1] * x[2] - 0.4 * x[3]
        if height < 0.2:
            raise RuntimeError
        return {"a": height + x[4] ** 2, "b": height + (x[4] - 1) ** 2 + 0.1 * x[5] ** 2}

    def shortfall():
        # The true front is the curve √a + √b = 1, moved out by 0.2.
        runs = (virtual_run(search_for(seed=seed), cliff, 180) for seed in range(1, 5))
        return 1.3**2 - 1 / 6 - np.mean([volume(run) for run in runs])

    with_model = shortfall()
    monkeypatch.setattr(Surrogate, "log_chance_to_run", lambda _, points: np.zeros(len(points)))
    assert with_model < 0.8 * shortfall()
