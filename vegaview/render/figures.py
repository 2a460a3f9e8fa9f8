"""What all figures share: safe text, its size, and saving through matplotlib."""

import functools
from typing import IO

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.textpath import TextToPath

_EAST_ASIAN = (
    "Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS", "WenQuanYi Zen Hei",
    "WenQuanYi Micro Hei", "Droid Sans Fallback",
)  # fmt: skip


def literal(text: str) -> str:
    """Text made safe for matplotlib, which would take what stands between dollar signs for mathematics."""
    return text.replace("$", r"\$")


@functools.cache
def font_families() -> list[str]:
    """matplotlib's own font, and after it one of the system's for the scripts of East Asia, which that lacks."""
    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *[name for name in _EAST_ASIAN if name in installed][:1]]


@functools.lru_cache(maxsize=4096)
def text_width(text: str, size: float, bold: bool = False) -> float:
    """The width in points of a line of text."""
    font = FontProperties(family=font_families(), size=size, weight="bold" if bold else "normal")
    return float(TextToPath().get_text_width_height_descent(text, font, ismath=False)[0])


def wrapped(text: str, size: float, width: float, most: int, bold: bool = False) -> list[str]:
    """Text as at most so many lines of a width in points. What does not fit ends in an ellipsis."""
    lines = list[str]()
    for word in text.split():
        if lines and (len(lines) == most or text_width(f"{lines[-1]} {word}", size, bold) <= width):
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    for at, line in enumerate(lines):
        while len(line) > 2 and (needed := text_width(line, size, bold)) > width:
            line = line[: min(int(len(line) * width / needed), len(line) - 2)] + "…"
        lines[at] = line
    return lines


def save(figure: Figure, stream: IO[bytes], kind: str, dpi: int = 300) -> None:
    """Writes a figure as png, pdf or svg."""
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
        figure.savefig(stream, format=kind, dpi=dpi)
