"""Shows in run.db itself that a run is live, for when its lock has been removed or holds within one node only."""

import os
import socket
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from steadyfront.protocols.errors import InputError
from steadyfront.system.processes import has_open

STALE_SECONDS = 20.0
_POLL_SECONDS = 0.5


def heartbeat() -> dict[str, Any]:
    return {"host": socket.gethostname(), "pid": os.getpid(), "time": time.time()}


def refuse_if_live(path: Path, facts: Mapping[str, Any], read_facts: Callable[[], Mapping[str, Any]]) -> None:
    """A run that this misses, such as a suspended one on another host, is stopped by its writer's own check."""
    if facts["ending"] or not (last := facts.get("heartbeat")):
        return
    if last["host"] == socket.gethostname():
        is_live = last["pid"] != os.getpid() and has_open(last["pid"], path)
    else:
        # The two clocks may differ, so only a new heartbeat is proof.
        give_up, is_live = min(last["time"], time.time()) + STALE_SECONDS, False
        while not is_live and time.time() < give_up:
            time.sleep(_POLL_SECONDS)
            is_live = read_facts().get("heartbeat") != last
    if is_live:
        raise InputError(
            f"{path.parent} is in use: process {last['pid']} on {last['host']} is already running it. "
            "Wait for that run, stop it, or choose another --out."
        )
