"""What reaches an algorithm from tables, arrays and rasters."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import spy
from builders import column, geotiff, k012, lsasaf, mixed, netcdf, read_csv, table
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.legendre import leggauss
from pytest import approx

import vegaview
from vegaview.algorithms import brdf
from vegaview.algorithms.observations import ReflectanceParameters
from vegaview.algorithms.reading import conversions, sun_and_view


@pytest.fixture
def seen(monkeypatch):
    return spy.enlist(monkeypatch)


@pytest.fixture
def run(cli, seen, tmp_path):
    def run(source, *words, algorithm="spy", ok=True):
        seen.clear()
        output = tmp_path / (f"out{len(list(tmp_path.iterdir()))}" + (".csv" if source.suffix == ".csv" else ""))
        ran = cli("retrieve", source, "--algorithm", algorithm, "-o", output, *words, ok=ok)
        ran.output = output
        return ran

    return run


def names(found):
    return [band.name for band in found.bands]


def test_a_field_table_gives_all_its_bands_or_three(run, seen, data):
    path = data / "field/grounded-eo-200-all-bands.csv"
    ran, plots = run(path), pd.read_csv(path)
    (found,) = seen
    assert names(found) == ["B4", "B8A", "B11", "B2", "B3", "B5", "B6", "B7", "B8", "B12"]
    assert approx(plots[names(found)].to_numpy()) == found.value[0].T
    assert approx(plots[["sza", "vza", "raa"]].to_numpy()) == found.angles[0].T and "angles" not in ran.out
    run(path, "--set", "use_bands=three")
    assert names(seen[0]) == ["B4", "B8A", "B11"]


@pytest.mark.parametrize(
    ("header", "row", "words", "sensor", "bands"),
    [
        ("red,nir,swir", [0.05, 0.3, 0.2], [], "sentinel-2", ["B4", "B8A", "B11"]),
        ("B04,B08,B11", [0.05, 0.3, 0.2], [], "sentinel-2", ["B4", "B8", "B11"]),
        ("red (%),nir (%),swir (%)", [5, 30, 20], [], "sentinel-2", ["B4", "B8A", "B11"]),
        ("red (%),nir (%),swir (%)", [5, 30, 20], ["--scale", 0.01], "sentinel-2", ["B4", "B8A", "B11"]),
        ("B4,B8A,B11", [1500, 4000, 3000], ["--scale", 1e-4, "--offset", -0.1], "sentinel-2", ["B4", "B8A", "B11"]),
        ("B8,B4,B11,B8A", [0.3, 0.05, 0.2, 0.4], ["--nir", "B8"], "sentinel-2", ["B4", "B8", "B11", "B8A"]),
        ("red,nir,swir,B4", ["", 0.3, 0.2, 0.05], ["--set", "sensor=sentinel-2"], "sentinel-2", ["B4", "B8A", "B11"]),
        ("SR_B4,SR_B5,SR_B6", [0.05, 0.3, 0.2], [], "landsat-oli", ["B4", "B5", "B6"]),
        ("B3,B4,B5", [0.05, 0.3, 0.2], ["--set", "sensor=landsat-tm"], "landsat-tm", ["B3", "B4", "B5"]),
        ("sur_refl_b01,sur_refl_b02,sur_refl_b06", [0.05, 0.3, 0.2], [], "modis", ["B1", "B2", "B6"]),
        ("M5,M7,M10", [0.05, 0.3, 0.2], [], "viirs", ["M5", "M7", "M10"]),
        ("red,nir,swir", [0.05, 0.3, 0.2], ["--set", "sensor=avhrr"], "avhrr", ["ch1", "ch2", "ch3a"]),
    ],
)
def test_bands_by_any_of_their_headings(run, seen, tmp_path, header, row, words, sensor, bands):
    run(table(tmp_path / "a.csv", header, [row]), *words)
    assert (seen[0].sensor, names(seen[0])) == (sensor, bands)
    assert [seen[0].band(name)[0][0] for name in ("red", "nir", "swir")] == approx([0.05, 0.3, 0.2])


def test_version_21_reads_sentinel_columns_and_per_cent(run, tmp_path):
    forms = {"red,nir,swir": [0.05, 0.3, 0.2], "B4,B8A,B11": [0.05, 0.3, 0.2], "red (%),nir (%),swir (%)": [5, 30, 20]}
    rows = [read_csv(run(table(tmp_path / "a.csv", h, [row]), algorithm="2.1").output)[0] for h, row in forms.items()]
    assert len({row["lai"] for row in rows}) == 1 and float(rows[0]["lai"]) > 1
    assert list(rows[0])[-3:] == ["flag", "algorithm", "note"]


@pytest.mark.parametrize(
    ("header", "row", "words"),
    [
        ("red,nir,swir,B12", [0.05, 0.3, 0.2, 900], ["column B12", "--scale 0.0001"]),
        ("red,nir,swir,sza", [0.05, 0.3, 0.2, 3500], ["line 2", "sza is 3500", "degrees"]),
        ("B3,B4,B5", [0.05, 0.3, 0.2], ["sensor=NAME"]),
        ("red,lai", [0.05, 1], ["fewer than the two bands"]),
    ],
)
def test_tables_that_cannot_be_read_say_why(run, tmp_path, header, row, words):
    run(table(tmp_path / "a.csv", header, [row]), ok=False).refused("a.csv", *words)


def test_missing_angles_are_assumed_and_said(run, seen, tmp_path):
    rows = [
        ["2021-03-20", 0, 0, "", 5, 200],
        ["2021-06-21", 45, 0, "", "", ""],
        ["", 0, 0, "", 0, 0],
        ["", 0, 0, 50, -7, -30],
    ]
    path = table(tmp_path / "a.csv", "date,lat,lon,sza,vza,raa,red,nir,swir", [[*r, 0.05, 0.3, 0.2] for r in rows])
    out = run(path).out
    # 1.5 hours from noon at the equinox is 22.5° on the equator; at the solstice, cos θ = 0.2813 + 0.5994 at 45°N.
    expected = [[22.5, 5, 160], [28.3, 0, 90], [35, 0, 0], [50, 7, 30]]
    assert approx(np.array(expected), abs=0.1) == seen[0].angles[0].T and "assumed: sun zenith from place" in out
    assert "sun zenith 60°" in run(path, "--set", "assumed_sza=60").out
    assert seen[0].angles[0, 0].tolist() == [60, 60, 60, 50]


@given(st.floats(-720, 720), st.floats(-90, 90))
def test_folding_keeps_the_geometry(azimuth, view):
    _, zenith, folded = sun_and_view.completed(np.array([[30], [view], [azimuth]]), np.nan, ReflectanceParameters())
    assert 0 <= folded <= 180 and 0 <= zenith <= 85
    assert np.cos(np.radians(folded)) == approx(np.cos(np.radians(azimuth)), abs=1e-9)


def test_rows_that_are_unfit_get_codes_and_leave_the_others_alone(run, seen, tmp_path):
    rows = [["", "", "", 0], [0.05, 0.3, 0.2, 0], [0.5, 0.5, 0.1, 0], [0.01, 0.02, 0.015, 0], [0.05, 0.3, 0.2, 1]]
    written = read_csv(run(table(tmp_path / "a.csv", "red,nir,swir,snow", rows)).output)
    assert column(written, "lai_code").tolist() == [-10, 0, -31, -40, -30] and len(seen[0]) == 1
    assert column(written, "flag").tolist() == [1 + 128, 5, 5 + 16, 5 + 64, 5 + 32]
    assert read_csv(run(table(tmp_path / "b.csv", "red,nir,swir,snow", rows[2:])).output) and not seen


def test_a_window_joins_the_rows_of_one_place_only(run, seen, tmp_path):
    rows = [
        ("a", 1, 1),
        ("a", 1, 5),
        ("a", 1, 7),
        ("a", 1, 20),
        ("a", 2, 2),
        ("b", 1, 2),
        *[("c", 1, 1)] * 2,
        ("c", 1, 2),
    ]
    lines = [[site, lat, 0, f"2021-06-{day:02}", day / 1000, 0.3, 0.2] for site, lat, day in rows]
    path = table(tmp_path / "a.csv", "site,lat,lon,date,red,nir,swir", lines)
    assert column(read_csv(run(path, "--set", "days=10").output), "lai").tolist() == [2, 3, 2, 1, 1, 1, 1, 1, 1]
    assert seen[0].days[:, 1].tolist() == [0, 2, -4] and seen[0].value[:, 0, 1].tolist() == [0.005, 0.007, 0.001]
    assert set(column(read_csv(run(path).output), "lai")) == {1}


def test_modis_kernels_give_the_reflectance_that_the_field_table_has(run, seen, data):
    run(path := data / "field/harvard-modis-2017.csv")
    assert seen[0].from_kernels and seen[0].sensor == "modis"
    assert approx(pd.read_csv(path)[["red", "nir", "swir"]].to_numpy(), abs=1e-4) == seen[0].value[0].T


@pytest.mark.parametrize("is_modis", [False, True])
def test_white_sky_albedo_is_the_integral_of_the_kernels(is_modis):
    x, w = leggauss(16)
    zeniths, azimuths = 45 * (x + 1), 90 * (x + 1)
    share = w * np.sin(np.radians(2 * zeniths)) * np.pi / 4
    kernel = np.vectorize(conversions.ross_li) if is_modis else brdf.kernels
    integrals = np.einsum("kijl,i,j,l", np.array(kernel(*np.meshgrid(zeniths, zeniths, azimuths))), share, share, w / 2)
    units = np.eye(3)[:, None, :]
    assert conversions.Weights(units, units, is_modis).white_sky()[0] == approx([1, *integrals], abs=2e-3)


def test_arrays_are_read_as_a_table_is(seen):
    red = np.ma.masked_equal([[0.05, 0.06], [0.07, -1]], -1)
    found = vegaview.retrieve_arrays({"B04": red, "B8A": 0.3, "B8A_err": 0.02, "sza": [20, 40]}, algorithm="spy")
    assert found["lai_code"].tolist() == [[0, 0], [0, -10]] and "view zenith 0°" in str(found["note"])
    assert seen[0].angles[0, 0].tolist() == [20, 40, 20] and seen[0].error[0, :, 0].tolist() == [0.01, 0.02]
    vegaview.retrieve_arrays([0.05, 0.3, 0.2], k1=0.01, k2=0.1, algorithm="spy")
    assert seen[1].value[1, :, 0] == approx(np.array([0.05, 0.3, 0.2]) - 0.240 * 0.01 + 0.202 * 0.1, abs=2e-4)
    with pytest.raises(vegaview.VegaviewError, match="broadcast"):
        vegaview.retrieve_arrays({"red": [0.1, 0.1], "nir": [0.3] * 3}, algorithm="spy")


def test_k012_at_the_geometries_of_the_algorithm(run, seen, tmp_path):
    k, flags = mixed([[0.5, 0.5, 0.5, 0.5]]), np.array([5, 5 + 32, 3, 129])
    ran = run(k012(tmp_path / "in", k, flags=flags))
    assert seen[0].value[1, :, 0] == approx(k[0, :, 0, 0] * (1 - 0.240 * 0.1 + 0.202 * 0.3), abs=2e-4)  # Eq. 17
    assert seen[0].error[1, :, 0] == approx([np.linalg.norm([0.01, 0.0024, 0.00606])] * 3, abs=1e-4)
    assert vegaview.open_series(ran.output).LAI_code.values.ravel().tolist() == [0, -30, -20, -10]


def test_mod09_with_its_seven_bands_and_its_angles(run, seen, data):
    from pyhdf.SD import SD

    (path,) = (data / "brdf").glob("MOD09A1*")
    kept = vegaview.open_series(run(path).output).LAI_code.values[0] == 0

    def layer(name):
        return SD(str(path)).select(f"sur_refl_{name}")[:][kept]

    assert seen[0].value[0] == approx(np.array([layer(f"b0{n}") for n in (1, 2, 6, 3, 4, 5, 7)]) / 1e4, abs=1e-6)
    assert seen[0].angles[0] == approx(np.abs([layer(name) for name in ("szen", "vzen", "raz")]) / 100, abs=1e-3)


def sentinel(folder, day, scl=(4, 4), **bands):
    folder.mkdir(exist_ok=True)
    for name, value in ({"B04": 500, "B08": 3000, "B11": 2000, "SCL": scl} | bands).items():
        values = np.broadcast_to(value, (2, 2)).astype("u1" if name == "SCL" else "u2")
        geotiff(folder / f"T30SYJ_202106{day:02}T105031_{name}_20m.tif", values, 700000, 4400000, 20, "EPSG:32630")
    return folder


def test_sentinel_with_further_bands_and_the_sun_of_its_overpass(run, seen, tmp_path):
    run(sentinel(tmp_path / "in", 21, B8A=3200, B05=900, B01=300))
    assert names(seen[0]) == ["B4", "B8A", "B11", "B5", "B8"]
    assert seen[0].value[0, :, 0] == approx([0.05, 0.32, 0.2, 0.09, 0.3])
    assert seen[0].angles[0, 0, 0] == approx(22.4, abs=0.3)  # 39.73°N 0.67°W is then 1.21 hours before noon


def test_a_window_on_rasters_leaves_out_clouds_and_reaches_past_the_period(run, seen, cli, bench, tmp_path):
    from vegaview.workbench import edits

    for day, scl in ((1, (4, 9)), (5, (4, 4)), (8, (4, 4)), (20, (4, 4))):
        folder = sentinel(tmp_path / "in", day, scl)
    words = ["--set", "days=10", "--start", "2021-06-05", "--end", "2021-06-05"]
    output = run(folder, *words).output
    assert vegaview.open_series(output).LAI.values[0, 0].tolist() == [3, 2] and seen[0].days[:, 0].tolist() == [
        0,
        3,
        -4,
    ]
    bench.load(folder)
    method = edits.change_settings(lambda old: old.with_algorithm("spy"))
    bench.do(method, edits.set_parameter("days", 10, preview=True), edits.go_to_date(datetime(2021, 6, 5)))
    assert bench.on_the_map()[0].tolist() == [3, 2]
    sentinel(folder, 8, (9, 9))
    assert "wrote 1 file" in cli("retrieve", folder, "--algorithm", "spy", *words, "-o", output).out
    assert vegaview.open_series(output).LAI.values[0, 0].tolist() == [2, 1]


def test_the_real_albedo_table(run, seen, data):
    run(path := data / "brdf/modis-white-sky-albedo-24-sites.csv", algorithm="albedo-spy")
    rows = pd.read_csv(path).query("bhr_nir >= 0.01 and bhr_vis <= 1.1")
    assert np.concatenate([each.snow for each in seen]).tolist() == (rows.snow_qa == 1).tolist()
    expected = np.maximum(np.where(rows.albedo_qa, 0.07, 0.05) * rows.bhr_vis, 0.0025)
    assert np.concatenate([each.error[0] for each in seen]) == approx(expected.to_numpy())


MCD43A3 = {
    "Albedo_WSA_vis": [40, 500, 32767], "Albedo_WSA_nir": [300, 400, 32767], "Albedo_BSA_vis": [1, 1, 1],
    "BRDF_Albedo_Band_Mandatory_Quality_vis": [0, 1, 255],
}  # fmt: skip


def test_mcd43a3_as_a_file_for_each_layer_with_the_snow_of_mcd43a2(run, seen, tmp_path):
    (folder := tmp_path / "in").mkdir()
    for name, values in (MCD43A3 | {"Snow_BRDF_Albedo": [1, 0, 255]}).items():
        path = folder / f"MCD43A{2 if 'Snow' in name else 3}.061_{name}_doy2020167_aid0001.tif"
        geotiff(path, np.array([values], "i2" if name.startswith("Albedo") else "u1"), 10, 50, 0.01)
    run(folder, algorithm="albedo-spy")
    assert approx(np.array([[0.04, 0.3], [0.5, 0.4]])) == seen[0].value.T and seen[0].snow.tolist() == [True, False]
    assert approx(np.array([[0.0025, 0.015], [0.035, 0.028]])) == seen[0].error.T
    run(folder, algorithm="auto", ok=False).refused("holds albedo", "two-stream")


@pytest.mark.parametrize("more", [{}, {"BRDF_Albedo_Band_Mandatory_Quality_Band1": [0, 0, 0]}])
def test_mcd43a3_as_one_file_without_snow(run, seen, tmp_path, more):
    scaled = {"scale_factor": 0.001, "_FillValue": 32767}
    layers = {
        n: (np.tile(v, (1, 2, 1)).astype("i2"), scaled if n[0] == "A" else {}) for n, v in (MCD43A3 | more).items()
    }
    path = netcdf(tmp_path / "MCD43A3.061_500m_aid0001.nc", layers, [50, 49.99], [10, 10.01, 10.02], [166])
    assert "nothing says where there is snow" in run(path, algorithm="albedo-spy").out
    assert seen[0].value[0, :2] == approx([0.04, 0.5]) and seen[0].snow[:2].tolist() == [False, True]


def test_mcd43a1_gives_bands_and_broad_albedo(run, seen, tmp_path):
    (folder := tmp_path / "in").mkdir()
    for band, iso in {"Band1": 50, "Band2": 300, "Band6": 200, "Band4": 80, "vis": 60, "nir": 250}.items():
        weights = np.array([iso, 100, 10], "i2")[:, None, None] * np.ones((2, 2), "i2")
        geotiff(folder / f"MCD43A1.061_BRDF_Albedo_Parameters_{band}_doy2020167_aid0001.tif", weights, 10, 50, 0.01)
    run(folder)
    assert names(seen[0]) == ["B1", "B2", "B6", "B4"]
    assert seen[0].value[0, 3, 0] == approx(0.08 - 0.1 * 0.0314 - 0.01 * 0.6982, abs=1e-4)
    run(folder, algorithm="albedo-spy")
    assert seen[0].value[:, 0] == approx(np.array([0.06, 0.25]) + 0.0189184 - 0.01377622)


@pytest.mark.parametrize(("sky", "gain"), [("BH", 1), ("DH", 1.1)])
def test_lsasaf_albedo_is_preferred_to_the_kernels_beside_it(run, seen, tmp_path, sky, gain):
    counts = {f"AL-VI-{sky}": 400, f"AL-VI-{sky}-ERR": 9, f"AL-NI-{sky}": 3000, "AL-BB-BH": 2200, "AL-BB-DH": 2000}
    fields = {name: (np.array([[count, count, count, -1]], "i2"), 10000, -1) for name, count in counts.items()}
    folder = k012(tmp_path / "in", mixed([[0.5] * 4]))
    flag = {"Q-Flag": (np.array([[5, 37, 3, 5]], "u1"), 1, 999)}
    lsasaf(folder / "HDF5_LSASAF_MSG_ALBEDO_Euro_202006150000", fields | flag)
    output = run(folder, algorithm="albedo-spy").output
    assert seen[0].value[:, 0] == approx([0.04 * gain, 0.3 * gain]) and seen[0].snow.tolist() == [False, True]
    assert vegaview.open_series(output).FAPAR_code.values.ravel().tolist() == [0, 0, -20, -10]
    assert "wrote 3 files" in run(folder, algorithm="2.1").out


@pytest.mark.parametrize("site", ["DE-Hai", "US-MMS"])
def test_albedo_from_kernels_is_that_of_a_real_deciduous_forest(run, seen, data, tmp_path, site):
    """In summer: MODIS's kernels of 2017 in three bands, against its broadband albedo of other years."""
    kernels = pd.read_csv(data / "brdf/mcd43a1-forest-sites-2017.csv").query("site == @site")
    kernels[kernels.date.between("2017-06-15", "2017-08-15")].to_csv(tmp_path / "a.csv", index=False)
    run(tmp_path / "a.csv", algorithm="albedo-spy")
    albedo = pd.read_csv(data / "brdf/modis-white-sky-albedo-24-sites.csv")
    summer = albedo.query("site == @site and 165 < day_of_year < 228")[["bhr_vis", "bhr_nir"]].median()
    assert np.median(seen[0].value, axis=1) == approx(summer.to_numpy(), rel=0.2)


