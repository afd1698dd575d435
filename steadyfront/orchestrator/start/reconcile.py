"""Brings a stored run in line with the command: a new run, a changed study, a warm start, or retries.

Every refusal comes before the first write, and all writes share one commit.
"""

import dataclasses
import json
import secrets
from collections.abc import Sequence
from typing import Any

import numpy as np

from steadyfront.evaluators.function_identity import function_identity
from steadyfront.evaluators.identity import differences, identity_of
from steadyfront.orchestrator.progress import Watcher
from steadyfront.orchestrator.request import Imported, RunRequest
from steadyfront.orchestrator.search.search import design_key
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.outputs import Outcome, fault_in
from steadyfront.protocols.results import Design
from steadyfront.protocols.settings import plain
from steadyfront.protocols.space import Floats
from steadyfront.protocols.text import counted, one_line
from steadyfront.storage.reader import StoredRun, read_run
from steadyfront.storage.writer import RunWriter


def first_facts(request: RunRequest) -> dict[str, Any]:
    seed = request.study.tables.run.seed
    return {
        **_study_facts(request, secrets.randbelow(2**31) if seed is None else seed),
        "secret": secrets.token_hex(32),
        "session": 0,
        "epoch": {"number": 0, "next_id": 1, "position": 0, "stagnation": 0},
        "thinking": 0.0,
        "stagnation": 0,
        "choice": "",
        "ending": None,
    }


def begin_epoch(
    writer: RunWriter, number: int, next_id: int, position: int, stagnation: int
) -> dict[str, int]:
    """A new algorithm takes over. It inherits the designs below `next_id` and the results up to `position`."""
    epoch = {"number": number, "next_id": next_id, "position": position, "stagnation": stagnation}
    writer.forget_steps()
    writer.set_facts(epoch=epoch, thinking=0.0, stagnation=stagnation)
    return epoch


