"""[cluster], with stand-ins for sbatch and scancel that run the real job script on this machine."""

import contextlib
import importlib
import os
import signal
from types import SimpleNamespace

import pytest

from steadyfront.evaluators.pools import batch_starts
from steadyfront.evaluators.studies import open_study
from steadyfront.protocols.cluster import ClusterTable
from steadyfront.protocols.errors import InputError, RunError
from tests.orchestrator.runs import run
from tests.support import processes_in, wait_for, write_study

CLUSTER = {"kind": "slurm", "jobs": 1, "cores": 6, "slots": 2, "memory": "2GB", "walltime": "90m"}
LOOPBACK = {"options": {"interface": "lo"}}
SBATCH = "cd {folder}; cp $1 job.sh; sh job.sh >job.log 2>&1 & echo $! | tee -a submitted"
SIMULATOR = """
import os
def simulate(x):
    return {"f": x["a"], "g": x["b"], "threads": os.environ["MKL_NUM_THREADS"]}
"""


@pytest.fixture
def batch_jobs():
    # Importing dask-jobqueue takes over Ctrl-C.
    handler = signal.getsignal(signal.SIGINT)
    pytest.importorskip("dask_jobqueue")
    signal.signal(signal.SIGINT, handler)
    return importlib.import_module("steadyfront.evaluators.pools.batch_jobs")


def install(folder, monkeypatch, **commands):
    for name, script in commands.items():
        (folder / name).write_text("#!/bin/sh\n" + script.replace("{folder}", str(folder)))
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")


def test_a_job_is_submitted_works_over_tls_and_is_cancelled(tmp_path, monkeypatch, batch_jobs):
    monkeypatch.delenv("MKL_NUM_THREADS", raising=False)
    install(tmp_path, monkeypatch, sbatch=SBATCH, scancel="echo $1 >> {folder}/cancelled")
    study = write_study(tmp_path, simulator=SIMULATOR)
    tables = run(study, 4, "Ann's runs", inline=False, keys={"cluster": CLUSTER | LOOPBACK})
    assert [(row["worker"], row["threads"]) for row in tables.evaluations] == [("dask", "3")] * 4
    script = (tmp_path / "job.sh").read_text()
    assert all(part in script for part in ("-t 01:30:00", "--cpus-per-task=6", "\nexec ", "tls://127.0.0.1:"))
    assert f'#SBATCH -e "{tmp_path}/Ann\'s runs/cluster/steadyfront-%J.err"' in script
    assert set((tmp_path / "cancelled").read_text().split()) == set(
        (tmp_path / "submitted").read_text().split()
    )
    assert not list((tmp_path / "Ann's runs/cluster").glob(".*")), "its keys are left"
    wait_for(lambda: not processes_in(tmp_path))


def test_a_refusal_comes_in_the_batch_systems_words(tmp_path, monkeypatch, batch_jobs):
    install(tmp_path, monkeypatch, sbatch="echo 'sbatch: error: invalid partition' >&2; exit 1", scancel="")
    with (
        contextlib.closing(
            batch_jobs.BatchJobs(ClusterTable(**CLUSTER | LOOPBACK), tmp_path / "logs")
        ) as jobs,
        pytest.raises(RunError, match=r"refused a job: sbatch: error: invalid partition$"),
    ):
        jobs.scale(None, 0, 0)
    with pytest.raises(InputError, match="unexpected keyword argument 'acount'"):
        batch_jobs.BatchJobs(
            ClusterTable(**CLUSTER, options={"acount": "a", "interface": "lo"}), tmp_path / "logs"
        )


def test_a_limit_on_queued_jobs_is_told_once_and_ends_nothing(tmp_path, monkeypatch, batch_jobs, capsys):
    sbatch = (
        "cd {folder}; echo >> tries; mkdir queued 2>/dev/null && echo 7 || { echo QOSMaxSubmit >&2; exit 1; }"
    )
    install(tmp_path, monkeypatch, sbatch=sbatch, scancel="echo $1 >> {folder}/cancelled")
    table = ClusterTable(**CLUSTER | LOOPBACK | {"jobs": 3})
    with contextlib.closing(batch_jobs.BatchJobs(table, tmp_path / "logs")) as jobs:
        for _ in range(2):
            jobs.scale(None, 0, 0)
    assert capsys.readouterr().err.count("refused a job: QOSMaxSubmit. The run goes on") == 1
    assert len((tmp_path / "tries").read_text()) == 3
    assert set((tmp_path / "cancelled").read_text().split()) == {"7"}


