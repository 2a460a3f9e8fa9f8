"""Which pixels are processed, and why the others are not (the manual's Eq. 22, Eq. 23 and Table 9)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vegaview.algorithms.brdf import Brdf
from vegaview.algorithms.vega.parameters import Parameters
from vegaview.product import flags, variables

SLACK = 1e-6
"""A stored number that equals a threshold must not pass it by rounding. Inputs come in steps of 1e-4."""
COPIED = flags.SURFACE | flags.OBSERVED | flags.SNOW | flags.FAILURE


@dataclass(frozen=True)
class Rule:
    """One test. `text` has a {} for each of `numbers`, so that a pixel's own can be shown."""

    title: str
    holds: np.ndarray
    text: str = ""
    numbers: Sequence[np.ndarray | float] = ()
    code: int = 0
    bit: int = 0

    def words(self, at: int) -> str:
        """The rule with one pixel's numbers. A comparison that does not hold is put as a question."""
        asks = not self.holds[at] and bool({"<", ">"} & set(self.text))
        numbers = (np.broadcast_to(each, self.holds.shape)[at] for each in self.numbers)
        filled = self.text.format(*("missing" if np.isnan(each) else f"{each:.4g}" for each in numbers))
        return f"{filled}?" if asks else filled


def above(value: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
    """value > limit, by more than rounding."""
    return value > limit + SLACK


def below(value: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
    """value < limit, by more than rounding."""
    return value < limit - SLACK


def rules(brdf: Brdf, p: Parameters, devegetated: np.ndarray | None = None) -> list[Rule]:
    """The screening rules, in the order in which their codes apply, on k0 before clipping.

    `devegetated` is that composite as (3, N), with NaN where there is none.
    """
    (red, nir, swir), total, mean_error = brdf.k[0], brdf.k[0].sum(axis=0), brdf.error[0].mean(axis=0)
    surface = brdf.flag & flags.SURFACE
    land = surface == flags.LAND
    absent = land & np.isnan(total + mean_error)
    failed = brdf.flag & flags.FAILURE > 0
    tested = land & ~absent & ~failed
    traces, snow = variables.SNOW_TRACES, flags.SNOW_TRACES
    found = [
        Rule("Inland water", surface == flags.WATER, "by the BRDF flag", code=variables.INLAND_WATER),
        Rule("Ocean or space", ~land & (surface != flags.WATER), "by the BRDF flag", code=variables.MISSING),
        Rule("BRDF failure", failed, "by the BRDF flag of any channel", code=variables.MISSING),
        Rule(
            "No input",
            absent,
            "k0 {}, {}, {}; mean error {}",
            (red, nir, swir, mean_error),
            variables.MISSING,
            flags.FAILURE,
        ),
        Rule("Snow", brdf.flag & flags.SNOW > 0, "by the BRDF flag of any channel", code=variables.SNOW),
        Rule(
            "Traces of snow (Eq. 22)",
            tested & above(red - swir, p.snow_threshold),
            "red {} − SWIR {} > {}",
            (red, swir, p.snow_threshold),
            traces,
            snow,
        ),
    ]
    if devegetated is not None:
        bare_red, _, bare_swir = devegetated
        found += [
            Rule(
                "Traces of snow (Eq. 23)",
                tested & above(red, bare_red + p.snow_rise),
                "red {} > devegetated {} + {}",
                (red, bare_red, p.snow_rise),
                traces,
                snow,
            ),
            Rule(
                "Traces of snow (Eq. 23, SWIR)",
                tested & above(red, bare_red + p.snow_small_rise) & below(swir, bare_swir),
                "red {} > {} + {} and SWIR {} < {}",
                (red, bare_red, p.snow_small_rise, swir, bare_swir),
                traces,
                snow,
            ),
        ]
    dark = below(nir, p.min_nir) | below(swir, p.min_swir) | below(total, p.min_sum)
    return [
        *found,
        Rule(
            "Unrealistic input",
            tested & dark,
            "NIR {} < {} or SWIR {} < {} or Σ k0 {} < {}",
            (nir, p.min_nir, swir, p.min_swir, total, p.min_sum),
            variables.UNREALISTIC,
            flags.UNREALISTIC,
        ),
        Rule(
            "Large k0 errors",
            above(mean_error, p.max_k0_error),
            "mean Err(k0) {} > {}",
            (mean_error, p.max_k0_error),
            variables.LARGE_K0_ERROR,
        ),
        Rule(
            "Traces of water (flag only)",
            tested & below(total, p.water_sum),
            "Σ k0 {} < {}",
            (total, p.water_sum),
            bit=flags.WATER_TRACES,
        ),
    ]


def first_code(tests: Sequence[Rule]) -> np.ndarray:
    """The code of the first rule that holds at each pixel; 0 where none does."""
    coded = [rule for rule in tests if rule.code]
    return np.select([rule.holds for rule in coded], [rule.code for rule in coded], 0).astype(np.int16)


def quality_flag(brdf: Brdf, tests: Sequence[Rule]) -> np.ndarray:
    """The products' flag: the bits that are copied from the BRDF flag, and those that the rules set."""
    flag = brdf.flag & np.uint8(COPIED)
    for rule in tests:
        flag[rule.holds] |= rule.bit
    return flag


def clip(k0: np.ndarray, p: Parameters) -> np.ndarray:
    """k0 as (3, N), limited to its greatest reflectance in each band."""
    return np.minimum(k0, np.array([p.max_red, p.max_nir, p.max_swir], k0.dtype)[:, None])
