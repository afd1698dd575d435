"""Each rule by which a failure is put down to its design or to a machine, on the state machine alone."""

import numpy as np
import pytest

from steadyfront.orchestrator.scheduling.failure_rates import FailureRates
from steadyfront.orchestrator.scheduling.health import Health
from steadyfront.orchestrator.scheduling.state import Failure
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.results import Design

A, B = b"a", b"b"


def outcome(error=None):
    return (
        Outcome("failed", None, error, 1.0, "node") if error else Outcome("ok", {"f": 0.0}, "", 1.0, "node")
    )


class Story:
    """Events one second apart, after 50 successes. A run of 1,000 can spare 10 checks, and one of 50 none."""

    def __init__(self, planned=1000, successes=50, familiar=0):
        self.health, self.now, self.id = Health(planned), 0.0, 0
        for _ in range(successes):
            self.succeed()
        for _ in range(familiar):
            self.health.rates.add_failure(0, "diverged")

    def _design(self):
        self.now, self.id = self.now + 1, self.id + 1
        return Design(self.id, np.zeros(1))

    def succeed(self, worker=A, seconds=1.0, began=None):
        design = self._design()
        self.health.note_success(worker, design, 0, seconds, began or self.now - 1)
        return design.id

    def fail(self, error="diverged", worker=A):
        failure = Failure(self._design(), 0, error)
        self.health.note_failure(worker, [failure], outcome(error), self.now)
        return failure.simulation.id

    def control(self, error=None, worker=A):
        self.now += 1
        self.health.note_control(worker, outcome(error), self.now - 1, self.now)

    def retest(self, error=None, worker=A):
        self.now += 1
        self.health.note_retest(
            worker, self.health.retests_due.pop(0).id, outcome(error), self.now - 1, self.now
        )

    def idle(self, worker=A, is_last=False):
        self.health.note_idle(self.health.standings[worker], self.now, is_last)

    @property
    def verdicts(self):
        """The ids that are released, withdrawn and due for a retest."""
        health = self.health
        withdrawn = [failure.simulation.id for failure in health.withdrawn]
        return health.released, withdrawn, [design.id for design in health.retests_due]

    def awaits_control(self, worker=A):
        return worker in self.health.standings and self.health.standings[worker].control_due is not None


def test_a_familiar_failure_is_the_designs_once_its_worker_succeeds_again():
    story = Story(familiar=10)
    failed = story.fail()
    story.succeed(B)
    assert story.verdicts == ([], [], []) and not story.health.is_in_doubt
    story.succeed()
    assert story.verdicts == ([failed], [], []) and not story.health.standings


def test_a_success_that_began_earlier_vouches_for_no_later_failure():
    story = Story(familiar=10)
    first, began = story.fail(), story.now
    story.fail()
    story.succeed(began=began)
    assert story.verdicts == ([first], [], []) and story.health.standings[A].streak == []


def test_an_early_success_does_not_call_off_a_control():
    story = Story()
    began = story.now
    story.fail(), story.fail()
    story.succeed(began=began)
    assert story.awaits_control()


@pytest.mark.parametrize(("planned", "is_retested"), [(50, False), (100, True)])
def test_a_new_kind_of_error_is_retested_if_the_run_can_spare_it(planned, is_retested):
    story = Story(planned, successes=20)
    failed = story.fail()
    story.succeed()
    assert story.verdicts == (([], [], [failed]) if is_retested else ([failed], [], []))
    assert story.health.is_in_doubt == is_retested


def test_a_retest_that_is_out_or_was_needless_uses_up_the_spare_checks():
    story = Story(100, successes=20)
    first, _ = story.fail(), story.succeed()
    second, _ = story.fail("stalled"), story.succeed()
    assert story.verdicts == ([second], [], [first])
    story.retest("diverged"), story.succeed()
    third, _ = story.fail("overheated"), story.succeed()
    assert story.verdicts == ([second, first, third], [], [])


def test_failures_of_one_kind_share_a_retest_whose_success_marks_the_kind_as_a_machines():
    story = Story(100, successes=20)
    first, _, second, _ = story.fail(), story.succeed(), story.fail(), story.succeed()
    assert story.verdicts == ([], [], [first])
    story.retest()
    assert story.verdicts == ([], [first, second], []) and story.health.known_good[-1][1].id == first
    third = story.fail()
    story.idle()
    assert story.verdicts[2] == [third] and not story.awaits_control()


