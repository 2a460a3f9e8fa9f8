"""The client is patient with faults, keeps only whole files, and keeps passwords to itself."""

import gzip
import os
import random
import ssl
import subprocess
import sys
import threading
import time
from dataclasses import replace
from datetime import date

import httpx
import numpy as np
import pytest
import trustme
from hypothesis import given
from hypothesis import strategies as st
from mock_fixtures import *  # noqa: F403
from mock_server import PAGE, Reply, Server, as_json, data_files, dead_address
from mock_services import PASSWORD, USER, LsaSaf, Stac

import vegaview
from vegaview.base import limits
from vegaview.base.errors import Cancelled
from vegaview.base.progress import Progress
from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon, Sinusoidal
from vegaview.io.tables.sites import Site
from vegaview.remote import downloading
from vegaview.remote.areas import areas_of_box, areas_of_sites
from vegaview.remote.net import opendap
from vegaview.remote.net.logins import Login, find_login, remember_login
from vegaview.remote.orders import Order
from vegaview.remote.providers import PROVIDERS
from vegaview.remote.services.planetary_service import storage_of

NAME = "HDF5_LSASAF_MSG_LAI_MSG-Disk_202007010000"
DATA = b"\x89HDF\r\n\x1a\n" + bytes(60) + random.Random(1).randbytes(400_000)
DAY = date(2020, 7, 1)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def get(cli, lsasaf, out):
    lsasaf.add("MSG/MDLAI/HDF5", NAME, DATA)

    def run(*more, url=lsasaf.url, end=DAY, ok=True):
        words = ("--product", "MDLAI", "--start", DAY, "--end", end, "-o", out, "--url", url)
        return cli("download", "lsasaf", *words, *more, ok=ok)

    return run


def cut_at(size, **more):
    return lambda reply: replace(reply, stop_at=size, **more)


def command(lsasaf, out, before=""):
    code = f"{before}\nimport sys; from vegaview.cli.main import main; sys.exit(main())"
    words = ["--product", "MDLAI", "--start", str(DAY), "--end", str(DAY), "-o", str(out), "--url", lsasaf.url]
    return [sys.executable, "-c", code, "download", "lsasaf", *words]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("where", [NAME, "07/01/$", "07/$"])
@pytest.mark.parametrize("fault", [Reply(PAGE, 502), Reply(PAGE), Reply(b""), cut_at(50)], ids=range(4))
def test_passing_faults_are_retried(get, lsasaf, out, where, fault):
    lsasaf.fail(where, fault, times=2)
    assert get().err == "" and (out / NAME).read_bytes() == DATA
    assert sorted(os.listdir(out)) == [NAME, "vegaview-credit.txt", "vegaview-download.json"]


@pytest.mark.parametrize("page", [PAGE, PAGE * 99], ids=["short", "long"])
def test_a_web_page_is_never_saved_and_stops_no_other_date(get, lsasaf, out, page):
    lsasaf.add("MSG/MDLAI/HDF5", other := NAME.replace("0701", "0702"), DATA)
    lsasaf.fail(NAME, Reply(page), times=99)
    get(end="2020-07-02", ok=False).refused(NAME, "a web page")
    assert data_files(out) == [other] and not (out / ".vegaview-unfinished").exists()


def test_a_listing_that_fails_is_no_gap(get, lsasaf):
    lsasaf.fail("07/01/$", Reply(PAGE, 503), times=99)
    get(ok=False).refused("503")


def test_an_hdf5_file_that_ends_early_is_refused(get, lsasaf, out, tmp_path):
    from builders import vega

    whole = vega(tmp_path / "made", np.zeros((9, 9))).read_bytes()
    lsasaf.fail(NAME, Reply(whole[:-100], sized=False), times=99)
    get(ok=False).refused("cut short")
    assert data_files(out) == []


