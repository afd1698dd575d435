"""Nothing that a peer sends may stop a run, or enter its results without a ticket."""

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from steadyfront.orchestrator.scheduling.dispatcher import Dispatcher, Policy
from steadyfront.orchestrator.scheduling.pacing import Pacing
from steadyfront.orchestrator.scheduling.tickets import Tickets
from steadyfront.protocols.wire import LARGEST_MESSAGE, MOST_ITEMS, decode, encode
from tests.remote import Peer, ThreadedRun
from tests.support import write_study

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=50)
TICKETS = Tickets("00" * 16, 1)

atoms = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-(2**63), 2**64 - 1),
    st.floats(),
    st.text(max_size=5),
    st.binary(max_size=5),
    st.sampled_from(
        [msgpack.ExtType(5, b"x"), msgpack.Timestamp(1), [], {}, [[None]], {b"\xff": {"a": b"\xff"}}]
    ),
)
tickets = st.builds(TICKETS.issue, st.integers(1, 4), st.integers(1, 2))


def maps(required, **optional):
    """Each optional field is missing, plausible, or anything at all."""
    return st.fixed_dictionaries(required, optional={key: good | atoms for key, good in optional.items()})


entries = maps(
    {"ticket": tickets | atoms},
    y=maps({}, f=st.floats(0, 1), other=atoms),
    error=st.just("no"),
    timeout=st.just(True),
    cancelled=st.just(True),
    seconds=st.floats(0, 1),
)
messages = st.one_of(
    maps(
        {"type": st.just("ready"), "token": st.just("token"), "protocol": st.just(1)},
        slots=st.integers(0, 3),
        name=st.text(),
        acks=st.just(True),
        running=st.lists(tickets | atoms, max_size=3),
        study=maps({}, variables=st.just("same")),
    ),
    maps({"type": st.just("results")}, results=st.lists(entries | atoms, max_size=3)),
    maps(
        {"type": st.sampled_from(["ready", "goodbye", "evaluate", "ack"])},
        token=atoms,
        protocol=atoms,
        error=atoms,
    ),
)


@SEEDED
@given(st.binary(max_size=40), st.integers(0, 60), st.integers(0, 3))
def test_the_decoder_never_raises(noise, at, cut):
    good = encode({"type": "results", "results": [{"ticket": "1.1.1.ab", "y": {"f": 0.5, "g": [1, 2]}}]})
    for frame in (noise, good[:at], good[:at] + noise[:cut] + good[at + cut :], good + noise):
        message = decode(frame)
        assert message is None or isinstance(message["type"], str)


@SEEDED
@given(st.lists(st.tuples(st.sampled_from([b"a", b"b"]), messages), min_size=4, max_size=10))
def test_the_dispatcher_keeps_its_books_whatever_it_hears(heard):
    dispatcher = Dispatcher(
        Policy("token", "local", {"variables": "same"}, ["f"], 3.0, 0), TICKETS, Pacing(1)
    )
    dispatcher.submit({"id": id, "seed": id, "x": {}} for id in (1, 2, 3))
    for now, (address, message) in enumerate(heard):
        dispatcher.on_message(address, decode(encode(message)), now)
        dispatcher.room()
        dispatcher.assign(now)
        dispatcher.on_tick(now)
        held = [id for worker in dispatcher.workers.values() for id in worker.jobs]
        done = [ended.id for ended in dispatcher.finished]
        assert sorted([*held, *dispatcher.queue, *dispatcher.quarantine.waiting, *done]) == [1, 2, 3]
        assert dispatcher.slots == sum(worker.slots for worker in dispatcher.workers.values())
    assert not dispatcher.fatal
    encode([message for _, message in dispatcher.outbox])
    for _, outcome, *_ in dispatcher.finished:
        assert outcome.error or abs(outcome.outputs["f"]) < float("inf")


def with_load(packed):
    return b"\x82" + encode("type") + encode("x") + encode("load") + packed


@pytest.mark.parametrize("item", [b"\x80", b"\x90", b"\xd4\x05\x00", b"\x01"])
def test_the_items_of_all_containers_count_together(item):
    def nested(rows):
        return with_load(b"\xdc" + rows.to_bytes(2) + (b"\xdc" + (1000).to_bytes(2) + item * 1000) * rows)

    assert decode(nested(MOST_ITEMS // 2000 - 1))
    assert decode(nested(MOST_ITEMS // 1000 + 1)) is None


def test_a_run_outlives_a_barrage_and_stores_odd_outputs(tmp_path):
    run = ThreadedRun(write_study(tmp_path), 2, tmp_path / "out")
    worker = Peer(run.file).ready()
    job = worker.job()
    result = {"ticket": job["ticket"], "y": {"f": -1, "g": -1}}
    forged = {**result, "ticket": job["ticket"][:-1] + ("1" if job["ticket"][-1] == "0" else "0")}

    vandal = Peer(run.file)
    for frame in (
        b"",
        b"\xc1",
        b"{}",
        b"\xdd\xff\xff\xff\xff",
        with_load(b"\x91" * 100_000 + b"\x01"),
        encode([1]),
    ):
        vandal.socket.send(frame)
    vandal.send({"type": "results", "results": [forged]})
    vandal.send({"type": "goodbye", "error": "let the run fail", "mistake": True})
    vandal.socket.send_multipart([b"", encode({"type": "results", "results": [result]})])
    vandal.socket.send_multipart([encode({"type": "results", "results": [result]})] * 4500)
    vandal.ready(token="").expect("reject")
    vandal.send({"type": "results", "results": [result], "padding": bytes(LARGEST_MESSAGE)})

    worker.answer(job)
    deep = b"\x91" * 1015 + b"\x01"
    odd = {"f": 1, "g": 2**64 - 1, b"\xff": b"\0", "ext": msgpack.Timestamp(1), "id": "\0", "deep": "DEEP"}
    frame = encode({"type": "results", "results": [{"ticket": worker.job()["ticket"], "y": odd}]})
    worker.socket.send(frame.replace(encode("DEEP"), deep))
    first, second = run.rows()
    assert float(first["f"]) == job["x"]["a"]
    assert (second["id"], second["status"]) == ("2", "ok")
    assert "let the run fail" not in run.said
    worker.close()
    vandal.close()
