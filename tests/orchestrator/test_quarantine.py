"""Where and when a job that has lost workers may run again, and when it is blamed."""

import sys

import pytest

from steadyfront.orchestrator.scheduling.quarantine import LEAST_WAIT_SECONDS, Quarantine
from steadyfront.orchestrator.scheduling.state import Job, Worker


def worker(host="one", joined=0.0, jobs=0):
    return Worker(b"", "node", host, joined, jobs={id: Job(id, {}) for id in range(jobs)})


def admitted(losses, host_load=1, retries=0, duration=100.0):
    quarantine, job = Quarantine(retries), Job(1, {}, lost_tickets=("",) * losses, host_load=host_load)
    quarantine.admit(job, worker(), 10.0, duration)
    return quarantine, job


@pytest.mark.parametrize(("duration", "until"), [(100.0, 110.0), (0.0, 10 + LEAST_WAIT_SECONDS)])
def test_a_job_goes_to_a_new_worker_at_once_and_to_an_old_one_after_a_simulations_time(duration, until):
    quarantine, job = admitted(2, duration=duration)
    assert quarantine.job_for(worker(joined=10.0), [], 10.0) is job
    assert quarantine.job_for(worker(), [], until - 0.1) is None
    assert quarantine.job_for(worker(), [], until) is job


@pytest.mark.parametrize(
    ("losses", "host_load", "retries", "is_blamed"),
    [(3, 1, 0, False), (4, 1, 0, True), (4, 2, 0, False), (5, 1, 2, False), (6, 1, 2, True)],
)
def test_it_is_blamed_after_four_losses_and_its_retries_if_it_was_alone(
    losses, host_load, retries, is_blamed
):
    quarantine, job = admitted(losses, host_load, retries)
    assert quarantine.culprits(109.9) == []
    assert quarantine.culprits(110.0) == [(job, "node")] * is_blamed
    assert (quarantine.job_for(worker(), [], 110.0) is None) == is_blamed


@pytest.mark.parametrize(
    ("losses", "host_load", "most"), [(2, 16, sys.maxsize), (3, 16, 4), (3, 2, 1), (3, 1, sys.maxsize)]
)
def test_from_its_third_loss_it_shares_its_host_with_ever_fewer_jobs(losses, host_load, most):
    assert admitted(losses, host_load)[1].most_host_load == most


def test_the_load_of_the_whole_host_counts_and_of_no_other():
    quarantine, job = admitted(3, 16)
    here, elsewhere = worker(jobs=1), worker("two", jobs=9)
    assert quarantine.job_for(here, [here, worker(jobs=3), elsewhere], 110.0) is None
    assert quarantine.job_for(here, [here, worker(jobs=2), elsewhere], 110.0) is job
    job.worker, quarantine.running[1] = here, job
    quarantine.running[2] = Job(2, {}, here, most_host_load=8)
    assert [quarantine.room_on_host(here, [here, worker(jobs=n)]) for n in (1, 3, 5)] == [2, 0, 0]
    assert quarantine.room_on_host(elsewhere, [here, elsewhere]) == sys.maxsize
