"""The file of a learned model: a NumPy .npz archive of plain arrays and one JSON text. Nothing in it is pickled."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vegaview.algorithms.learned.gaussian_process import MOST_CENTRES, Kernel, Process
from vegaview.algorithms.learned.learned_model import KNOTS, OUTPUTS, Model
from vegaview.algorithms.optics.sensors import Band
from vegaview.base.errors import FileError, VegaviewError, os_cause
from vegaview.base.output import whole_file
from vegaview.base.text import check_format

FORMAT, VERSION = "vegaview-model", 1
"""FORMAT also names the archive's first member, which holds the JSON."""
_MOST_BYTES = 50_000_000
_BASE = "simulations"


def save_model(model: Model, path: Path) -> None:
    """Writes a model, whole or not at all."""
    processes = {_BASE: model.base, **model.corrections}
    header = {
        "format": FORMAT,
        "version": VERSION,
        "algorithm": model.algorithm,
        "bands": model.bands,
        "lai_kind": model.lai_kind,
        "processes": {name: {"noise": each.kernel.noise, "edge": each.edge} for name, each in processes.items()},
        "about": model.about,
    }
    arrays: dict[str, Any] = {FORMAT: np.frombuffer(json.dumps(header).encode(), np.uint8), "scatter": model.scatter}
    for name, each in processes.items():
        arrays[f"{name}.lengths"] = each.kernel.lengths
        arrays |= {f"{name}.{part}": getattr(each, part) for part in ("centres", "weights", "offset", "precision")}
    with whole_file(path) as stream:
        np.savez_compressed(stream, **arrays)


def load_model(path: Path) -> Model:
    """Reads a model. Raises FileError for any file that is not a whole one."""
    try:
        with open(path, "rb") as stream:
            if FORMAT.encode() not in stream.read(64):
                raise VegaviewError("is not a model; `vegaview train --algorithm field` or `prosail-gp` makes one")
            with zipfile.ZipFile(stream) as archive:
                if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                    raise ValueError("it is too large")
            stream.seek(0)
            with np.load(stream, allow_pickle=False) as arrays:
                return _model(arrays)
    except OSError as error:
        raise FileError(path, os_cause(error)) from error
    except VegaviewError as error:
        raise FileError(path, str(error)) from error
    except Exception as error:  # zip, zlib, JSON and NumPy each have their own
        raise FileError(path, f"is a damaged model ({error}); train it again") from error


def _numbers(arrays: Mapping[str, np.ndarray], name: str, *shape: int) -> np.ndarray:
    found = arrays[name]
    if found.dtype.kind != "f" or found.shape != shape or not np.isfinite(found).all():
        raise ValueError(f"'{name}' must be finite numbers of shape {shape}")
    return found


def _process(arrays: Mapping[str, np.ndarray], name: str, about: Mapping[str, float], inputs: int) -> Process:
    count, outputs = len(arrays[f"{name}.centres"]), len(OUTPUTS) if name == _BASE else 1
    kernel, edge = Kernel(_numbers(arrays, f"{name}.lengths", inputs), float(about["noise"])), float(about["edge"])
    if not (0 < count <= MOST_CENTRES and kernel.lengths.min() > 0 and 0 < kernel.noise < np.inf and 0 < edge <= 1):
        raise ValueError(f"the process '{name}' is out of range")
    return Process(
        kernel,
        centres=_numbers(arrays, f"{name}.centres", count, inputs),
        weights=_numbers(arrays, f"{name}.weights", count, outputs),
        offset=_numbers(arrays, f"{name}.offset", outputs),
        precision=_numbers(arrays, f"{name}.precision", count, count),
        edge=edge,
    )


def _model(arrays: Mapping[str, np.ndarray]) -> Model:
    header = json.loads(arrays[FORMAT].tobytes())
    check_format(header, FORMAT, VERSION)
    bands = tuple(Band(str(name), float(centre), float(width)) for name, centre, width in header["bands"])
    processes = {name: _process(arrays, name, about, len(bands)) for name, about in header["processes"].items()}
    base, about = processes.pop(_BASE), dict(header["about"])
    if set(processes) - set(OUTPUTS) or header["lai_kind"] not in ("true", "effective"):
        raise ValueError("it names an unknown variable or kind of LAI")
    if len(bands) < 3 or (processes and len(bands) > 3) or not isinstance(about["priors"], dict):
        raise ValueError("its bands or priors do not fit its algorithm")
    return Model(bands, base, _numbers(arrays, "scatter", len(OUTPUTS), KNOTS), processes, header["lai_kind"], about)
