"""Moves points of the unit cube onto the plane of some linear equalities, without leaving the cube.

The nearest point would often lie on a face of the cube, so that random mixtures would lack most of their parts.
Instead each coordinate is taken for a quantile, and its uniform distribution is tilted exponentially until the
equalities hold. Uniform points then cover the plane almost uniformly, a point near the plane moves little, and a
coordinate on its bound stays there if it can.
"""

import numpy as np

from steadyfront.protocols.space import Floats, Mask

_NEWTON_STEPS = 40
# Tilting need only come near. Linear steps do the rest.
_NEAR, _EXACT = 1e-7, 1e-15
_LINEAR_STEPS = 12
_RIDGE = 1e-12
_MARGIN = 1e-3


def onto_plane(points: Floats, normals: Floats, levels: Floats, movable: Mask) -> Floats:
    """Points with `points @ normals.T == levels`, as far as they can be found. Only `movable` entries change."""
    lengths = np.linalg.norm(normals, axis=1)
    normals, levels = (
        normals[lengths > 0] / lengths[lengths > 0, None],
        levels[lengths > 0] / lengths[lengths > 0],
    )

    def off(points: Floats) -> Mask:
        return np.asarray(np.abs(levels - points @ normals.T).max(axis=1, initial=0) > 100 * _EXACT)

    points, fixed = points.copy(), (points * ~movable) @ normals.T
    least, most = (fixed + movable @ part.T for part in (normals.clip(max=0), normals.clip(min=0)))
    is_in_reach = ((least - _NEAR <= levels) & (levels <= most + _NEAR)).all(axis=1)
    # A coordinate on its bound cannot be tilted, so a second try starts just inside the cube.
    for margin in (0, _MARGIN):
        if (rows := is_in_reach & off(points)).any():
            free = movable[rows]
            moved = _tilted(
                np.where(free, points[rows].clip(margin, 1 - margin), points[rows]), normals, levels, free
            )
            moved = _shifted(moved, normals, levels, free & (moved > 0) & (moved < 1))
            points[rows] = _shifted(moved, normals, levels, free & off(moved)[:, None])
    return points


def onto_lattice(genes: Floats, slopes: Floats, levels: Floats, highest: Floats, movable: Mask) -> Floats:
    """Whole numbers near one design's `genes`: rounded, and then stepped while that brings the plane nearer."""
    whole = np.rint(genes)
    while True:
        miss = slopes @ whole - levels
        steps = np.array([[-1.0], [1.0]])
        misses = np.abs(miss[:, None, None] + slopes[:, None] * steps).sum(axis=0)
        misses[~movable | (whole + steps < 0) | (whole + steps > highest)] = np.inf
        if misses.min() >= np.abs(miss).sum() * (1 - 1e-9):
            return np.asarray(whole + 0.0)
        # Of equally good steps, the one that ends nearest to where the gene was.
        distances = np.where(
            misses <= misses.min() + 1e-9 * np.abs(miss).sum(), np.abs(whole + steps - genes), np.inf
        )
        direction, gene = np.unravel_index(distances.argmin(), distances.shape)
        whole[gene] += steps[direction, 0]


def _tilted(points: Floats, normals: Floats, levels: Floats, movable: Mask) -> Floats:
    """Newton's method on the tilts, which are a combination of the normals."""
    moved, tilts = points.copy(), np.zeros(points.shape)
    free = movable & (points > 0) & (points < 1)
    quantiles, rows = np.where(free, points, 0.5), np.arange(len(points))
    rates = free * quantiles * (1 - quantiles) / 2
    for _ in range(_NEWTON_STEPS):
        misses = levels - moved[rows] @ normals.T
        # Where the rates have vanished, the plane is beyond the reach of the free coordinates.
        is_open = (np.abs(misses).max(axis=1, initial=0) > _NEAR) & (rates.max(axis=1) > _RIDGE)
        if not len(rows := rows[is_open]):
            break
        steps = _multipliers(normals, rates[is_open], misses[is_open]) @ normals
        longest = 2 + np.abs(tilts[rows]).max(axis=1, keepdims=True)
        tilts[rows] += steps * (longest / np.maximum(np.abs(steps).max(axis=1, keepdims=True), longest))
        values, rates = _tilt(quantiles[rows], tilts[rows])
        moved[rows], rates = np.where(free[rows], values, points[rows]), rates * free[rows]
    return moved


def _tilt(quantiles: Floats, tilts: Floats) -> tuple[Floats, Floats]:
    """These quantiles of the density exp(tilt · x) on [0, 1], and their derivatives by the tilt."""
    is_slight, first_order = np.abs(tilts) < 1e-4, quantiles * (1 - quantiles) / 2
    safe = np.where(is_slight, 1, tilts)
    upper = np.log(quantiles) + safe
    total = np.logaddexp(np.log1p(-quantiles), upper)
    values = np.where(is_slight, quantiles + tilts * first_order, total / safe)
    return values.clip(0, 1), np.where(is_slight, first_order, (np.exp(upper - total) - values) / safe)


def _shifted(points: Floats, normals: Floats, levels: Floats, free: Mask) -> Floats:
    """The shortest steps of the `free` entries. One that meets a bound stays there."""
    points, free = points.copy(), free.copy()
    for _ in range(_LINEAR_STEPS):
        misses = levels - points @ normals.T
        rows = np.flatnonzero((np.abs(misses).max(axis=1, initial=0) > _EXACT) & free.any(axis=1))
        if not len(rows):
            break
        weights = free[rows].astype(float)
        targets = points[rows] + weights * (_multipliers(normals, weights, misses[rows]) @ normals)
        points[rows] = targets.clip(0, 1)
        free[rows] &= points[rows] == targets
    return points


def _multipliers(normals: Floats, weights: Floats, misses: Floats) -> Floats:
    """How much of each normal removes the misses. The ridge lets equalities repeat each other."""
    grams = (normals * weights[:, None]) @ normals.T
    grams += _RIDGE * weights.max(axis=1)[:, None, None] * np.eye(len(normals))
    return np.asarray(np.linalg.solve(grams, misses[..., None])[..., 0])
