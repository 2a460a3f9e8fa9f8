"""Which pixels an algorithm is given, and its results checked before anything stores them."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vegaview.algorithms.band_chart import screened_chart
from vegaview.algorithms.brdf import Brdf
from vegaview.algorithms.observations import Albedo, Reflectance
from vegaview.algorithms.protocol import Algorithm, Block, Check, Estimate, Explanation, Observed, Result
from vegaview.algorithms.vega.screening import COPIED, Rule, first_code
from vegaview.base.errors import Cancelled, VegaviewError
from vegaview.base.findings import Chart
from vegaview.product import flags, variables

LEAST_NIR = 0.03
"""The manual's limit: what is darker in the near infrared is water or shadow."""
LEAST_REFLECTANCE = -0.05
"""Noise and atmospheric correction can take a dark band a little below 0. What is lower is a fill or a wrong offset."""
LEAST_NIR_ALBEDO, GREATEST_ALBEDO = 0.01, 1.1


def _by_flag(flag: np.ndarray) -> list[Rule]:
    surface = flag & flags.SURFACE
    return [
        Rule("Inland water", surface == flags.WATER, "by the input's flag", code=variables.INLAND_WATER),
        Rule("Ocean or space", flag & flags.LAND == 0, "by the input's flag", code=variables.MISSING),
        Rule("Failure", flag >= flags.FAILURE, "by the input's flag", code=variables.MISSING),
    ]


def _no_input(absent: np.ndarray, text: str) -> Rule:
    return Rule("No input", absent, text, code=variables.MISSING, bit=flags.FAILURE)


def _unrealistic(holds: np.ndarray, text: str, *numbers: np.ndarray | float) -> Rule:
    return Rule("Unrealistic input", holds, text, numbers, variables.UNREALISTIC, flags.UNREALISTIC)


def _of_reflectance(seen: Reflectance, algorithm: Algorithm) -> list[Rule]:
    unknown = np.isnan(seen.value[0] + seen.error[0])
    if algorithm.bands:
        absent = np.logical_or.reduce([unknown[seen.index(name)] for name in algorithm.bands])
        found = [_no_input(absent, f"in one of {', '.join(algorithm.bands)}")]
    else:
        found = [_no_input((~unknown).sum(axis=0) < 2, "in all bands, or all but one")]
    red, nir, swir = (
        None if (at := seen.index(name)) is None else seen.value[0, at] for name in ("red", "nir", "swir")
    )
    if known := [band for band in (red, swir) if band is not None]:
        least = np.fmin(known[0], known[-1])
        found.append(_unrealistic(least < LEAST_REFLECTANCE, "red or SWIR {} < {}", least, LEAST_REFLECTANCE))
    if not getattr(algorithm, "handles_snow", False):
        found.append(Rule("Snow", seen.flag & flags.SNOW > 0, "by the input's flag", code=variables.SNOW))
        if red is not None and swir is not None:
            code, bit = variables.SNOW_TRACES, flags.SNOW_TRACES
            found.append(Rule("Traces of snow", red > swir, "red {} > SWIR {}", (red, swir), code, bit))
    return found if nir is None else [*found, _unrealistic(nir < LEAST_NIR, "NIR {} < {}", nir, LEAST_NIR)]


def _of_albedo(seen: Albedo) -> list[Rule]:
    visible, nir = seen.value
    brighter = np.maximum(visible, nir)
    impossible = (visible < 0) | (nir < LEAST_NIR_ALBEDO) | (brighter > GREATEST_ALBEDO)
    numbers = visible, nir, LEAST_NIR_ALBEDO, brighter, GREATEST_ALBEDO
    return [
        _no_input(np.isnan(brighter), "in visible or near-infrared albedo"),
        _unrealistic(impossible, "visible {} < 0 or NIR {} < {} or {} > {}", *numbers),
    ]


def _rules(seen: Reflectance | Albedo, algorithm: Algorithm) -> list[Rule]:
    """In the order in which their codes apply."""
    return _by_flag(seen.flag) + (_of_albedo(seen) if isinstance(seen, Albedo) else _of_reflectance(seen, algorithm))


class Refused(NamedTuple):
    """The pixels of a block that an algorithm is not given: their positions, codes and flags."""

    at: np.ndarray
    code: np.ndarray
    flag: np.ndarray


def admit(algorithm: Algorithm, block: Block) -> tuple[Block, np.ndarray | slice, Refused]:
    """The pixels that are fit for an algorithm, their positions in the block, and the others.

    An algorithm that reads kernels screens for itself, and gets all.
    """
    seen, nobody = block.observed, Refused(np.empty(0, int), np.empty(0, np.int16), np.empty(0, np.uint8))
    if isinstance(seen, Brdf):
        return block, slice(None), nobody
    unfit = np.zeros(len(seen), bool)
    for rule in _rules(seen, algorithm):
        unfit |= rule.holds
    if not unfit.any():
        return block, slice(None), nobody
    fit, others = np.flatnonzero(~unfit), np.flatnonzero(unfit)
    rules, flag = _rules(seen.take(others), algorithm), seen.flag[others] & np.uint8(COPIED)
    for rule in rules:
        flag[rule.holds & (flag & flags.SURFACE == flags.LAND)] |= rule.bit
    clumping = None if block.clumping is None else block.clumping[fit]
    admitted = Block(seen.take(fit), block.legend, lambda: block.classes()[fit], None, clumping)
    return admitted, fit, Refused(others, first_code(rules), flag)


