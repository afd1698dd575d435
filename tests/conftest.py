import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import COMMAND

# Tests start many small processes, each of which would otherwise start a thread for every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell starts a background job with SIGINT ignored, and every process that a test starts would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def _forbid_skip(report):
    """In CI everything is installed, so a skip means that something went untested."""
    if os.environ.get("STEADYFRONT_NO_SKIPS") and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"STEADYFRONT_NO_SKIPS allows no skip. {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _forbid_skip((yield))


@pytest.fixture
def background(tmp_path):
    """Starts `steadyfront ARGUMENTS` in tmp_path. The process's `said()` is its output so far."""
    started = []

    def start(*arguments, env=None):
        log = tmp_path / f"output-{len(started)}.txt"
        with log.open("w") as file:
            process = subprocess.Popen(
                [*COMMAND, *map(str, arguments)],
                cwd=tmp_path,
                env={**os.environ, **(env or {})},
                stdout=file,
                stderr=file,
                start_new_session=True,
            )
        process.said = log.read_text
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture(autouse=True)
def forget_simulators(tmp_path_factory):
    """An inline run imports its simulator, and another test may have a different file of that name."""
    modules, path = set(sys.modules), list(sys.path)
    yield
    sys.path[:] = path
    homes = (str(tmp_path_factory.getbasetemp()), str(Path(__file__).parents[1] / "examples"))
    for name in sys.modules.keys() - modules:
        if str(getattr(sys.modules[name], "__file__", "")).startswith(homes):
            del sys.modules[name]
