import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

import vegaview
from vegaview.algorithms.learned import model_store
from vegaview.algorithms.learned.gaussian_process import Kernel, fit_process, likeliest_kernel, spanning
from vegaview.algorithms.learned.learned_model import features
from vegaview.algorithms.learned.learned_parameters import Priors
from vegaview.algorithms.learned.model_file import load_model, save_model
from vegaview.algorithms.learned.simulation_fit import draw_cases
from vegaview.algorithms.observations import Reflectance
from vegaview.algorithms.optics.sensors import SENSORS
from vegaview.algorithms.protocol import Block
from vegaview.base.errors import FileError, VegaviewError
from vegaview.processing.settings import Settings

BOTH = pytest.mark.parametrize("name", ["prosail-gp", "field"])
SENTINEL = SENSORS["sentinel-2"]
FOREST, SOIL, SAND, PAINT = [0.025, 0.35, 0.16], [0.18, 0.26, 0.38], [0.45, 0.55, 0.66], [0.5, 0.08, 0.8]


def block(spectra, error=0.01, dtype=float, sensor="sentinel-2"):
    value = np.array(spectra, dtype).T[None].copy()
    count, bands = value.shape[2], SENSORS[sensor].red_nir_swir
    angles, days, flag = np.zeros((1, 3, count), dtype), np.zeros((1, count), dtype), np.full(count, 5, np.uint8)
    seen = Reflectance(sensor, bands, value, np.full_like(value, error), angles, days, flag)
    return Block(seen, {}, lambda: np.zeros(count, np.uint8))


def built(name, **values):
    return Settings(algorithm=name).with_values(values).build()


def rmsd(a, b):
    return np.sqrt(np.mean((np.asarray(a) - b) ** 2))


def test_the_process_agrees_with_scikit_learn():
    rng = np.random.default_rng(0)
    x, others, weight = rng.uniform(size=(150, 3)), rng.uniform(size=(40, 3)), rng.uniform(0.3, 3, 150)
    y, kernel = np.column_stack([np.sin(4 * x[:, 0]) * x[:, 1], x[:, 2]]), Kernel(np.array([0.3, 0.5, 0.8]), 0.05)
    process = fit_process(kernel, spanning(kernel, x, 1e-8), x, y, weight)
    peer = GaussianProcessRegressor(RBF(kernel.lengths), alpha=kernel.noise / weight, optimizer=None).fit(x, y)
    mean, slopes, variance = process.predict(others)
    expected, deviation = peer.predict(others, return_std=True)
    assert mean == pytest.approx(expected, abs=1e-4) and variance == pytest.approx(deviation[:, 0] ** 2, abs=1e-4)
    for band, step in enumerate(1e-4 * np.eye(3)):
        expected = (peer.predict(others + step) - peer.predict(others - step)) / 2e-4
        assert slopes[:, :, band] == pytest.approx(expected, abs=1e-3)


def test_the_likeliest_kernel_is_that_of_scikit_learn():
    rng = np.random.default_rng(1)
    x = rng.uniform(size=(120, 2))
    y = np.sin(6 * x[:, 0]) * np.cos(3 * x[:, 1]) + rng.normal(0, 0.1, 120)
    peer = GaussianProcessRegressor(ConstantKernel() * RBF([0.3, 0.3]) + WhiteKernel(0.01)).fit(x, y).kernel_
    found = likeliest_kernel(x, y[:, None], np.ones(120), 0.01, 1e-5)
    assert found.lengths == pytest.approx(peer.k1.k2.length_scale, rel=0.02)
    assert found.noise == pytest.approx(peer.k2.noise_level / peer.k1.k1.constant_value, rel=0.05)


@pytest.mark.parametrize("count", [3, 10])
def test_the_shipped_process_is_the_exact_one_on_the_default_simulations(count, own_cache):
    """It fails when PROSAIL or the priors change: run packaging/make_models.py then."""
    bands = (*SENTINEL.red_nir_swir, *(each for each in SENTINEL.bands if each not in SENTINEL.red_nir_swir))[:count]
    model, cases = load_model(model_store.shipped_path(bands)), draw_cases(Priors(), bands)
    kernel, others = model.base.kernel, features(draw_cases(Priors(seed=7, cases=200), bands).noisy)
    peer = GaussianProcessRegressor(RBF(kernel.lengths), alpha=kernel.noise, optimizer=None, normalize_y=True)
    expected = peer.fit(features(cases.noisy), cases.truth).predict(others)
    assert model.base.mean(others) == pytest.approx(expected, abs=0.01)


def test_every_sensor_has_its_shipped_process():
    for sensor in SENSORS.values():
        assert load_model(model_store.shipped_path(sensor.red_nir_swir)).bands == sensor.red_nir_swir


