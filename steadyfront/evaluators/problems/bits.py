"""The bit-string problems of Luong, La Poutré and Bosman (2014). Both objectives are maximised."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le

from steadyfront.evaluators.problems.base import Benchmark
from steadyfront.protocols.errors import KeyMistake
from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.space import Floats
from steadyfront.protocols.variables import MOST_GENES


@dataclass(frozen=True)
class _Bits(Benchmark):
    size: Annotated[int, Ge(1), Le(MOST_GENES)] = 50
    """The number of bits."""
    shuffle: bool = False
    """Scatter the bits in a fixed random order, so that neighbours are unrelated."""

    @abstractmethod
    def score(self, bits: list[bool]) -> Outputs: ...

    @cached_property
    def positions(self) -> list[int]:
        """Where in the design each bit of the problem is."""
        order = np.random.default_rng(self.size).permutation if self.shuffle else np.arange
        return list(map(int, order(self.size)))

    def tables(self) -> dict[str, Any]:
        objectives = dict.fromkeys(self.score([False] * self.size), "maximize")
        return {"variables": {"x": {"type": "bool", "size": self.size}}, "objectives": objectives}

    def evaluate(self, x: dict[str, Any]) -> Outputs:
        bits = x["x"]
        return self.score([bits[position] for position in self.positions] if self.shuffle else bits)

    def true_front(self) -> Floats:
        return np.array([(count, self.size - count) for count in range(self.size + 1)], dtype=float)


@dataclass(frozen=True)
class ZeromaxOnemax(_Bits):
    """Zeromax-Onemax: every string is optimal, but the ends of the front are single strings."""

    def score(self, bits: list[bool]) -> Outputs:
        ones = sum(bits)
        return {"zeros": self.size - ones, "ones": ones}


@dataclass(frozen=True)
class Trap5(_Bits):
    """Trap-5 - Inverse Trap-5: deceptive blocks of five bits, which must be moved whole."""

    def __post_init__(self) -> None:
        if self.size % 5:
            raise KeyMistake(f"must be a multiple of 5, not {self.size}.", "size")

    def score(self, bits: list[bool]) -> Outputs:
        blocks = list(map(sum, zip(*[iter(bits)] * 5, strict=True)))
        ones = sum(blocks)
        # Each block gives 4 - u and u - 1 for its u ones, but 5 in place of -1.
        return {
            "trap": 4 * len(blocks) - ones + 6 * blocks.count(5),
            "inverse_trap": ones - len(blocks) + 6 * blocks.count(0),
        }

    def true_front(self) -> Floats:
        blocks = self.size // 5
        return np.array([(4 * blocks + full, 5 * blocks - full) for full in range(blocks + 1)], dtype=float)


@dataclass(frozen=True)
class Lotz(_Bits):
    """LOTZ: leading ones against trailing zeros. Each point of the front is a single string."""

    def score(self, bits: list[bool]) -> Outputs:
        return {
            "leading_ones": [*bits, False].index(False),
            "trailing_zeros": [True, *bits][::-1].index(True),
        }
