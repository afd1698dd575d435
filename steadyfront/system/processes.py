"""Child processes that cannot outlive their parent, and the killing of all that they started."""

import contextlib
import os
import secrets
import signal
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from steadyfront.system import posix

_MARK_PREFIX = "STEADYFRONT_TREE_"
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_limits(workers: int, cores: int | None = None) -> dict[str, str]:
    """Environment that shares the cores among workers, as joblib does. The user's own settings win."""
    share = str(max((cores or core_count()) // max(workers, 1), 1))
    return {name: os.environ.get(name, share) for name in _THREAD_VARIABLES}


def describe_exit(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    try:
        return f"was killed by {signal.Signals(-status).name} ({signal.strsignal(-status)})"
    except ValueError:
        return f"was killed by signal {-status}"


class ProcessTree:
    """A program in a session of its own, so that a terminal's Ctrl-C passes it by. Close it after use."""

    def __init__(
        self,
        arguments: Sequence[str],
        *,
        cwd: Path | None = None,
        env: Mapping[str, str] | None = None,
        stdin: int | IO[Any] = subprocess.DEVNULL,
        stdout: int | IO[Any] | None = None,
        stderr: int | IO[Any] | None = None,
        pass_fds: Sequence[int] = (),
    ) -> None:
        posix.require_posix()
        # Inherited by every descendant, even one that has left the session and lost its parent.
        self._mark = _MARK_PREFIX + secrets.token_hex(8)
        far_end, self._parent_pipe = os.pipe()
        try:
            self.process = subprocess.Popen(
                arguments,
                cwd=cwd,
                env={**os.environ, **(env or {}), self._mark: "1"},
                stdin=stdin,
                stdout=stdout,
                stderr=stderr,
                pass_fds=(far_end, *pass_fds),
                start_new_session=True,
            )
            _kill_group_when_closed(far_end, self.process.pid)
        except BaseException:
            os.close(self._parent_pipe)
            raise
        finally:
            os.close(far_end)

    def __enter__(self) -> "ProcessTree":
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def close(self) -> None:
        """Kills what is left. Only a program that didn't end well is worth a search for strays."""
        if self._parent_pipe < 0:
            return
        strays = self.process.poll() != 0
        if self.process.returncode is None:
            _kill_descendants(self.process.pid)
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        if strays:
            _kill_marked(self._mark)
        self.process.wait()
        os.close(self._parent_pipe)
        self._parent_pipe = -1


class NewDescendants:
    """The processes that this one starts from now on, and theirs. Close it after use."""

    def __init__(self) -> None:
        self._bystanders = _descendants(os.getpid())
        self._mark = _MARK_PREFIX + secrets.token_hex(8)
        os.environ[self._mark] = "1"

    def kill(self) -> None:
        """Best called before an exception unwinds, which may kill a child and so orphan its children."""
        _kill_descendants(os.getpid(), spare=self._bystanders)
        _kill_marked(self._mark)

    def close(self) -> None:
        os.environ.pop(self._mark, None)


def start_detached(arguments: Sequence[str]) -> subprocess.Popen[bytes]:
    """A program that reads a pipe from us, and that neither Ctrl-C nor our death ends."""
    return subprocess.Popen(
        arguments, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True
    )


def has_open(pid: int, path: Path) -> bool:
    import psutil

    with contextlib.suppress(psutil.Error, OSError):
        return str(path.resolve()) in {file.path for file in psutil.Process(pid).open_files()}
    return False


def _descendants(pid: int) -> frozenset[int]:
    import psutil

    return frozenset(child.pid for child in psutil.Process(pid).children(recursive=True))


def _kill_descendants(pid: int, spare: frozenset[int] = frozenset()) -> None:
    import psutil

    with contextlib.suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                if child.pid not in spare:
                    child.kill()


def _kill_marked(mark: str) -> None:
    import psutil

    for pid in psutil.pids():
        with contextlib.suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            if pid != os.getpid() and mark in process.environ():
                process.kill()


def _kill_group_when_closed(pipe: int, group: int) -> None:
    """Has the kernel kill `group` when the pipe's other end closes, as it does however this process dies."""
    fcntl = posix.fcntl
    with contextlib.suppress(ProcessLookupError):
        fcntl.fcntl(pipe, fcntl.F_SETOWN, -group)
        if hasattr(fcntl, "F_SETSIG"):
            fcntl.fcntl(pipe, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(pipe, fcntl.F_SETFL, os.O_ASYNC)
