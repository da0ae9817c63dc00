"""Scratch folders and child processes that do not outlast a killed run."""

import atexit
import ctypes
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

_PREFIX = ".geodinv-"
_PR_SET_PDEATHSIG = 1
_WATCHER = """
import os, sys
sys.stdin.read()
import psutil
for process in psutil.process_iter(["cmdline"]):
    if process.pid != os.getpid() and sys.argv[1] in " ".join(process.info["cmdline"] or ()):
        try:
            process.kill()
        except psutil.Error:
            pass
"""


def _machine() -> str:
    """Process numbers mean something only on one host, and in one container."""
    space = ""
    with suppress(OSError):
        space = str(Path("/proc/self/ns/pid").readlink())
    return f"{zlib.crc32(os.fsencode(socket.gethostname() + space)):08x}"


def _own_prefix() -> str:
    return f"{_PREFIX}{_machine()}-{os.getpid()}-"


@contextmanager
def scratch_folder(within: Path | None = None) -> Iterator[Path]:
    """A folder for the block, named after this process, by default among the temporary files."""
    within = within or Path(tempfile.gettempdir())
    clear_abandoned(within)
    with tempfile.TemporaryDirectory(prefix=_own_prefix(), dir=within) as folder:
        yield Path(folder)


def clear_abandoned(within: Path) -> None:
    """Remove the scratch folders of this machine's processes that have ended."""
    with suppress(OSError):
        for folder in within.glob(f"{_PREFIX}{_machine()}-*"):
            owner = re.fullmatch(r"(\d{1,9})-\w{8}", folder.name.split("-", 2)[2])
            if owner and not _is_running(int(owner[1])):
                shutil.rmtree(folder, ignore_errors=True)


def _is_running(pid: int) -> bool:
    if pid == os.getpid():
        return True
    import psutil

    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.AccessDenied)


def end_with(parent: int) -> None:
    """In a process forked on Linux: have the kernel kill it when its parent ends, however that does."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != parent:
        os._exit(0)


def guard_programs() -> None:
    """See that a program which a library starts on this process's scratch folders ends with this process.

    A watcher sleeps on a pipe, which closes only if this process is killed, and then ends every such program.
    """
    with suppress(OSError):
        _watcher(_own_prefix())


@cache
def _watcher(prefix: str) -> None:
    command = [sys.executable, "-P", "-c", _WATCHER, prefix]
    quiet = subprocess.DEVNULL
    watcher = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
    atexit.register(watcher.communicate)
    atexit.register(watcher.kill)
