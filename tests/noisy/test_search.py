"""`auto` under noise."""

import numpy as np
import pytest

import steadyfront
from steadyfront.pareto.indicators import hypervolume

UNIT = {"low": 0, "high": 1}
TABLES = {"variables": {"x": {**UNIT, "size": 3}}, "objectives": {"f": "minimize", "g": "minimize"}}
QUIETLY = {"noisy": True, "inline": True, "quiet": True, "seed": 1}


def truth(x):
    return {"f": x[0], "g": 1 - x[0] + 2 * (x[1] - 0.3) ** 2 + 2 * (x[2] - 0.6) ** 2}


def rig(x, job):
    noise = np.random.default_rng(job.seed).normal(0, 0.1, 2)
    return {name: value + error for (name, value), error in zip(truth(x["x"]).items(), noise, strict=True)}


def test_the_reported_designs_are_truly_good_and_some_were_measured_again():
    shares = []
    for seed in range(1, 5):
        options = {**QUIETLY, "seed": seed, "evaluations": 150}
        run = steadyfront.optimize(rig, **TABLES, **options, constraints={"f": {"max": 0.8}})
        true = np.array([list(truth([row[f"x[{i}]"] for i in range(3)]).values()) for row in run.front])
        shares.append(hypervolume(true, np.array([1.1, 1.1])) / 0.67)
        assert np.abs((np.array([run.front["f"], run.front["g"]]).T - true).mean(axis=0)).max() < 0.04
        assert true[:, 0].max() < 0.81
        assert 8 <= 150 - len(set(run.evaluations["design"])) <= 45
    # One seed's share varies by about 0.02. A search that believes each measurement gets 0.89.
    assert np.mean(shares) > 0.93


def test_a_resumed_run_equals_an_unbroken_one(tmp_path, monkeypatch):
    monkeypatch.setattr("steadyfront.api.execution.MOST_REPORTED", 0)
    whole = steadyfront.optimize(rig, **TABLES, **QUIETLY, evaluations=40)
    steadyfront.optimize(rig, **TABLES, **QUIETLY, evaluations=30, out=tmp_path)
    resumed = steadyfront.optimize(rig, **TABLES, **QUIETLY, evaluations=40, out=tmp_path)
    assert len(set(whole.evaluations["design"][:30])) < 30
    assert resumed.evaluations["f"] == whole.evaluations["f"]
    again = steadyfront.optimize(
        rig, **TABLES, **QUIETLY, evaluations=1, warm_start=tmp_path / "evaluations.csv"
    )
    assert sorted(again.evaluations["f"][:40]) == sorted(whole.evaluations["f"])


@pytest.mark.parametrize("levels", [3, 15])
def test_a_small_space_is_measured_again_where_the_best_is_in_doubt(rng, levels):
    optimizer = steadyfront.Optimizer(
        variables={"n": {"choices": list(range(levels))}}, objectives={"f": "minimize"}, noisy=True, seed=1
    )
    for _ in range(15):
        trials = optimizer.ask(6)
        assert len(trials) == 6
        for trial in trials:
            optimizer.tell(trial, {"f": {1: 0, 2: 0.15}.get(trial.x["n"], 2) + 0.1 * rng.normal()})
    counts = np.bincount(optimizer.evaluations["n"])
    assert counts[1:3].sum() > 50
    assert optimizer.pick()["n"] == 1


def test_every_kind_of_variable_with_failures_and_rules(rng):
    def simulate(x):
        if x["gap"] > 0.02:
            raise RuntimeError("misfire")
        return {"f": x["order"][0] + x["pulses"] + rng.normal(), "g": x["gap"] - x["pulses"] + rng.normal()}

    variables = {
        "gap": {"low": 1e-4, "high": 0.1, "log": True},
        "pulses": {"type": "int", "low": 0, "high": 9},
        "fuel": {"choices": ["E10", "E85", "H2"]},
        "order": {"type": "permutation", "size": 4},
    }
    run = steadyfront.optimize(
        simulate, **TABLES | {"variables": variables}, **QUIETLY, rules={"few": "pulses < 8"}, evaluations=80
    )
    assert max(run.evaluations["pulses"]) == 7
    assert run.evaluations["status"][40:].count("failed") < 10
    assert np.mean(run.front["order[0]"]) < 1


@pytest.mark.parametrize("algorithm", ["auto", "nsga2"])
def test_whole_designs_rest_on_estimates_too(rng, algorithm):
    def true(rpm, timing):
        return {"fuel": (timing - rpm / 4000) ** 2, "nox": timing}

    run = steadyfront.optimize(
        lambda x: {name: value + 0.05 * rng.normal() for name, value in true(x["rpm"], x["timing"]).items()},
        variables={"timing": {**UNIT, "over": ["rpm"]}},
        cases={"rows": [{"rpm": rpm} for rpm in (1000, 2000, 3000)]},
        totals={"mean_nox": "mean(nox)"},
        objectives={"fuel": "minimize", "mean_nox": "minimize"},
        constraints={"nox": {"max": 0.6}, "mean_nox": {"min": 0.1}},
        algorithm=algorithm,
        evaluations=60 if algorithm == "auto" else 150,
        **QUIETLY,
    )
    assert len(run.front) > 1
    measured = {row["id"]: row for row in run.evaluations}
    for row in run.front:
        timings = [row[f"timing[{case}]"] for case in range(3)]
        assert row["mean_nox"] == pytest.approx(np.mean(timings), abs=3 * row["mean_nox_std"])
        assert row["mean_nox_std"] < 0.02
        assert row["mean_nox"] - 1.64 * row["mean_nox_std"] >= 0.1
        assert row["nox"] + 1.64 * row["nox_std"] <= 0.6
        assert {(measured[id]["case"], measured[id]["timing"]) for id in row["simulations"]} == set(
            enumerate(timings)
        )
