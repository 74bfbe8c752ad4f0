"""Table 1, and the numbers drawn in each panel of the figures."""

import pandas as pd

from pensionlab.papers.luo2023 import _experiments as experiments
from pensionlab.papers.luo2023._experiments import median_weights
from pensionlab.papers.luo2023._inputs import MODEL

_BLANK_IN_OUR_COPY = {"P_0": "arbitrary", "C_0": "inferred", "W_0": "inferred"}


def tables() -> dict[str, pd.DataFrame]:
    """Return ``table1``, and the data of each panel, from ``figure1`` to ``figure6d``.

    The weights are those of the printed formula. Weights through time are medians over 2,000
    careers with monthly rebalancing.
    """
    frames = {
        "figure1": median_weights(),
        "figure2a": experiments.surface("guarantee", "mu_L", "T_prime").add_prefix("T_prime="),
        "figure3a": experiments.surface("future_contributions", "mu_C", "T").add_prefix("T="),
    }
    for name, swept in experiments.SWEEPS.items():
        frames[f"figure{swept.panel}"] = experiments.sweep(name, MODEL, "printed")
    for panel, chains in experiments.FIGURE_5.items():
        frames[f"figure5{panel}"] = pd.DataFrame(
            {"q1={} q2={} mu1={} mu2={}".format(*c): median_weights(c)["stock"] for c in chains}
        )
    for drift, weight, chain in zip("ab", "cd", experiments.FIGURE_6, strict=True):
        frames[f"figure6{drift}"] = experiments.drift_estimates(chain)
        filtered, mean = median_weights(chain), median_weights(chain, filtered=False)
        stock = {"filtered": filtered["stock"], "mean": mean["stock"]}
        frames[f"figure6{weight}"] = pd.DataFrame(stock)
    return {"table1": _inputs()} | {name: frames[name].copy() for name in sorted(frames)}


def _inputs() -> pd.DataFrame:
    rate, prices = MODEL.rate, MODEL.prices
    contribution, living = MODEL.contribution, MODEL.living_standard
    values = {
        "a": rate.speed * rate.level,
        "b": rate.speed,
        "sigma_R": rate.volatility,
        "mu_C": contribution.growth,
        "sigma_C1": contribution.rate_loading,
        "sigma_C2": contribution.inflation_loading,
        "T": MODEL.retirement,
        "T_prime": MODEL.death,
        "mu_L": living.growth,
        "sigma_L1": living.rate_loading,
        "sigma_L2": living.inflation_loading,
        "lambda_R": rate.risk_price,
        "lambda_P": MODEL.inflation_risk_price,
        "mu_P": prices.growth,
        "sigma_P1": prices.rate_loading,
        "sigma_P2": prices.inflation_loading,
        "sigma_S": MODEL.stock.volatility,
        "gamma": MODEL.gamma,
        "R_0": rate.initial,
        "P_0": prices.initial,
        "C_0": contribution.initial,
        "L_0": living.initial,
        "W_0": MODEL.wealth,
        "tau": MODEL.bond_maturity,
    }
    table = pd.Series(values, name="value").round(12).rename_axis("parameter").to_frame()
    return table.assign(source=[_BLANK_IN_OUR_COPY.get(name, "printed") for name in values])
