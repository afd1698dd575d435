"""The stopping rule for a front that no longer moves."""

import math

import numpy as np

from steadyfront.protocols.results import Result
from steadyfront.protocols.space import Floats

TOLERANCE = 1e-3
"""Progress smaller than this share of the front's extent doesn't count."""


class Stagnation:
    """Counts the results since the last that improved the front or, without a front, the violation."""

    def __init__(self, objectives: int) -> None:
        self.length = 0
        self._least_violation = math.inf
        self._marks: Floats = np.empty((0, objectives))

    def add(self, result: Result) -> None:
        self.length = 0 if self._improves(result) else self.length + 1

    def _improves(self, result: Result) -> bool:
        if result.objectives is None or not result.feasible:
            if result.violation >= self._least_violation * (1 - TOLERANCE):
                return False
            self._least_violation = result.violation
            return True
        self._least_violation = 0.0
        point, marks = result.objectives, self._marks
        if len(marks):
            # A front of one point has no extent, so its distance from zero stands in.
            scale = np.ptp(marks, axis=0) if len(marks) > 1 else np.abs(marks[0]) * TOLERANCE
            if (marks <= point + TOLERANCE * scale).all(axis=1).any():
                return False
        self._marks = np.vstack([marks[(marks < point).any(axis=1)], point])
        return True
