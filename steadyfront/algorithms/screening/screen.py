"""The models as an algorithm sees them: it says what it sent and what came back, and has designs scored."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from steadyfront.algorithms.screening.acquisition import Acquisition, Focus
from steadyfront.algorithms.screening.archive import Archive
from steadyfront.models import MOST_TERM_MODELS
from steadyfront.models.composition import MOST_NUMBERS, Composition, Measured, Terms
from steadyfront.models.features import Features
from steadyfront.models.threads import one_thread
from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import NO_ID, Result
from steadyfront.protocols.space import Floats, Ints, Mask

if TYPE_CHECKING:
    from steadyfront.models.surrogate import Surrogate

TRAINING_SIZE = 180
FEWEST_TO_MODEL = 5
MOST_IN_FLIGHT = 100
MOST_ITERATIONS = 12
# Designs are remembered, so as not to be proposed again, until there are so many. The cache does the rest.
_MOST_SEEN = 200_000
_PICKS_AT_ONCE = 20


class Screen:
    """SciPy is imported by the first fit, so that the first designs go out without waiting for it."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self._rng = problem, rng
        self.features = Features(problem.space)
        self.archive = Archive(problem)
        self._terms = Terms(problem)
        self._unread: dict[int, Outputs] = {}
        self._measured: dict[int, Measured] = {}
        self.has_lists = False
        """Whether its objectives or constraints follow from lists that can be modelled item by item."""
        self._seen: set[int] = set()
        self._in_flight: dict[int, Floats] = {}
        self._unlearnt = 0
        self._has_fitted = False

    @property
    def can_model(self) -> bool:
        return self.archive.measured >= FEWEST_TO_MODEL

    @cached_property
    def surrogate(self) -> "Surrogate":
        from steadyfront.models.surrogate import Surrogate

        return Surrogate(self.features, len(self.problem.objectives))

    def sent(self, designs: Floats) -> None:
        if len(self._seen) > _MOST_SEEN:
            self._seen.clear()
        for genes in designs:
            self._seen.add(key := _key(genes))
            self._in_flight[key] = genes

    def returned(self, genes: Floats) -> None:
        """The design that was sent as these genes is no longer in flight, whatever was simulated in its place."""
        self._in_flight.pop(_key(genes), None)

    def read_outputs(self, id: int, outputs: Outputs) -> None:
        """The raw outputs of a result that is about to be added."""
        if self._terms:
            self._unread[id] = outputs

    def add(self, results: Sequence[Result]) -> None:
        """Results of any origin. Those that repeat a design in the archive are dropped."""
        known = set(self.archive.table.ids.tolist())
        news = []
        for result in results:
            self._seen.add(key := _key(result.genes))
            self._in_flight.pop(key, None)
            if result.id == NO_ID or result.id not in known:
                known.add(result.id)
                news.append(result)
        self.archive.add(news)
        self._unlearnt += len(news)
        if self._terms:
            self._measure(news)

    def novel(self, designs: Floats) -> Floats:
        """The designs as they would be simulated, without those that are not fresh."""
        designs = self.problem.canonical_rows(designs)
        return designs[self.fresh(designs)]

    def fresh(self, designs: Floats) -> Mask:
        """Which designs were never sent, and repeat none before them."""
        rows = {_key(genes): row for row, genes in reversed(list(enumerate(designs)))}
        fresh = np.zeros(len(designs), dtype=bool)
        fresh[[row for key, row in rows.items() if key not in self._seen]] = True
        return fresh

    def allowed(self, genes: Floats) -> bool:
        """Rules cost nothing to check, so they need no model."""
        return not self.problem.rules or not self.problem.broken_rules(genes)

    def first_allowed(self, designs: Floats, count: int) -> Floats:
        return np.reshape(list(islice(filter(self.allowed, designs), count)), (-1, designs.shape[1]))

    def fit(self, training_size: int, around: Ints | None = None) -> None:
        """Fits the models to the whole front, or to the designs around some rows of the archive."""
        archive = self.archive
        rows = archive.training_rows(training_size, around)
        if np.isnan(archive.table.objectives[rows, 0]).all():
            rows = archive.training_rows(training_size)
        # Small fits are cheap, and the first ones have most to learn.
        iterations = max(3 * (len(rows) < 60), min(MOST_ITERATIONS, 1 + self._unlearnt // 8))
        if not self._has_fitted:
            iterations, self._has_fitted = MOST_ITERATIONS, True
        ran = rows[~np.isnan(archive.table.objectives[rows, 0])]
        composition = self.composition(ran, MOST_TERM_MODELS) if self._terms else None
        self.surrogate.fit(archive.table.genes[rows], self._outputs(rows), iterations, composition)
        self._unlearnt = 0

    def composition(self, rows: Ints, most: int) -> Composition:
        """What to model of these rows of the archive, none of which failed."""
        measured = [self._measured.get(id, {}) for id in self.archive.table.ids[rows].tolist()]
        return Composition(self._terms, measured, self._outputs(rows), most)

    def in_flight(self) -> Floats:
        """The latest of the designs that are out."""
        designs = list(islice(reversed(self._in_flight.values()), MOST_IN_FLIGHT))
        return np.reshape(designs, (-1, self.problem.space.length))

    def acquisition(self, focus: Focus) -> Acquisition:
        return Acquisition(self.surrogate, self.features, self.archive, self.in_flight(), focus, self._rng)

    def brood(self, breed: Callable[[int], Floats], count: int, factor: int) -> Floats:
        """`count` children of a genetic algorithm, most of them the best of `factor` times as many."""
        # One in five goes unscreened, so that a wrong model cannot starve the search.
        unscreened = count if not self.can_model else int(self._rng.binomial(count, 0.2))
        parts = []
        if unscreened < count:
            with one_thread():
                self.fit(TRAINING_SIZE)
                for left in range(count - unscreened, 0, -_PICKS_AT_ONCE):
                    acquisition, picks = self.acquisition(Focus()), min(left, _PICKS_AT_ONCE)
                    children = acquisition.assess(self.novel(breed(picks * factor)))
                    parts.append(acquisition.best(children, picks, self.allowed).genes)
                    self.sent(parts[-1])
        if missing := count - sum(map(len, parts)):
            parts.append(self.problem.canonical_rows(breed(missing)))
            self.sent(parts[-1])
        return np.vstack(parts)

    def _outputs(self, rows: Ints) -> Floats:
        return np.hstack([self.archive.table.objectives[rows], self.archive.constraints[rows]])

    def _measure(self, news: Sequence[Result]) -> None:
        """Keeps the terms of the designs that the archive keeps."""
        kept = set(self.archive.table.ids.tolist())
        self._measured = {id: terms for id, terms in self._measured.items() if id in kept}
        for result in news:
            if (outputs := self._unread.pop(result.id, None)) and result.id in kept:
                self._measured[result.id] = self._terms.measure(result.genes, outputs)
        rows = self.archive.ranking[:10]
        if len(rows := rows[~np.isnan(self.archive.table.objectives[rows, 0])]):
            self.has_lists = self.composition(rows, MOST_NUMBERS).has_lists


def _key(genes: Floats) -> int:
    return hash(genes.tobytes())
