"""connection.json: all that a worker needs to reach a run."""

import dataclasses
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from steadyfront.protocols.errors import InputError
from steadyfront.protocols.text import MEGABYTE, read_text

FILE_NAME = "connection.json"


@dataclass(frozen=True)
class Connection:
    """The CURVE keys are Z85 text, and are there only if the connection is encrypted."""

    address: str
    token: str
    server_public_key: str | None = None
    client_public_key: str | None = None
    client_secret_key: str | None = None
    finished: bool = dataclasses.field(default=False, kw_only=True)
    """The run has ended. Written for the workers that were not there to be told."""

    def write(self, path: Path) -> None:
        """Readable by its owner alone, and never seen half written."""
        draft = path.with_suffix(".new")
        draft.unlink(missing_ok=True)
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            json.dump({key: value for key, value in vars(self).items() if value}, file, indent=2)
        draft.replace(path)

    @classmethod
    def read(cls, path: Path) -> "Connection":
        try:
            given = json.loads(read_text(path, MEGABYTE))
            fields: dict[str, Any] = {
                field.name: given[field.name] for field in dataclasses.fields(cls) if field.name in given
            }
            finished = fields.pop("finished", False) is True
            if all(isinstance(value, str) for value in fields.values()):
                return cls(**fields, finished=finished)
        except (ValueError, TypeError, RecursionError):
            pass
        raise InputError(
            f"{path}: not a connection file. Use the one that `steadyfront run --listen` writes."
        )


@dataclass(frozen=True)
class LocalConnection(Connection):
    """For the workers that a run starts itself. The token is also the password of their handshake."""
