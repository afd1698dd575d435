"""A journal's results by design, as a search needs them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from steadyfront.orchestrator.search.search import Design
from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.space import Floats
from steadyfront.storage.reader import StoredRun


def mean(values: Sequence[float]) -> float:
    """The same whatever their order, and exact for equal values: those that all keep a limit still do."""
    return min(max(math.fsum(value / len(values) for value in values), min(values)), max(values))


def mean_outputs(repeats: Sequence[Outputs | None], names: Sequence[str]) -> Outputs | None:
    """The mean over the repeats that succeeded, or None if none did."""
    good = [outputs for outputs in repeats if outputs is not None]
    if len(good) < 2:
        return good[0] if good else None
    return {name: mean([outputs[name] for outputs in good]) for name in names}


@dataclass(slots=True)
class Unfinished:
    """A design with simulations still to come."""

    design: Design
    repeats: int
    outputs: dict[int, Outputs | None] = field(default_factory=dict)
    """Of the simulations that have ended, by id."""

    @property
    def missing(self) -> list[int]:
        return [id for id in range(self.design.id, self.design.id + self.repeats) if id not in self.outputs]


class History:
    def __init__(self, stored: StoredRun) -> None:
        self.stored = stored
        self.outputs: dict[int, Outputs | None] = {}
        """Of the finished designs, by id, in the order that they finished."""
        self.finished_at: dict[int, int] = {}
        """The position of each finished design's last result."""
        ids, repeats = stored.design_ids.tolist(), stored.design_repeats.tolist()
        self._rows = {id: row for row, id in enumerate(ids)}
        names, results = stored.study.problem.outputs, stored.results
        partial: dict[int, dict[int, Outputs | None]] = {}
        columns = (results.positions.tolist(), results.ids.tolist(), stored.design_rows.tolist())
        for position, id, row, outputs in zip(*columns, stored.outputs(), strict=True):
            if repeats[row] > 1:
                partial.setdefault(row, {})[id] = outputs
                if len(partial[row]) < repeats[row]:
                    continue
                outputs = mean_outputs(list(partial.pop(row).values()), names)
            self.outputs[ids[row]], self.finished_at[ids[row]] = outputs, position
        self.unfinished = [
            Unfinished(Design(id, stored.genes[row].copy()), repeats[row], partial.get(row, {}))
            for row, id in enumerate(ids)
            if id not in self.outputs
        ]

    def genes_of(self, id: int) -> Floats | None:
        row = self._rows.get(id)
        return None if row is None else self.stored.genes[row]
