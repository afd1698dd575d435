"""Reads the sheet that comes back from a test bench: which simulation each row is, and how it ended."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from steadyfront.protocols.cases.cases import Cases
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.expressions.derived_outputs import DISPLACED
from steadyfront.protocols.outputs import Outcome, Outputs
from steadyfront.protocols.problem_tables import CASE, LEADING_COLUMNS, TRAILING_COLUMNS
from steadyfront.protocols.space import Floats, Space
from steadyfront.protocols.study import Study
from steadyfront.protocols.variables import as_choices
from steadyfront.tables.cells import folded
from steadyfront.tables.designs import check_names, failure_in, genes_in, words_of
from steadyfront.tables.files import read_sheet
from steadyfront.tables.numbers import is_number
from steadyfront.tables.sheet import SheetRow
from steadyfront.tables.simulations import (
    holds_predictions,
    input_space,
    outcome_in,
    raw_outputs_in,
    require_outputs,
)

_STATUSES = ("", "ok", "open", "failed", "timeout", "excluded")
SPREADSHEET_PRECISION = 1e-14


class Measurement(NamedTuple):
    place: str
    """Where it was written, for messages."""
    id: int | None
    genes: Floats
    outcome: Outcome | None
    is_excluded: bool = False


class BenchSheet:
    def __init__(self, path: Path, study: Study) -> None:
        self._problem = problem = study.problem
        self._space = problem.cases.space if problem.cases else problem.space
        simulated = problem.simulated
        self._inputs = inputs = input_space(problem)
        self._needed = [*simulated.derived.required, *simulated.derived.used]
        names = list(dict.fromkeys([*inputs.columns, *self._needed, *simulated.outputs]))
        self._sheet = sheet = read_sheet(path, words=words_of(inputs), optional=["id", "status", *names])
        check_names(sheet, names)
        if holds_predictions(sheet):
            raise InputError(
                f"{sheet.source}: its outputs are a model's predictions. Once they are replaced by measurements, "
                "remove the column predicted."
            )
        # A study may have variables called ID or Status.
        self._own = {
            name for name in ("id", "status") if sheet.place(name) not in (None, *map(sheet.place, names))
        }
        if "id" not in self._own or any(map(sheet.has, self._space.columns)):
            sheet.require(self._space.columns, "Give every variable a column, or else only an id.", names)
        known = [*names, *LEADING_COLUMNS, *TRAILING_COLUMNS, *simulated.formulas.expressions]
        known += [CASE] * bool(problem.cases) + ["design"] * (study.tables.evaluator.repeats > 1)
        taken = {sheet.place(name) for name in known}
        self._others = [name for place, name in enumerate(sheet.header) if name and place not in taken]
        require_outputs(sheet, problem, even_if_none=bool(self._others) and "status" not in self._own)
        self.source, self.row_count = sheet.source, len(sheet.rows)
        self.notes = sheet.notes + [
            f"{name} is in {sheet.unit(name)} here, but in {study.unit_of(name)} in the study. Nothing is converted."
            for name in names
            if sheet.unit(name)
            and study.unit_of(name)
            and folded(sheet.unit(name)) != folded(study.unit_of(name))
        ]

    def measurements(self, known: Mapping[int, Floats]) -> Iterator[Measurement]:
        """All rows but those that are still open. `known` has the genes of each id."""
        sheet = self._sheet
        for row in sheet.rows:
            place, status = f"{sheet.source}: row {row.number}", self._status(row)
            id = self._id(row, known)
            if status == "excluded":
                # What is wrong with such a row may be just why it is excluded.
                with contextlib.suppress(InputError):
                    genes, outcome = known[id] if id else self._genes(row, None), None
                    with contextlib.suppress(InputError):
                        outcome = outcome_in(sheet, row, self._problem, genes)
                    yield Measurement(place, id, genes, outcome, is_excluded=True)
            elif status in ("failed", "timeout"):
                genes = self._genes(row, known[id] if id else None)
                yield Measurement(place, id, genes, failure_in(sheet, row, "it failed on the test bench"))
            elif status == "ok" or self._has_outputs(row):
                genes = self._genes(row, known[id] if id else None)
                yield Measurement(place, id, genes, self._outcome(row, genes))

    def _status(self, row: SheetRow) -> str:
        status = folded(self._sheet.cell(row, "status")) if "status" in self._own else ""
        if status not in _STATUSES:
            raise self._sheet.mistake(row, "status", f'"{status}" is none of ok, failed and excluded')
        return status

    def _id(self, row: SheetRow, known: Mapping[int, Floats]) -> int | None:
        if "id" not in self._own or self._sheet.is_missing(row, "id"):
            return None
        if (id := self._sheet.number(row, "id")) not in known:
            advice = "Leave the id empty for a result that nobody asked for"
            raise self._sheet.mistake(row, "id", f"this run has no id {id:.15g}. {advice}")
        return int(id)

    def _genes(self, row: SheetRow, asked: Floats | None) -> Floats:
        has_cases = self._problem.cases is not None
        case = [self._case(row, asked)] if has_cases else []
        if asked is None:
            return np.array([*case, *genes_in(self._sheet, row, self._space)])
        if not any(self._sheet.text(row, name) for name in self._space.columns):
            return asked
        measured = np.array([*case, *genes_in(self._sheet, row, self._space)])
        return np.where(np.isclose(measured, asked, rtol=SPREADSHEET_PRECISION, atol=0), asked, measured)

    def _case_of_columns(self, row: SheetRow, cases: Cases) -> int:
        sheet, space = self._sheet, Space(as_choices(cases.columns))
        sheet.require(space.columns, f"Add it, or a column {CASE}.", self._inputs.columns)
        advice = f"Give the row an id, or a column {CASE} that says which case it is meant for."
        try:
            return cases.find(space.decode(genes_in(sheet, row, space)))
        except InputError as error:
            raise InputError(f"{error} {advice}") from None
        except ValueError as error:
            raise InputError(f"{sheet.source}: row {row.number}: {error}. {advice}") from None

    def _case(self, row: SheetRow, asked: Floats | None) -> int:
        sheet, cases = self._sheet, self._problem.cases
        assert cases
        of_id = None if asked is None else int(asked[0])
        if sheet.is_missing(row, CASE):
            return self._case_of_columns(row, cases) if of_id is None else of_id
        if (case := sheet.number(row, CASE)) not in range(cases.count):
            raise sheet.mistake(row, CASE, f"the cases count from 0 to {cases.count - 1}, not to {case:.15g}")
        if of_id not in (None, case):
            raise sheet.mistake(row, CASE, f"this id was asked for case {of_id}, not {case:.15g}")
        return int(case)

    def _has_outputs(self, row: SheetRow) -> bool:
        names = (*self._needed, *self._problem.simulated.outputs)
        return not all(self._sheet.is_missing(row, name) for name in names)

    def _outcome(self, row: SheetRow, genes: Floats) -> Outcome:
        sheet, simulated = self._sheet, self._problem.simulated
        if not (outcome := outcome_in(sheet, row, self._problem, genes)):
            raw = raw_outputs_in(sheet, row, self._problem)
            name = next(name for name in (*self._needed, *simulated.outputs) if name not in raw)
            raise sheet.mistake(row, name, "there is no value. Fill it in, or give the row the status failed")
        others: Outputs = {n: self._value(row, n) for n in self._others if not sheet.is_missing(row, n)}
        for name, values in simulated.case_columns.items():
            # The speed that was measured, beside that of the case.
            if (
                is_number(sheet.text(row, name))
                and (value := self._value(row, name)) != values[int(genes[0])]
            ):
                others[DISPLACED + name] = value
        if outcome.outputs is None:
            return outcome._replace(raw=others | (outcome.raw or {}))
        return outcome._replace(outputs=outcome.outputs | others)

    def _value(self, row: SheetRow, name: str) -> Any:
        with contextlib.suppress(InputError):
            return self._sheet.number(row, name)
        return self._sheet.text(row, name)