class Reconciliation:
    """Raises `InputError` when it is made, if the stored results don't fit the plan."""

    def __init__(self, request: RunRequest, stored: StoredRun) -> None:
        self.request = request
        self.stored = stored
        self.notices: list[str] = []
        given_seed = request.study.tables.run.seed
        self.facts = _study_facts(request, stored.facts["seed"] if given_seed is None else given_seed)
        self._changes = differences(stored.facts["identity"], self.facts["identity"])
        results = stored.results
        failed = [
            id for id, status in zip(results.ids.tolist(), results.statuses, strict=True) if status != "ok"
        ]
        # With no success there is nothing to mix up, and whoever runs it again has mended something.
        is_barren = len(failed) == len(results.ids)
        was_hopeless = is_barren and (stored.facts["ending"] or {}).get("reason") == "failures"
        self._starts_over = is_barren and bool(self._changes or was_hopeless)
        self._retried = failed if request.retry_failed or self._starts_over else []
        self._genes = stored.genes
        self._kept = np.ones(len(stored.design_ids), dtype=bool)
        if self._starts_over:
            self._kept[:] = False
            self._say(
                len(failed), "The earlier attempt had {} and no success, so the run starts afresh.", "failure"
            )
        elif self._changes:
            self._carry_over()
        if not self._starts_over:
            self._say(len(self._retried), "Trying {} again.", "failed evaluation")

    def apply(self, writer: RunWriter, watcher: Watcher) -> StoredRun:
        """Commits, and returns the stored run as it then stands."""
        stored = self.stored
        facts = {**self.facts, "session": stored.facts["session"] + 1, "ending": None}
        if self._changes or self._starts_over:
            # Results that are still out there belong to the old study, and their tickets must not count.
            facts["secret"] = secrets.token_hex(32)
            writer.forget_snapshots()
        writer.set_facts(**facts)
        writer.forget_results(self._retried)
        writer.forget_designs(stored.design_ids[~self._kept].tolist())
        if self._genes is not stored.genes:
            for row in np.flatnonzero(self._kept):
                design = Design(int(stored.design_ids[row]), self._genes[row])
                writer.add_designs([design], int(stored.design_repeats[row]))
        first_id = int((stored.design_ids + stored.design_repeats)[self._kept].max(initial=1))
        next_id, added = self._warm_start(writer, first_id)
        is_changed = bool(self._changes or self._retried or self._starts_over or next_id > first_id)
        if is_changed:
            number = 0 if self._starts_over else stored.facts["epoch"]["number"] + 1
            begin_epoch(writer, number, next_id, stored.last_position + added, stagnation=0)
        writer.commit()
        for text in self.notices:
            watcher.notice(text)
        return (
            read_run(stored.path) if is_changed else dataclasses.replace(stored, facts=stored.facts | facts)
        )

    def _say(self, count: int, text: str, noun: str) -> None:
        if count:
            self.notices.append(text.format(counted(count, noun)))

    def _carry_over(self) -> None:
        request, stored = self.request, self.stored
        changes = "; ".join(one_line(change, 300) for change in self._changes[:10])
        elsewhere = f"start another run with --out NEW_FOLDER --warm-start {request.out}"
        if not request.carry_over:
            raise InputError(
                f"{request.out} holds a run of a different study: {changes}. To go on with its results, add "
                "--carry-over. To start afresh, choose another --out."
            )
        try:
            self._genes = self._translated_genes()
            for id, outputs in zip(stored.results.ids, stored.outputs(), strict=True):
                if outputs is not None and (fault := fault_in(outputs, request.study.problem.outputs)):
                    raise ValueError(f"in evaluation {id}, {fault}")
        except ValueError as error:
            raise InputError(
                f"The results in {request.out} do not all fit the changed study: {error}. To keep those that do, "
                f"{elsewhere}."
            ) from None
        self.notices.append(f"Carrying {counted(len(stored.results.ids), 'result')} over, though {changes}.")

    def _translated_genes(self) -> Floats:
        """The evaluated designs in the new space. Those that were only planned are dropped."""
        stored, new = self.stored, self.request.study.problem.space
        old = stored.study.problem.space
        self._kept[:] = False
        self._kept[stored.design_rows] = True
        if list(old.variables.items()) == list(new.variables.items()):
            return stored.genes
        if gone := [name for name in old.variables if name not in new.variables]:
            raise ValueError(f"they depend on the variable {gone[0]}")
        genes = np.zeros((len(stored.genes), new.length))
        for row in np.flatnonzero(self._kept):
            try:
                genes[row] = new.encode(old.decode(stored.genes[row]))
            except ValueError as error:
                raise ValueError(f"in evaluation {stored.design_ids[row]}, {error}") from None
        return genes

    def _warm_start(self, writer: RunWriter, next_id: int) -> tuple[int, int]:
        """Adds the rows that the run doesn't have yet. Returns the next free id, and the results added."""
        if not self.request.warm_start:
            return next_id, 0
        problem, repeats = self.request.study.problem, self.request.study.tables.evaluator.repeats
        known = set(map(design_key, self._genes[self._kept]))
        groups: dict[bytes, list[Imported]] = {}
        for row in self.request.warm_start:
            if row.outcome is None:
                row = row._replace(genes=problem.canonical(row.genes))
            if (key := design_key(row.genes)) not in known:
                groups.setdefault(key, []).append(row)
        added = queued = forbidden = repeated = 0
        for rows in groups.values():
            outcomes = _best_outcomes(rows)
            repeated += len(outcomes[repeats:])
            if problem.broken_rules(rows[0].genes):
                forbidden += 1
                continue
            count = len(outcomes[:repeats]) or repeats
            writer.add_designs([Design(next_id, rows[0].genes)], count)
            for offset, outcome in enumerate(outcomes[:repeats]):
                writer.add_result(next_id + offset, outcome, None)
            next_id, added, queued = next_id + count, added + len(outcomes[:repeats]), queued + (not outcomes)
        self._say(added, "Warm start: adopted {}, at no cost to the budget.", "result")
        self._say(queued, "Warm start: {} without outputs will be evaluated first.", "design")
        self._say(forbidden, "Warm start: left out {} that the rules forbid.", "design")
        self._say(repeated, "Warm start: left out {} of a design that an earlier row has.", "repeat")
        return next_id, added


def _best_outcomes(rows: Sequence[Imported]) -> list[Outcome]:
    """The outcomes that these rows give for one design, successes first."""
    return sorted((row.outcome for row in rows if row.outcome), key=lambda outcome: outcome.status != "ok")


def _study_facts(request: RunRequest, seed: int) -> dict[str, Any]:
    study = request.study
    identity = identity_of(study, seed)
    if request.function is not None:
        identity |= function_identity(request.function)
    return {
        "study": json.loads(json.dumps(study.document, default=plain)),
        "source": study.source,
        "genes": study.problem.space.length,
        "identity": identity,
        "seed": seed,
    }
