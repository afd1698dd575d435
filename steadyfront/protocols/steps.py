"""The commands of a study's [evaluator]: each step, and the settings that they share."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from steadyfront.protocols.errors import KeyMistake
from steadyfront.protocols.settings import Settings


@dataclass(frozen=True)
class Step(Settings):
    """One of several commands."""

    command: tuple[str, ...]
    """A program and its arguments. No shell is involved."""
    stdin: str | None = None
    """A file that is its standard input."""
    ok_status: tuple[int, ...] | None = None
    """The exit statuses that mean success, such as [0, 2]."""

    def __post_init__(self) -> None:
        _check_command(self.command, "command")
        if self.stdin is not None and not (self.stdin.strip() and self.stdin.isprintable()):
            raise KeyMistake("must be the name of a file. Put the text itself in that file.", "stdin")
        if self.ok_status is not None and not (self.ok_status and set(self.ok_status) <= set(range(256))):
            raise KeyMistake("must list exit statuses from 0 to 255, as in [0, 2].", "ok_status")


def check_steps(steps: Sequence[tuple[str, ...] | Step]) -> None:
    if not steps:
        raise KeyMistake('needs a command, as in [["mesher", "a.geo"], ["solver"]].', "steps")
    for index, step in enumerate(steps):
        if not isinstance(step, Step):
            _check_command(step, f"steps.{index}")


def check_fail_on(pattern: str | None) -> None:
    try:
        if pattern is not None and re.search(pattern, ""):
            raise KeyMistake(
                "matches any text, so every simulation would fail. Is there a stray |?", "fail_on"
            )
    except (re.error, RecursionError, OverflowError) as error:
        raise KeyMistake(f"is not a regular expression: {error}. Write \\* for a star.", "fail_on") from None


def check_environment(env: Mapping[str, object]) -> None:
    for name, value in env.items():
        if not name or "=" in name or "\0" in f"{name}{value}":
            raise KeyMistake(f"{name!r} cannot be an environment variable.", "env")


def _check_command(command: Sequence[str], key: str) -> None:
    if not (command and command[0]):
        raise KeyMistake('must name a program, as in ["./simulate", "--fast"].', key)
