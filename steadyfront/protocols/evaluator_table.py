"""A study's [evaluator] table."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal

from annotated_types import Ge, Le

from steadyfront.protocols.durations import to_seconds
from steadyfront.protocols.errors import InputError, KeyMistake, suggest
from steadyfront.protocols.readings import Reading
from steadyfront.protocols.settings import Settings
from steadyfront.protocols.steps import Step, check_environment, check_fail_on, check_steps

_RUN_EACH_TIME = ("files", "json", "dakota", "dakota-aprepro")
_INTERFACES_OF_KEY = {
    **dict.fromkeys(("template", "link", "steps", "stdin", "ok_status", "fail_on"), _RUN_EACH_TIME),
    "outputs": ("files",),
    "brackets": ("lines",),
    "returns": ("lines", "dakota", "dakota-aprepro"),
}


@dataclass(frozen=True)
class EvaluatorTable(Settings):
    """How one design is simulated."""

    python: str | None = None
    """A function, as "file.py:function" or "module:function"."""
    command: tuple[str, ...] | None = None
    """A program and its arguments. No shell is involved."""
    steps: tuple[tuple[str, ...] | Step, ...] | None = None
    """Several commands, in place of one. The first that fails ends the evaluation."""
    fmu: str | None = None
    """A Functional Mock-up Unit, of FMI 2 or 3."""
    model: str | None = None
    """The folder of a run whose results' models stand in for the simulator."""
    interface: Literal["json", "files", "lines", "dakota", "dakota-aprepro"] = "json"
    """How the command gets its inputs and gives its outputs."""
    template: str | tuple[str, ...] | None = None
    """A folder or file, or a list of them, that is copied for each evaluation with its {{placeholders}} filled."""
    link: tuple[str, ...] = ()
    """What in the template is linked rather than copied and filled, such as ["mesh", "*.bin"]."""
    outputs: dict[str, Reading] = field(default_factory=dict)
    """With "files": where each output is found."""
    returns: tuple[str, ...] = ()
    """With "lines" and "dakota": the outputs in the order of the reply. Formulas and totals need it."""
    stdin: str | None = None
    """A file that is the command's standard input."""
    ok_status: tuple[int, ...] | None = None
    """The exit statuses that mean success, such as [0, 2]."""
    fail_on: str | None = None
    """A regular expression for printed text that means failure, whatever the exit status."""
    env: dict[str, str | int | float] = field(default_factory=dict)
    """Environment variables for the command. They may have placeholders, such as {{job.slot}}."""
    brackets: bool = True
    """With "lines": whether a permutation is written [2,0,1] or, as MOEA Framework before 4.1 needs, 2,0,1."""
    stop_time: float | None = None
    """The simulated time at which an FMU stops. The default is its own."""
    timeout: float | str | None = None
    """How long one simulation may take: seconds, or text such as "10m"."""
    retries: Annotated[int, Ge(0), Le(100)] = 0
    """How often a simulation that failed or timed out is tried again."""
    repeats: Annotated[int, Ge(1), Le(1000)] = 1
    """For a noisy simulator: how many simulations, with distinct seeds, are averaged for each design."""
    noisy: bool = False
    """Equal inputs give unequal outputs. The front then rests on estimates."""
    keep: Literal["failed", "all", "none"] = "failed"
    """Which evaluations' working folders stay."""

    def __post_init__(self) -> None:
        to_seconds(self.timeout, "timeout")
        kinds = [
            key for key in ("python", "command", "steps", "fmu", "model") if getattr(self, key) is not None
        ]
        if len(kinds) > 1:
            raise KeyMistake(f"has both {kinds[0]} and {kinds[1]}. Remove one.")
        if self.python is not None and not all(self.python.rpartition(":")):
            raise KeyMistake(f'must be "file.py:function", not "{self.python}".', "python")
        if self.model is not None and (self.noisy or self.repeats > 1):
            raise KeyMistake(
                "a model's predictions have no noise. Remove it.", "noisy" if self.noisy else "repeats"
            )
        if self.stop_time is not None and self.fmu is None:
            raise KeyMistake("applies to an FMU only. Remove it.", "stop_time")
        if self.steps is not None:
            check_steps(self.steps)
        if self.command is not None:
            Step(self.command, self.stdin, self.ok_status)
        for key in ("interface", "env", *_INTERFACES_OF_KEY):
            if self._is_given(key):
                self._check_applies(key)
        if self.link and not self.template:
            raise KeyMistake("names files of the template. Add a template, or remove it.", "link")
        check_fail_on(self.fail_on)
        check_environment(self.env)

    def _is_given(self, key: str) -> bool:
        value = getattr(self, key)
        return value not in (getattr(EvaluatorTable, key, None), {}, "")

    def _check_applies(self, key: str) -> None:
        interfaces = _INTERFACES_OF_KEY.get(key, (self.interface,))
        if self.interface not in interfaces:
            raise KeyMistake(f'goes with interface = "{interfaces[0]}". Add that, or remove it.', key)
        if self.command is None and self.steps is None:
            raise KeyMistake("applies to a command only. Remove it, or add a command.", key)
        if self.steps and key in ("stdin", "ok_status"):
            raise KeyMistake(f"belongs to one step, as in {{ command = [...], {key} = ... }}.", key)

    @property
    def all_steps(self) -> list[Step]:
        """A single command is the only step."""
        if self.command is not None:
            return [Step(self.command, self.stdin, self.ok_status)]
        return [step if isinstance(step, Step) else Step(step) for step in self.steps or ()]

    @property
    def templates(self) -> tuple[str, ...]:
        return (self.template,) if isinstance(self.template, str) else self.template or ()

    @property
    def has_placeholders(self) -> bool:
        """Whether designs may reach the simulator through them."""
        is_filled = self.interface == "json" and (self.template or self.stdin)
        in_env = any("{{" in str(value) for value in self.env.values())
        return self.interface == "files" or bool(is_filled or self.steps or in_env)

    def check_returns(self, required: Sequence[str], used: Mapping[str, str]) -> None:
        """A reply that is read by position must hold every output that the study needs."""
        if used and not self.returns and self.interface in _INTERFACES_OF_KEY["returns"]:
            name, key = next(iter(used.items()))
            raise InputError(
                f'evaluator.returns is missing. {key} uses the output {name}, and interface = "{self.interface}" '
                f"reads replies by position. Give their order, as in returns = {json.dumps([*required, *used])}."
            )
        if len(set(self.returns)) < len(self.returns):
            raise InputError(
                "evaluator.returns: a name is there twice. Give each value of the reply its own."
            )
        for name in (*required, *used) if self.returns else ():
            if name not in self.returns:
                raise InputError(
                    f"{used.get(name, 'An objective or constraint')} names {name}, which is not in "
                    f"evaluator.returns. {suggest(name, self.returns)}"
                )

    @property
    def timeout_seconds(self) -> float | None:
        return to_seconds(self.timeout)
