"""The numbers behind Figures 1 to 6, under the printed formula and the corrected one."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pensionlab import allocation
from pensionlab.allocation import Model, Positions, Simulation, State
from pensionlab.papers.luo2023._inputs import MODEL
from pensionlab.papers.luo2023._printed import printed_strategy, printed_weights

ASSETS = ("bond", "indexed_bond", "stock", "cash")
FORMULAS: dict[str, tuple[Callable[..., Any], Callable[..., Positions]]] = {
    "printed": (printed_weights, printed_strategy),
    "corrected": (allocation.optimal_weights, allocation.optimal_strategy),
}
_TRADES_A_YEAR = 12


class Sweep(NamedTuple):
    """An input that a panel varies: its symbol, its place in the model, and its range."""

    panel: str
    symbol: str
    part: str | None
    field: str
    low: float
    high: float


# The range of the rate's volatility is a rise of 29%, as in the text, around the default.
SWEEPS = {
    "mu_L": Sweep("2b", "μ_L", "living_standard", "growth", 0.014, 0.030),
    "T_prime": Sweep("2c", "T′", None, "death", 40.0, 60.0),
    "mu_C": Sweep("3b", "μ_C", "contribution", "growth", 0.02, 0.04),
    "T": Sweep("3c", "T", None, "retirement", 25.0, 35.0),
    "gamma": Sweep("4a", "γ", None, "gamma", 0.3, 0.7),
    "sigma_R": Sweep("4b", "σ_R", "rate", "volatility", 0.07, 0.09),
    "sigma_P2": Sweep("4c", "σ_P2", "prices", "inflation_loading", 0.12, 0.20),
}

#: Each chain is (q₁, q₂, μ₁, μ₂). The text gives every pair of rates; the higher drifts are ours.
Chain = tuple[float, float, float, float]
BASE: Chain = (0.3, 0.6, 0.15, 0.07)
SHORT_BULL: Chain = (0.6, 0.6, 0.15, 0.07)
LONG_BEAR: Chain = (0.3, 0.3, 0.15, 0.07)
MOSTLY_BEAR: Chain = (0.6, 0.3, 0.15, 0.07)
BETTER_BULL: Chain = (0.3, 0.6, 0.18, 0.07)
BETTER_BEAR: Chain = (0.3, 0.6, 0.15, 0.10)
FIGURE_5 = {"a": (BASE, SHORT_BULL, LONG_BEAR), "b": (BASE, BETTER_BULL, BETTER_BEAR)}
FIGURE_6 = (BASE, MOSTLY_BEAR)


@cache
def _varied(model: Model, name: str, value: float) -> Model:
    part, field = SWEEPS[name].part, SWEEPS[name].field
    changes: dict[str, Any] = {field: value} if part is None else {part: {field: value}}
    return model.replace(**changes)


def grid(name: str, points: int) -> list[float]:
    return np.linspace(SWEEPS[name].low, SWEEPS[name].high, points).round(12).tolist()


@cache
def sweep(name: str, member: Model, formula: str, /) -> pd.DataFrame:
    """Return the weights at time 0 as one input varies."""
    weigh = FORMULAS[formula][0]
    weights = {value: weigh(_varied(member, name, value)) for value in grid(name, 9)}
    rows = {value: [getattr(w, asset) for asset in ASSETS] for value, w in weights.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=ASSETS).rename_axis(name)


@cache
def surface(quantity: str, growth: str, date: str) -> pd.DataFrame:
    """Return F(0) or G(0), with a growth rate down the rows and a date across the columns."""

    def value(rate: float, when: float) -> float:
        model = _varied(_varied(MODEL, growth, rate), date, when)
        return getattr(allocation.state_at(model), quantity)

    rates = grid(growth, 9)
    columns = {when: [value(rate, when) for rate in rates] for when in grid(date, 3)}
    return pd.DataFrame(columns, index=pd.Index(rates, name=growth))


def _with_chain(chain: Chain, member: Model) -> Model:
    leave, enter, bull, bear = chain
    generator = ((-leave, leave), (enter, -enter))
    return member.replace(stock={"generator": generator, "drifts": (bull, bear)})


@cache
def careers(chain: Chain, member: Model, /) -> dict[str, Simulation]:
    """Simulate both formulas, and for the chains of Figure 6 both with the mean estimate too."""
    model, trades = _with_chain(chain, member), _TRADES_A_YEAR
    dates = np.arange(model.retirement * trades + 1) / trades
    mean_drifts = allocation.mean_estimate(model.stock, dates) @ np.array(model.stock.drifts)

    def unfiltered(strategy: Callable[..., Positions], state: State) -> Positions:
        return strategy(replace(state, stock_drift=mean_drifts[round(float(state.t) * trades)]))

    strategies = {name: strategy for name, (_, strategy) in FORMULAS.items()}
    if chain in FIGURE_6:
        strategies |= {f"{name} mean": partial(unfiltered, s) for name, s in strategies.items()}
    levels = (0.25, 0.5, 0.75)
    return allocation.compare(model, strategies, paths=2000, steps_per_year=trades, levels=levels)


def median_weights(
    chain: Chain = BASE, member: Model = MODEL, formula: str = "printed", *, filtered: bool = True
) -> pd.DataFrame:
    """Return the median share of the account in each asset, year by year."""
    run = careers(chain, member)[formula if filtered else f"{formula} mean"]
    return pd.DataFrame({asset: run.quantiles[f"{asset}_weight"][0.5] for asset in ASSETS})


@cache
def drift_estimates(chain: Chain) -> pd.DataFrame:
    """Return the mean estimate of the stock's drift, and the filtered estimate's spread."""
    model = _with_chain(chain, MODEL)
    markets = allocation.scenarios(model, paths=1000, steps_per_year=12)
    drifts = pd.DataFrame({market.t: market.stock_drift for market in markets}).T
    law = allocation.mean_estimate(model.stock, drifts.index)
    low, high = np.quantile(drifts, [0.05, 0.95], axis=1)
    columns = {
        "mean_estimate": law @ np.array(model.stock.drifts),
        "filtered_path": drifts[0],
        "filtered_5_percent": low,
        "filtered_95_percent": high,
    }
    return pd.DataFrame(columns, index=drifts.index).rename_axis("t")