@pytest.mark.parametrize("sign", ["is not listed", "started long ago"])
def test_a_job_that_never_connects_is_replaced_until_that_is_hopeless(
    tmp_path, monkeypatch, batch_jobs, sign
):
    sbatch = "cd {folder}; echo >> tries; wc -l < tries"
    if sign == "is not listed":
        squeue = "echo 77 PD"
    else:
        squeue, sbatch = "exit 1", sbatch + "; grep ^touch $1 | sh"
    install(tmp_path, monkeypatch, sbatch=sbatch, squeue=squeue, scancel="echo $1 >> {folder}/cancelled")
    monkeypatch.setattr(batch_starts, "FIRST_LOOK_SECONDS", 0)
    monkeypatch.setattr(batch_starts, "CONNECT_SECONDS", 0)
    monkeypatch.setattr(batch_jobs, "_FIRST_PAUSE_SECONDS", 0)
    monkeypatch.setattr(batch_jobs, "_MOST_ROUNDS", 3)
    with (
        contextlib.closing(
            batch_jobs.BatchJobs(ClusterTable(**CLUSTER | LOOPBACK), tmp_path / "logs")
        ) as jobs,
        pytest.raises(RunError, match="Every batch job has ended before it connected"),
    ):
        wait_for(lambda: jobs.scale(None, 0, 0), 30)
    assert len((tmp_path / "tries").read_text()) == 3
    assert set((tmp_path / "cancelled").read_text().split()) == {"1", "2", "3"}


@pytest.mark.parametrize(
    ("kind", "listing"),
    [
        ("slurm", "7 PD\n8 F"),
        ("pbs", "Job id Name User Time S Queue\n7.head job F 0 Q long\n8.head job ann 0 C long"),
        ("sge", "job-ID prior name user state\n   7 0.5 job ann qw 1\n   8 0.5 job ann Eqw 1"),
    ],
)
def test_a_job_that_waits_in_the_queue_is_left_there(tmp_path, monkeypatch, kind, listing):
    install(tmp_path, monkeypatch, squeue=f"echo '{listing}'", qstat=f"echo '{listing}'")
    jobs = {id: SimpleNamespace(job_id=id, start_mark=tmp_path / "none") for id in "789"}
    watch = batch_starts.StartWatch(kind)
    assert [sorted(watch.failed(jobs, (), now)) for now in (0, 100, 10_000)] == [[], [], ["8", "9"]]


@pytest.mark.parametrize(
    ("kind", "lines"),
    [("pbs", ["#PBS -q long", "ncpus=6", "walltime=01:30:00"]), ("sge", ["#$ -q long", "h_rt=01:30:00"])],
)
def test_job_scripts_for_pbs_and_sge(tmp_path, kind, lines, batch_jobs):
    arguments = batch_jobs.cluster_arguments(
        ClusterTable(**CLUSTER | {"kind": kind, "queue": "long"}), tmp_path
    )
    for key in ("scheduler_options", "shared_temp_directory", "security"):
        del arguments[key]
    job = getattr(batch_jobs.dask_jobqueue, f"{kind.upper()}Cluster").job_cls(
        "tls://head:1", name="job", **arguments
    )
    assert all(line in job.job_script() for line in [*lines, "--nthreads 2"])


def test_jobs_are_given_back_only_after_a_minute_with_slots_to_spare_and_come_back(batch_jobs):
    demand = batch_jobs.Demand(ClusterTable(**CLUSTER | {"jobs": 10}), now=0)
    history = [(0, 0, 100), (4, 20, 130), (4, 20, 161), (4, 6, 300), (1, 6, 301), (2, 2, 302)]
    assert [demand.jobs(*moment) for moment in history] == [10, 10, 3, 3, 1, 10]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"memory": "8"}, "cluster.memory: must be a size with its unit"),
        ({"walltime": "01:00:00"}, "cluster.walltime: .* not a length of time"),
        ({"options": {"processes": 2}}, "cluster.options.processes: follows from"),
    ],
)
def test_mistakes(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        open_study(str(write_study(tmp_path)), {"cluster": CLUSTER | keys})


def test_a_machine_without_the_batch_system_is_told_so_and_can_run_inline(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="this machine has no sbatch"):
        run(write_study(tmp_path), 1, inline=False, keys={"cluster": CLUSTER})
    assert len(run(write_study(tmp_path), 1, keys={"cluster": CLUSTER}).evaluations) == 1
