"""PBGC's single-employer programme as a portfolio, with sponsors that fail as often as real ones.

The plans' funding and the default rates are published. The mix of ratings, the risk premia and the
speed of reversion are assumptions, which the book's closing chapters vary.
"""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import root
from scipy.special import exprel

from pensionlab import _checks, data
from pensionlab._checks import Floats
from pensionlab.guarantee import Claims, Market, Plan, simulate_claims
from pensionlab.guarantee._inputs import transition_of
from pensionlab.guarantee._passage_held import ratios_of

__all__ = ["portfolio", "simulate", "sponsors"]

# S&P's cumulative default rates at one year and five, from its 2024 study, at second hand.
_DEFAULT_RATES = {
    "A": (0.0005, 0.0039),
    "BBB": (0.0014, 0.0136),
    "BB": (0.0056, 0.0575),
    "B": (0.0293, 0.1560),
}
_RISK_PREMIA = (0.0, 0.04, 0.025, 0.0)  # of A, F, V and D
_SPACING = 0.02
_HEADROOMS = np.arange(_SPACING / 2, 3, _SPACING)


def portfolio(year: int, mix: ArrayLike = (0.4, 0.35, 0.15, 0.1), split: int = 5) -> pd.DataFrame:
    """Return plans that add up to PBGC's in each band of funded ratio, the worst funded first.

    Args:
        year: 2001 or 2003.
        mix: The shares of each band whose sponsors are rated A, BBB, BB and B.
        split: The number of equal plans in each band and rating.

    Returns:
        Each plan's ``band``, counted from 0, and ``rating``; its ``accrued`` benefits and ``fund``
        in billions of dollars; and its ``heads``, in billions of participants.

    >>> plans = portfolio(2003)
    >>> len(plans), f"{plans['fund'].sum() / plans['accrued'].sum():.0%}"
    (260, '84%')
    """
    table = data.pbgc("plans_by_funded_ratio").fillna(0)
    year, years = _checks.count("year", year), table.index.unique().tolist()
    if year not in years:
        raise ValueError(f"year must be one of {years}, got {year}")
    ordered = mix.reindex([*_DEFAULT_RATES]) if isinstance(mix, pd.Series) else mix
    shares = _checks.probabilities("mix", ordered)
    if shares.shape != (len(_DEFAULT_RATES),):
        raise ValueError(f"mix must have a share for each of A, BBB, BB and B, got {mix!r:.80}")
    split = _checks.count("split", split)

    bands = table.loc[year].reset_index(drop=True).reset_index(names="band")
    parts = pd.DataFrame({"rating": list(_DEFAULT_RATES), "share": shares})
    rows = bands.merge(parts.loc[parts.index.repeat(split)], how="cross")
    surplus = rows["overfunding_m"] - rows["underfunding_m"]
    scale = rows["share"] / split / 1000
    return rows[["band", "rating"]].assign(
        accrued=scale * rows["liabilities_m"],
        fund=scale * (rows["liabilities_m"] + surplus),
        heads=scale * rows["participants_k"] / 1000,
    )[scale > 0]


def sponsors(market: Market, reversion: float = 0.2) -> pd.DataFrame:
    """Return the ``leverage`` and ``target`` that give each rating S&P's default rates.

    Those rates are in the columns ``one_year`` and ``five_years``. They are real-world rates, at
    which the sponsor's assets are taken to earn 2.5% a year above the short rate. The leverages
    have three decimals, so that a seeded simulation is the same on every processor.

    Args:
        market: A market with a chain, and with 1 to 12 steps a year.
        reversion: The speed, per year, at which log(V/D) is pulled towards its target.
    """
    _checks.require_type("market", market, Market)
    reversion = _checks.number("reversion", reversion, above=0)
    if market.steps_per_year not in range(1, 13):
        raise ValueError(
            f"steps_per_year must be a whole number from 1 to 12, got {market.steps_per_year:g}: "
            "for a chain watched every n steps, use the nth power of its transition matrix"
        )
    columns = ["leverage", "target", "one_year", "five_years"]
    return pd.DataFrame(_calibrate(market, reversion), pd.Index([*_DEFAULT_RATES]), columns)