def test_an_impossible_angle_in_one_row_is_assumed_and_said(run, seen, tmp_path):
    ran = run(table(tmp_path / "a.csv", "red,nir,swir,sza", [[0.05, 0.3, 0.2, sza] for sza in (20, 95, 50)]))
    assert seen[0].angles[0, 0].tolist() == [20, 35, 50] and "sza counts as missing" in ran.out


def test_reflectance_far_below_zero_is_unrealistic(run, tmp_path):
    rows = [[-0.005, 0.35, 0.18], [-0.3, 0.35, 0.18], [0.04, 0.35, -0.9999]]
    written = read_csv(run(table(tmp_path / "a.csv", "red,nir,swir", rows)).output)
    assert column(written, "lai_code").tolist() == [0, -40, -40]


def test_kernels_without_direction_are_inverted_as_one_view():
    bands = {"red": 0.04, "nir": 0.35, "swir": 0.18}
    exact = {"sensor": "seviri", "assumed_k1_error": 0, "assumed_k2_error": 0}
    kernels, plain = (
        vegaview.retrieve_arrays(columns, algorithm="prosail-inversion", parameters=exact)
        for columns in ({f"k0_{name}": value for name, value in bands.items()}, bands | {"sza": 45, "vza": 0})
    )
    assert kernels["lai"] == approx(plain["lai"], abs=0.01) and "only nadir" in str(kernels["note"])


def test_lsasaf_albedo_as_netcdf_without_units(run, seen, tmp_path):
    layers = {"AL-VI-BH": 0.04, "AL-NI-BH": 0.3}
    variables = {name: (np.full((2, 2), value, "f4"), {}) for name, value in layers.items()}
    path = tmp_path / "in" / "NETCDF4_LSASAF_MSG_ALBEDO_MSG-Disk_201506150000.nc"
    netcdf(path, variables, [45, 44.95], [5, 5.05])
    run(path, algorithm="albedo-spy")
    assert seen[0].value[:, 0] == approx([0.04, 0.3])


def test_dark_snow_says_that_it_gets_the_prior_of_soil():
    found = vegaview.retrieve_arrays({"bhr_vis": 0.04, "bhr_nir": 0.3, "snow": 1}, algorithm="two-stream")
    assert found["lai"] == approx(2.45, abs=0.01) and "prior of soil" in str(found["note"])
