import pytest

from steadyfront.orchestrator.scheduling.dispatcher import Dispatcher, Policy
from steadyfront.orchestrator.scheduling.pacing import Pacing
from steadyfront.orchestrator.scheduling.quarantine import LEAST_WAIT_SECONDS, MOST_LOSSES
from steadyfront.orchestrator.scheduling.tickets import Tickets

SECRET = "ab" * 32


class Bench:
    def __init__(self, jobs=3, timeout=None, retries=0, session=1, fast=False, **submitting):
        pacing = Pacing(1)
        pacing.note_results(10_000 * fast + 1, 1e-5 if fast else 1.0, True)
        policy = Policy("token", "local", {}, ["f"], timeout, retries)
        self.dispatcher = Dispatcher(policy, Tickets(SECRET, session), pacing)
        self.dispatcher.submit(({"id": id, "seed": 0, "x": {}} for id in range(1, jobs + 1)), **submitting)
        self.now = 0.0
        self.tickets = {}

    def sent(self):
        """The messages since the last call, as (worker, type, job ids)."""
        self.dispatcher.on_tick(self.now)
        self.dispatcher.room()
        self.dispatcher.assign(self.now)
        outbox, self.dispatcher.outbox = self.dispatcher.outbox, []
        self.tickets |= {job["id"]: job["ticket"] for _, message in outbox for job in message.get("jobs", ())}
        return [
            (address.decode(), message["type"], [job["id"] for job in message.get("jobs", ())])
            for address, message in outbox
            if message["type"] not in ("welcome", "ack")
        ]

    def ready(self, name, **fields):
        message = {"type": "ready", "protocol": 1, "token": "token", "name": name, **fields}
        self.dispatcher.on_message(name.encode(), message, self.now)
        return self.sent()

    def result(self, name, ticket, **entry):
        entry = {"ticket": self.tickets.get(ticket, ticket), **(entry or {"y": {"f": 1.0}})}
        self.dispatcher.on_message(name.encode(), {"type": "results", "results": [entry]}, self.now)
        return self.sent()

    def lose(self, *names):
        for name in names:
            self.dispatcher.on_lost(name.encode(), self.now)
        return self.sent()

    def statuses(self):
        return [(id, outcome.status) for id, outcome, *_ in self.dispatcher.finished]


def test_slow_jobs_go_one_to_a_slot_and_a_repeated_ready_frees_none():
    bench = Bench(jobs=5)
    assert bench.ready("a", slots=2) == [("a", "evaluate", [1, 2])]
    assert bench.ready("a", slots=2) == []
    assert bench.result("a", 2) == [("a", "evaluate", [3])]


def test_a_result_counts_from_any_connection_but_only_with_a_true_ticket():
    bench = Bench()
    bench.ready("a")
    bench.result("stranger", bench.tickets[1][:-1] + "x")
    bench.result("stranger", Tickets("cd" * 32, 1).issue(1, 1))
    assert bench.statuses() == []
    bench.result("stranger", 1)
    bench.result("a", 1)
    assert bench.statuses() == [(1, "ok")]


def test_a_failure_is_retried_as_often_as_the_study_says_even_if_reported_twice():
    bench = Bench(jobs=1, retries=2)
    bench.ready("a")
    for _ in range(2):
        ticket = bench.tickets[1]
        assert bench.result("a", ticket, error="misfire") == [("a", "evaluate", [1])]
        assert bench.result("a", ticket, error="misfire") == []
    assert bench.result("a", 1, y={"f": float("nan")}) == []
    assert bench.dispatcher.finished[0][1].error == 'the evaluator returned NaN for "f"'


def test_a_worker_that_ignores_cancel_gets_no_job_until_it_is_idle():
    bench = Bench(timeout=10)
    bench.ready("a")
    bench.now = 10.5
    assert bench.sent() == []
    bench.now = 12
    assert bench.sent() == [("a", "cancel", [])] and bench.statuses() == [(1, "timeout")]
    assert bench.result("a", 1) == [("a", "evaluate", [2])] and bench.statuses() == [(1, "timeout")]


def test_a_design_that_keeps_killing_workers_fails_but_goodbyes_do_not_count():
    bench = Bench(jobs=1)
    for _ in range(10):
        assert bench.ready("a") == [("a", "evaluate", [1])]
        bench.dispatcher.on_message(b"a", {"type": "goodbye"}, 0)
    for _ in range(MOST_LOSSES):
        assert bench.ready("a") == [("a", "evaluate", [1])]
        bench.dispatcher.on_lost(b"a", 0)
    assert bench.ready("b") == [] and bench.statuses() == [], "one of them may yet come back"
    bench.now = LEAST_WAIT_SECONDS
    assert bench.sent() == [] and bench.statuses() == [(1, "failed")]


def test_the_jobs_of_a_lost_batch_travel_alone_and_unblamed():
    bench = Bench(jobs=6, fast=True)
    assert bench.ready("a") == [("a", "evaluate", [1, 2, 3, 4, 5, 6])]
    bench.dispatcher.on_lost(b"a", 0)
    assert bench.ready("b") == [("b", "evaluate", [1])]
    assert bench.result("b", 1) == [("b", "evaluate", [2])]
    assert all(not job.lost_tickets for job in bench.dispatcher.jobs.values())


