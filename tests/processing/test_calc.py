"""`derive calc`, against NumPy, numerical derivatives and cases worked on paper."""

import json
import math
from datetime import datetime

import numpy as np
import pytest
import xarray
from builders import geotiff, netcdf, vega
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import vegaview
from vegaview.base.errors import VegaviewError
from vegaview.processing.calc.estimates import Estimate, evaluate, formula_tree
from vegaview.processing.calc.formula import Formula
from vegaview.processing.calc.formula_series import CalcRef
from vegaview.processing.calc.naming import terms_for
from vegaview.processing.derived.recipes import from_recipe, recipe_of
from vegaview.processing.through_time.pixel_story import story_of
from vegaview.series.catalogue import scan
from vegaview.series.store import Store

LAT, LON = np.arange(49.5, 46, -1), np.arange(0.5, 6)
PYTHON = {"abs": abs, "tanh": math.tanh, "sin": math.sin, "cos": math.cos, "min": min, "max": max, "exp": math.exp}
PYTHON |= {"sqrt": math.sqrt, "log": math.log, "log10": math.log10, "mean": lambda *x: sum(x) / len(x)}
FORMULAS = st.recursive(
    st.sampled_from(["a", "b", "a", "b", "2.0", "0.7"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner).map(" ".join)
        | inner.map("-{}".format)
        | st.builds(
            "{}({})".format, st.sampled_from(["", "abs", "tanh", "sin", "cos", "exp", "sqrt", "log", "log10"]), inner
        )
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max", "mean"]), inner, inner)
    ),
    max_leaves=6,
)


def estimated(text, **inputs):
    def meaning(name):
        value, error = inputs[str(name)]
        return Estimate(np.asarray(value, float), {str(name): error})

    with np.errstate(all="ignore"):
        return evaluate(formula_tree(text), meaning)


@settings(max_examples=300)
@given(FORMULAS, st.sampled_from([0, 0.4, 1]))
def test_values_are_pythons_and_errors_follow_the_numerical_derivatives(text, correlation):
    def python(a=1.3, b=0.45):
        return eval(text, PYTHON, {"a": a, "b": b})

    try:
        value = float(python())
        slopes = np.array([python(a=1.3 + 1e-7) - value, python(b=0.45 + 1e-7) - value], float) / 1e-7
    except (ArithmeticError, ValueError, TypeError):
        assume(False)
    found, parts = estimated(text, a=(1.3, 0.1), b=(0.45, 0.02)), slopes * [0.1, 0.02]
    assume(abs(value) < 1e4 and np.isfinite(found.error(correlation)))
    assert float(found.value) == pytest.approx(value, abs=1e-12)
    covariance = np.array([[1, correlation], [correlation, 1]])
    assert found.error(correlation) == pytest.approx(math.sqrt(parts @ covariance @ parts), rel=1e-3, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a > 1", [0, 1, np.nan]),
        ("a > 1 and b > 9", [0, 0, 0]),
        ("a > 1 or b > 4", [1, 1, 1]),
        ("not 0 < a < 1", [0, 1, np.nan]),
        ("where(a > 1, b)", [np.nan, 6, np.nan]),
        ("where(b < 7, a, -1)", [0.5, 2, -1]),
        ("(a ≥ 2) × b", [0, 6, np.nan]),
        ("a ^ 0 + max(a, 1) + clip(b, 5.5, 6.5)", [7.5, 9, np.nan]),
        ("b & 3", [1, 2, 3]),
    ],
)
def test_conditions_and_missing_values(text, expected):
    np.testing.assert_array_equal(estimated(text, a=([0.5, 2, np.nan], 0.1), b=([5, 6, 7], 0.1)).value, expected)


@given(st.lists(st.sampled_from([*"()<>=&+-*/.,^'\"", "and", "not", "a", "min", "where", "1e999", "é"]), max_size=9))
def test_any_text_is_a_formula_or_a_clear_error(words):
    try:
        tree = formula_tree(" ".join(words))
    except VegaviewError as error:
        assert "formula" in str(error) or "no function" in str(error)
    else:
        with np.errstate(all="ignore"):
            assert np.shape(evaluate(tree, lambda _: Estimate(np.float64(2), {"a": 1})).value) == ()


