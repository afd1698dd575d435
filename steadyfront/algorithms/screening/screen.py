"""The models as an algorithm sees them: it says what it sent and what came back, and has designs scored."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from steadyfront.algorithms.screening.acquisition import Acquisition
from steadyfront.algorithms.screening.archive import Archive
from steadyfront.models.features import Features
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import NO_ID, Result
from steadyfront.protocols.space import Floats, Mask

if TYPE_CHECKING:
    from steadyfront.models.surrogate import Surrogate

TRAINING_SIZE = 180
FEWEST_TO_MODEL = 5
MOST_IN_FLIGHT = 100
# Designs are remembered, so as not to be proposed again, until there are so many. The cache does the rest.
_MOST_SEEN = 200_000
_PICKS_AT_ONCE = 20


class Screen:
    """SciPy is imported by the first fit, so that the first designs go out without waiting for it."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self.features = Features(problem.space)
        self.archive = Archive(problem)
        self._seen: set[int] = set()
        self._in_flight: dict[int, Floats] = {}
        self._unlearnt = 0

    @property
    def can_model(self) -> bool:
        return self.archive.measured >= FEWEST_TO_MODEL

    @cached_property
    def surrogate(self) -> "Surrogate":
        from steadyfront.models.surrogate import Surrogate

        return Surrogate(self.features, len(self._problem.objectives))

    def sent(self, designs: Floats) -> None:
        if len(self._seen) > _MOST_SEEN:
            self._seen.clear()
        for genes in designs:
            self._seen.add(key := _key(genes))
            self._in_flight[key] = genes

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

    def fresh(self, designs: Floats) -> Mask:
        """Which designs were never sent, and repeat none before them."""
        rows = {_key(genes): row for row, genes in reversed(list(enumerate(designs)))}
        fresh = np.zeros(len(designs), dtype=bool)
        fresh[[row for key, row in rows.items() if key not in self._seen]] = True
        return fresh

    def allowed(self, genes: Floats) -> bool:
        """Rules cost nothing to check, so they need no model."""
        return not self._problem.rules or not self._problem.broken_rules(genes)

    @contextmanager
    def fitted(self, training_size: int, most_iterations: int = 1) -> Iterator[None]:
        """Fits the models, and holds BLAS to one thread: more only fight the workers over matrices this small."""
        surrogate, archive = self.surrogate, self.archive
        with self._thread_pools.limit(limits=1, user_api="blas"):
            rows = archive.training_rows(training_size)
            # Small fits are cheap, and the first ones have most to learn.
            iterations = 3 if len(rows) < 60 else min(most_iterations, 1 + self._unlearnt // 8)
            table = archive.table[rows]
            surrogate.fit(table.genes, table.objectives, archive.constraints[rows], iterations)
            self._unlearnt = 0
            yield

    def acquisition(self, explore: bool = False) -> Acquisition:
        in_flight = np.array(list(islice(reversed(self._in_flight.values()), MOST_IN_FLIGHT)))
        return Acquisition(self.surrogate, self.archive, in_flight, self._rng, explore)

    def safest_first(self, designs: Floats) -> Floats:
        """The same designs, with those that are likely to fail moved to the end. Needs a fit."""
        risks = -self.surrogate.log_chance_to_run(self.features(designs))
        return designs[np.argsort(np.maximum(risks, 1), kind="stable")]

    def brood(self, breed: Callable[[int], Floats], count: int, factor: int) -> Floats:
        """`count` children of a genetic algorithm, most of them the best of `factor` times as many."""
        # One in five goes unscreened, so that a wrong model cannot starve the search.
        unscreened = count if not self.can_model else int(self._rng.binomial(count, 0.2))
        parts = []
        if unscreened < count:
            with self.fitted(TRAINING_SIZE, most_iterations=8):
                for left in range(count - unscreened, 0, -_PICKS_AT_ONCE):
                    acquisition, picks = self.acquisition(), min(left, _PICKS_AT_ONCE)
                    children = breed(picks * factor)
                    parts.append(
                        acquisition.best(
                            acquisition.assess(children[self.fresh(children)]), picks, self.allowed
                        ).genes
                    )
                    self.sent(parts[-1])
        if missing := count - sum(map(len, parts)):
            parts.append(breed(missing))
            self.sent(parts[-1])
        return np.vstack(parts)

    @cached_property
    def _thread_pools(self) -> Any:
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController()


def _key(genes: Floats) -> int:
    return hash(genes.tobytes())
