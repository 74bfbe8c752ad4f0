"""The starting case of a figure with sliders, which carries the other cases in its output."""

import dataclasses
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pensionlab.notebook._chart import METADATA_KEY, Chart
from pensionlab.notebook._figures import COLORS, WIDTH
from pensionlab.notebook._text import fmt

# How many characters fit across the figure.
_LINE = 88


class Still(Figure):
    """A chart drawn with each slider at its start, and a dot where the read-out is taken."""

    def __init__(self, chart: Chart) -> None:
        super().__init__(figsize=(WIDTH, 3.8), layout="constrained")
        self.chart = chart
        *others, x = chart.sliders
        axes = self.subplots()
        for curve in chart.curves:
            y = curve.values[tuple(slider.start for slider in others)]
            dot: dict[str, Any] = {"marker": "o", "markevery": [x.start]}
            axes.plot(x.values, y, curve.dashes, color=curve.color, label=curve.name, **dot)
        axes.set(xlabel=x.label, ylabel=chart.ylabel, xscale=chart.xscale, yscale=chart.yscale)
        settings = [f"{slider.label}: {slider.texts[slider.start]}" for slider in others]
        axes.set_title(_wrap(settings), loc="left")
        low, high = axes.set_ylim(*chart.ylim) if chart.ylim else axes.get_ylim()
        if low < 0 < high:
            axes.axhline(0, color=COLORS["grey"], linewidth=0.8, zorder=1)
        _mark(axes.xaxis, x.percent)
        _mark(axes.yaxis, chart.format.endswith("%"))
        longest = max(len(curve.name) for curve in chart.curves)
        columns = max(1, min(_LINE // (longest + 7), 2 if len(chart.curves) == 4 else 3))
        self.legend(loc="outside lower center", ncols=columns, handlelength=3)

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return no new form of the figure, and the chart as metadata, which notebooks ignore."""
        chart = dataclasses.asdict(self.chart)
        for curve in chart["curves"]:
            curve["values"] = [float(f"{value:.7g}") for value in curve["values"].flat]
        return {}, {METADATA_KEY: chart}


def _wrap(settings: list[str]) -> str:
    lines = settings[:1]
    for setting in settings[1:]:
        if len(joined := f"{lines[-1]}  ·  {setting}") <= _LINE:
            lines[-1] = joined
        else:
            lines.append(setting)
    return "\n".join(lines)


def _mark(axis: Any, percent: bool) -> None:
    """Write the ticks in full, as the website does."""
    factor, unit = (100, "%") if percent else (1, "")
    axis.set_major_formatter(
        FuncFormatter(lambda tick, _: fmt(round(tick * factor, 12), ",.10g") + unit)
    )
    axis.set_minor_formatter(NullFormatter())
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log" and high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