@pytest.fixture
def calc(cli, tmp_path):
    def run(*words):
        cli("derive", "calc", *words, "-o", tmp_path / "out.nc")
        return xarray.load_dataset(tmp_path / "out.nc")

    return run


@pytest.fixture
def products(tmp_path):
    """LAI 3 ± 0.3 and FVC 0.5 ± 0.04. The first row has snow, traces of water, and a missing FVC."""
    flag, cover = np.full((10, 10), 5), np.full((10, 10), 5000)
    flag[0, :2], cover[0, 2] = (37, 13), -10
    for day in (14, 15):
        vega(tmp_path / "in", 3000, 300, flag, time=datetime(2020, 6, day))
        vega(tmp_path / "in", cover, 400, flag, "FVC", time=datetime(2020, 6, day))
    return tmp_path / "in"


def test_a_ratio_with_its_error_flags_and_recipe(calc, products):
    found = calc(products, "--expression", "LAI / fvc", "--name", "ratio", "--units", "1")
    np.testing.assert_allclose(found.ratio[1, 0, :4], [np.nan, 6, np.nan, 6])
    assert float(found.ratio_err[1, 0, 3]) == pytest.approx(6 * math.hypot(0.1, 0.08))
    assert found.quality_flag[0, 0, :3].values.tolist() == [37, 13, 5] and found.ratio.units == "1"
    assert "are independent" in json.dumps(found.attrs, default=str) and "LAI / fvc" in str(found.attrs)
    found = calc("LAI / FVC", products, "--correlation", 1, "--flags", "ignore", "--filter", "not water_traces")
    np.testing.assert_allclose(found.calc[1, 0, :4], [6, np.nan, np.nan, 6])
    assert float(found.calc_err[1, 0, 3]) == pytest.approx(6 * 0.02, rel=1e-5)


def test_layers_flags_and_fixed_dates_by_name(calc, products):
    found = calc(products, "-e", "where(LAI.snow, -1, LAI_err + FVC.error) + doy")
    np.testing.assert_allclose(found.calc[1, 0, :4], [166, 167.34, np.nan, 167.34], rtol=1e-6)
    assert "calc_err" not in found
    found = calc("a - b", f"a={products}#LAI", "--let", f"b={products}#LAI@2020-06-14")
    assert found.calc_err[:, 5, 5].values == pytest.approx([0, 0.3 * math.sqrt(2)])  # on the 14th, b is a itself
    assert calc(products, "--product", "FVC", "-e", "value * 2", "--start", "2020-06-15").calc.shape == (1, 10, 10)


def steps(path, days, values, size=1, **more):
    values = np.broadcast_to(
        np.asarray(values, "f4").reshape(len(days), *np.shape(values)[1:] or (1, 1)), (len(days), 4 * size, 6 * size)
    )
    lat, lon = 50 - (np.arange(4 * size) + 0.5) / size, (np.arange(6 * size) + 0.5) / size
    return netcdf(path, {"LAI": (values, {"_FillValue": np.nan})}, lat, lon, days, **more)


def test_dates_are_matched_and_it_says_how(calc, tmp_path):
    a = steps(tmp_path / "a.nc", [0, 10, 20, 30, 40, 50], [0] * 6)
    b = steps(tmp_path / "b.nc", [1, 9, 17, 25, 49, 57], [1, 9, 17, 25, 49, 57])
    found = calc("a + b", f"a={a}", f"b={b}")
    np.testing.assert_array_equal(found.calc[:, 0, 0], [1, 9, 17, np.nan, np.nan, 49])
    assert "nearest date within 4.4 days" in str(found.attrs) and "missing on some dates" in str(found.attrs)
    np.testing.assert_array_equal(calc("a + b", f"a={a}", f"b={b}", "--within", 5).calc[3:5, 0, 0], [25, np.nan])
    assert calc("a + b", f"a={a}", f"b={b}", "--like", "b").time.dt.dayofyear[:2].values.tolist() == [2, 10]
    np.testing.assert_array_equal(
        calc("where(b.valid, b, a)", f"a={a}", f"b={b}", "--like", "a").calc[2:4, 0, 0], [17, 0]
    )


