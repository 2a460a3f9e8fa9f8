"""Which values an operation may use: those that pass the product's own flags and the user's filter."""

import functools

import numpy as np

from vegaview.product.expression import screened, select
from vegaview.product.layers import Layer, Pixels


def passing(pixels: Pixels, expression: str, screen: bool) -> np.ndarray | None:
    """Where the filter holds and, with `screen`, the flags raise no objection. None means everywhere."""
    keep = select(expression, pixels) if expression.strip() else None
    for role in screened_roles(pixels.layers) if screen else ():
        passed = _flag_passes(pixels.layers[role], pixels.raw[role])
        keep = passed if keep is None else keep & passed
    return keep


def screened_roles(roles: dict[str, Layer]) -> dict[str, str]:
    """The screen of each flag that has one, by the flag's role."""
    schemes = {role: roles[role].scheme for role in ("flag", "sky") if role in roles}
    return {role: scheme.screen for role, scheme in schemes.items() if scheme and scheme.screen}


def screen_words(roles: dict[str, Layer]) -> str:
    """What the screens leave out, such as "snow, failure"; empty where there is no screen."""
    words = []
    for role, screen in screened_roles(roles).items():
        scheme, every = roles[role].scheme, np.arange(1 << 16, dtype=np.uint16)
        assert scheme
        passed = every[_verdicts(Layer("flag", every.dtype, scheme=scheme), every.dtype)[0]]
        labels = [flag.label for flag in scheme.flags if flag.mask < 1 << 16 and not flag.test(passed).any()]
        words += labels or [f"not ({screen})"]
    return ", ".join(words)


def _evaluated(flag: Layer, raw: np.ndarray) -> np.ndarray:
    return screened(Pixels({"value": flag, "flag": flag}, {"value": raw, "flag": raw}))


def _flag_passes(flag: Layer, raw: np.ndarray) -> np.ndarray:
    if raw.dtype.kind == "f" or raw.itemsize > 2:
        return _evaluated(flag, raw)
    bits, (table, test) = raw.view(f"u{raw.itemsize}"), _verdicts(flag, raw.dtype)
    return table.take(bits) if test is None else bits & test[0] == test[1]


@functools.lru_cache(maxsize=16)
def _verdicts(flag: Layer, dtype: np.dtype) -> tuple[np.ndarray, tuple[int, int] | None]:
    """The screen's verdict on every possible flag; and a mask and value that say the same, where there are such."""
    every = np.arange(1 << 8 * dtype.itemsize, dtype=f"u{dtype.itemsize}")
    table = np.array(_evaluated(flag, every.view(dtype)))
    value = int(np.bitwise_and.reduce(every[table]))
    mask = value | int(~np.bitwise_or.reduce(every[table]))
    return table, (mask, value) if np.array_equal(table, every & mask == value) else None
