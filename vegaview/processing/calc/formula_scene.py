"""One date of a formula: its numbers, its errors, and how one pixel came about."""

import functools
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.progress import current
from vegaview.base.text import listed, suggestion
from vegaview.grid.window import Window
from vegaview.io.raster import Raster
from vegaview.processing.calc.estimates import Estimate, evaluate, formula_tree
from vegaview.processing.calc.formula import Formula
from vegaview.processing.calc.grid_matching import MatchedLayer, Reading, Rules, Spots
from vegaview.processing.derived.computed import Arrays, ComputedScene
from vegaview.product.expression import NUMBERS, applies, condition, lacking, names_for
from vegaview.product.layers import Layer
from vegaview.product.syntax import Name, names_in
from vegaview.product.variables import VARIABLES
from vegaview.series.regridding import blank_pixels
from vegaview.series.scene import Scene

FLAG = "quality_flag"
_PIXELS_AT_ONCE = 1 << 19
_QUICK_PIXELS = 2_000_000


@dataclass(frozen=True)
class Input:
    """A named input on one date. Without `present` it has no matching date, and `scene` only describes its layers."""

    name: str
    label: str
    layer: str | None
    date_rule: str
    scene: Scene
    present: bool


@dataclass(frozen=True)
class Operand:
    """What a name means: an aspect of a layer, which is "value", or any other name that a filter knows."""

    source: Input
    matched: MatchedLayer
    aspect: str


