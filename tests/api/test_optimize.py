import functools
import signal
import subprocess
import sys
import tempfile
import threading

import numpy as np
import pytest

import steadyfront
from steadyfront import InputError, RunError, load, optimize
from tests.support import read_csv

PLANE = {
    "variables": {"a": {"low": 0, "high": 1}, "b": {"low": 0, "high": 1}},
    "objectives": {"f": "minimize", "g": "maximize"},
    "algorithm": {"name": "nsga2", "population": 6},
}

# Read from standard input, as a notebook's cells are: no file to import, and no __main__ guard.
CELLS = """
import os, pathlib, sys, time
import steadyfront
assert "numpy" not in sys.modules
print("top level")

def meet():
    pathlib.Path(f"{os.getpid()}.pid").touch()
    while len(list(pathlib.Path().glob("*.pid"))) < 2:
        time.sleep(0.01)
    return os.getpid()

scale = 3
run = steadyfront.optimize(
    lambda x: {"f": scale * x["a"], "pid": meet()},
    variables={"a": {"low": 0, "high": 1}}, objectives={"f": "minimize"},
    algorithm="random", evaluations=8, workers=2, out="run",
)
assert not {"plotly", "scipy", "pandas"} & set(sys.modules)
"""


def plane(x):
    return {"f": x["a"], "g": x["a"] - x["b"]}


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


def test_a_lambda_runs_on_two_workers_without_a_guard(tmp_path):
    done = subprocess.run([sys.executable, "-"], input=CELLS, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "top level\n"), done.stderr
    rows = load("run").evaluations
    assert [row["f"] for row in rows] == [3 * row["a"] for row in rows]
    assert (len(rows), len(set(rows["pid"]))) == (8, 2)
    assert (tmp_path / "run" / "report.html").exists()


def test_ctrl_c_keeps_every_result_and_the_same_call_resumes(tmp_path, capsys):
    seen = []

    def simulate(x):
        seen.append(x)
        if len(seen) == 7:
            signal.raise_signal(signal.SIGINT)
        return plane(x)

    settings = {**PLANE, "evaluations": 20, "seed": 1, "inline": True}
    with pytest.raises(KeyboardInterrupt):
        optimize(simulate, **settings, out="run")
    assert f"out={str(tmp_path / 'run')!r} resumes" in capsys.readouterr().err
    assert len(load("run").evaluations) == 7
    run = optimize(simulate, **settings, out="run")
    assert len(seen) == 20
    assert run.evaluations["a"] == optimize(plane, **settings).evaluations["a"]
    assert run.front == load("run").front
    assert run.front["id"] == [int(row["id"]) for row in read_csv(run.folder / "front.csv")]
    with pytest.raises(InputError, match=r"function has changed.*add carry_over=True"):
        optimize(plane, **settings, out="run")


def test_without_out_each_run_is_new_and_can_start_another(capsys):
    first, second = (optimize(plane, **PLANE, evaluations=5, inline=True, quiet=True) for _ in range(2))
    assert first.folder != second.folder
    assert capsys.readouterr() == ("", "")
    third = optimize(plane, **PLANE, evaluations=3, inline=True, warm_start=first.folder)
    assert len(third.evaluations) == 8


@pytest.mark.parametrize(
    ("simulate", "change", "message"),
    [
        (plane, {"variables": {"a": (0, 1)}}, "variables.a: must be a table"),
        (plane, {"objectives": None}, "objectives: add at least one"),
        (plane, {"algorithm": "nsga"}, "Did you mean nsga2"),
        (plane, {"workers": 0}, "inline=True"),
        (plane, {"timeout": "soon"}, "not a length of time"),
        ("plane", {}, "takes a function"),
        (functools.partial(plane, threading.Lock()), {}, "cannot be handed to worker"),
    ],
)
def test_mistakes_are_named_and_leave_nothing_behind(tmp_path, simulate, change, message):
    with pytest.raises(InputError, match=message):
        optimize(simulate, **PLANE | change)
    assert not list(tmp_path.iterdir())


def test_a_simulator_that_always_fails_is_an_error():
    with pytest.raises(RunError, match="KeyError: 'c'"):
        optimize(lambda x: x["c"], **PLANE, evaluations=3, inline=True)


def test_only_the_listed_names_are_exported():
    assert all(getattr(steadyfront, name).__name__ == name for name in steadyfront.__all__)
    assert not hasattr(steadyfront, "optimise")


def test_a_pymoo_problem_runs_as_it_is():
    problem = pytest.importorskip("pymoo.problems.multi.bnh").BNH()
    rows = optimize(problem, algorithm="random", evaluations=40, seed=1, inline=True).evaluations
    objectives, constraints = problem.evaluate(np.column_stack([rows["x1"], rows["x2"]]))
    assert np.column_stack([rows["f1"], rows["f2"]]) == pytest.approx(objectives)
    assert rows["feasible"] == (constraints <= 0).all(axis=1).tolist()
    assert set(rows["feasible"]) == {True, False}


def test_a_pymoo_problem_may_have_mixed_variables_and_equalities():
    kinds = pytest.importorskip("pymoo.core.variable")
    from pymoo.core.problem import ElementwiseProblem

    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"], out["H"] = x["r"] + x["b"] + len(x["c"]), x["n"] - 2

    class Other(Mixed):
        def _evaluate(self, x, out):
            out["F"], out["H"] = 0, 0

    variables = {"r": kinds.Real(bounds=(0, 1)), "n": kinds.Integer(bounds=(1, 3)), "b": kinds.Binary()}
    variables["c"] = kinds.Choice(options=["a", "bb"])
    settings = {"algorithm": "random", "evaluations": 20, "inline": True, "out": "run"}
    for row in optimize(Mixed(vars=variables, n_eq_constr=1), **settings).evaluations:
        assert (row["f1"], row["feasible"]) == (row["r"] + row["b"] + len(row["c"]), row["n"] == 2)
    with pytest.raises(InputError, match="function has changed"):
        optimize(Other(vars=variables, n_eq_constr=1), **settings)
