import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from builders import column, k012, mixed, read_csv, stored, table
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

import vegaview
from vegaview.algorithms import brdf
from vegaview.algorithms.protocol import Block
from vegaview.algorithms.vega import endmembers, fvc, reference
from vegaview.algorithms.vega.endmembers import Endmembers, Mixture
from vegaview.algorithms.vega.engine import Engine
from vegaview.algorithms.vega.lai import leaf_area
from vegaview.algorithms.vega.parameters import Parameters
from vegaview.algorithms.vega.versions import Version30
from vegaview.processing.row_run import RowSeason
from vegaview.processing.tiles import Tile

P = Parameters()
SOILS, LEAF = [(0.13, 0.21, 0.29), (0.27, 0.34, 0.42)], (0.02, 0.43, 0.19)


def simple(soils):
    def mixture(means):
        return Mixture(np.ones(len(means)), np.array(means), np.tile(0.02**2 * np.eye(3), (len(means), 1, 1)))

    return Endmembers(mixture(soils), mixture([LEAF]), 0.01)


@pytest.mark.parametrize(
    ("angles", "expected"), [((30, 45, 90), (-0.777751, -0.011163)), ((40, 20, 180), (-0.765898, -0.052713))]
)
def test_worked_kernels(angles, expected):
    assert brdf.kernels(*angles) == pytest.approx(expected, abs=1e-6)


def test_worked_fapar():
    errors = ([0.005, 0.01, 0.01], [0.004, 0.008, 0], [0.02, 0.04, 0])
    found = vegaview.retrieve_arrays([0.05, 0.32, 0.2], [0.01, 0.03, 0], [0.03, 0.25, 0], errors=errors)
    assert (found["fapar"], found["fapar_err"]) == pytest.approx((0.657937, 0.115315), abs=1e-6)


@pytest.mark.parametrize(
    ("cover", "clumping", "expected"), [(0.5, 0.8, (1.666078, 0.298612)), (1, 0.68, (7, 2.693639))]
)
def test_worked_lai(cover, clumping, expected):
    found = leaf_area(np.array(cover), np.array(0.05), clumping, P)
    assert (found.lai, found.error) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("soils", "expected"), [(SOILS, (0.498149, 0.037357)), (SOILS[:1], (0.491958, 0.037671))])
def test_worked_fvc_from_a_table_and_from_files(cli, tmp_path, soils, expected):
    simple(soils).save(members := tmp_path / "e.toml")
    cli(
        "retrieve",
        table(tmp_path / "a.csv", "red,nir,swir", [[0.11, 0.35, 0.27]]),
        "-o",
        tmp_path / "b.csv",
        "--endmembers",
        members,
    )
    (row,) = read_csv(tmp_path / "b.csv")
    assert (float(row["fvc"]), float(row["fvc_err"])) == pytest.approx(expected, abs=1e-6)
    cli(
        "retrieve",
        k012(tmp_path / "in", mixed([[0]], soil=(0.11, 0.35, 0.27))),
        "-o",
        tmp_path / "out",
        "--endmembers",
        members,
    )
    found = stored(next(tmp_path.glob("out/*FVC*")))
    assert [found["FVC"].item(), found["FVC_err"].item()] == [round(1e4 * each) for each in expected]


def test_the_two_date_posterior_agrees_with_scipy():
    members, dates = endmembers.default(), np.array([[0.16, 0.25, 0.33], [0.04, 0.37, 0.2]])
    soil, leaf, expected = members.soil, members.vegetation, []
    for s, v in np.ndindex(len(soil), len(leaf)):
        densities = [
            multivariate_normal(
                f * leaf.means[v] + (1 - f) * soil.means[s],
                f**2 * leaf.covariances[v] + (1 - f) ** 2 * soil.covariances[s] + members.sigma**2 * np.eye(3),
            ).pdf(dates)
            for f in np.linspace(0, 1, 11)
        ]
        expected.append(soil.weights[s] * leaf.weights[v] * np.mean(densities, axis=0).prod())
    assert fvc.posterior(fvc.prepare(members, 11), *dates[:, :, None])[:, 0] == pytest.approx(
        np.array(expected) / sum(expected)
    )


