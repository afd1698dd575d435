"""The two kinds of model that users see, on scikit-learn. Both learn standardised values."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Kernel, Matern, WhiteKernel
from sklearn.neighbors import NearestNeighbors

from steadyfront.models.matern import Hyperparameters, Sample, tuned
from steadyfront.protocols.space import Floats, Ints


@dataclass(frozen=True)
class Effort:
    """How much a fit may cost. Rows beyond a limit are sampled."""

    folds: int
    rows: int
    process_rows: int
    tuning_rows: int
    final_tuning_rows: int
    trees: int


THOROUGH = Effort(folds=5, rows=10_000, process_rows=1500, tuning_rows=200, final_tuning_rows=800, trees=60)
QUICK = Effort(folds=3, rows=400, process_rows=400, tuning_rows=120, final_tuning_rows=0, trees=16)


class GaussianProcessModel:
    """Matérn 5/2 with a length scale for each input, and white noise."""

    name: ClassVar[str] = "Gaussian process"

    def __init__(self, points: Floats, groups: Ints, values: Floats, effort: Effort, is_final: bool) -> None:
        """The rows are in random order."""
        sample = Sample(points, groups, values, np.ones(len(values)))
        rows = np.arange(len(values))
        found = tuned(sample.at(rows[: effort.tuning_rows]))
        if is_final and effort.tuning_rows < min(len(rows), effort.final_tuning_rows):
            found = tuned(sample.at(rows[: effort.final_tuning_rows]), found, steps=15)
        self._regressor = GaussianProcessRegressor(kernel_of(found, groups), optimizer=None)
        self._regressor.fit(points[: effort.process_rows], values[: effort.process_rows])

    def mean(self, points: Floats) -> Floats:
        return np.asarray(self._regressor.predict(points))

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        mean, deviation = self._regressor.predict(points, return_std=True)
        return mean, deviation


class TreeEnsembleModel:
    """Extremely randomised trees, for steps and for many discrete inputs.

    Trees agree with each other far from the data, so the deviation adds the distance to the trees' spread.
    """

    name: ClassVar[str] = "tree ensemble"

    def __init__(self, points: Floats, groups: Ints, values: Floats, effort: Effort, is_final: bool) -> None:
        trees = effort.trees if is_final else effort.trees // 2
        forest = ExtraTreesRegressor(trees, max_features=min(points.shape[1], 30), random_state=0)
        self._trees = forest.fit(points, values).estimators_
        self._stretch = np.sqrt(forest.feature_importances_)
        self._neighbours = NearestNeighbors(n_neighbors=1).fit(points * self._stretch)
        gaps = self._neighbours.kneighbors(points[:200] * self._stretch, 2)[0][:, 1]
        self._usual_gap = max(float(np.quantile(gaps, 0.9)), 0.02)

    def mean(self, points: Floats) -> Floats:
        return np.asarray(self._votes(points).mean(axis=0))

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        votes, gaps = self._votes(points), self._neighbours.kneighbors(points * self._stretch)[0][:, 0]
        return votes.mean(axis=0), np.hypot(votes.std(axis=0), np.clip(gaps / self._usual_gap - 1, 0, 3) / 2)

    def _votes(self, points: Floats) -> Floats:
        # The forest's own method would take milliseconds over a single point.
        single = np.ascontiguousarray(points, dtype=np.float32)
        return np.array([tree.predict(single, check_input=False) for tree in self._trees])


def kernel_of(hyperparameters: Hyperparameters, groups: Ints) -> Kernel:
    signal, noise, nugget = hyperparameters.variances
    return signal * Matern(hyperparameters.scales(groups), nu=2.5) + WhiteKernel(noise + nugget)
