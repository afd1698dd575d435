"""Tickets that prove themselves, so that they stay valid across resumes without being stored."""

import hashlib
import hmac

_LONGEST = 80


class Tickets:
    def __init__(self, secret: str, session: int) -> None:
        self._signer = hashlib.blake2s(key=bytes.fromhex(secret), digest_size=12)
        self._session = session

    def issue(self, id: int, attempt: int) -> str:
        body = f"{id}.{self._session}.{attempt}"
        return f"{body}.{self._signature(body)}"

    def job_id(self, ticket: object) -> int | None:
        """None unless this run issued the ticket."""
        if not isinstance(ticket, str) or len(ticket) > _LONGEST or not ticket.isascii():
            return None
        body, _, signature = ticket.rpartition(".")
        return int(body.partition(".")[0]) if hmac.compare_digest(signature, self._signature(body)) else None

    def _signature(self, body: str) -> str:
        signer = self._signer.copy()
        signer.update(body.encode())
        return signer.hexdigest()
