"""Stored numbers become the values that their producers meant, and series get telling names."""

import h5py
import numpy as np
import pytest
import rasterio
import rasterio.shutil
from builders import MADRID, probe_at, vega
from cf_files import LAT, LON, RAMP, seen, tiff, write

from vegaview.product.plausibility import range_note
from vegaview.series.catalogue import scan


def field(path, name, values, attrs):
    return write(path, lat=LAT, lon=LON, **{name: ("lat lon", np.resize(values, (2, 3)), attrs)})


@pytest.mark.parametrize(
    ("name", "place", "expected"),
    [
        ("mask_LAI_20200701.tif", (10.25, 45.25), [(None, None)]),
        ("valid_range_physical.nc", (10.25, 45.25), [(2.5, None)]),
        ("percent.nc", (-1, 40), [(0.455, None)]),
        ("MOD13A2.A2020183.h18v04.061_NDVI.tif", (10.25, 45.25), [(0.7, None)]),
        ("HDF5_LSASAF_MSG_LAI_MSG-Disk_202007010000.tif", (10.25, 45.25), [(2.5, None)]),
        ("HDF5_LSASAF_MSG_LAI_MSG-Disk_202007010000.tif", (9.25, 46.75), [(None, None)]),
        ("cgls-layers", (-0.99, 39.99), [(0.6, 0.06), (3, 0.5)]),
    ],
)
def test_the_awkward_values(cli, data, name, place, expected):
    assert [(row["value"], row["error"]) for row in probe_at(cli, data / "awkward" / name, place)] == expected


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
@pytest.mark.parametrize("how", ["internal", "beside", "alpha"])
def test_masked_pixels_are_missing(tmp_path, dtype, how):
    values, mask = np.array([[0, 255, 0]] * 2, dtype), np.array([[255, 255, 0]] * 2, "u1")
    path = tiff(tmp_path / "lai.tif", [values, mask.astype(dtype)] if how == "alpha" else values)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=how == "internal"), rasterio.open(path, "r+") as file:
        if how == "alpha":
            file.colorinterp = [rasterio.enums.ColorInterp.gray, rasterio.enums.ColorInterp.alpha]
        else:
            file.write_mask(mask)
    assert np.array_equal(seen(path, "LAI")[0].pixels.value[0], [0, 255, np.nan], equal_nan=True)


@pytest.mark.parametrize(
    ("name", "raw", "attrs", "expected"),
    [
        ("FCOVER", np.uint8(45), {"units": "percent"}, 0.45),
        ("FAPAR", np.int16(4550), {"units": "%", "scale_factor": 0.01}, 0.455),
        ("FVC", np.int16(4550), {"units": "%", "scale_factor": 0.01, "valid_range": [0.0, 100.0]}, 0.455),
        ("FVC", np.float32(101), {"units": "%", "valid_range": [0.0, 100.0]}, np.nan),
        ("fpar", np.uint8(45), {"units": "Percent", "scale_factor": 0.01}, 0.45),
        ("Fpar_500m", np.float32(0.45), {"units": "Percent"}, 0.45),
        ("Fpar_500m", np.uint8(45), {"units": "Percent"}, 0.45),
        ("LAI", np.float32(25000), {"units": "cm2 m-2"}, 2.5),
        ("LAI", np.uint8(25), {"scale_factor": 0.1, "valid_range": [0.0, 100.0]}, 2.5),
        ("LAI", np.uint8(101), {"scale_factor": 0.1, "valid_range": [0.0, 100.0]}, np.nan),
        ("LAI", np.int16(7000), {"scale_factor": np.float32(0.001), "valid_min": 0, "valid_max": 7}, 7),
        ("LAI", np.int16(7001), {"scale_factor": np.float32(0.001), "valid_min": 0, "valid_max": 7}, np.nan),
        ("LAI", np.int16(-5000), {"scale_factor": 1e-4, "add_offset": 3.0, "valid_range": [0.0, 8.0]}, 2.5),
        ("ndvi", np.int16(7000), {"scale_factor": 1e-4, "valid_range": [-1.0, 1.0]}, 0.7),
        ("ndvi", np.int16(-2500), {"scale_factor": 1e-4, "valid_range": [-2000.0, 10000.0]}, np.nan),
        ("EVI", np.int16(7000), {"scale_factor": 10000.0}, 0.7),
        ("LE_500m", np.int16(7), {"scale_factor": 10000.0}, 70000),
        ("LAI", np.int16(2500), {"SCALING_FACTOR": 1000.0, "MISSING_VALUE": -10}, 2.5),
        ("Lai_500m", np.int16(2500), {"scale_factor": 0.001}, 2.5),
    ],
)
def test_units_scales_and_valid_ranges(tmp_path, name, raw, attrs, expected):
    value = seen(field(tmp_path / "a.nc", name, raw, attrs))[0].pixels.value[0, 0]
    assert value == pytest.approx(expected, nan_ok=True)


