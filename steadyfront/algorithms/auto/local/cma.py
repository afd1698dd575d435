"""The search distribution of CMA-ES, with the active update and the settings of Hansen's tutorial (2016).

The libraries' optimizers keep their covariance to themselves, while here a model also shapes it.
"""

import numpy as np

from steadyfront.protocols.space import Floats

# Offspring cost only forecasts, so there are twice as many as usual.
POPULATION_FACTOR = 2


class Distribution:
    """A design is `mean + normals @ axes`, for a row of standard normal numbers."""

    def __init__(self, mean: Floats, deviation: float) -> None:
        size = len(mean)
        self.mean, self.axes = mean, deviation * np.eye(size)
        self.inverse: Floats = np.eye(size) / deviation
        self.population = 2 * int(POPULATION_FACTOR * (2 + 1.5 * np.log(size)))
        self.usual_length = np.sqrt(size) * (1 - 1 / (4 * size) + 1 / (21 * size**2))
        weights = np.log((self.population + 1) / 2 / np.arange(1, self.population + 1))
        better, worse = np.split(weights, 2)
        parents = self._parents = better.sum() ** 2 / (better**2).sum()
        self._size_rate = (parents + 2) / (size + parents + 5)
        self._damping = 1 + self._size_rate + 2 * max(0, np.sqrt((parents - 1) / (size + 1)) - 1)
        self._path_rate = (4 + parents / size) / (size + 4 + 2 * parents / size)
        one = self._rank_one = 2 / ((size + 1.3) ** 2 + parents)
        many = self._rank_many = min(
            1 - one, 2 * (parents - 1.75 + 1 / parents) / ((size + 2) ** 2 + parents)
        )
        self._better = better / better.sum()
        self._worse = -worse / worse.sum() * min(1 + one / many, (1 - one - many) / (size * many))
        self._size_path, self._path = np.zeros(size), np.zeros(size)

    @property
    def width(self) -> float:
        """The usual distance of a design from the mean."""
        return float(np.linalg.norm(self.axes))

    def normals_of(self, designs: Floats) -> Floats:
        return np.asarray((designs - self.mean) @ self.inverse)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Normals, in mirrored pairs."""
        normals = rng.normal(size=(count // 2, len(self.mean)))
        return np.hstack([normals, -normals]).reshape(-1, len(self.mean))

    def update(self, ranked: Floats) -> None:
        """One generation, from a population of normals with the best first."""
        size = len(self.mean)
        better, worse = np.split(ranked, 2)
        step = self._better @ better
        self.mean = self.mean + step @ self.axes
        for path, rate in ((self._size_path, self._size_rate), (self._path, self._path_rate)):
            path += np.sqrt(rate * (2 - rate) * self._parents) * step - rate * path
        weights = np.append(self._better, self._worse * size / (worse**2).sum(axis=1))
        kept = 1 - self._rank_one - self._rank_many * (1 + self._worse.sum())
        covariance = kept * np.eye(size) + self._rank_one * np.outer(self._path, self._path)
        excess = np.linalg.norm(self._size_path) / self.usual_length - 1
        self._reshape(
            covariance + self._rank_many * (ranked.T * weights) @ ranked,
            np.exp(min(1, self._size_rate / self._damping * excess)),
        )

    def squeeze(self, pull: Floats, rate: float) -> None:
        """Narrows it where a model wants finer coordinates, and widens it elsewhere."""
        identity = np.eye(len(pull))
        pull = pull - identity * pull.trace() / len(pull)
        self._reshape(identity - 2 * rate * pull / max(1, float(np.linalg.norm(pull, 2))), 1)

    def move(self, mean: Floats, factor: float) -> None:
        self.mean, self.axes, self.inverse = mean, self.axes * factor, self.inverse / factor
        self._size_path[:] = self._path[:] = 0

    def _reshape(self, covariance: Floats, factor: float) -> None:
        """`covariance` is that of the present normals."""
        variances, directions = np.linalg.eigh(covariance)
        deviations = np.sqrt(np.maximum(variances, 0.1))
        shrink = (directions / deviations) @ directions.T
        self.axes = (directions * (factor * deviations)) @ directions.T @ self.axes
        self.inverse = self.inverse @ shrink / factor
        self._path = self._path @ shrink
