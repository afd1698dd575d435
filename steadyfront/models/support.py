"""Where the results support a model: within their ranges, near one of them, and not beside a failure."""

import numpy as np
from sklearn.neighbors import NearestNeighbors

from steadyfront.models.inputs import Inputs
from steadyfront.protocols.space import Floats

# A point is near if its gap to the results is no wider than this share of their own gaps to each other.
_USUAL_GAPS = 0.98
# Sweeps along one input leave tiny gaps. This share of the measured ranges is always near.
_LEAST_REACH = 0.1
_MOST_GAPS = 2000
_ROUNDING = 1e-6


class Support:
    def __init__(self, inputs: Inputs, failed: Floats) -> None:
        self._inputs = inputs
        points = np.unique(inputs.points(inputs.measured), axis=0)
        self._successes = NearestNeighbors(n_neighbors=1).fit(points)
        gaps = self._successes.kneighbors(points[:: 1 + len(points) // _MOST_GAPS], 2)[0][:, 1]
        self._reach = max(float(np.quantile(gaps, _USUAL_GAPS)), _LEAST_REACH)
        failures = inputs.points(failed)
        if len(failures):
            failures = failures[_distances(self._successes, failures) > _ROUNDING]
        self._failures = NearestNeighbors(n_neighbors=1).fit(failures) if len(failures) else None
        self._choices = {
            gene: np.unique(inputs.measured[:, gene]) for gene in np.flatnonzero(inputs.space.nominal)
        }

    def extrapolation(self, genes: Floats) -> Floats:
        """Up to 1 where the results support the model, and more the further beyond that."""
        beyond, gap, failure = self._measures(genes)
        return np.asarray(np.max([beyond.max(axis=1), gap, failure], axis=0))

    def objections(self, genes: Floats) -> list[str]:
        """For each point why it is outside the data, or nothing."""
        inputs, objections = self._inputs, []
        for point, beyond, gap, failure in zip(genes, *self._measures(genes), strict=True):
            if beyond.max() > 1:
                gene = int(beyond.argmax())
                value, low, high = inputs.space.owners[gene].values(
                    [point[gene], inputs.low[gene], inputs.high[gene]]
                )
                name = inputs.space.columns[gene]
                objections.append(
                    f"{name} = {value:.6g} is beyond the measured range, {low:.6g} to {high:.6g}"
                    if inputs.space.real[gene]
                    else f"{name} = {value} was never measured"
                )
            elif gap > 1:
                objections.append("no result is near this combination of inputs")
            else:
                objections.append("the nearest design that was tried failed" if failure > 1 else "")
        return objections

    def _measures(self, genes: Floats) -> tuple[Floats, Floats, Floats]:
        """Each is above 1 outside: by input for the ranges, then for the gap, then for failures."""
        units = self._inputs.units(genes)
        excess = np.maximum(-units, units - 1) * ~self._inputs.space.permuted
        excess = np.where(self._inputs.low == self._inputs.high, np.abs(units), excess)
        # It rises towards the end of a range from inside too: a search could not learn where a jump lies.
        ramp = np.maximum(0, 1 + (excess - _ROUNDING) / self._reach)
        has_range = self._inputs.space.real & (self._inputs.low < self._inputs.high)
        beyond = np.where(has_range | (excess > _ROUNDING), ramp, 0)
        for gene, measured in self._choices.items():
            beyond[:, gene] = 2 * ~np.isin(genes[:, gene], measured)
        points = self._inputs.points(genes)
        gaps = _distances(self._successes, points)
        to_failures = np.inf if self._failures is None else _distances(self._failures, points)
        return beyond, gaps / self._reach, 2 * gaps / (gaps + to_failures)


def _distances(neighbours: NearestNeighbors, points: Floats) -> Floats:
    return np.asarray(neighbours.kneighbors(points)[0][:, 0])
