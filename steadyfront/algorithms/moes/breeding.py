"""Discrete recombination (Eq. 2), and Gaussian and Cauchy mutation with self-adaptation (Eqs. 3 and 7)."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from steadyfront.algorithms.operators import cross, mutate_at
from steadyfront.protocols.results import Result
from steadyfront.protocols.space import Floats, Ints, Space

Angles: TypeAlias = NDArray[np.float32]

GAMMA = 0.0873
# As shares of the variables' ranges: the least σ, and the greatest length of the vector of all σ.
LEAST_STEP, LONGEST_STEP = 1e-8, 0.25


@dataclass(slots=True, eq=False)
class Individual:
    """The paper's (x, σ, θ), with σ as its logarithm."""

    result: Result
    log_steps: Floats
    angles: Angles
    age: int = 1
    key: bytes = field(init=False)
    """Equal for equal designs."""

    def __post_init__(self) -> None:
        self.key = self.result.genes.tobytes()


Couple: TypeAlias = tuple[Individual, Individual]


class Twins(NamedTuple):
    """A couple's Gaussian child in row 0, and its Cauchy child in row 1."""

    genes: Floats
    log_steps: Floats
    angles: Angles


class Rotations:
    """Turns vectors once in each of the n(n-1)/2 coordinate planes.

    The planes are scheduled like a round-robin tournament. Those of a round share no axis, so the whole round
    is one multiplication of complex numbers. An odd n gets a spare axis, whose angles count as 0.
    """

    def __init__(self, size: int) -> None:
        self._size, self._even = size, size + size % 2
        ring = np.arange(self._even - 1)
        seats = np.array([[*np.roll(ring, index), len(ring)] for index in ring])
        self.planes: Ints = np.stack([seats, seats[:, ::-1]], axis=2)[:, : self._even // 2]
        """The pairs of axes in each round."""
        self.count = self.planes.size // 2
        self._in_use = (self.planes < size).all(axis=2).astype(np.float32)
        # Where each round finds its axes in the order that the last round left them.
        orders = [np.arange(self._even), *self.planes.reshape(len(ring), self._even), np.arange(self._even)]
        self._moves = [np.argsort(before)[after] for before, after in itertools.pairwise(orders)]

    def turn(self, vectors: Floats, angles: Angles) -> Floats:
        """Each row of `vectors`, turned by its row of `angles`."""
        angles = angles.reshape(-1, *self._in_use.shape) * self._in_use
        turns = np.empty(angles.shape, dtype=np.complex64)
        turns.real, turns.imag = np.cos(angles), np.sin(angles)
        turned = np.zeros((len(vectors), self._even), dtype=np.float32)
        turned[:, : self._size] = vectors
        for move, turn in zip(self._moves, turns.swapaxes(0, 1), strict=False):
            turned = (turned.take(move, axis=1).view(np.complex64) * turn).view(np.float32)
        return turned[:, self._moves[-1][: self._size]].astype(float)


class Breeder:
    """Numbers mutate as in the paper. Choices, bits and permutations, which it lacks, mutate at a rate."""

    def __init__(self, space: Space, rng: np.random.Generator, rotate: bool) -> None:
        self._space = space
        self._rng = rng
        self._numbers = np.flatnonzero(space.real | space.ordinal)
        size = len(self._numbers)
        self._rotations = Rotations(size) if rotate and size > 1 else None
        # Eq. 5.
        self._shared_rate = 1 / math.sqrt(2 * max(size, 1))
        self._own_rate = 1 / math.sqrt(2 * math.sqrt(max(size, 1)))
        self._log_bounds = math.log(LEAST_STEP), math.log(LONGEST_STEP / math.sqrt(max(size, 1)))
        self._first_steps = np.full(size, self._log_bounds[1])
        self._first_angles = np.zeros(self._rotations.count if self._rotations else 0, dtype=np.float32)

    def founder(self, result: Result) -> Individual:
        return Individual(result, self._first_steps, self._first_angles)

    def breed(self, couples: Sequence[Couple]) -> list[Twins]:
        """In the arrays here, the Gaussian children of all couples come first, then the Cauchy ones."""
        space, rng, count, size = self._space, self._rng, len(couples), len(self._numbers)
        mothers, fathers = zip(*couples, strict=True)
        first, second = (
            np.array([parent.result.genes for parent in side] * 2) for side in (mothers, fathers)
        )
        genes = cross(rng, space, first, second, "uniform")

        noise = self._noise(count, 2 * size + 1).astype(float)
        log_steps = self._recombined([m.log_steps for m in mothers], [f.log_steps for f in fathers])
        log_steps += self._shared_rate * noise[:, -1:] + self._own_rate * noise[:, :size]
        log_steps = log_steps.clip(*self._log_bounds)
        steps = np.exp(log_steps) * noise[:, size:-1]

        angles = self._recombined([m.angles for m in mothers], [f.angles for f in fathers])
        if self._rotations:
            angles += GAMMA * self._noise(count, self._rotations.count)
            angles -= math.tau * np.rint(angles / math.tau)
            steps = self._rotations.turn(steps, angles)

        if size:
            unit = space.to_unit(genes)
            unit[:, self._numbers] += steps
            genes[:, self._numbers] = space.from_unit(unit)[:, self._numbers]
        if not space.real.all():
            # One gene a child, or a Cauchy number of them. Whole numbers too, whose steps may round to 0.
            wanted = np.concatenate([np.ones(count), np.abs(rng.standard_cauchy(count))])[:, None]
            hit = rng.random(genes.shape) < np.minimum(wanted / space.length, 0.5)
            genes = mutate_at(rng, space, genes, hit & ~space.real)
        # Copies, or one survivor would keep the arrays of all in memory.
        pairs = (slice(row, None, count) for row in range(count))
        return [Twins(genes[rows].copy(), log_steps[rows].copy(), angles[rows].copy()) for rows in pairs]

    def _recombined(self, mothers: list[NDArray[Any]], fathers: list[NDArray[Any]]) -> NDArray[Any]:
        first, second = np.array(mothers), np.array(fathers)
        # Multiplying by 0 or 1 is several times faster than np.where on a random mask.
        coins = self._rng.integers(2, size=(2, *first.shape), dtype=bool)
        return np.asarray(coins * first + ~coins * second).reshape(2 * len(first), first.shape[1])

    def _noise(self, count: int, width: int) -> Angles:
        """`count` Gaussian rows, then as many Cauchy rows."""
        gauss = self._rng.standard_normal((count, width), dtype=np.float32)
        cauchy = np.tan(math.pi * (self._rng.random((count, width), dtype=np.float32) - 0.5))
        return np.concatenate([gauss, cauchy])
