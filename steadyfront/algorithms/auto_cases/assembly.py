"""The front of whole designs, put together from cells that have all been simulated."""

from collections import deque
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from steadyfront.algorithms.auto_cases.cells import MISSING, Cells
from steadyfront.algorithms.auto_cases.goal import Goals, Scale
from steadyfront.algorithms.auto_cases.mixing import Drafts, blends, sweep
from steadyfront.algorithms.auto_cases.targets import end_targets, spread_targets
from steadyfront.algorithms.auto_cases.terms import Terms
from steadyfront.algorithms.auto_cases.ties import Ties
from steadyfront.pareto.crowding import crowding_distances
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.pareto.thinning import spread_subset
from steadyfront.protocols.space import Floats, Ints

MOST_DESIGNS = 1000
MOST_CHOICES = 64
_MOST_BLENDS = 12
_MOST_RECIPIENTS = 24
_DONORS = 8
_SCALE_SAMPLE = 500


class Assembly:
    """The feasible nondominated designs, or else the one nearest to feasible."""

    def __init__(self, cells: Cells, ties: Ties, terms: Terms) -> None:
        self.cells, self.ties, self.terms = cells, ties, terms
        self.rows: Ints = np.empty((0, terms.case_count), dtype=np.intp)
        self.sums: Floats = np.empty((0, terms.sum_count))
        self.front: Floats = np.empty((0, terms.objective_count))
        """The designs' objectives, or nothing if they are not feasible."""
        self._donors: deque[Ints] = deque(maxlen=_DONORS)

    def fork(self) -> "Assembly":
        """A copy that has the latest cells, and can go on without disturbing this one."""
        fork = copy(self)
        fork.cells, fork._donors = copy(self.cells), self._donors.copy()
        fork.cells.catch_up()
        return fork

    def submit(self, rows: Ints) -> None:
        """Offer designs from outside, which may have gaps, failures or broken ties."""
        rows = rows[(rows != MISSING).all(axis=1)]
        rows = rows[self.cells.ran[rows].all(axis=1) & self.ties.hold(self.cells.settings[rows])]
        # Good or not, a group of their cells may be worth having.
        self._donors.extend(rows)
        self._offer(rows)

    def drafts(self, rows: Ints) -> Drafts:
        return Drafts(self.ties.genes(self.cells.settings[rows]), rows.copy(), self.cells.terms[rows])

    def sample(self, most: int) -> Ints:
        """The designs, thinned evenly."""
        return self.rows[spread_subset(self.front, most)] if len(self.front) > most else self.rows

    def best(self, goals: Goals) -> Ints:
        """The design that is nearest to each target."""
        return np.asarray(self.rows[goals(self.sums[None]).argmin(axis=1)])

    def scale(self, ends: Sequence[Floats] = ()) -> Scale:
        """`ends` are objectives that the front is expected to reach."""
        cells, terms = self.cells, self.terms
        rows = np.flatnonzero(cells.ran)
        typical = terms.sums(cells.terms[np.resize(rows, terms.case_count)])
        sums = self.sums[len(self.sums) // 2] if len(self.sums) else typical
        front = np.vstack([self.front, *ends])
        return Scale(
            terms, cells.terms[rows[:: len(rows) // _SCALE_SAMPLE + 1]], sums, front[is_nondominated(front)]
        )

    def choices(self, rng: np.random.Generator, cases: Ints) -> dict[int, Ints]:
        """The rows of these cases' cells that ran. Where there are too many: the newest, and some others."""
        cells, choices = self.cells, {}
        ran = np.flatnonzero(cells.ran)
        ran = ran[cells.cases[ran].argsort(kind="stable")]
        starts = np.searchsorted(cells.cases[ran], np.arange(self.terms.case_count + 1))
        for case in cases.tolist():
            rows = ran[starts[case] : starts[case + 1]]
            if len(rows) > MOST_CHOICES:
                ranks = (
                    rng.random(len(rows)) - 0.5 * np.isin(rows, self.rows[:, case]) + ~cells.are_sound(rows)
                )
                ranks[-MOST_CHOICES // 2 :] = -1
                rows = rows[ranks.argsort(kind="stable")[:MOST_CHOICES]]
            if len(rows):
                choices[case] = rows
        return choices

    def improve(self, rng: np.random.Generator, targets: int) -> Iterator[None]:
        """Mix cells into the designs that are best for so many targets. Pauses after each piece of work."""
        terms, ties = self.terms, self.ties
        if not len(self.rows) or ties.common_columns.all():
            return
        scale = self.scale()
        aims = end_targets(terms.objective_count)
        if terms.objective_count > 1 and len(self.front):
            aims = np.concatenate([aims, spread_targets(rng, scale(self.front), targets)])
        goals = Goals(terms, scale, aims)
        drafts = self.drafts(self.best(goals))
        movable = np.flatnonzero(ties.own[ties.index].any(axis=1))
        for give in (0.2 * rng.lognormal(0, 0.7), 0.04 * rng.lognormal(0, 0.7), 0.0):
            choices = self.choices(rng, rng.permutation(movable))
            sweep(drafts, choices, self.cells, ties, replace(goals, give=give))
            self._offer(drafts.rows)
            yield
        if ties.any:
            self._blend(rng, replace(goals, targets=aims[:_MOST_RECIPIENTS]))
            yield

    def _offer(self, rows: Ints) -> None:
        """Keep the best of these valid designs and its own."""
        terms, count = self.terms, self.terms.objective_count
        sums = np.concatenate([self.sums, terms.sums(self.cells.terms[rows])])
        totals = terms.totals(sums)
        violations = sums[:, 0] + np.maximum(totals[:, count:], 0).sum(axis=1)
        kept = np.flatnonzero(np.isfinite(totals).all(axis=1))
        if len(kept) and violations[kept].min() > 0:
            kept = kept[violations[kept].argmin(keepdims=True)]
        elif len(kept):
            kept = kept[violations[kept] == 0]
            kept = kept[is_nondominated(totals[kept, :count])]
            kept = kept[np.unique(totals[kept, :count], axis=0, return_index=True)[1]]
        while len(kept) > MOST_DESIGNS:
            room = crowding_distances(totals[kept, :count], np.zeros(len(kept), dtype=np.intp))
            kept = np.delete(kept, room.argsort(kind="stable")[: MOST_DESIGNS // 20])
        self.rows, self.sums = np.concatenate([self.rows, rows])[kept], sums[kept]
        self.front = totals[kept[violations[kept] == 0], :count]

    def _blend(self, rng: np.random.Generator, goals: Goals) -> None:
        """Swap whole groups of tied cells between designs that are near each other on the front."""
        terms, cells, scale, count = self.terms, self.cells, goals.scale, self.terms.objective_count
        donors = np.array(self._donors, dtype=np.intp).reshape(-1, terms.case_count)
        pool = np.concatenate([self.rows, donors])
        points = scale(terms.totals(np.concatenate([self.sums, terms.sums(cells.terms[donors])]))[:, :count])
        common = cells.settings[pool[:, 0]][:, self.ties.common_columns]
        found = []
        for recipient in np.unique(goals(self.sums[None]).argmin(axis=1)):
            unlike = (pool != pool[recipient]).mean(axis=1) * (common == common[recipient]).all(axis=1)
            closeness = np.nan_to_num(unlike / (0.01 + np.abs(points - points[recipient]).sum(axis=1)))
            rows = pool[[recipient, (closeness * rng.lognormal(0, 1, len(pool))).argmax()]]
            rates = terms.rates(self.sums[recipient], scale.terms)[..., :count] / scale.objectives
            changes = np.einsum("ct,cto->co", cells.terms[rows[1]] - cells.terms[rows[0]], rates)
            # First the cases that gain the most for what they lose.
            wishes = changes.sum(axis=1) / (np.abs(changes).sum(axis=1) + 1e-12) + 0.2 * rng.random(
                len(changes)
            )
            wishes += 3 * ~cells.are_sound(rows[1])
            found.append(blends(self.ties, self.drafts(rows).genes, rows, wishes, _MOST_BLENDS))
        self._offer(np.concatenate(found))
