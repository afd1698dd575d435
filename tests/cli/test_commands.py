import json
import shutil

import pytest
from typer.testing import CliRunner

from steadyfront.algorithms.registry import ALGORITHMS
from steadyfront.cli import app
from steadyfront.cli.options import study_from
from steadyfront.evaluators.problems import PROBLEMS
from steadyfront.protocols.errors import InputError, RunError
from tests.orchestrator.runs import run
from tests.support import read_csv, write_study


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, words, catch_exceptions=False).stdout


def test_what_init_writes_checks_and_runs_and_is_never_overwritten(command, tmp_path):
    command("init")
    shown = command("check", "study.toml")
    assert 'material = "steel"' in shown and "(<= 150: met)" in shown
    assert "The front has" in command("run", "study.toml", "--inline", "--evaluations", "20")
    with pytest.raises(InputError, match="is there already"):
        command("init")


def test_check_shows_a_failure_with_its_log(command, tmp_path):
    write_study(tmp_path, simulator="def simulate(x):\n    print('step 1')\n    return x['c']")
    with pytest.raises(RunError, match=r"(?s)KeyError: 'c' \(sim.py, line 3\).*step 1") as raised:
        command("check", "study.toml")
    shutil.rmtree(str(raised.value).split("Its files: ")[1].split("/1. ")[0])


def test_list_names_everything_and_describes_options(command):
    names = {line.split()[0] for line in command("list").splitlines()}
    assert names >= {*ALGORITHMS.built_in, *PROBLEMS.built_in}
    assert "algorithm.population = 100\n      How many designs survive" in command("list", "nsga2")


def test_another_algorithm_keeps_the_options_that_it_shares(tmp_path):
    study = str(write_study(tmp_path))
    assert study_from(study, None, "spea2").tables.algorithm == {"name": "spea2", "population": 10}
    assert study_from(study, None, "random").tables.algorithm == {"name": "random"}


def test_text_from_an_evaluator_stays_text(command, tmp_path):
    simulator = """
        def simulate(x, job):
            if job.id == 2:
                raise SystemExit("\\x1b]0;title\\x07 [bold]")
            return {"f": -x["a"], "g": 1, "=name": '=HYPERLINK("x", "y");\\n@z', "odd": float("nan")}
    """
    run(write_study(tmp_path, simulator=simulator), 2)
    good, bad = read_csv(tmp_path / "out/evaluations.csv")
    assert good["'=name"] == '\'=HYPERLINK("x", "y");\n@z' and good["f"].startswith("-0.")
    assert "\\x1b]0;title\\x07 [bold]" in bad["error"] and "\\x1b]0;title\\x07 [bold]" in command(
        "status", "out"
    )
    assert command("export", "out") == (tmp_path / "out/evaluations.csv").read_text()
    command("export", "out", "--front", "--out", "front.json")
    (row,) = json.loads((tmp_path / "front.json").read_text(), parse_constant=pytest.fail)
    assert row["=name"] == '=HYPERLINK("x", "y");\n@z' and row["odd"] is None and row["feasible"] is True
