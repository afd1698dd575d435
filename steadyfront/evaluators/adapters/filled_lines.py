"""What each line of a command's inputs becomes for one design, for `steadyfront check`."""

import re
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from steadyfront.evaluators.adapters.command_inputs import CommandInputs

_WIDEST = 300


def filled_lines(inputs: CommandInputs, values: Mapping[str, Any]) -> dict[str, list[str]]:
    """Pairs of lines, as written and as filled, under the name of their file or key."""
    template, table = inputs.template, inputs.setup.table
    shown = {
        template.display_name(template.files[name]): list(_of_file(inputs, text.content, values))
        for name, text in inputs.texts.items()
    }
    shown[inputs.key] = []
    for step in table.all_steps:
        if (words := inputs.arguments(step, values)) != list(step.command):
            shown[inputs.key] += _pair("", " ".join(step.command), shlex.join(words))
    shown["evaluator.env"] = []
    for name, value in inputs.environment(values).items():
        if value != str(table.env[name]):
            shown["evaluator.env"] += _pair("", f"{name}={table.env[name]}", f"{name}={value}")
    return {title: lines for title, lines in shown.items() if lines}


def _of_file(inputs: CommandInputs, text: str, values: Mapping[str, Any]) -> Iterator[str]:
    lines = re.split(r"\r\n?|\n", text.lstrip("\ufeff"))
    for number, line in enumerate(lines, 1):
        if "{{" in line and (filled := inputs.placeholders.fill(line, values)) != line:
            # In a very long line, the start may be far from any placeholder.
            start = max(0, line.index("{{") - 40) if len(line) > _WIDEST else 0
            label = f"line {number:<{len(str(len(lines)))}}"
            yield from _pair(label, *("…" * bool(start) + each[start:] for each in (line, filled)))


def _pair(label: str, written: str, filled: str) -> list[str]:
    """Spaces stay as they are, and both lines start in one column, so that a shifted field shows."""
    written, filled = (
        line.rstrip() if len(line) <= _WIDEST else line[:_WIDEST] + "…" for line in (written, filled)
    )
    return [f"{label:6} | {written}", f"{'became':{len(label)}} | {filled}"]
