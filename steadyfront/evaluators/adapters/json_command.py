"""`interface = "json"`: the design on standard input, the outputs on standard output."""

import json
import re
from typing import Any

from steadyfront.evaluators.adapters.commands import PRINTED_NAME, Command, tail
from steadyfront.evaluators.job import EvaluationFailed, Job
from steadyfront.protocols.text import MEGABYTE, one_line

_OBJECT_START = re.compile(r'\{\s*["}]')
# C prints these in lower case, and Python's reader knows only JavaScript's spelling.
_C_NON_FINITE = re.compile(r'(":\s*)(?:-?(nan)|(-?)inf)(?=\s*[,}])')
_MOST_FALSE_STARTS = 1000


class JsonCommand(Command):
    def evaluate(self, x: dict[str, Any], job: Job) -> object:
        given = job.folder / "input.json"
        given.write_text(json.dumps(x) + "\n")
        if status := self.run(job, self.arguments, stdin=given):
            raise self.crash(job, status)
        printed = tail(job.folder / PRINTED_NAME, 4 * MEGABYTE)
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
