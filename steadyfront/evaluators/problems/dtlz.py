"""The seven problems of Deb, Thiele, Laumanns and Zitzler (2002), for any number of objectives.

The first m - 1 variables give the position along the front, and the others the distance g from it.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from annotated_types import Ge, Le

from steadyfront.evaluators.problems.base import Benchmark
from steadyfront.evaluators.problems.shapes import FRONT_POINTS, minimized, named, simplex
from steadyfront.evaluators.problems.zdt import Size
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.errors import KeyMistake
from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.space import Floats


@dataclass(frozen=True)
class _Dtlz(Benchmark):
    objectives: Annotated[int, Ge(2), Le(20)] = 3
    """The number of objectives."""
    size: Size | None = None
    """The number of variables. The default is the one that its authors suggest."""

    distance_variables: ClassVar[int] = 10

    def __post_init__(self) -> None:
        if self.size is not None and self.size < self.objectives:
            raise KeyMistake(f"must be at least the number of objectives, {self.objectives}.", "size")

    def g(self, distance: list[float]) -> float:
        return sum((v - 0.5) ** 2 for v in distance)

    @abstractmethod
    def point(self, position: list[float], g: float) -> list[float]: ...

    def tables(self) -> dict[str, Any]:
        size = self.size or self.objectives - 1 + self.distance_variables
        variables = {"x": {"low": 0, "high": 1, "size": size}}
        return {"variables": variables, "objectives": minimized(self.objectives)}

    def evaluate(self, x: dict[str, Any]) -> Outputs:
        split = self.objectives - 1
        return named(self.point(x["x"][:split], self.g(x["x"][split:])))


def _rugged(distance: list[float]) -> float:
    return 100 * sum(1 + (v - 0.5) ** 2 - math.cos(20 * math.pi * (v - 0.5)) for v in distance)


def _products(scale: float, factors: Iterator[tuple[float, float]]) -> list[float]:
    """Each objective is the first factors of some pairs times the second factor of the next pair."""
    objectives = []
    for carried, closing in factors:
        objectives.append(scale * closing)
        scale *= carried
    return [scale, *reversed(objectives)]


@dataclass(frozen=True)
class Dtlz1(_Dtlz):
    """DTLZ1: a flat front behind many local ones."""

    distance_variables: ClassVar[int] = 5

    def g(self, distance: list[float]) -> float:
        return _rugged(distance)

    def point(self, position: list[float], g: float) -> list[float]:
        return _products((1 + g) / 2, ((v, 1 - v) for v in position))

    def true_front(self) -> Floats:
        return simplex(self.objectives) / 2


@dataclass(frozen=True)
class Dtlz2(_Dtlz):
    """DTLZ2: a spherical front."""

    def point(self, position: list[float], g: float) -> list[float]:
        return _products(1 + g, ((math.cos(v * math.pi / 2), math.sin(v * math.pi / 2)) for v in position))

    def true_front(self) -> Floats | None:
        points = simplex(self.objectives)
        return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))


@dataclass(frozen=True)
class Dtlz3(Dtlz2):
    """DTLZ3: a spherical front behind many local ones."""

    def g(self, distance: list[float]) -> float:
        return _rugged(distance)


@dataclass(frozen=True)
class Dtlz4(Dtlz2):
    """DTLZ4: a spherical front, with most designs near one corner."""

    def point(self, position: list[float], g: float) -> list[float]:
        return super().point([v**100 for v in position], g)


@dataclass(frozen=True)
class Dtlz5(Dtlz2):
    """DTLZ5: a front that is only a curve."""

    def point(self, position: list[float], g: float) -> list[float]:
        return super().point([position[0], *((0.5 + g * v) / (1 + g) for v in position[1:])], g)

    def true_front(self) -> Floats | None:
        # From four objectives on, points off the curve are non-dominated too.
        if self.objectives > 3:
            return None
        return np.array([self.point([v] * (self.objectives - 1), 0) for v in np.linspace(0, 1, FRONT_POINTS)])


@dataclass(frozen=True)
class Dtlz6(Dtlz5):
    """DTLZ6: a front that is only a curve, and hard to reach."""

    def g(self, distance: list[float]) -> float:
        return float(sum(v**0.1 for v in distance))


@dataclass(frozen=True)
class Dtlz7(_Dtlz):
    """DTLZ7: a front in 2^(m - 1) pieces."""

    distance_variables: ClassVar[int] = 20

    def g(self, distance: list[float]) -> float:
        return 9 * sum(distance) / len(distance)

    def point(self, position: list[float], g: float) -> list[float]:
        waves = sum(v * (1 + math.sin(3 * math.pi * v)) for v in position)
        return [*position, (2 + g) * self.objectives - waves]

    def true_front(self) -> Floats:
        # The last objective is a sum over the others, so each of them is best on the same two stretches.
        line = np.linspace(0, 1, 2 * FRONT_POINTS)
        line = line[is_nondominated(np.array([self.point([v], 0) for v in line]))]
        positions = np.random.default_rng(0).choice(line, (FRONT_POINTS, self.objectives - 1))
        positions[:2] = line[[0, -1], np.newaxis]
        return np.array([self.point(position, 0) for position in np.unique(positions, axis=0).tolist()])
