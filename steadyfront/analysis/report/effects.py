"""Which genes explain a quantity: a sum of one smooth curve for each, fitted by least squares.

A search breeds good values together, so the curves are fitted jointly: one by one, every gene would seem to
matter.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from steadyfront.protocols.space import Floats, Ints, Space

_MOST_ROWS = 4000
_MOST_CELLS = 600_000
_MOST_GENES = 40
_FEWEST_ROWS = 12
_ROWS_A_GENE = 6
_DEGREE = 3
_MOST_CHOICES = 12
_RIDGE = 1e-4
_FALSE_ALARMS = 0.2
_LEAST_SHARE = 0.005
_MONOTONIC = 0.8


class Effect(NamedTuple):
    share: float
    """Of the quantity's variance."""
    shape: Literal["rises", "falls", "varies"]


def affordable_rows(space: Space) -> int:
    return min(_MOST_ROWS, max(200, _MOST_CELLS // space.length))


class Effects:
    """Prepared once for a set of designs, and then asked about any quantity measured on them."""

    def __init__(self, space: Space, genes: Floats, groups: Ints | None = None) -> None:
        """With `groups`, numbered from 0 without gaps, only differences within a group count."""
        self._groups = np.zeros(len(genes), dtype=np.intp) if groups is None else groups
        self._unit = space.to_unit(genes)
        self._is_choice = [variable.kind == "choice" and not variable.ordered for variable in space.owners]
        varying = np.flatnonzero(np.ptp(genes, axis=0)).tolist() if len(genes) >= _FEWEST_ROWS else []
        self._bases = {gene: self._basis(gene) for gene in varying}

    def on(self, values: Floats) -> dict[int, Effect]:
        """The genes whose effect stands out from chance."""
        if not self._bases or not (size := np.linalg.norm(centred := self._centred(values))) > 0:
            return {}
        target = centred / size
        genes = self._promising(target)
        basis = np.hstack([self._bases[gene] for gene in genes])
        inverse = np.linalg.inv(basis.T @ basis + _RIDGE * np.eye(basis.shape[1]))
        weights = inverse @ (basis.T @ target)
        noise = max(((target - basis @ weights) ** 2).sum() / max(1, len(target) - len(weights) - 1), 1e-12)
        surprise = math.log(len(self._bases) / _FALSE_ALARMS)
        curves, start = {}, 0
        for gene in genes:
            freedom = self._bases[gene].shape[1]
            own, start = slice(start, start + freedom), start + freedom
            # What the fit would lose without this gene, against a bound on the chi-squared tail.
            loss = weights[own] @ np.linalg.solve(inverse[own, own], weights[own])
            if loss / noise > freedom + 2 * math.sqrt(freedom * surprise) + 2 * surprise:
                curves[gene] = self._bases[gene] @ weights[own]
        explained = max(0.0, 1 - float(((target - sum(curves.values())) ** 2).sum()))
        total = sum(float(curve @ curve) for curve in curves.values())
        return {
            gene: Effect(explained * float(curve @ curve) / total, self._shape(gene, curve))
            for gene, curve in curves.items()
            if explained * (curve @ curve) > _LEAST_SHARE * total
        }

    def _basis(self, gene: int) -> Floats:
        """Orthonormal columns that span the gene's possible curves."""
        column = self._unit[:, gene]
        values, counts = np.unique(column, return_counts=True)
        if self._is_choice[gene]:
            common = values[np.argsort(-counts, kind="stable")[:-1][:_MOST_CHOICES]]
            terms = np.equal.outer(column, common).astype(float)
        else:
            powers = min(_DEGREE, len(values) - 1) + 1
            centred = (column - column.mean()) / (np.ptp(column) or 1)
            terms = np.vander(centred, powers, increasing=True)[:, 1:]
        return np.asarray(np.linalg.qr(np.column_stack(list(map(self._centred, terms.T))))[0])

    def _centred(self, values: Floats) -> Floats:
        return np.asarray(
            values - (np.bincount(self._groups, values) / np.bincount(self._groups))[self._groups]
        )

    def _promising(self, target: Floats) -> list[int]:
        """As many genes as the rows can support: each the one that best explains what is still unexplained."""
        genes = list(self._bases)
        most = min(_MOST_GENES, len(target) // _ROWS_A_GENE)
        if len(genes) <= most:
            return genes
        widths = np.array([basis.shape[1] for basis in self._bases.values()])
        whole, rest = np.hstack(list(self._bases.values())), target.copy()
        chosen: list[int] = []
        for _ in range(most):
            gains = np.bincount(np.arange(len(genes)).repeat(widths), (rest @ whole) ** 2, len(genes))
            gains[chosen] = -1
            # Going on into the noise would overfit, and make chance look significant.
            if chosen and gains.max() < (rest @ rest) / len(rest) * 2 * math.log(len(genes) / _FALSE_ALARMS):
                break
            chosen.append(int(gains.argmax()))
            basis = self._bases[genes[chosen[-1]]]
            rest -= basis @ (rest @ basis)
        return [genes[index] for index in chosen]

    def _shape(self, gene: int, curve: Floats) -> Literal["rises", "falls", "varies"]:
        trend = 0.0 if self._is_choice[gene] else np.corrcoef(self._centred(self._unit[:, gene]), curve)[0, 1]
        return "rises" if trend > _MONOTONIC else "falls" if trend < -_MONOTONIC else "varies"
