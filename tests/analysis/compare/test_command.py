import csv

import pytest
import typer
from typer.testing import CliRunner

from steadyfront.cli.compare import compare
from steadyfront.protocols.errors import InputError, RunError

STUDY = """
variables.x = { low = 0, high = 1 }
objectives = { cost = "minimize", gain = "maximize" }
evaluator = { python = "model.py:simulate", repeats = 2 }
run.evaluations = 24
"""
MODEL = """
def simulate(x):
    print("chatter")
    with open("calls", "a") as calls:
        calls.write(".")
    return {"cost": x["x"], "gain": x["x"] ** 0.5}
"""
EXPERIMENT = """
seeds = 2
evaluations = 60
indicators = ["hypervolume", "spread"]
options.population = 6
algorithms = { "=A" = { name = "nsga2" }, spea2 = { population = 2 } }
problems = { small = { name = "zdt1", size = 2 }, bnh = { evaluations = 30 } }
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trial.toml").write_text(EXPERIMENT)
    (tmp_path / "own").mkdir()
    (tmp_path / "own/study.toml").write_text(STUDY)
    (tmp_path / "own/model.py").write_text(MODEL)
    return tmp_path


def run(arguments, workers=1):
    app = typer.Typer()
    app.command()(compare)
    result = CliRunner().invoke(app, f"{arguments} --workers {workers}", catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def column(path, name):
    with path.open() as file:
        return [row[name] for row in csv.DictReader(file)]


def test_an_experiment_runs_resumes_and_is_scored_again(folder):
    result, out = run("--experiment trial.toml"), folder / "runs/trial"
    assert "small: 60 evaluations, 2 seeds" in result.stdout
    assert column(out / "runs.csv", "evaluations") == ["60"] * 4 + ["30"] * 4
    assert column(out / "summary.csv", "algorithm") == ["'=A", "spea2"] * 4
    whole = column(out / "runs.csv", "hypervolume")

    damaged, *others = (out / "trials").iterdir()
    damaged.write_bytes(damaged.read_bytes()[:300])
    stamps = [file.stat().st_mtime_ns for file in others]
    assert run("--experiment trial.toml --score kept").stderr.startswith("7 of 8 runs")
    assert [file.stat().st_mtime_ns for file in others] == stamps
    kept = column(out / "runs.csv", "hypervolume")
    assert all(float(part) < float(front) for part, front in zip(kept, whole, strict=True))


def test_processes_give_the_results_of_one(folder):
    arguments = "zdt1:size=3 --algorithm nsga2:population=4 --seeds 2 --evaluations 40 --in-flight 5 --out"
    assert run(f"{arguments} one").stdout == run(f"{arguments} two", workers=2).stdout
    assert len(set(column(folder / "two/runs.csv", "hypervolume"))) == 2


def test_a_studys_own_simulator_gets_its_budget_and_is_run_again_once_edited(folder):
    def calls():
        assert "chatter" not in run("own --algorithm random --seeds 1").stdout
        return len((folder / "own/calls").read_text())

    assert [calls(), calls()] == [24, 24]
    (folder / "own/model.py").write_text(MODEL.replace("0.5", "0.25"))
    assert calls() == 48


@pytest.mark.parametrize(
    ("model", "message"),
    [("def simulate(x): 1 / 0", "every evaluation failed. ZeroDivisionError"), ("import nil", "No module")],
)
def test_a_broken_simulator_ends_the_comparison_with_its_error(folder, model, message):
    (folder / "own/model.py").write_text(model)
    with pytest.raises(RunError, match=message):
        run("own/study.toml --algorithm random")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "problems: name at least one"),
        ("zdt1 zdt11", "zdt11: .* Did you mean zdt1"),
        ("absent.toml", "there is no such study file"),
        ("zdt1 --algorithm nsga2:populaton=4", "on zdt1: algorithm.populaton .* Did you mean population"),
        ("zdt1 --algorithm nsga2:40", "write options as NAME:KEY=VALUE"),
        ("zdt1:reference_point=[1]", "reference_point: needs 2 numbers"),
        ("zdt1 --seeds 0", "seeds: must be greater"),
        ("zdt1 --indicator hv", 'must be "hypervolume"'),
        ("zdt1 --algorithm random --indicator coverage", "coverage needs at least two"),
        ("zdt1 --out trial.toml", "cannot be used as a folder"),
    ],
)
def test_bad_input_is_refused_before_any_run(folder, arguments, message):
    with pytest.raises(InputError, match=message):
        run(arguments)
    assert not (folder / "runs").exists()


def test_a_design_stands_on_the_repeats_that_succeed_as_in_a_run(folder):
    flaky = MODEL + "\ndef simulate(x, job, sound=simulate):\n    assert job.id % 2\n    return sound(x)\n"
    (folder / "own/model.py").write_text(flaky)
    run("own --algorithm random --seeds 1")
    assert column(folder / "runs/compare/runs.csv", "failures") == ["0"]
