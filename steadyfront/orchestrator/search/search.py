"""An algorithm behind its rules and its cache: turns results into new designs, with no I/O.

Every call to the algorithm is logged as a step, and all else follows from those calls, so that replaying
the steps rebuilds the search exactly.
"""

import hashlib
import struct
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from steadyfront.algorithms.base import Algorithm
from steadyfront.orchestrator.stopping import Stagnation
from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.results import NO_ID, UNASKED, Candidate, Result
from steadyfront.protocols.space import Floats

MOST_BROKEN_IN_A_ROW = 10_000
MOST_KNOWN_IN_A_ROW = 20_000
# Beyond this many candidates that repeat designs in flight, only a result can bring something new.
_MOST_WAITING = 256
_LARGEST_BATCH = 256
# Up to this many designs, those that break a rule are remembered, to tell when all have been tried.
_COUNTABLE_SPACE = 1_000_000

Step: TypeAlias = int | float
"""A positive integer tells that design, a negative one asks for so many, and a float is a pace."""


class Design(NamedTuple):
    """A design to simulate. With repeats, its simulations are numbered from `id` upwards."""

    id: int
    genes: Floats


class Ending(NamedTuple):
    """Why a run ends: a word for programs and a phrase for people."""

    reason: str
    message: str


class Diverged(Exception):
    """The algorithm no longer asks for the designs that the journal holds."""


