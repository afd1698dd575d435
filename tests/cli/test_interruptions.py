"""Real runs, cut short. Evaluations from number 8 on wait for a gate, so that we know what is in flight."""

import json
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from steadyfront.analysis.run_tables import RunTables
from tests.orchestrator.runs import run
from tests.support import calls, processes_in, read_csv, steadyfront, wait_for, write_study

GATED = {"GATE_FROM": "8", "SIMULATION_SECONDS": "0.005"}
ARGUMENTS = ("run", "study.toml", "--evaluations", 20, "--out", "out", "--seed", 1)
MODES = pytest.mark.parametrize(("mode", "in_flight"), [("--workers=2", [8, 9]), ("--inline", [8])])


def start_until_gated(tmp_path, background, mode, in_flight):
    write_study(tmp_path)
    process = background(*ARGUMENTS, mode, env=GATED)
    wait_for(lambda: set(in_flight) <= set(calls(tmp_path)))
    return process


def assert_resumes(tmp_path, repeated):
    wait_for(lambda: not processes_in(tmp_path))
    tables = run(tmp_path / "study.toml", 20)
    assert tables.evaluations["id"] == list(range(1, 21)) and "diverged" not in tables.notices
    assert sorted(calls(tmp_path)) == sorted([*range(1, 21), *repeated])


@MODES
def test_the_first_ctrl_c_waits_for_what_is_running(tmp_path, background, mode, in_flight):
    process = start_until_gated(tmp_path, background, mode, in_flight)
    # To the whole group, as a terminal sends it.
    os.killpg(process.pid, signal.SIGINT)
    wait_for(lambda: "still running: 8" in process.said())
    (tmp_path / "gate").touch()
    assert process.wait() == 130 and len(read_csv(tmp_path / "out/evaluations.csv")) == in_flight[-1]
    assert_resumes(tmp_path, [])


@MODES
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_second_ctrl_c_or_sigterm_ends_at_once(tmp_path, background, mode, in_flight, number):
    process = start_until_gated(tmp_path, background, mode, in_flight)
    if number == signal.SIGINT:
        process.send_signal(number)
        wait_for(lambda: "still running" in process.said())
    process.send_signal(number)
    assert process.wait() == 128 + number and len(read_csv(tmp_path / "out/evaluations.csv")) == 7
    assert_resumes(tmp_path, in_flight)


def test_a_run_can_be_read_live_and_after_kill_9_which_nothing_outlives(tmp_path, background):
    process = start_until_gated(tmp_path, background, "--workers=2", [8, 9])

    def status():
        facts = json.loads(steadyfront("status", tmp_path / "out", "--json").stdout)
        return facts["state"], facts["evaluations"]

    assert status() == ("running", 7)
    process.kill()
    process.wait()
    assert status() == ("crashed", 7)
    assert_resumes(tmp_path, [8, 9])


def test_local_workers_that_are_killed_take_their_simulators_along_and_are_replaced(tmp_path, background):
    process = start_until_gated(tmp_path, background, "--workers=2", [8, 9])
    (host,) = psutil.Process(process.pid).children()
    simulators = host.children()
    host.kill()
    wait_for(lambda: not set(simulators) & set(processes_in(tmp_path)))
    (tmp_path / "gate").touch()
    assert process.wait() == 0 and sorted(calls(tmp_path)) == sorted([*range(1, 21), 8, 9])


def test_a_full_disk_ends_the_run_clearly_and_it_resumes(tmp_path):
    study = write_study(tmp_path)

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    arguments = (*ARGUMENTS, "--evaluations", 60, "--inline")
    env = os.environ | {"SIMULATION_SECONDS": "0.005"}
    done = steadyfront(*arguments, cwd=tmp_path, status=1, preexec_fn=limit_file_size, env=env)
    assert "If the disk or quota is full" in done.stderr and "Traceback" not in done.stderr
    assert len(RunTables.read(tmp_path / "out").evaluations) >= len(calls(tmp_path)) - 1 > 0
    assert run(study, 60).evaluations["id"] == list(range(1, 61)) and len(calls(tmp_path)) <= 61


def test_the_short_version_of_the_kill_benchmark():
    script = Path(__file__).parents[2] / "benchmarks/durability/kill.py"
    arguments = ["--kills", "6", "--algorithms", "nsga2", "mo-gomea"]
    done = subprocess.run([sys.executable, script, *arguments], capture_output=True, text=True)
    assert done.returncode == 0 and " 6 kills" in done.stdout, done.stdout + done.stderr
