"""The least point of a smooth function within the unit ball, under constraints."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from steadyfront.protocols.space import Floats, Ints

_DIFFERENCE = 1e-5


def minimum_in_ball(
    goal: Callable[[Floats], Floats], to_offsets: Floats, low: Floats, high: Floats
) -> Floats:
    """Where in the unit ball the first column of `goal` is least, with the others at most 0 and offsets in bounds."""
    size = len(to_offsets)
    nudges = np.vstack([np.zeros(size), _DIFFERENCE * np.eye(size)])
    reaches = np.linalg.norm(to_offsets, axis=0)
    walls, rooms = np.vstack([to_offsets.T, -to_offsets.T]), np.append(high, -low) / np.tile(reaches, 2)
    walls, rooms = (walls / np.tile(reaches, 2)[:, None])[rooms < 1], rooms[rooms < 1]
    latest: dict[bytes, Floats] = {}

    def around(point: Floats) -> Floats:
        """The values, and under them their gradients."""
        if (key := point.tobytes()) not in latest:
            table = goal(point + nudges)
            table[1:] = (table[1:] - table[0]) / _DIFFERENCE
            latest.clear()
            latest[key] = table
        return latest[key]

    with np.errstate(all="ignore"):
        start = np.zeros(size)
        first = around(start)
        if not np.isfinite(first).all():
            return start
        scales = np.linalg.norm(first[1:], axis=0) + 1e-300
        # A constraint that is far from its limit cannot bind within the ball.
        near: Ints = 1 + np.flatnonzero(first[0, 1:] > -10 * scales[1:])
        limits = {
            "type": "ineq",
            "fun": lambda x: np.concatenate(
                [[1 - x @ x], rooms - walls @ x, -around(x)[0, near] / scales[near]]
            ),
            "jac": lambda x: np.vstack([-2 * x, -walls, -(around(x)[1:, near] / scales[near]).T]),
        }
        point: Floats = minimize(
            lambda x: (around(x)[0, 0] - first[0, 0]) / scales[0],
            start,
            jac=lambda x: around(x)[1:, 0] / scales[0],
            method="SLSQP",
            constraints=limits,
            options={"maxiter": 40, "ftol": 1e-6},
        ).x
    return point / max(1, float(np.linalg.norm(point))) if np.isfinite(point).all() else start
