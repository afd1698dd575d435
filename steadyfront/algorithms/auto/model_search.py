"""The steps of `auto` that use the Gaussian processes: many offspring are bred and forecast, and a few chosen."""

import numpy as np

from steadyfront.algorithms.auto.breeding import Breeder
from steadyfront.algorithms.auto.effort import Depth
from steadyfront.algorithms.screening.acquisition import Focus, Forecasts
from steadyfront.algorithms.screening.screen import Screen
from steadyfront.protocols.space import Floats, Ints

SURVIVORS = 10
PROBE_VARIANTS = 12
# Only a model of the very nearest designs can tell a small value from none.
FLOOR_NEIGHBOURS = 48
POSTERIOR, EXPLOITING, EXPLORING = Focus(1, 8), Focus(), Focus(1.7, 4, maximin=True)


class ModelSearch:
    """Each step fits the models, and gives up to `count` new designs that keep the rules."""

    def __init__(self, screen: Screen, rng: np.random.Generator) -> None:
        self._screen, self._archive, self._rng = screen, screen.archive, rng
        self._space = screen.problem.space
        self._operators = Breeder.operators_for(self._space)
        self._descends = screen.features.numeric > 0
        # What the last search of each kind ended with. The next one goes on from there.
        self._leftovers: dict[str, Floats] = {}

    def early(self, depth: Depth, count: int) -> Floats:
        """Expected improvement over the whole posterior."""
        return self._search("early", POSTERIOR, depth, count)

    def front(self, depth: Depth, count: int) -> Floats:
        """With more data, trusting the models' means does better."""
        return self._search("front", EXPLOITING, depth, count)

    def explore(self, depth: Depth, count: int) -> Floats:
        return self._search("explore", EXPLORING, depth, count)

    def floor(self, depth: Depth, count: int) -> Floats:
        """Improves the front where an objective is at its floor, as a deficit is at zero."""
        front = self._archive.scaled_front
        column = self._rng.choice(np.flatnonzero(self._archive.floors() == 0))
        levels = np.unique(front[:, column])
        edge = levels[min(int(self._rng.integers(1, 4)), len(levels) - 1)]
        inside = front[:, column] <= edge
        box = np.maximum(front[inside].max(axis=0), 1) * (1 + 2 * self._rng.random())
        box[column] = max(edge, 1e-9)
        depth = Depth(FLOOR_NEIGHBOURS, depth.offspring, 1)
        return self._search("", Focus(0.7, 4, box), depth, count, self._archive.front[inside])

    def probe(self, depth: Depth, count: int) -> Floats:
        """The most promising change to one variable of a good design, which finds the way out of local optima.

        In a discrete space, half of the probes change a run of neighbours instead, whatever the models say.
        """
        screen, breeder = self._screen, Breeder(self._space, self._archive, self._rng)
        screen.fit(depth.training)
        acquisition = screen.acquisition(EXPLORING)
        variants = screen.problem.canonical_rows(breeder.probes(count, PROBE_VARIANTS))
        scores = np.where(screen.fresh(variants), acquisition.scores(acquisition.assess(variants)), -np.inf)
        genes = variants[scores.reshape(count, -1).argmax(axis=1) + PROBE_VARIANTS * np.arange(count)]
        if not self._space.real.any() and "run" in self._operators:
            is_blind = self._rng.random((count, 1)) < 0.5
            genes = np.where(is_blind, breeder.vary("run", breeder.parents(count)), genes)
        return screen.first_allowed(screen.novel(genes), count)

    def _search(
        self, kind: str, focus: Focus, depth: Depth, count: int, leaders: Ints | None = None
    ) -> Floats:
        """From all the front, or from some `leaders` with models of their surroundings."""
        archive = self._archive
        self._screen.fit(depth.training, leaders)
        breeder = Breeder(self._space, archive, self._rng, leaders)
        parents = breeder.parents(depth.offspring)
        if focus.spread >= 1:
            afar = self._rng.random(len(parents)) < 0.5
            parents[afar] = archive.table.genes[self._rng.choice(archive.space_filling(), afar.sum())]
        genes = self._evolve(
            breeder, parents, focus, depth.rounds, count, self._leftovers.get(kind, parents[:0])
        )
        if kind:
            self._leftovers[kind] = genes[count:]
        return genes[:count]

    def _evolve(
        self, breeder: Breeder, parents: Floats, focus: Focus, rounds: int, count: int, leftovers: Floats
    ) -> Floats:
        """Some generations on the models alone. Gives the survivors, best first."""
        screen, acquisition = self._screen, self._screen.acquisition(focus)
        survivors: Forecasts | None = None
        for round in range(rounds):
            genes = screen.problem.canonical_rows(self._offspring(breeder, parents))
            if round == min(1, rounds - 1):
                genes = np.vstack([leftovers, genes])
            known = genes[:0] if survivors is None else survivors.genes
            pool = acquisition.assess(genes[screen.fresh(np.vstack([known, genes]))[len(known) :]])
            pool = pool if survivors is None else survivors + pool
            if count == 1 and not screen.problem.rules:
                survivors = acquisition.shortlist(pool, SURVIVORS)
            else:
                survivors = acquisition.best(
                    pool, max(SURVIVORS, count) if rounds > 1 else count, screen.allowed
                )
            if not len(survivors):
                break
            parents = self._rng.choice(survivors.genes, len(parents))
        return parents[:0] if survivors is None else survivors.genes

    def _offspring(self, breeder: Breeder, parents: Floats) -> Floats:
        groups = np.array_split(parents, len(self._operators) + self._descends)
        children = [breeder.vary(name, group) for name, group in zip(self._operators, groups, strict=False)]
        if self._descends:
            children.append(breeder.descend(groups[-1], self._screen.surrogate.slopes(groups[-1])))
        return np.vstack(children)
