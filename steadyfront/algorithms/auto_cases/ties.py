"""What ties a design's cases to each other: the genes that they share, and the slope limits."""

from typing import NamedTuple

import numpy as np

from steadyfront.protocols.cases.cases import Cases
from steadyfront.protocols.space import Floats, Ints, Mask


class Layer(NamedTuple):
    """The columns of a setting that vary over the same axes, and the groups of cases that agree in them."""

    columns: Ints
    groups: list[Ints]


class Ties:
    """A gene is a case's `own` if no other case uses it. Functions take a matrix with a design a row."""

    def __init__(self, cases: Cases) -> None:
        self.index = cases.gene_index
        count, width = self.index.shape
        _, place, users = np.unique(self.index, return_index=True, return_counts=True)
        self.case_of, self.column_of = np.divmod(place, width)
        self.own: Mask = users == 1
        self.common_columns: Mask = (users[self.index[0]] == count) & (count > 1)
        self.first, self.second, self.most = cases.slopes.first, cases.slopes.second, cases.slopes.most
        self._slopes = cases.slopes
        self.any = bool(len(self.most)) or not self.own.all()
        self._ceilings = _padded(self.first, self.second, self.most, len(users))
        self._floors = _padded(self.second, self.first, self.most, len(users))
        blocks: dict[bytes, tuple[list[int], list[Ints]]] = {}
        for column, genes in enumerate(self.index.T):
            labels = np.unique(genes, return_inverse=True)[1]
            groups = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
            blocks.setdefault(labels.tobytes(), ([], groups))[0].append(column)
        self.layers = [Layer(np.array(columns), groups) for columns, groups in blocks.values()]

    def genes(self, settings: Floats) -> Floats:
        """The designs that have these settings, which are design × case × setting."""
        return settings[..., self.case_of, self.column_of]

    def hold(self, settings: Floats) -> Mask:
        """Which designs, given as design × case × setting, agree in their shared genes and keep the slopes."""
        genes = self.genes(settings)
        agree = (genes[:, self.index] == settings).all(axis=(1, 2))
        return np.asarray(agree & self._slopes.hold(genes))

    def room(self, genes: Floats, places: Ints) -> tuple[Floats, Floats]:
        """The least and the greatest that each of some genes may be while all the others stay."""
        (above, rise), (below, fall) = self._ceilings, self._floors
        high = (genes[..., above[places]] + rise[places]).min(axis=-1)
        return (genes[..., below[places]] - fall[places]).max(axis=-1), high

    def fit(self, genes: Floats, case: int, settings: Floats) -> Mask:
        """Design × setting: whether one case of a design may change to that setting."""
        mine = self.index[case]
        low, high = (np.where(self.own[mine], bound, genes[:, mine]) for bound in self.room(genes, mine))
        return np.asarray(((settings >= low[:, None]) & (settings <= high[:, None])).all(axis=2))

    def narrow(self, low: Floats, high: Floats, case: int, setting: Floats) -> None:
        """Tighten, in place, the bounds on one design's genes now that a case has this setting."""
        mine = self.index[case]
        (above, rise), (below, fall) = self._ceilings, self._floors
        np.maximum.at(low, above[mine], setting[:, None] - rise[mine])
        np.minimum.at(high, below[mine], setting[:, None] + fall[mine])
        low[mine] = high[mine] = setting

    def turns(self, recipient: Floats, donor: Floats, wishes: Floats) -> Floats:
        """When each case takes the donor's cell: at its wish, or with the first case that needs it to.

        The cases whose turn has come by any one time can change together, and the design stays valid.
        """
        pulls = donor[self.first] - recipient[self.second] > self.most
        pushes = recipient[self.first] - donor[self.second] > self.most
        leaders = np.concatenate([self.first[pulls], self.second[pushes]])
        followers = np.concatenate([self.second[pulls], self.first[pushes]])
        cases, columns = np.nonzero((recipient != donor)[self.index])
        changed = self.index[cases, columns]
        turns, gene_turns = wishes.copy(), np.full(len(donor), np.inf)
        while True:
            before = turns.copy()
            np.minimum.at(gene_turns, changed, turns[cases])
            np.minimum.at(gene_turns, followers, gene_turns[leaders])
            np.minimum.at(turns, cases, gene_turns[changed])
            if np.array_equal(turns, before):
                return turns

    def widened(self, free: Mask) -> Mask:
        """These genes, and the cases' own genes that have a slope limit with one of them."""
        wider = free.copy()
        wider[self.first[free[self.second]]] = wider[self.second[free[self.first]]] = True
        return free | (wider & self.own)


def _padded(genes: Ints, partners: Ints, limits: Floats, length: int) -> tuple[Ints, Floats]:
    """Each gene's partners and the limits to them, in rows of one length. The padding limits nothing."""
    order = np.argsort(genes, kind="stable")
    rows = genes[order]
    columns = np.arange(len(rows)) - np.searchsorted(rows, rows)
    shape = length, int(columns.max(initial=0)) + 1
    padded_partners, padded_limits = np.zeros(shape, dtype=np.intp), np.full(shape, np.inf)
    padded_partners[rows, columns], padded_limits[rows, columns] = partners[order], limits[order]
    return padded_partners, padded_limits
