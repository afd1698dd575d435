"""Asks and tells on a stored run. Each is one transaction, and no process need live between them."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.orchestrator.bench.intake import TICK, Intake, Receipt
from steadyfront.orchestrator.progress import Watcher
from steadyfront.orchestrator.request import RunRequest
from steadyfront.orchestrator.scheduling.scheduler import Scheduler
from steadyfront.orchestrator.start.reconcile import Reconciliation, begin_epoch, create_run, first_facts
from steadyfront.orchestrator.start.replay import rebuild_scheduler
from steadyfront.orchestrator.stopping import BY_HAND, Ending
from steadyfront.protocols.errors import InputError, RunError
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.space import Floats
from steadyfront.protocols.study import blamed_on
from steadyfront.protocols.wire import Message
from steadyfront.storage.folder import DATABASE, EVALUATIONS, locked
from steadyfront.storage.memory import MemoryWriter
from steadyfront.storage.reader import StoredRun, read_for_resume, read_through
from steadyfront.storage.writer import RunWriter
from steadyfront.system.signals import Signals
from steadyfront.tables.measurements import Measurement

Source = Callable[[Mapping[int, Floats], set[int]], Iterable[Measurement]]
"""Gives measurements, once it knows the genes of each id, and which ids are open."""


class Bench:
    """The search is rebuilt when it is needed, and kept for as long as only its own designs come back."""

    def __init__(
        self, request: RunRequest, watcher: Watcher, worker: str, publish: Callable[[StoredRun], None] | None
    ) -> None:
        """`publish` is called when the results may have changed, with the folder still locked.

        Without it, the run has no folder and is kept in memory.
        """
        with blamed_on(request.study.source):
            create_algorithm(request.study.tables.algorithm, request.study.problem, seed=0)
        self.request = request
        self.ending: Ending | None = None
        """Why the last `ask` gave fewer jobs than it was asked for."""
        self._watcher = watcher
        self._worker = worker
        self._publish = publish
        self._memory = None if publish else MemoryWriter(first_facts(request))
        self._scheduler: Scheduler | None = None
        self._open: set[int] = set()
        """The ids that the scheduler waits for."""
        self._session = 0
        """The stored count of commands after our last. If it has gone on, somebody else has been there."""
        self._clock = 0.0
        self._latest: StoredRun

    def open(self) -> None:
        """Makes the run, or refuses one of another study."""
        with self._changing(brings_results=False):
            pass

    def ask(self, count: int) -> list[Message]:
        with self._changing(brings_results=False) as writer:
            scheduler = self._scheduler or self._rebuild(writer)
            jobs = scheduler.plan(count)
            self._open.update(job["id"] for job in jobs)
            self.ending = scheduler.shortfall() if len(jobs) < count else None
            if jobs:
                writer.set_facts(last_asked=jobs[-1]["id"])
        if self.ending and self.ending.reason == "rules" and not len(self.stored().design_ids):
            raise RunError(f"No design was found: {self.ending.message}. Loosen that rule.")
        return jobs

    def tell(self, source: Source, replace: bool = False) -> Receipt:
        with self._changing() as writer:
            return self._take(writer, source, replace)

    def tell_one(self, id: int, outcome: Outcome, source: Source) -> None:
        """The quick way, if the search is at hand and waits for this id. Otherwise `source` says the same."""
        with self._changing() as writer:
            if self._scheduler and id in self._open:
                self._open.remove(id)
                self._clock += TICK
                self._scheduler.record(id, outcome._replace(worker=self._worker), self._clock)
                self._scheduler.think(0)
            else:
                self._take(writer, source, replace=False)

    def stored(self) -> StoredRun:
        """The run as our last call left it."""
        if not self._memory:
            return self._latest
        with self._memory.transaction():
            self._conclude(self._memory)
        return read_through(self._memory)

    def __getstate__(self) -> dict[str, Any]:
        """A copy rebuilds its search from what is stored."""
        if self._memory and self._scheduler:
            self._scheduler.checkpoint()
            self._memory.commit()
        return self.__dict__ | {"_scheduler": None}

    def _take(self, writer: RunWriter, source: Source, replace: bool) -> Receipt:
        stored, study = read_through(writer), self.request.study
        intake = Intake(stored, study, self._worker, replace)
        intake.take(source(intake.genes, {design.id for design in stored.open_simulations()}))
        self._scheduler = None
        intake.write(writer)
        writer.commit()
        # An algorithm that knows nothing of cases has forgotten which design an inherited simulation was for.
        is_inherited = any(id < stored.facts["epoch"]["next_id"] for id in intake.receipt.asked)
        if intake.surprises_search or (study.problem.cases and is_inherited):
            stored = read_through(writer)
            begin_epoch(writer, stored.facts["epoch"]["number"] + 1, stored.next_id, stored.last_position, 0)
            writer.commit()
        return intake.receipt

    def _rebuild(self, writer: RunWriter) -> Scheduler:
        stored = read_through(writer)
        self._scheduler = scheduler = rebuild_scheduler(
            self.request, stored, writer, self._watcher, Signals()
        )
        # The default budget is there to end a run that nobody attends.
        scheduler.rules.budget = self.request.study.tables.run.evaluations
        self._open, self._clock = {design.id for design in stored.open_simulations()}, 0.0
        scheduler.count_as_released(self._open)
        return scheduler

    def _conclude(self, writer: RunWriter) -> None:
        """With cases, it is the search that puts whole designs together."""
        if self.request.study.problem.cases:
            (self._scheduler or self._rebuild(writer)).conclude(at_once=False)

    @contextlib.contextmanager
    def _changing(self, brings_results: bool = True) -> Iterator[RunWriter]:
        try:
            with (
                self._in_folder(brings_results)
                if self._memory is None
                else self._memory.transaction() as writer
            ):
                yield writer
        except InputError:
            # Nothing has changed, and the search is as good as before.
            raise
        except BaseException:
            self._scheduler = None
            raise

    @contextlib.contextmanager
    def _in_folder(self, brings_results: bool) -> Iterator[RunWriter]:
        folder = self.request.out.absolute()
        with _held(self.request):
            has_news = brings_results or self.request.carry_over or not (folder / EVALUATIONS).exists()
            stored = read_for_resume(folder / DATABASE)
            opening = Reconciliation(self.request, stored)
            with contextlib.closing(RunWriter(stored.path, stored.revision)) as writer:
                with writer.transaction():
                    if self._scheduler and stored.facts["session"] == self._session:
                        self._scheduler.write_to(writer)
                    else:
                        self._scheduler = None
                    session = opening.apply(writer, self._watcher).facts["session"]
                    yield writer
                    if has_news:
                        self._conclude(writer)
                    if self._scheduler:
                        self._scheduler.checkpoint()
                    writer.set_facts(ending=BY_HAND._asdict())
                self._session = session
                self._latest = read_through(writer)
            if has_news and self._publish:
                self._publish(self._latest)


@contextlib.contextmanager
def _held(request: RunRequest) -> Iterator[None]:
    """Locks the folder, and makes the run if there is none. A first sheet that is refused leaves neither."""
    folder = request.out.absolute()
    is_new_folder = not folder.exists()
    try:
        with locked(folder):
            if is_new_run := not (folder / DATABASE).exists():
                create_run(request)
            try:
                yield
            except InputError:
                if is_new_run:
                    (folder / DATABASE).unlink()
                raise
    finally:
        if is_new_folder:
            with contextlib.suppress(OSError):
                folder.rmdir()