def test_an_error_is_in_the_percent_of_its_value(tmp_path):
    fields = {"FVC": ("lat lon", RAMP * 10, {"units": "%"}), "FVC_err": ("lat lon", RAMP, {})}
    assert seen(write(tmp_path / "a.nc", lat=LAT, lon=LON, **fields))[0].pixels.summary((0, 0)) == "FVC 0.100 ± 0.010"


def test_units_that_are_not_the_variables_are_told(tmp_path):
    assert "'m2 kg-1'" in seen(field(tmp_path / "a.nc", "LAI", RAMP, {"units": "m2 kg-1"}))[0].notes


@pytest.mark.parametrize(("stored", "expected"), [(2.5, 2.5), (25, 2.5)])
def test_a_scale_that_is_only_a_tag_is_not_applied_twice(tmp_path, stored, expected):
    path = tiff(tmp_path / "lai.tif", np.full((2, 3), stored, "f4"), tags={"scale_factor": 0.1})
    assert seen(path)[0].pixels.value[0, 0] == expected


@pytest.mark.parametrize(("dataset", "expected"), [("LAI", 2.5), ("LAI_err", 0.3)])
def test_an_lsasaf_file_translated_by_gdal(cli, tmp_path, dataset, expected):
    source = vega(tmp_path, 2500, attrs={"SAF": "LSA", "NL": 10, "NC": 10}, suffix=".h5")
    with pytest.warns(rasterio.errors.NotGeoreferencedWarning):
        rasterio.open(f'HDF5:"{source}"://{dataset}').close()
    rasterio.shutil.copy(f'HDF5:"{source}"://{dataset}', tmp_path / f"{dataset}.tif")
    (row,) = probe_at(cli, tmp_path / f"{dataset}.tif", MADRID)
    assert (row["product"], row["value"], row["time"][:10], row["col"]) == (dataset, expected, "2020-06-15", 5)


@pytest.mark.parametrize(("name", "top", "value"), [("LAI", 210, 7), ("FAPAR", 235, 0.94), ("FCOVER", 250, 1)])
def test_the_copernicus_upper_limits(tmp_path, name, top, value):
    path = tmp_path / f"c_gls_{name}300-{name}-RT6_202001100000_GLOBE_OLCI_V1.1.2.tiff"
    found = seen(tiff(path, np.array([[top, top + 1]], "u1")))[0].pixels.value[0]
    assert found.tolist() == pytest.approx([value, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("name", "tags", "product", "value"),
    [
        ("a.tif", {"LAI_SCALING_FACTOR": "100 ", "LAI_CAL_OFFSET": "999"}, "LAI", 25),
        ("a.tif", {"LST_SCALING_FACTOR": 100, "errorbar_LST_SCALING_FACTOR": 10}, "LST", 25),
        ("a.tif", {"HDFEOS_GRIDS_G_Data_Fields_Lai_scale_factor": 0.001}, "LAI", 2.5),
        ("MOD13Q1.A2020177_NDVI.tif", {}, "MOD13Q1_NDVI", 0.25),
    ],
)
def test_the_tags_that_older_gdal_leaves_on_a_band(tmp_path, name, tags, product, value):
    path = tiff(tmp_path / name, np.full((2, 3), 2500, "i2"), band_tags=[tags])
    assert seen(path, product)[0].pixels.value[0, 0] == value


def test_a_valid_range_that_betrays_per_cent_is_told(tmp_path):
    assert "per cent" in seen(field(tmp_path / "a.nc", "FVC", RAMP * 10, {"valid_range": [0.0, 100.0]}))[0].notes


@pytest.mark.parametrize("separator", "_.")
def test_viirs_layers_in_files_of_their_own(cli, tmp_path, separator):
    counts = {"Lai": 30, "LaiStdDev": 4, "Fpar": 60, "FparStdDev": 7, "FparLai_QC": 0x61, "FparExtra_QC": 3}
    for layer, count in counts.items():
        name = f"VNP15A2H.A2020169.h18v04.002.2020177000000{separator}{layer}.tif"
        tiff(tmp_path / name, np.full((2, 3), count, "u1"))
    rows = probe_at(cli, tmp_path, (10, 46))
    assert [(row["value"], row["error"], row["flag"]) for row in rows] == [(0.6, 0.07, 0x61), (3, 0.4, 0x61)]
    assert seen(tmp_path, "LAI")[0].pixels.flag_words((0, 0)) == ["saturated", "deciduous broadleaf", "cloudy"]


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("LAI", [0, 9, np.nan], None),
        ("LAI", [np.nan], None),
        ("LAI", [2, -9999], "-9999 may be a fill"),
        ("LAI", [2500, 3000], "need a scale"),
        ("FVC", [45.5, 80], "per cent"),
        ("FAPAR", [0.5, 1.2], "reaches 1.2"),
        ("NDVI", [7000], "need a scale"),
        ("height", [-9999], None),
    ],
)
def test_values_outside_the_physical_range_are_remarked(tmp_path, name, values, words):
    note = range_note(seen(field(tmp_path / "a.nc", name, np.array(values, "f4"), {}))[0].pixels)
    assert words in note if words else not note


