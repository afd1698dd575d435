"""`interface = "files"`: templates in, patterns out."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from steadyfront.evaluators.adapters.commands import Command
from steadyfront.evaluators.adapters.diagnostics import PRINTED_NAME
from steadyfront.evaluators.adapters.outputs.readings import Found, read_output
from steadyfront.evaluators.adapters.templates.placeholders import Placeholders
from steadyfront.evaluators.job import EvaluationFailed, Job
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.errors import InputError, closest
from steadyfront.protocols.text import counted, one_line


class FilesCommand(Command):
    @classmethod
    def results(cls, setup: Setup) -> list[str]:
        return [reading.file for reading in setup.table.outputs.values() if reading.file]

    @classmethod
    def check(cls, setup: Setup) -> None:
        placeholders = Placeholders(setup)
        for output, reading in setup.table.outputs.items():
            list(placeholders.check(reading.file or "", f"evaluator.outputs.{output}.file"))
        super().check(setup)
        for output in (*setup.outputs, *setup.used):
            if output not in setup.table.outputs:
                match = closest(output, set(setup.table.outputs) - {*setup.outputs, *setup.used})
                advice = (
                    f"Rename {match}." if match else f"Add {output} = {{ pattern = '{output} = (\\S+)' }}."
                )
                raise InputError(f"evaluator.outputs: does not say where to find {output}. {advice}")

    @classmethod
    def identity(cls, setup: Setup) -> dict[str, str]:
        """Version 0.1 passed {{1 - x}} on as text, so neither its workers nor its results may be mixed in."""
        texts = {"evaluator.command": " ".join(setup.table.command or ())}
        with contextlib.suppress(InputError):
            inputs = cls.inputs_of(setup)
            for name, text in inputs.texts.items():
                texts[f"file {inputs.template.display_name(inputs.template.files[name])}"] = text.content
        placeholders = Placeholders(setup)
        return {
            f"{source}'s arithmetic": "filled"
            for source, text in texts.items()
            if any(placeholder.expression for _, placeholder in placeholders.find(text, source))
        }

    @classmethod
    def describe_outputs(cls, setup: Setup, x: dict[str, Any], job: Job, folder: Path) -> list[str]:
        lines = []
        for name, found in _read_outputs(setup, Placeholders(setup), x, job, folder):
            place = f"{found.file}, line {found.line}" if found.line else found.file
            if isinstance(found.value, list) and found.line:
                place = f"{counted(len(found.value), 'value')}, the last in {place}"
            lines.append(f"{name}: {found.fault or f'{place}: {one_line(found.text)}'}")
        return lines

    def evaluate(self, x: dict[str, Any], job: Job) -> object:
        end, outputs = self.run(x, job), {}
        for name, found in _read_outputs(self.setup, self.inputs.placeholders, x, job, job.folder):
            if not found.fault:
                outputs[name] = found.value
            elif name in self.setup.outputs or name in self.setup.used:
                raise EvaluationFailed(f'no "{name}": {found.fault}{end.hint()}')
        return outputs


def _read_outputs(
    setup: Setup, placeholders: Placeholders, x: dict[str, Any], job: Job, folder: Path
) -> Iterator[tuple[str, Found]]:
    values = placeholders.values(x, job)
    for name, reading in setup.table.outputs.items():
        file = placeholders.fill(reading.file, values) if reading.file else PRINTED_NAME
        yield name, read_output(reading, folder, file)
