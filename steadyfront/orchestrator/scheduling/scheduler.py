"""Joins the search, the books and the dispatcher: one turn for each round of events."""

from steadyfront.orchestrator.ledger import Ledger
from steadyfront.orchestrator.scheduling.dispatcher import Dispatcher
from steadyfront.orchestrator.scheduling.pacing import Pacing
from steadyfront.orchestrator.search.thread import Question, SearchThread, Thought
from steadyfront.protocols.wire import Message

# A quick answer is waited for, so that a result and the job that follows it share a commit.
_QUICK_ANSWER_SECONDS = 0.002
# The algorithm hears of the pace only when it has changed by this factor, to keep the journal short.
_PACE_CHANGE = 1.25


class Coordinator:
    def __init__(
        self,
        ledger: Ledger,
        thinker: SearchThread,
        dispatcher: Dispatcher,
        pacing: Pacing,
        threaded: bool = True,
    ) -> None:
        self.ledger = ledger
        self.thinker = thinker
        self.dispatcher = dispatcher
        self._pacing = pacing
        self._threaded = threaded
        self._pace = 0.0
        self._wanted = 0
        self._is_stuck = False

    def turn(self, now: float, handing_out: bool = True) -> list[tuple[bytes, Message]]:
        """Acts on what the dispatcher has heard, commits, and returns the messages that may now be sent."""
        ledger, dispatcher = self.ledger, self.dispatcher
        finished, dispatcher.finished = dispatcher.finished, []
        for id, outcome in finished:
            ledger.enter_result(id, outcome, now)
        room = dispatcher.room() if handing_out else 0
        if self.thinker.busy:
            self._enter(self.thinker.answer())
        if not self.thinker.busy:
            self._think(room, handing_out)
        if handing_out:
            dispatcher.submit(ledger.release())
            dispatcher.assign(now)
        # A thought that sends nothing can wait for the next commit: a crash would only have it thought again.
        if finished or dispatcher.outbox:
            ledger.writer.commit()
        outbox, dispatcher.outbox = dispatcher.outbox, []
        return outbox

    def _think(self, room: int, handing_out: bool) -> None:
        ledger, dispatcher = self.ledger, self.dispatcher
        ready = room + self._pacing.look_ahead(dispatcher.slots) * handing_out
        wanted = ledger.designs_wanted(ready - len(dispatcher.queue))
        # A search that has just had nothing to give needs a result before it is worth asking again.
        if not ledger.untold and (not wanted or self._is_stuck):
            return
        question = Question(ledger.take_untold(), wanted, self._changed_pace())
        self._wanted = wanted
        if self._threaded and not self._pacing.is_fast:
            self.thinker.ask(question)
            self._enter(self.thinker.answer(_QUICK_ANSWER_SECONDS if room > len(dispatcher.queue) else 0.0))
        else:
            self._enter(self.thinker.think(question))

    def _enter(self, thought: Thought | None) -> None:
        if thought:
            self._is_stuck = self._wanted > 0 and not thought.designs
            self._pacing.note_thinking(thought.seconds)
            self.ledger.enter_thought(thought)

    def _changed_pace(self) -> float | None:
        pace = self._pacing.seconds_between_results(self.dispatcher.slots)
        if not pace or self._pace / _PACE_CHANGE <= pace <= self._pace * _PACE_CHANGE:
            return None
        self._pace = pace
        return pace
