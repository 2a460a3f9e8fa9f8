"""Errors that are vegaview's own fault go to a log that the user can find."""

import traceback
from datetime import UTC, datetime

from vegaview.base.folders import log_file
from vegaview.base.version import __version__

_MOST_BYTES = 1 << 20


def unexpected(error: BaseException) -> str:
    """Logs the traceback, and returns a short message for the user."""
    path, short = log_file(), f"unexpected error ({type(error).__name__}: {str(error)[:200]})"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and path.stat().st_size > _MOST_BYTES:
            path.replace(path.with_suffix(".old.log"))
        with open(path, "a", encoding="utf-8", errors="replace") as log:
            log.write(f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC, vegaview {__version__}\n")
            traceback.print_exception(error, file=log)
    except OSError:
        return short
    return f"{short}; the details are in {path}"
