"""Stored runs keep opening, whole, and go on."""

import csv
import io
import json
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import steadyfront
from steadyfront.algorithms.registry import ALGORITHMS
from steadyfront.cli import app
from steadyfront.storage.format import FORMAT
from tests.orchestrator.runs import run
from tests.support import read_csv

STORED = Path(__file__).with_name("stored")


@pytest.fixture(params=sorted(STORED.glob("format-*/*")), ids=lambda path: f"{path.parent.name}/{path.name}")
def folder(request, tmp_path, monkeypatch):
    shutil.copytree(request.param, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def printed(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


def assert_holds(rows, expected):
    """Columns may be added, but the released ones keep their order and every character."""
    assert [column for column in rows[0] if column in expected[0]] == list(expected[0])
    assert [{column: row[column] for column in expected[0]} for row in rows] == expected


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_every_format_has_a_stored_run():
    assert {path.parent.name for path in STORED.glob("format-*/*")} == {
        f"format-{number}" for number in range(1, FORMAT + 1)
    }


def test_it_reads_as_it_did_and_is_left_untouched(folder):
    before = contents(folder / "run")
    for name, flags in (("evaluations", ()), ("front", ("--front",))):
        rows = list(csv.DictReader(io.StringIO(printed("export", "run", *flags))))
        assert_holds(rows, read_csv(folder / f"expected/{name}.csv"))
    status = json.loads(printed("status", "run", "--json"))
    expected = json.loads((folder / "expected/status.json").read_text(encoding="utf-8"))
    assert_holds(status.pop("front")[:1], expected.pop("front"))
    assert {key: status[key] for key in expected} == expected
    assert contents(folder / "run") == before


def test_it_goes_on_with_its_pending_jobs_and_keeps_every_result(folder):
    expected = read_csv(folder / "expected/evaluations.csv")
    budget = sum(row["worker"] != "warm-start" for row in expected) + 15
    assert run(folder / "study.toml", budget, "run").stored.spent == budget
    rows = read_csv(folder / "run/evaluations.csv")
    assert_holds(rows[: len(expected)], expected)
    assert [int(row["id"]) for row in rows] == list(range(1, len(expected) + 16))


def test_it_warm_starts_a_new_run(folder):
    successes = steadyfront.load("run").evaluations["status"].count("ok")
    started = run(folder / "study.toml", 1, "new", warm_start=folder / "run")
    rows = [row for row in started.evaluations if row["worker"] == "warm-start"]
    assert sum(row["status"] == "ok" for row in rows) == successes


@pytest.mark.parametrize(
    ("name", "former"), [("moes", {"population": 20, "min_age": 10}), ("mocs", {"population": 100})]
)
def test_a_run_keeps_the_defaults_that_it_began_with(tmp_path, monkeypatch, name, former):
    shutil.copytree(STORED / "format-1" / name, tmp_path, dirs_exist_ok=True)
    kind, used = ALGORITHMS.load(name), []
    ask = kind.ask
    monkeypatch.setattr(kind, "ask", lambda self, count: used.append(self.options) or ask(self, count))
    for budget in (240, 340):
        assert (
            f"keeps the defaults that {name} had: population"
            in run(tmp_path / "study.toml", budget, "run").notices
        )
        assert set(used) == {kind.options_type(**former)}
    run(tmp_path / "study.toml", 440, "run", keys={"algorithm.normalize": False}, carry_over=True)
    assert used[-1] == kind.options_type(normalize=False)
    for budget in (5, 140):
        assert "keeps the defaults" not in run(tmp_path / "study.toml", budget, "new").notices
        assert used[-1] == kind.options_type() != kind.options_type(**former)
