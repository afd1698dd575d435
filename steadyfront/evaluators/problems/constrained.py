"""Classic problems with two objectives and constraints."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from steadyfront.evaluators.problems.base import Benchmark
from steadyfront.evaluators.problems.shapes import FRONT_POINTS, minimized
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.outputs import Constraint, Outputs
from steadyfront.protocols.space import Floats

_ROUNDING = 1e-9


def _tables(bounds: Iterable[tuple[float, float]], *limits: dict[str, float]) -> dict[str, Any]:
    return {
        "variables": {f"x{i}": {"low": low, "high": high} for i, (low, high) in enumerate(bounds, 1)},
        "objectives": minimized(2),
        "constraints": {f"c{i}": limit for i, limit in enumerate(limits, 1)},
    }


def _steps(low: float, high: float, share: float = 1) -> list[float]:
    return list(np.linspace(low, high, int(share * FRONT_POINTS)).tolist())


def _front_among(problem: Benchmark, designs: Iterable[tuple[float, ...]]) -> Floats:
    """The feasible non-dominated points of designs that include the best ones."""
    tables = problem.tables()
    limits = [(name, *pair) for name, c in tables["constraints"].items() for pair in Constraint(**c).limits]
    outputs = (problem.evaluate(dict(zip(tables["variables"], design, strict=True))) for design in designs)
    feasible = (y for y in outputs if all(sign * (y[c] - limit) <= _ROUNDING for c, limit, sign in limits))
    points = np.unique([(y["f1"], y["f2"]) for y in feasible], axis=0)
    return points[is_nondominated(points)]


@dataclass(frozen=True)
class Bnh(Benchmark):
    """BNH (Binh and Korn): two variables, and two constraints that leave the front alone."""

    def tables(self) -> dict[str, Any]:
        return _tables([(0, 5), (0, 3)], {"max": 25}, {"min": 7.7})

    def evaluate(self, x: dict[str, Any]) -> Outputs:
        a, b = x["x1"], x["x2"]
        return {
            "f1": 4 * a**2 + 4 * b**2,
            "f2": (a - 5) ** 2 + (b - 5) ** 2,
            "c1": (a - 5) ** 2 + b**2,
            "c2": (a - 8) ** 2 + (b + 3) ** 2,
        }

    def true_front(self) -> Floats:
        return _front_among(self, ((a, min(a, 3)) for a in _steps(0, 5)))


@dataclass(frozen=True)
class Srn(Benchmark):
    """SRN (Srinivas and Deb): two variables, and two constraints that cut off the front's ends."""

    def tables(self) -> dict[str, Any]:
        return _tables([(-20, 20), (-20, 20)], {"max": 225}, {"max": -10})

    def evaluate(self, x: dict[str, Any]) -> Outputs:
        a, b = x["x1"], x["x2"]
        return {
            "f1": 2 + (a - 2) ** 2 + (b - 1) ** 2,
            "f2": 9 * a - (b - 1) ** 2,
            "c1": a**2 + b**2,
            "c2": a - 3 * b,
        }

    def true_front(self) -> Floats:
        # The line x1 = -2.5, continued at each end along the constraint that it meets.
        straight = [(a, (a + 10) / 3) for a in _steps(-2.5, 1.1, 0.1)]
        circle = [(a, math.sqrt(225 - a**2)) for a in _steps(-6, -2.5, 0.1)]
        return _front_among(self, [*straight, *((-2.5, b) for b in _steps(2.5, 15, 0.8)), *circle])


@dataclass(frozen=True)
class Tnk(Benchmark):
    """TNK (Tanaka): two variables, and a front in pieces on a wavy constraint."""

    def tables(self) -> dict[str, Any]:
        return _tables([(0, math.pi), (0, math.pi)], {"min": 1}, {"max": 0.5})

    def evaluate(self, x: dict[str, Any]) -> Outputs:
        a, b = x["x1"], x["x2"]
        wavy = a**2 + b**2 - 0.1 * math.cos(16 * math.atan2(a, b))
        return {"f1": a, "f2": b, "c1": wavy, "c2": (a - 0.5) ** 2 + (b - 0.5) ** 2}

    def true_front(self) -> Floats:
        edge = ((math.sqrt(1 + 0.1 * math.cos(16 * angle)), angle) for angle in _steps(0, math.pi / 2))
        return _front_among(self, ((r * math.sin(angle), r * math.cos(angle)) for r, angle in edge))


@dataclass(frozen=True)
class Osy(Benchmark):
    """OSY (Osyczka and Kundu): six variables, and a front along the edges of six constraints."""

    def tables(self) -> dict[str, Any]:
        bounds = [(0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10)]
        return _tables(bounds, {"min": 2, "max": 6}, {"max": 2}, {"max": 2}, {"max": 4}, {"min": 4})

    def evaluate(self, x: dict[str, Any]) -> Outputs:
        a, b, c, d, e, f = (x[f"x{i}"] for i in range(1, 7))
        return {
            "f1": -(25 * (a - 2) ** 2 + (b - 2) ** 2 + (c - 1) ** 2 + (d - 4) ** 2 + (e - 1) ** 2),
            "f2": a**2 + b**2 + c**2 + d**2 + e**2 + f**2,
            "c1": a + b,
            "c2": b - a,
            "c3": a - 3 * b,
            "c4": (c - 3) ** 2 + d,
            "c5": (e - 3) ** 2 + f,
        }

    def true_front(self) -> Floats:
        corners = ((5, 1, 5), (5, 1, 1), (0, 2, 1))
        designs = [(a, b, c, 0.0, e, 0.0) for a, b, e in corners for c in _steps(1, 5, 0.2)]
        edges = [(a, (a - 2) / 3) for a in _steps(4, 5, 0.2)] + [(a, 2 - a) for a in _steps(0, 1, 0.2)]
        return _front_among(self, [*designs, *((a, b, 1, 0, 1, 0) for a, b in edges)])
