import gc
import threading

import pytest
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
