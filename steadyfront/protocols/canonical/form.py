"""Turns a proposed design into the one to simulate: unused variables at rest, and linear equalities kept."""

import graphlib
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from steadyfront.protocols.canonical.equalities import Equality, equalities_in
from steadyfront.protocols.canonical.plane import onto_lattice, onto_plane
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.expressions.rules import Rule
from steadyfront.protocols.space import Floats, Ints, Mask, Space
from steadyfront.protocols.variables import Variable

# An equality among fewer combinations of levels is met often enough by trying.
_FEW_COMBINATIONS = 10_000
# A plane may move a variable on which an only_if depends, and the other way round.
_MOST_ROUNDS = 4
_MOST_REMEMBERED = 10_000


class CanonicalForm:
    """Of one simulation. A value that several cases share must come out the same in each of them."""

    def __init__(
        self,
        space: Space,
        inputs: Callable[[Floats], Mapping[str, Any]],
        variables: Mapping[str, Variable],
        conditions: Mapping[str, Rule],
        rules: Mapping[str, Rule],
    ) -> None:
        """`variables` are as the study has them. Any other input is a column of the case in gene 0."""
        self._space, self._inputs, self._variables = space, inputs, variables
        self._resting = space.from_unit(np.zeros(space.length))
        self._conditions = [
            (name, conditions[name], self._genes_of(conditions[name].inputs))
            for name in self._in_order(conditions)
        ]
        self.warnings: list[str] = []
        stages: dict[tuple[int, bool, frozenset[str]], list[tuple[Equality, Ints]]] = {}
        for name, rule in rules.items():
            for equality in equalities_in(rule, inputs):
                if len(genes := self._genes_to_move(f"rules.{name}", equality)):
                    equality.forgive_rounding(space, genes)
                    axes = self._axes(equality.names | equality.guard_names)
                    stages.setdefault((len(axes), bool(space.real[genes[0]]), axes), []).append(
                        (equality, genes)
                    )
        # Shared values settle before those of maps, and levels before reals, which can make up for them.
        self._planes = [self._plane(stages[key]) for key in sorted(stages, key=lambda key: key[:2])]

    def __bool__(self) -> bool:
        return bool(self._conditions or self._planes)

    def of(self, designs: Floats) -> Floats:
        """A design a row. One for which no place on the planes is found stays off them, and breaks its rule."""
        resting, in_use = self._at_rest(designs)
        settled = resting
        for _ in range(_MOST_ROUNDS if self._planes else 0):
            moved = settled
            for plane in self._planes:
                moved = plane.moved(moved, in_use)
            settled, now_in_use = self._at_rest(moved)
            if np.array_equal(now_in_use, in_use):
                break
            in_use = now_in_use
        is_kept = np.ones(len(designs), dtype=bool)
        for plane in self._planes:
            is_kept &= plane.holds(settled)
        return np.where(is_kept[:, None], settled, resting)

    def in_use(self, designs: Floats) -> Mask:
        return self._at_rest(designs)[1]

    def _at_rest(self, designs: Floats) -> tuple[Floats, Mask]:
        designs, in_use = designs.copy(), np.ones(designs.shape, dtype=bool)
        for name, condition, deciding in self._conditions:
            for rows in _alike(designs, deciding):
                if condition.violation(self._inputs(designs[rows[0]])):
                    span = self._space.spans[name]
                    designs[rows, span], in_use[rows, span] = self._resting[span], False
        return designs, in_use

    def _in_order(self, conditions: Mapping[str, Rule]) -> list[str]:
        for name, condition in conditions.items():
            variable, axes = self._variables[name], self._axes(condition.inputs)
            if axes and variable.max_slope:
                raise InputError(
                    f"variables.{name}.only_if: it differs from case to case, so the map would have steps that "
                    "max_slope forbids. Remove one of the two."
                )
            if missing := sorted(axes - self._axes([name])):
                raise InputError(
                    f"variables.{name}.only_if: it changes with {missing[0]}, but {name} does not. "
                    f"Add {missing[0]} to the variable's over."
                )
        needs = {name: sorted(rule.inputs & conditions.keys()) for name, rule in conditions.items()}
        try:
            return list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            loop = error.args[1][::-1]
            raise InputError(
                f"variables.{loop[0]}.only_if: it depends on itself ({' needs '.join(loop)}). "
                "Let another variable decide."
            ) from None

    def _genes_to_move(self, key: str, equality: Equality) -> Ints:
        """Its reals or else its stepped numbers, if it is linear in them. Warns of any other on reals."""
        space, axes = self._space, self._axes(equality.names | equality.guard_names)
        compared = {name: variable for name, variable in self._variables.items() if name in equality.names}
        reals = [name for name, variable in compared.items() if not variable.levels]
        numbers = reals or [name for name, variable in compared.items() if variable.kind in ("real", "int")]
        free = [name for name in numbers if self._axes([name]) == axes and not compared[name].max_slope]
        genes = self._genes_of(name for name in free if name not in equality.guard_names)
        is_rare = reals or math.prod(space.levels[genes].tolist()) > _FEW_COMBINATIONS
        if len(genes) and is_rare and not self._has_real_guard(equality) and equality.is_linear(space, genes):
            return genes
        if reals and not equality.has_volume(space, self._genes_of(reals)):
            if not free:
                reason = "none of them is free to change in each case, by its over and without max_slope"
            elif self._has_real_guard(equality):
                reason = "a real also decides whether it must hold"
            else:
                reason = "it is not linear"
            self.warnings.append(
                f'Warning: {key}: "{equality.text}" is an equality on reals, and {reason}. Almost no design '
                "keeps it, so the search may find none, or stay near the first. Solve it for one variable in "
                '[formulas], or allow a tolerance, as in "abs(a * b - 1) <= 0.01".'
            )
        return genes[:0]

    def _has_real_guard(self, equality: Equality) -> bool:
        return any(not v.levels for name, v in self._variables.items() if name in equality.guard_names)

    def _plane(self, stage: list[tuple[Equality, Ints]]) -> "_Plane":
        equalities = [equality for equality, _ in stage]
        genes = np.unique(np.concatenate([genes for _, genes in stage]))
        named = self._genes_of(name for each in equalities for name in each.names | each.guard_names)
        return _Plane(self._space, equalities, genes, np.setdiff1d(named, genes))

    def _axes(self, names: Iterable[str]) -> frozenset[str]:
        """The columns of the cases with which these inputs change."""
        variables = self._variables
        return frozenset(a for n in names for a in ((variables[n].over or ()) if n in variables else [n]))

    def _genes_of(self, names: Iterable[str]) -> Ints:
        spans = [self._space.spans[name] if name in self._variables else slice(0, 1) for name in names]
        return np.array(
            sorted({gene for span in spans for gene in range(span.start, span.stop)}), dtype=np.intp
        )


