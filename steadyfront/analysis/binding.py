"""Which limits the designs of a run with cases have reached, and in which cases."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from steadyfront.analysis.bounds import at_bounds
from steadyfront.analysis.run_tables import RunTables
from steadyfront.protocols.cases.cases import Cases
from steadyfront.protocols.space import Floats, Ints, Mask

# A search comes near a limit more often than it lands on it.
_NEAR = 0.02


class Binding(NamedTuple):
    name: str
    """The output or variable that is limited."""
    text: str
    kind: Literal["constraint", "bound", "slope"]
    is_local: bool
    """Whether it holds case by case, rather than for the design as a whole."""
    reached: Mask
    """For each design and case. A broken limit is reached too."""


def binding_limits(run: RunTables, rows: Ints) -> list[Binding]:
    """The constraints, bounds and slopes that any of these rows of `run.designs` reaches."""
    cases = run.problem.cases
    assert cases
    genes = run.designs.genes(rows)
    limits = [*_constraints(run, cases, rows), *_bounds(run, cases, rows), *_slopes(cases, genes)]
    return [limit for limit in limits if limit.reached.any()]


def _constraints(run: RunTables, cases: Cases, rows: Ints) -> Iterator[Binding]:
    for name, limit, scale in run.problem.limits:
        is_local = name not in run.study.tables.totals
        results = run.settings if is_local else run.designs
        succeeded = np.flatnonzero(np.isfinite(results.violations))
        values = np.full(len(results.ids), np.nan)
        values[succeeded] = results.table[succeeded][name]
        spread = float(np.ptp(values[succeeded])) if len(succeeded) else 0.0
        places = run.setting_rows[rows] if is_local else rows[:, None].repeat(cases.count, axis=1)
        reached = np.sign(scale) * (limit - values[places]) <= _NEAR * min(abs(limit) or spread, spread)
        yield Binding(
            name, f"{name} {'<=' if scale > 0 else '>='} {limit:.12g}", "constraint", is_local, reached
        )


def _bounds(run: RunTables, cases: Cases, rows: Ints) -> Iterator[Binding]:
    for key, is_there in at_bounds(run, rows).items():
        for gene, (column, variable) in enumerate(zip(cases.space.columns, cases.space.owners, strict=True)):
            text = f"{column} {'<=' if key == 'high' else '>='} {variable.bounds[key == 'high']:.12g}"
            yield Binding(
                column, text, "bound", column in cases.cells, is_there[:, cases.gene_index[:, gene]]
            )


def _slopes(cases: Cases, genes: Floats) -> Iterator[Binding]:
    """A slope binds in both cases of a pair that differ by all that it allows."""
    space = cases.design_space
    for span, slopes in cases.slopes.maps:
        name = next(name for name, own in space.spans.items() if own == span)
        (first, second, most), cells = slopes.pairs, genes[:, span]
        # A limit of 0, as on a map that must rise, has no scale of its own.
        margin = _NEAR * np.where(most, np.abs(most), _NEAR * (space.high - space.low)[span.start])
        designs, pairs = np.nonzero(cells[:, first] - cells[:, second] >= most - margin)
        reached = np.zeros(cells.shape, dtype=bool)
        reached[designs, first[pairs]] = reached[designs, second[pairs]] = True
        of_case = cases.gene_index[:, cases.space.spans[name].start] - span.start
        yield Binding(name, f"slope of {name}", "slope", True, reached[:, of_case])