def test_a_pixel_far_from_every_model_gets_finite_weights():
    members, far = simple(SOILS), np.array([[0.7], [0.03], [0.9]])
    assert fvc.posterior(fvc.prepare(members, 11), far).sum() == pytest.approx(1)
    assert np.isfinite(Engine(members, P).cover(far.astype("f4"), np.zeros((3, 1), "f4"))).all()


NAN = np.nan
GOOD = {"k0": (0.05, 0.32, 0.2), "k2": (0, 0, 0), "e0": 0.01, "e2": 0.03, "flags": (5, 5, 5)}
SCREENING = [  # what differs from a good pixel; then the flag, and the codes of FVC and FAPAR, from the specification
    ({}, 5, 0, 0),
    ({"flags": (0, 0, 0)}, 0, -10, -10),
    ({"flags": (2, 2, 2)}, 2, -10, -10),
    ({"flags": (3, 3, 3)}, 3, -20, -20),
    ({"flags": (131, 3, 3)}, 131, -20, -20),
    ({"flags": (5 + 8 + 16 + 64,) * 3}, 5, 0, 0),
    ({"flags": (5, 5, 133), "k0": (0.5, 0.5, 0.02)}, 133, -10, -10),
    ({"flags": (5, 37, 5)}, 37, -30, -30),
    ({"flags": (37, 37, 37), "k0": (0.5, 0.5, 0.02)}, 37 + 16 + 64, -30, -30),
    ({"k0": (0.05, NAN, 0.2)}, 133, -10, -10),
    ({"e0": NAN}, 133, -10, -10),
    ({"k0": (0.2001, 0.3, 0.2)}, 21, -31, -31),
    ({"k0": (0.2, 0.3, 0.2)}, 5, 0, 0),
    ({"k0": (0.95, 0.96, 0.92)}, 21, -31, -31),
    ({"k0": (0.01, 0.0299, 0.2)}, 69, -40, -40),
    ({"k0": (0.01, 0.02, 0.02), "e0": 0.2}, 69 + 8, -40, -40),
    ({"k0": (0.02, 0.03, 0.03)}, 13, 0, -40),
    ({"e0": 0.1}, 5, 0, 0),
    ({"e0": 0.1001}, 5, -15, -15),
    ({"k2": (0, NAN, 0)}, 5, 0, -10),
    ({"k2": (0, 0, NAN)}, 5, 0, 0),
    ({"e2": 0.25}, 5, 0, 0),
    ({"e2": 0.2501}, 5, 0, -50),
    ({"k2": (0, -1.5, 0)}, 5, 0, -40),
    ({"k0": (0.01, 0.7, 0.2)}, 5, 0, -60),
]


def test_every_flag_bit_and_code_in_the_kernel_and_the_reference(cli, tmp_path):
    cases = [GOOD | changes for changes, *_ in SCREENING]
    k = np.array([[case["k0"], (0, 0, 0), case["k2"]] for case in cases]).transpose(1, 2, 0)
    error = np.array([[[case["e0"]] * 3, [0.01] * 3, [case["e2"]] * 3] for case in cases]).transpose(1, 2, 0)
    flags = np.array([case["flags"] for case in cases], np.uint8).T
    cli("retrieve", k012(tmp_path / "in", k[:, :, None], error[:, :, None], flags[:, None]), "-o", tmp_path / "out")
    found = {name: values[0] for path in (tmp_path / "out").iterdir() for name, values in stored(path).items()}
    plain = reference.retrieve(
        brdf.Brdf(k, error, brdf.merge_flags(flags)), 0.8, fvc.prepare(endmembers.default(), 11), P
    )
    _, flag, cover_code, fapar_code = map(list, zip(*SCREENING, strict=True))
    assert plain.flag.tolist() == flag
    for name, codes in (("FVC", cover_code), ("LAI", cover_code), ("FAPAR", fapar_code)):
        assert found[f"{name}_QF"].tolist() == flag
        assert np.minimum(found[f"{name}_err"], 0).tolist() == codes == plain.product(name)[2].tolist()
        assert np.minimum(found[name], 0).tolist() == [-60 if code == -60 else -10 * bool(code) for code in codes]


