"""How a linkage group of any kind of gene is taken from a donor, and mutated."""

from typing import Literal, TypeAlias

import numpy as np

from steadyfront.algorithms.mo_gomea.linkage import MOST_SYMBOLS
from steadyfront.algorithms.operators import rearrange, reorder
from steadyfront.protocols.space import Floats, Ints, Space

Mutation: TypeAlias = Literal["none", "weak", "singleton"]

_DECADES_OF_STEPS = 3
_COPY, _FROM_DONOR, _JUMP = 0.2, 0.4, 0.3


class Variation:
    """Each method returns new genes, or None if they would equal the old ones."""

    def __init__(self, space: Space, rng: np.random.Generator, mutation: Mutation) -> None:
        self._space = space
        self._rng = rng
        self._mutation = mutation
        # Copying alone would confine these to the few values that the founders happened to have.
        self._numeric = space.real | (space.ordinal & (space.levels > MOST_SYMBOLS))
        self._any_numeric = bool(self._numeric.any())
        self._orders = {gene: span for span in space.permutations for gene in range(span.start, span.stop)}

    def copied(self, genes: Floats, donor: Floats, group: Ints) -> Floats | None:
        """With the donor's genes at `group`. A permutation takes the donor's order of those elements."""
        given = donor[group]
        if given.tobytes() == genes[group].tobytes():
            return None
        trial = genes.copy()
        trial[group] = given
        if not self._orders:
            return trial
        moved = np.zeros(len(genes), dtype=bool)
        moved[group] = True
        for span in self._space.permutations:
            trial[span] = reorder(genes[span], donor[span], moved[span])
        return _if_changed(trial, genes)

    def mixed(self, genes: Floats, donors: Floats, group: Ints) -> Floats | None:
        """One step of optimal mixing: a random donor's genes at `group`, and any mutation."""
        rng, alone = self._rng, len(group) == 1
        if alone and self._orders and group[0] in self._orders:
            return self.flipped(genes, int(group[0]))
        if alone and self._mutation == "singleton":
            trial = genes.copy()
            trial[group] = (
                self._space.sample(rng, 1)[0, group] if self._any_numeric else self._level(group[0])
            )
            return _if_changed(trial, genes)

        copy = self.copied(genes, donors[int(rng.random() * len(donors))], group)
        trial = genes if copy is None else copy
        if self._any_numeric and len(numbers := group[self._numeric[group]]):
            trial = self._stepped(genes, trial, donors, numbers)
        if self._mutation == "weak":
            for gene in group[rng.random(len(group)) * len(genes) < 1].tolist():
                flipped = self.flipped(trial, gene)
                trial = trial if flipped is None else flipped
        return copy if trial is copy else _if_changed(trial, genes)

    def flipped(self, genes: Floats, gene: int) -> Floats | None:
        """With another value at `gene`: the other bit, any other level, a nearby number or a new place."""
        space, rng, trial = self._space, self._rng, genes.copy()
        if span := self._orders.get(gene):
            rearrange(rng, trial[span], gene - span.start)
        elif self._numeric[gene]:
            unit = space.to_unit(genes)
            unit[gene] += self._jump(1)[0]
            trial[gene] = space.from_unit(unit)[gene]
        else:
            levels = int(space.levels[gene])
            trial[gene] = (genes[gene] + 1 + int(rng.random() * (levels - 1))) % levels
        return _if_changed(trial, genes)

    def _level(self, gene: int) -> int:
        return int(self._rng.random() * self._space.levels[gene])

    def _jump(self, count: int) -> Floats:
        """A step on the unit scale, as likely to be of one order of magnitude as of another."""
        return self._rng.normal(0, 0.5 * 10 ** (-_DECADES_OF_STEPS * self._rng.random() ** 2), count)

    def _stepped(self, genes: Floats, copy: Floats, donors: Floats, numbers: Ints) -> Floats:
        """Moves the numbers along the difference of two donors, which shrinks as the cluster converges."""
        kind, first, second, scale, jump = self._rng.random(5).tolist()
        if kind < _COPY and copy is not genes:
            return copy
        start = copy if kind < _COPY + _FROM_DONOR else genes
        rows = [start, donors[int(first * len(donors))], donors[int(second * len(donors))]]
        unit, one, other = self._space.to_unit(np.array(rows))
        step = (one - other)[numbers] * scale
        if not step.any() or (len(numbers) == 1 and jump < _JUMP):
            step = self._jump(len(numbers)) / len(numbers)
        unit[numbers] += step
        trial = copy.copy()
        trial[numbers] = self._space.from_unit(unit)[numbers]
        return trial


def _if_changed(trial: Floats, genes: Floats) -> Floats | None:
    return None if trial is genes or trial.tobytes() == genes.tobytes() else trial
