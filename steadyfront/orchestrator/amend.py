"""Brings a journal in line with the command: a new run, a changed study, a warm start, or retries.

Every refusal comes before the first write, and all writes share one commit.
"""

import dataclasses
import json
import secrets
from collections.abc import Sequence
from typing import Any

import numpy as np

from steadyfront.evaluators.identity import differences, function_identity, identity_of
from steadyfront.orchestrator.journal import Journal
from steadyfront.orchestrator.plan import Imported, Plan
from steadyfront.orchestrator.progress import Watcher
from steadyfront.orchestrator.record import Record, read_record
from steadyfront.orchestrator.search import Design, design_key
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.outputs import Outcome, fault_in
from steadyfront.protocols.settings import plain
from steadyfront.protocols.space import Floats
from steadyfront.protocols.text import counted, one_line


def first_facts(plan: Plan) -> dict[str, Any]:
    seed = plan.study.tables.run.seed
    return {
        **_study_facts(plan, secrets.randbelow(2**31) if seed is None else seed),
        "secret": secrets.token_hex(32),
        "session": 0,
        "epoch": {"number": 0, "next_id": 1, "position": 0, "stagnation": 0},
        "thinking": 0.0,
        "stagnation": 0,
        "choice": "",
        "ending": None,
    }


def begin_epoch(
    journal: Journal, number: int, next_id: int, position: int, stagnation: int
) -> dict[str, int]:
    """A new algorithm takes over. It inherits the designs below `next_id` and the results up to `position`."""
    epoch = {"number": number, "next_id": next_id, "position": position, "stagnation": stagnation}
    journal.forget_steps()
    journal.set_facts(epoch=epoch, thinking=0.0, stagnation=stagnation)
    return epoch