@given(
    st.integers(0, 10**6),
    st.integers(1, 700),
    st.booleans(),
    st.sampled_from([P, Parameters(a0=1.04, nodes=5, snow_threshold=0.1, max_nir=0.5)]),
)
def test_the_kernel_agrees_with_numpy_within_one_count(seed, count, two_dates, p):
    rng, members = np.random.default_rng(seed), endmembers.default()
    k = (rng.uniform(-0.02, 1, (3, 3, count)) ** 3 * np.array([1, 0.2, 0.6])[:, None, None]).round(4).astype("f4")
    error = rng.exponential(0.04, k.shape).round(4).astype("f4")
    k[rng.random(k.shape) < 0.01] = np.nan
    pixels, clumping = (
        brdf.Brdf(k, error, rng.choice(np.array([5, 5, 5, 1, 37, 133], "u1"), count)),
        rng.uniform(0.6, 1, count).astype("f4"),
    )
    composites = rng.uniform(0.02, 0.6, (2, 3, count)).round(4).astype("f4") if two_dates else None
    tile, season = Tile(pixels.flag, Version30.variables), RowSeason(composites) if two_dates else None
    tile.store(np.arange(count, dtype="u4"), Version30(p, members).run(Block(pixels, {}, None, season, clumping)))
    plain = reference.retrieve(pixels, clumping, fvc.prepare(members, p.nodes), p, composites)
    assert np.array_equal(tile.flag, plain.flag)
    for name, factor in (("FVC", 1e4), ("LAI", 1e3), ("FAPAR", 1e4)):
        (value, deviation, code), found = plain.product(name), tile.fields(name)
        assert np.array_equal(np.minimum(found["error"], 0), code)
        assert np.abs(found["value"] - value * factor)[code == 0].max(initial=0) < 1
        assert np.abs(found["error"] - np.minimum(deviation * factor, 32767))[code == 0].max(initial=0) < 1


def test_clumping_comes_from_the_land_cover(cli, tmp_path):
    places = {
        "Congo forest": (0.5, 22, 0.68),
        "Sahel grass": (15, 0.5, 0.84),
        "open sea": (0, -20, 0.8),
        "nowhere": ("", "", 0.8),
    }
    path = table(
        tmp_path / "a.csv",
        "site,lat,lon,red,nir,swir",
        [[name, lat, lon, 0.05, 0.32, 0.2] for name, (lat, lon, _) in places.items()],
    )
    cli("retrieve", path, "-o", tmp_path / "b.csv")
    rows, omega = read_csv(tmp_path / "b.csv"), np.array([each[2] for each in places.values()])
    assert column(rows, "lai") == pytest.approx(
        -np.log(1 - column(rows, "fvc") / 1.07) / (0.5 * 0.945 * omega), abs=1e-4
    )


def test_modis_kernels_are_converted_as_specified(cli, tmp_path):
    weights = {
        "b1": (0.05, 0.02, 0.01, 0.984, 0.002),
        "b2": (0.35, 0.2, 0.03, 1.024, -0.013),
        "b6": (0.2, 0.08, 0.03, 1.014, -0.009),
    }
    header = ",".join(f"{band}_{term}" for band in weights for term in ("iso", "vol", "geo"))
    cli(
        "retrieve",
        table(tmp_path / "a.csv", header, [[n for each in weights.values() for n in each[:3]]]),
        "-o",
        tmp_path / "b.csv",
    )
    k = np.array(
        [
            (a * (iso - 0.129 * geo) + b, a * 1.3 * geo, a * (2.356 * vol + 2.532 * geo))
            for iso, vol, geo, a, b in weights.values()
        ]
    )
    expected, (row,) = vegaview.retrieve_arrays(*k.T), read_csv(tmp_path / "b.csv")
    assert [float(row[name]) for name in ("fvc", "fapar")] == pytest.approx(
        [float(expected["fvc"]), float(expected["fapar"])], abs=1e-6
    )
    assert "assumed" in row["note"]


