"""What an evaluator needs to know of a study, light enough to hand to a new process."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from steadyfront.protocols.cases.table import Cell
from steadyfront.protocols.evaluator_table import EvaluatorTable
from steadyfront.protocols.expressions.expression import Expression
from steadyfront.protocols.expressions.formulas import Formulas
from steadyfront.protocols.variables import Variable, as_choices

if TYPE_CHECKING:
    from steadyfront.protocols.study import Study


@dataclass(frozen=True)
class Setup:
    table: EvaluatorTable
    folder: Path
    """The study's folder."""
    jobs: Path
    """Where the working folders of evaluations go."""
    variables: dict[str, Variable]
    outputs: list[str]
    """The raw outputs that must be numbers: objectives, then the constraints that are not objectives too."""
    problem: dict[str, Any] | None = None
    function: bytes | None = None
    """A function given to `optimize`, pickled for local workers."""
    equalities: tuple[str, ...] = ()
    """The outputs that are equality constraints and nothing else."""
    used: dict[str, str] = field(default_factory=dict)
    """The other raw outputs that the study needs, each with the key of a formula or total that names it."""
    case_columns: Mapping[str, Sequence[Cell]] = field(default_factory=dict)
    """Each with its values over the cases. The simulator gets them after the variables."""
    formulas: Formulas = field(default_factory=lambda: Formulas({}, (), {}), compare=False)
    calculated_from: frozenset[str] = frozenset()
    """All that formulas and totals name. An input among these has a use even if the simulator never gets it."""

    @functools.cached_property
    def inputs(self) -> dict[str, Variable]:
        """What the simulator gets: the variables, and then each case column as a choice among its values."""
        return self.variables | as_choices(self.case_columns)

    @property
    def returned(self) -> Sequence[str]:
        """The outputs in a reply that is read by position."""
        return self.table.returns or self.outputs

    def key_of(self, name: str) -> str:
        """How messages refer to an input."""
        return f"variables.{name}" if name in self.variables else f"cases, column {name}"

    def is_label(self, name: str) -> bool:
        """Whether an input is a column of text, which may be there only to name the cases."""
        return all(isinstance(cell, str) for cell in self.case_columns.get(name, [0]))

    @classmethod
    def of(cls, study: "Study", jobs: Path, function: bytes | None = None) -> "Setup":
        tables, problem = study.tables, study.problem.simulated
        return cls(
            tables.evaluator,
            study.folder,
            jobs.absolute(),
            problem.variables,
            problem.derived.required,
            tables.problem,
            function,
            tuple(
                name
                for name, constraint in tables.constraints.items()
                if constraint.equals is not None and name not in tables.objectives
            ),
            problem.derived.used,
            problem.case_columns,
            problem.formulas,
            frozenset(
                name
                for text in (*tables.formulas.values(), *tables.totals.values())
                for name in Expression(text).mentioned
            ),
        )
