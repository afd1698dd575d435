"""The first designs of `auto`, and those for as long as nothing has worked."""

from collections import deque

import numpy as np

from steadyfront.protocols.space import Floats, Space

# Designs that break a rule are replaced this often. After that, breeding looks for allowed ones.
_MOST_REPLACEMENTS = 1000


class Start:
    """The centre of the space, a small Latin hypercube, and the corners where all numbers are least and most.

    Random designs with many variables are all middling, while an end of the front often lies in such a corner.
    """

    def __init__(self, space: Space, objectives: int, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        random = 3 + min(space.length // 3, 6) + 6 * (not space.real.any())
        # With many objectives nearly every design is on the front, so a few poor ones would lead the search astray.
        random += 6 * min(max(objectives - 3, 0), 2)
        units = self._hypercube(random + 3)
        numeric = space.real | space.ordinal
        units[0, numeric] = 0.5
        units[-2, numeric], units[-1, numeric] = 1, 0
        self._designs = deque(space.from_unit(units))
        self.wanted = len(units)
        self._replacements = 0

    def take(self, count: int) -> Floats:
        count = min(count, self.wanted) if self.wanted > 0 else count
        if len(self._designs) < count:
            self._designs.extend(self._space.from_unit(self._hypercube(max(count, 16))))
        self.wanted = max(0, self.wanted - count)
        return np.array([self._designs.popleft() for _ in range(count)])

    def replace_one(self) -> None:
        if self._replacements < _MOST_REPLACEMENTS:
            self._replacements += 1
            self.wanted += 1

    def skip(self, count: int) -> None:
        """So many results came from elsewhere."""
        self.wanted -= count
        for _ in range(min(count, len(self._designs))):
            self._designs.popleft()

    def _hypercube(self, count: int) -> Floats:
        shape = count, self._space.length
        return np.asarray((self._rng.random(shape).argsort(axis=0) + self._rng.random(shape)) / count)