class Amendment:
    """Raises `InputError` when it is made, if the stored results don't fit the plan."""

    def __init__(self, plan: Plan, record: Record) -> None:
        self.plan = plan
        self.record = record
        self.notices: list[str] = []
        given_seed = plan.study.tables.run.seed
        self.facts = _study_facts(plan, record.facts["seed"] if given_seed is None else given_seed)
        self._changes = differences(record.facts["identity"], self.facts["identity"])
        results = record.results
        failed = [
            id for id, status in zip(results.ids.tolist(), results.statuses, strict=True) if status != "ok"
        ]
        # With no success there is nothing to mix up, and whoever runs it again has mended something.
        is_barren = len(failed) == len(results.ids)
        was_hopeless = is_barren and (record.facts["ending"] or {}).get("reason") == "failures"
        self._starts_over = is_barren and bool(self._changes or was_hopeless)
        self._retried = failed if plan.retry_failed or self._starts_over else []
        self._genes = record.genes
        self._kept = np.ones(len(record.design_ids), dtype=bool)
        if self._starts_over:
            self._kept[:] = False
            self._say(
                len(failed), "The earlier attempt had {} and no success, so the run starts afresh.", "failure"
            )
        elif self._changes:
            self._carry_over()
        if not self._starts_over:
            self._say(len(self._retried), "Trying {} again.", "failed evaluation")

    def apply(self, journal: Journal, watcher: Watcher) -> Record:
        """Commits, and returns the record as it then stands."""
        record = self.record
        facts = {**self.facts, "session": record.facts["session"] + 1, "ending": None}
        if self._changes or self._starts_over:
            # Results that are still out there belong to the old study, and their tickets must not count.
            facts["secret"] = secrets.token_hex(32)
            journal.forget_snapshots()
        journal.set_facts(**facts)
        journal.forget_results(self._retried)
        journal.forget_designs(record.design_ids[~self._kept].tolist())
        if self._genes is not record.genes:
            for row in np.flatnonzero(self._kept):
                design = Design(int(record.design_ids[row]), self._genes[row])
                journal.add_designs([design], int(record.design_repeats[row]))
        first_id = int((record.design_ids + record.design_repeats)[self._kept].max(initial=1))
        next_id, added = self._warm_start(journal, first_id)
        is_changed = bool(self._changes or self._retried or self._starts_over or next_id > first_id)
        if is_changed:
            number = 0 if self._starts_over else record.facts["epoch"]["number"] + 1
            begin_epoch(journal, number, next_id, record.last_position + added, stagnation=0)
        journal.commit()
        for text in self.notices:
            watcher.notice(text)
        return (
            read_record(record.path)
            if is_changed
            else dataclasses.replace(record, facts=record.facts | facts)
        )

    def _say(self, count: int, text: str, noun: str) -> None:
        if count:
            self.notices.append(text.format(counted(count, noun)))

    def _carry_over(self) -> None:
        plan, record = self.plan, self.record
        changes = "; ".join(one_line(change, 300) for change in self._changes[:10])
        elsewhere = f"start another run with --out NEW_FOLDER --warm-start {plan.out}"
        if not plan.carry_over:
            raise InputError(
                f"{plan.out} holds a run of a different study: {changes}. To go on with its results, add "
                "--carry-over. To start afresh, choose another --out."
            )
        try:
            self._genes = self._translated_genes()
            for id, outputs in zip(record.results.ids, record.outputs(), strict=True):
                if outputs is not None and (fault := fault_in(outputs, plan.study.problem.outputs)):
                    raise ValueError(f"in evaluation {id}, {fault}")
        except ValueError as error:
            raise InputError(
                f"The results in {plan.out} do not all fit the changed study: {error}. To keep those that do, "
                f"{elsewhere}."
            ) from None
        self.notices.append(f"Carrying {counted(len(record.results.ids), 'result')} over, though {changes}.")

    def _translated_genes(self) -> Floats:
        """The evaluated designs in the new space. Those that were only planned are dropped."""
        record, new = self.record, self.plan.study.problem.space
        old = record.study.problem.space
        self._kept[:] = False
        self._kept[record.design_rows] = True
        if list(old.variables.items()) == list(new.variables.items()):
            return record.genes
        if gone := [name for name in old.variables if name not in new.variables]:
            raise ValueError(f"they depend on the variable {gone[0]}")
        genes = np.zeros((len(record.genes), new.length))
        for row in np.flatnonzero(self._kept):
            try:
                genes[row] = new.encode(old.decode(record.genes[row]))
            except ValueError as error:
                raise ValueError(f"in evaluation {record.design_ids[row]}, {error}") from None
        return genes

    def _warm_start(self, journal: Journal, next_id: int) -> tuple[int, int]:
        """Adds the rows that the run doesn't have yet. Returns the next free id, and the results added."""
        if not self.plan.warm_start:
            return next_id, 0
        problem, repeats = self.plan.study.problem, self.plan.study.tables.evaluator.repeats
        known = set(map(design_key, self._genes[self._kept]))
        groups: dict[bytes, list[Imported]] = {}
        for row in self.plan.warm_start:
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
            journal.add_designs([Design(next_id, rows[0].genes)], count)
            for offset, outcome in enumerate(outcomes[:repeats]):
                journal.add_result(next_id + offset, outcome, None)
            next_id, added, queued = next_id + count, added + len(outcomes[:repeats]), queued + (not outcomes)
        self._say(added, "Warm start: adopted {}, at no cost to the budget.", "result")
        self._say(queued, "Warm start: {} without outputs will be evaluated first.", "design")
        self._say(forbidden, "Warm start: left out {} that the rules forbid.", "design")
        self._say(repeated, "Warm start: left out {} of a design that an earlier row has.", "repeat")
        return next_id, added


def _best_outcomes(rows: Sequence[Imported]) -> list[Outcome]:
    """The outcomes that these rows give for one design, successes first."""
    return sorted((row.outcome for row in rows if row.outcome), key=lambda outcome: outcome.status != "ok")


def _study_facts(plan: Plan, seed: int) -> dict[str, Any]:
    study = plan.study
    identity = identity_of(study, seed)
    if plan.function is not None:
        identity |= function_identity(plan.function)
    return {
        "study": json.loads(json.dumps(study.document, default=plain)),
        "source": study.source,
        "genes": study.problem.space.length,
        "identity": identity,
        "seed": seed,
    }
