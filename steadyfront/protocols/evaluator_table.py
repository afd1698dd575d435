"""A study's [evaluator] table."""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge, Le

from steadyfront.protocols.durations import to_seconds
from steadyfront.protocols.errors import KeyMistake
from steadyfront.protocols.settings import Settings


@dataclass(frozen=True)
class EvaluatorTable(Settings):
    """How one design is simulated."""

    python: str | None = None
    """A function, as "file.py:function" or "module:function"."""
    command: tuple[str, ...] | None = None
    """A program and its arguments. No shell is involved."""
    interface: Literal["json"] = "json"
    """How the command gets its inputs and gives its outputs."""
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

    @property
    def timeout_seconds(self) -> float | None:
        return to_seconds(self.timeout)
