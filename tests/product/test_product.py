import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vegaview.base.errors import VegaviewError
from vegaview.processing.run_files import product_layers
from vegaview.product import flags
from vegaview.product.expression import select
from vegaview.product.layers import Pixels
from vegaview.product.packing import Packing
from vegaview.product.variables import quality_class


def fvc(value, error, flag):
    raw = {"value": np.array(value, np.int16), "error": np.array(error, np.int16), "flag": np.array(flag, np.uint8)}
    return Pixels(product_layers("FVC"), raw)


PIXELS = fvc([5000, 7000, -10, -10, 100], [999, 1000, -30, -10, 1500], [5, 13, 37, 0, 5])


def test_fill_is_compared_in_raw_units():
    assert Packing(0.1, fills=(105,)).decode(np.array([105, 1050])) == pytest.approx([np.nan, 105], nan_ok=True)


@given(st.integers(-32767, 32767), st.sampled_from([100, 1000, 10000]))
def test_counts_decode_to_the_decimal_that_they_mean(count, factor):
    for scale in (1 / factor, float(np.float32(1 / factor))):
        assert Packing(scale).decode(np.array([count], np.int16))[0] == float(f"{count}e-{len(str(factor)) - 1}")


@given(st.integers(0, 255))
def test_every_vega_flag_is_told_as_table_8_has_it(raw):
    bits = ["observed", "traces of water", "traces of snow", "snow", "unrealistic input", "failure"]
    expected = [["ocean", "land", "space", "inland water"][raw % 4]] + [
        w for n, w in enumerate(bits, 2) if raw >> n & 1
    ]
    assert flags.VEGA.words(raw) == expected
    assert [f.label for f in flags.VEGA.flags if f.test(np.array([raw], np.uint8))[0]] == expected


def test_quality_classes_change_at_the_manuals_limits():
    assert quality_class("FVC", np.array([0.0499, 0.05, 0.1, 0.1499, 0.15, np.nan])).tolist() == [0, 1, 2, 2, 3, 4]
    assert quality_class("LAI", np.array([0.49, 0.5, 1.2, 1.5])).tolist() == [0, 1, 2, 3]


def test_pixels_in_words():
    assert [PIXELS.summary(at) for at in (0, 2, 3)] == ["FVC 0.500 ± 0.100", "FVC missing: snow", "FVC missing: ocean"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("land and not snow and error < 0.1", [0]),
        ("ERROR <= 0.1", [0, 1]),
        ("water_traces or ocean", [1, 3]),
        ("not (land or ocean)", []),
        ("0.4 < fvc < 0.6", [0]),
        ("code == -30", [2]),
        ("flag & 0x20 != 0", [2]),
        ("bit3", [1]),
        ("missing", [2, 3]),
        ("unusable", [4]),
        ("value - 2 * error > 0.4", [1]),
        ("relative_error > 1", [4]),
        ("value != 0.5", [1, 4]),
    ],
)
def test_filters(text, expected):
    assert np.flatnonzero(select(text, PIXELS)).tolist() == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("snwo", "did you mean 'snow'"),
        ("error <", "ends too early"),
        ("(land", "closing"),
        ("error", "condition"),
        ("land + 1 > 0", "number"),
        ("lai > 1", "applied to FVC"),
        ("__import__('os').getcwd()", "unexpected"),
        ("(" * 41 + "land" + ")" * 41, "limit of 40"),
        ("not " * 100 + "land", "limit of 40"),
        ("land or " * 300 + "land", "limit of 2,000"),
    ],
)
def test_bad_filters_are_explained(text, words):
    with pytest.raises(VegaviewError, match=words):
        select(text, PIXELS)


ATOMS = {"land": [1, 1, 1, 0, 1], "snow": [0, 0, 1, 0, 0], "valid": [1, 1, 0, 0, 1], "value > 0.6": [0, 1, 0, 0, 0]}
TREES = st.recursive(
    st.sampled_from(sorted(ATOMS)).map(lambda name: (name, np.array(ATOMS[name], bool))),
    lambda inner: st.one_of(
        inner.map(lambda a: (f"not ({a[0]})", ~a[1])),
        st.tuples(inner, inner).map(lambda ab: (f"({ab[0][0]}) and ({ab[1][0]})", ab[0][1] & ab[1][1])),
        st.tuples(inner, inner).map(lambda ab: (f"{ab[0][0]} or {ab[1][0]}", ab[0][1] | ab[1][1])),
    ),
    max_leaves=8,
)


@given(TREES)
def test_filters_follow_boolean_algebra(tree):
    assert np.array_equal(select(tree[0], PIXELS), tree[1])


@given(st.lists(st.sampled_from([*"()<>=&+-*/.", "and", "or", "not", "land", "value", "1", "1e999", "é"]), max_size=9))
def test_any_filter_gives_a_mask_or_a_clear_error(words):
    try:
        assert select(" ".join(words), PIXELS).dtype == bool
    except VegaviewError as error:
        assert "filter" in str(error)
