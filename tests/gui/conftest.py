import gc
import threading

import numpy as np
import pytest
from builders import netcdf
from driver import Driver


@pytest.fixture
def app(qtbot, tmp_path, monkeypatch):
    """The real window, driven by mouse and keyboard. It must log no error and leave no thread behind."""
    from vegaview.base.folders import log_file

    monkeypatch.setenv("VEGAVIEW_CONFIG", str(tmp_path / "config"))
    log_file().unlink(missing_ok=True)
    driver = Driver(qtbot, monkeypatch)
    yield driver
    driver.close()
    gc.enable()
    assert not [thread.name for thread in threading.enumerate() if thread.name.startswith("vegaview")]
    assert not log_file().exists(), log_file().read_text()


@pytest.fixture
def ramp(tmp_path):
    """Four dates from 0 to 20°N and E. LAI is a tenth of the whole degrees of latitude, plus the date's position."""
    lat, lon = np.arange(19.5, 0, -1), np.arange(0.5, 20)
    lai = np.broadcast_to(np.arange(4)[:, None, None] + np.floor(lat)[:, None] / 10, (4, 20, 20)).astype("f4")
    return netcdf(tmp_path / "lai.nc", {"LAI": (lai, {})}, lat, lon, [0, 10, 20, 30])