def test_after_a_resume_a_worker_keeps_the_job_that_it_still_has():
    before = Bench(jobs=2)
    before.ready("a", slots=2)
    after = Bench(jobs=2, session=2, hold_until=5)
    assert after.ready("idle") == after.ready("a", running=[before.tickets[1]]) == []
    after.now = 5
    assert after.sent() == [("idle", "evaluate", [2])]
    assert after.result("a", before.tickets[2]) == [("idle", "cancel", [])]
    after.result("a", before.tickets[1])
    assert after.statuses() == [(2, "ok"), (1, "ok")]


def test_a_worker_that_comes_back_with_its_job_has_not_been_lost():
    bench = Bench(jobs=1)
    bench.ready("0")
    for number in range(20):
        bench.lose(str(number))
        assert bench.ready(str(number + 1), running=[bench.tickets[1]]) == []
        bench.now += 100
    bench.result("20", 1)
    assert bench.statuses() == [(1, "ok")]


def test_a_job_does_not_hop_between_workers_that_reach_their_wall_time_together():
    bench = Bench(jobs=1)
    for name in "abcdef":
        bench.ready(name)
    handed = []
    for name in "abcdef":
        bench.now += 0.5
        handed += bench.lose(name)
    assert handed == [("b", "evaluate", [1])]
    bench.now += 1000
    assert bench.ready("new") == [("new", "evaluate", [1])]


@pytest.mark.parametrize(("connections", "slots"), [(1, 4), (8, 1), (20, 1)])
def test_only_the_design_that_crashes_a_host_is_blamed_for_it(connections, slots):
    count = connections * slots
    bench, names, crashes = Bench(jobs=count), [f"w{n}" for n in range(connections)], 0
    dispatcher = bench.dispatcher
    while dispatcher.jobs:
        bench.now += 1
        for name in names:
            bench.ready(name, slots=slots, host="node")
        if running := {job.id: job.worker.name for job in dispatcher.running()}:
            if 3 in running:
                crashes += 1
                bench.lose(*names)
            else:
                for id, name in running.items():
                    bench.result(name, id)
    assert sorted(bench.statuses()) == [(id, "failed" if id == 3 else "ok") for id in range(1, count + 1)]
    assert crashes <= 6


def test_a_worker_that_keeps_time_is_left_to_it_and_its_silence_fails_no_design():
    bench = Bench(jobs=1, timeout=10)
    bench.ready("a", acks=True, keeps_time=True)
    for bench.now in range(15, 100, 15):
        assert bench.ready("a", acks=True, keeps_time=True, running=[bench.tickets[1]]) == []
    bench.now += 30
    assert bench.ready("b") == [("a", "cancel", []), ("b", "evaluate", [1])] and bench.statuses() == []


def test_an_old_ticket_does_not_bring_a_withdrawn_result_back():
    bench = Bench(jobs=1)
    bench.ready("a")
    old = bench.tickets[1]
    bench.result("a", old)
    bench.dispatcher.repeated.add(1)
    bench.dispatcher.submit([{"id": 1, "seed": 0, "x": {}}])
    bench.result("a", old)
    assert bench.statuses() == [(1, "ok")]
    bench.result("a", 1, error="misfire")
    assert bench.statuses() == [(1, "ok"), (1, "failed")]


def test_a_stopping_run_takes_back_what_waits_in_a_batch():
    bench = Bench(jobs=6, fast=True)
    bench.ready("a")
    bench.dispatcher.recall_batches()
    assert [job.id for job in bench.dispatcher.running()] == [1]


def test_a_job_that_never_reached_its_worker_is_not_blamed_and_goes_first():
    bench = Bench()
    for name in "abc":
        assert bench.ready(name) == [(name, "evaluate", [1])]
        bench.dispatcher.on_lost(name.encode(), bench.now, undelivered={"jobs": [{"id": 1}]})
    assert bench.dispatcher.slots == 0 and not bench.dispatcher.jobs[1].lost_tickets


def test_a_worker_that_queues_its_jobs_is_left_to_time_them():
    bench = Bench(jobs=1, timeout=5)
    bench.ready("a", queues=True)
    bench.now = 1000
    assert bench.sent() == bench.statuses() == []


def test_a_reconnect_does_not_restart_the_time_out():
    bench = Bench(jobs=1, timeout=5)
    bench.ready("a")
    bench.now = 4
    bench.ready("again", running=[bench.tickets[1]])
    bench.now = 7
    assert bench.sent() == [("again", "cancel", [])] and bench.statuses() == [(1, "timeout")]


def test_a_late_success_cancels_the_second_attempt_and_is_acknowledged_to_a_stranger():
    bench = Bench(jobs=1)
    bench.ready("a")
    first = bench.tickets[1]
    bench.lose("a")
    bench.ready("b")
    bench.dispatcher.on_message(b"c", {"type": "results", "results": [{"ticket": first, "y": {"f": 1}}]}, 0)
    assert bench.dispatcher.outbox == [
        (b"b", {"type": "cancel", "tickets": [bench.tickets[1]]}),
        (b"c", {"type": "ack", "tickets": [first]}),
    ]
