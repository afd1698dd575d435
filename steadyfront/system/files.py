"""Locks, file systems and descriptors."""

import contextlib
import os
import secrets
import select
import sys
from pathlib import Path

from steadyfront.system import posix

# Any other may be shared between hosts.
_LOCAL_FILE_SYSTEMS = {"apfs", "btrfs", "ext2", "ext3", "ext4", "f2fs", "overlay", "tmpfs", "xfs", "zfs"}


def lock(descriptor: int, shared: bool = False) -> None:
    """Raises `BlockingIOError` if it is taken. Without POSIX there are no locks, and it never is."""
    if posix.IS_POSIX:
        fcntl = posix.fcntl
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)


def is_on_local_disk(path: Path) -> bool:
    import psutil

    folder = path.resolve().parent
    mounts = [mount for mount in psutil.disk_partitions(all=True) if folder.is_relative_to(mount.mountpoint)]
    # Of mounts on one point, the last is the one on top.
    nearest = max(reversed(mounts), key=lambda mount: len(mount.mountpoint), default=None)
    return nearest is not None and nearest.fstype in _LOCAL_FILE_SYSTEMS


def rename_unless_taken(draft: Path, path: Path) -> None:
    """Leaves a file that has meanwhile appeared at `path`, where the file system has hard links."""
    try:
        os.link(draft, path)
    except FileExistsError:
        pass
    except OSError:
        draft.replace(path)
    draft.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Makes a rename in it durable, where the system can."""
    with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
        stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
        os.fsync(descriptor)


def allow_many_files() -> None:
    """Each worker costs a few descriptors, and the usual soft limit is only 1,024."""
    resource = posix.resource
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 65536 if hard == resource.RLIM_INFINITY else min(hard, 65536)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def append_only(descriptor: int) -> None:
    posix.fcntl.fcntl(descriptor, posix.fcntl.F_SETFL, os.O_APPEND)


def wait_until_readable(descriptor: int, seconds: float) -> None:
    """Just waits if the descriptor is negative."""
    # `select.select` refuses descriptors above 1,023.
    poller = select.poll()
    if descriptor >= 0:
        poller.register(descriptor, select.POLLIN)
    poller.poll(1000 * max(0.0, seconds))


def read_end(descriptor: int, size: int) -> bytes:
    """A file's last bytes, without moving the position that its writers share."""
    return os.pread(descriptor, size, max(0, os.fstat(descriptor).st_size - size))


def local_address() -> str:
    """A ZeroMQ address for this machine's workers, off the network where the system allows that."""
    return f"ipc://@steadyfront-{secrets.token_hex(8)}" if sys.platform == "linux" else "tcp://127.0.0.1:*"
