import importlib.util
import sys
from multiprocessing.pool import ThreadPool

import pytest

import steadyfront
from steadyfront.evaluators import function_identity as identities
from steadyfront.evaluators.function_identity import function_identity
from steadyfront.evaluators.identity import differences
from tests.support import read_csv, write_study
from tests.support import steadyfront as command

FORKS = """
import os, sys

if os.fork() == 0:
    sys.exit(0)
os.wait()

def simulate(x, job):
    if (child := os.fork()) == 0:
        if job.id % 3 == 0:
            return {"f": -1, "g": -1}
        sys.exit(7) if job.id % 3 == 1 else 1 / 0
    return {"f": x["a"], "g": os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])}
"""
MODEL = "def simulate(x, scale=2):\n    return {'f': sum(scale * v for v in x.values()), 'note': f'{x}!'}\n"


@pytest.mark.parametrize("flags", [[], ["--inline"]])
def test_a_forked_child_never_answers_for_its_parent(tmp_path, flags):
    command(
        "run", write_study(tmp_path, simulator=FORKS), "--evaluations", 6, "--out", tmp_path / "out", *flags
    )
    rows = read_csv(tmp_path / "out/evaluations.csv")
    assert [row["f"] for row in rows] == [row["a"] for row in rows]
    assert [float(row["g"]) for row in rows] == [7, 1, 0, 7, 1, 0]


def identity_of_text(folder, text):
    (path := folder / f"model{len(list(folder.iterdir()))}.py").write_text(text)
    spec = importlib.util.spec_from_file_location(path.stem, path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return function_identity(module.simulate)


def test_a_function_is_the_same_under_another_python_unless_it_was_edited(tmp_path, monkeypatch):
    stored = identity_of_text(tmp_path, MODEL)
    released = {"function": stored["function"]}
    assert differences(released, identity_of_text(tmp_path, MODEL)) == []
    assert differences(released, identity_of_text(tmp_path, MODEL.replace("*", "+")))

    # Another version compiles the same source to other bytecode.
    monkeypatch.setattr(identities, "_PYTHON_VERSION", f"3.{sys.version_info.minor + 1}")
    monkeypatch.setattr(identities, "_bytecode", lambda code: (code.co_code[::-1], code.co_consts))
    assert differences(stored, identity_of_text(tmp_path, "# A comment\n" + MODEL)) == []
    for edited in (MODEL.replace("*", "+"), MODEL.replace("=2", "=3"), MODEL.replace("!", "?")):
        assert differences(stored, identity_of_text(tmp_path, edited)) == [
            "the evaluator's function has changed"
        ]
    assert "or only Python's version has" in differences(released, identity_of_text(tmp_path, MODEL))[0]


def test_a_pymoo_problem_with_its_own_pool_runs_on_a_worker(tmp_path):
    problems = pytest.importorskip("pymoo.core.problem")
    from pymoo.parallelization import StarmapParallelization

    class Line(problems.ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = [x[0], self.model["top"] - x[0]]

    with ThreadPool(1) as pool:
        runner = StarmapParallelization(pool.starmap)
        problem = Line(n_var=1, n_obj=2, xl=0, xu=1, elementwise_runner=runner)
        problem.model, problem.pool, problem.exclude_from_serialization = {"top": 3}, pool, ["model", "pool"]
        done = steadyfront.optimize(problem, evaluations=3, algorithm="random", quiet=True, out=tmp_path)
    assert [row["f1"] + row["f2"] for row in done.evaluations] == pytest.approx([3, 3, 3])
    assert problem.elementwise_runner is runner
