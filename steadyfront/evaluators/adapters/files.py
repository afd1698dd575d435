"""`interface = "files"`: templates in, patterns out."""

import contextlib
import functools
from pathlib import Path
from typing import Any

from steadyfront.evaluators.adapters.commands import PRINTED_NAME, Command
from steadyfront.evaluators.adapters.placeholders import Placeholders
from steadyfront.evaluators.adapters.readings import find, read_output_file
from steadyfront.evaluators.job import EvaluationFailed, Job
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.errors import InputError, closest
from steadyfront.tables.printed import NotFound


class FilesCommand(Command):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._placeholders = Placeholders(setup.variables)
        self._texts = {
            name: text for name, text in self.template.texts() if self._placeholders.occur_in(text.content)
        }

    @classmethod
    def results(cls, setup: Setup) -> list[str]:
        return [reading.file for reading in setup.table.outputs.values() if reading.file]

    @classmethod
    def check(cls, setup: Setup) -> None:
        super().check(setup)
        template, placeholders = cls._template(setup), Placeholders(setup.variables)
        used: set[str] = set()
        for argument in setup.table.command or ():
            used.update(placeholders.check(argument, "evaluator.command"))
        for name, text in template.texts():
            used.update(placeholders.check(text.content, template.shown(name)))
        for variable in setup.variables:
            if variable not in used:
                raise InputError(
                    f"variables.{variable}: the simulator would never get it. "
                    f"Write {{{{{variable}}}}} in the template or the command."
                )
        for output in setup.outputs:
            if output not in setup.table.outputs:
                match = closest(output, set(setup.table.outputs) - set(setup.outputs))
                advice = (
                    f"Rename {match}." if match else f"Add {output} = {{ pattern = '{output} = (\\S+)' }}."
                )
                raise InputError(f"evaluator.outputs: does not say where to find {output}. {advice}")

    def evaluate(self, x: dict[str, Any], job: Job) -> object:
        values = {"job.id": job.id, "job.seed": job.seed, **x}
        self.template.lay_out(job.folder, functools.partial(self._filled, values))
        arguments = [
            word for given in self.arguments for word in self._placeholders.fill_argument(given, values)
        ]
        if status := self.run(job, arguments):
            raise self.crash(job, status)
        return self._read_outputs(job.folder)

    def _filled(self, values: dict[str, Any], name: Path) -> bytes | None:
        if (text := self._texts.get(name)) is None:
            return None
        filled = self._placeholders.fill(text.content, values)
        with contextlib.suppress(UnicodeEncodeError):
            return filled.encode(text.encoding, "surrogateescape")
        raise EvaluationFailed(
            f"{self.template.shown(name)} cannot hold this design's text. Save it as UTF-8"
        )

    def _read_outputs(self, folder: Path) -> dict[str, Any]:
        outputs, text_of = {}, functools.cache(read_output_file)
        for name, reading in self.setup.table.outputs.items():
            try:
                outputs[name] = find(reading, text_of(folder / (reading.file or PRINTED_NAME)))
            except NotFound as reason:
                if name in self.setup.outputs:
                    raise EvaluationFailed(
                        f'no "{name}": {reading.file or "the printed text"} {reason}'
                    ) from None
        return outputs
