"""`interface = "json"`: the design on standard input, the outputs on standard output."""

import json
import re
from typing import Any

from steadyfront.evaluators.adapters.commands import Command
from steadyfront.evaluators.job import EvaluationFailed, Job
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.text import MEGABYTE, one_line

INPUT = "input.json"
_OBJECT_START = re.compile(r'\{\s*["}]')
# C prints these in lower case, and Python's reader knows only JavaScript's spelling.
_C_NON_FINITE = re.compile(r'(":\s*)(?:-?(nan)|(-?)inf)(?=\s*[,}])')
_MOST_FALSE_STARTS = 1000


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


def json_objects(text: str) -> list[dict[str, Any]]:
    """The JSON objects among other printed text. One that is broken voids those before it."""
    text = _C_NON_FINITE.sub(lambda match: match[1] + ("NaN" if match[2] else f"{match[3]}Infinity"), text)
    decoder, objects, position, false_starts = json.JSONDecoder(), [], 0, 0
    while (start := _OBJECT_START.search(text, position)) and false_starts < _MOST_FALSE_STARTS:
        try:
            found, position = decoder.raw_decode(text, start.start())
            objects.append(found)
        except (ValueError, RecursionError) as error:
            # An earlier object may be a progress line, and must not pass for the result.
            objects.clear()
            position = max(getattr(error, "pos", 0), start.end())
            false_starts += 1
    return objects
