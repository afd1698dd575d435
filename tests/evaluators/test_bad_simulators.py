import os
import sys

import pytest

from steadyfront.protocols.errors import InputError
from tests.orchestrator.runs import run
from tests.support import calls, processes_in, write_study

REGIONS = """
[variables]
region = { choices = %s }
[objectives]
f = "minimize"
"""

MISBEHAVING = """
import ctypes, os, pathlib, subprocess, sys, time

def simulate(x, job):
    with open(pathlib.Path(__file__).with_name("calls.log"), "a") as log:
        log.write(f"{job.id}\\n")
    region = x["region"]
    print("entering", region)
    if region == "raises":
        raise ValueError("misfire")
    if region == "exits":
        sys.exit(3)
    if region in ("aborts", "hangs"):
        # One child stays in the process group; another leaves it and loses its parent.
        subprocess.Popen(["sleep", "600"])
        subprocess.run(["sh", "-c", "sleep 600 &"], start_new_session=True)
    if region == "aborts":
        os.abort()
    if region == "segfaults":
        ctypes.string_at(0)
    if region == "hangs":
        time.sleep(600)
    if region == "recovers" and not os.path.exists("tried"):
        pathlib.Path("tried").touch()
        raise OSError("no licence")
    values = {"nan": float("nan"), "infinite": float("inf"), "text": "1.0"}
    return None if region == "none" else {"F" if region == "misnamed" else "f": values.get(region, 1.0)}
"""

EXPECTED = {
    "fine": ("ok", ""),
    "recovers": ("ok", ""),
    "raises": ("failed", "ValueError: misfire (sim.py, line 10)"),
    "exits": ("failed", "SystemExit: 3"),
    "nan": ("failed", 'the evaluator returned NaN for "f"'),
    "infinite": ("failed", 'the evaluator returned infinity for "f"'),
    "text": ("failed", "the evaluator returned '1.0' for \"f\", which is not a number"),
    "misnamed": ("failed", 'the evaluator returned no "f" (it returned F)'),
    "none": ("failed", "the evaluator returned None, not a dict"),
    "hangs": ("timeout", "no result within the time-out of 2 s"),
    "aborts": ("failed", "the evaluator was killed by SIGABRT"),
    "segfaults": ("failed", "the evaluator was killed by SIGSEGV"),
}


def test_every_misbehaviour_gets_its_status_after_the_retries_and_leaves_no_process(tmp_path):
    study = write_study(tmp_path, REGIONS % list(EXPECTED), MISBEHAVING, "timeout = 2\nretries = 1")
    tables = run(study, 100, inline=False, keys={"run.workers": 3})
    assert sorted(tables.evaluations["region"]) == sorted(EXPECTED)
    for row in tables.evaluations:
        status, reason = EXPECTED[row["region"]]
        assert row["status"] == status and row["error"].startswith(reason)
        assert (row["f"] is None) == (not row["feasible"]) == (status != "ok")
        assert calls(tmp_path).count(row["id"]) == (1 if row["region"] == "fine" else 2)
        log = tmp_path / f"out/jobs/{row['id']}/stderr.txt"
        assert log.exists() == (row["region"] != "fine")
        if status != "ok":
            assert log.read_text().startswith(f"entering {row['region']}\n")
    assert processes_in(tmp_path) == []


def test_inline_runs_give_the_same_statuses_for_all_but_crashes(tmp_path):
    regions = ["fine", "raises", "exits", "nan", "hangs"]
    study = write_study(
        tmp_path,
        REGIONS % regions,
        MISBEHAVING.replace("start_new_session=True", "check=True").replace("sleep 600 &", "true"),
        "timeout = 1",
    )
    rows = run(study, 100).evaluations
    assert {row["region"]: row["status"] for row in rows} == {
        region: EXPECTED[region][0] for region in regions
    }
    assert processes_in(tmp_path) == []


PROGRAM = """\
#!/bin/sh
read design
echo "Solver 3.1 {licensed}"; echo '{"progress": 0.5}'; echo "working in $PWD" >&2
case "$design" in
  *fine*) printf '{\\n  "f": 1.5, "id": %s, "argument": "%s", "given": %s\\n}\\ndone\\n' \\
    $STEADYFRONT_ID "$1" "$design" ;;
  *status*) echo "diverged" >&2; exit 7 ;;
  *killed*) kill -9 $$ ;;
  *nan*) echo '{"f": -nan}' ;;
  *cut*) echo '{"f": 1.5, "g": ' ;;
  *hangs*) sleep 600 & sleep 600 ;;
esac
"""


@pytest.mark.parametrize("inline", [False, True])
def test_a_json_command(tmp_path, inline):
    reasons = {
        "fine": "",
        "status": "the command exited with status 7: diverged",
        "killed": "the command was killed by SIGKILL",
        "nan": 'the evaluator returned NaN for "f"',
        "cut": "the command printed no JSON object",
        "hangs": "no result within the time-out",
    }
    (tmp_path / "solver").write_text(PROGRAM)
    (tmp_path / "solver").chmod(0o755)
    study = write_study(
        tmp_path, REGIONS % list(reasons), evaluator='command = ["./solver", "$HOME; *"]\ntimeout = 1.5'
    )
    rows = {row["region"]: row for row in run(study, 100, inline=inline).evaluations}
    for region, reason in reasons.items():
        assert rows[region]["error"].startswith(reason)
        folder = tmp_path / f"out/jobs/{rows[region]['id']}"
        assert (
            f"working in {folder}" in (folder / "stderr.txt").read_text() if reason else not folder.exists()
        )
    fine = rows["fine"]
    assert (fine["f"], fine["output.id"], fine["argument"]) == (1.5, fine["id"], "$HOME; *")
    assert fine["given"] == '{"region": "fine"}' and processes_in(tmp_path) == []


@pytest.mark.parametrize(
    ("evaluator", "message"),
    [
        ({"python": "sin.py:simulate"}, r"evaluator.python: there is no file sin.py. Did you mean sim.py\?"),
        ({"command": ["./solver"]}, "evaluator.command: there is no program ./solver"),
        ({"command": ["./sim.py"]}, "evaluator.command: ./sim.py is not executable"),
        ({"command": [f"{sys.executable} sim.py"]}, "Give each argument its own entry"),
        ({}, "evaluator: add python"),
    ],
)
def test_a_missing_evaluator_is_found_before_the_run_begins(tmp_path, evaluator, message):
    with pytest.raises(InputError, match=message):
        run(write_study(tmp_path), 5, inline=False, keys={"evaluator": evaluator})
    assert not (tmp_path / "out").exists()


def test_user_code_may_have_any_name_use_spawn_and_return_numpy(tmp_path, monkeypatch):
    monkeypatch.delenv("MKL_NUM_THREADS", raising=False)
    (tmp_path / "algorithms.py").write_text("def square(value): return value * value")
    simulator = """
        import multiprocessing, os, numpy, algorithms

        def simulate(x):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                f = pool.apply(algorithms.square, [x["a"]])
            threads = os.environ["MKL_NUM_THREADS"]
            return {"f": numpy.float32(f), "g": numpy.int64(2), "curve": numpy.arange(2), "threads": threads}
    """
    tables = run(write_study(tmp_path, simulator=simulator), 1, inline=False, keys={"run.workers": 2})
    (row,) = tables.evaluations
    assert row["error"] == ""
    assert (row["f"], row["g"], row["curve"]) == (pytest.approx(row["a"] ** 2), 2, "[0, 1]")
    assert int(row["threads"]) == max(1, len(os.sched_getaffinity(0)) // 2)
