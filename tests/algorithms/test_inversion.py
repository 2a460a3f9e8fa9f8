"""The PROSAIL inversion against scipy, its own simulations and field plots."""

from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from vegaview.algorithms import brdf
from vegaview.algorithms.inversion.posterior import optimise
from vegaview.algorithms.inversion.prosail_inversion import InversionParameters, ProsailInversion
from vegaview.algorithms.inversion.unknowns import PRIORS
from vegaview.algorithms.observations import Reflectance
from vegaview.algorithms.optics.prosail import Canopy, Geometry, Soil, simulate
from vegaview.algorithms.optics.sensors import SENSORS
from vegaview.algorithms.protocol import Block
from vegaview.algorithms.vega import endmembers

SENTINEL = SENSORS["sentinel-2"].bands
ANGLES = (35.0, 5.0, 100.0)


def block(value, angles=(ANGLES,), bands=SENTINEL, days=0.0, flag=5, from_kernels=False):
    """`value` is (O, N, B), and `angles` (O, 3) or (O, 3, N)."""
    value = np.asarray(value, float).transpose(0, 2, 1)
    views, _, count = value.shape
    angles = np.broadcast_to(np.atleast_3d(angles), (views, 3, count))
    days = np.broadcast_to(np.reshape(days, (-1, 1)), (views, count))
    seen = Reflectance(
        "sentinel-2",
        bands,
        value,
        np.full_like(value, 0.01),
        angles,
        days,
        np.full(count, flag, np.uint8),
        from_kernels,
    )
    return Block(seen, {}, lambda: np.zeros(count, np.uint8))


def algorithm(**settings):
    return ProsailInversion(InversionParameters(**settings), endmembers.default())


def values_at(z):
    return {name: prior.at(each) for (name, prior), each in zip(PRIORS.items(), z, strict=True)}


def scene(values, angles=ANGLES, bands=SENTINEL):
    """The simulation at every nanometre, and its reflectance above the cloud."""
    canopy, soil = (kind(**{each.name: values[each.name] for each in fields(kind)}) for kind in (Canopy, Soil))
    found = simulate(canopy, soil, Geometry(*angles), bands)
    gain, cloud = (np.reshape(values[name], (-1, 1)) for name in ("illumination", "cloud"))
    return found, cloud + (1 - cloud) ** 2 * gain * found.reflectance / (1 - cloud * gain * found.reflectance)


def typical(angles=ANGLES, **changes):
    return scene(values_at(np.zeros(len(PRIORS))) | changes, angles)[1]


def covered(estimate, truth):
    return np.mean((np.abs(estimate.value - truth) < 2 * estimate.error)[estimate.code == 0])


@pytest.mark.parametrize("bands", [SENTINEL, SENSORS["seviri"].bands, SENSORS["modis"].bands])
def test_two_errors_cover_the_truth_of_noisy_simulations(bands):
    random = np.random.default_rng(1)
    truth, angles = values_at(random.normal(size=(len(PRIORS), 600))), random.uniform(0, [[65], [50], [180]], (3, 600))
    simulated, clean = scene(truth, angles, bands)
    noisy = random.normal(clean, np.hypot(0.01, 0.05 * clean))
    result = algorithm().run(block([noisy], angles[None], bands))
    expected = {"LAI": truth["lai"], "FAPAR": simulated.fapar, "FVC": simulated.fvc, "cab": truth["chlorophyll"]}
    for name, values in (expected | {"cw": truth["water"]}).items():
        assert 0.9 <= covered(result.estimates[name], values) <= 0.99, name
    assert np.mean(result.own_flag & 1) < 0.03 and not (result.own_flag & 8).any()
    assert result.estimates["chi2"].value.mean() == pytest.approx(len(bands), rel=0.2)


