import h5py
import numpy as np
import pytest
import rasterio
import xarray
from builders import geotiff, netcdf, probe, probe_at

from vegaview.grid.window import Window
from vegaview.io.tables.points import read_records
from vegaview.product.expression import select
from vegaview.series.catalogue import scan

LAT, LON = np.array([10.5, 9.5]), np.array([-1.5, -0.5, 0.5])
VALUES = np.array([[1, 2, 3], [4, 5, 6]], np.float32)


def pixels_of(path, product=None):
    with scan([path]).choose(product).frames[0].open() as scene:
        return scene.pixels(None, scene.grid.whole)


def kept(pixels):
    return (select(pixels.scheme.screen, pixels) & pixels.valid).ravel().tolist()


def test_modis_geotiff_with_its_flag_in_another_file(cli, data):
    paths = sorted(data.glob("reference/*_LU.tif"))
    with rasterio.open(paths[1]) as lai, rasterio.open(paths[0]) as qc:
        raw, flag = lai.read(1), qc.read(1)
    (row,) = probe(cli, *paths, "--col", 61, "--line", 91)
    assert (row["product"], row["time"][:10], row["value"], row["flag"]) == (
        "LAI",
        "2017-05-29",
        raw[90, 60] / 10,
        flag[90, 60],
    )
    line, col = np.argwhere(raw == 250)[0] + 1
    (row,) = probe(cli, *paths, "--col", col, "--line", line)
    assert (row["value"], row["error_code"], row["reason"]) == (None, 250, "urban")


def test_modis_hdf4_water_is_a_class_and_never_25(data):
    pixels = pixels_of(data / "reference/test_modis.hdf", "LAI")
    assert not pixels.valid.any() and pixels.reason((600, 1100)) == "water"


def test_the_arcachon_cube_agrees_with_xarray(cli, data):
    path = data / "reference/MOD15A2H-arcachon-2004.nc"
    expected = xarray.open_dataset(path).Lai_500m[:, 60, 70]
    rows = probe(cli, path, "--col", 71, "--line", 61)
    assert [row["value"] for row in rows] == pytest.approx(expected.values.tolist())
    assert [row["time"][:10] for row in rows] == [str(time)[:10] for time in expected.time.values]


def test_cgls_that_lost_its_scale_and_its_sign(data):
    path = next(data.glob("reference/c_gls*"))
    with h5py.File(path) as file:
        raw = file["FAPAR"][0].view(np.uint8)
    assert np.array_equal(pixels_of(path).value, np.where(raw == 255, np.nan, raw / 250), equal_nan=True)


def test_appeears_and_ornl_tables(data):
    _, lai = read_records(data / "reference/appeears-MCD15A3H-061-results.csv.gz")
    assert lai.pixels.summary((0, 0)) == "LAI 0.50 ± 0.10 m²/m²"
    assert lai.pixels.flag_words((0, 0)) == [
        "good quality",
        "Terra",
        "mixed cloud",
        "main algorithm",
    ]  # its own decoding
    (bare,) = read_records(next(data.glob("reference/Lat44*")))
    assert (bare.sites[0].lat, bare.pixels.shape[1], bare.pixels.raw["flag"][0, 0]) == (44.4523, 9, 97)
    path = next(data.glob("reference/MOD15A2.fn_*"))
    digits = next(line for line in path.read_text().splitlines() if "FparLai_QC" in line).split(",")[6:]
    assert read_records(path)[1].pixels.raw["flag"][0].tolist() == [int(each, 2) for each in digits]


