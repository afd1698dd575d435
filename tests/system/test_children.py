"""A simulator's own children, and a simulator that is suspended."""

import signal
import subprocess
import sys
import time

import psutil
import pytest

from steadyfront.analysis.run_tables import RunTables
from tests.orchestrator.runs import run
from tests.support import calls, processes_in, wait_for, write_study

TERMINATING = """
import multiprocessing, time
def simulate(x):
    child = multiprocessing.get_context("fork").Process(target=time.sleep, args=(30,))
    child.start()
    child.terminate()
    child.join()
    return {"f": child.exitcode, "g": 0}
"""


@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
def test_a_child_of_an_inline_simulator_dies_of_sigterm(tmp_path):
    assert (
        list(run(write_study(tmp_path, simulator=TERMINATING), 3).evaluations["f"]) == [-signal.SIGTERM] * 3
    )


ORPHANING = """
import subprocess
def simulate(x):
    subprocess.run("sleep 600 &", shell=True, start_new_session=True)
    subprocess.run("/bin/sleep 600 & wait", shell=True, env={})
"""


def test_an_inline_time_out_ends_the_solver_behind_a_wrapper(tmp_path):
    tables = run(write_study(tmp_path, simulator=ORPHANING, evaluator="timeout = 0.5"), 1)
    assert list(tables.evaluations["status"]) == ["timeout"]
    wait_for(lambda: not processes_in(tmp_path), 10)


SCRIPT = """
import dataclasses, multiprocessing, sys, steadyfront

@dataclasses.dataclass
class Load:
    size: float

def respond(load):
    return Load(2 * load.size)

def simulate(x):
    outputs = {}
    for name, method in (("f", "fork"), ("g", "spawn")):
        with multiprocessing.get_context(method).Pool(1) as pool:
            outputs[name] = pool.apply(respond, [Load(x["a"])]).size
    return outputs

if __name__ == "__main__":
    run = steadyfront.optimize(simulate, variables={"a": {"low": 0, "high": 1}}, algorithm="random",
        objectives={"f": "minimize", "g": "minimize"}, evaluations=1, quiet=True, timeout=80)
    (row,) = run.evaluations
    assert row["f"] == row["g"] == 2 * row["a"]
"""


def test_a_scripts_function_may_hand_its_helpers_to_a_pool(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_suspended_run_times_nothing_out(tmp_path, background):
    write_study(tmp_path, evaluator="timeout = 4")
    command, env = ("run", "study.toml", "--evaluations=1"), {"GATE_FROM": "1"}
    runs = [background(*command, "--out=inline", "--inline", env=env)]
    wait_for(lambda: len(calls(tmp_path)) == 1)
    runs[0].send_signal(signal.SIGSTOP)
    runs.append(background(*command, "--out=workers", env=env))
    wait_for(lambda: len(calls(tmp_path)) == 2)
    tree = [psutil.Process(runs[1].pid), *psutil.Process(runs[1].pid).children(recursive=True)]
    for process in tree:
        process.suspend()
    time.sleep(4.5)
    for process in (*tree, psutil.Process(runs[0].pid)):
        process.resume()
    time.sleep(0.3)
    (tmp_path / "gate").touch()
    assert [process.wait(90) for process in runs] == [0, 0]
    for folder in ("inline", "workers"):
        assert list(RunTables.read(tmp_path / folder).evaluations["status"]) == ["ok"]
