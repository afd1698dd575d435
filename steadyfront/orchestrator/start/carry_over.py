"""The results of one study as those of another, for --carry-over and for a warm start from a run."""

from collections.abc import Iterator

from steadyfront.protocols.errors import Undefined
from steadyfront.protocols.expressions.formulas import Formulas, MissingOutput
from steadyfront.protocols.outputs import Outcome, Outputs, fault_in
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.space import Floats
from steadyfront.storage.reader import StoredRun


class Translation:
    """Its methods raise ValueError, saying why, for what does not fit the new study."""

    def __init__(self, old: Problem, new: Problem) -> None:
        self._old, self._new = old, new = old.simulated, new.simulated
        self.keeps_genes = (
            list(old.space.variables.items()) == list(new.space.variables.items())
            and old.case_columns == new.case_columns
        )
        inputs = [*new.variables, *new.case_columns]
        self.dropped_inputs = [name for name in (*old.variables, *old.case_columns) if name not in inputs]
        self._same_formulas = [
            name
            for name in new.formulas.expressions
            if name in old.formulas and _definition(old.formulas, name) == _definition(new.formulas, name)
        ]

    def genes(self, genes: Floats) -> Floats:
        """A case is known by its columns, whatever its place in the table."""
        return genes if self.keeps_genes else self._new.genes_of(self._old.inputs(genes))

    def outcome(self, genes: Floats, outcome: Outcome) -> Outcome:
        """With the new study's formulas, worked out from the raw outputs. `genes` are the new ones."""
        derived, stored = self._new.derived, outcome.outputs
        raw = outcome.raw if stored is None else self._old.derived.raw(stored)
        if raw is None:
            return outcome
        try:
            if fault := fault_in(raw, derived.required):
                raise ValueError(fault)
            outputs = (
                derived.outputs(self._new.inputs(genes), raw, self._given(raw, stored)) if derived else raw
            )
        except ValueError as error:
            if stored is not None and (isinstance(error, MissingOutput) or not isinstance(error, Undefined)):
                raise
            return outcome._replace(status="failed", outputs=None, error=str(error), raw=raw)
        return outcome._replace(status="ok", outputs=outputs, error="", raw=None)

    def _given(self, raw: Outputs, stored: Outputs | None) -> Outputs | None:
        """A warm start's table may have had a formula's value without the outputs behind it."""
        if stored is None or all(name in raw for name in self._old.formulas.outputs):
            return None
        return {name: stored[name] for name in self._same_formulas if name in stored}


def stored_outcomes(stored: StoredRun) -> Iterator[Outcome]:
    """In the order of `stored.results`."""
    results = stored.results
    columns = (
        results.statuses,
        stored.all_outputs(),
        results.errors,
        results.seconds.tolist(),
        results.workers,
    )
    for status, outputs, error, seconds, worker in zip(*columns, strict=True):
        good, raw = (outputs, None) if status == "ok" else (None, outputs)
        yield Outcome(status, good, error, seconds if seconds >= 0 else None, worker, raw)


def _definition(formulas: Formulas, name: str) -> list[object]:
    data = [formulas.data[used] for used in sorted(formulas.depends_on[name]) if used in formulas.data]
    return [{used: formulas.expressions[used].text for used in formulas.behind([name])}, data]
