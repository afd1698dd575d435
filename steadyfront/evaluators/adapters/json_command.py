"""`interface = "json"`: the design on standard input, the outputs on standard output."""

import json
from typing import Any

from steadyfront.evaluators.adapters.commands import Command
from steadyfront.evaluators.adapters.outputs.json_text import json_objects
from steadyfront.evaluators.job import EvaluationFailed, Job
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.text import MEGABYTE, one_line

INPUT = "input.json"


class JsonCommand(Command):
    @classmethod
    def results(cls, setup: Setup) -> list[str]:
        # Without a template, a file of this name among the arguments has always meant the one beside the study.
        return [INPUT] if setup.table.template or setup.table.steps else []

    @classmethod
    def written_for(cls, setup: Setup, x: dict[str, Any], job: Job) -> dict[str, str]:
        return {INPUT: json.dumps(x) + "\n"}

    def evaluate(self, x: dict[str, Any], job: Job) -> object:
        # Only the last step's: an earlier one may print a first estimate.
        printed = self.run(x, job, stdin=INPUT).printed(4 * MEGABYTE)
        objects = json_objects(printed)
        if not objects:
            last = one_line(printed.rpartition("\n")[2])
            raise EvaluationFailed(
                f"the command printed no JSON object ({f'it ended: {last}' if last else 'nothing at all'})"
            )
        return objects[-1]
