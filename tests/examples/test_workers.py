"""The workers in C and JavaScript, built and run for real."""

import math
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from steadyfront.orchestrator.network.listening import Listening
from tests.remote import Peer, ThreadedRun
from tests.support import steadyfront, wait_for

EXAMPLE = Path(__file__).parents[2] / "examples/workers"


@pytest.fixture(scope="module")
def c_worker(tmp_path_factory):
    if not (shutil.which("cc") and shutil.which("pkg-config")):
        pytest.skip("needs a C compiler and pkg-config")
    for msgpack in ("msgpack", "msgpack-c"):
        flags = subprocess.run(
            ["pkg-config", "--cflags", "--libs", "libzmq", msgpack], capture_output=True, text=True
        )
        if not flags.returncode:
            program = tmp_path_factory.mktemp("c") / "worker"
            strict = ["-Wall", "-Wextra", "-Werror"]
            subprocess.run(
                ["cc", *strict, EXAMPLE / "worker.c", "-o", program, *flags.stdout.split(), "-lm"], check=True
            )
            return [str(program)]
    return pytest.skip("needs libzmq3-dev and libmsgpack-dev")


@pytest.fixture
def js_worker():
    if not shutil.which("node"):
        pytest.skip("needs Node")
    if not (EXAMPLE / "node_modules/zeromq").is_dir():
        pytest.skip("needs `npm install` in examples/workers")
    return ["node", str(EXAMPLE / "worker.js")]


def test_c_javascript_and_python_serve_one_encrypted_run(tmp_path, background, c_worker, js_worker):
    # A window of 3 keeps the quick workers from spending the budget before the last has joined.
    keys = {"run.reproducible": True, "run.window": 3}
    run = ThreadedRun(
        EXAMPLE / "study.toml", 60, tmp_path / "out", keys, listening=Listening("127.0.0.1", encrypt=True)
    )
    blocker = Peer(run.file, slots=3).ready()
    wait_for(lambda: run.latest.busy == 3)
    workers = [subprocess.Popen([*command, run.file]) for command in (c_worker, js_worker)]
    try:
        workers.append(
            background("worker", run.file, "--study", EXAMPLE, env={"PYTHONDONTWRITEBYTECODE": "1"})
        )
        wait_for(lambda: run.latest.slots == 6)
        blocker.close()
        rows = run.rows()
        assert [worker.wait(30) for worker in workers] == [0, 0, 0]
    finally:
        for worker in workers:
            worker.kill()
    assert len(rows) == 60
    assert {row["worker"].rpartition("-")[2] for row in rows} == {str(worker.pid) for worker in workers}
    for row in rows:
        left, right, height = (float(row[name]) for name in ("left", "right", "height"))
        long, short = math.hypot(4, height), math.hypot(1, height)
        assert float(row["volume"]) == pytest.approx(left * long + right * short, rel=1e-14)
        assert float(row["stress"]) == pytest.approx(
            max(20 * long / left, 80 * short / right) / height, rel=1e-14
        )


def test_the_c_worker_passes_check(c_worker):
    done = steadyfront("check", "--worker", shlex.join(c_worker), cwd=EXAMPLE)
    assert done.stdout.endswith("connects with CURVE\nThe worker speaks protocol 1.\n")
