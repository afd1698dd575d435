"""The elitist archive (section 2.1), with the later version's thinning on a grid."""

from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from steadyfront.pareto.scaling import normalized
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import Result
from steadyfront.protocols.space import Floats, Ints


class Verdict(Enum):
    DOMINATED = auto()
    KNOWN = auto()
    """A member has the same objective values."""
    NEW = auto()


class Archive:
    """The feasible non-dominated results or, while there are none, the one of least violation."""

    def __init__(self, problem: Problem, target: int) -> None:
        self.members: list[Result] = []
        self._target = target
        self._binary = bool((problem.space.levels == 2).all())
        # A member a column: NumPy compares long rows far faster than many short ones.
        self._points = np.empty((len(problem.objectives), 0))
        self._strings: NDArray[np.generic] | None = None

    def offer(self, result: Result) -> Verdict:
        least = self.members[0].violation if self.members else np.inf
        if result.failed or result.violation > least:
            return Verdict.DOMINATED
        if result.violation < least:
            self.members, self._points, self._strings = [], self._points[:, :0], None
        if result.objectives is None or not result.feasible:
            # Equal violations are no reason to step aside, as a solution could then never settle.
            verdict = Verdict.DOMINATED if self.members else Verdict.NEW
            self.members = self.members or [result]
            return verdict

        point = result.objectives[:, None]
        covering = np.logical_and.reduce(self._points <= point).nonzero()[0]
        if len(covering):
            if self._points[:, covering[0]].tolist() != result.objectives.tolist():
                return Verdict.DOMINATED
            self._keep_the_more_distant(int(covering[0]), result)
            return Verdict.KNOWN

        beaten = np.logical_and.reduce(point <= self._points)
        for column in beaten.nonzero()[0][::-1].tolist():
            del self.members[column]
        self.members.append(result)
        self._points = np.concatenate([self._points.compress(~beaten, axis=1), point], axis=1)
        if self._strings is not None and self._binary:
            self._strings = np.concatenate([self._strings[~beaten], self._string(result)[None]])
        else:
            self._strings = None
        if len(self.members) > 1.25 * self._target:
            kept = one_per_cell(self._points.T, int(0.75 * self._target))
            self.members = [self.members[column] for column in kept]
            self._points, self._strings = self._points.take(kept, axis=1), None
        return Verdict.NEW

    def best_in(self, objective: int) -> Result:
        return self.members[self._points[objective].argmin() if self._points.size else 0]

    def _keep_the_more_distant(self, column: int, rival: Result) -> None:
        """Of two with equal objectives, the one with the greater Hamming distance to its nearest member."""
        if len(self.members) == 1 or rival.id == self.members[column].id:
            return
        if self._strings is None:
            self._strings = np.array([self._string(member) for member in self.members])
        strings = self._strings
        both = np.array([strings[column], self._string(rival)])[:, None]
        distances = (np.bitwise_count(strings ^ both) if self._binary else strings != both).sum(axis=2)
        distances[:, column] = len(rival.genes)
        held, offered = distances.min(axis=1).tolist()
        if offered > held:
            self.members[column], strings[column] = rival, both[1, 0]

    def _string(self, result: Result) -> NDArray[np.generic]:
        """The genes, packed 64 to a word if they are bits."""
        if not self._binary:
            return result.genes
        packed = np.packbits(result.genes != 0).tobytes()
        return np.frombuffer(packed + bytes(-len(packed) % 8), dtype=np.uint64)


def one_per_cell(points: Floats, count: int) -> Ints:
    """The best row in each objective, and one from each cell of the finest grid that has `count` in use."""
    unit = normalized(points)
    kept, coarse, fine = np.zeros(1, dtype=np.intp), 0.0, 20.0
    for _ in range(12):
        middle = (coarse + fine) / 2
        cells = np.floor(unit * 2**middle)
        order = np.lexsort(cells.T)
        firsts = order[np.r_[True, np.diff(cells[order], axis=0).any(axis=1)]]
        if len(firsts) <= count:
            kept, coarse = firsts, middle
        else:
            fine = middle
    return np.union1d(kept, points.argmin(axis=0))
