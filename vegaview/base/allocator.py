"""Two hints to glibc's allocator. Elsewhere they do nothing."""

import ctypes
import sys

_TOP_PAD, _MMAP_THRESHOLD = -2, -3


def _call(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)


def reuse_large_blocks() -> None:
    """Makes the allocator keep freed blocks, so that each tile's arrays need no new pages from the system."""
    _call("mallopt", _MMAP_THRESHOLD, 16 << 20)
    _call("mallopt", _TOP_PAD, 32 << 20)


def give_back() -> None:
    """Returns the freed memory that each thread's heap still holds."""
    _call("malloc_trim", 0)
