"""Plays the run's part for someone's own worker, and says where that departs from the protocol."""

import contextlib
import json
import secrets
import shlex
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from steadyfront.evaluators.identity import fingerprint, identity_of
from steadyfront.orchestrator.network.worker_under_test import ProtocolViolation, WorkerUnderTest
from steadyfront.orchestrator.scheduling.messages import listed, outcome_of, refusal
from steadyfront.protocols.durations import spell
from steadyfront.protocols.errors import InputError, RunError
from steadyfront.protocols.study import Study
from steadyfront.protocols.text import one_line
from steadyfront.protocols.wire import PROTOCOL, Message

START_SECONDS = 60.0
ANSWER_SECONDS = 20.0
"""For whatever needs no simulation."""
_SIMULATION_SECONDS = 3600.0


def check_worker(command: str, study: Study, design: dict[str, Any], say: Callable[[str], None]) -> None:
    """Says each step that the worker passes, and raises `RunError` at the first that it fails."""
    try:
        arguments = shlex.split(command)
    except ValueError as error:
        raise InputError(f"--worker: {error}.") from None
    if not arguments:
        raise InputError('--worker: give the command that starts your worker, such as "node worker.js".')
    with tempfile.TemporaryDirectory(prefix="steadyfront-check-") as folder:
        with contextlib.closing(WorkerUnderTest(arguments, Path(folder, "plain"), encrypt=False)) as worker:
            check = _ProtocolCheck(worker, study, design)
            for step, action in check.steps():
                try:
                    detail = action()
                except ProtocolViolation as violation:
                    raise RunError(f"FAILED  {step}: {violation}{worker.log_tail()}") from None
                say(f"ok      {step}{f': {detail}' if detail else ''}")
        with contextlib.closing(WorkerUnderTest(arguments, Path(folder, "curve"), encrypt=True)) as worker:
            try:
                _ProtocolCheck(worker, study, design).ready()
                say("ok      connects with CURVE")
            except ProtocolViolation as violation:
                say(f"note    does not connect with CURVE, so other machines need --no-encrypt: {violation}")
    say(f"The worker speaks protocol {PROTOCOL}.")


class _ProtocolCheck:
    def __init__(self, worker: WorkerUnderTest, study: Study, design: dict[str, Any]) -> None:
        self._worker = worker
        self._design = design
        self._outputs = study.problem.simulated.derived.required
        self._fingerprint = fingerprint(identity_of(study))
        self._timeout = study.tables.evaluator.timeout_seconds
        self._allowance = (self._timeout or _SIMULATION_SECONDS) + ANSWER_SECONDS
        self._tickets: list[str] = []
        self._acks = False

    def steps(self) -> list[tuple[str, Callable[[], str | None]]]:
        return [
            ("sends ready", self.ready),
            ("evaluates a job", self._one_job),
            ("ignores unknown messages and fields", self._novelties),
            ("evaluates every job of a message", self._two_jobs),
            ("sends ready again when idle, and so finds a resumed run", self._resume),
            ("ends at stop", self._stop),
        ]

    def ready(self, seconds: float | None = None) -> None:
        seconds = seconds or START_SECONDS
        give_up = time.monotonic() + seconds
        while message := self._next(give_up):
            if message["type"] == "ready" and message.get("slots", 1):
                self._worker.send({"type": "welcome", "protocol": PROTOCOL})
                return
            if message["type"] != "ready" and not self._tickets:
                raise ProtocolViolation(
                    f'its first message has the type "{one_line(message["type"])}", not "ready".'
                )
        raise ProtocolViolation(
            f"no ready with a slot came in {spell(seconds)}. An idle worker sends one every few seconds."
        )

    def _one_job(self) -> str:
        start = time.monotonic()
        outputs = self._evaluate(1)
        self._allowance = 10 * (time.monotonic() - start) + ANSWER_SECONDS
        return one_line(json.dumps(outputs, ensure_ascii=False))

    def _novelties(self) -> None:
        self._worker.send({"type": "ping"})
        self._worker.send({"type": "cancel", "tickets": ["not-one-of-its-own"]})
        self._worker.send({"novelty": [1, {"a": None}], "type": "from-a-later-release"})
        self._evaluate(1, novelty={"type": "stop", "ticket": [0.5]})

    def _two_jobs(self) -> None:
        self._evaluate(2)

    def _resume(self) -> None:
        self._worker.restart_run()
        self.ready(ANSWER_SECONDS)

    def _stop(self) -> None:
        self._worker.send({"type": "stop"})
        if not self._worker.ends_within(ANSWER_SECONDS):
            raise ProtocolViolation(f"it is still running after {spell(ANSWER_SECONDS)}.")

    def _evaluate(self, count: int, **novelties: object) -> dict[str, Any]:
        jobs: dict[str, Message] = {}
        for _ in range(count):
            self._tickets.append(ticket := f"{len(self._tickets) + 1}.1.1.{secrets.token_hex(12)}")
            job = {"ticket": ticket, "id": len(self._tickets), "seed": 2**31 - 1, "x": self._design}
            jobs[ticket] = {**novelties, **job}
        limit = {"timeout": self._timeout} if self._timeout else {}
        self._worker.send({**novelties, "type": "evaluate", "jobs": list(jobs.values()), **limit})
        give_up, idle_readies = time.monotonic() + count * self._allowance, 0
        outputs: dict[str, Any] = {}
        while jobs:
            message = self._next(give_up)
            if message is None or idle_readies > 2:
                which = f"{len(jobs)} of the {count} jobs" if count > 1 else "the job"
                raise ProtocolViolation(
                    f"it sent no result for {which}{', and says that it is idle' if message else ''}."
                )
            if message["type"] == "ready" and "running" in message:
                idle_readies += not listed(message, "running")
            elif message["type"] == "results":
                for entry in self._entries(message):
                    # A worker may hand back a job that has waited behind another.
                    if jobs.pop(entry["ticket"], None) and not (outputs and entry.get("cancelled") is True):
                        outputs = self._outputs_in(entry)
            elif message["type"] != "ready":
                raise ProtocolViolation(
                    f'it answered with the type "{one_line(message["type"])}", not "results".'
                )
        return outputs

    def _entries(self, message: Message) -> list[Message]:
        entries = [entry for entry in listed(message, "results") if isinstance(entry, dict)]
        if not entries:
            raise ProtocolViolation(
                'its message needs "results": an array of maps, even for a single result.'
            )
        for entry in entries:
            if entry.get("ticket") not in self._tickets:
                given = one_line(repr(entry["ticket"])) if "ticket" in entry else "missing"
                raise ProtocolViolation(
                    f"a result's ticket is {given}. Echo the job's ticket unchanged, as a string."
                )
        if self._acks:
            self._worker.send({"type": "ack", "tickets": [entry["ticket"] for entry in entries]})
        return entries

    def _outputs_in(self, entry: Message) -> dict[str, Any]:
        outcome = outcome_of(entry, self._outputs, 0, "")
        if outcome.outputs is None:
            raise ProtocolViolation(f"a run would record a failure: {one_line(outcome.error, 600)}")
        return outcome.outputs

    def _next(self, give_up: float) -> Message | None:
        message = self._worker.receive(give_up)
        if message and message["type"] == "ready":
            if reason := refusal(message, [self._worker.token], self._fingerprint):
                raise ProtocolViolation(f"a run would refuse it: {reason}")
            self._acks = message.get("acks") is True
        if message and message["type"] == "goodbye":
            raise ProtocolViolation(
                f"it said goodbye: {one_line(str(message.get('error', 'with no reason')), 600)}"
            )
        return message
