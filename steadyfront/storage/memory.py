"""A stored run that has no file, for an `Optimizer` without a folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from steadyfront.storage.format import upgrade
from steadyfront.storage.writer import RunWriter


class MemoryWriter(RunWriter):
    """It can be pickled and copied, with all that is committed."""

    def __init__(self, facts: Mapping[str, Any]) -> None:
        super().__init__(Path(":memory:"))
        self.set_facts(**facts)
        self.commit()

    def __getstate__(self) -> bytes:
        return self._database.serialize()

    def __setstate__(self, state: bytes) -> None:
        super().__init__(Path(":memory:"))
        self._database.deserialize(state)

    def __del__(self) -> None:
        self._database.close()

    def _prepare(self) -> None:
        upgrade(self._database)

    def _check_claim(self) -> None:
        """Nobody else can reach it."""
