"""The interface of an adapter."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from steadyfront.evaluators.job import Job
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.wire import Message
from steadyfront.system.slot_numbers import release_slot_number


class Suspicion(NamedTuple):
    """Jobs that were answered as successes, but may have got another design's outputs."""

    ids: list[int]
    reason: str


class Adapter(ABC):
    """Calls one kind of simulator. It is made in the process that evaluates, once for many jobs."""

    may_withdraw: ClassVar[bool] = False
    """Whether `take_suspects` ever has any."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.seconds_ahead = 0.0
        """The last job's share of the time that `foresee` took."""

    @classmethod
    def check(cls, setup: Setup) -> None:
        """Raises `InputError` for whatever can be seen to be wrong without running the user's code."""

    @classmethod
    def warnings(cls, setup: Setup) -> Iterable[str]:
        """What may make the simulator get something other than the design, though `check` passes."""
        return ()

    @classmethod
    def describe_inputs(cls, setup: Setup, x: dict[str, Any], job: Job) -> dict[str, list[str]]:
        """For `steadyfront check`: the lines that the simulator gets for this design, under their titles."""
        return {}

    @classmethod
    def describe_outputs(cls, setup: Setup, x: dict[str, Any], job: Job, folder: Path) -> list[str]:
        """For `steadyfront check`: where in the evaluation's folder each output was read."""
        return []

    @classmethod
    def identity(cls, setup: Setup) -> dict[str, str]:
        """What decides the results beside the study's keys and `sources`."""
        return {}

    @classmethod
    def sources(cls, setup: Setup) -> dict[str, Path]:
        """The user's files whose content decides the results, by the names that messages give them."""
        return {}

    @classmethod
    def digests(cls, setup: Setup) -> dict[str, str]:
        """The same for what is not a file's content, each with a short text that changes when it does."""
        return {}

    @abstractmethod
    def evaluate(self, x: dict[str, Any], job: Job) -> object:
        """The outputs of one design, unchecked. Any exception makes the evaluation fail."""

    def foresee(self, entries: Sequence[Message]) -> None:
        """These quick jobs come next, so it may work them out together."""

    def confirm(self) -> None:
        """Waits until nothing can cast doubt on the results so far. For when no job follows."""

    def take_suspects(self) -> Suspicion | None:
        """The results that have come under suspicion since the last call."""
        return None

    def close(self) -> None:
        """Ends what it started."""
        release_slot_number(self.setup.folder)
