"""`predict`, `explain` and `[evaluator] model`, as a user meets them."""

import csv
import io
import json
import math

import numpy as np
import pytest

import steadyfront
from steadyfront.cli import app
from steadyfront.models.run_models import RunModels
from steadyfront.protocols.errors import InputError
from steadyfront.storage.reader import read_run
from tests.analysis.stored import store
from tests.support import read_csv

UNIT = {"low": 0, "high": 1}
ON_THE_MODEL = """
[variables]
a = { low = 0, high = 2 }
b = { low = 0, high = 1 }
fuel = { choices = ["E85"] }

[objectives]
power = "maximize"

[evaluator]
model = "bench"
"""


def rig(x):
    return {"power": x["a"] + x["b"] + (x["fuel"] == "E85"), "note": "text"}


def store_bench(folder, count=120):
    """Only the triangle a + b < 1 is measured, and H2 never."""
    rng = np.random.default_rng(0)
    pairs = [pair for pair in rng.random((count, 2)).tolist() if sum(pair) < 1]
    designs = [
        {"a": a, "b": b, "fuel": ("E10", "E85")[row % 2], "fixed": 3} for row, (a, b) in enumerate(pairs)
    ]
    variables = {
        "a": UNIT,
        "b": UNIT,
        "fuel": {"choices": ["E10", "E85", "H2"]},
        "fixed": {"low": 0, "high": 5},
    }
    store(folder, rig, designs, variables=variables, objectives={"power": "maximize"})


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    store_bench(tmp_path / "bench")

    def run(*words):
        app(list(words), standalone_mode=False)
        return capsys.readouterr()

    return run


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_predict_gives_each_output_with_its_deviation(command):
    said = command("predict", "bench", "--at", "a=0.2, b=0.3", "--at", "fuel=e85")
    (row,) = rows_of(said.out)
    assert list(row) == ["a", "b", "fuel", "power", "power_std"]
    assert float(row["power"]) == pytest.approx(1.5, abs=0.005)
    assert 0 < float(row["power_std"]) < 0.005
    assert not said.err
    assert steadyfront.load("bench").predict({"a": 0.2, "b": 0.3, "fuel": "E85"})["power"] == float(
        row["power"]
    )


def test_predict_keeps_a_tables_columns_and_warns_outside_the_data(command, tmp_path):
    lines = [
        "Tag;A;b;fuel;fixed;power",
        "in;0,2;0,2;E10;3;0,41",
        "range;1,5;0;E10;3;",
        "corner;0,8;0,8;E10;3;",
    ]
    (tmp_path / "t.csv").write_text("\n".join([*lines, "new;0,2;0,2;H2;3;", "moved;0,2;0,2;E10;4;"]))
    said = command("predict", "bench", "--table", "t.csv")
    first = rows_of(said.out)[0]
    assert (first["Tag"], first["a"], first["power_measured"]) == ("in", "0.2", "0.41")
    assert float(first["power"]) == pytest.approx(0.4, abs=0.005)
    reasons = [
        "a = 1.5 is beyond the measured range",
        "no result is near",
        "fuel = H2 was never",
        "fixed = 4 is",
    ]
    for number, (line, reason) in enumerate(zip(said.err.splitlines(), reasons, strict=True), 3):
        assert line.startswith(f"Warning: row {number} is outside the data: {reason}")
    with pytest.warns(UserWarning, match="outside the data"):
        steadyfront.load("bench").predict([{"a": 0.8, "b": 0.8, "fuel": "E10"}])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "Give either --at"),
        (("--at", "a=0.1,b=0.1"), "fuel is missing. The inputs are a, b, fuel."),
        (("--at", "a=0.1,b=0.1,fule=E10"), "Did you mean fuel"),
        (("--at", "a=low,b=0.1,fuel=E10"), "column a: .*low"),
        (("--at", "a=nan,b=0.1,fuel=E10"), "column a"),
        (("--at", "a=0.1,b=0.1,fuel=gas"), "not one of E10, E85, H2"),
        (("--at", "a"), "write NAME=VALUE"),
    ],
)
def test_predict_names_a_mistake(command, words, message):
    with pytest.raises(InputError, match=message):
        command("predict", "bench", *words)


def test_too_few_results_give_no_model(tmp_path):
    store_bench(tmp_path, count=8)
    with pytest.raises(InputError, match="needs results for 6 different designs"):
        steadyfront.load(tmp_path).explain()


