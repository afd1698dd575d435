"""Real runs in which a machine fails, and runs in which only designs do."""

import itertools
import json
import random
import sys

import pytest

import steadyfront
from steadyfront.analysis.overview import overview
from steadyfront.analysis.run_tables import RunTables
from steadyfront.evaluators.adapters.base import Suspicion
from steadyfront.evaluators.adapters.functions import Function
from steadyfront.orchestrator import stopping
from steadyfront.orchestrator.scheduling import health
from steadyfront.orchestrator.scheduling.failure_rates import kind_of
from steadyfront.orchestrator.search.search import Search
from tests.cases.engine import audit, logged, write_engine
from tests.orchestrator.runs import designs, run
from tests.remote import Peer, ThreadedRun
from tests.support import calls, wait_for, write_study

UNIT = {"low": 0, "high": 1}
PROBLEM = {"variables": {"a": UNIT, "b": UNIT}, "objectives": {"f": "minimize", "g": "minimize"}}


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(health, "FIRST_PAUSE_SECONDS", 0.001)
    monkeypatch.setattr(health, "LONGEST_PAUSE_SECONDS", 0.01)
    monkeypatch.setattr("steadyfront.api.execution.MOST_REPORTED", 0)


class Simulator:
    """Its calls are numbered from 1. One function, so that a resume sees no change of study."""

    def __init__(self, outage=(), diverges=lambda x: False, error="no licence"):
        self.calls, self.outage, self.diverges, self.error = [], outage, diverges, error

    def __call__(self, x):
        self.calls.append((x["a"], x["b"]))
        if len(self.calls) in self.outage or self.diverges(x):
            reason = self.error if len(self.calls) in self.outage else "diverged"
            raise RuntimeError(f"{reason} after {len(self.calls)} s")
        return {"f": x["a"], "g": 1 - x["a"] + x["b"]}


@pytest.fixture
def optimize(tmp_path, monkeypatch):
    """Runs inline, and returns the tables."""

    def optimize(simulator, evaluations, out="out", seed=1, algorithm="nsga2"):
        monkeypatch.setitem(globals(), "CURRENT", simulator)
        steadyfront.optimize(
            lambda x: globals()["CURRENT"](x),
            **PROBLEM,
            algorithm={"name": algorithm, **({"population": 10} if algorithm == "nsga2" else {})},
            evaluations=evaluations,
            seed=seed,
            inline=True,
            quiet=True,
            out=tmp_path / out,
        )
        return RunTables.read(tmp_path / out)

    return optimize


def rows(tables):
    return sorted((row["id"], row["status"], row["a"], row["b"]) for row in tables.evaluations)


@pytest.mark.parametrize(("budget", "error"), [(40, "no licence"), (120, "no licence"), (120, "diverged")])
def test_an_inline_run_through_an_outage_equals_one_without(optimize, budget, error):
    def diverges(x):
        return x["b"] > 0.9

    broken = Simulator(range(26, 46), diverges, error)
    tables = optimize(broken, budget)
    assert rows(tables) == rows(optimize(Simulator(diverges=diverges), budget, "sound"))
    facts = overview(tables)
    assert facts["machine_failures"] > 0 and facts["evaluations"] == budget
    assert len(broken.calls) - budget in (facts["machine_failures"] + facts["checks"] - n for n in (0, 1))


def test_the_search_never_hears_of_an_outage_if_the_run_can_spare_a_check(optimize, monkeypatch):
    told, tell = [], Search._tell
    monkeypatch.setattr(
        Search, "_tell", lambda *given: told.extend(outputs for _, outputs in given[1]) or tell(*given)
    )
    optimize(Simulator(range(6, 30)), 100)
    assert len(told) == 100 and None not in told


@pytest.mark.parametrize("outage", [range(1, 15), range(30, 31), range(195, 204), range(200, 201)])
def test_an_outage_may_come_first_or_last_or_be_over_at_once(optimize, outage):
    assert set(optimize(Simulator(outage), 200).evaluations["status"]) == {"ok"}


def test_failures_that_come_at_random_are_made_up_for_with_hardly_a_control(optimize):
    outage = {10, *random.Random(1).sample(range(20, 250), 40)}
    tables = optimize(simulator := Simulator(outage), 200)
    assert rows(tables) == rows(optimize(Simulator(), 200, "sound"))
    assert len(simulator.calls) <= 200 + len(outage) + 12


