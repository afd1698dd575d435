"""The generations of one population (Fig. 1), and the interleaving of populations of every size."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from steadyfront.algorithms.actors import Actor, Scheduler
from steadyfront.algorithms.base import Algorithm, Options, Snapshot
from steadyfront.algorithms.mo_gomea.archive import Archive
from steadyfront.algorithms.mo_gomea.clustering import balanced_clusters, extreme_objectives
from steadyfront.algorithms.mo_gomea.linkage import Linkage
from steadyfront.algorithms.mo_gomea.mixing import PATIENCE, Cluster, Member, Mixer, Pass, Seen, beats
from steadyfront.algorithms.mo_gomea.variation import Mutation, Variation
from steadyfront.algorithms.population import Population
from steadyfront.algorithms.ranking import best_of, simulated_ids
from steadyfront.pareto.scaling import normalized
from steadyfront.protocols.errors import KeyMistake
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import Candidate, Result
from steadyfront.protocols.space import Floats, Ints

_SMALLEST, _LARGEST = 8, 16_384
# A converged population repeats itself. With mutation it still makes progress, so it may do so for longer.
_REPEATS_PER_NEW_DESIGN, _REPEATS_WITH_MUTATION = 2, 30
# In learning a tree, all earlier clusters together count as this many solutions.
_PRIOR = 64
# Enough for the first four populations. Later ones start afresh, or nothing new would ever come in.
_MOST_ADOPTED_FOUNDERS = 120


@dataclass(frozen=True)
class MoGomeaOptions(Options):
    population: Annotated[int, Ge(2), Le(_LARGEST)] | None = None
    """Run one population of this size, as in 2014. The default interleaves sizes 8, 16, 32 and so on."""
    clusters: Annotated[int, Ge(1), Le(100)] | None = None
    """How many parts of the front are mixed apart. The default starts at one more than the objectives."""
    mutation: Mutation = "none"
    """"weak" changes each copied gene at a rate of 1/length; "singleton" draws lone genes at random."""
    local_search: bool = False
    """After each generation, try a change of every gene of every solution."""
    archive: Annotated[int, Ge(10), Le(100_000)] = 1000
    """About how many non-dominated designs are kept as donors."""
    normalize: bool = True
    """Scale the objectives by the population's range before clustering."""

    def __post_init__(self) -> None:
        if self.population and self.clusters and self.clusters > self.population:
            raise KeyMistake(f"must be at most the population ({self.population}).", "clusters")


@dataclass(slots=True)
class _Population:
    members: list[Member]
    clusters: int
    mixer: Mixer