def test_gbov_adds_up_and_down_and_counts_what_it_skips(data):
    import io
    import zipfile

    import pandas

    path = data / "field/COPERNICUS_GBOV_RM7_20253103525.zip"
    (records,) = read_records(path)
    assert records.dropped["a number split over two cells, or otherwise unreadable"] == 3
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.endswith(".csv") and "HARV" in name]
        rows = pandas.concat(pandas.read_csv(io.BytesIO(archive.read(name)), sep=";") for name in names)
    rows = rows[~rows.astype(str).apply(lambda column: column.str.startswith("(")).any(axis=1)]
    good = rows[rows.up_flag.isin([0, -999]) & (rows.down_flag == 0)].dropna(subset="LAI_Warren_up")
    good = good[good.LAI_Warren_down >= 0]
    expected = [
        *(good.LAI_Warren_up.clip(0) + good.LAI_Warren_down),
        *(rows.true_LAI_Warren_overstory + rows.true_LAI_Warren_understory).dropna(),
    ]
    harvard = records.site == [site.name for site in records.sites].index("Harvard Forest")
    assert sorted(records.pixels.value[harvard, 0]) == pytest.approx(sorted(expected))


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("layout", ["plain", "south-up", "0-360", "east to west"])
def test_any_layout_gives_the_same_value_at_the_same_place(cli, tmp_path, form, layout):
    values, lat, lon = {
        "plain": (VALUES, LAT, LON),
        "south-up": (VALUES[::-1], LAT[::-1], LON),
        "0-360": (VALUES, LAT, LON % 360),
        "east to west": (VALUES[:, ::-1], LAT, LON[::-1]),
    }[layout]
    path = netcdf(tmp_path / "a.nc", {"LAI": (np.stack([values, values + 1]), {})}, lat, lon, [0, 10], form)
    rows = probe_at(cli, path, (-1.2, 9.1))
    assert [(row["time"][:10], row["value"], row["lon"], row["lat"]) for row in rows] == [
        ("2020-01-01", 4, -1.5, 9.5),
        ("2020-01-11", 5, -1.5, 9.5),
    ]


def test_a_south_up_geotiff(cli, tmp_path):
    with rasterio.open(
        tmp_path / "lai.tif", "w", "GTiff", 3, 2, 1, "EPSG:4326", rasterio.Affine(1, 0, -2, 0, 1, 9), "float32"
    ) as file:
        file.write(VALUES[::-1], 1)
    assert probe_at(cli, tmp_path / "lai.tif", (-1.2, 9.1))[0]["value"] == 4


def test_viirs_has_its_own_bits(tmp_path):
    path = tmp_path / "VNP15A2H.A2020169.h18v04.001.2020177000000.h5"
    with h5py.File(path, "w") as file:
        corners = "UpperLeftPointMtrs=(0.0,5559752.598)\nLowerRightMtrs=(1389.938,5559289.285)"
        file["HDFEOS INFORMATION/StructMetadata.0"] = np.bytes_(
            f"XDim=3\nYDim=1\n{corners}\nProjection=HE5_GCTP_SNSOID"
        )
        fields = file.create_group("HDFEOS/GRIDS/VNP_Grid_VNP15A2H/Data Fields")
        fields["Lai"], fields["FparLai_QC"] = np.array([[31, 12, 254]], np.uint8), np.array([[0x60, 0x63, 4]], np.uint8)
    pixels = pixels_of(path)
    assert (pixels.value[0, 0], pixels.flag_words((0, 0))) == (3.1, ["main algorithm", "deciduous broadleaf"])
    assert kept(pixels) == [True, False, False] and str(scan([path]).series[0].times[0].date()) == "2020-06-17"


@pytest.mark.parametrize(
    ("name", "value", "attrs", "flag", "flags", "kind"),
    [
        ("c_gls_LAI_202001100000_GLOBE_PROBAV_V2.0.1.nc", np.uint8(60), {}, "QFLAG", [0, 4096, 1], "true"),
        (
            "c3s_LAI_20200110000000_GLOBE_PROBAV_V3.0.1.nc",
            np.uint16(2000),
            {"scale_factor": 1e-3},
            "retrieval_flag",
            [2, 0x40, 1],
            "effective",
        ),
        (
            "ESACCI-VEGETATION-L3S-VP_PRODUCTS-MERGED-tile_X19Y05-20200110-fv2.0.nc",
            np.int16(2000),
            {"scale_factor": 1e-3},
            "invcode",
            [0, 256, 512],
            "effective",
        ),
        (
            "NETCDF4_LSASAF_M01-AVHR_ETLAI_GLOBE_202001100000.nc",
            np.int16(2000),
            {"scale_factor": 1e-3},
            "quality_flag",
            [5, 37, 129],
            "without canopy clumping",
        ),
    ],
)
def test_products_known_from_their_description(tmp_path, name, value, attrs, flag, flags, kind):
    variables = {
        "LAI": (np.full((1, 2, 3), value), attrs),
        flag: (np.tile(np.array(flags, np.uint16), (1, 2, 1)), {"scale_factor": 0.5}),
    }
    path = netcdf(tmp_path / name, variables, LAT[::-1], LON, [9])
    with scan([path]).series[0].frames[0].open() as scene:
        pixels = scene.pixels(None, Window(0, 0, 1, 3))
        assert (pixels.value[0, 0], kept(pixels), scene.info.lai_kind, f"{scene.time:%m%d}") == (
            2,
            [True, False, False],
            kind,
            "0110",
        )


