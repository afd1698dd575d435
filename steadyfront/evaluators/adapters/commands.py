"""What all simulators that are programs share: finding the command, and running it once."""

import contextlib
import os
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from steadyfront.evaluators.adapters.base import Adapter
from steadyfront.evaluators.adapters.templates import Template
from steadyfront.evaluators.job import LOG_NAME, EvaluationFailed, Job
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.text import decode, one_line
from steadyfront.system.processes import ProcessTree, describe_exit

PRINTED_NAME = "stdout.txt"
# Any other file among the arguments may be one that the simulator writes to.
_SCRIPT_SUFFIXES = {
    ".bash", ".jar", ".jl", ".js", ".lua", ".m", ".mjs", ".pl", ".py", ".r", ".rb", ".sh", ".tcl",
}  # fmt: skip


class Command(Adapter):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.template = self._template(setup)
        results = list(map(Path, self.results(setup)))
        program, *arguments = setup.table.command or ("",)
        # It runs in the job's folder, so paths relative to the study are made absolute.
        self.arguments = [
            f"./{program}" if _is_own(program, self.template) else _resolved(program, setup.folder),
            *(
                word if self.template.has(word) or Path(word) in results else _resolved(word, setup.folder)
                for word in arguments
            ),
        ]

    @classmethod
    def results(cls, setup: Setup) -> list[str]:
        """The files that each evaluation writes anew in its folder."""
        return []

    @classmethod
    def _template(cls, setup: Setup) -> Template:
        template = Template(setup)
        # A result left over from a trial by hand must not pass for that of a simulation that wrote none.
        for name in map(Path, cls.results(setup)):
            template.files = [file for file in template.files if file != name]
            template.links = [link for link in template.links if link != name]
        return template

    @classmethod
    def check(cls, setup: Setup) -> None:
        program = (setup.table.command or ("",))[0]
        template = Template(setup)
        template.check()
        for name in cls.results(setup):
            if any(link in Path(name).parents for link in template.links):
                raise InputError(
                    f"evaluator.link: all evaluations would share {name}. Do not link its folder."
                )
        folder = template.root if _is_own(program, template) else setup.folder
        path = _resolved(program, folder)
        if shutil.which(path) and ("/" not in path or path.startswith("/")):
            return
        if os.path.isfile(folder / program):  # noqa: PTH113 (Path.is_file raises on a long name)
            raise InputError(f"evaluator.command: {program} is not executable. Run chmod +x on it.")
        advice = "Give each argument its own entry in the list." if " " in program else "Check its path."
        raise InputError(f"evaluator.command: there is no program {program}. {advice}")

    @classmethod
    def sources(cls, setup: Setup) -> dict[str, Path]:
        program, *arguments = setup.table.command or ("",)
        names = [name for name in (program, *arguments) if Path(name).suffix.lower() in _SCRIPT_SUFFIXES]
        if (setup.folder / program).is_relative_to(setup.folder):
            names.append(program)
        sources = {name: setup.folder / name for name in names}
        # A run whose workers are all elsewhere may have no template.
        with contextlib.suppress(InputError):
            sources |= cls._template(setup).sources()
        return sources

    def run(
        self,
        job: Job,
        arguments: Sequence[str],
        stdin: Path | None = None,
        env: Mapping[str, str] | None = None,
    ) -> int:
        """Runs in the job's folder, where its output streams go too. Returns the exit status."""
        variables = {"STEADYFRONT_ID": str(job.id), "STEADYFRONT_SEED": str(job.seed), **(env or {})}
        with (
            (stdin or Path(os.devnull)).open("rb") as given,
            (job.folder / PRINTED_NAME).open("wb") as printed,
            (job.folder / LOG_NAME).open("wb") as log,
        ):
            try:
                tree = ProcessTree(
                    arguments, cwd=job.folder, env=variables, stdin=given, stdout=printed, stderr=log
                )
            except (OSError, ValueError, subprocess.SubprocessError) as error:
                raise EvaluationFailed(f"the command could not be started: {error}") from None
            with tree:
                return tree.process.wait()

    def crash(self, job: Job, status: int) -> EvaluationFailed:
        """The failure for a bad exit status, with the program's last words."""
        said = tail(job.folder / LOG_NAME, 2000) or tail(job.folder / PRINTED_NAME, 2000)
        words = one_line(said.rpartition("\n")[2])
        return EvaluationFailed(f"the command {describe_exit(status)}{f': {words}' if words else ''}")


def tail(path: Path, length: int) -> str:
    """The end of a text file, which may be far too large to read whole."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - length) // 4 * 4)
        return decode(file.read()).strip()


def _is_own(program: str, template: Template) -> bool:
    """Whether each evaluation has its own copy of the program."""
    return template.has(program) and (template.root / program).is_file()


def _resolved(argument: str, folder: Path) -> str:
    path = str(folder / argument)
    # os.path answers no for text that cannot be a path at all, where pathlib raises.
    is_path = os.path.isfile(path) or ("/" in argument and os.path.isdir(path))  # noqa: PTH112, PTH113
    return path if is_path and not argument.startswith("/") else argument
