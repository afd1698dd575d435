"""The population and the external archive, and the measure of crowding that governs both."""

import math
from collections.abc import Sequence

import numpy as np

from steadyfront.algorithms.moes.breeding import Couple, Individual
from steadyfront.algorithms.ranking import dominates
from steadyfront.pareto.distances import squared_distances
from steadyfront.pareto.dominance import constrained_ranks
from steadyfront.pareto.scaling import normalized
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.space import Floats, Ints


def distances_between(points: Floats, others: Floats) -> Floats:
    """Infinite where either has no objectives."""
    return np.asarray(np.fmin(np.sqrt(squared_distances(points, others)), np.inf))


def isolation(distances: Floats, neighbours: int) -> Floats:
    """Eq. 8: each row's mean distance to its nearest neighbours, of those that it has."""
    if distances.shape[1] > neighbours:
        distances = np.partition(distances, neighbours - 1, axis=1)[:, :neighbours]
    known = distances < np.inf
    if known.all() and distances.size:
        return np.asarray(distances.sum(axis=1) / distances.shape[1])
    counts = known.sum(axis=1)
    return np.where(counts, distances.sum(axis=1, where=known) / np.maximum(counts, 1), np.inf)


def least_crowded(points: Floats, count: int) -> Ints:
    """The rows left after dropping the most crowded, one by one. The best in each objective goes last."""
    neighbours = points.shape[1]
    distances = distances_between(points, points)
    np.fill_diagonal(distances, np.inf)
    bonus = np.zeros(len(points))
    bonus[points.argmin(axis=0)] = 1 + np.ptp(points, axis=0).sum()
    scores = isolation(distances, neighbours) + bonus
    kept = np.ones(len(points), dtype=bool)
    for _ in range(len(points) - count):
        # A removal only raises scores, so just the lowest needs to be up to date.
        while True:
            row = scores.argmin()
            nearest = np.sort(distances[row])[:neighbours].tolist()
            known = [distance for distance in nearest if distance < np.inf]
            score = sum(known) / len(known) + bonus[row]
            if score <= scores[row]:
                break
            scores[row] = score
        kept[row], scores[row], distances[:, row] = False, np.inf, np.inf
    return np.flatnonzero(kept)


