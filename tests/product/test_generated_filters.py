"""Seeded generated filters, against Python's own reading of the same text, pixel by pixel."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from vegaview.base.errors import VegaviewError
from vegaview.product import flags
from vegaview.product.expression import select
from vegaview.product.layers import Layer, Pixels

VALUES, ERRORS, FLAGS = [0.0, 0.5, 2.0, 3.25, 6.0], [0.25, 0.5, 0.125, 1.0, 2.0], [5, 13, 37, 0, 133]
PIXELS = Pixels(
    {
        "value": Layer("LAI", np.dtype(float), variable="LAI"),
        "error": Layer("LAI_err", np.dtype(float)),
        "flag": Layer("flag", np.dtype(np.uint8), scheme=flags.VEGA),
    },
    {"value": np.array(VALUES), "error": np.array(ERRORS), "flag": np.array(FLAGS, np.uint8)},
)
NAMES = [  # the bits as the VEGA manual's Table 8 has them
    {"value": v, "lai": v, "error": e, "flag": f, "land": f % 4 == 1, "snow": f & 32 > 0, "bit3": f & 8 > 0}
    for v, e, f in zip(VALUES, ERRORS, FLAGS, strict=True)
]


def joined(*parts):
    return st.tuples(*(st.sampled_from(each) if isinstance(each, list) else each for each in parts)).map(" ".join)


NUMBERS = st.recursive(
    st.sampled_from(
        ["value", "lai", "error", "flag", "0", "2", ".5", "1e1", "0x20", "(flag & 0x24)", "(flag & 4 + 1)"]
    ),
    lambda inner: (
        joined(inner, ["+", "-", "*"], inner)
        | joined(inner, ["/"], ["2", "error"])
        | joined(["-"], inner)
        | joined(["("], inner, [")"])
    ),
    max_leaves=5,
)
SIGNS = ["<", "<=", ">", ">=", "==", "!="]
CONDITIONS = st.recursive(
    st.sampled_from(["land", "snow", "bit3", "flag & 32 == 0"])
    | joined(NUMBERS, SIGNS, NUMBERS)
    | joined(NUMBERS, SIGNS, NUMBERS, SIGNS, NUMBERS),
    lambda inner: joined(inner, ["and", "or"], inner) | joined(["not"], inner) | joined(["("], inner, [")"]),
    max_leaves=6,
)


@settings(max_examples=300)
@given(CONDITIONS, st.booleans())
def test_a_filter_selects_what_python_would(text, in_capitals):
    expected = [bool(eval(text, {}, names)) for names in NAMES]
    assert select(text.upper() if in_capitals else text, PIXELS).tolist() == expected


WORDS = [
    *SIGNS,
    *"()&+-*/.,'[]",
    "and",
    "or",
    "not",
    "value",
    "fvc",
    "snow",
    "bit99",
    "0x",
    "1e999",
    "9" * 30,
    "²",
    "_",
]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(WORDS), max_size=9).map(" ".join) | st.text(max_size=12), st.sampled_from([1, 1, 300]))
def test_any_text_is_a_filter_or_a_clear_error(text, repeats):
    try:
        mask = select(text * repeats, PIXELS)
    except VegaviewError as error:
        assert "filter" in str(error) or "has no" in str(error)
    else:
        assert mask.dtype == bool and mask.shape == PIXELS.shape
