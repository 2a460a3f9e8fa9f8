"""Every constant of the VEGA algorithm, with its unit, default and range."""

from dataclasses import dataclass

from vegaview.algorithms.specs import REFLECTANCE, ParameterSet, parameter


@dataclass(frozen=True, kw_only=True)
class Parameters(ParameterSet):
    """The retrieval's constants. The defaults are those of the VEGA Product User Manual 3.2 where it gives them."""

    a0: float = parameter(1.07, 1.001, 1.5, "LAI", "a0: cover of an endless canopy")
    b: float = parameter(0.945, 0.5, 1.5, "LAI", "b: backscatter factor")
    a0_error: float = parameter(0.03, 0, 0.3, "LAI", "Error of a0")
    a1_error: float = parameter(0.04, 0, 0.3, "LAI", "Error of a1")
    lai_max: float = parameter(7.0, 1, 15, "LAI", "Greatest LAI", "m²/m²")

    clumping: float | None = parameter(None, 0.2, 1.5, "Clumping", "One clumping index everywhere")
    clumping_evergreen: float = parameter(0.68, 0.2, 1.5, "Clumping", "Evergreen forest")
    clumping_deciduous: float = parameter(0.78, 0.2, 1.5, "Clumping", "Deciduous forest")
    clumping_mixed: float = parameter(0.73, 0.2, 1.5, "Clumping", "Mixed forest")
    clumping_herbaceous: float = parameter(0.84, 0.2, 1.5, "Clumping", "Herbaceous")
    clumping_shrub: float = parameter(0.84, 0.2, 1.5, "Clumping", "Shrubs")
    clumping_cultivated: float = parameter(0.84, 0.2, 1.5, "Clumping", "Cultivated")
    clumping_unknown: float = parameter(0.80, 0.2, 1.5, "Clumping", "Unknown cover")

    snow_threshold: float = parameter(0.0, -0.5, 0.5, "Screening", "Snow: red − SWIR above", REFLECTANCE)
    snow_rise: float = parameter(0.06, 0, 1, "Screening", "Snow (3.0): rise in red", REFLECTANCE)
    snow_small_rise: float = parameter(0.02, 0, 1, "Screening", "Snow (3.0): rise, SWIR falling", REFLECTANCE)
    water_sum: float = parameter(0.09, 0, 1, "Screening", "Water traces: Σ k0 below", REFLECTANCE)
    min_nir: float = parameter(0.03, 0, 0.5, "Screening", "Least k0 NIR", REFLECTANCE)
    min_swir: float = parameter(0.03, 0, 0.5, "Screening", "Least k0 SWIR", REFLECTANCE)
    min_sum: float = parameter(0.03, 0, 1, "Screening", "Least Σ k0", REFLECTANCE)
    max_k0_error: float = parameter(0.10, 0, 1, "Screening", "Greatest mean Err(k0)", REFLECTANCE)
    max_red: float = parameter(0.70, 0.1, 1.5, "Screening", "Clip k0 red to", REFLECTANCE)
    max_nir: float = parameter(0.80, 0.1, 1.5, "Screening", "Clip k0 NIR to", REFLECTANCE)
    max_swir: float = parameter(0.90, 0.1, 1.5, "Screening", "Clip k0 SWIR to", REFLECTANCE)

    fapar_slope: float = parameter(1.81, 0.5, 3, "FAPAR", "Slope against RDVI")
    fapar_offset: float = parameter(-0.21, -1, 1, "FAPAR", "Offset")
    f1_optimal: float = parameter(-0.240, -2, 2, "FAPAR", "f1 in the optimal geometry")
    f2_optimal: float = parameter(0.202, -2, 2, "FAPAR", "f2 in the optimal geometry")
    max_k2_error: float = parameter(0.25, 0, 3, "FAPAR", "Greatest Err(k2)", REFLECTANCE)
    max_ropt_error: float = parameter(1.0, 0, 3, "FAPAR", "Greatest Err(Ropt)", REFLECTANCE)
    min_ropt_nir: float = parameter(0.03, 0, 0.5, "FAPAR", "Least Ropt NIR", REFLECTANCE)
    min_ropt_sum: float = parameter(0.06, 0.001, 1, "FAPAR", "Least Ropt red + NIR", REFLECTANCE)

    nodes: int = parameter(11, 2, 101, "FVC", "Nodes of the likelihood", "count")
    season_days: int = parameter(180, 1, 730, "FVC", "3.0 by default from a span of", "days")
    season_dates: int = parameter(6, 2, 365, "FVC", "and from this many dates", "count")
