"""Brings a stored run in line with the command: a new run, a changed study, a warm start, or retries.

Every refusal comes before the first write, and all writes share one commit.
"""

import contextlib
import dataclasses
import json
import math
import secrets
from typing import Any

import numpy as np

from steadyfront.evaluators.function_identity import function_identity
from steadyfront.evaluators.identity import differences, identity_of
from steadyfront.orchestrator.progress import Watcher
from steadyfront.orchestrator.request import RunRequest
from steadyfront.orchestrator.start.adoption import adopt_rows
from steadyfront.orchestrator.start.carry_over import Translation, stored_outcomes
from steadyfront.orchestrator.start.defaults import kept_defaults, present_defaults
from steadyfront.orchestrator.start.long_numbers import with_short_plans
from steadyfront.orchestrator.stopping import BY_HAND
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.results import Design
from steadyfront.protocols.settings import plain
from steadyfront.protocols.text import counted, one_line
from steadyfront.storage.folder import DATABASE, EVALUATIONS
from steadyfront.storage.reader import StoredRun, read_through
from steadyfront.storage.writer import RunWriter


def create_run(request: RunRequest) -> None:
    if (request.out / EVALUATIONS).exists():
        raise InputError(
            f"{request.out} has an {EVALUATIONS} but no {DATABASE}, and a new run would overwrite it. "
            "Choose another --out; --warm-start can bring that table's results along."
        )
    RunWriter.create(request.out.absolute() / DATABASE, first_facts(request))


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
        "defaults": present_defaults(request.study),
        "ending": BY_HAND._asdict() if request.by_hand else None,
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
        self._keep_defaults()
        self._changes = differences(stored.facts["identity"], self.facts["identity"])
        self._genes = stored.genes
        self._kept = np.ones(len(stored.design_ids), dtype=bool)
        self._amended: dict[int, Outcome] = {}
        results = stored.results
        failed = [
            id for id, status in zip(results.ids.tolist(), results.statuses, strict=True) if status != "ok"
        ]
        # With no outputs there is nothing to mix up. A run that has budget left goes on to new designs.
        is_barren = not any(results.packed_outputs) and not stored.last_id_on_bench
        was_hopeless = is_barren and (stored.facts["ending"] or {}).get("reason") == "failures"
        is_spent = stored.spent >= (request.study.tables.run.budget or math.inf)
        self._starts_over = is_barren and bool(self._changes or (was_hopeless and is_spent))
        if self._starts_over:
            self._kept[:] = False
            self._say(
                len(failed), "The earlier attempt had {} and no success, so the run starts afresh.", "failure"
            )
        elif self._changes:
            self._carry_over()
        mended = {id for id, outcome in self._amended.items() if outcome.status == "ok"}
        self._retried = (
            [id for id in failed if id not in mended] if request.retry_failed or self._starts_over else []
        )
        genes = self._genes
        if not self._starts_over:
            self._say(len(self._retried), "Trying {} again.", "failed evaluation")
            genes = with_short_plans(request.study, stored, genes, self._retried)
        self._is_revised = bool(self._changes or self._starts_over) or genes is not self._genes
        self._genes = genes

    def apply(self, writer: RunWriter, watcher: Watcher) -> StoredRun:
        """Commits, and returns the stored run as it then stands."""
        stored = self.stored
        facts = {**self.facts, "session": stored.facts["session"] + 1, "ending": None}
        if self._is_revised:
            # Results that are still out there belong to the old study, and their tickets must not count.
            facts["secret"] = secrets.token_hex(32)
            facts["study_changed_at"] = stored.last_position
            writer.forget_snapshots()
        writer.set_facts(**facts)
        for id, outcome in self._amended.items():
            writer.amend_result(id, outcome)
        writer.forget_results(self._retried)
        if self._starts_over:
            writer.forget_whole_designs(design.id for design in stored.whole_designs)
        writer.forget_designs(stored.design_ids[~self._kept].tolist())
        if self._genes is not stored.genes:
            for row in np.flatnonzero(self._kept):
                design = Design(int(stored.design_ids[row]), self._genes[row])
                writer.add_designs([design], int(stored.design_repeats[row]))
        first_id = int((stored.design_ids + stored.design_repeats)[self._kept].max(initial=1))
        first_id = max(first_id, stored.last_id_on_bench + 1)
        number = 0 if self._starts_over else stored.facts["epoch"]["number"] + 1
        kept = (Design(int(stored.design_ids[row]), self._genes[row]) for row in np.flatnonzero(self._kept))
        whole = () if self._starts_over else stored.whole_designs
        adopted = adopt_rows(self.request.warm_start, self.request.study, writer, kept, whole, first_id)
        writer.add_whole_designs(adopted.whole_designs, number - 1)
        is_changed = bool(
            self._is_revised or self._retried or adopted.next_id > first_id or adopted.whole_designs
        )
        if is_changed:
            begin_epoch(writer, number, adopted.next_id, stored.last_position + adopted.results, stagnation=0)
        writer.commit()
        for text in (*self.notices, *adopted.notices):
            watcher.notice(text)
        return read_through(writer) if is_changed else dataclasses.replace(stored, facts=stored.facts | facts)

    def _keep_defaults(self) -> None:
        study = self.request.study
        self.facts["defaults"] = kept = kept_defaults(study, self.stored.facts)
        usual = present_defaults(study)
        if old := [
            f"{k} = {v}" for k, v in kept.items() if k not in study.tables.algorithm and v != usual.get(k)
        ]:
            self.notices.append(
                f"This run keeps the defaults that {study.algorithm_name} had: {', '.join(old)}."
            )

    def _say(self, count: int, text: str, noun: str) -> None:
        if count:
            self.notices.append(text.format(counted(count, noun)))

    def _carry_over(self) -> None:
        request, stored = self.request, self.stored
        changes = "; ".join(one_line(change, 300) for change in self._changes[:10])
        elsewhere = f"start another run with --out NEW_FOLDER --warm-start {request.out}"
        if any(change.startswith("evaluator.model") for change in self._changes):
            raise InputError(
                f"{request.out} holds a run of a different study: {changes}. A model's predictions cannot share "
                "a run with other outputs, so choose another --out."
            )
        if not request.carry_over:
            raise InputError(
                f"{request.out} holds a run of a different study: {changes}. To go on with its results, add "
                "--carry-over. To start afresh, choose another --out."
            )
        try:
            self._translate(Translation(stored.study.problem, request.study.problem))
        except ValueError as error:
            raise InputError(
                f"The results in {request.out} do not all fit the changed study: {error}. To keep those that do, "
                f"{elsewhere}."
            ) from None
        self.notices.append(f"Carrying {counted(len(stored.results.ids), 'result')} over, though {changes}.")

    def _translate(self, translation: Translation) -> None:
        """The evaluated designs and their results in the new study. Those that were only planned are dropped."""
        stored = self.stored
        if translation.dropped_inputs:
            raise ValueError(f"they depend on the variable {translation.dropped_inputs[0]}")
        self._kept[:] = False
        self._kept[stored.design_rows] = True
        if not translation.keeps_genes:
            self._genes = np.zeros((len(stored.genes), self.request.study.problem.simulated.space.length))
        for id, genes in stored.open_simulations():
            # These are being measured, so they stay if they still fit.
            row = np.searchsorted(stored.design_ids, id, side="right") - 1
            with contextlib.suppress(ValueError):
                if not translation.keeps_genes:
                    self._genes[row] = translation.genes(genes)
                self._kept[row] = True
        lost = []
        rows = zip(
            stored.results.ids.tolist(), stored.design_rows.tolist(), stored_outcomes(stored), strict=True
        )
        for id, row, old in rows:
            try:
                if not translation.keeps_genes:
                    self._genes[row] = translation.genes(stored.genes[row])
                if (new := translation.outcome(self._genes[row], old)) != old:
                    self._amended[id] = new
                    lost += [f"In evaluation {id}, {new.error}."] * (old.status == "ok" != new.status)
            except ValueError as error:
                raise ValueError(f"in evaluation {id}, {error}") from None
        if lost:
            self.notices.append(
                f"{counted(len(lost), 'result')} now failed, with the raw outputs kept. {lost[0]}"
            )


def _study_facts(request: RunRequest, seed: int) -> dict[str, Any]:
    study = request.study
    identity = identity_of(study, seed)
    if request.function is not None:
        identity |= function_identity(request.function)
    return {
        "study": json.loads(json.dumps(study.document, default=plain)),
        "source": study.source,
        "genes": study.problem.simulated.space.length,
        "identity": identity,
        "seed": seed,
    }
