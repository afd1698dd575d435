"""The design space: all variables as one vector of genes.

A continuous gene holds the value itself, so that no digit of it is ever lost. Every other gene holds an
index from 0 to `levels - 1`. Functions on genes take one design or a matrix with a design a row.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from steadyfront.protocols.expressions.list_math import Items
from steadyfront.protocols.variables import Variable

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]


class Space:
    """Each gene is in exactly one of the masks `real`, `ordinal`, `nominal` and `permuted`."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self.variables = dict(variables)
        self.spans: dict[str, slice] = {}
        self.columns: list[str] = []
        for name, variable in variables.items():
            start = len(self.columns)
            self.columns += [f"{name}[{i}]" for i in range(variable.size)] if variable.size else [name]
            self.spans[name] = slice(start, len(self.columns))
        self.owners = [variable for variable in variables.values() for _ in range(variable.size or 1)]
        self.length = len(self.owners)

        kinds = np.array([variable.kind for variable in self.owners])
        self.levels: Ints = np.array([variable.levels for variable in self.owners], dtype=np.intp)
        self.real: Mask = self.levels == 0
        self.nominal: Mask = ((kinds == "bool") | (kinds == "choice")) & [not v.ordered for v in self.owners]
        self.permuted: Mask = kinds == "permutation"
        self.ordinal: Mask = ~(self.real | self.nominal | self.permuted)
        self.permutations = [self.spans[name] for name, v in variables.items() if v.kind == "permutation"]

        bounds = np.array([variable.bounds for variable in self.owners], dtype=float)
        self.low: Floats = np.where(self.real, bounds[:, 0], 0)
        self.high: Floats = np.where(self.real, bounds[:, 1], self.levels - 1)
        self._log = np.flatnonzero(self.real & [variable.log for variable in self.owners])
        self._discrete = np.flatnonzero(~self.real)
        self._is_plain = bool(self.real.all()) and not any(variable.size for variable in variables.values())
        # Every level owns an equal slice of the unit interval.
        self._origin = self._warp(self.low) - 0.5 * ~self.real
        self._extent = self._warp(self.high) - self._warp(self.low) + ~self.real

    @property
    def size(self) -> float:
        """How many designs there are; infinite if that is beyond counting."""
        if self.real.any():
            return math.inf
        levels = self.levels[~self.permuted].tolist()
        factors = levels + [k + 1 for span in self.permutations for k in range(span.stop - span.start)]
        return math.prod(map(float, factors))

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        return self.from_unit(rng.random((count, self.length)))

    def to_unit(self, genes: Floats) -> Floats:
        """Genes on a scale from 0 to 1, logarithmic where the variable is."""
        return np.asarray((self._warp(genes) - self._origin) / self._extent)

    def from_unit(self, unit: Floats) -> Floats:
        """The nearest valid designs. A permutation is the ranking of its unit values."""
        # np.clip would take several times as long on one design.
        genes = self._origin + np.minimum(np.maximum(unit, 0.0), 1.0) * self._extent
        if len(self._log):
            genes[..., self._log] = np.exp(genes[..., self._log])
            genes = np.where(unit <= 0, self.low, np.where(unit >= 1, self.high, genes))
        if len(self._discrete):
            genes[..., self._discrete] = np.rint(genes[..., self._discrete])
        for span in self.permutations:
            genes[..., span] = unit[..., span].argsort(axis=-1, kind="stable").argsort(axis=-1)
        # Adding zero turns -0.0 into 0.0, so that equal designs have equal bytes.
        return np.asarray(np.minimum(np.maximum(genes, self.low), self.high) + 0.0)

    def decode(self, genes: Floats) -> dict[str, Any]:
        """One design as the simulator gets it."""
        flat = genes.tolist()
        if self._is_plain:
            return dict(zip(self.columns, flat, strict=True))
        design = {}
        for name, variable in self.variables.items():
            values = variable.values(flat[self.spans[name]])
            design[name] = values if variable.size else values[0]
        return design

    def arrays(self, genes: Floats, names: Iterable[str]) -> dict[str, NDArray[Any]]:
        """`decode` for many designs, and only those of `names` that are variables. A list adds a last axis."""
        arrays = {}
        for name in self.variables.keys() & set(names):
            variable, span = self.variables[name], self.spans[name]
            array = genes[..., span if variable.size else span.start]
            if variable.levels:
                levels, places = np.unique(array, return_inverse=True)
                array = Items.of(variable.values(levels.tolist())).array[places.reshape(array.shape)]
            arrays[name] = array
        return arrays

    def encode(self, design: Mapping[str, Any]) -> Floats:
        """The inverse of `decode`. Raises ValueError, naming the variable, for a design outside the space."""
        genes: list[float] = []
        for name, variable in self.variables.items():
            try:
                genes += _genes_of(variable, design[name])
            except KeyError:
                raise ValueError(f"{name} is missing") from None
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return np.array(genes)

    def _warp(self, genes: Floats) -> Floats:
        if not len(self._log):
            return genes
        warped = genes.copy()
        warped[..., self._log] = np.log(genes[..., self._log])
        return warped


def _genes_of(variable: Variable, value: Any) -> list[float]:
    if not variable.size:
        return [variable.gene(value)]
    if not isinstance(value, list | tuple) or len(value) != variable.size:
        raise ValueError(f"must be a list of {variable.size} values")
    genes = [variable.gene(item) for item in value]
    if variable.kind == "permutation" and len(set(genes)) < len(genes):
        raise ValueError(f"must hold each of 0 to {variable.size - 1} once")
    return genes
