"""Hypervolume estimated along rays from the reference point, at a cost linear in the number of objectives.

The dominated region is star-shaped around the reference point, so its volume is a mean over directions of how
far it reaches. Points here are scaled so that the reference point is 1 in every objective.
"""

import functools
import math

import numpy as np

from steadyfront.pareto.dominance import Floats


@functools.cache
def directions(count: int, dimensions: int) -> Floats:
    """Unit vectors with positive parts: always the same, so that estimates can be compared."""
    if dimensions == 2:
        angles = (np.arange(count) + 0.5) * math.pi / (2 * count)
        return np.column_stack([np.cos(angles), np.sin(angles)])
    vectors = np.abs(np.random.default_rng(0).standard_normal((count, dimensions)))
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def reaches(points: Floats, rays: Floats) -> Floats:
    """How far along each ray (a column) each point (a row) dominates."""
    return signed_reaches(np.maximum(1 - points, 0), 1 / rays)


def signed_reaches(rooms: Floats, inverse_rays: Floats) -> Floats:
    """The same from each point's room below the reference point. Beyond that point, reaches are negative."""
    lengths: Floats = rooms[:, :1] * inverse_rays[:, 0]
    for room, inverse in zip(rooms.T[1:], inverse_rays.T[1:], strict=True):
        np.minimum(lengths, room[:, None] * inverse, out=lengths)
    return lengths


def volume(furthest: Floats, dimensions: int) -> float:
    """The hypervolume of a set, from its furthest reach along each ray."""
    ball = math.pi ** (dimensions / 2) / math.gamma(dimensions / 2 + 1)
    return float(ball * np.mean((furthest / 2) ** dimensions))
