"""Files are placed as they state, or refused by name."""

import h5py
import numpy as np
import pyproj
import pytest
import rasterio
from builders import geotiff, lsasaf, probe_at
from cf_files import LAT, LON, RAMP, refusal, seen, write
from pyhdf.SD import SD, SDC

from vegaview.series.catalogue import scan

UTM = pyproj.CRS(32630).to_cf()
UTM_FIRST = (-0.6664, 39.7264)
"""700 km east and 4400 km north in zone 30."""


def first_pixel(path):
    return tuple(map(float, seen(path)[0].grid.centre(0, 0)))


def projected(path, mapping, x, y, units, grid_mapping="crs"):
    axes = {name: (name, values, {"units": units}) for name, values in (("x", x), ("y", y))}
    return write(path, crs=("", 0, mapping), LAI=("y x", RAMP, {"grid_mapping": grid_mapping}), **axes)


@pytest.mark.parametrize(
    ("name", "place"), [("utm_kilometers", UTM_FIRST), ("utm_extended", UTM_FIRST), ("index_xy", (-1, 40))]
)
def test_the_awkward_grids(data, name, place):
    assert first_pixel(data / f"awkward/{name}.nc") == pytest.approx(place, abs=1e-4)


@pytest.mark.parametrize("with_wkt", [True, False])
@pytest.mark.parametrize(
    ("units", "metres"),
    [
        ("Meters", 1),
        ("kilometres", 1000),
        ("100 km", 1e5),
        ("hm", 100),
        ("ft", 0.3048),
        ("US_survey_feet", 1200 / 3937),
    ],
)
def test_any_length_with_false_origins_in_that_length(tmp_path, units, metres, with_wkt):
    mapping = UTM if with_wkt else {k: v for k, v in UTM.items() if k != "crs_wkt"} | {"false_easting": 5e5 / metres}
    x, y = np.array([700e3, 701e3, 702e3]) / metres, np.array([4400e3, 4399e3]) / metres
    assert first_pixel(projected(tmp_path / "a.nc", mapping, x, y, units)) == pytest.approx(UTM_FIRST, abs=1e-4)


def test_metre_axes_under_a_projection_in_feet(tmp_path):
    crs = pyproj.CRS(2227)
    x, y = np.array([6e6, 6.001e6, 6.002e6]), np.array([2.1e6, 2.099e6])
    path = projected(tmp_path / "a.nc", crs.to_cf(), x * 1200 / 3937, y * 1200 / 3937, "m")
    assert first_pixel(path) == pytest.approx(
        pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(6e6, 2.1e6)
    )


@pytest.mark.parametrize(("units", "radians"), [("rad", 1), ("microradian", 1e-6), ("degrees", np.pi / 180)])
def test_scan_angles(tmp_path, units, radians):
    crs = pyproj.CRS("+proj=geos +h=35786400 +ellps=WGS84 +sweep=y")
    mapping = {key: value for key, value in crs.to_cf().items() if key != "crs_wkt"}
    x, y = np.array([0.02, 0.0201, 0.0202]), np.array([0.1, 0.0999])
    expected = pyproj.Proj(crs)(0.02 * 35786400, 0.1 * 35786400, inverse=True)
    assert first_pixel(projected(tmp_path / "a.nc", mapping, x / radians, y / radians, units)) == pytest.approx(
        expected
    )


def test_latitudes_in_radians_and_longitudes_to_the_west(tmp_path):
    lat, lon = ("lat", np.radians([46, 45]), {"units": "radians"}), ("lon", [12.0, 11, 10], {"units": "degrees_west"})
    assert first_pixel(write(tmp_path / "a.nc", lat=lat, lon=lon, LAI=("lat lon", RAMP, {}))) == pytest.approx(
        (-12, 46)
    )


def test_degrees_on_another_datum(tmp_path):
    fields = {"crs": ("", 0, pyproj.CRS(4230).to_cf()), "LAI": ("lat lon", RAMP, {"grid_mapping": "crs"})}
    expected = pyproj.Transformer.from_crs(4230, 4326, always_xy=True).transform(10, 46)
    assert first_pixel(write(tmp_path / "a.nc", lat=LAT, lon=LON, **fields)) == pytest.approx(expected, abs=1e-4)
    assert abs(expected[1] - 46) > 5e-4


def test_the_extended_mapping_picks_the_one_of_the_axes(tmp_path):
    path = projected(tmp_path / "a.nc", UTM, [700e3, 701e3, 702e3], [4400e3, 4399e3], "m", "wgs: lat lon crs: x y")
    assert first_pixel(path) == pytest.approx(UTM_FIRST, abs=1e-4)


