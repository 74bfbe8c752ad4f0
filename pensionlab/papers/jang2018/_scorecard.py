"""Every number and claim of the paper, recomputed.

``corrected`` is equation (6) with the jump term of the paper's own equation (3). That mends the
arithmetic. The reserve of the scheme is a different quantity, in ``true_table2``.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pensionlab.papers._scoring import SLIGHT, Basis, Row, claim, frame, number
from pensionlab.papers.jang2018._equation6 import annuity_rises, frozen_density
from pensionlab.papers.jang2018._inputs import CASES, COMPONENTS, case, published_table2
from pensionlab.papers.jang2018._tables import RANGES, RETIREMENT_AGES, sensitivity, table2, varied

_FROZEN: Basis = "paper's error"
#: "No effect" is exact, so it is held to the error of the quadrature and not to SLIGHT.
_NIL = 1e-8
_WORDS = {"+": "higher", "-": "lower", "=": "unchanged"}
#: The paper's seven points: a row, the row it is compared with, and how each component moves.
_POINTS = (
    ("none", "eu", "+--- "),
    ("ed", "none", "+----"),
    ("ud", "none", "=-+--"),
    ("rd", "none", "===-+"),
    ("er", "none", "-----"),
    ("ur", "none", "=----"),
    ("all", "none", "+-+--"),
)
#: For each parameter: its figure, the change in the total, and the range of basis points.
_SENSITIVITIES = {
    "alpha": ("Figure 5", "-63", ("3", "6")),
    "rho": ("Figure 6", "203", ("3", "8")),
    "sigma": ("Figure 7", "-54", ("1", "6")),
}


def scorecard() -> pd.DataFrame:
    """Return one row for each published number and claim.

    ``corrected`` holds equation (6) under the paper's own equation (3).
    """
    frozen, integrated = table2(), table2(jump_term="integrated")
    rows = [*_cells(frozen, integrated), *_comparisons(frozen, integrated), *_decrements()]
    return frame("jang2018", [*rows, *_sensitivities()])


def _cells(frozen: pd.DataFrame, integrated: pd.DataFrame) -> Iterator[Row]:
    cells = [table.stack().to_dict() for table in (frozen, integrated)]
    for (jumps, age, column), printed in published_table2().stack().items():
        what = column if column == "total" else f"component {column}"
        cell, basis = f"jumps: {jumps}, T1 = {age}, {what}", _basis(jumps, age, column)
        computed, corrected = (values[jumps, age, column] for values in cells)
        yield number("Table 2", cell, f"{printed:.4f}", computed, basis, corrected=corrected)


def _basis(jumps: str, age: int, column: str) -> Basis:
    """The paper does not say that intensities restart on entry. One cell tells us that they do."""
    if jumps != "none":
        return _FROZEN
    if column == "1":
        return "as stated"
    return "fitted" if (age, column) == (65, "2") else "recovered inputs"


def _comparisons(frozen: pd.DataFrame, integrated: pd.DataFrame) -> Iterator[Row]:
    item = "Section 4.1"
    for age in (65, 70):
        for top, bottom, printed in (("eu", "none", "6.4"), ("none", "all", "18")):
            ratio, corrected = (
                table.loc[(top, age), "total"] / table.loc[(bottom, age), "total"]
                for table in (frozen, integrated)
            )
            cell = f"total with jumps: {top} over total with jumps: {bottom}, T1 = {age}"
            yield number(item, cell, printed, ratio, _FROZEN, corrected=corrected)

    at_65, at_70 = (frozen.xs(age, level="retirement age") for age in (65, 70))
    for column, what in (("2", "component 2"), ("4", "component 4"), ("total", "total")):
        lead = at_65.loc["eu", column] - at_65[column].drop("eu").max()
        cell = f"{what}: lead of the row with jumps in eu over the next highest"
        yield claim(item, cell, "highest", lead, _FROZEN, holds=lead > 0)
    for point, (jumps, other, signs) in enumerate(_POINTS, start=1):
        for column, sign in zip(COMPONENTS, signs, strict=True):
            if sign in _WORDS:
                change = at_65.loc[jumps, column] - at_65.loc[other, column]
                holds = {"+": change > 0, "-": change < 0, "=": abs(change) <= _NIL}[sign]
                cell = f"point {point}: component {column}, jumps: {jumps} less jumps: {other}"
                yield claim(item, cell, _WORDS[sign], change, _FROZEN, holds=holds)
    changes = at_70 - at_65
    added = np.array([annuity_rises(case(jumps), (65, 70)) for jumps in CASES])
    yield _direction(item, "change in component 2 from T1 = 65 to 70", added, rises=True)
    yield _direction(item, "change in component 4 from T1 = 65 to 70", changes["4"], rises=False)


def _decrements() -> Iterator[Row]:
    """Read the "decrement probabilities" as densities: without jumps no survival tends to 0."""
    for item, jumps, vanishes in (("Figure 3", "all", 2), ("Figure 4", "none", 6)):
        rates = case(jumps)
        basis: Basis = _FROZEN if jumps == "all" else "as stated"
        peak = frozen_density(rates["rd"], np.linspace(0, 6, 601)).max()
        share = float(frozen_density(rates["rd"], vanishes) / peak)
        cell = f"density of rd at t = {vanishes} over its peak"
        yield claim(item, cell, f"zero by t = {vanishes}", share, basis, holds=share < SLIGHT)
        ratio = max(float(frozen_density(r, 40) / frozen_density(r, 2)) for r in rates.values())
        cell = "largest ratio of a density at t = 40 to that at t = 2"
        yield claim(item, cell, "all fall from t = 2 to 40", ratio, basis, holds=ratio < 1)


def _sensitivities() -> Iterator[Row]:
    swings = {}
    for parameter, (figure, printed, basis_points) in _SENSITIVITIES.items():
        frozen = sensitivity(parameter)
        computed = _summary(frozen)
        corrected = _summary(sensitivity(parameter, jump_term="integrated"))
        first, *_, last = RANGES[parameter]
        cells = (
            f"change in the total, in %, as {parameter} goes from {first} to {last}",
            f"smallest fall in the total, in basis points, from T1 = 65 to 75, over {parameter}",
            f"largest fall in the total, in basis points, from T1 = 65 to 75, over {parameter}",
        )
        for cell, text, ours, right in zip(
            cells, (printed, *basis_points), computed, corrected, strict=True
        ):
            yield number("Section 4.2", cell, text, ours, _FROZEN, corrected=right)
        swings[parameter] = abs(computed[0])

        along = frozen.groupby(level="retirement age").diff().dropna()
        for column in frozen:
            what = "the total" if column == "total" else f"component {column}"
            rises = (parameter == "rho") != (column == "1")
            yield _direction(
                figure, f"step in {what} along {parameter}", along[column], rises=rises
            )
        later = frozen.groupby(level=parameter).diff().dropna()
        yield _direction(figure, "step in the total along T1", later["total"], rises=False)
        yield _direction(figure, "step in component 4 along T1", later["4"], rises=False)
        added = np.array([annuity_rises(x, RETIREMENT_AGES) for x in varied(parameter).values()])
        yield _direction(figure, "step in component 2 along T1", added, rises=True)

    lead = swings.pop("rho") - max(swings.values())
    cell = "change in the total over the range of rho, less the next largest, in % points"
    yield claim("Abstract", cell, "most sensitive to jump frequency", lead, _FROZEN, holds=lead > 0)


def _summary(table: pd.DataFrame) -> tuple[float, float, float]:
    totals = table["total"].unstack()
    falls = 1e4 * (1 - totals[75] / totals[65])
    return 100 * (totals[65].iloc[-1] / totals[65].iloc[0] - 1), falls.min(), falls.max()


def _direction(item: str, what: str, steps: pd.Series | np.ndarray, *, rises: bool) -> Row:
    if rises:
        return claim(item, f"smallest {what}", "rises", steps.min(), _FROZEN, holds=steps.min() > 0)
    return claim(item, f"largest {what}", "falls", steps.max(), _FROZEN, holds=steps.max() < 0)
