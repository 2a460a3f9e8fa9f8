import bz2
import json
from contextlib import closing
from datetime import datetime

import h5py
import numpy as np
import pytest
from builders import DAY, MADRID, k012, lsasaf, mixed, netcdf, probe, probe_at, vega
from hypothesis import given
from hypothesis import strategies as st

from vegaview.grid.window import Window
from vegaview.io.containers.container import whole
from vegaview.io.containers.hdf5 import Hdf5
from vegaview.io.containers.hdf5_plain import PlainHdf5
from vegaview.io.raster import Raster
from vegaview.series.catalogue import scan
from vegaview.series.cover_map import LandCover

RAMP = np.arange(100).reshape(10, 10) * 10


@pytest.mark.parametrize(
    ("name", "col", "line", "expected"),
    [
        (
            "NAfr_201307251200",
            570,
            300,
            {"lon": -1.442672, "lat": 24.412340, "value": 58.56, "error": 3.11, "flag": 10014},
        ),
        ("SAfr_201307251200", 500, 800, {"lon": 24.243196, "lat": -22.763287, "value": 35.90, "error": 1.88}),
    ],
)
def test_real_files_show_their_known_values(cli, data, name, col, line, expected):
    (row,) = probe(cli, data / f"lsasaf/S-LSA_-HDF5_LSASAF_MSG_LST_{name}.bz2", "--col", col, "--line", line)
    assert {key: row[key] for key in expected} == pytest.approx(expected, abs=1e-6)
    assert (row["product"], row["time"], row["error_code"]) == ("LST", "2013-07-25T12:00:00", None)


def test_the_real_netcdf_shows_its_known_value(cli, data):
    (row,) = probe_at(cli, next(data.glob("lsasaf/*.nc")), (5, 20))
    assert (row["product"], row["value"], row["lon"], row["lat"]) == ("MLST-AS", 38.7, 5, 20)


def test_the_real_coast_lies_on_the_built_in_one(data):
    """Land by the product's own flag (bit 2) agrees best with the land cover where the grid puts it."""
    with Raster(data / "lsasaf/S-LSA_-HDF5_LSASAF_MSG_LST_SAfr_201307251200.bz2") as file:
        grid, land = file.info.grid, file.read("Q_FLAGS", file.info.grid.whole) & 4 > 0
    agreement = {
        shift: np.mean(land == (LandCover().classes(*grid.shifted(*shift).centres()) != 0))
        for shift in ((0, 0), (3, 0), (-3, 0), (0, 3), (0, -3))
    }
    assert agreement[0, 0] > 0.98 and max(agreement, key=agreement.get) == (0, 0)


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"suffix": ".bz2"},
        {"suffix": ".h5", "compression": "gzip", "shuffle": True, "chunks": (4, 3)},
        {"compression": "lzf"},
        {"fletcher32": True},
    ],
)
def test_every_storage_gives_the_same_pixel(cli, tmp_path, how):
    (row,) = probe_at(cli, vega(tmp_path, RAMP, **how), MADRID)
    expected = {
        "product": "LAI",
        "time": "2020-06-15T00:00:00",
        "col": 5,
        "line": 5,
        "value": 0.44,
        "error": 0.3,
        "flag": 5,
    }
    assert {key: row[key] for key in expected} == expected


@pytest.fixture(scope="module")
def storages(tmp_path_factory):
    folder, values = tmp_path_factory.mktemp("storages"), np.random.default_rng(0).integers(0, 7000, (300, 170))
    ways = [
        {},
        {"compression": "gzip", "chunks": (32, 50)},
        {"compression": "gzip", "shuffle": True},
        {"suffix": ".bz2"},
    ]
    return values, [vega(folder / str(at), values, **how) for at, how in enumerate(ways)]


@given(st.integers(0, 299), st.integers(0, 169), st.integers(1, 300), st.integers(1, 170), st.integers(1, 70))
def test_windows_and_scattered_pixels_equal_slices(storages, row, col, height, width, step):
    values, paths = storages
    window = Window(row, col, height, width).overlap(Window(0, 0, 300, 170))
    rows, cols = np.random.default_rng(step).integers(0, [[300], [170]], (2, step))
    for path in paths:
        with Raster(path) as file:
            assert np.array_equal(file.read("LAI", window, 0, step), values[window.slices][::step, ::step])
            assert np.array_equal(file.sample("LAI", rows, cols), values[rows, cols])