@pytest.mark.parametrize(
    ("name", "attrs", "product"),
    [
        ("TLAI", {}, "LAI"),
        ("lai_lv", {}, "LAI"),
        ("Leaf_Area_Index", {}, "LAI"),
        ("var66", {"long_name": "total projected leaf area index"}, "LAI"),
        ("f", {"standard_name": "vegetation_area_fraction"}, "FVC"),
        ("FPAR3g", {}, "FAPAR"),
        ("Band1", {}, "FAPAR"),
        ("lai_anomaly", {}, "lai_anomaly"),
        ("sla", {"long_name": "specific leaf area index"}, "sla"),
        ("plain", {}, "plain"),
    ],
)
def test_variables_under_other_names(tmp_path, name, attrs, product):
    assert [each.product for each in scan([field(tmp_path / "fapar.nc", name, RAMP, attrs)]).series] == [product]


@pytest.mark.parametrize(
    ("path", "released_id", "product", "main"),
    [
        (
            "brdf/sentinel2-belgium-monthly.nc",
            "Raster|NetCDF||50.63°N 5.33°E|",
            "sentinel2-belgium-monthly",
            "S2-L2A-B04",
        ),
        (
            "brdf/MOD09A1.A2017193.h18v04.006.2017202035302.hdf",
            "sur_refl_b01|HDF4||h18v04|",
            "sur_refl_b01",
            "sur_refl_b01",
        ),
        ("reference/era5-victoria.nc", "si10/1|NetCDF||36.63°S 145.46°E|", "si10", "si10"),
        ("awkward/era5_date_axis.nc", "Raster|NetCDF||45.50°N 10.50°E|", "LAI", "lai_hv"),
        ("awkward/MCD15A3H_Lai_stack.tif", "Raster|MODIS MCD15A3H||45.50°N 10.50°E|", "LAI", "Lai"),
        ("awkward/gee_sinusoidal_LAI_20200701.tif", "LAI|GeoTIFF||45.42°N 10.26°E|", "LAI", "LAI"),
    ],
)
def test_the_released_names_keep_working(data, path, released_id, product, main):
    catalogue = scan([data / path])
    series = catalogue.get(released_id)
    released_product, released_source, *_ = released_id.split("|")
    assert series is catalogue.choose(released_product, [released_source]) is catalogue.choose(None, [released_id])
    assert series is catalogue.resolve(series.ref) and series.product == product
    with series.frames[0].open() as scene:
        assert scene.main == main


