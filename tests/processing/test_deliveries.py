"""Reflectance as it is delivered. All scenes here but those of the `data` fixture are simulated."""

from datetime import datetime, timedelta

import h5py
import numpy as np
import pytest
import rasterio
from builders import geotiff, netcdf, probe_at
from hypothesis import given, settings
from hypothesis import strategies as st
from pyhdf.SD import SD, SDC

from vegaview.algorithms.bands import BandChoice, Input
from vegaview.base.errors import NeedsAnswer
from vegaview.grid.window import Window
from vegaview.processing.derived.live_retrieval import RetrievalRef
from vegaview.processing.input_series import input_series, takes_band_choice
from vegaview.processing.plan import plans_for
from vegaview.processing.reprocess import reprocess
from vegaview.processing.request import Request
from vegaview.series.catalogue import scan

RED, NIR, SWIR = 0.04, 0.35, 0.18
WEST, NORTH, UTM = 700000, 4400000, "EPSG:32630"


def fapar(red, nir):
    """The manual's Eq. 17 and 18 for a surface without anisotropy."""
    return 1.81 * (nir - red) / np.sqrt(nir + red) - 0.21


CLEAR = pytest.approx(fapar(RED, NIR), abs=2e-4)
CLEAR_MODIS = pytest.approx(fapar(0.984 * RED + 0.002, 1.024 * NIR - 0.013), abs=2e-4)
BAD = "poor input quality"


def band(path, values, size=20, shape=(2, 4), dtype="u2", west=WEST, **more):
    path.parent.mkdir(parents=True, exist_ok=True)
    values = np.broadcast_to(values, shape).astype(dtype)
    if path.suffix != ".jp2":
        return geotiff(path, values, west, NORTH, size, UTM, **more)
    place = {"crs": UTM, "transform": rasterio.Affine(size, 0, west, 0, -size, NORTH)}
    with rasterio.open(
        path, "w", "JP2OpenJPEG", shape[1], shape[0], 1, dtype=values.dtype, QUALITY=100, REVERSIBLE="YES", **place
    ) as file:
        file.write(values, 1)
    return path


def retrieved(folder, date=0, **choice):
    """The first row's FAPAR, or the reason why it is missing; and the run's notes."""
    output = folder.parent / f"out-{folder.name}-{len(choice)}"
    outcome = reprocess(Request((folder,), bands=BandChoice(**choice)), output)
    assert not outcome.problems
    with scan([output]).choose("FAPAR").frames[date].open() as scene:
        pixels = scene.pixels(None, scene.grid.whole)
        row = [pixels.reason((0, col)) or pixels.value[0, col] for col in range(scene.grid.width)]
    return row, "; ".join(outcome.notes)


def asked(folder, **choice):
    with pytest.raises(NeedsAnswer) as caught:
        retrieved(folder, **choice)
    assert all(f"--{name} {value}" in str(caught.value) for name, value in caught.value.asked.items())
    return caught.value.asked


