"""A run among unreliable simulated workers on a virtual clock. All but the sockets is the real thing."""

import random
from collections import Counter
from dataclasses import dataclass, field

from steadyfront.orchestrator.progress import Watcher
from steadyfront.orchestrator.request import RunRequest
from steadyfront.orchestrator.scheduling.dispatcher import Dispatcher, Policy
from steadyfront.orchestrator.scheduling.pacing import Pacing
from steadyfront.orchestrator.scheduling.tickets import Tickets
from steadyfront.orchestrator.start.reconcile import Reconciliation, first_facts
from steadyfront.orchestrator.start.replay import rebuild_scheduler
from steadyfront.storage.reader import read_run
from steadyfront.storage.writer import RunWriter
from steadyfront.system.signals import Signals


class Notices(Watcher):
    def __init__(self):
        self.said = []

    def notice(self, text):
        self.said.append(text)


def simulate(job):
    x = job["x"]
    return (
        None
        if int(x["a"] * 1000 + x["b"] * 104) % 3 == 0
        else {"f": x["a"], "g": 1 - x["a"] + x["b"], "echo": job["id"]}
    )


@dataclass
class FakeWorker:
    address: bytes
    slots: int
    is_full: bool
    jobs: list = field(default_factory=list)
    unacknowledged: dict = field(default_factory=dict)