def test_a_design_that_fails_twice_on_sound_workers_is_charged_with_those_that_waited():
    story = Story()
    first, _ = story.fail(), story.succeed()
    story.retest("diverged", B)
    second, _ = story.fail(), story.succeed()
    assert story.verdicts == ([], [], [])
    story.succeed(B)
    assert story.verdicts == ([first, second], [], []) and story.health.rates.is_familiar("diverged")


def test_a_failure_shares_the_verdict_only_of_a_retest_of_its_own_kind():
    story = Story(successes=20)
    story.fail("stalled", b"c")
    story.fail(), story.succeed(), story.retest("diverged", B)
    other, _ = story.fail("stalled"), story.succeed()
    assert story.verdicts == ([], [], [other])


def test_those_that_waited_for_a_retest_are_settled_with_it_and_not_before():
    story = Story(successes=20)
    first, _, second, _ = story.fail(), story.succeed(), story.fail(), story.succeed()
    story.retest("diverged", B)
    began = story.now - 1
    third, _ = story.fail(), story.succeed()
    assert [failure.simulation.id for failure in story.health.standings[B].streak] == [first]
    assert [(failure.retests, failure.proofs) for failure in story.health.standings[B].failures] == [
        (1, 1)
    ] * 3
    story.succeed(B, began=began)
    assert story.verdicts == ([], [], [])
    story.succeed(B)
    assert story.verdicts == ([first, second, third], [], [])


def test_with_no_check_to_spare_a_new_kind_is_still_retested_if_improbable_or_unvouched_or_half_proven():
    improbable, unvouched = Story(0, successes=90), Story(0, successes=20)
    failed, _ = improbable.fail(), improbable.succeed()
    assert improbable.verdicts == ([], [], [failed])
    failed = unvouched.fail()
    unvouched.health.note_departure(A)
    unvouched.retest("diverged", B), unvouched.succeed(B)
    assert unvouched.verdicts == ([], [], [failed])


def test_two_proofs_do_not_charge_an_error_that_only_machines_have_had():
    story = Story(successes=20)
    story.health.rates.machine_kinds.add("no licence")
    failed, _, _, _ = story.fail("no licence"), story.succeed(), story.retest("no licence"), story.succeed()
    assert story.verdicts == ([], [], [failed])
    story.health.rates.add_failure(0, "no licence")
    assert not story.health.rates.is_machines("no licence")


def test_a_failure_is_released_once_and_may_still_be_retested_at_the_end():
    story = Story(0, successes=20)
    story.health.rates.machine_kinds.add("no licence")
    failed = story.fail("no licence")
    story.health.release_all(False), story.health.release_all(False), story.idle()
    assert story.verdicts == ([failed], [], [])
    story.idle(is_last=True)
    assert story.verdicts == ([failed], [], [failed])


def test_a_retest_with_another_error_gives_the_design_back_but_only_twice():
    story = Story()
    failed = Design(999, np.zeros(1))
    for withdrawals in (1, 2, 2):
        story.health.note_failure(A, [Failure(failed, 0, "diverged")], outcome("diverged"), story.now)
        story.succeed(), story.retest("no licence")
        assert story.verdicts[1] == [999] * withdrawals


def test_a_design_is_retested_five_times_at_most():
    story = Story()
    failed = story.fail()
    for _ in range(5):
        story.health.note_departure(A)
        story.retest("diverged")
    story.health.note_departure(A)
    assert story.verdicts == ([failed], [], [])


@pytest.mark.parametrize(("streak", "is_retested"), [(1, False), (6, True)])
def test_the_familiar_failures_of_a_worker_that_leaves_are_retested_if_improbable(streak, is_retested):
    story = Story(familiar=10)
    failed = [story.fail() for _ in range(streak)]
    story.health.note_departure(A)
    assert story.verdicts == (([], [], failed[:1]) if is_retested else (failed, [], []))


def test_an_improbable_streak_calls_for_a_control_whose_success_charges_familiar_failures():
    story = Story(familiar=10)
    failed = [story.fail() for _ in range(3)]
    assert not story.awaits_control()
    failed.append(story.fail())
    assert story.awaits_control() and story.health.is_in_doubt
    story.control()
    assert story.verdicts == (failed, [], []) and not story.health.standings


def test_false_alarms_make_alarms_rarer():
    story, streaks = Story(planned=0, familiar=10), []
    for _ in range(2):
        streaks.append(next(count for count in range(1, 99) if story.fail() and story.awaits_control()))
        story.control()
    assert streaks == [4, 7]