def test_a_lasting_outage_stops_the_run_which_then_resumes(optimize, tmp_path, monkeypatch):
    monkeypatch.setattr(stopping, "OUTAGE_SECONDS", (0.1, 0.1))
    for broken in (Simulator(range(6, 10**9)), Simulator(range(10**9))):
        with pytest.raises(steadyfront.RunError, match=r"no worker could simulate .* no licence"):
            optimize(broken, 50)
        facts = overview(RunTables.read(tmp_path / "out"))
        assert (facts["state"], facts["evaluations"], facts["failed"]) == ("failed", 5, 0)
    assert rows(optimize(Simulator(), 50)) == rows(optimize(Simulator(), 50, "sound"))


def test_failures_that_spent_the_budget_unnoticed_are_given_back_on_a_resume(optimize, monkeypatch):
    with monkeypatch.context() as blind:
        blind.setattr(health.Health, "_is_improbable", lambda *arguments: False)
        assert overview(optimize(Simulator(range(11, 10**9)), 30))["failed"] == 20
    assert rows(optimize(Simulator(), 31)) == rows(optimize(Simulator(), 31, "sound"))


@pytest.mark.parametrize(
    "diverges",
    [
        lambda x: random.Random(x["a"] + x["b"]).random() < 0.02,
        lambda x: x["a"] + x["b"] < 0.6,
        lambda x: random.Random(x["a"] + x["b"]).random() < 0.6,
    ],
    ids=["rarely", "beside the front", "mostly"],
)
def test_failures_of_the_designs_own_cost_few_checks(optimize, diverges):
    for seed in range(2):
        simulator = Simulator(diverges=diverges)
        tables = optimize(simulator, 300, str(seed), seed)
        assert overview(tables)["failed"] > 0 and overview(tables)["machine_failures"] == 0
        assert len(simulator.calls) == 300 + overview(tables)["checks"] < 306


@pytest.mark.parametrize("algorithm", ["nsga2", "auto"])
def test_a_run_with_cases_through_an_outage_equals_one_without(tmp_path, monkeypatch, algorithm):
    study = write_engine(tmp_path, algorithm)
    sound = run(study, 50, "sound")
    count, evaluate = itertools.count(), Function.evaluate
    monkeypatch.setattr(
        Function, "evaluate", lambda *given: 1 / 0 if 25 < next(count) < 40 else evaluate(*given)
    )
    broken = run(study, 50)
    assert overview(broken)["machine_failures"] > 1 and designs(broken) == designs(sound)
    assert broken.evaluations["status"] == sound.evaluations["status"]
    audit(broken.front, logged(tmp_path))


def test_a_case_that_mostly_fails_costs_few_checks(tmp_path):
    study = write_engine(tmp_path)
    simulator = (tmp_path / "sim.py").read_text()
    (tmp_path / "sim.py").write_text(
        simulator.replace("late < -13.5", 'x["rpm"] * x["load"] == 18000 and late * 1e4 % 10 < 7')
    )
    facts = overview(run(study, 400))
    assert facts["failed"] > 15 and facts["machine_failures"] == 0 and facts["checks"] < 8


def test_a_case_that_always_fails_raises_no_alarm_but_a_sound_one_does():
    rates = health.Health().rates
    for case in range(1, 20):
        rates.add_success(case, 20)
    for _ in range(20):
        rates.add_failure(0, "misfire")
    assert rates.chance([(0, "misfire")] * 30) > health.IMPROBABLE > rates.chance([(1, "misfire")] * 2)
    assert kind_of("misfire: 3% at t=1.5e-3 in jobs/7") == kind_of("misfire: 41% at t=-2 in jobs/1043")


def test_a_run_whose_first_20_designs_fail_goes_on_to_new_ones(optimize):
    simulator = Simulator(diverges=lambda x: not 0.60 < x["a"] < 0.63)
    seed = next(seed for seed in itertools.count() if fails_at_first(optimize, simulator, seed))
    tables = optimize(simulator, 200, str(seed), seed, "random")
    assert len(tables.evaluations) == len(set(simulator.calls)) == 200 and len(tables.front) > 0
    assert len(simulator.calls) <= 203


def fails_at_first(optimize, simulator, seed):
    simulator.calls.clear()
    try:
        optimize(simulator, 200, str(seed), seed, "random")
    except steadyfront.RunError as error:
        return "the first 20 evaluations all failed" in str(error)
    return False


def test_first_failures_are_given_back_once_the_machine_is_mended(optimize):
    with pytest.raises(steadyfront.RunError, match="the first 20 evaluations all failed"):
        optimize(Simulator(range(10**9)), 50)
    assert rows(optimize(Simulator(), 50)) == rows(optimize(Simulator(), 50, "sound"))