@dataclass(slots=True)
class _Open:
    """A design whose result the algorithm has not been told."""

    genes: Floats
    key: bytes
    own: int
    repeats: list[int] = field(default_factory=list)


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
        self.problem = algorithm.problem
        self.ending: Ending | None = None
        self.cache_hits = 0
        self.told = 0
        self._repeats = repeats
        self._window = window
        self._patience = stagnation
        # A batch would run past the result at which stagnation ends a run.
        self._in_batches = in_batches and not stagnation
        self.stagnation = Stagnation(len(self.problem.objectives))
        self._has_stagnated = False
        self._space_size = self.problem.space.size
        self.next_id = 1
        self._steps: list[Step] = []
        # Packed, since a million of these must fit in memory: id, violation, objectives, constraints.
        self._cache: dict[bytes, bytes] = {}
        self._open: dict[int, _Open] = {}
        self._open_by_key: dict[bytes, _Open] = {}
        self._early: dict[int, Outputs | None] = {}
        self._forbidden: set[bytes] = set()
        self._waiting = 0
        self._fruitless = 0
        self._broken_in_a_row = 0
        self._broken_rules: Counter[str] = Counter()

    def inherit(
        self, results: Sequence[Result], pending: Iterable[Design], next_id: int, stagnation: int
    ) -> None:
        """Start from designs that this algorithm never asked for, the last `stagnation` without progress."""
        for result in results:
            self._remember(design_key(result.genes), result)
        for design in pending:
            self._begin(design.id, _Open(design.genes, design_key(design.genes), UNASKED))
        self.next_id = next_id
        self.stagnation.length = stagnation
        self._note_stagnation()
        if results:
            self.algorithm.adopt(results)

    def advance(
        self, finished: Iterable[tuple[int, Outputs | None]], wanted: int, pace: float | None = None
    ) -> list[Design]:
        """Take the outputs of finished designs (None for a failure), and return new designs to simulate."""
        designs: list[Design] = []
        if self._window is None:
            if pace is not None:
                self._pace(pace)
            for id, outputs in finished:
                self._tell(id, outputs)
            self._fill(designs, wanted)
            return designs
        self._early.update(finished)
        while True:
            if len(self._open) < self._window:
                self._fill(designs, len(designs) + self._window - len(self._open))
            oldest = next(iter(self._open), None)
            if oldest is None or oldest not in self._early:
                return designs
            self._tell(oldest, self._early.pop(oldest))

    def take_steps(self) -> list[Step]:
        """The steps since the last call, for the journal."""
        steps, self._steps = self._steps, []
        return steps

    def replay(
        self,
        steps: Iterable[Step],
        genes_of: Callable[[int], Floats | None],
        outputs: Mapping[int, Outputs | None],
    ) -> None:
        """Repeat journalled steps. Raises `Diverged` if they now lead to other designs."""
        for step in steps:
            if isinstance(step, float):
                self._pace(step)
            elif step > 0:
                if step not in self._open or step not in outputs:
                    raise Diverged
                self._tell(step, outputs[step])
            else:
                for design in self._ask(-step):
                    recorded = genes_of(design.id)
                    if recorded is None or not np.array_equal(recorded, design.genes):
                        raise Diverged
        self._steps = []

    @property
    def open_ids(self) -> list[int]:
        return list(self._open)

    def _fill(self, designs: list[Design], wanted: int) -> None:
        while len(designs) < wanted and not self.ending:
            if ending := self._final_ending():
                self.ending = ending
            elif ending := self._dead_end():
                # A result that is still out may yet lead somewhere new.
                self.ending = None if self._open else ending
                return
            elif self._waiting > _MOST_WAITING + len(self._open):
                return
            else:
                designs += self._ask(1 if self._window else wanted - len(designs))
                if self._in_batches and (at_hand := self.algorithm.at_hand()):
                    designs += self._ask(min(at_hand, _LARGEST_BATCH))

    def _final_ending(self) -> Ending | None:
        if len(self._cache) + len(self._open) + len(self._forbidden) >= self._space_size:
            if not self._cache and not self._open:
                return self._rule_ending("every design")
            allowed = " that the rules allow" if self._forbidden else ""
            return Ending("exhausted", f"every design{allowed} has been evaluated")
        if self._has_stagnated:
            return Ending("stagnation", f"stagnation: no progress in {self._patience:,} evaluations")
        return None

    def _dead_end(self) -> Ending | None:
        if self._broken_in_a_row >= MOST_BROKEN_IN_A_ROW:
            return self._rule_ending(f"{MOST_BROKEN_IN_A_ROW:,} designs in a row")
        if self._fruitless >= MOST_KNOWN_IN_A_ROW:
            return Ending("exhausted", f"the algorithm found nothing new in {MOST_KNOWN_IN_A_ROW:,} tries")
        return None

    def _rule_ending(self, subject: str) -> Ending:
        name = self._broken_rules.most_common(1)[0][0]
        return Ending("rules", f"{subject} broke a rule, most often {name} ({self.problem.rules[name].text})")

    def _pace(self, seconds: float) -> None:
        self._steps.append(float(seconds))
        self.algorithm.pace(seconds)

    def _ask(self, count: int) -> list[Design]:
        self._steps.append(-count)
        candidates = self.algorithm.ask(count)
        if not candidates:
            self._fruitless = MOST_KNOWN_IN_A_ROW
        return [design for candidate in candidates if (design := self._admit(candidate))]

    def _admit(self, candidate: Candidate) -> Design | None:
        """The candidate as a design to simulate, unless the cache or a rule can answer it."""
        key = design_key(candidate.genes)
        self._fruitless += 1
        if packed := self._cache.get(key):
            self.cache_hits += 1
            self.algorithm.tell(self._unpack(packed, candidate))
        elif twin := self._open_by_key.get(key):
            self.cache_hits += 1
            self._waiting += 1
            twin.repeats.append(candidate.number)
        elif self.problem.rules and (broken := self.problem.broken_rules(candidate.genes)):
            self._broken_in_a_row += 1
            self._broken_rules.update(list(broken))
            if self._space_size <= _COUNTABLE_SPACE:
                self._forbidden.add(key)
            self.algorithm.tell(Result(candidate.number, NO_ID, candidate.genes, None, sum(broken.values())))
            return None
        else:
            design = Design(self.next_id, candidate.genes)
            self.next_id += self._repeats
            self._begin(design.id, _Open(candidate.genes, key, candidate.number))
            self._fruitless = self._broken_in_a_row = 0
            return design
        self._broken_in_a_row = 0
        return None

    def _begin(self, id: int, entry: _Open) -> None:
        self._open[id] = self._open_by_key[entry.key] = entry

    def _tell(self, id: int, outputs: Outputs | None) -> None:
        self._steps.append(id)
        entry = self._open.pop(id)
        del self._open_by_key[entry.key]
        self._waiting -= len(entry.repeats)
        self._fruitless = self._broken_in_a_row = 0
        self.told += 1
        result = self.problem.result(entry.own, id, entry.genes, outputs)
        self._remember(entry.key, result)
        self._note_stagnation()
        if entry.own == UNASKED:
            self.algorithm.adopt([result])
        else:
            self.algorithm.tell(result)
        for number in entry.repeats:
            self.algorithm.tell(self._unpack(self._cache[entry.key], Candidate(number, entry.genes)))

    def _note_stagnation(self) -> None:
        # Final once reached, whatever the designs still in flight bring, so that a replay ends alike.
        if self._patience and self.stagnation.length * self._repeats >= self._patience:
            self._has_stagnated = True

    def _remember(self, key: bytes, result: Result) -> None:
        packed = struct.pack("dd", result.id, result.violation)
        if result.objectives is not None:
            packed += result.objectives.tobytes()
        self._cache[key] = packed if result.constraints is None else packed + result.constraints.tobytes()
        if self._patience:
            self.stagnation.add(result)

    def _unpack(self, packed: bytes, candidate: Candidate) -> Result:
        id, violation = struct.unpack_from("dd", packed)
        numbers, count = np.frombuffer(packed, offset=16), len(self.problem.objectives)
        objectives = numbers[:count] if len(numbers) else None
        constraints = numbers[count:] if len(numbers) > count else None
        return Result(candidate.number, int(id), candidate.genes, objectives, violation, constraints)