@pytest.mark.parametrize("ranges", [True, False])
def test_a_cut_transfer_resumes(get, lsasaf, out, ranges):
    lsasaf.ranges = ranges
    lsasaf.fail(NAME, cut_at(40_000), times=9 if ranges else 2)
    get()
    assert (out / NAME).read_bytes() == DATA
    assert not ranges or sum(each.sent for each in lsasaf.asked(NAME)) <= len(DATA) + 9


def test_a_file_that_changed_meanwhile_starts_anew(get, lsasaf, out):
    newer = DATA[:68] + DATA[:67:-1]
    lsasaf.fail(NAME, lambda reply: lsasaf.add("MSG/MDLAI/HDF5", NAME, newer) or replace(reply, stop_at=90_000))
    get()
    assert (out / NAME).read_bytes() == newer


def test_a_kill_leaves_no_file_and_the_next_run_resumes(get, lsasaf, out):
    lsasaf.fail(NAME, cut_at(300_000, stall=True))
    with subprocess.Popen(command(lsasaf, out)) as process:
        try:
            wait_for(lambda: sum(path.stat().st_size for path in out.glob(".*/*.part")) == 300_000)
            get(ok=False).refused("another download")
        finally:
            process.kill()
    assert data_files(out) == []
    get()
    assert (out / NAME).read_bytes() == DATA and lsasaf.asked(NAME)[-1].sent == len(DATA) - 299_999


