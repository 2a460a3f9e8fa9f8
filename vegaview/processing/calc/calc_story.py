"""How one pixel of a formula came about, in sentences."""

import numpy as np

from vegaview.base import times
from vegaview.base.text import listed
from vegaview.processing.calc.estimates import formula_tree
from vegaview.processing.calc.formula_scene import CalcScene, Operand
from vegaview.processing.calc.formula_series import CalcFrame
from vegaview.processing.calc.grid_matching import MatchedLayer, Reading, Spots
from vegaview.product.syntax import names_in


def told(frame: CalcFrame, lon: float, lat: float) -> tuple[tuple[str, ...], tuple[str, ...]] | None:
    """The result, each name's number with its origin, and each input's part of the error; then the notes.

    It reads files. None for a place off the grid.
    """
    with frame.open() as scene, np.errstate(all="ignore"):
        if (pixel := scene.grid.pixel_at(lon, lat)) is None:
            return None
        spots = Spots(scene.grid, *np.array(pixel)[:, None])
        return tuple(_sentences(scene, spots)), scene.notes


def _number(array: np.ndarray | float) -> float:
    return float(np.ravel(array)[0])


def _stated(value: float, error: float) -> str:
    return f"{value:.4g} ± {error:.2g}" if np.isfinite(error) else f"{value:.4g}"


def _why_missing(operand: Operand, spots: Spots) -> str:
    if not operand.source.present:
        return "it has no date near this one"
    if operand.matched.samples > 1:
        return "less than half of the pixel has a value"
    pixels = Reading(operand.matched, spots).pixels
    if pixels.valid[0] and "error" in operand.aspect and np.isnan(pixels.error[0]):
        return "no error is given"
    return pixels.reason(0) or "its flag or the filter leaves it out"


def _sentences(scene: CalcScene, spots: Spots) -> list[str]:
    formula, meaning, result = scene.formula, scene.meanings(spots), scene.estimate(spots)
    lines, missing, parts = [], [], dict[MatchedLayer, str]()
    for name in dict.fromkeys(names_in(formula_tree(formula.text))):
        own, operand = meaning(name), scene.operands.get(name)
        value = _number(own.value)
        if operand is None:
            lines += [] if str(name).lower() in ("pi", "nan") else [f"{name} is {value:.6g}."]
        elif np.isnan(value):
            missing.append(str(name))
            lines.append(f"{name} is missing: {_why_missing(operand, spots)}.")
        else:
            origin = f"{operand.source.label}, {times.label(operand.source.scene.time)}"
            lines.append(f"{name} is {_stated(value, _number(own.error(0)) if own.parts else np.nan)}, from {origin}.")
            parts |= {operand.matched: str(name)} if own.parts else {}
    value, error = _number(result.value), _number(result.error(formula.correlation)) if result.parts else np.nan
    if not np.isfinite(value):
        cause = f"it lacks {listed(missing)}" if missing else "it gives no number for these values"
        return [f"{formula.text} has no result: {cause}.", *lines]
    if len(parts) > 1 and np.isfinite(error):
        shares = [f"{abs(_number(result.parts.get(key, 0))):.2g} from {name}" for key, name in parts.items()]
        lines.append(f"The parts of the error are {listed(shares, 12)}.")
    return [f"{formula.text} is {_stated(value, error)}.", *lines]
