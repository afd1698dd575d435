"""What to compare: an experiment file, or the same from the command line."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from annotated_types import Ge, Le, MinLen

from steadyfront.protocols.errors import InputError, KeyMistake
from steadyfront.protocols.settings import Settings
from steadyfront.protocols.study import parse_override

Table: TypeAlias = dict[str, Any]
Durations: TypeAlias = Literal["equal", "random", "clustered"]
IndicatorName: TypeAlias = Literal[
    "hypervolume",
    "nondominated-share",
    "igd",
    "igd+",
    "gd",
    "gd-root",
    "spread",
    "spacing",
    "coverage",
    "cpu",
]

_DEFAULT_ALGORITHMS = ("auto", "nsga2", "random")
# A comma that starts the next option, and not one inside a list or a table.
_NEXT_OPTION = re.compile(r",(?=\s*[\w.]+\s*=)")


@dataclass(frozen=True)
class Experiment(Settings):
    """An experiment file."""

    problems: dict[str, Table] = field(default_factory=dict)
    """By label: a built-in problem's `name` and options, or a `study` file and overrides of its keys."""
    algorithms: dict[str, Table] = field(default_factory=lambda: {name: {} for name in _DEFAULT_ALGORITHMS})
    """By label: a `name` and options. The others are tested against the first."""
    options: Table = field(default_factory=dict)
    """Options for every algorithm, unless it sets its own."""
    seeds: Annotated[int, Ge(1), Le(10_000)] = 10
    """How many runs each algorithm gets on each problem."""
    evaluations: Annotated[int, Ge(1), Le(100_000_000)] | None = None
    """The budget of each run. The default is each study's own, and 500 for a built-in problem."""
    in_flight: Annotated[tuple[Annotated[int, Ge(1), Le(100_000)], ...], MinLen(1)] = (1,)
    """The numbers of evaluations that run at the same time."""
    durations: Annotated[tuple[Durations, ...], MinLen(1)] = ("random",)
    """How long evaluations take on the virtual clock, which decides the order of their results."""
    score: Literal["front", "kept"] = "front"
    """Score the front of the whole run, or the set that the algorithm kept."""
    indicators: Annotated[tuple[IndicatorName, ...], MinLen(1)] = ("hypervolume", "igd+")
    """What to measure. The first is also plotted over the run."""
    normalize: bool = True
    """Take distances after scaling each objective by the reference front's range."""

    def __post_init__(self) -> None:
        if not self.problems:
            raise KeyMistake("name at least one, such as zdt1 or a study file.", "problems")
        if not self.algorithms:
            raise KeyMistake("name at least one, such as nsga2 = {}.", "algorithms")
        if "coverage" in self.indicators and len(self.algorithms) < 2:
            raise KeyMistake("coverage needs at least two algorithms.", "indicators")


def parse_entry(text: str) -> Table:
    """The table of NAME or NAME:KEY=VALUE,KEY=VALUE."""
    name, _, rest = text.partition(":")
    table: Table = {"name": name.strip()}
    pending = ""
    for part in _NEXT_OPTION.split(rest) if rest else []:
        pending += part
        if sum(map(pending.count, "[{")) > sum(map(pending.count, "]}")):
            pending += ","
            continue
        try:
            key, value = parse_override(pending)
        except InputError:
            raise InputError(f"{text}: write options as NAME:KEY=VALUE, as in nsga2:population=40.") from None
        table[key], pending = value, ""
    if pending:
        raise InputError(f"{text}: a bracket is not closed.")
    return table


def parse_problem(text: str) -> Table:
    """A study file or a built-in problem, with any options."""
    table = {"name": text} if Path(text).exists() else parse_entry(text)
    name = table["name"]
    path = Path(name)
    if path.suffix or len(path.parts) > 1 or path.is_file() or (path / "study.toml").is_file():
        table["study"] = str(Path(table.pop("name")).absolute())
    return table
