from datetime import timedelta

import imageio_ffmpeg
import numpy as np
import pyproj
import pytest
import rasterio
import xarray
from builders import DAY, MADRID, netcdf, probe_at, vega
from PIL import Image

from vegaview.export.exporting import extent_of
from vegaview.grid.projections import LatLon
from vegaview.render import colours
from vegaview.render.picture import draw
from vegaview.render.printed.map_figure import Layout, MapFigure
from vegaview.render.printed.map_panel import Panel
from vegaview.render.printed.page import Page
from vegaview.render.style import Style
from vegaview.render.view import Camera, scale_bar
from vegaview.series.catalogue import scan
from vegaview.series.store import Store

RAMP = np.arange(100).reshape(10, 10) * 10
VALUE, ERROR, FLAG = (np.where(RAMP == 0, *pair) for pair in ((-10, RAMP), (-30, RAMP + 5), (37, 5)))
SEE_THROUGH = "#000000"


@pytest.fixture
def folder(tmp_path):
    for day in range(3):
        vega(tmp_path / "in", VALUE, ERROR, FLAG, time=DAY + timedelta(day))
    return tmp_path / "in"


def scene_of(path):
    return Store().scene(scan([path]).series[0].frames[0])


def picture(scene, style, width=200, projection="native"):
    extent = extent_of(scene.grid, None, projection)
    return draw(scene, style, extent.view(width, round(width * extent.shape)))


def colour_at(drawn, place):
    return "#" + drawn.rgba[drawn.view.pixel_at(*place)].tobytes()[:3].hex().upper()


def test_rasterio_places_and_scales_our_geotiff(cli, folder, tmp_path):
    cli("export", folder, "--date", "2020-06-16", "-o", tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        row, col = file.index(*pyproj.Transformer.from_crs(4326, file.crs.to_wkt(), always_xy=True).transform(*MADRID))
        assert (row, col, file.descriptions[:2]) == (4, 4, ("LAI", "LAI_err"))
        assert file.read(1)[4, 4] * file.scales[0] == pytest.approx(0.44) and file.read(1, masked=True).mask[0, 0]


def test_xarray_and_gdal_place_and_scale_our_netcdf(cli, folder, tmp_path):
    cli("export", folder, "-o", tmp_path / "a.nc", "--filter", "value < 0.9")
    with xarray.open_dataset(tmp_path / "a.nc", engine="netcdf4") as found:
        x, y = pyproj.Transformer.from_crs(4326, pyproj.CRS.from_cf(found.crs.attrs), always_xy=True).transform(*MADRID)
        assert found.LAI.sel(x=x, y=y, method="nearest").values == pytest.approx([0.44] * 3)
        assert (
            found.LAI[0].count() == 89
            and found.quality_flag.dtype == np.uint8
            and str(found.time.values[2])[:10] == "2020-06-17"
        )
    with rasterio.open(f"netcdf:{tmp_path / 'a.nc'}:LAI") as file:
        assert file.index(x, y) == (4, 4) and file.read(1)[4, 4] == 440


@pytest.mark.parametrize("name", ["a.nc", "a.tif"])
def test_exports_reopen_with_the_same_numbers_and_missing_stays_missing(cli, folder, tmp_path, name):
    cli("export", folder, "--date", "2020-06-15", "-o", tmp_path / name)
    before, after = (scene.pixels(None, scene.grid.whole) for scene in map(scene_of, (folder, tmp_path / name)))
    assert all(
        np.array_equal(getattr(before, part), getattr(after, part), equal_nan=True)
        for part in ("value", "error", "code")
    )
    assert after.flag_words((0, 0)) == ["land", "observed", "snow"] and after.raw["flag"].dtype.kind in "iu"
    assert probe_at(cli, tmp_path / name, MADRID)[0]["time"] == "2020-06-15T00:00:00"


def test_a_real_cut_through_a_region(cli, data, tmp_path):
    cli("export", next(data.glob("lsasaf/*NAfr_2013*")), "--country", "Mali", "-o", tmp_path / "a.tif")
    assert [probe_at(cli, tmp_path / "a.tif", place)[0]["value"] for place in ((-4, 23), (3, 24))] == [
        pytest.approx(55, abs=12),
        None,
    ]


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.svg", b"<?xml")])
@pytest.mark.parametrize("projection", ["native", "equal-area"])
def test_figures(cli, demo, tmp_path, name, start, projection):
    cli(
        "export",
        demo,
        "--product",
        "LAI",
        "--series",
        "10-day",
        "--date",
        "2021-02-05",
        "--dpi",
        60,
        "--projection",
        projection,
        "-o",
        tmp_path / name,
    )
    content = (tmp_path / name).read_bytes()
    assert content.startswith(start)
    for words in (b"2021-02-05", b"SIMULATED DATA", b"Natural Earth") if name == "a.svg" else ():
        assert words in content


def test_animations_have_a_frame_for_each_date(cli, demo, tmp_path):
    for name in ("a.gif", "a.mp4"):
        cli("export", demo, "--product", "FVC", "--series", "10-day", "--end", "2021-02-05", "-o", tmp_path / name)
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 4 == imageio_ffmpeg.count_frames_and_secs(tmp_path / "a.mp4")[0]


def test_what_cannot_be_exported_is_explained(cli, folder, tmp_path):
    cli("export", folder, "-o", tmp_path / "a.png", ok=False).refused("--date")
    cli("export", folder, "-o", tmp_path / "a.jpg", ok=False).refused("must end in")
    theirs = netcdf(tmp_path / "theirs.nc", {"LAI": (np.ones((2, 2), "f4"), {})}, [1, 0], [0, 1])
    cli("export", folder, "-o", theirs, ok=False).refused("left alone")


def test_reversed_limits_reverse_the_map_and_its_bar(folder):
    plain, reversed_ = (
        picture(scene_of(folder), Style(limits=limits, colour_map="grey")) for limits in ((0, 1), (1, 0))
    )
    at = plain.view.pixel_at(*map(float, plain.grid.centre(9, 9)))
    assert plain.rgba[at] & 255 > 240 and reversed_.rgba[at] & 255 < 15
    bar = MapFigure(Layout(Page(), [Panel(reversed_.view, [(reversed_, 1.0)])], "")).bars[0]
    assert np.array(bar.mappable.to_rgba(0.99, bytes=True))[0] == pytest.approx(reversed_.rgba[at] & 255, abs=2)


def test_narrow_limits_use_the_whole_colour_range(tmp_path):
    scene = scene_of(vega(tmp_path, np.tile(np.arange(20, 151), (20, 1)), variable="FVC"))
    drawn = picture(scene, Style(limits=(0.002, 0.015), colour_map="viridis"), 800).rgba
    table = colours.colour_map("viridis").view(np.uint32)
    assert len(np.unique(drawn[drawn > 0])) == 131 and table[0] in drawn and table[-1] in drawn


@pytest.mark.parametrize("name", ["vegetation", "heat", "night", "grey"])
def test_our_colour_maps_change_evenly_in_lightness(name):
    rgb = colours.colour_map(name)[::93, :3] / 255
    luminance = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92) @ [0.2126, 0.7152, 0.0722]
    steps = np.diff(116 * np.cbrt(luminance))
    assert np.abs(steps / steps.mean() - 1).max() < 0.3


