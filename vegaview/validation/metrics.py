"""The plan's Table 3. x is the reference, y the candidate and d = y − x."""

import math
from typing import NamedTuple

import numpy as np

LEAST_PAIRS = 5


class MajorAxis(NamedTuple):
    slope: float
    offset: float
    low: float = math.nan
    high: float = math.nan
    """The slope's 95 % interval; NaN where the cloud is too round to have one."""


def sums(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """n, Σx, Σy, Σx², Σy², Σxy, Σd²: all that the moments need."""
    return np.array([len(x), x.sum(), y.sum(), x @ x, y @ y, x @ y, (y - x) @ (y - x)], float)


def moments(totals: np.ndarray) -> dict[str, np.ndarray]:
    """From `sums`, for any number of sites or bootstrap replicates at once."""
    n, sx, sy, sxx, syy, sxy, sdd = totals
    with np.errstate(all="ignore"):
        vx, vy, cov = sxx - sx * sx / n, syy - sy * sy / n, sxy - sx * sy / n
        vx, vy = np.where(vx > 1e-12 * sxx, vx, 0), np.where(vy > 1e-12 * syy, vy, 0)
        cov = np.where(vx * vy > 0, cov, 0)
        angle, bias = 0.5 * np.arctan2(2 * cov, vx - vy), (sy - sx) / n
        slope = np.where((cov == 0) & (vy >= vx), np.nan, np.tan(angle))
        return {
            "bias": bias,
            "std": np.sqrt(np.maximum(sdd - n * bias**2, 0) / (n - 1)),
            "rmsd": np.sqrt(sdd / n),
            "r": np.clip(cov / np.sqrt(vx * vy), -1, 1),
            "mar_slope": slope,
            "mar_offset": (sy - slope * sx) / n,
        }


def major_axis(totals: np.ndarray) -> MajorAxis:
    """Regression of y on x that minimises perpendicular distances, with Jolicoeur's interval; from `sums`."""
    from scipy.special import stdtrit

    found, (n, sx, sy, sxx, syy, sxy, _) = moments(totals), totals
    slope, offset = float(found["mar_slope"]), float(found["mar_offset"])
    if math.isnan(slope):
        return MajorAxis(slope, offset)
    minor, major = np.maximum(
        np.linalg.eigvalsh(np.array([[sxx, sxy], [sxy, syy]]) - np.outer((sx, sy), (sx, sy)) / n), 0
    )
    h = stdtrit(n - 2, 0.975) ** 2 * major * minor / ((major - minor) ** 2 * (n - 2) or math.nan)
    turn = math.atan(math.sqrt(h / (1 - h))) if h < 1 else math.nan
    if not abs(math.atan(slope)) + turn < math.pi / 2:
        return MajorAxis(slope, offset)
    return MajorAxis(slope, offset, math.tan(math.atan(slope) - turn), math.tan(math.atan(slope) + turn))


def table3(totals: np.ndarray, d: np.ndarray) -> dict[str, float]:
    axis = major_axis(totals)
    found = {name: float(value) for name, value in moments(totals).items()}
    medians = {"md": float(np.median(d)), "mad": float(np.median(np.abs(d)))}
    return {"n": int(totals[0]), **found, **medians, "mar_slope_low": axis.low, "mar_slope_high": axis.high}


def not_enough(have: int, need: int, what: str) -> str:
    return f"Not enough data: {need} {what} needed, and there {'is' if have == 1 else 'are'} {have}."


def figure(value: float | None, pattern: str = ".3f") -> str:
    return "–" if value is None or math.isnan(value) else format(value, pattern).replace("-", "−").replace("%", " %")


def spanned(value: float, interval: list[float] | None, pattern: str = ".3f") -> str:
    return figure(value, pattern) + (
        f" ({figure(interval[0], pattern)} to {figure(interval[1], pattern)})" if interval else ""
    )
