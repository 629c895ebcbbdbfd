"""Keeps the memory of a long run level.

The GNU C library gives free memory back only from the end of its heap. What a fit has freed below an array
that lives on stays with the process, and over the years such holes add up to hundreds of MB.
"""

import ctypes
import mmap
import sys
import time
from pathlib import Path

_SLACK = 64_000_000  # bytes: more than a usual search takes and frees, which it would have to fetch anew
_PAUSE = 0.1  # seconds between looks at the memory, each of which takes 0.1 ms
_SIZES = Path("/proc/self/statm")


class Trimmer:
    """Gives the heap's free pages back whenever the process has grown. With other C libraries it is idle."""

    def __init__(self) -> None:
        is_linux = sys.platform == "linux" and _SIZES.exists()
        self._trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if is_linux else None
        self._next_look = 0.0
        self._least = 0
        """The fewest resident bytes since the last trim."""

    def __call__(self) -> None:
        """Call this between searches, when their arrays are free."""
        if self._trim is None or time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + _PAUSE
        if (resident := resident_bytes()) > self._least + _SLACK:
            self._trim(ctypes.c_size_t(0))
            self._least = resident_bytes()
        else:
            self._least = min(self._least, resident)


def resident_bytes() -> int:
    """Of this process, on Linux."""
    return int(_SIZES.read_bytes().split()[1]) * mmap.PAGESIZE


trim_heap = Trimmer()
"""All streams of a process share its heap."""
