"""Stores each result, passes it to the search, and releases the jobs that the budget allows."""

import sys
from collections.abc import Collection

import numpy as np

from steadyfront.orchestrator.scheduling.dispatcher import Dispatcher
from steadyfront.orchestrator.scheduling.state import Ended
from steadyfront.orchestrator.scheduling.supervisor import Supervisor
from steadyfront.orchestrator.search.simulations import Simulations
from steadyfront.orchestrator.search.thread import Answer, Question, SearchThread
from steadyfront.orchestrator.stopping import Ending, StoppingRules
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.outputs import Outcome, Outputs
from steadyfront.protocols.space import Floats
from steadyfront.protocols.wire import Message
from steadyfront.storage.heartbeat import heartbeat
from steadyfront.storage.reader import StoredRun
from steadyfront.storage.writer import RunWriter

# A quick answer is waited for, so that a result and the job that follows it share a commit.
_QUICK_ANSWER_SECONDS = 0.002
# The algorithm hears of the pace only when it has changed by this factor, to keep the stored steps few.
_PACE_CHANGE = 1.25


class Scheduler:
    """The only writer of a run in progress. `now` is in seconds since this command started to evaluate."""

    def __init__(
        self,
        stored: StoredRun,
        writer: RunWriter,
        search: SearchThread,
        simulations: Simulations,
        rules: StoppingRules,
        supervisor: Supervisor,
        untold: list[tuple[int, Outputs | None]],
    ) -> None:
        """`untold` are the stored designs whose outputs the search has yet to hear."""
        self.search = search
        self.rules = rules
        self.supervisor = supervisor
        self.withdrawn: set[int] = set()
        """Results that must go, though the search has heard of them. That takes a new scheduler."""
        self.latest_failure = ""
        self._writer = writer
        self._simulations = simulations
        self._untold = untold
        self.earlier_seconds = float(np.fmax.reduce(stored.results.finished, initial=0.0))
        self._thinking: float = stored.facts["thinking"]
        self._epoch: int = stored.facts["epoch"]["number"]
        self._search_ending: Ending | None = None
        self._front: Floats = np.empty((0, len(stored.study.problem.objectives)))
        self._unsorted: list[Floats] = []
        self._pace = 0.0
        self._is_stuck = self._is_retired = self._has_news = False
        self._now = 0.0

    def receive(self, ended: Ended, now: float) -> None:
        """What a worker reports. A failure is stored at once, but held back from the search while in doubt."""
        self._now, health = now, self.supervisor.health
        if self.supervisor.is_check(ended.id):
            self._count("checks", self.supervisor.note_check(ended, now))
            if ended.outcome.outputs is not None:
                self.rules.end_outage()
        else:
            self.supervisor.note_result(ended, self._simulations.planned(ended.id), now)
            self.record(ended.id, ended.outcome, now, is_held=ended.outcome.outputs is None)
        if health.released or health.withdrawn:
            self.apply_verdicts()

    def record(self, id: int, outcome: Outcome, now: float, is_held: bool = False) -> None:
        self._has_news = True
        outcome = self._simulations.completed(id, outcome)
        self._writer.add_result(id, outcome, self.earlier_seconds + now)
        self.rules.note_result(id, outcome.outputs is not None)
        if outcome.outputs is None:
            self.latest_failure = f"Evaluation {id} failed: {outcome.error}"
        if not is_held:
            self._pass_on(id, outcome.outputs)

    def apply_verdicts(self) -> None:
        health = self.supervisor.health
        released, withdrawn, health.released, health.withdrawn = health.released, health.withdrawn, [], []
        for id in released:
            self._pass_on(id, None)
        for failure in reversed(withdrawn):
            if failure.is_held:
                self._writer.forget_results([failure.simulation.id])
                self.rules.note_withdrawn_failure()
                # Ahead of the designs that wait beyond the budget.
                self._simulations.backlog.appendleft(failure.simulation.id)
            else:
                self.withdrawn.add(failure.simulation.id)
        if withdrawn:
            self.latest_failure = ""
            self.supervisor.repeated.update(failure.simulation.id for failure in withdrawn)
            self._count("machine_failures", len(withdrawn))

    def withdraw(self, ids: list[int], reason: str) -> None:
        """Successes that their own worker now doubts."""
        if doubted := self.supervisor.doubt(ids, reason):
            self.withdrawn.update(doubted)
            self._count("withdrawn", len(doubted))

    def think(self, wanted: int, is_last: bool = False) -> None:
        """Tells the search what is new and asks it for designs, on the caller's thread."""
        self._take(self.search.think(self._question(wanted, None, is_last)))

    def release(self, most: int = sys.maxsize) -> list[Message]:
        """The next jobs that the budget allows, in the order of their ids."""
        simulations, jobs = self._simulations, []
        for _ in range(min(most, self.rules.allowance, len(simulations.backlog))):
            job = simulations.next_job()
            self.rules.note_released(job["id"])
            if self.supervisor.verdicts and (outcome := self.supervisor.verdict_on(job)):
                self.record(job["id"], outcome, self._now)
            else:
                jobs.append(job)
        return jobs

    def plan(self, count: int) -> list[Message]:
        """So many more jobs, for a caller that has no workers. If there are fewer, `shortfall` says why."""
        self.think(self._simulations.designs_wanted(min(count, self.rules.allowance)))
        return self.release(count)

    def shortfall(self) -> Ending:
        return self.rules.shortfall(self._search_ending)

    def count_as_released(self, ids: Collection[int]) -> None:
        """These went out in an earlier command, and their results are still to come."""
        backlog = self._simulations.backlog
        waiting = [id for id in backlog if id not in ids]
        backlog.clear()
        backlog.extend(waiting)
        for id in ids:
            self.rules.note_released(id)

    def write_to(self, writer: RunWriter) -> None:
        """The same run, opened anew."""
        self._writer = writer

    def commit(self) -> None:
        self._writer.commit()
        self._has_news = False

    def turn(
        self, dispatcher: Dispatcher, now: float, handing_out: bool = True, threaded: bool = True
    ) -> list[tuple[bytes, Message]]:
        """Acts on what the dispatcher has heard, commits, and returns the messages that may now be sent."""
        finished, dispatcher.finished = dispatcher.finished, []
        for ended in finished:
            self.receive(ended, now)
        while dispatcher.suspects:
            self.withdraw(*dispatcher.suspects.pop(0))
        supervisor, health = self.supervisor, self.supervisor.health
        supervisor.direct(dispatcher, now, may_check=handing_out)
        self.apply_verdicts()
        # Not even an ack may go out before the withdrawal is stored.
        if self.withdrawn:
            return []
        room = dispatcher.room() if handing_out else 0
        if self.search.busy:
            self._take_for(dispatcher, self.search.answer())
        if not self.search.busy:
            self._think_for(dispatcher, room, handing_out, threaded)
        if handing_out:
            dispatcher.submit(self.release())
            dispatcher.assign(now)
            if health.standings and not (self.search.busy or dispatcher.queue):
                supervisor.note_idle_workers(dispatcher, now, self.is_out_of_work)
                self.apply_verdicts()
        # An answer that sends nothing can wait for the next commit: after a crash it is only worked out again.
        if self._has_news or dispatcher.outbox:
            self.commit()
        outbox, dispatcher.outbox = dispatcher.outbox, []
        return outbox

    @property
    def is_out_of_work(self) -> bool:
        return not self.rules.allowance or bool(self._search_ending and not self._simulations.backlog)

    @property
    def has_untold(self) -> bool:
        return bool(self._untold) and not self.search.busy

    def completion(self) -> Ending | None:
        """Why the run is complete, if it is."""
        if self.search.busy or self.withdrawn or self.supervisor.health.is_in_doubt:
            return None
        return self.rules.completion(None if self._simulations.backlog else self._search_ending)

    def front(self) -> Floats:
        """The distinct points of the feasible front so far, all minimised."""
        if self._unsorted:
            points, self._unsorted = np.vstack([self._front, np.array(self._unsorted)]), []
            self._front = np.unique(points[is_nondominated(points)], axis=0)
        return self._front

    def checkpoint(self) -> None:
        """Notes the state of the search for the next commit, and for whoever copies run.db alone."""
        search = self.search
        self._writer.set_facts(thinking=self._thinking, stagnation=search.stagnation, choice=search.choice())
        self._writer.checkpoint()

    def beat(self) -> None:
        """A checkpoint that also tells a second orchestrator that this one is alive."""
        self._writer.set_facts(heartbeat=heartbeat())
        self.checkpoint()
        self.commit()

    def conclude(self, at_once: bool) -> None:
        """Commits all that is in hand. Unless `at_once`, the search hears the last results first."""
        if self._is_retired:
            return
        self.supervisor.health.release_all(withdraw_improbable=not self.withdrawn)
        self.apply_verdicts()
        if not at_once:
            if self.search.busy and (answer := self.search.answer(wait=None)):
                self._take(answer)
            self.think(0, is_last=True)
        self.checkpoint()
        self.commit()

    def retire(self) -> None:
        """Before another scheduler takes over the stored run."""
        self.conclude(at_once=False)
        self.search.close()
        self._is_retired = True

    def _pass_on(self, id: int, outputs: Outputs | None) -> None:
        if design := self._simulations.finish(id, outputs):
            self._untold.append(design)

    def _count(self, what: str, count: int) -> None:
        self.supervisor.counts[what] += count
        self._has_news = True
        self._writer.set_facts(health=self.supervisor.counts)

    def _think_for(self, dispatcher: Dispatcher, room: int, handing_out: bool, threaded: bool) -> None:
        pacing, queued = dispatcher.pacing, len(dispatcher.queue)
        ready = room + pacing.look_ahead(dispatcher.slots) * handing_out
        wanted = self._simulations.designs_wanted(min(ready - queued, self.rules.allowance))
        # A search that has just had nothing to give needs a result before it is worth asking again.
        if not self._untold and (not wanted or self._is_stuck):
            return
        question = self._question(
            wanted, self._changed_pace(pacing.seconds_between_results(dispatcher.slots))
        )
        if threaded and not pacing.is_fast:
            self.search.ask(question)
            self._take_for(dispatcher, self.search.answer(_QUICK_ANSWER_SECONDS if room > queued else 0.0))
        else:
            self._take_for(dispatcher, self.search.think(question))

    def _question(self, wanted: int, pace: float | None, is_last: bool = False) -> Question:
        untold, self._untold = self._untold, []
        return Question(untold, wanted, pace, is_last)

    def _take_for(self, dispatcher: Dispatcher, answer: Answer | None) -> None:
        if answer:
            dispatcher.pacing.note_thinking(answer.seconds)
            self._take(answer)

    def _take(self, answer: Answer) -> None:
        self._writer.add_steps(answer.news.steps)
        self._writer.add_designs(answer.designs, self._simulations.repeats)
        self._writer.add_whole_designs(answer.news.whole_designs, self._epoch)
        if answer.snapshot:
            self._writer.add_snapshot(*answer.snapshot)
        self._simulations.add(answer.designs)
        self._unsorted += answer.news.feasible
        self._thinking += answer.seconds
        self._search_ending, self._is_stuck = answer.ending, answer.is_stuck

    def _changed_pace(self, pace: float | None) -> float | None:
        if not pace or self._pace / _PACE_CHANGE <= pace <= self._pace * _PACE_CHANGE:
            return None
        self._pace = pace
        return pace
