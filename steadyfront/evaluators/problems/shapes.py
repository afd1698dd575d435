"""What problems with any number of objectives share."""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.space import Floats

FRONT_POINTS = 5000


def minimized(count: int) -> dict[str, str]:
    return {f"f{number}": "minimize" for number in range(1, count + 1)}


def named(values: Iterable[float]) -> Outputs:
    return {f"f{number}": value for number, value in enumerate(values, 1)}


def simplex(dimensions: int) -> Floats:
    """The finest even lattice of at most `FRONT_POINTS` points whose coordinates sum to 1."""
    parts = 1
    while math.comb(parts + dimensions, dimensions - 1) <= FRONT_POINTS:
        parts += 1
    places = parts + dimensions - 1
    bars = np.array(list(itertools.combinations(range(places), dimensions - 1)))
    return np.asarray((np.diff(bars, prepend=-1, append=places) - 1) / parts)