def test_a_finer_grid_is_averaged_and_classes_are_not(calc, tmp_path):
    fine = np.random.default_rng(1).uniform(0, 5, (2, 12, 18)).astype("f4")
    fine[:, :2, :3] = fine[:, 0, 3] = np.nan
    a, b = steps(tmp_path / "a.nc", [0, 10], [0, 0]), steps(tmp_path / "b.nc", [0, 10], fine, 3)
    found, expected = calc("a + b", f"a={a}", f"b={b}"), np.nanmean(fine.reshape(2, 4, 3, 6, 3), (2, 4))
    expected[:, 0, 0] = np.nan  # a third of it has a value
    np.testing.assert_allclose(found.calc, expected, rtol=1e-6)
    assert "averaged over 3 × 3" in str(found.attrs)
    np.testing.assert_array_equal(
        calc("a + b", f"a={a}", f"b={b}", "--resampling", "nearest").calc, fine[:, 1::3, 1::3]
    )
    np.testing.assert_array_equal(calc("b * 0 + a + 1", f"a={a}", f"b={b}").calc, fine * 0 + 1)
    classes = np.random.default_rng(2).integers(1, 4, (12, 12), "u1")
    cover = geotiff(tmp_path / "cover.tif", classes, 0, 50, 1 / 3)
    found = calc("where(cover == 2, a + 7, 0)", f"a={a}", f"cover={cover}")
    np.testing.assert_array_equal(found.calc[1, :, :4], 7 * (classes[1::3, 1::3] == 2))
    assert found.calc[:, :, 4:].isnull().all() and "nearest neighbour" in str(found.attrs)


def test_every_way_to_read_gives_the_same_and_the_recipe_is_kept(tmp_path):
    fine = np.random.default_rng(1).uniform(0, 5, (2, 12, 18)).astype("f4")
    steps(tmp_path / "b.nc", [0, 10], fine, 3)
    netcdf(tmp_path / "a.nc", {"FVC": (np.full((2, 4, 6), 0.5, "f4"), {})}, LAT, LON, [0, 10])
    catalogue, formula = scan([tmp_path]), Formula("FVC * LAI + lat")
    ref = CalcRef(formula, terms_for(formula, catalogue.series), "value < 4")
    frame = catalogue.resolve(from_recipe(json.loads(json.dumps(recipe_of(ref))))).frames[1]
    expected = 0.5 * np.nanmean(np.where(fine[1] < 4, fine[1], np.nan).reshape(4, 3, 6, 3), (1, 3)) + LAT[:, None]
    expected[(fine[1] < 4).reshape(4, 3, 6, 3).sum((1, 3)) < 5] = np.nan
    with frame.open() as opened:
        for scene in (opened, Store().scene(frame)):
            rows, cols = np.array([3, 0]), np.array([1, 5])
            np.testing.assert_allclose(scene.sample("calc", rows, cols), expected[rows, cols], rtol=1e-6)
            np.testing.assert_allclose(scene.read("calc", scene.grid.whole, 2), expected[::2, ::2], rtol=1e-6)
            np.testing.assert_allclose(scene.read("calc", scene.grid.whole), expected, rtol=1e-6)


def test_real_data(calc, data):
    path = data / "reference/MOD15A2H-arcachon-2004.nc"
    raw = xarray.load_dataset(path, mask_and_scale=False).Lai_500m.values
    expected = 1 - np.exp(-0.5 * np.where(raw <= 100, raw / 10, np.nan))
    np.testing.assert_allclose(calc(path, "-e", "1 - exp(-0.5 * LAI)", "--name", "FVC").FVC, expected, atol=1e-7)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["LAI / FCV"], "did you mean 'FVC'"),
        (["LAI.snwo"], "did you mean 'snow'"),
        (["LAI.__class__"], "has no '__class__'"),
        (["__import__('os')"], "no function"),
        (["sqrt(LAI, 2)"], "takes 1"),
        (["LAI +"], "ends too early"),
        (["1 + pi"], "names no series"),
        (["LAI + pi.error"], "unexpected"),
        (["LAI", "--filter", "cloudy"], "fits no input"),
        (["LAI", "--let", "b=FVC"], "does not use 'b'"),
        (["b", "--let", "b=nothing"], "b=nothing"),
        (["b", "--let", "b=daily"], "several series fit"),
        (["LAI", "--name", "a b"], "cannot name"),
        (["LAI", "--correlation", "2"], "from 0 to 1"),
        (["LAI", "--like", "lat"], "no series is named"),
        (["LAI", "--start", "2021-01-01"], "no date"),
        ([], "--expression"),
    ],
)
def test_refusals(cli, products, tmp_path, words, cause):
    cli("derive", "calc", products, *words, "-o", tmp_path / "out.nc", ok=False).refused(cause)
    assert not (tmp_path / "out.nc").exists()


