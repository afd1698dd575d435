import contextlib
import sqlite3
import statistics

import pytest

from steadyfront.algorithms.registry import ALGORITHMS
from steadyfront.orchestrator.start import replay
from steadyfront.protocols.errors import InputError
from steadyfront.storage.folder import locked
from tests.orchestrator.runs import designs, run
from tests.support import COUNTING_SIMULATOR, PLANE, calls, write_study

WITH_CHOICE = PLANE.replace("[objectives]", 'fuel = { choices = ["E10", "E85"] }\n[objectives]')


@pytest.mark.parametrize("name", ALGORITHMS.built_in)
def test_three_inline_runs_of_100_are_one_of_300(tmp_path, name):
    study = write_study(tmp_path, algorithm=name)
    for budget in (100, 200, 300):
        extended = run(study, budget, "extended")
    assert calls(tmp_path) == list(range(1, 301)) and "diverged" not in extended.notices
    assert designs(extended) == designs(run(study, 300, "whole"))


def test_a_finished_run_is_not_run_again_and_a_smaller_budget_loses_nothing(tmp_path):
    study = write_study(tmp_path)
    run(study, 20)
    again = run(study, 10)
    assert len(again.evaluations) == len(calls(tmp_path)) == 20 and "Raise --evaluations" in again.notices


def test_a_run_without_a_seed_keeps_the_one_that_it_drew(tmp_path):
    study = write_study(tmp_path)
    run(study, 15, keys={"run.seed": None})
    resumed = run(study, 30, keys={"run.seed": None})
    assert designs(resumed) == designs(
        run(study, 30, "again", keys={"run.seed": resumed.stored.facts["seed"]})
    )


def test_a_replay_that_diverges_adopts_the_results_and_says_so(tmp_path):
    study = write_study(tmp_path)
    first = run(study, 30)
    with contextlib.closing(sqlite3.connect(tmp_path / "out/run.db")) as database, database:
        database.execute("UPDATE designs SET genes = zeroblob(16) WHERE id = 15")
    resumed = run(study, 60)
    assert "diverged" in resumed.notices and calls(tmp_path) == list(range(1, 61))
    assert resumed.evaluations["f"][:30] == first.evaluations["f"]
    assert "diverged" not in run(study, 70).notices


def test_an_ordinary_run_adopts_where_a_replay_would_take_long_and_an_inline_one_never(tmp_path, monkeypatch):
    monkeypatch.setattr(replay, "LONGEST_REPLAY_SECONDS", 0)
    study = write_study(tmp_path)
    run(study, 30)
    assert run(study, 40).stored.facts["epoch"]["number"] == 0
    adopted = run(study, 60, inline=False, keys={"run.workers": 2, "evaluator.timeout": 60})
    assert adopted.stored.facts["epoch"]["number"] == 1 and sorted(calls(tmp_path)) == list(range(1, 61))
    assert adopted.notices.count("timing can still change") == 1


def test_a_reproducible_run_ignores_the_workers_and_resumes(tmp_path):
    jittery = COUNTING_SIMULATOR.replace("    return", "    time.sleep(job.seed % 7 / 1000)\n    return")
    study = write_study(tmp_path, simulator=jittery)
    keys = {"run.reproducible": True, "run.workers": 3}
    run(study, 37, "farmed", inline=False, keys=keys)
    farmed = run(study, 70, "farmed", keys=keys)
    assert designs(farmed) == designs(run(study, 70, keys=keys)) and "timing" not in farmed.notices
    assert designs(farmed) != designs(run(study, 70, "narrow", keys=keys | {"run.window": 2}))


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"variables.a.high": 2}, "variables.a was { low = 0, high = 1 } and is now { low = 0, high = 2 }"),
        ({"variables.fuel.choices": ["H2", "E85", "E10"]}, "variables.fuel was"),
        ({"constraints.g.max": 1}, "constraints.g is new"),
        ({"objectives.f": "maximize"}, 'objectives.f was "minimize" and is now "maximize"'),
        ({"algorithm": {"name": "random"}}, 'algorithm.name was "nsga2" and is now "random"'),
        ({"run.seed": 2}, "run.seed was 1 and is now 2"),
        ({"evaluator.repeats": 2}, "evaluator.repeats is new"),
    ],
)
def test_a_changed_study_is_refused_until_its_results_are_carried_over(tmp_path, keys, named):
    study = write_study(tmp_path, WITH_CHOICE)
    before = run(study, 20)
    stored = (tmp_path / "out/run.db").read_bytes()
    with pytest.raises(InputError, match="--carry-over") as raised:
        run(study, 30, keys=keys)
    assert named in str(raised.value) and (tmp_path / "out/run.db").read_bytes() == stored
    run(study, 30, keys=keys, carry_over=True)
    after = run(study, 36, keys=keys)
    for column in ("id", "a", "b", "fuel", "f", "g"):
        assert after.evaluations[column][:20] == before.evaluations[column]
    assert calls(tmp_path) == list(range(1, 37)) and "diverged" not in after.notices


