"""A run's folder: the names of its files, and the lock that keeps a second orchestrator out."""

import contextlib
import os
import socket
import time
from collections.abc import Iterator
from pathlib import Path

from steadyfront.protocols.errors import InputError, RunError
from steadyfront.system.files import lock

DATABASE = "run.db"
FRONT = "front.csv"
EVALUATIONS = "evaluations.csv"
JOBS = "jobs"
_LOCK = "run.lock"
# A reader holds the lock for an instant to see whether it is free.
_LOCK_WAIT = 1.0


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes the folder and holds it. The system frees the lock however this process ends."""
    path = folder / _LOCK
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = _acquire(path)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{folder} is not a folder. Choose another with --out.") from None
    except OSError as error:
        raise RunError(f"Cannot write to and lock the folder {folder}: {error.strerror}.") from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            path.unlink()
        os.close(descriptor)


def holder(folder: Path) -> str | None:
    """Which process is running this folder, if any."""
    with contextlib.suppress(OSError), (folder / _LOCK).open() as file:
        try:
            lock(file.fileno(), shared=True)
        except BlockingIOError:
            return file.read() or "another process"
    return None


def is_running_here(folder: Path) -> bool:
    return (holder(folder) or "").endswith(f" on {socket.gethostname()}")


def _acquire(path: Path) -> int:
    give_up = time.monotonic() + _LOCK_WAIT
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            with contextlib.suppress(BlockingIOError, FileNotFoundError):
                lock(descriptor)
                # The last holder may have removed the file after we opened it.
                if os.path.samestat(path.stat(), os.fstat(descriptor)):
                    os.ftruncate(descriptor, 0)
                    os.write(descriptor, f"process {os.getpid()} on {socket.gethostname()}".encode())
                    return os.dup(descriptor)
        finally:
            os.close(descriptor)
        if time.monotonic() > give_up:
            raise InputError(
                f"{path.parent} is in use: {holder(path.parent) or 'another process'} is already running it. "
                "Wait for that run, stop it, or choose another --out."
            )
        time.sleep(0.05)
