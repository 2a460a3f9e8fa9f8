"""The algorithms `prosail-gp` and `field` behind the protocol."""

import contextlib
from abc import abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vegaview.algorithms.learned import model_store
from vegaview.algorithms.learned.learned_explanation import explained
from vegaview.algorithms.learned.learned_model import OUTPUTS, Model
from vegaview.algorithms.learned.learned_parameters import FieldParameters, Priors
from vegaview.algorithms.learned.lookup import look_up
from vegaview.algorithms.observations import Geometry, Reflectance
from vegaview.algorithms.optics.sensors import Band
from vegaview.algorithms.protocol import Block, Estimate, Explanation, ReflectanceAlgorithm, Result
from vegaview.algorithms.specs import ParameterSet
from vegaview.algorithms.vega.endmembers import Endmembers
from vegaview.base.errors import FileError, VegaviewError

_PIXELS_AT_ONCE, _EXACT_AT_ONCE = 16000, 1000
NOTE_FEWER_BANDS = "where one of the further bands is missing, only red, NIR and SWIR are used"


class Share(NamedTuple):
    """The pixels of a block that one model retrieves."""

    model: Model
    at: np.ndarray | slice
    reflectance: np.ndarray
    """(B, n), in the model's own bands."""
    error: np.ndarray
    note: str = ""


class Learned(ReflectanceAlgorithm):
    """What both have in common. Rasters of three bands go through a look-up table, and all else is exact."""

    revision = model_store.REVISION
    uses_angles = False

    @property
    def geometries(self) -> tuple[Geometry, ...]:
        """Straight down, under the sun that is usual in the simulations and at the plots."""
        return ((35.0, 0.0, 0.0),)

    @abstractmethod
    def shares(self, seen: Reflectance) -> Iterator[Share]:
        """Divides the pixels among models."""

    @abstractmethod
    def flags_of(self, distance: np.ndarray) -> np.ndarray:
        """The bits of `own_flags`, from the distances (2, N) to the simulations and to the plots."""

    def run(self, block: Block) -> Result:
        seen, notes = block.reflectance, []
        out, flag = np.empty((2, len(OUTPUTS), len(seen)), seen.value.dtype), np.empty(len(seen), np.uint8)
        for share in self.shares(seen):
            out[:, :, share.at], flag[share.at] = self._retrieve(share)
            if share.note:
                notes.append(share.note)
        estimates = {name: Estimate.of(out[0, at], out[1, at]) for at, name in enumerate(OUTPUTS)}
        return Result(estimates, own_flag=flag, notes=tuple(notes))

    def _retrieve(self, share: Share) -> tuple[np.ndarray, np.ndarray]:
        """Values and errors (2, 3, n), and the flag. Pixels go in batches that stay in the processor's cache."""
        model, _, reflectance, error, _ = share
        count, is_tabulated = reflectance.shape[1], reflectance.dtype == np.float32 and len(model.bands) == 3
        table, step = (model_store.table_of(model), _PIXELS_AT_ONCE) if is_tabulated else (None, _EXACT_AT_ONCE)
        out, flag = np.empty((2, len(OUTPUTS), count), reflectance.dtype), np.empty(count, np.uint8)
        for start in range(0, count, step):
            some = slice(start, start + step)
            inputs = reflectance[:, some], error[:, some]
            found = model.predict(*inputs) if table is None else look_up(model, table, *inputs)
            out[0, :, some], out[1, :, some], flag[some] = found.value, found.error, self.flags_of(found.distance)
        return out, flag

    def explain(self, block: Block) -> Explanation:
        (share,) = self.shares(block.reflectance)
        return explained(share.model, share.reflectance, share.error, self.run(block), self.own_flags)


class ProsailProcess(Learned):
    """A Gaussian process on PROSAIL simulations, after EPS VEGA. Change a prior, and it is trained anew."""

    title = "PROSAIL process"
    parameter_set = Priors
    more_bands = True
    lai_kind = "effective"
    seconds_per_pixel = 1e-6
    own_flags = (("outside_training", "unlike the simulations that it was trained on"),)

    def _model(self, bands: tuple[Band, ...]) -> Model:
        """A model file serves its own bands, and lends its priors to all others."""
        p = Priors.like(self.parameters)
        if path := p.model:
            own = model_store.model_in(Path(path), "prosail-gp")
            if own.bands == bands:
                return own
            try:
                p = Priors.from_dict(own.about["priors"])
            except VegaviewError as error:
                raise FileError(path, str(error)) from error
        return model_store.simulation_model(p, bands)

    def shares(self, seen: Reflectance) -> Iterator[Share]:
        value, error = seen.value[0], seen.error[0]
        lacking = np.isnan(value[3:] + error[3:]).any(axis=0)
        if not lacking.any():
            yield Share(self._model(seen.bands), slice(None), value, error)
            return
        if not lacking.all():
            yield Share(self._model(seen.bands), ~lacking, value[:, ~lacking], error[:, ~lacking])
        yield Share(self._model(seen.bands[:3]), lacking, value[:3, lacking], error[:3, lacking], NOTE_FEWER_BANDS)

    def flags_of(self, distance: np.ndarray) -> np.ndarray:
        return (distance[0] > 1).view(np.uint8)


class Field(Learned):
    """Learned from field plots and simulations together, with errors calibrated on sites that it never saw."""

    title = "Field-learned"
    parameter_set = FieldParameters
    seconds_per_pixel = 2e-7
    own_flags = (
        ("outside_training", "unlike both the plots and the simulations that it was trained on"),
        ("far_from_plots", "unlike the plots, so that the values rest on simulations"),
    )

    def __init__(self, parameters: ParameterSet, endmembers: Endmembers) -> None:
        super().__init__(parameters, endmembers)
        own = FieldParameters.like(parameters).model
        self._path = Path(own) if own else model_store.FIELD
        if own:
            with contextlib.suppress(FileError):  # a run reports it
                self.lai_kind = model_store.model_in(self._path, "field").lai_kind

    def shares(self, seen: Reflectance) -> Iterator[Share]:
        model, value, error = model_store.model_in(self._path, "field"), seen.value[0], seen.error[0]
        if seen.bands == model.bands:
            yield Share(model, slice(None), value, error)
            return
        matrix = model_store.conversion(seen.bands, model.bands).astype(value.dtype)
        gains, offsets = matrix[:, :3], matrix[:, 3:]
        value = np.einsum("ij,jn->in", gains, value) + offsets
        error = np.sqrt(np.einsum("ij,jn->in", gains**2, error**2))
        centres = ", ".join(f"{band.centre:.0f}" for band in model.bands)
        yield Share(model, slice(None), value, error, f"the bands are adjusted to those of the plots ({centres} nm)")

    def flags_of(self, distance: np.ndarray) -> np.ndarray:
        beyond_simulations, beyond_plots = (distance > 1).view(np.uint8)
        return (beyond_simulations & beyond_plots) | (beyond_plots << 1)
