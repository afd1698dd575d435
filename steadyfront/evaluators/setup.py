"""What an evaluator needs to know of a study, light enough to hand to a new process."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from steadyfront.protocols.evaluator_table import EvaluatorTable
from steadyfront.protocols.variables import Variable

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
    """The objectives, then the constraints that are not objectives too."""
    problem: dict[str, Any] | None = None
    function: bytes | None = None
    """A function given to `optimize`, pickled for local workers."""
    equalities: tuple[str, ...] = ()
    """The outputs that are equality constraints and nothing else."""

    @classmethod
    def of(cls, study: "Study", jobs: Path, function: bytes | None = None) -> "Setup":
        tables = study.tables
        outputs = study.problem.outputs
        return cls(
            tables.evaluator,
            study.folder,
            jobs.absolute(),
            tables.variables,
            outputs,
            tables.problem,
            function,
            tuple(
                name
                for name, constraint in tables.constraints.items()
                if constraint.equals is not None and name not in tables.objectives
            ),
        )
