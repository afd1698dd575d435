"""Multi-objective weighted MAXCUT (Luong, La Poutré and Bosman 2014, section 3.1.4)."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le

from steadyfront.evaluators.problems.base import Benchmark
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.errors import InputError, KeyMistake
from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.space import Floats
from steadyfront.protocols.text import one_line, read_text

_MOST_VERTICES, _MOST_OBJECTIVES = 1000, 10
_MOST_ENUMERATED = 16
_NUMBER = re.compile(r"[+-]?(\d{1,15}(\.\d*)?|\.\d+)([eE][+-]?\d{1,2})?")


@dataclass(frozen=True)
class Maxcut(Benchmark):
    """MAXCUT: split a graph's vertices in two, to cut the most weight under each of several weightings."""

    size: Annotated[int, Ge(2), Le(_MOST_VERTICES)] | None = None
    """The number of vertices of a complete graph with weights from 1 to 5. The default is 50."""
    objectives: Annotated[int, Ge(1), Le(_MOST_OBJECTIVES)] | None = None
    """The number of weightings. The default is 2."""
    seed: Annotated[int, Ge(0)] | None = None
    """Which random instance. The default is 1."""
    files: tuple[str, ...] | None = None
    """A graph for each objective: a line `vertices edges`, then `i j weight` with vertices from 1."""
    front: str | None = None
    """A file with the number of points of the front, then one point a line."""

    def __post_init__(self) -> None:
        if self.files is None:
            return
        if not 1 <= len(self.files) <= _MOST_OBJECTIVES:
            raise KeyMistake(f"must name 1 to {_MOST_OBJECTIVES} files, one for each objective.", "files")
        for key in ("size", "objectives", "seed"):
            if getattr(self, key) is not None:
                raise KeyMistake("is for a random instance, and files names another. Remove one.", key)

    @cached_property
    def weights(self) -> Floats:
        """A symmetric matrix for each objective."""
        if self.files is None:
            size, rng = self.size or 50, np.random.default_rng(1 if self.seed is None else self.seed)
            upper = np.triu(rng.integers(1, 6, (self.objectives or 2, size, size)), 1).astype(float)
            return np.asarray(upper + upper.swapaxes(1, 2))
        graphs = [read_graph(Path(file)) for file in self.files]
        for file, graph in zip(self.files, graphs, strict=True):
            if len(graph) != len(graphs[0]):
                raise InputError(
                    f"{file}: it has {len(graph)} vertices, but {self.files[0]} has {len(graphs[0])}."
                )
        return np.array(graphs)

    def tables(self) -> dict[str, Any]:
        count, size, _ = self.weights.shape
        return {
            "variables": {"x": {"type": "bool", "size": size}},
            "objectives": {f"cut{number}": "maximize" for number in range(1, count + 1)},
        }

    def evaluate(self, x: dict[str, Any]) -> Outputs:
        side = np.frombuffer(bytes(x["x"]), dtype=np.uint8).astype(float)
        cuts = self.weights @ side @ (1 - side)
        return {f"cut{number}": cut for number, cut in enumerate(cuts.tolist(), 1)}

    def true_front(self) -> Floats | None:
        """From the `front` file, or by trying every cut of a small graph."""
        count, size, _ = self.weights.shape
        if self.front is not None:
            _, rows = _read_rows(Path(self.front), "the number of points", 1, count)
            points = np.array([row for _, row in rows]).reshape(-1, count)
            if not len(points):
                raise InputError(f"{self.front}: it holds no point.")
        elif size <= _MOST_ENUMERATED:
            sides = (np.arange(2 ** (size - 1))[:, None] >> np.arange(size)) & 1
            points = ((sides @ self.weights) * (1 - sides)).sum(axis=2).T
        else:
            return None
        return np.unique(points[is_nondominated(-points)], axis=0)


def read_graph(path: Path) -> Floats:
    (size, _), edges = _read_rows(path, "the numbers of vertices and edges", 2, 3)
    if not 2 <= size <= _MOST_VERTICES:
        raise InputError(f"{path}: a graph must have 2 to {_MOST_VERTICES:,} vertices, not {size:,}.")
    weights = np.zeros((size, size))
    for line, (first, second, weight) in edges:
        if not all(vertex.is_integer() and 1 <= vertex <= size for vertex in (first, second)):
            raise InputError(f"{path}, line {line}: vertices are numbered from 1 to {size}.")
        weights[int(first) - 1, int(second) - 1] += weight
    return weights + weights.T


def _read_rows(
    path: Path, head: str, counts: int, width: int
) -> tuple[list[int], list[tuple[int, list[float]]]]:
    """A line of `counts` whole numbers, the last of which counts the rows that follow; and those by line."""
    rows: list[tuple[int, list[float]]] = []
    for line, text in enumerate(read_text(path).split("\n"), 1):
        fields = re.findall(r'[^\s,;"]+', text.partition("#")[0])
        numeric = all(map(_NUMBER.fullmatch, fields))
        if not fields or not (rows or numeric):
            continue
        numbers = list(map(float, fields)) if numeric else []
        if len(numbers) != (width if rows else counts) or not (rows or all(map(float.is_integer, numbers))):
            expected = f"{width} numbers" if rows else head
            raise InputError(f'{path}, line {line}: expected {expected}, not "{one_line(text, 60)}".')
        rows.append((line, numbers))
    if not rows:
        raise InputError(f"{path}: it must start with {head}.")
    header = list(map(int, rows[0][1]))
    if header[-1] != len(rows) - 1:
        raise InputError(
            f"{path}, line {rows[0][0]}: it announces {header[-1]} rows, but {len(rows) - 1} follow."
        )
    return header, rows[1:]
