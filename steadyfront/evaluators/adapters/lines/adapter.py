"""`interface = "lines"`: one long-lived program, a line in and a line out, as in MOEA Framework and Borg."""

import time
from typing import Any

from steadyfront.evaluators.adapters.base import Suspicion
from steadyfront.evaluators.adapters.commands import Command
from steadyfront.evaluators.adapters.lines.program import LineProgram
from steadyfront.evaluators.adapters.lines.replies import (
    Replies,
    SurplusReply,
    first_reply_in,
    refuse_second_reply,
)
from steadyfront.evaluators.job import Job
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.variables import Variable

# The longest that the end of a run waits on a program that is not seen to compute.
_LONGEST_CONFIRMATION = 10.0


class LinesCommand(Command):
    """A reply that comes when none is owed puts in doubt all since the program was last seen idle."""

    may_withdraw = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._program: LineProgram | None = None
        self._replies = Replies(setup.returned, setup.table.timeout_seconds)
        self._unconfirmed: list[int] = []
        self._suspicion: Suspicion | None = None
        self._starts_anew_each_time = False

    @classmethod
    def check(cls, setup: Setup) -> None:
        super().check(setup)
        inputs = cls.inputs_of(setup)
        for source, text in inputs.filled_texts():
            for place, placeholder in inputs.placeholders.find(text, source):
                if placeholder.names != ("job.slot",):
                    raise InputError(
                        f"{place} is no use: one program serves many designs, so only {{{{job.slot}}}} is."
                    )
        for name, variable in setup.inputs.items():
            if any(isinstance(choice, str) for choice in variable.choices or ()):
                raise InputError(
                    f'{setup.key_of(name)}: interface = "lines" carries no text. Number its values.'
                )

    @classmethod
    def describe_inputs(cls, setup: Setup, x: dict[str, Any], job: Job) -> dict[str, list[str]]:
        return {"The request": [_request(setup, x)], **super().describe_inputs(setup, x, job)}

    def evaluate(self, x: dict[str, Any], job: Job) -> object:
        request = _request(self.setup, x)
        try:
            program = self._idle_program(job)
            outputs, is_sure = self._replies.exchange(program, request)
            if self._starts_anew_each_time and not is_sure:
                refuse_second_reply(program.lines_within(self._replies.owed_seconds))
                refuse_second_reply(program.ask_to_end())
                self._discard()
            elif is_sure:
                self._unconfirmed.clear()
            else:
                self._unconfirmed.append(job.id)
        except BaseException as error:
            # The reply at fault may have been one that an earlier design was still owed.
            if isinstance(error, SurplusReply):
                self._suspect(error.line)
            # Lines have no ids, so only a new program is sure to be in step.
            self._discard()
            raise
        return outputs

    def confirm(self) -> None:
        start = time.monotonic()
        while self._program and self._unconfirmed and not self._program.has_ended:
            self._look_for_surplus(0.1)
            waited = time.monotonic() - start
            is_at_work = self._program and self._program.activity().computes
            if waited > self._replies.owed_seconds or (waited > _LONGEST_CONFIRMATION and not is_at_work):
                break

    def take_suspects(self) -> Suspicion | None:
        suspicion, self._suspicion = self._suspicion, None
        return suspicion

    def close(self) -> None:
        try:
            if self._program:
                self._program.ask_to_end()
        finally:
            self._discard()
            super().close()

    def _discard(self) -> None:
        self._unconfirmed = []
        if self._program:
            self._program.close()
            self._program = None

    def _idle_program(self, job: Job) -> LineProgram:
        self._look_for_surplus(0)
        if self._program and self._program.has_ended:
            self._discard()
        if self._program is None:
            env = self.inputs.environment(self.inputs.placeholders.values({}, job))
            self._program = LineProgram(list(self.inputs.steps[0].command), self.setup.folder, env)
        return self._program

    def _look_for_surplus(self, seconds: float) -> None:
        if self._program and (line := first_reply_in(self._program.lines_within(seconds))):
            self._suspect(line)
            self._discard()

    def _suspect(self, line: str) -> None:
        if self._unconfirmed:
            reason = f'the command printed more replies than it had designs, the last being "{line}"'
            self._suspicion = Suspicion(self._unconfirmed, reason)
            self._starts_anew_each_time = True


def _request(setup: Setup, x: dict[str, Any]) -> str:
    return " ".join(_written(x[name], given, setup.table.brackets) for name, given in setup.inputs.items())


def _written(value: Any, variable: Variable, brackets: bool) -> str:
    items = value if variable.size else [value]
    words = [str(int(item) if isinstance(item, bool) else item) for item in items]
    if variable.kind == "permutation":
        return f"[{','.join(words)}]" if brackets else ",".join(words)
    return ("" if variable.kind == "bool" else " ").join(words)
