"""Compiles numba kernels once, and keeps the result in the user's cache folder where that can be written."""

import functools
import importlib
import shutil
import tempfile
import threading
import zlib
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from vegaview.base.folders import cache_folder

COUNTS, VEGA = "vegaview.algorithms.counts", "vegaview.algorithms.vega.kernel"
_LOCK = threading.Lock()


def kernels(module: str) -> SimpleNamespace:
    """The compiled functions of a module. It takes some seconds the first time: never call it on the GUI thread.

    The module's SIGNATURES give each function's types, and whether NaN is of no concern to it, so that the compiler
    may reorder freely. Its USES, if any, name the other modules whose functions it calls.
    """
    with _LOCK:
        return _load(module)


@functools.cache
def _load(module: str) -> SimpleNamespace:
    folder = cache_folder() / "kernels"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return _compile(module, folder)
    except Exception:  # no writable cache, or a damaged one, which fails in any way
        shutil.rmtree(folder, ignore_errors=True)
        return _compile(module, None)


def _compile(module: str, folder: Path | None) -> SimpleNamespace:
    import numba

    source, built, usual = importlib.import_module(module), {}, numba.config.CACHE_DIR
    if folder and hasattr(source, "USES"):
        folder /= _fingerprint(source.USES)
    for name, (signature, finite) in source.SIGNATURES.items():
        options = {"nogil": True, "error_model": "numpy", "fastmath": finite, "cache": folder is not None}
        numba.config.CACHE_DIR = str(folder or usual)  # read as a function is wrapped; the host program keeps its own
        try:
            built[name] = numba.njit(**options)(getattr(source, name))
        finally:
            numba.config.CACHE_DIR = usual
        if not (folder and _loaded_quickly(built[name], signature)):
            built[name].compile(signature)
        built[name].disable_compile()
    return SimpleNamespace(**built)


def _loaded_quickly(kernel: Any, signature: str) -> bool:
    """Takes a kernel from the cache, without the half second in which numba would first make ready to compile.

    That needs numba's inner parts. Where they have changed, or the cache has no such kernel, the usual way follows.
    """
    try:
        from numba.core.compiler_lock import global_compiler_lock
        from numba.core.runtime import rtsys

        with global_compiler_lock:
            rtsys.initialize(kernel.targetctx)
            found = kernel._cache._load_overload(signature, kernel.targetctx)
            if found is not None:
                kernel.add_overload(found)
    except (ImportError, AttributeError, TypeError, OSError):
        return False
    return found is not None


def _fingerprint(modules: tuple[str, ...]) -> str:
    """A name that changes with the text of these modules. numba's cache watches only the file of a kernel itself."""
    files = [Path(importlib.import_module(name).__file__ or "") for name in modules]
    return f"{zlib.crc32(b''.join(path.read_bytes() for path in files if path.is_file())):08x}"
