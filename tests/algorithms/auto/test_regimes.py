"""What `auto` achieves with few simulations, one objective, curves, many variables and a floor."""

import numpy as np
import pytest

from steadyfront.algorithms.auto.local.descent import Descent
from steadyfront.algorithms.registry import create_algorithm
from steadyfront.algorithms.screening.screen import Screen
from steadyfront.orchestrator.search.search import Search
from steadyfront.orchestrator.search.virtual import virtual_run
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import UNASKED, Design
from steadyfront.protocols.wire import flat_outputs

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TIME = np.linspace(0, 1, 30)


def problem_of(size, objectives="f", **tables):
    variables = {"x": {"low": 0, "high": 1, "size": size}}
    return Problem.of(**{"variables": variables} | tables, objectives=dict.fromkeys(objectives, "minimize"))


def points_of(problem, simulate, evaluations, in_flight=1, seed=1):
    search = Search(create_algorithm({}, problem, seed))
    results = virtual_run(search, lambda design: simulate(np.array(design["x"])), evaluations, in_flight)
    return np.array([result.objectives for result in results if result.feasible])


def decay(x, time=TIME):
    return (1 + x[0]) * np.exp(-(1 + 9 * x[1]) * time) + x[2] * np.sin((1 + 3 * x[3]) * time)


FIT = {"data": {"at": TIME.tolist(), "measured": decay([0.8, 0.25, 0.7, 0.3]).tolist()}}


def test_it_solves_a_rotated_ellipsoid():
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0] * [1, 10, 30, 100]
    assert points_of(problem_of(4), lambda x: {"f": float((((x - 0.3) @ axes) ** 2).sum())}, 80).min() < 1e-8


@pytest.mark.parametrize("in_flight", [1, 8])
def test_it_follows_a_sharp_slanted_ridge(in_flight):
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]

    def ridge(x):
        z = (x - 0.3) @ axes
        return {"f": float(z[0] ** 2 + 10 * np.linalg.norm(z[1:]))}

    assert points_of(problem_of(3), ridge, 200 + 10 * in_flight, in_flight).min() < 1e-4


def test_it_leaves_an_exhausted_valley_and_descends_the_next():
    def valleys(x):
        return {"f": float(min(1 + ((x - 0.5) ** 2).sum(), 30 * ((x - [0.1, 0.85]) ** 2).sum()))}

    assert points_of(problem_of(2), valleys, 200).min() < 1e-6


def test_it_converges_to_the_edge_of_a_rule_and_keeps_the_best_choice():
    variables = {"x": {"low": 0, "high": 1, "size": 3}, "kind": {"choices": ["a", "b", "c"]}}
    problem = problem_of(0, variables=variables, rules={"total": "x[0] + x[1] + x[2] <= 1.2"})

    def simulate(design):
        return {"f": sum((x - 0.6) ** 2 for x in design["x"]) + (design["kind"] != "b")}

    results = virtual_run(Search(create_algorithm({}, problem, 1)), simulate, 120)
    assert min(result.objectives[0] for result in results) == pytest.approx(3 * 0.2**2, abs=1e-4)


def test_a_descent_among_offspring_that_all_break_a_limit_alike_overflows_nothing():
    problem = problem_of(2, formulas={"g": "1e30 * floor(2 * x[0])"}, constraints={"g": {"max": 0}})
    screen = Screen(problem, rng := np.random.default_rng(0))
    designs = 0.8 + 0.01 * rng.random((12, 2))
    outputs = [{"f": float(x.sum()), "g": 1e30} for x in designs]
    screen.add(
        [problem.result(UNASKED, id, *pair) for id, pair in enumerate(zip(designs, outputs, strict=True), 1)]
    )
    (design,) = Descent(screen, np.ones(2, bool), designs[0], rng).step()
    assert design.sum() < designs[0].sum()


@pytest.mark.parametrize("seed", [3, 4])
def test_it_converges_between_exponential_walls(seed):
    points = points_of(
        problem_of(3), lambda x: {"f": float(np.exp(60 * ((x - 0.3) ** 2).sum()))}, 100, seed=seed
    )
    assert points.min() == pytest.approx(1, abs=1e-6)


