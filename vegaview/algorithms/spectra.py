"""A table of spectra as the retrieval's input: reflectance, Roujean kernels or MODIS kernels."""

import numpy as np

from vegaview.algorithms import brdf
from vegaview.algorithms.brdf import BANDS, Brdf
from vegaview.algorithms.reading.band_columns import Named, sensor_columns
from vegaview.algorithms.specs import ParameterSet
from vegaview.base.errors import FileError
from vegaview.product import flags

_ROUJEAN = [[f"k{kernel}_{band}" for band in BANDS] for kernel in range(3)]
_MODIS = [[f"b{band}_{term}" for band in (1, 2, 6)] for term in ("iso", "vol", "geo")]
_FILL = 32767


def _sentinel_triple(table: Named) -> list[str]:
    found = sensor_columns(table, "sentinel-2")
    triple = found.get("B4"), found.get("B8A") or found.get("B8"), found.get("B11")
    return [role for role in triple if role] if all(triple) else []


def from_table(
    table: Named, p: ParameterSet, scale: float | None = None, offset: float | None = None
) -> tuple[Brdf, list[str]]:
    """The rows of a table as Roujean kernels, with notes on what had to be assumed."""
    layouts = [_ROUJEAN, _MODIS, [list(BANDS)]]
    layout = max(layouts, key=lambda each: sum(table.has(name) for name in each[0]))
    if not any(table.has(name) for name in layout[0]) and _sentinel_triple(table):
        layout = [_sentinel_triple(table)]
    if not any(table.has(name) for name in layout[0]):
        raise FileError(
            table.path,
            "needs the columns red, nir, swir; or B4, B8A, B11; or k0_red … k2_swir; or b1_iso … b6_geo; or --red, "
            "--nir and --swir to name them (it has "
            f"{', '.join(table.header[:12])})",
        )
    read = table.numbers if scale else table.fractions
    k = np.zeros((3, 3, len(table.numbers(layout[0][0]))))
    error, assumed = np.broadcast_to(brdf.assumed_errors(p), k.shape).copy(), False
    plain = len(layout) == 1 or (layout is _ROUJEAN and not any(table.has(name) for row in layout[1:] for name in row))
    for kernel, names in enumerate(layout[:1] if plain else layout):
        for band, name in enumerate(names):
            if layout is _ROUJEAN and kernel and band == brdf.SWIR and not table.has(name):
                continue
            values = read(name)
            k[kernel, band] = np.where(values == _FILL, np.nan, values) * (scale or 1) + (0 if kernel else offset or 0)
            spellings = [f"{_ROUJEAN[kernel][band]}_err"]
            if layout is not _MODIS:  # the errors of MODIS's own weights are converted below
                spellings = [f"{name}_err", f"{name}_error", f"err_{name}", *spellings]
            if given := next((each for each in spellings if table.has(each)), None):
                error[kernel, band] = np.abs(read(given)) * (scale or 1)
            else:
                assumed |= kernel == 0 or band != brdf.SWIR
    bright = k[0, brdf.NIR][~np.isnan(k[0, brdf.NIR])]
    if bright.size and np.median(bright) > 1.5:
        typical = float(np.median(bright))
        factor = (0.01 if typical < 100 else 0.001 if layout is _MODIS else 0.0001) * (scale or 1)
        raise FileError(
            table.path,
            f"its NIR is about {typical:g}, so it is scaled, not reflectance from 0 to 1; "
            f"give the factor with --scale, such as --scale {factor:g}",
        )
    impossible = np.abs(k) > np.array([1, 5, 5])[:, None, None] * brdf.BRIGHTEST
    k[impossible] = np.nan
    notes = [brdf.NOTE_REFLECTANCE] if plain else []
    if assumed or plain:
        notes.append(brdf.note_assumed(p))
    if impossible.any():
        notes.append(f"numbers above {brdf.BRIGHTEST:g} are no reflectance, and count as missing")
    if layout is _MODIS:
        if any(table.has(f"{name}_err") for row in _MODIS for name in row):
            given = np.array([[read(f"{name}_err") for name in row] for row in _MODIS]) * (scale or 1)
            iso, vol, geo = given  # taken as independent
            error = np.array([np.hypot(iso, 0.129 * geo), 1.3 * geo, np.hypot(2.356 * vol, 2.532 * geo)])
            notes = [note for note in notes if note != brdf.note_assumed(p)]
        k = brdf.to_seviri(brdf.from_modis_kernels(k))
        notes += [brdf.NOTE_MODIS_KERNELS, brdf.NOTE_MODIS_BANDS]
    observed = np.where(np.isnan(k[0]).all(axis=0), flags.LAND, flags.LAND | flags.OBSERVED)
    return Brdf(k, error, observed.astype(np.uint8)), notes
