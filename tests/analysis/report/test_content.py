"""The numbers behind the report's sections, on runs whose answers are known."""

import base64

import numpy as np
import pytest

from steadyfront.analysis.report import designs, timeline
from steadyfront.analysis.report.content import content
from steadyfront.analysis.report.convergence import convergence
from steadyfront.analysis.report.encoding import to_script
from steadyfront.analysis.report.failures import failures
from steadyfront.analysis.report.linkage import linkage
from steadyfront.pareto.indicators import hypervolume
from tests.analysis.stored import store, store_points, store_sphere

UNIT = {"low": 0, "high": 1}


def test_the_hypervolume_grows_as_results_arrive(tmp_path):
    # Two workers: the first two results arrive together. The box runs from (0, 0) to (11, 11).
    curve = convergence(store_points(tmp_path, [(0, 10), (10, 0), (5, 5), (6, 6)]))
    assert curve["evaluations"] == [0, 1, 2, 3, 4]
    assert curve["seconds"] == [0, 1, 1, 2, 2]
    assert curve["reference"] == [11, 11]
    assert curve["values"] == pytest.approx([0, 21 / 121, 21 / 121, 46 / 121, 46 / 121], rel=1e-5)


def test_a_lone_objective_shows_its_best_value_in_the_users_sign(tmp_path):
    curve = convergence(store_points(tmp_path, [[3], [1], [2], [7], [5]], senses=["maximize"]))
    assert curve["values"] == [None, 3, 3, 7, 7, 7]


def test_the_estimate_for_many_objectives_is_close_and_counts_a_warm_start(tmp_path):
    tables = store_sphere(tmp_path, 5, 200, adopted=50)
    curve = convergence(tables)
    front = tables.designs.objectives[tables.front_rows]
    ideal, reference = front.min(axis=0), np.array(curve["reference"])
    assert curve["values"][-1] == pytest.approx(
        hypervolume(front, reference) / np.prod(reference - ideal), 0.04
    )
    assert curve["values"] == sorted(curve["values"])
    assert curve["values"][0] > 0
    assert curve["evaluations"][-1] == 150


def test_failures_are_located_and_their_reasons_grouped(tmp_path):
    tables = store_sphere(tmp_path, 2, 400)
    found = failures(tables)
    assert found["count"] == tables.evaluations["status"].count("failed") > 0
    (reason,) = found["reasons"]
    assert reason["count"] == found["count"]
    assert reason["example"] == tables.evaluations[reason["ids"][0] - 1]["error"]
    (variable,) = found["variables"]
    assert variable["name"] == "x[3]"
    assert variable["failed"][:8] == [0] * 8
    assert variable["failed"][9] == variable["totals"][9] > 0


def test_failures_at_random_are_blamed_on_no_variable(tmp_path):
    rng = np.random.default_rng(0)
    tables = store(
        tmp_path,
        lambda x: fail(x) if rng.random() < 0.2 else {"f": 0.0},
        300,
        variables={"x": {**UNIT, "size": 8}},
        objectives={"f": "minimize"},
    )
    assert failures(tables)["variables"] == []


def test_a_long_timeline_shows_the_load_of_groups_of_workers(tmp_path):
    workers = [f"node-{number}" for number in range(1, 65)]
    found = timeline.timeline(store_sphere(tmp_path, 2, 65, workers=workers))
    assert found["lanes"][:2] == ["node-1 +1", "node-3 +1"]
    assert found["concurrency"] == 32.5
    assert found["loads"][0] == [1] * 75 + [0.5] * 75
    assert found["loads"][1] == [1] * 75 + [0] * 75


def test_linkage_is_the_smallest_group_of_each_pair(tmp_path):
    learnt = {"linkage": [[0], [1], [2], [3], [0, 1, 3], [1, 3]]}
    assert linkage(store_sphere(tmp_path, 2, 3, learnt=learnt))["sizes"] == [
        [1, 3, None, 3],
        [3, 1, None, 2],
        [None, None, 1, None],
        [3, 2, None, 1],
    ]


def test_a_thinned_page_keeps_the_ends_the_knee_and_exact_values(tmp_path, monkeypatch):
    monkeypatch.setattr(designs, "MOST_ROWS", 50)
    x = np.linspace(0.1, 10, 500)
    tables = store_points(tmp_path, [*zip(x, 1 / x, strict=True), *zip(x, 1 + 1 / x, strict=True)])
    shown = designs.designs(tables)
    columns = {column["name"]: column for column in shown["columns"]}
    ids = columns["id"]["whole"]
    assert len(ids) <= 52
    assert {1, 500, shown["knee"]["id"]} <= set(ids)
    assert [kind["total"] for kind in shown["kinds"]] == [500, 500, 0, 0]
    values = np.frombuffer(base64.b64decode(columns["f1"]["floats"]))
    assert values.tolist() == [tables.evaluations[id - 1]["f1"] for id in ids]


def fail(x):
    raise RuntimeError


@pytest.mark.parametrize(
    ("simulate", "count", "adopted"),
    [
        (fail, 0, 0),
        (fail, 20, 0),
        (lambda x: {"f": 0, "g": True}, 1, 0),
        (lambda x: {"f": 0.0, "g": 5, "odd": float("nan"), "mixed": x["a"] > 0.5 or "no"}, 20, 20),
        (lambda x: {"f": 1.7e308 * (2 * x["a"] - 1), "g": -1e-300 * x["a"]}, 20, 0),
    ],
)
def test_odd_runs_give_valid_content(tmp_path, simulate, count, adopted):
    variables = {"a": UNIT, "fixed": {"low": 1, "high": 1}, "order": {"type": "permutation", "size": 3}}
    objectives = {"f": "minimize", "g": "minimize"}
    tables = store(tmp_path, simulate, count, adopted=adopted, variables=variables, objectives=objectives)
    shown = content(tables)
    assert sum(kind["shown"] for kind in shown["designs"]["kinds"]) == count
    assert (shown["timeline"] is None) == (count == adopted)
    assert str(tmp_path) not in to_script(shown)
