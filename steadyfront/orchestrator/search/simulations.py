"""The step from a design to its simulations, and from their outputs back to the design's."""

import hashlib
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from steadyfront.protocols.outputs import Outcome, Outputs, mean_outputs
from steadyfront.protocols.results import Design
from steadyfront.protocols.space import Floats
from steadyfront.protocols.study import Study
from steadyfront.protocols.wire import Message
from steadyfront.storage.reader import StoredRun

_SEED_MODULUS = 2**31 - 1


class Finished(NamedTuple):
    """A stored design whose simulations have all ended, the last of them at `position`."""

    position: int
    outputs: Outputs | None


@dataclass(slots=True)
class _Unfinished:
    design: Design
    repeats: int
    outputs: tuple[Outputs | None, ...] = ()


class Simulations:
    """Those that are planned and have no result. A design's repeats are numbered from its id upwards."""

    def __init__(self, study: Study, seed: int) -> None:
        self.repeats = study.tables.evaluator.repeats
        self.backlog: deque[int] = deque()
        """The ids that have not been made into jobs."""
        self._problem = study.problem.simulated
        self._has_cases = study.problem.cases is not None
        self._derives = bool(self._problem.derived)
        self._seed_offset = int.from_bytes(hashlib.sha256(str(seed).encode()).digest()[:4])
        self._unfinished: dict[int, _Unfinished] = {}

    def restore(self, stored: StoredRun) -> dict[int, Finished]:
        """Takes over what a stored run has yet to simulate, and returns the rest by design."""
        ids, repeats, results = stored.design_ids.tolist(), stored.design_repeats.tolist(), stored.results
        finished, unseen = {}, set(range(len(ids)))
        columns = (results.positions.tolist(), results.ids.tolist(), stored.design_rows.tolist())
        for position, id, row, outputs in zip(*columns, stored.outputs(), strict=True):
            if row in unseen:
                unseen.remove(row)
                self._begin(Design(ids[row], stored.genes[row].copy()), repeats[row])
            if done := self.finish(id, outputs):
                finished[ids[row]] = Finished(position, done[1])
        for row in unseen:
            self._begin(Design(ids[row], stored.genes[row].copy()), repeats[row])
        self.backlog.extend(sorted(self._unfinished))
        return finished

    def designs_wanted(self, jobs: int) -> int:
        """How many new designs it takes to have so many jobs."""
        return max(0, -((len(self.backlog) - jobs) // self.repeats))

    def add(self, designs: Iterable[Design]) -> None:
        for design in designs:
            self.backlog += self._begin(design, self.repeats)

    def next_job(self) -> Message:
        id = self.backlog.popleft()
        return self.job((id, self._unfinished[id].design.genes))

    def planned(self, id: int) -> Design:
        """An unfinished simulation, with its own id."""
        design = self._unfinished[id].design
        return design if design.id == id else Design(id, design.genes)

    def job(self, simulation: tuple[int, Floats]) -> Message:
        id, genes = simulation
        # A multiplication modulo a prime: no two ids share a seed, and every language can hold one.
        seed = (id * 950_706_376 + self._seed_offset) % _SEED_MODULUS
        return {"id": id, "seed": seed, "x": self._problem.inputs(genes)}

    def completed(self, id: int, outcome: Outcome) -> Outcome:
        """What the simulator gave, with the study's formulas."""
        return (
            self._problem.completed(self._unfinished[id].design.genes, outcome) if self._derives else outcome
        )

    def case_of(self, simulation: Design) -> int:
        return int(simulation.genes[0]) if self._has_cases else 0

    def finish(self, id: int, outputs: Outputs | None) -> tuple[int, Outputs | None] | None:
        """The id and outputs of the design, if this was the last of its simulations."""
        entry = self._unfinished.pop(id)
        if entry.repeats > 1:
            entry.outputs += (outputs,)
            if len(entry.outputs) < entry.repeats:
                return None
            outputs = mean_outputs(entry.outputs, self._problem.outputs)
        return entry.design.id, outputs

    def _begin(self, design: Design, repeats: int) -> range:
        entry, ids = _Unfinished(design, repeats), range(design.id, design.id + repeats)
        for id in ids:
            self._unfinished[id] = entry
        return ids
