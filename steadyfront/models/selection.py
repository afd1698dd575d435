"""The model of one output: chosen, scored and calibrated on results that it was not fitted to."""

import math
from typing import NamedTuple

import numpy as np
from sklearn.feature_selection import r_regression
from sklearn.metrics import r2_score, root_mean_squared_error
from sklearn.model_selection import KFold

from steadyfront.models.regressors import Effort, GaussianProcessModel, TreeEnsembleModel
from steadyfront.protocols.space import Floats, Ints

LEAST_R2 = 0.5
"""A model that explains less than this share of the variance ranks no inputs."""
_WITHIN_TWO_DEVIATIONS = 0.9545
# No other kind of model is tried once one explains this much.
_UNBEATABLE_R2 = 0.999
# Trees give jagged maps, so they must leave less than this share of the error that a smooth model leaves.
_CLEARLY_LESS = 0.9
_FEWEST_COLUMNS, _MOST_COLUMNS = 30, 200
_POINTS_AT_ONCE = 2048


class Recipe(NamedTuple):
    kind: type[GaussianProcessModel] | type[TreeEnsembleModel]
    is_log: bool = False


class Fit:
    """A recipe applied to some rows. It takes and gives values in the output's own units."""

    def __init__(
        self, recipe: Recipe, points: Floats, groups: Ints, values: Floats, effort: Effort, is_final: bool
    ) -> None:
        self._is_log = recipe.is_log
        values = np.log(values) if recipe.is_log else values
        self._centre, self._spread = values.mean(), values.std() or 1.0
        values = (values - self._centre) / self._spread
        self.columns = _promising_columns(points, values)
        groups = np.unique(groups[self.columns], return_inverse=True)[1]
        self._model = recipe.kind(points[:, self.columns], groups, values, effort, is_final)

    def mean(self, points: Floats) -> Floats:
        return self._restored(self._model.mean(points[:, self.columns]))

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        mean, deviation = self._model.predict(points[:, self.columns])
        return self._restored(mean), (self._restored(mean + deviation) - self._restored(mean - deviation)) / 2

    def _restored(self, values: Floats) -> Floats:
        values = self._centre + self._spread * values
        return np.asarray(np.exp(np.minimum(values, 50)) if self._is_log else values)


class OutputModel:
    """`rows` are those that it learnt from, and `held_out` their predictions by fits that had not seen them.

    Its standard deviation is that of the error against a new measurement, so it includes the noise.
    """

    def __init__(self, points: Floats, groups: Ints, values: Floats, effort: Effort) -> None:
        self.rows = np.random.default_rng(0).permutation(len(values))[: effort.rows]
        self.measured = values[self.rows]
        # Squares of the largest and smallest floats would overflow and vanish.
        self._unit = float(np.abs(self.measured).max()) or 1.0
        points, values = points[self.rows], self.measured / self._unit
        # Replicates share a fold: a model must not be scored on a design that it has seen.
        designs = np.unique(points, axis=0, return_inverse=True)[1]
        splits = KFold(min(effort.folds, designs.max() + 1), shuffle=True, random_state=0)
        folds = [np.isin(designs, held) for _, held in splits.split(np.arange(designs.max() + 1))]

        self.r2 = -math.inf
        for recipe in _recipes(values):
            means, deviations = np.empty((2, len(values)))
            for held in folds:
                fit = Fit(recipe, points[~held], groups, values[~held], effort, is_final=False)
                means[held], deviations[held] = fit.predict(points[held])
            r2 = float(r2_score(values, means))
            if 1 - r2 < _CLEARLY_LESS * (1 - self.r2):
                self.r2, best = r2, (recipe, means, deviations)
            if r2 > _UNBEATABLE_R2:
                break
        recipe, means, deviations = best
        self.name = recipe.kind.name + " of the logarithm" * recipe.is_log
        self.held_out = means * self._unit
        error = float(root_mean_squared_error(values, means))
        self.rmse = error * self._unit
        # Where all trees agree they can still be wrong.
        self._floor = (0.5 if recipe.kind is TreeEnsembleModel else 0) * error + 1e-15
        ratios = np.sort(np.abs(values - means) / np.hypot(deviations, self._floor))
        rank = min(math.ceil(_WITHIN_TWO_DEVIATIONS * (len(ratios) + 1)), len(ratios))
        self._calibration = float(ratios[rank - 1]) / 2
        self._fit = Fit(recipe, points, groups, values, effort, is_final=True)
        self.columns = self._fit.columns
        """Those of the points that it looks at."""

    @property
    def explains_enough(self) -> bool:
        return self.r2 >= LEAST_R2 and bool((self.measured != self.measured[0]).any())

    def relative_mean(self, points: Floats) -> Floats:
        """The prediction over a constant. It is quicker than `predict`."""
        return self._fit.mean(points)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        parts = np.array_split(points, 1 + len(points) // _POINTS_AT_ONCE)
        means, deviations = np.hstack([self._fit.predict(part) for part in parts])
        return means * self._unit, self._calibration * np.hypot(deviations, self._floor) * self._unit


def _recipes(values: Floats) -> list[Recipe]:
    """Emissions and the like span decades, and are smooth only in their logarithm."""
    low, middle, high = np.quantile(values, [0, 0.5, 1])
    is_skewed = low > 0 and high > 10 * low and high - middle > 4 * (middle - low)
    processes = [Recipe(GaussianProcessModel, is_log) for is_log in (True, False)[not is_skewed :]]
    return [*processes, Recipe(TreeEnsembleModel)]


def _promising_columns(points: Floats, values: Floats) -> Ints:
    """As many as the rows can support: those whose line or parabola correlates best with the values."""
    most = int(np.clip(len(values) // 3, _FEWEST_COLUMNS, _MOST_COLUMNS))
    if points.shape[1] <= most:
        return np.arange(points.shape[1])
    centred = points - points.mean(axis=0)
    scores = r_regression(centred, values) ** 2 + r_regression(centred**2, values) ** 2
    return np.sort(np.argsort(-scores, kind="stable")[:most])
