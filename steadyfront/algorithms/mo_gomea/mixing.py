"""Optimal mixing (Fig. 2), its single-objective form (section 2.4) and the local search (section 4.3)."""

import math
from dataclasses import dataclass

import numpy as np

from steadyfront.algorithms.actors import Actor
from steadyfront.algorithms.mo_gomea.archive import Archive, Verdict
from steadyfront.algorithms.mo_gomea.variation import Variation
from steadyfront.algorithms.ranking import dominates, no_worse
from steadyfront.protocols.results import NO_ID, Result
from steadyfront.protocols.space import Floats, Ints

# A population may repeat known designs this often before it has to find new ones.
PATIENCE = 2000


@dataclass(slots=True)
class Member:
    """A place in a population. With more workers than members, several passes improve it at once."""

    solution: Result


@dataclass(slots=True)
class Cluster:
    donors: Floats
    groups: list[Ints]
    objective: int | None = None
    """The only objective that counts in an extreme cluster."""


class Seen:
    """The ids told so far, at a byte each."""

    def __init__(self) -> None:
        self._flags = bytearray()

    def add(self, id: int) -> bool:
        """Whether it is new."""
        if id >= len(self._flags):
            self._flags += bytes(2 * id + 1 - len(self._flags))
        new, self._flags[id] = not self._flags[id], 1
        return new


class Mixer:
    """Improves the members of one population, and keeps count of how that goes."""

    def __init__(
        self,
        rng: np.random.Generator,
        variation: Variation,
        archive: Archive,
        seen: Seen,
        size: int,
        reward: int,
    ) -> None:
        """Each new design earns the population `reward` repeats of known ones."""
        self.rng = rng
        self.variation = variation
        self.archive = archive
        self.stretch = 0
        """Generations in a row that have not changed the front."""
        self._seen = seen
        self._size = size
        self._passes = 0
        self._front_changed = False
        self._reward = reward
        self._credit = PATIENCE
        self._idle_passes = 0

    @property
    def spent(self) -> bool:
        """Whether the population has converged so far that it only repeats itself."""
        return self._credit < 0 or self._idle_passes > 3 * self._size

    def improve(self, member: Member, cluster: Cluster) -> Actor[None]:
        """Fig. 2."""
        self._idle_passes += 1
        parent = member.solution
        yield from self.mix(member, cluster)
        if member.solution is parent or self.stretch > 1 + int(math.log10(self._size)):
            yield from self.force(member, cluster)
        self._count_pass()

    def mix(self, member: Member, cluster: Cluster) -> Actor[None]:
        """Lines 2-11."""
        objective = cluster.objective
        for group in self._shuffled(cluster.groups):
            genes = self.variation.mixed(member.solution.genes, cluster.donors, group)
            if genes is not None:
                trial = yield genes
                verdict = self._record(trial, member)
                if objective is None:
                    accepted = verdict is not Verdict.DOMINATED or no_worse(trial, member.solution)
                else:
                    accepted = standing(trial, objective) <= standing(member.solution, objective)
                if accepted:
                    member.solution = trial

    def force(self, member: Member, cluster: Cluster) -> Actor[None]:
        """Forced improvement, lines 13-26."""
        objective, parent = cluster.objective, member.solution
        for group in self._shuffled(cluster.groups):
            genes = self.variation.copied(parent.genes, self._elite(objective).genes, group)
            if genes is not None:
                trial = yield genes
                verdict = self._record(trial, member)
                if objective is None:
                    accepted = verdict is Verdict.NEW or dominates(trial, member.solution)
                else:
                    accepted = standing(trial, objective) < standing(member.solution, objective)
                if accepted:
                    member.solution = trial
                if member.solution is not parent:
                    return
        member.solution = self._elite(objective)

    def search_locally(self, member: Member) -> Actor[None]:
        """Flips each gene, and keeps the flip unless the last state or the first dominates it."""
        first = member.solution
        for gene in self.rng.permutation(len(first.genes)).tolist():
            genes = self.variation.flipped(member.solution.genes, gene)
            if genes is not None:
                trial = yield genes
                self._record(trial, member)
                if not dominates(member.solution, trial) and not dominates(first, trial):
                    member.solution = trial

    def _shuffled(self, groups: list[Ints]) -> list[Ints]:
        return [groups[index] for index in self.rng.permutation(len(groups)).tolist()]

    def _elite(self, objective: int | None) -> Result:
        if objective is not None:
            return self.archive.best_in(objective)
        return self.archive.members[int(self.rng.random() * len(self.archive.members))]

    def _record(self, trial: Result, member: Member) -> Verdict:
        if trial.id != NO_ID and self._seen.add(trial.id):
            self._credit = min(self._credit + self._reward, PATIENCE)
        else:
            self._credit -= 1
        self._idle_passes = 0
        # The archive has seen the member, so it needn't be searched for what the member dominates.
        verdict = Verdict.DOMINATED if dominates(member.solution, trial) else self.archive.offer(trial)
        self._front_changed |= verdict is Verdict.NEW
        return verdict

    def _count_pass(self) -> None:
        """Fig. 1, lines 19-22. A generation is over when as many passes have ended as there are members."""
        self._passes += 1
        if self._passes % self._size == 0:
            self.stretch = 0 if self._front_changed else self.stretch + 1
            self._front_changed = False


def standing(result: Result, objective: int) -> tuple[float, float]:
    if result.objectives is None or result.violation:
        return result.violation, 0.0
    return 0.0, result.objectives[objective]
