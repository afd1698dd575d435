"""How often designs fail of themselves, and so how likely a streak of failures is on a sound machine."""

import functools
import re
from collections import Counter
from collections.abc import Iterable

_NUMBER = re.compile(r"[-+]?\w*\d[\w.]*(?:(?<=[eE])[-+]\d+)?")
_KIND_LENGTH = 120


@functools.lru_cache(maxsize=256)
def kind_of(error: str) -> str:
    """What errors have in common if they differ only in their numbers."""
    return _NUMBER.sub("#", error[: 2 * _KIND_LENGTH])[:_KIND_LENGTH]


class FailureRates:
    def __init__(self) -> None:
        self.total = 0
        self.machine_kinds: set[str] = set()
        """The kinds of error that a design which can succeed has met."""
        self._successes: Counter[int] = Counter()
        self._failures: Counter[int] = Counter()
        self._design_kinds: Counter[str] = Counter()
        self._seen_once = 0

    def add_success(self, case: int, count: int = 1) -> None:
        self.total += count
        self._successes[case] += count

    def add_failure(self, case: int, kind: str) -> None:
        """One that is the design's own."""
        self.total += 1
        self._failures[case] += 1
        self._design_kinds[kind] += 1
        self._seen_once += {1: 1, 2: -1}.get(self._design_kinds[kind], 0)

    def is_familiar(self, kind: str) -> bool:
        return kind in self._design_kinds

    def is_machines(self, kind: str) -> bool:
        return kind in self.machine_kinds and kind not in self._design_kinds

    def chance(self, streak: Iterable[tuple[int, str]], presumed: Iterable[int] = ()) -> float:
        """Of these failures in a row, each a case and a kind. `presumed` are the cases of more own failures."""
        extra = Counter(presumed)
        known = self._failures.total()
        # Laplace's rule of succession, and Good and Turing's estimate of the share of new kinds.
        overall = (known + extra.total() + 1) / (self.total + extra.total() + 2)
        novelty = (self._seen_once + 1) / (known + 1)
        chance = 1.0
        for case, kind in streak:
            failures = self._failures[case] + extra[case]
            chance *= (failures + 2 * overall) / (failures + self._successes[case] + 2)
            if not self.is_familiar(kind):
                chance *= novelty
        return chance
