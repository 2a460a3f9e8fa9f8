"""The pixels that stand for each of many sites, and their mean."""

from dataclasses import dataclass

import numpy as np

from vegaview.grid.grid import Grid
from vegaview.product.layers import Pixels


@dataclass(frozen=True)
class Support:
    """A square of `size` pixels; or of about `km` kilometres; or the cell of a coarser grid that holds the site."""

    size: int = 1
    km: float | None = None
    cell: Grid | None = None

    def side(self, pixel_km: float) -> int:
        """The side of the square in pixels; for kilometres, the nearest odd number."""
        return self.size if self.km is None else max(2 * round((self.km / pixel_km - 1) / 2), 0) + 1


@dataclass(frozen=True)
class Footprints:
    """The pixels of all sites, one site after another."""

    rows: np.ndarray
    cols: np.ndarray
    owner: np.ndarray
    """The site of each pixel, in ascending order."""
    centre: np.ndarray
    """For each site, which of the pixels holds it; -1 for a site outside the grid."""


def footprints(grid: Grid, lon: np.ndarray, lat: np.ndarray, support: Support) -> Footprints:
    """The pixels of a grid that stand for each site."""
    row, col, inside = grid.locate(lon, lat)
    sites, cell = np.flatnonzero(inside), support.cell
    if cell is None:
        side = support.side(grid.pixel_km)
        reaches = np.full(len(sites), side // 2)
    else:
        cell_row, cell_col = (np.floor(each) for each in cell.position(lon[sites], lat[sites]))
        corners = grid.position(*cell.lonlat(cell_row[:, None] + [0, 0, 1, 1], cell_col[:, None] + [0, 1, 0, 1]))
        away = np.maximum(np.abs(corners[0] - row[sites, None] - 0.5), np.abs(corners[1] - col[sites, None] - 0.5))
        reaches = np.clip(np.nan_to_num(away).max(axis=1, initial=0), 0, 200).astype(int)
    rows, cols, owners = ([np.empty(0, np.intp)] for _ in range(3))
    for reach in np.unique(reaches).tolist():
        these = reaches == reach
        down, across = (each.ravel() for each in np.mgrid[-reach : reach + 1, -reach : reach + 1])
        r, c = row[sites[these], None] + down, col[sites[these], None] + across
        keep = (r >= 0) & (r < grid.height) & (c >= 0) & (c < grid.width)
        if cell is not None:
            at_row, at_col = (np.floor(each) for each in cell.position(*grid.centre(r, c)))
            keep &= ((at_row == cell_row[these, None]) & (at_col == cell_col[these, None])) | (
                (down == 0) & (across == 0)
            )
        elif side % 2 == 0:
            keep &= (down > -reach) & (across > -reach)
        rows.append(r[keep])
        cols.append(c[keep])
        owners.append(np.broadcast_to(sites[these, None], r.shape)[keep])
    order = np.argsort(np.concatenate(owners), kind="stable")
    r, c, owner = (np.concatenate(each)[order] for each in (rows, cols, owners))
    centre = np.full(len(lon), -1)
    own = np.flatnonzero((r == row[owner]) & (c == col[owner]))
    centre[owner[own]] = own
    return Footprints(r, c, owner, centre)


def average(
    pixels: Pixels, keep: np.ndarray, owner: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each owner: the mean value, the mean error and the number of pixels used.

    Errors are averaged as they are, since those of neighbours are far from independent.
    """
    if len(owner) == count == 1:  # a click, for which the sums below would cost as much as the file
        used = keep & pixels.valid
        return np.where(used, pixels.value, np.nan), np.where(used, pixels.error, np.nan), used.astype(int)
    used, rated = keep & pixels.valid, keep & ~np.isnan(pixels.error)
    numbers = np.bincount(owner[used], minlength=count)
    with np.errstate(invalid="ignore", divide="ignore"):
        value = np.bincount(owner[used], pixels.value[used], count) / numbers
        error = np.bincount(owner[rated], pixels.error[rated], count) / np.bincount(owner[rated], minlength=count)
    return value, error, numbers
