"""`interface = "files"`: templates in, patterns out."""

import functools
from pathlib import Path
from typing import Any

from steadyfront.evaluators.adapters.commands import Command
from steadyfront.evaluators.adapters.diagnostics import PRINTED_NAME
from steadyfront.evaluators.adapters.readings import find, read_output_file
from steadyfront.evaluators.job import EvaluationFailed, Job
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.errors import InputError, closest
from steadyfront.tables.printed import NotFound


class FilesCommand(Command):
    @classmethod
    def results(cls, setup: Setup) -> list[str]:
        return [reading.file for reading in setup.table.outputs.values() if reading.file]

    @classmethod
    def check_use(cls, setup: Setup, used: set[str]) -> None:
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
        end = self.run(x, job)
        try:
            return self._read_outputs(job.folder)
        except EvaluationFailed as failure:
            raise EvaluationFailed(f"{failure}{end.hint()}") from None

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