def simulate(
    plans: pd.DataFrame,
    market: Market,
    *,
    real_world: bool = False,
    reversion: float = 0.2,
    **options: Any,
) -> Claims:
    """Simulate the plans of a :func:`portfolio`, each with the sponsor of its rating.

    The regime switches, deficits are paid off over seven years, and the premium is $1 a
    participant. In the ``real_world`` the funds earn 4% a year above the short rate and the
    sponsors' assets 2.5%. Otherwise the measure is the pricing one. ``options`` go to
    :func:`pensionlab.guarantee.simulate_claims`, and override these choices.

    >>> from pensionlab.papers import chen2022
    >>> chain = [[0.9, 0.1], [0.3, 0.7]]
    >>> market = Market(chen2022.MARKET.regimes, transition=chain, steps_per_year=4)
    >>> simulate(portfolio(2003), market, horizon=5, paths=100).claims.shape
    (100, 5)
    """
    _checks.require_type("plans", plans, pd.DataFrame)
    if missing := sorted({"rating", "accrued", "fund", "heads"} - {*plans}):
        raise ValueError(f"plans must have the columns of a portfolio, but lack {missing}")
    if unknown := sorted(map(str, {*plans["rating"]} - {*_DEFAULT_RATES})):
        raise ValueError(f"each rating must be A, BBB, BB or B, got {unknown}")
    rated = sponsors(market, reversion).loc[plans["rating"]]
    heads = _checks.numbers("heads", plans["heads"].to_numpy(), at_least=0)
    choices: dict[str, Any] = {
        "switching": True,
        "amortisation": 7,
        "reversion": reversion,
        "target_leverage": rated["target"].to_numpy(),
        "risk_premia": np.multiply(_RISK_PREMIA, real_world),
        "premium": lambda accrued, fund: heads,
    }
    insured = Plan(plans["accrued"], plans["fund"], 1, rated["leverage"].to_numpy())
    return simulate_claims(insured, market, **choices | options)


@cache
def _calibrate(market: Market, reversion: float) -> tuple[tuple[float, ...], ...]:
    def errors(headrooms: Floats, rates: tuple[float, float]) -> Floats:
        with np.errstate(all="ignore"):
            return np.log(_default_rates(market, reversion, *headrooms) / rates)

    rows = []
    for rating, rates in _DEFAULT_RATES.items():
        found = root(errors, [0.7, 1], args=(rates,), tol=1e-6)
        if not (np.abs(found.fun) < 1e-4).all():
            raise ValueError(
                f"no leverage and target were found that give rating {rating} its default rates: "
                f"the market's volatilities or the reversion of {reversion:g} are too extreme"
            )
        rows.append((*np.exp(-found.x).round(3), *rates))
    return tuple(rows)


def _default_rates(market: Market, reversion: float, start: float, target: float) -> Floats:
    """The chances of failure in one year and five, from S(h) ← ∫ k(h, y) Σ p S(y) dy."""
    steps, transition = int(market.steps_per_year), transition_of(market)
    moments = [(r.failure_drift, r.y_variance) for r in ratios_of(market, _RISK_PREMIA[2])]
    drift, variance = np.transpose(moments)[..., None, None] / steps
    if variance.min() < _SPACING**2:
        raise ValueError(
            f"V/D must have a volatility of at least {_SPACING * steps**0.5:.1%} in every regime, "
            "to be resolved by the calibration's grid"
        )
    y, h = _HEADROOMS, np.append(_HEADROOMS, start)[:, None]
    damping = exprel(-reversion / steps)
    mean = h + damping * (drift + reversion / steps * (target - h))
    spread = damping * np.sqrt(variance)
    density = np.exp(-(((y - mean) / spread) ** 2) / 2) / (np.sqrt(2 * np.pi) * spread)
    kernel = _SPACING * density * -np.expm1(-2 * h * y / variance)

    survival, failed = np.ones(kernel.shape[:2]), []
    for _ in range(5 * steps):
        survival = (kernel @ (transition @ survival[:, :-1])[..., None])[..., 0]
        failed.append(1 - market.start @ survival[:, -1])
    return np.array([failed[steps - 1], failed[-1]])
