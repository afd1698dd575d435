"""One step of `auto` with models: many offspring are bred and forecast, and a few are chosen."""

import numpy as np

from steadyfront.algorithms.auto.breeding import Breeder
from steadyfront.algorithms.auto.effort import Depth
from steadyfront.algorithms.models.judge import Pool
from steadyfront.algorithms.models.screen import Screen
from steadyfront.protocols.space import Floats, Space

SURVIVORS = 12
PROBE_VARIANTS = 12


class ModelSearch:
    """Each method needs the screen to be fitted, and tells it of the designs that it returns."""

    def __init__(self, space: Space, screen: Screen, rng: np.random.Generator) -> None:
        self._screen, self._rng = screen, rng
        self._operators = Breeder.operators_for(space)
        self._descends = screen.features.numeric > 0
        # What the last bold and the last careful search ended with. The next one goes on from there.
        self._leftovers = dict.fromkeys((False, True), np.empty((0, space.length)))

    def evolve(self, breeder: Breeder, depth: Depth, count: int, bold: bool) -> Floats:
        """Some generations on the models alone. A bold search starts partly from all over the space."""
        screen, judge = self._screen, self._screen.judge(bold)
        parents = breeder.parents(depth.offspring)
        if bold:
            afar = self._rng.random(len(parents)) < 0.5
            rows = self._rng.choice(screen.memory.landmarks(), np.count_nonzero(afar))
            parents[afar] = screen.memory.table.genes[rows]
        survivors: Pool | None = None
        for round in range(depth.rounds):
            genes = self._offspring(breeder, parents)
            if round == min(1, depth.rounds - 1):
                genes = np.vstack([self._leftovers[bold], genes])
            known = genes[:0] if survivors is None else survivors.genes
            pool = judge.assess(genes[screen.fresh(np.vstack([known, genes]))[len(known) :]])
            pool = pool if survivors is None else survivors + pool
            survivors = judge.best(pool, max(SURVIVORS, count), screen.allowed)
            if not len(survivors):
                break
            parents = self._rng.choice(survivors.genes, depth.offspring)
        genes = parents[:0] if survivors is None else survivors.genes
        self._leftovers[bold] = genes[count:]
        screen.sent(genes[:count])
        return genes[:count]

    def probe(self, breeder: Breeder, count: int) -> Floats:
        """The most hopeful change to one variable of a good design. This finds the way out of local optima."""
        screen, judge = self._screen, self._screen.judge(bold=True)
        variants = breeder.probes(count, PROBE_VARIANTS)
        merits = np.where(screen.fresh(variants), judge.merits(judge.assess(variants)), -np.inf)
        rows = merits.reshape(count, -1).argmax(axis=1) + PROBE_VARIANTS * np.arange(count)
        genes = variants[[row for row in rows if merits[row] > -np.inf and screen.allowed(variants[row])]]
        screen.sent(genes)
        return genes

    def _offspring(self, breeder: Breeder, parents: Floats) -> Floats:
        groups = np.array_split(parents, len(self._operators) + self._descends)
        children = [breeder.vary(name, group) for name, group in zip(self._operators, groups, strict=False)]
        if self._descends:
            children.append(breeder.descend(groups[-1], self._screen.surrogate.slopes(groups[-1])))
        return np.vstack(children)