def safe(folder, day="20220615", baseline="0400", offset=-1000, quantification=10000, level="2A", scl=(4, 9, 11, 6)):
    top = folder / f"S2A_MSIL{level}_{day}T105031_N{baseline}_R051_T30SYJ_{day}T171234.SAFE"
    granule, stem = top / f"GRANULE/L{level}_T30SYJ_A036451_{day}T105510", f"T30SYJ_{day}T105031"
    layers = {"B02": 0.03, "B04": RED, "B08": NIR, "B8A": 0.4, "B11": SWIR, "AOT": 0.01}
    for size, held in {10: "B02 B04 B08 AOT", 20: "B04 B8A B11 AOT", 60: "B04 B11"}.items():
        for name in held.split():
            path = granule / f"IMG_DATA/R{size}m/{stem}_{name}_{size}m.jp2"
            band(path, round(layers[name] * quantification) - offset, size, (120 // size, 240 // size))
    band(granule / f"IMG_DATA/R20m/{stem}_SCL_20m.jp2", np.tile(scl, 3), 20, (6, 12), "u1")
    band(granule / "QI_DATA/MSK_CLDPRB_20m.jp2", 0, dtype="u1")
    for name in ("manifest.safe", "INSPIRE.xml", "quick-ql.jpg", granule / "MTD_TL.xml", granule / "QI_DATA/a_PVI.jp2"):
        (top / name).write_text("<simulated/>")
    offsets = "".join(f'<BOA_ADD_OFFSET band_id="{n}">{offset}</BOA_ADD_OFFSET>' for n in range(13) if offset)
    (top / f"MTD_MSIL{level}.xml").write_text(
        '<Product_Image_Characteristics><AOT_QUANTIFICATION_VALUE unit="none">1000.0</AOT_QUANTIFICATION_VALUE>'
        f'<BOA_QUANTIFICATION_VALUE unit="none">{quantification}</BOA_QUANTIFICATION_VALUE>{offsets}'
        "</Product_Image_Characteristics>"
    )
    return top


def test_safe_folders_of_any_baseline_are_one_series(cli, tmp_path):
    folder = tmp_path / "in"
    safe(folder, "20210615", "0300", offset=0)
    top = safe(folder)
    safe(folder, "20230615", "0510", offset=-2000, quantification=20000)
    catalogue = scan([folder])
    assert [each.label for each in catalogue.series] == ["Sentinel-2 L2A · T30SYJ · ESA"] and not catalogue.skipped
    assert "skipped" not in cli("info", folder).out
    for date, frame in enumerate(catalogue.series[0].frames):
        with frame.open() as scene:
            assert scene.grid.dx == 20 and scene.pixels(None, Window(0, 0, 1, 1)).value == pytest.approx(RED)
        assert retrieved(folder, date)[0] == [CLEAR, "cloud", "snow", "inland water"] * 3
    assert scan([top / "MTD_MSIL2A.xml"]).series[0].paths == scan([top]).series[0].paths


def test_of_two_baselines_for_a_date_the_later_gives_every_band(tmp_path):
    folder = tmp_path / "in"
    safe(folder, "20210615", "0300", offset=0)
    later = safe(folder, "20210615", "0500")
    (series,) = scan([folder]).series
    assert all(later in path.parents for path in series.paths) and retrieved(folder)[0][0] == CLEAR


def test_top_of_atmosphere_is_refused_or_remarked(cli, tmp_path):
    top = safe(tmp_path / "in", level="1C")
    assert "Sentinel-2 L1C" in cli("info", top).out
    cli("retrieve", top, "-o", tmp_path / "out", ok=False).refused("top-of-atmosphere")
    assert "top-of-atmosphere" in retrieved(top, scale=1e-4)[1]


def loose(folder, name, added=0, **more):
    for each, value in (("B04", 400), ("B08", 3500), ("B11", 1800)):
        band(folder / name.format(each), value + added, **more)
    return folder


@pytest.mark.parametrize(
    ("name", "added", "tags"),
    [
        ("T30SYJ_20210615T105031_{}_20m.jp2", 0, {}),
        ("T30SYJ_20220615T105031_{}_20m.tif", 0, {}),  # the counts prove it
        ("T30SYJ_20220615T105031_{}_20m.tif", 1000, {"PROCESSING_BASELINE": "04.00"}),
        ("scene_20220615_{}.tif", 1000, {"BOA_ADD_OFFSET": "-1000"}),
        ("S2B_MSIL2A_20190615T105031_N0500_R051_T30SYJ_20230101T000000_{}.tif", 1000, {}),
        ("S2B_MSIL2A_20220615T105031_N0400_R051_T30SYJ_20220615T171234/{}.tif", 1000, {}),
        ("S2B_30SYJ_20210615_0_L2A/{}.tif", 0, {}),
        ("2021-06-15/{}.tif", 0, {}),
    ],
)
def test_loose_sentinel_bands(tmp_path, name, added, tags):
    folder = loose(tmp_path / "in", name, added, **({"tags": tags} if tags else {}))
    (series,) = scan([folder]).series
    row, notes = retrieved(folder)
    assert series.product == "Sentinel-2 L2A" and f"{series.times[0]:%m%d}" == "0615" and takes_band_choice(series)
    assert row == [CLEAR] * 4 and "SCL is missing" in notes


def test_an_offset_that_nothing_states_is_asked_for(cli, data, tmp_path):
    folder = loose(tmp_path / "in", "T30SYJ_20220615T105031_{}_20m.tif", 1000)
    assert asked(folder) == asked(folder, scale=1e-4) == {"offset": "-0.1"}
    assert retrieved(folder, offset=-0.1)[0][0] == CLEAR
    assert retrieved(folder, scale=1e-4, offset=0)[0][0] == pytest.approx(fapar(0.14, 0.45), abs=2e-4)
    for month in range(1, 13, 2):  # the question also ends a run that begins with composites
        loose(folder, f"T30SYJ_2021{month:02}15T105031_{{}}_20m.tif")
    assert asked(folder) == {"offset": "-0.1"}
    cli("retrieve", data / "awkward/sentinel2-2022", "-o", tmp_path / "a", ok=False).refused("--offset -0.1")


def test_the_awkward_sentinel_scenes(cli, data, tmp_path):
    place = -0.6663, 39.7263
    assert len(scan(sorted(data.glob("awkward/sentinel2-*"))).series) == 3
    for name in ("cloud", "two-resolutions"):
        cli("retrieve", data / f"awkward/sentinel2-{name}", "-o", tmp_path / name)
    assert [row["reason"] for row in probe_at(cli, tmp_path / "cloud", place)] == ["cloud"] * 3
    assert probe_at(cli, tmp_path / "two-resolutions", place, "--product", "FAPAR")[0]["value"] == CLEAR


def stack(path, layers, dtype="u2"):
    band(path, np.array([np.broadcast_to(each, (2, 4)) for each in layers.values()]), 20, (len(layers), 2, 4), dtype)
    with rasterio.open(path, "r+") as file:
        file.descriptions = tuple(layers)
    return path


@pytest.mark.parametrize("factor", [1, 1e-4])
def test_stacks_of_counts_or_of_reflectance(tmp_path, factor):
    layers = {"B4": 400 * factor, "B8": 3500 * factor, "B11": 1800 * factor, "SCL": [5, 3, 10, 1]}
    path = stack(tmp_path / "field_20210615.tif", layers, "f4")
    assert retrieved(path)[0] == [CLEAR, "cloud shadow", "cloud", BAD]


def test_a_netcdf_cube(tmp_path):
    layers = {"B04": 400, "B08": [3500, 3500, 0, 3500], "B11": 1800, "SCL": [4, 8, 4, 0]}
    cube = {name: (np.broadcast_to(value, (1, 2, 4)).astype("i2"), {}) for name, value in layers.items()}
    path = netcdf(tmp_path / "cube.nc", cube, [46.1, 46], [1, 1.1, 1.2, 1.3], [166])
    assert retrieved(path)[0] == [CLEAR, "cloud", "no usable input", "no usable input"]


def test_likely_answers_are_offered_and_work(data, tmp_path):
    assert asked(stack(tmp_path / "a.tif", {"x": 400, "y": 3500, "z": 1800})) == {
        "red": "x", "nir": "y", "swir": "z", "scale": "0.0001",
    }  # fmt: skip
    assert asked(stack(tmp_path / "b.tif", {"red": 4, "nir": 35, "swir": 18})) == {"scale": "0.01"}
    assert asked(stack(tmp_path / "c.tif", {"red": 8727, "nir": 20000, "swir": 13818})) == {
        "scale": "0.0000275", "offset": "-0.2",
    }  # fmt: skip
    assert retrieved(tmp_path / "c.tif", scale=0.0000275, offset=-0.2)[0][0] == CLEAR
    late = stack(tmp_path / "d_20230101.tif", {"B04": 1400, "B08": 4500, "B11": 2800})
    assert asked(late) == {"scale": "0.0001", "offset": "-0.1"} and asked(late, scale=1e-4) == {"offset": "-0.1"}
    with scan([data / "brdf/sentinel2-belgium-monthly.nc"]).series[0].frames[7].open() as scene:
        with pytest.raises(NeedsAnswer) as caught:
            Input(scene, BandChoice())
        assert caught.value.asked == {"scale": "0.0001"}


def test_plain_bands_of_two_resolutions(tmp_path):
    folder = tmp_path / "in"
    band(folder / "red.tif", np.tile([0.03, 0.05], 4), 10, (4, 8), "f4")
    band(folder / "nir.tif", NIR, 10, (4, 8), "f4")
    band(folder / "swir.tif", SWIR, dtype="f4")
    assert retrieved(folder)[0] == [CLEAR] * 4


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(2, 3), st.integers(0, 3), st.integers(0, 3), st.integers(1, 3), st.integers(0, 99))
def test_a_finer_band_is_the_mean_of_its_pixels(tmp_path_factory, factor, row, col, step, seed):
    folder, size = tmp_path_factory.mktemp("mean"), 6 * factor
    fine = np.random.default_rng(seed).integers(0, 30, (size, size)) * 100
    band(folder / "T30SYJ_20210615T105031_B04_10m.tif", fine, 10, fine.shape)
    band(folder / "T30SYJ_20210615T105031_B11_20m.tif", 1800, 10 * factor, (6, 6))
    expected = np.where(fine, fine, np.nan).reshape(6, factor, 6, factor).mean(axis=(1, 3)) / 1e4
    with scan([folder]).series[0].frames[0].open() as scene:
        seen = scene.pixels("B04", Window(row, col, 6 - row, 6 - col), step).value
        one = scene.pixels_at("B04", np.array([row, 5]), np.array([col, 0])).value
    np.testing.assert_allclose(seen, expected[row::step, col::step], atol=5.1e-5)
    np.testing.assert_allclose(one, expected[[row, 5], [col, 0]], atol=5.1e-5)


def landsat(folder, sensor, day, quality, west=WEST, nir=NIR):
    stem, first = f"{sensor}_L2SP_199032_{day}_20220101_02_T1", 4 if sensor.startswith("LC") else 3
    counts = dict.fromkeys(range(2, 6), 30000)
    counts |= {first + at: round((value + 0.2) / 0.0000275) for at, value in enumerate((RED, nir, SWIR))}
    for number, count in counts.items():
        band(folder / f"{stem}_SR_B{number}.TIF", count, 30, (2, len(quality)), west=west, nodata=0)
    band(folder / f"{stem}_QA_PIXEL.TIF", quality, 30, (2, len(quality)), west=west, nodata=1)
    band(folder / f"{stem}_ST_QA.TIF", 200, 30, (2, len(quality)), west=west)
    (folder / f"{stem}_MTL.txt").write_text("GROUP = SIMULATED")
    return folder


@pytest.mark.parametrize("sensor", ["LT04", "LT05", "LE07", "LC08", "LC09"])
def test_landsat(tmp_path, sensor):
    folder = landsat(tmp_path / "in", sensor, "20200701", [21824, 22280, 23888, 30048, 21952, 21762, 1])
    catalogue = scan([folder])
    assert [(each.product[:7], each.region) for each in catalogue.series] == [("Landsat", "199032")]
    assert catalogue.series[0].times == [datetime(2020, 7, 1)] and not catalogue.skipped
    assert retrieved(folder)[0] == [CLEAR, "cloud", "cloud shadow", "snow", "inland water", "cloud", "no usable input"]


def test_composites_leave_out_clouds_and_join_scenes_of_other_extents(cli, tmp_path):
    folder = tmp_path / "in"
    landsat(folder, "LC08", "20200301", [21824] * 4, nir=0.2)
    landsat(folder, "LC08", "20200501", [21824] * 4, WEST + 30, nir=0.3)
    landsat(folder, "LC09", "20200701", [21824, 21824, 22280, 21824], nir=0.5)
    cli("composite", folder, "-o", tmp_path / "c.nc")
    with scan([tmp_path / "c.nc"]).series[0].frames[0].open() as scene:
        assert scene.read("dates", scene.grid.whole)[0].tolist() == [2, 3, 2, 3]


def test_version_3_keeps_the_codes_on_a_cloudy_date(tmp_path):
    folder = tmp_path / "in"
    for at in range(7):
        day = f"{datetime(2020, 1, 1) + timedelta(40 * at):%Y%m%d}"
        landsat(folder, "LC08", day, [21824, 22280 if at == 3 else 21824, 30048 if at == 3 else 21824])
    assert plans_for(Request((folder,)), scan([folder]))[0].algorithm == "3.0"
    assert retrieved(folder, 3)[0] == [CLEAR, "cloud", "snow"]


def test_hls_of_both_sensors_on_one_day(tmp_path):
    folder = tmp_path / "in"
    kinds = {
        "L30.T30SYJ.2020183T103731": {"B04": 400, "B05": 3500, "B06": 1800, "B11": 2500},
        "S30.T30SYJ.2020183T105031": {"B04": 400, "B05": 900, "B08": 3000, "B8A": 3500, "B11": 1800},
    }
    for stem, bands in kinds.items():
        for name, count in bands.items():
            band(folder / f"HLS.{stem}.v2.0.{name}.tif", count, 30, (2, 6), "i2", nodata=-9999)
        band(folder / f"HLS.{stem}.v2.0.Fmask.tif", [64, 66, 72, 80, 96, 0], 30, (2, 6), "u1", nodata=255)
    assert [each.label for each in scan([folder]).series] == ["HLS L30 · T30SYJ · NASA", "HLS S30 · T30SYJ · NASA"]
    for date in range(2):
        assert retrieved(folder, date)[0] == [CLEAR, "cloud", "cloud shadow", "snow", "inland water", CLEAR]


def structure(grids):
    """HDF-EOS's metadata for grids at the corner of tile h18v04."""
    text = ""
    for at, (name, fields) in enumerate(grids.items(), 1):
        height, width = next(iter(fields.values())).shape
        listed = "".join(f'DataFieldName="{each}"\n' for each in fields)
        text += f'GROUP=GRID_{at}\nGridName="{name}"\nXDim={width}\nYDim={height}\nProjection=GCTP_SNSOID\n{listed}'
        text += f"UpperLeftPointMtrs=(0,5559752.598)\nLowerRightMtrs=(3706.502,5558825.973)\nEND_GROUP=GRID_{at}\n"
    return text


def fine(names):
    return {name: np.full((2, 8), count, "i2") for name, count in zip(names, (400, 3500, 1800), strict=True)}


STATES = np.array([[8, 9, 8 + 4096, 40]], "u2")
BY_STATE = [CLEAR_MODIS] * 2 + ["cloud"] * 2 + ["snow"] * 2 + ["inland water"] * 2


def test_mod09ga_has_its_state_on_the_1_km_grid(tmp_path):
    quality = np.array([[0, 15 << 22, 0, 0, 0, 0, 0, 0]] * 2, "u4")
    grids = {
        "MODIS_Grid_1km_2D": {"state_1km_1": STATES},
        "MODIS_Grid_500m_2D": fine(f"sur_refl_b0{n}_1" for n in (1, 2, 6)) | {"QC_500m_1": quality},
    }
    path = tmp_path / "MYD09GA.A2020183.h18v04.061.2020185000000.hdf"
    file = SD(str(path), SDC.WRITE | SDC.CREATE)
    file.attr("StructMetadata.0").set(SDC.CHAR8, structure(grids))
    for name, values in (item for fields in grids.values() for item in fields.items()):
        dataset = file.create(name, getattr(SDC, values.dtype.name.upper()), values.shape)
        dataset[:] = values
        if name.startswith("sur"):
            dataset.scale_factor = 10000.0
        dataset.endaccess()
    file.end()
    assert [each.product for each in input_series(scan([path]))] == ["MYD09GA"]
    assert retrieved(path)[0] == [CLEAR_MODIS, BAD, *BY_STATE[2:]]


def test_mod09ga_from_appeears(tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    for name, values in fine(f"sur_refl_b0{n}_1" for n in (1, 2, 6)).items():
        geotiff(folder / f"MOD09GA.061_{name}_doy2020183_aid0001.tif", values, 1, 46, 0.01, nodata=-28672)
    geotiff(folder / "MOD09GA.061_state_1km_1_doy2020183_aid0001.tif", STATES.repeat(2, 0), 1, 46, 0.02)
    assert len(scan([folder]).series) == 1 and retrieved(folder)[0] == BY_STATE


@pytest.mark.parametrize("product", ["VNP09GA", "VNP09H1", "VJ109A1"])
def test_viirs(tmp_path, product):
    state = STATES.repeat(2, 0).repeat(2, 1)
    daily = {"SurfReflect_QF1_1": np.array([[3, 15, 3, 3]], "u1"), "SurfReflect_QF2_1": np.array([[1, 1, 33, 2]], "u1")}
    daily |= {f"SurfReflect_M{n}_1": np.full((1, 4), 2000, "i2") for n in (5, 7, 10)}
    grids = {
        "VNP09GA": {"VIIRS_Grid_1km_2D": daily, "VIIRS_Grid_500m_2D": fine(f"SurfReflect_I{n}_1" for n in (1, 2, 3))},
        "VNP09H1": {"Grid": fine(f"SurfReflect_I{n}" for n in (1, 2, 3)) | {"SurfReflect_State_500m": state}},
        "VJ109A1": {"Grid": fine(f"SurfReflect_M{n}" for n in (5, 7, 10)) | {"SurfReflect_State": state}},
    }[product]
    path = tmp_path / f"{product}.A2020185.h18v04.002.2020195000000.h5"
    with h5py.File(path, "w") as file:
        file["HDFEOS INFORMATION/StructMetadata.0"] = np.bytes_(structure(grids))
        for grid, fields in grids.items():
            for name, values in fields.items():
                file[f"HDFEOS/GRIDS/{grid}/Data Fields/{name}"] = values
    assert retrieved(path)[0] == [CLEAR, CLEAR, *BY_STATE[2:]]


def test_mcd43_with_its_quality_and_the_snow_of_mcd43a2(tmp_path):
    folder = tmp_path / "in"
    for number, count in ((1, 400), (2, 3500), (6, 1800)):
        band(folder / f"MCD43A4.061_Nadir_Reflectance_Band{number}_doy2020183_aid0001.tif", count, dtype="i2")
        quality = f"MCD43A4.061_BRDF_Albedo_Band_Mandatory_Quality_Band{number}_doy2020183_aid0001.tif"
        band(folder / quality, [0, 1, 255 if number == 6 else 0, 0], dtype="u1")
    row, notes = retrieved(folder)
    assert row == [CLEAR_MODIS, CLEAR_MODIS, "no usable input", CLEAR_MODIS] and "Snow_BRDF_Albedo is missing" in notes
    band(folder / "MCD43A2.061_Snow_BRDF_Albedo_doy2020183_aid0001.tif", [0, 255, 0, 1], dtype="u1")
    assert retrieved(folder)[0] == [*row[:3], "snow"] and not takes_band_choice(input_series(scan([folder]))[0])


def test_the_real_mod09a1_is_screened_by_its_state(cli, data, tmp_path):
    (path,) = data.glob("brdf/MOD09A1*.hdf")
    (row,) = probe_at(cli, path, (9.951, 46.002))
    assert (row["product"], row["value"]) == ("MOD09A1", 0.0335)
    cli("retrieve", path, "-o", tmp_path)
    state = SD(str(path)).select("sur_refl_state_500m")[:]
    cloudy = np.isin(state & 3, (1, 2)) | (state & 1024 > 0)
    with scan([tmp_path]).choose("LAI").frames[0].open() as scene:
        codes = scene.pixels(None, scene.grid.whole).code
    assert np.array_equal(codes == -70, cloudy) and np.array_equal(codes == -71, (state & 4 > 0) & ~cloudy)
    assert (codes == 0).sum() > 4000


def test_the_preview_and_the_explanation_name_the_layer_and_its_class(tmp_path):
    top = safe(tmp_path)
    catalogue = scan([top])
    scene = catalogue.resolve(RetrievalRef.of(plans_for(Request((top,)), catalogue)[0])).frames[0].open()
    assert scene.pixels(None, Window(0, 0, 1, 4)).code.tolist() == [[0, -70, -30, -20]]
    clear, cloudy, snowy = (scene.explain(0, col)[0] for col in range(3))
    assert clear.checks[0].numbers == "SCL is 4: vegetation" and not clear.checks[0].holds
    assert cloudy.verdicts == ("All are missing with code -70. Cloud: SCL is 9: cloud of high probability",)
    assert "SCL is 11: snow" in snowy.verdicts[0] and snowy.result.estimates["LAI"].code[0] == -30


def test_the_released_words_and_options_keep_working(cli, tmp_path):
    folder = loose(tmp_path / "in", "T30SYJ_20210615T105031_{}_20m.tif")
    place = -0.6663, 39.7263
    assert scan([folder]).choose("T30SYJ_B08_20m", ["GeoTIFF"]).paths == list(folder.glob("*B08*"))
    words = ["--series", "Reflectance", "--series", "GeoTIFF", "--scale", 0.0001, "--red", "T30SYJ_B04_20m"]
    cli("retrieve", folder, "-o", tmp_path / "a", *words, "--nir", "B08_20m", "--swir", next(folder.glob("*B11*")))
    cli("retrieve", "--repeat", min((tmp_path / "a").iterdir()), "-o", tmp_path / "b")
    assert probe_at(cli, tmp_path / "b", place, "--product", "FAPAR")[0]["value"] == CLEAR
    for path in (tmp_path / "a").iterdir():  # as the first release named them
        path.rename(path.with_name(path.name.replace("T30SYJ", "39.73N0.67W")))
    assert "wrote 3 files" in cli("retrieve", folder, "-o", tmp_path / "a").out
    assert len(list((tmp_path / "a").iterdir())) == 3


def test_cuts_of_one_scene_and_what_is_derived_from_it_stay_apart(tmp_path):
    loose(tmp_path, "T30SYJ_20210615T105031_{}_20m_west.tif")
    loose(tmp_path, "T30SYJ_20210615T105031_{}_20m_east.tif", west=WEST + 9000)
    band(tmp_path / "T30SYJ_20210615T105031_B08_B04_ratio.tif", 8.75, dtype="f4")
    catalogue = scan([tmp_path])
    assert sorted(len(each.paths) for each in catalogue.series) == [1, 3, 3] and not catalogue.skipped
