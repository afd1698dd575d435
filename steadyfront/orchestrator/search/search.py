"""An algorithm behind its rules and its cache: turns results into new designs, with no I/O.

Every call to the algorithm is logged as a step, and all else follows from those calls, so that replaying
the steps rebuilds the search exactly.
"""

import dataclasses
import hashlib
import itertools
import struct
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from steadyfront.algorithms.base import Algorithm
from steadyfront.algorithms.base_cases import ExpectsDesigns, ReadsOutputs
from steadyfront.algorithms.plans import Plan
from steadyfront.orchestrator.stopping import MOST_KNOWN_IN_A_ROW, Ending, SearchLimits
from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.results import NO_ID, UNASKED, Candidate, Design, Result, Step, WholeDesign
from steadyfront.protocols.space import Floats

# Beyond this many candidates that repeat designs in flight, only a result can bring something new.
_MOST_WAITING = 256
_NEAR = 0.02
_LARGEST_BATCH = 256
_HEAD = struct.Struct("dd")


class News(NamedTuple):
    """What has happened in a search, for those who store and show it."""

    steps: list[Step]
    feasible: list[Floats]
    """The objectives of the feasible designs that it has learnt of."""
    whole_designs: list[WholeDesign]


class Diverged(Exception):
    """The algorithm no longer asks for the designs that are stored."""


@dataclass(slots=True)
class _Open:
    """A design whose result the algorithm has not been told."""

    genes: Floats
    key: bytes
    own: int
    repeats: tuple[int, ...] = ()
    """Other candidates with the same genes."""


def design_key(genes: Floats) -> bytes:
    return hashlib.blake2b((genes + 0.0).tobytes(), digest_size=16).digest()


