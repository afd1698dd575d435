"""Opens a run to workers on other machines, and writes the connection.json that lets them in."""

import contextlib
import dataclasses
import ipaddress
import re
import secrets
import socket
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import zmq

from steadyfront.protocols.connection import FILE_NAME, Connection
from steadyfront.protocols.errors import InputError

_ADDRESS = re.compile(
    r"(?:tcp://)?(?P<host>\[[0-9a-fA-F:.]+\]|[\w.*-]*?)(?::(?P<port>\d{1,5}|\*))?", re.ASCII
)
_EVERY_INTERFACE = ("*", "0.0.0.0", "[::]")
# Apart from connection.json, which is handed around: workers have no need to pose as the orchestrator.
_SERVER_KEY_FILE = "server.key"
_KEY_LENGTH = 40


@dataclass(frozen=True)
class Listening:
    address: str
    advertise: str | None = None
    encrypt: bool | None = None
    """None encrypts unless the address is this machine's alone."""

    def __post_init__(self) -> None:
        if not self.address.startswith("ipc://"):
            _split(self.address, "--listen")
        if self.advertise and _split(self.advertise, "--advertise")[0] in _EVERY_INTERFACE:
            raise InputError(f"--advertise {self.advertise}: name the host that workers connect to.")
        if self.advertise and self.address.startswith("ipc://"):
            raise InputError("--advertise goes with a TCP address. Drop it, or change --listen.")


def earlier_connection(folder: Path) -> Connection | None:
    with contextlib.suppress(InputError):
        return Connection.read(folder / FILE_NAME)
    return None


def mark_finished(folder: Path) -> None:
    """Tells the workers that are cut off, or have yet to start, not to wait for this run."""
    if connection := earlier_connection(folder):
        with contextlib.suppress(OSError):
            dataclasses.replace(connection, finished=True).write(folder / FILE_NAME)


def new_token() -> str:
    return secrets.token_hex(16)


def listen(
    router: zmq.Socket[bytes],
    listening: Listening,
    token: str,
    folder: Path,
    allow: Callable[[Connection], object] = bool,
) -> Connection:
    """Binds, with the port and keys that the run had before a resume. `allow` hears the keys before any peer can."""
    earlier = earlier_connection(folder)
    is_ipc = listening.address.startswith("ipc://")
    host, port = ("localhost", "") if is_ipc else _split(listening.address, "--listen")
    encrypt = not _is_loopback(host) if listening.encrypt is None else listening.encrypt
    keys = _encrypt(router, earlier, folder) if encrypt else ()
    allow(Connection("", token, *keys))
    try:
        if is_ipc:
            router.bind(listening.address)
        else:
            port = _bind(router, host, port, earlier.address.rpartition(":")[2] if earlier else "")
    except (zmq.ZMQError, OSError) as error:
        raise InputError(f"--listen {listening.address}: {error.strerror}. Choose another address.") from None
    if listening.advertise:
        host, advertised_port = _split(listening.advertise, "--advertise")
        port = advertised_port or port
    elif host in _EVERY_INTERFACE:
        host = socket.gethostname()
    connection = Connection(f"tcp://{host}:{port}" if port else listening.address, token, *keys)
    connection.write(folder / FILE_NAME)
    return connection


def _split(address: str, flag: str) -> tuple[str, str]:
    """The host and the port, which is empty if any will do."""
    match = _ADDRESS.fullmatch(f"*:{address}" if address.isdigit() else address)
    port = ((match and match["port"]) or "").lstrip("0*")
    if not match or not address or int(port or 0) > 65535:
        raise InputError(
            f"{flag} {address}: write HOST:PORT, such as 0.0.0.0:5555, or HOST for any free port."
        )
    return match["host"] or "*", port


def _is_loopback(host: str) -> bool:
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    return host in ("localhost", "lo")


def _bind(router: zmq.Socket[bytes], host: str, port: str, earlier_port: str) -> str:
    router.ipv6 = host.startswith("[")
    # ZeroMQ binds to numbers and to interfaces, but not to host names.
    if host not in (*_EVERY_INTERFACE, *(name for _, name in socket.if_nameindex())) and not router.ipv6:
        host = socket.gethostbyname(host)
    if not port and earlier_port.isdigit():
        with contextlib.suppress(zmq.ZMQError):
            router.bind(f"tcp://{host}:{earlier_port}")
            return earlier_port
    router.bind(f"tcp://{host}:{port or '*'}")
    return router.get_string(zmq.LAST_ENDPOINT).rpartition(":")[2]


def _encrypt(router: zmq.Socket[bytes], earlier: Connection | None, folder: Path) -> tuple[str, ...]:
    """Turns CURVE on, and returns the keys for connection.json."""
    path = folder / _SERVER_KEY_FILE
    if not path.exists() or path.stat().st_size != _KEY_LENGTH:
        path.touch(mode=0o600)
        path.write_bytes(zmq.curve_keypair()[1])
    router.curve_secretkey = secret = path.read_bytes()
    router.curve_server = True
    if earlier and earlier.client_public_key and earlier.client_secret_key:
        return zmq.curve_public(secret).decode(), earlier.client_public_key, earlier.client_secret_key
    return tuple(key.decode() for key in (zmq.curve_public(secret), *zmq.curve_keypair()))
