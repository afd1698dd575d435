"""Each interface with workers, inline and on a real Dask cluster, and what Dask itself may do to a run."""

import contextlib
import os
import signal
from types import SimpleNamespace

import pytest

from steadyfront.evaluators.setup import Setup
from steadyfront.evaluators.studies import open_study
from steadyfront.evaluators.workers.slot import Slot
from steadyfront.protocols.cluster import Scheduler
from steadyfront.protocols.errors import InputError, RunError
from steadyfront.system.files import allow_many_files
from tests.orchestrator.runs import run
from tests.remote import ThreadedRun
from tests.support import COUNTING_SIMULATOR, calls, processes_in, wait_for, write_study

GATED = COUNTING_SIMULATOR.replace("10**9", "1")
HANG = "rm {folder}/hang 2>/dev/null && sleep 1000; "
MODELS = {
    "json": HANG + 'sed \'s/"a"/"f"/; s/"b"/"g"/\'',
    "files": HANG + "echo f={{a}} g={{b}}",
    "lines": "while read line; do " + HANG + 'echo "$line"; done',
    "dakota": HANG + "sed -n 2,3p $1 > $2",
}
FILES = "template = 'model.sh'\noutputs = { f.pattern = 'f=(\\S+)', g.pattern = 'g=(\\S+)' }"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    quiet = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}, "silence_logs": 50}
    with distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=1,
        threads_per_worker=2,
        local_directory=str(tmp_path_factory.mktemp("dask")),
        **quiet,
    ) as cluster:
        yield cluster


def dask_node(stack, setup, cluster):
    from steadyfront.evaluators.pools import dask_node, dask_task

    client = stack.enter_context(cluster.get_client())
    stack.callback(client.run, dask_task.close_slots, "test")
    session = SimpleNamespace(client=client, key="test", setup=setup, cores=None)
    return dask_node.DaskNode(session, *client.nthreads().popitem())


@contextlib.contextmanager
def executor_for(study, cluster=None):
    """What a worker evaluates with: a slot of its own, or Dask."""
    setup = Setup.of(open_study(str(study)), study.parent / "jobs")
    with contextlib.ExitStack() as stack:
        executor = dask_node(stack, setup, cluster) if cluster else Slot(setup)
        stack.callback(executor.close)
        wait_for(lambda: executor.collect() or executor.slots)
        yield executor
    wait_for(lambda: not processes_in(study.parent))


def job(id):
    return {"ticket": str(id), "id": id, "seed": 1, "x": {"a": 0.25, "b": 0.1 + 0.2}}


def times_out_and_then_works(folder, interface, cluster=None):
    folder.mkdir(exist_ok=True)
    (folder / "model.sh").write_text(MODELS[interface].replace("{folder}", str(folder)))
    keys = f"interface = '{interface}'\ncommand = ['sh', 'model.sh']\ntimeout = 0.3\nretries = 20\n"
    study = write_study(folder, evaluator=keys + FILES * (interface == "files"))
    (folder / "hang").touch()
    with executor_for(study, cluster) as executor:
        executor.submit([job(1)], 0.3)
        assert wait_for(executor.collect)[0]["timeout"]
        (folder / "hang").unlink(missing_ok=True)
        executor.submit([job(1)], None)
        assert wait_for(executor.collect)[0]["y"] == {"f": 0.25, "g": 0.1 + 0.2}
    return study


@pytest.mark.parametrize("interface", MODELS)
def test_an_interface_times_out_and_works_in_a_worker_and_inline(tmp_path, interface):
    study = times_out_and_then_works(tmp_path, interface)
    (tmp_path / "hang").touch()
    rows = list(run(study, 2).evaluations)
    assert [(row["f"], row["g"]) for row in rows] == [(row["a"], row["b"]) for row in rows]
    assert "time-out" in (tmp_path / "out/jobs/1/stderr.txt").read_text()
    wait_for(lambda: not processes_in(tmp_path))


