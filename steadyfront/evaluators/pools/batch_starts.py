"""Finds the batch jobs that will never connect. Dask itself notices only those that have done so and left."""

import subprocess
from collections.abc import Collection, Mapping
from typing import Any

_LISTINGS = {"slurm": ("squeue", "--all", "-h", "-o", "%i %t"), "pbs": ("qstat",), "sge": ("qstat",)}
# Some systems go on listing a job that has ended. The state is in this column.
_ENDED = {"slurm": (1, {"CD", "CA", "F", "TO", "NF", "OOM"}), "pbs": (4, {"C", "F"}), "sge": (4, {"Eqw"})}
FIRST_LOOK_SECONDS, _LONGEST_LOOK_GAP = 5.0, 60.0
CONNECT_SECONDS = 60.0
"""From the start of a job's script. It doubles whenever it proves too short, as a slow disk may be the cause."""


class StartWatch:
    def __init__(self, kind: str) -> None:
        self.has_connected = False
        self.failures = 0
        self._kind = kind
        self._connected: set[str] = set()
        self._started: dict[str, float] = {}
        self._missing: set[str] = set()
        self._known: set[str] = set()
        self._patience = CONNECT_SECONDS
        self._look_at = self._gap = 0.0

    def failed(self, jobs: Mapping[str, Any], connected: Collection[str], now: float) -> list[str]:
        """The names of those among dask-jobqueue's `jobs` that have ended, or hang, without having connected."""
        self._connected.update(jobs[name].job_id for name in connected if name in jobs)
        self.has_connected |= bool(connected)
        waiting = {
            job.job_id: name for name, job in jobs.items() if job.job_id and job.job_id not in self._connected
        }
        for id, name in waiting.items():
            if id not in self._started and jobs[name].start_mark.exists():
                self._started[id] = now
        late = {id for id in waiting if now > self._started.get(id, now) + self._patience}
        self._patience *= 2 if late else 1
        failed = [waiting[id] for id in late | self._gone(waiting.keys(), now)]
        self.failures += len(failed)
        return failed

    def _gone(self, ids: Collection[str], now: float) -> set[str]:
        """Those that two listings in a row have lacked. The batch system is asked less often as the wait goes on."""
        if not self._known.issuperset(ids):
            self._known.update(ids)
            self._gap, self._look_at = FIRST_LOOK_SECONDS, now + FIRST_LOOK_SECONDS
        if not ids or now < self._look_at:
            return set()
        listed = self._listed()
        missing = set() if listed is None else set(ids) - listed
        gone, self._missing = missing & self._missing, missing
        self._gap = FIRST_LOOK_SECONDS if missing else min(2 * self._gap, _LONGEST_LOOK_GAP)
        self._look_at = now + self._gap
        return gone

    def _listed(self) -> set[str] | None:
        try:
            text = subprocess.run(
                _LISTINGS[self._kind],
                capture_output=True,
                text=True,
                errors="replace",
                check=True,
                timeout=30,
            ).stdout
        except (OSError, subprocess.SubprocessError):
            return None
        column, ended = _ENDED[self._kind]
        rows = [line.split() for line in text.splitlines() if line.strip()]
        return {row[0].partition(".")[0] for row in rows if ended.isdisjoint(row[column : column + 1])}