class _Plane:
    """Linear equalities in `genes`. Their coefficients may depend on the `deciding` genes."""

    def __init__(self, space: Space, equalities: list[Equality], genes: Ints, deciding: Ints) -> None:
        self._equalities, self._genes, self._deciding = equalities, genes, deciding
        self._low, self._high = space.low[genes], space.high[genes]
        self._extents = np.where(self._high > self._low, self._high - self._low, 1)
        self._is_lattice = not space.real[genes[0]]
        self._known: dict[bytes, tuple[Floats, Floats, Floats]] = {}

    def holds(self, designs: Floats) -> Mask:
        holds = np.empty(len(designs), dtype=bool)
        for rows in _alike(designs, self._deciding):
            normals, levels, tolerances = self._coefficients(designs[rows[0]])
            # Well within what the rule forgives, which leaves room for rounding a design to fewer digits.
            holds[rows] = (np.abs(self._units(designs[rows]) @ normals.T - levels) <= tolerances / 4).all(
                axis=1
            )
        return holds

    def moved(self, designs: Floats, in_use: Mask) -> Floats:
        designs, off = designs.copy(), np.flatnonzero(~self.holds(designs))
        for rows in _alike(designs[off], self._deciding):
            normals, levels, _ = self._coefficients(designs[off[rows[0]]])
            if not (np.isfinite(normals).all() and np.isfinite(levels).all()):
                continue
            cells, before = np.ix_(off[rows], self._genes), self._units(designs[off[rows]])
            # Equal rows must stay equal to the last bit, which a matrix product does not promise.
            seen: dict[bytes, int] = {}
            twins = [
                seen.setdefault(key.tobytes(), row)
                for row, key in enumerate(np.hstack([before, in_use[cells]]))
            ]
            after = onto_plane(before, normals, levels, in_use[cells])[twins]
            values = np.where(
                after < 1, np.minimum(self._low + after * self._extents, self._high), self._high
            )
            if self._is_lattice:
                slopes, pairs = normals / self._extents, zip(values, in_use[cells], strict=True)
                designs[cells] = [onto_lattice(row, slopes, levels, self._high, free) for row, free in pairs]
            else:
                designs[cells] = np.where(after == before, designs[cells], values + 0.0)
        return designs

    def _units(self, designs: Floats) -> Floats:
        return np.asarray((designs[:, self._genes] - self._low) / self._extents)

    def _coefficients(self, design: Floats) -> tuple[Floats, Floats, Floats]:
        """Normals, levels and tolerances on the unit cube, read off at its lowest corner and the neighbours."""
        key = design[self._deciding].tobytes()
        if key not in self._known:
            if (
                len(self._known) * len(self._genes) > _MOST_REMEMBERED * 100
                or len(self._known) > _MOST_REMEMBERED
            ):
                self._known.clear()
            corner = design.copy()
            corner[self._genes] = self._low
            normals, levels, tolerances = [], [], []
            for equality in self._equalities:
                base = equality.misses(corner)
                slopes = np.zeros((len(base), len(self._genes)))
                for place, gene in enumerate(self._genes):
                    corner[gene] = self._high[place]
                    slopes[:, place] = equality.misses(corner) - base
                    corner[gene] = self._low[place]
                normals.append(slopes)
                levels.append(-base)
                tolerances.append(np.full(len(base), equality.tolerance))
            self._known[key] = np.concatenate(normals), np.concatenate(levels), np.concatenate(tolerances)
        return self._known[key]


def _alike(designs: Floats, genes: Ints) -> Iterator[Ints]:
    """The rows in groups that agree in these genes."""
    groups: dict[bytes, list[int]] = {}
    for row, values in enumerate(designs[:, genes]):
        groups.setdefault(values.tobytes(), []).append(row)
    return map(np.array, groups.values())
