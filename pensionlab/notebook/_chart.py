"""What a figure with sliders holds."""

from dataclasses import dataclass
from typing import Any

from pensionlab._checks import Floats

#: The key in an output's metadata from which the website draws the live figure.
METADATA_KEY = "pensionlab.sliders"


@dataclass(frozen=True)
class Slider:
    """One input: its values, each as text too, and the position of the one it starts at."""

    name: str
    label: str
    values: list[Any]
    texts: list[str]
    start: int
    percent: bool


@dataclass(frozen=True, eq=False)
class Curve:
    """One line. Its values have an axis for each slider."""

    name: str
    color: str
    dashes: str
    values: Floats


@dataclass(frozen=True)
class Chart:
    """All that a figure with sliders holds. The last slider runs along the horizontal axis."""

    sliders: list[Slider]
    curves: list[Curve]
    ylabel: str
    format: str
    ylim: list[float] | None
    xscale: str
    yscale: str
