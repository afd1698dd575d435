"""All values, curves and maps of one design, and the file that holds them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from steadyfront.analysis.caveats import caveats
from steadyfront.analysis.maps.dcm import dcm_text
from steadyfront.analysis.maps.grid import Axis
from steadyfront.analysis.maps.map import Map, Miss, fill_map
from steadyfront.analysis.maps.spreadsheets import csv_text, workbook_bytes
from steadyfront.analysis.run_tables import RunTables
from steadyfront.protocols.cases.table import describe_case
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.study import Study
from steadyfront.protocols.text import counted
from steadyfront.storage.folder import EVALUATIONS, FRONT
from steadyfront.tables.table import Table
from steadyfront.tables.writing import replacing

_MOST_LISTED_CELLS = 100


def maps_of(study: Study, design: Mapping[str, Any], approximate: bool = False) -> dict[str, Map]:
    """`design` is a row of the front. Raises `InputError` if a grid cannot give what was simulated."""
    space, maps = study.problem.space, {}
    for name, variable in study.tables.variables.items():
        values = [design[column] for column in space.columns[space.spans[name]]]
        if variable.over:
            maps[name] = _on_grid(study, name, values)
        else:
            maps[name] = Map.shared(name, study.unit_of(name), values if variable.size else values[0])
        if maps[name].misses and not approximate:
            raise InputError(
                f"{name}: no map on these breakpoints gives every case's value within its bounds and slopes. "
                f"The nearest {_describe_miss(maps[name].misses[0])}. Nothing was written. Add that case's values "
                "to [cases] breakpoints and repeat the run's command, or accept the nearest fit with "
                "--approximate (in Python, approximate=True)."
            )
    return maps


def export_maps(run: RunTables, designs: Table, path: Path, approximate: bool = False) -> dict[str, Map]:
    """Writes the one design of `designs` in the format that the file's ending names."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".xlsx", ".dcm"):
        raise InputError(f"{path}: maps are written to a .csv, .xlsx or .dcm file. Name one of those.")
    if path.resolve() in ((run.folder / name).resolve() for name in (FRONT, EVALUATIONS)):
        raise InputError(f"{path}: that is one of the run's own tables. Choose another name for the maps.")
    if len(designs) > 1:
        raise InputError(
            f"{path} can hold the maps of one design, not {len(designs):,}. Leave out the count."
        )
    maps = maps_of(run.study, designs[0], approximate)
    parts = list(maps.values())
    id = designs[0]["id"]
    notes = [f"Design {id}, chosen with steadyfront.", *describe_filling(maps)]
    notes += caveats(run, run.designs.ids.searchsorted([id]))
    if suffix == ".xlsx":
        content = workbook_bytes(parts, notes)
    else:
        content = (csv_text(parts) if suffix == ".csv" else dcm_text(parts, notes)).encode()
    with replacing(path) as file:
        file.buffer.write(content)
    return maps


def describe_filling(maps: Mapping[str, Map]) -> list[str]:
    """What in the maps is not a simulated value."""
    lines = [
        f"APPROXIMATE: {name} differs from what was simulated in {counted(len(one.misses), 'case')}. "
        f"At worst it {_describe_miss(one.misses[0])}."
        for name, one in maps.items()
        if one.misses
    ]
    alike: dict[str, list[str]] = {}
    for name, one in maps.items():
        if one.axes and one.filled.any():
            alike.setdefault(_describe_filled(one), []).append(name)
    return lines + [f"{', '.join(names)}: {text}" for text, names in alike.items()]


def _on_grid(study: Study, name: str, by_cell: list[Any]) -> Map:
    cases, variable = study.problem.cases, study.tables.variables[name]
    assert cases and study.tables.cases and variable.over
    axes, columns = [], []
    for axis in variable.over:
        column: list[Any] = cases.columns[axis]
        if any(isinstance(value, str) for value in column):
            column = list(map(str, column))
        given = [
            int(point) if point == int(point) else point
            for point in study.tables.cases.breakpoints.get(axis, ())
        ]
        axes.append(Axis(axis, study.unit_of(axis), sorted(given or set(column))))
        columns.append(column)
    cells = cases.gene_index[:, cases.space.spans[name].start] - study.problem.space.spans[name].start
    values = [by_cell[cell] for cell in cells]
    return fill_map(
        name, variable, study.unit_of(name), axes, list(zip(*columns, strict=True)), values, variable.slopes
    )


def _describe_miss(miss: Miss) -> str:
    case = f"case {miss.case} ({describe_case(miss.point)})"
    if isinstance(miss.simulated, str | bool):
        return f"gives {miss.interpolated} beside {case}, which was simulated at {miss.simulated}"
    return (
        f"gives {miss.interpolated:.6g} in {case}, which was simulated at {miss.simulated:.6g}: "
        f"a difference of {miss.interpolated - miss.simulated:.3g}"
    )


def _describe_filled(one: Map) -> str:
    places = [place for place, _, filled in one.cells() if filled]
    count = f"{len(places):,} of {one.filled.size:,} cells {'has' if len(places) == 1 else 'have'} no case"
    if len(places) == one.filled.size:
        return f"no case lies on a cell, so all {len(places):,} are filled."
    # Of a sparse grid, the cells with a case are the shorter list.
    is_sparse = len(places) > 0.75 * one.filled.size
    if is_sparse:
        places = [place for place, _, filled in one.cells() if not filled]
    listed = [f"({', '.join(map(str, place.values()))})" for place in places[:_MOST_LISTED_CELLS]]
    more = f" and {len(places) - len(listed):,} more, which a .csv or .xlsx file marks" * (
        len(places) > len(listed)
    )
    where = "everywhere but at" if is_sparse else "at"
    return f"{count}. Values are filled {where} ({', '.join(places[0])}) = {', '.join(listed)}{more}."
