"""A run among unreliable simulated workers on a virtual clock. All but the sockets is the real thing."""

import random
from collections import Counter
from dataclasses import dataclass, field
from itertools import filterfalse

from steadyfront.orchestrator.progress import Monitor, Watcher
from steadyfront.orchestrator.request import RunRequest
from steadyfront.orchestrator.scheduling.dispatcher import Dispatcher, Policy
from steadyfront.orchestrator.scheduling.pacing import Pacing
from steadyfront.orchestrator.scheduling.tickets import Tickets
from steadyfront.orchestrator.start.reconcile import Reconciliation, first_facts
from steadyfront.orchestrator.start.replay import rebuild_scheduler
from steadyfront.orchestrator.start.withdrawal import withdraw_results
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
    is_bad: bool = False
    jobs: list = field(default_factory=list)
    unacknowledged: dict = field(default_factory=dict)


class World:
    def __init__(self, study, folder, seed, harmful=True, faulty=False):
        """Only a `harmful` world loses workers and lets jobs time out, which can change their results.

        A `faulty` one has bad workers, outages and reconnects, which must change none.
        """
        self.request = RunRequest(study, folder)
        self.rng = random.Random(seed)
        self.harmful = harmful
        self.faulty = faulty
        self.has_outage = False
        self.seconds = self.rng.choice([1e-5, 1.0])
        self.now = 0.0
        self.workers = []
        self.in_transit = []
        self.designs = {}
        self.committed = {}
        self.seen = Counter()
        self.watcher = Notices()
        self.writer = self.revision = None
        RunWriter.create(folder / "run.db", first_facts(self.request))
        self.restart()

    @property
    def scheduler(self):
        return self.monitor.scheduler

    def restart(self):
        """As after kill -9: whatever was not committed is gone, and so is every connection."""
        if self.writer:
            self.writer._database.close()
        self.writer = RunWriter(self.request.out / "run.db")
        self.writer._database.execute("PRAGMA synchronous = OFF")
        stored = read_run(self.request.out)
        assert dict(zip(stored.results.ids.tolist(), stored.results.statuses, strict=True)) == self.committed
        stored = Reconciliation(self.request, stored).apply(self.writer, self.watcher)
        scheduler = rebuild_scheduler(self.request, stored, self.writer, self.watcher, Signals())
        self.monitor = Monitor(scheduler, Watcher())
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
        rough = gentle * 8 + [self.repeat, self.repeat, self.leave] * 2
        rough += [self.reconnect, self.spoil, self.black_out] * 2 if self.faulty else [self.restart]
        rough += [self.die, self.reconnect, self.stall] * 4 * self.harmful
        for step in range(20_000):
            if step == rough_steps:
                self.mend()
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
        for id, outcome, *_ in self.dispatcher.finished:
            assert outcome.outputs is None or outcome.outputs["echo"] == id
            if self.scheduler.supervisor.is_check(id):
                self.seen["check"] += 1
            else:
                assert id not in self.committed, "a simulation is counted once"
                self.seen[outcome.status] += 1
        outbox = self.scheduler.turn(self.dispatcher, self.now, threaded=False)
        if withdrawn := self.scheduler.withdrawn:
            self.seen["rebuild"] += 1
            withdraw_results(self.request, self.monitor, self.writer, self.watcher, Signals())
            self.designs = {id: sent for id, sent in self.designs.items() if id not in withdrawn}
            self.dispatcher.submit(self.scheduler.release())
            self.scheduler.commit()
        before, self.committed = self.committed, self.stored_statuses()
        assert all(self.committed.get(id) == "ok" for id in before if before[id] == "ok"), (
            "no success is lost"
        )
        for address, message in outbox:
            assert not self.writer._results, "nothing is sent before results are committed"
            worker = next((worker for worker in self.workers if worker.address == address), None)
            if worker is None:
                self.dispatcher.on_lost(address, self.now, message)
            elif message["type"] == "evaluate":
                self.take_jobs(worker, message["jobs"])
            elif message["type"] == "ack":
                for ticket in message["tickets"]:
                    worker.unacknowledged.pop(ticket, None)
            elif message["type"] == "cancel" and worker.is_full:
                for job in [job for job in worker.jobs if job["ticket"] in message["tickets"]]:
                    self.report(worker, job, {"error": "cancelled", "cancelled": True})
        self.check_invariants()

    def stored_statuses(self):
        database = self.writer._database
        if self.revision == (database, database.total_changes):
            return self.committed
        self.revision = (database, database.total_changes)
        return dict(database.execute("SELECT id, status FROM results"))

    def take_jobs(self, worker, jobs):
        assert not self.writer._designs, "a job is committed before it is sent"
        self.seen["batch"] += len(jobs) > worker.slots
        for job in [job for job in jobs if not self.scheduler.supervisor.is_check(job["id"])]:
            assert job["id"] not in self.committed, "a finished simulation is never sent again"
            assert self.designs.setdefault(job["id"], (job["x"], job["seed"])) == (job["x"], job["seed"])
        worker.jobs += jobs

    def check_invariants(self):
        dispatcher, rules = self.dispatcher, self.scheduler.rules
        running = [id for worker in dispatcher.workers.values() for id in worker.jobs]
        places = sorted([*running, *dispatcher.queue, *dispatcher.held, *dispatcher.quarantine.waiting])
        assert places == sorted(dispatcher.jobs), "every job is in exactly one place"
        assert sorted(job.id for job in dispatcher._by_ticket.values()) == sorted(running)
        out = [*places, *(ended.id for ended in dispatcher.finished)]
        assert rules.out == len(list(filterfalse(self.scheduler.supervisor.is_check, out))), "no job is lost"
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
            if worker.is_bad or self.has_outage:
                self.report(worker, job, {"error": f"no licence at {self.now}"})
            else:
                self.report(worker, job, {"y": outputs} if outputs else {"error": "misfire"})

    def deliver(self):
        if self.in_transit:
            at = 0 if self.faulty else self.rng.randrange(len(self.in_transit))
            self.dispatcher.on_message(*self.in_transit.pop(at), self.now)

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
        self.dispatcher.on_lost(worker.address, self.now)

    def reconnect(self):
        worker = self.some_worker()
        old, worker.address = worker.address, self.rng.randbytes(5)
        # The orchestrator may hear of the new connection before it misses the old one.
        if self.rng.random() < 0.5:
            self.announce(worker)
        self.dispatcher.on_lost(old, self.now)
        # A tunnel comes back within seconds.
        if self.faulty:
            self.announce(worker)

    def spoil(self):
        self.some_worker().is_bad = True

    def black_out(self):
        """Once only: a design that meets one passing fault after another looks just like a bad one."""
        self.has_outage = self.seen["black_out"] == 1

    def mend(self):
        """Bad workers stay bad to the end, but there is a good one."""
        self.has_outage = False
        if self.workers and all(worker.is_bad for worker in self.workers):
            self.leave()
