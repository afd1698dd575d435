import pickle

import numpy as np
import pytest

from steadyfront import InputError, Optimizer, RunError, load, optimize
from tests.analysis.stored import store_sphere

LINE = {
    "variables": {"a": {"low": 0, "high": 1}},
    "objectives": {"f": "minimize", "g": "maximize"},
    "algorithm": {"name": "nsga2", "population": 6},
    "seed": 3,
}


def line(x):
    return {"f": np.float64(x["a"]), "g": -abs(x["a"] - 0.5)}


def test_one_at_a_time_it_searches_as_a_run_does(tmp_path):
    optimizer = Optimizer(**LINE)
    for _ in range(30):
        (trial,) = optimizer.ask()
        optimizer.tell(trial, line(trial.x))
    run = optimize(line, **LINE, evaluations=30, inline=True, out=tmp_path)
    assert optimizer.evaluations["a"] == run.evaluations["a"]
    assert optimizer.front["id"] == run.front["id"]
    assert optimizer.pick(where="f < 0.4")["id"] == run.pick(where=["f < 0.4"])["id"]
    assert len(optimizer.pick(count=2)) == 2


def test_results_come_in_any_order_and_may_be_failures():
    optimizer = Optimizer(**LINE, constraints={"f": {"max": 2}})
    assert len(optimizer.front) == 0
    first, second, third, fourth, _ = optimizer.ask(5)
    optimizer.tell(fourth.id, {"f": 3, "g": 0, "note": "hot"})
    optimizer.tell(third, {"f": float("nan"), "g": 0})
    optimizer.tell(second, error="diverged")
    with pytest.raises(InputError, match=r'returned no "g".*still open'):
        optimizer.tell(first, {"f": 1})
    optimizer.tell(first, {"f": 1, "g": 0})
    rows = optimizer.evaluations
    assert rows["status"] == ["ok", "failed", "failed", "ok"]
    assert rows["feasible"] == [True, False, False, False]
    assert (rows[1]["error"], rows[3]["note"], rows[0]["a"]) == ("diverged", "hot", first.x["a"])
    for trial, message in ((first, "told already"), (99, "never asked"), ([first], "one trial from ask")):
        with pytest.raises(InputError, match=message):
            optimizer.tell(trial, {"f": 1, "g": 0})


def test_it_hands_out_each_allowed_design_once():
    small = LINE | {"variables": {"a": {"type": "int", "low": 1, "high": 6}}}
    optimizer = Optimizer(**small, rules={"odd": "a % 2 == 1"})
    assert sorted(trial.x["a"] for trial in optimizer.ask(10)) == [1, 3, 5]
    assert optimizer.ask() == []
    with pytest.raises(RunError, match="most often never"):
        Optimizer(**small, rules={"never": "a > 6"}).ask()


@pytest.mark.parametrize(
    ("objectives", "kind"), [(1, "scatter"), (2, "scatter"), (3, "scatter3d"), (5, "parcoords")]
)
def test_the_plot_suits_the_objectives(tmp_path, objectives, kind):
    store_sphere(tmp_path, objectives, 30)
    run = load(tmp_path)
    front = run.plot().data[-1]
    drawn = front.dimensions[0].values if kind == "parcoords" else front.y if objectives == 1 else front.x
    assert (front.type, list(drawn)) == (kind, run.front["f1"])


def test_a_data_frame_has_every_evaluation(tmp_path):
    pytest.importorskip("pandas")
    store_sphere(tmp_path, 2, 30)
    run = load(tmp_path)
    frame = run.to_pandas()
    assert list(frame.columns) == run.evaluations.columns
    assert frame["f1"].isna().tolist() == [status == "failed" for status in run.evaluations["status"]]


def test_with_a_folder_it_goes_on_where_another_stopped(tmp_path):
    unbroken = Optimizer(**LINE)
    for _ in range(3):
        trials = Optimizer(**LINE, out=tmp_path).ask(4)
        assert trials == unbroken.ask(4)
        later = Optimizer(**LINE, out=tmp_path)
        for trial in trials:
            later.tell(trial.id, line(trial.x))
            unbroken.tell(trial, line(trial.x))
    assert load(tmp_path).evaluations == later.evaluations == unbroken.evaluations
    assert (tmp_path / "evaluations.csv").read_text().count("\n") == 13
    with pytest.raises(InputError, match="carry_over=True"):
        Optimizer(**LINE, constraints={"f": {"max": 2}}, out=tmp_path)


def test_two_on_one_folder_see_each_other(tmp_path):
    first, second = (Optimizer(**LINE, out=tmp_path) for _ in range(2))
    trials = [*first.ask(), *second.ask(), *first.ask()]
    assert [trial.id for trial in trials] == [1, 2, 3]
    second.tell(3, line(trials[2].x))
    with pytest.raises(InputError, match="told already"):
        first.tell(3, line(trials[2].x))


def test_results_that_it_never_asked_for(tmp_path):
    for _ in range(2):
        optimizer = Optimizer(**LINE, out=tmp_path)
        for a in (0.5, np.float32(0.25), 0.5):
            optimizer.tell({"a": a}, line({"a": float(a)}))
        assert optimizer.evaluations["a"] == [0.5, 0.25, 0.5]
    (trial,) = optimizer.ask()
    optimizer.tell(trial.x, line(trial.x))
    assert repr(optimizer) == "<Optimizer: 4 evaluations told, 0 out>"
    with pytest.raises(InputError, match="outside the range"):
        optimizer.tell({"a": 2}, line({"a": 2}))


def test_cases_formulas_and_totals():
    optimizer = Optimizer(
        variables={"a": {"low": 0, "high": 1, "over": ["n"]}},
        cases={"rows": [{"n": 1}, {"n": 2}]},
        formulas={"peak": "max(trace)"},
        totals={"worst": "max(peak)"},
        objectives={"worst": "minimize"},
        algorithm="nsga2",
    )
    trials = optimizer.ask(4)
    with pytest.raises(InputError, match=r'no "trace".*still open'):
        optimizer.tell(trials[0], {"peak": 1})
    for trial in trials:
        optimizer.tell(trial, {"trace": [0, trial.x["a"] * trial.x["n"]]})
    (best,) = optimizer.front
    assert best["worst"] == max(best["a[0]"], 2 * best["a[1]"])


def test_it_can_be_pickled():
    optimizer = Optimizer(**LINE, rules={"low": "a < 0.9"})
    first, second = optimizer.ask(2)
    optimizer.tell(first, line(first.x))
    twin = pickle.loads(pickle.dumps(optimizer))
    for each in (optimizer, twin):
        each.tell(second, line(second.x))
    assert twin.ask(8) == optimizer.ask(8) and twin.evaluations == optimizer.evaluations
