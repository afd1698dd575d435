"""The errors that a user can act on. Each message is complete without a traceback."""

import difflib
from collections.abc import Iterable


class SteadyfrontError(Exception):
    """The root of every error that steadyfront raises on purpose."""


class InputError(SteadyfrontError):
    """A study, an argument or a file is wrong. Nothing was evaluated or changed."""


class RunError(SteadyfrontError):
    """A run could not go on. Every result so far is stored."""


class Undefined(ValueError):
    """An expression has no value for these inputs. The message says why."""


class KeyMistake(ValueError):
    """Raised by a settings class about itself, or one of its keys. Validation adds where it stands."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


def closest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is probably a misspelling of."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    matches = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.7)
    # Such as maximum for max.
    matches += [start for start in by_lower_case if len(start) > 2 and name.lower().startswith(start)]
    return by_lower_case[matches[0]] if matches else None


def suggest(name: str, known: Iterable[str]) -> str:
    """One sentence that tells the user what to write in place of `name`."""
    names = list(known)
    if match := closest(name, names):
        return f"Did you mean {match}?"
    if not names:
        return "Remove it."
    return f"Choose from {', '.join(names[:40])}{', …' if len(names) > 40 else ''}."
