"""How a run shows itself to whoever started it."""

from dataclasses import dataclass

from steadyfront.protocols.space import Floats


@dataclass(frozen=True)
class Progress:
    spent: int
    """Simulations finished, over all resumes."""
    budget: int | None
    failed: int
    front: Floats
    """The objectives of the front so far, all minimised."""
    busy: int
    slots: int
    seconds: float
    """Since this command started to evaluate."""
    seconds_left: float | None
    rate: float
    """Recent simulations a second."""
    latest_failure: str


class Watcher:
    """Hears of a run as it goes. This one stays silent."""

    def notice(self, text: str) -> None:
        """Something that the user should read once."""

    def replaying(self, done: int, total: int) -> None:
        """A resume is repeating the journal's steps."""

    def progress(self, progress: Progress) -> None:
        """Called a few times a second, and at the end."""