@pytest.mark.parametrize(
    ("units", "mapping", "words"),
    [("cubits", UTM, "'cubits'"), ("kg", UTM, "'kg'"), ("km", {}, "no projection"), ("", {}, "only number")],
)
def test_axes_that_cannot_be_placed_are_refused(tmp_path, units, mapping, words):
    assert words in refusal(projected(tmp_path / "a.nc", mapping, [0.0, 1, 2], [1.0, 0], units))


@pytest.mark.parametrize("transposed", [False, True])
def test_regular_two_dimensional_coordinates(cli, tmp_path, transposed):
    arrays = (*np.meshgrid([179.0, -180, -179], [45.0, 46]), RAMP)
    lon, lat, lai = (each.T if transposed else each for each in arrays)
    path = write(tmp_path / "a.nc", nav_lon=("j i", lon, {}), nav_lat=("j i", lat, {}), LAI=("j i", lai, {}))
    assert probe_at(cli, path, (-179, 46))[0]["value"] == 6


def test_curvilinear_coordinates_are_refused_by_name(tmp_path):
    lon, lat = np.meshgrid(LON[1], LAT[1])
    axes = {"x": ("x", [0, 1, 2], {}), "y": ("y", [0, 1], {})}
    path = write(tmp_path / "a.nc", **axes, lon=("y x", lon, {}), lat=("y x", lat + lon / 3, {}), LAI=("y x", RAMP, {}))
    assert "'lat' and 'lon'" in refusal(path)


def test_earth_engines_modis_grid_is_on_the_sphere(data):
    (found,) = seen(data / "awkward/gee_sinusoidal_LAI_20200701.tif")
    assert found.pixels.value[found.grid.pixel_at(10.25, 45.25)] == 2.5 and "WGS 84" in found.notes


def test_a_true_ellipsoidal_sinusoidal_grid_stays(tmp_path):
    crs = "+proj=sinu +datum=WGS84"
    path = geotiff(tmp_path / "lai.tif", RAMP, 800e3, 5000e3, 500, rasterio.CRS.from_string(crs))
    assert first_pixel(path) == pytest.approx(pyproj.Proj(crs)(800250, 4999750, inverse=True))


def eos(path, grids):
    """`grids` maps a name to its projection, its corners and its fields."""
    file, metadata = SD(str(path), SDC.WRITE | SDC.CREATE), ""
    for number, (name, (projection, corners, fields)) in enumerate(grids.items(), 1):
        height, width = next(iter(fields.values())).shape
        metadata += f'GROUP=GRID_{number}\nGridName="{name}"\nXDim={width}\nYDim={height}\nProjection={projection}\n'
        metadata += "UpperLeftPointMtrs=({},{})\nLowerRightMtrs=({},{})\n".format(*corners)
        for field, values in fields.items():
            dataset = file.create(field, SDC.INT16, values.shape)
            dataset[:], dataset.scale_factor, dataset.units = values.astype("i2"), 10000.0, "reflectance"
            metadata += f'DataFieldName="{field}"\n'
        metadata += f"END_GROUP=GRID_{number}\n"
    setattr(file, "StructMetadata.0", metadata)
    file.end()
    return path


def test_every_grid_of_a_tile_is_a_series(tmp_path):
    corners = (0, 5559752.598, 1853.251, 5557899.347)
    grids = {
        "MODIS_Grid_1km_2D": ("GCTP_SNSOID", corners, {"coarse": np.full((2, 2), 1000)}),
        "MODIS_Grid_500m_2D": ("GCTP_SNSOID", corners, {"sur_refl_b01_1": np.full((4, 4), 400)}),
    }
    path = eos(tmp_path / "MOD09GA.A2020183.h18v04.061.2020185000000.hdf", grids)
    assert [series.source for series in scan([path]).series] == ["MODIS MOD09GA 061 500 m", "MODIS MOD09GA 061 1 km"]
    assert seen(path, words=["500 m"])[0].pixels.value.tolist() == [[0.04] * 4] * 4
    assert seen(path, words=["1 km"])[0].pixels.shape == seen(path, words=["HDF4"])[0].pixels.shape == (2, 2)


def test_a_global_hdf_eos_grid_in_packed_degrees(tmp_path):
    grids = {"CMG": ("GCTP_GEO", (-180e6, 90e6, 180e6, -90e6), {"NDVI": RAMP})}
    assert first_pixel(eos(tmp_path / "MOD13C1.A2020177.061.hdf", grids)) == (-120, 45)


