"""The two-stream inversion against the worked values, scipy, and ten years of real albedo."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from vegaview.algorithms.observations import Albedo
from vegaview.algorithms.protocol import Block
from vegaview.algorithms.two_stream.albedo_table import AlbedoTable, solve
from vegaview.algorithms.two_stream.stream_fit import HIGHEST, LOWEST, Prior, fit_albedo, fluxes
from vegaview.algorithms.two_stream.tip import TwoStream, TwoStreamParameters
from vegaview.algorithms.vega import endmembers

DECIDUOUS = ["DE-Hai", "US-Bar", "US-Dk2", "US-Ha2", "US-MMS"]


def block(visible, infrared, snow=False, share=0.05):
    value = np.array(np.broadcast_arrays(np.atleast_1d(visible), infrared), float)
    count = value.shape[1]
    albedo = Albedo(value, np.maximum(share * value, 0.0025), np.full(count, snow), np.full(count, 5, np.uint8))
    return Block(albedo, {}, lambda: np.zeros(count, np.uint8))


def algorithm(**settings):
    return TwoStream(TwoStreamParameters(**settings), endmembers.default())


def test_the_worked_fluxes():
    found = fluxes([[2, 0.17, 1, 0.1, 0.7, 2, 0.18], [2, 0.7, 2, 0.18, 0.17, 1, 0.1]])
    np.testing.assert_allclose(found, [[0.043074, 0.263735, 0.736326], [0.263735, 0.043074, 0.426122]], atol=1e-6)


@pytest.mark.parametrize(("leaves", "expected"), [("standard", (2.45, 3.99, 0.796)), ("green", (1.46, 0.43, 0.659))])
def test_the_worked_inversions(leaves, expected):
    found = algorithm(leaves=leaves).run(block(0.04, 0.30)).estimates
    np.testing.assert_allclose([found["LAI"].value[0], found["LAI"].error[0]], expected[:2], atol=0.007)
    assert found["FAPAR"].value[0] == pytest.approx(expected[2], abs=0.0007)
    assert found["FVC"].value[0] == pytest.approx(1 - np.exp(-expected[0] / 2), abs=0.002)


def test_the_model_is_smooth_where_its_formula_divides_by_zero():
    omega = 1 - 1.41**2 / 4  # with d = 1, k² = 4·(1 − ω), and so kμ = 1
    below, at, above = fluxes([[2, omega + step, 1, 0.1, 0.7, 2, 0.18] for step in (-1e-3, 0, 1e-3)])
    np.testing.assert_allclose(at, (below + above) / 2, atol=1e-5)


@given(st.tuples(*(st.floats(low, high) for low, high in zip(LOWEST, HIGHEST, strict=True))))
def test_no_light_is_made(values):
    visible, infrared, fapar = fluxes(values)[0]
    assert min(visible, infrared, fapar) > -1e-6 and visible + fapar < 1 + 1e-6


@pytest.mark.parametrize(
    ("albedo", "snow"), [((0.03, 0.2), False), ((0.3, 0.42), False), ((0.15, 0.25), True), ((0.8, 0.55), True)]
)
def test_scipy_finds_no_better_optimum(albedo, snow):
    prior, error = Prior.of(snow=snow), np.maximum(0.05 * np.array(albedo), 0.0025)
    root = np.linalg.cholesky(prior.precision()).T

    def residuals(x):
        return np.r_[(fluxes(x)[0, :2] - albedo) / error, root @ (x - prior.mean)]

    theirs, ours = (
        least_squares(residuals, prior.mean, bounds=(LOWEST, HIGHEST), x_scale=prior.deviation),
        fit_albedo(np.array([albedo]), error[None], prior),
    )
    assert ours.chi_square[0] == pytest.approx(2 * theirs.cost, abs=1e-4)
    assert ours.values[0, 0] == pytest.approx(theirs.x[0], abs=0.01)


def test_the_table_gives_the_exact_solution_whoever_asks_first():
    albedo = np.random.default_rng(2).uniform([[0.02], [0.15]], [[0.07], [0.3]], (2, 1200))
    prior = Prior.of()
    exact, whole = solve(albedo, np.maximum(0.05 * albedo, 0.0025), prior), AlbedoTable(prior, 0.05, 0.0025)
    found = whole.look_up(albedo)
    assert np.abs(found - exact)[0].max() < 0.01 and np.abs(found - exact)[2].max() < 0.002
    np.testing.assert_allclose(found[[1, 3]], exact[[1, 3]], rtol=0.02, atol=0.005)
    with ThreadPoolExecutor(3) as pool:
        parts = pool.map(AlbedoTable(prior, 0.05, 0.0025).look_up, np.split(albedo[:, :120], 12, axis=1))
    np.testing.assert_array_equal(np.hstack(list(parts)), found[:, :120])


def test_the_errors_of_the_input_count():
    usual, poor = (algorithm(leaves="green").run(block(0.04, 0.3, share=share)).estimates for share in (0.05, 0.3))
    assert poor["LAI"].error[0] > 2 * usual["LAI"].error[0]


def test_deserts_are_bare_and_snow_without_a_flag_is_no_forest():
    result = algorithm().run(block([0.45, 0.85], [0.65, 0.6]))
    lai = result.estimates["LAI"]
    assert lai.code.tolist() == [0, -80] and lai.value[0] < 0.01 and result.own_flag.tolist() == [1, 1]
    flagged = algorithm().run(block(0.85, 0.6, snow=True))
    assert flagged.estimates["LAI"].value[0] < 0.01 and flagged.own_flag[0] == 2


def test_deciduous_forests_leaf_out_and_snow_makes_no_peak(data):
    table = pd.read_csv(data / "brdf/modis-white-sky-albedo-24-sites.csv")
    table = table[table.site.isin([*DECIDUOUS, "US-Me2", "US-Ne1", "FI-Hyy"])]
    lai = algorithm().run(block(table.bhr_vis, table.bhr_nir, table.snow_qa > 0)).estimates["LAI"]
    assert not lai.code.any()
    for site, rows in table.assign(lai=lai.value).groupby("site"):
        summer, winter = (rows.lai[rows.day_of_year.between(*days)] for days in ((170, 230), (1, 80)))
        assert site not in DECIDUOUS or summer.median() > max(3 * winter.median(), 1.5), site
        snowy = rows.lai[rows.snow_qa > 0]
        assert snowy.empty or (snowy.median() < summer.median() and snowy.max() < 1.5 * summer.median()), site


def test_a_pixel_is_explained():
    found = algorithm(leaves="green").explain(block(0.04, 0.30))
    assert found.verdicts[1].startswith("LAI 1.45") and not any(check.holds for check in found.checks)
    unseen, noise, total = (size for _, size in found.budget)
    assert np.hypot(unseen, noise) == pytest.approx(total) == pytest.approx(0.43, abs=0.005)
    marks = {mark.label: mark for mark in found.charts[0].marks}
    np.testing.assert_allclose(marks["fitted"].y[::2], marks["observed"].y, atol=0.002)
    assert "does not fit" in algorithm().explain(block(0.85, 0.6)).verdicts[0]