def test_field_plots(data):
    plots = pd.read_csv(data / "field/grounded-eo-200-all-bands.csv")
    seen = block([plots[[band.name for band in SENTINEL]]], plots[["sza", "vza", "raa"]].to_numpy().T[None])
    assert np.mean(algorithm().run(seen).estimates["LAI"].code == 0) > 0.97
    found = algorithm(discarded_p=0).run(seen).estimates
    assert np.sqrt(np.mean((found["LAI"].value - plots.field_lai) ** 2)) < 1.10
    assert np.sqrt(np.mean((found["FAPAR"].value - plots.field_fapar) ** 2)) < 0.155


def test_scipy_finds_the_same_optimum_and_covariance_for_two_dates():
    angles = [ANGLES, (50.0, 30.0, 20.0)]
    observed = np.array([typical(each, lai=1.2, chlorophyll=25, brightness=1.1) for each in angles]) * [[[1]], [[1.04]]]
    seen = algorithm().measurements(block(observed, angles, days=[0, 3]).reflectance)
    r = observed.ravel()
    same_band = np.tile(np.eye(len(SENTINEL)), (2, 2))
    variance = 0.01**2 + 0.2 * (0.05 * r) ** 2 + (0.01 * np.repeat([0, 3], len(SENTINEL)) * r) ** 2
    whiten = np.linalg.inv(np.linalg.cholesky(np.diag(variance) + 0.8 * 0.05**2 * np.outer(r, r) * same_band))

    def residuals(z):
        model = [scene(values_at([*z[:-2], z[view - 2]]), angles[view])[1] for view in range(2)]
        return np.r_[whiten @ (np.ravel(model) - r), z]

    lambertian = {name: PRIORS[name]._replace(median=0, spread=0) for name in ("soil_geometric", "soil_volume")}
    ours = optimise(seen, PRIORS | lambertian)
    theirs = least_squares(residuals, ours.z[0] + 0.05, ftol=1e-4, method="lm")
    np.testing.assert_allclose(ours.z[0], theirs.x, atol=0.03)
    assert ours.chi_square[0] == pytest.approx(2 * theirs.cost, abs=0.05)
    np.testing.assert_allclose(ours.covariance()[0], np.linalg.inv(theirs.jac.T @ theirs.jac), atol=0.02)


def test_chlorophyll_and_water_follow_the_leaves():
    found = algorithm().run(block([typical(lai=4, chlorophyll=[15, 70], water=[0.03, 0.008])])).estimates
    np.testing.assert_allclose(found["cab"].value, [15, 70], rtol=0.3)
    np.testing.assert_allclose(found["cw"].value, [0.03, 0.008], rtol=0.35)
    assert (found["lai_fapar_corr"].value > 0.3).all() and (found["lai_cw_corr"].value < 0).all()


@pytest.mark.parametrize("flag", [5, 5 | 32])
def test_snow_is_found_with_or_without_a_flag(flag):
    result = algorithm().run(block([typical(lai=[0.02, 1], snow=[0.98, 0.9])], flag=flag))
    assert result.own_flag.tolist() == [2, 2] and (result.estimates["snow_cover"].value > 0.7).all()
    np.testing.assert_allclose(result.estimates["LAI"].value, [0.02, 1], atol=0.25)


def test_lush_rapeseed_is_not_taken_for_a_canopy_over_snow():
    result = algorithm().run(block([[[0.063, 0.488, 0.107]]], [(60, 1, 92)], SENSORS["sentinel-2"].red_nir_swir))
    assert not result.own_flag[0] & 2 and result.estimates["LAI"].value[0] == pytest.approx(3.4, abs=1.5)


def test_a_cloud_on_one_date_is_told_from_the_canopy():
    clear, cloudy = typical(lai=3), typical(lai=3, cloud=0.15)
    result = algorithm().run(block([np.vstack([cloudy, clear]), np.vstack([clear, cloudy])], days=[0, 2]))
    np.testing.assert_allclose(result.estimates["thin_cloud"].value, [0.15, 0.005], atol=0.015)
    np.testing.assert_allclose(result.estimates["LAI"].value, 3, atol=0.3)
    assert (result.own_flag & 4).tolist() == [4, 0]


