"""SPH-m, QV and KUR, as Zitzler, Laumanns and Thiele (2001) and Koch and Zell (2002) scale them."""

import itertools
import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le

from steadyfront.evaluators.problems.base import Benchmark
from steadyfront.evaluators.problems.shapes import minimized, named, simplex
from steadyfront.evaluators.problems.zdt import Size
from steadyfront.protocols.errors import KeyMistake
from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.space import Floats


def _tables(bound: float, size: int, objectives: int = 2) -> dict[str, Any]:
    variables = {"x": {"low": -bound, "high": bound, "size": size}}
    return {"variables": variables, "objectives": minimized(objectives)}


@dataclass(frozen=True)
class Sph(Benchmark):
    """SPH-m: the squared distances to m points, in a vast range."""

    objectives: Annotated[int, Ge(2), Le(20)] = 2
    """The number of objectives, m."""
    size: Size = 20
    """The number of variables."""

    def __post_init__(self) -> None:
        if self.size < self.objectives:
            raise KeyMistake(f"must be at least the number of objectives, {self.objectives}.", "size")

    def tables(self) -> dict[str, Any]:
        return _tables(1000, self.size, self.objectives)

    def evaluate(self, x: dict[str, Any]) -> Outputs:
        squares = sum(v * v for v in x["x"])
        return named(squares - 2 * v + 1 for v in x["x"][: self.objectives])

    def true_front(self) -> Floats:
        # The best designs lie between the m points, which are the unit vectors.
        designs = simplex(self.objectives)
        return np.asarray((designs**2).sum(axis=1, keepdims=True) - 2 * designs + 1)


@dataclass(frozen=True)
class Qv(Benchmark):
    """QV: two shifted Rastrigin functions, with a very concave front."""

    size: Size = 20
    """The number of variables."""

    def tables(self) -> dict[str, Any]:
        return _tables(5, self.size)

    def evaluate(self, x: dict[str, Any]) -> Outputs:
        def rastrigin(shift: float) -> float:
            return float(sum((v - shift) ** 2 - 10 * math.cos(math.tau * (v - shift)) + 10 for v in x["x"]))

        return named((rastrigin(shift) / self.size) ** 0.25 for shift in (0, 1.5))


@dataclass(frozen=True)
class Kur(Benchmark):
    """KUR: Kursawe's problem with sin³(x), in a vast range. Its front is in pieces."""

    size: Size = 20
    """The number of variables."""

    def tables(self) -> dict[str, Any]:
        return _tables(1000, self.size)

    def evaluate(self, x: dict[str, Any]) -> Outputs:
        return {
            "f1": sum(-10 * math.exp(-0.2 * math.hypot(a, b)) for a, b in itertools.pairwise(x["x"])),
            "f2": sum(abs(v) ** 0.8 + 5 * math.sin(v) ** 3 for v in x["x"]),
        }
