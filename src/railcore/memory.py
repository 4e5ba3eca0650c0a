"""Refusing a run that the machine's memory cannot hold."""

import ctypes
import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from railcore import control_groups
from railcore.model.errors import InputError

_SETTING = "RAILCORE_MEMORY_GB"
_UNKNOWN = (OSError, KeyError, ValueError)


def require_memory(needed_bytes: float, job: str, remedy: str) -> None:
    if needed_bytes > (free := free_bytes()):
        raise InputError(
            f"{job} needs about {needed_bytes / 1e9:.2g} GB more memory, and {free / 1e9:.2g} GB "
            f"is free. {remedy} To try all the same, set {_SETTING} to a larger number."
        )


def free_bytes() -> float:
    """Infinite where the system does not tell."""
    if text := os.environ.get(_SETTING):
        try:
            return float(text) * 1e9
        except ValueError:
            raise InputError(f"{_SETTING} must be a number of gigabytes, such as 8.") from None
    return max(min(_limits(), default=math.inf), 0)


def _limits() -> Iterator[float]:
    if sys.platform == "win32":
        # MEMORYSTATUSEX. It begins with its own size, and its fifth word is what can be committed.
        status = (ctypes.c_uint64 * 8)(64)
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            yield status[4]
    elif sys.platform == "darwin":
        # macOS compresses and swaps on demand, so only a run larger than all memory is refused.
        with suppress(*_UNKNOWN):
            yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    else:
        import resource

        with suppress(*_UNKNOWN):
            system = control_groups.read_figures(Path("/proc/meminfo"))
            yield 1024 * (system["MemAvailable"] + system["SwapFree"])
        with suppress(*_UNKNOWN):
            held = control_groups.read_figures(Path("/proc/self/status"))
            for limit, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
                if (most := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
                    yield most - 1024 * held[used]
    yield control_groups.free_memory()
