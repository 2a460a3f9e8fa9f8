"""What the Pixel panel says first: the value and how good it is, or why it is missing; and what is left to say."""

import numpy as np

from vegaview.algorithms.protocol import Check
from vegaview.product.layers import Pixels
from vegaview.product.variables import QUALITY_CLASSES, UNPROCESSED
from vegaview.workbench.explaining import Why
from vegaview.workbench.inspection import Inspection

_CAUSES = {
    "ocean": "this is the sea",
    "space": "this lies off the Earth's disk",
    "outside the grid": "this lies outside the grid",
    "no data": "the file has no value here, and gives no reason",
    "fill": "the file has no value here, and gives no reason",
    "no usable input": "there was no usable input",
    "ocean, space or no input": "there was no usable input",
    "inland water": "this is a lake or a river",
    "water": "this is water",
    "urban": "the land is built up",
    "barren": "the land is barren",
    "wetland": "this is wetland",
    "unclassified": "the land cover is not known",
    "snow": "the ground is under snow",
    "traces of snow": "the reflectance shows traces of snow",
    "unrealistic input": "the reflectance is not that of any real land",
    "large k0 errors": "the reflectance is too uncertain",
    "large BRDF errors": "it is too uncertain how the reflectance changes with the angle",
    "FAPAR above 1": "it came out above 1, which cannot be",
    "the model does not fit": "the model does not fit the observations",
}
_CAUTIONS = {
    "water_traces": "there are traces of water",
    "snow_traces": "there are traces of snow",
    "snow": "there is snow",
    "cloudy": "it was cloudy",
    "probably_cloudy": "it was probably cloudy",
    "mixed_cloud": "it was partly cloudy",
    "cloud_shadow": "it lay in a cloud's shadow",
    "saturated": "the signal is saturated",
    "backup_geometry": "it comes from the backup algorithm",
    "backup_other": "it comes from the backup algorithm",
    "magnitude_inversion": "it rests on few observations",
    "climatology": "it comes from a climatology",
    "gap_filled": "it fills a gap",
    "filled": "it fills a gap",
    "untrusted": "the fit is not trusted",
    "low_quality": "it is flagged as of low quality",
}
"""By the key of a flag."""


def _missing(pixel: Pixels) -> str:
    reason = pixel.reason(0)
    return f"{pixel.layer.title} is missing because {_CAUSES.get(reason, f'of {reason}')}."


def sentence_of(found: Inspection, why: Why) -> str:
    """A derived series' own story leads where there is one."""
    pixel = found.pixel
    if why.story:
        return why.story.verdicts[0]
    if pixel is None:
        return f"There is no value, since this place is {found.values[0][0].lower()}{found.values[0][1:]}."
    if found.bands:
        return f"The reflectance is {found.bands}."
    if not pixel.valid[0]:
        return _missing(pixel)
    words = f"{'Effective ' if found.effective else ''}{pixel.layer.title} is {pixel.amount(0)}"
    if (quality := int(pixel.quality[0])) == QUALITY_CLASSES.index("unusable"):
        words += ", which is too uncertain to use"
    elif quality != UNPROCESSED:
        words += f", of {QUALITY_CLASSES[quality]} quality"
    elif pixel.layer.variable and np.isnan(pixel.error[0]):
        words += ", with no stated error"
    cautions = [*(text for key, text in _CAUTIONS.items() if pixel.flagged(key)[0]), *why.cautions]
    if cautions:
        joint = "and" if quality in (2, 3) else "but"
        words += f", {joint} {' and '.join(list(dict.fromkeys(cautions))[:2])}"
    return f"{words}."


def applied_rules(found: Inspection, why: Why) -> list[Check]:
    """The first rule that took a value away, and those that only flag it. None where another's file has a value."""
    pixel = found.pixel
    if not (why.explanation and pixel) or (pixel.layer.variable and pixel.valid[0] and not why.own):
        return []
    held = [check for check in why.explanation.checks if check.holds]
    return [check for check in held if check.code][:1] + [check for check in held if not check.code]


def further_verdicts(found: Inspection, why: Why) -> list[str]:
    """The explanation's sentences, without those that the values and the applied rules have said."""
    if why.story:
        return list(why.story.verdicts[1:])
    if not why.explanation:
        return []
    if (
        why.own
        and all(each.code[0] for each in why.explanation.result.estimates.values())
        and applied_rules(found, why)
    ):
        return []
    said = {each.partition(" ")[0] for each in found.values} if why.own else set()
    return [each for each in why.explanation.verdicts if each.partition(" ")[0] not in said]