def test_results_that_their_evaluator_doubts_at_the_end_are_simulated_again(optimize, monkeypatch):
    suspicions, simulator = [], Simulator()
    doubts = iter([Suspicion([4, 5, 6], "a line too many"), *[Suspicion([6], "again")] * 2, None])
    monkeypatch.setattr(Function, "may_withdraw", True)
    monkeypatch.setattr(Function, "confirm", lambda self: suspicions.append(next(doubts)))
    monkeypatch.setattr(Function, "take_suspects", lambda self: suspicions.pop() if suspicions else None)
    tables = optimize(simulator, 6)
    assert simulator.calls[6:9] == simulator.calls[3:6] and len(simulator.calls) == 10
    assert list(tables.evaluations["error"]) == [""] * 5 + ["its result cannot be trusted: again"]
    assert overview(tables)["withdrawn"] == 5


SHIFTING = """
import sys, threading, time
# A thread that wakes now and then hides from the adapter whether the program is idle.
threading.Thread(target=lambda: [time.sleep(0.01) for _ in iter(int, 1)], daemon=True).start()
for count, line in enumerate(sys.stdin):
    if not line.strip():
        break
    time.sleep(0.1)
    if count == 2:
        print(137, 137, flush=True)
        time.sleep(0.1)
    print(line.strip(), flush=True)
"""


def test_results_that_a_stray_line_has_shifted_never_stay_in_a_run(tmp_path):
    evaluator = f"interface = 'lines'\ncommand = {json.dumps([sys.executable, 'sim.py'])}"
    tables = run(write_study(tmp_path, simulator=SHIFTING, evaluator=evaluator), 5, inline=False)
    good = [row for row in tables.evaluations if row["status"] == "ok"]
    assert len(good) >= 4 and all((row["f"], row["g"]) == (row["a"], row["b"]) for row in good)
    assert len(tables.evaluations) == 5


def fail(peer, job):
    peer.send({"type": "results", "results": [{"ticket": job["ticket"], "error": "no licence"}]})


@pytest.mark.parametrize("good_answers_first", [True, False])
def test_a_bad_worker_is_set_aside_and_tried_again(tmp_path, good_answers_first):
    running = ThreadedRun(write_study(tmp_path), 30, tmp_path / "out")
    good = Peer(running.file, name="good").ready()
    slow = good.job()
    if good_answers_first:
        good.answer(slow)
        slow = good.job()
    bad = Peer(running.file, name="node7").ready()
    for _ in range(0 if good_answers_first else 10):
        fail(bad, bad.job())
    if not good_answers_first:
        wait_for(lambda: running.latest.failed == 10)
        assert not bad.socket.poll(200), "it waits for the other worker's first result"
        good.answer(slow)
        slow = good.job()
    while "check" not in (job := bad.job()):
        fail(bad, job)
    for _ in range(3):
        fail(bad, job)
        job = bad.job()
        assert "check" in job
    wait_for(lambda: "node7 fails on a design that has worked before: no licence. It is set" in running.said)
    bad.answer(job)
    for _ in range(28):
        bad.answer(bad.job())
    good.answer(slow)
    assert [row["status"] for row in running.rows()] == ["ok"] * 30
    assert "node7 works again" in running.said and "No worker can" not in running.said
    good.close()
    bad.close()


def test_a_run_with_workers_stops_in_an_outage_and_leaves_them_waiting(tmp_path, monkeypatch):
    monkeypatch.setattr(stopping, "OUTAGE_SECONDS", (0.2, 0.2))
    running = ThreadedRun(write_study(tmp_path), 30, tmp_path / "out")
    worker = Peer(running.file).ready()
    for _ in range(5):
        worker.answer(worker.job())

    def fails_until_the_end():
        for message in worker.unread():
            assert message["type"] != "stop"
            for job in message.get("jobs", ()):
                fail(worker, job)
        return running.conclusion

    assert wait_for(fails_until_the_end).ending.reason == "outage"
    assert len(running.rows()) == 5 and "No worker can simulate: no licence" in running.said
    assert "finished" not in json.loads(running.file.read_text())
    worker.close()


IMPORT_FAILS = """
import os, pathlib
for mark in pathlib.Path().glob("held*"):
    mark.unlink()
    raise RuntimeError("licence still checked out")

def simulate(x, job):
    print(job.id, file=open("calls.log", "a"))
    if job.id == 2:
        pathlib.Path("held-1").touch()
        pathlib.Path("held-2").touch()
        os._exit(3)
    return {"f": x["a"], "g": x["b"]}
"""


def test_an_import_that_fails_for_a_while_ends_no_run(tmp_path):
    (tmp_path / "held").touch()
    tables = run(write_study(tmp_path, simulator=IMPORT_FAILS), 4, inline=False)
    assert list(tables.evaluations["status"]) == ["ok", "failed", "ok", "ok"] and calls(tmp_path) == [
        1,
        2,
        3,
        4,
    ]
    assert "local-1 cannot work for now" in tables.notices and "still checked out" in tables.notices
