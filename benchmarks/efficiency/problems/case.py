"""A problem as every optimizer here sees it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Case:
    """`evaluate` gives the objectives (minimised), then the constraints (at most 0), or None on failure."""

    kinds: tuple[str, ...]  # real, int, choice, bool or permutation
    low: np.ndarray
    high: np.ndarray
    objectives: int
    evaluate: Callable[[np.ndarray], np.ndarray | None]
    constraints: int = 0
    # Ideal and nadir of the true front, for scoring only. Where unknown, the best known front gives them.
    extent: tuple | None = None
    # In a curve fit, the objective is the root mean square of curve(x) - measured.
    curve: Callable[[np.ndarray], np.ndarray] | None = None
    measured: np.ndarray | None = None


def of_reals(bounds, objectives, evaluate, constraints=0, **more):
    low, high = np.array(bounds, float).T
    return Case(
        ("real",) * len(low),
        low,
        high,
        objectives,
        lambda x: np.array(evaluate(x), ndmin=1),
        constraints,
        **more,
    )


def rotation(rng, size):
    return np.linalg.qr(rng.normal(size=(size, size)))[0]
