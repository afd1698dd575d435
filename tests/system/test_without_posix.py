"""What must work on Windows, tried on Linux with all that only POSIX has taken away."""

import subprocess
import sys

import pytest

import steadyfront

# Two libraries are imported first: on Linux they expect POSIX, and on Windows they do without it.
WITHOUT_POSIX = """
import os, select, signal, socket, sys, platformdirs, psutil
for name in ("fcntl", "resource", "termios", "pwd", "grp"):
    sys.modules[name] = None
ON_WINDOWS = "SIGABRT SIGFPE SIGILL SIGINT SIGSEGV SIGTERM SIG_DFL SIG_IGN".split()
lacking = {
    signal: [name for name in dir(signal) if name.startswith(("SIG", "ITIMER")) and name not in ON_WINDOWS]
    + "alarm setitimer getitimer pause pthread_kill pthread_sigmask sigwait siginterrupt".split(),
    os: "fork killpg setsid getsid getpgid setpgid getuid geteuid fchmod pread pwrite sched_getaffinity "
    "register_at_fork set_blocking statvfs nice mkfifo O_ASYNC O_DIRECTORY O_NONBLOCK".split(),
    select: ["poll", "epoll"],
    socket: ["AF_UNIX"],
}
for module, names in lacking.items():
    for name in names:
        delattr(module, name)
"""

COMMANDS = """
from steadyfront.cli import main
for line in sys.argv[1:]:
    sys.argv[1:] = line.split()
    try:
        main()
    except SystemExit as end:
        print("exit", end.code, flush=True)
"""

LIBRARY = """
import steadyfront
variables = {"a": {"low": 0, "high": 1}}
optimizer = steadyfront.Optimizer(variables=variables, objectives={"f": "minimize"}, algorithm="nsga2")
(trial,) = optimizer.ask()
optimizer.tell(trial, {"f": 1.0})
print(len(optimizer.front), len(steadyfront.load("run").evaluations))
"""


def without_posix(folder, code, *arguments):
    command = [sys.executable, "-c", WITHOUT_POSIX + code, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def folder(tmp_path):
    steadyfront.optimize(
        lambda x: {"f": x["a"], "g": 1 - x["a"]},
        variables={"a": {"low": 0, "high": 1}},
        objectives={"f": "minimize", "g": "minimize"},
        algorithm="nsga2",
        evaluations=12,
        inline=True,
        out=tmp_path / "run",
    )
    (tmp_path / "run" / "report.html").unlink()
    return tmp_path


def test_runs_can_be_read_and_searches_driven(folder):
    said = without_posix(folder, LIBRARY + COMMANDS, "status run", "export run", "pick run", "report run")
    assert said.stdout.startswith("1 12\n") and said.stdout.count("exit 0\n") == 4, said.stderr
    assert said.stdout.count(",ok,") == 12
    assert (folder / "run" / "report.html").exists()


def test_a_test_bench_can_be_served(tmp_path):
    (tmp_path / "rig.toml").write_text('[variables]\na = { low = 0, high = 1 }\n[objectives]\nf = "minimize"')
    (tmp_path / "day.csv").write_text("id,f\n1,2.5")
    said = without_posix(tmp_path, COMMANDS, "ask rig.toml", "tell rig.toml day.csv")
    assert said.stdout.count("exit 0\n") == 2, said.stderr
    assert steadyfront.load(tmp_path / "runs/rig").front["f"] == [2.5]


def test_commands_that_run_simulators_point_to_wsl_in_one_line(tmp_path):
    said = without_posix(tmp_path, COMMANDS, "run zdt1", "check zdt1", "worker run --study zdt1")
    assert said.stdout == "exit 2\n" * 3
    assert ["WSL" in line for line in said.stderr.splitlines()] == [True] * 3
    assert not list(tmp_path.iterdir())
