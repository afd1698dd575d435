"""Interfaces for algorithms that look inside a design's outputs or cases. Plug-ins have no use of them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from steadyfront.algorithms.base import Algorithm, OptionsT
from steadyfront.protocols.case_problem import CaseProblem
from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.results import SimulationIds
from steadyfront.protocols.space import Floats


class CaseAlgorithm(Algorithm[OptionsT]):
    """Asks for single simulations of a study with cases, and puts whole designs together from them.

    Its candidates and results are those of `problem.simulated`: the genes are a case's index and a setting,
    and the objectives are the unsigned values of `problem.totals.outputs`.
    """

    problem: CaseProblem

    def __init__(self, problem: CaseProblem, options: OptionsT, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self.cases = problem.cases

    @abstractmethod
    def designs(self, most: int) -> Sequence[SimulationIds]:
        """About `most` of the best whole designs that it can make of what is simulated. Changes nothing."""

    def adopt_designs(self, designs: Sequence[SimulationIds]) -> None:
        """Take whole designs of an earlier algorithm, after their simulations have been adopted."""


class ReadsOutputs(ABC):
    """An algorithm that models what the simulator returns, rather than the objectives alone."""

    @abstractmethod
    def read_outputs(self, id: int, outputs: Outputs) -> None:
        """Called once for each success, before its result is told or adopted. Lists are JSON text."""


class ExpectsDesigns(ABC):
    """An algorithm that keeps away from designs in flight, even from those that it never asked for."""

    @abstractmethod
    def expect(self, designs: Floats) -> None:
        """These designs, a row each, are being simulated. Their results will be adopted."""
