"""The tables of a study that state its problem."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from steadyfront.protocols.cases.table import CasesTable
from steadyfront.protocols.errors import KeyMistake
from steadyfront.protocols.expressions.formulas import LONGEST_LIST
from steadyfront.protocols.outputs import PREDICTED, Constraint
from steadyfront.protocols.settings import Settings
from steadyfront.protocols.variables import MOST_GENES, Variable

Sense: TypeAlias = Literal["minimize", "maximize"]

LEADING_COLUMNS = ("id", "status", "feasible")
TRAILING_COLUMNS = ("worker", "seconds", "error")
CASE, SIMULATIONS = "case", "simulations"
"""Columns that only a study with cases has."""
RESERVED_WITH_CASES = (*LEADING_COLUMNS, *TRAILING_COLUMNS, CASE, SIMULATIONS)


@dataclass(frozen=True)
class DataColumn(Settings):
    """A column of numbers in a CSV file or workbook."""

    file: str
    """The file, relative to the study."""
    column: str
    """The column's name."""


@dataclass(frozen=True)
class ProblemTables(Settings):
    """The tables of a study that state its problem."""

    variables: dict[str, Variable] = field(default_factory=dict)
    """The simulator's inputs."""
    objectives: dict[str, Sense] = field(default_factory=dict)
    """The outputs to optimize."""
    constraints: dict[str, Constraint] = field(default_factory=dict)
    """Limits on outputs."""
    rules: dict[str, str] = field(default_factory=dict)
    """Conditions on inputs, checked before the simulator runs."""
    formulas: dict[str, str] = field(default_factory=dict)
    """Outputs that are worked out for each simulation."""
    data: dict[str, DataColumn | tuple[float, ...]] = field(default_factory=dict)
    """Lists of numbers for formulas, such as a measured curve."""
    units: dict[str, str] = field(default_factory=dict)
    """Labels for columns other than variables. They convert nothing."""
    cases: CasesTable | None = None
    """The operating points, load cases or experiments at which each design is simulated."""
    totals: dict[str, str] = field(default_factory=dict)
    """Outputs of a design that are worked out over its cases."""

    def __post_init__(self) -> None:
        if not self.variables:
            raise KeyMistake("add at least one, such as x = { low = 0, high = 1 }.", "variables")
        if not self.objectives:
            raise KeyMistake('add at least one, such as cost = "minimize".', "objectives")
        if sum(variable.size or 1 for variable in self.variables.values()) > MOST_GENES:
            raise KeyMistake(f"a design may hold at most {MOST_GENES:,} values.", "variables")
        self._check_names()
        for name, values in self.data.items():
            if isinstance(values, tuple) and not 0 < len(values) <= LONGEST_LIST:
                raise KeyMistake(
                    f"must have 1 to {LONGEST_LIST:,} items, not {len(values):,}.", f"data.{name}"
                )
        if self.cases is None:
            if self.totals:
                raise KeyMistake("these are taken over cases. Add [cases], or use [formulas].", "totals")
            if map_name := next((name for name, variable in self.variables.items() if variable.over), None):
                raise KeyMistake(
                    "names columns of the cases. Add [cases], or remove it.", f"variables.{map_name}.over"
                )

    @property
    def needs_short_numbers(self) -> bool:
        """Whether each value of a design must fit a field of a simulator's input file."""
        return False

    @property
    def has_series(self) -> bool:
        """Whether the simulator returns lists, whose last items count where the study needs a number."""
        return False

    @property
    def is_noisy(self) -> bool:
        """Whether equal inputs give unequal outputs."""
        return False

    @property
    def is_predicted(self) -> bool:
        """Whether the outputs come from the models of another run."""
        return False

    def _check_names(self) -> None:
        reserved = list(RESERVED_WITH_CASES if self.cases else LEADING_COLUMNS + TRAILING_COLUMNS)
        reserved += [PREDICTED] * self.is_predicted
        defined: dict[str, str] = {}
        for section in ("variables", "objectives", "constraints", "data", "formulas", "totals"):
            for name in getattr(self, section):
                if name in reserved:
                    raise KeyMistake("the result tables use this name. Choose another.", f"{section}.{name}")
                if not name.strip() or not name.isprintable():
                    raise KeyMistake(f"{name!r} is not a usable name. Choose a printable one.", section)
                if (
                    section not in ("objectives", "constraints")
                    and defined.setdefault(name, section) != section
                ):
                    raise KeyMistake(f"[{defined[name]}] has this name too. Rename one.", f"{section}.{name}")
