"""Gaussian processes of several outputs over the same designs."""

import numpy as np

from steadyfront.models import slant
from steadyfront.models.features import Features
from steadyfront.models.gaussian_process import GaussianProcess, TrainingInputs
from steadyfront.protocols.space import Floats

# A logarithm starts this far below the least value, in units of the way from there to the median.
LOG_OFFSETS = (2.0, 0.4, 0.05)
# A logarithm helps while designs are few. Later it costs more, by hiding that the variables' effects add up.
MOST_DESIGNS_FOR_LOG = 50


class Warp:
    """Standardises an output, and compresses outliers such as penalty values so that they bend no model.

    With an `offset` it first takes a logarithm, which goes on as a straight line below the least value.
    """

    def __init__(self, values: Floats, offset: float = 0.0) -> None:
        ordered = np.sort(values)
        marks = ordered[(np.array([0.1, 0.5, 0.8]) * len(values)).astype(int)]
        self._least = float(ordered[0])
        self._offset = offset * (float(marks[1] - ordered[0]) or float(values.mean() - ordered[0]))
        low, self._middle, high = self._logarithm(marks)
        self._unit = 2 * float(high - low) or float(np.ptp(self._logarithm(values))) or 1.0
        self._mean, self._deviation = 0.0, 1.0
        warped = self(values)
        self._mean, self._deviation = float(warped.mean()), float(warped.std()) or 1.0

    def __call__(self, values: Floats) -> Floats:
        offsets = (self._logarithm(values) - self._middle) / self._unit
        inside = np.clip(offsets, -1, 1)
        return np.asarray((inside + np.arcsinh(offsets - inside) - self._mean) / self._deviation)

    def undo(self, warped: Floats) -> Floats:
        offsets = warped * self._deviation + self._mean
        inside = np.clip(offsets, -1, 1)
        values = self._middle + self._unit * (inside + np.sinh(np.clip(offsets - inside, -50, 50)))
        if self._offset > 0:
            values = self._least + self._offset * (np.expm1(np.clip(values, 0, 200)) + np.minimum(values, 0))
        return np.asarray(values)

    def slopes(self, values: Floats) -> Floats:
        """Its derivative."""
        beyond = np.maximum(np.abs(self._logarithm(values) - self._middle) / self._unit - 1, 0)
        inner = self._offset + np.maximum(values - self._least, 0) if self._offset > 0 else 1.0
        return np.asarray(1 / (np.hypot(1, beyond) * inner * self._unit * self._deviation))

    def _logarithm(self, values: Floats) -> Floats:
        if self._offset <= 0:
            return values
        ratios = (values - self._least) / self._offset
        return np.asarray(np.log1p(np.maximum(ratios, 0)) + np.minimum(ratios, 0))


class Regression:
    """Several outputs over the same designs. Each keeps what it has learnt under its key."""

    def __init__(self, features: Features, labels: bool = False) -> None:
        self._features, self._labels = features, labels
        self._slanted = 1 < features.numeric == len(features.groups) <= slant.MOST_VARIABLES
        self._processes: dict[int, GaussianProcess] = {}
        self._offsets: dict[int, float] = {}
        self.warps: dict[int, Warp] = {}

    def fit(self, genes: Floats, outputs: dict[int, Floats], iterations: int) -> None:
        self._inputs = TrainingInputs(self._features(genes), self._features.numeric, alike=True)
        self.warps = {}
        may_take_logs = not self._labels and len(genes) <= MOST_DESIGNS_FOR_LOG
        for key, values in outputs.items():
            if key not in self._processes:
                self._processes[key] = GaussianProcess(self._features.groups, self._labels, self._slanted)
            process, offset = self._processes[key], self._offsets.get(key, 0.0) * may_take_logs
            warp = Warp(values, offset)
            for iteration in range(iterations):
                process.fit(self._inputs, warp(values))
                if may_take_logs and iteration % 4 == 0:
                    offset, warp = _likeliest_warp(process, values, offset, warp)
            process.condition(warp(values))
            self._offsets[key], self.warps[key] = offset, warp

    def predict(self, points: Floats) -> dict[int, tuple[Floats, Floats]]:
        """Each output's mean and standard deviation, on its warped scale."""
        points = self._inputs.centred(points)
        kernels = self._inputs.kernels_to(points)
        return {key: self._processes[key].predict(points, kernels) for key in self.warps}

    def loo_r2(self, key: int) -> float:
        return self._processes[key].loo_r2()

    def slopes(self, points: Floats, key: int) -> Floats:
        return self._processes[key].slopes(self._inputs, self._inputs.centred(points))


def _likeliest_warp(
    process: GaussianProcess, values: Floats, offset: float, warp: Warp
) -> tuple[float, Warp]:
    """Of this warp and the next weaker and stronger, the one under which the values are most likely."""

    def evidence(other: float) -> float:
        slopes = warps[other].slopes(values)
        # The least value would make a logarithm that starts just below it as likely as one pleases.
        stretch = np.log(slopes / np.median(warp.slopes(values)))
        stretch[values.argmin()] = np.sort(stretch)[-min(2, len(values))]
        return float(stretch.sum() - len(values) / 2 * np.log(process.variance_of(warps[other](values))))

    offsets = (0.0, *LOG_OFFSETS)
    place = offsets.index(offset)
    warps = {o: warp if o == offset else Warp(values, o) for o in offsets[max(0, place - 1) : place + 2]}
    best = max(warps, key=evidence)
    return best, warps[best]
