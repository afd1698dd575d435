"""Formulas and data in real runs."""

import json
import math

import numpy as np
import pytest
from typer.testing import CliRunner

import steadyfront
from steadyfront.cli import app
from steadyfront.evaluators.studies import open_study
from steadyfront.protocols.errors import InputError
from tests.orchestrator.runs import run
from tests.support import calls, read_csv, write_study

FIT = """
[variables]
rate = { low = 0.1, high = 2, unit = "1/s" }
gain = { low = 1, high = 5 }

[data]
t_measured = { file = "run7.csv", column = "time" }
measured = { file = "run7.csv", column = "pressure" }

[formulas]
misfit = "rms(interp(t_measured, time, pressure) - measured)"
cost = "2 * size"
size = "gain * rate"

[objectives]
misfit = "minimize"
cost = "minimize"
"""
# Above a rate of 1.5 the solver stops early.
SIMULATOR = """
import pathlib
import numpy as np

def simulate(x, job):
    with open(pathlib.Path(__file__).with_name("calls.log"), "a") as log:
        log.write(f"{job.id}\\n")
    time = np.linspace(0, 3 if x["rate"] < 1.5 else 1, 301)
    return {"time": time, "pressure": x["gain"] * np.exp(-x["rate"] * time), "modes": [1, 2], "size": "L"}
"""
TIMES, MEASURED = np.array([0, 1, 2.5]), np.array([3, 1.5, 0.5])


@pytest.fixture
def study(tmp_path):
    (tmp_path / "run7.csv").write_text("Time;Pressure\n0;3\n1;1,5\n2,5;0,5\n")
    return write_study(tmp_path, FIT, SIMULATOR, "retries = 2")


def assert_right(rows):
    for row in rows:
        error = row["gain"] * np.exp(-row["rate"] * TIMES) - MEASURED
        assert row["misfit"] == pytest.approx(math.sqrt(np.mean(error**2)))
        assert row["cost"] == 2 * row["gain"] * row["rate"]


@pytest.mark.parametrize("inline", [True, False])
def test_a_solver_that_stops_early_fails_once_and_gets_no_misfit(study, inline):
    tables = run(study, 20, inline=inline)
    good = [row for row in tables.evaluations if row["status"] == "ok"]
    failed = [row for row in tables.evaluations if row["status"] == "failed"]
    assert_right(good)
    assert good and failed and sorted(calls(study.parent)) == list(range(1, 21))
    assert all(row["rate"] < 1.5 and row["output.size"] == "L" for row in good)
    for row in failed:
        assert (
            row["rate"] >= 1.5 and row["misfit"] is None and not row["feasible"] and len(row["time"]) == 301
        )
        assert "formulas.misfit is undefined: interp is asked for 2.5, but x runs from 0 to 1" in row["error"]


def test_csv_leaves_out_long_lists_and_json_has_them(study):
    run(study, 3)
    row = read_csv(study.parent / "out/evaluations.csv")[0]
    assert row["modes"] == "[1, 2]" and "pressure" not in row
    exported = json.loads(CliRunner().invoke(app, ["export", str(study.parent / "out"), "--json"]).stdout)
    assert exported[0]["time"][:2] == [0, pytest.approx(exported[0]["time"][-1] / 300)]


@pytest.mark.parametrize("mistake", ["rms(interp(t_measured, time, presure))", "max(pressure) / 0"])
def test_a_mended_formula_needs_no_new_simulation(study, mistake):
    broken = run(study, 12, keys={"formulas.misfit": mistake})
    assert set(broken.evaluations["status"]) == {"failed"}
    assert "presure" not in mistake or "Did you mean pressure?" in broken.evaluations[0]["error"]
    with pytest.raises(InputError, match=r"formulas\.misfit was .* --carry-over"):
        run(study, 12)
    mended = run(study, 12, carry_over=True)
    assert_right(mended.front)
    assert len(mended.front) > 1 and len(calls(study.parent)) == 12
    assert [row["status"] == "ok" for row in mended.evaluations] == [
        r < 1.5 for r in mended.evaluations["rate"]
    ]


