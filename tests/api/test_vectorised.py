"""A vectorised pymoo problem is evaluated many designs at a time, and each row still gets its own outputs."""

import numpy as np
import pytest

import steadyfront

Problem = pytest.importorskip("pymoo.core.problem").Problem


def problem_that_fails_above(limit):
    class Tilted(Problem):
        def _evaluate(self, x, out):
            if (x[:, 2] > limit).any():
                raise ValueError("too high")
            out["F"] = np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1]])
            out["G"] = np.column_stack([x[:, 2] - 0.5, np.full(len(x), -len(x))])

    return Tilted(n_var=3, n_obj=2, n_ieq_constr=2, xl=0.0, xu=1.0)


@pytest.mark.parametrize("inline", [True, False])
def test_designs_share_a_call_and_one_that_fails_spoils_no_other(inline):
    options = {"evaluations": 1500, "seed": 1, "inline": inline, "quiet": True}
    options["algorithm"] = {"name": "nsga2", "population": 20, "mutation_rate": 1}
    rows = steadyfront.optimize(problem_that_fails_above(0.7), **options).evaluations
    good = [row for row in rows if row["status"] == "ok"]
    assert [row["status"] == "ok" for row in rows] == [x <= 0.7 for x in rows["x3"]] and len(good) < 1500
    for row in good:
        assert (row["f1"], row["f2"], row["g1"]) == (row["x1"], 1 - row["x1"] + row["x2"], row["x3"] - 0.5)
    assert min(row["g2"] for row in good) < -1
