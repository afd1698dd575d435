"""Serves the report on loopback, and keeps it current while its run goes on."""

import contextlib
import hashlib
import secrets
import threading
import time
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, NamedTuple

from steadyfront.analysis.report.content import content
from steadyfront.analysis.report.encoding import to_script
from steadyfront.analysis.report.page import render
from steadyfront.analysis.run_tables import RunTables
from steadyfront.protocols.errors import InputError, SteadyfrontError
from steadyfront.storage.folder import holder

# Reading a large run again may take at most this share of the time.
_READING_SHARE = 0.1


class Response(NamedTuple):
    content: dict[str, Any]
    body: bytes
    tag: str


class ContentCache:
    """The latest content of a run, worked out again only when run.db has changed."""

    def __init__(self, folder: Path) -> None:
        run = RunTables.read(folder)
        self._database = run.stored.path
        self._lock = threading.Lock()
        self._stamp: object = None
        self._next_read = 0.0
        self._response = self._response_to(run, bool(holder(run.folder)))

    def latest(self) -> Response:
        with self._lock:
            start, stamp = time.monotonic(), self._current_stamp()
            if stamp != self._stamp and start >= self._next_read:
                # A run that cannot be read just now leaves the last response standing.
                with contextlib.suppress(SteadyfrontError):
                    self._response = self._response_to(RunTables.read(self._database), stamp[0])
                    self._stamp = stamp
                self._next_read = start + (time.monotonic() - start) / _READING_SHARE
            return self._response

    def _current_stamp(self) -> tuple[bool, list[tuple[int, int]]]:
        files = []
        for path in (self._database, Path(f"{self._database}-wal")):
            with contextlib.suppress(OSError):
                files.append((path.stat().st_mtime_ns, path.stat().st_size))
        return bool(holder(self._database.parent)), files

    @staticmethod
    def _response_to(run: RunTables, is_running: bool) -> Response:
        page_content = content(run, is_running)
        body = to_script(page_content).encode()
        return Response(page_content, body, f'"{hashlib.sha256(body).hexdigest()[:16]}"')


class LiveServer(ThreadingHTTPServer):
    """Its address holds a secret, since other users of a machine can reach its loopback too."""

    def __init__(self, folder: Path, port: int = 0) -> None:
        self.cache = ContentCache(folder)
        self.secret = secrets.token_urlsafe(12)
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except (OSError, OverflowError) as error:
            reason = getattr(error, "strerror", None) or "there is no such port"
            raise InputError(f"Cannot serve on port {port}: {reason}. Choose another --port.") from None
        self.url = f"http://127.0.0.1:{self.server_port}/{self.secret}/"


class _Handler(BaseHTTPRequestHandler):
    server: LiveServer
    timeout = 60

    def handle(self) -> None:
        with contextlib.suppress(ConnectionError):
            super().handle()

    def do_GET(self) -> None:
        secret, slash, name = self.path.partition("?")[0].removeprefix("/").partition("/")
        is_known = slash and secrets.compare_digest(secret.encode(), self.server.secret.encode())
        if not is_known or name not in ("", "content.json"):
            self.send_error(HTTPStatus.NOT_FOUND, explain="Open the whole address that the command printed")
            return
        response = self.server.cache.latest()
        if not name:
            self._send(
                HTTPStatus.OK, "text/html", render(response.content, is_live=True).encode(), response.tag
            )
        elif self.headers["If-None-Match"] == response.tag:
            self._send(HTTPStatus.NOT_MODIFIED, "application/json", b"", response.tag)
        else:
            self._send(HTTPStatus.OK, "application/json", response.body, response.tag)

    def log_message(self, format: str, *args: Any) -> None:
        pass

    def _send(self, status: HTTPStatus, kind: str, body: bytes, tag: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("ETag", tag)
        self.end_headers()
        self.wfile.write(body)
