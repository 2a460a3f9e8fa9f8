"""Results as plain data, so that the report and the window draw the same charts and tables."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#7F6BC4", "#8C8C1E")
"""Okabe and Ito's colours, which colour-blind readers tell apart, and two more."""
GREY = "#8A8F94"


@dataclass(frozen=True)
class Mark:
    """One thing that a chart draws.

    line and points: y over x. bars: y between the edges x, stacked on `low` if given. band: `low` to y.
    boxes: y is (5, n), the 5th, 25th, 50th, 75th and 95th percentiles at each x.
    image: y holds the values, top row first, and x is (left, right, bottom, top).
    """

    kind: Literal["line", "dashes", "points", "bars", "band", "boxes", "image"]
    x: np.ndarray
    y: np.ndarray
    label: str = ""
    colour: str = PALETTE[0]
    low: np.ndarray | None = None
    values: np.ndarray | None = None
    """Points are coloured by these, on the chart's scale."""
    links: list[tuple[int, float]] | None = None
    """Each point's site and time in seconds (NaN for none), for a click to follow."""
    size: float = 5


@dataclass(frozen=True)
class Chart:
    """Marks on one pair of axes."""

    title: str
    x_label: str
    y_label: str
    marks: list[Mark]
    dates: bool = False
    """x is in seconds since 1970, UTC."""
    square: bool = False
    ticks: list[str] | None = None
    """Names for x = 0, 1, 2, …"""
    scale: tuple[str, float, float, str] | None = None
    """Colour map, its limits and its label."""
    extent: tuple[float, float, float, float] | None = None
    caption: str = ""
    """A sentence on how to read it."""
    explains: str = ""
    """Among the charts of one pixel: the variable for which it is the first to look at."""


@dataclass(frozen=True)
class Tabulation:
    """A table whose cells are already text."""

    title: str
    header: list[str]
    rows: list[list[str]]


@dataclass(eq=False)
class Section:
    """One criterion. Where the data cannot support it, `unsupported` says why and there are no figures."""

    key: str
    title: str
    summary: str = ""
    unsupported: str = ""
    metrics: dict[str, Any] = field(default_factory=dict)
    tables: list[Tabulation] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    against: str = ""
    """The reference, for criteria that have one."""


def histogram(
    values: np.ndarray, label: str = "", colour: str = PALETTE[0], bins: Any = 40, outline: bool = False
) -> Mark:
    """The percentage of the values in each bin, as bars or as their outline."""
    counts, edges = np.histogram(values, bins)
    shares = 100 * counts / max(len(values), 1)
    if outline:
        return Mark("line", np.repeat(edges, 2)[1:-1], np.repeat(shares, 2), label, colour)
    return Mark("bars", edges, shares, label, colour)


def boxes(groups: list[np.ndarray], at: np.ndarray | None = None) -> Mark:
    """A box plot of some groups of values, at the positions `at` or else at 0, 1, 2 and so on."""
    kept = [index for index, group in enumerate(groups) if len(group)]
    levels = np.array([np.percentile(groups[index], [5, 25, 50, 75, 95]) for index in kept]).reshape(-1, 5).T
    positions = np.arange(len(groups)) if at is None else at
    return Mark("boxes", positions[kept], levels)


def ellipse(mean: np.ndarray, covariance: np.ndarray, deviations: float = 2) -> np.ndarray:
    """The outline of a normal distribution in two dimensions, at so many standard deviations from its mean.

    It is (2, n), and ends in NaN so that several can be joined.
    """
    angle = np.append(np.linspace(0, 2 * np.pi, 61), np.nan)
    return mean[:, None] + deviations * np.linalg.cholesky(covariance) @ np.array([np.cos(angle), np.sin(angle)])