def test_field_plots(cli, data, tmp_path):
    cli("retrieve", data / "field/grounded-eo-200.csv", "-o", tmp_path / "a.csv", "--clumping", 0.8)
    rows = read_csv(tmp_path / "a.csv")
    difference = column(rows, "lai") - column(rows, "field_lai")
    assert len(rows) == 200 and np.sqrt(np.mean(difference**2)) <= 1.1 and abs(difference.mean()) <= 0.25
    assert np.median(column(rows, "fvc")[column(rows, "field_lai") < 0.1]) <= 0.05
    assert "lowers FAPAR" in rows[0]["note"]


@pytest.mark.parametrize("algorithm", ["2.1", "3.0"])
def test_deciduous_forests_green_up(cli, data, tmp_path, algorithm):
    cli("retrieve", data / "brdf/mcd43a1-forest-sites-2017.csv", "-o", tmp_path / "a.csv", "--algorithm", algorithm)
    rows = read_csv(tmp_path / "a.csv")
    for site in ("DK-Sor", "FR-Fon"):
        march, june = (
            [row for row in rows if row["site"] == site and row["date"][5:7] == month] for month in ("03", "06")
        )
        assert np.nanmedian(column(march, "fvc")) < 0.45 and np.nanmedian(column(june, "fvc")) > 0.8
        assert june[0]["algorithm"] == algorithm


def test_the_script_reproduces_the_shipped_endmembers(data, tmp_path):
    script = Path(__file__).parents[2] / "packaging/fit_endmembers.py"
    subprocess.run([sys.executable, script, data, "--output", tmp_path / "e.toml"], check=True, capture_output=True)
    made, shipped = endmembers.load(tmp_path / "e.toml"), endmembers.default()
    assert made.sigma == shipped.sigma
    assert np.allclose(made.soil.means, shipped.soil.means, atol=2e-3) and np.allclose(
        made.vegetation.means, shipped.vegetation.means, atol=2e-3
    )


def test_it_runs_where_compiled_kernels_cannot_be_kept(tmp_path, own_cache):
    own_cache.write_text("a file in the way")
    inputs = k012(tmp_path / "in", mixed([[0.5]]))
    subprocess.run(
        [sys.executable, "-m", "vegaview", "retrieve", inputs, "-o", tmp_path / "out"], check=True, capture_output=True
    )
    assert 4000 < stored(next(tmp_path.glob("out/*FVC*")))["FVC"].item() < 6000


def test_numbers_that_are_no_reflectance_give_no_result(cli, tmp_path):
    rows = [[0.05, 0.32, 0.2]] * 2 + [[32.767] * 3, [500, 3200, 2000], [0.05, 0.32, 0.2]]
    cli(
        "retrieve",
        table(tmp_path / "a.csv", "B4,B8,B11", rows),
        "-o",
        tmp_path / "b.csv",
        "--red",
        "B4",
        "--nir",
        "B8",
        "--swir",
        "B11",
    )
    assert [row["lai_code"] for row in read_csv(tmp_path / "b.csv")] == ["0", "0", "-10", "-10", "0"]
    assert vegaview.retrieve_arrays(np.ma.masked_array([0.05, 0.32, 0.2], [0, 1, 0]))["fvc_code"] == -10
    for wrong in ({"k0": [500, 3200, 2000]}, {"k0": rows[0], "clumping": 80}, {"k0": rows[0], "errors": (-1, 0, 0)}):
        with pytest.raises(vegaview.VegaviewError):
            vegaview.retrieve_arrays(**wrong)
