"""The steps of `auto` that use the Gaussian processes: many offspring are bred and forecast, and a few chosen."""

import numpy as np

from steadyfront.algorithms.auto.breeding import Breeder
from steadyfront.algorithms.auto.effort import Depth
from steadyfront.algorithms.screening.acquisition import Focus, Forecasts
from steadyfront.algorithms.screening.screen import Screen
from steadyfront.protocols.space import Floats, Ints

SURVIVORS = 10
PROBE_VARIANTS = 12
# The share of a step's training size that a model of one part of the front gets.
NEAR_SHARE = 0.6
POSTERIOR, EXPLOITING, EXPLORING, MEANS = Focus(1, 8), Focus(), Focus(1.7, 4, maximin=True), Focus(0, 1)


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

    def near(self, depth: Depth, count: int) -> Floats:
        """One generation in a random part of the front. It stays near what is known, where a model errs least."""
        front, leaders = self._archive.scaled_front, self._archive.ranking[:2]
        if len(front):
            offsets = front - self._rng.dirichlet(np.ones(front.shape[1]))
            distances = np.abs(front - front[offsets.max(axis=1).argmin()]).sum(axis=1)
            leaders = self._archive.front[np.argsort(distances)[: 2 + len(front) // 5]]
        return self._search("", MEANS, Depth(depth.training, depth.offspring * 3 // 2, 1), count, leaders)

    def end(self, depth: Depth, count: int) -> Floats:
        """Extends the front from the few designs that are best in one objective, or improves it along a floor."""
        front = self._archive.scaled_front
        has_floor = self._archive.floors() == 0
        odds = np.where(has_floor, 4, 1)
        column = self._rng.choice(len(odds), p=odds / odds.sum())
        levels = np.unique(front[:, column])
        edge = levels[min(int(self._rng.integers(1, 4)), len(levels) - 1)]
        inside = front[:, column] <= edge
        leaders = self._archive.front[inside]
        if not has_floor[column]:
            return self._search("", Focus(0.7, 2, maximin=True), depth, count, leaders)
        box = np.maximum(front[inside].max(axis=0), 1) * (1 + 2 * self._rng.random())
        box[column] = max(edge, 1e-9)
        # Only a model of the very nearest designs can tell a small value from none.
        return self._search("", Focus(0.7, 4, box), Depth(80, depth.offspring, 1), count, leaders)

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
        self._screen.fit(depth.training if leaders is None else int(NEAR_SHARE * depth.training), leaders)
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
