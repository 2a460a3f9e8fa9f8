import contextlib
import gc
import os
import shutil
import tempfile
import tomllib
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_configure(config):
    """The user's own cache and settings are never touched."""
    home = Path(tempfile.mkdtemp(prefix="vegaview-tests-"))
    os.environ["VEGAVIEW_CACHE"], os.environ["VEGAVIEW_CONFIG"] = str(home / "cache"), str(home / "config")
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    shared = Path(os.environ.setdefault("VEGAVIEW_TESTS_SHARE", str(home / "shared")))  # the workers inherit it
    (home / "cache").mkdir()
    for name in ("kernels", "models"):  # slow to make, so that one worker makes them for all
        (shared / name).mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(OSError):  # Windows may refuse links
            (home / "cache" / name).symlink_to(shared / name, target_is_directory=True)


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"the real data are not in {DATA}")
    return DATA


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo on a coarser grid."""
    from vegaview.base.progress import Progress
    from vegaview.demo.year import make_demo

    return make_demo(Progress(), tmp_path_factory.mktemp("simulated"), coarser=16)


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("VEGAVIEW_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def xarray_engine(tmp_path_factory, monkeypatch):
    """Registers the entry point that pyproject.toml declares today, however long ago the package was installed."""
    import xarray

    declared = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    (entry,) = declared["project"]["entry-points"]["xarray.backends"].items()
    (folder := tmp_path_factory.mktemp("site") / "vegaview-0.dist-info").mkdir()
    (folder / "METADATA").write_text("Name: vegaview\nVersion: 0\n")
    (folder / "entry_points.txt").write_text("[xarray.backends]\n" + " = ".join(entry))
    monkeypatch.syspath_prepend(folder.parent)
    xarray.backends.refresh_engines()


class Ran:
    def __init__(self, status, out, err):
        self.status, self.out, self.err = status, out, err

    def refused(self, *words):
        """One clear line on stderr, with all these words."""
        assert self.status in (1, 2), (self.status, self.out, self.err)
        assert len(self.err.splitlines()) == 1, self.err
        for word in words:
            assert str(word) in self.err, self.err


@pytest.fixture
def cli(capsys):
    """Runs the command in this process. It must succeed unless ok=False."""
    from vegaview.cli.main import main

    def run(*words, ok=True):
        try:
            status = main([str(word) for word in words])
        except SystemExit as exit:
            status = exit.code
        ran = Ran(status, *capsys.readouterr())
        assert not ok or status == 0, ran.err
        return ran

    return run


@pytest.fixture(autouse=True, scope="module")
def _collect():
    """Qt objects that a test left behind die here, and not in the next test's worker threads."""
    yield
    gc.collect()


@pytest.fixture
def bench():
    """A workbench without a window. It must log no error."""
    from scenes import Bench

    from vegaview.base.folders import log_file

    log_file().unlink(missing_ok=True)
    yield (made := Bench())
    made.close()
    assert not log_file().exists(), log_file().read_text()
