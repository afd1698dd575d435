"""The results of an ask-and-tell loop that stores nothing, as the tables of any other run."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import msgpack
import numpy as np

from steadyfront.analysis.run_tables import RunTables
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.results import Design
from steadyfront.protocols.study import Study
from steadyfront.storage.reader import Results, StoredRun


class Told(NamedTuple):
    design: Design
    outcome: Outcome


def tables_in_memory(study: Study, told: Sequence[Told]) -> RunTables:
    told = sorted(told, key=lambda entry: entry.design.id)
    outcomes = [entry.outcome for entry in told]
    ids = np.array([entry.design.id for entry in told], dtype=np.intp)
    results = Results(
        positions=ids,
        ids=ids,
        statuses=[outcome.status for outcome in outcomes],
        packed_outputs=[msgpack.packb(outcome.outputs) if outcome.outputs else None for outcome in outcomes],
        errors=[outcome.error for outcome in outcomes],
        seconds=np.full(len(ids), np.nan),
        workers=[""] * len(ids),
        finished=np.full(len(ids), np.nan),
    )
    stored = StoredRun(
        path=Path(),
        facts={"study": study.document, "source": study.source},
        design_ids=ids,
        design_repeats=np.ones_like(ids),
        genes=np.array([entry.design.genes for entry in told]).reshape(len(ids), study.problem.space.length),
        results=results,
        packed_steps=[],
        snapshots={},
        last_position=len(ids),
    )
    return RunTables(stored)
