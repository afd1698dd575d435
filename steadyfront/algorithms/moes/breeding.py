"""Discrete recombination (Eq. 2), and Gaussian and Cauchy mutation with self-adaptation (Eqs. 3 and 7)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from steadyfront.algorithms.operators import cross, mutate_at
from steadyfront.protocols.results import Result
from steadyfront.protocols.space import Floats, Ints, Space

Angles = NDArray[np.float32]

GAMMA = 0.0873
# Step sizes are shares of a variable's range.
FIRST_STEP, LEAST_STEP, LARGEST_STEP = 0.1, 1e-8, 0.5


@dataclass(slots=True, eq=False)
class Individual:
    """The paper's (x, σ, θ), with σ as its logarithm."""

    result: Result
    log_steps: Floats
    angles: Angles
    age: int = 1


class Rotations:
    """Turns vectors once in each of the n(n-1)/2 coordinate planes.

    The planes are scheduled like a round-robin tournament. Those of a round share no axis, so the whole round
    is one multiplication of complex numbers. An odd n gets a spare axis, whose angles count as 0.
    """

    def __init__(self, size: int) -> None:
        self._size, self._even = size, size + size % 2
        ring = np.arange(self._even - 1)
        self.planes: Ints = np.zeros((len(ring), self._even // 2, 2), dtype=np.intp)
        for index, pairs in enumerate(self.planes):
            seats = np.append(np.roll(ring, index), len(ring))
            pairs[:] = np.column_stack([seats, seats[::-1]])[: len(pairs)]
        self.count = self.planes.size // 2
        self._real = (self.planes < size).all(axis=2)
        # Where each round finds its axes in the order that the last round left them.
        orders = [np.arange(self._even), *self.planes.reshape(len(ring), self._even), np.arange(self._even)]
        self._moves = [np.argsort(orders[index])[order] for index, order in enumerate(orders[1:])]

    def turn(self, vectors: Floats, angles: Angles) -> Floats:
        """Each row of `vectors`, turned by its row of `angles`."""
        angles = (angles.reshape(-1, *self._real.shape) * self._real).swapaxes(0, 1)
        turns = np.empty(angles.shape, dtype=complex)
        turns.real, turns.imag = np.cos(angles), np.sin(angles)
        turned = np.zeros((len(vectors), self._even))
        turned[:, : self._size] = vectors
        for move, turn in zip(self._moves, turns, strict=False):
            turned = (turned.take(move, axis=1).view(complex) * turn).view(float)
        return turned.take(self._moves[-1][: self._size], axis=1)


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
        self._first_steps = np.full(size, math.log(FIRST_STEP))
        self._first_angles = np.zeros(self._rotations.count if self._rotations else 0, dtype=np.float32)
        self._discrete = None if space.real.all() else ~space.real

    def founder(self, result: Result) -> Individual:
        return Individual(result, self._first_steps, self._first_angles)

    def pair(self, first: Individual, second: Individual) -> tuple[Floats, Floats, Angles]:
        """The genes, step sizes and angles of two children: row 0 is the Gaussian one, row 1 the Cauchy one."""
        space, rng, size = self._space, self._rng, len(self._numbers)
        mothers, fathers = (np.array([parent.result.genes] * 2) for parent in (first, second))
        genes = cross(rng, space, mothers, fathers, "uniform")
        log_steps, angles = (
            self._first_steps[None].repeat(2, axis=0),
            self._first_angles[None].repeat(2, axis=0),
        )
        if size:
            noise = self._noise(2 * size + 1)
            log_steps = np.where(rng.random((2, size)) < 0.5, first.log_steps, second.log_steps)
            log_steps += self._shared_rate * noise[:, -1:] + self._own_rate * noise[:, :size]
            log_steps = np.minimum(np.maximum(log_steps, math.log(LEAST_STEP)), math.log(LARGEST_STEP))
            steps = np.exp(log_steps) * noise[:, size:-1]
            if self._rotations:
                angles = self._angles(first.angles, second.angles)
                steps = self._rotations.turn(steps, angles)
            unit = space.to_unit(genes)
            unit[:, self._numbers] += steps
            genes[:, self._numbers] = space.from_unit(unit)[:, self._numbers]
        if self._discrete is not None:
            # One gene a child, or a Cauchy number of them. Whole numbers too, whose steps may round to 0.
            rates = np.minimum(np.array([[1], [abs(rng.standard_cauchy())]]) / space.length, 0.5)
            genes = mutate_at(rng, space, genes, (rng.random(genes.shape) < rates) & self._discrete)
        return genes, log_steps, angles

    def _angles(self, first: Angles, second: Angles) -> Angles:
        angles = np.where(self._rng.random((2, len(first)), dtype=np.float32) < 0.5, first, second)
        angles = angles + GAMMA * self._noise(len(first))
        return np.asarray(angles - math.tau * np.rint(angles / math.tau), dtype=np.float32)

    def _noise(self, count: int) -> Floats:
        """A Gaussian row and a Cauchy row."""
        noise = np.empty((2, count))
        self._rng.standard_normal(out=noise[0])
        noise[1] = np.tan(np.pi * (self._rng.random(count) - 0.5))
        return noise