def test_an_edited_evaluator_is_a_change_but_its_line_ends_are_not(tmp_path):
    study = write_study(tmp_path)
    run(study, 5)
    (tmp_path / "sim.py").write_bytes(COUNTING_SIMULATOR.replace("\n", "\r\n").encode())
    run(study, 6, keys={"evaluator.retries": 3, "evaluator.timeout": "1h", "run.workers": 9})
    (tmp_path / "sim.py").write_text(COUNTING_SIMULATOR.replace("1 -", "2 -"))
    with pytest.raises(InputError, match=r"the evaluator's file sim\.py has changed"):
        run(study, 7)


@pytest.mark.parametrize("keys", [{"variables.a.high": 0.5}, {"objectives.h": "minimize"}])
def test_results_that_do_not_fit_are_never_dropped_by_a_carry_over(tmp_path, keys):
    study = write_study(tmp_path)
    run(study, 20)
    with pytest.raises(InputError, match=r"in evaluation \d+.*--warm-start"):
        run(study, 30, keys=keys, carry_over=True)
    assert len(run(study, 20).evaluations) == 20


def test_failed_designs_are_retried_on_request_at_no_cost(tmp_path):
    needs_licence = COUNTING_SIMULATOR.replace(
        "    return", '    job.id % 3 or open("licence").close()\n    return'
    )
    study = write_study(tmp_path, simulator=needs_licence)
    assert run(study, 12).evaluations["status"].count("failed") == 4
    (tmp_path / "licence").touch()
    assert run(study, 12).evaluations["status"].count("failed") == 4
    assert run(study, 12, retry_failed=True).evaluations["status"] == ["ok"] * 12
    assert calls(tmp_path)[12:] == [3, 6, 9, 12]
    assert "diverged" not in run(study, 20).notices


def test_a_run_with_no_success_starts_afresh_once_it_is_mended(tmp_path):
    study = write_study(tmp_path, simulator="def simulate(x): return {'F': 1}")
    hopeless = run(study, 100)
    assert hopeless.conclusion.ending.reason == "failures" and len(hopeless.evaluations) == 20
    write_study(tmp_path)
    assert designs(run(study, 30)) == designs(run(study, 30, "fresh"))


def test_a_second_orchestrator_is_refused(tmp_path):
    with locked(tmp_path / "out"), pytest.raises(InputError, match=r"in use: process \d+ on "):
        run(write_study(tmp_path), 5)


def test_a_table_without_a_journal_is_not_overwritten(tmp_path):
    (tmp_path / "evaluations.csv").write_text("mine")
    with pytest.raises(InputError, match="would overwrite"):
        run(write_study(tmp_path), 5, out=".")
    assert (tmp_path / "evaluations.csv").read_text() == "mine"


def test_time_and_stagnation_stop_a_run_and_say_so(tmp_path, monkeypatch):
    study = write_study(tmp_path, simulator="def simulate(x): return {'f': 1, 'g': 1}")
    for _ in range(2):
        stagnant = run(study, None, keys={"run.stagnation": 25})
        assert stagnant.conclusion.ending.reason == "stagnation" and len(stagnant.evaluations) == 26
    timed = run(study, None, "timed", keys={"run.time": 0.1})
    assert timed.conclusion.ending == ("time", "the time limit of 0.1 s is reached")


def test_repeats_have_distinct_seeds_and_are_reported_as_mean_and_spread(tmp_path):
    noisy = "def simulate(x, job): return {'f': x['a'] + job.seed % 100, 'g': x['b'], 'seed': job.seed}"
    study = write_study(tmp_path, simulator=noisy, evaluator="repeats = 3")
    partial = run(study, 31)
    assert (len(partial.evaluations), len(partial.designs.table)) == (31, 10)
    tables = run(study, 60)
    assert designs(tables) == designs(run(study, 60, "whole")) and len(set(tables.evaluations["seed"])) == 60
    for row in tables.front:
        samples = [each["f"] for each in tables.evaluations if each["design"] == row["id"]]
        assert row["repeats"] == len(samples) == 3 and row["g"] == row["b"] and row["g_std"] == 0
        assert (row["f"], row["f_std"]) == pytest.approx(
            (statistics.mean(samples), statistics.stdev(samples))
        )
