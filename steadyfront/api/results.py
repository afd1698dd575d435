"""Results as Python objects: tables, a plot and a choice."""

import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from steadyfront.analysis import predictions
from steadyfront.analysis.by_case import DesignWithCases
from steadyfront.analysis.pick import PerObjective, pick
from steadyfront.analysis.run_tables import RunTables
from steadyfront.protocols.text import counted
from steadyfront.tables.table import Table

if TYPE_CHECKING:
    import pandas
    import plotly.graph_objects


class HasResults(ABC):
    @abstractmethod
    def _results(self) -> RunTables: ...

    @property
    def front(self) -> Table:
        """The feasible designs that no other beats in every objective, as in front.csv."""
        return self._results().front

    @property
    def evaluations(self) -> Table:
        """Every simulation, as in evaluations.csv."""
        return self._results().evaluations

    def to_pandas(self) -> "pandas.DataFrame":
        """The evaluations as a data frame. `front.to_pandas()` gives the front."""
        return self.evaluations.to_pandas()

    def plot(self) -> "plotly.graph_objects.Figure":
        """The front: a scatter plot up to three objectives, and parallel coordinates beyond."""
        from steadyfront.analysis.plot import plot_front

        return plot_front(self._results())

    @overload
    def predict(self, rows: Mapping[str, Any]) -> dict[str, Any]: ...
    @overload
    def predict(self, rows: Sequence[Mapping[str, Any]]) -> Table: ...
    def predict(self, rows: Any) -> dict[str, Any] | Table:
        """The inputs of one dict, of several or of a data frame, with NAME and NAME_std for each output.

        It warns of rows outside the data, and of models that explain little.
        """
        is_single = isinstance(rows, Mapping)
        given = [rows] if is_single else rows.to_dict("records") if hasattr(rows, "to_dict") else list(rows)
        found = predictions.predict_rows(self._results().models, given)
        _warn(found.warnings)
        return found.table[0] if is_single else found.table

    def explain(self) -> dict[str, dict[str, Any]]:
        """By output: its model's cross-validated error and Sobol indices, as in `steadyfront explain --json`."""
        explanations, texts = predictions.explain(self._results().models)
        _warn(texts)
        return explanations

    @overload
    def pick(
        self,
        *,
        where: str | Sequence[str] = (),
        weights: PerObjective | None = None,
        reference: PerObjective | None = None,
        maps: str | os.PathLike[str] | None = None,
        approximate: bool = False,
    ) -> dict[str, Any]: ...
    @overload
    def pick(
        self,
        *,
        where: str | Sequence[str] = (),
        weights: PerObjective | None = None,
        reference: PerObjective | None = None,
        count: int,
    ) -> Table: ...
    def pick(
        self,
        *,
        where: str | Sequence[str] = (),
        weights: PerObjective | None = None,
        reference: PerObjective | None = None,
        count: int | None = None,
        maps: str | os.PathLike[str] | None = None,
        approximate: bool = False,
    ) -> dict[str, Any] | Table:
        """One row of the front or, with `count`, a table of them, chosen as by `steadyfront pick`.

        With cases, the row also has the attributes `maps`, `cases` and `binding`. The argument `maps` names a
        .csv, .xlsx or .dcm file to write the design to.
        """
        limits, run = [where] if isinstance(where, str) else where, self._results()
        designs = pick(run, limits, weights, reference, count).designs
        if maps is not None:
            from steadyfront.analysis.maps.calibration import export_maps

            export_maps(run, designs, Path(maps).expanduser(), approximate)
        if count is not None:
            return designs
        return DesignWithCases(run, designs[0], approximate) if run.problem.cases else designs[0]


class Run(HasResults):
    """A run's results as they stood when `optimize` or `load` returned it."""

    def __init__(self, tables: RunTables) -> None:
        self._tables = tables
        self.folder: Path = tables.folder
        """Where run.db and the tables are."""

    def _results(self) -> RunTables:
        return self._tables

    def __repr__(self) -> str:
        evaluations = counted(len(self.evaluations), "evaluation")
        return f"<Run in {self.folder}: {evaluations}, front of {len(self.front):,}>"


def _warn(texts: list[str]) -> None:
    for text in texts:
        warnings.warn(text.removeprefix("Warning: "), stacklevel=3)


def load(folder: str | os.PathLike[str]) -> Run:
    """The results of a live, finished or crashed run."""
    return Run(RunTables.read(Path(folder).expanduser().absolute()))