def test_plain_hdf5_with_only_lat_and_lon_beside_its_field(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["lat"], file["lon"], file["LAI"] = LAT[1], LON[1], RAMP
    assert seen(tmp_path / "a.h5")[0].pixels.value.tolist() == RAMP.tolist()


@pytest.mark.parametrize(
    ("stored", "attrs", "expected"),
    [
        (np.uint8([5, 8]), {"Slope": 0.1, "Intercept": 1.0}, [1.5, 1.8]),
        (np.uint8([5, 8]), {"scale": 500}, [5, 8]),
        (np.float32([0, 2]), {"nodata": 0.0}, [np.nan, 2]),
        (np.float32([-3.4028235e38, 2]), {"missing_value": -3.4e38}, [np.nan, 2]),
        (np.uint16([65535, 20000]), {"scale_factor": 1e-4}, [np.nan, 2]),
        (np.int16([-999, 2000]), {"scale_factor": 1e-3, "missing_value": -0.999}, [np.nan, 2]),
        (np.float32([11, 2]), {"valid_range": [10, 0]}, [np.nan, 2]),
        (np.uint8([251, 0]), {"scale_factor": 0.04, "flag_values": [0, 251], "flag_meanings": "bare ice"}, [np.nan, 0]),
    ],
)
def test_scales_and_fills_that_are_stated_in_other_ways(tmp_path, stored, attrs, expected):
    assert seen(field(tmp_path / "a.nc", "LAI", stored, attrs))[0].pixels.value[0, :2] == pytest.approx(
        expected, nan_ok=True
    )


def test_a_class_among_the_values_keeps_its_name_in_an_export(cli, tmp_path):
    attrs = {"scale_factor": 0.001, "flag_values": np.uint16([20000, 65534]), "flag_meanings": "built_up water"}
    cli("export", field(tmp_path / "a.nc", "LAI", np.uint16([20000, 65534, 2500]), attrs), "-o", tmp_path / "b.nc")
    rows = [probe_at(cli, tmp_path / "b.nc", (lon, 46))[0] for lon in (10, 11, 12)]
    assert [row["value"] for row in rows] == [None, None, 2.5] and rows[0]["reason"] == "built up"


@pytest.mark.parametrize(
    ("stored", "expected"), [([4.5, 31.5, 254], [0.45, 3.15, np.nan]), ([4.5, 25.4, 25.4], [4.5, np.nan, np.nan])]
)
def test_means_of_modis_counts_are_told_from_scaled_values(tmp_path, stored, expected):
    path = tiff(tmp_path / "MCD15A3H_Lai_20200703.tif", [np.float32([stored] * 2)])
    assert seen(path)[0].pixels.value[0] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("name", "attrs", "error"),
    [
        ("LAI_sd", {}, 0.1),
        ("u", {"standard_name": "leaf_area_index standard_error"}, 0.1),
        ("LAI_unc", {"units": "%"}, None),
    ],
)
def test_which_layer_is_the_error(cli, tmp_path, name, attrs, error):
    fields = {"LAI": ("lat lon", RAMP, {"ancillary_variables": name}), name: ("lat lon", RAMP / 10, attrs)}
    (row,) = probe_at(cli, write(tmp_path / "a.nc", lat=LAT, lon=LON, **fields), (10, 46))
    assert row["error"] == pytest.approx(error)


def test_files_that_only_have_lai_in_their_names_are_not_its_values(cli, tmp_path):
    for name, value in {"LAI_mean": 2.5, "LAI_sd": 0.5, "QC_LAI": 4, "LAI_anomaly": -1}.items():
        tiff(tmp_path / f"{name}_20200701.tif", [np.full((2, 3), value, np.uint8 if value == 4 else np.float32)])
    (date,) = seen(tmp_path, "LAI")
    assert (date.pixels.value[0, 0], date.pixels.error[0, 0], date.pixels.raw["flag"][0, 0]) == (2.5, 0.5, 4)
    assert not scan([tmp_path]).skipped


@pytest.mark.parametrize(
    ("name", "layers", "counts"),
    [
        ("MOD09A1_20200703", ["sur_refl_b01", "sur_refl_b02", "sur_refl_b06", "StateQA"], [400, 3500, 1800, 9]),
        ("S2_SR_HARMONIZED_20200701", ["B4", "B8", "B11", "QA60"], [400, 3500, 1800, 1024]),
        ("LT05_193029_20100701", ["SR_B3", "SR_B4", "SR_B5", "QA_PIXEL"], [8727, 20000, 13818, 5896]),
    ],
)
def test_reflectance_under_earth_engines_names_is_screened(cli, tmp_path, name, layers, counts):
    path = tiff(tmp_path / f"{name}.tif", [np.full((2, 3), each, np.int16) for each in counts], layers)
    cli("retrieve", path, "-o", tmp_path / "out", *(["--scale", 0.0001] if "QA60" in layers else []))
    assert {row["reason"] for row in probe_at(cli, tmp_path / "out", (10, 46))} == {"cloud"}
