"""The interface of a built-in problem."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.settings import Settings

if TYPE_CHECKING:
    from steadyfront.protocols.space import Floats


@dataclass(frozen=True)
class Benchmark(Settings, ABC):
    """A problem with its own simulator. A subclass is a frozen dataclass whose fields are its options.

    The first line of its docstring is shown by `steadyfront list`. Paths among its options are relative to
    the current folder, which is the study's whenever it is used.
    """

    @abstractmethod
    def tables(self) -> dict[str, Any]:
        """Its `variables`, `objectives` and any `constraints`, as a study file has them."""

    @abstractmethod
    def evaluate(self, x: dict[str, Any]) -> Outputs:
        """The simulator."""

    def true_front(self) -> "Floats | None":
        """Points of the Pareto front in the problem's own signs, if known. For scoring only."""
        return None
