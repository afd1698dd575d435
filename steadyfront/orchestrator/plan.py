"""All that one command asks of a run, beside the study itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from steadyfront.orchestrator.listening import Listening
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.space import Floats
from steadyfront.protocols.study import Study


class Imported(NamedTuple):
    """A row of a warm start. Without an outcome, it is a design to evaluate first."""

    genes: Floats
    outcome: Outcome | None


@dataclass(frozen=True)
class Plan:
    study: Study
    out: Path
    inline: bool = False
    listening: Listening | None = None
    carry_over: bool = False
    retry_failed: bool = False
    warm_start: Sequence[Imported] = ()
    function: Callable[..., object] | None = None
    """The simulator, if it was given as an object rather than by the study."""
    worker_flags: Sequence[str] = ()
    """What a remote worker must add to its command to get the same study."""

    def __post_init__(self) -> None:
        if self.inline and self.listening:
            raise InputError("--inline evaluates in this process and takes no workers. Drop it, or --listen.")
        if not (self.inline or self.workers or self.listening):
            raise InputError("With 0 workers nothing would be evaluated. Add --listen for remote workers.")

    @property
    def workers(self) -> int:
        """How many to start on this machine."""
        workers = self.study.tables.run.workers
        return 0 if self.inline else 1 if workers is None else workers

    @property
    def evaluates_here(self) -> bool:
        """Whether the study's own evaluator is needed, rather than only those of remote workers."""
        return self.inline or self.workers > 0

    @property
    def window(self) -> int | None:
        """The designs in flight, if that number is fixed so that timing cannot steer the search."""
        run = self.study.tables.run
        return run.window if run.reproducible else 1 if self.inline else None
