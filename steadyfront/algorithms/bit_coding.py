"""Crossover and mutation on designs written as bit strings, as in the classic genetic algorithms."""

import numpy as np
from numpy.typing import NDArray

from steadyfront.algorithms.operators import Crossover, cuts, mutate_at, order_crossover
from steadyfront.protocols.space import Floats, Space

Words = NDArray[np.int64]


class BitCoding:
    """A design is a string of words, one a gene, each held in an integer with its first bit highest.

    A real number has `bits` bits, and a whole number as many as its levels need. A choice or an element of a
    permutation takes one place in the string, and is changed by the operators of its own kind.
    """

    def __init__(self, space: Space, bits: int, gray: bool) -> None:
        self.space = space
        self.gray = gray
        self._coded = space.real | space.ordinal
        needed = np.array([max(1, (levels - 1).bit_length()) for levels in space.levels.tolist()])
        self._widths: Words = np.where(space.real, bits, np.where(space.ordinal, needed, 1)).astype(np.int64)
        self._ends = self._widths.cumsum()
        self._largest = (1 << self._widths) - 1
        self.length = int(self._ends[-1])
        # Real words reach both bounds; the others stand for the middles of equal slices, as levels do.
        self._offset = 0.5 * ~space.real
        self._scale = self._largest + 2 * self._offset

    def encode(self, genes: Floats) -> Words:
        """The words of the nearest designs that the bits can express."""
        nearest = np.rint(self.space.to_unit(genes) * self._scale - self._offset).astype(np.int64)
        numbers: Words = np.clip(nearest, 0, self._largest)
        return numbers ^ (numbers >> 1) if self.gray else numbers

    def decode(self, words: Words, others: Floats) -> Floats:
        """The designs of these words, with their choices and permutations taken from `others`."""
        if self.gray:
            for shift in (1, 2, 4, 8, 16, 32):
                words = words ^ (words >> shift)
        return np.where(self._coded, self.space.from_unit((words + self._offset) / self._scale), others)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        words = rng.integers(self._largest + 1, size=(count, self.space.length))
        return self.decode(words, self.space.sample(rng, count))

    def vary(
        self,
        rng: np.random.Generator,
        first: Floats,
        second: Floats,
        crossover: Crossover,
        crossover_rate: float,
        mutation_rate: float,
    ) -> Floats:
        """One child of each pair. `mutation_rate` is the chance of each bit."""
        crossed = rng.random((len(first), 1)) < crossover_rate
        swapped = self.crossover_masks(rng, len(first), crossover) * crossed
        flipped = self.mutation_masks(rng, len(first), mutation_rate)

        others = first
        if not self._coded.all():
            others = np.where(swapped > 0, second, first)
            for span in self.space.permutations:
                ordered = order_crossover(rng, first[:, span], second[:, span])
                others[:, span] = np.where(crossed, ordered, first[:, span])
            others = mutate_at(rng, self.space, others, (flipped > 0) & ~self._coded)
        if not self._coded.any():
            return others
        words = self.encode(first) & ~swapped | self.encode(second) & swapped
        return self.decode(words ^ flipped, others)

    def crossover_masks(self, rng: np.random.Generator, count: int, kind: Crossover) -> Words:
        """The bits that each child takes from its second parent. A cut may fall inside a word."""
        masks = np.zeros((count, self.space.length), dtype=np.int64)
        if kind not in ("one-point", "two-point") or self.length < 2:
            return rng.integers(1 << 62, size=masks.shape) & self._largest
        for cut in cuts(rng, count, self.length, kind):
            masks ^= (1 << np.clip(self._ends - cut, 0, self._widths)) - 1
        return masks

    def mutation_masks(self, rng: np.random.Generator, count: int, rate: float) -> Words:
        """The bits that flip. Draws only the few that do, in place of a number for every bit."""
        total = count * self.length
        rows, places = np.divmod(rng.choice(total, rng.binomial(total, rate), replace=False), self.length)
        genes = np.searchsorted(self._ends, places, side="right")
        masks = np.zeros((count, self.space.length), dtype=np.int64)
        np.bitwise_or.at(masks, (rows, genes), 1 << (self._ends[genes] - 1 - places))
        return masks