class MoGomea(Algorithm[MoGomeaOptions]):
    """MO-GOMEA: learns which variables belong together and mixes them whole. For discrete problems."""

    options_type = MoGomeaOptions
    later_import = "scipy.cluster.hierarchy"

    def __init__(self, problem: Problem, options: MoGomeaOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self.archive = Archive(problem, options.archive)
        self.founded = 0
        """How many populations there have been."""
        self._populations: list[_Population] = []
        self._founders: list[Result] = []
        self._seen = Seen()
        self._variation = Variation(self.space, rng, options.mutation)
        self._linkage = Linkage(
            self.space, rng, 0 if options.population else _PRIOR, options.mutation != "none"
        )
        self._scheduler = Scheduler(self, self._actors())

    def ask(self, count: int) -> list[Candidate]:
        return self._scheduler.ask(count)

    def tell(self, result: Result) -> None:
        self._scheduler.tell(result)

    def adopt(self, results: Sequence[Result]) -> None:
        wanted = self.options.population or _MOST_ADOPTED_FOUNDERS
        best = best_of([r for r in results if not r.failed], max(wanted, self.options.archive), self.problem)
        for result in best:
            self.archive.offer(result)
        self._founders += best[:wanted]

    def snapshot(self) -> Snapshot:
        solutions = [member.solution for population in self._populations for member in population.members]
        return {
            "population": simulated_ids(solutions or self._founders),
            "archive": simulated_ids(self.archive.members),
            "learnt": {
                "linkage": [sorted(group.tolist()) for group in self._linkage.overall_tree()],
                "populations": [len(population.members) for population in self._populations],
            },
        }

    def _actors(self) -> Iterator[Actor[None]]:
        """Each population takes two turns for one of the next larger. Its first turn founds it."""
        for turn in itertools.count(1):
            self._populations = [p for p in self._populations if not p.mixer.spent]
            # The number of times that 2 divides the turn.
            depth = 1 if self.options.population else (turn & -turn).bit_length()
            for population in self._populations[:depth]:
                yield from self._generation(population)
            if depth > len(self._populations):
                yield from self._found()

    def _found(self) -> Iterator[Actor[None]]:
        """Fig. 1, lines 2-5. Founders that come back late serve the next population."""
        options = self.options
        size = options.population or min(_SMALLEST << self.founded, _LARGEST)
        while len(self._founders) < size or not self.archive.members:
            yield self._random_founder(size)
        if len(self._founders) > size:
            order = Population.of(self._founders, self.problem).best_first()
            self._founders = [self._founders[row] for row in order]
        members, self._founders = [Member(r) for r in self._founders[:size]], self._founders[size:]

        usual = len(self.problem.objectives) + (1 if options.population else (size // _SMALLEST).bit_length())
        clusters = min(options.clusters or min(usual, size // 2), size)
        repeats = _REPEATS_PER_NEW_DESIGN if options.mutation == "none" else _REPEATS_WITH_MUTATION
        reward = PATIENCE if options.population else repeats
        mixer = Mixer(self.rng, self._variation, self.archive, self._seen, size, reward)
        self._populations.append(_Population(members, clusters, mixer))
        self.founded += 1

    def _random_founder(self, size: int) -> Actor[None]:
        result = yield self.space.sample(self.rng, 1)[0]
        self._seen.add(result.id)
        self.archive.offer(result)
        if not result.failed or len(self._founders) < size:
            self._founders.append(result)

    def _generation(self, population: _Population) -> Iterator[Actor[None]]:
        """Fig. 1, lines 8-18. The donors are the members as they stand now."""
        solutions = [member.solution for member in population.members]
        table = Population.of(solutions, self.problem)
        rows, means, homes = balanced_clusters(self.rng, self._positions(table), population.clusters)
        objectives = extreme_objectives(self.rng, means)
        clusters: dict[int, Cluster] = {}
        passes: list[Pass] = []
        for member, home in zip(population.members, homes.tolist(), strict=True):
            if population.mixer.spent:
                return
            if home not in clusters:
                selection = self._selection(solutions, rows[home], objectives[home])
                groups = self._linkage.tree(table.genes[selection])
                clusters[home] = Cluster(table.genes[rows[home]], groups, objectives[home])
            passes.append(population.mixer.begin(member, clusters[home]))
            yield population.mixer.improve(passes[-1])
        # Spare workers finish this generation rather than start one that could learn nothing from it.
        while passes := [work for work in passes if work.groups_left]:
            yield from (population.mixer.improve(work) for work in passes if work.groups_left)
        if self.options.local_search:
            yield from map(population.mixer.search_locally, population.members)

    def _positions(self, table: Population) -> Floats:
        """Where the members lie in objective space. Those without objectives join the worst corner."""
        points = normalized(table.objectives) if self.options.normalize else table.objectives
        return np.where(np.isnan(points), np.nan_to_num(np.fmax.reduce(points)), points)

    def _selection(self, solutions: list[Result], rows: Ints, objective: int | None) -> Ints:
        """Whom a tree is learnt from: the winners of tournaments in 2014, the whole cluster since."""
        if not self.options.population:
            return rows

        pairs = self.rng.choice(rows, (len(rows), 2)).tolist()
        return np.array([b if beats(solutions[b], solutions[a], objective) else a for a, b in pairs])
