"""The ways in which `auto` makes offspring. An operator takes parents and gives one child of each."""

from collections.abc import Callable

import numpy as np

from steadyfront.algorithms.operators import cross, mutate, mutate_at, reorder
from steadyfront.algorithms.population import tournament
from steadyfront.algorithms.screening.archive import Archive
from steadyfront.protocols.space import Floats, Ints, Mask, Space

POPULATION = 30
ELITE_SHARE = 0.7
MATES_COMPARED = 5
DONORS_AVERAGED = 8
# A probe may move its variable by from this share of the range up to all of it.
LEAST_PROBE_REACH = 0.3
OPERATORS = ("crossover", "differential", "gauss", "cauchy", "centroid", "line", "run", "mixing")


class Breeder:
    """Holds for one state of the archive. The population is the front, and the runners-up while that is small."""

    def __init__(
        self, space: Space, archive: Archive, rng: np.random.Generator, leaders: Ints | None = None
    ) -> None:
        """`leaders` are rows of the front to favour, instead of some from all along it."""
        self._space, self._rng = space, rng
        self._numeric = space.real | space.ordinal
        rows = archive.ranking[: max(POPULATION, len(archive.front))]
        self._genes = archive.table.genes[rows[np.isfinite(archive.table.violations[rows])]]
        self._units = space.to_unit(self._genes)
        self._crowded = len(archive.front) > POPULATION
        self._elite = (
            self._leaders(archive.scaled_front) if self._crowded else np.arange(len(archive.front) or 1)
        )
        if leaders is not None and len(archive.front):
            self._elite = np.flatnonzero(np.isin(archive.front, leaders))
        # Best designs often lie on a bound, but a search that always lands there finds little else.
        self._reaches_bounds = rng.random() < 0.5

    @staticmethod
    def operators_for(space: Space) -> list[str]:
        unfit = {"mixing"} if space.real.all() else {"run"} if space.permuted.all() else set()
        if not (space.real | space.ordinal).any():
            unfit |= {"differential", "gauss", "centroid", "line"}
        return [name for name in OPERATORS if name not in unfit]

    def parents(self, count: int) -> Floats:
        elite = self._rng.choice(self._elite, count)
        others = tournament(self._rng, np.arange(len(self._genes)), count)
        return self._genes[np.where(self._rng.random(count) < ELITE_SHARE, elite, others)]

    def vary(self, operator: str, parents: Floats) -> Floats:
        vary: Callable[[Floats], Floats] = getattr(self, f"_{operator}")
        return vary(parents)

    def descend(self, parents: Floats, slopes: Floats) -> Floats:
        """Steps of random length that, if these slopes are right, lower every objective by some share."""
        count, objectives, _ = slopes.shape
        units = self._space.to_unit(parents)[:, None, self._numeric]
        blocked = np.where(slopes > 0, units <= 0, units >= 1)
        slopes = np.where(blocked, 0.01, 1) * slopes
        slopes /= np.linalg.norm(slopes, axis=2, keepdims=True) + 1e-100
        damping = 1e-3 ** self._rng.random((count, 1, 1)) * np.eye(objectives)
        shares = self._rng.exponential(size=(count, objectives, 1))
        directions = -(np.linalg.solve(slopes @ slopes.mT + damping, shares) * slopes).sum(axis=1)
        directions /= np.abs(directions).max(axis=1, keepdims=True) + 1e-100
        steps = np.zeros(parents.shape)
        steps[:, self._numeric] = 0.005 ** self._rng.random((count, 1)) * directions
        return self._moved(parents, steps, self._numeric)

    def probes(self, count: int, variants: int) -> Floats:
        """For each of `count` parents, variants that differ in one number, or else in one gene each."""
        parents = self.parents(count).repeat(variants, axis=0)
        columns = self._rng.integers(self._space.length, size=count).repeat(variants)
        others = ~self._numeric[columns]
        columns[others] = self._rng.choice(np.flatnonzero(~self._numeric), np.count_nonzero(others))
        hit = columns[:, None] == np.arange(self._space.length)
        units = self._space.to_unit(parents)
        reach = (LEAST_PROBE_REACH ** self._rng.random(count)).repeat(variants)
        units[hit] = self._rng.uniform(np.maximum(units[hit] - reach, 0), np.minimum(units[hit] + reach, 1))
        return self._changed(
            parents, np.where(hit & self._numeric, self._space.from_unit(units), parents), hit
        )

    def _crossover(self, parents: Floats) -> Floats:
        children = cross(self._rng, self._space, parents, self._genes[self._mates(parents)], "sbx")
        return mutate(self._rng, self._space, children, 0.5 / self._space.length)

    def _differential(self, parents: Floats) -> Floats:
        count = len(parents)
        differences = self._units[self._mates(parents)] - self._units[self._mates(parents)]
        hit = self._some_genes(count, self._space.length) | (self._rng.random((count, 1)) < 0.5)
        return self._moved(parents, self._rng.uniform(0.2, 1, (count, 1)) * differences, hit)

    def _gauss(self, parents: Floats) -> Floats:
        scales = 0.3 * 0.01 ** self._rng.random((len(parents), 1))
        hit = self._some_genes(len(parents), self._space.length)
        return self._moved(parents, scales * self._rng.normal(size=parents.shape), hit)

    def _cauchy(self, parents: Floats) -> Floats:
        """A jump in a gene or two, or the mutation that suits their kind."""
        hit = self._some_genes(len(parents), 1 + max(0.5, self._space.length / 50))
        steps = np.zeros(parents.shape)
        steps[hit] = 0.1 * self._rng.standard_cauchy(np.count_nonzero(hit))
        return self._changed(parents, self._moved(parents, steps, hit), hit)

    def _centroid(self, parents: Floats) -> Floats:
        """To the mean of several good designs, which averages out their luck in a rugged landscape."""
        count = len(parents)
        donors = self._units[tournament(self._rng, np.arange(len(self._units)), (count, DONORS_AVERAGED))]
        spreads = self._units.std(axis=0)
        # The variables in which good designs differ most move along the front, and are mostly spared.
        hit = spreads <= self._rng.choice(spreads, (count, 1))
        return self._moved(parents, donors.mean(axis=1) - self._space.to_unit(parents), hit)

    def _line(self, parents: Floats) -> Floats:
        """Between a parent and a mate, or a little beyond, as good designs tend to lie along a curve."""
        offsets = self._units[self._mates(parents)] - self._space.to_unit(parents)
        return self._moved(parents, self._rng.uniform(-0.6, 0.9, (len(parents), 1)) * offsets, self._numeric)

    def _run(self, parents: Floats) -> Floats:
        """The same change to a run of neighbours, which often belong together, as a beam's sections do."""
        count, length = parents.shape
        sizes = (2 * (length / 2 + 1) ** self._rng.random((count, 1)) ** 2).astype(int)
        sizes[self._rng.random(count) < 0.2 * self._numeric.all()] = length
        firsts = self._rng.integers(np.maximum(length - sizes, 0) + 1)
        hit = (np.arange(length) >= firsts) & (np.arange(length) < firsts + sizes)
        steps = 0.5 * 0.05 ** self._rng.random((count, 1)) * self._rng.normal(size=(count, 1))
        return self._changed(parents, self._moved(parents, steps, hit), hit & self._space.nominal)

    def _mixing(self, parents: Floats) -> Floats:
        """Some genes of a donor."""
        donors = self._genes[self._mates(parents)]
        hit = self._some_genes(len(parents), self._space.length)
        children = np.where(hit, donors, parents)
        for span in self._space.permutations:
            children[:, span] = reorder(parents[:, span], donors[:, span], hit[:, span])
        return children

    def _leaders(self, front: Floats) -> Ints:
        """The best designs in random parts of the front. A large front holds many that merely fill a gap."""
        offsets = front[:, None] - self._rng.dirichlet(np.full(front.shape[1], 0.7), POPULATION)
        return np.asarray((offsets.max(axis=2) + offsets.mean(axis=2)).argmin(axis=0))

    def _mates(self, parents: Floats) -> Ints:
        """Half are random, and half the most similar of a few (Ishibuchi and Shibata's β)."""
        count = len(parents)
        rows = self._rng.integers(len(self._genes), size=(count, MATES_COMPARED))
        if self._crowded:
            elite = self._rng.choice(self._elite, rows.shape)
            rows = np.where(self._rng.random((count, 1)) < ELITE_SHARE, elite, rows)
        distances = np.abs(self._units[rows] - self._space.to_unit(parents)[:, None]).sum(axis=2)
        nearest = np.where(distances > 0, distances, np.inf).argmin(axis=1)
        return np.asarray(rows[np.arange(count), nearest * (self._rng.random(count) < 0.5)])

    def _some_genes(self, count: int, most: float) -> Mask:
        """In each row from one gene to about `most`, few more often than many."""
        length = self._space.length
        share = (most ** self._rng.random((count, 1)) - 1) / max(1, length - 1)
        hit = self._rng.random((count, length)) < share
        hit[np.arange(count), self._rng.integers(length, size=count)] = True
        return hit

    def _moved(self, parents: Floats, steps: Floats, hit: Mask) -> Floats:
        units = self._space.to_unit(parents)
        targets = units + steps
        if not self._reaches_bounds:
            short = units + self._rng.random(units.shape) * (np.clip(targets, 0, 1) - units)
            targets = np.where((targets < 0) | (targets > 1), short, targets)
        return np.where(hit & self._numeric, self._space.from_unit(targets), parents)

    def _changed(self, parents: Floats, children: Floats, hit: Mask) -> Floats:
        """The children, with a mutation in each hit gene that is discrete and has not moved."""
        stuck = hit & (children == parents) & ~self._space.real
        return mutate_at(self._rng, self._space, children, stuck) if stuck.any() else children
