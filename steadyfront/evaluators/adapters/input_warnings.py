"""What may make a command get something other than the design, though the study is valid."""

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path

from steadyfront.evaluators.adapters.command_inputs import CommandInputs, never_sent
from steadyfront.evaluators.adapters.launching import UNIX_LINE_ENDS, is_shell_script_from_windows
from steadyfront.evaluators.adapters.templates.format_warnings import format_faults
from steadyfront.evaluators.adapters.templates.syntax import Placeholder
from steadyfront.evaluators.adapters.templates.template import read_template_text
from steadyfront.evaluators.adapters.templates.values import Sampler
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.text import MEGABYTE

_SAMPLES = 200
# Linked files are mostly large, and are searched for placeholders only while that is quick.
_MOST_LINKED_FILES, _LARGEST_LINKED_FILE = 200, MEGABYTE


def warnings_about(inputs: CommandInputs) -> Iterator[str]:
    placeholders = inputs.placeholders
    sampler = Sampler(inputs.setup, _SAMPLES)
    seen: set[Placeholder] = set()
    for source, text in inputs.filled_texts():
        for place, placeholder in placeholders.find(text, source):
            if placeholder.form and placeholder not in seen:
                seen.add(placeholder)
                faults = format_faults(inputs.setup, placeholder, sampler.sample(placeholder))
                yield from (f"{place} {fault}" for fault in faults)
    for source, text in itertools.chain(inputs.filled_texts(), _texts_without_placeholders(inputs)):
        for place, why in placeholders.near_misses(text, source):
            yield f"{place} reaches the simulator as it is, since {why}"
    for source, text, why in _unfilled_texts(inputs):
        for place, _ in itertools.islice(placeholders.find(text, source), 1):
            yield f"{place} is not filled, {why}"
    yield from _files(inputs)
    setup = inputs.setup
    for name in inputs.unused() if setup.table.interface == "files" else ():
        # A column that a formula uses is likely a measurement to compare with.
        if name in setup.variables or not (name in setup.calculated_from or setup.is_label(name)):
            yield never_sent(setup, name)


def _texts_without_placeholders(inputs: CommandInputs) -> Iterator[tuple[str, str]]:
    template = inputs.template
    for name, text in template.texts() if inputs.fills_template else ():
        if name not in inputs.texts and "{" in text.content:
            yield template.display_name(template.files[name]), text.content


def _unfilled_texts(inputs: CommandInputs) -> Iterator[tuple[str, str, str]]:
    """Where placeholders are not looked for, and why."""
    template, table = inputs.template, inputs.setup.table
    if not inputs.fills_arguments:
        advice = "" if table.interface == "lines" else ' Write interface = "files", or steps = [[...]].'
        for word in table.command or ():
            yield inputs.key, word, f'with interface = "{table.interface}".{advice}'
    if not inputs.fills_template:
        for name, text in template.texts():
            yield (
                template.display_name(template.files[name]),
                text.content,
                "since a Dakota driver fills its own files.",
            )
    for name, path in template.files.items() if inputs.fills_template else ():
        if name not in inputs.texts and (content := _small_text(path)):
            yield template.display_name(path), content, "since a NUL byte makes the file binary. Remove that."
    for name in (*template.folders, *template.files):
        yield "evaluator.template", name.name, "since it is in a file's name. Rename the file."
    for path in template.linked_files()[:_MOST_LINKED_FILES]:
        if content := _small_text(path):
            yield (
                template.display_name(path),
                content,
                "since the file is linked. Take it out of evaluator.link.",
            )
    for step in inputs.steps:
        for path in map(Path, step.command[1:]):
            is_beside = path.is_relative_to(inputs.setup.folder)
            if is_beside and table.interface == "files" and (content := _small_text(path)):
                yield (
                    template.display_name(path),
                    content,
                    "since the file is not in evaluator.template. Add it.",
                )


def _small_text(path: Path) -> str:
    with contextlib.suppress(OSError, ValueError, InputError):
        if path.is_file() and path.stat().st_size <= _LARGEST_LINKED_FILE:
            text = read_template_text(path, path.name)
            return text.content if text else path.read_bytes().decode(errors="replace")
    return ""


def _files(inputs: CommandInputs) -> Iterator[str]:
    template = inputs.template
    for path in inputs.leftovers:
        if any(inputs.placeholders.find(_small_text(path), "")):
            yield f"{template.display_name(path)} is not copied, since its name is that of an output file. Rename it."
    for program, *arguments in (step.command for step in inputs.steps):
        for path in (template.original(word) or Path(word) for word in arguments):
            if path.is_absolute() and is_shell_script_from_windows(path, program):
                yield f"{template.display_name(path)} has Windows line ends, which a shell misreads. {UNIX_LINE_ENDS}"
