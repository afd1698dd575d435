import json
import subprocess
import sys

import pytest

from tests.support import PLANE, calls, processes_in, read_csv, steadyfront, write_study


def test_a_budget_of_37_on_4_workers_makes_37_calls(tmp_path):
    write_study(tmp_path, PLANE.replace('g = "minimize"', 'g = "maximize"'))
    done = steadyfront(
        "run", "study.toml", "--evaluations", 37, "--workers", 4, "--out", "out", "--json", cwd=tmp_path
    )
    assert sorted(calls(tmp_path)) == list(range(1, 38))
    rows, front = (read_csv(tmp_path / "out" / name) for name in ("evaluations.csv", "front.csv"))
    assert list(rows[0]) == ["id", "status", "feasible", "a", "b", "f", "g", "worker", "seconds", "error"]
    assert all(float(row["g"]) == 1 - float(row["a"]) + float(row["b"]) for row in rows)
    points = {row["id"]: (float(row["f"]), float(row["g"])) for row in rows}
    best = {
        id
        for id, (f, g) in points.items()
        if not any(p != (f, g) and p[0] <= f and p[1] >= g for p in points.values())
    }
    assert {row["id"] for row in front} == best
    summary = json.loads(done.stdout)
    assert summary["reason"] == "evaluations" and {str(row["id"]) for row in summary["front"]} == best
    assert "37/37 evaluations" in done.stderr and "\x1b" not in done.stderr and processes_in(tmp_path) == []


def test_a_grid_of_12_makes_12_calls_and_says_why_nothing_is_feasible(tmp_path):
    grid = PLANE.replace("a = { low = 0, high = 1 }", "a = { choices = [1, 2, 3] }")
    grid = grid.replace("b = { low = 0, high = 1 }", 'b = { type = "int", low = 1, high = 4 }')
    write_study(tmp_path, grid + "[constraints]\ng = { min = 10 }\nf = { max = 2 }", algorithm="auto")
    done = steadyfront("run", "study.toml", "--evaluations", 100, "--workers", 2, cwd=tmp_path)
    assert len(calls(tmp_path)) == 12 and "every design has been evaluated" in done.stdout
    assert "No feasible design" in done.stdout and "g >= 10: met by 0 of 12 (from -1 to 4)" in done.stdout
    assert done.stdout.split("The nearest designs:\n")[1].splitlines()[1].split()[1:] == ["1", "4", "1", "4"]
    assert read_csv(tmp_path / "runs" / tmp_path.name / "front.csv") == []


@pytest.mark.parametrize(
    ("simulator", "status", "message"),
    [
        ("import no_such_solver", 1, "No module named 'no_such_solver'"),
        ("import os; os.abort()", 1, "SIGABRT"),
        ("def simulat(x): pass", 2, "sim.py has no function simulate. Did you mean simulat?"),
        ("def simulate(x): raise OSError('no \\x1b[2J licence')", 1, "OSError: no \\x1b[2J licence"),
    ],
)
def test_an_evaluator_that_cannot_work_stops_the_run_with_its_error_once(
    tmp_path, simulator, status, message
):
    write_study(tmp_path, simulator=simulator)
    done = steadyfront("run", "study.toml", "--workers", 2, "--out", "out", cwd=tmp_path, status=status)
    assert done.stderr.count(message) == 1 and "Traceback" not in done.stderr
    assert len(read_csv(tmp_path / "out/evaluations.csv")) < 100 and processes_in(tmp_path) == []


def test_a_mistake_is_one_line_and_touches_nothing(tmp_path):
    write_study(tmp_path)
    done = steadyfront("run", "study.toml", "--set", "algorithm.populaton=4", cwd=tmp_path, status=2)
    assert (
        done.stderr == "study.toml: algorithm.populaton is not an option of nsga2. Did you mean population?\n"
    )
    assert not (tmp_path / "runs").exists() and not done.stdout


@pytest.mark.parametrize(
    "module",
    ["cli", "evaluators.workers.worker", "evaluators.workers.slot_process", "evaluators.workers.remote"],
)
def test_workers_and_help_start_without_heavy_libraries(module):
    heavy = {"scipy", "distributed", "dask", "plotly", "matplotlib", "pandas"}
    heavy |= set() if module.endswith("remote") else {"numpy", "pydantic"}
    code = f"import sys, steadyfront.{module}; print(*sys.modules)"
    assert not heavy & set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
