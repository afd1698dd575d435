"""Gaussian processes of several outputs over the same designs."""

import numpy as np

from steadyfront.models.features import Features
from steadyfront.models.gaussian_process import GaussianProcess, TrainingInputs
from steadyfront.protocols.space import Floats


class Warp:
    """Standardises an output, and compresses outliers such as penalty values so that they bend no model."""

    def __init__(self, values: Floats) -> None:
        low, self._middle, high = np.sort(values)[(np.array([0.1, 0.5, 0.8]) * len(values)).astype(int)]
        self._unit = 2 * float(high - low) or float(np.ptp(values)) or 1.0
        self._mean, self._deviation = 0.0, 1.0
        warped = self(values)
        self._mean, self._deviation = float(warped.mean()), float(warped.std()) or 1.0

    def __call__(self, values: Floats) -> Floats:
        offsets = (values - self._middle) / self._unit
        inside = np.clip(offsets, -1, 1)
        return np.asarray((inside + np.arcsinh(offsets - inside) - self._mean) / self._deviation)

    def undo(self, warped: Floats) -> Floats:
        offsets = warped * self._deviation + self._mean
        inside = np.clip(offsets, -1, 1)
        return np.asarray(self._middle + self._unit * (inside + np.sinh(np.clip(offsets - inside, -50, 50))))


class Regression:
    """Several outputs over the same designs. Each keeps what it has learnt under its key."""

    def __init__(self, features: Features, labels: bool = False) -> None:
        self._features, self._labels = features, labels
        self._processes: dict[int, GaussianProcess] = {}
        self.warps: dict[int, Warp] = {}

    def fit(self, genes: Floats, outputs: dict[int, Floats], iterations: int) -> None:
        self._inputs = TrainingInputs(self._features(genes), self._features.numeric)
        self.warps = {key: Warp(values) for key, values in outputs.items()}
        for key, values in outputs.items():
            if key not in self._processes:
                self._processes[key] = GaussianProcess(self._features.groups, self._labels)
            warped = self.warps[key](values)
            for _ in range(iterations):
                self._processes[key].fit(self._inputs, warped)

    def predict(self, points: Floats) -> dict[int, tuple[Floats, Floats]]:
        """Each output's mean and standard deviation, on its warped scale."""
        points = self._inputs.centred(points)
        kernels = self._inputs.kernels_to(points)
        return {key: self._processes[key].predict(points, kernels) for key in self.warps}

    def loo_r2(self, key: int) -> float:
        return self._processes[key].loo_r2()

    def slopes(self, points: Floats, key: int) -> Floats:
        return self._processes[key].slopes(self._inputs, self._inputs.centred(points))
