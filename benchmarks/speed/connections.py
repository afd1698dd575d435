"""The busy share of 1,000 workers, each with a TCP connection of its own on loopback.

    python benchmarks/speed/connections.py

A few processes hold the connections, and each worker waits for a log-normal time with a mean of 10 s.
"""

import argparse
import heapq
import multiprocessing
import random
import subprocess
import tempfile
import time
from pathlib import Path

import sleeper
import zmq
from busy import STUDY, Timeline
from common import COMMAND, print_header, print_row

from steadyfront.analysis.run_tables import RunTables
from steadyfront.protocols.connection import Connection
from steadyfront.protocols.wire import decode, encode
from steadyfront.system.files import allow_many_files

WORKERS, PROCESSES, MEAN_SECONDS, BUDGET = 1000, 4, 10.0, 4000
# The longest of 4,000 log-normal waits would be minutes of drain, all outside the window that is measured.
LONGEST_SECONDS = 35.0


def host(path: Path, first: int) -> None:
    """Minimal workers: `ready`, `evaluate`, `results` and `stop`."""
    allow_many_files()
    while not path.exists():
        time.sleep(0.05)
    connection, poller, rng = Connection.read(path), zmq.Poller(), random.Random(first)
    for number in range(first, WORKERS, PROCESSES):
        socket = zmq.Context.instance().socket(zmq.DEALER)
        socket.linger = 0
        socket.connect(connection.address)
        socket.send(encode({"type": "ready", "protocol": 1, "token": connection.token, "name": str(number)}))
        poller.register(socket, zmq.POLLIN)
    running: list[tuple[float, int, float, dict, zmq.Socket]] = []
    while True:
        for socket, _ in poller.poll(1000 * max(0, running[0][0] - time.time()) if running else None):
            message = decode(socket.recv()) or {}
            if message["type"] == "stop":
                return
            for job in message.get("jobs", ()):
                seconds = min(sleeper.duration(rng, MEAN_SECONDS), LONGEST_SECONDS)
                heapq.heappush(running, (time.time() + seconds, job["id"], time.time(), job, socket))
        while running and running[0][0] <= time.time():
            _, _, began, job, socket = heapq.heappop(running)
            outputs = {**sleeper.zdt1(job["x"]["x"]), "began": began, "ended": time.time()}
            socket.send(encode({"type": "results", "results": [{"ticket": job["ticket"], "y": outputs}]}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithms", nargs="+", default=["nsga2", "auto", "mo-gomea"])
    print_header("Algorithm", "Workers", "Busy", "Seconds until all were at work")
    for algorithm in parser.parse_args().algorithms:
        with tempfile.TemporaryDirectory() as out:
            path = Path(out, "connection.json")
            hosts = [
                multiprocessing.Process(target=host, args=(path, n), daemon=True) for n in range(PROCESSES)
            ]
            for process in hosts:
                process.start()
            start = time.time()
            flags = ["--workers", "0", "--listen", "127.0.0.1", "--evaluations", str(BUDGET), "--seed", "1"]
            subprocess.run(
                [*COMMAND, "run", STUDY, "--algorithm", algorithm, "--out", out, *flags],
                check=True,
                capture_output=True,
            )
            rows = list(RunTables.read(Path(out)).evaluations)
        timeline, workers = Timeline.of(rows, start), len({row["worker"] for row in rows})
        print_row(
            [algorithm, f"{workers:,}", f"{timeline.busy_share(WORKERS):.1%}", f"{timeline.all_at_work:.1f}"]
        )


if __name__ == "__main__":
    main()
