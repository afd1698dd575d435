"""Plans: designs that are settled before any result is known."""

import math
from abc import abstractmethod
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from steadyfront.algorithms.base import Algorithm, Options, OptionsT, Snapshot
from steadyfront.protocols.errors import InputError, suggest
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import Candidate, Result
from steadyfront.protocols.space import Floats
from steadyfront.protocols.text import counted
from steadyfront.protocols.variables import Variable

Levels = Annotated[int, Ge(1), Le(10_000)]
_USUAL_LEVELS = 5
# A Sobol sequence is balanced only in runs of a power of two.
_SOBOL_BLOCK = 64


class Plan(Algorithm[OptionsT]):
    is_complete = False
    """Whether it has given all of its designs. If asked for more, it repeats them."""

    @abstractmethod
    def designs(self, count: int) -> Floats: ...

    def ask(self, count: int) -> list[Candidate]:
        return [self.candidate(genes) for genes in self.designs(count)]

    def tell(self, result: Result) -> None:
        pass

    def adopt(self, results: Sequence[Result]) -> None:
        pass

    def snapshot(self) -> Snapshot:
        return {"population": [], "archive": []}


class RandomSearch(Plan[Options]):
    """Random designs: learns nothing, so it shows what a search is worth."""

    def designs(self, count: int) -> Floats:
        return self.space.sample(self.rng, count)


class Sobol(Plan[Options]):
    """A plan, not a search: a scrambled Sobol sequence, which covers the space evenly at any budget."""

    def __init__(self, problem: Problem, options: Options, rng: np.random.Generator) -> None:
        from scipy.stats.qmc import Sobol

        super().__init__(problem, options, rng)
        self._sequence = Sobol(self.space.length, rng=rng)
        self._drawn: deque[Floats] = deque()

    def designs(self, count: int) -> Floats:
        while len(self._drawn) < count:
            self._drawn.extend(self.space.from_unit(self._sequence.random(_SOBOL_BLOCK)))
        return np.array([self._drawn.popleft() for _ in range(count)])


@dataclass(frozen=True)
class GridOptions(Options):
    levels: Levels | dict[str, Levels] = _USUAL_LEVELS
    """How many evenly spaced values each number takes, or a table of that by variable."""


class Grid(Plan[GridOptions]):
    """A plan, not a search: every combination of some levels of each variable."""

    options_type = GridOptions

    def __init__(self, problem: Problem, options: GridOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self._axes = [axis for name in self.space.variables for axis in self._axes_of(name)]
        for name in options.levels if isinstance(options.levels, dict) else ():
            if name not in self.space.variables:
                advice = suggest(name, self.space.variables)
                raise InputError(f"algorithm.levels.{name}: there is no such variable. {advice}")
            if not (self.space.real | self.space.ordinal)[self.space.spans[name]].all():
                raise InputError(
                    f"algorithm.levels.{name}: its values have no order, so all are used. Remove it."
                )
        self._size = math.prod(map(len, self._axes))
        # Steps of the golden section visit every point once, and spread a grid that the budget cuts short.
        self._stride = (math.isqrt(5 * self._size**2) - self._size) // 2
        while math.gcd(self._stride, self._size) != 1:
            self._stride += 1
        self._start = int(rng.integers(2**62))
        self._visited = 0
        self._adopted: set[int] = set()

    def designs(self, count: int) -> Floats:
        return np.array([self._next_point() for _ in range(count)])

    def adopt(self, results: Sequence[Result]) -> None:
        self._adopted.update(hash(result.genes.tobytes()) for result in results)

    def choice(self) -> str:
        size = (
            counted(self._size, "point")
            if self._size < 10**12
            else f"about 10^{math.log10(self._size):.0f} points"
        )
        return f"The grid has {size}."

    def _next_point(self) -> Floats:
        """Skips those that it has adopted, since a long row of known designs would end the run."""
        while True:
            genes = self._point((self._start + self._visited * self._stride) % self._size)
            self._visited += 1
            self.is_complete = self._visited >= self._size
            is_known = self._adopted and hash(self.problem.canonical(genes).tobytes()) in self._adopted
            if self.is_complete or not is_known or self._visited > 2 * len(self._adopted):
                return genes

    def _point(self, number: int) -> Floats:
        genes = np.empty(len(self._axes))
        for gene, axis in enumerate(self._axes):
            number, level = divmod(number, len(axis))
            genes[gene] = axis[level]
        for span in self.space.permutations:
            left = list(range(span.stop - span.start))
            genes[span] = [left.pop(int(place)) for place in genes[span]]
        return genes

    def _axes_of(self, name: str) -> list[Sequence[float]]:
        """The levels of each of its genes. Those of a permutation say which of the elements left comes next."""
        variable, span, levels = self.space.variables[name], self.space.spans[name], self.options.levels
        size = span.stop - span.start
        if variable.kind == "permutation":
            return [range(left) for left in range(size, 0, -1)]
        if self.space.nominal[span.start]:
            return [range(variable.levels)] * size
        count = levels.get(name, _USUAL_LEVELS) if isinstance(levels, dict) else levels
        return [evenly_spaced(variable, count)] * size


def evenly_spaced(variable: Variable, count: int) -> list[float]:
    """The genes of up to `count` values from end to end, or of the middle one. 0.3 is 0.3 to the last digit."""
    shares = [Fraction(place, count - 1) for place in range(count)] if count > 1 else [Fraction(1, 2)]
    low, high = variable.bounds
    if variable.levels:
        genes = [float(round(share * (variable.levels - 1))) for share in shares]
    elif variable.log:
        exact = (low ** float(1 - share) * high ** float(share) for share in shares)
        genes = [
            gene if gene in (low, high) else min(max(float(f"{gene:.13g}"), low), high) for gene in exact
        ]
    else:
        genes = [float(Fraction(repr(low)) * (1 - share) + Fraction(repr(high)) * share) for share in shares]
    return sorted(set(genes))
