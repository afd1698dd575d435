"""A study's [evaluator] table."""

import re
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Annotated, Literal

from annotated_types import Ge, Le

from steadyfront.protocols.durations import to_seconds
from steadyfront.protocols.errors import KeyMistake
from steadyfront.protocols.settings import Settings

_INTERFACES_OF_KEY = {"template": ("files", "dakota"), "link": ("files", "dakota"), "outputs": ("files",)}


@dataclass(frozen=True)
class Reading(Settings):
    """Where one output is found."""

    file: str | None = None
    """A file in the evaluation's folder. The default is what the command printed."""
    pattern: str | None = None
    """A regular expression with one group around the value. Its last match counts."""
    key: str | None = None
    """A key in JSON, such as "totals.mass" or "modes[0].frequency"."""
    column: str | None = None
    """A column of a table, such as a CSV file. Its last row counts."""

    def __post_init__(self) -> None:
        ways = [way for way in (self.pattern, self.key, self.column) if way is not None]
        if len(ways) != 1 or not ways[0].strip():
            raise KeyMistake("give one of pattern, key and column.")
        if self.file is not None:
            path = PurePath(self.file)
            if path.is_absolute() or ".." in path.parts or not path.parts or "\0" in self.file:
                raise KeyMistake("must be a file inside the evaluation's own folder.", "file")
        try:
            groups = 1 if self.pattern is None else re.compile(self.pattern).groups
        except (re.error, RecursionError, OverflowError) as error:
            raise KeyMistake(f"is not a regular expression: {error}.", "pattern") from None
        if groups != 1:
            raise KeyMistake(
                "needs exactly one group, around the value, as in 'drag = (\\S+)'. Write others as (?:...).",
                "pattern",
            )


@dataclass(frozen=True)
class EvaluatorTable(Settings):
    """How one design is simulated."""

    python: str | None = None
    """A function, as "file.py:function" or "module:function"."""
    command: tuple[str, ...] | None = None
    """A program and its arguments. No shell is involved."""
    interface: Literal["json", "files", "lines", "dakota"] = "json"
    """How the command gets its inputs and gives its outputs."""
    template: str | None = None
    """A folder or file that is copied for each evaluation. With "files", its {{placeholders}} are filled."""
    link: tuple[str, ...] = ()
    """What in the template is linked rather than copied and filled, such as ["mesh", "*.bin"]."""
    outputs: dict[str, Reading] = field(default_factory=dict)
    """With "files": where each output is found."""
    timeout: float | str | None = None
    """How long one simulation may take: seconds, or text such as "10m"."""
    retries: Annotated[int, Ge(0), Le(100)] = 0
    """How often a simulation that failed or timed out is tried again."""
    repeats: Annotated[int, Ge(1), Le(1000)] = 1
    """For a noisy simulator: how many simulations, with distinct seeds, are averaged for each design."""
    keep: Literal["failed", "all", "none"] = "failed"
    """Which evaluations' working folders stay."""

    def __post_init__(self) -> None:
        to_seconds(self.timeout, "timeout")
        if self.python is not None and self.command is not None:
            raise KeyMistake("has both python and command. Remove one.")
        if self.python is not None and not all(self.python.rpartition(":")):
            raise KeyMistake(f'must be "file.py:function", not "{self.python}".', "python")
        if self.command is not None and not (self.command and self.command[0]):
            raise KeyMistake('must name a program, as in ["./simulate", "--fast"].', "command")
        if self.command is None and self.interface != "json":
            raise KeyMistake("applies to a command only. Remove it, or add a command.", "interface")
        for key, interfaces in _INTERFACES_OF_KEY.items():
            if getattr(self, key) and self.interface not in interfaces:
                raise KeyMistake(f'goes with interface = "{interfaces[0]}". Add that, or remove it.', key)
        if self.link and not self.template:
            raise KeyMistake("names files of the template. Add a template, or remove it.", "link")

    @property
    def timeout_seconds(self) -> float | None:
        return to_seconds(self.timeout)
