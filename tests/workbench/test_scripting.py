import shutil

import h5py
import numpy as np
import pytest
from builders import netcdf

from vegaview.io import stamp
from vegaview.workbench import edits
from vegaview.workbench.scripting import Interpreter

LAI = np.arange(24, dtype="f4").reshape(2, 3, 4) / 10


@pytest.fixture
def python(bench, tmp_path):
    bench.open([netcdf(tmp_path / "lai.nc", {"LAI": (LAI, {})}, [12.5, 11.5, 10.5], [0.5, 1.5, 2.5, 3.5], [0, 10])])
    bench.tasks.wait()
    return Interpreter(bench)


def added(python, source):
    assert python.run(source) == ""
    python.names["bench"].tasks.wait()
    return python.names["read"]()


def test_read_follows_the_date_and_the_filter(python, bench):
    bench.apply(edits.filter_by("value > 1.45"))
    expected = np.where(LAI[1] > 1.45, LAI[1], np.nan)
    np.testing.assert_allclose(python.names["read"](date=bench.series.times[1]), expected)
    assert python.run("[each[2, 3].item() for each in lonlat()]") == "[3.5, 10.5]\n"


def test_a_cube_becomes_a_series_and_undo_takes_it_back(python, bench):
    dates = bench.series.times
    found = added(python, "add_layer(np.ma.masked_less([read(date=d) for d in dates()], 0.25) - 1, '2 less', 'm')")
    assert bench.series.times == dates and bench.series.product == "2 less"
    np.testing.assert_allclose(found, np.where(LAI < 0.25, np.nan, LAI - 1)[bench.index], atol=1e-6)
    bench.undo()
    bench.tasks.wait()
    assert bench.series.product == "LAI" and not bench.unsaved


@pytest.mark.parametrize("name", ["LAI", "time", "a/b: é", "flag", "", "error", "LAI_err"])
def test_any_name_and_any_values_come_back(python, bench, name):
    values = [[-9999, 0, 255], [1e6, 1e-9, np.nan]]
    python.names["values"] = values
    np.testing.assert_array_equal(added(python, f"add_layer(values, {name!r}, bounds=(10, -5, 16, -1))"), values)
    assert python.run("[each[0, 0].item() for each in lonlat()]") == "[11.0, -2.0]\n"


def test_what_comes_of_simulated_data_says_so(python, bench, tmp_path):
    with h5py.File(path := shutil.copy(tmp_path / "lai.nc", tmp_path / "made-up.nc"), "a") as file:
        file.attrs.update(stamp.make({}, simulated=True))
    bench.open([path])
    bench.tasks.wait()
    assert added(python, "add_layer(read() > 0.85, 'dense')").tolist() == (LAI[bench.index] > 0.85).tolist()
    assert bench.series.product == "dense" and bench.series.simulated


@pytest.mark.parametrize(
    ("source", "told"),
    [
        ("add_layer(np.zeros((4, 3)))", "the array has 4 × 3 pixels, but the active layer has 3 × 4"),
        ("add_layer(np.zeros((5, 3, 4)))", "5 in all"),
        ("add_layer(['a'])", "real numbers"),
        ("add_layer([[1]], bounds=(0, 0, 1, 100))", "bounds must be"),
        ("read('error')", "states no errors"),
        ("read(date='soon')", "is no date"),
        ("1 +* 2", "SyntaxError"),
        ("print('a'); 1 / 0", 'a\nTraceback (most recent call last):\n  File "<console>"'),
        ("raise SystemExit", "stays open"),
        ("input()", "EOFError"),
        ("help(add_layer)", "Lays an array over the map"),
    ],
)
def test_mistakes_are_told(python, bench, source, told):
    assert told in python.run(source) and bench.tasks.idle
