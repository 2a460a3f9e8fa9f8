"""What a plug-in needs in order to add an algorithm. These names are public, and keep working between releases."""

from vegaview.algorithms.observations import Albedo, AlbedoParameters, Reflectance, ReflectanceParameters
from vegaview.algorithms.protocol import (
    AlbedoAlgorithm,
    Block,
    Estimate,
    Explanation,
    Extra,
    ReflectanceAlgorithm,
    Result,
)
from vegaview.algorithms.specs import choice, file_parameter, parameter
from vegaview.base.findings import Chart, Mark

__all__ = [
    "Albedo",
    "AlbedoAlgorithm",
    "AlbedoParameters",
    "Block",
    "Chart",
    "Estimate",
    "Explanation",
    "Extra",
    "Mark",
    "Reflectance",
    "ReflectanceAlgorithm",
    "ReflectanceParameters",
    "Result",
    "choice",
    "file_parameter",
    "parameter",
]
