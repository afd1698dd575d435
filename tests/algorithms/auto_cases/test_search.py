"""`auto` on small studies with cases whose best designs are known."""

import itertools
from collections import Counter

import numpy as np
import pytest

from steadyfront.pareto.dominance import is_nondominated
from steadyfront.pareto.indicators import hypervolume
from tests.algorithms.auto_cases.studies import MAP, UNIT, Run, problem_of


def trade(x):
    """The front has every case at one `a`, and `b` at a place of the case's own."""
    off = 3 * (x["b"] - 0.2 - 0.1 * x["n"]) ** 2
    return {"f": 1 + x["a"] ** 2 + off, "g": 1 + (1 - x["a"]) ** 2 + off}


def share_of_trade(objectives):
    return hypervolume(objectives, np.array([2.1, 2.1])) / (1.1**2 - 1 / 6)


@pytest.mark.parametrize(("in_flight", "share"), [(1, 0.96), (16, 0.93)])
def test_maps_come_close_to_their_front_with_far_more_designs_than_a_loop_could_run(in_flight, share):
    _, objectives = Run(problem_of(6, {"a": MAP, "b": MAP}, "fg"), trade).spend(72, in_flight).front()
    assert share_of_trade(objectives) > share and len(objectives) > 3 * 72 / 6


def test_there_is_a_whole_design_as_soon_as_each_case_can_have_run():
    variables = {"a": UNIT, "b": {**MAP, "max_slope": {"n": 0.05}}}
    assert len(Run(problem_of(6, variables, "fg"), trade).spend(6).front()[0]) == 1


def test_a_map_bends_as_far_as_its_slope_limit_lets_it():
    problem = problem_of(5, {"a": {**MAP, "max_slope": {"n": 0.1}}}, ["worst"], totals={"worst": "max(f)"})
    genes, _ = Run(problem, lambda x: {"f": (x["a"] - x["n"] / 4) ** 2}).spend(45).front()
    assert genes[0] == pytest.approx([0.3, 0.4, 0.5, 0.6, 0.7], abs=0.06)
    assert genes[0, [0, -1]] == pytest.approx([0.3, 0.7], abs=0.01)


def test_shared_values_meet_the_worst_case_first_and_most_designs_go_no_further():
    def simulate(x):
        ripple = 0.1 * np.sin(40 * x["a"]) * np.sin(40 * x["b"])
        return {"f": (x["a"] - 0.3) ** 2 + (x["b"] - 0.6) ** 2 + ripple + 1 + (x["n"] == 5)}

    run = Run(problem_of(8, {"a": UNIT, "b": UNIT}, ["worst"], totals={"worst": "max(f)"}), simulate).spend(
        80
    )
    cases = {}
    for result in list(run.results.values())[24:]:
        cases.setdefault(result.genes[1:].tobytes(), []).append(result.genes[0])
    assert Counter(order[0] for order in cases.values())[5] > 0.7 * len(cases)
    assert np.median([len(order) for order in cases.values()]) == 1 and run.best() < 2


def test_a_limit_on_a_total_is_spent_where_it_buys_most():
    problem = problem_of(
        4, {"a": MAP}, ["cost"], totals={"cost": "sum(f)", "used": "sum(a)"}, constraints={"used": {"max": 2}}
    )
    run = Run(problem, lambda x: {"f": (1 + x["n"]) * (1 - x["a"]) ** 2}).spend(40)
    assert run.best() == pytest.approx(4 / (1 + 1 / 2 + 1 / 3 + 1 / 4), rel=0.01)


def test_an_inseparable_total_is_optimized_too():
    problem = problem_of(4, {"a": MAP}, ["uneven"], totals={"uneven": "max(abs(f - mean(f)))"})
    assert Run(problem, lambda x: {"f": x["a"] + x["n"] / 5}).spend(36).best() < 0.01


def test_a_mixed_study_keeps_its_rule_and_limits_and_avoids_misfires():
    def simulate(x):
        if x["boost"] > 0.8:
            raise RuntimeError("misfire")
        fuel = {"petrol": 0.5, "gas": 0, "diesel": 1}[x["fuel"]]
        return {
            "f": 4 + fuel - x["timing"] - x["boost"] + (x["gear"] - 2 * x["n"]) ** 2 / 50,
            "noise": x["timing"],
        }

    variables = {
        "fuel": {"choices": ["petrol", "gas", "diesel"]},
        "boost": UNIT,
        "timing": MAP,
        "gear": {"type": "int", "low": 0, "high": 9, "over": ["n"], "max_slope": {"n": 2}},
    }
    problem = problem_of(
        4, variables, "f", constraints={"noise": {"max": 0.7}}, rules={"safe": "timing + n / 5 <= 1"}
    )
    run = Run(problem, simulate).spend(80)
    best = problem.space.decode(run.front()[0][0])
    assert best["fuel"] == "gas" and 0.6 < best["boost"] <= 0.8
    assert best["timing"] == pytest.approx([0.7, 0.7, 0.6, 0.4], abs=0.03)
    assert best["gear"] == pytest.approx([0, 2, 4, 6], abs=1)
    assert sum(result.failed for result in run.results.values()) < 25


