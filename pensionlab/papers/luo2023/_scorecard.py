"""Every number and every claim in the paper's Section 5, against the printed formula."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from pensionlab import _checks
from pensionlab.allocation import Model
from pensionlab.papers._scoring import SLIGHT, Basis, Row, claim, frame, number
from pensionlab.papers.luo2023 import _experiments as experiments
from pensionlab.papers.luo2023._experiments import BASE, FORMULAS, SWEEPS, median_weights, sweep
from pensionlab.papers.luo2023._inputs import MODEL

_RECOVERED: Basis = "recovered inputs"
_NAMES = {"bond": "bond", "indexed_bond": "indexed bond", "stock": "stock", "cash": "cash"}


def scorecard(model: Model = MODEL) -> pd.DataFrame:
    """Recompute each number and claim with the printed formula, and with the corrected one.

    The paper does not say whether its figures through time show one career or an average. They
    are scored on the medians of 2,000 careers.

    Args:
        model: ``MODEL``, or a copy with another starting wealth and first contribution, the two
            inputs that are blank in our copy. The column ``basis`` describes ``MODEL``.
    """
    _checks.require_type("model", model, Model)
    blanks = {"wealth": model.wealth, "contribution": {"initial": model.contribution.initial}}
    if model != MODEL.replace(**blanks):
        raise ValueError(
            "model must differ from MODEL only in wealth and contribution.initial, because the "
            "paper's statements are about its own inputs"
        )
    sections = (_text, _figure_1, _figures_2_and_3, _figure_4, _figure_5, _figure_6)
    return frame("luo2023", (row for section in sections for row in section(model)))


def _both(compute: Callable[..., pd.DataFrame], *inputs: object, **options: object) -> pd.DataFrame:
    """Set the weights under the two formulas side by side, in columns by asset and formula."""
    weights = {formula: compute(*inputs, formula, **options) for formula in FORMULAS}
    return pd.concat(weights, axis=1).swaplevel(axis=1)


def _claim(
    item: str,
    cell: str,
    words: str,
    values: pd.Series,
    test: Callable[[float], bool],
    basis: Basis = _RECOVERED,
) -> Row:
    """Score a claim on the printed formula. ``values`` has an entry for each formula."""
    value = values["printed"]
    return claim(item, cell, words, value, basis, holds=test(value), corrected=values["corrected"])


def _number(item: str, cell: str, text: str, values: pd.Series, basis: Basis = _RECOVERED) -> Row:
    return number(item, cell, text, values["printed"], basis, corrected=values["corrected"])


def _direction(item: str, weights: pd.DataFrame, asset: str, over: str, rises: bool) -> Row:
    """Score a claim that a weight rises or falls from the first row to the last."""
    words, test = ("rises", _positive) if rises else ("falls", _negative)
    cell = f"change in {_NAMES[asset]} weight {over}"
    return _claim(item, cell, words, _change(weights)[asset], test)


def _positive(value: float) -> bool:
    return value > 0


def _negative(value: float) -> bool:
    return value < 0


def _slight(value: float) -> bool:
    return abs(value) < SLIGHT


def _change(weights: pd.DataFrame) -> pd.Series:
    return weights.iloc[-1] - weights.iloc[0]


def _text(model: Model) -> Iterator[Row]:
    yield number("Table 1", "long-run short rate a/b", "0.068", model.rate.level, arithmetic=True)
    margin = min(model.stock.drifts) - model.rate.level
    cell = "lowest stock drift less the long-run rate"
    yield claim("Table 1", cell, "the stock earns more", margin, holds=margin > 0, arithmetic=True)
    # Trading at intervals leaves some shortfalls under any rule. The corrected rule has no others,
    # so the printed one is allowed as many on the same careers, and two standard errors more.
    runs = experiments.careers(BASE, model)
    short = pd.DataFrame({name: runs[name].surplus < 0 for name in FORMULAS}, dtype=float)
    allowed = short["corrected"].mean() + 2 * (short["printed"] - short["corrected"]).sem()
    cell = "share retiring below the guarantee, monthly trading"
    words = "wealth ends above the guarantee"
    yield _claim("Theorem 3", cell, words, short.mean(), lambda x: x <= allowed, "paper's error")


def _figure_1(model: Model) -> Iterator[Row]:
    item, weights = "Figure 1", _both(median_weights, BASE, model)
    first, last = weights.iloc[0], weights.iloc[-1]

    def lead(row: pd.Series, asset: str) -> pd.Series:
        return row[asset] - row.unstack().drop(asset).max()

    yield _number(item, "stock weight at t = 0", "1.6", first["stock"], "fitted")
    yield _claim(item, "lead of stock at t = 0", "the largest", lead(first, "stock"), _positive)
    cell = "indexed bond weight at t = 0"
    yield _claim(item, cell, "sold short", first["indexed_bond"], _negative, "fitted")
    yield _claim(item, "bond weight at t = 0", "starts high", first["bond"], _positive)
    for asset, rises in (("stock", False), ("bond", False), ("indexed_bond", True), ("cash", True)):
        yield _direction(item, weights, asset, "over the career", rises)
    year = _crossing(median_weights(member=model))
    yield number(item, "year that cash overtakes stock", "12", year, _RECOVERED)
    yield _claim(item, "lead of cash at retirement", "the largest", lead(last, "cash"), _positive)
    yield _number(item, "cash weight at retirement", "0.51", last["cash"])


def _crossing(weights: pd.DataFrame) -> float:
    """Return when cash passes the stock for good, which is retirement if it never does."""
    lead = weights["cash"] - weights["stock"]
    behind = np.flatnonzero(lead <= 0)
    if not behind.size:
        return 0.0
    pair = lead.iloc[behind[-1] : behind[-1] + 2]
    return float(np.interp(0, pair, pair.index))


def _response(model: Model, name: str, asset: str, *, rises: bool) -> Row:
    """Score a claim that a weight rises or falls over the range of an input."""
    panel, over = SWEEPS[name].panel, f"as {SWEEPS[name].symbol} rises"
    weights = _both(sweep, name, model)
    return _direction(f"Figure {panel[0]}({panel[1]})", weights, asset, over, rises)


def _figures_2_and_3(model: Model) -> Iterator[Row]:
    for item, quantity, symbol, inputs, more_bonds in (
        ("Figure 2(a)", "guarantee", "G(0)", ("mu_L", "T_prime"), True),
        ("Figure 3(a)", "future_contributions", "F(0)", ("mu_C", "T"), False),
    ):
        values = experiments.surface(quantity, *inputs).to_numpy()
        for axis, name in enumerate(inputs):
            least = np.diff(values, axis=axis).min()
            cell = f"smallest step in {symbol} as {SWEEPS[name].symbol} rises"
            yield claim(item, cell, "rises", least, holds=least > 0)
        for name in inputs:
            yield _response(model, name, "bond", rises=more_bonds)
            yield _response(model, name, "indexed_bond", rises=more_bonds)
            yield _response(model, name, "stock", rises=not more_bonds)


def _figure_4(model: Model) -> Iterator[Row]:
    def relative(name: str) -> pd.Series:
        weights = _both(sweep, name, model)
        return _change(weights) / weights.iloc[0].abs()

    def move_over(name: str, asset: str, pick: str) -> pd.Series:
        # "Sensitive" may mean in points or in proportion, so the paper gets the kinder reading.
        readings = _change(_both(sweep, name, model)), relative(name)
        sizes = [reading.abs().unstack().drop("cash") for reading in readings]
        ratios = [size.loc[asset] / size.drop(asset).agg(pick) for size in sizes]
        return pd.DataFrame(ratios).agg(pick)

    item = "Figure 4(a)"
    # The text has "decreases" for γ here, which its next two sentences show to be a slip.
    for asset in ("indexed_bond", "stock"):
        yield _response(model, "gamma", asset, rises=True)
    yield _response(model, "gamma", "bond", rises=False)
    cell, words = "move in stock weight over the next largest", "stock responds most"
    yield _claim(item, cell, words, move_over("gamma", "stock", "max"), lambda ratio: ratio > 1)
    cell, words = "move in bond weight over the next smallest", "bond responds least"
    yield _claim(item, cell, words, move_over("gamma", "bond", "min"), lambda ratio: ratio < 1)

    item = "Figure 4(b)"
    for asset in ("stock", "indexed_bond"):
        cell = f"relative change in {_NAMES[asset]} weight"
        yield _claim(item, cell, "almost flat", relative("sigma_R")[asset], _slight)
    cell, words = "move in bond weight over the next largest", "bond responds most"
    yield _claim(item, cell, words, move_over("sigma_R", "bond", "max"), lambda ratio: ratio > 1)
    yield _response(model, "sigma_R", "bond", rises=False)
    cell = "relative change in bond weight as σ_R rises 29%"
    yield _number(item, cell, "-1.31", relative("sigma_R")["bond"])
    yield _response(model, "sigma_R", "cash", rises=True)

    yield _response(model, "sigma_P2", "bond", rises=False)
    yield _response(model, "sigma_P2", "indexed_bond", rises=True)
    cell = "relative change in stock weight"
    yield _claim("Figure 4(c)", cell, "almost unaffected", relative("sigma_P2")["stock"], _slight)


def _figure_5(model: Model) -> Iterator[Row]:
    for panel, change, more, less in (
        ("a", "q₁ is smaller", BASE, experiments.SHORT_BULL),
        ("a", "q₂ is larger", BASE, experiments.LONG_BEAR),
        ("b", "μ₁ is larger", experiments.BETTER_BULL, BASE),
        ("b", "μ₂ is larger", experiments.BETTER_BEAR, BASE),
    ):
        high, low = (_both(median_weights, chain, model)["stock"] for chain in (more, less))
        cell = f"average gain in stock weight when {change}"
        yield _claim(f"Figure 5({panel})", cell, "more stock", (high - low).mean(), _positive)


def _figure_6(model: Model) -> Iterator[Row]:
    for panel, chain in zip("ab", experiments.FIGURE_6, strict=True):
        drifts = experiments.drift_estimates(chain)
        band = drifts["filtered_95_percent"] - drifts["filtered_5_percent"]
        ratio = band.loc[25:].mean() / band.loc[:15].mean()
        cell = "spread of the filter in the last five years over the first fifteen"
        item, words = f"Figure 6({panel})", "the two estimates converge"
        yield claim(item, cell, words, ratio, "paper's error", holds=_slight(ratio))
    for panel, chain in zip("cd", experiments.FIGURE_6, strict=True):
        filtered = _both(median_weights, chain, model)["stock"]
        mean = _both(median_weights, chain, model, filtered=False)["stock"]
        early = filtered.loc[:15].mean() / mean.loc[:15].mean() - 1
        late = filtered.loc[25:].mean() / mean.loc[25:].mean() - 1
        item, cell = f"Figure 6({panel})", "relative gain in stock weight from the filter"
        yield _claim(item, f"{cell}, first half", "more stock", early, _positive)
        yield _claim(item, f"{cell}, last five years", "no real difference", late, _slight)
