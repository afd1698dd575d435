"""One variable of a chosen design, as a control unit would hold it."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from steadyfront.analysis.maps.filling import TOLERANCE, Filling
from steadyfront.analysis.maps.grid import Axis, Grid
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.space import Mask
from steadyfront.protocols.variables import Variable

MOST_CELLS = 20_000


class Miss(NamedTuple):
    """A case whose simulated value the grid does not give."""

    case: int
    point: dict[str, Any]
    simulated: Any
    interpolated: Any


@dataclass(frozen=True)
class Map:
    """With two axes a map, with one a curve, and with none a single value or a list."""

    name: str
    unit: str
    axes: list[Axis]
    values: NDArray[Any]
    """`values[i, j]` belongs to breakpoint i of the first axis and j of the second."""
    filled: Mask
    """Which cells have no case of their own."""
    misses: list[Miss] = field(default_factory=list)
    """The largest first. With any, the map is only the nearest fit."""

    @classmethod
    def shared(cls, name: str, unit: str, value: Any) -> "Map":
        values = np.array(value, dtype=object)
        return cls(name, unit, [], values, np.zeros(values.shape, dtype=bool))

    def cells(self) -> Iterator[tuple[dict[str, Any], Any, bool]]:
        """Each cell's place, its value, and whether it is filled."""
        names = [axis.name for axis in self.axes]
        places = itertools.product(*(axis.breakpoints for axis in self.axes))
        for place, value, filled in zip(places, self.values.ravel().tolist(), self.filled.flat, strict=True):
            yield dict(zip(names, place, strict=True)), value, bool(filled)


def fill_map(
    name: str,
    variable: Variable,
    unit: str,
    axes: Sequence[Axis],
    points: Sequence[Sequence[Any]],
    values: Sequence[Any],
    slopes: Mapping[str, tuple[float, float]],
) -> Map:
    """`points` and `values` have an entry for each case. `slopes` gives some axes their least and most."""
    grid = Grid(axes)
    if grid.size > MOST_CELLS:
        raise InputError(
            f"{name}: a grid of {' × '.join(map(str, grid.shape))} is beyond the limit of {MOST_CELLS:,} cells. "
            "Choose fewer breakpoints in [cases] breakpoints."
        )
    interpolation = grid.interpolation(points)
    on_cells = _cells_of_cases(grid, points)
    if variable.kind in ("real", "int"):
        cells, misses = _smooth(name, variable, grid, interpolation, values, slopes, on_cells)
    else:
        cells, misses = _nearest_case(grid, interpolation, points, values, on_cells)
    filled = np.ones(grid.size, dtype=bool)
    filled[list(on_cells.values())] = False
    names = [axis.name for axis in axes]
    return Map(
        name,
        unit,
        list(axes),
        np.array(cells, dtype=None if len(set(map(type, cells))) == 1 else object).reshape(grid.shape),
        filled.reshape(grid.shape),
        [Miss(case, dict(zip(names, points[case], strict=True)), values[case], got) for case, got in misses],
    )


def _cells_of_cases(grid: Grid, points: Sequence[Sequence[Any]]) -> dict[int, int]:
    """Of each case that lies on a cell, that cell."""
    places = itertools.product(*(axis.breakpoints for axis in grid.axes))
    cells = {place: cell for cell, place in enumerate(places)}
    return {case: cells[tuple(point)] for case, point in enumerate(points) if tuple(point) in cells}


def _smooth(
    name: str,
    variable: Variable,
    grid: Grid,
    interpolation: sparse.csr_array,
    values: Sequence[Any],
    slopes: Mapping[str, tuple[float, float]],
    on_cells: dict[int, int],
) -> tuple[list[Any], list[tuple[int, Any]]]:
    low, high = variable.bounds
    span, simulated = high - low or 1.0, np.array(values, dtype=float)
    step = variable.step or (variable.kind == "int")
    limits = [np.divide(slopes.get(axis.name, (-math.inf, math.inf)), span).tolist() for axis in grid.axes]
    scaled = Filling(grid, interpolation, (simulated - low) / span, limits).cells(step / span or None)
    if scaled is None:
        raise InputError(
            f"{name}: no map on these breakpoints keeps its slopes between {low:.15g} and {high:.15g}. "
            "Narrow [cases] breakpoints."
        )
    numbers = np.clip(low + scaled * span, low, high)
    interpolated = interpolation @ numbers
    errors = np.abs(interpolated - simulated)
    # Far from zero, a float itself is coarser than the tolerance.
    is_missed = errors > 2 * TOLERANCE * span + 8 * np.spacing(np.abs(simulated))
    cells: list[Any] = numbers.tolist()
    if step and np.abs((levels := (numbers - low) / step) - levels.round()).max() < 1e-6:
        cells = variable.values(levels.round().tolist())
    # Scaling must not cost a simulated value its last digit.
    for case, cell in on_cells.items():
        if not is_missed[case]:
            cells[cell] = type(cells[cell])(values[case])
    largest_first = np.argsort(-errors, kind="stable")
    return cells, [(case, float(interpolated[case])) for case in largest_first.tolist() if is_missed[case]]


def _nearest_case(
    grid: Grid,
    interpolation: sparse.csr_array,
    points: Sequence[Sequence[Any]],
    values: Sequence[Any],
    on_cells: dict[int, int],
) -> tuple[list[Any], list[tuple[int, Any]]]:
    """Choices cannot be blended: all cells around a case take its value, and the rest the nearest case's."""
    extents = np.array([np.ptp(axis.positions) or 1 for axis in grid.axes])
    cases = np.column_stack([axis.place([point[i] for point in points]) for i, axis in enumerate(grid.axes)])
    places = np.array(list(itertools.product(*(axis.positions for axis in grid.axes))))
    owners = KDTree(cases / extents).query(places / extents)[1]
    weights = interpolation.tocoo()
    by_weight = np.argsort(weights.data, kind="stable")
    owners[weights.col[by_weight]] = weights.row[by_weight]
    owners[list(on_cells.values())] = list(on_cells)
    cells = [values[case] for case in owners.tolist()]
    around = zip(weights.row.tolist(), weights.col.tolist(), strict=True)
    return cells, list({case: cells[cell] for case, cell in around if cells[cell] != values[case]}.items())