def test_explain_finds_ishigamis_indices_and_ranks_nothing_for_noise(command, tmp_path, rng):
    def ishigami(x):
        a, b, c = x["x"]
        return {"f": math.sin(a) * (1 + 0.1 * c**4) + 7 * math.sin(b) ** 2, "g": rng.normal()}

    variables = {"x": {"low": -math.pi, "high": math.pi, "size": 3}}
    store(tmp_path / "ishigami", ishigami, 200, variables=variables, objectives={"f": "minimize"})
    found = json.loads(command("explain", "ishigami", "--json").out)
    indices = [found["f"]["sobol"][f"x[{gene}]"] for gene in range(3)]
    assert [index["first_order"] for index in indices] == pytest.approx([0.314, 0.442, 0], abs=0.04)
    assert [index["total"] for index in indices] == pytest.approx([0.558, 0.442, 0.244], abs=0.04)
    assert found["f"]["r2"] > 0.9
    assert found["g"]["sobol"] is None


def test_case_columns_are_inputs(tmp_path):
    run = steadyfront.optimize(
        lambda x: {"f": x["rpm"] / 1000 + x["timing"]},
        variables={"timing": {**UNIT, "over": ["rpm"]}},
        objectives={"f": "minimize"},
        cases={"rows": [{"name": f"at {rpm}", "rpm": rpm} for rpm in (1000, 1500, 2000, 2500, 3000)]},
        algorithm="random",
        evaluations=30,
        inline=True,
        quiet=True,
    )
    assert run.predict({"rpm": 1600, "timing": 0.5})["f"] == pytest.approx(2.1, abs=0.01)
    assert list(run.explain()["f"]["sobol"]) == ["rpm", "timing"]


def test_a_study_on_a_model_stays_with_the_data_and_says_that_it_predicts(command, tmp_path):
    (tmp_path / "best.toml").write_text(ON_THE_MODEL)
    said = command("run", "best.toml", "--inline", "--evaluations", "50", "--seed", "1")
    assert "The outputs are predictions by the models of bench" in said.out
    (best,) = read_csv(tmp_path / "runs/best/front.csv")
    assert 0.95 < float(best["a"]) + float(best["b"]) < 1.4
    assert float(best["power"]) == pytest.approx(float(best["a"]) + float(best["b"]) + 1, abs=0.02)
    assert (best["predicted"], "power_std" in best) == ("true", True)
    assert "predictions by the models of bench" in (tmp_path / "runs/best/report.html").read_text()

    tables = {
        "variables": {"a": {"low": 0, "high": 2}, "b": UNIT, "fuel": {"choices": ["E85"]}},
        "objectives": {"power": "maximize"},
    }
    real = steadyfront.optimize(
        lambda x: {"power": -7}, **tables, evaluations=1, inline=True, warm_start="runs/best/front.csv"
    )
    assert [(row["a"], row["power"]) for row in real.evaluations] == [(float(best["a"]), -7)]
    with pytest.raises(InputError, match="predictions, which are no results"):
        steadyfront.optimize(rig, **tables, inline=True, warm_start="runs/best")

    (tmp_path / "bench/run.db").unlink()
    store_bench(tmp_path / "bench", count=140)
    with pytest.raises(InputError, match=r"evaluator.model's data was \d+ results.*another --out"):
        command("run", "best.toml", "--inline", "--evaluations", "70", "--carry-over")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"bench"', '"nowhere"', "evaluator.model: .*nowhere holds no run"),
        ("b = {", "c = {", "the models need b"),
        ("[objectives]", "c = { low = 0, high = 1 }\n[objectives]", "variables.c: bench has no such input"),
        ("power =", "powr =", "Did you mean power"),
        ('["E85"]', '["gas"]', "cannot take fuel"),
        ("[evaluator]", "[evaluator]\nnoisy = true", "predictions have no noise"),
    ],
)
def test_a_study_that_does_not_fit_its_model_is_refused(command, tmp_path, old, new, message):
    (tmp_path / "best.toml").write_text(ON_THE_MODEL.replace(old, new))
    with pytest.raises(InputError, match=message):
        command("run", "best.toml", "--inline")


def test_extrapolation_has_no_jump_at_the_end_of_a_measured_range(tmp_path):
    store_bench(tmp_path / "measured")
    models = RunModels(read_run(tmp_path / "measured"))
    edge = models.inputs.measured[models.inputs.measured[:, 0].argmax()]
    nearby = edge + np.outer([-1e-3, 0, 1e-3], [1, 0, 0, 0])
    inside, at_the_end, outside = models.support.extrapolation(nearby)
    assert 0.98 < inside < at_the_end <= 1 < outside < 1.02
