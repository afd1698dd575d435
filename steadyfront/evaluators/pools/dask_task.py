"""What runs on a Dask worker. Each thread evaluates in a child process, as a thread cannot be killed."""

import pickle
import threading
from collections import defaultdict

from distributed import get_worker

from steadyfront.evaluators.workers.slot import Slot
from steadyfront.protocols.errors import RunError
from steadyfront.protocols.wire import Message
from steadyfront.system.processes import thread_limits

_idle_slots: defaultdict[str, list[Slot]] = defaultdict(list)
_lock = threading.Lock()


def evaluate(job: bytes) -> Message:
    session, setup, cores, entry, timeout = pickle.loads(job)
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    if not setup.folder.is_dir():
        raise RunError(
            f"The Dask worker at {worker.address} has no {setup.folder}. It needs the study's folder."
        )
    if "confirm" in entry:
        return _confirm(session, entry, timeout)
    with _lock:
        slot = _idle_slots[session].pop() if _idle_slots[session] else None
    slot = slot or Slot(setup, thread_limits(worker.state.nthreads, cores))
    try:
        # Dask only marks a running task when it is cancelled, or when the run that wants it is gone.
        result = slot.evaluate(entry, timeout, lambda: task.state == "cancelled")
    except BaseException:
        slot.close()
        raise
    if not result.get("cancelled"):
        with _lock:
            _idle_slots[session].append(slot)
    return result


def _confirm(session: str, entry: Message, timeout: float | None) -> Message:
    """For all of this worker's slots together."""
    with _lock:
        slots = _idle_slots.pop(session, [])
    reply: Message = {"ticket": entry["ticket"], "y": {}}
    for slot in slots:
        if "withdraw" in (own := slot.evaluate(entry, timeout)):
            reply = own | {"withdraw": reply.get("withdraw", []) + own["withdraw"]}
    with _lock:
        _idle_slots[session] += slots
    return reply


def close_slots(session: str) -> None:
    """Returns at once, since Dask calls it on the worker's event loop."""
    with _lock:
        slots = _idle_slots.pop(session, [])
    for slot in slots:
        threading.Thread(target=slot.close).start()
