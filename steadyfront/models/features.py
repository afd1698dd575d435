"""Designs as points whose distances mean something, whatever the kinds of variable."""

import numpy as np

from steadyfront.protocols.space import Floats, Ints, Space

# Beyond so many choices, several share a column.
MOST_CHOICE_COLUMNS = 32
# Pairs of elements grow with the square of a permutation's size, so long ones get only positions.
LONGEST_PAIRED_PERMUTATION = 50


class Features:
    """Columns that share an entry of `groups` share a length scale. The first `numeric` are numbers."""

    def __init__(self, space: Space) -> None:
        self._space = space
        numeric = space.real | space.ordinal
        self._plain = np.concatenate(
            [np.flatnonzero(numeric), np.flatnonzero(space.nominal & (space.levels <= 2))]
        )
        self._choices = np.flatnonzero(space.nominal & (space.levels > 2))
        self.numeric = int(numeric.sum())
        widths = [block.shape[1] for block in self._blocks(space.low[None])]
        self.groups: Ints = np.repeat(np.arange(widths[0] + len(widths) - 1), [1] * widths[0] + widths[1:])

    def __call__(self, genes: Floats) -> Floats:
        return np.hstack(self._blocks(genes))

    def _blocks(self, genes: Floats) -> list[Floats]:
        blocks = [self._space.to_unit(genes)[:, self._plain]]
        for column in self._choices:
            width = min(int(self._space.levels[column]), MOST_CHOICE_COLUMNS)
            blocks.append(0.4 * (genes[:, column, None] % width == np.arange(width)))
        for span in self._space.permutations:
            blocks += _views_of_order(genes[:, span])
        return blocks


def _views_of_order(orders: Floats) -> list[Floats]:
    """Layouts depend on positions, schedules on what comes first, and tours on what is adjacent."""
    size = orders.shape[1]
    positions = orders.argsort(axis=1).astype(np.int16)
    views = [positions / size]
    if 2 < size <= LONGEST_PAIRED_PERMUTATION:
        first, second = np.triu_indices(size, 1)
        gaps = positions[:, first] - positions[:, second]
        views += [(gaps > 0) / np.sqrt(size), 0.4 * ((abs(gaps) == 1) | (abs(gaps) == size - 1))]
    return views
