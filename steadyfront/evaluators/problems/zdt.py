"""The six problems of Zitzler, Deb and Thiele (2000). Each has f2 = g h(f1, g), best at the least g."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le

from steadyfront.evaluators.problems.base import Benchmark
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.space import Floats
from steadyfront.protocols.variables import MOST_GENES

Size = Annotated[int, Ge(2), Le(MOST_GENES)]
_OBJECTIVES = {"f1": "minimize", "f2": "minimize"}


@dataclass(frozen=True)
class _Zdt(Benchmark):
    size: Size = 30
    """The number of variables."""

    @abstractmethod
    def h(self, f1: float, g: float) -> float: ...

    def f1_and_g(self, x: dict[str, Any]) -> tuple[float, float]:
        first, *rest = x["x"]
        return first, 1 + 9 * sum(rest) / len(rest)

    def least_f1(self) -> float:
        return 0.0

    def tables(self) -> dict[str, Any]:
        return {"variables": {"x": {"low": 0, "high": 1, "size": self.size}}, "objectives": _OBJECTIVES}

    def evaluate(self, x: dict[str, Any]) -> Outputs:
        f1, g = self.f1_and_g(x)
        return {"f1": f1, "f2": g * self.h(f1, g)}

    def true_front(self) -> Floats:
        points = np.array([(f1, self.h(f1, 1)) for f1 in np.linspace(self.least_f1(), 1, 5000)])
        return points[is_nondominated(points)]


@dataclass(frozen=True)
class Zdt1(_Zdt):
    """ZDT1: a convex front."""

    def h(self, f1: float, g: float) -> float:
        return 1 - math.sqrt(f1 / g)


@dataclass(frozen=True)
class Zdt2(_Zdt):
    """ZDT2: a concave front."""

    def h(self, f1: float, g: float) -> float:
        return 1 - (f1 / g) ** 2


@dataclass(frozen=True)
class Zdt3(_Zdt):
    """ZDT3: a front in five pieces."""

    def h(self, f1: float, g: float) -> float:
        return 1 - math.sqrt(f1 / g) - f1 / g * math.sin(10 * math.pi * f1)


@dataclass(frozen=True)
class Zdt4(Zdt1):
    """ZDT4: a great many local fronts."""

    size: Size = 10
    """The number of variables."""

    def tables(self) -> dict[str, Any]:
        variables = {"first": {"low": 0, "high": 1}, "rest": {"low": -5, "high": 5, "size": self.size - 1}}
        return {"variables": variables, "objectives": _OBJECTIVES}

    def f1_and_g(self, x: dict[str, Any]) -> tuple[float, float]:
        return x["first"], 1 + sum(10 + v * v - 10 * math.cos(4 * math.pi * v) for v in x["rest"])


@dataclass(frozen=True)
class Zdt5(Benchmark):
    """ZDT5: deceptive, on bits."""

    size: Annotated[int, Ge(2), Le(1000)] = 11
    """The number of bit strings: one of 30 bits, and the others of 5."""

    def tables(self) -> dict[str, Any]:
        return {"variables": {"x": {"type": "bool", "size": 25 + 5 * self.size}}, "objectives": _OBJECTIVES}

    def evaluate(self, x: dict[str, Any]) -> Outputs:
        bits = x["x"]
        f1 = 1 + sum(bits[:30])
        ones = (sum(bits[start : start + 5]) for start in range(30, len(bits), 5))
        return {"f1": f1, "f2": sum(2 + count if count < 5 else 1 for count in ones) / f1}

    def true_front(self) -> Floats:
        return np.array([(f1, (self.size - 1) / f1) for f1 in range(1, 32)])


@dataclass(frozen=True)
class Zdt6(Zdt2):
    """ZDT6: a concave front, unevenly and thinly populated."""

    size: Size = 10
    """The number of variables."""

    def f1_and_g(self, x: dict[str, Any]) -> tuple[float, float]:
        first, *rest = x["x"]
        f1 = 1 - math.exp(-4 * first) * math.sin(6 * math.pi * first) ** 6
        return f1, 1 + 9 * (sum(rest) / len(rest)) ** 0.25

    def least_f1(self) -> float:
        # Where the derivative of f1 first vanishes.
        return self.f1_and_g({"x": [math.atan(9 * math.pi) / (6 * math.pi), 0]})[0]
