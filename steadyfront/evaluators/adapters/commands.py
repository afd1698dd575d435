"""What all simulators that are programs share: their checks, and running their steps once."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from steadyfront.evaluators.adapters.base import Adapter
from steadyfront.evaluators.adapters.command_inputs import CommandInputs
from steadyfront.evaluators.adapters.diagnostics import (
    PRINTED_NAME,
    cause_in,
    explanation,
    matching_line,
    tail,
)
from steadyfront.evaluators.adapters.filled_lines import filled_lines
from steadyfront.evaluators.adapters.input_warnings import warnings_about
from steadyfront.evaluators.adapters.launching import is_script, launch
from steadyfront.evaluators.job import LOG_NAME, EvaluationFailed, Job
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.steps import Step
from steadyfront.protocols.text import MEGABYTE
from steadyfront.system.processes import describe_exit


class StepEnd(NamedTuple):
    """How a step ended. All steps print to the same two files, each from these positions on."""

    name: str
    status: int
    folder: Path
    printed_from: int
    logged_from: int

    def printed(self, length: int = MEGABYTE) -> str:
        return tail(self.folder / PRINTED_NAME, length, self.printed_from)

    def logged(self) -> str:
        return tail(self.folder / LOG_NAME, MEGABYTE, self.logged_from)

    def line_with(self, pattern: str) -> str | None:
        found = matching_line(pattern, self.folder / LOG_NAME, self.logged_from)
        return (
            matching_line(pattern, self.folder / PRINTED_NAME, self.printed_from) if found is None else found
        )

    def hint(self) -> str:
        """To follow the news that an output is missing: an error that the step printed, if any."""
        cause = cause_in(self.logged()) or cause_in(self.printed())
        return f'; {self.name} printed "{cause}"' if cause else ""

    def crash(self) -> EvaluationFailed:
        words = explanation(self.logged(), self.printed())
        return EvaluationFailed(f"{self.name} {describe_exit(self.status)}{f': {words}' if words else ''}")


class Command(Adapter):
    usual_status: Sequence[int] = (0,)
    """What the last step may end with, unless the study says otherwise."""
    last_arguments: Sequence[str] = ()

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.inputs = self.inputs_of(setup)

    @classmethod
    def results(cls, setup: Setup) -> list[str]:
        """The files that each evaluation writes anew in its folder."""
        return []

    @classmethod
    def written_for(cls, setup: Setup, x: dict[str, Any], job: Job) -> dict[str, str]:
        """The files that the interface itself adds to the template's."""
        return {}

    @classmethod
    def inputs_of(cls, setup: Setup) -> CommandInputs:
        return CommandInputs(setup, cls.results(setup))

    @classmethod
    def check(cls, setup: Setup) -> None:
        cls.inputs_of(setup).check()

    @classmethod
    def warnings(cls, setup: Setup) -> Iterator[str]:
        return warnings_about(cls.inputs_of(setup))

    @classmethod
    def describe_inputs(cls, setup: Setup, x: dict[str, Any], job: Job) -> dict[str, list[str]]:
        inputs = cls.inputs_of(setup)
        written = {name: text.splitlines() for name, text in cls.written_for(setup, x, job).items()}
        return written | filled_lines(inputs, inputs.placeholders.values(x, job))

    @classmethod
    def sources(cls, setup: Setup) -> dict[str, Path]:
        names: list[str] = []
        for step in setup.table.all_steps:
            names += filter(is_script, step.command)
            if (setup.folder / step.command[0]).is_relative_to(setup.folder):
                names.append(step.command[0])
        sources = {name: setup.folder / name for name in names}
        # A run whose workers are all elsewhere may have no template.
        with contextlib.suppress(InputError):
            sources |= cls.inputs_of(setup).template.sources()
        return sources

    def run(
        self, x: dict[str, Any], job: Job, stdin: str | None = None, env: Mapping[str, str] | None = None
    ) -> StepEnd:
        """Lays out the job's folder, and runs the steps there. `stdin` is for those without their own."""
        inputs = self.inputs
        values = inputs.placeholders.values(x, job)
        inputs.lay_out(job.folder, values)
        for name, text in self.written_for(self.setup, x, job).items():
            (job.folder / name).write_text(text, encoding="utf-8")
        variables = {"STEADYFRONT_ID": str(job.id), "STEADYFRONT_SEED": str(job.seed), **(env or {})}
        variables |= inputs.environment(values)
        for name in (PRINTED_NAME, LOG_NAME):
            (job.folder / name).write_bytes(b"")
        for number, step in enumerate(inputs.steps, 1):
            is_last = number == len(inputs.steps)
            name = (
                f"step {number} ({Path(step.command[0]).name})" if self.setup.table.steps else "the command"
            )
            arguments = [*inputs.arguments(step, values), *(self.last_arguments if is_last else ())]
            given = inputs.placeholders.fill(step.stdin, values) if step.stdin else stdin
            end = _run_step(name, arguments, job.folder, given, variables)
            self._judge(end, step, self.usual_status if is_last else (0,))
        return end

    def _judge(self, end: StepEnd, step: Step, usual_status: Sequence[int]) -> None:
        fail_on = self.setup.table.fail_on
        if fail_on and (line := end.line_with(fail_on)) is not None:
            ending = f" and {describe_exit(end.status)}" if end.status else ""
            raise EvaluationFailed(f'{end.name} printed "{line}"{ending}')
        if end.status not in (step.ok_status or usual_status):
            raise end.crash()


def _run_step(
    name: str, arguments: list[str], folder: Path, stdin: str | None, env: dict[str, str]
) -> StepEnd:
    with contextlib.ExitStack() as files:
        try:
            given = files.enter_context((folder / (stdin or os.devnull)).open("rb"))
        except OSError as error:
            raise EvaluationFailed(f"{name} cannot have {stdin} as its input: {error.strerror}") from None
        printed, log = (files.enter_context((folder / file).open("ab")) for file in (PRINTED_NAME, LOG_NAME))
        positions = printed.tell(), log.tell()
        with launch(name, arguments, cwd=folder, env=env, stdin=given, stdout=printed, stderr=log) as tree:
            return StepEnd(name, tree.process.wait(), folder, *positions)
