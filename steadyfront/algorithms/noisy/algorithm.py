"""Shares the evaluations between the usual `auto`, designs chosen on estimates, and replicates."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from steadyfront.algorithms.auto import Auto
from steadyfront.algorithms.base import Algorithm, Options, Snapshot
from steadyfront.algorithms.base_cases import ExpectsDesigns
from steadyfront.algorithms.noisy.explorer import Explorer
from steadyfront.algorithms.noisy.measured import MeasuredDesigns
from steadyfront.models.threads import one_thread
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import NO_ID, UNASKED, Candidate, Result
from steadyfront.protocols.space import Floats

if TYPE_CHECKING:
    from steadyfront.algorithms.noisy.front import EstimatedFront

FEWEST_TO_ESTIMATE = 12
# Estimates get the least share of the evaluations up to the first noise, and the most from the second.
# Noise is in units of the front's extent.
NOISE_RANGE, SHARE_RANGE = (0.002, 0.03), (0.1, 0.9)
REPLICATE_SHARE = 0.1
"""Of the evaluations that estimates get."""
_BATCH_RANGE = (3, 64)


class NoisyAuto(Algorithm[Options], ExpectsDesigns):
    """The usual `auto` explores, and estimates settle the front."""

    measures_again = True

    def __init__(self, problem: Problem, options: Options, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self._inner = Auto(problem, options, rng)
        self._explorer = Explorer(self._inner, self.candidate)
        self._measured = MeasuredDesigns(problem, rng)
        self._front: EstimatedFront | None = None
        self._queue: deque[tuple[Floats, bool]] = deque()
        self._in_flight: dict[int, Floats] = {}
        self._expected: list[Floats] = []

    def ask(self, count: int) -> list[Candidate]:
        candidates = []
        is_opening = self._measured.successes < FEWEST_TO_ESTIMATE
        if not is_opening:
            if self._front is None:
                self._plan(count)
            wanted = min(int(self.rng.binomial(count, self._share())), _BATCH_RANGE[1])
            if len(self._queue) < wanted:
                self._plan(wanted)
            for _ in range(min(wanted, len(self._queue))):
                genes, again = self._queue.popleft()
                candidates.append(replace(self.candidate(genes), again=again))
                self._in_flight[self.asked] = genes
        # In a space of a few designs, only replicates can bring enough results for estimates.
        return candidates + self._explorer.ask(count - len(candidates), again=is_opening)

    def tell(self, result: Result) -> None:
        if self._explorer.tell(result):
            self._measured.add(result)
        else:
            del self._in_flight[result.candidate]
            self.adopt([replace(result, candidate=UNASKED)] if result.id != NO_ID else [])

    def adopt(self, results: Sequence[Result]) -> None:
        arrived = {result.genes.tobytes() for result in results}
        self._expected = [genes for genes in self._expected if genes.tobytes() not in arrived]
        if firsts := [result for result in results if self._measured.add(result)]:
            self._inner.adopt(firsts)

    def expect(self, designs: Floats) -> None:
        self._inner.expect(designs)
        self._expected = list(designs)

    def pace(self, seconds: float) -> None:
        self._inner.pace(seconds)

    def snapshot(self) -> Snapshot:
        snapshot = self._inner.snapshot()
        return snapshot if self._front is None else {**snapshot, "archive": self._front.ids}

    def choice(self) -> str:
        return self._inner.choice()

    def _share(self) -> float:
        noise = max(self._front.noise if self._front else 0.0, 1e-9)
        return float(np.interp(np.log(noise), np.log(NOISE_RANGE), SHARE_RANGE))

    def _plan(self, wanted: int) -> None:
        """Estimates the front anew, and queues the next batch. Later results each change it less."""
        from steadyfront.algorithms.noisy.front import EstimatedFront
        from steadyfront.algorithms.noisy.refinement import refined

        measured = self._measured
        size = int(np.clip(max(wanted, measured.successes // 25), *_BATCH_RANGE))
        pending = [*self._expected, *self._in_flight.values(), *(genes for genes, _ in self._queue)]
        with one_thread():
            front = self._front = EstimatedFront(self.problem, measured, self._front)
            # The first replicates tell noise from roughness, so they come early.
            chance = 0.5 if measured.replicates < 4 else REPLICATE_SHARE
            new = refined(front, pending, size - int(self.rng.binomial(size, chance)), self.rng)
            batch = [(genes, False) for genes in new]
            batch += [(genes, True) for genes in front.least_settled(size - len(new), pending)]
        self._queue.extend(batch[row] for row in self.rng.permutation(len(batch)))
