"""One attempt at a job, from the `evaluate` message's entry to the `results` message's."""

import contextlib
import shutil
import time
import traceback
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from steadyfront.evaluators.adapters.base import Adapter
from steadyfront.evaluators.job import EvaluationFailed, Job, append_log, discard_folder, latest_folder
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.durations import spell
from steadyfront.protocols.outputs import fault_in
from steadyfront.protocols.wire import LONGEST_ERROR, Message, flat_outputs

SLOW_SECONDS = 0.25
"""Only quick jobs wait behind each other. Those behind a slow one go back, as the run may be stopping."""
_PACKAGE = str(Path(__file__).parents[1])


class TimedOut(BaseException):
    """Interrupts an inline evaluation. Not an Exception, which the simulator might catch."""


def handed_back(entries: Iterable[Message]) -> list[Message]:
    return [cancelled(entry["ticket"]) for entry in entries]


def timed_out(seconds: float) -> Message:
    return {"error": f"no result within the time-out of {spell(seconds)}", "timeout": True}


def cancelled(ticket: str) -> Message:
    return {"ticket": ticket, "error": "cancelled", "cancelled": True}


def attempt(adapter: Adapter, entry: Message, printed: Callable[[], bytes] = bytes) -> Message:
    """Evaluates, checks the outputs and keeps or removes the folder. `printed` gives what it has printed."""
    reply = _confirmed(adapter) if "confirm" in entry else _evaluated(adapter, entry, printed)
    if adapter.may_withdraw and (suspicion := adapter.take_suspects()):
        reply |= {"withdraw": list(suspicion.ids), "withdraw_reason": suspicion.reason[:LONGEST_ERROR]}
    return reply


def _confirmed(adapter: Adapter) -> Message:
    adapter.confirm()
    return {"y": {}, "seconds": 0.0}


def _evaluated(adapter: Adapter, entry: Message, printed: Callable[[], bytes]) -> Message:
    setup = adapter.setup
    job = Job(entry["id"], entry["seed"], setup.jobs, setup.folder)
    details = ""
    start = time.perf_counter()
    try:
        outputs = adapter.evaluate(entry["x"], job)
        if isinstance(outputs, (dict, Mapping)):
            outputs = flat_outputs(outputs)
        fault = fault_in(outputs, setup.outputs)
        reply: Message = {"error": fault} if fault else {"y": outputs}
    except EvaluationFailed as failure:
        reply = {"error": str(failure)[:LONGEST_ERROR]}
    except TimedOut:
        reply = timed_out(setup.table.timeout_seconds or 0)
    except (Exception, SystemExit) as error:
        reply, details = {"error": _summary(error)}, traceback.format_exc()
    reply["seconds"] = time.perf_counter() - start + adapter.seconds_ahead

    keep = "none" if "check" in entry else setup.table.keep
    if keep == "all" or (keep == "failed" and "error" in reply):
        # A full disk must not cost the result as well as the log.
        with contextlib.suppress(OSError):
            reason = details or (f"{reply['error']}\n" if "error" in reply else "")
            append_log(job.folder, printed() + reason.encode(errors="replace"))
    else:
        discard_folder(job)
    return reply


def log_broken_attempt(setup: Setup, entry: Message, printed: bytes, reason: str) -> None:
    """Keeps or removes the folder of an attempt whose process has died or been killed."""
    folder = latest_folder(setup.jobs, entry["id"])
    with contextlib.suppress(OSError):
        if setup.table.keep != "none" and not entry.keys() & {"check", "confirm"}:
            folder = folder or Job(entry["id"], entry["seed"], setup.jobs).folder
            append_log(folder, printed + f"{reason}\n".encode())
        elif folder:
            shutil.rmtree(folder)


def _summary(error: BaseException) -> str:
    text = traceback.format_exception_only(error)[-1].strip()[: LONGEST_ERROR - 200]
    frames = [f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(_PACKAGE)]
    # The deepest line in the evaluator's own file says more than one inside a library.
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    return f"{text} ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else text