def test_more_geometries_narrow_the_error_and_missing_ones_change_nothing():
    angles = algorithm().geometries
    views = np.array([typical(each, lai=1.5) for each in angles])
    one, three = (algorithm().run(block(views[:n], angles[:n], from_kernels=True)).estimates["LAI"] for n in (1, 3))
    assert three.error[0] < 0.9 * one.error[0]
    views[1:], views[0, 0, 4] = np.nan, np.nan
    gaps = algorithm().run(block(views, angles)).estimates
    without = algorithm().run(block(np.delete(views[:1], 4, 2), angles[:1], SENTINEL[:4] + SENTINEL[5:])).estimates
    for name, estimate in without.items():
        np.testing.assert_allclose(gaps[name][:2], estimate[:2], atol=1e-4, err_msg=name)


def test_a_rough_desert_is_bare_and_its_kernels_are_found():
    angles = algorithm().geometries
    f1, f2 = brdf.kernels(*np.transpose(angles))
    shape = 1 + 0.2 * (f1 - f1[0]) + 0.6 * (f2 - f2[0])
    seen = block(shape[:, None, None] * typical(angles[0], lai=0, brightness=1.2), angles, from_kernels=True)
    result = algorithm().run(seen)
    assert result.own_flag[0] == 0 and result.estimates["LAI"].value[0] < 0.05
    found = values_at(optimise(algorithm().measurements(seen.reflectance), PRIORS).z[0])
    np.testing.assert_allclose([found["soil_geometric"], found["soil_volume"]], [0.2, 0.6], rtol=0.2)


def test_a_spectrum_that_no_canopy_has_is_discarded():
    seen = block([[[0.05, 0.5] * 5]])
    result = algorithm().run(seen)
    assert result.estimates["LAI"].code[0] == -80 and result.own_flag[0] & 1 and result.estimates["chi2"].value[0] > 100
    assert "does not fit" in algorithm().explain(seen).verdicts[0]


def test_the_priors_and_the_sun_of_fapar_can_be_set():
    seen = block([typical(lai=6)])
    assert algorithm(lai_max=3).run(seen).estimates["LAI"].value[0] < 3
    narrow = algorithm(prior_chlorophyll=20, prior_width=0.1, discarded_p=0).run(seen).estimates
    assert 20 < narrow["cab"].value[0] < 25  # the leaves have 42
    high, low = (algorithm(fapar_sza=sun).run(block([typical(lai=1)])).estimates for sun in (0, 70))
    assert low["FAPAR"].value[0] > high["FAPAR"].value[0] + 0.2 and low["LAI"].value[0] == high["LAI"].value[0]


@given(
    st.lists(st.floats(-0.1, 2), min_size=3, max_size=3),
    st.tuples(st.floats(0, 90), st.floats(0, 90), st.floats(0, 180)),
)
def test_any_input_gives_numbers_within_their_range(spectrum, angles):
    found = algorithm(discarded_p=0).run(block([[spectrum]], [angles], SENSORS["seviri"].bands)).estimates
    for name, top in (("LAI", 8), ("FAPAR", 1), ("FVC", 1), ("cab", 120)):
        assert 0 <= found[name].value[0] <= top + 1e-9 and 0 <= found[name].error[0] < np.inf, name


def test_a_pixel_is_explained():
    observed = typical(lai=2)
    found = algorithm().explain(block([observed]))
    spectrum, lai, _ = ({mark.label: mark for mark in chart.marks} for chart in found.charts)
    np.testing.assert_array_equal(spectrum["observed"].y, observed[0])
    curve = np.interp(spectrum["observed"].x, spectrum["fitted"].x, spectrum["fitted"].y)
    np.testing.assert_allclose(curve, observed[0], atol=0.012)
    assert lai["posterior"].x[lai["posterior"].y.argmax()] == pytest.approx(2, abs=0.3)
    assert "LAI" in found.charts[2].ticks and found.charts[2].marks[1].y.shape == (5, 6)
    *terms, total = (size for name, size in found.budget if name.startswith("LAI"))
    assert np.linalg.norm(terms) == pytest.approx(total) == pytest.approx(found.result.estimates["LAI"].error[0])