@pytest.mark.parametrize(("value", "error"), [(-10, -31), (-60, -60), (-10, -10)])
def test_negative_numbers_are_codes(cli, tmp_path, value, error):
    (row,) = probe_at(cli, vega(tmp_path, value, error, variable="FAPAR"), MADRID)
    assert (row["value"], row["error"], row["error_code"]) == (None, None, error)


@pytest.mark.parametrize(
    ("how", "label"),
    [
        ({"token": "LAI-D10"}, "LAI · 10-day · Euro · LSA SAF MSG"),
        ({"attrs": {"TIME_RANGE": "10-day"}}, "LAI · 10-day · Euro · LSA SAF MSG"),
        ({"token": "MTLAI-R"}, "LAI · 10-day · Euro · LSA SAF MSG record"),
        ({"region": "Full-Disk"}, "LAI · daily · MSG-Disk · LSA SAF MSG"),
        (
            {"region": "IODC-Disk", "platform": "MSG-IODC", "longitude": 45.5},
            "LAI · daily · IODC-Disk · LSA SAF MSG-IODC",
        ),
    ],
)
def test_kinds_of_product(tmp_path, how, label):
    assert scan([vega(tmp_path, 1000, **how)]).series[0].label == label


def test_the_manuals_spellings_and_odd_attributes(cli, tmp_path):
    path = vega(
        tmp_path, RAMP, attrs={"PROJECTION_NAME": "Geos<000.0>", "IMAGE_ACQUISITION_TIME": "20200615000000.000"}
    )
    with h5py.File(path, "r+") as file:
        file.attrs["CENTRE"] = np.bytes_(b"IM\0\xff\xfe")
        file["LAI"].attrs["MISS_VALUE"] = file["LAI"].attrs.pop("MISSING_VALUE")
        file["LAI"].attrs["SCALING_FACTOR"] = np.array([1000.0])
        file.create_group("extras").create_dataset("notes", data=np.bytes_("text"))
    assert probe_at(cli, path, MADRID)[0]["value"] == 0.44
    assert "CENTRE = IM\n" in cli("info", path, "--attributes").out


def test_offsets_that_contradict_table_4_get_a_warning(cli, tmp_path):
    path = vega(tmp_path, np.zeros((651, 1701)), coff=309, loff=1808, compression="gzip")
    assert "Table 4 gives 308, 1808" in cli("info", path).out


def test_a_profile_follows_the_place_across_iodc_grids(cli, tmp_path):
    """At the equator, 4° east of the satellite is 148.4 pixels from its centre."""
    columns = np.tile(np.arange(400), (3, 1))
    for day, longitude in ((1, 41.5), (2, 45.5)):
        vega(
            tmp_path,
            columns,
            time=datetime(2022, 6, day),
            region="IODC-Disk",
            platform="MSG-IODC",
            longitude=longitude,
            coff=200,
            loff=2,
        )
    assert [row["col"] for row in probe_at(cli, tmp_path, (45.5, 0))] == [348, 200]


def test_static_coordinates(cli, tmp_path):
    path = lsasaf(
        tmp_path / "HDF5_LSASAF_MSG_LAT_Euro_4bytesPrecision.bz2",
        {"LAT": (np.full((10, 10), 403580, np.int32), 10000, 910000)},
    )
    (row,) = probe_at(cli, path, MADRID)
    assert (row["product"], row["time"], row["value"]) == ("LAT", None, 40.358)


def test_brdf_files_join_although_ck_has_no_attributes(cli, tmp_path):
    rows = probe_at(cli, k012(tmp_path, mixed(np.zeros((10, 10)))), MADRID)
    assert [(row["product"], row["value"], row["error"]) for row in rows] == [
        ("C1/K0", 0.15, 0.01),
        ("C2/K0", 0.23, 0.01),
        ("C3/K0", 0.32, 0.01),
    ]


def test_ten_day_netcdf_takes_the_date_of_its_name(cli, tmp_path):
    packing = {
        "scale_factor": 1e-4,
        "_FillValue": np.int16(-10),
        "valid_min": np.int16(0),
        "valid_max": np.int16(10000),
    }
    fields = {"FVC": [[5000, -10]], "standard_error": [[400, -30]], "quality_flag": [[5, 37]]}
    variables = {
        name: (np.array([values * 2], np.int16), {} if "flag" in name else packing) for name, values in fields.items()
    }
    path = netcdf(
        tmp_path / "NETCDF4_LSASAF_MSG_FVC-D10_MSG-Disk_202006150000.nc", variables, [10.05, 10], [0, 0.05], [151]
    )
    good, snowy = (probe_at(cli, path, (lon, 10))[0] for lon in (0, 0.05))
    assert (good["time"], good["value"], good["error"], snowy["error_code"]) == ("2020-06-15T00:00:00", 0.5, 0.04, -30)