def test_a_click_tells_the_inputs_and_why_there_is_no_result(products):
    catalogue, formula = scan([products]), Formula("LAI / FVC")
    frame = catalogue.resolve(CalcRef(formula, terms_for(formula, catalogue.series))).frames[1]
    with frame.open() as scene:
        good, snowy = (story_of(frame, *map(float, scene.grid.centre(0, col))) for col in (3, 0))
    assert good.verdicts == (
        "LAI / FVC is 6 ± 0.77.",
        "LAI is 3 ± 0.3, from LAI · daily · Euro · LSA SAF MSG, 2020-06-15.",
        "FVC is 0.5 ± 0.04, from FVC · daily · Euro · LSA SAF MSG, 2020-06-15.",
        "The parts of the error are 0.6 from LAI, 0.48 from FVC.",
    )
    assert "no result" in snowy.verdicts[0] and "its flag" in snowy.verdicts[1] and story_of(frame, 0, 0) is None


def test_python_chains_with_a_climatology_and_yearly_maxima(tmp_path):
    days = (np.arange("2020-01", "2023-01", dtype="M8[M]").astype("M8[D]") - np.datetime64("2020-01-01")).astype(int)
    values = np.random.default_rng(1).uniform(1, 5, (36, 4, 6)).astype("f4")
    path = steps(tmp_path / "lai.nc", days + 14, values, chunksizes=(12, 3, 4))
    usual = vegaview.derive("climatology", path, tmp_path / "usual.nc", by="month")
    own = xarray.load_dataset(path).LAI
    for climatology in (tmp_path / "usual.nc", usual):
        found = vegaview.derive("calc", path, expression="LAI - usual", inputs={"usual": climatology})
        np.testing.assert_allclose(found.calc, own.groupby("time.month") - own.groupby("time.month").mean(), atol=1e-6)
    vegaview.derive("aggregate", path, tmp_path / "top.nc", by="year", statistic="max")
    share = {"expression": "now / top", "inputs": {"now": own, "top": tmp_path / "top.nc"}, "name": "share"}
    found = vegaview.derive("calc", output=tmp_path / "share.nc", bbox=(1, 46, 4, 49), **share)
    expected = own.groupby("time.year") / own.groupby("time.year").max()  # October too goes with its own year
    np.testing.assert_allclose(found.share, expected[:, 1:, 1:4], rtol=1e-6)
    assert (vegaview.derive("aggregate", tmp_path / "share.nc", by="year", statistic="max").share == 1).all()
    with pytest.raises(VegaviewError, match="no option by"):
        vegaview.derive("calc", path, expression="LAI", by="year")


def test_a_broken_date_stays_missing_and_a_cluster_gives_the_same(cli, calc, products, tmp_path):
    import distributed

    here = calc(products, "-e", "LAI * FVC")
    how = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    with distributed.LocalCluster(
        n_workers=1, processes=False, local_directory=str(tmp_path / "dask"), **how
    ) as cluster:
        assert calc(products, "-e", "LAI * FVC", "--scheduler", cluster.scheduler_address).equals(here)
    (broken := next(products.glob("*FVC*0615*"))).write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(99))
    ran = cli("derive", "calc", products, "-e", "LAI * FVC", "-o", tmp_path / "out.nc", ok=False)
    assert ran.status == 1 and broken.name in ran.err
    assert xarray.load_dataset(tmp_path / "out.nc").calc.count(("y", "x")).values.tolist() == [98, 0]
