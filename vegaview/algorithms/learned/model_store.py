"""Where models come from: shipped, in a user's file, or trained on first use and kept in the cache folder."""

import contextlib
import functools
import hashlib
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from vegaview.algorithms.learned import lookup
from vegaview.algorithms.learned.learned_model import Model
from vegaview.algorithms.learned.learned_parameters import Priors
from vegaview.algorithms.learned.model_file import load_model, save_model
from vegaview.algorithms.optics.sensors import Band
from vegaview.base.errors import FileError, os_cause
from vegaview.base.folders import bundled, cache_folder
from vegaview.base.output import whole_file
from vegaview.base.progress import Progress

T = TypeVar("T")
REVISION = "1"
"""Change it when training, the shipped models or the look-up table give other numbers."""
FIELD = bundled("resources/models/field.npz")
_FILES_KEPT = 24


def _once(function: Callable[..., T]) -> Callable[..., T]:
    """Remembers the latest results. Threads that ask at the same time wait for one of them to do the work."""
    remembered, lock = functools.lru_cache(8)(function), threading.Lock()

    @functools.wraps(function)
    def locked(*arguments: object) -> T:
        with lock:
            return remembered(*arguments)

    return locked


def _digest(*parts: object) -> str:
    content = b"".join(each.tobytes() if isinstance(each, np.ndarray) else repr(each).encode() for each in parts)
    return hashlib.sha256(content).hexdigest()[:16]


def _kept(name: str, make: Callable[[], T], save: Callable[[T, Path], None], load: Callable[[Path], T]) -> T:
    """What `make` gives, by way of the cache folder where that can be used. The oldest files there make room."""
    path = cache_folder() / "models" / f"{name}-{REVISION}.npz"
    with contextlib.suppress(Exception):  # absent, or damaged in any way
        return load(path)
    made = make()
    with contextlib.suppress(OSError, FileError):
        save(made, path)
        for old in sorted(path.parent.glob("*.npz"), key=lambda each: each.stat().st_mtime)[:-_FILES_KEPT]:
            old.unlink()
    return made


def _save_array(array: np.ndarray, path: Path) -> None:
    with whole_file(path) as stream:
        np.savez(stream, array=array)


def _load_array(path: Path) -> np.ndarray:
    with open(path, "rb") as stream, np.load(stream, allow_pickle=False) as file:
        return file["array"]


@_once
def _loaded(path: Path, stamp: tuple[int, int, int]) -> Model:
    return load_model(path)


def model_in(path: Path, algorithm: str) -> Model:
    """The model in a file, which is read again only when it has changed. It must be one for this algorithm."""
    try:
        status = path.stat()
    except OSError as error:
        raise FileError(path, os_cause(error)) from error
    model = _loaded(path, (status.st_ino, status.st_mtime_ns, status.st_size))
    if model.algorithm != algorithm:
        raise FileError(path, f"is a model for the algorithm {model.algorithm}, not for {algorithm}")
    return model


def shipped_path(bands: tuple[Band, ...]) -> Path:
    """Where the process with the default priors is, for those sets of bands that vegaview comes with."""
    centres = "-".join(f"{band.centre:.0f}" for band in bands[:3])
    return bundled(f"resources/models/prosail-gp-{centres}-of-{len(bands)}.npz")


def simulation_model(p: Priors, bands: tuple[Band, ...]) -> Model:
    """The process for some priors and bands. Training it takes a second or two, after PROSAIL is compiled."""
    return _simulation_model(Priors.from_dict(p.of_training()), bands)


@_once
def _simulation_model(p: Priors, bands: tuple[Band, ...]) -> Model:
    if p == Priors() and shipped_path(bands).exists():
        shipped = load_model(shipped_path(bands))
        if shipped.bands == bands:
            return shipped

    def train() -> Model:
        from vegaview.algorithms.learned.simulation_fit import fit_simulations

        return fit_simulations(p, bands, Progress())

    return _kept(f"prosail-gp-{_digest(p.of_training(), bands)}", train, save_model, load_model)


@_once
def conversion(source: tuple[Band, ...], target: tuple[Band, ...]) -> np.ndarray:
    """The matrix (3, 4) that takes (red, NIR, SWIR, 1) of one sensor to the bands of another."""

    def fit() -> np.ndarray:
        from vegaview.algorithms.learned.simulation_fit import band_conversion

        return band_conversion(source, target)

    return _kept(f"bands-{_digest(source, target)}", fit, _save_array, _load_array)


@_once
def table_of(model: Model) -> np.ndarray:
    """The look-up table of a model of three bands."""
    parts = [
        part
        for each in (model.base, *model.corrections.values())
        for part in (*each.kernel, each.centres, each.weights, each.offset, each.precision, each.edge)
    ]
    name = f"table-{_digest(list(model.corrections), *parts)}"
    return _kept(name, lambda: lookup.tabulate(model), _save_array, _load_array)