def test_a_failed_control_sets_the_worker_aside_for_ever_longer_until_one_succeeds():
    story = Story()
    failed, pauses = [story.fail("no licence"), story.fail("no licence")], []
    for _ in range(8):
        story.control("no licence")
        pauses.append(story.health.standings[A].control_due - story.now)
    assert pauses == [1, 2, 4, 8, 16, 32, 60, 60] and not story.health.is_in_doubt
    failed.append(story.fail("no licence"))
    story.succeed()
    assert story.verdicts == ([], failed, []) and story.awaits_control()
    story.control()
    assert not story.health.standings and len(story.health.notices) == 2
    assert story.health.rates.is_machines("no licence")


def test_a_control_is_the_quickest_good_design_and_then_each_in_turn():
    story = Story(successes=0)
    slow, quick = story.succeed(seconds=9), story.succeed(seconds=2)
    story.fail()
    standing = story.health.standings[A]
    assert [story.health.control(standing).id for _ in range(2)] == [quick, quick]
    story.control("no licence")
    assert [story.health.control(standing).id for _ in range(3)] == [quick, slow, quick]


def test_no_control_is_due_before_the_first_success_anywhere():
    story = Story(successes=0)
    failed = [story.fail() for _ in range(12)]
    story.idle()
    assert not story.awaits_control() and story.verdicts == (failed, [], [])
    story.succeed(B)
    assert story.awaits_control()


@pytest.mark.parametrize(
    ("error", "streak", "is_last", "is_checked"),
    [
        ("diverged", 1, True, False),
        ("diverged", 3, False, False),
        ("diverged", 3, True, True),
        ("new", 1, False, True),
    ],
)
def test_an_idle_worker_gets_a_control_only_for_a_doubtful_failure(error, streak, is_last, is_checked):
    story = Story(familiar=10)
    failed = [story.fail(error) for _ in range(streak)]
    story.idle(is_last=is_last)
    assert story.awaits_control() == is_checked and story.verdicts[0] == ([] if is_checked else failed)


@pytest.mark.parametrize("is_last", [False, True])
def test_a_failed_retest_gets_a_control_at_the_end_though_no_check_is_spare(is_last):
    story = Story(100, successes=20)
    story.fail(), story.succeed(), story.retest("diverged"), story.idle(is_last=is_last)
    assert story.awaits_control() == is_last


def test_a_machines_kind_of_error_that_fails_its_retest_gets_a_control():
    story = Story(50, successes=20)
    story.health.rates.machine_kinds.add("no licence")
    failed, _ = story.fail("no licence"), story.succeed()
    assert story.verdicts == ([], [], [failed])
    story.retest("no licence"), story.idle()
    assert story.awaits_control() and story.verdicts == ([], [], [])


@pytest.mark.parametrize("withdraw", [False, True])
def test_at_the_end_no_failure_stays_held(withdraw):
    story = Story(familiar=10)
    likely, unlikely = story.fail(worker=B), [story.fail() for _ in range(6)]
    story.health.release_all(withdraw)
    assert story.verdicts == (([likely], unlikely, []) if withdraw else ([likely, *unlikely], [], []))


@pytest.mark.parametrize(
    ("successes", "streak", "is_retested"), [(50, 1, False), (50, 6, True), (0, 1, True)]
)
def test_a_resume_retests_the_last_failures_if_they_are_suspicious(successes, streak, is_retested):
    story = Story(successes=successes, familiar=10)
    story.health.reopen([Failure(Design(id, np.zeros(1)), 0, "diverged") for id in range(100, 100 + streak)])
    assert story.verdicts == (([], [], [100]) if is_retested else ([100], [], []))


def test_the_chance_of_a_streak_follows_its_cases_rates_and_the_share_of_new_kinds():
    rates = FailureRates()
    rates.add_success(0, 13)
    for kind in ("often", "often", "often", "twice", "twice", "once", "single"):
        rates.add_failure(1, kind)
    overall, novelty = 8 / 22, 3 / 8
    assert rates.chance([(0, "often"), (1, "new")]) == pytest.approx(
        2 * overall / 15 * (7 + 2 * overall) / 9 * novelty
    )
    assert rates.chance([(0, "often")], presumed=[0, 0]) == pytest.approx((2 + 2 * 10 / 24) / 17)
