"""A worker that a user starts: finds the run through its connection file, and serves it."""

import contextlib
import os
import signal
import socket
import sys
import time
from pathlib import Path

from steadyfront.evaluators.adapters import check_evaluator
from steadyfront.evaluators.identity import fingerprint, identity_of
from steadyfront.evaluators.setup import Setup
from steadyfront.evaluators.workers.reconnect import FINISHED_PATIENCE, Reconnector
from steadyfront.evaluators.workers.serving import closing, work
from steadyfront.evaluators.workers.slot import Slot
from steadyfront.evaluators.workers.worker import Refused, Worker, describe_host
from steadyfront.protocols.connection import FILE_NAME, Connection
from steadyfront.protocols.durations import spell, to_seconds
from steadyfront.protocols.errors import InputError, KeyMistake, RunError
from steadyfront.protocols.study import Study, blamed_on
from steadyfront.protocols.text import counted, printable
from steadyfront.system.files import allow_many_files
from steadyfront.system.processes import thread_limits
from steadyfront.system.signals import stop_signals

_POLL_SECONDS = 0.2


def work_for(path: Path, study: Study, slots: int, patience: str, jobs: Path | None) -> int:
    """Returns the signal that ended the work, or 0 if the run did."""
    try:
        seconds = to_seconds(patience) or 0.0
    except KeyMistake as mistake:
        raise InputError(f"--patience: {mistake}") from None
    # The run's folder may not be there yet.
    path = path / FILE_NAME if path.is_dir() or not (path.suffix or path.exists()) else path
    setup = Setup.of(study, jobs or path.parent / "jobs")
    with blamed_on(study.source):
        check_evaluator(setup)
    connection = _await_connection(path, seconds)

    signals: list[int] = []
    for number in stop_signals():
        signal.signal(number, lambda number, frame: signals.append(number))
    allow_many_files()
    name, digests = f"{socket.gethostname()}-{os.getpid()}", fingerprint(identity_of(study))
    names = [name] if slots == 1 else [f"{name}-{number}" for number in range(1, slots + 1)]
    about = describe_host(name, setup) | {"study": digests}
    workers = [Worker(connection, name, Slot(setup, thread_limits(slots)), about) for name in names]
    if connection.finished:
        _say(
            f"That run has finished. Waiting {spell(min(seconds, FINISHED_PATIENCE))} in case it is extended."
        )
    else:
        _say(f"Working for {connection.address} with {counted(slots, 'slot')}.")
    with (
        closing(workers),
        contextlib.closing(Reconnector(path, connection, workers, seconds, _say)) as reconnector,
    ):
        while True:
            try:
                work(workers, should_leave=lambda: bool(signals) or reconnector.run_has_finished())
                break
            except Refused:
                # The token may have been an earlier run's.
                if not reconnector.reload_connection_file():
                    raise
    if signals:
        _say(f"Stopped by {signal.Signals(signals[0]).name}. Unfinished jobs go back to the run.")
    _say(f"Delivered {counted(sum(worker.delivered for worker in workers), 'result')}.")
    return signals[0] if signals else 0


def _say(text: str) -> None:
    # A worker outlives the terminal that started it.
    with contextlib.suppress(OSError):
        print(printable(text), file=sys.stderr)


def _await_connection(path: Path, patience: float) -> Connection:
    if not path.exists():
        _say(f"Waiting up to {spell(patience)} for {path} to appear.")
    # Counted in sleeps, so that a pause of this process costs one at most.
    waited = 0.0
    while not path.exists() or not path.stat().st_size:
        if waited > patience:
            raise RunError(f"{path} has not appeared in {spell(patience)}, so this worker gives up.")
        time.sleep(_POLL_SECONDS)
        waited += _POLL_SECONDS
    return Connection.read(path)
