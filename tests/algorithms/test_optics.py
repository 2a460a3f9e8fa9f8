"""PROSPECT-D and 4SAIL against the worked values, a peer and conservation laws."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vegaview.algorithms.optics import ground
from vegaview.algorithms.optics.prosail import Canopy, Geometry, Soil, simulate
from vegaview.algorithms.optics.sensors import SENSORS, Band, sensor_named
from vegaview.algorithms.optics.spectral_tables import WAVELENGTHS, coarse_sampling, fine_sampling, sunlit_par
from vegaview.base.errors import VegaviewError

WORKED = Canopy(
    layers=[1.5, 1.8, 1.3], chlorophyll=[40, 20, 60], carotenoids=[8, 5, 12], anthocyanins=[0, 2, 0], brown=[0, 0.5, 0],
    water=[0.01, 0.02, 0.015], dry_matter=[0.009, 0.005, 0.004], lai=[3, 0.5, 6], leaf_angle=[57, 70, 40],
    hot_spot=[0.1, 0.2, 0.05],
)  # fmt: skip
WORKED_GEOMETRY = Geometry([30, 50, 35], [10, 0, 35], [90, 0, 0])
TRIPLE = [Band(str(centre), centre, 1) for centre in (665, 865, 1610)]
RANGES = {
    "layers": (1, 3), "chlorophyll": (0, 100), "carotenoids": (0, 25), "anthocyanins": (0, 10), "brown": (0, 1.5),
    "water": (0.001, 0.05), "dry_matter": (0.001, 0.03), "lai": (0, 9), "leaf_angle": (10, 85), "hot_spot": (0, 0.6),
}  # fmt: skip


def worked(bands):
    return simulate(WORKED, ground.classic_soil([1, 0.8, 1], [1, 0.3, 0]), WORKED_GEOMETRY, bands)


def random_cases(count):
    random = np.random.default_rng(5)
    canopy = Canopy(**{name: random.uniform(*span, count) for name, span in RANGES.items()})
    return canopy, Geometry(*random.uniform(0, [[75], [70], [180]], (3, count)))


def test_the_worked_values():
    found = worked(TRIPLE)
    expected = [[0.026782, 0.440715, 0.242343], [0.065498, 0.164604, 0.184401], [0.031735, 0.768097, 0.335237]]
    np.testing.assert_allclose(found.reflectance, expected, atol=1e-5)
    np.testing.assert_allclose(found.fapar, [0.834858, 0.294484, 0.965341], atol=1e-5)
    np.testing.assert_allclose(found.fvc, [0.790098, 0.145402, 0.985798], atol=1e-5)


def test_the_worked_leaves_and_band_means(data):
    table, found = pd.read_csv(data / "optics/prosail-worked-values.csv"), worked(TRIPLE)
    np.testing.assert_allclose(found.leaf_reflectance, table.filter(like="leaf_r"), atol=1e-5)
    np.testing.assert_allclose(found.leaf_transmittance, table.filter(like="leaf_t"), atol=1e-5)
    means = worked(SENSORS["sentinel-2"].red_nir_swir).reflectance
    np.testing.assert_allclose(means, table[["B4", "B8A", "B11"]], atol=3e-4)


def test_a_peer_gives_the_same_spectra():
    import prosail

    canopy, geometry = random_cases(40)
    canopy.lai[0], canopy.hot_spot[1], geometry.sun[2], geometry.view[3], canopy.layers[4] = 0, 0, 0, 0, 1
    geometry.view[5], geometry.azimuth[5], geometry.azimuth[6] = geometry.sun[5], 0, 180
    soils = ground.measured_soils()[:40]
    ours = simulate(canopy, soils, geometry).reflectance
    for i, spectrum in enumerate(ours):
        n, cab, car, ant, brown, cw, cm, lai, angle, hot = (getattr(canopy, name)[i] for name in RANGES)
        angles = (each[i] for each in geometry)
        theirs = prosail.run_prosail(
            n, cab, car, brown, cw, cm, lai, angle, hot, *angles, ant=ant, prospect_version="D", rsoil0=soils[i]
        )
        np.testing.assert_allclose(spectrum, theirs, atol=2e-5, err_msg=f"case {i}")


@pytest.mark.parametrize(
    ("sensor", "file"), [("sentinel-2", "sentinel2a"), ("modis", "modis"), ("avhrr", "avhrr-metop-b")]
)
def test_flat_bands_stand_for_the_measured_responses(data, sensor, file):
    responses = pd.read_csv(data / f"optics/srf-{file}.csv", index_col="nm").reindex(WAVELENGTHS, fill_value=0)
    bands = SENSORS[sensor].bands
    weights = responses[[band.name for band in bands]].to_numpy()
    np.testing.assert_allclose(
        worked(bands).reflectance, worked(None).reflectance @ weights / weights.sum(0), atol=0.004
    )


def test_a_few_wavelengths_stand_for_a_band():
    canopy, geometry = random_cases(30)
    spectra = simulate(canopy, Soil(), geometry).reflectance
    for fine in (*(fine_sampling(sensor.bands) for sensor in SENSORS.values()), sunlit_par()):
        coarse = coarse_sampling(fine)
        assert len(coarse.nodes) < len(fine.nodes) / 10
        exact = spectra[:, fine.nodes] @ fine.weights.T
        assert np.abs(spectra[:, coarse.nodes] @ coarse.weights.T - exact).mean(axis=0).max() < 0.0015


@given(
    st.builds(Canopy, **{name: st.floats(0 if low < 1 else low, high) for name, (low, high) in RANGES.items()}),
    st.builds(Soil, brightness=st.floats(0, 3), moisture=st.floats(0, 1), snow=st.floats(0, 1)),
    st.builds(Geometry, st.floats(0, 85), st.floats(0, 85), st.floats(-360, 360)),
)
def test_energy_is_conserved_and_sun_and_view_can_change_places(canopy, soil, geometry):
    found = simulate(canopy, soil, geometry, TRIPLE)
    assert (found.leaf_reflectance + found.leaf_transmittance <= 1).all()
    assert (found.reflectance >= -1e-9).all() and -1e-6 <= found.fapar[0] <= 1 and 0 <= found.fvc[0] <= 1
    swapped = simulate(canopy, soil, Geometry(geometry.view, geometry.sun, -geometry.azimuth), TRIPLE)
    np.testing.assert_allclose(swapped.reflectance, found.reflectance, atol=1e-6)


def test_wet_soil_is_darker_and_snow_is_bright_in_the_visible_only():
    dry, wet, snow = (
        simulate(Canopy(lai=0), soil, Geometry(), TRIPLE).reflectance[0]
        for soil in (Soil(), Soil(moisture=1), Soil(snow=1))
    )
    assert (wet > 0.4 * dry).all() and (wet < 0.7 * dry).all()
    assert snow[0] > 0.9 and 0.8 < snow[1] < snow[0] and snow[2] < 0.2


def test_what_the_models_cannot_do_is_refused():
    with pytest.raises(VegaviewError, match="'lai' is nan"):
        simulate(Canopy(lai=[1, np.nan]), Soil(), Geometry())
    with pytest.raises(VegaviewError, match="'sun' is 95"):
        simulate(Canopy(), Soil(), Geometry(95))
    with pytest.raises(VegaviewError, match="10800 nm lies outside"):
        simulate(Canopy(), Soil(), Geometry(), [Band("IR", 10800, 1000)])
    with pytest.raises(VegaviewError, match="MODIS has no band 'B8A'"):
        sensor_named("MODIS").band("B8A")