class CalcScene(ComputedScene):
    """The result, its error where an input has one, and the flag of the first input, whose grid it has."""

    def __init__(
        self, signature: Hashable, formula: Formula, expression: str, inputs: Sequence[Input], opened: Sequence[Scene]
    ) -> None:
        super().__init__(signature)
        self.formula, self._tree, self._opened = formula, formula_tree(formula.text), opened
        self._lead = lead = inputs[0].scene
        self.grid, self.time, self.period, self.main = lead.grid, lead.time, lead.period, formula.name
        self.simulated, self.lai_kind = any(each.scene.simulated for each in inputs), lead.lai_kind
        self._rules = Rules(expression, formula.flags == "screen", formula.resampling)
        self._matched: dict[tuple[Scene, str, bool], MatchedLayer] = {}
        by_name = {each.name.lower(): each for each in inputs}
        self.operands = {
            name: self._operand(name, by_name[name.parts[0].lower()])
            for name in names_in(self._tree)
            if name.parts[0].lower() in by_name
        }
        matched = [each.matched for each in self.operands.values()]
        if expression.strip() and not any(each.judge for each in matched):
            unknown = lacking(expression, blank_pixels(lead, inputs[0].layer, (0,)))
            raise VegaviewError(f"the filter fits no input of the formula: {inputs[0].name} has no {listed(unknown)}")
        quick = [each.scene.quick_pixels // each.samples**2 for each in matched]
        self.quick_pixels = max(min([_QUICK_PIXELS, *quick]), 64 * 64)
        self._flag = lead.roles(_layer_of(inputs[0], inputs[0].layer)).get("flag")
        nowhere = np.empty(0, np.intp)
        self._rated = self.estimate(Spots(self.grid, nowhere, nowhere)).parts
        self.layers = self._described()
        self.notes = tuple(
            dict.fromkeys([*self._notes(inputs, expression), *(n for e in inputs for n in e.scene.notes)])
        )

    def _operand(self, name: Name, source: Input) -> Operand:
        scene, layer, rest = source.scene, _layer_of(source, source.layer), list(name.parts[1:])
        if rest and rest[0].lower() not in NUMBERS and (named := _named(scene, rest[0])):
            layer, rest = named, rest[1:]
        aspect, blank = ".".join(rest).lower() or "value", blank_pixels(scene, layer, (0,))
        if aspect.upper() in VARIABLES or not applies(aspect, blank):
            known = [*(each for each in names_for(blank) if applies(each, blank)), *scene.layers]
            hint = suggestion(rest[-1], known)
            raise VegaviewError(f"{source.name} has no '{'.'.join(rest)}'{hint}; it has {listed(known, 40)}")
        matched = MatchedLayer(scene, layer, self.grid, self._rules, not source.present)
        # Two names for one layer of one date get one match, so that their errors count as the same.
        return Operand(source, self._matched.setdefault((scene, layer, source.present), matched), aspect)

    def _described(self) -> dict[str, Layer]:
        name, known = self.main, VARIABLES.get(self.main)
        error = Layer(f"{name}_err", np.dtype(np.float32), units=self.formula.units or (known.units if known else ""))
        flag = FLAG if self._flag else None
        value = replace(error, name=name, variable=name if known else None, description=self.formula.text, flag=flag)
        error = replace(error, description=f"Error of {self.formula.text}")
        layers = {name: replace(value, error=error.name), error.name: error} if self._rated else {name: value}
        return layers | (
            {FLAG: replace(self._flag, name=FLAG, description="Quality flag of the first input")} if self._flag else {}
        )

    def _notes(self, inputs: Sequence[Input], expression: str) -> list[str]:
        notes = [f"input {each.name} {each.date_rule}" for each in inputs if each.date_rule]
        notes += [
            f"input {each.name} is missing on some dates, having none near" for each in inputs if not each.present
        ]
        for name, each in self.operands.items():
            if how := each.matched.how:
                notes.append(f"input {each.source.name} {how}, to the grid of {inputs[0].name}")
            if expression.strip() and not each.matched.judge:
                notes.append(f"the filter is not applied to {each.source.name}, which lacks what it names")
            if self._rated and each.aspect == "value" and each.matched not in self._rated:
                notes.append(f"input {name} has no error, and counts as exact")
        if self._rules.screen and any(each.matched.has_screen for each in self.operands.values()):
            notes.append("values that their flags mark as snow, cloud or failure are left out")
        if len(self._rated) > 1:
            share = self.formula.correlation
            assumed = f"have a correlation of {share:g}" if share else "are independent"
            notes.append(f"the error assumes that the inputs' errors {assumed}")
        return notes

    @property
    def files(self) -> list[Raster]:
        return [file for scene in self._opened for file in scene.files]

    def close(self) -> None:
        for scene in self._opened:
            scene.close()

    @property
    def layout(self) -> Sequence[tuple[str, Window]]:
        return self._lead.layout

    def stride(self, window: Window, wanted: float) -> int:
        shown = 1 << max(round(math.log2(max(wanted, 1))), 0)
        return max(shown, window.step_for(self.quick_pixels))

    def meanings(self, spots: Spots) -> Callable[[Name], Estimate]:
        """The function that gives the numbers of each name at some spots."""
        reading = functools.cache(lambda matched: Reading(matched, spots))

        def meaning(name: Name) -> Estimate:
            operand = self.operands.get(name)
            return _aspect(operand, reading(operand.matched)) if operand else Estimate(self._built_in(name, spots))

        return meaning

    def _built_in(self, name: Name, spots: Spots) -> np.ndarray | float:
        word, time = str(name).lower(), self.time
        if word in ("lon", "lat"):
            return self.grid.centre(spots.rows, spots.cols)[word == "lat"]
        if word == "area":
            return self.grid.areas_at(spots.rows, spots.cols)
        numbers = {"year": time.year, "month": time.month, "doy": time.timetuple().tm_yday, "pi": np.pi, "nan": np.nan}
        if word not in numbers:
            raise VegaviewError(f"the formula has an unexpected '{name}'")
        return np.float64(numbers[word])

    def estimate(self, spots: Spots) -> Estimate:
        """The formula at some spots."""
        with np.errstate(all="ignore"):
            return evaluate(self._tree, self.meanings(spots))

    def _numbers(self, spots: Spots) -> Arrays:
        found = self.estimate(spots)
        with np.errstate(all="ignore"):
            value = np.broadcast_to(found.value, spots.rows.shape).astype(np.float32)
            value[~np.isfinite(value)] = np.nan
            if not self._rated:
                return {self.main: value}
            error = np.broadcast_to(found.error(self.formula.correlation), value.shape).astype(np.float32)
            error[~np.isfinite(error + value)] = np.nan
        return {self.main: value, f"{self.main}_err": error}

    def compute(self, window: Window, step: int) -> Arrays:
        arrays = {name: np.empty(window.shape(step), np.float32) for name in self.layers if name != FLAG}
        for part in Window(0, 0, *window.shape(step)).strips(_PIXELS_AT_ONCE):
            current().check()
            rows = Window(window.row + part.row * step, window.col, (part.height - 1) * step + 1, window.width)
            for name, numbers in self._numbers(Spots.of(self.grid, rows, step)).items():
                arrays[name][part.slices] = numbers
        return arrays

    def read(self, layer: str, window: Window, step: int = 1) -> np.ndarray:
        if self._flag and layer == FLAG:
            return self._lead.read(self._flag.name, window, step)
        return super().read(layer, window, step)

    def sample(self, layer: str, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        if self._flag and layer == FLAG:
            return self._lead.sample(self._flag.name, rows, cols)
        return self._numbers(Spots(self.grid, rows, cols))[layer]


def _named(scene: Scene, wanted: str) -> str | None:
    """The layer of this name or title. Case counts only where it tells two apart."""
    alike = (name for name, layer in scene.layers.items() if wanted.lower() in (name.lower(), layer.title.lower()))
    return wanted if wanted in scene.layers else next(alike, None)


def _layer_of(source: Input, wanted: str | None) -> str:
    layer = _named(source.scene, wanted) if wanted else source.scene.main
    if layer is None:
        raise FileError(source.scene.name, f"has no layer '{wanted}'; it has {listed([*source.scene.layers], 40)}")
    return layer


def _aspect(operand: Operand, reading: Reading) -> Estimate:
    """Values and errors are missing where flags or the filter leave them out. Flags and codes are as stored."""
    aspect, matched = operand.aspect, operand.matched
    if aspect in ("value", "error", "relative_error", "valid", "missing"):
        value, error = reading.numbers
        if aspect == "value":
            return Estimate(value, {matched: error} if "error" in matched.scene.roles(matched.layer.name) else {})
        if aspect in ("valid", "missing"):
            return Estimate((np.isnan(value) == (aspect == "missing")).astype(float))
        return Estimate(error if aspect == "error" else error / np.abs(value))
    pixels = reading.pixels
    found = (NUMBERS[aspect](pixels) if aspect in NUMBERS else condition(aspect, pixels)).astype(float)
    return Estimate(found if pixels.inside is None else np.where(pixels.inside, found, np.nan))
