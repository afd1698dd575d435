"""Simulated workers on a virtual clock around the real scheduler, search and storage.

    python benchmarks/speed/virtual.py

The clock is charged with the measured time of every turn, its commit included, and with that of carrying
each message over a real ZeroMQ socket. It shows where one orchestrator saturates, and what a reproducible
run's window costs in idle time.
"""

import argparse
import contextlib
import heapq
import random
import tempfile
import time
from pathlib import Path

import sleeper
import zmq
from common import print_header, print_row

from steadyfront.evaluators.studies import open_study
from steadyfront.orchestrator.progress import Watcher
from steadyfront.orchestrator.request import RunRequest
from steadyfront.orchestrator.scheduling.dispatcher import Dispatcher, Policy
from steadyfront.orchestrator.scheduling.pacing import Pacing
from steadyfront.orchestrator.scheduling.scheduler import Scheduler
from steadyfront.orchestrator.scheduling.tickets import Tickets
from steadyfront.orchestrator.start.reconcile import first_facts
from steadyfront.orchestrator.start.replay import rebuild_scheduler
from steadyfront.protocols.wire import READY_INTERVAL, decode, encode
from steadyfront.storage.reader import read_run
from steadyfront.storage.writer import RunWriter
from steadyfront.system.signals import Signals

MOST_MESSAGES_A_TURN = 2000


def socket_seconds(count: int = 20_000) -> float:
    """The time for a ROUTER to take in or send one message over TCP on loopback."""
    with zmq.Context() as context, context.socket(zmq.ROUTER) as router, context.socket(zmq.DEALER) as dealer:
        router.hwm = dealer.hwm = router.linger = dealer.linger = 0
        dealer.connect(f"tcp://127.0.0.1:{router.bind_to_random_port('tcp://127.0.0.1')}")
        for _ in range(count):
            dealer.send(bytes(100))
        start = time.perf_counter()
        for _ in range(count):
            address, _ = router.recv(), router.recv(copy=False)
            router.send_multipart([address, bytes(400)])
        return (time.perf_counter() - start) / count / 2


def simulate(workers: int, mean: float, budget: int, keys: dict, per_message: float) -> tuple[float, float]:
    """The busy share and the results a second, from a quarter of the budget until the last job goes out."""
    with tempfile.TemporaryDirectory() as out:
        request = RunRequest(
            open_study("zdt1", {"run.evaluations": budget, "run.seed": 1, **keys}), Path(out)
        )
        RunWriter.create(request.out / "run.db", first_facts(request))
        stored = read_run(request.out)
        with contextlib.closing(RunWriter(request.out / "run.db")) as writer:
            scheduler = rebuild_scheduler(request, stored, writer, Watcher(), Signals())
            dispatcher = Dispatcher(Policy("", "", {}, ["f1", "f2"], None, 0), Tickets("00", 1), Pacing(30))
            spans = play(scheduler, dispatcher, workers, mean, budget, per_message)
    start, end = spans[budget // 4][0], spans[-1][0]
    busy = sum(max(0, min(ended, end) - max(began, start)) for began, ended in spans)
    return busy / workers / (end - start), (budget - budget // 4) / (end - start)


def play(
    scheduler: Scheduler, dispatcher: Dispatcher, workers: int, mean: float, budget: int, per_message: float
) -> list[tuple[float, float]]:
    """When each job began and ended. The workers are full ones, which send `ready` every few seconds."""
    rng, now, spans = random.Random(1), 0.0, []
    ready = encode({"type": "ready", "protocol": 1, "token": "", "acks": True, "running": []})
    arrivals = [(READY_INTERVAL * number / workers, b"%d" % number, ready) for number in range(workers)]
    while len(spans) < budget:
        now, inbox = max(now, arrivals[0][0]), []
        while arrivals and arrivals[0][0] <= now and len(inbox) < MOST_MESSAGES_A_TURN:
            inbox.append(heapq.heappop(arrivals))
        start = time.perf_counter()
        for _, address, frame in inbox:
            dispatcher.on_message(address, decode(frame) or {}, now)
        outbox = [
            (address, message, encode(message))
            for address, message in scheduler.turn(dispatcher, now, threaded=False)
        ]
        now += time.perf_counter() - start + per_message * (len(inbox) + len(outbox))
        for _, address, frame in inbox:
            if frame is ready and workers > 100:
                heapq.heappush(arrivals, (now + READY_INTERVAL, address, ready))
        for address, message, _ in outbox:
            for job in message.get("jobs", ()):
                spans.append((now, now + sleeper.duration(rng, mean)))
                results = [{"ticket": job["ticket"], "y": sleeper.zdt1(job["x"]["x"])}]
                heapq.heappush(
                    arrivals, (spans[-1][1], address, encode({"type": "results", "results": results}))
                )
    return spans


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithms", nargs="+", default=["nsga2", "auto"])
    arguments, per_message = parser.parse_args(), socket_seconds()
    print(f"A message costs {1e6 * per_message:.0f} µs.\n")
    print_header("Algorithm", "Workers", "Mean duration", "Busy", "Results a second")
    for algorithm in arguments.algorithms:
        for mean in (10, 3, 1):
            share, rate = simulate(10_000, mean, 40_000, {"algorithm.name": algorithm}, per_message)
            print_row([algorithm, "10,000", f"{mean} s", f"{share:.1%}", f"{rate:,.0f}"])
    print()
    print_header("Workers", *(f"window = {window}" for window in (16, 64, 256)))
    for workers in (2, 4, 16, 64):
        keys = ({"algorithm.name": "nsga2", "run.reproducible": True, "run.window": w} for w in (16, 64, 256))
        print_row([workers, *(f"{simulate(workers, 60, 1500, k, per_message)[0]:.0%}" for k in keys)])


if __name__ == "__main__":
    main()
