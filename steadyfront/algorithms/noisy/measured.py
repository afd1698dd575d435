"""The measurements that estimates rest on, by design. Their number is bounded, however long the run."""

from dataclasses import dataclass, field

import numpy as np

from steadyfront.pareto.dominance import constrained_ranks
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import NO_ID, Result
from steadyfront.protocols.space import Floats

MOST_DESIGNS = 400
_MOST_WAITING = 5000
_MOST_FAILURES = 150
_MOST_REPLICATES = 200


@dataclass(slots=True)
class MeasuredDesign:
    genes: Floats
    id: int
    objectives: Floats
    violation: float
    """With `objectives`: the latest estimate, and until there is one the first measurement."""
    values: dict[int, Floats] = field(default_factory=dict)
    """By id: the objectives, then the excess over each limit."""


class MeasuredDesigns:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._rng = rng
        self._designs: dict[bytes, MeasuredDesign] = {}
        self.failures: list[Floats] = []
        self.successes = 0
        self.replicates = 0

    def __contains__(self, genes: Floats) -> bool:
        return genes.tobytes() in self._designs

    def add(self, result: Result) -> bool:
        """Whether this is the first that is known of its design."""
        key = result.genes.tobytes()
        design = self._designs.get(key)
        is_first = design is None
        if result.objectives is None:
            if is_first and result.id != NO_ID:
                self.failures = [*self.failures[-_MOST_FAILURES:], result.genes]
            return is_first
        if design is None:
            if len(self._designs) >= _MOST_WAITING:
                self.thinned()
            design = MeasuredDesign(result.genes, result.id, result.objectives, result.violation)
            self._designs[key] = design
        if result.id not in design.values and len(design.values) < _MOST_REPLICATES:
            excess = () if result.constraints is None else result.constraints
            design.values[result.id] = np.concatenate([result.objectives, excess])
            self.successes += 1
            self.replicates += not is_first
        return is_first

    def thinned(self) -> list[MeasuredDesign]:
        """Forgets all but the best designs and as many random ones, which keep the whole space in view."""
        items = list(self._designs.items())
        if len(items) > MOST_DESIGNS:
            objectives = np.array([design.objectives for _, design in items])
            ranks = constrained_ranks(objectives, np.array([design.violation for _, design in items]))
            best, rest = np.split(np.lexsort((self._rng.random(len(items)), ranks)), [MOST_DESIGNS // 2])
            kept = np.concatenate([best, self._rng.choice(rest, len(best), replace=False)])
            self._designs = dict(items[row] for row in np.sort(kept))
        return list(self._designs.values())
