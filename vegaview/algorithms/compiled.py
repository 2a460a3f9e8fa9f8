"""Compiles the kernels once, and keeps the result in the user's cache folder where that can be written."""

import functools
import shutil
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from vegaview.base.folders import cache_folder

_LOCK = threading.Lock()
_SIGNATURES = {  # and whether NaN is of no concern, so that the compiler may reorder freely
    "posterior": ("(f4[:,:,::1], i8, f4[:,:,::1], f4[::1], f4[:,:,::1])", True),
    "unmix": ("(f4[:,::1], f4[:,::1], i8, f4[:,::1], f4[:,:,::1], f4[:,::1])", True),
    "screen": ("(f4[:,:,::1], f4[:,:,::1], u1[::1], f4[:,::1], f4[::1], i2[:,::1], f4[:,::1])", False),
    "store": ("(u4[::1], f4[:,::1], f4[:,::1], i2[:,::1], f4[::1], f4[::1], i2[:,::1])", True),
    "unpack": ("(i2[::1], u4[::1], f8, i8, f4[::1])", False),
}


class Kernels(NamedTuple):
    posterior: Callable[..., None]
    unmix: Callable[..., None]
    screen: Callable[..., None]
    store: Callable[..., None]
    unpack: Callable[..., None]


def kernels() -> Kernels:
    """Takes some seconds the first time on a machine: never call it on the GUI thread."""
    with _LOCK:
        return _load()


@functools.cache
def _load() -> Kernels:
    folder = cache_folder() / "kernels"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return _compile(folder)
    except Exception:  # no writable cache, or a damaged one, which fails in any way
        shutil.rmtree(folder, ignore_errors=True)
        return _compile(None)


def _compile(folder: Path | None) -> Kernels:
    import numba

    from vegaview.algorithms.vega import kernel

    built = {}
    usual = numba.config.CACHE_DIR
    for name, (signature, finite) in _SIGNATURES.items():
        options = {"nogil": True, "error_model": "numpy", "fastmath": finite, "cache": folder is not None}
        numba.config.CACHE_DIR = str(folder or usual)  # read as a function is wrapped; the host program keeps its own
        try:
            built[name] = numba.njit(**options)(getattr(kernel, name))
        finally:
            numba.config.CACHE_DIR = usual
        built[name].compile(signature)
        built[name].disable_compile()
    return Kernels(**built)
