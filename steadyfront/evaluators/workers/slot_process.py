"""The process in which the user's code runs. `Slot` is the other end of its two pipes."""

import contextlib
import faulthandler
import os
import pickle
import sys
from typing import BinaryIO

from steadyfront.evaluators.adapters import open_evaluator
from steadyfront.evaluators.workers.attempt import SLOW_SECONDS, attempt, cancelled
from steadyfront.protocols.errors import InputError, SteadyfrontError
from steadyfront.protocols.text import MEGABYTE
from steadyfront.protocols.wire import LARGEST_MESSAGE, Message, encode
from steadyfront.system.files import read_end

LARGEST_RESULT = LARGEST_MESSAGE - MEGABYTE
_MOST_OUTPUTS = 100_000


def serve(requests: BinaryIO, replies: BinaryIO) -> None:
    def send(packed: bytes) -> None:
        replies.write(packed)
        replies.flush()

    try:
        adapter = open_evaluator(pickle.load(requests))
    except SteadyfrontError as error:
        send(encode({"unusable": str(error), "mistake": isinstance(error, InputError)}))
        return
    send(encode({"loaded": True}))
    with contextlib.closing(adapter), contextlib.suppress(EOFError):
        while True:
            seconds, entries = 0.0, pickle.load(requests)
            adapter.foresee(entries)
            for entry in entries:
                if os.lseek(2, 0, os.SEEK_END):
                    os.ftruncate(2, 0)
                if seconds > SLOW_SECONDS:
                    send(encode(cancelled(entry["ticket"])))
                    continue
                reply = attempt(adapter, entry, lambda: read_end(2, MEGABYTE))
                seconds += reply["seconds"]
                send(_within_limits(reply))


def _within_limits(reply: Message) -> bytes:
    if len(reply.get("y", ())) > _MOST_OUTPUTS:
        error = f"the evaluator returned over {_MOST_OUTPUTS:,} outputs"
    elif len(packed := encode(reply)) > LARGEST_RESULT:
        error = f"the outputs exceed {LARGEST_RESULT // MEGABYTE} MB"
    else:
        return packed
    return encode({key: value for key, value in reply.items() if key != "y"} | {"error": error})


if __name__ == "__main__":
    faulthandler.enable()
    reading, writing = map(int, sys.argv[1:])
    del sys.argv[1:]
    for descriptor in (reading, writing):
        os.set_inheritable(descriptor, False)
    serve(os.fdopen(reading, "rb"), os.fdopen(writing, "wb"))
