"""How a linkage group of any kind of gene is taken from a donor, and mutated."""

from typing import Literal, TypeAlias

import numpy as np

from steadyfront.algorithms.mo_gomea.linkage import MOST_SYMBOLS
from steadyfront.algorithms.operators import rearrange, reorder
from steadyfront.protocols.space import Floats, Ints, Space

Mutation: TypeAlias = Literal["none", "weak", "singleton"]

_DECADES_OF_STEPS = 3
_LOG_OF_LARGEST = 709.0
# Numbers are copied as they are, stepped from the donor's, or else stepped from the solution's own.
_COPY, _FROM_DONOR = 0.2, 0.4
# The share of a lone number's steps that ignore the cluster's spread, so that it can leave a collapsed one.
_JUMP = 0.3


class Variation:
    """Each method returns new genes, or None if they would equal the old ones."""

    def __init__(self, space: Space, rng: np.random.Generator, mutation: Mutation) -> None:
        self._space = space
        self._rng = rng
        self._mutation = mutation
        # Copying alone would confine these to the few values that the founders happened to have.
        self._numeric = space.real | (space.ordinal & (space.levels > MOST_SYMBOLS))
        self._any_numeric = bool(self._numeric.any())
        log = space.real & [variable.log for variable in space.owners]
        self._log = log if log.any() else None
        self._whole = space.ordinal if space.ordinal.any() else None
        every = np.arange(space.length)
        self._ranges = self._scaled(space.high, every) - self._scaled(space.low, every)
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
            one = np.array([gene])
            trial = self._with_numbers(genes, one, self._scaled(genes, one) + self._jump(one))
        else:
            levels = int(space.levels[gene])
            trial[gene] = (genes[gene] + 1 + int(rng.random() * (levels - 1))) % levels
        return _if_changed(trial, genes)

    def _level(self, gene: int) -> int:
        return int(self._rng.random() * self._space.levels[gene])

    def _jump(self, numbers: Ints) -> Floats:
        """A step of anything from a thousandth of the range to half of it."""
        size = 0.5 * 10 ** (-_DECADES_OF_STEPS * self._rng.random() ** 2)
        return self._rng.normal(0, size, len(numbers)) * self._ranges[numbers]

    def _stepped(self, genes: Floats, copy: Floats, donors: Floats, numbers: Ints) -> Floats:
        """Moves the numbers along the difference of two donors, which shrinks as the cluster converges."""
        kind, first, second, scale, jump = self._rng.random(5).tolist()
        if kind < _COPY and copy is not genes:
            return copy
        start = copy if kind < _COPY + _FROM_DONOR else genes
        step = self._scaled(donors[int(first * len(donors))], numbers)
        step -= self._scaled(donors[int(second * len(donors))], numbers)
        if (len(numbers) == 1 and jump < _JUMP) or not np.count_nonzero(step):
            step, scale = self._jump(numbers), 1 / len(numbers)
        return self._with_numbers(copy, numbers, self._scaled(start, numbers) + scale * step)

    # Space.to_unit and from_unit would do for the next two, but take thrice as long as they convert every gene.
    def _scaled(self, genes: Floats, numbers: Ints) -> Floats:
        values = genes[numbers]
        return values if self._log is None else np.log(values, out=values, where=self._log[numbers])

    def _with_numbers(self, genes: Floats, numbers: Ints, values: Floats) -> Floats:
        space, trial = self._space, genes.copy()
        if self._log is not None:
            np.exp(np.minimum(values, _LOG_OF_LARGEST), out=values, where=self._log[numbers])
        if self._whole is not None:
            values = np.where(self._whole[numbers], np.rint(values) + 0.0, values)
        trial[numbers] = np.minimum(np.maximum(values, space.low[numbers]), space.high[numbers])
        return trial


def _if_changed(trial: Floats, genes: Floats) -> Floats | None:
    return None if trial is genes or trial.tobytes() == genes.tobytes() else trial
