"""The paper's tables, and the numbers behind its sensitivity figures."""

from dataclasses import replace
from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd

from pensionlab.papers.jang2018._equation6 import JumpTerm, components
from pensionlab.papers.jang2018._inputs import (
    CASES,
    COMPONENTS,
    INTENSITIES,
    case,
    scheme,
    true_components,
)
from pensionlab.reserves import JumpCIR

_TABLE_AGES = (65, 70)
RETIREMENT_AGES = (65, 67, 70, 72, 75)
#: The paper gives the ends of each range. The points between are ours.
RANGES = {
    "alpha": (2, 3, 5, 10, 20, 50, 100),
    "rho": (0.01, 0.25, 0.5, 1, 2, 3, 4, 5),
    "sigma": (0.5, 1, 2, 5, 10, 20, 50),
}


def table1() -> pd.DataFrame:
    """Return the paper's Table 1, in the paper's symbols, from :data:`INTENSITIES`."""
    columns = {
        name: {
            "ca": -rate.speed,
            "cb": rate.speed * rate.level,
            "sigma": rate.volatility,
            "alpha": 1 / rate.jump_mean,
            "lambda(0)": rate.initial,
            "rho": rate.jump_rate,
        }
        for name, rate in INTENSITIES.items()
    }
    return pd.DataFrame(columns).rename_axis("parameter")


def table2(*, jump_term: JumpTerm = "frozen") -> pd.DataFrame:
    """Recompute the paper's Table 2 by :func:`equation6`, with the ``jump_term`` given."""
    return _by_age("jumps", {jumps: case(jumps) for jumps in CASES}, _TABLE_AGES, jump_term)


def true_table2(*, clock: Literal["inception", "entry"] = "inception") -> pd.DataFrame:
    """Return the reserves of :func:`scheme`, on the ``clock`` given, laid out as Table 2."""
    rows = {
        (jumps, age): true_components(scheme(case(jumps), retirement_age=age, clock=clock))
        for jumps, age in product(CASES, _TABLE_AGES)
    }
    return pd.DataFrame(rows).T.rename_axis(["jumps", "retirement age"])


def sensitivity(parameter: str, *, jump_term: JumpTerm = "frozen") -> pd.DataFrame:
    """Return :func:`equation6` as one parameter of the transition ``eu`` varies, all else jumping.

    The rows run over the parameter's range in the paper's section 4.2, and five retirement ages.

    Args:
        parameter: The paper's ``"alpha"`` (one over the mean jump), ``"rho"`` (the jump
            frequency) or ``"sigma"`` (the volatility).
        jump_term: As in :func:`equation6`.
    """
    return _by_age(parameter, varied(parameter), RETIREMENT_AGES, jump_term)


def varied(parameter: str) -> dict[float, dict[str, JumpCIR]]:
    """Return the six intensities at each point of a parameter's range."""
    if parameter not in RANGES:
        raise ValueError(f"parameter must be one of {', '.join(RANGES)}, got {parameter!r}")
    field = {"alpha": "jump_mean", "rho": "jump_rate", "sigma": "volatility"}[parameter]
    cases: dict[float, dict[str, JumpCIR]] = {}
    for value in RANGES[parameter]:
        change: dict[str, Any] = {field: 1 / value if parameter == "alpha" else value}
        cases[value] = {**INTENSITIES, "eu": replace(INTENSITIES["eu"], **change)}
    return cases


def tables() -> dict[str, pd.DataFrame]:
    """Return every table, by file stem. Each cell of Table 2 has its value under (3) beside it."""
    frozen, integrated = table2(), table2(jump_term="integrated")
    beside = {}
    for column in frozen:
        beside[column], beside[f"{column} under equation (3)"] = frozen[column], integrated[column]
    true = {"inception": true_table2(), "entry": true_table2(clock="entry")}
    return {
        "table1": table1(),
        "table2": pd.DataFrame(beside),
        "table2_true_reserves": pd.concat(true, names=["clock"]),
        **{f"sensitivity_{parameter}": sensitivity(parameter) for parameter in RANGES},
    }


def _by_age(
    name: str, cases: dict[Any, dict[str, JumpCIR]], ages: tuple[int, ...], jump_term: JumpTerm
) -> pd.DataFrame:
    parts = np.vstack([components(rates, ages, 85, jump_term) for rates in cases.values()])
    table = pd.DataFrame(parts, pd.MultiIndex.from_tuples(list(product(cases, ages))), COMPONENTS)
    return table.assign(total=parts.sum(axis=1)).rename_axis([name, "retirement age"])
