"""The limits that `max_slope` puts on the values of a curve or map."""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from steadyfront.protocols.space import Floats, Ints, Mask

# Of the largest value: enough for the rounding in a repair, and for a value cut to 20 characters.
_ROUNDING = 1e-12
_LARGEST_GRID = 2_000_000


class NoMapFits(ValueError):
    """The slopes ask more of two cells, those with the least slack, than the variable's values allow."""

    def __init__(self, slack: Floats) -> None:
        self.cells = sorted(divmod(int(slack.argmin()), len(slack)))


def largest_differences(
    starts: Floats, ends: Floats, axes: Sequence[str], slopes: Mapping[str, tuple[float, float]]
) -> Floats:
    """How far the value at each of `ends` (rows) may lie above that at each of `starts` (columns)."""
    most = np.zeros((len(ends), len(starts)))
    for place, axis in enumerate(axes):
        least_slope, most_slope = slopes.get(axis, (-np.inf, np.inf))
        distance = ends[:, None, place] - starts[None, :, place]
        most += np.where(distance > 0, most_slope, np.where(distance < 0, least_slope, 0.0)) * distance
    return most


class MapSlopes:
    """For one variable, in genes: gene i may lie at most `most[i, j]` above gene j."""

    def __init__(self, points: Floats, most: Floats, low: float, high: float, is_whole: bool) -> None:
        self._points = points
        self._is_whole = is_whole
        self._tolerance = 0.0 if is_whole else _ROUNDING * max(abs(low), abs(high))
        # A sum of slopes times distances keeps the triangle inequality; rounded to steps, it may not.
        self.most = _shortest_paths(np.floor(most + 1e-9)) if is_whole else most
        if (self.most < low - high - self._tolerance).any():
            raise NoMapFits(self.most)
        self.limits_any_pair = bool((self.most < high - low)[~np.eye(len(most), dtype=bool)].any())
        self._lowest = np.minimum((low - self.most).max(axis=0), high)
        self._highest = np.maximum((high + self.most).min(axis=1), low)

    def holds(self, genes: Floats) -> Mask:
        first, second, most = self.pairs
        return np.asarray((genes[..., first] - genes[..., second] <= most + self._tolerance).all(axis=-1))

    def repaired(self, genes: Floats) -> Floats:
        """Midway between the nearest maps that keep the slopes from below and from above, so it does too."""
        below, above = (genes + self.most).min(axis=1), (genes[:, None] - self.most).max(axis=0)
        middle = np.floor((below + above) / 2) if self._is_whole else (below + above) / 2
        return np.asarray(np.clip(middle, self._lowest, self._highest) + 0.0)

    @cached_property
    def pairs(self) -> tuple[Ints, Ints, Floats]:
        """The limits that imply the others: those between cells with no other cell in the box that they span."""
        is_needed = np.isfinite(self.most) & ~np.eye(len(self.most), dtype=bool)
        ranks = np.column_stack([np.unique(axis, return_inverse=True)[1] for axis in self._points.T])
        if math.prod((ranks.max(axis=0) + 2).tolist()) <= _LARGEST_GRID:
            is_needed[is_needed] = _cells_between(ranks, *np.nonzero(is_needed)) == 2
        first, second = np.nonzero(is_needed)
        return first, second, self.most[first, second]


def _cells_between(ranks: Ints, first: Ints, second: Ints) -> Ints:
    """For each pair of cells, how many lie in the box that they span, from a summed-area table."""
    table = np.zeros(ranks.max(axis=0) + 2, dtype=np.intp)
    table[tuple(ranks.T + 1)] = 1
    for axis in range(table.ndim):
        table = table.cumsum(axis=axis)
    lower, upper = np.minimum(ranks[first], ranks[second]), np.maximum(ranks[first], ranks[second]) + 1
    corners = itertools.product((False, True), repeat=table.ndim)
    counts = [(-1) ** sum(corner) * table[tuple(np.where(corner, lower, upper).T)] for corner in corners]
    return np.asarray(np.sum(counts, axis=0))


def _shortest_paths(most: Floats) -> Floats:
    given = most.copy()
    for cell in range(len(most)):
        np.minimum(most, most[:, cell, None] + most[cell], out=most)
        if most.diagonal().min() < 0:
            round_trips = np.where(np.eye(len(most), dtype=bool), np.inf, given + given.T)
            raise NoMapFits(round_trips)
    return most


class Slopes:
    """Of a whole design: `genes[first] - genes[second] <= most`."""

    def __init__(self, maps: Sequence[tuple[slice, MapSlopes]]) -> None:
        self.maps = maps

    def __bool__(self) -> bool:
        return bool(self.maps)

    @cached_property
    def first(self) -> Ints:
        return np.concatenate([np.empty(0, np.intp), *(span.start + m.pairs[0] for span, m in self.maps)])

    @cached_property
    def second(self) -> Ints:
        return np.concatenate([np.empty(0, np.intp), *(span.start + m.pairs[1] for span, m in self.maps)])

    @cached_property
    def most(self) -> Floats:
        return np.concatenate([np.empty(0), *(slopes.pairs[2] for _, slopes in self.maps)])

    def hold(self, genes: Floats) -> Mask:
        """For a design a row."""
        return np.array([all(m.holds(row[span]) for span, m in self.maps) for row in genes], dtype=bool)

    def repair(self, genes: Floats) -> Floats:
        """For one design or many. A map that keeps its slopes is left as it is, to the last digit."""
        repaired = genes.copy()
        for row in np.atleast_2d(repaired):
            for span, slopes in self.maps:
                if not slopes.holds(row[span]):
                    row[span] = slopes.repaired(row[span])
        return repaired
