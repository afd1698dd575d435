"""The multi-objective 0/1 knapsack problem of Zitzler and Thiele (1999)."""

import bisect
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from annotated_types import Ge, Le

from steadyfront.evaluators.problems.base import Benchmark
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.errors import InputError, KeyMistake
from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.space import Floats, Ints
from steadyfront.protocols.text import one_line, read_text
from steadyfront.protocols.variables import MOST_GENES

_MOST_KNAPSACKS = 20
_ENTRY = re.compile(r"\s*(capacity|weight|profit)\s*:(.*)", re.IGNORECASE)
_DECLARED = re.compile(r"(\d{1,9}) knapsacks?, (\d{1,9}) items?", re.IGNORECASE)
_AMOUNT = re.compile(r"\+?\d{1,15}(\.\d*)?")


class Instance(NamedTuple):
    """Weights and profits have a row for each knapsack and a column for each item."""

    capacities: Floats
    weights: Floats
    profits: Floats


@dataclass(frozen=True)
class Knapsack(Benchmark):
    """Knapsack: one choice of items for several knapsacks, each with its own weights and profits."""

    size: Annotated[int, Ge(1), Le(MOST_GENES)] | None = None
    """The number of items. The default is 250."""
    objectives: Annotated[int, Ge(1), Le(_MOST_KNAPSACKS)] | None = None
    """The number of knapsacks. The default is 2."""
    seed: Annotated[int, Ge(0)] | None = None
    """Which random instance. The default is 1."""
    file: str | None = None
    """An instance in Zitzler and Thiele's format."""
    front: str | None = None
    """A file with one point of the front a line."""

    def __post_init__(self) -> None:
        for key in ("size", "objectives", "seed"):
            if self.file is not None and getattr(self, key) is not None:
                raise KeyMistake("is for a random instance, and file names another. Remove one.", key)

    @cached_property
    def instance(self) -> Instance:
        if self.file is not None:
            return read_instance(Path(self.file))
        rng = np.random.default_rng(1 if self.seed is None else self.seed)
        weights, profits = rng.integers(10, 101, (2, self.objectives or 2, self.size or 250)).astype(float)
        return Instance(weights.sum(axis=1) / 2, weights, profits)

    @cached_property
    def _best_first(self) -> Ints:
        """The items by their best ratio of profit to weight."""
        ratios = self.instance.profits / np.maximum(self.instance.weights, 1e-100)
        return np.argsort(-ratios.max(axis=0), kind="stable")

    def tables(self) -> dict[str, Any]:
        knapsacks, items = self.instance.weights.shape
        return {
            "variables": {"x": {"type": "bool", "size": items}},
            "objectives": {f"profit{number}": "maximize" for number in range(1, knapsacks + 1)},
        }

    def evaluate(self, x: dict[str, Any]) -> Outputs:
        """While a capacity is exceeded, the worst chosen item is left out. The design stays as it is."""
        capacities, weights, profits = self.instance
        chosen = self._best_first[np.frombuffer(bytes(x["x"]), dtype=bool)[self._best_first]]
        # That leaves the longest run of the best items that fits.
        loads = weights.take(chosen, axis=1).cumsum(axis=1)
        count = min(map(bisect.bisect_right, loads, capacities.tolist()))
        totals = profits.take(chosen[:count], axis=1).sum(axis=1).tolist()
        return {f"profit{number}": profit for number, profit in enumerate(totals, 1)}

    def true_front(self) -> Floats | None:
        if self.front is None:
            return None
        points = read_points(Path(self.front), len(self.instance.capacities))
        return points[is_nondominated(-points)]


def read_instance(path: Path) -> Instance:
    text = read_text(path)
    knapsacks: list[dict[str, list[float]]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if entry := _ENTRY.match(line):
            key = entry[1].lower()
            if key == "capacity":
                knapsacks.append({"capacity": [], "weight": [], "profit": []})
            if not knapsacks:
                raise InputError(f"{path}, line {number}: a {key} comes before the first capacity.")
            knapsacks[-1][key].append(_amount(entry[2], path, number))
    if not knapsacks or not knapsacks[0]["weight"]:
        raise InputError(f"{path}: no knapsack found. It needs lines of capacity:, weight: and profit:.")
    count, items = len(knapsacks), len(knapsacks[0]["weight"])
    if count > _MOST_KNAPSACKS or items > MOST_GENES:
        raise InputError(f"{path}: the limits are {_MOST_KNAPSACKS} knapsacks and {MOST_GENES:,} items.")
    for number, knapsack in enumerate(knapsacks, 1):
        for key in ("weight", "profit"):
            if (found := len(knapsack[key])) != items:
                raise InputError(f"{path}: knapsack {number} has {found} {key}s for {items} items.")
    if (title := _DECLARED.search(text[:1000])) and (int(title[1]), int(title[2])) != (count, items):
        raise InputError(f"{path}: its title says {title[0]}, but it holds {count} and {items}.")
    capacities, weights, profits = (np.array([each[key] for each in knapsacks]) for key in knapsacks[0])
    return Instance(capacities[:, 0], weights, profits)


def read_points(path: Path, width: int) -> Floats:
    """One point a line. Lines of text before the first point, such as a title, are passed over."""
    points: list[list[float]] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        fields = re.findall(r"[^\s,;]+", line)
        if not fields or not (points or _AMOUNT.fullmatch(fields[0])):
            continue
        if len(fields) != width:
            raise InputError(f"{path}, line {number}: expected {width} profits, not {one_line(line, 60)}.")
        points.append([_amount(field, path, number) for field in fields])
    if not points:
        raise InputError(f"{path}: it holds no point.")
    return np.array(points)


def _amount(text: str, path: Path, line: int) -> float:
    if not _AMOUNT.fullmatch(text.strip()):
        raise InputError(f'{path}, line {line}: "{one_line(text, 40)}" is not a number such as 57 or 57.5.')
    return float(text)
