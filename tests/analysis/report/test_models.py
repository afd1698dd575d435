"""The report's models, on runs whose answers are known."""

import numpy as np
import pytest

from steadyfront.analysis.report.models import models
from tests.analysis.stored import store

UNIT = {"low": 0, "high": 1}


def test_drivers_are_found_with_their_direction_and_sliced(tmp_path):
    def simulate(x):
        return {"f": x["up"] - 0.5 * x["down"], "g": (x["bowl"] - 0.5) ** 2, "h": float(x["kind"] == "b")}

    variables = dict.fromkeys(["up", "down", "bowl", "idle"], UNIT) | {"kind": {"choices": ["a", "b", "c"]}}
    objectives = {"f": "maximize", "g": "minimize", "h": "minimize"}
    run = store(tmp_path, simulate, 150, variables=variables, objectives=objectives)
    found = models(run)
    effects = {row["name"]: row["effects"] for row in found["inputs"]}
    assert {name: [effect and effect.shape for effect in row] for name, row in effects.items()} == {
        "up": ["rises", None, None],
        "down": ["falls", None, None],
        "bowl": [None, "varies", None],
        "idle": [None, None, None],
        "kind": [None, None, "varies"],
    }
    assert effects["up"][0].total == pytest.approx(0.8, abs=0.06)
    fit = found["outputs"][0]
    assert fit["measured"] == pytest.approx([run.evaluations[id - 1]["f"] for id in fit["ids"]], rel=1e-5)
    assert fit["predicted"] == pytest.approx(fit["measured"], abs=0.01)

    slices = found["slices"]
    designs = [run.evaluations[id - 1] for id in slices["ids"]]
    axes = [(axis["name"], value) for axis in slices["inputs"] for value in axis["labels"] or axis["values"]]
    truth = [simulate({**design, name: value})["f"] for design in designs for name, value in axes]
    assert slices["outputs"][0]["means"] == pytest.approx(truth, abs=0.01)


def test_neither_a_follower_of_a_driver_nor_noise_is_ranked(tmp_path):
    rng = np.random.default_rng(0)
    genes = rng.random((400, 200))
    genes[:, 1] = 0.9 * genes[:, 0] + 0.1 * genes[:, 1]
    run = store(
        tmp_path,
        lambda x: {"f": x["x"][0] + x["x"][77] + 0.02 * rng.normal(), "g": rng.normal()},
        [{"x": row} for row in genes.tolist()],
        variables={"x": {**UNIT, "size": 200}},
        objectives={"f": "minimize", "g": "minimize"},
    )
    found = models(run)
    assert {row["name"] for row in found["inputs"] if row["effects"][0]} == {"x[0]", "x[77]"}
    assert [output["isRanked"] for output in found["outputs"]] == [True, False]
    assert not any(row["effects"][1] for row in found["inputs"])
