"""The breakpoints of a curve or map, and how a control unit reads between them."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from steadyfront.protocols.space import Floats


class Axis(NamedTuple):
    name: str
    unit: str
    breakpoints: list[Any]
    """Ascending. They are text if the column of the cases is."""

    @property
    def is_text(self) -> bool:
        return isinstance(self.breakpoints[0], str)

    @property
    def positions(self) -> Floats:
        return self.place(self.breakpoints)

    def place(self, values: Sequence[Any]) -> Floats:
        return np.array(list(map(self.breakpoints.index, values)) if self.is_text else values, dtype=float)


class Grid:
    """Cells are numbered as in a flattened array, with the last axis changing fastest."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.axes = list(axes)
        self.shape = tuple(len(axis.breakpoints) for axis in axes)
        self.size = math.prod(self.shape)

    def interpolation(self, points: Sequence[Sequence[Any]]) -> sparse.csr_array:
        """The matrix that gives the values at `points` from the cells'.

        It is linear along each axis, and holds the end values beyond the breakpoints.
        """
        cells, weights = np.zeros((len(points), 1), dtype=np.intp), np.ones((len(points), 1))
        for axis, count, values in zip(self.axes, self.shape, zip(*points, strict=True), strict=True):
            index = np.interp(axis.place(values), axis.positions, np.arange(count))[:, None]
            below = index.astype(np.intp)
            cells = np.hstack([cells * count + below, cells * count + np.minimum(below + 1, count - 1)])
            weights = np.hstack([weights * (1 - (index - below)), weights * (index - below)])
        rows, corners = np.nonzero(weights)
        entries = weights[rows, corners], (rows, cells[rows, corners])
        return sparse.csr_array(entries, shape=(len(points), self.size))

    def rises(self, along: int) -> tuple[sparse.csr_array, Floats]:
        """The matrix of differences between neighbouring cells along one axis, and their distances."""
        factors = [
            _differences(n) if axis == along else sparse.eye_array(n) for axis, n in enumerate(self.shape)
        ]
        positions = np.meshgrid(*(axis.positions for axis in self.axes), indexing="ij")[along]
        return _product(factors), np.diff(positions, axis=along).ravel()

    def roughness(self) -> sparse.csr_array:
        """`z @ roughness @ z` is the bending energy of a thin plate under slight tension, on a unit square."""
        derivatives = list(map(_derivatives, self.axes))
        terms = []
        for first in range(len(self.axes)):
            terms.append((_TENSION, {first: 1}))
            if not self.axes[first].is_text:
                terms.append((1, {first: 2}))
            terms += [(2, {first: 1, second: 1}) for second in range(first)]
        total = sparse.csr_array((self.size, self.size))
        for weight, orders in terms:
            operator = _product([own[orders.get(axis, 0)] for axis, own in enumerate(derivatives)])
            total += weight * (operator.T @ operator)
        return total


# Tension keeps a map level where the cases say nothing about its slope.
_TENSION = 0.1
# As a share of the mean gap. Closer breakpoints would make the plate too stiff to solve for.
_SMALLEST_GAP = 0.2


def _derivatives(axis: Axis) -> list[Any]:
    """The value, slope and curvature along an axis, each scaled so that its square sums to an integral."""
    count = len(axis.breakpoints)
    if count == 1:
        return [sparse.eye_array(1), sparse.csr_array((0, 1)), sparse.csr_array((0, 1))]
    gaps = np.diff(axis.positions) / np.ptp(axis.positions)
    safe = np.maximum(gaps, _SMALLEST_GAP / len(gaps))
    widths = np.convolve(safe, [0.5, 0.5])
    slope = sparse.diags_array(1 / gaps) @ _differences(count)
    softening = np.minimum((gaps / safe)[:-1], (gaps / safe)[1:])
    return [
        sparse.diags_array(np.sqrt(widths)),
        sparse.diags_array(gaps / np.sqrt(safe)) @ slope,
        sparse.diags_array(softening / np.sqrt(widths[1:-1])) @ _differences(count - 1) @ slope,
    ]


def _differences(count: int) -> Any:
    identity = sparse.eye_array(count, format="csr")
    return identity[1:] - identity[:-1]


def _product(factors: Sequence[Any]) -> sparse.csr_array:
    return sparse.csr_array(reduce(lambda left, right: sparse.kron(left, right, format="csr"), factors))