def test_the_half_pixel_shift_moves_only_early_dates(cli, tmp_path):
    for time in (datetime(2017, 12, 5), datetime(2017, 12, 6)):
        vega(tmp_path, RAMP, time=time, coff=5, loff=5)
    early, late = probe_at(cli, tmp_path, (-0.005, 0.005), "--shift")
    assert (early["col"], early["line"], late["col"], late["line"]) == (4, 4, 5, 5)


APPENDIX_C = """SAF CENTRE ARCHIVE_FACILITY PRODUCT PARENT_PRODUCT_NAME SPECTRAL_CHANNEL_ID PRODUCT_ALGORITHM_VERSION
CLOUD_COVERAGE OVERALL_QUALITY_FLAG ASSOCIATED_QUALITY_INFORMATION REGION_NAME COMPRESSION FIELD_TYPE FORECAST_STEP
NC NL
NB_PARAMETERS NOMINAL_PRODUCT_TIME SATELLITE INSTRUMENT_ID INSTRUMENT_MODE IMAGE_ACQUISITION_TIME ORBIT_TYPE
PROJECTION_NAME NOMINAL_LONG NOMINAL_LAT CFAC LFAC COFF LOFF START_ORBIT_NUMBER END_ORBIT_NUMBER SENSING_START_TIME
SENSING_END_TIME PIXEL_SIZE GRANULE_TYPE PROCESSING_LEVEL PRODUCT_TYPE PRODUCT_ACTUAL_SIZE PROCESSING_MODE
DISPOSITION_FLAG TIME_RANGE STATISTIC_TYPE MEAN_SSLAT MEAN_SSLON PLANNED_CHAN_PROCESSING FIRST_LAT FIRST_LON"""


@pytest.mark.parametrize("form", ["hdf5", "hdf5-bz2", "hdf5-gzip"])
def test_written_products_follow_appendix_c(cli, tmp_path, form):
    cli("retrieve", k012(tmp_path / "in", mixed(np.full((10, 12), 0.5))), "-o", tmp_path / "out", "--format", form)
    suffix = ".bz2" * (form == "hdf5-bz2")
    names = sorted(path.name for path in (tmp_path / "out").iterdir())
    assert names == [f"HDF5_LSASAF_MSG_{v}_Euro_{DAY:%Y%m%d}0000{suffix}" for v in ("FAPAR", "FVC", "LAI")]
    path = tmp_path / "out" / names[2]
    with h5py.File(bz2.open(path) if suffix else path) as file:
        assert {name: str(dataset.dtype) for name, dataset in file.items()} == {
            "LAI": "int16",
            "LAI_err": "int16",
            "LAI_QF": "uint8",
        }
        assert set(APPENDIX_C.split()) <= set(file.attrs)
        assert [file.attrs[key] for key in ("NC", "NL", "COFF", "PRODUCT_TYPE")] == [12, 10, 113, b"LSALAI"]
        assert [file["LAI_err"].attrs[key] for key in ("SCALING_FACTOR", "MISSING_VALUE", "PRODUCT")] == [
            1000,
            -10,
            b"LAI err",
        ]
        assert b"LSA SAF did not produce" in file.attrs["VEGAVIEW_DISCLAIMER"]
        provenance = json.loads(file.attrs["VEGAVIEW_PROVENANCE"])
    settings = provenance["request"]["settings"]
    assert (len(provenance["files"]), settings["parameters"]["a0"], len(settings["endmembers"]["soil"])) == (6, 1.07, 7)


def test_the_direct_reader_agrees_with_h5py_on_real_files_and_ours(cli, data, tmp_path):
    cli("retrieve", data / "brdf/k012-mozambique", "-o", tmp_path)
    (tmp_path / "real").write_bytes(bz2.decompress(next(data.glob("lsasaf/*SAfr*")).read_bytes()))
    for path in tmp_path.iterdir():
        with (
            closing(PlainHdf5(path, path.stat().st_size)) as ours,
            closing(Hdf5(path)) as theirs,
            h5py.File(path, locking=False) as file,
        ):
            assert (
                dict(ours.attrs) == dict(theirs.attrs)
                and len(ours.attrs) == len(file.attrs)
                and set(ours.arrays) == set(file)
            )
            for name, array in ours.arrays.items():
                assert dict(array.attrs) == dict(theirs.arrays[name].attrs)
                assert np.array_equal(array.read(whole(array.shape)), file[name])