def test_every_grid_of_a_netcdf_file_is_a_series(cli, tmp_path):
    fine = {"fine__lat": ("lat", [46.25, 45.75], LAT[2]), "fine__lon": ("lon", [9.75, 10.25], LON[2])}
    groups = {"coarse__lat": LAT, "coarse__lon": LON, "coarse__LAI": ("lat lon", RAMP, {})}
    path = write(tmp_path / "a.nc", **groups, **fine, fine__LAI=("lat lon", RAMP[:, 1:], {}))
    rows = probe_at(cli, path, (10.2, 45.8))
    assert {row["series"].split()[-1]: row["value"] for row in rows} == {"1°": 1, "0.5°": 6}


def test_an_unknown_axis_is_told(tmp_path):
    fields = {"LAI": ("lat lon", RAMP, {}), "roots": ("a b lat lon", np.zeros((2, 2, 2, 3)), {})}
    assert "roots is not shown" in seen(write(tmp_path / "a.nc", lat=LAT, lon=LON, **fields))[0].notes


def test_the_eps_sinusoidal_grid(tmp_path):
    path = lsasaf(tmp_path / "HDF5_LSASAF_M01-AVHR_ETLAI_GLOBE_202007050000", {}, bare=True)
    with h5py.File(path, "a") as file:
        lai = file.create_dataset("LAI", (18001, 36000), "i2", chunks=(100, 100), fillvalue=-10)
        lai.attrs["SCALING_FACTOR"], lai[3000, 18500] = 1000.0, 2500  # 60°N, and x = 5° is 10°E there
    (series,) = scan([path]).series
    with series.frames[0].open() as scene:
        rows, cols, _ = scene.grid.locate([10.0, 10.0], [60.0, 60.01])
        assert scene.pixels_at(None, rows, cols).value.tolist() == pytest.approx([2.5, np.nan], nan_ok=True)
        assert series.label == "LAI · 10-day · GLOBE · LSA SAF EPS" and "unchecked" in scene.notes[0]


@pytest.mark.parametrize(
    ("unit", "mapping", "attrs"),
    [
        ("m", {"epsg": 32630}, {}),
        ("m", {"esri_pe_string": pyproj.CRS(32630).to_wkt("WKT1_ESRI")}, {}),
        ("m", {}, {"crs": "+init=epsg:32630"}),
        ("km", {name: value for name, value in UTM.items() if name != "crs_wkt"}, {}),  # its false easting is in metres
    ],
)
def test_coordinate_systems_that_are_stated_in_other_ways(tmp_path, unit, mapping, attrs):
    size = 1000 if unit == "m" else 1
    x, y = (np.array(each) * size for each in ([700, 701, 702], [4400, 4399]))
    axes = {"x": ("x", x, {"units": unit}), "y": ("y", y, {"units": unit})}
    if mapping:
        axes["crs"] = ("", 0, mapping)
    path = write(tmp_path / "a.nc", attrs=attrs, LAI=("y x", RAMP, {}), **axes)
    assert first_pixel(path) == pytest.approx(UTM_FIRST, abs=1e-4)


def test_bounds_place_the_pixels_of_axes_that_mark_their_corners(tmp_path):
    path = write(
        tmp_path / "a.nc",
        lat=("lat", [46.0], {"bounds": "lat_bnds"}),
        lon=("lon", [10.0, 11, 12], {"bounds": "lon_bnds"}),
        lat_bnds=("lat side", [[46.0, 44]], {}),
        lon_bnds=("lon side", [[10.0, 11], [11, 12], [12, 13]], {}),
        LAI=("lat lon", RAMP[:1], {}),
    )
    assert first_pixel(path) == (10.5, 45) and seen(path)[0].grid.dy == 2


def test_a_tiff_without_a_coordinate_system_is_in_degrees_if_it_can_be(tmp_path):
    for name, left in (("degrees.tif", 9.5), ("metres.tif", 700_000)):
        place = rasterio.Affine(1, 1e-17, left, 0, -1, 46.5)
        with rasterio.open(tmp_path / name, "w", "GTiff", 3, 2, 1, dtype="float32", transform=place) as file:
            file.write(RAMP, 1)
    assert first_pixel(tmp_path / "degrees.tif") == (10, 46)
    assert "taken as degrees" in seen(tmp_path / "degrees.tif")[0].notes
    assert "no coordinate system" in refusal(tmp_path / "metres.tif")