@contextlib.contextmanager
def blaming(kind: type[Algorithm]) -> Iterator[None]:
    """Reports any failure of a plug-in's code as that plug-in's. Failures of our own stay what they are."""
    try:
        yield
    except (VegaviewError, Cancelled, MemoryError):
        raise
    except Exception as error:  # another's code, which can fail in any way
        if kind.__module__.startswith("vegaview."):
            raise
        where = f"{kind.__module__}:{kind.__name__}"
        raise VegaviewError(f"the plug-in {where} failed: {type(error).__name__}: {error}") from error


def output_names(kind: type[Algorithm] | Algorithm) -> list[str]:
    """The names of an algorithm's estimates: its variables, then its extras."""
    return [*kind.variables, *(extra.name for extra in kind.extras)]


def _whole(result: Result, algorithm: Algorithm, block: Block) -> Result:
    """The result with every estimate and flag that the algorithm declares, each with one number for each pixel."""
    shape, estimates = (len(block),), {}
    for name in output_names(algorithm):
        if name not in result.estimates:
            raise ValueError(f"its result lacks {name}")
        value, error, code = result.estimates[name]
        if np.shape(value) != shape:
            raise ValueError(f"it gave {name} of shape {np.shape(value)} for {len(block)} pixels")
        error, code = (each if np.shape(each) == shape else np.full(shape, each) for each in (error, code))
        estimates[name] = Estimate(np.asarray(value), np.asarray(error), np.asarray(code))
    flag = block.observed.flag & np.uint8(COPIED) if result.flag is None else np.broadcast_to(result.flag, shape)
    own = np.broadcast_to(np.uint8(0) if result.own_flag is None else result.own_flag, shape)
    return Result(estimates, flag, own, tuple(result.notes))


def run_admitted(algorithm: Algorithm, block: Block) -> Result:
    """The checked result of a block that `admit` gave."""
    with blaming(type(algorithm)):
        return _whole(algorithm.run(block), algorithm, block)


def run_all(algorithm: Algorithm, block: Block) -> Result:
    """The result of any block in double precision, with NaN and a code wherever there is no value."""
    admitted, fit, refused = admit(algorithm, block)
    flag, own, estimates = *np.zeros((2, len(block)), np.uint8), {}
    result = run_admitted(algorithm, admitted) if len(admitted) else None
    flag[refused.at] = refused.flag
    if result:
        assert result.flag is not None and result.own_flag is not None
        flag[fit], own[fit] = result.flag, result.own_flag
    for name in output_names(algorithm):
        (value, error), code = np.full((2, len(block)), np.nan), np.zeros(len(block), np.int16)
        code[refused.at] = refused.code
        if result:
            value[fit], error[fit], code[fit] = result.estimates[name]
        code[(code == 0) & ~np.isfinite(value)] = variables.MISSING
        value[code != 0] = error[code != 0] = np.nan
        estimates[name] = Estimate(value, error, code)
    return Result(estimates, flag, own, result.notes if result else ())


def _seen(observed: Observed, stop: Check) -> tuple[Chart, ...]:
    if isinstance(observed, Reflectance):
        names = [band.name for band in observed.bands]
        for role in ("red", "NIR", "SWIR"):
            if (at := observed.index(role.lower())) is not None:
                names[at] = role
        return screened_chart(names, observed.value[0, :, 0], observed.error[0, :, 0], stop)
    assert isinstance(observed, Albedo)
    return screened_chart(("visible", "NIR"), observed.value[:, 0], observed.error[:, 0], stop)


def explain_one(algorithm: Algorithm, pixel: Block) -> Explanation:
    """The algorithm's explanation of one pixel, after the rules that admit it."""
    rules = [] if isinstance(pixel.observed, Brdf) else _rules(pixel.observed, algorithm)
    checks = [
        Check(rule.title, rule.words(0) if rule.numbers or rule.holds[0] else "", bool(rule.holds[0]), rule.code)
        for rule in rules
    ]
    if stop := next((check for check in checks if check.holds), None):
        words = f"All are missing with code {stop.code}. {stop.title}: {stop.numbers}"
        return Explanation(run_all(algorithm, pixel), (words,), tuple(checks), charts=_seen(pixel.observed, stop))
    with blaming(type(algorithm)):
        found = algorithm.explain(pixel)
        return replace(found, result=_whole(found.result, algorithm, pixel), checks=(*checks, *found.checks))
