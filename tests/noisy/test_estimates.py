"""The tables of noisy runs, whose true values are known."""

import numpy as np
import pytest

from steadyfront.analysis.caveats import caveats
from steadyfront.analysis.noise_signs import noise_notice
from steadyfront.analysis.report.suspects import suspects
from steadyfront.models import estimates
from tests.analysis.stored import store

UNIT = {"low": 0, "high": 1}
TABLES = {"variables": {"a": UNIT, "b": UNIT}, "objectives": {"f": "minimize", "g": "minimize"}}
NOISY = {"evaluator": {"noisy": True}}


def truth(x):
    return {"f": x["a"], "g": 1 - x["a"] + x["b"] ** 2}


def rig(rng, noise=0.1):
    return lambda x: {name: value + noise * rng.normal() for name, value in truth(x).items()}


def designs_of(rng, count):
    return [{"a": a, "b": b} for a, b in rng.random((count, 2)).tolist()]


@pytest.mark.parametrize("largest_block", [600, 80])
def test_the_front_has_unbiased_estimates_and_the_evaluations_what_was_measured(
    tmp_path, rng, monkeypatch, largest_block
):
    monkeypatch.setattr(estimates, "_LARGEST_BLOCK", largest_block)
    designs = designs_of(rng, 150)
    run = store(tmp_path, rig(rng), designs + designs[:10], **TABLES, **NOISY)
    errors = np.array([[row[name] - truth(row)[name] for name in "fg"] for row in run.front])
    deviations = np.array([run.front["f_std"], run.front["g_std"]]).T
    assert np.abs(errors.mean(axis=0)).max() < 0.03
    assert np.mean(np.abs(errors) < 2 * deviations) > 0.8
    assert deviations.mean() < 0.04
    assert list(run.estimates.noise.values()) == pytest.approx([0.1, 0.1], rel=0.2)
    assert np.std([row["f"] - row["a"] for row in run.evaluations]) == pytest.approx(0.1, rel=0.2)
    assert run.evaluations["design"][148:153] == [149, 150, 1, 2, 3]
    assert run.designs.table["repeats"] == [2] * 10 + [1] * 140


def test_a_constraint_is_kept_only_with_confidence(tmp_path, rng):
    run = store(tmp_path, rig(rng), 120, **TABLES, **NOISY, constraints={"f": {"min": 0.3, "max": 0.7}})
    rows = list(run.designs.table)
    for row in rows:
        assert row["feasible"] == (0.3 + 1.645 * row["f_std"] <= row["f"] <= 0.7 - 1.645 * row["f_std"])
    assert any(0.3 < row["f"] < 0.7 and not row["feasible"] for row in rows)
    assert all(0.3 < a < 0.7 for a in run.front["a"])
    assert "95% confidence" in caveats(run, run.front_rows)[0]


def test_a_slip_is_suspect_and_does_not_reach_the_front(tmp_path, rng):
    designs, measure = [*designs_of(rng, 60), {"a": 0.5, "b": 0.9}], rig(rng, 0.03)
    run = store(
        tmp_path, lambda x: measure(x) | ({"g": -13} if x["a"] == 0.5 else {}), designs, **TABLES, **NOISY
    )
    assert 61 not in run.front["id"]
    assert run.estimates.noise["g"] < 0.05
    ((id, output, measured, expected, _),) = suspects(run)["rows"]
    assert (id, output, measured, expected) == (61, "g", -13, pytest.approx(1.31, abs=0.05))


def test_outputs_without_noise_stay_exact(tmp_path, rng):
    designs = designs_of(rng, 30)
    run = store(
        tmp_path, lambda x: {"f": np.sin(90 * x["a"]), "g": rng.normal()}, designs * 2, **TABLES, **NOISY
    )
    assert run.designs.table["f"] == run.evaluations["f"][:30]
    assert set(run.designs.table["f_std"]) == {0}


def test_replicates_show_what_no_smooth_model_would(tmp_path, rng):
    def rough(x):
        return {"f": np.sin(9000 * x["a"]) + 0.1 * rng.normal(), "g": 0.0}

    run = store(tmp_path, rough, designs_of(rng, 30) * 3, **TABLES, **NOISY)
    assert run.designs.table["f"] == pytest.approx(np.sin(9000 * np.array(run.designs.table["a"])), abs=0.2)


@pytest.mark.parametrize("count", [0, 1, 3])
def test_a_few_results_give_no_false_confidence(tmp_path, rng, count):
    run = store(tmp_path, rig(rng), count, **TABLES, **NOISY, constraints={"f": {"max": 9}})
    run.write_tables()
    assert len(run.designs.table) == count
    assert bool(len(run.front)) == (count > 1)


def test_a_run_that_looks_noisy_says_so(tmp_path, rng):
    crowd = [{"a": 0.5 + 0.2 * x["a"], "b": 0.2 * x["b"]} for x in designs_of(rng, 150)]
    assert "Set noisy = true" in noise_notice(store(tmp_path / "close", rig(rng), crowd, **TABLES))
    assert "between equal designs" in noise_notice(
        store(tmp_path / "twice", rig(rng), crowd[:3] * 2, **TABLES)
    )
    assert not noise_notice(store(tmp_path / "exact", truth, crowd * 2, **TABLES))
    assert not noise_notice(
        store(tmp_path / "steps", lambda x: {"f": round(x["a"], 1), "g": x["b"]}, crowd, **TABLES)
    )
    assert not noise_notice(store(tmp_path / "declared", rig(rng), crowd, **TABLES, **NOISY))


def test_few_successful_repeats_are_shown(tmp_path):
    calls = iter([True] * 4 + [False, True, False, False])

    def flaky(x):
        if not next(calls):
            raise RuntimeError("misfire")
        return truth(x)

    designs = [{"a": 0.2, "b": 0}, {"a": 0.8, "b": 0}]
    run = store(tmp_path, flaky, designs, **TABLES, evaluator={"repeats": 4})
    assert caveats(run, run.front_rows) == ["Few repeats succeeded for design 5 (1 of 4 repeats)."]
    assert caveats(run, run.front_rows[:1]) == []


def test_noise_in_proportion_and_penalties_spoil_no_small_value(tmp_path, rng):
    def measure(x):
        return {
            "f": np.exp(5 * x["a"]) * (1 + 0.05 * rng.normal()),
            "g": 1e6 if x["a"] > 0.7 else x["b"] + 0.05 * rng.normal(),
        }

    table = store(tmp_path, measure, 100, **TABLES, **NOISY).designs.table
    a, b = np.array(table["a"]), np.array(table["b"])
    assert table["f"] == pytest.approx(np.exp(5 * a), rel=0.07)
    assert (np.array(table["f_std"]) < 0.04 * np.exp(5 * a)).all()
    assert table["g"] == pytest.approx(np.where(a > 0.7, 1e6, b), abs=0.05)