class Search:
    """With a `window`, results are told in the order of their ids and so many designs are always open.

    Timing then has no way in. Without one, results are told as they come, and the caller says how many
    designs it wants. `in_batches` lets a window take in all that the algorithm has at hand.
    """

    def __init__(
        self,
        algorithm: Algorithm[Any],
        *,
        repeats: int = 1,
        window: int | None = None,
        stagnation: int | None = None,
        in_batches: bool = False,
    ) -> None:
        self.algorithm = algorithm
        self.problem = algorithm.problem.simulated
        self.ending: Ending | None = None
        self.cache_hits = 0
        self.told = 0
        self.assembles = False
        """With cases: whether inherited simulations that are part of no whole design are made into some."""
        self._repeats = repeats
        self._window = window
        # A batch would run past the result at which stagnation ends a run.
        self._in_batches = in_batches and not stagnation
        self.limits = SearchLimits(algorithm.problem, stagnation, repeats)
        self.next_id = 1
        self._news = News([], [], [])
        # Packed, since a million of these must fit in memory: id, violation, objectives, constraints.
        self._cache: dict[bytes, bytes] = {}
        self._open: dict[int, _Open] = {}
        self._open_by_key: dict[bytes, _Open] = {}
        self._early: dict[int, Outputs | None] = {}
        self._waiting = 0
        self._moved: dict[int, Floats] = {}
        self._is_replaying = False
        self._reader = algorithm if isinstance(algorithm, ReadsOutputs) else None

    def inherit(
        self,
        finished: Iterable[tuple[Design, Outputs | None]],
        pending: Sequence[Design],
        next_id: int,
        stagnation: int,
    ) -> None:
        """Start from designs that this algorithm never asked for, the last `stagnation` without progress."""
        self._inherit(finished, pending, next_id)
        self.limits.note_designs([], 0, stagnation)

    def note_moved(self, design: Design, asked: Floats) -> None:
        """A test bench has measured this design in place of the one asked for. Call it before a replay."""
        self._moved[design.id] = design.genes
        space = self.problem.space
        is_near = abs(design.genes - asked) <= space.real * _NEAR * (space.high - space.low)
        # A grid that starts anew would otherwise ask for the same points again.
        if is_near.all() and (packed := self._cache.get(design_key(design.genes))):
            self._cache.setdefault(design_key(asked), packed)

    def advance(
        self, finished: Iterable[tuple[int, Outputs | None]], wanted: int, pace: float | None = None
    ) -> list[Design]:
        """Take the outputs of finished designs (None for a failure), and return new designs to simulate."""
        designs: list[Design] = []
        if self._window is None:
            if pace is not None:
                self._pace(pace)
            self._tell(list(finished))
            self._fill(designs, wanted)
            return designs
        self._early.update(finished)
        while True:
            if len(self._open) < self._window:
                self._fill(designs, len(designs) + self._window - len(self._open))
            # Up to the result that makes room in the window.
            oldest = itertools.islice(self._open, max(1, len(self._open) - self._window + 1))
            if not (due := list(itertools.takewhile(self._early.__contains__, oldest))):
                return designs
            self._tell([(id, self._early.pop(id)) for id in due])

    def conclude(self) -> None:
        """No more results will come in this command. Changes nothing that a later one would see."""

    def take_news(self) -> News:
        news, self._news = self._news, News([], [], [])
        return news

    def replay(
        self,
        steps: Iterable[Step],
        genes_of: Callable[[int], Floats | None],
        outputs: Mapping[int, Outputs | None],
    ) -> None:
        """Repeat stored steps. Raises `Diverged` if they now lead to other designs."""
        self._is_replaying = True
        for step in steps:
            if isinstance(step, float):
                self._pace(step)
            elif step > 0:
                if step not in self._open or step not in outputs:
                    raise Diverged
                self._tell([(step, outputs[step])])
            else:
                for design in self._ask(-step):
                    recorded = genes_of(design.id)
                    if recorded is None or not (
                        design.id in self._moved or np.array_equal(recorded, design.genes)
                    ):
                        raise Diverged
        self._is_replaying = False
        self._news.steps.clear()

    @property
    def open_ids(self) -> list[int]:
        return list(self._open)

    def _inherit(
        self, finished: Iterable[tuple[Design, Outputs | None]], pending: Iterable[Design], next_id: int
    ) -> list[Result]:
        results = []
        for (id, genes), outputs in finished:
            results.append(self._result(id, _Open(genes, design_key(genes), UNASKED), outputs))
            if self._reader and outputs is not None:
                self._reader.read_outputs(id, outputs)
        for design in pending:
            self._begin(design.id, _Open(design.genes, design_key(design.genes), UNASKED))
        self.next_id = next_id
        self._learn(results)
        if results:
            self.algorithm.adopt(results)
        if self._open and isinstance(self.algorithm, ExpectsDesigns):
            self.algorithm.expect(np.array([entry.genes for entry in self._open.values()]))
        return results

    def _fill(self, designs: list[Design], wanted: int) -> None:
        while len(designs) < wanted and not self.ending:
            used_up = 0 if self.algorithm.measures_again else len(self._cache) + len(self._open)
            if ending := self.limits.final_ending(used_up):
                self.ending = ending
            elif isinstance(self.algorithm, Plan) and self.algorithm.is_complete:
                self.ending = self.limits.end_of_plan(len(self._cache) + len(self._open))
            elif ending := self.limits.dead_end():
                # A result that is still out may yet lead somewhere new.
                self.ending = None if self._open else ending
                return
            elif self._waiting > _MOST_WAITING + len(self._open):
                return
            else:
                designs += self._ask(1 if self._window else wanted - len(designs))
                if self._in_batches and (at_hand := self.algorithm.at_hand()):
                    designs += self._ask(min(at_hand, _LARGEST_BATCH))

    def _pace(self, seconds: float) -> None:
        self._news.steps.append(float(seconds))
        self.algorithm.pace(seconds)

    def _ask(self, count: int) -> list[Design]:
        self._news.steps.append(-count)
        candidates = self.algorithm.ask(count)
        if not candidates:
            self.limits.fruitless = MOST_KNOWN_IN_A_ROW
        return [design for candidate in candidates if (design := self._admit(candidate))]

    def _admit(self, candidate: Candidate) -> Design | None:
        """The candidate as a design to simulate, unless the cache or a rule can answer it."""
        if (genes := self.problem.canonical(candidate.genes)) is not candidate.genes:
            candidate = Candidate(candidate.number, genes, candidate.again)
        key = design_key(candidate.genes)
        self.limits.fruitless += 1
        if not candidate.again and (packed := self._cache.get(key)):
            self.cache_hits += 1
            self.algorithm.tell(self._unpack(packed, candidate))
        elif not candidate.again and (twin := self._open_by_key.get(key)):
            self.cache_hits += 1
            self._waiting += 1
            twin.repeats += (candidate.number,)
        elif self.problem.rules and (broken := self.problem.broken_rules(candidate.genes)):
            self.limits.note_broken(key, broken)
            self.algorithm.tell(Result(candidate.number, NO_ID, candidate.genes, None, sum(broken.values())))
            return None
        else:
            design = Design(self.next_id, candidate.genes)
            self.next_id += self._repeats
            self._begin(design.id, _Open(candidate.genes, key, candidate.number))
            self.limits.fruitless = self.limits.broken_in_a_row = 0
            return design
        self.limits.broken_in_a_row = 0
        return None

    def _begin(self, id: int, entry: _Open) -> None:
        self._open[id] = self._open_by_key[entry.key] = entry

    def _tell(self, finished: Sequence[tuple[int, Outputs | None]]) -> None:
        if not finished:
            return
        entries, results = [], []
        for id, outputs in finished:
            self._news.steps.append(id)
            entries.append(entry := self._open.pop(id))
            self._open_by_key.pop(entry.key, None)
            if id in self._moved:
                entry.genes, entry.key = self._moved[id], design_key(self._moved[id])
            results.append(self._result(id, entry, outputs))
        self.told += len(results)
        self._learn(results)
        for (id, outputs), entry, result in zip(finished, entries, results, strict=True):
            if self._reader and outputs is not None:
                self._reader.read_outputs(id, outputs)
            if entry.own == UNASKED:
                self.algorithm.adopt([result])
            else:
                self.algorithm.tell(result)
            for number in entry.repeats:
                self._waiting -= 1
                self.algorithm.tell(dataclasses.replace(result, candidate=number))

    def _result(self, id: int, entry: _Open, outputs: Outputs | None) -> Result:
        result = self.problem.result(entry.own, id, entry.genes, outputs)
        packed = _HEAD.pack(id, result.violation)
        if result.objectives is not None:
            packed += result.objectives.tobytes()
        self._cache[entry.key] = (
            packed if result.constraints is None else packed + result.constraints.tobytes()
        )
        return result

    def _learn(self, results: Sequence[Result]) -> None:
        self.limits.note_result()
        for result in results if self.limits.patience else ():
            self.limits.note_designs([result], 1)
        self._show(results)

    def _show(self, results: Iterable[Result]) -> None:
        self._news.feasible.extend(
            [r.objectives for r in results if r.objectives is not None and not r.violation]
        )

    def _unpack(self, packed: bytes, candidate: Candidate) -> Result:
        id, violation = _HEAD.unpack_from(packed)
        numbers, count = np.frombuffer(packed, offset=_HEAD.size), len(self.problem.objectives)
        objectives = numbers[:count] if len(numbers) else None
        constraints = numbers[count:] if len(numbers) > count else None
        return Result(candidate.number, int(id), candidate.genes, objectives, violation, constraints)
