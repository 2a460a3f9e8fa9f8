"""Where to validate: the sites that the user or the tables name, or else a sample by biome."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vegaview.base.errors import FileError, VegaviewError
from vegaview.grid.coordinates import format_place
from vegaview.io.tables.sites import Site
from vegaview.product.landcover import UNKNOWN
from vegaview.series.cover_map import LandCover
from vegaview.series.scene import Scene
from vegaview.series.series import Series
from vegaview.series.site_profiles import nearest_site
from vegaview.series.visiting import visit
from vegaview.validation.protocol_options import Options
from vegaview.validation.sources import Source, on_land

_SHARES = {"EBF": 9.6, "DBF": 7.5, "NLF": 11.3, "OF": 8.8, "CUL": 19.5, "HER": 21.3, "SHR": 8.2, "SBA": 13.8}
"""LANDVAL's, in per cent, as the validation plan gives them."""


def with_biomes(sites: Sequence[Site], cover: LandCover) -> list[Site]:
    """Sites without a biome get that of the land-cover map."""
    classes = cover.classes(np.array([site.lon for site in sites]), np.array([site.lat for site in sites])).tolist()
    return [
        replace(s, biome=s.biome or cover.legend.get(n, UNKNOWN).biome) for s, n in zip(sites, classes, strict=True)
    ]


def _places(series: Series, draws: int, rng: np.random.Generator, cover: LandCover) -> np.ndarray:
    """(2, n) centres of random land pixels that have a value on at least one of a few dates."""
    drawn = np.empty((2, 0))

    def probe(scene: Scene) -> np.ndarray:
        nonlocal drawn
        if not drawn.size:
            size = scene.grid.whole.size
            at = np.divmod(rng.choice(size, min(draws, size), replace=False), scene.grid.width)
            drawn = np.array(scene.grid.centre(*at))
            drawn = drawn[:, ~np.isnan(drawn[0]) & ((cover.classes(*drawn) != 0) | (size <= draws))]
        rows, cols, inside = scene.grid.locate(*drawn)
        if not inside.any():
            return inside
        pixels = scene.pixels_at(None, rows, cols)
        return inside & on_land(pixels) & (pixels.valid | pixels.flagged("land"))

    frames = [series.frames[at] for at in np.unique(np.linspace(0, len(series.frames) - 1, 5).astype(int))]
    usable = [found for _, found in visit(frames, probe, threads=1) if not isinstance(found, FileError)]
    return drawn[:, np.any(usable, axis=0)] if usable else np.empty((2, 0))


def sample_sites(members: Sequence[Series], count: int, seed: int, cover: LandCover) -> list[Site]:
    """In LANDVAL's shares as far as the area has those biomes, and filled up at random."""
    rng = np.random.default_rng(seed)
    lon, lat = np.concatenate(
        [_places(series, max(30 * count // len(members), 9), rng, cover) for series in members], axis=1
    )
    order = rng.permutation(len(lon))
    lon, lat = lon[order], lat[order]
    biomes = np.array([cover.legend.get(n, UNKNOWN).biome for n in cover.classes(lon, lat).tolist()])
    chosen = np.zeros(len(lon), bool)
    for biome, share in _SHARES.items():
        chosen[np.flatnonzero(biomes == biome)[: int(count * share / 100)]] = True
    chosen[np.flatnonzero(~chosen)[: count - chosen.sum()]] = True
    return [Site(format_place(lon[at], lat[at], 4), lon[at], lat[at], str(biomes[at])) for at in np.flatnonzero(chosen)]


def _completed(site: Site, other: Site) -> Site:
    """With the other's place and biome where it has none."""
    return replace(site if site.placed else other, name=site.name, biome=site.biome or other.biome)


def choose_sites(
    candidate: Source, references: Sequence[Source], given: Sequence[Site], options: Options
) -> tuple[list[Site], str]:
    """With how they were chosen. A table's own sites are completed from the site table and the references."""
    own, tables = candidate.records, [each.records for each in references if each.records]
    others = [site for records in tables for site in records.sites]
    if own:
        sites, how = list(own.sites), "the candidate's own"
        if given:
            matched = ((site, nearest_site(given, site, 1.5)) for site in sites)
            sites = [_completed(replace(given[at], name=site.name), site) for site, at in matched if at is not None]
            how = "the candidate's own that are in the site table"
    elif given:
        sites, how = list(given), "from the site table"
    elif others:
        sites, how = list({site.key: site for site in reversed(others)}.values())[::-1], "those of the reference tables"
        if not any(site.placed for site in sites):
            raise VegaviewError(
                f"{tables[0].path}: has no lat and lon, so its sites cannot be found in rasters; give --sites"
            )
    else:
        sites = sample_sites(candidate.series, options.sample_size, options.seed, LandCover())
        how = f"a sample by biome with seed {options.seed}"
    if not sites:
        raise VegaviewError(f"{candidate.label} has no value at any site")
    known = {site.key: site for site in others}
    sites = [_completed(site, known.get(site.key, site)) for site in sites]
    return with_biomes(sites, LandCover()), how
