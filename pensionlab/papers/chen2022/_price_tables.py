"""Tables 3 to 6: their grids, their printed values, and ours."""

from functools import cache
from importlib.resources import files
from itertools import product

import numpy as np
import pandas as pd

from pensionlab._checks import Floats
from pensionlab.guarantee._inputs import Plan, Terms, contract, growth_of, volatilities_of
from pensionlab.guarantee._prices import gaussian_value, outer
from pensionlab.papers.chen2022._forward_formula import forward_value
from pensionlab.papers.chen2022._inputs import BOND, MARKET, THRESHOLD

LABELS = {
    "A0_F0": "$A_0/F_0$",
    "D0_V0": "$D_0/V_0$",
    "k": "$k$",
    "sigma_A": r"$\sigma_A$",
    **{f"sigma_{z}{i}": rf"$\sigma_{{{z},{i}}}$" for z in "FVD" for i in (1, 2)},
}
# The columns that hold the volatilities of A, F, V and D, in each regime.
_SIGMAS = [["sigma_A", *(f"sigma_{z}{i}" for z in "FVD")] for i in (1, 2)]
_GRIDS = {
    "A0_F0": (0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0),
    "k": (1.2, 1.4, 1.6, 1.8, 2.0),
    "sigma_A": (0.06, 0.07, 0.08, 0.09, 0.10),
    "sigma_F1": (0.11, 0.12, 0.13, 0.14, 0.15),
    "sigma_F2": (0.27, 0.28, 0.29, 0.30, 0.31),
    "sigma_V1": (0.14, 0.15, 0.16, 0.17, 0.18),
    "sigma_V2": (0.30, 0.31, 0.32, 0.33, 0.34),
    "sigma_D1": (0.010, 0.015, 0.020, 0.025, 0.030),
    "sigma_D2": (0.040, 0.045, 0.050, 0.055, 0.060),
}


def panels(number: int) -> dict[int, tuple[str, str]]:
    """Return the inputs that each panel of a table varies down its rows and across its columns."""
    if number not in (3, 4, 5, 6):
        raise ValueError(f"number must be 3, 4, 5 or 6, got {number!r}")
    threshold = [] if number % 2 else [("k", "sigma_A")]
    volatilities = [(f"sigma_{z}2", f"sigma_{z}1") for z in "FVD"]
    return dict(enumerate([("D0_V0", "A0_F0"), *threshold, *volatilities], start=1))


def price_table(number: int) -> pd.DataFrame:
    """Return Table 3, 4, 5 or 6, with a row for each cell and a column for each input.

    ``published`` is NaN where our copy is illegible. ``computed`` follows the paper's formula, and
    ``corrected`` is the right value in the paper's model: they differ in Tables 5 and 6.
    """
    panels(number)
    return _price_table(number).copy()


def price_panel(number: int, panel: int, values: str = "computed") -> pd.DataFrame:
    """Return one panel in the paper's layout, filled with a column of :func:`price_table`."""
    layout = panels(number)
    if panel not in layout:
        raise ValueError(f"panel must be 1 to {len(layout)} in Table {number}, got {panel!r}")
    if values not in ("published", "computed", "corrected"):
        raise ValueError(f"values must be published, computed or corrected, got {values!r}")
    rows, columns = layout[panel]
    cells = _price_table(number)
    frame = cells[cells["panel"] == panel].pivot(index=rows, columns=columns, values=values)
    return frame.rename_axis(index=LABELS[rows], columns=LABELS[columns])


def printed_cells(number: int) -> pd.DataFrame:
    """Return every cell's inputs and printed value."""
    distress = number % 2 == 1
    base = {"A0_F0": 0.7, "D0_V0": 0.85 if distress else 0.35}
    if not distress:
        base["k"] = THRESHOLD
    base |= dict(zip(np.ravel(_SIGMAS).tolist(), volatilities_of(MARKET).flat, strict=True))
    # Table 4's first panel is illegible in our copy, so it takes the grid of Table 6's.
    grids = _GRIDS | {"D0_V0": (0.7, 0.8, 0.9, 1.0) if distress else (0.2, 0.3, 0.4, 0.5)}
    cells = pd.DataFrame(
        {"panel": panel, **base, rows: row, columns: column}
        for panel, (rows, columns) in panels(number).items()
        for row, column in product(grids[rows], grids[columns])
    )
    with files(__package__).joinpath("tables3to6.csv").open() as file:
        printed = pd.read_csv(file).query("table == @number")
    printed = printed[[*cells.columns, "value"]].rename(columns={"value": "published"})
    return cells.merge(printed, how="left", validate="one_to_one")


def terms_of(cells: pd.DataFrame) -> Terms:
    plans = Plan(accrued=100, fund=100 / cells["A0_F0"], assets=100 / cells["D0_V0"], debt=100)
    return contract(plans, MARKET, 1.0, cells.get("k"))


def sigmas_of(cells: pd.DataFrame) -> Floats:
    """Return the volatilities by cell, regime and process."""
    return np.stack([cells[names].to_numpy() for names in _SIGMAS], axis=1)


def regime_values(terms: Terms, sigma: Floats, correlations: Floats) -> Floats:
    """Return the value in each regime (rows) of cells that each have their own volatilities."""
    covariance = correlations * outer(sigma)
    return np.array(
        [
            gaussian_value(terms, growth[None], covariance[:, regime])
            for regime, growth in enumerate(growth_of(MARKET))
        ]
    )


@cache
def _price_table(number: int) -> pd.DataFrame:
    cells = printed_cells(number)
    terms, sigma = terms_of(cells), sigmas_of(cells)
    correlations = np.array([regime.correlations.matrix for regime in MARKET.regimes])
    corrected = MARKET.start @ regime_values(terms, sigma, correlations)
    computed = forward_value(terms, MARKET, sigma, BOND) if number > 4 else corrected
    return cells.assign(computed=computed, corrected=corrected)
