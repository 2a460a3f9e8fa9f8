"""View, reprocess and validate the LSA SAF vegetation products. The names in __all__ are the public interface."""

import importlib
from typing import TYPE_CHECKING, Any

from vegaview.base.errors import VegaviewError
from vegaview.base.version import __version__

if TYPE_CHECKING:
    from vegaview.api import (
        Parameters,
        Run,
        derive,
        download,
        extract,
        open_series,
        retrieve,
        retrieve_arrays,
        validate,
    )

__all__ = [
    "Parameters",
    "Run",
    "VegaviewError",
    "__version__",
    "derive",
    "download",
    "extract",
    "open_series",
    "retrieve",
    "retrieve_arrays",
    "validate",
]


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that the command line and the window start quickly."""
    if name in __all__:
        return getattr(importlib.import_module("vegaview.api"), name)
    raise AttributeError(f"module 'vegaview' has no attribute '{name}'")
