"""How isolated each point of a front is."""

import numpy as np
from numpy.typing import NDArray

from steadyfront.pareto.dominance import Floats


def crowding_distances(points: Floats, ranks: NDArray[np.intp]) -> Floats:
    """NSGA-II's crowding distance of each point within its own front, for all fronts at once.

    The ends of a front get infinity. Points without objectives (NaN) get 0, or infinity at an end.
    """
    distances = np.zeros(len(points))
    if not len(points):
        return distances
    sizes = np.bincount(ranks)
    sizes = sizes[sizes > 0]
    last = sizes.cumsum() - 1
    first = last - sizes + 1
    gaps = np.empty(len(points))
    for column in np.where(np.isnan(points), 0, points).T:
        order = np.lexsort((column, ranks))
        values = column[order]
        extent = (values[last] - values[first]).repeat(sizes)
        gaps[1:-1] = values[2:] - values[:-2]
        gaps[first] = gaps[last] = np.inf
        distances[order] += gaps / np.where(extent > 0, extent, 1)
    return distances
