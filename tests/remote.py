"""What tests of remote workers share: a listening run on a thread, and a worker that the test plays itself."""

import threading
import time

import zmq

from steadyfront.analysis.run_tables import RunTables
from steadyfront.evaluators.studies import open_study
from steadyfront.evaluators.workers.worker import connect
from steadyfront.orchestrator.network.listening import Listening
from steadyfront.orchestrator.progress import Watcher
from steadyfront.orchestrator.request import RunRequest
from steadyfront.orchestrator.run import run_study
from steadyfront.protocols.connection import Connection
from steadyfront.protocols.wire import decode, encode
from tests.support import read_csv, wait_for

LOOPBACK = Listening("127.0.0.1")


class ThreadedRun(Watcher):
    def __init__(self, study, evaluations, out, keys=None, **plan):
        keys = {"run.evaluations": evaluations, "run.workers": 0, "algorithm.name": "nsga2", **(keys or {})}
        self.plan = RunRequest(
            open_study(str(study), keys), out, **({} if "dask" in plan else {"listening": LOOPBACK}) | plan
        )
        self.file = out / "connection.json"
        self.said = ""
        self.latest = self.conclusion = None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        wait_for(lambda: self.latest or not self._thread.is_alive())

    def _run(self):
        with run_study(self.plan, self) as conclusion:
            RunTables.read(self.plan.out).write_tables()
        self.conclusion = conclusion

    def notice(self, text):
        self.said += text + "\n"

    def progress(self, progress):
        self.latest = progress

    def rows(self):
        """Waits for the end."""
        self._thread.join(90)
        assert self.conclusion, f"the run has not ended: {self.latest}\n{self.said}"
        assert not self.conclusion.error
        return read_csv(self.plan.out / "evaluations.csv")


class Peer:
    """A minimal worker, one message at a time."""

    def __init__(self, file, **fields):
        connection = Connection.read(file)
        self.hello = {"type": "ready", "protocol": 1, "token": connection.token, **fields}
        self.socket = connect(connection)
        self.socket.linger = 0
        self.socket.sndtimeo = 60_000

    def send(self, message):
        self.socket.send(encode(message))

    def ready(self, **fields):
        self.send(self.hello | fields)
        return self

    def expect(self, kind):
        give_up = time.monotonic() + 60
        while self.socket.poll(1000 * max(0, give_up - time.monotonic())):
            if (message := decode(self.socket.recv()))["type"] == kind:
                return message
        raise AssertionError(f"no {kind} came")

    def job(self):
        (job,) = self.expect("evaluate")["jobs"]
        return job

    def answer(self, job):
        x = job["x"]
        y = {"f": x["a"], "g": 1 - x["a"] + x["b"]}
        self.send({"type": "results", "results": [{"ticket": job["ticket"], "y": y, "seconds": 1}]})

    def unread(self):
        messages = []
        while self.socket.get(zmq.EVENTS) & zmq.POLLIN:
            messages.append(decode(self.socket.recv()))
        return messages

    def close(self):
        self.socket.close()