def test_penalty_values_do_not_keep_it_from_converging():
    points = points_of(
        problem_of(3), lambda x: {"f": 1e30 if x[0] > 0.7 else float(((x - 0.3) ** 2).sum())}, 35
    )
    assert points.min() < 1e-6


def test_it_slides_along_a_curved_constraint():
    problem = problem_of(3, constraints={"g": {"max": 0.12}})
    least = points_of(problem, lambda x: {"f": float(x.sum()), "g": float(((x - 0.6) ** 2).sum())}, 60).min()
    assert least == pytest.approx(1.8 - 0.6, abs=1e-4)


@pytest.mark.parametrize("in_flight", [1, 4])
def test_it_fits_a_curve_whose_time_steps_vary(in_flight):
    def simulate(x):
        time = np.linspace(0, 1, 800 + int(200 * x[1]))
        return {"time": time.tolist(), "y": decay(x, time).tolist()}

    problem = problem_of(4, **FIT, formulas={"f": "rms(interp(at, time, y) - measured)"})
    assert points_of(problem, simulate, 35 + 5 * in_flight, in_flight).min() < 1e-4


def test_a_fit_with_16_in_flight_follows_a_narrow_valley_to_its_end():
    def relaxation(x):
        return (
            x[0]
            + (0.1 + x[1]) * np.exp(-TIME / (0.02 + 0.2 * x[2]))
            + (0.1 + x[3]) * np.exp(-TIME / (0.3 + x[4]))
        )

    measured = relaxation([0.7, 0.2, 0.4, 0.3, 0.4]).tolist()
    problem = problem_of(5, data={"measured": measured}, formulas={"f": "rms(y - measured)"})
    assert points_of(problem, lambda x: {"y": relaxation(x).tolist()}, 200, in_flight=16).min() < 1e-5


def test_a_fit_goes_on_when_every_ask_starts_from_adopted_results():
    problem, finished = problem_of(4, **FIT, formulas={"f": "rms(y - measured)"}), []
    for number in range(1, 41):
        search = Search(create_algorithm({}, problem, number))
        search.inherit(finished, [], number, 0)
        (design,) = search.advance([], 1)
        raw = Outcome("ok", flat_outputs({"y": decay(design.genes).tolist()}))
        finished.append((design, problem.completed(design.genes, raw).outputs))
    assert min(outputs["f"] for _, outputs in finished) < 1e-4


def test_it_keeps_away_from_open_designs_that_it_never_asked_for():
    problem = problem_of(2, "fg")
    genes = problem.space.sample(np.random.default_rng(0), 12)
    finished = [(Design(id, x), {"f": x[0], "g": (1 - x[0]) ** 2 + x[1]}) for id, x in enumerate(genes, 1)]

    def next_design(pending):
        search = Search(create_algorithm({}, problem, 1))
        search.inherit(finished, pending, 14, 0)
        return search.advance([], 1)[0].genes

    first = next_design([])
    assert abs(next_design([Design(13, first + 1e-6 * (0.5 - first))]) - first).max() > 0.1


def test_lists_of_unequal_length_leave_it_a_model_of_the_objective():
    problem = problem_of(2, formulas={"f": "max(y)"})
    points = points_of(problem, lambda x: {"y": [float(((x - 0.3) ** 2).sum())] * int(1 + 9 * x[0])}, 30)
    assert points.min() < 1e-6


def test_formulas_of_the_variables_and_of_raw_outputs_guide_the_search():
    # No model of 20 designs could find the narrow dips of these objectives.
    formulas = {"f": "1 - exp(-1e3 * (x[0] - 0.83) ** 2)", "g": "1 - exp(-1e3 * (y - 0.4) ** 2)"}
    points = points_of(problem_of(3, "fg", formulas=formulas), lambda x: {"y": float(x[1] + x[2])}, 20)
    assert points.max(axis=1).min() < 0.05


def test_it_finds_the_cheapest_design_without_a_deficit():
    needs = np.random.default_rng(0).integers(1, 5, 8)
    problem = problem_of(0, "fg", variables={"x": {"type": "int", "low": 0, "high": 5, "size": 8}})
    points = points_of(
        problem, lambda x: {"f": float(x.sum()), "g": float((np.maximum(needs - x, 0) ** 3).sum())}, 250
    )
    assert points[points[:, 1] == 0, 0].min() <= needs.sum() + 1