@pytest.mark.skipif(sys.platform == "win32", reason="it limits the size of files")
def test_a_disk_that_fills_up(get, lsasaf, out):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (99_999, 99_999))"
    ran = subprocess.run(command(lsasaf, out, limit), capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (1, f"vegaview: {out / NAME}: cannot be written: file too large\n")
    assert data_files(out) == []


def test_a_disk_that_is_too_small_is_told_before(get, lsasaf, monkeypatch):
    usage = downloading.shutil.disk_usage(".")._replace(free=1000)
    monkeypatch.setattr(downloading.shutil, "disk_usage", lambda _: usage)
    get(ok=False).refused("not enough space", "400 kB")
    assert not lsasaf.asked(NAME)


def test_silence_times_out_and_cancelling_does_not_wait_for_it(get, lsasaf, out):
    lsasaf.fail(NAME, cut_at(0, stall=True), times=99)
    get("--timeout", 0.2, ok=False).refused("timed out")
    progress, before = Progress(), len(lsasaf.asked(NAME))
    threading.Thread(target=lambda: wait_for(lambda: len(lsasaf.asked(NAME)) > before) or progress.cancel()).start()
    with pytest.raises(Cancelled):
        downloading.download(Order("lsasaf", "MDLAI", DAY, DAY, url=lsasaf.url, timeout=9999), out, progress)
    assert time.monotonic() - lsasaf.log[-1].at < 50  # the server falls silent for 60 s


@pytest.mark.parametrize(
    "busy",
    [
        Reply(b"", 429, {"Retry-After": "0.4"}),
        as_json({"message": "Rate limit is exceeded. Try again in 0.4 seconds."}, 429),
    ],
)
def test_a_pause_that_is_asked_for_is_kept(get, lsasaf, busy):
    lsasaf.fail(NAME, busy)
    get()
    first, second = lsasaf.asked(NAME)
    assert second.at - first.at >= 0.4


def test_an_endless_pause_ends_the_download(get, lsasaf):
    lsasaf.fail(NAME, Reply(b"", 429, {"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}))
    get(ok=False).refused("again later")


def test_few_connections(get, lsasaf, out):
    for day in range(2, 31):
        lsasaf.add("MSG/MDLAI/HDF5", NAME.replace("0701", f"07{day:02}"))
    lsasaf.delay = 0.03
    get(end="2020-07-30")
    assert len(data_files(out)) == 30 and 2 <= lsasaf.most_at_once <= 8


def test_an_archive_keeps_its_layout_and_a_broken_file_is_replaced(get, lsasaf, out):
    for day in (2, 3):
        lsasaf.add("MSG/MDLAI/HDF5", NAME.replace("0701", f"070{day}"), DATA)
    names = [f"2020/07/0{day}/{NAME.replace('0701', f'070{day}')}" for day in (1, 2, 3)]
    for name, content in ((f"{names[0]}.bz2", b"BZh9"), (names[1], PAGE)):
        (out / name).parent.mkdir(parents=True)
        (out / name).write_bytes(content)
    get(end="2020-07-03")
    assert data_files(out) == [f"{names[0]}.bz2", *names[1:]] and (out / names[1]).read_bytes() == DATA


def test_wrong_password_no_password_and_no_network(get, lsasaf, monkeypatch, out):
    monkeypatch.setenv("LSASAF_PASSWORD", "mistaken")
    for day in range(2, 9):
        lsasaf.add("MSG/MDLAI/HDF5", NAME.replace("0701", f"070{day}"))
    ran = get(end="2020-07-08", ok=False)
    ran.refused("password", "LSASAF_PASSWORD", "wrong")
    assert "mistaken" not in ran.err and len(lsasaf.asked("HDF5_")) == 1
    monkeypatch.delenv("LSASAF_PASSWORD")
    get(ok=False).refused("needs a login", "signup")
    with dead_address() as url:
        get(url=url, ok=False).refused("cannot connect", "network")
    assert os.listdir(out) == []


def test_netrc_and_keyring_are_by_host(get, lsasaf, monkeypatch, tmp_path, out):
    monkeypatch.delenv("LSASAF_PASSWORD")
    provider, netrc = PROVIDERS["lsasaf"], tmp_path / "netrc"
    netrc.write_text("machine datalsasaf.lsasvcs.ipma.pt login a password b\ndefault login c password d")
    remember_login(provider, None, Login("e", "f"))
    assert find_login(provider, None).user == "a" and find_login(provider, lsasaf.url) is None
    remember_login(provider, lsasaf.url, Login(USER, PASSWORD))
    get()
    netrc.write_text("machine 127.0.0.1 login x password two words")
    (out / NAME).unlink()
    ran = get(ok=False)
    ran.refused("netrc")
    assert "words" not in ran.err


def test_a_password_follows_no_redirect_and_reaches_no_file(get, lsasaf, serve, out):
    other = serve(Server)
    other.fail("", Reply(DATA))
    lsasaf.fail(NAME, Reply(b"", 302, {"Location": f"{other.url}/file"}))
    get()
    assert (out / NAME).read_bytes() == DATA and "Authorization" not in other.log[0].headers
    assert not any(b"s3cret" in path.read_bytes() for path in out.iterdir())
    (out / NAME).unlink()
    lsasaf.fail(NAME, as_json({"message": f"no {PASSWORD}\x1b[0m"}, 400))
    assert "(no …[0m)" in get(ok=False).err
    assert "s3cret" not in get(url=lsasaf.url.replace("//", "//ada:s3cret@"), ok=False).err


def test_https_is_verified(get, serve, monkeypatch, tmp_path, lsasaf, out):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    secure = serve(LsaSaf, context)
    secure.files = lsasaf.files
    get(url=secure.url, ok=False).refused("certificate")
    assert secure.log == []
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    secure.fail(NAME, Reply(b"", 302, {"Location": lsasaf.url}))
    get(url=secure.url, ok=False).refused("plain HTTP")
    get(url=secure.url)
    assert lsasaf.log == [] and (out / NAME).read_bytes() == DATA


def test_a_proxy_is_used_and_sees_no_password_over_plain_http(get, lsasaf, ornl, monkeypatch, out):
    """Our own servers stand in as proxies, so the name mirror.test is never looked up."""
    monkeypatch.setenv("HTTP_PROXY", lsasaf.url)
    get(url="http://mirror.test", ok=False).refused("only over HTTPS")
    assert lsasaf.asked(f"^http://mirror.test/.*{NAME}") and not any("Authorization" in e.headers for e in lsasaf.log)
    monkeypatch.setenv("HTTP_PROXY", ornl.url)
    done = vegaview.download(
        "ornl", "MCD15A3H", "2020-01-01", "2020-01-01", out, lat=1, lon=1, url="http://mirror.test/v1"
    )
    assert len(done.files) == 1


def test_names_from_a_server_stay_in_the_folder(get, lsasaf, tmp_path, out):
    links = [f"..%2F..%2F{NAME}", f"..%5C{NAME}", f"C:{NAME}%00", f"{NAME}.exe", ".bashrc"]
    page = "".join(f'<tr><td class="fb-n"><a href="{link}">{link}</a></td></tr>' for link in links)
    lsasaf.fail("07/01/$", Reply(page.encode()))
    assert "2020-07-01" in get().err
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []


def test_replies_have_limits(get, lsasaf, monkeypatch, out):
    monkeypatch.setattr(limits, "REPLY_BYTES", 1 << 20)
    lsasaf.fail("07/01/$", Reply(gzip.compress(bytes(3 << 20)), headers={"Content-Encoding": "gzip"}))
    get(ok=False).refused("limit of 1 MiB")
    monkeypatch.setattr(limits, "DOWNLOAD_BYTES", 1 << 17)
    lsasaf.fail(NAME, Reply(DATA, sized=False))
    get(ok=False).refused("limit")
    assert os.listdir(out) == []


@pytest.fixture
def pc(serve):
    server = serve(Stac, "planetary-computer")
    server.add_modis("MCD15A3H", date(2020, 7, 3))
    return server


def from_pc(pc, out):
    return vegaview.download("planetary-computer", "MCD15A3H", DAY, "2020-07-03", out, lon=-2.1, lat=39.06, url=pc.root)


def test_tokens_are_renewed_when_refused_and_before_they_end(pc, out):
    pc.fail("FparExtra", lambda reply: pc.tokens.clear() or reply)
    assert len(from_pc(pc, out).files) == 6 and pc.issued == 2
    pc.lifetime = 59
    assert len(from_pc(pc, out / "again").files) == 6 and pc.issued >= 8


def test_a_date_appears_with_all_its_layers_or_not_at_all(pc, out):
    pc.fail("/Lai_500m", Reply(PAGE), times=99)
    with pytest.raises(vegaview.VegaviewError, match="a web page") as failure:
        from_pc(pc, out)
    assert data_files(out) == [] and "TOKEN" not in str(failure.value)
    pc.mend()
    pc.log.clear()
    assert len(from_pc(pc, out).files) == 6 and not pc.asked("_QC")


def test_a_failure_inside_gdal_is_not_taken_for_missing_pixels(pc, out):
    from mock_services import PIXEL, SINUSOIDAL, cog

    noise = np.random.default_rng(0).integers(0, 99, (900, 900), "u1")
    path = next(each for each in pc.files if "FparLai_QC" in each)
    whole = cog(noise, SINUSOIDAL, -800 * PIXEL, 9900 * PIXEL, PIXEL)
    pc.files[path] = whole[: len(whole) // 2]
    with pytest.raises(vegaview.VegaviewError, match="not a GeoTIFF that can be read"):
        from_pc(pc, out)
    assert data_files(out) == []


def test_pages_that_never_end_and_addresses_that_are_not_on_the_web(pc, out, tmp_path):
    pc.fail(
        "search", as_json({"features": [], "links": [{"rel": "next", "href": f"{pc.root}/search", "method": "POST"}]})
    )
    with pytest.raises(vegaview.VegaviewError, match="does not end"):
        from_pc(pc, out)
    pc.items[0]["assets"]["FparLai_QC"]["href"] = (tmp_path / "own.tif").as_uri()
    with pytest.raises(vegaview.VegaviewError, match="not on the web"):
        from_pc(pc, out)


def test_the_login_of_copernicus(cli, serve, logged_in, monkeypatch, out):
    from test_services import add_dekad

    server, other = serve(Stac, "copernicus"), serve(Server)
    add_dekad(server, 10, 6, 90)
    words = ("download", "copernicus", "--product", "LAI", "--start", DAY, "--end", "2020-07-10", "--lat", 39)
    words += ("--lon", -2, "-o", out, "--url", server.root)
    server.fail("token", Reply(b"", 307, {"Location": other.url}))
    cli(*words, ok=False).refused("not given the password")
    assert other.log == []
    with monkeypatch.context() as patch:
        patch.setenv("COPERNICUS_PASSWORD", "mistaken")
        cli(*words, ok=False).refused("COPERNICUS_PASSWORD", "wrong")
    server.fail("qflag", lambda reply: server.tokens.clear() or reply)
    cli(*words)
    assert server.issued == 2 and len(data_files(out)) == 3


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("lsasaf --product MDLIA", "did you mean 'MDLAI'"),
        ("lsasaf --product MDLAI --format hdf5 --lat 1 --lon 1", "only from NetCDF"),
        ("lsasaf --product MDLAI --lat 1", "both"),
        ("lsasaf --product MDLAI --lat 91 --lon 1", "latitude"),
        ("lsasaf --product MDLAI --bbox 5 0 1 1", "not a box"),
        ("lsasaf --product MDLAI --end 2019-01-01", "after the end"),
        ("lsasaf --product MDFVC", "does not exist"),
        ("ornl --product MCD15A3H", "needs a place"),
        ("ornl --product MOD99 --lat 1 --lon 1", "no product"),
        ("earth-search --product sentinel-2-l2a --lat 1 --lon 1 --bands B99", "no band"),
        ("nasa --product MDLAI", "no source"),
        ("lsasaf", "--product"),
    ],
)
def test_bad_orders(cli, serve, out, words, said):
    common = ("--start", DAY, "--end", DAY, "-o", out, "--url", serve(Server).url)
    cli("download", *common, *words.split(), ok=False).refused(said)
    assert not out.exists()


def test_nothing_of_the_network_is_loaded_unasked():
    code = (
        "import sys, vegaview.api, vegaview.cli.info; print({'httpx', 'keyring', 'vegaview.remote'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_the_storage_of_recorded_addresses():
    url = httpx.URL("https://modiseuwest.blob.core.windows.net/modis-061-cogs/MOD15A2H/18/04/2024193/a_Lai_500m.tif")
    assert storage_of(str(url)) == ("modiseuwest", "modis-061-cogs")


def test_the_text_of_hyrax():
    reply = b"Dataset: a.nc\nLAI.lon, 1.5, 2\nLAI.LAI[LAI.time=0][LAI.lat=4], 5, -10\n"
    reply += b"LAI.LAI[LAI.time=0][LAI.lat=3], 7, NaN\n"
    assert np.array_equal(opendap.values(reply)["LAI"], [5, -10, 7, np.nan], equal_nan=True)


@given(st.floats(-179, 170), st.floats(-70, 60), st.floats(0.001, 9), st.floats(0, 1), st.floats(0, 1))
def test_a_cut_holds_every_place_of_its_box(west, south, size, across, up):
    (area,) = areas_of_box((west, south, west + size, south + size))
    lon, lat = west + size * (0.001 + 0.998 * across), south + size * (0.001 + 0.998 * up)
    for grid in (
        Grid(LatLon(), -180, 90, 0.05, 0.05, 7200, 3600),
        Grid(Sinusoidal(), -2.1e7, 1e7, 500, 500, 84000, 40000),
    ):
        assert grid.cut(area.window(grid)).pixel_at(lon, lat)


@given(st.lists(st.text("aA1 ./\\:_é\0", max_size=5), min_size=1, max_size=5))
def test_any_names_of_sites_make_distinct_plain_folders(names):
    folders = [area.name for area in areas_of_sites([Site(name, 1, 2) for name in names], 1)]
    assert len({name.lower() for name in folders}) == len(names)
    assert all(name[0] != "." and not set(name) & set('/\\:*?"<>|_\0') for name in folders)


def test_a_box_across_longitude_180_is_two():
    assert [area.box for area in areas_of_box((179, -17, -179.5, -16))] == [
        (179, -17, 180, -16),
        (-180, -17, -179.5, -16),
    ]
