"""What the speed benchmarks share: timing the real command, and printing Markdown tables."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

COMMAND = [sys.executable, "-m", "steadyfront"]


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def timed(*arguments: object, cwd: Path | None = None) -> Cost:
    """The whole command, from the start of Python to its exit."""
    with tempfile.TemporaryFile("w+") as said:
        start = time.perf_counter()
        process = subprocess.Popen([*COMMAND, *map(str, arguments)], cwd=cwd, stdout=said, stderr=said)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        said.seek(0)
        if status:
            raise SystemExit(said.read())
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def timed_run(study: object, algorithm: str, evaluations: int, *flags: object) -> Cost:
    with tempfile.TemporaryDirectory() as out:
        arguments = ["--algorithm", algorithm, "--evaluations", evaluations, "--seed", 1, "--out", out]
        return timed("run", study, *arguments, *flags)


def print_header(*names: str) -> None:
    print_row(names)
    print_row(["---"] * len(names))


def print_row(cells: Sequence[object]) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
