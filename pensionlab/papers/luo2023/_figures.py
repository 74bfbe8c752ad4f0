"""Figures 1 to 6, redrawn from their captions and the prose with the printed formula."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from pensionlab.notebook import COLORS, subplots
from pensionlab.papers.luo2023 import _experiments as experiments
from pensionlab.papers.luo2023._inputs import MODEL

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ASSETS = {
    "bond": ("Nominal bond $x_B$", "green", "--"),
    "indexed_bond": ("Indexed bond $x_I$", "purple", "-."),
    "stock": ("Stock $x_S$", "blue", "-"),
    "cash": ("Cash", "grey", ":"),
}
_AXES = {
    "mu_L": r"Growth $\mu_L$ (per year)",
    "T_prime": "Death $T'$ (years)",
    "mu_C": r"Growth $\mu_C$ (per year)",
    "T": "Retirement $T$ (years)",
    "gamma": r"$\gamma$ (risk aversion is $1 - \gamma$)",
    "sigma_R": r"Rate volatility $\sigma_r$",
    "sigma_P2": r"Volatility $\sigma_{P2}$ (per √year)",
}
_LINES = (("blue", "-"), ("green", "--"), ("purple", "-."))
_TIME, _SHARE = "Time $t$ (years)", "Share of the account"


def figures() -> dict[str, Callable[[], Figure]]:
    """Return a function that draws each figure, from ``figure1`` to ``figure6``."""
    return {
        "figure1": _figure_1,
        "figure2": partial(_value_and_weights, "guarantee", "G", "mu_L", "T_prime", "T'"),
        "figure3": partial(_value_and_weights, "future_contributions", "F", "mu_C", "T", "T"),
        "figure4": _figure_4,
        "figure5": _figure_5,
        "figure6": _figure_6,
    }


def _legend_below(figure: Figure, axes: Axes) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)


def _figure_1() -> Figure:
    figure, axes = subplots(height=3.9)
    quantiles = experiments.careers(experiments.BASE, MODEL)["printed"].quantiles
    for asset, (label, colour, dashes) in _ASSETS.items():
        weight = quantiles[f"{asset}_weight"]
        axes.plot(weight[0.5], dashes, color=COLORS[colour], label=label)
        band = weight[0.25], weight[0.75]
        axes.fill_between(weight.index, *band, color=COLORS[colour], alpha=0.12, lw=0)
    axes.set(xlabel=_TIME, ylabel=_SHARE)
    _legend_below(figure, axes)
    return figure


def _sweep(axes: Axes, panel: str, name: str) -> None:
    weights = experiments.sweep(name, MODEL, "printed").drop(columns="cash")
    for asset, values in weights.items():
        label, colour, dashes = _ASSETS[asset]
        axes.plot(values, dashes, color=COLORS[colour], label=label)
    axes.set(title=f"({panel})", xlabel=_AXES[name], ylabel=f"{_SHARE} at $t = 0$")
    axes.set_xticks(experiments.grid(name, 3))


def _value_and_weights(quantity: str, symbol: str, growth: str, date: str, mark: str) -> Figure:
    figure, (left, middle, right) = subplots(1, 3)
    values = experiments.surface(quantity, growth, date)
    for (when, column), dashes in zip(values.iloc[:, ::-1].items(), ("--", "-", ":"), strict=True):
        left.plot(column, dashes, color=COLORS["grey"], label=f"${mark} = {when:g}$")
    left.set(title="(a)", xlabel=_AXES[growth], ylabel=f"${symbol}(0)$ (first-year contributions)")
    left.set_xticks(experiments.grid(growth, 3))
    left.set_ylim(top=1.35 * values.max(axis=None) - 0.35 * values.min(axis=None))
    left.legend(loc="upper left")
    right.sharey(middle)
    _sweep(middle, "b", growth)
    _sweep(right, "c", date)
    _legend_below(figure, right)
    return figure


def _figure_4() -> Figure:
    figure, panels = subplots(1, 3, sharey=True)
    for axes, panel, name in zip(panels, "abc", ("gamma", "sigma_R", "sigma_P2"), strict=True):
        _sweep(axes, panel, name)
        axes.label_outer()
    _legend_below(figure, panels[0])
    return figure


def _figure_5() -> Figure:
    figure, panels = subplots(1, 2, sharey=True)
    labels = {"a": "$(q_1, q_2) = ({0}, {1})$", "b": r"$(\mu_1, \mu_2) = ({2:.2f}, {3:.2f})$"}
    for axes, (panel, chains) in zip(panels, experiments.FIGURE_5.items(), strict=True):
        for chain, (colour, dashes) in zip(chains, _LINES, strict=True):
            stock = experiments.median_weights(chain)["stock"]
            axes.plot(stock, dashes, color=COLORS[colour], label=labels[panel].format(*chain))
        axes.set(title=f"({panel})", xlabel=_TIME, ylabel="Median share in the stock")
        axes.label_outer()
        axes.legend()
    return figure


def _figure_6() -> Figure:
    figure, (top, bottom) = subplots(2, 2, sharex=True, sharey="row", height=5.4)
    blue, grey = COLORS["blue"], COLORS["grey"]
    for column, chain in enumerate(experiments.FIGURE_6):
        rates = f"$(q_1, q_2) = ({chain[0]}, {chain[1]})$"
        drifts, axes = experiments.drift_estimates(chain), top[column]
        band = drifts["filtered_5_percent"], drifts["filtered_95_percent"]
        axes.plot(drifts["filtered_path"], color=blue, lw=1.1, label="Filtered estimate")
        axes.plot(drifts["mean_estimate"], "--", color=grey, label="Mean estimate")
        axes.fill_between(drifts.index, *band, color=blue, alpha=0.12, lw=0, label="90% of paths")
        axes.set(title=f"({'ab'[column]}) {rates}", ylabel="Stock's drift (per year)")
        axes.label_outer()
        axes = bottom[column]
        axes.plot(experiments.median_weights(chain)["stock"], color=blue)
        axes.plot(experiments.median_weights(chain, filtered=False)["stock"], "--", color=grey)
        title = f"({'cd'[column]}) {rates}"
        axes.set(title=title, xlabel=_TIME, ylabel="Median share in the stock")
        axes.label_outer()
    _legend_below(figure, top[0])
    return figure