def test_changed_data_changes_the_study_and_a_changed_unit_does_not(study):
    before = run(study, 10)
    assert (
        run(study, 10, keys={"variables.rate.unit": "Hz", "units.misfit": "bar"}).study.unit_of("rate")
        == "Hz"
    )
    (study.parent / "run7.csv").write_text("time,pressure\n0,0\n")
    assert steadyfront.load(study.parent / "out").front == before.front
    with pytest.raises(InputError, match=r"data\.t_measured was 3 numbers"):
        run(study, 10)
    after = run(study, 10, carry_over=True)
    assert after.evaluations["misfit"] == pytest.approx(after.evaluations["gain"])


def test_a_formula_that_names_no_stored_output_is_not_carried_over(study):
    before = list(run(study, 5).evaluations)
    with pytest.raises(InputError, match=r'formulas\.peak uses "presure"'):
        run(study, 5, keys={"formulas.peak": "max(presure)"}, carry_over=True)
    assert list(steadyfront.load(study.parent / "out").evaluations) == before


@pytest.mark.parametrize("source", ["out", "out/evaluations.csv"])
def test_a_warm_start_works_out_what_it_can_and_keeps_the_rest(study, source):
    first = run(study, 10)
    keys = {"formulas.cost": "3 * size"}
    for extra in ({"warm_start": study.parent / source}, {"carry_over": True}):
        second = run(study, 1, "second", keys=keys, **extra)
        for old, new in zip(first.evaluations, second.evaluations[:10], strict=True):
            assert (new["status"], new["misfit"]) == (old["status"], old["misfit"])
            assert old["status"] != "ok" or new["cost"] == pytest.approx(1.5 * old["cost"])
        keys = {**keys, "formulas.spare": "rate"}


def test_formulas_come_before_the_mean_over_repeats(tmp_path):
    result = steadyfront.optimize(
        lambda x, job: {"y": x["a"] * (-1) ** job.id},
        variables={"a": {"low": 1, "high": 2}},
        formulas={"square": "y ** 2 + last(offsets)"},
        data={"offsets": np.array([0.0, 10.0])},
        objectives={"square": "minimize"},
        **{"repeats": 2, "evaluations": 6, "inline": True, "quiet": True, "algorithm": "random"},
    )
    assert result.front[0]["square"] == pytest.approx(result.front[0]["a"] ** 2 + 10)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"formulas.size": "cost"},
            r"depends on itself \((cost uses size uses cost|size uses cost uses size)\)",
        ),
        ({"formulas.rate": "1"}, r"formulas.rate: \[variables\] has this name too"),
        ({"formulas.size": "gain ^ 2"}, r"formulas.size: \^ is not a power"),
        ({"formulas.size": "avg(time)"}, "formulas.size: avg is not a variable or a function"),
        ({"formulas.size": "interp(time, pressure)"}, r"cannot take 2 values. Write interp\(at, x, y\)"),
        ({"formulas.size": "sin(time, pressure)"}, "sin cannot take 2 values"),
        ({"formulas.size": "gain + 'x'"}, "formulas.size: cannot work out"),
        (
            {"variables.fuel.choices": ["E85"], "formulas.size": "fuel == 'e85'"},
            "'e85' is not a value of fuel",
        ),
        ({"rules.r": "misfit < 1"}, "rules.r: the formula misfit needs the output time"),
        ({"data.measured.column": "presure"}, 'run7.csv: there is no column presure. Rename "Pressure"'),
        ({"data.measured.file": "run8.csv"}, r"data.measured: .*run8.csv: cannot be read"),
        ({"evaluator": {"command": ["x"], "interface": "lines"}}, r'as in returns = \["time", "pressure"\]'),
        (
            {"evaluator": {"command": ["x"], "interface": "lines", "returns": ["time"]}},
            "formulas.misfit names pressure, which is not in evaluator.returns",
        ),
    ],
)
def test_mistakes_are_named_before_anything_runs(study, keys, message):
    with pytest.raises(InputError, match=message):
        open_study(str(study), keys)


def test_check_shows_the_formulas_or_why_one_is_undefined(study):
    assert "misfit      = " in CliRunner().invoke(app, ["check", str(study)]).stdout
    failed = CliRunner().invoke(app, ["check", str(study), "--set", "formulas.cost=max(presure)"])
    assert failed.exit_code and 'formulas.cost uses "presure"' in f"{failed.exception} {failed.stderr}"
