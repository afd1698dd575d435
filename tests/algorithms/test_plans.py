import itertools

import numpy as np
import pytest

from steadyfront import InputError, Optimizer, optimize
from steadyfront.algorithms.registry import create_algorithm
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import UNASKED

GOAL = {"f": "minimize"}
UNIT = {"low": 0, "high": 1}


def designs(algorithm, count, **variables):
    return [
        trial.x
        for trial in Optimizer(variables=variables, objectives=GOAL, algorithm=algorithm, seed=1).ask(count)
    ]


def grid(levels):
    return {"name": "grid", "levels": levels}


@pytest.mark.filterwarnings("error")
def test_sobol_puts_one_design_in_every_cell():
    points = np.array([design["x"] for design in designs("sobol", 256, x=UNIT | {"size": 3})])
    assert all(len(set(column)) == 256 for column in (points.T * 256).astype(int).tolist())
    assert len(set(map(tuple, (points[:, :2] * 16).astype(int).tolist()))) == 256


@pytest.mark.parametrize(
    ("variable", "levels", "values"),
    [
        ({"low": -0.3, "high": 0.3}, 7, [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]),
        ({"low": 2, "high": 4}, 1, [3]),
        ({"low": 1e-6, "high": 1e-3, "log": True}, 4, [1e-6, 1e-5, 1e-4, 1e-3]),
        ({"low": 0, "high": 0.4, "step": 0.01}, 3, [0, 0.2, 0.4]),
        ({"type": "int", "low": 1, "high": 3}, 5, [1, 2, 3]),
        ({"choices": list("abcde")}, 3, list("abcde")),
        ({"choices": list("abcde"), "ordered": True}, 3, list("ace")),
        ({"type": "bool"}, 1, [False, True]),
        ({"type": "permutation", "size": 3}, 2, list(map(list, itertools.permutations(range(3))))),
    ],
)
def test_the_levels_of_each_kind_of_variable(variable, levels, values):
    assert sorted(design["x"] for design in designs(grid(levels), 99, x=variable)) == values


def test_levels_by_variable_and_five_for_the_rest():
    points = {tuple(design.values()) for design in designs(grid({"a": 2}), 99, a=UNIT, b=UNIT)}
    assert points == set(itertools.product([0, 1], [0, 0.25, 0.5, 0.75, 1]))


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        ({"sprak": 3}, "levels.sprak: .* Did you mean spark"),
        ({"on": 3}, "levels.on: .* no order"),
        (0, "levels"),
    ],
)
def test_levels_that_cannot_work_are_refused(levels, message):
    with pytest.raises(InputError, match=message):
        designs(grid(levels), 1, spark=UNIT, on={"type": "bool"})


def test_a_grid_that_the_budget_cuts_short_is_spread_in_every_variable():
    points = np.array([design["x"] for design in designs("grid", 100, x=UNIT | {"size": 30})])
    assert np.abs(points.mean(axis=0) - 0.5).max() < 0.15


def test_a_grid_ends_with_its_last_point_however_it_is_resumed(tmp_path, capsys):
    study = {"variables": {"a": UNIT, "b": UNIT}, "objectives": GOAL, "rules": {"low": "a + b <= 1"}}
    for budget in (7, 500):
        run = optimize(
            lambda x: {"f": x["a"]}, **study, algorithm="grid", evaluations=budget, inline=True, out=tmp_path
        )
    assert sorted((4 * row["a"], 4 * row["b"]) for row in run.evaluations) == [
        (a, b) for a in range(5) for b in range(5 - a)
    ]
    assert "The grid has 25 points" in capsys.readouterr().err
    assert (
        run._results().stored.facts["ending"]["message"]
        == "every point of the grid that the rules allow has been evaluated"
    )


def test_a_grid_skips_the_points_that_it_adopts():
    problem = Problem.of(variables={"a": UNIT, "b": UNIT}, objectives=GOAL)
    known = create_algorithm(grid(5), problem, 1).designs(25)
    resumed = create_algorithm(grid(5), problem, 2)
    resumed.adopt([problem.result(UNASKED, 1, genes, {"f": 0}) for genes in known[:22]])
    assert sorted(resumed.designs(3).tolist()) == sorted(known[22:].tolist())
