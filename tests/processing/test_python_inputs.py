"""What `vegaview.derive` and `vegaview.extract` take besides whole files."""

import json

import numpy as np
import pytest
import shapely
from builders import netcdf
from pytest import approx

import vegaview


@pytest.fixture
def cube(tmp_path):
    """Two dates near Madrid, whose means are 2, 3 and 4 from west to east."""
    values = np.broadcast_to(np.array([[[1, 2, 3]], [[3, 4, 5]]], "f4"), (2, 2, 3))
    netcdf(tmp_path / "a.nc", {"LAI": (values, {})}, [40.5, 40], [-4, -3.5, -3], [0, 10])
    return tmp_path / "a.nc"


def test_a_region_or_a_country_limits_an_operation(cube, tmp_path):
    east = tmp_path / "east.geojson"
    east.write_text(json.dumps(shapely.box(-3.2, 39, -2, 41).__geo_interface__))
    assert np.nanmean(vegaview.derive("aggregate", cube, by="all", region=east).LAI) == 4
    assert np.nanmean(vegaview.derive("aggregate", cube, by="all", country="Spain").LAI) == 3
    with pytest.raises(vegaview.VegaviewError, match="only one"):
        vegaview.derive("aggregate", cube, region=east, country="Spain")


def test_a_derived_dataset_is_extracted(cube):
    means = vegaview.derive("aggregate", cube, by="all")
    assert vegaview.extract(means, sites={"west": (-4, 40), "east": (-3, 40)}).value.tolist() == [2, 4]


def test_a_single_pixel_of_unknown_size_is_a_series(tmp_path):
    path = tmp_path / "a.nc"
    netcdf(path, {"LAI": (np.array([1, 4], "f4").reshape(2, 1, 1), {})}, [40], [-4], [0, 10])
    mean = vegaview.derive("aggregate", path, by="all")
    assert (mean.LAI.item(), mean.lat.item(), mean.lon.item()) == approx((2.5, 40, -4))
    assert "0.01°" in vegaview.open_series(path).notes