def test_unknown_products_get_their_cf_masks_or_plain_bits(tmp_path):
    own = {
        "flag_masks": np.array([1, 6], "u1"),
        "flag_values": np.array([1, 4], "u1"),
        "flag_meanings": "cloud thick_haze",
    }
    for attrs, words in ((own, ["cloud", "thick haze"]), ({}, ["bit 0", "bit 2"])):
        path = netcdf(
            tmp_path / f"{len(attrs)}.nc", {"ndvi": (VALUES, {}), "qc": (np.full((2, 3), 5, "u1"), attrs)}, LAT, LON
        )
        assert pixels_of(path).flag_words((0, 0)) == words


def test_unscaled_whole_numbers_come_with_a_warning(cli, tmp_path):
    assert "without a scale" in cli("info", geotiff(tmp_path / "lai_2020-06-01.tif", VALUES.astype("i2"), 0, 9, 1)).out


def test_uneven_axes_are_refused(cli, tmp_path):
    cli("info", netcdf(tmp_path / "a.nc", {"LAI": (VALUES, {})}, LAT, [0, 1, 5]), ok=False).refused("a.nc", "evenly")


def test_cgls_geotiffs_join_their_layers(cli, tmp_path):
    for layer, count in {"FAPAR": 150, "RMSE": 10, "QFLAG": 4, "NOBS": 7}.items():
        geotiff(
            tmp_path / f"c_gls_FAPAR300-{layer}-RT6_202501100000_GLOBE_OLCI_V2.0.1.tiff",
            np.full((2, 2), count, "u1"),
            0,
            9,
            1,
        )
    assert [(row["value"], row["error"], row["flag"]) for row in probe_at(cli, tmp_path, (1, 8))] == [(0.6, 0.04, 4)]


@pytest.mark.parametrize(("dtype", "value", "error"), [("u1", 30, 4), ("f4", 30, 4), ("f4", 3.0001, 0.4)])
def test_appeears_geotiffs_as_counts_or_physical(cli, tmp_path, dtype, value, error):
    for layer, number in (("Lai", value), ("LaiStdDev", error)):
        geotiff(
            tmp_path / f"VNP15A2H.002_{layer}_doy2020009000000_aid0001.tif", np.full((2, 2), number, dtype), 0, 9, 1
        )
    (row,) = probe_at(cli, tmp_path, (1, 8))
    assert (row["value"], row["error"]) == pytest.approx((3, 0.4), abs=1e-3) and row["time"][:10] == "2020-01-09"


def test_two_versions_of_a_product_are_two_series(tmp_path):
    for name in (
        "c_gls_LAI_202001030000_GLOBE_PROBAV_V1.5.1",
        "c_gls_LAI-RT6_202001100000_GLOBE_PROBAV_V2.0.1",
        "c_gls_LAI_201301100000_GLOBE_VGT_V2.0.1",
    ):
        netcdf(tmp_path / f"{name}.nc", {"LAI": (VALUES.astype("u1"), {})}, LAT, LON)
    assert [(series.source, len(series.frames)) for series in scan([tmp_path]).series] == [
        ("CGLS 1 km V2", 2),
        ("CGLS 1 km V1", 1),
    ]
