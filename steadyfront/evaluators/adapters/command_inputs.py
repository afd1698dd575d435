"""All that a command is given: its template, its arguments and its environment, with their placeholders."""

import collections
import contextlib
import dataclasses
import fnmatch
import functools
import itertools
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from steadyfront.evaluators.adapters.launching import fault_in_program, is_file, is_script, resolved
from steadyfront.evaluators.adapters.templates.placeholders import Placeholders, as_wildcard
from steadyfront.evaluators.adapters.templates.template import Template, Text
from steadyfront.evaluators.job import EvaluationFailed
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.steps import Step

_OUTPUT_FLAGS = ("-o", "-out", "--out", "-output", "--output")


class CommandInputs:
    def __init__(self, setup: Setup, results: Sequence[str]) -> None:
        """`results` are the files that each evaluation writes anew, perhaps with wildcards or placeholders."""
        self.setup = setup
        self.key = "evaluator.steps" if setup.table.steps else "evaluator.command"
        self.placeholders = Placeholders(setup)
        # Other commands, and Dakota's templates, have always been free to use such braces themselves.
        self.fills_arguments = setup.table.interface == "files" or bool(setup.table.steps)
        self.fills_template = setup.table.interface in ("files", "json")
        self._results = [Path(as_wildcard(name)) for name in results]
        # A mesh beside the study, left from a trial by hand, must be neither overwritten nor read.
        self._made = {
            word
            for step in (setup.table.all_steps if setup.table.steps else ())
            for flag, word in itertools.pairwise(step.command)
            if flag in _OUTPUT_FLAGS
        }
        self.template = Template(setup)
        for name in self._handed_on():
            self.template.add(name)
        # A result left over from a trial by hand must not pass for that of a simulation that wrote none.
        self.leftovers = [path for name, path in self.template.files.items() if self._is_result(name)]
        self.template.remove(self._is_result)
        self.steps = [self._located(step) for step in setup.table.all_steps]

    @functools.cached_property
    def texts(self) -> dict[Path, Text]:
        """The template's files that are filled."""
        texts = self.template.texts() if self.fills_template else ()
        return {name: text for name, text in texts if self.placeholders.occur_in(text.content)}

    def filled_texts(self) -> Iterator[tuple[str, str]]:
        """Each text whose placeholders are filled, after the name that messages give it."""
        for name, text in self.texts.items():
            yield self.template.display_name(self.template.files[name]), text.content
        for step in self.setup.table.all_steps:
            yield from ((self.key, word) for word in step.command if self.fills_arguments)
            if step.stdin:
                yield "evaluator.stdin", step.stdin
        for variable, value in self.setup.table.env.items():
            yield f"evaluator.env.{variable}", str(value)

    def unused(self) -> list[str]:
        """The inputs that no placeholder carries. Raises `InputError` for one that could not be filled."""
        used = {name for place, text in self.filled_texts() for name in self.placeholders.check(text, place)}
        return [name for name in self.setup.inputs if name not in used]

    def check(self) -> None:
        self.template.check()
        for result in self._results:
            if any(link in result.parents for link in self.template.links):
                raise InputError(
                    f"evaluator.link: all evaluations would share {result}. Do not link its folder."
                )
        for number, step in enumerate(self.setup.table.all_steps):
            self._check_program(step.command[0], may_be_made=number > 0)
        stdin = self.steps[0].stdin
        if stdin and "{{" not in stdin and not (self.template.has(stdin) or self._is_result(Path(stdin))):
            raise InputError(f"evaluator.stdin: there is no {stdin}, in the template or beside the study.")
        for name in self.unused():
            is_idle = name in self.setup.variables and name not in self.setup.calculated_from
            if is_idle and self.setup.table.interface == "files":
                raise InputError(never_sent(self.setup, name))

    def lay_out(self, folder: Path, values: Mapping[str, Any]) -> None:
        self.template.lay_out(folder, functools.partial(self._filled, values))

    def arguments(self, step: Step, values: Mapping[str, Any]) -> list[str]:
        if not self.fills_arguments:
            return list(step.command)
        return [word for given in step.command for word in self.placeholders.fill_argument(given, values)]

    def environment(self, values: Mapping[str, Any]) -> dict[str, str]:
        return {
            name: self.placeholders.fill(str(text), values) for name, text in self.setup.table.env.items()
        }

    def _filled(self, values: Mapping[str, Any], name: Path) -> bytes | None:
        if (text := self.texts.get(name)) is None:
            return None
        filled = self.placeholders.fill(text.content, values)
        with contextlib.suppress(UnicodeEncodeError):
            return filled.encode(text.encoding, "surrogateescape")
        display_name = self.template.display_name(self.template.files[name])
        raise EvaluationFailed(f"{display_name} cannot hold this design's text. Save it as UTF-8")

    def _is_own(self, word: str) -> bool:
        return word in self._made or self.template.has(word)

    def _is_result(self, name: Path) -> bool:
        return any(
            name == result
            or (
                len(name.parts) == len(result.parts)
                and all(map(fnmatch.fnmatchcase, name.parts, result.parts))
            )
            for result in self._results
        )

    def _handed_on(self) -> Iterator[Path]:
        """Files beside the study that need a copy: one may be a placeholder's, or a step's for the next."""
        steps = self.setup.table.all_steps
        counts = collections.Counter(word for step in steps for word in set(step.command[1:]))
        shared = [word for word, count in counts.items() if count > 1 and not is_script(word)]
        for word in (*shared, *filter(None, (step.stdin for step in steps))):
            name = Path(word)
            is_inside = not name.is_absolute() and ".." not in name.parts
            if is_inside and is_file(self.setup.folder / name) and not self._is_own(word):
                yield name

    def _located(self, step: Step) -> Step:
        """It runs in the job's folder, so paths relative to the study are made absolute."""
        (program, *arguments), folder = step.command, self.setup.folder
        words = [
            word if self._is_own(word) or self._is_result(Path(word)) else resolved(word, folder)
            for word in arguments
        ]
        program = f"./{program}" if self._own_copy(program) else resolved(program, folder)
        return dataclasses.replace(step, command=(program, *words))

    def _own_copy(self, program: str) -> Path | None:
        """The original of a program that each evaluation has in its folder."""
        original = self.template.original(program)
        return original if original and is_file(original) else None

    def _check_program(self, program: str, may_be_made: bool) -> None:
        path = self._own_copy(program) or self.setup.folder / program
        if is_file(path):
            if fault := fault_in_program(path):
                raise InputError(f"{self.key}: {program} {fault}")
        elif "/" in program and may_be_made and not program.startswith("/"):
            return
        elif "/" in program or not shutil.which(
            program, path=str(self.setup.table.env.get("PATH", "")) or None
        ):
            advice = "Give each argument its own entry in the list." if " " in program else "Check its path."
            raise InputError(f"{self.key}: there is no program {program}. {advice}")


def never_sent(setup: Setup, name: str) -> str:
    return (
        f"{setup.key_of(name)}: the simulator would never get it. "
        f"Write {{{{{name}}}}} in the template or the command."
    )