def test_two_errors_cover_other_simulations():
    cases = draw_cases(Priors(seed=3, cases=1500), SENTINEL.red_nir_swir)
    result = built("prosail-gp").run(block(cases.noisy, error=0))
    for (value, error, _), truth in zip(result.estimates.values(), cases.truth.T, strict=True):
        assert 0.92 < np.mean(np.abs(value - truth) <= 2 * error) < 0.98
    assert 0.002 < result.own_flag.mean() < 0.03


@BOTH
def test_rasters_get_what_tables_get(name):
    rng = np.random.default_rng(2)
    spectra = np.vstack([draw_cases(Priors(cases=2000), SENTINEL.red_nir_swir).noisy, rng.uniform(-0.1, 1.2, (500, 3))])
    exact, fast = (built(name).run(block(spectra, dtype=dtype)) for dtype in (float, np.float32))
    for variable, tolerance in (("LAI", 0.02), ("FAPAR", 0.003), ("FVC", 0.003)):
        assert fast.estimates[variable].value == pytest.approx(exact.estimates[variable].value, abs=tolerance)
        assert fast.estimates[variable].error == pytest.approx(exact.estimates[variable].error, rel=0.08, abs=tolerance)
    assert np.mean(fast.own_flag == exact.own_flag) > 0.98


@BOTH
def test_the_error_joins_the_methods_own_with_the_inputs(name):
    """The input's share is compared with the spread of retrievals from spectra with that noise."""
    algorithm, pixel = built(name), np.array([0.05, 0.3, 0.2])
    own, both = (algorithm.run(block([pixel], error)).estimates["LAI"].error[0] for error in (0, 0.002))
    shaken = algorithm.run(block(np.random.default_rng(4).normal(pixel, 0.002, (2000, 3)))).estimates["LAI"].value
    assert own > 0.3 and np.sqrt(both**2 - own**2) == pytest.approx(shaken.std(), rel=0.06)


@BOTH
@given(st.lists(st.floats(-0.5, 2), min_size=3, max_size=3), st.floats(0, 1))
def test_any_spectrum_gets_numbers_within_range(name, spectrum, error):
    found = built(name).run(block([spectrum], error)).estimates
    for variable, highest in (("LAI", 10), ("FAPAR", 1), ("FVC", 1)):
        assert 0 <= found[variable].value[0] <= highest and 0 < found[variable].error[0] <= highest / 2


def test_flags_say_what_was_not_seen():
    pixels = block([FOREST, SOIL, SAND, PAINT])
    assert built("prosail-gp").run(pixels).own_flag.tolist() == [0, 0, 0, 1]
    assert built("field").run(pixels).own_flag.tolist() == [0, 0, 2, 3]


@BOTH
def test_a_canopy_has_the_same_lai_through_another_sensor(name):
    bands = (*SENTINEL.red_nir_swir, *SENSORS["seviri"].red_nir_swir)
    clean = draw_cases(Priors(seed=5, cases=300), bands).clean

    def lai(spectra, sensor):
        return built(name).run(block(spectra, sensor=sensor)).estimates["LAI"].value

    own = lai(clean[:, :3], "sentinel-2")
    assert rmsd(lai(clean[:, 3:], "seviri"), own) < min(0.2, 0.7 * rmsd(lai(clean[:, 3:], "sentinel-2"), own))


def test_prosail_gp_on_field_plots(data):
    plots = pd.read_csv(data / "field/grounded-eo-200-all-bands.csv")
    three, ten = (vegaview.retrieve_arrays(each, algorithm="prosail-gp") for each in (plots.iloc[:, :3], plots))
    for found in (three, ten):
        assert rmsd(found["lai"], plots.field_lai) < 1 and abs(np.mean(found["lai"] - plots.field_lai)) < 0.3
        assert rmsd(found["fapar"], plots.field_fapar) < 0.155 and found["lai_kind"] == "effective"
    plots.loc[:9, "B5"] = np.nan
    mixed = vegaview.retrieve_arrays(plots, algorithm="prosail-gp")
    assert (
        mixed["lai"] == pytest.approx([*three["lai"][:10], *ten["lai"][10:]]) and rmsd(three["lai"], ten["lai"]) > 0.1
    )
    assert "only red, NIR and SWIR" in str(mixed["note"])


def test_the_shipped_model_holds_no_plot(data):
    plots = features(pd.read_csv(data / "field/grounded-eo-200.csv").to_numpy()[:, :3])
    for process in load_model(model_store.FIELD).corrections.values():
        assert np.abs(process.centres[:, None] - plots).max(axis=2).min() > 5e-4


