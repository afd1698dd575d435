"""Whether simulators can be run here. All else in this package can be imported on any system."""

import sys

from steadyfront.protocols.errors import InputError

try:
    import fcntl as fcntl
    import resource as resource

    IS_POSIX = sys.platform != "win32"
except ImportError:
    IS_POSIX = False


def require_posix() -> None:
    if not IS_POSIX:
        raise InputError("Running simulators needs Linux or macOS. On Windows, use WSL: `wsl --install`.")
