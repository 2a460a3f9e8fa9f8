"""The protocol's settings."""

from dataclasses import dataclass, fields

from vegaview.base.errors import VegaviewError
from vegaview.product.requirements import ACCURACY, LSA_SAF, Levels
from vegaview.product.variables import VARIABLES

_RANGES = {
    "support_days": (1, 366), "finest_km": (0.001, 500), "ground_km": (0.001, 500), "ground_days": (0, 366),
    "least_valid_share": (0, 1), "coverage_factor": (0, 10), "mismatch_sigma": (0, 10), "sample_size": (1, 100_000),
    "replicates": (20, 100_000), "seed": (0, 2**32 - 1), "fire_days": (1, 366),
}  # fmt: skip


@dataclass(frozen=True)
class Options:
    """How a study matches and judges. Making one with a value of the wrong kind or range raises VegaviewError."""

    variable: str = "LAI"
    support_days: int = 10
    finest_km: float = 1.0
    ground_km: float = 3.0
    ground_days: float = 5.0
    least_valid_share: float = 0.5
    """Of the pixels that are averaged over a support."""
    coverage_factor: float = 2.0
    mismatch_sigma: float = 0.0
    """Σ of the plan's Eq. 2: what imperfect collocation adds to a difference."""
    screen: bool = True
    filter: str = ""
    """An expression that the candidate's pixels must also meet."""
    tables_as_products: bool = False
    """Match a plain table as a product, on the common support, and not as ground data."""
    sample_size: int = 720
    replicates: int = 500
    seed: int = 0
    fire_days: int = 45
    requirements: str = LSA_SAF
    own_levels: Levels = ()

    def __post_init__(self) -> None:
        for each in fields(self):
            value, kind = getattr(self, each.name), type(getattr(Options, each.name))
            if type(value) is not kind and not (kind is float and type(value) is int):
                raise VegaviewError(f"key '{each.name}' must be of the kind of {each.default!r}, not {value!r}")
            if each.name in _RANGES:
                low, high = _RANGES[each.name]
                if not low <= value <= high:
                    raise VegaviewError(f"key '{each.name}' is {value:g}, out of its range {low:g} to {high:g}")
        if self.variable not in VARIABLES:
            raise VegaviewError(f"the variable must be LAI, FAPAR or FVC, not '{self.variable}'")
        if self.requirements not in self.level_sets:
            raise VegaviewError(
                f"there are no requirements '{self.requirements}' for {self.variable}; there are "
                f"{', '.join(self.level_sets)}"
            )

    @property
    def level_sets(self) -> dict[str, Levels]:
        """Every set of accuracy requirements for the variable, by name. The user's is called "own" among them."""
        sets = {name: each[self.variable] for name, each in ACCURACY.items() if self.variable in each}
        if self.own_levels:
            sets["own"] = self.own_levels
        return sets

    @property
    def levels(self) -> Levels:
        """The levels of the chosen requirements."""
        return self.level_sets[self.requirements]
