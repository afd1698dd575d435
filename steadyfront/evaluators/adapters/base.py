"""The interface of an adapter."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

from steadyfront.evaluators.job import Job
from steadyfront.evaluators.setup import Setup


class Adapter(ABC):
    """Calls one kind of simulator. It is made in the process that evaluates, once for many jobs."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    @classmethod
    def check(cls, setup: Setup) -> None:
        """Raises `InputError` for whatever can be seen to be wrong without running the user's code."""

    @classmethod
    def sources(cls, setup: Setup) -> dict[str, Path]:
        """The user's files whose content decides the results, by the names that messages give them."""
        return {}

    @abstractmethod
    def evaluate(self, x: dict[str, Any], job: Job) -> object:
        """The outputs of one design, unchecked. Any exception makes the evaluation fail."""

    def close(self) -> None:
        """Ends what it started."""
