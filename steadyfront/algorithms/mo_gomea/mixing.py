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
# A design that breaks a rule may be new or not, so it counts as part of a repeat.
_BROKEN_RULE = 0.25


@dataclass(slots=True)
class Member:
    """A place in a population. With more workers than members, several of its trials are out at once."""

    solution: Result
    gains: tuple[Result, Floats] | None = None
    """A solution, and its genes with the gains of trials that were made from its forerunners."""


@dataclass(slots=True)
class Cluster:
    donors: Floats
    groups: list[Ints]
    objective: int | None = None
    """The only objective that counts in an extreme cluster."""


@dataclass(slots=True)
class Pass:
    """One member's way through a linkage tree. Spare workers join in, each taking the next group."""

    member: Member
    cluster: Cluster
    parent: Result
    groups_left: list[Ints]
    actors: int = 0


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
        self._credit: float = PATIENCE
        self._idle_passes = 0

    @property
    def spent(self) -> bool:
        """Whether the population has converged so far that it only repeats itself."""
        return self._credit < 0 or self._idle_passes > 3 * self._size

    def begin(self, member: Member, cluster: Cluster) -> Pass:
        return Pass(member, cluster, member.solution, self._shuffled(cluster.groups))

    def improve(self, work: Pass) -> Actor[None]:
        """Fig. 2. Of the actors that share a pass, the last to finish goes on to line 12."""
        work.actors += 1
        yield from self.mix(work)
        work.actors -= 1
        if not work.actors:
            if work.member.solution is work.parent or self.stretch > 1 + int(math.log10(self._size)):
                yield from self.force(work.member, work.cluster)
            self._count_pass()

    def mix(self, work: Pass) -> Actor[None]:
        """Lines 2-11."""
        member, objective = work.member, work.cluster.objective
        while work.groups_left:
            genes = self.variation.mixed(member.solution.genes, work.cluster.donors, work.groups_left.pop())
            while genes is not None:
                base = member.solution
                trial = yield genes
                verdict = self._record(trial, member)
                if objective is None:
                    accepted = verdict is not Verdict.DOMINATED or no_worse(trial, member.solution)
                else:
                    accepted = _standing(trial, objective) <= _standing(member.solution, objective)
                overtaken = member.solution is not base and beats(trial, base, objective)
                genes = self._with_gain(member, base, trial, accepted) if overtaken else None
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
                if beats(trial, member.solution, objective) or (objective is None and verdict is Verdict.NEW):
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

    def _with_gain(self, member: Member, base: Result, trial: Result, accepted: bool) -> Floats | None:
        """The member moved on while `trial` beat `base`. One of the two gains would be lost, so try both."""
        now = member.solution
        genes = member.gains[1] if member.gains and member.gains[0] is now else now.genes
        both = self.variation.copied(genes, trial.genes, np.flatnonzero(trial.genes != base.genes))
        if both is not None:
            member.gains = trial if accepted else now, both
        return None if both is None or np.array_equal(both, trial.genes) else both

    def _shuffled(self, groups: list[Ints]) -> list[Ints]:
        return [groups[index] for index in self.rng.permutation(len(groups)).tolist()]

    def _elite(self, objective: int | None) -> Result:
        if objective is not None:
            return self.archive.best_in(objective)
        return self.archive.members[int(self.rng.random() * len(self.archive.members))]

    def _record(self, trial: Result, member: Member) -> Verdict:
        if trial.id == NO_ID:
            self._credit -= _BROKEN_RULE
        elif self._seen.add(trial.id):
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
        self._idle_passes += 1
        if self._passes % self._size == 0:
            self.stretch = 0 if self._front_changed else self.stretch + 1
            self._front_changed = False


def beats(first: Result, second: Result, objective: int | None) -> bool:
    """Strictly better: in the objective of an extreme cluster, or else by dominance."""
    if objective is None:
        return dominates(first, second)
    return _standing(first, objective) < _standing(second, objective)


def _standing(result: Result, objective: int) -> tuple[float, float]:
    if result.objectives is None or result.violation:
        return result.violation, 0.0
    return 0.0, result.objectives[objective]
