"""Where vegaview finds its own files and keeps the user's."""

import contextlib
import os
import shutil
import tempfile
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).resolve().parent.parent


def bundled(name: str) -> Path:
    """A file of resources/, icons/ or docs/: inside the package when installed, beside it in a checkout."""
    installed = _PACKAGE / "_bundled"
    return (installed if installed.is_dir() else _PACKAGE.parent) / name


def cache_folder() -> Path:
    """The folder for what can be made again. VEGAVIEW_CACHE overrides the system's choice."""
    return Path(os.environ.get("VEGAVIEW_CACHE") or platformdirs.user_cache_dir("vegaview", appauthor=False))


def config_folder() -> Path:
    """The folder for the user's settings. VEGAVIEW_CONFIG overrides the system's choice."""
    return Path(os.environ.get("VEGAVIEW_CONFIG") or platformdirs.user_config_dir("vegaview", appauthor=False))


def log_file() -> Path:
    """The file to which unexpected errors are written."""
    return cache_folder() / "vegaview.log"


def scratch_folder(tidy: bool = True) -> Path:
    """A new folder for this process, which the caller removes. With `tidy`, `remove_dead_scratch` comes first."""
    parent = cache_folder() / "scratch"
    if tidy:
        remove_dead_scratch()
    try:
        parent.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix=f"{os.getpid()}-", dir=parent))
    except OSError:
        return Path(tempfile.mkdtemp(prefix="vegaview-"))


def remove_dead_scratch() -> None:
    """Removes the scratch folders that dead processes left. It may take long: never call it on the GUI thread."""
    with contextlib.suppress(OSError):
        for old in (cache_folder() / "scratch").iterdir():
            owner = old.name.partition("-")[0]
            if owner.isdigit() and has_ended(int(owner)):
                shutil.rmtree(old, ignore_errors=True)


def has_ended(pid: int) -> bool:
    """Whether no process has this number any more, so that what it left may be removed."""
    import psutil  # slow to load, and seldom needed

    return not psutil.pid_exists(pid)
