"""Tables 1 and 2: the printed estimates, and each row estimated again by the method it names."""

from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd

from pensionlab import data, regimes

#: The number of regimes and the estimator behind each row label. Table 2 shortens EM_G to EM.
ESTIMATORS = {
    "PSO": (1, "pso"),
    "PSOG": (1, "pso-gradient"),
    "EM_G": (2, "em-gradient"),
    "EM": (2, "em-gradient"),
    "EM_PSO": (2, "em-pso"),
    "EM_PSOG": (2, "em-pso-gradient"),
}
_CRITERIA = {"loglik": "Log-likelihood", "aic": "AIC", "bic": "BIC"}


def estimation_returns(number: int) -> pd.DataFrame:
    """Return the daily log returns from 1999 to 2013 on which Table 1 or 2 is estimated.

    Table 1 has the column ``stock``, the S&P 500. Table 2 adds ``bond``, the change in the log
    of 1/(1 + y) for the one-year Treasury yield y, between the dates that both series share.

    >>> estimation_returns(1).shape, estimation_returns(2).shape
    ((3772, 1), (3744, 2))
    """
    _require_table(number)
    return _returns(number).copy()


def printed_model(number: int, row: str = "EM_PSOG") -> regimes.Model:
    """Return a regime-switching row of Table 1 or 2 as a model of daily log returns.

    The paper's μ is a drift, so the mean log return is μ − σ²/2. ``row`` is the row's label.

    >>> printed_model(1, "EM_G").durations.round(1).tolist()
    [9.5, 2.0]
    """
    rows = [label for label in printed(number).index.unique("row") if label.startswith("EM")]
    if row not in rows:
        raise ValueError(f"row must be one of {', '.join(rows)} for Table {number}, got {row!r}")
    value = printed(number).loc[row, "value"].astype(float)
    drifts, volatilities = (
        np.array([[value[f"{name}_{series}{i}"] for series in "sb"[:number]] for i in (1, 2)])
        for name in ("mu", "sigma")
    )
    correlations = None
    if number == 1:
        drifts, volatilities = drifts[:, 0], volatilities[:, 0]
    else:
        correlations = [[[1, rho], [rho, 1]] for rho in (value["rho_1"], value["rho_2"])]
    return regimes.Model(
        [[value["p_11"], 1 - value["p_11"]], [1 - value["p_22"], value["p_22"]]],
        drifts - volatilities**2 / 2,
        volatilities,
        correlations=correlations,
        initial=[value["pi_1"], 1 - value["pi_1"]],
    )


def estimation_table(number: int) -> pd.DataFrame:
    """Return every estimate of Table 1 or 2, as printed and as computed by its row's method.

    The index is (``row``, ``quantity``). The columns are ``published``, ``published_error``,
    ``computed`` and ``computed_error``, with NaN where there is no standard error.

    >>> estimation_table(1).loc[("EM_G", "sigma_s1"), ["published", "computed"]].round(4).tolist()
    [0.0081, 0.0079]
    """
    text = printed(number)
    found = {row: _quantities(refit(number, row)) for row in text.index.unique("row")}
    table = text.replace("", "nan").astype(float)
    table.columns = ["published", "published_error"]
    table[["computed", "computed_error"]] = [found[row][name] for row, name in text.index]
    return table


def estimation_panel(number: int, n_regimes: int) -> pd.DataFrame:
    """Lay out the rows of Table 1 or 2 with one regime or two, as text, beside our estimates.

    Each printed row becomes a column. The last column is the estimate by the last row's method,
    with the paper's decimals, or more where those would hide the value or its error.

    >>> estimation_panel(1, 1).loc["AIC"].tolist()
    ['−21,866.30', '−21,866.30', '−22,031.49']
    """
    if n_regimes not in (1, 2):
        raise ValueError(f"n_regimes must be 1 or 2, got {n_regimes!r}")
    text = printed(number)
    rows = [row for row in text.index.unique("row") if ESTIMATORS[row][0] == n_regimes]
    panel = {row: [_cell(*pair) for pair in text.loc[row].to_numpy()] for row in rows}
    found = _quantities(refit(number, rows[-1]))
    panel["Re-estimated"] = []
    for name, shown in text.loc[rows[-1], "value"].items():
        value, error = found[name]
        decimals = len(shown.partition(".")[2])
        if not np.isnan(error):
            decimals = max(decimals, _first_digit(value) + 1, _first_digit(error))
        margin = "" if np.isnan(error) else f"{error:.{decimals}f}"
        panel["Re-estimated"].append(_cell(f"{value:.{decimals}f}", margin))
    labels = [_label(name, n_regimes) for name in text.loc[rows[-1]].index]
    return pd.DataFrame(panel, index=labels)


def printed(number: int) -> pd.DataFrame:
    """Return the printed values and standard errors as text, which keeps their last digits."""
    _require_table(number)
    return _text(number).copy()


@cache
def refit(number: int, row: str) -> regimes.Fit:
    """Estimate one row. All start from the same point, so that only the method differs."""
    n_regimes, method = ESTIMATORS[row]
    return regimes.fit(estimation_returns(number), n_regimes, method=method, starts=1)


@cache
def _returns(number: int) -> pd.DataFrame:
    levels = {"stock": np.log(data.sp500())}
    if number == 2:
        levels["bond"] = -np.log1p(data.treasury_yield() / 100)
    return pd.concat(levels, axis=1, join="inner").diff().dropna()


@cache
def _text(number: int) -> pd.DataFrame:
    with files(__package__).joinpath("tables1and2.csv").open(encoding="utf-8") as file:
        text = pd.read_csv(file, dtype=str, keep_default_na=False)
    return text[text.pop("table") == str(number)].set_index(["row", "quantity"])


def _require_table(number: int) -> None:
    if number not in (1, 2):
        raise ValueError(f"number must be 1 or 2, got {number!r}")


def _quantities(fit: regimes.Fit) -> dict[str, tuple[float, float]]:
    """Return each estimate and its standard error under the paper's name for it."""
    k, d, _ = fit.correlations.shape
    errors = fit.standard_errors
    found = {name: (getattr(fit, name), np.nan) for name in _CRITERIA}
    found["pi_1"] = fit.initial[0], np.nan
    # The error of σ²/2 is far below that of the mean, which therefore serves for the drift.
    pairs = {
        "mu": (fit.means + fit.volatilities**2 / 2, errors.means),
        "sigma": (fit.volatilities, errors.volatilities),
    }
    for i in range(k):
        found[f"p_{i + 1}{i + 1}"] = fit.transition[i, i], errors.transition[i, i]
        found[f"rho_{i + 1}"] = fit.correlations[i, 0, -1], errors.correlations[i, 0, -1]
        for name, (values, spreads) in pairs.items():
            for j, series in enumerate("sb"[:d]):
                cell = i * d + j
                found[f"{name}_{series}{i + 1}"] = values.flat[cell], spreads.flat[cell]
    return found


def _first_digit(value: float) -> int:
    """Return the decimal place of the first digit that is not zero."""
    return -int(np.floor(np.log10(abs(value))))


def _cell(value: str, error: str) -> str:
    grouped = f"{float(value):,.{len(value.partition('.')[2])}f}".replace("-", "−")
    return f"{grouped} ({error})" if error else grouped


def _label(name: str, n_regimes: int) -> str:
    if name in _CRITERIA:
        return _CRITERIA[name]
    letter, index = name.split("_")
    symbol = letter if letter == "p" else f"\\{letter}"
    index = index if n_regimes == 2 else index[:-1]
    return f"${symbol}_{{{index}}}$" if index else f"${symbol}$"
