"""Holds measurements against what a run has stored: which are new, known, corrected or withdrawn."""

import contextlib
import dataclasses
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from steadyfront.orchestrator.bench.equality import Key, difference, key_of, rounded
from steadyfront.orchestrator.start.carry_over import stored_outcomes
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.results import Design
from steadyfront.protocols.space import Floats
from steadyfront.protocols.study import Study
from steadyfront.storage.reader import StoredRun
from steadyfront.storage.writer import RunWriter
from steadyfront.tables.measurements import Measurement

# A result on a bench takes no run time, yet its place in time gives the order.
TICK = 1e-6


@dataclasses.dataclass
class Receipt:
    """The ids of what a sheet brought."""

    asked: list[int] = dataclasses.field(default_factory=list)
    unasked: list[int] = dataclasses.field(default_factory=list)
    corrected: list[int] = dataclasses.field(default_factory=list)
    excluded: list[int] = dataclasses.field(default_factory=list)
    known: int = 0
    notes: list[str] = dataclasses.field(default_factory=list)


class Intake:
    """`take` may refuse, and changes nothing that is stored. `write` then hands all of it to the writer."""

    def __init__(self, stored: StoredRun, study: Study, worker: str, replace: bool = False) -> None:
        self.receipt = Receipt()
        self._stored = stored
        self._problem = study.problem.simulated
        self._repeats = study.tables.evaluator.repeats
        self._worker = worker
        self._replace = replace
        self._next_id = stored.next_id
        self._design_of: dict[int, int] = {}
        self.genes: dict[int, Floats] = {}
        """Of every id: open, told or excluded."""
        designs = zip(stored.design_ids.tolist(), stored.design_repeats.tolist(), stored.genes, strict=True)
        for first, count, genes in designs:
            for id in range(first, first + count):
                self.genes[id], self._design_of[id] = genes, first
        ids = stored.results.ids.tolist()
        self._outcomes = dict(zip(ids, stored_outcomes(stored), strict=True))
        self._excluded: dict[int, Any] = {
            int(id): entry for id, entry in stored.facts.get("excluded", {}).items()
        }
        for id, entry in self._excluded.items():
            # After a carry-over, it may no longer fit the study.
            with contextlib.suppress(ValueError):
                self.genes[id] = self._problem.genes_of(entry["x"])
        self._reshaped: set[int] = set()
        """The designs whose settings or repeats have changed."""
        self._amended: list[int] = []
        self._asked_as: dict[str, Any] = dict(stored.facts.get("asked_as", {}))
        """What was asked for, where other settings were measured."""

    @property
    def surprises_search(self) -> bool:
        """Whether there is more than the results of designs that it asked for."""
        receipt, splits_design = self.receipt, self._repeats > 1 and self._reshaped
        return bool(receipt.unasked or receipt.corrected or receipt.excluded or splits_design)

    def take(self, measurements: Iterable[Measurement]) -> None:
        by_id: dict[int, Measurement] = {}
        unnumbered = []
        for row in map(self._held_to_rules, measurements):
            if row.id is None:
                unnumbered.append(row)
                continue
            first = by_id.setdefault(row.id, row)
            if first is not row and (first.is_excluded, self._key(first)) != (
                row.is_excluded,
                self._key(row),
            ):
                raise InputError(
                    f"{row.place}: id {row.id} is in {first.place.rpartition(': ')[2]} too, with other values. "
                    "If this is a second measurement, leave its id empty."
                )
        for id, row in by_id.items():
            self._take_numbered(id, row)
        self._take_unnumbered(unnumbered, claimed=by_id)

    def write(self, writer: RunWriter) -> None:
        stored, receipt = self._stored, self.receipt
        writer.forget_results([*receipt.corrected, *receipt.excluded])
        writer.forget_designs(self._reshaped)
        members = (id for id, first in sorted(self._design_of.items()) if first in self._reshaped)

        def shape(id: int) -> Hashable:
            return None if id in self._excluded else (self._design_of[id], self.genes[id].tobytes())

        # A repeat that was measured at other settings, or excluded, splits its design.
        for key, run in itertools.groupby(members, shape):
            if key and (ids := list(run)):
                writer.add_designs([Design(ids[0], self.genes[ids[0]])], len(ids))
        finished = dict(zip(stored.results.ids.tolist(), stored.results.finished.tolist(), strict=True))
        finished |= {
            int(id): entry["finished"] or math.nan for id, entry in stored.facts.get("excluded", {}).items()
        }
        now = float(np.fmax.reduce(stored.results.finished, initial=0.0))
        finished |= {id: now + TICK * place for place, id in enumerate(receipt.asked, 1)}
        for id in (*receipt.asked, *receipt.corrected, *receipt.unasked):
            time = finished.get(id, math.nan)
            writer.add_result(id, self._outcomes[id], None if math.isnan(time) else time)
        for id in self._amended:
            writer.amend_result(id, self._outcomes[id])
        for id in receipt.excluded:
            self._excluded[id]["finished"] = (
                None if math.isnan(time := finished.get(id, now + TICK)) else time
            )
        writer.set_facts(excluded=self._excluded, asked_as=self._asked_as)

    def _held_to_rules(self, row: Measurement) -> Measurement:
        """A design that breaks a rule must stay off the front, but what was measured is kept."""
        if row.outcome and row.outcome.outputs and (broken := self._problem.broken_rules(row.genes)):
            raw = self._problem.derived.raw(row.outcome.outputs)
            return row._replace(
                outcome=Outcome("failed", None, f"it breaks the rule {next(iter(broken))}", raw=raw)
            )
        return row

    def _take_numbered(self, id: int, row: Measurement) -> None:
        old = self._outcomes.get(id)
        if row.is_excluded:
            self._exclude(id)
        elif old is None and id not in self._excluded:
            if not np.array_equal(self.genes[id], row.genes):
                self._asked_as[str(id)] = self._problem.inputs(self.genes[id])
            self._store(id, row, self.receipt.asked)
        elif old and not difference(self._problem, self.genes[id], old, row):
            self._know(id, row)
        elif self._replace:
            self._store(id, row, self.receipt.corrected)
        else:
            change = (
                difference(self._problem, self.genes[id], old, row) if old else f"id {id} has been excluded"
            )
            raise InputError(
                f"{row.place}: {change}. If this row corrects that, add --replace. "
                "If it is a second measurement, leave its id empty."
            )

    def _take_unnumbered(self, rows: list[Measurement], claimed: Iterable[int]) -> None:
        """Each row stands for an equal stored one while there are any. Only the rest are new."""
        told: dict[Key, list[int]] = defaultdict(list)
        withdrawn: dict[Key, list[int]] = defaultdict(list)
        last_genes = {rounded(row.genes[-1]) for row in rows}
        for id in sorted(self.genes.keys() - set(claimed), reverse=True) if rows else ():
            if rounded(self.genes[id][-1]) not in last_genes:
                continue
            if id in self._outcomes:
                told[key_of(self._problem, self.genes[id], self._outcomes[id].outputs)].append(id)
            elif id in self._excluded:
                withdrawn[key_of(self._problem, self.genes[id], self._excluded[id]["outputs"])].append(id)
        new = []
        for row in sorted(rows, key=lambda row: row.is_excluded):
            if row.is_excluded:
                key = self._key_to_exclude(row, told, withdrawn)
                if ids := withdrawn[key] or told[key]:
                    self._exclude(ids.pop())
            elif ids := told[self._key(row)]:
                self._know(ids.pop(), row)
            else:
                new.append(row)
        unseen = []
        for row in new:
            if not (ids := withdrawn[self._key(row)]):
                unseen.append(row)
            elif self._replace:
                self._store(ids.pop(), row, self.receipt.corrected)
            else:
                self.receipt.notes.append(
                    f"{row.place} stays excluded, as id {ids.pop()}. --replace brings it back."
                )
        self._add(unseen)

    def _add(self, rows: list[Measurement]) -> None:
        """With repeats, rows of one setting become the repeats of a design."""
        seen: Counter[bytes] = Counter()
        designs: dict[Hashable, list[Measurement]] = {}
        for row in rows:
            designs.setdefault((key := row.genes.tobytes(), seen[key] // self._repeats), []).append(row)
            seen[key] += 1
        for repeats in designs.values():
            first, self._next_id = self._next_id, self._next_id + len(repeats)
            for id, row in enumerate(repeats, first):
                self._design_of[id] = first
                self._store(id, row, self.receipt.unasked)

    def _store(self, id: int, row: Measurement, listed: list[int]) -> None:
        assert row.outcome
        if self._excluded.pop(id, None) or not np.array_equal(self.genes.get(id, ()), row.genes):
            self._reshaped.add(self._design_of.setdefault(id, id))
        self.genes[id], self._outcomes[id] = row.genes, row.outcome._replace(worker=self._worker)
        listed.append(id)
        if row.outcome.raw is not None:
            self.receipt.notes.append(f"{row.place} counts as failed: {row.outcome.error}.")

    def _know(self, id: int, row: Measurement) -> None:
        """Nothing is new but perhaps a column that the study doesn't need."""
        self.receipt.known += 1
        old, new = self._outcomes[id], (row.outcome and row.outcome.outputs) or {}
        if old.outputs and new.keys() - old.outputs.keys():
            self._outcomes[id] = old._replace(outputs=new | old.outputs)
            self._amended.append(id)

    def _exclude(self, id: int) -> None:
        if id in self._excluded:
            self.receipt.known += 1
            return
        outcome = self._outcomes.pop(id, None)
        self._excluded[id] = {
            "x": self._problem.inputs(self.genes[id]),
            "outputs": outcome and outcome.outputs,
        }
        self._reshaped.add(self._design_of[id])
        self.receipt.excluded.append(id)

    def _key_to_exclude(self, row: Measurement, *indexes: dict[Key, list[int]]) -> Key:
        """A row whose outputs have been wiped is known by its settings, if no other result has them."""
        key = self._key(row)
        if row.outcome:
            return key
        alike = {
            other for index in indexes for other, ids in index.items() if ids and other.setting == key.setting
        }
        if len(alike) > 1:
            raise InputError(
                f"{row.place}: several results have these settings. Give its id, or its outputs."
            )
        return alike.pop() if alike else key

    def _key(self, row: Measurement) -> Key:
        return key_of(self._problem, row.genes, row.outcome and row.outcome.outputs)
