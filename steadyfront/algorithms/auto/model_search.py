"""One step of `auto` with models: many offspring are bred and forecast, and a few are chosen."""

import numpy as np

from steadyfront.algorithms.auto.breeding import Breeder
from steadyfront.algorithms.auto.effort import Depth
from steadyfront.algorithms.screening.acquisition import Forecasts
from steadyfront.algorithms.screening.screen import Screen
from steadyfront.protocols.space import Floats, Space

SURVIVORS = 12
PROBE_VARIANTS = 12


class ModelSearch:
    """Each method needs the screen to be fitted, and tells it of the designs that it returns."""

    def __init__(self, space: Space, screen: Screen, rng: np.random.Generator) -> None:
        self._screen, self._rng = screen, rng
        self._operators = Breeder.operators_for(space)
        self._descends = screen.features.numeric > 0
        # What the last exploring and the last exploiting search ended with. The next one goes on from there.
        self._leftovers = dict.fromkeys((False, True), np.empty((0, space.length)))

    def evolve(self, breeder: Breeder, depth: Depth, count: int, explore: bool) -> Floats:
        """Some generations on the models alone. An exploring search starts partly from all over the space."""
        screen, acquisition = self._screen, self._screen.acquisition(explore)
        parents = breeder.parents(depth.offspring)
        if explore:
            afar = self._rng.random(len(parents)) < 0.5
            rows = self._rng.choice(screen.archive.space_filling(), np.count_nonzero(afar))
            parents[afar] = screen.archive.table.genes[rows]
        survivors: Forecasts | None = None
        for round in range(depth.rounds):
            genes = self._offspring(breeder, parents)
            if round == min(1, depth.rounds - 1):
                genes = np.vstack([self._leftovers[explore], genes])
            known = genes[:0] if survivors is None else survivors.genes
            pool = acquisition.assess(genes[screen.fresh(np.vstack([known, genes]))[len(known) :]])
            pool = pool if survivors is None else survivors + pool
            survivors = acquisition.best(pool, max(SURVIVORS, count), screen.allowed)
            if not len(survivors):
                break
            parents = self._rng.choice(survivors.genes, depth.offspring)
        genes = parents[:0] if survivors is None else survivors.genes
        self._leftovers[explore] = genes[count:]
        screen.sent(genes[:count])
        return genes[:count]

    def probe(self, breeder: Breeder, count: int) -> Floats:
        """The most promising change to one variable of a good design. This finds the way out of local optima."""
        screen, acquisition = self._screen, self._screen.acquisition(explore=True)
        variants = breeder.probes(count, PROBE_VARIANTS)
        scores = np.where(screen.fresh(variants), acquisition.scores(acquisition.assess(variants)), -np.inf)
        rows = scores.reshape(count, -1).argmax(axis=1) + PROBE_VARIANTS * np.arange(count)
        genes = variants[[row for row in rows if scores[row] > -np.inf and screen.allowed(variants[row])]]
        screen.sent(genes)
        return genes

    def _offspring(self, breeder: Breeder, parents: Floats) -> Floats:
        groups = np.array_split(parents, len(self._operators) + self._descends)
        children = [breeder.vary(name, group) for name, group in zip(self._operators, groups, strict=False)]
        if self._descends:
            children.append(breeder.descend(groups[-1], self._screen.surrogate.slopes(groups[-1])))
        return np.vstack(children)
