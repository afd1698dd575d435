"""Finding and starting a program, and saying why one cannot be started."""

import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from steadyfront.evaluators.job import EvaluationFailed
from steadyfront.protocols.text import one_line
from steadyfront.system.processes import ProcessTree

# Any other file among the arguments may be one that the simulator writes to.
_SCRIPT_SUFFIXES = {
    ".bash", ".jar", ".jl", ".js", ".lua", ".m", ".mjs", ".pl", ".py", ".r", ".rb", ".sh", ".tcl",
}  # fmt: skip
_SHELLS = ("sh", "bash", "dash", "ksh", "zsh")
UNIX_LINE_ENDS = "Save it with Unix line ends (LF), or run dos2unix on it."


def launch(name: str, arguments: Sequence[str], **options: Any) -> ProcessTree:
    try:
        return ProcessTree(arguments, **options)
    except (OSError, ValueError, subprocess.SubprocessError) as error:
        path = options["cwd"] / arguments[0]
        reason = f"{error}"
        if isinstance(error, OSError) and is_file(path):
            built_elsewhere = f"cannot be run ({error.strerror}). Was it built for another system?"
            reason = f"{path.name} {fault_in_program(path) or built_elsewhere}"
        raise EvaluationFailed(f"{name} could not be started: {reason}") from None


def is_file(path: Path) -> bool:
    # os.path answers no for text that cannot be a path at all, where pathlib raises.
    return os.path.isfile(path)  # noqa: PTH113


def is_script(word: str) -> bool:
    return Path(word).suffix.lower() in _SCRIPT_SUFFIXES


def resolved(word: str, folder: Path) -> str:
    """The absolute path of a file in `folder`, or of a folder written with a slash. Any other word as it is."""
    path = folder / word
    is_path = is_file(path) or ("/" in word and os.path.isdir(path))  # noqa: PTH112
    return str(path) if is_path and not word.startswith("/") else word


def fault_in_program(path: Path) -> str | None:
    """What is sure to keep this file from starting, to follow its name."""
    if not shutil.which(path.absolute()):
        return "is not executable. Run chmod +x on it."
    head = _head(path)
    if head.startswith((b"\xef\xbb\xbf#!", b"\xff\xfe#\0!", b"\xfe\xff\0#\0!")):
        return "has a byte-order mark before its #!. Save it as UTF-8 without one."
    if not head.startswith(b"#!"):
        is_text = head and b"\0" not in head
        return "does not say what runs it. Start it with a line such as #!/bin/sh." if is_text else None
    words = os.fsdecode(head[2:].partition(b"\n")[0]).replace("\t", " ").split(" ")
    interpreter, *options = [word for word in words if word] or [""]
    # After an option, as in `perl -w`, the carriage return may do no harm.
    named = options[0] if options and Path(interpreter).name == "env" else interpreter
    if named.endswith("\r"):
        return f"has Windows line ends (CRLF), which break its first line. {UNIX_LINE_ENDS}"
    if interpreter.startswith("/") and not is_file(Path(interpreter)):
        return f"is to be run by {one_line(interpreter)}, which is not there. Mend its first line."
    return None


def is_shell_script_from_windows(path: Path, program: str) -> bool:
    """A shell takes each carriage return for a part of the line's last word."""
    return Path(program).name in _SHELLS and path.suffix in (".sh", ".bash") and b"\r\n" in _head(path)


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(1024)
    except (OSError, ValueError):
        return b""
