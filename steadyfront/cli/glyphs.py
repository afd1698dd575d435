"""Small plots in text."""

from collections.abc import Sequence

import numpy as np

from steadyfront.pareto.scaling import normalized
from steadyfront.protocols.space import Floats

# A braille cell has four rows of two dots, each a bit of its code point.
_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
_BLANK = 0x2800


def scatter(points: Floats, width: int, height: int, is_ascii: bool = False) -> list[str]:
    """Points with two columns, x and y, stretched over `height` lines of `width` characters."""
    x, y = np.nan_to_num(normalized(points)).T
    rows = ((1 - y) * (4 * height - 1)).round().astype(np.intp)
    columns = (x * (2 * width - 1)).round().astype(np.intp)
    dots = np.zeros((4 * height, 2 * width), dtype=bool)
    dots[rows, columns] = True
    cells = np.einsum("aibj,ij->ab", dots.reshape(height, 4, width, 2), _DOTS).tolist()
    return ["".join(("*" if is_ascii else chr(_BLANK + c)) if c else " " for c in row) for row in cells]


def sparkline(x: Sequence[float], y: Sequence[float], width: int, is_ascii: bool = False) -> str:
    """From the least `y` to the greatest, at even steps of `x`."""
    levels = "_.-=*#" if is_ascii else "▁▂▃▄▅▆▇█"
    heights = np.nan_to_num(normalized(np.interp(np.linspace(x[0], x[-1], width), x, y)))
    return "".join(levels[round(height * (len(levels) - 1))] for height in heights.tolist())