class World:
    def __init__(self, study, folder, seed, harmful=True):
        """Only a `harmful` world loses workers and lets jobs time out, which can change their results."""
        self.request = RunRequest(study, folder)
        self.rng = random.Random(seed)
        self.harmful = harmful
        self.seconds = self.rng.choice([1e-5, 1.0])
        self.now = 0.0
        self.workers = []
        self.in_transit = []
        self.designs = {}
        self.committed = {}
        self.seen = Counter()
        self.watcher = Notices()
        self.writer = None
        RunWriter.create(folder / "run.db", first_facts(self.request))
        self.restart()

    def restart(self):
        """As after kill -9: whatever was not committed is gone, and so is every connection."""
        if self.writer:
            self.writer._database.close()
        self.writer = RunWriter(self.request.out / "run.db")
        self.writer._database.execute("PRAGMA synchronous = OFF")
        stored = read_run(self.request.out)
        assert dict(zip(stored.results.ids.tolist(), stored.results.statuses, strict=True)) == self.committed
        stored = Reconciliation(self.request, stored).apply(self.writer, self.watcher)
        self.scheduler = rebuild_scheduler(self.request, stored, self.writer, self.watcher, Signals())
        assert not self.watcher.said, "the replay must not diverge"
        table = self.request.study.tables.evaluator
        policy = Policy("token", "local", {}, ["f", "g"], table.timeout_seconds, table.retries)
        pacing = Pacing(2)
        # As if far into a run, where fast jobs travel in batches.
        pacing.note_results(2000, self.seconds, True)
        self.dispatcher = Dispatcher(policy, Tickets(stored.facts["secret"], stored.facts["session"]), pacing)
        self.dispatcher.submit(self.scheduler.release(), hold_until=self.now + 3)
        for worker in self.workers:
            worker.address = self.rng.randbytes(5)

    def run(self, rough_steps):
        gentle = [self.join, self.announce, self.finish, self.finish, self.deliver, self.deliver, self.tick]
        rough = gentle * 8 + [self.repeat, self.repeat, self.leave] * 2 + [self.restart]
        rough += [self.die, self.reconnect, self.stall] * 4 * self.harmful
        for step in range(20_000):
            event = self.rng.choice(rough if step < rough_steps else gentle)
            self.seen[event.__name__] += 1
            event()
            self.turn()
            if self.scheduler.completion():
                self.writer.commit()
                self.writer.close()
                return read_run(self.request.out)
        raise AssertionError("the run is stuck")

    def turn(self):
        for id, outcome in self.dispatcher.finished:
            assert id not in self.committed, "a simulation is counted once"
            assert outcome.outputs is None or outcome.outputs["echo"] == id
            self.committed[id] = outcome.status
            self.seen[outcome.status] += 1
        for address, message in self.scheduler.turn(self.dispatcher, self.now, threaded=False):
            assert not self.writer._results, "nothing is sent before results are committed"
            worker = next((worker for worker in self.workers if worker.address == address), None)
            if worker is None:
                self.dispatcher.on_lost(address, message)
            elif message["type"] == "evaluate":
                self.take_jobs(worker, message["jobs"])
            elif message["type"] == "ack":
                for ticket in message["tickets"]:
                    worker.unacknowledged.pop(ticket, None)
            elif message["type"] == "cancel" and worker.is_full:
                for job in [job for job in worker.jobs if job["ticket"] in message["tickets"]]:
                    self.report(worker, job, {"error": "cancelled", "cancelled": True})
        self.check_invariants()

    def take_jobs(self, worker, jobs):
        assert not self.writer._designs, "a job is committed before it is sent"
        self.seen["batch"] += len(jobs) > worker.slots
        for job in jobs:
            assert job["id"] not in self.committed, "a finished simulation is never sent again"
            assert self.designs.setdefault(job["id"], (job["x"], job["seed"])) == (job["x"], job["seed"])
        worker.jobs += jobs

    def check_invariants(self):
        dispatcher, rules = self.dispatcher, self.scheduler.rules
        running = [id for worker in dispatcher.workers.values() for id in worker.jobs]
        places = sorted([*running, *dispatcher.queue, *dispatcher.held])
        assert places == sorted(dispatcher.jobs), "every job is in exactly one place"
        assert sorted(job.id for job in dispatcher._by_ticket.values()) == sorted(running)
        waiting = len(dispatcher.finished)
        assert rules.out == len(places) + waiting, "no job is lost"
        assert rules.spent == len(self.committed)
        assert len(self.designs) <= rules.budget and rules.spent + rules.out <= rules.budget
        assert dispatcher.slots == sum(worker.slots for worker in dispatcher.workers.values())
        idle = [worker for worker in dispatcher.workers.values() if worker.load < worker.slots]
        assert all(worker.address in dispatcher._maybe_free for worker in idle), "no idle slot is forgotten"

    def report(self, worker, job, reply):
        worker.jobs.remove(job)
        entry = {"ticket": job["ticket"], "seconds": self.seconds, **reply}
        self.in_transit.append((worker.address, {"type": "results", "results": [entry]}))
        if worker.is_full:
            worker.unacknowledged[job["ticket"]] = entry

    def some_worker(self):
        if not self.workers:
            self.join()
        return self.rng.choice(self.workers)

    def join(self):
        if len(self.workers) < 4:
            self.workers.append(
                FakeWorker(self.rng.randbytes(5), self.rng.choice([1, 1, 2]), self.rng.random() < 0.6)
            )
            self.announce(self.workers[-1])

    def announce(self, worker=None):
        worker = worker or self.some_worker()
        ready = {"type": "ready", "protocol": 1, "token": "token", "slots": worker.slots}
        if worker.is_full:
            again = {"type": "results", "results": list(worker.unacknowledged.values())}
            self.dispatcher.on_message(worker.address, again, self.now)
            ready |= {"acks": True, "running": [job["ticket"] for job in worker.jobs]}
        if worker.is_full or not worker.jobs:
            self.dispatcher.on_message(worker.address, ready, self.now)

    def finish(self):
        worker = self.some_worker()
        if worker.jobs:
            job = self.rng.choice(worker.jobs[: worker.slots])
            outputs = simulate(job)
            self.report(worker, job, {"y": outputs} if outputs else {"error": "misfire"})

    def deliver(self):
        if self.in_transit:
            self.dispatcher.on_message(
                *self.in_transit.pop(self.rng.randrange(len(self.in_transit))), self.now
            )

    def repeat(self):
        self.in_transit += self.in_transit[-1:]

    def tick(self):
        self.now += 1
        self.dispatcher.on_tick(self.now)

    def stall(self):
        self.now += 100
        self.dispatcher.on_tick(self.now)

    def leave(self):
        worker = self.some_worker()
        self.workers.remove(worker)
        self.dispatcher.on_message(worker.address, {"type": "goodbye"}, self.now)

    def die(self):
        worker = self.some_worker()
        self.workers.remove(worker)
        self.dispatcher.on_lost(worker.address)

    def reconnect(self):
        worker = self.some_worker()
        old, worker.address = worker.address, self.rng.randbytes(5)
        # The orchestrator may hear of the new connection before it misses the old one.
        if self.rng.random() < 0.5:
            self.announce(worker)
        self.dispatcher.on_lost(old)