@pytest.mark.parametrize("projection", ["native", "latlon", "equal-area"])
def test_flags_are_never_averaged(tmp_path, projection):
    stripes = np.tile(np.array([5, 133], "u1"), (400, 200))
    drawn = picture(scene_of(vega(tmp_path, np.zeros((400, 400)), flag=stripes)), Style("LAI_QF"), 77, projection).rgba
    assert len(np.unique(drawn[drawn > 0])) == 2


def test_layers_overlays_filters_and_uncertainty(folder):
    scene = scene_of(folder)
    snowy, doubtful = (tuple(map(float, scene.grid.centre(*at))) for at in ((0, 0), (9, 9)))
    plain = picture(scene, Style())
    assert colour_at(plain, snowy) == SEE_THROUGH
    assert colour_at(picture(scene, Style(mode="why")), snowy) == colours.CODES[-30]
    assert [colour_at(picture(scene, Style(mode="quality")), place) for place in (MADRID, doubtful)] == list(
        colours.QUALITY[:2]
    )
    masked, marked = (picture(scene, Style(expression="error < 0.5", highlight=on)) for on in (False, True))
    assert [colour_at(masked, place) for place in (MADRID, doubtful)] == [colour_at(plain, MADRID), SEE_THROUGH]
    assert colour_at(marked, MADRID) != colour_at(plain, MADRID) and colour_at(marked, doubtful) == colour_at(
        plain, doubtful
    )
    assert colour_at(picture(scene, Style(overlays=(("snow", "#FF0000"),))), snowy)[1] == "F"
    assert colour_at(picture(scene, Style(uncertainty="fade")), doubtful) != colour_at(plain, doubtful)
    noisy = scene_of(vega(folder / "noisy", 1000, np.where(RAMP < 500, 100, 1200)))
    changed = picture(noisy, Style(uncertainty="hatch")).rgba != picture(noisy, Style()).rgba
    assert not changed[:95].any() and 0.1 < changed[105:190, 10:190].mean() < 0.25


def test_the_scale_bar():
    assert scale_bar(Camera(LatLon(), 0, 60, 0.01).view(100, 100), 110) == (
        pytest.approx(50 / 0.556, rel=1e-3),
        "50 km",
    )