def test_three_objectives_each_reach_their_end():
    def simulate(x):
        corners = {"f": (0, 0), "g": (1, 0), "h": (x["n"] / 3, 1)}
        return {name: 1 + (x["a"] - a) ** 2 + (x["b"] - b) ** 2 for name, (a, b) in corners.items()}

    _, objectives = Run(problem_of(4, {"a": MAP, "b": MAP}, "fgh"), simulate).spend(60).front()
    assert (objectives.min(axis=0) < 1.03).all() and objectives.sum(axis=1).min() < 4.55


def test_once_every_cell_is_known_the_front_under_slope_limits_is_the_true_one():
    table = np.random.default_rng(0).random((4, 4, 2))
    variables = {"a": {"type": "int", "low": 0, "high": 3, "over": ["n"], "max_slope": {"n": 1}}}
    problem = problem_of(4, variables, "fg")
    run = Run(problem, lambda x: dict(zip("fg", table[x["n"], x["a"]].tolist(), strict=True))).spend(99)
    maps = np.array([m for m in itertools.product(range(4), repeat=4) if np.abs(np.diff(m)).max() <= 1])
    true = problem.assess(maps.astype(float), table[np.arange(4), maps]).objectives
    assert len(run.results) == 16
    assert hypervolume(run.front()[1], np.ones(2)) > 0.98 * hypervolume(
        true[is_nondominated(true)], np.ones(2)
    )


def test_asking_for_the_front_changes_nothing_that_follows():
    def ask_and_tell(looks):
        algorithm, genes = Run(problem, trade).algorithm, []
        for id in range(1, 41):
            (candidate,) = algorithm.ask(1)
            outputs = trade(problem.simulated.inputs(candidate.genes))
            algorithm.tell(problem.simulated.result(candidate.number, id, candidate.genes, outputs))
            genes.append(candidate.genes.tolist())
            if looks and id % 3 == 0:
                algorithm.designs(20)
        return genes

    problem = problem_of(4, {"a": MAP, "b": {**MAP, "max_slope": {"n": 0.05}}}, "fg")
    assert ask_and_tell(looks=True) == ask_and_tell(looks=False)


def test_an_algorithm_that_is_made_anew_for_every_simulation_still_finishes_its_designs():
    problem = problem_of(4, {"a": UNIT, "b": UNIT}, "f")
    first = Run(problem, trade).spend(22)
    for id in range(23, 35):
        run = Run(problem, trade, seed=id)
        run.results = first.results
        run.algorithm.adopt(list(first.results.values()))
        (candidate,) = run.algorithm.ask(1)
        outputs = trade(problem.simulated.inputs(candidate.genes))
        first.results[id] = problem.simulated.result(candidate.number, id, candidate.genes, outputs)
    assert run.best() < 1.06


def test_a_long_run_goes_on_improving_with_few_models(monkeypatch):
    monkeypatch.setattr("steadyfront.algorithms.auto_cases.algorithm.FIRST_CELLS", 1)
    monkeypatch.setattr("steadyfront.algorithms.auto_cases.algorithm.FIRST_CELLS_A_CASE", 0)
    run = Run(problem_of(6, {"a": MAP, "b": MAP}, "fg"), trade).spend(300)
    assert "without models" in run.algorithm.choice() and share_of_trade(run.front()[1]) > 0.92


def test_a_rule_that_one_case_cannot_keep_ends_the_run_and_wastes_little(monkeypatch):
    monkeypatch.setattr("steadyfront.orchestrator.stopping.MOST_BROKEN_IN_A_ROW", 100)
    run = Run(problem_of(4, {"a": MAP, "b": MAP}, "fg", rules={"safe": "n + a < 3"}), trade).spend(99)
    assert run.search.ending.reason == "rules" and len(run.results) < 25


@pytest.mark.parametrize("is_expected", [False, True])
def test_the_last_gap_of_an_adopted_design_is_filled_unless_it_is_in_flight(is_expected):
    problem = problem_of(4, {"a": UNIT, "b": UNIT}, "f")
    results = list(Run(problem, trade).spend(21).results.values())[4:]
    *known, last = [np.array([case, 0.0, 0.35]) for case in range(4)]
    for id, genes in enumerate(known, 21):
        results.append(problem.simulated.result(0, id, genes, trade(problem.simulated.inputs(genes))))
    algorithm = Run(problem, trade).algorithm
    algorithm.adopt(results)
    if is_expected:
        algorithm.expect(last[None])
    assert np.array_equal(algorithm.ask(1)[0].genes, last) != is_expected
