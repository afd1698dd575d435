"""The way from cells to a design's objectives, cut into steps so that one cell is quick to exchange.

    outputs of a cell → its *terms* → the design's *sums* over its cases → *totals*

Totals are the objectives, all minimised, and then the excess over each limit on a total.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from steadyfront.algorithms.auto_cases.splitting import Splitter
from steadyfront.protocols.case_problem import CaseProblem
from steadyfront.protocols.expressions.expression import Expression
from steadyfront.protocols.expressions.list_math import for_many
from steadyfront.protocols.space import Floats, Ints

EVERY_CASE = slice(None)
FAILURE = 1e3
"""The violation of a cell that failed, or whose terms are undefined."""


class Terms:
    """A cell's terms are, in this order: `additive`, `raw`, `peaks` and `limits`.

    The last two limits are the risk of failure and the rules. The raw terms are the cell's outputs and
    setting, and are there only if some total is inseparable.

    A design's sums are: how far its cells break their limits, the additive terms' sums, every case's raw
    terms, and from `added` on the peaks' maxima.
    """

    def __init__(self, problem: CaseProblem) -> None:
        self._totals, self._cases = problem.totals, problem.cases
        cases, outputs = problem.cases, problem.totals.outputs
        self.case_count, self.objective_count = cases.count, len(problem.objectives)
        self.output_count = len(outputs)
        named = problem.totals.named(np.zeros(1, np.intp), cases.space.low[None], np.ones((1, len(outputs))))
        trees = {name: total.tree for name, total in problem.totals.expressions.items()}
        splitter = Splitter(trees, named)
        of_totals = [limit for limit in problem.limits if limit.name in trees]
        of_cases = [limit for limit in problem.limits if limit.name not in trees]
        outer = [splitter.split(name, of_limit=False) for name in problem.objectives]
        outer += [splitter.split(limit.name, of_limit=True) for limit in of_totals]
        self._outer = [
            _evaluator(text, text.isidentifier() and text[0] == "_") if text else None for text in outer
        ]
        self._names = [*problem.objectives, *(limit.name for limit in of_totals)]
        self._offsets = np.array([0.0] * self.objective_count + [limit.value for limit in of_totals])
        self._divisors = np.array([*problem.signs, *(limit.scale for limit in of_totals)])
        self._limited = [outputs.index(limit.name) for limit in of_cases]
        self._case_bounds = np.array([limit.value for limit in of_cases])
        self._case_divisors = np.array([limit.scale for limit in of_cases])

        additive = [place for place, term in enumerate(splitter.terms) if term.kind != "max"]
        peaks = [place for place, term in enumerate(splitter.terms) if term.kind == "max"]
        raw = (len(outputs) + cases.space.length) * (None in outer)
        edges = np.cumsum([0, len(additive), raw, len(peaks), len(of_cases) + 2]).tolist()
        self.additive, self.raw, self.peaks, self.limits = map(slice, edges, edges[1:])
        self.count: int = edges[-1]
        self.added = 1 + len(additive) + raw * cases.count
        self.sum_count = self.added + len(peaks)
        columns = np.r_[self.additive, self.peaks].tolist()
        places = np.r_[1 : 1 + len(additive), self.added : self.sum_count].tolist()
        ordered = [splitter.terms[place] for place in additive + peaks]
        self._inner = {
            column: _evaluator(term.text, term.text in outputs)
            for column, term in zip(columns, ordered, strict=True)
        }
        self._places = {f"_{term}": place for term, place in zip(additive + peaks, places, strict=True)}
        self.of_limit = np.zeros(self.count, dtype=bool)
        self.of_limit[columns] = [term.of_limit for term in ordered]
        are_means = np.array([term.kind == "mean" for term in ordered[: len(additive)]], dtype=bool)
        self._weights = np.where(are_means, cases.weights[:, None] / cases.weights.sum(), 1.0)

    def __call__(self, cases: Ints, settings: Floats, values: Floats) -> Floats:
        """The terms of cells that keep the rules. The values of a cell that failed are NaN."""
        terms = np.zeros((len(cases), self.count))
        named = self._totals.named(cases, settings, values)
        for column, inner in self._inner.items():
            terms[:, column] = inner(named)
        if self.raw.stop > self.raw.start:
            terms[:, self.raw] = np.hstack([values, settings])
        terms[:, self.limits.start : -2] = self.excess(values)
        undefined = ~np.isfinite(terms).all(axis=1) | np.isnan(values).any(axis=1)
        terms[undefined] = 0
        terms[:, -2] = np.where(undefined, FAILURE, -1)
        return terms

    def excess(self, values: Floats) -> Floats:
        """Over each limit that holds in every case."""
        return np.asarray((values[:, self._limited] - self._case_bounds) / self._case_divisors)

    def violations(self, terms: Floats, units: Floats | float = 1.0) -> Floats:
        return np.asarray((np.maximum(terms[..., self.limits], 0) / units).sum(axis=-1))

    def sums(
        self,
        terms: Floats,
        cases: Ints | slice = EVERY_CASE,
        units: Floats | float = 1.0,
        blur: Floats | None = None,
    ) -> Floats:
        """Of terms that are … × case × term. With `blur`, the maxima are soft by about so much."""
        sums = np.zeros((*terms.shape[:-2], self.sum_count))
        sums[..., 0] = self.violations(terms, units).sum(axis=-1)
        first_raw = 1 + self.additive.stop
        sums[..., 1:first_raw] = np.einsum("...ct,ct->...t", terms[..., self.additive], self._weights[cases])
        if first_raw < self.added:
            places = np.arange(first_raw, self.added).reshape(self.case_count, -1)
            sums[..., places[cases]] = terms[..., self.raw]
        peaks = terms[..., self.peaks]
        if blur is None:
            sums[..., self.added :] = peaks.max(axis=-2, initial=-np.inf)
        else:
            sums[..., self.added :] = blur * np.logaddexp.reduce(peaks / blur, axis=-2, initial=-np.inf)
        return sums

    def join(self, one: Floats, other: Floats, blur: Floats | None = None) -> Floats:
        """The sums of two sets of cases together."""
        joined, peaks = one + other, (one[..., self.added :], other[..., self.added :])
        joined[..., self.added :] = (
            np.maximum(*peaks) if blur is None else blur * np.logaddexp(peaks[0] / blur, peaks[1] / blur)
        )
        return joined

    def totals(self, sums: Floats) -> Floats:
        """NaN where they are undefined."""
        totals = np.empty((*sums.shape[:-1], len(self._outer)))
        named = {name: sums[..., place] for name, place in self._places.items()}
        whole = self._inseparable(sums) if None in self._outer else {}
        for column, (name, outer) in enumerate(zip(self._names, self._outer, strict=True)):
            totals[..., column] = outer(named) if outer else whole[name].reshape(sums.shape[:-1])
        return np.asarray((totals - self._offsets) / self._divisors)

    def rates(self, sums: Floats, steps: Floats) -> Floats:
        """Case × term × total: how fast the totals grow with each term, taking each peak to be the highest.

        `steps` are the usual sizes of the terms' changes.
        """
        nudges = 1e-5 * np.concatenate(
            [[1.0], steps[self.additive], np.tile(steps[self.raw], self.case_count), steps[self.peaks]]
        )
        totals = self.totals(np.vstack([sums, sums + np.diag(nudges)]))
        by_sum = np.nan_to_num((totals[1:] - totals[0]) / nudges[:, None], posinf=0, neginf=0)
        first_raw = 1 + self.additive.stop
        rates = np.zeros((self.case_count, self.count, len(self._outer)))
        rates[:, self.additive] = self._weights[..., None] * by_sum[1:first_raw]
        rates[:, self.raw] = by_sum[first_raw : self.added].reshape(rates[:, self.raw].shape)
        rates[:, self.peaks] = by_sum[self.added :]
        return rates

    def _inseparable(self, sums: Floats) -> dict[str, Floats]:
        raw = sums[..., 1 + self.additive.stop : self.added]
        raw = raw.reshape(-1, self.case_count, self.raw.stop - self.raw.start)
        values, settings = np.split(raw, [self.output_count], axis=2)
        settings = np.where(self._cases.space.real, settings, np.rint(settings))
        return self._totals.work_out(self._cases.design_of(settings), values)


def _evaluator(text: str, is_name: bool) -> Callable[[dict[str, Any]], Any]:
    """An output's name need not be one that an expression can hold, and is quicker to look up."""
    if is_name:
        return operator.itemgetter(text)
    return partial(for_many, Expression(text).evaluate, count=1)
