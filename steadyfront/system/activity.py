"""What a program that reads a pipe is doing, as far as Linux's /proc tells."""

import contextlib
import os
import platform
import re
from collections.abc import Iterator
from typing import NamedTuple

_X86_64 = {
    "read": (0, 19),
    "wait": (61, 247),
    "futex": (202,),
    "poll": (7, 271),
    "select": (23, 270),
    "epoll": (232, 281, 441),
}
_GENERIC = {
    "read": (63, 65),
    "wait": (95, 260),
    "futex": (98,),
    "poll": (73,),
    "select": (72,),
    "epoll": (22, 441),
}
_POWER = {
    "read": (3, 145),
    "wait": (7, 114, 272),
    "futex": (221,),
    "poll": (167, 281),
    "select": (142, 280),
    "epoll": (238, 303, 441),
}
_NUMBERS = {"x86_64": _X86_64, "aarch64": _GENERIC, "riscv64": _GENERIC, "ppc64le": _POWER}
_CALLS = {str(n): call for call, numbers in _NUMBERS.get(platform.machine(), {}).items() for n in numbers}
# These wake on timers, but never run the program's own code.
_JAVA_HOUSEKEEPING = re.compile(
    r"VM |G1 |GC |C[12] Compiler|Sweeper|Monitor Deflat|Service Thread|Common-Cleaner"
)


class Activity(NamedTuple):
    is_idle: bool
    """It reads the pipe, and no timer, socket or thread can make it go on before something is written."""
    may_be_idle: bool
    """It reads the pipe, or waits for events among which the pipe may be."""
    computes: bool


UNKNOWN = Activity(is_idle=False, may_be_idle=True, computes=False)


def activity_of(pid: int, pipe: int, with_orphans: bool = False) -> Activity:
    """Of a session's leader and its descendants. Finding those that have lost their parent is slow."""
    if not _CALLS or not os.path.exists("/proc/self/syscall"):  # noqa: PTH110
        return UNKNOWN
    pipe_name = f"pipe:[{os.fstat(pipe).st_ino}]"
    try:
        processes = _session(pid) if with_orphans else [pid]
        states = set()
        for process in processes:
            for thread in os.listdir(f"/proc/{process}/task"):  # noqa: PTH208
                folder = f"/proc/{process}/task/{thread}"
                states.add(_state(folder, pipe_name))
                processes += [
                    child for child in map(int, _read(folder, "children")) if child not in processes
                ]
    except PermissionError:
        return UNKNOWN
    except OSError:
        # A thread has just ended.
        return Activity(is_idle=False, may_be_idle=False, computes=True)
    reads, computes = "reads" in states, "computes" in states
    return Activity(
        reads and states <= {"reads", "stuck"}, reads or ("polls" in states and not computes), computes
    )


def _state(thread: str, pipe_name: str) -> str:
    """A thread is "stuck" if only another of the program's threads can wake it."""
    number, *arguments = _read(thread, "syscall")
    call = _CALLS.get(number)
    if call == "read":
        source = os.readlink(f"{thread}/fd/{int(arguments[0], 16)}")  # noqa: PTH115
        return "reads" if source == pipe_name else "stuck" if source.startswith("pipe:") else "sleeps"
    if call == "wait" or (call == "futex" and arguments[3] == "0x0"):
        return "stuck"
    # With no descriptor to watch, these are just ways to sleep.
    if call == "epoll" or (call in ("poll", "select") and arguments[call == "poll"] != "0x0"):
        return "polls"
    name, _, status = " ".join(_read(thread, "stat")).partition("(")[2].rpartition(") ")
    if status.startswith("Z") or _JAVA_HOUSEKEEPING.match(name):
        return "stuck"
    return "computes" if number == "running" or status.startswith("D") else "sleeps"


def _read(thread: str, name: str) -> list[str]:
    # Done for every evaluation, and several times as fast as pathlib.
    descriptor = os.open(f"{thread}/{name}", os.O_RDONLY)
    try:
        return os.read(descriptor, 1 << 16).decode(errors="replace").split()
    finally:
        os.close(descriptor)


def _session(leader: int) -> list[int]:
    def members() -> Iterator[int]:
        for name in filter(str.isdigit, os.listdir("/proc")):  # noqa: PTH208
            with contextlib.suppress(OSError):
                if os.getsid(int(name)) == leader:
                    yield int(name)

    return list(members())