class Pool:
    """P ∪ G, with a table of their objectives: first those only in the population, then the archive."""

    def __init__(self, problem: Problem, normalize: bool) -> None:
        self._unknown = np.full(len(problem.objectives), np.nan)
        self._normalize = normalize
        self._neighbours = len(problem.objectives)
        self.replace([], [])

    def replace(self, population: list[Individual], archive: list[Individual]) -> None:
        """Starts a generation, which also fixes the scale of the objectives."""
        self.population, self.archive = population, archive
        self._archived = {member.key for member in archive}
        self.members = [member for member in population if member.key not in self._archived] + archive
        points = self._feasible_points(self.members)
        self._scale = np.ones(self._neighbours)
        if self._normalize and len(points):
            extent = np.fmax.reduce(points) - np.fmin.reduce(points)
            self._scale = 1 / np.where(extent > 0, extent, np.inf)
        # A member a column: NumPy is far faster on long rows than on many short ones.
        self._points = np.ascontiguousarray((points * self._scale).T)

    def parents(self, rng: np.random.Generator, draws: list[int]) -> Couple:
        """Fig. 1: any member, and another that it doesn't dominate. One that dominates all mates itself.

        They are the first that fit among `draws`, which are random places and may lie beyond the last member.
        """
        members = self.members
        drawn = (members[place] for place in draws if place < len(members))
        first = next(drawn, None) or members[rng.integers(len(members))]
        for second in drawn:
            if second is not first and not dominates(first.result, second.result):
                return first, second
        mates = [m for m in members if m is not first and not dominates(first.result, m.result)] or [first]
        return first, mates[rng.integers(len(mates))]

    def better_of(self, gauss: Individual, cauchy: Individual) -> Individual:
        """Fig. 4."""
        if dominates(gauss.result, cauchy.result):
            return gauss
        if dominates(cauchy.result, gauss.result):
            return cauchy
        room = self._room([gauss, cauchy], self.members)
        return gauss if room[0] > room[1] else cauchy

    def increase(self, child: Individual, parents: Couple, least_size: int) -> None:
        """Fig. 6. A failure, or a design that is there already, has nothing to add."""
        if child.result.failed or child.key in self._archived:
            return
        if len(self.archive) >= least_size and not any(dominates(child.result, p.result) for p in parents):
            room = self._room([child, *parents], self.archive)
            if not child.result.feasible or room[0] <= min(room[1:]):
                return
        self.archive.append(child)
        self.members.append(child)
        self._archived.add(child.key)
        self._points = np.concatenate(
            [self._points, (self._feasible_points([child]) * self._scale).T], axis=1
        )

    def decreased(self, least_size: int, least_age: int, most_removed: int) -> list[Individual]:
        """Fig. 8: the archive without some old members of zero fitness, the oldest first."""
        if len(self.archive) <= least_size:
            return self.archive
        for member in self.archive:
            member.age += 1
        ranks = self.ranks(self.archive).tolist()
        old = [m for m, rank in zip(self.archive, ranks, strict=True) if rank and m.age > least_age]
        removed = set(old[: min(most_removed, len(self.archive) - least_size)])
        return [member for member in self.archive if member not in removed]

    def capped(self, archive: list[Individual], most: int) -> list[Individual]:
        """Without the most crowded non-dominated members beyond `most`, which Fig. 8 would keep for ever."""
        front = [archive[row] for row in np.flatnonzero(self.ranks(archive) == 0)]
        if len(front) <= most:
            return archive
        kept = least_crowded(self._scaled(self._feasible_points(front)), most)
        removed = set(front) - {front[row] for row in kept}
        return [member for member in archive if member not in removed]

    def fittest(self, brood: list[Individual], count: int) -> list[Individual]:
        """Fig. 5, and the selection of Fig. 1. Among those of zero fitness, the better front goes first."""
        ranks = self.ranks(brood)
        points, front = self._scaled(self._feasible_points(brood)), np.flatnonzero(ranks == 0)
        distances = distances_between(points[front], points)
        distances[np.arange(len(front)), front] = np.inf
        fitness = np.zeros(len(brood))
        fitness[front] = isolation(distances, self._neighbours)
        return [brood[row] for row in np.lexsort((ranks, -fitness))[:count]]

    def ranks(self, members: list[Individual]) -> Ints:
        """0 for the non-dominated, of which only the first at each point counts."""
        points = self._feasible_points(members)
        violations = np.array([member.result.violation for member in members])
        ranks = 2 * constrained_ranks(points, violations)
        front = np.flatnonzero(ranks == 0)
        firsts = {points[row].tobytes(): row for row in front[::-1].tolist()}
        ranks[front] = 1
        ranks[list(firsts.values())] = 0
        return ranks

    def _room(self, some: list[Individual], among: list[Individual]) -> list[float]:
        """Eq. 8 for each of `some`. `among` is the archive or all members, so the table's last columns."""
        points = self._feasible_points(some) * self._scale
        gaps = points[:, :, None] - self._points[:, len(self.members) - len(among) :]
        squares = np.square(gaps, out=gaps).sum(axis=1)
        if len(among) > self._neighbours:
            squares.partition(self._neighbours, axis=1)
        room = []
        for member, row in zip(some, squares[:, : self._neighbours + 1].tolist(), strict=True):
            # A member of the archive is its own nearest neighbour there.
            itself = among is self.archive and member.key in self._archived
            nearest = sorted(filter(math.isfinite, row))[itself : itself + self._neighbours]
            mean = sum(map(math.sqrt, nearest)) / len(nearest) if nearest else math.inf
            room.append(mean if member.result.feasible else 0.0)
        return room

    def _scaled(self, points: Floats) -> Floats:
        return normalized(points) if self._normalize else points

    def _feasible_points(self, members: Sequence[Individual]) -> Floats:
        """NaN for the infeasible, which take up no room on the front."""
        rows = [self._unknown if m.result.violation else m.result.objectives for m in members]
        return np.array(rows).reshape(-1, self._neighbours)
