"""Uniform random sampling."""

from collections.abc import Sequence

from steadyfront.algorithms.base import Algorithm, Options, Snapshot
from steadyfront.protocols.results import Candidate, Result


class RandomSearch(Algorithm[Options]):
    """Random designs: learns nothing, so it shows what a search is worth."""

    def ask(self, count: int) -> list[Candidate]:
        return [self.candidate(genes) for genes in self.space.sample(self.rng, count)]

    def tell(self, result: Result) -> None:
        pass

    def adopt(self, results: Sequence[Result]) -> None:
        pass

    def snapshot(self) -> Snapshot:
        return {"population": [], "archive": []}
