"""A worker that a user starts: finds the run through its connection file, and serves it."""

import os
import signal
import socket
import sys
import time
from pathlib import Path

from steadyfront.evaluators.adapters import check_evaluator
from steadyfront.evaluators.identity import fingerprint, identity_of
from steadyfront.evaluators.local_workers import allow_many_files
from steadyfront.evaluators.processes import thread_limits
from steadyfront.evaluators.setup import Setup
from steadyfront.evaluators.slot import Slot
from steadyfront.evaluators.worker import Link, serve
from steadyfront.protocols.connection import FILE_NAME, Connection
from steadyfront.protocols.durations import spell, to_seconds
from steadyfront.protocols.errors import InputError, KeyMistake, RunError
from steadyfront.protocols.study import Study, blamed_on
from steadyfront.protocols.text import counted


def work_for(path: Path, study: Study, slots: int, patience: str, jobs: Path | None) -> int:
    """Returns the signal that ended the work, or 0 if the run did."""
    try:
        seconds = to_seconds(patience) or 0.0
    except KeyMistake as mistake:
        raise InputError(f"--patience: {mistake}") from None
    path = path / FILE_NAME if path.is_dir() else path
    setup = Setup.of(study, jobs or path.parent / "jobs")
    with blamed_on(study.source):
        check_evaluator(setup)
    connection = _await_connection(path, seconds)

    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, frame: signals.append(number))
    allow_many_files()
    name, digests = f"{socket.gethostname()}-{os.getpid()}", fingerprint(identity_of(study))
    names = [name] if slots == 1 else [f"{name}-{number}" for number in range(1, slots + 1)]
    links = [Link(connection, name, Slot(setup, thread_limits(slots)), digests) for name in names]
    print(f"Working for {connection.address} with {counted(slots, 'slot')}.", file=sys.stderr)
    serve(links, seconds, should_leave=lambda: bool(signals))
    print(f"Delivered {counted(sum(link.delivered for link in links), 'result')}.", file=sys.stderr)
    return signals[0] if signals else 0


def _await_connection(path: Path, patience: float) -> Connection:
    give_up = time.monotonic() + patience
    if not path.exists():
        print(f"Waiting up to {spell(patience)} for {path} to appear.", file=sys.stderr)
    while not path.exists():
        if time.monotonic() > give_up:
            raise RunError(f"{path} has not appeared in {spell(patience)}, so this worker gives up.")
        time.sleep(0.2)
    return Connection.read(path)
