"""Decides who may complete a handshake, over ZeroMQ's authentication protocol (ZAP, RFC 27)."""

import hmac

import zmq
from zmq.utils import z85

from steadyfront.protocols.connection import Connection


class Authenticator:
    """pyzmq's own reads keys from files, and needs a thread and an event loop to itself."""

    def __init__(self, context: zmq.Context[zmq.Socket[bytes]]) -> None:
        self.socket = context.socket(zmq.REP)
        self.socket.linger = 0
        self.socket.bind("inproc://zeromq.zap.01")
        self._secrets: dict[bytes, bytes] = {}

    def allow_password(self, password: str) -> None:
        self._secrets[b"PLAIN"] = password.encode()

    def allow_key(self, connection: Connection) -> None:
        if connection.client_public_key:
            self._secrets[b"CURVE"] = z85.decode(connection.client_public_key.encode())

    def answer(self) -> None:
        version, request, _domain, _address, _identity, mechanism, *credentials = self.socket.recv_multipart()
        secret = self._secrets.get(mechanism)
        is_known = bool(secret and credentials and hmac.compare_digest(credentials[-1], secret))
        self.socket.send_multipart([version, request, b"200" if is_known else b"400", b"", b"", b""])
