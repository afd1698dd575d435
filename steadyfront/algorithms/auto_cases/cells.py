"""Every simulation so far. A cell is one case at one setting, and a design is a row number for each case."""

from typing import TypeAlias

import numpy as np

from steadyfront.algorithms.auto_cases.terms import Terms
from steadyfront.protocols.cases.cases import Cases
from steadyfront.protocols.results import Result
from steadyfront.protocols.space import Floats, Ints, Mask

MISSING = -1
"""In place of a row: a cell that has not been simulated."""

Key: TypeAlias = tuple[int, bytes]


def cell_key(case: int, setting: Floats) -> Key:
    return case, (setting + 0.0).tobytes()


class Cells:
    """The arrays have a row a cell, in order of arrival, and are as of the last `catch_up`.

    That rebinds them and writes into nothing, so a shallow copy can catch up without disturbing the original.
    """

    def __init__(self, cases: Cases, terms: Terms) -> None:
        self._terms = terms
        self._arrivals: list[Result] = []
        self.row_of_key: dict[Key, int] = {}
        self.row_of_id: dict[int, int] = {}
        self.ids: Ints = np.empty(0, dtype=np.intp)
        self.cases: Ints = np.empty(0, dtype=np.intp)
        self.settings: Floats = np.empty((0, cases.space.length))
        self.values: Floats = np.empty((0, terms.output_count))
        self.terms: Floats = np.empty((0, terms.count))
        self.ran: Mask = np.empty(0, dtype=bool)

    def __len__(self) -> int:
        return len(self.row_of_key)

    def add(self, result: Result) -> None:
        key = cell_key(int(result.genes[0]), result.genes[1:])
        if key not in self.row_of_key:
            self.row_of_id[result.id] = self.row_of_key[key] = len(self)
            self._arrivals.append(result)

    def catch_up(self) -> None:
        if not self._arrivals:
            return
        results, self._arrivals = self._arrivals, []
        genes = np.array([result.genes for result in results])
        cases, settings = genes[:, 0].astype(np.intp), genes[:, 1:]
        unknown = np.full(self.values.shape[1], np.nan)
        values = np.array([unknown if r.objectives is None else r.objectives for r in results])
        self.ids = np.concatenate([self.ids, [result.id for result in results]])
        self.cases = np.concatenate([self.cases, cases])
        self.settings = np.concatenate([self.settings, settings])
        self.values = np.concatenate([self.values, values])
        self.terms = np.concatenate([self.terms, self._terms(cases, settings, values)])
        self.ran = np.concatenate([self.ran, [result.objectives is not None for result in results]])

    def rows(self, cases: Ints, settings: Floats) -> Ints:
        """The row of each of these cells, or `MISSING`."""
        keys = zip(cases.tolist(), map(np.ndarray.tobytes, settings + 0.0), strict=True)
        rows = np.array([self.row_of_key.get(key, MISSING) for key in keys], dtype=np.intp)
        return np.where(rows < len(self.ids), rows, MISSING)

    def are_sound(self, rows: Ints) -> Mask:
        """Which of these cells were simulated, ran and kept their case's limits."""
        sound = rows != MISSING
        sound[sound] = self._terms.violations(self.terms[rows[sound]]) == 0
        return np.asarray(sound)