def test_other_priors_train_a_process_that_is_kept(own_cache, monkeypatch):
    monkeypatch.setattr(model_store, "_simulation_model", model_store._simulation_model.__wrapped__)  # no memory

    def lai(**priors):
        return built("prosail-gp", **priors).run(block([FOREST])).estimates["LAI"].value[0]

    sparse = {"lai_max": 2, "cases": 400}
    assert 1.2 < (first := lai(**sparse)) < 2.2 and lai() > 2.8
    (kept,) = (own_cache / "models").iterdir()
    written = kept.stat().st_mtime_ns
    assert lai(**sparse) == first and kept.stat().st_mtime_ns == written
    kept.write_bytes(kept.read_bytes()[:900])
    assert lai(**sparse) == first


def test_priors_that_contradict_are_refused():
    with pytest.raises(VegaviewError, match="'lai_min' is 5, which is above 'lai_max'"):
        Priors(lai_min=5, lai_max=4)
    with pytest.raises(VegaviewError, match="either 'model' or 'soil_mean'"):
        Priors(model="mine.npz", soil_mean=1)
    assert Settings(Priors(model="mine.npz"), "field").parameters.model is None


@BOTH
def test_a_pixel_is_explained(name):
    usual, strange = (built(name).explain(block([each])) for each in (FOREST, PAINT))
    assert "within what the model has seen" in usual.verdicts[-1] and "unlike" in strange.verdicts[-1]
    assert not any(check.holds for check in usual.checks) and all(check.holds for check in strange.checks)
    *terms, total = (size for term, size in usual.budget if term.startswith("LAI"))
    assert np.linalg.norm(terms) == pytest.approx(total) == usual.result.estimates["LAI"].error[0]
    red, nir, _ = usual.charts[2].marks[0].y
    assert red < 0 < nir


def version_1(path, header=(), **changed):
    """The format as docs/learned-retrievals.md states it: one centre, at the features of (0.07, 0.34, 0.23)."""
    about = {
        "format": "vegaview-model",
        "version": 1,
        "algorithm": "prosail-gp",
        "bands": SENTINEL.red_nir_swir,
        "lai_kind": "effective",
        "processes": {"simulations": {"noise": 1.0, "edge": 0.8}},
        "about": {"priors": {}},
    }
    arrays = {
        "vegaview-model": np.frombuffer(json.dumps(about | dict(header)).encode(), np.uint8),
        "scatter": np.full((3, 21), 0.2),
        "simulations.lengths": np.array([0.1, 0.2, 0.3]),
        "simulations.centres": np.array([[0.3, 0.6, 0.5]]),
        "simulations.weights": np.array([[0.5, 2.0, 0.4]]),
        "simulations.offset": np.array([0.1, 1.0, 0.2]),
        "simulations.precision": np.array([[2.0]]),
    }
    np.savez(path, **(arrays | changed))
    return path


def test_a_file_of_version_1_gives_the_numbers_worked_out_on_paper(tmp_path):
    path = version_1(tmp_path / "m.npz")
    found = built("prosail-gp", model=path).run(block([[0.07, 0.34, 0.23], [0.14, 0.34, 0.23]], error=0))
    assert found.estimates["LAI"].value == pytest.approx([3, 1 + 2 * np.exp(-0.5)])
    assert found.estimates["LAI"].error[0] == pytest.approx(0.2 * np.sqrt(1 + 1 / 4))


class Loud:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


def test_files_that_are_no_models_are_refused(tmp_path):
    path = tmp_path / "m.npz"
    faults = {
        "newer": lambda: version_1(path, {"version": 2}),
        "damaged.*allow_pickle": lambda: version_1(path, scatter=np.array([Loud()])),
        "damaged.*scatter": lambda: version_1(path, scatter=np.full((3, 21), np.nan)),
        "damaged.*lengths": lambda: version_1(path, **{"simulations.lengths": np.ones(2)}),
        "damaged": lambda: path.write_bytes(model_store.FIELD.read_bytes()[:5000]),
        "not a model": lambda: path.write_bytes(pickle.dumps(Loud())),
        "no such file": path.unlink,
    }
    for words, spoil in faults.items():
        spoil()
        with pytest.raises(FileError, match=f"m.npz: .*{words}"):
            built("field", model=path).run(block([FOREST]))
    with pytest.raises(FileError, match="for the algorithm prosail-gp, not for field"):
        built("field", model=version_1(path)).run(block([FOREST]))


def test_a_model_file_that_changes_is_read_again(tmp_path):
    model, path = load_model(model_store.FIELD), tmp_path / "m.npz"
    for kind in ("effective", "true"):
        save_model(replace(model, lai_kind=kind), path)
        assert built("field", model=path).lai_kind == kind
