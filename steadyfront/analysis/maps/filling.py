"""The smoothest grid that keeps its bounds and slopes, and whose interpolation gives the cases' values.

Penalties find it nearly, and a linear program then moves it the least that makes it exact.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.linalg import splu

from steadyfront.analysis.maps.grid import Grid
from steadyfront.protocols.space import Floats, Ints

TOLERANCE = 1e-9
"""Of a variable's range. A difference within it is rounding."""

# The weight of a missed case against a typical cell's roughness, raised in stages.
_PENALTIES = (1e1, 1e3, 1e6)
_SLACK = 1e-4
# Where cases and limits conflict, the limits win.
_LIMIT_WEIGHT = 100
_MOST_NEWTON_STEPS = 25
_MOST_CELLS_IN_STEPS = 2000
_SYMMETRIC = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}


class Filling:
    """Values are scaled, so that the bounds are 0 and 1. `slopes` has each axis's least and most."""

    def __init__(
        self,
        grid: Grid,
        interpolation: sparse.csr_array,
        values: Floats,
        slopes: Sequence[tuple[float, float]],
    ) -> None:
        self._grid, self._interpolation, self._values = grid, interpolation, values
        self._identity = sparse.eye_array(grid.size, format="csr")
        rows, limits = [self._identity, -self._identity], [np.ones(grid.size), np.zeros(grid.size)]
        for along, (least, most) in enumerate(slopes):
            rises, distances = grid.rises(along)
            for sign, slope in ((1, most), (-1, least)):
                if np.isfinite(slope):
                    rows.append(sign * rises)
                    limits.append(sign * slope * distances)
        # Cells keep the bounds and slopes if rows @ cells <= limits.
        self._rows, self._limits = sparse.vstack(rows, format="csr"), np.concatenate(limits)

    def cells(self, step: float | None = None) -> Floats | None:
        """If no grid gives every case's value, the nearest by least squares. None if none keeps the limits.

        Cells are multiples of `step` if that can be had as well.
        """
        smooth = self._smoothest()
        misses = np.abs(self._interpolation @ smooth - self._values)
        # All cases; failing that, those that only the penalties' slack keeps from being exact; or else none.
        for most in (np.inf, _SLACK, 0):
            cases = np.flatnonzero(misses < most)
            if (cells := self._nearest(smooth, cases)) is not None:
                stepped = self._nearest(cells, cases, step) if step and len(cases) == len(misses) else None
                return cells if stepped is None else stepped
        return None

    def _smoothest(self) -> Floats:
        roughness = self._grid.roughness()
        roughness = roughness / (np.median(roughness.diagonal()) or 1)
        cells = np.full(self._grid.size, self._values.mean())
        for penalty in _PENALTIES:
            matrix = roughness + penalty * (self._interpolation.T @ self._interpolation)
            pull = penalty * (self._interpolation.T @ self._values)
            cells = self._minimize(matrix, pull, penalty * _LIMIT_WEIGHT, cells)
        return cells

    def _minimize(self, matrix: sparse.csr_array, pull: Floats, weight: float, cells: Floats) -> Floats:
        """Newton's method on a quadratic plus `weight` times the squared excess over the limits."""
        for _ in range(_MOST_NEWTON_STEPS):
            excess = self._rows @ cells - self._limits
            broken = np.flatnonzero(excess > 0)
            rows = self._rows[broken]
            gradient = matrix @ cells - pull
            hessian = (matrix + weight * (rows.T @ rows)).tocsc()
            move = -splu(hessian, **_SYMMETRIC).solve(gradient + weight * (rows.T @ excess[broken]))
            change = self._rows @ move
            if np.array_equal(excess + change > 0, excess > 0) or np.abs(move).max() < TOLERANCE:
                return np.asarray(cells + move)
            # The cost is convex along the move, so bisection finds where its slope is zero.
            slope, curvature, low, high = gradient @ move, move @ (matrix @ move), 0.0, 1.0
            for _ in range(30):
                share = (low + high) / 2
                rises = (
                    slope + share * curvature + weight * np.maximum(excess + share * change, 0) @ change > 0
                )
                low, high = (low, share) if rises else (share, high)
            cells = cells + high * move
        return cells

    def _nearest(self, cells: Floats, cases: Ints, step: float | None = None) -> Floats | None:
        """The least change that keeps the limits and gives these cases' values."""
        unit = step or 1.0
        start = np.round(cells / step) * step if step else cells
        if self._is_valid(start, cases):
            return start
        if step and self._grid.size > _MOST_CELLS_IN_STEPS:
            return None
        # The unknowns are how far each cell moves up, and how far down.
        moves = sparse.hstack([self._identity, -self._identity], format="csr")
        interpolation = self._interpolation[cases]
        solution = linprog(
            np.ones(2 * self._grid.size),
            A_ub=self._rows @ moves,
            b_ub=(self._limits - self._rows @ start) / unit,
            A_eq=interpolation @ moves,
            b_eq=(self._values[cases] - interpolation @ start) / unit,
            integrality=int(step is not None),
            options={
                "primal_feasibility_tolerance": TOLERANCE / 10,
                **({"mip_max_nodes": 200} if step else {}),
            },
        )
        if solution.x is None:
            return None
        moved = start + unit * (moves @ (solution.x.round() if step else solution.x))
        return moved if self._is_valid(moved, cases, TOLERANCE) else None

    def _is_valid(self, cells: Floats, cases: Ints, tolerance: float = 1e-13) -> bool:
        misses = np.abs(self._interpolation @ cells - self._values)[cases].max(initial=0)
        return bool(max(misses, (self._rows @ cells - self._limits).max()) <= tolerance)