# One test, since each process of a parallel test run would start a cluster of its own.
def test_dask_runs_every_interface_cancels_and_reports_an_unusable_evaluator(tmp_path, cluster):
    for interface in MODELS:
        times_out_and_then_works(tmp_path / interface, interface, cluster)

    with executor_for(write_study(tmp_path, simulator=GATED), cluster) as executor:
        executor.submit([job(1), job(2)], None)
        wait_for(lambda: len(calls(tmp_path)) == 2)
        executor.cancel("1")
        (result,) = wait_for(executor.collect)
        assert (result["ticket"], result["cancelled"]) == ("1", True)
        wait_for(lambda: len(processes_in(tmp_path)) == 1)
        assert executor.running() == ["2"]

    with executor_for(write_study(tmp_path, simulator="import not_installed_there"), cluster) as executor:
        executor.submit([job(1)], None)
        assert wait_for(executor.collect)[0]["cancelled"]
        assert "No module named 'not_installed_there'" in executor.error


def test_a_dask_run_that_can_load_its_evaluator_nowhere_stops(tmp_path, cluster):
    study = write_study(tmp_path, simulator="import not_installed_there")
    tables = run(study, 3, inline=False, dask=Scheduler(cluster.scheduler_address))
    assert isinstance(tables.conclusion.error, RunError) and not len(tables.evaluations)
    assert "No module named 'not_installed_there'" in str(tables.conclusion.error)


# Last, since it changes the cluster.
def test_a_run_follows_the_clusters_size_and_outlives_a_killed_dask_worker(tmp_path, cluster):
    # The first job fails once, and must be tried again.
    flaky = GATED.replace("    return", "    assert job.id > 1 or job.folder.name != '1'\n    return")
    study = write_study(tmp_path, simulator=flaky, evaluator="retries = 1")
    running = ThreadedRun(study, 8, tmp_path / "out", dask=Scheduler(cluster.scheduler_address))
    wait_for(lambda: sorted(calls(tmp_path)) == [1, 2])
    (victim,) = (nanny.pid for nanny in cluster.workers.values())
    orphans = processes_in(tmp_path)
    cluster.scale(2)
    wait_for(lambda: running.latest.slots == 4 and sorted(calls(tmp_path)) == [1, 2, 3, 4])
    os.kill(victim, signal.SIGKILL)
    wait_for(lambda: not set(orphans) & set(processes_in(tmp_path)))
    (tmp_path / "gate").touch()
    assert [row["status"] for row in running.rows()] == ["ok"] * 8
    assert sorted(calls(tmp_path)) == [1, 1, 1, 2, 2, 3, 4, 5, 6, 7, 8]
    wait_for(lambda: not processes_in(tmp_path))


def test_an_address_is_checked():
    with pytest.raises(InputError, match="neither an address"):
        Scheduler("no-such-file.json")


def test_a_simulator_that_alone_dies_of_sigterm_still_fails(tmp_path, monkeypatch):
    monkeypatch.setattr("steadyfront.evaluators.workers.slot._BLAME_SECONDS", 0.1)
    with executor_for(write_study(tmp_path, evaluator="command = ['sh', '-c', 'kill $$']")) as slot:
        assert "was killed by SIGTERM" in slot.evaluate(job(1), None)["error"]


def test_a_finished_batch_is_not_held_back_for_the_next(tmp_path):
    study = write_study(tmp_path, simulator=COUNTING_SIMULATOR.replace("10**9", "4"))
    with executor_for(study) as slot:
        slot.submit([job(1), job(2), job(3)], None)
        slot.submit([job(4), job(5), job(6)], None)
        results = []
        wait_for(lambda: results.extend(slot.collect()) or len(results) == 3)
        assert slot.running() == ["4", "5", "6"]
        assert not slot.mid_batch


def test_jobs_behind_a_slow_one_are_handed_back(tmp_path, monkeypatch):
    monkeypatch.setenv("SIMULATION_SECONDS", "0.3")
    with executor_for(write_study(tmp_path)) as slot:
        slot.submit([job(1), job(2)], None)
        slot.submit([job(3)], None)
        results = []
        wait_for(lambda: results.extend(slot.collect()) or len(results) == 3)
    assert {result["ticket"] for result in results if result.get("cancelled")} == {"2", "3"}
    assert calls(tmp_path) == [1]


def test_a_slot_works_with_descriptors_above_1023(tmp_path):
    allow_many_files()
    with contextlib.ExitStack() as stack:
        for _ in range(1030):
            stack.callback(os.close, os.dup(2))
        with executor_for(write_study(tmp_path)) as slot:
            assert slot.fileno() > 1023 and "y" in slot.evaluate(job(1), None)
