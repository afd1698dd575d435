"""Lets a Gaussian process's length scales lie along slanted directions, where variables act together."""

import numpy as np

from steadyfront.protocols.space import Floats

LEARNING_RATE = 0.07
# The prior's standard deviation of each entry of the logarithm of the metric.
SPREAD = 0.5
# More variables have more pairs than a few hundred designs can tell about.
MOST_VARIABLES = 40


class Slant:
    """A symmetric `matrix` that follows the length scales. The logarithm of its square is 0 on the diagonal."""

    def __init__(self, size: int) -> None:
        self.matrix: Floats = np.eye(size)
        self._inverse, self._logs = self.matrix, np.zeros((size, size))
        self._power, self._steps = 0.0, 0

    def climb(self, pull: Floats) -> Floats:
        """One step uphill, given the likelihood's gradient in the metric. Gives that of the length scales."""
        by_column = np.diag(self.matrix @ pull @ self._inverse)
        gradient = 2 * (pull - np.diag(pull.diagonal())) - self._logs / SPREAD**2
        self._steps += 1
        self._power += (float((gradient**2).mean()) - self._power) / min(self._steps, 8)
        self._logs += LEARNING_RATE * gradient / (np.sqrt(self._power) + 0.3)
        values, directions = np.linalg.eigh(self._logs)
        self.matrix = (directions * np.exp(values / 2)) @ directions.T
        self._inverse = (directions * np.exp(-values / 2)) @ directions.T
        return by_column
