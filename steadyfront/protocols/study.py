"""The study file: its tables, how it is read, and how the command line overrides it."""

import contextlib
import copy
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from annotated_types import Ge, Le

from steadyfront.protocols.canonical.short_numbers import with_short_cells, with_short_levels
from steadyfront.protocols.case_problem import CaseProblem
from steadyfront.protocols.cases.table import Origin
from steadyfront.protocols.cluster import ClusterTable
from steadyfront.protocols.durations import to_seconds
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.evaluator_table import EvaluatorTable
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.problem_tables import ProblemTables
from steadyfront.protocols.settings import Settings, validate
from steadyfront.protocols.text import MEGABYTE, one_line, read_text

Document: TypeAlias = dict[str, Any]

DEFAULT_EVALUATIONS = 500
_LARGEST_FILE = 4 * MEGABYTE


@dataclass(frozen=True)
class RunTable(Settings):
    """When to stop, and how much to run at once."""

    evaluations: Annotated[int, Ge(1)] | None = None
    """The budget of simulations. It is 500 if nothing else would stop the run."""
    time: float | str | None = None
    """Start no simulation after this long: seconds, or text such as "8h"."""
    stagnation: Annotated[int, Ge(1)] | None = None
    """Stop after this many evaluations in a row without progress."""
    workers: Annotated[int, Ge(0), Le(1024)] | None = None
    """How many workers to start on this machine. The default is one, or none beside a cluster."""
    seed: Annotated[int, Ge(0), Le(2**63 - 1)] | None = None
    """The default is a random seed, which the run remembers."""
    reproducible: bool = False
    """Make the results independent of workers and timing, at some cost in idle time."""
    window: Annotated[int, Ge(1), Le(100_000)] = 16
    """In a reproducible run: the most designs in flight."""

    def __post_init__(self) -> None:
        to_seconds(self.time, "time")

    @property
    def budget(self) -> int | None:
        return self.evaluations or (None if self.time or self.stagnation else DEFAULT_EVALUATIONS)


@dataclass(frozen=True)
class StudyTables(ProblemTables):
    """A steadyfront study."""

    evaluator: EvaluatorTable = field(default_factory=EvaluatorTable)
    """How one design is simulated."""
    algorithm: dict[str, Any] = field(default_factory=dict)
    """The algorithm's name and its options."""
    run: RunTable = field(default_factory=RunTable)
    """When to stop, and how much to run at once."""
    cluster: ClusterTable | None = None
    """Slurm, PBS or SGE jobs to start as workers."""
    problem: dict[str, Any] | None = None
    """A built-in problem's name and its options, in place of variables, objectives and evaluator."""

    @property
    def has_series(self) -> bool:
        return self.evaluator.fmu is not None

    @property
    def is_noisy(self) -> bool:
        return self.evaluator.noisy

    @property
    def is_predicted(self) -> bool:
        return self.evaluator.model is not None

    @property
    def needs_short_numbers(self) -> bool:
        return self.evaluator.has_placeholders


@dataclass(frozen=True)
class Study:
    """A checked study. `source` names it in messages, and its paths are relative to `folder`."""

    source: str
    folder: Path
    document: Document
    tables: StudyTables
    problem: Problem

    @classmethod
    def of(cls, document: Document, source: str, folder: Path, origin: Origin | None = None) -> "Study":
        """The document holds its cases and data itself, not the names of their files."""
        with blamed_on(source):
            tables = validate(StudyTables, document)
            if tables.needs_short_numbers:
                tables = replace(
                    tables,
                    variables=with_short_levels(tables.variables),
                    cases=with_short_cells(tables.cases),
                )
            problem = CaseProblem(tables, origin or Origin()) if tables.cases else Problem(tables)
            tables.evaluator.check_returns(problem.simulated.derived.required, problem.simulated.derived.used)
            return cls(source, folder.absolute(), document, tables, problem)

    def unit_of(self, column: str) -> str:
        """Of a variable, one of its elements such as timing[3], or any other column. Empty if it has none."""
        variables = self.tables.variables
        variable = variables.get(column) or variables.get(column.rpartition("[")[0])
        return (variable and variable.unit) or self.tables.units.get(column, "")

    @property
    def algorithm_name(self) -> str:
        return str(self.tables.algorithm.get("name", "auto"))


@contextlib.contextmanager
def blamed_on(source: str) -> Iterator[None]:
    """Puts the study's name in front of mistakes found inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}" if source else str(error)) from None


def read_document(path: Path) -> Document:
    text = read_text(path, _LARGEST_FILE)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: its lists or tables are nested too deeply.") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}{_syntax_advice(text, str(error))}") from None


def _syntax_advice(text: str, message: str) -> str:
    position = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(position[1]) - 1] if position else text.rstrip().rpartition("\n")[2]
    advice = (
        ("[“”„‘’]", "Use straight quotes."),
        ("\xa0", "Replace the non-breaking space by a plain one."),
        (r'"[^"]*\\', "Write a path with / or in 'single quotes'."),
        (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
        (r"=\s*-?\d+,\d", "Write decimals with a point."),
        (r"=\s*-?(\.\d|\d+\.(?!\d))", "Put a digit on each side of the point."),
        (r"=\s*(?!true|false)([A-Za-z_]|\d+[a-df-z])", "Put text in quotes."),
    )
    fix = next((fix for pattern, fix in advice if re.search(pattern, line[:500])), "Mend its TOML syntax.")
    return f": {one_line(line, 80)}. {fix}"


def parse_override(assignment: str) -> tuple[str, Any]:
    """The key and value of KEY=VALUE. A value that is not TOML is text, so it needs no quotes."""
    key, equals, value = assignment.partition("=")
    if not equals or not all(key.strip().split(".")):
        raise InputError(f"--set {assignment}: write KEY=VALUE, as in algorithm.population=40.")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key.strip(), value.strip()


def overridden(document: Document, overrides: Mapping[str, Any]) -> Document:
    """A copy of `document` with these dotted keys set."""
    document = copy.deepcopy(document)
    for key, value in overrides.items():
        *sections, last = key.split(".")
        table = document
        for section in sections:
            table = table.setdefault(section, {})
            if not isinstance(table, dict):
                raise InputError(f"{key} cannot be set: {section} must be a table, written [{section}].")
        table[last] = value
    return document
