"""The validation plan's Table 3, from running sums. x is the reference, y the candidate and d = y − x."""

import math
from typing import NamedTuple

import numpy as np


class MajorAxis(NamedTuple):
    """The line y = slope·x + offset that is nearest to the pairs."""

    slope: float
    offset: float
    low: float = math.nan
    high: float = math.nan
    """The slope's 95 % interval; NaN where the cloud is too round to have one."""


def sums(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The sums n, Σx, Σy, Σx², Σy², Σxy, Σd²: all that the moments need."""
    return np.array([len(x), x.sum(), y.sum(), x @ x, y @ y, x @ y, (y - x) @ (y - x)], float)


def moments(totals: np.ndarray) -> dict[str, np.ndarray]:
    """The statistics of the plan's Table 3 that follow from `sums`, for any number of sites or replicates at once.

    B = Σd/n, STD = √(Σ(d − B)²/(n − 1)) and RMSD = √(Σd²/n) are in the variable's unit. With the centred sums Sxx,
    Syy and Sxy, R = Sxy/√(Sxx·Syy). The major axis has the slope a = tan(½·atan2(2·Sxy, Sxx − Syy)) and the offset
    b = (Σy − a·Σx)/n. Each is NaN where it is undefined.
    """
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
    """The regression of y on x that minimises perpendicular distances, from `sums` (the plan's section 4.2.4).

    The slope's interval is Jolicoeur's: the axis turned either way by asin √H, where
    H = t²·λ₁·λ₂ / ((λ₁ − λ₂)²·(n − 2)), λ are the eigenvalues of the covariance, and t is Student's for 95 %.
    It reproduces the worked examples of Legendre's R package lmodel2.
    """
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
